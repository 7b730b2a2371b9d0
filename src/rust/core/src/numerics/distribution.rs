//! Tail probabilities, quantiles, and the intervals made from them.

use statrs::distribution::{ChiSquared, ContinuousCDF, Normal, StudentsT};

pub fn normal_tail(z: f64) -> f64 {
    Normal::standard().sf(z)
}

pub fn normal_quantile(p: f64) -> f64 {
    Normal::standard().inverse_cdf(p)
}

pub fn chi_squared_tail(x: f64, freedom: f64) -> f64 {
    ChiSquared::new(freedom).ok().filter(|_| x > 0.0).map_or(1.0, |law| law.sf(x))
}

/// The share of the values that are at least as large as `observed`, but for rounding.
pub fn share_as_large(values: &[f64], observed: f64) -> f64 {
    let least = observed - 1e-9 * observed.abs();
    values.iter().filter(|&&value| value >= least).count() as f64 / values.len() as f64
}

/// An estimate with its 95 % interval.
#[derive(Debug, Clone, Copy)]
pub struct Interval {
    pub estimate: f64,
    pub lo: f64,
    pub hi: f64,
}

impl Interval {
    /// From a variance that was estimated on this many independent units.
    pub fn new(estimate: f64, variance: f64, units: f64) -> Self {
        let law = StudentsT::new(0.0, 1.0, (units - 1.0).min(1e4)).ok().filter(|_| units >= 2.0);
        let margin = law.map_or(f64::INFINITY, |law| law.inverse_cdf(0.975) * variance.sqrt());
        let margin = if margin.is_nan() { f64::INFINITY } else { margin };
        Self { estimate, lo: estimate - margin, hi: estimate + margin }
    }

    /// For a quantity that must lie between these values.
    pub fn clamp(self, least: f64, most: f64) -> Self {
        let (estimate, margin) = (self.estimate.clamp(least, most), self.hi - self.estimate);
        Self { estimate, lo: (estimate - margin).max(least), hi: (estimate + margin).min(most) }
    }
}

/// The jackknife's variance, from the estimates that each leave out one unit.
pub fn jackknife(without: &[f64]) -> f64 {
    let count = without.len() as f64;
    let mean = without.iter().sum::<f64>() / count;
    without.iter().map(|value| (value - mean).powi(2)).sum::<f64>() * (count - 1.0) / count
}
