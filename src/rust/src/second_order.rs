//! Second-order estimates and tests.

use crate::input::{respond, Spec};
use crate::jobs::Job;
use extendr_api::prelude::{extendr, extendr_module, list, List};
use ppgof_core::base::pairs::Cloud;
use ppgof_core::base::window::{Overlap, Window};
use ppgof_core::calibrate::MonteCarlo;
use ppgof_core::estimate::second_order::{k_function, Kernel, Lags, PairEstimator};
use ppgof_core::null::uniform::Uniform;
use ppgof_core::statistic::second_order::SquaredError;
use ppgof_core::{error::ensure_memory, Result};
use std::sync::Arc;

fn window(spec: &Spec) -> Window {
    let overlap = spec.has("overlap").then(|| {
        let table = spec.part("overlap");
        let (shape, step) = (table.counts("shape"), table.numbers("step"));
        Overlap {
            shape: [shape[0], shape[1]],
            step: [step[0], step[1]],
            values: table.numbers("values"),
        }
    });
    Window::new(&spec.numbers("sides"), overlap)
}

fn cloud(spec: &Spec, dim: usize) -> Result<Cloud> {
    spec.with_numbers("points", |columns| {
        let count = columns.len() / dim;
        ensure_memory("X", 32 * count)?;
        let point = |i: usize| {
            std::array::from_fn(|axis| if axis < dim { columns[axis * count + i] } else { 0.0 })
        };
        Ok(Cloud {
            points: (0..count).map(point).collect(),
            weights: spec.maybe_numbers("weights").unwrap_or_default(),
        })
    })
}

fn estimator(spec: &Spec) -> PairEstimator {
    let lags = match spec.maybe_numbers("r") {
        Some(r) => Lags::Radial { r, by_pair: !spec.flag("by_lag") },
        None => Lags::Vector { half: spec.count("half"), step: spec.number("step") },
    };
    let kernel = if spec.text("kernel") == "box" { Kernel::Box } else { Kernel::Epanechnikov };
    PairEstimator { window: window(spec), kernel, halfwidth: spec.number("halfwidth"), lags }
}

fn squared_error(spec: &Spec) -> SquaredError {
    let null = spec.numbers("null").into_iter().zip(spec.numbers("quadrature")).collect();
    SquaredError::new(estimator(spec), null, spec.maybe_number("lambda"), spec.number("inflation"))
}

#[extendr]
fn rs_pair_estimate(spec: List) -> List {
    respond(spec, |spec| {
        let estimator = estimator(spec);
        estimator.estimate(&cloud(spec, estimator.window.dim())?, spec.threads())
    })
}

#[extendr]
fn rs_pair_score(spec: List) -> List {
    respond(spec, |spec| {
        let statistic = squared_error(spec);
        let cloud = cloud(spec, statistic.estimator().window.dim())?;
        let estimate = statistic.estimator().estimate(&cloud, spec.threads())?;
        let score = statistic.score(&estimate, cloud.points.len());
        let variance = statistic.pointwise_variance();
        Ok(list!(
            estimate = estimate,
            variance = variance,
            ise = score.ise,
            mean = score.mean,
            sd = score.sd,
            statistic = score.standardised()
        ))
    })
}

#[extendr]
fn rs_pair_job(spec: List) -> List {
    respond(spec, |spec| {
        let null = Uniform {
            window: window(spec),
            intensity: spec.maybe_number("lambda"),
            count: spec.count("count"),
        };
        ensure_memory("X", 120 * null.count * spec.threads().count())?;
        Ok(Job::Clouds(MonteCarlo {
            statistic: Arc::new(squared_error(spec)),
            null: Arc::new(null),
            seed: spec.seed(),
        })
        .handle())
    })
}

#[extendr]
fn rs_k_function(spec: List) -> List {
    respond(spec, |spec| {
        k_function(
            &cloud(spec, 2)?,
            &window(spec),
            spec.number("step"),
            spec.count("count"),
            spec.threads(),
        )
    })
}

extendr_module! {
    mod second_order;
    fn rs_pair_estimate;
    fn rs_pair_score;
    fn rs_pair_job;
    fn rs_k_function;
}
