//! Squares of the window, dealt into folds, on which a fit is scored without having seen them.
//!
//! With single events held out, clustering would make any detailed map look useful.

use super::design::{Design, Fit};
use super::sums::histogram;
use crate::geometry::{cells::Cells, grid::Grid};
use crate::numerics::distribution::{jackknife, Interval};
use crate::runtime::threads::Threads;
use crate::Result;
use std::collections::HashMap;
use std::f64::consts::LN_2;

/// The squares are dealt to this many folds, and about this many lie along the window's side.
pub const FOLDS: usize = 5;
pub const SQUARES: f64 = 6.0;

/// One block's part of one square.
#[derive(Clone)]
struct Piece {
    block: usize,
    square: usize,
    fold: usize,
}

#[derive(Clone)]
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

    pub fn variance(&self) -> f64 {
        jackknife(&self.without)
    }

    pub fn interval(&self) -> Interval {
        Interval::new(self.bits, self.variance(), self.without.len() as f64)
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

    pub fn square_of(&self, site: usize) -> usize {
        self.pieces[self.piece_of_site[site] as usize].square
    }

    /// The values outside a fold, and zero in it.
    pub fn outside(&self, fold: usize, values: &[f64]) -> Vec<f64> {
        let seen = |(value, &own): (&f64, &u8)| if usize::from(own) == fold { 0.0 } else { *value };
        values.iter().zip(&self.of_site).map(seen).collect()
    }

    /// The intensity at each site from the design fitted without that site's fold. Each of those
    /// fits has the blocks' own totals, and no rate above the highest of the whole fit.
    pub fn held_out(&self, grid: &Grid, fit: &Fit, counts: &[f64], threads: Threads) -> Vec<f64> {
        let whole = &fit.design;
        if whole.width() == 0 && whole.count == grid.blocks().len() {
            return fit.intensity.clone();
        }
        let fits = threads.for_work(50.0 * counts.len() as f64).map(FOLDS, |fold| {
            let design = Design { exposure: self.outside(fold, &whole.exposure), ..whole.clone() };
            let seen = self.outside(fold, counts);
            let mut values = whole.exposure.clone();
            whole.multiply(&design.coefficients(Some(&fit.coefficients), &seen, 1e-2), &mut values);
            let totals = histogram(&whole.strata, whole.count, &seen);
            let masses = histogram(&whole.strata, whole.count, &self.outside(fold, &values));
            // A stratum that the fit has not seen gets the mean level.
            let mean = totals.iter().sum::<f64>() / masses.iter().sum::<f64>().max(1e-300);
            let level = |k: usize| if masses[k] > 0.0 { totals[k] / masses[k] } else { mean };
            for sites in grid.blocks().iter().map(|block| grid.sites_of(block)) {
                let rate = |site: usize| fit.intensity[site] / whole.exposure[site];
                let highest = sites.clone().map(rate).fold(0.0, f64::max);
                for site in sites.clone() {
                    let value = values[site] * level(whole.strata[site] as usize);
                    values[site] = value.min(highest * whole.exposure[site]);
                }
                let [total, mass] = [counts, &values].map(|v| v[sites.clone()].iter().sum::<f64>());
                values[sites].iter_mut().for_each(|value| *value *= total / mass.max(1e-300));
            }
            values
        });
        self.of_site.iter().enumerate().map(|(site, &fold)| fits[usize::from(fold)][site]).collect()
    }

    /// The sum over each square that has any sites, of a value at each site.
    pub fn by_square(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![None; self.squares];
        for (site, &piece) in self.piece_of_site.iter().enumerate() {
            *sums[self.pieces[piece as usize].square].get_or_insert(0.0) += value(site);
        }
        sums.into_iter().flatten().collect()
    }

    /// The log likelihood of where the events are within each fold, under the `rate` that was
    /// fitted without that fold, less that under the exposure alone.
    pub fn gain(&self, exposure: &[f64], counts: &[f64], rate: impl Fn(usize) -> f64) -> Gain {
        let mut sums = vec![Sums::default(); self.pieces.len()];
        let mut first = 0;
        for run in self.piece_of_site.chunk_by(|a, b| a == b) {
            let mut sum = sums[run[0] as usize];
            for site in first..first + run.len() {
                sum.add_site(exposure[site], counts[site], rate(site));
            }
            sums[run[0] as usize] = sum;
            first += run.len();
        }
        let group = |piece: &Piece| piece.block * FOLDS + piece.fold;
        let groups = self.pieces.last().map_or(0, |piece| piece.block + 1) * FOLDS;
        let mut totals = vec![Sums::default(); groups];
        for (piece, sum) in self.pieces.iter().zip(&sums) {
            totals[group(piece)] = totals[group(piece)].plus(1.0, sum);
        }
        let all = totals.iter().fold((0.0, 0.0), |(g, n), own| (g + own.gain(), n + own.events));
        let mut without = vec![None; self.squares];
        for (piece, sum) in self.pieces.iter().zip(&sums).filter(|pair| pair.1.exposure > 0.0) {
            let (gain, events) = without[piece.square].get_or_insert(all);
            let total = totals[group(piece)];
            *gain += total.plus(-1.0, sum).gain() - total.gain();
            *events -= sum.events;
        }
        let bits = |(gain, events): (f64, f64)| gain / (events.max(1.0) * LN_2);
        Gain { bits: bits(all), without: without.into_iter().flatten().map(bits).collect() }
    }
}

/// What the gain of a rate in some region needs.
#[derive(Clone, Copy, Default)]
struct Sums {
    events: f64,
    exposure: f64,
    /// The exposure times the rate.
    mass: f64,
    /// The events' log rates.
    logs: f64,
}

impl Sums {
    #[inline(always)]
    fn add_site(&mut self, exposure: f64, count: f64, rate: f64) {
        self.exposure += exposure;
        self.mass += exposure * rate;
        if count > 0.0 {
            self.events += count;
            self.logs += count * rate.ln();
        }
    }

    fn plus(&self, times: f64, other: &Self) -> Self {
        Self {
            events: self.events + times * other.events,
            exposure: self.exposure + times * other.exposure,
            mass: self.mass + times * other.mass,
            logs: self.logs + times * other.logs,
        }
    }

    fn gain(&self) -> f64 {
        if self.events > 0.5 {
            self.logs - self.events * (self.mass / self.exposure).ln()
        } else {
            0.0
        }
    }
}
