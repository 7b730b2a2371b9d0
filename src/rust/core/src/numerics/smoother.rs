//! Gaussian sums between the rows of a covariate table.

use super::bandwidth::Bandwidth;
use super::lattice::{Lattice, CUTOFF, TILE};
use super::matrix::{KernelMatrix, Layout};
use super::sparse::SparseBlur;
use super::tree::{self, Tree};
use super::whitening::{whiten, LONG};
use crate::geometry::table::{range, Table, Values};
use crate::runtime::interrupt::before_pass;
use crate::runtime::threads::Threads;
use crate::runtime::{interrupt::checked, lanes::Lanes, simd::vectorised, sort::group_by};
use crate::{error::ensure_memory, Error, Result};
use std::ops::Range;
use std::sync::Arc;

/// A lattice of this many nodes takes 800 MB with its working space.
const MAX_NODES: usize = 1 << 25;
/// The most blocks in a sparse filter's plan, which then takes about as much.
const MAX_BLOCKS: usize = 1 << 21;
/// Node spacing in standard deviations, by dimension. Four axes trade a little accuracy for size.
const SPACINGS: [f64; 4] = [0.6, 0.6, 0.6, 0.7];
/// Measured nanoseconds, which choose how to sum: to filter a node, to touch one from a row, to
/// enter the tree from a row, to visit a pair in it, and to add an entry of a stored matrix.
const NODE_COST: f64 = 2.0;
const TOUCH_COST: f64 = 0.3;
const DESCENT_COST: f64 = 150.0;
const PAIR_COST: f64 = 1.5;
const ENTRY_COST: f64 = 3.0;
/// The most pairs one sum may visit: some tens of seconds.
const MAX_PAIRS: f64 = 3e10;

/// How many rows a typical sum runs over, and at how many it is read.
#[derive(Debug, Clone, Copy)]
pub struct Workload {
    pub sources: usize,
    pub targets: usize,
}

impl Workload {
    pub fn all(table: &Table) -> Self {
        Self { sources: table.len(), targets: table.len() }
    }
}

/// Computes sums of phi(W (z - z_i)) w_i, where phi is the standard normal
/// density and W whitens the bandwidth. Times [`Bandwidth::height`] that is a
/// sum of kernels.
pub struct Smoother {
    form: Form,
    rows: usize,
    /// On a circle a row also counts whole turns away. These copies are points after the rows,
    /// and are listed by the row that they are of.
    copies: Option<(Vec<usize>, Vec<u32>)>,
}

/// How sums are taken. Coordinates are whitened: in nodes for a lattice, and in standard
/// deviations for a tree.
enum Form {
    Line(Lattice, Line),
    Lattice { lattice: Lattice, sparse: Option<SparseBlur>, coordinates: Vec<f64> },
    Tree { dim: usize, coordinates: Vec<f64>, all_pairs: f64 },
    Matrix(KernelMatrix),
}

/// The rows' positions among the nodes of one axis. They are computed from the table's own
/// values where they can be, so that a large raster is not held twice.
pub struct Line {
    values: Values,
    origin: f64,
    scale: f64,
}

impl Line {
    #[inline(always)]
    pub fn positions(&self) -> impl Fn(usize) -> f64 + Sync + '_ {
        let values = (*self.values).as_ref();
        #[inline(always)]
        move |row| (values[row] - self.origin) * self.scale
    }
}

/// One sum, ready to be read. Reusing it avoids allocation.
#[derive(Debug, Default)]
pub struct Field {
    nodes: Vec<f64>,
    spare: Vec<f64>,
    blocks: [Vec<[f64; TILE]>; 2],
    tree: Tree,
}

impl Field {
    /// The spline coefficients, if the smoother has a lattice.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }
}

impl Form {
    /// For one covariate that needs no gap closed and no levels kept apart.
    fn plain(table: &Table, bandwidth: &Bandwidth, work: Workload) -> Option<Self> {
        let simple = table.dim() == 1 && table.levels().is_none();
        let (origin, end) = simple.then(|| range(table.column(0)))?;
        let extents = [(end - origin) * bandwidth.height()];
        let lattice =
            Lattice::new(&extents, SPACINGS[0], MAX_NODES).filter(|_| extents[0] < LONG)?;
        let line = Line {
            values: table.shared().clone(),
            origin,
            scale: bandwidth.height() / SPACINGS[0],
        };
        Costs::new(&extents, table.len(), work)
            .lattice_wins(lattice.nodes())
            .then_some(Self::Line(lattice, line))
    }

