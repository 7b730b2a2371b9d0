//! Estimates of integrated density derivatives, in time linear in the events.

use crate::geometry::table::range;
use crate::numerics::lattice::{filter, Lattice};
use crate::numerics::tree::MAX_DIM;
use crate::runtime::simd::{array_of, exp, lanes, vectorised, LANES};
use crate::runtime::{interrupt::checked, stream::Seed};
use rand::seq::SliceRandom;

/// The squared distance, in pilots, at which the sixth derivative is 2e-6 of its peak.
const FAR: f64 = 45.0;

/// How often to differentiate along each axis; the total is even and at most six.
pub type Order = Vec<usize>;

/// psi_r = n^-2 times the sum over all pairs, each point with itself too, of
/// D^r phi_g(x_i - x_j), for each order r. `points` holds row after row.
pub fn estimate(points: &[f64], dim: usize, pilot: f64, orders: &[Order]) -> Vec<f64> {
    let count = points.len() / dim;

    let sums = (dim <= 2 || (dim == 3 && count > 1000))
        .then(|| on_lattice(points, dim, pilot, orders))
        .flatten()
        .unwrap_or_else(|| over_pairs(points, dim, pilot, orders));
    let rescale = |(sum, order): (f64, &Order)| {
        sum / ((count as f64).powi(2) * pilot.powi((dim + order.iter().sum::<usize>()) as i32))
    };
    sums.into_iter().zip(orders).map(rescale).collect()
}

fn on_lattice(points: &[f64], dim: usize, pilot: f64, orders: &[Order]) -> Option<Vec<f64>> {
    const SPACING: f64 = 0.5;
    let bounds: Vec<_> =
        (0..dim).map(|a| range(points.iter().skip(a).step_by(dim).copied())).collect();
    let extents: Vec<f64> = bounds.iter().map(|(low, high)| (high - low) / pilot).collect();
    let lattice = Lattice::new(&extents, SPACING, 1 << 22)?;
    let (mut binned, mut shifted) = (vec![0.0; lattice.nodes()], Vec::new());
    for some in checked(points.chunks(1024 * dim), 64) {
        shifted.clear();
        shifted.extend(
            some.iter().zip(bounds.iter().cycle()).map(|(x, b)| (x - b.0) / (pilot * SPACING)),
        );
        lattice.spread(&shifted, (0..some.len() / dim).map(|i| (i, 1.0)), &mut binned);
    }
    let filters: Vec<_> = (0..=6).map(|order| filter(SPACING, order, 7.0)).collect();
    let (mut nodes, mut spare) = (Vec::new(), Vec::new());
    let sum = |order: &Order| {
        nodes.clone_from(&binned);
        for (axis, &k) in order.iter().enumerate().rev() {
            lattice.convolve(axis, &filters[k], &mut nodes, &mut spare);
        }
        crate::runtime::simd::dot(&nodes, &binned)
    };
    Some(checked(orders.iter(), 1).map(sum).collect())
}

/// Up to about 6,000 distinct points every pair is used. Beyond that each meets a fixed number of
/// others, in an arrangement that ignores the input's order. Events in one pixel are one point.
fn over_pairs(points: &[f64], dim: usize, pilot: f64, orders: &[Order]) -> Vec<f64> {
    let rows = distinct(points, dim);
    let count = rows.len();
    let shifts = (20_000_000 / count).max(256).min(count / 2);
    // Each column runs on past its end, so a point's partners are contiguous.
    let around = || rows.iter().cycle().take(count + shifts + LANES);
    let columns: Vec<Vec<f64>> =
        (0..dim).map(|a| around().map(|row| row.0[a] / pilot).collect()).collect();
    let sizes: Vec<f64> = around().map(|row| row.1).collect();
    // A shift stands for both orders of its pairs, except a shift by half the points.
    let times = |shift: usize| if 2 * shift == count { 1.0 } else { 2.0 };
    let scale = (count - 1) as f64 / (1..=shifts).map(times).sum::<f64>();
    let mut weights: Vec<f64> =
        (0..=shifts).map(|shift| if shift == 0 { 1.0 } else { scale * times(shift) }).collect();
    weights.resize(weights.len().next_multiple_of(LANES), 0.0);

    let mut near = NearPairs::new(dim, orders);
    vectorised(
        #[inline(always)]
        || {
            for point in checked(0..count, 256) {
                for (first, weights) in (point..).step_by(LANES).zip(weights.chunks_exact(LANES)) {
                    let mut squares = [0.0; LANES];
                    for column in &columns {
                        let partners: &[f64; LANES] = lanes(column, first);
                        squares = array_of(|i| squares[i] + (partners[i] - column[point]).powi(2));
                    }
                    let mut close =
                        (0..LANES).fold(0u32, |bits, i| bits | u32::from(squares[i] < FAR) << i);
                    while close != 0 {
                        let lane = close.trailing_zeros() as usize;
                        let offsets =
                            columns.iter().map(|column| column[first + lane] - column[point]);
                        near.push(offsets, weights[lane] * sizes[point] * sizes[first + lane]);
                        close &= close - 1;
                    }
                }
            }
            near.flush();
        },
    );
    let peak = std::f64::consts::TAU.powf(-0.5 * dim as f64);
    near.sums.iter().map(|sum| peak * sum.iter().sum::<f64>()).collect()
}

