//! Statistics of residuals that hold under any clustering.

pub mod far_pairs;
pub mod shifted;
