//! Kernel estimators of lambda^2 g, with translation edge correction.
//! David and Heinrich (2010), definitions 2.1 and 2.2.

use super::pairs::{CellGrid, Cloud, Pairs};
use super::window::Window;
use crate::runtime::threads::Threads;
use crate::Result;

/// A kernel on [-1, 1]. In several dimensions it is applied along each axis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kernel {
    Box,
    Epanechnikov,
}

impl Kernel {
    #[inline(always)]
    fn at(self, u: f64) -> f64 {
        match self {
            Self::Box if u.abs() <= 1.0 => 0.5,
            Self::Box => 0.0,
            Self::Epanechnikov => 0.75 * (1.0 - u * u).max(0.0),
        }
    }

    /// The integral of k^2.
    pub fn roughness(self) -> f64 {
        match self {
            Self::Box => 0.5,
            Self::Epanechnikov => 0.6,
        }
    }

    /// The integral of (k * k)^2.
    pub fn convolved_roughness(self) -> f64 {
        match self {
            Self::Box => 1.0 / 3.0,
            Self::Epanechnikov => 167.0 / 385.0,
        }
    }
}

/// Where an estimate is wanted.
#[derive(Debug, Clone)]
pub enum Lags {
    /// Distances. Each pair is divided by the surface of the sphere at its own
    /// distance if `by_pair`, and otherwise at the distance wanted.
    Radial { r: Vec<f64>, by_pair: bool },
    /// The vectors whose coordinates are -`half`..=`half` times `step`, with
    /// the first coordinate changing fastest.
    Vector { half: usize, step: f64 },
}

#[derive(Debug, Clone)]
pub struct PairEstimator {
    pub window: Window,
    pub kernel: Kernel,
    /// Half the width of the kernel's support.
    pub halfwidth: f64,
    pub lags: Lags,
}

impl PairEstimator {
    pub fn estimate(&self, cloud: &Cloud, threads: Threads) -> Result<Vec<f64>> {
        match &self.lags {
            Lags::Radial { r, by_pair } => self.radial(cloud, r, *by_pair, threads),
            Lags::Vector { half, step } => self.vector(cloud, *half, *step, threads),
        }
    }

    /// Pairs are binned finely by distance, and the bins smoothed.
    fn radial(
        &self,
        cloud: &Cloud,
        r: &[f64],
        by_pair: bool,
        threads: Threads,
    ) -> Result<Vec<f64>> {
        let per_halfwidth = if self.kernel == Kernel::Box { 256.0 } else { 48.0 };
        let width = self.halfwidth / per_halfwidth;
        let cutoff = r.iter().fold(0.0, |a: f64, &b| a.max(b)) + self.halfwidth + width;
        let bins = (cutoff / width) as usize + 3;
        let sums = CellGrid::new(cloud, &self.window, cutoff)?.accumulate(
            bins,
            threads,
            #[inline(always)]
            |pairs, sums| {
                let weigh = |distance: f64, weight: f64| {
                    let surface = if by_pair { self.window.sphere(distance) } else { 1.0 };
                    // Coincident points would weigh infinitely much.
                    if surface > 0.0 {
                        weight / surface
                    } else {
                        0.0
                    }
                };
                for_bins(&pairs, width, weigh, |bin, fraction, weight| {
                    sums[bin] += weight - weight * fraction;
                    sums[bin + 1] += weight * fraction;
                });
            },
        )?;
        let smooth = |&r: &f64| {
            let centre = r / width;
            let near = sums.iter().enumerate().take((centre + per_halfwidth) as usize + 2);
            let sum: f64 = (near.skip((centre - per_halfwidth) as usize))
                .map(|(bin, sum)| {
                    let gap = bin as f64 - centre;
                    sum * match self.kernel {
                        // A bin that straddles the edge counts in part.
                        Kernel::Box => 0.5 * (per_halfwidth - gap.abs() + 0.5).clamp(0.0, 1.0),
                        Kernel::Epanechnikov => self.kernel.at(gap / per_halfwidth),
                    }
                })
                .sum();
            2.0 * sum / (self.halfwidth * if by_pair { 1.0 } else { self.window.sphere(r) })
        };
        Ok(r.iter().map(smooth).collect())
    }

