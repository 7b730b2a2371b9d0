//! What every Monte Carlo test is made of: a model that is refitted, a statistic, a null model that
//! draws samples, and the one driver that joins them.

pub mod calibrate;
pub mod model;
pub mod null;
pub mod statistic;
