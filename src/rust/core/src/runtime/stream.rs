//! Random streams: one per replicate, so no result depends on the threads.

use rand::SeedableRng;
use rand_distr::{Distribution, Poisson};

pub type Stream = rand_chacha::ChaCha8Rng;

/// Names a family of independent streams.
#[derive(Debug, Clone, Copy)]
pub struct Seed {
    key: u64,
    stage: u64,
}

impl Seed {
    pub fn new(key: u64) -> Self {
        Self { key, stage: 0 }
    }

    /// The family for the second-stage replicates of first-stage `replicate`.
    pub fn below(self, replicate: usize) -> Self {
        Self { stage: replicate as u64 + 1, ..self }
    }

    pub fn stream(self, replicate: usize) -> Stream {
        let mut bytes = [0; 32];
        bytes[..8].copy_from_slice(&self.key.to_le_bytes());
        bytes[8..16].copy_from_slice(&self.stage.to_le_bytes());
        let mut stream = Stream::from_seed(bytes);
        stream.set_stream(replicate as u64);
        stream
    }
}

/// A Poisson count; a mean of zero gives zero.
pub fn poisson(mean: f64, rng: &mut Stream) -> usize {
    Poisson::new(mean).map_or(0, |law| law.sample(rng) as usize)
}
