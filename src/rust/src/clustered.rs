//! The tests that allow for any clustering, and the measures of clustering.

use crate::door::Numbers;
use crate::jobs::Job;
use crate::parts::{DomainPart, TablePart};
use extendr_api::prelude::{list, List, Robj};
use ppgof_core::estimate::additive::{site_counts, Additive, Design};
use ppgof_core::estimate::dispersion::{Contrast, Dispersion};
use ppgof_core::estimate::residuals::CellResiduals;
use ppgof_core::estimate::terms::{Binned, Probes, Term};
use ppgof_core::geometry::{cells::Cells, events::Events, grid::Grid};
use ppgof_core::null::shift::RandomShift;
use ppgof_core::runtime::{stream::Seed, threads::Threads};
use ppgof_core::statistic::far_pairs::{FarPairs, Summary, CELLS_PER_REACH};
use ppgof_core::statistic::{shifted::Shifter, Statistic};
use ppgof_core::{
    calibrate::MonteCarlo,
    select::reach::{bandwidth, default_reach, thomas_match},
    Result,
};
use std::sync::Arc;

/// As a share of the window's side.
const PROFILE_START: f64 = 0.028;

choice! {
    /// What holds if the test should not reject.
    Hypothesis {
        /// The intensity is some function of the table's covariates.
        "covariates" => Covariates,
        /// It is proportional to these values, times the exponential of some sum of the columns.
        "trend" => Trend { intensity: Numbers, design: Option<Numbers> },
        /// The patterns have one distribution: of their covariates if there is a table.
        "alike" => Alike,
    }
}

/// The data under a hypothesis.
struct Residuals {
    grid: Arc<Grid>,
    events: Events,
    source: Source,
}

enum Source {
    Fit { fit: Box<Additive>, counts: Vec<f64> },
    Shares { probes: Option<Probes> },
}

impl Hypothesis {
    fn fit(
        &self,
        domain: &DomainPart,
        grid: &Grid,
        counts: &[f64],
        sites: &[u32],
    ) -> Result<Additive> {
        let design = match self {
            Self::Trend { intensity, design } => {
                let intensity = &**intensity;
                let terms = design.iter().map(|columns| Term::given(grid.len(), columns)).collect();
                Design { terms, ..Design::new(grid, |site| intensity[site])? }
            }
            _ => Design::flexible(grid, &domain.table()?, sites)?,
        };
        Ok(design.fit(counts, None))
    }
}

impl Residuals {
    fn new(domain: &DomainPart, hypothesis: &Hypothesis, threads: Threads) -> Result<Self> {
        let (grid, events) = (domain.grid.build()?, domain.events.build(threads)?);
        let source = if let Hypothesis::Alike = hypothesis {
            let table = domain.table.as_ref().map(TablePart::build).transpose()?;
            Source::Shares {
                probes: table
                    .map(|table| Probes::new(&Binned::all(&table, &events.sites), table.levels())),
            }
        } else {
            let counts = site_counts(grid.len(), &events.sites);
            Source::Fit {
                fit: Box::new(hypothesis.fit(domain, &grid, &counts, &events.sites)?),
                counts,
            }
        };
        Ok(Self { grid, events, source })
    }

    fn contrasts(&self) -> Vec<Contrast<'_>> {
        match &self.source {
            Source::Fit { fit, .. } => {
                vec![Contrast::Fit { sites: &self.events.sites, intensity: &fit.intensity }]
            }
            Source::Shares { .. } => shares(&self.events),
        }
    }

    fn far_pairs(
        &self,
        reach: f64,
        summary: Summary,
        weight: &Option<Numbers>,
    ) -> Result<(Cells, FarPairs)> {
        let cells = Cells::of_width(&self.grid, reach / CELLS_PER_REACH)?;
        let (residuals, summary) = match &self.source {
            Source::Fit { fit, counts } => (CellResiduals::of_fit(&cells, fit, counts)?, summary),
            Source::Shares { probes: None } => {
                (CellResiduals::of_shares(&cells, &self.events.patterns())?, summary)
            }
            Source::Shares { probes: Some(probes) } => {
                (CellResiduals::of_probes(&cells, &self.events.patterns(), probes)?, Summary::Total)
            }
        };
        let weights = weight.as_deref().map(|weight| {
            let areas = cells.sum(|_| 1.0);
            cells
                .sum(|site| weight[site])
                .iter()
                .zip(areas)
                .map(|(w, area)| w / area.max(1.0))
                .collect::<Vec<_>>()
        });
        let statistic = FarPairs::new(
            residuals,
            summary,
            bandwidth(&self.grid, reach) / reach,
            weights.as_deref(),
        );
        Ok((cells, statistic))
    }
}

