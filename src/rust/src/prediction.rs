//! The fit of intensity_model(), and its predictions.

use crate::door::{Fault, FromR, Numbers, Read};
use crate::{parts::DomainPart, screen::ScreenPart, sizes::intervals};
use extendr_api::prelude::{list, Attributes, List, Raw, Robj};
use ppgof_core::error::ensure_memory;
use ppgof_core::geometry::domain::Domain;
use ppgof_core::loglinear::fit::folds::FOLDS;
use ppgof_core::loglinear::prediction::calibration::Calibration;
use ppgof_core::loglinear::prediction::features::{Axis, Codes, Features};
use ppgof_core::loglinear::prediction::{sample::Sample, types::learnt_priors};
use ppgof_core::loglinear::{prediction::Model, screen::Screen};
use ppgof_core::nalgebra::{DMatrix, DVector};
use ppgof_core::runtime::threads::Threads;
use ppgof_core::Result;
use std::sync::Arc;

fn matrix(values: &DMatrix<f64>) -> Robj {
    let mut object = Robj::from(values.as_slice());
    // Setting the dimensions of a vector of that length cannot fail.
    let _ = object.set_attrib("dim", [values.nrows() as i32, values.ncols() as i32]);
    object
}

impl FromR for DMatrix<f64> {
    fn from_r(value: &Robj) -> Read<Self> {
        let numbers = Numbers::from_r(value)?;
        Ok(Self::from_column_slice(
            numbers.len() / numbers.columns().max(1),
            numbers.columns(),
            &numbers,
        ))
    }
}

impl FromR for Codes {
    fn from_r(value: &Robj) -> Read<Self> {
        let values = value.as_raw_slice().ok_or_else(|| Fault::new("must be a raw matrix"))?;
        Ok(Self { values: values.to_vec(), sites: extendr_api::Rinternals::nrows(value) })
    }
}

pub fn model(screen: &Screen) -> Result<List> {
    let model = Model::fit(screen)?;
    Ok(list!(
        model = described(&model, screen, used_squares(screen)),
        sites = sites(&model.codes, screen)
    ))
}

/// What all models of these sites share.
fn sites(codes: &Codes, screen: &Screen) -> List {
    let folds: Vec<u8> = screen.folds.of_site.iter().map(|fold| fold + 1).collect();
    list!(codes = Raw::from_bytes(&codes.values), folds = Raw::from_bytes(&folds))
}

fn used_squares(screen: &Screen) -> usize {
    screen.folds.by_square(|k| screen.counts[k]).iter().filter(|&&n| n > 0.0).count()
}

fn numbers(&Calibration { slope, cap, offset, floor }: &Calibration) -> [f64; 4] {
    [slope, cap, offset, floor]
}

fn described(model: &Model, screen: &Screen, squares: usize) -> List {
    let axes = model.features.axes.iter().zip(&screen.candidates).map(|(axis, candidate)| {
        let edges = candidate.binned.as_ref().map(|binned| binned.edges.clone());
        let levels: Vec<i32> = axis.levels.iter().map(|&level| level as i32 + 1).collect();
        list!(
            edges = edges.unwrap_or_default(),
            kept = levels,
            waves = matrix(&axis.waves),
            place = matrix(&axis.place)
        )
    });
    let calibrations = model.fold_calibrations.iter().flat_map(numbers);
    list!(
        axes = List::from_values(axes.collect::<Vec<_>>()),
        basis = list!(
            centres = matrix(&model.features.centres),
            coefficients = model.coefficients.as_slice(),
            centre = model.centre.as_slice(),
            root = matrix(&model.root),
            free = matrix(&model.free),
            calibration = numbers(&model.calibration),
            fold_coefficients = matrix(&model.fold_coefficients),
            fold_calibrations = matrix(&DMatrix::from_iterator(4, FOLDS, calibrations))
        ),
        rates = model.rates.as_slice(),
        held_out = model.held_out.as_slice(),
        gain = intervals([Some(model.gain.interval())].into_iter()),
        converged = model.converged,
        squares = squares as f64
    )
}

request! {
    /// The `screen` has the events of all the types, and each of the `domains` those of one.
    Types { screen: ScreenPart, domains: Vec<DomainPart> }
}

