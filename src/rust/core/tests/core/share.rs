//! The share explained and the part that recurs, from sums over all pairs of sites.

use crate::plain::{jackknife, margin};
use crate::scene::assert_close;
use crate::smooths::{overlap, Smooth};
use crate::years::{Base, Maps, Plan, Site, Years, BASES};
use nalgebra::{DMatrix, DVector};
use ppgof_core::loglinear::analysis::share::{Fits, Share};
use ppgof_core::numerics::{distribution::Interval, fourier::Fourier};
use std::collections::BTreeMap;

const PLAN: Plan = Plan {
    maps: Maps::Shared,
    base: Base::Flat,
    cut: false,
    shape: [22, 17],
    count: 1,
    size: 500.0,
};

/// An intensity that has this much of the usual effects, and the events of each block.
fn intensity(years: &Years, strength: f64) -> Vec<f64> {
    let effect = |site: &Site| 0.6 * site.covariates[0] - 0.3 * site.covariates[1] + site.hidden;
    let (exposure, counts) = (years.exposure(), years.counts());
    let link = |odds: f64| if years.controls.is_empty() { odds } else { odds / (1.0 + odds) };
    let own = |u: usize| exposure[u] * link(0.5 * (strength * effect(&years.sites[u])).exp());
    let block = |block: usize| {
        let sites = years.within(block);
        let total: f64 = sites.iter().map(|&u| counts[u]).sum();
        let mass: f64 = sites.iter().map(|&u| own(u)).sum();
        sites.into_iter().map(move |u| own(u) * total / mass)
    };
    (0..years.blocks()).flat_map(block).collect()
}

/// The sum of a(u) b(v) K(u - v), with the kernel to a `power`.
fn double_sum(years: &Years, [a, b]: [&[f64]; 2], scale: f64, power: i32) -> f64 {
    let [a, b] = [a, b].map(|own| -> Vec<_> {
        years.sites.iter().zip(own).filter(|pair| *pair.1 != 0.0).collect()
    });
    let pairs = a.iter().flat_map(|a| b.iter().map(move |b| (a, b)));
    pairs.map(|(a, b)| a.1 * b.1 * overlap(a.0, b.0, scale).powi(power)).sum()
}

fn in_block(years: &Years, block: usize, value: impl Fn(usize) -> f64) -> Vec<f64> {
    let own = |u: usize| if years.sites[u].block == block { value(u) } else { 0.0 };
    (0..years.sites.len()).map(own).collect()
}

/// The squared residuals of the points at each site: one for an event, or else those of each case
/// and each control.
fn own_squares(years: &Years, cases: &[usize], fit: &[f64]) -> Vec<f64> {
    if years.controls.is_empty() {
        return years.tally(cases);
    }
    let (pool, mut squares) = (years.exposure(), vec![0.0; fit.len()]);
    cases.iter().for_each(|&u| squares[u] += (1.0 - fit[u] / pool[u]).powi(2));
    years.controls.iter().for_each(|&u| squares[u] += (fit[u] / pool[u]).powi(2));
    squares
}

/// V with different events as the units.
fn variation(years: &Years, fit: &[f64], scale: f64) -> f64 {
    let counts = years.counts();
    let block = |block: usize| {
        let residuals = in_block(years, block, |u| counts[u] - fit[u]);
        double_sum(years, [&residuals, &residuals], scale, 1)
    };
    let noise: f64 = own_squares(years, &years.patterns.concat(), fit).iter().sum();
    (0..years.blocks()).map(block).sum::<f64>() - noise
}

/// On one lattice: the smoothed residuals about the baseline and the fit, and the part of their
/// squares that is a unit's product with itself.
struct Sheet {
    smooth: Smooth,
    residuals: [DVector<f64>; 2],
    own: [DVector<f64>; 2],
}

