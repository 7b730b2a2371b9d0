//! Log-linear models of the intensity, and the one solver that fits them.

mod climb;
pub mod design;
pub mod folds;
pub mod hot_spots;
pub mod logistic;
pub mod probes;
pub mod solver;
pub mod sums;
pub mod terms;
pub mod trend;
pub mod two_way;
pub mod unexplained;
