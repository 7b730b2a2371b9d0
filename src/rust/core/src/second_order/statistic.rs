//! The standardised integrated squared error of David and Heinrich (2010).

use super::estimate::{Lags, PairEstimator};
use super::pairs::Cloud;
use crate::driver::statistic::{Evaluator, Statistic};
use crate::runtime::threads::Threads;

/// (ISE - mean) / sd, with the moments of Theorems 3.3 and 3.5. The paper's
/// section 4 divides by the variance, a misprint. Where it has the window's
/// volume, this has the volume shared with a translate, because that is what
/// the edge-corrected estimator sees; the two agree as the window grows.
pub struct SquaredError {
    estimator: PairEstimator,
    /// The null pair correlation and the quadrature weight at each lag.
    null: Vec<(f64, f64)>,
    intensity: Option<f64>,
    /// The ISE's mean and standard deviation, per unit squared intensity.
    moments: (f64, f64),
}

/// An ISE and what it is compared with.
#[derive(Debug, Clone, Copy)]
pub struct Score {
    pub ise: f64,
    pub mean: f64,
    pub sd: f64,
}

impl Score {
    pub fn standardised(self) -> f64 {
        (self.ise - self.mean) / self.sd
    }
}

impl SquaredError {
    /// The intensity is estimated unless given. A null curve that is the mean
    /// of m simulations adds to the error: then `inflation` is 1 + 1 / m.
    pub fn new(
        estimator: PairEstimator,
        null: Vec<(f64, f64)>,
        intensity: Option<f64>,
        inflation: f64,
    ) -> Self {
        let (roughness, convolved) =
            (estimator.kernel.roughness(), estimator.kernel.convolved_roughness());
        let dim = if matches!(estimator.lags, Lags::Radial { .. }) {
            1
        } else {
            estimator.window.dim() as i32
        };
        let (mut mean, mut square) = (0.0, 0.0);
        for (variance, &(g, weight)) in variance_factors(&estimator).into_iter().zip(&null) {
            mean += weight * g * variance;
            square += weight * (g * variance).powi(2);
        }
        // The estimate at a vector equals that at its negative, which doubles the variance.
        let symmetry = if matches!(estimator.lags, Lags::Radial { .. }) { 2.0 } else { 4.0 };
        let mean = mean * (roughness / estimator.halfwidth).powi(dim);
        let sd = (symmetry * square * (convolved / estimator.halfwidth).powi(dim)).sqrt();
        Self { estimator, null, intensity, moments: (inflation * mean, inflation * sd) }
    }

    pub fn estimator(&self) -> &PairEstimator {
        &self.estimator
    }

    /// The pointwise variance of the estimate of lambda^2 g, per unit lambda^2.
    pub fn pointwise_variance(&self) -> Vec<f64> {
        let dim = if matches!(self.estimator.lags, Lags::Radial { .. }) {
            1
        } else {
            self.estimator.window.dim() as i32
        };
        let kernel = (self.estimator.kernel.roughness() / self.estimator.halfwidth).powi(dim);
        variance_factors(&self.estimator)
            .iter()
            .zip(&self.null)
            .map(|(v, (g, _))| v * g * kernel)
            .collect()
    }

    /// Scores the estimate from a pattern of `count` points.
    pub fn score(&self, estimate: &[f64], count: usize) -> Score {
        let (count, volume) = (count.max(2) as f64, self.estimator.window.volume());
        let squared = self
            .intensity
            .map_or(count * (count - 1.0) / (volume * volume), |lambda| lambda * lambda);
        let ise = estimate
            .iter()
            .zip(&self.null)
            .map(|(e, (g, weight))| weight * (e - squared * g).powi(2))
            .sum();
        Score { ise, mean: squared * self.moments.0, sd: squared * self.moments.1 }
    }
}

/// What multiplies lambda^2 g and the kernel's roughness in the variance at each lag.
fn variance_factors(estimator: &PairEstimator) -> Vec<f64> {
    let window = &estimator.window;
    match &estimator.lags {
        Lags::Radial { r, .. } => {
            r.iter().map(|&r| 2.0 * window.mean_correction(r) / window.sphere(r)).collect()
        }
        &Lags::Vector { half, step } => {
            let side = 2 * half + 1;
            let coordinate = |lag: usize, axis: usize| {
                let index = lag / side.pow(axis as u32) % side;
                if axis < window.dim() {
                    (index as f64 - half as f64) * step
                } else {
                    0.0
                }
            };
            (0..side.pow(window.dim() as u32))
                .map(|lag| window.correction([0, 1, 2].map(|a| coordinate(lag, a))))
                .collect()
        }
    }
}

impl Statistic<Cloud> for SquaredError {
    fn evaluator(&self) -> Evaluator<'_, Cloud> {
        Box::new(|cloud, out| {
            let estimate = self.estimator.estimate(cloud, Threads::ONE);
            out[0] = estimate.map_or(f64::NAN, |estimate| {
                self.score(&estimate, cloud.points.len()).standardised()
            });
        })
    }
}
