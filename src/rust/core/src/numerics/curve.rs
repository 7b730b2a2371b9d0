//! A kernel sum on the line, with its derivatives, readable anywhere.

use super::lattice::{filter, Lattice};
use crate::{Error, Result};

const SPACING: f64 = 0.4;
/// Ratios of derivatives are taken far out in the tails.
const CUTOFF: f64 = 8.0;

#[derive(Debug)]
pub struct Curve {
    start: f64,
    end: f64,
    sd: f64,
    lattice: Lattice,
    /// Spline coefficients of the sum and of each derivative.
    derivatives: Vec<Vec<f64>>,
}

impl Curve {
    /// The sum of weighted normal densities, and its first `order` derivatives,
    /// valid on the interval `(low, high)`.
    pub fn new(
        sources: impl Iterator<Item = (f64, f64)>,
        (low, high): (f64, f64),
        sd: f64,
        order: usize,
    ) -> Result<Self> {
        let (start, end) = (low - CUTOFF * sd, high + CUTOFF * sd);
        let lattice = Lattice::new(&[(end - start) / sd], SPACING, 1 << 20).ok_or_else(|| {
            let cause = "spans too many orders of magnitude to select a bandwidth. \
                         Transform it, for example by a logarithm, or give a bandwidth.";
            Error::new("covariate", cause)
        })?;
        let mut binned = vec![0.0; lattice.nodes()];
        let scale = 1.0 / (sd * SPACING);
        let points = sources
            .filter(|s| s.0 >= start && s.0 <= end)
            .map(|(value, weight)| ([(value - start) * scale], weight));
        lattice.spread_points::<1, 1>(points, &mut binned);
        let derivative = |k: usize| {
            let mut nodes = binned.clone();
            let taps: Vec<f64> =
                filter(SPACING, k, CUTOFF).iter().map(|t| t / sd.powi(k as i32 + 1)).collect();
            lattice.convolve(0, &taps, &mut nodes, &mut Vec::new());
            nodes
        };
        let derivatives = (0..=order).map(derivative).collect();
        Ok(Self { start, end, sd, lattice, derivatives })
    }

    /// The derivative of the given order at `z`.
    #[inline(always)]
    pub fn at(&self, order: usize, z: f64) -> f64 {
        if z < self.start || z > self.end {
            return 0.0;
        }
        self.lattice
            .read_point::<1, 1>(&[(z - self.start) / (self.sd * SPACING)], &self.derivatives[order])
    }
}

/// The midpoint rule on `(low, high)`, with nodes at most `step` apart.
pub fn integrate((low, high): (f64, f64), step: f64, integrand: impl Fn(f64) -> f64) -> f64 {
    let count = ((high - low) / step).ceil().clamp(64.0, 4e6);
    let width = (high - low) / count;
    width * (0..count as usize).map(|i| integrand(low + (i as f64 + 0.5) * width)).sum::<f64>()
}
