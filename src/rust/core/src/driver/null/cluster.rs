//! Neyman-Scott processes with a given intensity (Waagepetersen, 2007).

use super::NullModel;
use crate::geometry::{events::Events, grid::Grid, table::range};
use crate::runtime::stream::{poisson, Stream};
use crate::{Error, Result};
use rand::Rng;
use rand_distr::{Distribution, StandardNormal, UnitDisc};
use std::sync::Arc;

/// Standard deviations that all but one in 100,000 offspring stay within, along an axis.
const NORMAL_CUTOFF: f64 = 4.5;
/// The most tiles along a side: enough to isolate a peak, and few enough to loop over.
const MAX_TILES: f64 = 32.0;
/// The most points proposed in a replicate and by one parent: about a second's work.
const MAX_PROPOSALS: f64 = 1e8;
const MAX_OFFSPRING: f64 = 1e7;

/// How offspring lie about their parent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scatter {
    /// Normal, with the scale as standard deviation.
    Thomas,
    /// Uniform in a disc, with the scale as radius.
    Matern,
}

/// A rectangle of parents, and the most intensity that their offspring can meet.
struct Tile {
    corner: [f64; 2],
    ceiling: f64,
}

/// A stationary cluster process, thinned to the intensity. Each tile has its
/// own ceiling, so a sharp peak in one place does not slow the rest.
pub struct ClusterNull {
    grid: Arc<Grid>,
    intensity: Vec<f64>,
    scatter: Scatter,
    /// Parents per pixel.
    kappa: f64,
    /// The scale in pixels, along each axis.
    scale: [f64; 2],
    tile: [f64; 2],
    tiles: Vec<Tile>,
}

impl ClusterNull {
    /// `kappa` and `scale` are in the units of the grid's step.
    pub fn new(
        grid: Arc<Grid>,
        mut intensity: Vec<f64>,
        scatter: Scatter,
        kappa: f64,
        scale: f64,
    ) -> Result<Self> {
        let step = grid.step();
        let (kappa, scale) = (kappa * step[0] * step[1], step.map(|s| scale / s));
        let covered: f64 =
            intensity.iter().enumerate().map(|(site, v)| v * grid.coverage(site)).sum();
        let correction = intensity.iter().sum::<f64>() / covered.max(f64::MIN_POSITIVE);
        // A point that falls in a pixel is offered to one of its pieces, by their shares.
        for (site, value) in intensity.iter_mut().enumerate() {
            *value *= correction * grid.filled(site) / grid.share(site);
        }
        // Offspring stay within one tile of their parent's.
        let cutoff = if scatter == Scatter::Thomas { NORMAL_CUTOFF } else { 1.0 };
        let tile =
            [0, 1].map(|a| (cutoff * scale[a]).max(grid.shape()[a] as f64 / MAX_TILES).ceil());
        let tiles = tiles(&grid, &intensity, tile);
        let proposals: f64 = tiles.iter().map(|t| t.ceiling * tile[0] * tile[1]).sum();
        let per_parent = range(intensity.iter().copied()).1 / kappa;
        let feasible = proposals < MAX_PROPOSALS && per_parent < MAX_OFFSPRING && kappa.is_finite();
        if !feasible {
            let cause = "has fitted clusters too large to simulate in this window. \
                         The pattern may have a trend rather than clusters.";
            return Err(Error::new("clusters", cause));
        }
        Ok(Self { grid, intensity, scatter, kappa, scale, tile, tiles })
    }

    fn offspring(&self, parent: [f64; 2], rng: &mut Stream) -> [f64; 2] {
        let offset: [f64; 2] = match self.scatter {
            Scatter::Thomas => [StandardNormal.sample(rng), StandardNormal.sample(rng)],
            Scatter::Matern => UnitDisc.sample(rng),
        };
        [0, 1].map(|a| parent[a] + self.scale[a] * offset[a])
    }
}

/// Tiles over the grid and one beyond it, less those that reach no intensity.
fn tiles(grid: &Grid, intensity: &[f64], tile: [f64; 2]) -> Vec<Tile> {
    let [columns, rows] = [0, 1].map(|a| (grid.shape()[a] as f64 / tile[a]).ceil() as usize + 4);
    let mut peaks = vec![vec![0.0_f64; rows]; columns];
    for (site, &value) in intensity.iter().enumerate() {
        let centre = grid.centre(site);
        let peak =
            &mut peaks[(centre[0] / tile[0]) as usize + 2][(centre[1] / tile[1]) as usize + 2];
        *peak = peak.max(value);
    }
    let around = |column: usize, row: usize| Tile {
        corner: [(column as f64 - 1.0) * tile[0], (row as f64 - 1.0) * tile[1]],
        ceiling: range(
            peaks[column..column + 3].iter().flat_map(|peaks| &peaks[row..row + 3]).copied(),
        )
        .1,
    };
    let all = (0..columns - 2).flat_map(|column| (0..rows - 2).map(move |row| around(column, row)));
    all.filter(|tile| tile.ceiling > 0.0).collect()
}

impl NullModel<Events> for ClusterNull {
    fn draw(&self, rng: &mut Stream, events: &mut Events) {
        events.clear();
        for tile in &self.tiles {
            // Only parents with offspring are drawn, which bounds the work when kappa is large.
            let mean = tile.ceiling / self.kappa;
            let fertile = -(-mean).exp_m1();
            for _ in 0..poisson(self.kappa * self.tile[0] * self.tile[1] * fertile, rng) {
                let parent = [0, 1].map(|a| tile.corner[a] + self.tile[a] * rng.random::<f64>());
                let first_arrival = -(-fertile * rng.random::<f64>()).ln_1p();
                for _ in 0..=poisson(mean - first_arrival, rng) {
                    let point = self.offspring(parent, rng);
                    let threshold = tile.ceiling * rng.random::<f64>();
                    let piece = |site| match self.grid.shares() {
                        Some(_) => self.grid.piece_at(site, rng.random()),
                        None => site,
                    };
                    let site = self.grid.site_at(point).map(piece);
                    if let Some(site) = site.filter(|&site| threshold < self.intensity[site]) {
                        events.sites.push(site as u32);
                        events.x.push(point[0]);
                        events.y.push(point[1]);
                    }
                }
            }
        }
    }
}
