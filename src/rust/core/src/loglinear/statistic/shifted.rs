//! Does a map agree with the residuals more than it does when shifted?
//!
//! After Mrkvička et al. (2021). A shift keeps the clustering of the events and the
//! smoothness of the map, and breaks only their link. The score is the sum of r(u) B(u + s)
//! over the overlap, where B are a few probes of the map, less what the model explains. At
//! each shift it is centred, and whitened with the covariance that it would have if events
//! were independent, allowing for the fit. Fourier transforms give all shifts at once.

use crate::error::ensure_memory;
use crate::geometry::cells::{Cells, Sheet, MARGIN};
use crate::geometry::grid::Grid;
use crate::loglinear::analysis::roughness::excess_roughness;
use crate::loglinear::fit::design::Fit;
use crate::loglinear::fit::probes::{weighted_whitening, Probes};
use crate::loglinear::fit::{sums::runs, unexplained::Regression};
use crate::numerics::fourier::{Complex64, Fourier};
use crate::runtime::{interrupt, simd::vectorised, tuned::Tuned};
use crate::Result;
use nalgebra::DMatrix;

/// The most cells over a block. Finer detail in a map is averaged.
const MAX_CELLS: f64 = 30_000.0;
/// The least share of the fitted intensity that a shifted map must cover.
const OVERLAP: Tuned = Tuned("overlap", 0.4);
/// Only every few shifts are used, so that there are about this many.
const SHIFTS: f64 = 6_000.0;
/// On a network a map is carried on to cells within this share of the window's side of a line, since
/// shifted lines seldom meet lines.
const CARRIED: f64 = 0.08;
/// A shift is dropped if the map varies less than this share as much on its overlap.
const VARIATION: f64 = 0.05;
/// The largest strata of a block whose totals are allowed for at each shift.
const STRATA: usize = 24;

/// The events' side of the correlations, which serves for any number of maps.
pub struct Shifter {
    fit: Fit,
    cells: Cells,
    fourier: Fourier,
    /// For correlations, which are needed only at the shifts.
    thinned: Fourier,
    /// The shifts, as positions in a correlation. The first is no shift.
    positions: Vec<usize>,
    residuals: Vec<f64>,
    intensity: Vec<f64>,
    /// The fit's orthonormal columns, times the intensity, with a column for each cell.
    response: DMatrix<f64>,
    /// The same for the strata's constants: a sheet's number, and values on that sheet.
    constants: Vec<(usize, Vec<f64>)>,
    regression: Regression,
    /// The cell whose value of a map each cell has, if any.
    sources: Vec<Option<u32>>,
}

/// The statistic at each shift, or not a number where that is unusable. The first is the data's.
pub struct Shifted {
    pub values: Vec<f64>,
    /// About how many independent shifts there are: the patches that the map has.
    pub patches: f64,
    /// How much rougher the map is at the events than under the fit, as a logarithm.
    pub roughness: f64,
}

/// Whether the map is turned over from left to right, and from top to bottom.
pub type Mirror = [bool; 2];

/// Sums over the overlap, with a row for each shift. Columns are the probes, then the constant.
struct Sums {
    /// Of the probes times the residuals, and times the intensity.
    scores: DMatrix<f64>,
    masses: DMatrix<f64>,
    /// Of products of two probes, times the intensity; and the part that the fit absorbs.
    squares: DMatrix<f64>,
    absorbed: DMatrix<f64>,
    /// Of the probes times the first probe, not shifted, and the intensity.
    likeness: DMatrix<f64>,
}

