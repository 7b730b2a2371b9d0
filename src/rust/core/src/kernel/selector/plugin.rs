//! The unconstrained plug-in bandwidth matrix, with two pilot stages on sphered
//! data. Duong and Hazelton (2003) in the plane, Chacón and Duong (2010) in
//! other dimensions.
//!
//! Published analyses use `ks::Hpi`, so this selector returns what that
//! function does (version 1.14). The two places where ks differs from those
//! papers are marked below; both affect only a pilot bandwidth.

use super::functionals::{self, Order};
use crate::geometry::table::{mean_and_sd, Table};
use crate::geometry::{events::Events, grid::Grid};
use crate::numerics::{bandwidth::Bandwidth, lattice::hermite};
use crate::{Error, Result};
use nalgebra::{DMatrix, DVector};
use std::f64::consts::{PI, TAU};

/// The matrix, in pixel units, for events on pixels of size `step`.
pub fn locations(
    points: impl ExactSizeIterator<Item = [f64; 2]>,
    step: [f64; 2],
) -> Result<Bandwidth> {
    let rows = points.collect::<Vec<_>>().into_flattened();
    let flat = "has its events on a line or in one spot, so no bandwidth matrix can be selected. Give `varcov`.";
    select(rows, &[1.0, step[0] / step[1]]).ok_or_else(|| Error::new("X", flat))
}

/// The same for events on a grid. Blocks are laid over each other, and the matrix is widened
/// to suit the events of one.
pub fn on_grid(grid: &Grid, events: &Events) -> Result<Bandwidth> {
    let (blocks, points) = (grid.blocks(), events.x.iter().zip(&events.y));
    if blocks.len() == 1 {
        return locations(points.map(|(&x, &y)| [x, y]), grid.step());
    }
    let centred = |(&x, &y): (&f64, &f64)| {
        let [across, up] = blocks[grid.block_at(x)].frame;
        [x - (across[0] + across[1]) / 2.0, y - (up[0] + up[1]) / 2.0]
    };
    let pooled = locations(points.map(centred), grid.step())?;
    Bandwidth::new("varcov", pooled.covariance() * (blocks.len().min(events.len()) as f64).cbrt())
}

/// The matrix for covariates. They are standardised first, so that the unit of
/// one does not affect the bandwidth of another.
pub fn covariates(sample: &Table) -> Result<Bandwidth> {
    let units: Vec<f64> = (0..sample.dim()).map(|a| mean_and_sd(sample.column(a)).1).collect();
    select(sample.values().to_vec(), &units).ok_or_else(collinear)
}

/// The matrix that is best for normal data.
pub fn normal_reference(sample: &Table) -> Result<Bandwidth> {
    let (dim, count) = (sample.dim() as f64, sample.len() as f64);
    let (_, covariance) =
        centred(sample.values().to_vec(), &vec![1.0; sample.dim()]).ok_or_else(collinear)?;
    Bandwidth::new("bw", covariance * (4.0 / (count * (dim + 2.0))).powf(2.0 / (dim + 4.0)))
}

fn collinear() -> Error {
    let cause = "is constant or collinear at the events, so no bandwidth can be selected. \
                 Drop a covariate or give `bw`.";
    Error::new("covariate", cause)
}

/// The points about their mean, one to a column, and their covariance if it
/// has full rank.
fn centred(rows: Vec<f64>, units: &[f64]) -> Option<(DMatrix<f64>, DMatrix<f64>)> {
    let (dim, count) = (units.len(), rows.len() / units.len());
    let mean = |a: usize| rows.chunks_exact(dim).map(|row| row[a]).sum::<f64>() / count as f64;
    let means: Vec<f64> = (0..dim).map(mean).collect();
    let mut points = DMatrix::from_vec(dim, count, rows);
    let mut covariance = DMatrix::zeros(dim, dim);
    for point in points.as_mut_slice().chunks_exact_mut(dim) {
        point
            .iter_mut()
            .zip(&means)
            .zip(units)
            .for_each(|((z, mean), unit)| *z = (*z - mean) / unit);
        for (sums, a) in covariance.as_mut_slice().chunks_exact_mut(dim).zip(&*point) {
            sums.iter_mut().zip(&*point).for_each(|(sum, b)| *sum += a * b);
        }
    }
    covariance /= count as f64 - 1.0;
    let sds = covariance.diagonal().map(f64::sqrt);
    let varies = (0..dim).all(|a| sds[a] * units[a] > 1e-13 * means[a].abs());
    let correlation = covariance.component_div(&(&sds * sds.transpose()));
    (varies && correlation.determinant() > 1e-10).then_some((points, covariance))
}

fn select(rows: Vec<f64>, units: &[f64]) -> Option<Bandwidth> {
    let (dim, count) = (units.len(), (rows.len() / units.len()) as f64);
    let (mut sphered, covariance) = centred(rows, units)?;
    let mut eigen = covariance.try_symmetric_eigen(f64::EPSILON, 1000)?;
    eigen.eigenvalues.apply(|v| *v = v.sqrt());
    let root = eigen.recompose();
    let (inverse, mut old) = (root.clone().try_inverse()?, vec![0.0; dim]);
    for point in sphered.as_mut_slice().chunks_exact_mut(dim) {
        old.copy_from_slice(point);
        // The root is symmetric, so its columns serve as rows.
        for (z, row) in point.iter_mut().zip(inverse.as_slice().chunks_exact(dim)) {
            *z = row.iter().zip(&old).map(|(a, b)| a * b).sum();
        }
    }
    if !sphered.iter().all(|v| v.is_finite()) {
        return None;
    }
    let estimate = |pilot: f64, orders: &[Order]| {
        functionals::estimate(sphered.as_slice(), dim, pilot, orders)
    };
    let pilot =
        if dim == 2 { planar_pilot(count, estimate) } else { scalar_pilot(dim, count, estimate) };
    let orders = functionals::orders(dim, 4);
    let best = minimise_amise(dim, count, &orders, &estimate(pilot, &orders), pilot)?;
    let back = DMatrix::from_diagonal(&DVector::from_column_slice(units)) * root;
    let matrix = &back * best * back.transpose();
    Bandwidth::new("bw", (&matrix + matrix.transpose()) / 2.0).ok()
}

