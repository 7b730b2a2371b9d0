//! The share of a pattern's variation, at a scale, that a fit accounts for.
//!
//! V is the sum of r(u) r(v) K(u - v) over pairs of independent units: different events, or events
//! of different patterns. The share is one less V about the fit over V about the baseline.

use crate::geometry::domain::Domain;
use crate::loglinear::fit::folds::SQUARES;
use crate::numerics::distribution::{jackknife, Interval};
use crate::numerics::{fourier::Alignment, lens::Lens};
use crate::runtime::simd::dot;
use crate::Result;
use std::collections::BTreeMap;
use std::f64::consts::TAU;

/// There is something to explain if V about the baseline is this many standard errors above zero:
/// those of independent events, or those of the jackknife over patterns, which overstates them.
const ABOVE_NOISE: f64 = 3.0;
const ABOVE_JACKKNIFE: f64 = 1.645;
/// The jackknife's squares are at least this many scales wide.
const SCALES_TO_A_SQUARE: f64 = 2.5;

/// The intensities at the sites each have the blocks' totals.
pub struct Fits<'a> {
    pub domain: &'a Domain,
    pub counts: &'a [f64],
    /// The baseline alone, and the fit from squares other than the site's own.
    pub intensities: [&'a [f64]; 2],
}

pub struct Share {
    /// `None` if there is nothing to explain.
    pub explained: Option<Interval>,
    /// The part of one pattern's variation that recurs; `None` if it has none beyond noise.
    pub recurring: Option<Interval>,
}

/// Values at the nodes, about the baseline and about the fit.
type Views = [Vec<f64>; 2];

/// Both V by square, and how chance could line the fit up with what it leaves.
struct Tally {
    /// The sides of a square and of the window, and the scale.
    lengths: [f64; 3],
    squares: BTreeMap<[i64; 2], [f64; 2]>,
    alignment: Alignment,
}

fn share([about_baseline, about_fit]: [f64; 2]) -> f64 {
    1.0 - about_fit / about_baseline
}

impl Tally {
    fn new(lenses: &[Lens], side: f64, scale: f64) -> Self {
        let largest = [0, 1].map(|a| lenses.iter().map(|lens| lens.shape[a]).max().unwrap_or(1));
        let lengths = [(side / SQUARES).max(SCALES_TO_A_SQUARE * scale), side, scale];
        Self { lengths, squares: BTreeMap::new(), alignment: Alignment::new(largest) }
    }

    /// `own` is the part of each squared residual that is a unit's product with itself.
    fn add(&mut self, lens: &Lens, residuals: &Views, own: &Views) {
        for node in 0..lens.nodes() {
            let square = lens.place(node).map(|at| (at / self.lengths[0] + 1e-9).floor() as i64);
            let pairs = residuals.iter().zip(own).map(|(r, own)| r[node] * r[node] - own[node]);
            self.squares
                .entry(square)
                .or_default()
                .iter_mut()
                .zip(pairs)
                .for_each(|(s, v)| *s += v);
        }
        self.alignment.add(lens.shape, |column, row| {
            let node = column * lens.shape[1] + row;
            [residuals[1][node], residuals[0][node] - residuals[1][node]]
        });
    }

    fn total(&self) -> [f64; 2] {
        self.squares.values().fold([0.0; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]])
    }

    /// From the variance between squares and that of chance alignment; or from that between so
    /// many `patterns`, if its interval is wider.
    fn interval(&self, patterns: Option<(f64, f64)>) -> Interval {
        let ([square, side, scale], total) = (self.lengths, self.total());
        let without = |own: &[f64; 2]| share([(total[0] - own[0]).max(0.0), total[1] - own[1]]);
        let between = jackknife(&self.squares.values().map(without).collect::<Vec<_>>());
        let left = (1.0 - share(total)).max(0.0);
        let slope = 2.0 * left.min(1.0) / total[0];
        let chance = slope * slope * self.alignment.variance((side / scale).powi(2));
        let margin = |(variance, units)| Interval::new(0.0, variance, units).hi;
        let margin = margin((between + chance, (side / square).powi(2).max(4.0)))
            .max(patterns.map_or(0.0, margin));
        // What is left is a sum of squares, and so skewed: its root is the more nearly normal.
        let skew = (margin / (4.0 * left)).min(0.5);
        Interval {
            estimate: 1.0 - left,
            lo: 1.0 - left - margin * (1.0 + skew),
            hi: (1.0 - left + margin).min(1.0),
        }
    }
}

