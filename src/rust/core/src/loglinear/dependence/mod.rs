//! Are the events clustered, and how far?

pub mod dispersion;
pub mod pair_excess;
pub mod periods;
pub mod products;
pub mod reach;

use super::residuals::{Contrast, Residuals};
use crate::geometry::grid::Grid;
use crate::numerics::distribution::normal_tail;
use crate::Result;
use dispersion::Dispersion;

/// Events are called clustered on this much evidence, in standard errors, of a dispersion this
/// large. Below it a test's level is little changed, and a missing covariate could be the cause.
const EVIDENCE: f64 = 2.5;
const EXCESSIVE: f64 = 1.2;
/// Events look independent only below this dispersion, and this multiple of the short reach.
const SLIGHT: f64 = 1.3;
const NEAR: f64 = 1.7;

/// What residuals say of how the events depend on each other.
pub struct Dependence<'a> {
    pub grid: &'a Grid,
    pub contrasts: Vec<Contrast<'a>>,
}

/// The variance of counts at short range over that of independent events.
pub struct Clustering {
    pub dispersion: f64,
    /// Does that contradict their independence?
    pub excessive: bool,
}

impl<'a> Dependence<'a> {
    pub fn of(residuals: &'a Residuals) -> Self {
        Self { grid: &residuals.domain.grid, contrasts: residuals.contrasts() }
    }

    pub fn clustering(&self) -> Result<Clustering> {
        let count = self.contrasts.len() as f64;
        let mut all = Clustering { dispersion: 0.0, excessive: false };
        for contrast in &self.contrasts {
            let (ratio, score) = Dispersion::summary(self.grid, contrast)?;
            all.dispersion += ratio / count;
            // Several patterns give several chances of a false alarm.
            all.excessive |=
                ratio > EXCESSIVE && count * normal_tail(score) < normal_tail(EVIDENCE);
        }
        Ok(all)
    }

    /// The default reach. It is longer for a test of `totals`.
    pub fn reach(&self, totals: bool) -> Result<f64> {
        let reach = reach::default_reach(self.grid, &self.contrasts)?;
        let [shortest, longest] = reach::limits(self.grid);
        Ok(if totals { reach::widened(self.grid, reach) } else { reach }.clamp(shortest, longest))
    }
}

/// Do the events look independent, by their dispersion and by the reach that their `residuals`
/// call for? The `intensity` is the one that those are from.
pub fn is_slight(residuals: &Residuals, intensity: &[f64]) -> Result<bool> {
    let (grid, contrasts) =
        (&residuals.domain.grid, Contrast::all(&residuals.domain, Some(intensity)));
    let Clustering { dispersion, excessive } = Dependence { grid, contrasts }.clustering()?;
    Ok(!excessive
        && dispersion < SLIGHT
        && Dependence::of(residuals).reach(false)? < NEAR * reach::short(grid))
}
