//! Kernel estimators of the intensity.

pub mod blocks;
pub mod covariate;
pub mod spatial;
