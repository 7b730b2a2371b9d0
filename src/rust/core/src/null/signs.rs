//! The wild bootstrap: each place keeps its residuals or reverses them.

use super::NullModel;
use crate::runtime::stream::Stream;
use rand::RngCore;

/// Replicates drawn together, so that each step of a statistic is one vector operation.
pub const BUNDLE: usize = 8;

/// A byte for each place, whose bits are its signs in the replicates of a bundle.
pub type Signs = Vec<u8>;

/// Independent signs for this many places.
pub struct RandomSigns(pub usize);

impl NullModel<Signs> for RandomSigns {
    fn draw(&self, rng: &mut Stream, signs: &mut Signs) {
        signs.resize(self.0, 0);
        rng.fill_bytes(signs);
    }
}
