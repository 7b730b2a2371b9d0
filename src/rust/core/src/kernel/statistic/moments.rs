//! The mean and variance of T under the null hypothesis.
//!
//! Theorem 1 of Borrajo et al. (2024) prints a variance of order 1 / n, which
//! is far too large. These are the moments of Hall (1984), with the mean
//! evaluated in the actual window.

use super::distance::Metric;
use crate::kernel::estimate::{covariate::CovariateEstimator, spatial::SpatialEstimator};
use crate::numerics::plane::Surface;
use crate::runtime::threads::Threads;
use crate::Result;
use std::f64::consts::{PI, TAU};

#[derive(Debug, Clone, Copy)]
pub struct Moments {
    /// The integrated variance of the spatial estimate.
    pub noise: f64,
    /// The integrated squared difference between the fitted density and its smooth.
    pub bias: f64,
    /// 2 n^-2 det(H)^(-1/2) R(density) R(K * K).
    pub variance: f64,
}

impl Moments {
    /// For `count` events whose counts have the variance `fitted`, and whose total is fixed in each
    /// block. `shares` are those of the variance that the blocks hold.
    pub fn new(
        spatial: &SpatialEstimator,
        fitted: &[f64],
        count: f64,
        shares: &[f64],
        metric: &Metric,
    ) -> Result<Self> {
        let (plane, edge, mut surface) =
            (spatial.plane(), spatial.edge_correction(), Surface::default());
        let (mut mean_square, mut roughness) = (0.0, 0.0);
        plane.smooth_pixels(|site| fitted[site] / count, &mut surface);
        let bias = plane.sum_pixels(&mut surface, |site, sum| {
            let (weight, smooth) = (metric.weight(site), sum * edge[site]);
            let share = shares[plane.grid().block_at(plane.grid().centre(site)[0])];
            mean_square += weight * smooth * smooth / share.max(1e-300);
            roughness += plane.grid().share(site) * (weight * smooth).powi(2);
            weight * (smooth - fitted[site] / count).powi(2)
        });
        let squared = spatial.squared_plane()?;
        squared.smooth_pixels(|site| fitted[site] / count, &mut surface);
        let second = squared.sum_pixels(&mut surface, |site, sum| {
            metric.weight(site) * sum * edge[site] * edge[site]
        }) / TAU;
        let variance = 2.0 * spatial.bandwidth().height() * roughness / (8.0 * PI * count * count);
        Ok(Self { noise: (second - mean_square) / count, bias, variance })
    }
}

/// The variance that smoothing bias adds to the direct statistic. Its product
/// with the noise is a mean over the events of some function of location, less
/// the part of that function that the covariate fit absorbs.
pub fn bias_variance(
    spatial: &SpatialEstimator,
    model: &CovariateEstimator,
    fitted: &[f64],
    count: f64,
    metric: &Metric,
    threads: Threads,
) -> f64 {
    let (plane, edge) = (spatial.plane(), spatial.edge_correction());
    let (mut surface, mut values) = (Surface::default(), Vec::new());
    plane.smooth_pixels(|site| fitted[site], &mut surface);
    let weighted_bias = |site: usize, sum: f64| {
        metric.weight(site) * edge[site] * (sum * edge[site] - fitted[site]) / count
    };
    plane.map_pixels(&mut surface, weighted_bias, &mut values);
    plane.smooth_pixels(|site| values[site], &mut surface);
    plane.map_pixels(&mut surface, |_, sum| sum, &mut values);
    let absorbed = model.smoother().everywhere(|site| values[site] * model.weight(site), threads);
    let left = |site: usize| values[site] - absorbed[site] * model.inverse_area(site);
    let mean_square: f64 = (0..fitted.len())
        .filter(|&site| fitted[site] > 0.0)
        .map(|site| fitted[site] / count * left(site).powi(2))
        .sum();
    4.0 * mean_square / count
}
