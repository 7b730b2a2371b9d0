//! Estimators and Monte Carlo tests for point patterns.
//!
//! The methods are in three wings, none of which uses another:
//!
//! * [`kernel`]: the estimators, selectors, statistics and calibrations of Borrajo et al.
//! * [`loglinear`]: our own methods, which rest on a log-linear fit and allow for clusters
//! * [`second_order`]: the tests of David and Heinrich
//!
//! They share the [`runtime`], [`geometry`], [`numerics`] and Monte Carlo [`driver`], each of which
//! uses only those before it.
//!
//! First-order quantities are in pixel units: a pixel is a unit square, and an intensity is the
//! number of events expected at a site. The unit of length then cannot affect a result.

#![forbid(unsafe_code)]

pub mod driver;
pub mod error;
pub mod geometry;
pub mod kernel;
pub mod loglinear;
pub mod numerics;
pub mod runtime;
pub mod second_order;

pub use error::{Error, Result};
pub use nalgebra;