impl Shifter {
    pub fn new(grid: &Grid, fit: Fit, counts: &[f64]) -> Result<Self> {
        let largest = grid.blocks().iter().map(|b| b.columns.len() * b.rows).max().unwrap_or(1);
        let pixels = (largest as f64 / MAX_CELLS).sqrt().ceil();
        let cells = Cells::even(grid, pixels * grid.step()[0].min(grid.step()[1]))?;
        ensure_memory("X", 8 * (2 * fit.design.width() + STRATA + 40) * cells.len())?;
        let shape = cells.largest();
        let lags = shape.map(|n| (n as f64 * (1.0 - OVERLAP.get()) + 1e-9) as usize);
        let fourier = Fourier::padded(shape, lags);
        let stride = (((2 * lags[0] + 1) * (2 * lags[1] + 1)) as f64 / (2.0 * SHIFTS)).sqrt().ceil()
            as isize;
        let [across, up] = lags.map(|lag| lag as isize / stride);
        let fold = if fourier.shape.iter().all(|&n| n as isize % stride == 0) { stride } else { 1 };
        let thinned = fourier.thinned(fold as usize);
        let regression = Regression::new(grid, &fit, &cells.of_site, cells.len());
        let steps = CARRIED * grid.side() / (cells.side[0] * grid.step()[0]);
        let steps = if grid.is_network() { steps.ceil() as usize } else { 0 };
        let shifts =
            (-across..=across).flat_map(|x| (-up..=up).map(move |y| [x * stride, y * stride]));
        let positions = [[0, 0]]
            .into_iter()
            .chain(shifts.filter(|s| *s != [0, 0]))
            .map(|s| thinned.position(s.map(|lag| lag / fold)))
            .collect();
        Ok(Self {
            residuals: cells.sum(|site| counts[site] - fit.intensity[site]),
            intensity: cells.sum(|site| fit.intensity[site]),
            response: fit.scores(&cells.of_site, cells.len(), &fit.intensity),
            constants: constants(&cells, &fit),
            sources: sources(&cells, &regression.area, steps),
            regression,
            fit,
            cells,
            fourier,
            thinned,
            positions,
        })
    }

    pub fn fit(&self) -> &Fit {
        &self.fit
    }

    fn spectrum(&self, sheet: &Sheet, value: impl Fn(usize) -> Complex64) -> Vec<Complex64> {
        let first = sheet.start + MARGIN * sheet.shape[1] + MARGIN;
        self.fourier
            .spectrum(sheet.inner(), |column, row| value(first + column * sheet.shape[1] + row))
    }

    /// The spectra of `count` real maps, two to a transform.
    fn paired(
        &self,
        sheet: &Sheet,
        count: usize,
        value: impl Fn(usize, usize) -> f64,
    ) -> Vec<Vec<Complex64>> {
        let second = |k: usize, cell| if k < count { value(k, cell) } else { 0.0 };
        (0..count)
            .step_by(2)
            .map(|k| {
                self.spectrum(sheet, |cell| Complex64::new(value(k, cell), second(k + 1, cell)))
            })
            .collect()
    }

    /// From spectra of paired correlations: a column for each map, and a row for each shift.
    fn at_shifts(&self, spectra: Vec<Vec<Complex64>>) -> DMatrix<f64> {
        let shape = [self.positions.len(), 2 * spectra.len()];
        let mut values = Vec::with_capacity(shape[0] * shape[1]);
        for spectrum in spectra {
            let pair = self.thinned.invert(spectrum, &self.positions);
            values.extend(pair.iter().map(|both| both.re));
            values.extend(pair.iter().map(|both| both.im));
        }
        DMatrix::from_vec(shape[0], shape[1], values)
    }

    /// The statistic at every shift of each of these images of the map, of which the first must be
    /// the map itself. `None` if the model explains all of it.
    pub fn test(&self, probes: &Probes, mirrors: &[Mirror]) -> Result<Option<Shifted>> {
        let (map, weights) = self.regression.unexplained(&self.fit, &self.cells.of_site, probes);
        if weights.is_empty() {
            return Ok(None);
        }
        let sums: Vec<Sums> = mirrors.iter().map(|&m| self.sums(&map, m)).collect::<Result<_>>()?;
        let width = weights.len();
        let least_mass = (OVERLAP.get() - 1e-9) * sums[0].masses[(0, width)];
        let least_variance = VARIATION * sums[0].covariance(width, 0).trace();
        let value = |sums: &Sums, shift: usize| {
            let covered = sums.masses[(shift, width)] >= least_mass;
            let covariance = covered.then(|| sums.covariance(width, shift));
            let varied = covariance.filter(|covariance| covariance.trace() > least_variance);
            varied.map_or(f64::NAN, |covariance| sums.statistic(&covariance, &weights, shift))
        };
        let shifts = 0..self.positions.len();
        let values: Vec<f64> =
            sums.iter().flat_map(|sums| shifts.clone().map(|shift| value(sums, shift))).collect();
        let patches = sums[0].patches(shifts.filter(|&shift| !values[shift].is_nan()));
        let first = |cell: usize| (self.regression.area[cell] > 0.0).then(|| map[(0, cell)]);
        let roughness = excess_roughness(&self.cells, first, &self.intensity, &self.residuals);
        Ok((!values[0].is_nan()).then_some(Shifted { values, patches, roughness }))
    }

