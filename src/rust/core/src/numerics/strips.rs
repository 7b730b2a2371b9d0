//! A [`Plane`] that holds a batch of surfaces, visited in short strips of pixels.
//!
//! A strip is part of a column. The next lies beside it, where smooth covariates have nearly the
//! same values, so what one strip has read of their lattice is still in the cache for the next.

use super::{lattice::spline, plane::Plane};
use crate::geometry::grid::{Block, Grid};
use crate::runtime::{interrupt::checked, lanes::Lanes};
use std::ops::Range;

/// The most sites in a strip.
pub const HEIGHT: usize = 64;

pub struct Strip {
    column: usize,
    pub sites: Range<usize>,
}

/// Strips that cover a block.
pub fn strips<'a>(grid: &'a Grid, block: &'a Block) -> impl Iterator<Item = Strip> + 'a {
    let band = move |skipped: usize| {
        block.columns.clone().map(move |column| {
            let Range { start, end } = grid.column(column);
            Strip { column, sites: start + skipped..end.min(start + skipped + HEIGHT) }
        })
    };
    let tallest = block.columns.clone().map(|column| grid.column(column).len()).max().unwrap_or(0);
    let all = (0..tallest).step_by(HEIGHT).flat_map(band);
    checked(all.filter(|strip| !strip.sites.is_empty()), 1024)
}

impl Strip {
    /// The nodes that the strip touches along a line of the plane.
    #[inline(always)]
    fn span(&self, plane: &Plane) -> Range<usize> {
        let height = plane.heights(self.column);
        spline(height(self.sites.start)).0..spline(height(self.sites.end - 1)).0 + 4
    }

    /// Overwrites `out` with the surfaces' values. `line` is room for a line of the plane.
    #[inline(always)]
    pub fn read(&self, plane: &Plane, nodes: &[Lanes], line: &mut [Lanes], out: &mut [Lanes]) {
        let (height, (first, factors)) =
            (plane.heights(self.column), plane.column_spline(self.column));
        for node in self.span(plane) {
            let mut sum = Lanes::default();
            for (k, &factor) in factors.iter().enumerate() {
                sum = sum.plus(factor as f32, &nodes[(first + k) * plane.line() + node]);
            }
            line[node] = sum;
        }
        for (value, site) in out.iter_mut().zip(self.sites.clone()) {
            let (node, weights) = spline(height(site));
            *value = Lanes::combine(&weights, &line[node..]);
        }
    }

    /// Adds the `values` to the surfaces, at the centres of the pixels.
    #[inline(always)]
    pub fn add(&self, plane: &Plane, values: &[Lanes], line: &mut [Lanes], nodes: &mut [Lanes]) {
        let (height, (first, factors)) =
            (plane.heights(self.column), plane.column_spline(self.column));
        line[self.span(plane)].fill(Lanes::default());
        for (value, site) in values.iter().zip(self.sites.clone()) {
            let (node, weights) = spline(height(site));
            for (sum, weight) in line[node..node + 4].iter_mut().zip(weights) {
                *sum = sum.plus(weight as f32, value);
            }
        }
        for node in self.span(plane) {
            for (k, &factor) in factors.iter().enumerate() {
                let sum = &mut nodes[(first + k) * plane.line() + node];
                *sum = sum.plus(factor as f32, &line[node]);
            }
        }
    }
}
