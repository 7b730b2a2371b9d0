//! Assembles the tests of an intensity model from a statistic and a null model.

use crate::input::{respond, Spec};
use crate::jobs::Job;
use extendr_api::prelude::{extendr, extendr_module, list, List, Robj};
use ppgof_core::base::{events::Events, grid::Grid, table::Table};
use ppgof_core::calibrate::MonteCarlo;
use ppgof_core::estimate::covariate::CovariateEstimator;
use ppgof_core::estimate::{
    loglinear::LogLinear, spatial::SpatialEstimator, Given, IntensityModel,
};
use ppgof_core::null::cluster::{ClusterNull, Scatter};
use ppgof_core::null::{
    conditional::ConditionalNull, log_gaussian::LogGaussianNull, poisson::PoissonNull, NullModel,
};
use ppgof_core::statistic::distance::{BetweenModels, Distance, Metric, Reselected, Reselection};
use ppgof_core::statistic::moments::{bias_variance, Moments};
use ppgof_core::statistic::{curves::Curves, residual::Residuals, tabulated::Tabulated, Statistic};
use ppgof_core::Result;
use std::sync::Arc;

/// The data, and the model fitted to them.
struct Problem<'a> {
    spec: &'a Spec,
    grid: Arc<Grid>,
    events: Events,
    model: Arc<dyn IntensityModel>,
    /// The model again, with its table, when it is the kernel estimator.
    kernel: Option<(Arc<Table>, Arc<CovariateEstimator>)>,
}

impl<'a> Problem<'a> {
    fn new(spec: &'a Spec) -> Result<Self> {
        let (grid, events, described) = (spec.grid()?, spec.events()?, spec.part("model"));
        let mut kernel = None;
        let model: Arc<dyn IntensityModel> = if described.has("design") {
            ppgof_core::error::ensure_memory(
                "model",
                16 * described.with_numbers("design", <[f64]>::len),
            )?;
            Arc::new(LogLinear::new(
                described.numbers("offset"),
                described.numbers("design"),
                &events,
            ))
        } else if described.has("intensity") {
            Arc::new(Given(described.numbers("intensity")))
        } else {
            let table = spec.table("table")?;
            let model = Arc::new(spec.estimator(&described, &table, &events)?);
            kernel = Some((Arc::new(table), model.clone()));
            model
        };
        Ok(Self { spec, grid, events, model, kernel })
    }

    fn table(&self) -> &Arc<Table> {
        &self.kernel.as_ref().expect("a kernel model").0
    }

    /// The pilot of that name; the model itself if none is given.
    fn pilot(&self, name: &str) -> Result<Arc<dyn IntensityModel>> {
        if !self.spec.has(name) {
            return Ok(self.model.clone());
        }
        Ok(Arc::new(self.spec.estimator(&self.spec.part(name), self.table(), &self.events)?))
    }

    fn spatial(&self) -> Result<Arc<SpatialEstimator>> {
        Ok(Arc::new(SpatialEstimator::new(self.grid.clone(), &self.spec.bandwidth("varcov")?)?))
    }

    fn null(&self) -> Result<Arc<dyn NullModel<Events>>> {
        let (null, grid) = (self.spec.part("null"), self.grid.clone());
        let intensity = || self.pilot("pilot").map(|pilot| pilot.fit(&self.events));
        Ok(match null.text("type").as_str() {
            "conditional" => Arc::new(ConditionalNull::new(grid, self.table(), &self.events)),
            "poisson" => Arc::new(PoissonNull::new(grid, intensity()?)),
            "LGCP" => Arc::new(LogGaussianNull::new(
                grid,
                intensity()?,
                null.number("var"),
                null.number("scale"),
            )?),
            family => {
                let scatter = if family == "Thomas" { Scatter::Thomas } else { Scatter::Matern };
                Arc::new(ClusterNull::new(
                    grid,
                    intensity()?,
                    scatter,
                    null.number("kappa"),
                    null.number("scale"),
                )?)
            }
        })
    }

    fn distance(
        &self,
        spatial: Arc<SpatialEstimator>,
        metric: Metric,
    ) -> Result<Arc<dyn Statistic<Events>>> {
        let fixed = Distance { spatial, model: self.model.clone(), metric };
        if self.spec.has("reselect") {
            let choice = self.spec.part("reselect");
            let reselection = Reselection {
                events: choice.has("selector").then(|| choice.selector()).transpose()?,
                area_follows: choice.flag("bwref"),
                spatial: choice.flag("varcov"),
            };
            let smoothing = self.spec.part("model").smoothing()?;
            return Ok(Arc::new(Reselected {
                table: self.table().clone(),
                smoothing,
                reselection,
                fixed,
            }));
        }
        let kernel = self.kernel.as_ref().filter(|_| self.spec.has("null"));
        Ok(
            match kernel.and_then(|(_, model)| {
                Tabulated::new(&fixed.spatial, model, &fixed.metric, self.spec.threads())
            }) {
                Some(tabulated) => Arc::new(tabulated),
                None => Arc::new(fixed),
            },
        )
    }

