//! The methods of Borrajo, González-Manteiga and Martínez-Miranda (2020, 2024).
//!
//! [`estimate`] has their kernel estimators, [`selector`] their bandwidths, and [`statistic`] their
//! distances. Algorithm 1 is the driver with a Poisson null model, and Algorithm 2 is in
//! [`two_stage`]. [`conditional`] is a calibration that needs no pilot.

pub mod conditional;
pub mod estimate;
pub mod selector;
pub mod statistic;
pub mod two_stage;