impl Types {
    fn build(&self, threads: Threads) -> Result<(Screen, Features, Codes, Vec<Domain>)> {
        let screen = self.screen.build(threads)?;
        Model::check_memory(&screen, 3 * threads.count() + self.domains.len() / 4)?;
        let (features, codes) = Features::new(&screen, &Sample::new(&screen));
        let domains = self.domains.iter().map(|own| own.build(threads)).collect::<Result<_>>()?;
        Ok((screen, features, codes, domains))
    }
}

/// The `sites` of all the types and, from any `domains`, each fold's prior.
fn learn_prior(request: Types, threads: Threads) -> Result<List> {
    let (screen, features, codes, domains) = request.build(threads)?;
    let samples =
        threads.map(domains.len(), |k| Ok(Sample::new(&screen.for_domain(domains[k].clone())?)));
    let samples = samples.into_iter().collect::<Result<Vec<_>>>()?;
    let priors = if samples.is_empty() {
        Vec::new()
    } else {
        learnt_priors(&features, &codes, &samples, threads)
    };
    Ok(list!(priors = List::from_values(priors.iter().map(matrix)), sites = sites(&codes, &screen)))
}

request! {
    /// With each fold's learnt prior, the types share their effort.
    FitTypes { types: Types, priors: Option<Vec<DMatrix<f64>>> }
}

fn fit_types(FitTypes { types, priors }: FitTypes, threads: Threads) -> Result<List> {
    let (screen, features, codes, domains) = types.build(threads)?;
    let codes = Arc::new(codes);
    let fits = threads.map(domains.len(), |k| -> Result<_> {
        let own = screen.for_domain(domains[k].clone())?;
        let sample = Sample::new(&own);
        let (features, sample) = if priors.is_some() {
            let others = screen.domain.events.len() - own.domain.events.len();
            (features.clone(), sample.among(others as f64))
        } else {
            (features.for_events(&own, &codes, &sample), sample)
        };
        let model = Model::with_features(&own, &sample, features, codes.clone(), priors.as_deref());
        Ok((model, used_squares(&own)))
    });
    let fits =
        fits.into_iter().map(|fit| fit.map(|(model, squares)| described(&model, &screen, squares)));
    Ok(List::from_values(fits.collect::<Result<Vec<_>>>()?))
}

request! { FitModel { screen: ScreenPart } }

fn fit_model(FitModel { screen }: FitModel, threads: Threads) -> Result<List> {
    model(&screen.build(threads)?)
}

request! { AxisPart { waves: DMatrix<f64>, place: DMatrix<f64> } }

choice! {
    /// What is wanted at each site.
    Wanted {
        "rate" => Rate { coefficients: Vec<f64>, calibration: [f64; 4] },
        /// The standard error of the log odds, about their mean at the events.
        "error" => Error { centre: Vec<f64>, root: DMatrix<f64> },
        /// These combinations of the features, one to a column.
        "columns" => Columns { directions: DMatrix<f64> },
    }
}

request! { Predict { axes: Vec<AxisPart>, centres: DMatrix<f64>, codes: Codes, wanted: Wanted } }

fn predict(Predict { axes, centres, codes, wanted }: Predict, threads: Threads) -> Result<Robj> {
    let axis = |AxisPart { waves, place }| Axis { waves, place, levels: Vec::new() };
    let features = Features { axes: axes.into_iter().map(axis).collect(), centres };
    Ok(match wanted {
        Wanted::Rate { coefficients, calibration: [slope, cap, offset, floor] } => {
            let (beta, link) =
                (DVector::from_vec(coefficients), Calibration { slope, cap, offset, floor });
            features.rates(&codes, &beta, link, threads).into()
        }
        Wanted::Error { centre, root } => {
            features.errors(&codes, &centre.into(), &root, threads).into()
        }
        Wanted::Columns { directions } => {
            ensure_memory("model", 24 * codes.sites * directions.ncols())?;
            let rows = directions.transpose();
            matrix(&features.apply(&codes, rows.nrows(), threads, |x| &rows * x).transpose())
        }
    })
}

bindings! { prediction: rs_intensity_model => fit_model, rs_model_values => predict,
rs_learn_prior => learn_prior, rs_fit_types => fit_types }
