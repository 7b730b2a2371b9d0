//! The core against direct formulas, on seeded random inputs.

mod chance;
mod dealt_maps;
mod fits;
mod groups;
mod kernels;
mod logistic;
mod nulls;
mod own_tests;
mod periods;
mod pieces;
mod pinned;
mod plain;
mod prediction;
mod recurrence;
mod scene;
mod share;
mod smooths;
mod statistics;
mod two_way;
mod weights;
mod years;
