//! Which of many covariates matter, and how much each adds.
//!
//! The model is a product of curves, one for each covariate.

pub mod evidence;
pub mod gains;
pub mod stepwise;

/// The first of the items with the greatest score.
fn best<T>(items: impl Iterator<Item = (T, f64)>) -> Option<(T, f64)> {
    items.reduce(|best, next| if next.1 > best.1 { next } else { best })
}
