//! rho itself as a statistic, for confidence bands.

use crate::driver::statistic::{Evaluator, Statistic};
use crate::geometry::events::Events;
use crate::kernel::estimate::covariate::{unweighted, CovariateEstimator};
use crate::numerics::smoother::Field;
use std::ops::Range;

/// rho at some rows of the estimator's table.
pub struct Curves {
    pub estimator: CovariateEstimator,
    pub rows: Range<usize>,
}

impl Statistic<Events> for Curves {
    fn width(&self) -> usize {
        self.rows.len()
    }

    fn evaluator(&self) -> Evaluator<'_, Events> {
        let mut field = Field::default();
        Box::new(move |events, out| {
            self.estimator.sum(unweighted(&events.sites), &mut field);
            self.estimator.read(&field, self.rows.clone(), out);
        })
    }
}