    /// The job that simulates `statistic`; NULL if no null model is given.
    fn job(&self, statistic: Arc<dyn Statistic<Events>>) -> Result<Robj> {
        if !self.spec.has("null") {
            return Ok(().into());
        }
        let first = MonteCarlo { statistic, null: self.null()?, seed: self.spec.seed() };
        if !self.spec.flag("two_stage") {
            return Ok(Job::Patterns(first).handle());
        }
        Ok(Job::TwoStage {
            first,
            pilot: self.pilot("second_pilot")?,
            grid: self.grid.clone(),
            second: None,
        }
        .handle())
    }

    /// The fitted intensity and the null moments of T.
    fn describe(&self, spatial: &SpatialEstimator, metric: &Metric) -> Result<List> {
        let (fitted, count) = (self.model.fit(&self.events), self.events.len() as f64);
        let moments = Moments::new(spatial, &fitted, count, metric)?;
        let biased =
            self.kernel.as_ref().filter(|_| self.spec.flag("asymptotic") && !metric.matched);
        let added = biased.map_or(0.0, |(_, model)| {
            bias_variance(spatial, model, &fitted, count, metric, self.spec.threads())
        });
        Ok(list!(
            intensity = fitted,
            noise = moments.noise,
            bias = moments.bias,
            variance = moments.variance + added
        ))
    }
}

#[extendr]
fn rs_distance_test(spec: List) -> List {
    respond(spec, |spec| {
        let problem = Problem::new(spec)?;
        let metric = Metric {
            matched: spec.flag("matched"),
            weights: spec.maybe_numbers("weights").map(Arc::new),
        };
        let spatial = problem.spatial()?;
        let fit = problem.describe(&spatial, &metric)?;
        let statistic = problem.distance(spatial, metric)?;
        Ok(list!(
            observed = statistic.evaluate(&problem.events),
            fit = fit,
            job = problem.job(statistic)?
        ))
    })
}

#[extendr]
fn rs_residuals(spec: List) -> List {
    respond(spec, |spec| {
        let problem = Problem::new(spec)?;
        let residuals = Arc::new(Residuals::new(problem.spatial()?, problem.model.clone())?);
        Ok(list!(image = residuals.image(&problem.events), job = problem.job(residuals)?))
    })
}

#[extendr]
fn rs_added_covariate_test(spec: List) -> List {
    respond(spec, |spec| {
        let problem = Problem::new(spec)?;
        let larger = spec.part("larger");
        let full = Arc::new(spec.estimator(&larger, &larger.table("table")?, &problem.events)?);
        let fits = [problem.model.fit(&problem.events), full.fit(&problem.events)];
        let statistic = Arc::new(BetweenModels([problem.model.clone(), full]));
        let observed = statistic.evaluate(&problem.events);
        Ok(list!(
            observed = observed,
            fits = List::from_values(fits),
            job = problem.job(statistic)?
        ))
    })
}

// The table holds the pixels, then the values at which rho is wanted.
#[extendr]
fn rs_bootstrap_curves(spec: List) -> List {
    respond(spec, |spec| {
        let (grid, table, events) = (spec.grid()?, spec.table("table")?, spec.events()?);
        let estimator = spec.estimator(spec, &table, &events)?;
        let mut pilot = estimator.fit(&events);
        let observed = pilot.split_off(grid.len());
        let inverse_area = estimator.inverse_area()[grid.len()..].to_vec();
        let statistic = Arc::new(Curves { estimator, rows: grid.len()..table.len() });
        let simulation = MonteCarlo {
            statistic,
            null: Arc::new(PoissonNull::new(grid, pilot).placing(false)),
            seed: spec.seed(),
        };
        Ok(list!(
            observed = observed,
            inverse_area = inverse_area,
            job = Job::Patterns(simulation).handle()
        ))
    })
}

extendr_module! {
    mod first_order;
    fn rs_distance_test;
    fn rs_residuals;
    fn rs_added_covariate_test;
    fn rs_bootstrap_curves;
}