    fn whitened(
        table: &Table,
        bandwidth: &Bandwidth,
        work: Workload,
        storing: Option<Threads>,
    ) -> Result<Self> {
        let (dim, (mut coordinates, extents)) = (table.dim(), whiten(table, bandwidth)?);
        let (spacing, costs) = (SPACINGS[dim.min(4) - 1], Costs::new(&extents, table.len(), work));
        let lattice = Lattice::new(&extents, spacing, MAX_NODES).filter(|_| costs.lattice_wins(0));
        if let Some(threads) = storing.filter(|_| dim > 2) {
            // A sparse filter visits about a quarter of the nodes.
            let rival =
                lattice.as_ref().map_or(f64::INFINITY, |l| costs.on_lattice(l.nodes() * dim / 4));
            let quicker = |layout: &Layout| {
                work.sources.min(table.len()) as f64 * layout.entries * ENTRY_COST < rival
            };
            if let Some(layout) = Layout::new(dim, &coordinates).filter(quicker) {
                return Ok(Self::Matrix(KernelMatrix::new(&layout, threads)));
            }
        }
        let sparse = lattice.as_ref().filter(|_| dim > 2).and_then(|lattice| {
            let budget = (lattice.nodes() * dim / (2 * TILE)).min(MAX_BLOCKS);
            SparseBlur::new(lattice, &coordinates, spacing, budget)
        });
        let filtered =
            |lattice: &Lattice| sparse.as_ref().map_or(lattice.nodes() * dim, |s| s.tiles() * TILE);
        let Some(lattice) = lattice.filter(|lattice| costs.lattice_wins(filtered(lattice))) else {
            ensure_memory("covariate", 200 * table.len())?;
            return Ok(Self::Tree { dim, coordinates, all_pairs: costs.all_pairs });
        };
        ensure_memory("bw", 24 * lattice.nodes())?;
        coordinates.iter_mut().for_each(|c| *c *= 1.0 / spacing);
        Ok(match dim {
            1 => {
                Self::Line(lattice, Line { values: Arc::new(coordinates), origin: 0.0, scale: 1.0 })
            }
            _ => Self::Lattice { lattice, sparse, coordinates },
        })
    }
}

/// What one sum would take, in nanoseconds, and the pairs in a sum over all rows.
struct Costs {
    touching: f64,
    in_tree: f64,
    all_pairs: f64,
}

impl Costs {
    fn new(extents: &[f64], rows: usize, work: Workload) -> Self {
        // Events crowd into a small part of the bounding box, hence the factor.
        let near = (8.0 * extents.iter().map(|e| (10.0 / e).min(1.0)).product::<f64>()).min(1.0);
        let (sources, targets) = (work.sources as f64, work.targets as f64);
        Self {
            touching: (sources + targets) * TOUCH_COST * 4f64.powi(extents.len() as i32),
            in_tree: targets * (DESCENT_COST + PAIR_COST * near * sources),
            all_pairs: near * (rows as f64).powi(2),
        }
    }

    fn on_lattice(&self, filtered: usize) -> f64 {
        filtered as f64 * NODE_COST + self.touching
    }

    /// The sum over all rows, made once, must not take more than a second in the tree.
    fn lattice_wins(&self, filtered: usize) -> bool {
        self.on_lattice(filtered) < self.in_tree || self.all_pairs > MAX_PAIRS / 30.0
    }
}

impl Smoother {
    pub fn new(table: &Table, bandwidth: &Bandwidth, work: Workload) -> Result<Self> {
        Self::unlimited(table, bandwidth, work, None)?.limited()
    }

    /// For a sum over all rows that is read at all of them.
    pub fn over_all(table: &Table, bandwidth: &Bandwidth) -> Result<Self> {
        Self::new(table, bandwidth, Workload::all(table))
    }

    /// Refuses a smoother whose sum over all rows, read at all of them, would take too long.
    pub fn limited(self) -> Result<Self> {
        if matches!(self.form, Form::Tree { all_pairs, .. } if all_pairs > MAX_PAIRS) {
            let cause = "has too many pixels for this many covariates at this bandwidth. \
                         Use fewer pixels (`dimyx`), fewer covariates or a larger `bw`.";
            return Err(Error::new("covariate", cause));
        }
        Ok(self)
    }