    /// Each pair adds its kernel to the few lags that it reaches.
    fn vector(&self, cloud: &Cloud, half: usize, step: f64, threads: Threads) -> Result<Vec<f64>> {
        const MOST: usize = 16;
        let (dim, side) = (self.window.dim(), 2 * half + 1);
        let radius = self.halfwidth / step;
        assert!(2.0 * radius < MOST as f64, "lags are too dense for the kernel");
        // Lags outside the ball are not used.
        let cutoff = (half as f64 + 0.5) * step + self.halfwidth * (dim as f64).sqrt();
        let mut sums = CellGrid::new(cloud, &self.window, cutoff)?.accumulate(
            side.pow(dim as u32),
            threads,
            #[inline(always)]
            |pairs, sums| {
                let mut values = [[1.0; MOST]; 3];
                for (pair, weight) in pairs.weights.iter().enumerate() {
                    let mut spans = [(0, 1); 3];
                    for axis in 0..dim {
                        let centre = pairs.offsets[axis][pair] / step + half as f64;
                        let end = ((centre + radius + 1.0) as usize).min(side);
                        let start = ((centre - radius).ceil() as usize).min(end);
                        spans[axis] = (start, end - start);
                        for (k, value) in values[axis].iter_mut().enumerate() {
                            *value =
                                self.kernel.at((start as f64 + k as f64 - centre) * (1.0 / radius));
                        }
                    }
                    let [x, y, z] = spans;
                    for (k, kz) in values[2][..z.1].iter().enumerate() {
                        for (j, ky) in values[1][..y.1].iter().enumerate() {
                            let row = &mut sums[((z.0 + k) * side + y.0 + j) * side + x.0..][..x.1];
                            row.iter_mut()
                                .zip(&values[0])
                                .for_each(|(sum, kx)| *sum += weight * kz * ky * kx);
                        }
                    }
                }
            },
        )?;
        // Reversing the array negates the lag, which adds each pair's mirror image.
        let scale = self.halfwidth.powi(-(dim as i32));
        for lag in 0..sums.len().div_ceil(2) {
            let mirror = sums.len() - 1 - lag;
            sums[lag] = scale * (sums[lag] + sums[mirror]);
            sums[mirror] = sums[lag];
        }
        Ok(sums)
    }
}

/// Calls `visit` with each pair's bin of distance, how far through the bin it
/// lies, and what `weigh` makes of its distance and weight. The roots and
/// divisions are taken apart from the visits, so that they vectorise.
#[inline(always)]
fn for_bins(
    pairs: &Pairs,
    width: f64,
    weigh: impl Fn(f64, f64) -> f64,
    mut visit: impl FnMut(usize, f64, f64),
) {
    const CHUNK: usize = 128;
    let (mut positions, mut weights) = ([0.0; CHUNK], [0.0; CHUNK]);
    for (chunk, given) in pairs.weights.chunks(CHUNK).enumerate() {
        let [x, y, z] = pairs.offsets.map(|axis| &axis[chunk * CHUNK..][..given.len()]);
        for k in 0..given.len().min(CHUNK) {
            let distance = (x[k] * x[k] + y[k] * y[k] + z[k] * z[k]).sqrt();
            positions[k] = distance * (1.0 / width);
            weights[k] = weigh(distance, given[k]);
        }
        for (&position, &weight) in positions.iter().zip(&weights).take(given.len()) {
            let bin = position as i32;
            visit(bin as usize, position - f64::from(bin), weight);
        }
    }
}

/// The inhomogeneous K function at `count` distances 0, `step`, ... The
/// cloud's weights are the reciprocals of the intensity.
pub fn k_function(
    cloud: &Cloud,
    window: &Window,
    step: f64,
    count: usize,
    threads: Threads,
) -> Result<Vec<f64>> {
    let mut sums = CellGrid::new(cloud, window, step * (count - 1) as f64)?.accumulate(
        count + 1,
        threads,
        #[inline(always)]
        |pairs, sums| for_bins(&pairs, step, |_, w| w, |bin, _, weight| sums[bin + 1] += weight),
    )?;
    sums.truncate(count);
    let mut total = 0.0;
    for sum in &mut sums {
        total += 2.0 * *sum;
        *sum = total;
    }
    Ok(sums)
}
