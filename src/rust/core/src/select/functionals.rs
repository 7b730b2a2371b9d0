//! Estimates of integrated density derivatives, in time linear in the events.

use crate::geometry::table::range;
use crate::numerics::lattice::{filter, Lattice};
use crate::numerics::tree::MAX_DIM;
use crate::runtime::simd::{block, exp, vectorised, LANES};
use crate::runtime::stream::Seed;
use rand::seq::SliceRandom;

/// How often to differentiate along each axis; the total is even and at most six.
pub type Order = Vec<usize>;

/// psi_r = n^-2 times the sum over all pairs, each point with itself too, of
/// D^r phi_g(x_i - x_j), for each order r. `points` holds row after row.
pub fn estimate(points: &[f64], dim: usize, pilot: f64, orders: &[Order]) -> Vec<f64> {
    let count = points.len() / dim;
    let scaled: Vec<f64> = points.iter().map(|x| x / pilot).collect();
    let sums = (dim <= 2 || (dim == 3 && count > 1000))
        .then(|| on_lattice(&scaled, dim, orders))
        .flatten()
        .unwrap_or_else(|| over_pairs(&scaled, dim, orders));
    let rescale = |(sum, order): (f64, &Order)| {
        sum / ((count as f64).powi(2) * pilot.powi((dim + order.iter().sum::<usize>()) as i32))
    };
    sums.into_iter().zip(orders).map(rescale).collect()
}

fn on_lattice(points: &[f64], dim: usize, orders: &[Order]) -> Option<Vec<f64>> {
    const SPACING: f64 = 0.5;
    let bounds: Vec<_> =
        (0..dim).map(|a| range(points.iter().skip(a).step_by(dim).copied())).collect();
    let extents: Vec<f64> = bounds.iter().map(|(low, high)| high - low).collect();
    let lattice = Lattice::new(&extents, SPACING, 1 << 22)?;
    let shifted: Vec<f64> =
        points.iter().zip(bounds.iter().cycle()).map(|(x, b)| (x - b.0) / SPACING).collect();
    let mut binned = vec![0.0; lattice.nodes()];
    lattice.spread(&shifted, (0..points.len() / dim).map(|i| (i, 1.0)), &mut binned);
    let filters: Vec<_> = (0..=6).map(|order| filter(SPACING, order, 7.0)).collect();
    let (mut nodes, mut spare) = (Vec::new(), Vec::new());
    let sum = |order: &Order| {
        nodes.clone_from(&binned);
        for (axis, &k) in order.iter().enumerate().rev() {
            lattice.convolve(axis, &filters[k], &mut nodes, &mut spare);
        }
        crate::runtime::simd::dot(&nodes, &binned)
    };
    Some(orders.iter().map(sum).collect())
}

/// Up to about 6,000 points every pair is used. Beyond that each point meets a
/// fixed number of others, in an arrangement that ignores the input's order.
fn over_pairs(points: &[f64], dim: usize, orders: &[Order]) -> Vec<f64> {
    let mut rows: Vec<&[f64]> = points.chunks_exact(dim).collect();
    rows.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    rows.shuffle(&mut Seed::new(0).stream(0));
    let count = rows.len();
    let shifts = (20_000_000 / count).max(256).min(count / 2);
    // Each column runs on past its end, so a point's partners are contiguous.
    let columns: Vec<Vec<f64>> = (0..dim)
        .map(|a| rows.iter().cycle().take(2 * count + LANES).map(|row| row[a]).collect())
        .collect();
    // A shift stands for both orders of its pairs, except a shift by half the points.
    let times = |shift: usize| if 2 * shift == count { 1.0 } else { 2.0 };
    let scale = (count - 1) as f64 / (1..=shifts).map(times).sum::<f64>();
    let mut weights: Vec<f64> =
        (0..=shifts).map(|shift| if shift == 0 { 1.0 } else { scale * times(shift) }).collect();
    weights.resize(weights.len().next_multiple_of(LANES), 0.0);

    let mut sums = vec![[0.0; LANES]; orders.len()];
    vectorised(
        #[inline(always)]
        || {
            let mut hermite = [[[1.0; LANES]; 7]; MAX_DIM];
            for point in 0..count {
                for (chunk, weights) in weights.chunks_exact(LANES).enumerate() {
                    let mut kernel = [0.0; LANES];
                    for (column, he) in columns.iter().zip(&mut hermite) {
                        let partners: &[f64; LANES] = block(column, point + chunk * LANES);
                        he[1] = std::array::from_fn(|i| partners[i] - column[point]);
                        for k in 2..7 {
                            he[k] = std::array::from_fn(|i| {
                                he[1][i] * he[k - 1][i] - (k - 1) as f64 * he[k - 2][i]
                            });
                        }
                        kernel = std::array::from_fn(|i| kernel[i] + he[1][i] * he[1][i]);
                    }
                    for (square, weight) in kernel.iter_mut().zip(weights) {
                        *square = weight * exp(-0.5 * square.min(200.0));
                    }
                    for (sum, order) in sums.iter_mut().zip(orders) {
                        let mut term = kernel;
                        for (he, &k) in hermite.iter().zip(order).filter(|(_, &k)| k > 0) {
                            term = std::array::from_fn(|i| term[i] * he[k][i]);
                        }
                        *sum = std::array::from_fn(|i| sum[i] + term[i]);
                    }
                }
            }
        },
    );
    let peak = std::f64::consts::TAU.powf(-0.5 * dim as f64);
    sums.iter().map(|sum| peak * sum.iter().sum::<f64>()).collect()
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
