//! How far, and how strongly, events depend on each other.

use crate::estimate::dispersion::{Contrast, Dispersion, EVENTS_PER_CELL};
use crate::geometry::cells::{Cells, MARGIN};
use crate::geometry::grid::Grid;
use crate::numerics::fourier::{add_correlation, Complex64, Fourier};
use crate::Result;

pub fn tune(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default)
}

// Lengths are shares of the window's side.
/// The least default reach. A shorter one gains little power, and costs many cells.
const SHORTEST: f64 = 0.04;
/// The greatest default reach. Beyond it the window holds too few independent patches.
const LONGEST: f64 = 0.14;
/// The cells on which the pair correlation is estimated.
const FINE: f64 = 1.0 / 100.0;
/// The widest cells on which to look for clusters. Wider ones see the departures being tested.
const WIDEST: f64 = 0.1;
/// Standard errors of dispersion above which clusters are allowed for.
const EVIDENCE: f64 = 2.0;
/// Reaches per unit of the fitted range; see `inst/studies/any-level.R`.
const RANGES: f64 = 2.5;

/// The pair correlation 1 + `height` exp(-r / `range`), and the reach that covers it.
#[derive(Debug, Clone, Copy)]
pub struct Clustering {
    pub height: f64,
    pub range: f64,
    pub reach: f64,
}

impl Clustering {
    /// From one contrast for each pattern. With a `reach`, clusters are no wider than it.
    pub fn new(grid: &Grid, contrasts: &[Contrast], reach: Option<f64>) -> Result<Self> {
        let (side, pixel) = (grid.side(), grid.step()[0].max(grid.step()[1]));
        let shortest = (SHORTEST * side).max(pixel);
        let longest = reach.unwrap_or((tune("LONGEST", LONGEST) * side).max(shortest));
        let (height, range) = if is_clustered(grid, contrasts)? {
            let curve = pair_excess(grid, contrasts, longest.max(3.0 * pixel) * tune("SPAN", 1.0))?;
            exponential(&curve, longest / tune("RANGES", RANGES))
        } else {
            (0.0, 0.0)
        };
        Ok(Self {
            height,
            range,
            reach: reach.unwrap_or((tune("RANGES", RANGES) * range).max(shortest)),
        })
    }
}

/// Looks on cells of a few sizes, since loose clusters show only on the larger.
fn is_clustered(grid: &Grid, contrasts: &[Contrast]) -> Result<bool> {
    for contrast in contrasts {
        let smallest =
            (EVENTS_PER_CELL / 4.0 / contrast.crowding(grid) * grid.step()[0] * grid.step()[1])
                .sqrt();
        let mut width = tune("WIDEST", WIDEST) * grid.side();
        for _ in 0..4 {
            if Dispersion::on(grid, contrast, &Cells::even(grid, width)?)?.score()
                > tune("EVIDENCE", EVIDENCE)
            {
                return Ok(true);
            }
            width = (width / 2.0).max(smallest.min(width));
        }
    }
    Ok(false)
}

/// One lag between cells: its length, g - 1 there, and the pairs expected at it.
struct Lag {
    distance: f64,
    excess: f64,
    pairs: f64,
}

fn pair_excess(grid: &Grid, contrasts: &[Contrast], longest: f64) -> Result<Vec<Lag>> {
    let cells = Cells::even(grid, FINE * grid.side())?;
    let width = [0, 1].map(|a| cells.side[a] * grid.step()[a]);
    let shape = [0, 1].map(|a| cells.sheets.iter().map(|s| s.inner()[a]).max().unwrap_or(1));
    let lags = [0, 1].map(|a| ((longest / width[a] + 1e-6) as usize).min(shape[a] - 1));
    let fourier = Fourier::padded(shape, lags);
    let (mut spectra, mut own_pairs) = ([0, 1].map(|_| vec![Complex64::ZERO; fourier.size()]), 0.0);
    for contrast in contrasts {
        let (counts, expected, weights) = match *contrast {
            Contrast::Fit { sites, intensity } => {
                own_pairs += sites.len() as f64;
                let expected = cells.sum(|site| intensity[site]);
                (cells.count(sites), expected.clone(), expected)
            }
            Contrast::Share { own, pooled } => {
                let share = own.len() as f64 / pooled.len() as f64;
                own_pairs += own.len() as f64 * (1.0 - share);
                let expected = cells.count(pooled).iter().map(|n| n * share).collect();
                (cells.count(own), expected, cells.sum(|_| own.len() as f64 / grid.len() as f64))
            }
        };
        let residuals: Vec<f64> = counts.iter().zip(expected).map(|(n, mean)| n - mean).collect();
        for sheet in &cells.sheets {
            for (total, values) in spectra.iter_mut().zip([&residuals, &weights]) {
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
        (-across..=across).flat_map(|x| (-up..=up).map(move |y| [x, y])).collect();
    let positions: Vec<usize> = shifts.iter().map(|&shift| fourier.position(shift)).collect();
    let [products, pairs] = spectra.map(|spectrum| fourier.invert(spectrum, &positions));
    let lag = |k: usize| {
        let [x, y] = [0, 1].map(|a| shifts[k][a] as f64 * width[a]);
        let product = products[k].re - if shifts[k] == [0, 0] { own_pairs } else { 0.0 };
        // Points in cells this far apart are, in the mean square, a little farther.
        let distance = (x * x + y * y + (width[0].powi(2) + width[1].powi(2)) / 6.0).sqrt();
        Lag { distance, excess: product / pairs[k].re, pairs: pairs[k].re }
    };
    let most = pairs[shifts.len() / 2].re;
    Ok((0..shifts.len())
        .map(lag)
        .filter(|lag| lag.distance < longest * (1.0 + 1e-6) && lag.pairs > 1e-6 * most)
        .collect())
}

/// The height and range of the nearest exponential. It may stand on a constant, which takes up
/// both what the fit removed and any structure at a larger scale.
fn exponential(curve: &[Lag], longest: f64) -> (f64, f64) {
    const CANDIDATES: i32 = 40;
    let power = tune("POWER", 0.0);
    let weight = |lag: &Lag| lag.pairs / lag.distance.powf(power);
    let total: f64 = curve.iter().map(weight).sum();
    let mut best = (0.0, 0.0, 0.0);
    for range in (0..CANDIDATES).map(|k| longest * 0.92f64.powi(k)) {
        let (mut mean, mut square, mut product, mut level) = (0.0, 0.0, 0.0, 0.0);
        for lag in curve {
            let (shape, weight) = ((-lag.distance / range).exp(), weight(lag) / total);
            mean += weight * shape;
            square += weight * shape * shape;
            product += weight * shape * lag.excess;
            level += weight * lag.excess;
        }
        let (covariance, variance) = (product - mean * level, square - mean * mean);
        let explained = covariance / variance.sqrt();
        if variance > 1e-12 && explained > best.0 * (1.0 + 1e-9) {
            best = (explained, covariance / variance, range);
        }
    }
    (best.1, best.2)
}