/// Sums over pairs of events, each with its patterns' weights.
#[derive(Clone, Copy, Default)]
struct Products {
    /// Both V over the pairs from different patterns, and the number of those.
    about_baseline: f64,
    about_fit: f64,
    pairs_between: f64,
    /// V about the baseline over the pairs from one pattern, and the number of those.
    within: f64,
    pairs_within: f64,
}

impl Products {
    /// Adds `between` times the other's sums over different patterns, and `within` times the rest.
    fn plus(&self, other: &Self, between: f64, within: f64) -> Self {
        Self {
            about_baseline: self.about_baseline + between * other.about_baseline,
            about_fit: self.about_fit + between * other.about_fit,
            pairs_between: self.pairs_between + between * other.pairs_between,
            within: self.within + within * other.within,
            pairs_within: self.pairs_within + within * other.pairs_within,
        }
    }

    /// A pair from two patterns is in the part of each.
    fn plus_share_of(self, part: &Self) -> Self {
        self.plus(part, 0.5, 1.0)
    }

    fn less(&self, part: &Self) -> Self {
        self.plus(part, -1.0, -1.0)
    }

    fn explained(&self) -> f64 {
        share([self.about_baseline, self.about_fit])
    }

    /// The variation that recurs, and that of one pattern, each for a pair of events.
    fn recurring(&self) -> f64 {
        self.about_baseline / self.pairs_between
    }

    fn own(&self) -> f64 {
        self.within / self.pairs_within
    }

    /// Their ratio. It is cut off at two, since chance can bring the second near zero.
    fn recurring_part(&self) -> f64 {
        self.recurring() / self.own().max(self.recurring() / 2.0)
    }
}

