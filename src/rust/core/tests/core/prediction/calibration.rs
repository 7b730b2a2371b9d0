//! From log odds to a rate, with every gain summed afresh.

use super::problems;
use crate::plain::{jackknife, largest};
use crate::scene::{assert_close, stream};
use crate::years::Years;
use nalgebra::DMatrix;
use ppgof_core::loglinear::{prediction::calibration::Calibration, screen::Screen};
use rand::Rng;
use std::collections::{BTreeMap, BTreeSet};

/// Rates with a mean of one, which rise no further than at the highest event.
fn rates(screen: &Screen, odds: &[f64], slope: f64, floor: f64) -> Vec<f64> {
    let cap = largest((0..odds.len()).filter(|&u| screen.counts[u] > 0.0).map(|u| odds[u]));
    let raw: Vec<f64> = odds.iter().map(|eta| (slope * eta.min(cap)).exp()).collect();
    let exposure = &screen.plain.exposure;
    let mass: f64 = raw.iter().zip(exposure).map(|(rate, b)| rate * b).sum();
    let mean = mass / exposure.iter().sum::<f64>();
    raw.iter().map(|rate| floor + (1.0 - floor) * rate / mean).collect()
}

/// In bits for an event, within each pattern's part of each fold, and without one square.
fn gain(years: &Years, screen: &Screen, rates: &[f64], omitted: Option<usize>) -> f64 {
    let mut parts = BTreeMap::<_, Vec<usize>>::new();
    for u in (0..rates.len()).filter(|&u| Some(screen.folds.square_of(u)) != omitted) {
        parts.entry((years.sites[u].block, screen.folds.of_site[u])).or_default().push(u);
    }
    let (exposure, mut bits, mut events) = (&screen.plain.exposure, 0.0, 0.0);
    for sites in parts.values() {
        let area: f64 = sites.iter().map(|&u| exposure[u]).sum();
        let mass: f64 = sites.iter().map(|&u| exposure[u] * rates[u]).sum();
        for &u in sites.iter().filter(|&&u| screen.counts[u] > 0.0) {
            bits += screen.counts[u] * (rates[u] * area / mass).log2();
            events += screen.counts[u];
        }
    }
    bits / events
}

pub struct Calibrated {
    pub slope: f64,
    pub floor: f64,
    pub rates: Vec<f64>,
    pub held_out: Vec<f64>,
    pub bits: f64,
}

/// `odds` has a row for each fold. The slope is chosen first, and then the floor.
pub fn twin(years: &Years, screen: &Screen, odds: &DMatrix<f64>) -> Calibrated {
    let held_out = |slope: f64, floor: f64| -> Vec<f64> {
        let own = |fold: usize| rates(screen, odds.row(fold).transpose().as_slice(), slope, floor);
        let all = [0, 1, 2, 3, 4].map(own);
        (0..odds.ncols()).map(|u| all[screen.folds.of_site[u] as usize][u]).collect()
    };
    let bits = |slope: f64, floor: f64| gain(years, screen, &held_out(slope, floor), None);
    let best = |choices: &[f64], bits: &dyn Fn(f64) -> f64| {
        choices.iter().copied().max_by(|&a, &b| bits(a).total_cmp(&bits(b))).unwrap()
    };
    let slope = best(&[0.05, 0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.45], &|slope| bits(slope, 0.02));
    let floor = best(&[0.002, 0.02, 0.1], &|floor| bits(slope, floor));
    let exposed = (0..odds.ncols()).filter(|&u| screen.plain.exposure[u] > 0.0);
    let squares: BTreeSet<usize> = exposed.map(|u| screen.folds.square_of(u)).collect();
    let found = held_out(slope, floor);
    let without: Vec<f64> = squares.iter().map(|&s| gain(years, screen, &found, Some(s))).collect();
    let z = bits(slope, floor).max(0.0) / jackknife(&without).sqrt();
    let slope = (slope * (1.0 - (0.9 / z).powi(2))).max(0.05);
    let rates = rates(screen, odds.row_mean().as_slice(), slope, floor);
    Calibrated { slope, floor, rates, held_out: held_out(slope, floor), bits: bits(slope, floor) }
}

#[test]
fn the_calibration_matches_its_twin() {
    let mut slopes = Vec::new();
    for (case, (years, screen)) in problems().into_iter().enumerate() {
        let rng = &mut stream(case);
        // Odds that are about right, too steep, mostly noise, and the wrong way round.
        for (signal, noise) in [(0.6, 0.1), (1.5, 0.5), (0.3, 1.5), (-0.5, 0.2)] {
            let odds = DMatrix::from_fn(5, years.sites.len(), |fold, u| {
                // Some sites without events are above every event.
                let beyond = if u % 50 == 0 && screen.counts[u] == 0.0 { 6.0 } else { 0.0 };
                let own =
                    signal * years.sites[u].covariates[0] + noise * rng.random_range(-1.0..1.0);
                own + beyond + 0.3 * fold as f64
            });
            let fit = Calibration::fit(&screen, &odds);
            let (link, held_out, gain) = (fit.whole, fit.held_out, fit.gain);
            let slow = twin(&years, &screen, &odds);
            assert_close(
                &[link.slope, link.floor, gain.bits],
                &[slow.slope, slow.floor, slow.bits],
                1e-8,
            );
            assert_close(&held_out, &slow.held_out, 1e-8);
            let rates: Vec<f64> = odds.row_mean().iter().map(|&eta| link.rate(eta)).collect();
            assert_close(&rates, &slow.rates, 1e-8);
            slopes.push(slow.slope);
        }
    }
    assert!(slopes.contains(&0.05) && largest(slopes) > 0.5, "the cases are too much alike");
}
