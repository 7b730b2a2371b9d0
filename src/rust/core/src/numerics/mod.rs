//! Gaussian kernels, and fast sums of them.

pub mod bandwidth;
pub mod curve;
pub mod distribution;
pub mod fourier;
pub mod lattice;
pub mod lens;
pub mod matrix;
pub mod plane;
pub mod smoother;
pub mod sparse;
pub mod strips;
pub mod tree;
mod whitening;