/// The share, and its margin from the squares and from chance alignment.
fn share_and_margin(sheets: &[Sheet], side: f64, scale: f64) -> (f64, f64) {
    let (width, mut squares) = ((side / 6.0).max(2.5 * scale), BTreeMap::<_, [f64; 2]>::new());
    for Sheet { smooth, residuals, own } in sheets {
        for (node, place) in smooth.places.iter().enumerate() {
            let sums = squares.entry(place.map(|at| (at / width).floor() as i64)).or_default();
            *sums = [0, 1].map(|k| sums[k] + residuals[k][node].powi(2) - own[k][node]);
        }
    }
    let sums = |omitted: Option<&[i64; 2]>| {
        [0, 1].map(|k| squares.iter().filter(|s| Some(s.0) != omitted).map(|s| s.1[k]).sum::<f64>())
    };
    let share = |[baseline, fit]: [f64; 2]| 1.0 - fit / baseline;
    let between = jackknife(&squares.keys().map(|s| share(sums(Some(s)))).collect::<Vec<_>>());
    // Shifts wrap round a lattice that is a little larger.
    let shape = sheets[0].smooth.shape;
    let [columns, rows] = Fourier::padded(shape, [0, 0]).shape;
    let mut products = DMatrix::<f64>::zeros(columns, rows);
    for Sheet { residuals: [baseline, fit], .. } in sheets {
        for (a, b) in (0..fit.len()).flat_map(|a| (0..fit.len()).map(move |b| (a, b))) {
            let across = (columns + b / shape[1] - a / shape[1]) % columns;
            let up = (rows + b % shape[1] - a % shape[1]) % rows;
            products[(across, up)] += fit[a] * (baseline[b] - fit[b]);
        }
    }
    let (estimate, mean_square) =
        (share(sums(None)).min(1.0), products.norm_squared() / (side / scale).powi(2));
    let chance = (2.0 * (1.0 - estimate.max(0.0)) / sums(None)[0]).powi(2) * mean_square;
    (estimate, margin(between + chance, (side / width).powi(2).max(4.0) - 1.0))
}

#[track_caller]
fn assert_skewed(found: Interval, share: f64, m: f64) {
    let lower = (m + m * m / (4.0 * (1.0 - share))).min(1.5 * m);
    let expected = [share, share - lower, (share + m).min(1.0)];
    assert_close(&[found.estimate, found.lo, found.hi], &expected, 1e-7);
}

fn fast(years: &Years, fits: &[Vec<f64>; 2], scale: f64, recurring: bool) -> Share {
    let counts = years.counts();
    let fits = Fits { domain: &years.domain, counts: &counts, intensities: [&fits[0], &fits[1]] };
    if recurring { fits.recurring_share(scale) } else { fits.share(scale) }.unwrap()
}

#[test]
fn the_share_and_its_interval_match_their_twin() {
    let own = Plan { maps: Maps::Own, count: 4, size: 200.0, cut: true, ..PLAN };
    let plans = BASES.into_iter().flat_map(|base| [Plan { base, ..PLAN }, Plan { base, ..own }]);
    for (case, plan) in plans.enumerate() {
        let years = Years::new(plan, case);
        let (counts, cases) = (years.counts(), years.patterns.concat());
        // The last fit is worse than none.
        for (strength, scale) in [(0.4, 0.94), (0.9, 1.7), (-0.2, 1.2)] {
            let fits = [0.0, strength].map(|strength| intensity(&years, strength));
            let found = fast(&years, &fits, scale, false).explained.unwrap();
            let [baseline, fit] = [0, 1].map(|k| variation(&years, &fits[k], scale));
            assert!((found.estimate - (1.0 - fit / baseline).min(1.0)).abs() < 1e-3);
            let sheet = |block: usize| {
                let smooth = Smooth::new(&years, block..block + 1, scale);
                let left = |k: usize| in_block(&years, block, |u| counts[u] - fits[k][u]);
                let residuals = [0, 1].map(|k| smooth.of(&left(k)));
                let own = [0, 1].map(|k| smooth.variance(&own_squares(&years, &cases, &fits[k])));
                Sheet { smooth, residuals, own }
            };
            let sheets: Vec<Sheet> = (0..years.blocks()).map(sheet).collect();
            let (share, margin) = share_and_margin(&sheets, years.side(), scale);
            assert_skewed(found, share, margin);
        }
    }
}

#[test]
fn there_is_something_to_explain_from_three_standard_errors() {
    for (case, base) in BASES.into_iter().enumerate() {
        let (years, scale) = (Years::new(Plan { base, ..PLAN }, case), 1.1);
        let (counts, flat, pool) = (years.counts(), intensity(&years, 0.0), years.exposure());
        // A baseline that moves towards the counts leaves less and less.
        let moved = |part: f64| -> Vec<f64> {
            flat.iter().zip(&counts).map(|(mean, count)| mean + part * (count - mean)).collect()
        };
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..20 {
            let middle = (low + high) / 2.0;
            match fast(&years, &[moved(middle), flat.clone()], scale, false).explained {
                Some(_) => low = middle,
                None => high = middle,
            }
        }
        let baseline = moved(low);
        let chance = |u: usize| f64::from(base == Base::Controls) * baseline[u] / pool[u].max(1.0);
        let variances = in_block(&years, 0, |u| baseline[u] * (1.0 - chance(u)));
        let error = (2.0 * double_sum(&years, [&variances, &variances], scale, 2)).sqrt();
        // The lattice is coarse for the squared kernel.
        assert_close(&[variation(&years, &baseline, scale) / error], &[3.0], 0.02);
    }
}

