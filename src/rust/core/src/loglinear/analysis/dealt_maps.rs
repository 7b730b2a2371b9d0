//! Does each pattern's own map matter, beyond where events usually are?
//!
//! The residuals of the choice that [`Places`] describes are scored against the maps' anomalies,
//! and a replicate deals the anomalies to other patterns. An anomaly is a map less each place's
//! own trend in time, since a trend that events and maps share would pass for an effect.

use super::places::{Map, Places};
use crate::driver::statistic::{Evaluator, Statistic};
use crate::driver::{calibrate::MonteCarlo, null::permutation::Shuffle};
use crate::geometry::{domain::Domain, table::range};
use crate::loglinear::fit::solver::inverse_root;
use crate::numerics::distribution::{jackknife, Interval};
use crate::{runtime::stream::Seed, Error, Result};
use nalgebra::{linalg::QR, DMatrix, DVector, Dyn};
use std::sync::Arc;

/// The trend is a line, and gains a degree with each so many patterns, up to a cubic.
const PATTERNS_TO_A_DEGREE: usize = 16;

pub struct Dealer {
    pub places: Places,
    /// Of the polynomials in time, of which there are `trends`.
    rotation: QR<f64, Dyn, Dyn>,
    trends: usize,
}

/// For each map, each pattern's residuals times each pattern's anomaly, both rotated so that the
/// trends drop out. Anomalies that are independent and normal are then still so.
pub struct Dealt {
    scores: Vec<DMatrix<f64>>,
}

fn departures<'a>(maps: impl IntoIterator<Item = &'a Map>) -> Vec<DMatrix<f64>> {
    maps.into_iter().filter_map(|map| map.departures.clone()).collect()
}

impl Dealer {
    /// The patterns must be independent, and each have a block.
    pub fn new(domain: &Domain) -> Result<Self> {
        let times = domain.times().ok_or_else(|| Error::new("clusters", "must be \"within\"."))?;
        let places = Places::new(domain)?;
        let times: Vec<f64> = places.patterns.iter().map(|&k| times[k]).collect();
        let trends = (2 + times.len() / PATTERNS_TO_A_DEGREE).min(4);
        let (first, last) = range(times.iter().copied());
        let time = |k: usize| 2.0 * (times[k] - first) / (last - first) - 1.0;
        let rotation = DMatrix::from_fn(times.len(), trends, |k, d| time(k).powi(d as i32)).qr();
        Ok(Self { places, rotation, trends })
    }

    /// Splits departures into their trend and their anomaly.
    fn split(&self, departures: &DMatrix<f64>) -> [DMatrix<f64>; 2] {
        let basis = self.rotation.q();
        let trend = departures * &basis * basis.transpose();
        let anomaly = departures - &trend;
        [trend, anomaly]
    }

    /// Tests the `tested` maps, each with its weight, given the `others`. `None` if trends and the
    /// others explain all their departures.
    pub fn test(&self, others: &[Map], tested: &[Map], weights: &[f64]) -> Option<Dealt> {
        let residuals = self.places.fit(&departures(others), others.iter().chain(tested)).residuals;
        let (mut earlier, mut scores) = (Vec::<DMatrix<f64>>::new(), Vec::new());
        let weights = others.iter().map(|_| None).chain(weights.iter().map(Some));
        for (map, weight) in others.iter().chain(tested).zip(weights) {
            let Some(departures) = &map.departures else { continue };
            let [_, mut anomaly] = self.split(departures);
            earlier.iter().for_each(|other| anomaly -= other * other.dot(&anomaly));
            if anomaly.norm() <= 1e-4 * departures.norm() {
                continue;
            }
            anomaly.normalize_mut();
            if let Some(weight) = weight {
                let mut products = residuals.transpose() * &anomaly;
                for _ in 0..2 {
                    self.rotation.q_tr_mul(&mut products);
                    products.transpose_mut();
                }
                let kept = products.remove_rows(0, self.trends).remove_columns(0, self.trends);
                scores.push(
                    &kept * ((weight * kept.nrows() as f64).sqrt() / kept.norm().max(1e-300)),
                );
            }
            earlier.push(anomaly);
        }
        (!scores.is_empty()).then_some(Dealt { scores })
    }

    /// The log of the factor by which a unit of each anomaly multiplies the intensity. Its variance
    /// is from a jackknife over the patterns, and at least that of independent events.
    pub fn slopes(&self, others: &[Map], tested: &[Map]) -> Vec<Interval> {
        let (trends, anomalies): (Vec<_>, Vec<_>) = departures(tested)
            .iter()
            .map(|own| self.split(own).into())
            .unzip::<DMatrix<f64>, DMatrix<f64>, _, _>();
        let wanted = anomalies.len();
        let terms = [anomalies, trends, departures(others)].concat();
        let fit = self.places.fit(&terms, others.iter().chain(tested));
        let solve = |information: DMatrix<f64>| {
            let root = inverse_root(information);
            root.tr_mul(&root)
        };
        let moved = |pattern: usize| {
            let own: Vec<_> = fit.centred.iter().map(|term| term.column(pattern)).collect();
            let (x, variances) = (DMatrix::from_columns(&own), fit.variances.column(pattern));
            let weighted = x.map_with_location(|row, _, x| x * variances[row]);
            solve(&fit.information - x.tr_mul(&weighted)) * x.tr_mul(&fit.residuals.column(pattern))
        };
        let steps: Vec<DVector<f64>> = (0..fit.residuals.ncols()).map(moved).collect();
        let (covariance, count) = (solve(fit.information.clone()), steps.len() as f64);
        // The places' constants and trends take up part of each pattern's residual.
        let units = count - self.trends as f64;
        let slope = |k: usize| {
            let between = jackknife(&steps.iter().map(|step| step[k]).collect::<Vec<_>>());
            Interval::new(
                fit.coefficients[k],
                (between * count / units).max(covariance[(k, k)]),
                units,
            )
        };
        (0..wanted).map(slope).collect()
    }
}

impl Dealt {
    fn as_given(&self) -> Vec<usize> {
        (0..self.scores[0].nrows()).collect()
    }

    pub fn observed(&self) -> f64 {
        self.evaluate(&self.as_given())[0]
    }

    pub fn driver(self, seed: Seed) -> MonteCarlo<Vec<usize>> {
        MonteCarlo { null: Arc::new(Shuffle(self.as_given())), statistic: Arc::new(self), seed }
    }
}

impl Statistic<Vec<usize>> for Dealt {
    fn evaluator(&self) -> Evaluator<'_, Vec<usize>> {
        Box::new(|order, out| {
            let score = |own: &DMatrix<f64>| {
                order.iter().enumerate().map(|(j, &k)| own[(j, k)]).sum::<f64>()
            };
            out[0] = self.scores.iter().map(|own| score(own).powi(2)).sum();
        })
    }
}
