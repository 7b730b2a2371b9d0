//! The core against direct formulas, on seeded random inputs.

mod fits;
mod kernels;
mod nulls;
mod own_tests;
mod pinned;
mod scene;
mod statistics;
