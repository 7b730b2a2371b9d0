//! Assembles the tests that compare patterns.

use crate::input::{respond, Spec};
use crate::jobs::Job;
use extendr_api::prelude::{extendr, extendr_module, list, List, Robj};
use ppgof_core::base::{bandwidth::Bandwidth, events::Events};
use ppgof_core::calibrate::MonteCarlo;
use ppgof_core::estimate::{spatial::SpatialEstimator, IntensityModel};
use ppgof_core::null::{permutation::Permutation, poisson::PoissonNull, NullModel};
use ppgof_core::statistic::two_sample::{CovariateDistance, ReselectedDistance, SpatialDistance};
use ppgof_core::statistic::{local::LocalScores, Statistic};
use ppgof_core::Result;
use std::sync::Arc;

fn bandwidths(spec: &Spec) -> Result<Vec<Bandwidth>> {
    spec.vectors("bw").iter().map(|entries| Bandwidth::from_entries("bw", entries)).collect()
}

/// The pooled smooth bootstrap if there is a pilot, and otherwise permutation.
fn null(spec: &Spec, events: Events) -> Result<Arc<dyn NullModel<Events>>> {
    if !spec.has("pilot") {
        return Ok(Arc::new(Permutation(events)));
    }
    let (pilot, grid) = (spec.part("pilot"), spec.grid()?);
    let pooled = if spec.has("table") {
        spec.estimator(&pilot, &spec.table("table")?, &events)?.fit(&events)
    } else {
        SpatialEstimator::new(grid.clone(), &pilot.bandwidth("bw")?)?.fit(&events)
    };
    let sizes = (0..events.ends.len()).map(|group| events.group(group).len() as f64).collect();
    Ok(Arc::new(PoissonNull::new(grid, pooled).with_sizes(sizes).placing(!spec.has("table"))))
}

fn job(spec: &Spec, statistic: Arc<dyn Statistic<Events>>, events: Events) -> Result<Robj> {
    Ok(Job::Patterns(MonteCarlo { statistic, null: null(spec, events)?, seed: spec.seed() })
        .handle())
}

#[extendr]
fn rs_pattern_test(spec: List) -> List {
    respond(spec, |spec| {
        let (events, bandwidths) = (spec.events()?, bandwidths(spec)?);
        let statistic: Arc<dyn Statistic<Events>> = if spec.has("table") {
            let table = spec.table("table")?;
            let distance = CovariateDistance::new(
                &table,
                &events,
                &bandwidths,
                &spec.bandwidth("bwref")?,
                spec.threads(),
            )?;
            if spec.flag("asymptotic") {
                let (mean, variance) = distance.moments(&events)?;
                return Ok(list!(
                    observed = distance.evaluate(&events),
                    mean = mean,
                    variance = variance
                ));
            }
            if spec.has("selectors") {
                let observed = distance.evaluate(&events);
                let statistic = ReselectedDistance::new(distance, spec.selectors(), table);
                return Ok(list!(
                    observed = observed,
                    job = job(spec, Arc::new(statistic), events)?
                ));
            }
            Arc::new(distance)
        } else {
            let grid = spec.grid()?;
            let estimator = |bandwidth| {
                ppgof_core::error::ensure_memory(
                    "X",
                    8 * grid.len() * (1 + bandwidths.len() * spec.threads().count()),
                )?;
                SpatialEstimator::new(grid.clone(), bandwidth)
            };
            Arc::new(SpatialDistance(bandwidths.iter().map(estimator).collect::<Result<_>>()?))
        };
        Ok(list!(observed = statistic.evaluate(&events), job = job(spec, statistic, events)?))
    })
}

// The table holds the events, then the probes.
#[extendr]
fn rs_local_scores(spec: List) -> List {
    respond(spec, |spec| {
        let (table, events) = (spec.table("table")?, spec.events()?);
        let local = Arc::new(LocalScores::new(
            &table,
            &spec.bandwidth("bw")?,
            &events,
            events.len()..table.len(),
        )?);
        Ok(list!(scores = local.scores(&events), job = job(spec, local, events)?))
    })
}

extendr_module! {
    mod patterns;
    fn rs_pattern_test;
    fn rs_local_scores;
}
