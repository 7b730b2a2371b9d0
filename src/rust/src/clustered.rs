//! The tests that allow for any clustering, and the measures of clustering.

use crate::door::Numbers;
use crate::jobs::Job;
use crate::parts::{DomainPart, GridPart, HypothesisPart, TablePart};
use extendr_api::prelude::{list, List, Robj};
use ppgof_core::loglinear::analysis::far_pairs::{self, FarPairsTest};
use ppgof_core::loglinear::analysis::shifts::{Focus, ShiftTest};
use ppgof_core::loglinear::analysis::Doubt;
use ppgof_core::loglinear::dependence::{reach, Dependence};
use ppgof_core::loglinear::fit::probes::Probes;
use ppgof_core::loglinear::residuals::{self, Contrast, Residuals};
use ppgof_core::runtime::{stream::Seed, threads::Threads};
use ppgof_core::Result;

fn doubt(doubt: Option<Doubt>) -> Robj {
    match doubt {
        None => ().into(),
        Some(Doubt::Events(count)) => list!(kind = "events", count = count).into(),
        Some(Doubt::Patches) => list!(kind = "patches").into(),
        Some(Doubt::Smooth(count)) => list!(kind = "smooth", count = count).into(),
    }
}

fn clustering(dependence: &Dependence) -> Result<List> {
    dependence.clustering().map(|own| list!(value = own.dispersion, excessive = own.excessive))
}

/// The intensity that was tested, its coefficients, and the dispersion about it; NULL if there is no fit.
pub fn tested(residuals: &Residuals) -> Result<Robj> {
    let Some(fit) = residuals.fit() else { return Ok(().into()) };
    let (domain, intensity) = (&residuals.domain, fit.per_pixel(&residuals.domain));
    let contrasts = Contrast::all(domain, Some(&intensity));
    let dispersion = clustering(&Dependence { grid: &domain.grid, contrasts })?;
    let coefficients = fit.coefficients.as_slice();
    Ok(list!(intensity = intensity, coefficients = coefficients, dispersion = dispersion).into())
}

request! { TestedFit { domain: DomainPart, hypothesis: HypothesisPart } }

fn tested_fit(TestedFit { domain, hypothesis }: TestedFit, threads: Threads) -> Result<Robj> {
    tested(&domain.residuals(&hypothesis, threads)?)
}

request! { CaseOdds { domain: DomainPart, table: TablePart } }

fn case_odds(CaseOdds { domain, table }: CaseOdds, threads: Threads) -> Result<Vec<f64>> {
    residuals::case_odds(&domain.build(threads)?, &table.build()?)
}

request! {
    FarPairs {
        domain: DomainPart,
        hypothesis: HypothesisPart,
        weight: Option<Numbers>,
        reach: Option<f64>,
        profile: bool,
        seed: Seed,
    }
}

fn far_pairs_test(request: FarPairs, threads: Threads) -> Result<List> {
    let residuals = request.domain.residuals(&request.hypothesis, threads)?;
    let weight = request.weight.as_deref();
    let test = FarPairsTest::new(&residuals, request.reach, weight, request.seed)?;
    let others = if request.profile { test.profile(&residuals, weight)? } else { Vec::new() };
    let reply = |test: FarPairsTest| {
        list!(
            reach = test.reach,
            bandwidth = reach::bandwidth(&residuals.domain.grid, test.reach),
            observed = test.observed,
            inflation = test.inflation,
            doubt = doubt(test.doubt),
            job = Job::bundled(test.driver).handle()
        )
    };
    let tests: Vec<List> = [test].into_iter().chain(others).map(reply).collect();
    Ok(list!(tests = List::from_values(tests), tested = tested(&residuals)?))
}

request! { FarPairsMap { domain: DomainPart, hypothesis: HypothesisPart, reach: f64, seed: Seed } }

fn far_pairs_map(request: FarPairsMap, threads: Threads) -> Result<List> {
    let residuals = request.domain.residuals(&request.hypothesis, threads)?;
    let (image, driver) = far_pairs::map(&residuals, request.reach, request.seed)?;
    Ok(list!(image = image, job = Job::bundled(driver).handle()))
}

request! { ReachLimits { grid: GridPart } }

fn reach_limits(ReachLimits { grid }: ReachLimits, _: Threads) -> Result<List> {
    let grid = grid.build()?;
    let [shortest, longest] = reach::limits(&grid);
    Ok(list!(shortest = shortest, longest = longest, short = reach::short(&grid)))
}

request! { MatchClusters { domain: DomainPart, reach: Option<f64> } }

/// Kappa and the scale of a Thomas process; NULL if there is no clustering.
fn match_clusters(request: MatchClusters, threads: Threads) -> Result<Robj> {
    let residuals =
        request.domain.residuals(&HypothesisPart::Covariates { known: None }, threads)?;
    let matched =
        reach::thomas_match(&residuals.domain.grid, &residuals.contrasts(), request.reach)?;
    Ok(matched.map_or(().into(), |[kappa, scale]| list!(kappa = kappa, scale = scale).into()))
}

request! {
    /// An `attribute` of a network's lines is not shifted.
    Shift {
        domain: DomainPart, added: TablePart, focus: Focus, levelled: bool, attribute: bool, seed: Seed,
    }
}

/// The `test` is NULL if the domain's covariates determine the added ones.
fn shift_test(request: Shift, threads: Threads) -> Result<List> {
    let Shift { domain, added, focus, levelled, attribute, seed } = request;
    let residuals = domain.residuals(&HypothesisPart::Covariates { known: None }, threads)?;
    // Ranks among the sites alone owe nothing to the events, at any shift.
    let probes = Probes::of_table(&added.build()?, &[]);
    let test = ShiftTest::new(&residuals.domain, residuals.fitted(), &residuals.counts, focus)?;
    let test = if levelled { test.levelled()? } else { test };
    let shifts = if attribute { test.unshifted(&probes) } else { test.shifts(&probes, false) };
    let test = shifts?.map_or(Robj::from(()), |shifts| {
        let (observed, patches, doubt) = (shifts.values[0], shifts.patches, doubt(shifts.doubt));
        let (uneven, job) = (shifts.uneven, Job::single(shifts.driver(seed)).handle());
        list!(observed = observed, patches = patches, uneven = uneven, doubt = doubt, job = job)
            .into()
    });
    Ok(list!(test = test, tested = tested(&residuals)?))
}

request! {
    /// With controls, or with no intensity, patterns are set against each other.
    Dispersion { domain: DomainPart, intensity: Option<Numbers> }
}

fn dispersion(Dispersion { domain, intensity }: Dispersion, threads: Threads) -> Result<List> {
    let domain = domain.build(threads)?;
    let contrasts = Contrast::all(&domain, intensity.as_deref());
    clustering(&Dependence { grid: &domain.grid, contrasts })
}

bindings! {
    clustered:
    rs_tested_fit => tested_fit,
    rs_case_odds => case_odds,
    rs_far_pairs_test => far_pairs_test,
    rs_far_pairs_map => far_pairs_map,
    rs_reach_limits => reach_limits,
    rs_match_clusters => match_clusters,
    rs_shift_test => shift_test,
    rs_dispersion => dispersion,
}
