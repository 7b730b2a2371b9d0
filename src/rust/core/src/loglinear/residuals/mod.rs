//! The data less what a hypothesis expects of them. Our own statistics, their maps and
//! the dispersion are all computed from [`Residuals`].

pub mod cells;
pub mod patterns;
pub mod responses;

use super::fit::design::{Design, Fit};
use super::fit::{logistic::Logistic, solver::TOLERANCE};
use super::{fit::probes::Probes, fit::terms::Term};
use crate::geometry::domain::{Baseline, Domain, Patterns};
use crate::geometry::{cells::Cells, events::Events, table::Table};
use crate::Result;
use cells::CellResiduals;
use nalgebra::DVector;
use responses::Responses;

/// What holds if a test should not reject.
pub enum Hypothesis<'a> {
    /// The intensity is the baseline times some function of the table's covariates.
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
        let shares = |all: &'a Events| {
            let mut patterns = all.patterns();
            patterns.truncate(if patterns.len() == 2 { 1 } else { patterns.len() });
            patterns.iter().map(|own| Self::Share { own, pooled: &all.sites }).collect()
        };
        match (&domain.baseline, intensity) {
            (Baseline::Controls(pool), _) => shares(pool),
            (Baseline::Flat | Baseline::Map(_), None) => shares(&domain.events),
            (Baseline::Flat | Baseline::Map(_), Some(intensity)) => {
                domain.groups().iter().map(|sites| Self::Fit { sites, intensity }).collect()
            }
        }
    }
}

/// The fit of a design that has these coefficients, if they are `known` from an earlier one.
fn fitted(design: Design, counts: &[f64], known: Option<&[f64]>) -> Fit {
    match known {
        Some(beta) => design.at(DVector::from_column_slice(beta), counts),
        None => design.fit(counts),
    }
}

/// The fit of any smooth function of a table's covariates. Patterns with different numbers of
/// controls to a case share the odds of a case, and not its chance.
fn response(domain: &Domain, table: &Table, counts: &[f64], known: Option<&[f64]>) -> Result<Fit> {
    let design = Design::flexible(domain, table)?;
    let (Baseline::Controls(_), Patterns::Own(_)) = (&domain.baseline, &domain.patterns) else {
        return Ok(fitted(design, counts, known));
    };
    let (pool, design) = (design.exposure.clone(), design.for_odds());
    let odds = match known {
        Some(beta) => Logistic::at(design, DVector::from_column_slice(beta), counts, &pool),
        None => Logistic::fit(design, counts, &pool, TOLERANCE),
    };
    Ok(odds.as_counts())
}

/// With controls, that function as the odds of a case at every site. A test sees only the pool.
pub fn case_odds(domain: &Domain, table: &Table) -> Result<Vec<f64>> {
    let design = Design::flexible(domain, table)?;
    let (pool, counts) = (design.exposure.clone(), domain.counts());
    Ok(Logistic::fit(design.for_odds(), &counts, &pool, TOLERANCE).odds())
}

impl Residuals {
    pub fn new(domain: Domain, hypothesis: Hypothesis) -> Result<Self> {
        Self::again(domain, hypothesis, None)
    }

    /// With `known` coefficients, those of an earlier fit of the hypothesis, nothing is fitted.
    pub fn again(domain: Domain, hypothesis: Hypothesis, known: Option<&[f64]>) -> Result<Self> {
        let (Domain { grid, events, .. }, counts) = (&domain, domain.counts());
        let source = match hypothesis {
            Hypothesis::Covariates(table) => {
                Source::Fit(Box::new(response(&domain, &table, &counts, known)?))
            }
            Hypothesis::Trend { intensity, columns } => {
                let terms = columns.iter().map(|own| Term::given(grid.len(), own)).collect();
                let design = Design { terms, ..Design::new(&domain, |site| intensity[site])? };
                Source::Fit(Box::new(fitted(design, &counts, known)))
            }
            Hypothesis::Alike(table) => {
                Source::Shares(table.map(|table| Probes::of_table(&table, &events.sites)))
            }
            Hypothesis::Responses(table) => {
                let fit = response(&domain, &table, &counts, known)?;
                let probes = Probes::of_table(&table, &events.sites);
                Source::Responses(Box::new(Responses::new(grid, fit, probes)))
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
