//! Squares of the window, dealt into folds, on which a fit is scored without having seen them.
//!
//! With single events held out, clustering would make any detailed map look useful.

use crate::geometry::{cells::Cells, grid::Grid};
use crate::numerics::distribution::{jackknife, Interval};
use crate::Result;
use std::collections::HashMap;
use std::f64::consts::LN_2;

/// The squares are dealt to this many folds, and about this many lie along the window's side.
pub const FOLDS: usize = 5;
pub const SQUARES: f64 = 6.0;

/// One block's part of one square.
struct Piece {
    block: usize,
    square: usize,
    fold: usize,
}

pub struct Folds {
    pub of_site: Vec<u8>,
    piece_of_site: Vec<u32>,
    pieces: Vec<Piece>,
    squares: usize,
}

/// A gain in bits per event, and what it would be without each square.
#[derive(Debug, Clone)]
pub struct Gain {
    pub bits: f64,
    without: Vec<f64>,
}

impl Gain {
    pub fn less(&self, other: &Self) -> Self {
        let without = self.without.iter().zip(&other.without).map(|(a, b)| a - b).collect();
        Self { bits: self.bits - other.bits, without }
    }

    pub fn interval(&self) -> Interval {
        Interval::new(self.bits, jackknife(&self.without), self.without.len() as f64)
    }
}

impl Folds {
    pub fn new(grid: &Grid) -> Result<Self> {
        let cells = Cells::of_width(grid, grid.side() / SQUARES)?;
        let (mut pieces, mut squares) = (Vec::new(), HashMap::new());
        for (block, sheet) in cells.sheets.iter().enumerate() {
            pieces.extend((0..sheet.cells().len()).map(|k| {
                let ([x, y], next) = (sheet.on_ground(k), squares.len());
                // A knight's move leaves no two squares of one fold side by side.
                let fold = (x + 2 * y).rem_euclid(FOLDS as i64) as usize;
                Piece { block, square: *squares.entry([x, y]).or_insert(next), fold }
            }));
        }
        let of_site = cells.of_site.iter().map(|&k| pieces[k as usize].fold as u8).collect();
        Ok(Self { of_site, piece_of_site: cells.of_site, pieces, squares: squares.len() })
    }

    /// The values outside a fold, and zero in it.
    pub fn outside(&self, fold: usize, values: &[f64]) -> Vec<f64> {
        let seen = |(value, &own): (&f64, &u8)| if usize::from(own) == fold { 0.0 } else { *value };
        values.iter().zip(&self.of_site).map(seen).collect()
    }

    /// The log likelihood of where the events are within each fold, under the `rate` that was
    /// fitted without that fold, less that under the exposure alone.
    pub fn gain(&self, exposure: &[f64], counts: &[f64], rate: impl Fn(usize) -> f64) -> Gain {
        // Events, exposure, exposure times the rate, and the events' log rates.
        let mut sums = vec![[0.0; 4]; self.pieces.len()];
        for (site, &piece) in self.piece_of_site.iter().enumerate() {
            let (sum, rate) = (&mut sums[piece as usize], rate(site));
            sum[1] += exposure[site];
            sum[2] += exposure[site] * rate;
            if counts[site] > 0.0 {
                sum[0] += counts[site];
                sum[3] += counts[site] * rate.ln();
            }
        }
        let gain = |[n, area, mass, logs]: [f64; 4]| {
            if n > 0.5 {
                logs - n * (mass / area).ln()
            } else {
                0.0
            }
        };
        let group = |piece: &Piece| piece.block * FOLDS + piece.fold;
        let mut totals = vec![[0.0; 4]; self.pieces.last().map_or(0, |p| p.block + 1) * FOLDS];
        for (piece, sum) in self.pieces.iter().zip(&sums) {
            (0..4).for_each(|k| totals[group(piece)][k] += sum[k]);
        }
        let all = totals.iter().fold([0.0; 2], |[g, n], total| [g + gain(*total), n + total[0]]);
        let mut without = vec![None; self.squares];
        for (piece, sum) in self.pieces.iter().zip(&sums).filter(|pair| pair.1[1] > 0.0) {
            let (total, left) = (totals[group(piece)], without[piece.square].get_or_insert(all));
            left[0] += gain([0, 1, 2, 3].map(|k| total[k] - sum[k])) - gain(total);
            left[1] -= sum[0];
        }
        let bits = |[gain, events]: [f64; 2]| gain / (events.max(1.0) * LN_2);
        Gain { bits: bits(all), without: without.into_iter().flatten().map(bits).collect() }
    }
}
