//! Threads, interrupts, random streams and vector instructions.

pub mod interrupt;
pub mod lanes;
pub mod notice;
pub mod sampler;
pub mod simd;
pub mod sort;
pub mod stream;
pub mod threads;
pub mod tuned;
