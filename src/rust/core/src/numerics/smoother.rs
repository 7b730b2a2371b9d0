//! Gaussian sums between the rows of a covariate table.

use super::bandwidth::Bandwidth;
use super::lattice::{Lattice, BLOCK, CUTOFF};
use super::sparse::SparseBlur;
use super::tree::{self, Tree};
use crate::geometry::table::{range, Table};
use crate::runtime::sort::group_by;
use crate::runtime::threads::Threads;
use crate::{error::ensure_memory, Error, Result};

/// A distance, in standard deviations, across which nothing is smoothed.
const GAP: f64 = 12.0;
/// A lattice of this many nodes takes 800 MB with its working space.
const MAX_NODES: usize = 1 << 25;
/// The most blocks in a sparse filter's plan, which then takes about as much.
const MAX_BLOCKS: usize = 1 << 21;
/// Node spacing in standard deviations, by dimension. Four axes trade a little accuracy for size.
const SPACINGS: [f64; 4] = [0.6, 0.6, 0.6, 0.7];
/// Measured nanoseconds, which choose between a lattice and a tree: to filter a node, to touch
/// one from a row, to enter the tree from a row, and to visit a pair in it.
const NODE_COST: f64 = 2.0;
const TOUCH_COST: f64 = 0.3;
const DESCENT_COST: f64 = 150.0;
const PAIR_COST: f64 = 1.5;
/// The most pairs one sum may visit: some tens of seconds.
const MAX_PAIRS: f64 = 3e10;

/// How many rows a typical sum runs over, and at how many it is read.
#[derive(Debug, Clone, Copy)]
pub struct Workload {
    pub sources: usize,
    pub targets: usize,
}

/// Computes sums of phi(W (z - z_i)) w_i, where phi is the standard normal
/// density and W whitens the bandwidth. Times [`Bandwidth::height`] that is a
/// sum of kernels.
#[derive(Debug)]
pub struct Smoother {
    dim: usize,
    /// Whitened rows: in lattice units, or in standard deviations for a tree.
    coordinates: Vec<f64>,
    lattice: Option<Lattice>,
    sparse: Option<SparseBlur>,
    rows: usize,
    /// On a circle a row also counts whole turns away. These copies follow the rows in
    /// `coordinates`, and are listed by the row that they are of.
    copies: Option<(Vec<usize>, Vec<u32>)>,
}

/// One sum, ready to be read. Reusing it avoids allocation.
#[derive(Debug, Default)]
pub struct Field {
    nodes: Vec<f64>,
    spare: Vec<f64>,
    blocks: [Vec<[f64; BLOCK]>; 2],
    tree: Tree,
}

impl Field {
    /// The spline coefficients, if the smoother has a lattice.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }
}

impl Smoother {
    pub fn new(table: &Table, bandwidth: &Bandwidth, work: Workload) -> Result<Self> {
        let dim = table.dim();
        if dim > tree::MAX_DIM || bandwidth.dim() != dim {
            return Err(Error::new("bw", "does not match the number of covariates."));
        }
        let wider = table.with_copies(|axis| CUTOFF * bandwidth.covariance()[(axis, axis)].sqrt());
        let (mut coordinates, extents) = whiten(wider.as_ref().map_or(table, |w| &w.0), bandwidth)?;
        let copies = wider.map(|(_, of)| group_by(table.len(), of.len(), |k| of[k] as usize));
        let spacing = SPACINGS[dim.min(4) - 1];
        // Events crowd into a small part of the bounding box, hence the factor.
        let near = (8.0 * extents.iter().map(|e| (10.0 / e).min(1.0)).product::<f64>()).min(1.0);
        let all_pairs = near * (table.len() as f64).powi(2);
        let (sources, targets) = (work.sources as f64, work.targets as f64);
        let touching = (sources + targets) * TOUCH_COST * 4f64.powi(dim as i32);
        let in_tree = targets * (DESCENT_COST + PAIR_COST * near * sources);
        // The sum over all rows, made once, must not take more than a second in the tree.
        let wins = |filtered: usize| {
            filtered as f64 * NODE_COST + touching < in_tree || all_pairs > MAX_PAIRS / 30.0
        };
        let lattice = Lattice::new(&extents, spacing, MAX_NODES).filter(|_| wins(0));
        let sparse = lattice.as_ref().filter(|_| dim > 2).and_then(|lattice| {
            let budget = (lattice.nodes() * dim / (2 * BLOCK)).min(MAX_BLOCKS);
            SparseBlur::new(lattice, &coordinates, spacing, budget)
        });
        let lattice = lattice.filter(|lattice| {
            wins(sparse.as_ref().map_or(lattice.nodes() * dim, |s| s.blocks() * BLOCK))
        });
        match &lattice {
            Some(lattice) => {
                ensure_memory("bw", 24 * lattice.nodes())?;
                coordinates.iter_mut().for_each(|c| *c *= 1.0 / spacing);
            }
            None if all_pairs > MAX_PAIRS => {
                let cause = "has too many pixels for this many covariates at this bandwidth. \
                             Use fewer pixels (`dimyx`), fewer covariates or a larger `bw`.";
                return Err(Error::new("covariate", cause));
            }
            None => ensure_memory("covariate", 200 * table.len())?,
        }
        Ok(Self {
            dim,
            coordinates,
            sparse: sparse.filter(|_| lattice.is_some()),
            lattice,
            rows: table.len(),
            copies,
        })
    }

