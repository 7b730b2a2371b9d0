//! Kernel estimators and Monte Carlo tests for point patterns.
//!
//! A layer uses only those before it:
//!
//! 1. [`runtime`] (threads, random streams), then [`geometry`] (sites, events, windows),
//!    then [`numerics`] (kernel sums)
//! 2. [`estimate`]: intensity and second-order estimators
//! 3. [`select`]: bandwidth selectors
//! 4. [`statistic`] and [`null`]: test statistics, and models that draw patterns
//! 5. [`calibrate`]: the Monte Carlo driver
//!
//! First-order quantities are in pixel units: a pixel is a unit square, and an
//! intensity is a number of events per pixel. The unit of length then cannot
//! affect a result.

#![forbid(unsafe_code)]

pub mod calibrate;
pub mod error;
pub mod estimate;
pub mod geometry;
pub mod null;
pub mod numerics;
pub mod runtime;
pub mod select;
pub mod statistic;

pub use error::{Error, Result};