    /// With threads for `storing`, there will be so many sums that it may pay to store the kernel.
    pub fn unlimited(
        table: &Table,
        bandwidth: &Bandwidth,
        work: Workload,
        storing: Option<Threads>,
    ) -> Result<Self> {
        if table.dim() > tree::MAX_DIM || bandwidth.dim() != table.dim() {
            return Err(Error::new("bw", "does not match the number of covariates."));
        }
        let wider = table.with_copies(|axis| CUTOFF * bandwidth.covariance()[(axis, axis)].sqrt());
        let points = wider.as_ref().map_or(table, |wider| &wider.0);
        let form = Form::plain(points, bandwidth, work)
            .map_or_else(|| Form::whitened(points, bandwidth, work, storing), Ok)?;
        let copies = wider.map(|(_, of)| group_by(table.len(), of.len(), |k| of[k] as usize));
        Ok(Self { form, rows: table.len(), copies })
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of nodes and the rows' positions among them, if the sums are
    /// taken on a one-dimensional lattice.
    pub fn axis(&self) -> Option<(usize, &Line)> {
        let Form::Line(lattice, line) = &self.form else { return None };
        Some((lattice.nodes(), line))
    }

    /// Are the sums taken point by point, so that reading one costs as much as its neighbours?
    pub fn is_tree(&self) -> bool {
        matches!(self.form, Form::Tree { .. })
    }

    /// The lattice on which the sums are taken, if they are.
    pub fn lattice(&self) -> Option<&Lattice> {
        match &self.form {
            Form::Line(lattice, _) | Form::Lattice { lattice, .. } => Some(lattice),
            Form::Tree { .. } | Form::Matrix(_) => None,
        }
    }

    /// The runs of the nodes of [`Self::lattice`] that any row reads.
    pub fn read_nodes(&self) -> Vec<Range<usize>> {
        let count = self.lattice().map_or(0, Lattice::nodes);
        let Form::Lattice { lattice, coordinates, .. } = &self.form else {
            return std::iter::once(0..count).collect();
        };
        let (mut nodes, mut runs, mut first) = (vec![0.0; count], Vec::new(), 0);
        let rows = checked(0..self.rows, 1 << 16);
        lattice.spread(coordinates, rows.map(|row| (row, 1.0)), &mut nodes);
        for run in nodes.chunk_by(|a, b| (*a == 0.0) == (*b == 0.0)) {
            runs.extend((run[0] != 0.0).then_some(first..first + run.len()));
            first += run.len();
        }
        runs
    }

    /// Reads a batch of sums on [`Self::lattice`], at the rows from `first` on.
    pub fn read_lanes(&self, nodes: &[Lanes], first: usize, out: &mut [Lanes]) {
        match &self.form {
            Form::Line(lattice, line) => {
                let position = line.positions();
                vectorised(
                    #[inline(always)]
                    || {
                        for (value, row) in out.iter_mut().zip(first..) {
                            *value = lattice.read_point_lanes::<1, 1>(&[position(row)], nodes);
                        }
                    },
                );
            }
            Form::Lattice { lattice, coordinates, .. } => {
                lattice.read_lanes(&coordinates[first * lattice.shape().len()..], nodes, out);
            }
            Form::Tree { .. } | Form::Matrix(_) => panic!("only a lattice has lanes"),
        }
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
        let Field { nodes, spare, blocks, tree } = field;
        match &self.form {
            Form::Line(lattice, line) => {
                nodes.clear();
                nodes.resize(lattice.nodes(), 0.0);
                let position = line.positions();
                vectorised(
                    #[inline(always)]
                    || {
                        let points = sources.map(|(row, weight)| ([position(row)], weight));
                        lattice.spread_points::<1, 1>(points, nodes);
                    },
                );
                lattice.blur(nodes, spare);
            }
            Form::Lattice { lattice, sparse, coordinates } => {
                match sparse {
                    Some(sparse) if nodes.len() >= lattice.nodes() => sparse.clear(nodes),
                    // Fresh zeros take no memory until they are written to.
                    Some(_) => *nodes = vec![0.0; lattice.nodes()],
                    None => {
                        nodes.clear();
                        nodes.resize(lattice.nodes(), 0.0);
                    }
                }
                lattice.spread(coordinates, checked(sources, 1 << 16), nodes);
                match sparse {
                    Some(sparse) => sparse.blur(nodes, blocks),
                    None => lattice.blur(nodes, spare),
                }
            }
            Form::Tree { dim, coordinates, .. } => {
                tree.build(*dim, coordinates, checked(sources, 256))
            }
            Form::Matrix(matrix) => matrix.sum(sources, nodes),
        }
    }

    pub fn read(&self, field: &Field, targets: impl Iterator<Item = usize>, out: &mut [f64]) {
        before_pass(out.len());
        match &self.form {
            Form::Line(lattice, line) => {
                let position = line.positions();
                vectorised(
                    #[inline(always)]
                    || {
                        for (value, row) in out.iter_mut().zip(targets) {
                            *value = lattice.read_point::<1, 1>(&[position(row)], &field.nodes);
                        }
                    },
                );
            }
            Form::Lattice { lattice, coordinates, .. } => {
                lattice.read(coordinates, &field.nodes, checked(targets, 1 << 16), out);
            }
            Form::Tree { coordinates, .. } => {
                field.tree.read(coordinates, checked(targets, 64), out)
            }
            Form::Matrix(matrix) => matrix.read(&field.nodes, targets, out),
        }
    }

    /// The sum over all rows, weighted by `weight`.
    pub fn total(&self, weight: impl Fn(usize) -> f64) -> Field {
        let mut field = Field::default();
        before_pass(self.rows);
        self.sum((0..self.rows).map(|site| (site, weight(site))), &mut field);
        field
    }

    /// That sum at every row.
    pub fn everywhere(&self, weight: impl Fn(usize) -> f64, threads: Threads) -> Vec<f64> {
        const CHUNK: usize = 1024;
        let (field, mut out) = (self.total(weight), vec![0.0; self.rows]);
        let effort = if self.is_tree() { self.rows } else { 4 };
        threads.for_work(self.rows as f64 * effort as f64).for_chunks(&mut out, CHUNK, || {
            |number, chunk: &mut [f64]| self.read(&field, number * CHUNK.., chunk)
        });
        out
    }
}
