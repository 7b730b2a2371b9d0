//! Turns log odds into a rate, in the way that best predicts held-out events.

use crate::loglinear::fit::folds::{Gain, FOLDS};
use crate::loglinear::screen::Screen;
use crate::runtime::{simd::exp, tuned::Tuned};
use nalgebra::DMatrix;

const SLOPES: [f64; 8] = [0.05, 0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.45];
/// The shares of the events that may be spread evenly, whatever the covariates.
const FLOORS: [f64; 3] = [0.002, 0.02, 0.1];
/// The slope shrinks to its least if the gain is under this many standard errors.
const DOUBT: Tuned = Tuned("doubt", 0.9);
/// The search uses no more than about this many sites without events.
const SEARCHED: usize = 20_000;

/// The rate is floor + exp(slope min(odds, cap) - offset), and has mean one over the window.
#[derive(Debug, Clone, Copy)]
pub struct Calibration {
    pub slope: f64,
    pub cap: f64,
    pub offset: f64,
    pub floor: f64,
}

/// The calibration of the mean fit and of each fold's, with the held-out rates and their gain.
pub struct Calibrated {
    pub whole: Calibration,
    pub folds: [Calibration; FOLDS],
    pub held_out: Vec<f64>,
    pub gain: Gain,
}

impl Calibration {
    #[inline]
    pub fn rate(&self, odds: f64) -> f64 {
        self.floor + exp((self.slope * odds.min(self.cap) - self.offset).clamp(-200.0, 200.0))
    }

    /// Nothing is known of odds above the highest at an event.
    fn new(
        slope: f64,
        floor: f64,
        screen: &Screen,
        odds: impl Fn(usize) -> f64,
        step: usize,
    ) -> Self {
        let events = screen.domain.events.sites.iter().map(|&site| odds(site as usize));
        let cap = events.reduce(f64::max).unwrap_or(0.0);
        let top = Self { slope, cap, offset: slope * cap, floor: 0.0 };
        let (mut area, mut mass) = (1e-300, 1e-300);
        for (site, exposure) in screen.plain.exposure.iter().enumerate().step_by(step) {
            area += exposure;
            mass += exposure * top.rate(odds(site));
        }
        Self { offset: top.offset + (mass / area / (1.0 - floor)).ln(), floor, ..top }
    }

    /// `odds` has a column for each site, from the fit without each fold.
    pub fn fit(screen: &Screen, odds: &DMatrix<f64>) -> Calibrated {
        Self::search(screen, odds, &SLOPES, &FLOORS)
    }

    /// The same among fewer slopes, and with one floor.
    pub fn quick(screen: &Screen, odds: &DMatrix<f64>) -> Calibrated {
        Self::search(screen, odds, &[0.3, 0.65, 1.0], &[])
    }

    fn search(screen: &Screen, odds: &DMatrix<f64>, slopes: &[f64], floors: &[f64]) -> Calibrated {
        let Screen { folds, counts, plain, threads, .. } = screen;
        // An odd step does not keep to a few rows of a raster.
        let step = (counts.len() / SEARCHED) | 1;
        let each = |slope: f64, floor: f64| -> [Self; FOLDS] {
            std::array::from_fn(|fold| {
                Self::new(slope, floor, screen, |site| odds[(fold, site)], step)
            })
        };
        let held_out = |own: [Self; FOLDS]| -> Vec<f64> {
            let rate = |(site, &fold): (usize, &u8)| {
                own[usize::from(fold)].rate(odds[(fold.into(), site)])
            };
            folds.of_site.iter().enumerate().map(rate).collect()
        };
        let gain = |rates: &[f64]| folds.gain(&plain.exposure, counts, |site| rates[site]);
        let best = |choices: Vec<(f64, f64)>| {
            let gains =
                threads.map(choices.len(), |k| gain(&held_out(each(choices[k].0, choices[k].1))));
            choices.into_iter().zip(gains).max_by(|a, b| a.1.bits.total_cmp(&b.1.bits))
        };
        let first =
            best(slopes.iter().map(|&slope| (slope, FLOORS[1])).collect()).expect("a slope");
        let second = best(floors.iter().map(|&floor| (first.0 .0, floor)).collect());
        let ((slope, floor), found) = second.unwrap_or(first);
        // A gain that chance could give earns a nearly flat map, which ranks places all the same.
        let trust = 1.0 - DOUBT.get().powi(2) * found.variance() / found.bits.max(1e-12).powi(2);
        let slope = (slope * trust).max(SLOPES[0]);
        let folds = each(slope, floor);
        let whole = Self::new(slope, floor, screen, |site| odds.column(site).mean(), 1);
        let held_out = held_out(folds);
        Calibrated { whole, folds, gain: gain(&held_out), held_out }
    }
}
