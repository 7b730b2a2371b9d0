//! Events on sites: all that a first-order method sees, but for the covariates.

use super::{events::Events, grid::Grid, table::Table};
use std::sync::Arc;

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

    /// With controls a test asks which members of the pool are cases, so a site's weight is
    /// the number of them there.
    pub fn weigh(&self, table: Table) -> Table {
        match &self.pool {
            Some(pool) => table.with_weights(Some(pool.counts(self.grid.len()))),
            None => table,
        }
    }
}
