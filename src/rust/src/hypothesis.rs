//! The data under a null hypothesis, as the tests that allow for clustering see them.

use crate::door::Numbers;
use crate::parts::{Domain, DomainPart, TablePart};
use ppgof_core::estimate::additive::{Additive, Design};
use ppgof_core::estimate::terms::{Binned, Probes, Term};
use ppgof_core::estimate::{dispersion::Contrast, residuals::CellResiduals};
use ppgof_core::geometry::{cells::Cells, table::Table};
use ppgof_core::select::reach::{bandwidth, default_reach, widened};
use ppgof_core::statistic::far_pairs::{FarPairs, Summary, CELLS_PER_REACH};
use ppgof_core::statistic::responses::Responses;
use ppgof_core::{runtime::threads::Threads, Result};

choice! {
    /// What holds if the test should not reject.
    Hypothesis {
        /// The intensity is some function of the table's covariates.
        "covariates" => Covariates,
        /// It is proportional to these values, times the exponential of some sum of the columns.
        "trend" => Trend { intensity: Numbers, design: Option<Numbers> },
        /// The patterns have one distribution: of their covariates if there is a table.
        "alike" => Alike,
        /// The blocks have one response to their covariates.
        "responses" => Responses,
    }
}

pub struct Residuals {
    pub domain: Domain,
    /// The events at each site.
    counts: Vec<f64>,
    source: Source,
}

enum Source {
    Fit(Box<Additive>),
    Shares(Option<Probes>),
    Responses(Box<Responses>),
}

/// Any smooth function of the domain's covariates, fitted to its events.
pub fn flexible_fit(part: &DomainPart, domain: &Domain, counts: &[f64]) -> Result<Additive> {
    Ok(Design::flexible(&domain.grid, &domain.weigh(part.table()?), &domain.events)?.fit(counts))
}

pub fn responses(part: &DomainPart, domain: &Domain, counts: &[f64]) -> Result<Responses> {
    Ok(Responses::new(
        &domain.grid,
        flexible_fit(part, domain, counts)?,
        probes(part.table()?, domain),
    ))
}

fn probes(table: Table, domain: &Domain) -> Probes {
    Probes::new(&Binned::all(&table, &domain.events.sites), table.levels())
}

/// Cases against their controls, or else each pattern against the rest. Two patterns have one
/// contrast between them.
pub fn shares(domain: &Domain) -> Vec<Contrast<'_>> {
    let pool = domain.pool.as_deref().unwrap_or(&domain.events);
    let mut patterns = pool.patterns();
    if patterns.len() == 2 {
        patterns.pop();
    }
    patterns.into_iter().map(|own| Contrast::Share { own, pooled: &pool.sites }).collect()
}

impl Residuals {
    pub fn new(part: &DomainPart, hypothesis: &Hypothesis, threads: Threads) -> Result<Self> {
        let domain = part.build(threads)?;
        let counts = domain.events.counts(domain.grid.len());
        let source = match hypothesis {
            Hypothesis::Covariates => Source::Fit(Box::new(flexible_fit(part, &domain, &counts)?)),
            Hypothesis::Trend { intensity, design } => {
                let intensity = &**intensity;
                let terms =
                    design.iter().map(|columns| Term::given(intensity.len(), columns)).collect();
                let design = Design { terms, ..Design::new(&domain.grid, |site| intensity[site])? };
                Source::Fit(Box::new(design.fit(&counts)))
            }
            Hypothesis::Alike => {
                let table = part.table.as_ref().map(TablePart::build).transpose()?;
                Source::Shares(table.map(|table| probes(table, &domain)))
            }
            Hypothesis::Responses => {
                Source::Responses(Box::new(responses(part, &domain, &counts)?))
            }
        };
        Ok(Self { domain, counts, source })
    }

    pub fn contrasts(&self) -> Vec<Contrast<'_>> {
        let fit = match &self.source {
            Source::Fit(fit) if self.domain.pool.is_none() => fit,
            Source::Responses(responses) if self.domain.pool.is_none() => responses.fit(),
            _ => return shares(&self.domain),
        };
        vec![Contrast::Fit { sites: &self.domain.events.sites, intensity: &fit.intensity }]
    }

    pub fn default_reach(&self) -> Result<f64> {
        let reach = default_reach(&self.domain.grid, &self.contrasts())?;
        let totals = matches!(self.source, Source::Shares(Some(_)) | Source::Responses(_));
        Ok(if totals { widened(&self.domain.grid, reach) } else { reach })
    }

    pub fn far_pairs(
        &self,
        reach: f64,
        summary: Summary,
        weight: &Option<Numbers>,
    ) -> Result<(Cells, FarPairs)> {
        let Domain { grid, events, .. } = &self.domain;
        let cells = Cells::of_width(grid, reach / CELLS_PER_REACH)?;
        let (residuals, summary) = match &self.source {
            Source::Fit(fit) => (CellResiduals::of_fit(&cells, fit, &self.counts)?, summary),
            Source::Shares(None) => {
                (CellResiduals::of_shares(&cells, &events.patterns())?, summary)
            }
            Source::Shares(Some(probes)) => {
                (CellResiduals::of_probes(&cells, &events.patterns(), probes)?, Summary::Total)
            }
            Source::Responses(responses) => {
                (responses.on_cells(&cells, &self.counts)?, Summary::Total)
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
        let statistic =
            FarPairs::new(residuals, summary, bandwidth(grid, reach) / reach, weights.as_deref());
        Ok((cells, statistic))
    }
}
