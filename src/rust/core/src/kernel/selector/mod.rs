//! Bandwidth selectors.

pub mod cross_validation;
mod functionals;
pub mod plugin;
pub mod rules;

use super::estimate::covariate::Method;
use crate::geometry::table::Table;
use crate::numerics::bandwidth::Bandwidth;
use crate::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Selector {
    Silverman,
    RuleOfThumb,
    Bootstrap,
    /// For the reweighted estimator.
    CrossValidation,
    Plugin,
    /// Silverman's rule on the pixels' values rather than the events'.
    Pixels,
}

impl Selector {
    /// The bandwidth for events at `sites`.
    pub fn select(self, table: &Table, sites: &[u32]) -> Result<Bandwidth> {
        self.select_for(table, &table.select(sites))
    }

    /// The bandwidth for events whose values are the rows of `sample`.
    pub fn select_for(self, table: &Table, sample: &Table) -> Result<Bandwidth> {
        if let Some((table, sample)) = table.unrolled(sample).zip(sample.unrolled(sample)) {
            return self.select_for(&table, &sample);
        }
        let sd = match (self, table.dim()) {
            (Self::Pixels, _) => return rules::by_column(table),
            (Self::Plugin, _) => return plugin::covariates(sample),
            (Self::Silverman, 1) => rules::silverman(sample.values())?,
            (Self::Silverman, _) => return plugin::normal_reference(sample),
            (Self::RuleOfThumb, 1) => {
                rules::Reference::new(table, sample.values())?.rule_of_thumb()
            }
            (Self::Bootstrap, 1) => rules::Reference::new(table, sample.values())?.bootstrap()?,
            (Self::CrossValidation, 1) => {
                cross_validation::search(table, sample.values(), Method::Reweight, None)?.best
            }
            _ => {
                return Err(Error::new(
                    "bw",
                    "names a selector for one continuous covariate; use \"plugin\".",
                ))
            }
        };
        Bandwidth::from_sd("bw", sd)
    }
}
