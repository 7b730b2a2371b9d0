//! The tests for independent patterns, within each of which events may cluster.

use crate::clustered::tested;
use crate::door::{Numbers, Positions};
use crate::parts::{DomainPart, HypothesisPart};
use crate::{jobs::Job, sizes::intervals};
use extendr_api::prelude::{list, List};
use ppgof_core::loglinear::analysis::groups::{neighbours_are_alike, Groups};
use ppgof_core::loglinear::analysis::{dealt_maps::Dealer, recurrence::Recurrence};
use ppgof_core::loglinear::fit::probes::Probes;
use ppgof_core::runtime::{stream::Seed, threads::Threads};
use ppgof_core::Result;

request! {
    Recurring {
        domain: DomainPart,
        hypothesis: HypothesisPart,
        weight: Option<Numbers>,
        filtered: bool,
        seed: Seed,
    }
}

fn recurrence_test(request: Recurring, threads: Threads) -> Result<List> {
    let residuals = request.domain.residuals(&request.hypothesis, threads)?;
    let recurrence = Recurrence::new(&residuals, request.weight.as_deref(), threads)?;
    let agreement = recurrence.agreement(request.filtered, threads);
    let (observed, likeness) = (agreement.observed(), agreement.likeness);
    let job = Job::single(recurrence.driver(agreement, request.seed)).handle();
    Ok(list!(
        observed = observed,
        likeness = likeness,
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

request! { Grouped { domain: DomainPart, groups: Positions } }

fn neighbours(Grouped { domain, groups }: Grouped, threads: Threads) -> Result<bool> {
    neighbours_are_alike(&domain.build(threads)?, &labels(&groups))
}

fn groups(part: &DomainPart, labels: &[usize], threads: Threads) -> Result<Groups> {
    let domain = part.build(threads)?;
    let Some(table) = &part.table else { return Groups::by_location(&domain, labels) };
    Groups::by_probes(&domain, labels, &Probes::of_table(&table.build()?, &domain.events.sites))
}

fn inflation(request: Grouped, threads: Threads) -> Result<f64> {
    Ok(groups(&request.domain, &labels(&request.groups), threads)?.inflation())
}

request! { GroupTest { domain: DomainPart, groups: Positions, filtered: bool, seed: Seed } }

fn group_test(request: GroupTest, threads: Threads) -> Result<List> {
    let groups = groups(&request.domain, &labels(&request.groups), threads)?;
    let (inflation, likeness) = (groups.inflation(), groups.likeness(threads));
    let groups = if request.filtered { groups.filtered(threads) } else { groups };
    let contrast = groups.contrast(threads)?;
    let observed = contrast.observed();
    let job = Job::single(contrast.driver(request.seed)).handle();
    Ok(list!(observed = observed, inflation = inflation, likeness = likeness, job = job))
}

request! {
    /// `others` and `tested` have a row for each site.
    DealtMaps { domain: DomainPart, others: Numbers, tested: Numbers, seed: Seed }
}

/// Says which of the tested columns vary between the patterns, and tests those.
fn dealt_maps(request: DealtMaps, threads: Threads) -> Result<List> {
    let domain = request.domain.build(threads)?;
    let dealer = Dealer::new(&domain)?;
    let [others, tested] = [&request.others, &request.tested].map(|columns| -> Vec<_> {
        let columns = columns.chunks_exact(domain.grid.len());
        columns.map(|own| dealer.places.map(|site| own[site])).collect()
    });
    let varies: Vec<bool> = tested.iter().map(|map| map.departures.is_some()).collect();
    let test =
        varies.contains(&true).then(|| dealer.test(&others, &tested, &vec![1.0; tested.len()]));
    let Some(test) = test.flatten() else { return Ok(list!(varies = varies)) };
    let slopes = intervals(dealer.slopes(&others, &tested).into_iter().map(Some));
    let allowed = list!(
        seasons = test.allowed.seasons,
        memory = test.allowed.memory,
        too_short = dealer.calendar.too_short
    );
    let (observed, job) = (test.observed(), Job::single(test.driver(request.seed)).handle());
    Ok(list!(varies = varies, observed = observed, slopes = slopes, allowed = allowed, job = job))
}

bindings! {
    replicated:
    rs_recurrence_test => recurrence_test,
    rs_recurrence_map => recurrence_map,
    rs_neighbours_alike => neighbours,
    rs_pattern_inflation => inflation,
    rs_group_test => group_test,
    rs_dealt_maps => dealt_maps,
}
