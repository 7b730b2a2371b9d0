//! Smooth functions of covariates, tabulated by narrow bins of their ranks.
//!
//! Ranks make the functions the same in any units, and immune to long tails.

use super::sums::histogram;
use crate::geometry::table::{range, Table};
use crate::runtime::interrupt::{before_pass, checked};
use crate::runtime::simd::array_of;
use nalgebra::{DMatrix, DVectorView};
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

/// Bins of a covariate: a step between two is lost in the noise of a million events.
const BINS: usize = 256;
/// Bins along each axis of an interaction, which needs less detail.
const COARSE: usize = 32;
/// Values of sites, and of events, from which ranks are estimated.
const SAMPLE: usize = 4096;
/// A covariate is sparse if at most one in so many of that sample differs from its usual value.
const SPARSE: usize = 100;
/// The precision of every coefficient's prior. It only keeps empty regions finite.
const RIDGE: f64 = 0.02;
/// A term's effect on the log intensity is cut off here, so that no product overflows.
const MAX_EFFECT: f64 = 30.0;

/// A covariate as a bin for each site.
#[derive(Debug, Clone)]
pub struct Binned {
    pub codes: Arc<[u32]>,
    /// The middle rank of each bin, from zero to one; or its share of a turn.
    pub ranks: Vec<f64>,
    /// A bin starts at each of these values, and the first at minus infinity.
    pub edges: Vec<f64>,
    pub circular: bool,
}

impl Binned {
    /// Ranks are among sites and events together, so detail goes to where either are.
    /// A circular covariate has its `period`, and bins of equal angle.
    pub fn new(
        count: usize,
        value: impl Fn(usize) -> f64,
        sites: &[u32],
        period: Option<f64>,
    ) -> Self {
        if let Some(period) = period {
            let code = |site| {
                ((value(site) / period * BINS as f64 + 1e-7).floor().rem_euclid(BINS as f64)) as u32
            };
            return Self {
                codes: checked(0..count, 1 << 16).map(code).collect(),
                ranks: (0..BINS).map(|k| (k as f64 + 0.5) / BINS as f64).collect(),
                edges: (1..BINS).map(|k| k as f64 * period / BINS as f64).collect(),
                circular: true,
            };
        }
        let mut at_events: Vec<f64> = sites.iter().map(|&site| value(site as usize)).collect();
        at_events.sort_unstable_by(f64::total_cmp);
        let mut sample: Vec<f64> = (0..SAMPLE).map(|k| value(spread_site(k, count))).collect();
        sample.extend((0..SAMPLE).filter_map(|k| at_events.get(k * sites.len() / SAMPLE)));
        sample.sort_unstable_by(f64::total_cmp);
        // An edge lies just under a value, so that values equal but for rounding share a bin.
        let slack = 1e-9 * (sample[sample.len() * 99 / 100] - sample[sample.len() / 100]);
        let cut = |k: usize| {
            (sample.len() as f64 * (PI * k as f64 / (2 * BINS) as f64).sin().powi(2)) as usize
        };
        let mut edges: Vec<f64> =
            (1..BINS).map(|k| sample[cut(k)] - slack).filter(|&e| e > sample[0]).collect();
        edges.dedup_by(|next, last| *next - *last <= slack);
        let below = |edge: &f64| sample.partition_point(|v| v < edge) as f64 / sample.len() as f64;
        let bounds: Vec<f64> =
            [0.0].into_iter().chain(edges.iter().map(below)).chain([1.0]).collect();
        let ranks = middles(&bounds);
        let binned = Self { codes: codes(count, &value, &edges), ranks, edges, circular: false };
        let usual = sample[sample.len() / 2];
        let others = sample.iter().filter(|&&z| z != usual).count();
        if others > sample.len() / SPARSE {
            return binned;
        }
        binned.with_rare_values(value, usual)
    }

    /// A sample can miss what is not the `usual` value, such as the few pixels that are not zero.
    /// If any of those shares its bin, they get bins of their own, and ranks among all the sites.
    fn with_rare_values(self, value: impl Fn(usize) -> f64, usual: f64) -> Self {
        let count = self.codes.len();
        let mut rare: Vec<f64> = checked(0..count, 1 << 16).map(&value).collect();
        let (low, high) = range(rare.iter().copied());
        let slack = 1e-9 * (high - low);
        rare.retain(|z| (z - usual).abs() > 2.0 * slack);
        let bin = |z: f64| self.edges.partition_point(|&edge| edge <= z);
        if rare.iter().all(|&z| bin(z) != bin(usual)) {
            return self;
        }
        rare.sort_unstable_by(f64::total_cmp);
        let mut starts: Vec<f64> = (0..COARSE).map(|k| rare[k * rare.len() / COARSE]).collect();
        starts.extend(rare.iter().find(|&&z| z > usual).into_iter().chain([&usual]));
        starts.sort_unstable_by(f64::total_cmp);
        starts.dedup_by(|next, last| *next - *last <= slack);
        let edges: Vec<f64> = starts[1..].iter().map(|start| start - slack).collect();
        let (codes, mut bounds) = (codes(count, &value, &edges), vec![0.0]);
        for size in histogram(&codes, starts.len(), &vec![1.0 / count as f64; count]) {
            bounds.push(f64::min(bounds[bounds.len() - 1] + size, 1.0));
        }
        Self { codes, ranks: middles(&bounds), edges, circular: false }
    }