/// Each pattern against the rest. Two patterns have one contrast between them.
fn shares(events: &Events) -> Vec<Contrast<'_>> {
    let mut patterns = events.patterns();
    if patterns.len() == 2 {
        patterns.pop();
    }
    patterns.into_iter().map(|own| Contrast::Share { own, pooled: &events.sites }).collect()
}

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
        None => default_reach(&residuals.grid, &residuals.contrasts())?.min(longest).max(shortest),
    };
    let test = |reach: f64| {
        let (_, statistic) = residuals.far_pairs(reach, Summary::Smooth, &request.weight)?;
        Ok(list!(
            reach = reach,
            bandwidth = bandwidth(&residuals.grid, reach),
            observed = statistic.evaluate(&vec![0; statistic.places()])[0],
            patches = statistic.patches(),
            inflation = statistic.inflation(),
            job = signs_job(statistic, request.seed)
        ))
    };
    // Short reaches cost the most, so the profile goes below the usual ones by one step at most.
    let shortest = shortest.max((0.7 * reach).min(PROFILE_START * residuals.grid.side()));
    let allowed = shortest * (1.0 - 1e-9)..=longest * (1.0 + 1e-9);
    let reaches =
        request.multiples.iter().map(|m| m * reach).filter(|reach| allowed.contains(reach));
    Ok(List::from_values(reaches.map(test).collect::<Result<Vec<_>>>()?))
}

request! { FarPairsMap { domain: DomainPart, hypothesis: Hypothesis, reach: f64, seed: Seed } }

fn far_pairs_map(request: FarPairsMap, threads: Threads) -> Result<List> {
    let residuals = Residuals::new(&request.domain, &request.hypothesis, threads)?;
    let (cells, statistic) = residuals.far_pairs(request.reach, Summary::Peak, &None)?;
    let image = statistic.map(&cells, |site| residuals.grid.on_ground(site));
    Ok(list!(image = image, job = signs_job(statistic, request.seed)))
}

request! { MatchClusters { domain: DomainPart, reach: Option<f64> } }

/// Kappa and the scale of a Thomas process; NULL if there is no clustering.
fn match_clusters(request: MatchClusters, threads: Threads) -> Result<Robj> {
    let residuals = Residuals::new(&request.domain, &Hypothesis::Covariates, threads)?;
    let matched = thomas_match(&residuals.grid, &residuals.contrasts(), request.reach)?;
    Ok(matched.map_or(().into(), |[kappa, scale]| list!(kappa = kappa, scale = scale).into()))
}

request! { ShiftTest { domain: DomainPart, added: TablePart, seed: Seed } }

/// NULL if the domain's covariates determine the added ones.
fn shift_test(ShiftTest { domain, added, seed }: ShiftTest, _: Threads) -> Result<Robj> {
    let (grid, sites, added) = (domain.grid.build()?, domain.events.sites.to_vec(), added.build()?);
    let counts = site_counts(grid.len(), &sites);
    let fit = Hypothesis::Covariates.fit(&domain, &grid, &counts, &sites)?;
    // Ranks among the sites alone owe nothing to the events, at any shift.
    let probes = Probes::new(&Binned::all(&added, &[]), added.levels());
    let Some(shifted) = Shifter::new(&grid, &fit, &counts)?.test(&probes)? else {
        return Ok(().into());
    };
    let (observed, patches, shifts) = (shifted.values[0], shifted.patches, shifted.values.len());
    let driver =
        MonteCarlo { statistic: Arc::new(shifted), null: Arc::new(RandomShift(shifts)), seed };
    Ok(list!(observed = observed, patches = patches, job = Job::single(driver).handle()).into())
}

request! {
    /// With no intensity, the patterns are set against each other.
    MeasureDispersion { domain: DomainPart, intensity: Option<Numbers> }
}

fn dispersion(
    MeasureDispersion { domain, intensity }: MeasureDispersion,
    threads: Threads,
) -> Result<List> {
    let (grid, events) = (domain.grid.build()?, domain.events.build(threads)?);
    let contrasts = match &intensity {
        Some(intensity) if grid.blocks().len() > 1 => {
            vec![Contrast::Fit { sites: &events.sites, intensity }]
        }
        Some(intensity) => {
            events.patterns().into_iter().map(|sites| Contrast::Fit { sites, intensity }).collect()
        }
        None => shares(&events),
    };
    let all =
        contrasts.iter().map(|c| Dispersion::summary(&grid, c)).collect::<Result<Vec<_>>>()?;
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