    /// The number of nodes and each row's position among them, if the sums are
    /// taken on a one-dimensional lattice.
    pub fn axis(&self) -> Option<(usize, &[f64])> {
        let lattice = self.lattice.as_ref().filter(|_| self.dim == 1)?;
        Some((lattice.nodes(), &self.coordinates[..self.rows]))
    }

    /// Overwrites `field` with the sum over weighted rows.
    pub fn sum(&self, sources: impl Iterator<Item = (usize, f64)>, field: &mut Field) {
        let Some((starts, copies)) = &self.copies else { return self.sum_points(sources, field) };
        let all = |(row, weight): (usize, f64)| {
            let others =
                copies[starts[row]..starts[row + 1]].iter().map(|&k| self.rows + k as usize);
            others.chain([row]).map(move |point| (point, weight))
        };
        self.sum_points(sources.flat_map(all), field);
    }

    fn sum_points(&self, sources: impl Iterator<Item = (usize, f64)>, field: &mut Field) {
        let Some(lattice) = &self.lattice else {
            return field.tree.build(self.dim, &self.coordinates, sources);
        };
        match &self.sparse {
            Some(sparse) if field.nodes.len() >= lattice.nodes() => sparse.clear(&mut field.nodes),
            // Fresh zeros take no memory until they are written to.
            Some(_) => field.nodes = vec![0.0; lattice.nodes()],
            None => {
                field.nodes.clear();
                field.nodes.resize(lattice.nodes(), 0.0);
            }
        }
        lattice.spread(&self.coordinates, sources, &mut field.nodes);
        match &self.sparse {
            Some(sparse) => sparse.blur(&mut field.nodes, &mut field.blocks),
            None => lattice.blur(&mut field.nodes, &mut field.spare),
        }
    }

    pub fn read(&self, field: &Field, targets: impl Iterator<Item = usize>, out: &mut [f64]) {
        match &self.lattice {
            Some(lattice) => lattice.read(&self.coordinates, &field.nodes, targets, out),
            None => field.tree.read(&self.coordinates, targets, out),
        }
    }

    /// The sum over all rows, weighted by `weight`, at every row.
    pub fn everywhere(&self, weight: impl Fn(usize) -> f64, threads: Threads) -> Vec<f64> {
        const CHUNK: usize = 1024;
        let rows = self.rows;
        let mut field = Field::default();
        self.sum((0..rows).map(|site| (site, weight(site))), &mut field);
        let mut out = vec![0.0; rows];
        let effort = if self.lattice.is_some() { 4 } else { rows };
        threads.for_work(rows as f64 * effort as f64).for_chunks(&mut out, CHUNK, || {
            |number, chunk: &mut [f64]| self.read(&field, number * CHUNK.., chunk)
        });
        out
    }
}

/// Maps the rows to where the kernel is a standard normal, with each axis
/// starting at zero, and returns them with the axes' lengths. The levels of a
/// factor are laid side by side along the first axis, too far apart to mix.
fn whiten(table: &Table, bandwidth: &Bandwidth) -> Result<(Vec<f64>, Vec<f64>)> {
    let dim = table.dim();
    let mut coordinates = vec![0.0; table.values().len()];
    let mut extents = Vec::new();
    for axis in 0..dim {
        for (other, &origin) in table.row(0).iter().enumerate().take(axis + 1) {
            let factor = bandwidth.whitening()[(axis, other)];
            for (row, value) in coordinates.chunks_exact_mut(dim).zip(table.column(other)) {
                row[axis] += factor * (value - origin);
            }
        }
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
    if extent < 1000.0 {
        return extent;
    }
    let block = |c: f64| (c / GAP) as u64;
    let mut occupied: Vec<u64> =
        coordinates.chunks_exact(dim).map(|row| block(row[axis])).collect();
    occupied.dedup();
    occupied.sort_unstable();
    occupied.dedup();
    let mut removed = vec![0];
    for pair in occupied.windows(2) {
        removed.push(removed[removed.len() - 1] + (pair[1] - pair[0]).saturating_sub(2));
    }
    for row in coordinates.chunks_exact_mut(dim) {
        row[axis] -= GAP * removed[occupied.partition_point(|&b| b < block(row[axis]))] as f64;
    }
    range(coordinates.chunks_exact(dim).map(|row| row[axis])).1
}