    /// Each continuous covariate of a table that varies.
    pub fn all(table: &Table, sites: &[u32]) -> Vec<Self> {
        let row = table.rows();
        let axis = |a: usize| Self::new(table.len(), |site| row(site)[a], sites, table.period(a));
        (0..table.dim()).map(axis).filter(|binned| binned.ranks.len() > 1).collect()
    }

    /// The `order`th of a series of ever rougher functions, from one, at a rank.
    fn wave(&self, order: usize, rank: f64) -> f64 {
        if self.circular {
            return (TAU * order.div_ceil(2) as f64 * rank - (1 - order % 2) as f64 * PI / 2.0)
                .cos();
        }
        // In this coordinate a normal covariate is nearly uniform, with no long tails.
        let u = 2.0 * stretched(rank) - 1.0;
        (1..order)
            .fold((1.0, u), |(before, now), k| {
                (now, ((2 * k + 1) as f64 * u * now - k as f64 * before) / (k + 1) as f64)
            })
            .1
    }

    fn coarse(&self, site: usize) -> usize {
        self.codes[site] as usize * self.coarse_bins() / self.ranks.len()
    }

    fn coarse_bins(&self) -> usize {
        self.ranks.len().min(COARSE)
    }

    fn coarse_wave(&self, order: usize, bin: usize) -> f64 {
        self.wave(order, self.ranks[(2 * bin + 1) * self.ranks.len() / (2 * self.coarse_bins())])
    }
}

fn codes(count: usize, value: impl Fn(usize) -> f64, edges: &[f64]) -> Arc<[u32]> {
    // Bisection of a table of fixed length has no branch, so the sites' searches overlap.
    let padded: [f64; BINS] = array_of(|k| edges.get(k).copied().unwrap_or(f64::NAN));
    let code = |z: f64| {
        let halve =
            |at: usize, bit: u32| at + (usize::from(padded[at + (1 << bit) - 1] <= z) << bit);
        (0..BINS.ilog2()).rev().fold(0, halve) as u32
    };
    let mut codes = Vec::with_capacity(count);
    for first in checked((0..count).step_by(1 << 16), 1) {
        codes.extend((first..count.min(first + (1 << 16))).map(&value).map(code));
    }
    codes.into()
}

fn middles(bounds: &[f64]) -> Vec<f64> {
    bounds.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0).collect()
}

/// The `k`th of a sample of sites. Steps of the golden ratio cover them evenly, whatever the
/// rows' length.
pub fn spread_site(k: usize, count: usize) -> usize {
    ((k as f64 * 0.618_033_988_749_895).fract() * count as f64) as usize
}

/// Opens out the extreme ranks, where a covariate changes fastest.
pub fn stretched(rank: f64) -> f64 {
    (1.0 - 2.0 * rank).acos() / PI
}

/// Some columns of a design, which take one row of `basis` in each bin.
#[derive(Debug, Clone)]
pub struct Term {
    pub codes: Arc<[u32]>,
    /// A column for each bin.
    pub basis: DMatrix<f64>,
    /// The precision of the coefficients' prior.
    pub penalty: DMatrix<f64>,
}

impl Term {
    fn new(codes: Arc<[u32]>, basis: DMatrix<f64>) -> Self {
        Self { codes, penalty: DMatrix::identity(basis.nrows(), basis.nrows()) * RIDGE, basis }
    }

    pub fn width(&self) -> usize {
        self.basis.nrows()
    }

    pub fn bins(&self) -> usize {
        self.basis.ncols()
    }

    /// What the term multiplies the intensity by, in each bin.
    pub fn factors(&self, coefficients: DVectorView<f64>) -> Vec<f64> {
        let effects = self.basis.tr_mul(&coefficients);
        effects.iter().map(|eta| eta.clamp(-MAX_EFFECT, MAX_EFFECT).exp()).collect()
    }

    #[inline(always)]
    pub fn at(&self, site: usize) -> &[f64] {
        &self.basis.as_slice()[self.codes[site] as usize * self.width()..][..self.width()]
    }

    /// Columns given at every site, one after another.
    pub fn given(sites: usize, columns: &[f64]) -> Self {
        let basis = DMatrix::from_row_slice(columns.len() / sites, sites, columns);
        Self {
            penalty: DMatrix::identity(basis.nrows(), basis.nrows()) * 1e-6,
            ..Self::new((0..sites as u32).collect(), basis)
        }
    }

