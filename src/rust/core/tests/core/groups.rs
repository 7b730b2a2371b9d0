//! Do groups of patterns differ? The statistic and the inflation, from each event's features.

use crate::plain::largest;
use crate::scene::{assert_close, stream};
use crate::smooths::Smooth;
use crate::years::{Base, Maps, Plan, Years};
use nalgebra::{DMatrix, DVector};
use ppgof_core::driver::statistic::Statistic;
use ppgof_core::loglinear::analysis::groups::Groups;
use ppgof_core::loglinear::fit::{probes::Probes, terms::Binned};
use ppgof_core::runtime::threads::Threads;
use rand::seq::SliceRandom;
use std::f64::consts::PI;

/// The features of the patterns that have events.
struct Means {
    means: Vec<DVector<f64>>,
    sizes: Vec<f64>,
    weights: Vec<f64>,
    /// An event's mean squared features.
    square: f64,
}

impl Means {
    fn new(years: &Years, features: impl Fn(usize) -> DVector<f64>) -> Self {
        let used: Vec<_> = years.used().iter().map(|&j| &years.patterns[j]).collect();
        let sizes: Vec<f64> = used.iter().map(|own| own.len() as f64).collect();
        let mean = |own: &&Vec<usize>| {
            own.iter().map(|&u| features(u)).sum::<DVector<f64>>() / own.len() as f64
        };
        let squares: f64 =
            years.patterns.concat().iter().map(|&u| features(u).norm_squared()).sum();
        Self {
            means: used.iter().map(mean).collect(),
            weights: sizes.iter().map(|n| n / (n + years.median_size())).collect(),
            square: squares / sizes.iter().sum::<f64>(),
            sizes,
        }
    }

    /// The total weight of some patterns, and their weighted mean.
    fn pooled(&self, chosen: impl Fn(usize) -> bool) -> (f64, DVector<f64>) {
        let members = || (0..self.means.len()).filter(|&j| chosen(j));
        let total: f64 = members().map(|j| self.weights[j]).sum();
        (total, members().map(|j| &self.means[j] * (self.weights[j] / total)).sum())
    }

    /// What each pair of patterns contributes.
    fn pairs(&self, labels: &[usize]) -> DVector<f64> {
        let ((all, centre), mut parts) = (self.pooled(|_| true), Vec::new());
        for j in 0..labels.len() {
            let own = self.pooled(|k| labels[k] == labels[j]).0;
            for k in j + 1..labels.len() {
                let contrast = if labels[j] == labels[k] { 1.0 / own } else { 0.0 } - 1.0 / all;
                let product = (&self.means[j] - &centre).dot(&(&self.means[k] - &centre));
                parts.push(self.weights[j] * self.weights[k] * contrast * product);
            }
        }
        parts.into()
    }

    /// The mean square of the patterns within their groups, over that of the events.
    fn inflation(&self, labels: &[usize]) -> f64 {
        let squares = (0..labels.len()).map(|j| {
            let centre = self.pooled(|k| labels[k] == labels[j]).1;
            self.sizes[j] * (&self.means[j] - centre).norm_squared()
        });
        let groups = (0..labels.len()).filter(|&j| !labels[..j].contains(&labels[j])).count();
        let noise = self.square - self.pooled(|_| true).1.norm_squared();
        squares.sum::<f64>() / (labels.len() - groups) as f64 / noise
    }
}

fn standardised(pairs: DVector<f64>) -> f64 {
    pairs.sum() / pairs.norm()
}

/// Each problem, with every pattern's group.
fn problems() -> Vec<(Years, Vec<usize>)> {
    let plan = Plan {
        maps: Maps::Shared,
        base: Base::Flat,
        cut: false,
        shape: [39, 31],
        count: 9,
        size: 30.0,
    };
    let plans = [
        (plan, 2),
        (Plan { base: Base::Map, cut: true, count: 12, ..plan }, 3),
        (Plan { maps: Maps::Own, count: 11, ..plan }, 3),
    ];
    let problem = |(case, (plan, groups)): (usize, (Plan, usize))| {
        (Years::new(plan, case), (0..plan.count).map(|j| j % groups).collect())
    };
    plans.into_iter().enumerate().map(problem).collect()
}

/// Compares the statistic of the data, and of the patterns dealt again.
fn check(fast: Groups, mut labels: Vec<usize>, statistic: impl Fn(&[usize]) -> f64) {
    let fast = fast.contrast(Threads::ONE).unwrap();
    let (mut actual, mut expected) = (vec![fast.observed()], vec![statistic(&labels)]);
    let rng = &mut stream(7);
    for _ in 0..40 {
        labels.shuffle(rng);
        actual.push(fast.evaluate(&labels)[0]);
        expected.push(statistic(&labels));
    }
    assert_close(&actual, &expected, 1e-8);
}

#[test]
fn groups_by_location_match_their_twin() {
    for (years, labels) in problems() {
        let fast = Groups::by_location(&years.domain, &labels).unwrap();
        let slow = years.scales().map(|scale| {
            // The kernel is divided by the root of the pooled smooth's variance, plus its mean.
            let smooth = Smooth::new(&years, 0..years.blocks(), scale);
            let variances = smooth.variance(&years.counts());
            let mean = variances.sum() / (years.side() / scale).powi(2);
            let roots = variances.map(|variance| (variance + mean).sqrt());
            Means::new(&years, |u| smooth.of(&years.tally(&[u])).component_div(&roots))
        });
        let labels: Vec<usize> = years.used().iter().map(|&j| labels[j]).collect();
        assert_close(&[fast.inflation()], &[slow[2].inflation(&labels)], 1e-8);
        check(fast, labels, |labels| {
            let t: Vec<_> = slow.iter().map(|means| means.pairs(labels)).collect();
            largest(t.iter().cloned().chain([&t[0] - &t[2], &t[1] - &t[3]]).map(standardised))
        });
    }
}

#[test]
fn groups_by_probes_match_their_twin() {
    for (years, labels) in problems() {
        let (table, sites) = (years.table(2), &years.domain.events.sites);
        let fast = Groups::by_probes(&years.domain, &labels, &Probes::of_table(&table, sites));
        let (fast, binned) = (fast.unwrap(), Binned::all(&table, sites));
        let probes = |u: usize| {
            let legendre = |own: &Binned| {
                let x = 2.0 * (1.0 - 2.0 * own.ranks[own.codes[u] as usize]).acos() / PI - 1.0;
                [x, (3.0 * x * x - 1.0) / 2.0, (5.0 * x * x * x - 3.0 * x) / 2.0]
            };
            DVector::from_iterator(6, binned.iter().flat_map(legendre))
        };
        let at_events: Vec<_> = sites.iter().map(|&u| probes(u as usize)).collect();
        let count = at_events.len() as f64;
        let mean = at_events.iter().sum::<DVector<f64>>() / count;
        let outer = |own: &DVector<f64>| (own - &mean) * (own - &mean).transpose() / count;
        let root = at_events.iter().map(outer).sum::<DMatrix<f64>>().cholesky().unwrap().unpack();
        let weights = DVector::from_vec([1.0, 0.35, 0.15].repeat(2)).map(f64::sqrt);
        let slow = Means::new(&years, |u| {
            root.solve_lower_triangular(&(probes(u) - &mean)).unwrap().component_mul(&weights)
        });
        let labels: Vec<usize> = years.used().iter().map(|&j| labels[j]).collect();
        assert_close(&[fast.inflation()], &[slow.inflation(&labels)], 1e-8);
        check(fast, labels, |labels| standardised(slow.pairs(labels)));
    }
}
