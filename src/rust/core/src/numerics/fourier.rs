//! Fourier transforms of rectangular arrays.

use crate::runtime::simd::vectorised;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

pub use rustfft::num_complex::Complex64;

/// Transforms of arrays of `shape` columns and rows, stored up each column.
/// Spectra are stored the other way round.
pub struct Fourier {
    pub shape: [usize; 2],
    forward: [Arc<dyn Fft<f64>>; 2],
    backward: [Arc<dyn Fft<f64>>; 2],
}

/// The next length whose only factors are two, three and five, which transforms quickly.
fn quick_length(least: usize) -> usize {
    let rest = |n: usize| {
        [2, 3, 5].iter().fold(n, |mut n, p| {
            while n % p == 0 {
                n /= p;
            }
            n
        })
    };
    (least.next_multiple_of(4)..).step_by(4).find(|&n| rest(n) == 1).unwrap_or(least)
}

impl Fourier {
    pub fn new(shape: [usize; 2]) -> Self {
        let mut planner = FftPlanner::new();
        let forward = shape.map(|side| planner.plan_fft_forward(side));
        Self { shape, forward, backward: shape.map(|side| planner.plan_fft_inverse(side)) }
    }

    /// Long enough that arrays of `shape` do not wrap round at shifts up to `lags`.
    pub fn padded(shape: [usize; 2], lags: [usize; 2]) -> Self {
        Self::new([0, 1].map(|a| quick_length(shape[a] + lags[a])))
    }

    pub fn size(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    /// The spectrum of an array that is `value(column, row)` within `shape`, and zero beyond.
    pub fn spectrum(
        &self,
        shape: [usize; 2],
        value: impl Fn(usize, usize) -> Complex64,
    ) -> Vec<Complex64> {
        let mut values = vec![Complex64::ZERO; shape[0] * self.shape[1]];
        for (column, line) in values.chunks_exact_mut(self.shape[1]).enumerate() {
            line[..shape[1]].iter_mut().enumerate().for_each(|(row, v)| *v = value(column, row));
        }
        two_passes(values, &self.forward[1], &self.forward[0])
    }

    /// The forward transform of what is stored as a spectrum.
    pub fn synthesise(&self, spectrum: Vec<Complex64>) -> Vec<Complex64> {
        two_passes(spectrum, &self.forward[0], &self.forward[1])
    }

    /// The array that has this spectrum, at some [`position`](Self::position)s.
    pub fn invert(&self, spectrum: Vec<Complex64>, positions: &[usize]) -> Vec<Complex64> {
        let values = two_passes(spectrum, &self.backward[0], &self.backward[1]);
        let scale = 1.0 / self.size() as f64;
        positions.iter().map(|&k| values[k] * scale).collect()
    }

    /// For arrays that keep only every `stride`th entry along each axis. It must divide both.
    pub fn thinned(&self, stride: usize) -> Self {
        Self::new(self.shape.map(|side| side / stride))
    }

    /// As [`add_correlation`], for spectra of `whole`, of which this is a thinning. To thin an
    /// array is to fold its spectrum over itself.
    pub fn add_folded(
        &self,
        total: &mut [Complex64],
        whole: &Self,
        f: &[Complex64],
        g: &[Complex64],
    ) {
        let ([length, lines], scale) = (self.shape, self.size() as f64 / whole.size() as f64);
        let folds = whole.shape[0] / length;
        vectorised(
            #[inline(always)]
            || {
                for (k, (f, g)) in f.chunks_exact(length).zip(g.chunks_exact(length)).enumerate() {
                    let sums = total[k / folds % lines * length..].iter_mut();
                    sums.zip(f).zip(g).for_each(|((sum, f), g)| *sum += f.conj() * g * scale);
                }
            },
        );
    }

    /// Where the correlation at a shift is stored.
    pub fn position(&self, shift: [isize; 2]) -> usize {
        let [column, row] = [0, 1].map(|a| shift[a].rem_euclid(self.shape[a] as isize) as usize);
        column * self.shape[1] + row
    }
}

/// Adds the spectrum of the correlation sum of f(u) g(u + s), for real f.
pub fn add_correlation(total: &mut [Complex64], f: &[Complex64], g: &[Complex64]) {
    total.iter_mut().zip(f).zip(g).for_each(|((total, f), g)| *total += f.conj() * g);
}

/// The variance that the sum of products of two maps would have if they lay on each other at
/// random: its mean square over all shifts. Maps on several sheets are shifted together.
pub struct Alignment {
    fourier: Fourier,
    spectrum: Vec<Complex64>,
}

impl Alignment {
    pub fn new(largest: [usize; 2]) -> Self {
        let fourier = Fourier::padded(largest, [0, 0]);
        Self { spectrum: vec![Complex64::ZERO; fourier.size()], fourier }
    }

    /// Adds a sheet, on which `values` gives both maps at a column and a row.
    pub fn add(&mut self, shape: [usize; 2], values: impl Fn(usize, usize) -> [f64; 2]) {
        let [f, g] = [0, 1].map(|k| self.fourier.spectrum(shape, |x, y| values(x, y)[k].into()));
        add_correlation(&mut self.spectrum, &f, &g);
    }

    /// The maps cover `area` entries of a sheet.
    pub fn variance(&self, area: f64) -> f64 {
        self.spectrum.iter().map(Complex64::norm_sqr).sum::<f64>()
            / self.spectrum.len() as f64
            / area
    }
}

/// Transforms the lines given, turns the array, pads it, and transforms the other way.
fn two_passes(
    mut values: Vec<Complex64>,
    first: &Arc<dyn Fft<f64>>,
    second: &Arc<dyn Fft<f64>>,
) -> Vec<Complex64> {
    first.process(&mut values);
    let mut turned = vec![Complex64::ZERO; first.len() * second.len()];
    // Four lines at a time use all of each line of the cache that they read.
    for (k, lines) in turned.chunks_mut(4 * second.len()).enumerate() {
        let count = lines.len() / second.len();
        for (place, from) in values.chunks_exact(first.len()).enumerate() {
            for (line, value) in from[4 * k..][..count].iter().enumerate() {
                lines[line * second.len() + place] = *value;
            }
        }
    }
    second.process(&mut turned);
    turned
}