    fn sums(&self, map: &DMatrix<f64>, mirror: Mirror) -> Result<Sums> {
        let width = map.nrows();
        let pairs: Vec<_> = pairs(width).collect();
        let (sides, columns) = ((width + 1).div_ceil(2), self.response.nrows() + 2);
        ensure_memory("added", 16 * self.fourier.size() * (pairs.len() + (columns + 3) * sides))?;
        let zeros = |count: usize| vec![vec![Complex64::ZERO; self.thinned.size()]; count];
        let correlate =
            |totals: &mut [Vec<Complex64>], data: &[Complex64], maps: &[Vec<Complex64>]| {
                for (total, map) in totals.iter_mut().zip(maps) {
                    self.thinned.add_folded(total, &self.fourier, data, map);
                }
            };
        let (mut linear, mut squares) = (vec![None; columns], zeros(pairs.len().div_ceil(2)));
        // The sum of outer products of what each of the model's columns takes from the maps.
        let mut absorbed = DMatrix::<f64>::zeros(self.positions.len(), pair(width, width) + 1);
        let mut absorb = |taken: DMatrix<f64>| add_outer_products(&mut absorbed, &taken);
        let mut likeness = zeros(1);
        for (number, sheet) in self.cells.sheets.iter().enumerate() {
            let probe = |k: usize, cell: usize| match self.sources[mirrored(sheet, cell, mirror)] {
                Some(source) if k < width => map[(k, source as usize)],
                source => f64::from(source.is_some()),
            };
            let maps = self.paired(sheet, width + 1, probe);
            for (column, slot) in linear.iter_mut().enumerate() {
                let data = self.spectrum(sheet, |cell| match column {
                    0 => self.intensity[cell].into(),
                    1 => self.residuals[cell].into(),
                    _ => self.response[(column - 2, cell)].into(),
                });
                correlate(slot.get_or_insert_with(|| zeros(sides)), &data, &maps);
                if column > 1 && number + 1 == self.cells.sheets.len() {
                    absorb(self.at_shifts(slot.take().unwrap_or_default()));
                }
                interrupt::check();
                if column == 0 {
                    let product =
                        |k: usize, cell| probe(pairs[k][0], cell) * probe(pairs[k][1], cell);
                    correlate(&mut squares, &data, &self.paired(sheet, pairs.len(), product));
                }
            }
            for (_, values) in self.constants.iter().filter(|constant| constant.0 == number) {
                let mut totals = zeros(sides);
                correlate(
                    &mut totals,
                    &self.spectrum(sheet, |cell| values[cell - sheet.start].into()),
                    &maps,
                );
                absorb(self.at_shifts(totals));
            }
            let own = self.spectrum(sheet, |cell| (map[(0, cell)] * self.intensity[cell]).into());
            correlate(&mut likeness, &own, &maps);
        }
        let [masses, scores] = [0, 1].map(|k| self.at_shifts(linear[k].take().unwrap_or_default()));
        let (squares, likeness) = (self.at_shifts(squares), self.at_shifts(likeness));
        Ok(Sums { scores, masses, squares, absorbed, likeness })
    }
}

/// A cell that has an `area` is its own source. Others take a neighbour's, for so many `steps`.
fn sources(cells: &Cells, area: &[f64], steps: usize) -> Vec<Option<u32>> {
    let mut sources: Vec<_> =
        (0..area.len()).map(|k| (area[k] > 0.0).then_some(k as u32)).collect();
    for _ in 0..steps {
        let before = sources.clone();
        for sheet in &cells.sheets {
            let ([columns, rows], across) = (sheet.inner(), sheet.shape[1]);
            for column in MARGIN..MARGIN + columns {
                for cell in (MARGIN..MARGIN + rows).map(|row| sheet.start + column * across + row) {
                    let around = [cell, cell - 1, cell + 1, cell - across, cell + across];
                    sources[cell] = around.iter().find_map(|&k| before[k]);
                }
            }
        }
    }
    sources
}

/// The place of two probes among all pairs.
fn pair(a: usize, b: usize) -> usize {
    a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
}

/// The pairs of `count` probes, in that order.
fn pairs(count: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..count).flat_map(|a| (0..=a).map(move |b| [a, b]))
}

