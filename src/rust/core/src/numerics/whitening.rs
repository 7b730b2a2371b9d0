//! A covariate table in the coordinates of its kernel.

use super::bandwidth::Bandwidth;
use crate::geometry::table::{range, Table};
use crate::runtime::interrupt::before_pass;
use crate::{Error, Result};

/// A distance, in standard deviations, across which nothing is smoothed.
const GAP: f64 = 12.0;
/// An axis longer than this, in standard deviations, is searched for such gaps.
pub const LONG: f64 = 1000.0;

/// Maps the rows to where the kernel is a standard normal, with each axis
/// starting at zero, and returns them with the axes' lengths. The levels of a
/// factor are laid side by side along the first axis, too far apart to mix.
pub fn whiten(table: &Table, bandwidth: &Bandwidth) -> Result<(Vec<f64>, Vec<f64>)> {
    let dim = table.dim();
    let mut coordinates = vec![0.0; table.values().len()];
    let mut extents = Vec::new();
    for axis in 0..dim {
        for (other, &origin) in table.values().iter().enumerate().take(axis + 1) {
            before_pass(table.len());
            let factor = bandwidth.whitening()[(axis, other)];
            for (row, value) in coordinates.chunks_exact_mut(dim).zip(table.column(other)) {
                row[axis] += factor * (value - origin);
            }
        }
        before_pass(table.len());
        let (low, high) = range(coordinates.chunks_exact(dim).map(|row| row[axis]));
        let resolved = high - low < 1e13;
        if !resolved {
            let cause = "is too small beside the covariate's range. \
                         Set any no-data code to NA, transform the covariate or use a larger value.";
            return Err(Error::new("bw", cause));
        }
        coordinates.chunks_exact_mut(dim).for_each(|row| row[axis] -= low);
        let mut extent = close_gaps(&mut coordinates, dim, axis, high - low);
        if let (0, Some(levels)) = (axis, table.levels()) {
            for (row, &level) in coordinates.chunks_exact_mut(dim).zip(levels) {
                row[0] += f64::from(level) * (extent + GAP);
            }
            let end = range(coordinates.iter().step_by(dim).copied()).1;
            extent = close_gaps(&mut coordinates, dim, 0, end);
        }
        extents.push(extent);
    }
    Ok((coordinates, extents))
}

/// Shortens the empty stretches of a long axis, so that outliers or a few
/// distinct values do not inflate the lattice. Returns the new length.
fn close_gaps(coordinates: &mut [f64], dim: usize, axis: usize, extent: f64) -> f64 {
    if extent < LONG {
        return extent;
    }
    let block = |c: f64| (c / GAP) as u64;
    let mut occupied: Vec<u64> =
        coordinates.chunks_exact(dim).map(|row| block(row[axis])).collect();
    occupied.dedup();
    occupied.sort_unstable();
    occupied.dedup();
    before_pass(coordinates.len());
    let mut removed = vec![0];
    for pair in occupied.windows(2) {
        removed.push(removed[removed.len() - 1] + (pair[1] - pair[0]).saturating_sub(2));
    }
    for row in coordinates.chunks_exact_mut(dim) {
        row[axis] -= GAP * removed[occupied.partition_point(|&b| b < block(row[axis]))] as f64;
    }
    range(coordinates.chunks_exact(dim).map(|row| row[axis])).1
}