/// The distinct points, shuffled, each with the number of its copies.
fn distinct(points: &[f64], dim: usize) -> Vec<(&[f64], f64)> {
    let mut rows: Vec<(f64, &[f64])> = points.chunks_exact(dim).map(|row| (row[0], row)).collect();
    let mut comparisons = checked(0.., 1 << 20);
    rows.sort_unstable_by(|a, b| {
        let _: Option<u64> = comparisons.next();
        a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal)
    });
    let mut rows: Vec<_> =
        rows.chunk_by(|a, b| a == b).map(|same| (same[0].1, same.len() as f64)).collect();
    rows.shuffle(&mut Seed::new(0).stream(0));
    rows
}

/// Collects pairs until they fill the lanes, and then adds their terms.
struct NearPairs<'a> {
    dim: usize,
    orders: &'a [Order],
    /// By axis, the Hermite polynomials of the pairs' offsets.
    hermite: [[[f64; LANES]; 7]; MAX_DIM],
    weights: [f64; LANES],
    held: usize,
    sums: Vec<[f64; LANES]>,
}

impl<'a> NearPairs<'a> {
    fn new(dim: usize, orders: &'a [Order]) -> Self {
        let sums = vec![[0.0; LANES]; orders.len()];
        Self {
            dim,
            orders,
            hermite: [[[1.0; LANES]; 7]; MAX_DIM],
            weights: [0.0; LANES],
            held: 0,
            sums,
        }
    }

    #[inline(always)]
    fn push(&mut self, offsets: impl Iterator<Item = f64>, weight: f64) {
        self.hermite.iter_mut().zip(offsets).for_each(|(he, offset)| he[1][self.held] = offset);
        self.weights[self.held] = weight;
        self.held += 1;
        if self.held == LANES {
            self.flush();
        }
    }

    #[inline(always)]
    fn flush(&mut self) {
        let mut kernel = [0.0; LANES];
        for he in &mut self.hermite[..self.dim] {
            for k in 2..7 {
                he[k] = array_of(|i| he[1][i] * he[k - 1][i] - (k - 1) as f64 * he[k - 2][i]);
            }
            kernel = array_of(|i| kernel[i] + he[1][i] * he[1][i]);
        }
        for (square, weight) in kernel.iter_mut().zip(self.weights) {
            *square = weight * exp(-0.5 * *square);
        }
        for (sum, order) in self.sums.iter_mut().zip(self.orders) {
            let mut term = kernel;
            for (he, &k) in self.hermite.iter().zip(order).filter(|(_, &k)| k > 0) {
                term = array_of(|i| term[i] * he[k][i]);
            }
            *sum = array_of(|i| sum[i] + term[i]);
        }
        (self.weights, self.held) = ([0.0; LANES], 0);
    }
}

/// Every order of the given total in `dim` dimensions.
pub fn orders(dim: usize, total: usize) -> Vec<Order> {
    if dim == 1 {
        return vec![vec![total]];
    }
    let extend = |first: usize| {
        orders(dim - 1, total - first).into_iter().map(move |rest| [vec![first], rest].concat())
    };
    (0..=total).rev().flat_map(extend).collect()
}
