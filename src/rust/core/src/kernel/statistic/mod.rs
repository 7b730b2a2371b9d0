//! Distances between kernel estimates, and maps of where they differ.

pub mod anscombe;
pub mod curves;
pub mod distance;
pub mod lanewise;
pub mod local;
pub mod moments;
mod tables;
pub mod tabulated;
pub mod two_sample;
