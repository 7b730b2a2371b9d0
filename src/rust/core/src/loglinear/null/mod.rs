//! Null models that keep the clusters: random shifts and random signs.

pub mod shift;
pub mod signs;
