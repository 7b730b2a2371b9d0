//! Events on sites: all that a first-order method sees, but for the covariates.

use super::{events::Events, grid::Grid, table::Table};
use std::sync::Arc;

/// No pattern counts for more than this many typical ones.
const CAP: f64 = 3.0;

#[derive(Clone)]
pub struct Domain {
    pub grid: Arc<Grid>,
    pub events: Arc<Events>,
    /// The events, then the controls, if there are any.
    pub pool: Option<Arc<Events>>,
}

impl Domain {
    /// The number of events at each site.
    pub fn counts(&self) -> Vec<f64> {
        self.events.counts(self.grid.len())
    }

    /// The block that holds a pattern, and the pattern's part of the events there. Patterns have
    /// a block each, or all share one.
    pub fn place_of(&self, pattern: usize) -> (usize, f64) {
        if self.grid.blocks().len() > 1 {
            return (pattern, 1.0);
        }
        (0, self.events.group(pattern).len() as f64 / self.events.len() as f64)
    }

    /// The weight of each pattern in a sum over independent patterns. It caps the few that are far
    /// larger than most. To weigh all by their sizes would bias the sum, since under wide clusters
    /// a pattern's size goes with where its events are.
    pub fn pattern_weights(&self) -> Vec<f64> {
        let typical = self.events.typical_size();
        let weight = |sites: &&[u32]| 1.0 / (sites.len() as f64 / (CAP * typical)).hypot(1.0);
        self.events.patterns().iter().map(weight).collect()
    }

    /// With controls a test asks which members of the pool are cases, so a site's weight is
    /// the number of them there.
    pub fn weigh(&self, table: Table) -> Table {
        match &self.pool {
            Some(pool) => table.with_weights(Some(pool.counts(self.grid.len()))),
            None => table,
        }
    }
}
