//! Gaussian sums taken point by point, skipping far groups through a k-d tree.
//! It serves where a lattice would be too large.

use crate::geometry::table::range;
use crate::runtime::interrupt::before_pass;
use crate::runtime::simd::{array_of, exp, lanes, vectorised, LANES};

pub const MAX_DIM: usize = 6;
const LEAF: usize = 2 * LANES;
/// The kernel is 3e-7 of its peak at this squared distance.
const CUTOFF: f64 = 30.0;

pub type Point = [f64; MAX_DIM];
type Source = (Point, f64);

/// A row of coordinates, with zeros for the axes that it lacks.
pub fn padded(row: &[f64]) -> Point {
    array_of(|axis| row.get(axis).copied().unwrap_or(0.0))
}

/// The least and the greatest coordinate of some points, along each axis.
#[derive(Debug, Clone, Copy)]
pub struct Bounds(pub [(f64, f64); MAX_DIM]);

impl Bounds {
    pub fn of<T>(points: &[(Point, T)]) -> Self {
        Self(array_of(|axis| range(points.iter().map(|p| p.0[axis]))))
    }

    fn is_point(&self) -> bool {
        self.0.iter().all(|(low, high)| low == high)
    }

    /// Halves the points along the widest axis. The first half is a whole number of `unit`s.
    pub fn halve<'a, T>(
        &self,
        points: &'a mut [(Point, T)],
        unit: usize,
    ) -> [&'a mut [(Point, T)]; 2] {
        let widths = self.0.map(|(low, high)| high - low);
        let axis = (0..MAX_DIM).fold(0, |best, a| if widths[a] > widths[best] { a } else { best });
        let middle = (points.len() / 2).next_multiple_of(unit);
        points.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
        points.split_at_mut(middle).into()
    }
}

#[derive(Debug)]
struct Node {
    bounds: Bounds,
    /// The next node that is not below this one.
    next: usize,
    /// Where a leaf's weights, then its coordinates, start in `leaves`.
    leaf: Option<usize>,
}

#[derive(Debug, Default)]
pub struct Tree {
    dim: usize,
    nodes: Vec<Node>,
    leaves: Vec<f64>,
}

impl Tree {
    pub fn build(
        &mut self,
        dim: usize,
        coordinates: &[f64],
        sources: impl Iterator<Item = (usize, f64)>,
    ) {
        let peak = std::f64::consts::TAU.powf(-0.5 * dim as f64);
        let point = |site: usize| padded(&coordinates[site * dim..][..dim]);
        let mut sources: Vec<Source> =
            sources.map(|(site, weight)| (point(site), weight * peak)).collect();
        self.dim = dim;
        self.nodes.clear();
        self.leaves.clear();
        if !sources.is_empty() {
            self.split(&mut sources);
        }
    }

    fn split(&mut self, sources: &mut [Source]) {
        before_pass(sources.len());
        let (bounds, number) = (Bounds::of(sources), self.nodes.len());
        self.nodes.push(Node { bounds, next: 0, leaf: None });
        if bounds.is_point() {
            // Ties become one point, so a raster with few values costs little.
            let merged = (sources[0].0, sources.iter().map(|s| s.1).sum());
            self.nodes[number].leaf = Some(self.store(&[merged]));
        } else if sources.len() <= LEAF {
            self.nodes[number].leaf = Some(self.store(sources));
        } else {
            bounds.halve(sources, LEAF).into_iter().for_each(|half| self.split(half));
        }
        self.nodes[number].next = self.nodes.len();
    }

    fn store(&mut self, sources: &[Source]) -> usize {
        let start = self.leaves.len();
        self.leaves.resize(start + (self.dim + 1) * LEAF, 0.0);
        for (slot, (point, weight)) in sources.iter().enumerate() {
            self.leaves[start + slot] = *weight;
            for (axis, &coordinate) in point[..self.dim].iter().enumerate() {
                self.leaves[start + (axis + 1) * LEAF + slot] = coordinate;
            }
        }
        start
    }

    #[inline(always)]
    fn sum_at(&self, target: &[f64]) -> f64 {
        let mut sum = [0.0; LEAF];
        let mut number = 0;
        while let Some(node) = self.nodes.get(number) {
            let sides = target.iter().zip(&node.bounds.0);
            let gap: f64 =
                sides.map(|(t, (low, high))| (low - t).max(t - high).max(0.0).powi(2)).sum();
            if gap > CUTOFF {
                number = node.next;
                continue;
            }
            number += 1;
            let Some(start) = node.leaf else { continue };
            let mut squares = [0.0; LEAF];
            for (axis, t) in target.iter().enumerate() {
                let along: &[f64; LEAF] = lanes(&self.leaves, start + (axis + 1) * LEAF);
                for (square, c) in squares.iter_mut().zip(along) {
                    *square += (c - t) * (c - t);
                }
            }
            let weights: &[f64; LEAF] = lanes(&self.leaves, start);
            for ((sum, &square), weight) in sum.iter_mut().zip(&squares).zip(weights) {
                let value = weight * exp(-0.5 * square);
                *sum += if square <= CUTOFF { value } else { 0.0 };
            }
        }
        sum.iter().sum()
    }

    pub fn read(&self, coordinates: &[f64], targets: impl Iterator<Item = usize>, out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (value, site) in out.iter_mut().zip(targets) {
                    *value = self.sum_at(&coordinates[site * self.dim..][..self.dim]);
                }
            },
        );
    }
}
