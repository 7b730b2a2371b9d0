//! Gaussian sums over locations.

use super::bandwidth::Bandwidth;
use super::lattice::{combine, spline, Lattice, CUTOFF};
use crate::geometry::grid::{Block, Grid};
use crate::runtime::interrupt::checked;
use crate::runtime::simd::{add_scaled, lanes, lanes_mut, vectorised, LANES};
use crate::{error::ensure_memory, Error, Result};
use std::sync::Arc;

/// In standard deviations. A single value is then right to about 1 % of the peak,
/// and the errors average out of an integral.
const SPACING: f64 = 0.7;
/// The nodes that the filter reaches at that spacing. Each line ends in as many zeros, so that
/// the nodes can be filtered as one long line.
pub const RADIUS: usize = 5;
/// An event at the coast may lie a pixel outside the raster.
const MARGIN: f64 = 2.0;

/// A lattice over a grid, sheared so that the kernel is a standard normal. The
/// shear keeps each column of pixels on one line of the lattice, so work per
/// pixel is one-dimensional. Sums are of the standard normal density; the edge
/// correction cancels its scale.
#[derive(Debug, Clone)]
pub struct Plane {
    grid: Arc<Grid>,
    lattice: Lattice,
    /// The lattice coordinates are u = u0 + along x and v = v0 + shear x + up y.
    along: f64,
    shear: f64,
    up: f64,
    /// u0 and v0 of each block. Blocks lie along u, too far apart to mix.
    origins: Vec<[f64; 2]>,
}

/// Spline coefficients on a [`Plane`], with room to filter them.
#[derive(Debug, Default)]
pub struct Surface {
    pub nodes: Vec<f64>,
    spare: Vec<f64>,
}

impl Plane {
    pub fn new(grid: Arc<Grid>, bandwidth: &Bandwidth) -> Result<Self> {
        Self::with_spacing(grid, bandwidth, SPACING)
    }

    pub fn with_spacing(grid: Arc<Grid>, bandwidth: &Bandwidth, spacing: f64) -> Result<Self> {
        let w = bandwidth.whitening();
        let widths = || grid.blocks().iter().map(|block| block.columns.len() as f64 + 2.0 * MARGIN);
        let (width, height) = (widths().fold(0.0, f64::max), grid.shape()[1] as f64 + 2.0 * MARGIN);
        let gap = CUTOFF + 4.0 * spacing;
        let length = w[(0, 0)] * widths().sum::<f64>() + gap * (grid.blocks().len() - 1) as f64;
        let extents =
            [length, w[(1, 0)].abs() * width + w[(1, 1)] * height + RADIUS as f64 * spacing];
        let lattice = Lattice::new(&extents, spacing, 1 << 24).ok_or_else(|| {
            let cause = "is too small or too thin for this window. The events may lie nearly on a \
                         line or in one spot; use a larger value or a smaller window.";
            Error::new("varcov", cause)
        })?;
        ensure_memory("varcov", 48 * lattice.nodes())?;
        let (along, shear, up) = (w[(0, 0)] / spacing, w[(1, 0)] / spacing, w[(1, 1)] / spacing);
        let (mut start, bottom) =
            (along * MARGIN, (shear + up) * MARGIN - (shear * width).min(0.0));
        let origin = |(block, width): (&Block, f64)| {
            let first = block.columns.start as f64;
            let origin = [start - along * first, bottom - shear * first];
            start += along * width + gap / spacing;
            origin
        };
        let origins = grid.blocks().iter().zip(widths()).map(origin).collect();
        Ok(Self { grid, lattice, along, shear, up, origins })
    }

    pub fn grid(&self) -> &Arc<Grid> {
        &self.grid
    }

    /// The number of nodes on one line of the lattice.
    pub fn line(&self) -> usize {
        self.lattice.shape()[1]
    }

    pub fn taps(&self) -> &[f64] {
        self.lattice.taps()
    }

    /// The number of nodes, rounded up to whole vectors.
    pub fn nodes(&self) -> usize {
        self.lattice.nodes().next_multiple_of(LANES)
    }

    #[inline(always)]
    fn locate(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let [u, v] = self.origins[self.grid.block_at(x)];
        [u + self.along * x, v + self.shear * x + self.up * y]
    }

    /// Sets a surface to zero. It is padded so that every node has all its
    /// later neighbours.
    pub fn clear(&self, surface: &mut Surface) {
        surface.nodes.clear();
        surface.nodes.resize(self.nodes() + 3 * self.line() + 3, 0.0);
    }