/// Adds the product of each [`pair`] of columns of `values` to that column of `sums`.
fn add_outer_products(sums: &mut DMatrix<f64>, values: &DMatrix<f64>) {
    let rows = sums.nrows();
    let column = |k: usize| &values.as_slice()[k * rows..][..rows];
    let pairs = pairs(values.ncols());
    vectorised(
        #[inline(always)]
        || {
            for (sums, [a, b]) in sums.as_mut_slice().chunks_exact_mut(rows).zip(pairs) {
                sums.iter_mut().zip(column(a)).zip(column(b)).for_each(|((s, a), b)| *s += a * b);
            }
        },
    );
}

impl Sums {
    fn mean(&self, width: usize, probe: usize, shift: usize) -> f64 {
        self.masses[(shift, probe)] / self.masses[(shift, width)]
    }

    /// Of the centred scores, were the events independent, allowing for the fit.
    fn covariance(&self, width: usize, shift: usize) -> DMatrix<f64> {
        let means: Vec<f64> = (0..width).map(|k| self.mean(width, k, shift)).collect();
        let mean = |k: usize| means[k];
        let taken = |a: usize, b: usize| self.absorbed[(shift, pair(a, b))];
        DMatrix::from_fn(width, width, |a, b| {
            let fitted = taken(a, b) - mean(a) * taken(width, b) - mean(b) * taken(a, width)
                + mean(a) * mean(b) * taken(width, width);
            self.squares[(shift, pair(a, b))]
                - self.masses[(shift, width)] * mean(a) * mean(b)
                - fitted
        })
    }

    /// The weighted mean of the squared, whitened scores.
    fn statistic(&self, covariance: &DMatrix<f64>, weights: &[f64], shift: usize) -> f64 {
        let (rows, width) = (weighted_whitening(covariance, weights), weights.len());
        let used: f64 = (0..width).filter(|&k| rows[(k, k)] > 0.0).map(|k| weights[k]).sum();
        let score = DMatrix::from_fn(width, 1, |k, _| {
            self.scores[(shift, k)] - self.mean(width, k, shift) * self.scores[(shift, width)]
        });
        (rows * score).norm_squared() / used
    }

    /// One over the mean squared correlation of the first probe with itself at these shifts.
    fn patches(&self, shifts: impl Iterator<Item = usize> + Clone) -> f64 {
        let alike = |shift: usize| {
            self.likeness[(shift, 0)].powi(2)
                / (self.squares[(0, 0)] * self.squares[(shift, 0)]).max(f64::MIN_POSITIVE)
        };
        shifts.clone().count() as f64 / shifts.map(alike).sum::<f64>()
    }
}

#[inline(always)]
fn mirrored(sheet: &Sheet, cell: usize, mirror: Mirror) -> usize {
    if mirror == [false; 2] {
        return cell;
    }
    let at = [(cell - sheet.start) / sheet.shape[1], (cell - sheet.start) % sheet.shape[1]];
    let [x, y] = [0, 1].map(|a| if mirror[a] { sheet.shape[a] - 1 - at[a] } else { at[a] });
    sheet.start + x * sheet.shape[1] + y
}

/// For the largest strata of each sheet, the intensity there over the root of its total.
fn constants(cells: &Cells, fit: &Fit) -> Vec<(usize, Vec<f64>)> {
    let mut order: Vec<usize> = (0..fit.totals.len()).filter(|&k| fit.totals[k] > 0.0).collect();
    order.sort_by(|&a, &b| fit.totals[b].total_cmp(&fit.totals[a]));
    order.truncate(STRATA * cells.sheets.len());
    let mut constants = vec![(0, Vec::new()); fit.totals.len()];
    for stratum in order {
        // A stratum is a block or, if there is one block, a category.
        let sheet = stratum.min(cells.sheets.len() - 1);
        constants[stratum] = (sheet, vec![0.0; cells.sheets[sheet].cells().len()]);
    }
    for (cell, stratum, mass) in runs(&cells.of_site, &fit.design.strata, &fit.intensity) {
        let (sheet, values) = &mut constants[stratum as usize];
        if !values.is_empty() {
            values[cell as usize - cells.sheets[*sheet].start] +=
                mass / fit.totals[stratum as usize].sqrt();
        }
    }
    constants.retain(|constant| !constant.1.is_empty());
    constants
}