/// The positive root of a x^2 + b x - c.
fn positive_root(a: f64, b: f64, c: f64) -> f64 {
    (-b + (b * b + 4.0 * a * c).sqrt()) / (2.0 * a)
}

/// The pilot that minimises the summed squared bias of the fourth-order
/// functionals.
fn planar_pilot(count: f64, estimate: impl Fn(f64, &[Order]) -> Vec<f64>) -> f64 {
    // The even derivatives of order `total` of a normal density at its centre.
    let at_centre = |total: usize, variance: f64| -> Vec<f64> {
        let value = |k: usize| {
            hermite(total - k, 0.0) * hermite(k, 0.0) / (TAU * variance.powi(total as i32 / 2 + 1))
        };
        (0..=total).step_by(2).map(value).collect()
    };
    let pilot = |total: usize, higher: &[f64]| {
        let kernel = DVector::from_vec(at_centre(total, 1.0));
        let bias = DVector::from_fn(kernel.len(), |k, _| higher[k] + higher[k + 1]);
        let order = total as f64;
        let root = positive_root(
            (2.0 * order + 4.0) * kernel.norm_squared(),
            order * kernel.dot(&bias),
            bias.norm_squared(),
        );
        (root * count).powf(-1.0 / (order + 4.0))
    };
    // The paper has the orders (6, 0), (4, 2), (2, 4) and (0, 6) here. ks reads
    // these four instead; the matrix then differs by 5 to 25 %.
    let sixth = estimate(pilot(6, &at_centre(8, 2.0)), &[vec![6, 0], vec![5, 1], vec![4, 2]]);
    pilot(4, &[sixth[0], sixth[1], sixth[1], sixth[2]])
}

/// The scalar pilot, from an estimate of the third power of the Laplacian.
fn scalar_pilot(dim: usize, count: f64, estimate: impl Fn(f64, &[Order]) -> Vec<f64>) -> f64 {
    let d = dim as f64;
    // The normal reference for the first stage, with common factors cancelled.
    // The power of two in the middle term is that of ks.
    let middle = -(d + 4.0) * 2f64.powf(2.0 - d / 2.0);
    let first = (positive_root(2.0, middle, (d + 6.0) * 2f64.powf(-d - 8.0)) * count)
        .powf(-1.0 / (d + 8.0));
    let halves = functionals::orders(dim, 3);
    let orders: Vec<Order> =
        halves.iter().map(|half| half.iter().map(|k| 2 * k).collect()).collect();
    let ways = |half: &Order| 6.0 / half.iter().map(|&k| [1.0, 1.0, 2.0, 6.0][k]).product::<f64>();
    let laplacian: f64 =
        estimate(first, &orders).iter().zip(&halves).map(|(psi, half)| psi * ways(half)).sum();
    let peak = TAU.powf(-d / 2.0);
    let a = 6.0 * (d + 4.0) * d * (d + 2.0) * peak * peak;
    (positive_root(a, 3.0 * (d + 2.0) * peak * laplacian, laplacian * laplacian) * count)
        .powf(-1.0 / (d + 6.0))
}

/// Minimises (4 pi)^(-d/2) det(H)^(-1/2) / n + vec(H)' Psi vec(H) / 4, which is
/// convex in H, by Newton's method.
fn minimise_amise(
    dim: usize,
    count: f64,
    orders: &[Order],
    psi: &[f64],
    start: f64,
) -> Option<DMatrix<f64>> {
    // Working with all d^2 entries keeps the algebra short; steps stay symmetric.
    let pair = |k: usize| [k % dim, k / dim];
    let bias = DMatrix::from_fn(dim * dim, dim * dim, |k, l| {
        let mut order = vec![0; dim];
        pair(k).into_iter().chain(pair(l)).for_each(|axis| order[axis] += 1);
        orders.iter().position(|o| *o == order).map_or(0.0, |found| psi[found])
    });
    let flat = |matrix: &DMatrix<f64>| DVector::from_column_slice(matrix.as_slice());
    let variance = |h: &DMatrix<f64>| {
        Some(
            (4.0 * PI).powf(-0.5 * dim as f64)
                / (count * h.clone().cholesky()?.determinant().sqrt()),
        )
    };
    let amise = |h: &DMatrix<f64>| Some(variance(h)? + flat(h).dot(&(&bias * flat(h))) / 4.0);
    let mut h = DMatrix::identity(dim, dim) * (0.5 * start * start);
    for _ in 0..100 {
        let (inverse, v, now) = (h.clone().try_inverse()?, variance(&h)?, amise(&h)?);
        let gradient = (&bias * flat(&h) - flat(&inverse) * v) / 2.0;
        let hessian = (flat(&inverse) * flat(&inverse).transpose() / 4.0
            + inverse.kronecker(&inverse) / 2.0)
            * v
            + &bias / 2.0;
        let step = DMatrix::from_column_slice(dim, dim, hessian.lu().solve(&gradient)?.as_slice());
        if step.norm() < 1e-12 * h.norm() {
            break;
        }
        let mut trials = (0..40).map(|halvings| &h - &step * 0.5f64.powi(halvings));
        h = trials.find(|next| amise(next).is_some_and(|value| value <= now * (1.0 + 1e-12)))?;
    }
    Some(h)
}
