//! A model fitted to a domain, and the ways to draw replicates from it.

use crate::door::Numbers;
use crate::jobs::Job;
use crate::parts::{DomainPart, SmoothingPart};
use extendr_api::Robj;
use ppgof_core::driver::model::{Given, IntensityModel};
use ppgof_core::driver::null::cluster::{ClusterNull, Scatter};
use ppgof_core::driver::{calibrate::MonteCarlo, null::independent::Support, null::NullModel};
use ppgof_core::driver::{null::log_gaussian::LogGaussianNull, statistic::Statistic};
use ppgof_core::error::ensure_memory;
use ppgof_core::geometry::{domain::Domain, events::Events, table::Table};
use ppgof_core::kernel::conditional::{ConditionalNull, Relabelling};
use ppgof_core::kernel::estimate::covariate::{CovariateEstimator, Smoothing};
use ppgof_core::kernel::estimate::{blocks::OwnTotals, spatial::SpatialEstimator};
use ppgof_core::loglinear::fit::trend::LogLinear;
use ppgof_core::numerics::bandwidth::Bandwidth;
use ppgof_core::runtime::{stream::Seed, threads::Threads};
use ppgof_core::{Error, Result};
use std::sync::Arc;

choice! {
    /// The intensity under the null hypothesis.
    Model {
        "kernel" => Kernel { smoothing: SmoothingPart },
        "loglinear" => LogLinear { offset: Numbers, design: Numbers },
        "given" => Given { intensity: Numbers },
    }
}

choice! {
    /// How events depend on each other, given their intensity.
    Process {
        "Poisson" => Poisson,
        "Thomas" => Thomas { kappa: f64, scale: f64 },
        "MatClust" => Matern { kappa: f64, scale: f64 },
        "LGCP" => LogGaussian { var: f64, scale: f64 },
    }
}

impl Process {
    pub fn null(
        &self,
        support: &Support,
        intensity: Vec<f64>,
    ) -> Result<Arc<dyn NullModel<Events>>> {
        let grid = support.grid.clone();
        Ok(match *self {
            Self::Poisson => support.null(intensity),
            Self::Thomas { kappa, scale } => {
                Arc::new(ClusterNull::new(grid, intensity, Scatter::Thomas, kappa, scale)?)
            }
            Self::Matern { kappa, scale } => {
                Arc::new(ClusterNull::new(grid, intensity, Scatter::Matern, kappa, scale)?)
            }
            Self::LogGaussian { var, scale } => {
                Arc::new(LogGaussianNull::new(grid, intensity, var, scale)?)
            }
        })
    }
}

choice! {
    /// What a statistic is compared with. With no pilot, the model itself is the pilot.
    Calibration {
        /// Nothing: R draws the replicates.
        "none" => None,
        "asymptotic" => Asymptotic,
        "conditional" => Conditional { seed: Seed },
        "bootstrap" => Bootstrap { pilot: Option<SmoothingPart>, process: Process, seed: Seed },
        "two-stage" => TwoStage { pilots: [Option<SmoothingPart>; 2], seed: Seed },
    }
}

/// The kernel estimator, with what it was made from.
pub struct Kernel {
    pub table: Arc<Table>,
    pub smoothing: Smoothing,
    pub estimator: Arc<CovariateEstimator>,
}

/// The data, and the model fitted to them.
pub struct Problem {
    pub domain: Domain,
    pub model: Arc<dyn IntensityModel>,
    /// The model again, when it is the kernel estimator.
    pub kernel: Option<Kernel>,
    pub threads: Threads,
}

impl Problem {
    pub fn new(part: &DomainPart, model: &Model, threads: Threads) -> Result<Self> {
        let domain = part.build(threads)?;
        let mut kernel = None;
        let model: Arc<dyn IntensityModel> = match model {
            Model::Kernel { smoothing } => {
                let table = Arc::new(domain.weigh(part.table()?));
                let estimator = smoothing.estimator(&table, &domain.events, threads)?;
                kernel = Some(Kernel {
                    table,
                    smoothing: smoothing.build()?,
                    estimator: estimator.clone(),
                });
                estimator
            }
            Model::LogLinear { offset, design } => {
                ensure_memory("model", 16 * design.len())?;
                Arc::new(LogLinear::new(offset.to_vec(), design.to_vec(), &domain.events))
            }
            Model::Given { intensity } => Arc::new(Given(intensity.to_vec())),
        };
        Ok(Self { model: OwnTotals::around(model, &domain.grid), domain, kernel, threads })
    }

    pub fn kernel(&self) -> Result<&Kernel> {
        self.kernel.as_ref().ok_or_else(|| Error::new("method", "needs a model of covariates."))
    }

    pub fn spatial(&self, varcov: &[f64]) -> Result<Arc<SpatialEstimator>> {
        let varcov = Bandwidth::from_entries("varcov", varcov)?;
        Ok(Arc::new(SpatialEstimator::new(self.domain.grid.clone(), &varcov)?))
    }

    fn pilot(&self, smoothing: &Option<SmoothingPart>) -> Result<Arc<dyn IntensityModel>> {
        let Some(smoothing) = smoothing else { return Ok(self.model.clone()) };
        let (table, Domain { grid, events, .. }) = (&self.kernel()?.table, &self.domain);
        let pilot =
            CovariateEstimator::pilot(table, &smoothing.build()?, events.len(), self.threads)?;
        Ok(OwnTotals::around(Arc::new(pilot), grid))
    }

    /// Another kernel model of the same events.
    pub fn estimator(
        &self,
        smoothing: &SmoothingPart,
        table: &Table,
    ) -> Result<Arc<dyn IntensityModel>> {
        let estimator = smoothing.estimator(table, &self.domain.events, self.threads)?;
        Ok(OwnTotals::around(estimator, &self.domain.grid))
    }

    /// The job that simulates `statistic`; NULL if the calibration simulates nothing.
    pub fn job(
        &self,
        statistic: Arc<dyn Statistic<Events>>,
        calibration: &Calibration,
    ) -> Result<Robj> {
        let (Domain { grid, events, .. }, support) = (&self.domain, Support::of(&self.domain));
        let drawn =
            |pilot, process: &Process| process.null(&support, self.pilot(pilot)?.fit(events));
        let job = match calibration {
            Calibration::None | Calibration::Asymptotic => return Ok(().into()),
            &Calibration::Conditional { seed } => {
                let table = &self.kernel()?.table;
                let null: Arc<dyn NullModel<Events>> = match self.domain.pool() {
                    Some(pool) => Arc::new(Relabelling::new(grid, table, pool.clone())),
                    None => Arc::new(ConditionalNull::new(grid.clone(), table, events)),
                };
                Job::single(MonteCarlo { statistic, null, seed })
            }
            Calibration::Bootstrap { pilot, process, seed } => {
                Job::single(MonteCarlo { statistic, null: drawn(pilot, process)?, seed: *seed })
            }
            Calibration::TwoStage { pilots, seed } => {
                let first = MonteCarlo {
                    statistic,
                    null: drawn(&pilots[0], &Process::Poisson)?,
                    seed: *seed,
                };
                Job::TwoStage { first, pilot: self.pilot(&pilots[1])?, support, second: None }
            }
        };
        Ok(job.handle())
    }
}
