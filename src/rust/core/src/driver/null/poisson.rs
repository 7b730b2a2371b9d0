//! The smooth bootstrap: Poisson patterns from a pilot intensity.

use super::NullModel;
use crate::geometry::{events::Events, grid::Grid};
use crate::runtime::sampler::Sampler;
use crate::runtime::stream::{poisson, Stream};
use std::sync::Arc;

/// Steps 1 and 2 of Algorithm 1 of Borrajo et al. (2024).
pub struct PoissonNull {
    grid: Arc<Grid>,
    sampler: Option<Sampler>,
    /// The expected size of each pattern.
    means: Vec<f64>,
    placed: bool,
}

impl PoissonNull {
    /// One pattern, whose expected size is the intensity's sum.
    pub fn new(grid: Arc<Grid>, mut intensity: Vec<f64>) -> Self {
        let means = vec![intensity.iter().sum()];
        intensity.iter_mut().enumerate().for_each(|(site, value)| *value *= grid.coverage(site));
        Self { grid, sampler: Sampler::new(intensity), means, placed: true }
    }

    /// Leaves the coordinates unset if `placed` is false, for a statistic that reads only sites.
    pub fn placing(self, placed: bool) -> Self {
        Self { placed, ..self }
    }

    /// Several patterns of one density. The two-sample paper draws each size
    /// from the pooled total, which rejects a true null far too often.
    pub fn with_sizes(self, means: Vec<f64>) -> Self {
        Self { means, ..self }
    }
}

impl NullModel<Events> for PoissonNull {
    fn draw(&self, rng: &mut Stream, events: &mut Events) {
        events.clear();
        let mut count = 0;
        for &mean in &self.means {
            count += self.sampler.as_ref().map_or(0, |_| poisson(mean, rng));
            events.ends.push(count);
        }
        if let Some(sampler) = &self.sampler {
            sampler.draw(rng, count, &mut events.x, &mut events.sites);
            if self.placed {
                self.grid.place(rng, events);
            }
        }
    }
}
