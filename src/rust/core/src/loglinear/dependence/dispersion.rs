//! How much more counts vary at short range than independent events would.
//!
//! In each square of four cells, the counts on one diagonal are set against those on
//! the other. A slope in the intensity cancels from that contrast, so a covariate that
//! the fit lacks hardly moves it, while a cluster in one cell does.

use crate::geometry::cells::{Cells, Sheet};
use crate::geometry::grid::Grid;
use crate::loglinear::residuals::Contrast;
use crate::Result;

/// Events in the cell of a typical event. Smaller cells miss loose clusters, and larger
/// ones see the curvature of the intensity.
pub const EVENTS_PER_CELL: f64 = 2.0;
/// The second size is twice the first, but no more than this share of the window's side.
const WIDEST: f64 = 0.1;
/// The standard deviation of the sum of their scores, which are a little correlated.
const SUM_OF_TWO: f64 = 1.6;
/// Squares overlap, which makes their sum vary this much more than if they were independent.
const OVERLAP: f64 = 36.0 / 16.0;

/// The squared contrasts, with their mean and variance if events are independent.
#[derive(Debug, Clone, Copy, Default)]
pub struct Dispersion {
    pub observed: f64,
    pub expected: f64,
    pub variance: f64,
}

impl Dispersion {
    /// The dispersion and its score, each the mean over two sizes of cell.
    pub fn summary(grid: &Grid, contrast: &Contrast) -> Result<(f64, f64)> {
        let [across, up] = grid.step();
        let width = (EVENTS_PER_CELL / contrast.crowding(grid) * across * up).sqrt();
        let (mut ratio, mut score) = (0.0, 0.0);
        for width in [width, (2.0 * width).min(WIDEST * grid.side()).max(0.7 * width)] {
            let measured =
                Self::on(grid, contrast, &Cells::even(grid, width.min(grid.side() / 4.0))?);
            ratio +=
                if measured.expected > 0.0 { measured.observed / measured.expected } else { 1.0 }
                    / 2.0;
            score += measured.score() / SUM_OF_TWO;
        }
        Ok((ratio, score))
    }

    pub fn on(grid: &Grid, contrast: &Contrast, cells: &Cells) -> Self {
        let mut total = Self::default();
        match *contrast {
            Contrast::Fit { sites, intensity } => {
                let counts = cells.count(sites);
                let expected = cells.sum(|site| intensity[site] * grid.coverage(site));
                for square in cells.sheets.iter().flat_map(squares) {
                    let ((count, observed), (mass, tilt)) =
                        (sums(&counts, square), sums(&expected, square));
                    let tilt = if mass > 0.0 { tilt / mass } else { continue };
                    total.add(observed - count * tilt, count, 1.0 - tilt * tilt);
                }
            }
            Contrast::Share { own, pooled } => {
                let share = own.len() as f64 / pooled.len() as f64;
                let (own, pooled) = (cells.count(own), cells.count(pooled));
                for square in cells.sheets.iter().flat_map(squares) {
                    let ((held, observed), (count, tilt)) =
                        (sums(&own, square), sums(&pooled, square));
                    // Given the square's own share, the contrast is hypergeometric.
                    if count > 1.0 && share < 1.0 {
                        let (share, tilt) = (held / count, tilt / count);
                        let spread =
                            share * (1.0 - share) * (1.0 - tilt * tilt) * count / (count - 1.0);
                        total.add(observed - held * tilt, count, spread);
                    }
                }
            }
        }
        total
    }

    /// Adds a contrast of `count` events, each of which adds `spread` to its variance.
    fn add(&mut self, contrast: f64, count: f64, spread: f64) {
        self.observed += contrast * contrast;
        self.expected += count * spread;
        self.variance += 2.0 * OVERLAP * count * (count - 1.0) * spread * spread;
    }

    /// Standard errors by which the dispersion exceeds one.
    pub fn score(&self) -> f64 {
        (self.observed - self.expected) / self.variance.sqrt().max(1e-9)
    }
}

impl Contrast<'_> {
    /// The events per pixel around a typical event.
    pub fn crowding(&self, grid: &Grid) -> f64 {
        match *self {
            Self::Fit { sites, intensity } => {
                let add = |(mass, square), (site, v)| (mass + v, square + v * v / grid.share(site));
                let (mass, square) = intensity.iter().copied().enumerate().fold((0.0, 0.0), add);
                (sites.len() as f64 * square / (mass * mass)).max(1.0 / grid.area())
            }
            Self::Share { pooled, .. } => pooled.len() as f64 / grid.area(),
        }
    }
}

/// The first cell of each square, and the step to the next column.
fn squares(sheet: &Sheet) -> impl Iterator<Item = [usize; 2]> {
    let rows = sheet.shape[1];
    (sheet.start..sheet.cells().end - rows - 1).map(move |cell| [cell, rows])
}

/// A square's total, and one diagonal less the other.
fn sums(values: &[f64], [cell, rows]: [usize; 2]) -> (f64, f64) {
    let (one, other) =
        (values[cell] + values[cell + rows + 1], values[cell + 1] + values[cell + rows]);
    (one + other, one - other)
}
