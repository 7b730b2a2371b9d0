//! Draws sites with given probabilities.

use super::stream::Stream;
use crate::runtime::interrupt::before_pass;
use rand::Rng;

/// On a larger raster a slot leads to a few sites, which lie together in memory.
const MOST_SLOTS: usize = 1 << 22;

/// Inversion of the distribution function, started from a guide table (Chen
/// and Asau, 1974). An alias table is as fast, but one rounding error in the
/// weights can rearrange it, and a change of units would then change the draws.
#[derive(Debug)]
pub struct Sampler {
    cumulative: Vec<f64>,
    guide: Vec<u32>,
}

impl Sampler {
    /// `None` if the weights have no mass.
    pub fn new(mut weights: Vec<f64>) -> Option<Self> {
        before_pass(weights.len());
        let mut total = 0.0;
        for weight in &mut weights {
            total += weight.max(0.0);
            *weight = total;
        }
        if !(total > 0.0 && total.is_finite()) {
            return None;
        }
        // Slots are counted rather than searched for, which needs no branch.
        let slots = weights.len().min(MOST_SLOTS);
        let mut guide = vec![0; slots + 2];
        for weight in &mut weights {
            *weight /= total;
            guide[(*weight * slots as f64) as u32 as usize + 1] += 1;
        }
        let mut before = 0;
        for entry in &mut guide {
            before += *entry;
            *entry = before;
        }
        Some(Self { cumulative: weights, guide })
    }

    /// Overwrites `sites` with `count` draws; `uniforms` is working space.
    pub fn draw(
        &self,
        rng: &mut Stream,
        count: usize,
        uniforms: &mut Vec<f64>,
        sites: &mut Vec<u32>,
    ) {
        let slots = (self.guide.len() - 2) as f64;
        uniforms.clear();
        uniforms.extend((0..count).map(|_| rng.random::<f64>()));
        // Separate passes let the cache misses of a large raster overlap.
        sites.clear();
        sites.extend(uniforms.iter().map(|u| self.guide[(u * slots) as u32 as usize]));
        for (site, &u) in sites.iter_mut().zip(uniforms.iter()) {
            *site += u32::from(self.cumulative[*site as usize] <= u);
        }
        for (site, &u) in sites.iter_mut().zip(uniforms.iter()) {
            while self.cumulative[*site as usize] <= u {
                *site += 1;
            }
        }
    }
}
