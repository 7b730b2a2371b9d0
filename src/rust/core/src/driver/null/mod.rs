//! Models that draw patterns under a null hypothesis.

pub mod cluster;
pub mod independent;
pub mod log_gaussian;
pub mod permutation;
pub mod poisson;

use crate::runtime::stream::Stream;

/// A source of samples under the null hypothesis.
pub trait NullModel<Sample>: Send + Sync {
    /// Overwrites `sample` with one realisation.
    fn draw(&self, rng: &mut Stream, sample: &mut Sample);
}
