//! Layer 1: threads, random streams and vector instructions.

pub mod sampler;
pub mod simd;
pub mod sort;
pub mod stream;
pub mod threads;
