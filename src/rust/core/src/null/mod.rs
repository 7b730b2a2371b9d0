//! Layer 4: models that draw patterns under a null hypothesis.

pub mod cluster;
pub mod conditional;
pub mod independent;
pub mod log_gaussian;
pub mod permutation;
pub mod poisson;
pub mod shift;
pub mod signs;
pub mod uniform;

use crate::runtime::stream::Stream;

/// A source of samples under the null hypothesis.
pub trait NullModel<Sample>: Send + Sync {
    /// Overwrites `sample` with one realisation.
    fn draw(&self, rng: &mut Stream, sample: &mut Sample);
}
