//! The waves and the bumps, site by site.

use super::problems;
use crate::plain::indicator;
use crate::scene::assert_close;
use nalgebra::{DMatrix, DVector};
use ppgof_core::loglinear::prediction::{features::Features, sample::Sample};
use ppgof_core::loglinear::screen::Screen;
use std::f64::consts::{PI, SQRT_2, TAU};

/// A site's waves, and its place among the bumps: the first wave of a curve, or two of an angle.
fn waves(screen: &Screen, features: &Features, u: usize) -> (Vec<f64>, DVector<f64>) {
    let count = ((screen.domain.events.len() as f64).cbrt() as usize + 2).clamp(4, 14);
    let size = |m: usize| (1.4 / m as f64).powf(1.2).min(1.0);
    let (mut waves, mut place) = (Vec::new(), Vec::new());
    for (candidate, axis) in screen.candidates.iter().zip(&features.axes) {
        let (code, first) = (candidate.codes()[u], waves.len());
        let Some(binned) = &candidate.binned else {
            waves.extend(indicator(axis.levels.iter().position(|&k| k == code).unwrap(), 3));
            continue;
        };
        let rank = binned.ranks[code as usize];
        if binned.circular {
            for m in 1..=count.div_ceil(2) {
                waves.extend([f64::cos, f64::sin].map(|f| size(m) * f(TAU * m as f64 * rank)));
            }
        } else {
            let t = (1.0 - 2.0 * rank).acos() / PI;
            waves.push((t - 0.5) / 0.218);
            waves.extend((2..=count).map(|m| SQRT_2 * size(m) * (PI * m as f64 * t).cos()));
        }
        place.extend_from_slice(&waves[first..=first + usize::from(binned.circular)]);
    }
    (waves, place.into())
}

/// The features of every site, a site to a column, and the kernel between the bumps' centres.
pub fn twin(screen: &Screen, sample: &Sample, features: &Features) -> [DMatrix<f64>; 2] {
    let centres: Vec<_> = sample.spread(48).iter().map(|&u| waves(screen, features, u).1).collect();
    let pairs = centres.iter().flat_map(|a| centres.iter().map(move |b| (a - b).norm_squared()));
    let variance = pairs.sum::<f64>() / centres.len().pow(2) as f64 / 4.0;
    let bump =
        |a: &DVector<f64>, b: &DVector<f64>| (-(a - b).norm_squared() / (2.0 * variance)).exp();
    let column = |u: usize| {
        let (mut values, place) = waves(screen, features, u);
        values.extend(centres.iter().map(|centre| bump(centre, &place)));
        DVector::from_vec(values)
    };
    [
        DMatrix::from_columns(&(0..screen.counts.len()).map(column).collect::<Vec<_>>()),
        DMatrix::from_fn(centres.len(), centres.len(), |a, b| bump(&centres[a], &centres[b])),
    ]
}

#[test]
fn the_features_are_the_waves_and_the_bumps() {
    for (years, screen) in problems() {
        let sample = Sample::new(&screen);
        let (features, codes) = Features::new(&screen, &sample);
        let [expected, kernel] = twin(&screen, &sample, &features);
        let all: Vec<usize> = (0..years.sites.len()).collect();
        assert_close(features.at(&codes, &all).as_slice(), expected.as_slice(), 1e-9);
        assert_close(features.bumps(&features.centres).as_slice(), kernel.as_slice(), 1e-9);
    }
}

#[test]
fn the_bumps_are_spread_evenly_over_events_and_background() {
    for (_, screen) in problems() {
        let sample = Sample::new(&screen);
        let weight = |row: usize| sample.events[row] + sample.background[row];
        let total: f64 = (0..sample.sites.len()).map(weight).sum();
        // The rows that hold the middles of 48 equal parts of the weight.
        let holder = |k: usize| {
            let mut left = (k as f64 + 0.5001) * total / 48.0;
            let passed = |row: &usize| {
                left -= weight(*row);
                left < 0.0
            };
            sample.sites[(0..sample.sites.len()).find(passed).unwrap()]
        };
        let mut expected: Vec<usize> = (0..48).map(holder).collect();
        expected.dedup();
        assert_eq!(sample.spread(48), expected);
    }
}
