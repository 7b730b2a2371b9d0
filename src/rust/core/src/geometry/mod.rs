//! Where things are. Sites, events and their covariate values.

pub mod cells;
pub mod domain;
pub mod events;
pub mod grid;
pub mod lines;
pub mod pieces;
pub mod polygon;
pub mod table;
