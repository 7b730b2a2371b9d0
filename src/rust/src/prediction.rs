//! The fit of intensity_model(), and its predictions.

use crate::door::{Fault, FromR, Numbers, Read};
use crate::{screen::ScreenPart, sizes::intervals};
use extendr_api::prelude::{list, Attributes, List, Raw, Robj};
use ppgof_core::error::ensure_memory;
use ppgof_core::loglinear::prediction::calibration::Calibration;
use ppgof_core::loglinear::prediction::features::{Axis, Codes, Features};
use ppgof_core::loglinear::{prediction::Model, screen::Screen};
use ppgof_core::nalgebra::{DMatrix, DVector};
use ppgof_core::runtime::threads::Threads;
use ppgof_core::Result;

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
    let Calibration { slope, cap, offset, floor } = model.calibration;
    Ok(list!(
        axes = List::from_values(axes.collect::<Vec<_>>()),
        codes = Raw::from_bytes(&model.codes.values),
        basis = list!(
            centres = matrix(&model.features.centres),
            coefficients = model.coefficients.as_slice(),
            centre = model.centre.as_slice(),
            root = matrix(&model.root),
            free = matrix(&model.free),
            calibration = [slope, cap, offset, floor]
        ),
        rates = model.rates,
        held_out = model.held_out,
        gain = intervals([Some(model.gain.interval())].into_iter()),
        converged = model.converged,
        squares = screen.folds.by_square(|k| screen.counts[k]).iter().filter(|&&n| n > 0.0).count()
            as f64
    ))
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

bindings! { prediction: rs_intensity_model => fit_model, rs_model_values => predict }
