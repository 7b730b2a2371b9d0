//! Our own methods. Each part uses only those before it:
//!
//! 1. [`fit`]: log-linear models; then their [`residuals`], and the [`dependence`] that those show
//! 2. [`null`] and [`statistic`]: random signs and shifts, and what is computed on them
//! 3. [`analysis`]: the tests, shares and effects
//! 4. [`screen`]: many covariates, prepared once, with their [`twins`]; then [`selection`] among
//!    them, or [`prediction`] from them all
//! 5. [`chance`]: that prediction beside one from unrelated maps

pub mod analysis;
pub mod chance;
pub mod dependence;
pub mod fit;
pub mod null;
pub mod prediction;
pub mod residuals;
pub mod screen;
pub mod selection;
pub mod statistic;
pub mod twins;
