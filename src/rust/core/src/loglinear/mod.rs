//! Our own methods. Each part uses only those before it:
//!
//! 1. [`fit`]: log-linear models; then their [`residuals`], and the [`dependence`] that those show
//! 2. [`null`] and [`statistic`]: random signs and shifts, and what is computed on them
//! 3. [`analysis`]: the tests, shares and effects
//! 4. [`screen`]: many covariates, prepared once, with their [`twins`]; then [`selection`] among
//!    them, or [`prediction`] from them all

pub mod analysis;
pub mod dependence;
pub mod fit;
pub mod null;
pub mod prediction;
pub mod residuals;
pub mod screen;
pub mod selection;
pub mod statistic;
pub mod twins;