/// Over some patterns: both V, what recurs for a pair of events, and that within a pattern.
struct Sums<'a> {
    years: &'a Years,
    /// The double sums of each two patterns' residuals, about the baseline and about the fit.
    products: [DMatrix<f64>; 2],
    noise: Vec<f64>,
}

impl Sums<'_> {
    /// The share and the part that recurs, without one pattern.
    fn without(&self, omitted: Option<usize>) -> [f64; 2] {
        let kept: Vec<_> = self.years.used().into_iter().filter(|&j| Some(j) != omitted).collect();
        let size = |j: usize| self.years.patterns[j].len() as f64;
        let [mut baseline, mut fit, mut between, mut own, mut within] = [0.0; 5];
        for (&j, &k) in kept.iter().flat_map(|j| kept.iter().map(move |k| (j, k))) {
            let weight = self.years.weight(j) * self.years.weight(k);
            if j == k {
                own += weight * (self.products[0][(j, j)] - self.noise[j]);
                within += weight * size(j) * (size(j) - 1.0);
            } else {
                baseline += weight * self.products[0][(j, k)];
                fit += weight * self.products[1][(j, k)];
                between += weight * size(j) * size(k);
            }
        }
        [1.0 - fit / baseline, (baseline / between) / (own / within)]
    }

    fn margin(&self, which: usize) -> f64 {
        let all: Vec<_> = self.years.used().iter().map(|&j| self.without(Some(j))[which]).collect();
        margin(jackknife(&all), all.len() as f64 - 1.0)
    }
}

#[test]
fn the_recurring_share_and_the_part_that_recurs_match_their_twin() {
    let shared = Plan { count: 12, size: 120.0, shape: [17, 14], ..PLAN };
    let own = BASES.map(|base| Plan { maps: Maps::Own, base, cut: base == Base::Map, ..shared });
    let (plans, mut wider) = ([shared, Plan { base: Base::Map, ..shared }], [0, 0]);
    for (case, plan) in plans.into_iter().chain(own).enumerate() {
        let years = Years::new(plan, case);
        for (strength, scale) in [(0.3, 0.94), (0.8, 1.6)] {
            let fits = [0.0, strength].map(|strength| intensity(&years, strength));
            let residuals = |fit: &[f64], j: usize| {
                let expected = in_block(&years, years.block_of(j), |u| fit[u]);
                let (own, total) = (years.tally(&years.patterns[j]), expected.iter().sum::<f64>());
                let part = own.iter().sum::<f64>() / total.max(1.0);
                own.iter().zip(expected).map(|(n, mean)| n - part * mean).collect::<Vec<_>>()
            };
            let left = [0, 1]
                .map(|k| -> Vec<_> { (0..plan.count).map(|j| residuals(&fits[k], j)).collect() });
            let smooth = Smooth::new(&years, 0..years.blocks(), scale);
            let views = [0, 1].map(|k| {
                DMatrix::from_columns(&left[k].iter().map(|r| smooth.of(r)).collect::<Vec<_>>())
            });
            let noise = |j: usize| -> f64 {
                let squares = own_squares(&years, &years.patterns[j], &fits[0]);
                in_block(&years, years.block_of(j), |u| squares[u]).iter().sum()
            };
            let products = [0, 1].map(|k| views[k].tr_mul(&views[k]));
            let exact = [0, 1, 3].map(|j| double_sum(&years, [&left[0][1], &left[0][j]], scale, 1));
            assert_close(&[0, 1, 3].map(|j| products[0][(1, j)]), &exact, 1e-3);
            let sums =
                Sums { years: &years, products, noise: (0..plan.count).map(noise).collect() };
            let weights = DVector::from_fn(plan.count, |j, _| years.weight(j));
            let residuals = [0, 1].map(|k| &views[k] * &weights);
            let own = [0, 1].map(|k| views[k].map(|r| r * r) * weights.map(|w| w * w));
            let sheets = [Sheet { smooth, residuals, own }];
            let margins = [share_and_margin(&sheets, years.side(), scale).1, sums.margin(0)];
            wider[usize::from(margins[1] > margins[0])] += 1;

            let (found, [share, part]) = (fast(&years, &fits, scale, true), sums.without(None));
            assert_skewed(found.explained.unwrap(), share.min(1.0), margins[0].max(margins[1]));
            let (found, part, m) = (found.recurring.unwrap(), part.min(1.0), sums.margin(1));
            let expected = [part, (part - m).max(0.0), (part + m).min(1.0)];
            assert_close(&[found.estimate, found.lo, found.hi], &expected, 1e-7);
        }
    }
    assert!(!wider.contains(&0), "only one kind of interval was tried: {wider:?}");
}
