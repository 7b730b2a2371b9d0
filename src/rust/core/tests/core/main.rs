//! The core against direct formulas, on seeded random inputs.

mod kernels;
mod nulls;
mod pinned;
mod scene;
mod statistics;
