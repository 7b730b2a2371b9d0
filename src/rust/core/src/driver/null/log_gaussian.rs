//! Log-Gaussian Cox processes with a given intensity.

use super::{poisson::PoissonNull, NullModel};
use crate::geometry::{events::Events, grid::Grid};
use crate::numerics::fourier::{Complex64, Fourier};
use crate::runtime::{simd::exp, stream::Stream};
use crate::{Error, Result};
use rand_distr::{Distribution, StandardNormal};
use std::sync::Arc;

/// The field has covariance `variance * exp(-r / scale)`. It is drawn by
/// circulant embedding (Wood and Chan, 1994) on cells of whole pixels, a
/// quarter of the scale wide where the raster allows.
pub struct LogGaussianNull {
    grid: Arc<Grid>,
    intensity: Vec<f64>,
    variance: f64,
    /// Pixels to a cell, along each axis.
    cell: [usize; 2],
    fourier: Fourier,
    /// The standard deviation of each Fourier coefficient.
    amplitudes: Vec<f64>,
}

impl LogGaussianNull {
    /// `scale` is in the units of the grid's step.
    pub fn new(grid: Arc<Grid>, intensity: Vec<f64>, variance: f64, scale: f64) -> Result<Self> {
        if !(0.0..=10.0).contains(&variance) {
            let cause =
                "has a fitted field of variance above 10, too extreme to simulate. Try \"Thomas\".";
            return Err(Error::new("clusters", cause));
        }
        let (shape, step) = (grid.shape(), grid.step());
        let cell = [0, 1].map(|a| {
            ((scale / step[a] / 4.0) as usize).min(shape[a] / 32).max(shape[a].div_ceil(512))
        });
        let width = [0, 1].map(|a| cell[a] as f64 * step[a]);
        // The torus is long enough for opposite edges to be nearly independent.
        let sides = [0, 1].map(|a| {
            let cells = shape[a].div_ceil(cell[a]);
            (cells + ((5.0 * scale / width[a]) as usize).min(3 * cells)).next_multiple_of(16)
        });
        let fourier = Fourier::new(sides);
        let lag = |a: usize, k: usize| k.min(sides[a] - k) as f64 * width[a];
        let covariance = |x, y| (variance * (-lag(0, x).hypot(lag(1, y)) / scale).exp()).into();
        let eigenvalues = fourier.spectrum(sides, covariance);
        // Negative eigenvalues are dropped, and the rest rescaled to keep the variance.
        let total: f64 = eigenvalues.iter().map(|e| e.re.max(0.0)).sum();
        let amplitudes = eigenvalues
            .iter()
            .map(|e| (e.re.max(0.0) * variance / total.max(f64::MIN_POSITIVE)).sqrt())
            .collect();
        Ok(Self { grid, intensity, variance, cell, fourier, amplitudes })
    }
}

impl NullModel<Events> for LogGaussianNull {
    fn draw(&self, rng: &mut Stream, events: &mut Events) {
        // With real noise and an even spectrum, the real and imaginary parts
        // add up to the field (the Hartley transform), for half the draws.
        let coefficient = |amplitude: &f64| {
            Complex64::from(amplitude * Distribution::<f64>::sample(&StandardNormal, rng))
        };
        let field = self.fourier.synthesise(self.amplitudes.iter().map(coefficient).collect());
        let factors: Vec<f64> =
            field.iter().map(|y| exp(y.re + y.im - self.variance / 2.0)).collect();
        let driven = self.intensity.iter().enumerate().map(|(site, value)| {
            let [column, row] = [0, 1].map(|a| self.grid.cell(site)[a] as usize / self.cell[a]);
            value * factors[column * self.fourier.shape[1] + row]
        });
        PoissonNull::new(self.grid.clone(), driven.collect()).draw(rng, events);
    }
}
