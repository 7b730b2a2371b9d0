//! The estimators and tests of David and Heinrich (2010), for clouds of points with no pixels.

pub mod estimate;
pub mod pairs;
pub mod statistic;
pub mod uniform;
pub mod window;
