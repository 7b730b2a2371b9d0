//! The sites that a fit needs: those with events, and a sample of the background.

use crate::loglinear::fit::sums::histogram;
use crate::loglinear::screen::Screen;
use std::collections::BTreeMap;

/// Up to this many sites are all used. Of more, so many are drawn for each event, within limits.
const ALL: usize = 12_000;
const PER_EVENT: f64 = 2.0;
const DRAWN: [f64; 2] = [4_000.0, 12_000.0];

/// Rows in order of fold, each with its weight as an event and as background. In each stratum
/// those two have the same total.
pub struct Sample {
    pub sites: Vec<usize>,
    pub events: Vec<f64>,
    pub background: Vec<f64>,
    /// In each stratum, the weight of one control; zero if the background is not a sample.
    pub control: Vec<f64>,
    pub strata: Vec<u32>,
    pub count: usize,
    pub folds: Vec<u8>,
    pub squares: Vec<u32>,
}

/// The weights of the sites, or of about `count` drawn evenly in proportion to them.
fn thinned(weights: &[f64], count: usize) -> Vec<(usize, f64)> {
    let used = weights.iter().copied().enumerate().filter(|own| own.1 > 0.0);
    if used.clone().count() <= ALL.max(count) {
        return used.collect();
    }
    // One draw from each equal part, at a place that moves by the golden ratio.
    let step = weights.iter().sum::<f64>() / count as f64;
    let mark = |k: usize| step * (k as f64 + (k as f64 * 0.618_033_988_749_895 + 0.31).fract());
    let (mut drawn, mut sum, mut next) = (Vec::new(), 0.0, 0);
    for (site, weight) in used {
        sum += weight;
        let first = next;
        while mark(next) < sum {
            next += 1;
        }
        drawn.extend((next > first).then_some((site, step * (next - first) as f64)));
    }
    drawn
}

impl Sample {
    pub fn new(Screen { counts, plain, tested, folds, domain, .. }: &Screen) -> Self {
        let total: f64 = counts.iter().sum();
        let count = (PER_EVENT * total).clamp(DRAWN[0], DRAWN[1]) as usize;
        let mut rows = BTreeMap::<(u8, usize), [f64; 2]>::new();
        for (k, weights) in [counts, &plain.exposure].into_iter().enumerate() {
            for (site, weight) in thinned(weights, count) {
                rows.entry((folds.of_site[site], site)).or_default()[k] = weight;
            }
        }
        let sites: Vec<usize> = rows.keys().map(|key| key.1).collect();
        let strata: Vec<u32> = sites.iter().map(|&site| plain.strata[site]).collect();
        let [mut events, mut background] =
            [0, 1].map(|k| rows.values().map(|own| own[k]).collect::<Vec<_>>());
        let [sizes, areas] = [&events, &background].map(|own| histogram(&strata, plain.count, own));
        // A sample of the sites holds no more information than it has rows.
        let most = if counts.len() > ALL { (DRAWN[1] / total).min(1.0) } else { 1.0 };
        for (row, stratum) in strata.iter().map(|&k| k as usize).enumerate() {
            let known = most * f64::from(areas[stratum] > 0.0);
            events[row] *= known;
            background[row] *= known * sizes[stratum] / areas[stratum].max(1e-300);
        }
        let squares = sites.iter().map(|&site| folds.square_of(site) as u32).collect();
        let folds = rows.keys().map(|key| key.0).collect();
        let [cases, pool] =
            [counts, &tested.exposure].map(|own| histogram(&plain.strata, plain.count, own));
        let control =
            |k: usize| domain.pool().map_or(0.0, |_| cases[k] / (pool[k] - cases[k]).max(1.0));
        let control = (0..plain.count).map(control).collect();
        Self { sites, events, background, control, strata, count: plain.count, folds, squares }
    }

    /// For a baseline that is a sample of so many `controls`, whose noise the errors must allow for.
    pub fn among(mut self, controls: f64) -> Self {
        self.control.fill(self.events.iter().sum::<f64>() / controls);
        self
    }

    /// The rows of a fold.
    pub fn rows(&self, fold: usize) -> std::ops::Range<usize> {
        let end = |fold: usize| self.folds.partition_point(|&own| usize::from(own) < fold);
        end(fold)..end(fold + 1)
    }

    /// The sites of `count` rows, spread evenly over the events and the background together.
    pub fn spread(&self, count: usize) -> Vec<usize> {
        let weights: Vec<f64> =
            self.events.iter().zip(&self.background).map(|(a, b)| a + b).collect();
        let (step, mut sum) = (weights.iter().sum::<f64>() / count as f64, 0.0);
        let mut crosses = |weight: &f64| {
            sum += weight;
            (sum / step + 0.4999).floor() > ((sum - weight) / step + 0.4999).floor()
        };
        self.sites.iter().zip(&weights).filter(|row| crosses(row.1)).map(|row| *row.0).collect()
    }
}
