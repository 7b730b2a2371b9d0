//! Layer 1: grids, kernel sums, random streams and threads.

pub mod bandwidth;
pub mod curve;
pub mod events;
pub mod grid;
pub mod lattice;
pub mod pairs;
pub mod plane;
pub mod polygon;
pub mod sampler;
pub mod simd;
pub mod smoother;
pub mod sort;
pub mod sparse;
pub mod stream;
pub mod table;
pub mod threads;
pub mod tree;
pub mod window;
