//! Does each pattern's own map matter, beyond where events usually are?
//!
//! Given its place, an event belongs to one pattern or another. Whatever is fixed in a place
//! cancels from that choice. The residuals of the choice are scored against the maps' anomalies,
//! and a replicate deals the anomalies to other patterns. An anomaly is a map less each place's
//! own trend in time, since a trend that events and maps share would pass for an effect.

use crate::driver::statistic::{Evaluator, Statistic};
use crate::driver::{calibrate::MonteCarlo, null::permutation::Shuffle};
use crate::error::ensure_memory;
use crate::geometry::domain::Domain;
use crate::loglinear::fit::{solver::inverse_root, two_way::TwoWay};
use crate::numerics::distribution::{jackknife, Interval};
use crate::runtime::stream::Seed;
use crate::Result;
use nalgebra::{linalg::QR, DMatrix, DVector, Dyn};
use std::collections::HashMap;
use std::sync::Arc;

/// The trend is a line, and gains a degree with each so many patterns, up to a cubic.
const PATTERNS_TO_A_DEGREE: usize = 16;

/// Tables have a row for each place that has events, and a column for each pattern that has.
pub struct Places {
    sites: DMatrix<Option<usize>>,
    counts: DMatrix<f64>,
    exposure: DMatrix<f64>,
    /// Of the polynomials in time, of which there are `trends`.
    rotation: QR<f64, Dyn, Dyn>,
    trends: usize,
}

/// For each map, each pattern's residuals times each pattern's anomaly, both rotated so that the
/// trends drop out. Anomalies that are independent and normal are then still so.
pub struct Dealt {
    scores: Vec<DMatrix<f64>>,
}

impl Places {
    /// Each pattern must have a block, and a time.
    pub fn new(domain: &Domain, exposure: Option<&[f64]>, times: &[f64]) -> Result<Self> {
        let (grid, all) = (&domain.grid, domain.events.patterns());
        let used: Vec<usize> = (0..all.len()).filter(|&k| !all[k].is_empty()).collect();
        let (mut numbers, mut grounds, mut events) = (HashMap::new(), Vec::new(), Vec::new());
        for (column, &pattern) in used.iter().enumerate() {
            let mut sites = all[pattern].to_vec();
            sites.sort_unstable();
            for site in sites.into_iter().map(|site| site as usize) {
                let ground = grid.on_ground(site).1;
                let row = *numbers.entry(ground.map(|at| at.floor() as i64)).or_insert_with(|| {
                    grounds.push(ground);
                    grounds.len() - 1
                });
                events.push((row, column, site));
            }
        }
        ensure_memory("X", 120 * grounds.len() * used.len())?;
        let mut sites = DMatrix::from_fn(grounds.len(), used.len(), |row, column| {
            grid.site_on_ground(used[column], grounds[row])
        });
        let mut counts = DMatrix::zeros(grounds.len(), used.len());
        for (row, column, site) in events {
            counts[(row, column)] += 1.0;
            sites[(row, column)] = Some(site);
        }
        let exposure =
            sites.map(|site| site.map_or(0.0, |site| exposure.map_or(1.0, |own| own[site])));
        let trends = (2 + used.len() / PATTERNS_TO_A_DEGREE).min(4);
        let (first, last) = crate::geometry::table::range(used.iter().map(|&k| times[k]));
        let time = |k: usize| 2.0 * (times[used[k]] - first) / (last - first) - 1.0;
        let rotation = DMatrix::from_fn(used.len(), trends, |k, d| time(k).powi(d as i32)).qr();
        Ok(Self { sites, counts, exposure, rotation, trends })
    }

    /// A map at the places, less its mean at each place and in each pattern; `None` if that leaves
    /// nothing, as with a map that all patterns share.
    pub fn departures(&self, value: impl Fn(usize) -> f64) -> Option<DMatrix<f64>> {
        let known = self.sites.map(|site| f64::from(site.is_some()));
        let mut values = self.sites.map(|site| site.map_or(0.0, &value));
        let size = values.norm();
        TwoWay::centre(&known, &mut values);
        values.component_mul_assign(&known);
        (values.norm() > 1e-6 * size).then_some(values)
    }

    /// Splits departures into their trend and their anomaly.
    fn split(&self, departures: &DMatrix<f64>) -> [DMatrix<f64>; 2] {
        let basis = self.rotation.q();
        let trend = departures * &basis * basis.transpose();
        let anomaly = departures - &trend;
        [trend, anomaly]
    }

    /// Tests the `tested` departures, each with a weight, given the `others`. `None` if trends and
    /// the others explain them all.
    pub fn test(&self, others: &[DMatrix<f64>], tested: &[(DMatrix<f64>, f64)]) -> Option<Dealt> {
        let residuals = &self.counts - TwoWay::fit(&self.counts, &self.exposure, others).fitted;
        let (mut earlier, mut scores) = (Vec::<DMatrix<f64>>::new(), Vec::new());
        let all =
            others.iter().map(|own| (own, None)).chain(tested.iter().map(|t| (&t.0, Some(t.1))));
        for (departures, weight) in all {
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
    pub fn slopes(&self, others: &[DMatrix<f64>], tested: &[DMatrix<f64>]) -> Vec<Interval> {
        let (trends, anomalies): (Vec<_>, Vec<_>) = tested
            .iter()
            .map(|own| self.split(own).into())
            .unzip::<DMatrix<f64>, DMatrix<f64>, _, _>();
        let terms = [anomalies, trends, others.to_vec()].concat();
        let fit = TwoWay::fit(&self.counts, &self.exposure, &terms);
        let solve = |information: DMatrix<f64>| {
            let root = inverse_root(information);
            root.tr_mul(&root)
        };
        let moved = |pattern: usize| {
            let own: Vec<_> = fit.centred.iter().map(|term| term.column(pattern)).collect();
            let (x, mean) = (DMatrix::from_columns(&own), fit.fitted.column(pattern));
            let weighted = x.map_with_location(|row, _, x| x * mean[row]);
            solve(&fit.information - x.tr_mul(&weighted))
                * x.tr_mul(&(self.counts.column(pattern) - mean))
        };
        let steps: Vec<DVector<f64>> = (0..self.counts.ncols()).map(moved).collect();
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
        (0..tested.len()).map(slope).collect()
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
