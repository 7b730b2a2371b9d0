//! Layer 1: where things are. Sites, events, their covariate values, and windows.

pub mod cells;
pub mod domain;
pub mod events;
pub mod grid;
pub mod pairs;
pub mod polygon;
pub mod table;
pub mod window;