impl Fits<'_> {
    /// At each site: its points' products with themselves about the baseline and about the fit,
    /// and the variance of its count under the baseline.
    fn noise(&self) -> [Vec<f64>; 3] {
        let [baseline, fit] = self.intensities;
        let Some(pool) = self.domain.pool() else {
            return [self.counts, self.counts, baseline].map(<[f64]>::to_vec);
        };
        let pool = pool.counts(self.counts.len());
        [(baseline, self.counts), (fit, self.counts), (baseline, baseline)].map(|(fit, cases)| {
            let square = |site: usize| {
                let chance = fit[site] / pool[site].max(1.0);
                cases[site] * (1.0 - 2.0 * chance) + pool[site] * chance * chance
            };
            (0..pool.len()).map(square).collect()
        })
    }

    /// With the units that the domain has: its patterns if they are independent, or else events.
    pub fn at(&self, scale: f64) -> Result<Share> {
        if self.domain.times().is_some() {
            self.recurring_share(scale)
        } else {
            self.share(scale)
        }
    }

    /// With different events as the units.
    pub fn share(&self, scale: f64) -> Result<Share> {
        let (grid, noise) = (&self.domain.grid, self.noise());
        let lens = |block: usize| Lens::new(grid, block..block + 1, scale);
        let lenses: Vec<Lens> = (0..grid.blocks().len()).map(lens).collect::<Result<_>>()?;
        let (mut tally, mut variance) = (Tally::new(&lenses, grid.side(), scale), 0.0);
        for (block, lens) in lenses.iter().enumerate() {
            let residuals =
                self.intensities.map(|fit| lens.view(block, |k| self.counts[k] - fit[k]));
            let squared = lens.squared();
            let [first, second, spread] =
                [0, 1, 2].map(|k| squared.view(block, |site| noise[k][site]));
            tally.add(lens, &residuals, &[first, second]);
            variance += 2.0 * TAU * dot(&spread, &spread);
        }
        let varies = tally.total()[0] > ABOVE_NOISE * variance.sqrt();
        Ok(Share { explained: varies.then(|| tally.interval(None)), recurring: None })
    }

    /// With whole patterns as the units, so that only what recurs is counted.
    pub fn recurring_share(&self, scale: f64) -> Result<Share> {
        let grid = &self.domain.grid;
        let lens = Lens::new(grid, 0..grid.blocks().len(), scale)?;
        let weights = self.domain.pattern_weights();
        let zeros = || [0, 1].map(|_| vec![0.0; lens.nodes()]);
        let (mut sums, mut own) = (zeros(), zeros());
        self.each_pattern(&lens, |pattern, residuals| {
            for k in 0..2 {
                for ((sum, own), r) in sums[k].iter_mut().zip(&mut own[k]).zip(&residuals[k]) {
                    *sum += weights[pattern] * r;
                    *own += (weights[pattern] * r).powi(2);
                }
            }
        });
        let mut tally = Tally::new(std::slice::from_ref(&lens), grid.side(), scale);
        tally.add(&lens, &sums, &own);
        let parts = self.parts(&lens, &weights, &sums);
        let total = parts.iter().fold(Products::default(), Products::plus_share_of);
        let spread = |statistic: fn(&Products) -> f64| {
            let without: Vec<f64> = parts.iter().map(|own| statistic(&total.less(own))).collect();
            (statistic(&total), jackknife(&without))
        };
        let positive = |(value, variance): (f64, f64)| value > ABOVE_JACKKNIFE * variance.sqrt();
        let units = parts.len() as f64;
        let explained = positive(spread(Products::recurring))
            .then(|| tally.interval(Some((spread(Products::explained).1, units))));
        let recurring = (explained.is_some() || positive(spread(Products::own))).then(|| {
            let (ratio, variance) = spread(Products::recurring_part);
            Interval::new(ratio, variance, units).clamp(0.0, 1.0)
        });
        Ok(Share { explained, recurring })
    }

    /// What would be lost without each pattern that has events. `sums` are the views of all the
    /// patterns, with their `weights`.
    fn parts(&self, lens: &Lens, weights: &[f64], sums: &Views) -> Vec<Products> {
        let Domain { grid, events, .. } = self.domain;
        let (noise, mut parts) = (self.domain.pool().map(|_| self.noise()), Vec::new());
        let size = |pattern: usize| weights[pattern] * events.group(pattern).len() as f64;
        let all: f64 = (0..weights.len()).map(size).sum();
        self.each_pattern(lens, |pattern, residuals| {
            let (w, n) = (weights[pattern], size(pattern));
            let squares = [0, 1].map(|k| w * w * dot(&residuals[k], &residuals[k]));
            let [about_baseline, about_fit] =
                [0, 1].map(|k| 2.0 * (w * dot(&residuals[k], &sums[k]) - squares[k]));
            let sites = || grid.sites_of(&grid.blocks()[pattern]);
            let itself =
                noise.as_ref().map_or(w * n, |all| w * w * all[0][sites()].iter().sum::<f64>());
            parts.push(Products {
                about_baseline,
                about_fit,
                pairs_between: 2.0 * n * (all - n),
                within: squares[0] - itself,
                pairs_within: n * (n - w),
            });
        });
        parts
    }

    /// Visits the view of the residuals of each pattern that has events.
    fn each_pattern(&self, lens: &Lens, mut visit: impl FnMut(usize, &Views)) {
        let mut latest: Option<(usize, Views)> = None;
        for (pattern, sites) in self.domain.events.patterns().iter().enumerate() {
            if sites.is_empty() {
                continue;
            }
            let (block, portion) = self.domain.place_of(pattern);
            latest.take_if(|latest| latest.0 != block);
            let view = || (block, self.intensities.map(|fit| lens.view(block, |site| fit[site])));
            let (fits, mut counts) = (&latest.get_or_insert_with(view).1, vec![0.0; lens.nodes()]);
            lens.add_events(sites, &mut counts);
            let left =
                |k: usize| counts.iter().zip(&fits[k]).map(|(n, m)| n - portion * m).collect();
            visit(pattern, &[left(0), left(1)]);
        }
    }
}
