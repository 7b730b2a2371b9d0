//! The tests for independent patterns, within each of which events may cluster.

use crate::clustered::tested;
use crate::door::{Numbers, Positions};
use crate::parts::{DomainPart, HypothesisPart};
use crate::{jobs::Job, sizes::intervals};
use extendr_api::prelude::{list, List};
use ppgof_core::loglinear::analysis::groups::{neighbours_are_alike, Groups};
use ppgof_core::loglinear::analysis::{dealt_maps::Places, recurrence::Recurrence};
use ppgof_core::loglinear::fit::probes::Probes;
use ppgof_core::runtime::{stream::Seed, threads::Threads};
use ppgof_core::Result;

request! {
    Recurring { domain: DomainPart, hypothesis: HypothesisPart, weight: Option<Numbers>, seed: Seed }
}

fn recurrence_test(request: Recurring, threads: Threads) -> Result<List> {
    let residuals = request.domain.residuals(&request.hypothesis, threads)?;
    let recurrence = Recurrence::new(&residuals, request.weight.as_deref(), threads)?;
    let agreement = recurrence.agreement(threads);
    let observed = agreement.observed();
    let job = Job::single(recurrence.driver(agreement, request.seed)).handle();
    Ok(list!(
        observed = observed,
        scales = &recurrence.scales,
        job = job,
        tested = tested(&residuals)?
    ))
}

fn recurrence_map(request: Recurring, threads: Threads) -> Result<List> {
    let residuals = request.domain.residuals(&request.hypothesis, threads)?;
    let recurrence = Recurrence::new(&residuals, None, threads)?;
    let (image, peak) = recurrence.map(residuals.counts.len());
    Ok(list!(image = image, job = Job::single(recurrence.driver(peak, request.seed)).handle()))
}

fn labels(positions: &Positions) -> Vec<usize> {
    positions.iter().map(|label| label as usize).collect()
}

request! { Neighbours { domain: DomainPart, groups: Positions } }

fn neighbours(Neighbours { domain, groups }: Neighbours, threads: Threads) -> Result<bool> {
    neighbours_are_alike(&domain.build(threads)?, &labels(&groups))
}

request! { GroupTest { domain: DomainPart, groups: Positions, seed: Seed } }

fn group_test(request: GroupTest, threads: Threads) -> Result<List> {
    let (domain, labels) = (request.domain.build(threads)?, labels(&request.groups));
    let groups = match &request.domain.table {
        None => Groups::by_location(&domain, &labels)?,
        Some(table) => Groups::by_probes(
            &domain,
            &labels,
            &Probes::of_table(&table.build()?, &domain.events.sites),
        )?,
    };
    let (observed, inflation) = (groups.observed(), groups.inflation());
    let job = Job::single(groups.driver(request.seed)).handle();
    Ok(list!(observed = observed, inflation = inflation, job = job))
}

request! {
    /// `others` and `tested` have a row for each site.
    DealtMaps {
        domain: DomainPart,
        baseline: Option<Numbers>,
        times: Vec<f64>,
        others: Numbers,
        tested: Numbers,
        seed: Seed,
    }
}

/// Says which of the tested columns vary between the patterns, and tests those.
fn dealt_maps(request: DealtMaps, threads: Threads) -> Result<List> {
    let domain = request.domain.build(threads)?;
    let places = Places::new(&domain, request.baseline.as_deref(), &request.times)?;
    let departures = |columns: &[f64]| -> Vec<_> {
        columns
            .chunks_exact(domain.grid.len())
            .map(|own| places.departures(|site| own[site]))
            .collect()
    };
    let (others, tested) = (departures(&request.others), departures(&request.tested));
    let varies: Vec<bool> = tested.iter().map(Option::is_some).collect();
    let [others, tested] =
        [others, tested].map(|all| all.into_iter().flatten().collect::<Vec<_>>());
    let weighted: Vec<_> = tested.iter().map(|own| (own.clone(), 1.0)).collect();
    let Some(test) = places.test(&others, &weighted) else { return Ok(list!(varies = varies)) };
    let (observed, slopes) = (test.observed(), places.slopes(&others, &tested));
    let job = Job::single(test.driver(request.seed)).handle();
    Ok(list!(
        varies = varies,
        observed = observed,
        slopes = intervals(slopes.into_iter().map(Some)),
        job = job
    ))
}

bindings! {
    replicated:
    rs_recurrence_test => recurrence_test,
    rs_recurrence_map => recurrence_map,
    rs_neighbours_alike => neighbours,
    rs_group_test => group_test,
    rs_dealt_maps => dealt_maps,
}
