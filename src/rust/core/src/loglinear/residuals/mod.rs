//! The data less what a hypothesis expects of them. Our own statistics, their maps and
//! the dispersion are all computed from [`Residuals`].

pub mod cells;
pub mod patterns;
pub mod responses;

use super::fit::design::{Design, Fit};
use super::{fit::probes::Probes, fit::terms::Term};
use crate::geometry::{cells::Cells, domain::Domain, table::Table};
use crate::Result;
use cells::CellResiduals;
use responses::Responses;

/// What holds if a test should not reject.
pub enum Hypothesis<'a> {
    /// The intensity is the table's weights times some function of its covariates.
    Covariates(Table),
    /// It is proportional to these values, times the exponential of some sum of the columns.
    Trend { intensity: &'a [f64], columns: Option<&'a [f64]> },
    /// The patterns have one distribution: of their covariates if there is a table.
    Alike(Option<Table>),
    /// The blocks have one response to their covariates.
    Responses(Table),
}

pub enum Source {
    Fit(Box<Fit>),
    Shares(Option<Probes>),
    Responses(Box<Responses>),
}

pub struct Residuals {
    pub domain: Domain,
    /// The events at each site.
    pub counts: Vec<f64>,
    pub source: Source,
}

/// What is measured: events against a fit, or one pattern against others.
pub enum Contrast<'a> {
    /// The intensity need be right only up to a factor that is locally constant.
    Fit {
        sites: &'a [u32],
        intensity: &'a [f64],
    },
    Share {
        own: &'a [u32],
        pooled: &'a [u32],
    },
}

impl<'a> Contrast<'a> {
    /// Cases against their controls; or else the events against an intensity, and without one
    /// each pattern against the rest. Two patterns have one contrast between them.
    pub fn all(domain: &'a Domain, intensity: Option<&'a [f64]>) -> Vec<Self> {
        let pool = domain.pool.as_ref().unwrap_or(&domain.events);
        let mut patterns = pool.patterns();
        let Some(intensity) = intensity.filter(|_| domain.pool.is_none()) else {
            patterns.truncate(if patterns.len() == 2 { 1 } else { patterns.len() });
            return patterns.iter().map(|own| Self::Share { own, pooled: &pool.sites }).collect();
        };
        if domain.grid.blocks().len() > 1 {
            patterns = vec![&pool.sites];
        }
        patterns.iter().map(|sites| Self::Fit { sites, intensity }).collect()
    }
}

impl Residuals {
    pub fn new(domain: Domain, hypothesis: Hypothesis) -> Result<Self> {
        let (Domain { grid, events, .. }, counts) = (&domain, domain.counts());
        let source = match hypothesis {
            Hypothesis::Covariates(table) => {
                let design = Design::flexible(grid, &domain.weigh(table), events)?;
                Source::Fit(Box::new(design.fit(&counts)))
            }
            Hypothesis::Trend { intensity, columns } => {
                let terms = columns.iter().map(|own| Term::given(grid.len(), own)).collect();
                let design = Design { terms, ..Design::new(grid, |site| intensity[site])? };
                Source::Fit(Box::new(design.fit(&counts)))
            }
            Hypothesis::Alike(table) => {
                Source::Shares(table.map(|table| Probes::of_table(&table, &events.sites)))
            }
            Hypothesis::Responses(table) => {
                Source::Responses(Box::new(Responses::of(&domain, table)?))
            }
        };
        Ok(Self { domain, counts, source })
    }

    /// The fit, unless patterns are set against each other.
    pub fn fit(&self) -> Option<&Fit> {
        match &self.source {
            Source::Fit(fit) => Some(fit),
            Source::Responses(responses) => Some(responses.fit()),
            Source::Shares(_) => None,
        }
    }

    /// The fit of a hypothesis about an intensity.
    pub fn fitted(&self) -> &Fit {
        self.fit().expect("patterns that are set against each other have no fit")
    }

    pub fn contrasts(&self) -> Vec<Contrast<'_>> {
        Contrast::all(&self.domain, self.fit().map(|fit| fit.intensity.as_slice()))
    }

    /// Are they scores along probes, of which only the totals say anything?
    pub fn are_scores(&self) -> bool {
        matches!(self.source, Source::Shares(Some(_)) | Source::Responses(_))
    }

    pub fn on_cells(&self, cells: &Cells) -> Result<CellResiduals> {
        let patterns = self.domain.events.patterns();
        match &self.source {
            Source::Fit(fit) => CellResiduals::of_fit(cells, fit, &self.counts),
            Source::Shares(None) => CellResiduals::of_shares(cells, &patterns),
            Source::Shares(Some(probes)) => CellResiduals::of_probes(cells, &patterns, probes),
            Source::Responses(responses) => responses.on_cells(cells, &self.counts),
        }
    }
}