    /// `width` cubic B-splines. `stiffness` penalises their second differences.
    pub fn spline(covariate: &Binned, width: usize, stiffness: f64) -> Self {
        let width = width.max(4);
        let intervals = if covariate.circular { width } else { width - 3 };
        let mut basis = DMatrix::zeros(width, covariate.ranks.len());
        for (bin, &rank) in covariate.ranks.iter().enumerate() {
            let t = if covariate.circular { rank } else { stretched(rank) };
            let (first, weights) =
                crate::numerics::lattice::spline(t.min(1.0 - 1e-9) * intervals as f64);
            weights.iter().enumerate().for_each(|(k, w)| basis[((first + k) % width, bin)] += w);
        }
        let mut term = Self::new(covariate.codes.clone(), basis);
        let mut differences =
            DMatrix::zeros(if covariate.circular { width } else { width - 2 }, width);
        for row in 0..differences.nrows() {
            [1.0, -2.0, 1.0]
                .iter()
                .enumerate()
                .for_each(|(k, d)| differences[(row, (row + k) % width)] += d);
        }
        term.penalty += differences.tr_mul(&differences) * stiffness;
        term
    }

    /// The covariate itself, in its own units.
    pub fn linear(values: &[f64]) -> Self {
        let Binned { codes, ranks, .. } = Binned::new(values.len(), |site| values[site], &[], None);
        let ones = vec![1.0; values.len()];
        let [sums, sizes] = [values, &ones].map(|v| histogram(&codes, ranks.len(), v));
        let basis = DMatrix::from_fn(1, ranks.len(), |_, bin| sums[bin] / sizes[bin].max(1.0));
        Self::new(codes, basis)
    }

    /// The smoothest `count` polynomials or, on a circle, sines and cosines.
    pub fn waves(covariate: &Binned, count: usize) -> Self {
        let value = |k: usize, bin: usize| covariate.wave(k + 1, covariate.ranks[bin]);
        Self::new(covariate.codes.clone(), DMatrix::from_fn(count, covariate.ranks.len(), value))
    }

    /// Products of the first `count` waves of two covariates.
    pub fn interaction(a: &Binned, b: &Binned, count: usize) -> Self {
        let bins = b.coarse_bins();
        let [rows, columns] = [a, b].map(|c| if c.circular { count.max(2) } else { count });
        let value = |k: usize, bin: usize| {
            a.coarse_wave(k / columns + 1, bin / bins) * b.coarse_wave(k % columns + 1, bin % bins)
        };
        before_pass(a.codes.len());
        let codes = (0..a.codes.len()).map(|site| (a.coarse(site) * bins + b.coarse(site)) as u32);
        Self::new(codes.collect(), DMatrix::from_fn(rows * columns, a.coarse_bins() * bins, value))
    }

    /// Indicators of the `chosen` categories.
    pub fn categories(levels: &[u32], chosen: &[u32]) -> Self {
        let count = levels.iter().max().map_or(0, |&last| last as usize + 1);
        let value = |k: usize, level: usize| f64::from(chosen[k] as usize == level);
        Self::new(levels.into(), DMatrix::from_fn(chosen.len(), count, value))
    }

    /// The first `count` waves of a covariate, within each of the `chosen` categories.
    pub fn within(levels: &[u32], chosen: &[u32], covariate: &Binned, count: usize) -> Self {
        let bins = covariate.coarse_bins();
        let place =
            |site: usize| chosen.iter().position(|&c| c == levels[site]).unwrap_or(chosen.len());
        let value = |k: usize, bin: usize| {
            f64::from(k / count == bin / bins) * covariate.coarse_wave(k % count + 1, bin % bins)
        };
        let codes =
            (0..levels.len()).map(|site| (place(site) * bins + covariate.coarse(site)) as u32);
        Self::new(
            codes.collect(),
            DMatrix::from_fn(chosen.len() * count, (chosen.len() + 1) * bins, value),
        )
    }
}

/// Up to `most` categories, those with the greatest total `weight` first.
pub fn largest_categories(levels: &[u32], weight: impl Fn(usize) -> f64, most: usize) -> Vec<u32> {
    let mut totals = vec![0.0; levels.iter().max().map_or(0, |&last| last as usize + 1)];
    levels.iter().enumerate().for_each(|(site, &level)| totals[level as usize] += weight(site));
    let mut order: Vec<u32> =
        (0..totals.len() as u32).filter(|&k| totals[k as usize] > 0.0).collect();
    // Single precision makes totals that differ by rounding tie.
    order.sort_by(|&a, &b| (totals[b as usize] as f32).total_cmp(&(totals[a as usize] as f32)));
    order.truncate(most);
    order
}
