//! Second-order estimates and tests.

use crate::door::Numbers;
use crate::jobs::Job;
use extendr_api::prelude::{list, List, Robj};
use ppgof_core::driver::calibrate::MonteCarlo;
use ppgof_core::error::ensure_memory;
use ppgof_core::runtime::{stream::Seed, threads::Threads};
use ppgof_core::second_order::estimate::{self, Kernel, Lags, PairEstimator};
use ppgof_core::second_order::window::{Overlap, Window};
use ppgof_core::second_order::{pairs::Cloud, statistic::SquaredError, uniform::Uniform};
use ppgof_core::Result;
use std::sync::Arc;

named!(Kernel { "box" => Kernel::Box, "epanechnikov" => Kernel::Epanechnikov });

request! { OverlapPart { shape: [usize; 2], step: [f64; 2], values: Numbers } }

request! { WindowPart { sides: Numbers, overlap: Option<OverlapPart> } }

impl WindowPart {
    fn build(&self) -> Window {
        let overlap = |part: &OverlapPart| Overlap {
            shape: part.shape,
            step: part.step,
            values: part.values.to_vec(),
        };
        Window::new(&self.sides, self.overlap.as_ref().map(overlap))
    }
}

choice! {
    LagsPart {
        "radial" => Radial { r: Numbers, by_pair: bool },
        "vector" => Vector { half: usize, step: f64 },
    }
}

request! { EstimatorPart { window: WindowPart, kernel: Kernel, halfwidth: f64, lags: LagsPart } }

impl EstimatorPart {
    fn build(&self) -> PairEstimator {
        let lags = match self.lags {
            LagsPart::Radial { ref r, by_pair } => Lags::Radial { r: r.to_vec(), by_pair },
            LagsPart::Vector { half, step } => Lags::Vector { half, step },
        };
        PairEstimator {
            window: self.window.build(),
            kernel: self.kernel,
            halfwidth: self.halfwidth,
            lags,
        }
    }
}

request! {
    ErrorPart { estimator: EstimatorPart, null: Numbers, quadrature: Numbers, lambda: Option<f64>, inflation: f64 }
}

impl ErrorPart {
    fn build(&self) -> SquaredError {
        let null = self.null.iter().copied().zip(self.quadrature.iter().copied()).collect();
        SquaredError::new(self.estimator.build(), null, self.lambda, self.inflation)
    }
}

/// From a matrix with a column for each axis.
fn cloud(points: &Numbers, weights: &[f64]) -> Result<Cloud> {
    let dim = points.columns();
    let (columns, count) = (&**points, points.len() / dim);
    ensure_memory("X", 32 * count)?;
    let point = |i: usize| {
        std::array::from_fn(|axis| if axis < dim { columns[axis * count + i] } else { 0.0 })
    };
    Ok(Cloud { points: (0..count).map(point).collect(), weights: weights.to_vec() })
}

request! { PairEstimate { estimator: EstimatorPart, points: Numbers } }

fn pair_estimate(request: PairEstimate, threads: Threads) -> Result<Vec<f64>> {
    request.estimator.build().estimate(&cloud(&request.points, &[])?, threads)
}

request! { PairScore { statistic: ErrorPart, points: Numbers } }

fn pair_score(request: PairScore, threads: Threads) -> Result<List> {
    let (statistic, cloud) = (request.statistic.build(), cloud(&request.points, &[])?);
    let estimate = statistic.estimator().estimate(&cloud, threads)?;
    let score = statistic.score(&estimate, cloud.points.len());
    Ok(list!(
        estimate = estimate,
        variance = statistic.pointwise_variance(),
        ise = score.ise,
        mean = score.mean,
        sd = score.sd,
        statistic = score.standardised()
    ))
}

request! { PairJob { statistic: ErrorPart, count: usize, seed: Seed } }

fn pair_job(PairJob { statistic, count, seed }: PairJob, threads: Threads) -> Result<Robj> {
    ensure_memory("X", 120 * count * threads.count())?;
    let window = statistic.estimator.window.build();
    let null = Arc::new(Uniform { window, intensity: statistic.lambda, count });
    Ok(Job::single(MonteCarlo { statistic: Arc::new(statistic.build()), null, seed }).handle())
}

request! {
    KFunction { window: WindowPart, points: Numbers, weights: Numbers, step: f64, count: usize }
}

fn k_function(request: KFunction, threads: Threads) -> Result<Vec<f64>> {
    let cloud = cloud(&request.points, &request.weights)?;
    estimate::k_function(&cloud, &request.window.build(), request.step, request.count, threads)
}

bindings! {
    second_order:
    rs_pair_estimate => pair_estimate,
    rs_pair_score => pair_score,
    rs_pair_job => pair_job,
    rs_k_function => k_function,
}
