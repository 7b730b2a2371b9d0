//! The tests that allow for any clustering, and the measures of clustering.

use crate::door::Numbers;
use crate::hypothesis::{flexible_fit, shares, Hypothesis, Residuals};
use crate::jobs::Job;
use crate::parts::{DomainPart, TablePart};
use extendr_api::prelude::{list, List, Robj};
use ppgof_core::estimate::dispersion::{Contrast, Dispersion};
use ppgof_core::estimate::terms::{Binned, Probes};
use ppgof_core::runtime::{stream::Seed, threads::Threads};
use ppgof_core::select::reach::{bandwidth, thomas_match};
use ppgof_core::statistic::far_pairs::{FarPairs, Summary};
use ppgof_core::statistic::{shifted::Shifter, Statistic};
use ppgof_core::{calibrate::MonteCarlo, null::shift::RandomShift, Result};
use std::sync::Arc;

/// As a share of the window's side.
const PROFILE_START: f64 = 0.024;

fn signs_job(statistic: FarPairs, seed: Seed) -> Robj {
    let null = Arc::new(statistic.null());
    Job::single(MonteCarlo { statistic: Arc::new(statistic), null, seed }).handle()
}

request! {
    /// The test is made at each multiple of the reach that lies within the limits.
    FarPairsTest {
        domain: DomainPart,
        hypothesis: Hypothesis,
        weight: Option<Numbers>,
        reach: Option<f64>,
        multiples: Vec<f64>,
        limits: [f64; 2],
        seed: Seed,
    }
}

fn far_pairs_test(request: FarPairsTest, threads: Threads) -> Result<List> {
    let residuals = Residuals::new(&request.domain, &request.hypothesis, threads)?;
    let [shortest, longest] = request.limits;
    let reach = match request.reach {
        Some(reach) => reach,
        None => residuals.default_reach()?.min(longest).max(shortest),
    };
    let test = |reach: f64| {
        let (_, statistic) = residuals.far_pairs(reach, Summary::Smooth, &request.weight)?;
        Ok(list!(
            reach = reach,
            bandwidth = bandwidth(&residuals.domain.grid, reach),
            observed = statistic.evaluate(&vec![0; statistic.places()])[0],
            patches = statistic.patches(),
            inflation = statistic.inflation(),
            job = signs_job(statistic, request.seed)
        ))
    };
    // Short reaches cost the most, so the profile goes below the usual ones by one step at most.
    let shortest = shortest.max((0.7 * reach).min(PROFILE_START * residuals.domain.grid.side()));
    let allowed = shortest * (1.0 - 1e-9)..=longest * (1.0 + 1e-9);
    let reaches =
        request.multiples.iter().map(|m| m * reach).filter(|reach| allowed.contains(reach));
    Ok(List::from_values(reaches.map(test).collect::<Result<Vec<_>>>()?))
}

request! { FarPairsMap { domain: DomainPart, hypothesis: Hypothesis, reach: f64, seed: Seed } }

fn far_pairs_map(request: FarPairsMap, threads: Threads) -> Result<List> {
    let residuals = Residuals::new(&request.domain, &request.hypothesis, threads)?;
    let (cells, statistic) = residuals.far_pairs(request.reach, Summary::Peak, &None)?;
    let image = statistic.map(&cells, |site| residuals.domain.grid.on_ground(site));
    Ok(list!(image = image, job = signs_job(statistic, request.seed)))
}

request! { MatchClusters { domain: DomainPart, reach: Option<f64> } }

/// Kappa and the scale of a Thomas process; NULL if there is no clustering.
fn match_clusters(request: MatchClusters, threads: Threads) -> Result<Robj> {
    let residuals = Residuals::new(&request.domain, &Hypothesis::Covariates, threads)?;
    let matched = thomas_match(&residuals.domain.grid, &residuals.contrasts(), request.reach)?;
    Ok(matched.map_or(().into(), |[kappa, scale]| list!(kappa = kappa, scale = scale).into()))
}

request! { ShiftTest { domain: DomainPart, added: TablePart, seed: Seed } }

/// NULL if the domain's covariates determine the added ones.
fn shift_test(ShiftTest { domain, added, seed }: ShiftTest, threads: Threads) -> Result<Robj> {
    let (data, added) = (domain.build(threads)?, added.build()?);
    let counts = data.events.counts(data.grid.len());
    let fit = flexible_fit(&domain, &data, &counts)?;
    // Ranks among the sites alone owe nothing to the events, at any shift.
    let probes = Probes::new(&Binned::all(&added, &[]), added.levels());
    let Some(shifted) = Shifter::new(&data.grid, &fit, &counts)?.test(&probes)? else {
        return Ok(().into());
    };
    let (observed, patches, shifts) = (shifted.values[0], shifted.patches, shifted.values.len());
    let driver =
        MonteCarlo { statistic: Arc::new(shifted), null: Arc::new(RandomShift(shifts)), seed };
    Ok(list!(observed = observed, patches = patches, job = Job::single(driver).handle()).into())
}

request! {
    /// With controls, or with no intensity, patterns are set against each other.
    MeasureDispersion { domain: DomainPart, intensity: Option<Numbers> }
}

fn dispersion(
    MeasureDispersion { domain, intensity }: MeasureDispersion,
    threads: Threads,
) -> Result<List> {
    let domain = domain.build(threads)?;
    let (grid, events) = (&domain.grid, &domain.events);
    let contrasts = match intensity.as_ref().filter(|_| domain.pool.is_none()) {
        Some(intensity) if grid.blocks().len() > 1 => {
            vec![Contrast::Fit { sites: &events.sites, intensity }]
        }
        Some(intensity) => {
            events.patterns().into_iter().map(|sites| Contrast::Fit { sites, intensity }).collect()
        }
        None => shares(&domain),
    };
    let all = contrasts.iter().map(|c| Dispersion::summary(grid, c)).collect::<Result<Vec<_>>>()?;
    let (ratios, scores): (Vec<f64>, Vec<f64>) = all.into_iter().unzip();
    Ok(list!(ratio = ratios, score = scores))
}

bindings! {
    clustered:
    rs_far_pairs_test => far_pairs_test,
    rs_far_pairs_map => far_pairs_map,
    rs_match_clusters => match_clusters,
    rs_shift_test => shift_test,
    rs_dispersion => dispersion,
}
