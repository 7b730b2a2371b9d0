//! The tests that compare patterns.

use crate::door::Numbers;
use crate::jobs::Job;
use crate::parts::{DomainPart, EventsPart, HypothesisPart, SmoothingPart, TablePart};
use extendr_api::prelude::{list, List};
use ppgof_core::driver::{calibrate::MonteCarlo, model::IntensityModel, null::NullModel};
use ppgof_core::driver::{null::independent::Support, null::permutation::Permutation};
use ppgof_core::driver::{null::poisson::PoissonNull, statistic::Statistic};
use ppgof_core::error::ensure_memory;
use ppgof_core::geometry::events::Events;
use ppgof_core::kernel::estimate::spatial::SpatialEstimator;
use ppgof_core::kernel::selector::Selector;
use ppgof_core::kernel::statistic::local::LocalScores;
use ppgof_core::kernel::statistic::two_sample::{
    CovariateDistance, ReselectedDistance, SpatialDistance,
};
use ppgof_core::loglinear::residuals::{Residuals, Source};
use ppgof_core::numerics::bandwidth::Bandwidth;
use ppgof_core::runtime::{stream::Seed, threads::Threads};
use ppgof_core::Result;
use std::sync::Arc;

choice! {
    /// What the densities are densities of. A pattern with a selector chooses its bandwidth anew.
    Space {
        "locations" => Locations,
        "covariates" => Covariates { bwref: Numbers, selectors: Vec<Option<Selector>> },
    }
}

choice! {
    Resampling { "permutation" => Permutation, "bootstrap" => Bootstrap { pilot: SmoothingPart } }
}

fn bandwidths(matrices: &[Numbers]) -> Result<Vec<Bandwidth>> {
    matrices.iter().map(|entries| Bandwidth::from_entries("bw", entries)).collect()
}

request! {
    PatternTest { domain: DomainPart, bw: Vec<Numbers>, space: Space, resampling: Resampling, seed: Seed }
}

impl PatternTest {
    /// The observed distance, and the statistic for the replicates.
    fn statistic(
        &self,
        events: &Events,
        threads: Threads,
    ) -> Result<(Vec<f64>, Arc<dyn Statistic<Events>>)> {
        let bandwidths = bandwidths(&self.bw)?;
        let Space::Covariates { bwref, selectors } = &self.space else {
            let grid = self.domain.grid.build()?;
            ensure_memory("X", 8 * grid.len() * bandwidths.len() * (1 + threads.count()))?;
            let estimators = bandwidths.iter().map(|bw| SpatialEstimator::new(grid.clone(), bw));
            let distance = SpatialDistance(estimators.collect::<Result<_>>()?);
            return Ok((distance.evaluate(events), Arc::new(distance)));
        };
        let (table, area) = (self.domain.table()?, Bandwidth::from_entries("bwref", bwref)?);
        let distance = CovariateDistance::new(&table, events, &bandwidths, &area, threads)?;
        let observed = distance.evaluate(events);
        if selectors.iter().all(Option::is_none) {
            return Ok((observed, Arc::new(distance)));
        }
        Ok((observed, Arc::new(ReselectedDistance::new(distance, selectors.clone(), table))))
    }

    fn null(&self, events: Events, threads: Threads) -> Result<Arc<dyn NullModel<Events>>> {
        let Resampling::Bootstrap { pilot } = &self.resampling else {
            return Ok(Arc::new(Permutation(events)));
        };
        let grid = self.domain.grid.build()?;
        let pooled = match self.space {
            Space::Locations => {
                SpatialEstimator::new(grid.clone(), &pilot.build()?.events)?.fit(&events)
            }
            Space::Covariates { .. } => {
                pilot.estimator(&self.domain.table()?, &events, threads)?.fit(&events)
            }
        };
        let sizes = (0..events.ends.len()).map(|group| events.group(group).len() as f64).collect();
        let placed = matches!(self.space, Space::Locations);
        Ok(Arc::new(PoissonNull::new(grid, pooled).with_sizes(sizes).placing(placed)))
    }
}

fn pattern_test(request: PatternTest, threads: Threads) -> Result<List> {
    let events = request.domain.events.build(threads)?;
    let (observed, statistic) = request.statistic(&events, threads)?;
    let driver = MonteCarlo { statistic, null: request.null(events, threads)?, seed: request.seed };
    Ok(list!(observed = observed, job = Job::single(driver).handle()))
}

request! { PatternMoments { domain: DomainPart, bw: Vec<Numbers>, bwref: Numbers } }

fn pattern_moments(
    PatternMoments { domain, bw, bwref }: PatternMoments,
    threads: Threads,
) -> Result<List> {
    let (events, area) = (domain.events.build(threads)?, Bandwidth::from_entries("bwref", &bwref)?);
    let distance =
        CovariateDistance::new(&domain.table()?, &events, &bandwidths(&bw)?, &area, threads)?;
    let (mean, variance) = distance.moments(&events)?;
    Ok(list!(observed = distance.evaluate(&events), mean = mean, variance = variance))
}

request! {
    /// The table holds the events, then the probes.
    LocalComparison { table: TablePart, events: EventsPart, bw: Numbers, seed: Seed }
}

fn local_scores(request: LocalComparison, threads: Threads) -> Result<List> {
    let (table, events) = (request.table.build()?, request.events.build(threads)?);
    let bandwidth = Bandwidth::from_entries("bw", &request.bw)?;
    let statistic =
        Arc::new(LocalScores::new(&table, &bandwidth, &events, events.len()..table.len())?);
    let scores = statistic.scores(&events);
    let driver = MonteCarlo { statistic, null: Arc::new(Permutation(events)), seed: request.seed };
    Ok(list!(scores = scores, job = Job::single(driver).handle()))
}

request! { ResponseTest { domain: DomainPart, seed: Seed } }

fn response_test(request: ResponseTest, threads: Threads) -> Result<List> {
    let residuals = request.domain.residuals(&HypothesisPart::Responses, threads)?;
    let Residuals { domain, source: Source::Responses(statistic), .. } = residuals else {
        unreachable!("a hypothesis of responses gives their residuals")
    };
    let (parts, contrast) = (statistic.by_block(&domain.events.sites), statistic.contrast());
    let null = Support::of(&domain).null(statistic.fit().intensity.clone());
    let job = Job::single(MonteCarlo { statistic: Arc::new(*statistic), null, seed: request.seed });
    Ok(list!(parts = parts, contrast = contrast, job = job.handle()))
}

bindings! {
    patterns:
    rs_response_test => response_test,
    rs_pattern_test => pattern_test,
    rs_pattern_moments => pattern_moments,
    rs_local_scores => local_scores,
}
