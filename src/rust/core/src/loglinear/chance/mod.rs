//! Would unrelated maps, as smooth as the covariates, have predicted the events as well?
//!
//! A stack of smooth maps can draw almost any broad pattern, and held-out squares do not prevent
//! that, since a patch spans several. So one quick fit is made to the user's stack and to many
//! stacks like it, all on the same [`coarse`] cells, and their held-out [`scores`] are compared.

pub mod coarse;
pub mod maps;
pub mod scores;

use super::prediction::features::Codes;
use super::screen::{Column, Screen};
use crate::driver::{calibrate::MonteCarlo, statistic::Statistic};
use crate::geometry::domain::Domain;
use crate::runtime::{stream::Seed, threads::Threads};
use crate::Result;
use std::sync::Arc;

pub struct ChanceTest {
    /// The gain, the AUC and the share of the user's stack.
    pub observed: Vec<f64>,
    /// The side of a cell, in pixels.
    pub stride: usize,
    pub driver: MonteCarlo<Codes>,
}

impl ChanceTest {
    /// The share is measured at this `scale`, or at a cell's side if that is longer.
    pub fn new(
        domain: &Domain,
        columns: &[Column],
        scale: f64,
        seed: Seed,
        threads: Threads,
    ) -> Result<Self> {
        let stride = coarse::stride(&domain.grid);
        let (domain, columns) = coarse::coarsened(domain, columns, stride, threads)?;
        let screen = Screen { threads: Threads::ONE, ..Screen::new(domain, columns, threads)? };
        let (scores, codes) = scores::Scores::new(screen, scale)?;
        let null = Arc::new(maps::ChanceMaps::new(&scores.screen, &codes, threads));
        let observed = scores.evaluate(&codes);
        Ok(Self {
            observed,
            stride,
            driver: MonteCarlo { statistic: Arc::new(scores), null, seed },
        })
    }
}
