//! The pair correlation at short range, less one, from the autocovariance of residuals.

use crate::geometry::cells::{Cells, MARGIN};
use crate::geometry::grid::Grid;
use crate::loglinear::residuals::Contrast;
use crate::numerics::fourier::{add_correlation, Complex64, Fourier};
use crate::runtime::tuned::Tuned;
use crate::Result;

/// Cells along the window's side.
const CELLS: f64 = 100.0;
/// The share of the mean added to a cell's expected count before it standardises the residual.
pub const PRIOR: Tuned = Tuned("prior", 0.1);

/// The lags between cells that mirror each other, with g - 1 and the pairs expected there.
pub struct Lag {
    /// Distances that stand for those between a point in one cell and a point in the other.
    pub distances: [f64; 4],
    pub excess: f64,
    pub pairs: f64,
}

/// Standardised residuals and expected counts in each cell, and the events' pairs with themselves.
fn standardised(
    grid: &Grid,
    cells: &Cells,
    contrast: &Contrast,
    robust: bool,
) -> ([Vec<f64>; 2], f64) {
    let capped = |count: f64, mean: f64| {
        if robust {
            count.min((mean + 2.0 * mean.sqrt()).ceil())
        } else {
            count
        }
    };
    let (counts, expected, residuals): (Vec<f64>, Vec<f64>, Vec<f64>) = match *contrast {
        Contrast::Fit { sites, intensity } => {
            let expected = cells.sum(|site| intensity[site]);
            let counts: Vec<f64> = cells
                .count(sites)
                .iter()
                .zip(&expected)
                .map(|(&n, &mean)| capped(n, mean))
                .collect();
            let kept = counts.iter().sum::<f64>() / expected.iter().sum::<f64>();
            let residuals = counts.iter().zip(&expected).map(|(n, mean)| n - kept * mean).collect();
            (counts, expected, residuals)
        }
        Contrast::Share { own, pooled } => {
            let share = own.len() as f64 / pooled.len() as f64;
            let expected = cells.sum(|site| pooled.len() as f64 / grid.area() * grid.share(site));
            let (own, pooled) = (cells.count(own), cells.count(pooled));
            let residual = |k: usize| {
                (own[k] - share * pooled[k]) * capped(pooled[k], expected[k]) / pooled[k].max(1.0)
            };
            let residuals = (0..own.len()).map(residual).collect();
            (
                own.iter().map(|n| n * (1.0 - share)).collect(),
                expected.iter().map(|m| m * share).collect(),
                residuals,
            )
        }
    };
    let mean = expected.iter().sum::<f64>() / expected.iter().filter(|m| **m > 0.0).count() as f64;
    let prior = PRIOR.get() * mean;
    let scale: Vec<f64> = expected.iter().map(|m| (m + prior).powf(-0.5)).collect();
    let own_pairs = counts.iter().zip(&scale).map(|(n, s)| n * s * s).sum();
    (
        [residuals, expected].map(|values| values.iter().zip(&scale).map(|(v, s)| v * s).collect()),
        own_pairs,
    )
}

/// The lags up to `longest`. If `robust`, crowded cells are capped so that a few dense clusters
/// do not set the shape; the scale is then lost, and so is the lag of zero.
pub fn pair_excess(
    grid: &Grid,
    contrasts: &[Contrast],
    longest: f64,
    robust: bool,
) -> Result<Vec<Lag>> {
    let cells = Cells::even(grid, grid.side() / CELLS)?;
    let width = [0, 1].map(|a| cells.side[a] * grid.step()[a]);
    let longest = longest.max(3.0 * width[0].max(width[1]));
    let shape = cells.largest();
    let lags = [0, 1].map(|a| ((longest / width[a] + 1e-6) as usize).min(shape[a] - 1));
    let fourier = Fourier::padded(shape, lags);
    let (mut spectra, mut own_pairs) = ([0, 1].map(|_| vec![Complex64::ZERO; fourier.size()]), 0.0);
    for contrast in contrasts {
        let (arrays, own) = standardised(grid, &cells, contrast, robust);
        own_pairs += own;
        for sheet in &cells.sheets {
            for (total, values) in spectra.iter_mut().zip(&arrays) {
                let at = |column, row| {
                    values[sheet.start + (column + MARGIN) * sheet.shape[1] + row + MARGIN]
                };
                let spectrum =
                    fourier.spectrum(sheet.inner(), |column, row| at(column, row).into());
                add_correlation(total, &spectrum, &spectrum);
            }
        }
    }
    let [across, up] = lags.map(|lag| lag as isize);
    let shifts: Vec<[isize; 2]> =
        (0..=across).flat_map(|x| (0..=up).map(move |y| [x, y])).collect();
    let positions: Vec<usize> =
        shifts.iter().flat_map(|&[x, y]| [[x, y], [x, -y]].map(|s| fourier.position(s))).collect();
    let [products, pairs] = spectra.map(|spectrum| fourier.invert(spectrum, &positions));
    let lag = |(k, shift): (usize, &[isize; 2])| {
        let [product, pairs] = [&products, &pairs].map(|v| (v[2 * k].re + v[2 * k + 1].re) / 2.0);
        // The offsets have the variance of the difference of two points in a cell.
        let distances =
            [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]].map(|offset: [f64; 2]| {
                let [x, y] = [0, 1].map(|a| (shift[a] as f64 + offset[a] / 6f64.sqrt()) * width[a]);
                x.hypot(y)
            });
        let images = shift.iter().map(|&s| if s == 0 { 1.0 } else { 2.0 }).product::<f64>();
        Lag {
            distances,
            excess: (product - if k == 0 { own_pairs } else { 0.0 }) / pairs,
            pairs: images * pairs,
        }
    };
    let used = |lag: &Lag| lag.distances[0] < longest && lag.pairs > 1e-6 * pairs[0].re;
    Ok(shifts.iter().enumerate().skip(usize::from(robust)).map(lag).filter(used).collect())
}
