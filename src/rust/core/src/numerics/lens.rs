//! Values at the sites, seen through a Gaussian kernel at the nodes of a lattice on the ground.
//!
//! Nodes are one standard deviation apart. The inner product of two such views is then the double
//! sum of the values against the kernel convolved with itself and scaled to a peak of one, to
//! about one part in a thousand.

use crate::geometry::grid::Grid;
use crate::runtime::interrupt::checked;
use crate::runtime::simd::{add_scaled, array_of, exp, lanes, lanes_mut, vectorised};
use crate::{error::ensure_memory, Result};
use std::ops::Range;

const TAPS: usize = 8;
/// Nodes before the first pixel.
const LEAD: f64 = 3.0;

/// The first node that a column or a row of pixels reaches, and its weights from there.
type Taps = (usize, [f64; TAPS]);

#[derive(Clone)]
pub struct Lens<'a> {
    grid: &'a Grid,
    blocks: Range<usize>,
    pub scale: f64,
    pub shape: [usize; 2],
    /// The blocks' bounds on the ground, and the distance between nodes, in pixels.
    bounds: [[f64; 2]; 2],
    spacing: [f64; 2],
    /// For each block, along each axis.
    taps: Vec<[Vec<Taps>; 2]>,
}

impl<'a> Lens<'a> {
    /// One lattice for these blocks. The `scale` is in the units of the grid's step.
    pub fn new(grid: &'a Grid, blocks: Range<usize>, scale: f64) -> Result<Self> {
        let (own, spacing) = (&grid.blocks()[blocks.clone()], grid.step().map(|step| scale / step));
        let bounds = [0, 1].map(|a| {
            own.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], block| {
                [low.min(block.ground[a]), high.max(block.ground[a] + block.shape()[a] as f64)]
            })
        });
        let shape = [0, 1].map(|a| ((bounds[a][1] - bounds[a][0]) / spacing[a]) as usize + TAPS);
        ensure_memory("scales", shape[0].saturating_mul(shape[1]).saturating_mul(120))?;
        let taps = |a: usize, ground: f64| {
            let at = (ground - bounds[a][0]) / spacing[a];
            let weights: [f64; TAPS] =
                array_of(|k| exp(-0.5 * (k as f64 - LEAD - at.fract()).powi(2)));
            let length = weights.iter().map(|w| w * w).sum::<f64>().sqrt();
            (at as usize, weights.map(|w| w / length))
        };
        let taps = own.iter().map(|block| {
            [0, 1].map(|a| {
                (0..block.shape()[a]).map(|k| taps(a, block.ground[a] + k as f64 + 0.5)).collect()
            })
        });
        Ok(Self { grid, blocks, scale, shape, bounds, spacing, taps: taps.collect() })
    }

    /// The lens that turns variances at the sites into those of the view.
    pub fn squared(&self) -> Self {
        let mut lens = self.clone();
        lens.taps.iter_mut().flatten().flatten().for_each(|(_, taps)| *taps = taps.map(|w| w * w));
        lens
    }

    pub fn nodes(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    /// Where a node lies on the ground, in the units of the step; or the nearest place in bounds.
    pub fn place(&self, node: usize) -> [f64; 2] {
        let at = [node / self.shape[1], node % self.shape[1]];
        [0, 1].map(|a| {
            let ([low, high], offset) = (self.bounds[a], (at[a] as f64 - LEAD) * self.spacing[a]);
            (low + offset).clamp(low + 0.5, high - 0.5) * self.grid.step()[a]
        })
    }

    /// The view of a value at every site of a block.
    pub fn view(&self, block: usize, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let ([across, up], height) = (&self.taps[block - self.blocks.start], self.shape[1]);
        let (mut nodes, mut line) = (vec![0.0; self.nodes()], vec![0.0; height]);
        let columns = self.grid.blocks()[block].columns.clone();
        vectorised(
            #[inline(always)]
            || {
                for (column, (first, factors)) in checked(columns.zip(across), 256) {
                    line.fill(0.0);
                    // Neighbouring pixels share their nodes, so sum them in registers.
                    let (mut current, mut sum) = (0, [0.0; TAPS]);
                    for (site, row) in self.grid.column(column).zip(self.grid.rows(column)) {
                        let (node, weights) = &up[row as usize];
                        if *node != current {
                            add_scaled(lanes_mut(&mut line, current), 1.0, &sum);
                            (current, sum) = (*node, [0.0; TAPS]);
                        }
                        add_scaled(&mut sum, value(site), weights);
                    }
                    add_scaled(lanes_mut(&mut line, current), 1.0, &sum);
                    for (own, factor) in
                        nodes[first * height..].chunks_exact_mut(height).zip(factors)
                    {
                        own.iter_mut().zip(&line).for_each(|(node, v)| *node += factor * v);
                    }
                }
            },
        );
        nodes
    }

    fn taps_at(&self, site: usize) -> [&Taps; 2] {
        let [column, row] = self.grid.cell(site).map(|k| k as usize);
        let block = self.grid.block_at(column as f64);
        let [across, up] = &self.taps[block - self.blocks.start];
        [&across[column - self.grid.blocks()[block].columns.start], &up[row]]
    }

    /// Adds the view of one event at each of these sites.
    pub fn add_events(&self, sites: &[u32], nodes: &mut [f64]) {
        for &site in checked(sites.iter(), 1 << 16) {
            let [(column, factors), (row, weights)] = self.taps_at(site as usize);
            for (k, &factor) in factors.iter().enumerate() {
                add_scaled(lanes_mut(nodes, (column + k) * self.shape[1] + row), factor, weights);
            }
        }
    }

    /// Values at the nodes, interpolated between the four around a site.
    pub fn at_site(&self, nodes: &[f64], site: usize) -> f64 {
        let ground = self.grid.on_ground(site).1;
        let [x, y] = [0, 1].map(|a| (ground[a] - self.bounds[a][0]) / self.spacing[a] + LEAD);
        let up = |column: usize| {
            let [below, above] = lanes(nodes, column * self.shape[1] + y as usize);
            below + y.fract() * (above - below)
        };
        up(x as usize) + x.fract() * (up(x as usize + 1) - up(x as usize))
    }
}
