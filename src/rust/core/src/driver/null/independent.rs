//! Independent events from a fitted intensity, however the domain is made up.

use super::{poisson::PoissonNull, NullModel};
use crate::geometry::{domain::Domain, events::Events, grid::Grid};
use crate::runtime::{sampler::Sampler, stream::Stream};
use rand::Rng;
use std::sync::Arc;

/// Where events can be: anywhere on the grid or, if there is a pool of cases and controls, at those.
#[derive(Clone)]
pub struct Support {
    pub grid: Arc<Grid>,
    pub pool: Option<Arc<Events>>,
}

impl Support {
    pub fn of(domain: &Domain) -> Self {
        Self { grid: domain.grid.clone(), pool: domain.pool().cloned() }
    }

    pub fn null(&self, intensity: Vec<f64>) -> Arc<dyn NullModel<Events>> {
        match &self.pool {
            Some(pool) => Arc::new(Thinning::new(pool.clone(), &intensity)),
            None if self.grid.blocks().len() > 1 => {
                Arc::new(FixedTotals::new(self.grid.clone(), &intensity))
            }
            None => Arc::new(PoissonNull::new(self.grid.clone(), intensity)),
        }
    }
}

/// Each member of the pool is a case with its share of its site's intensity as the chance.
struct Thinning {
    pool: Arc<Events>,
    chances: Vec<f64>,
}

impl Thinning {
    fn new(pool: Arc<Events>, intensity: &[f64]) -> Self {
        let counts = pool.counts(intensity.len());
        let chances = pool
            .sites
            .iter()
            .map(|&site| intensity[site as usize] / counts[site as usize])
            .collect();
        Self { pool, chances }
    }
}

impl NullModel<Events> for Thinning {
    fn draw(&self, rng: &mut Stream, events: &mut Events) {
        events.clear();
        for (member, &chance) in self.chances.iter().enumerate() {
            if rng.random::<f64>() < chance {
                events.push_from(&self.pool, member);
            }
        }
    }
}

/// Each block keeps its number of events, which says nothing about the response.
struct FixedTotals {
    grid: Arc<Grid>,
    /// A block's first site, its total and its sampler.
    blocks: Vec<(u32, usize, Sampler)>,
}

impl FixedTotals {
    fn new(grid: Arc<Grid>, intensity: &[f64]) -> Self {
        let block = |block| {
            let sites = grid.sites_of(block);
            let total = intensity[sites.clone()].iter().sum::<f64>().round() as usize;
            let sampler = Sampler::new(
                sites.clone().map(|site| intensity[site] * grid.coverage(site)).collect(),
            )?;
            Some((sites.start as u32, total, sampler))
        };
        Self { blocks: grid.blocks().iter().filter_map(block).collect(), grid }
    }
}

impl NullModel<Events> for FixedTotals {
    fn draw(&self, rng: &mut Stream, events: &mut Events) {
        events.clear();
        let mut drawn = Vec::new();
        for (first, total, sampler) in &self.blocks {
            sampler.draw(rng, *total, &mut events.x, &mut drawn);
            events.sites.extend(drawn.iter().map(|site| first + site));
        }
        self.grid.place(rng, events);
    }
}