    pub fn add_points(&self, points: impl Iterator<Item = ([f64; 2], f64)>, surface: &mut Surface) {
        vectorised(
            #[inline(always)]
            || {
                let located = points.map(
                    #[inline(always)]
                    |(point, weight)| (self.locate(point), weight),
                );
                self.lattice.spread_points::<2, 4>(located, &mut surface.nodes);
            },
        );
    }

    /// Adds events that all have the same weight.
    pub fn add_events(&self, x: &[f64], y: &[f64], weight: f64, surface: &mut Surface) {
        self.add_points(x.iter().zip(y).map(|(&x, &y)| ([x, y], weight)), surface);
    }

    /// Adds a weight at the centre of every site.
    pub fn add_pixels(&self, weight: impl Fn(usize) -> f64, surface: &mut Surface) {
        let line = self.line();
        let Surface { nodes, spare } = surface;
        vectorised(
            #[inline(always)]
            || {
                for column in checked(0..self.grid.shape()[0], 256) {
                    spare.clear();
                    spare.resize(line, 0.0);
                    // Neighbouring pixels share their nodes, so sum them in registers.
                    let (mut current, mut sum) = (0, [0.0; 4]);
                    for (site, height) in self.column_heights(column) {
                        let (node, weights) = spline(height);
                        if node != current {
                            add_scaled(lanes_mut(spare, current), 1.0, &sum);
                            (current, sum) = (node, [0.0; 4]);
                        }
                        add_scaled(&mut sum, weight(site), &weights);
                    }
                    add_scaled(lanes_mut(spare, current), 1.0, &sum);
                    let (first, factors) = self.column_spline(column);
                    for (row, factor) in nodes[first * line..].chunks_exact_mut(line).zip(factors) {
                        row.iter_mut().zip(spare.iter()).for_each(|(node, v)| *node += factor * v);
                    }
                }
            },
        );
    }

    /// The first line of the lattice that a column of pixels touches, and the
    /// weights of the four lines.
    #[inline(always)]
    pub fn column_spline(&self, column: usize) -> (usize, [f64; 4]) {
        spline(self.locate([column as f64 + 0.5, 0.0])[0])
    }

    /// The sites of a column, and where each lies along the lattice's lines.
    #[inline(always)]
    pub fn column_heights(&self, column: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let (base, up) = (self.locate([column as f64 + 0.5, 0.0])[1], self.up);
        let height = move |row: u32| base + up * (f64::from(row as i32) + 0.5);
        self.grid.column(column).zip(self.grid.rows(column).map(height))
    }

    /// The same for any one site of the column.
    #[inline(always)]
    pub fn heights(&self, column: usize) -> impl Fn(usize) -> f64 + '_ {
        let base = self.locate([column as f64 + 0.5, 0.0])[1];
        #[inline(always)]
        move |site| base + self.up * self.grid.centre(site)[1]
    }

    pub fn blur(&self, surface: &mut Surface) {
        self.lattice.blur(&mut surface.nodes, &mut surface.spare);
    }

    /// The kernel sum of a weight at every site.
    pub fn smooth_pixels(&self, weight: impl Fn(usize) -> f64, surface: &mut Surface) {
        self.clear(surface);
        self.add_pixels(weight, surface);
        self.blur(surface);
    }

    #[inline(always)]
    pub fn at_site(&self, surface: &Surface, site: usize) -> f64 {
        self.lattice.read_point::<2, 4>(&self.locate(self.grid.centre(site)), &surface.nodes)
    }

    /// Calls `visit` with each site, in order, and the surface's value there,
    /// and sums what it returns.
    pub fn sum_pixels(
        &self,
        surface: &mut Surface,
        mut visit: impl FnMut(usize, f64) -> f64,
    ) -> f64 {
        let line = self.line();
        let Surface { nodes, spare } = surface;
        vectorised(
            #[inline(always)]
            || {
                let mut total = 0.0;
                for column in checked(0..self.grid.shape()[0], 256) {
                    spare.clear();
                    spare.resize(line, 0.0);
                    let (first, factors) = self.column_spline(column);
                    for (row, factor) in nodes[first * line..].chunks_exact(line).zip(factors) {
                        spare.iter_mut().zip(row).for_each(|(v, node)| *v += factor * node);
                    }
                    for (site, height) in self.column_heights(column) {
                        let (node, weights) = spline(height);
                        total += visit(site, combine(&weights, lanes(spare, node)));
                    }
                }
                total
            },
        )
    }

    /// A function of the site and the surface's value, at every site.
    pub fn map_pixels(
        &self,
        surface: &mut Surface,
        map: impl Fn(usize, f64) -> f64,
        out: &mut Vec<f64>,
    ) {
        out.resize(self.grid.len(), 0.0);
        self.sum_pixels(surface, |site, value| {
            out[site] = map(site, value);
            0.0
        });
    }
}
