//! Kernel estimators and Monte Carlo tests for point patterns.
//!
//! A layer uses only those before it:
//!
//! 1. [`runtime`] (threads, random streams), then [`geometry`] (sites, events, windows),
//!    then [`numerics`] (kernel sums)
//! 2. [`estimate`]: kernel estimators; [`fit`]: log-linear models, then their [`residuals`]
//! 3. [`select`]: bandwidth selectors; [`dependence`]: whether events cluster, and how far
//! 4. [`statistic`] and [`null`]: test statistics, and models that draw patterns
//! 5. [`calibrate`]: the Monte Carlo driver
//! 6. [`analysis`]: the tests that rest on a log-linear fit; then [`selection`] among covariates,
//!    and [`prediction`] from all of them
//!
//! First-order quantities are in pixel units: a pixel is a unit square, and an
//! intensity is a number of events per pixel. The unit of length then cannot
//! affect a result.

#![forbid(unsafe_code)]

pub mod analysis;
pub mod calibrate;
pub mod dependence;
pub mod error;
pub mod estimate;
pub mod fit;
pub mod geometry;
pub mod null;
pub mod numerics;
pub mod prediction;
pub mod residuals;
pub mod runtime;
pub mod select;
pub mod selection;
pub mod statistic;

pub use error::{Error, Result};
pub use nalgebra;
