//! Does each pattern's own map matter, beyond where events usually are?
//!
//! The residuals of the choice that [`Places`] describes are scored against the maps' anomalies,
//! and a replicate deals the anomalies to other patterns. An anomaly is a map less each place's
//! own trend in time, since a trend that events and maps share would pass for an effect. So
//! would a yearly cycle, which is taken off too if the maps have one. If maps and residuals both
//! resemble their neighbours in time, only what is new in each map is dealt.

use super::calendar::Calendar;
use super::places::{Map, Places};
use crate::driver::statistic::{Evaluator, Statistic};
use crate::driver::{calibrate::MonteCarlo, null::permutation::Shuffle};
use crate::geometry::domain::Domain;
use crate::loglinear::dependence::products::Products;
use crate::loglinear::fit::solver::inverse_root;
use crate::numerics::distribution::{jackknife, Interval};
use crate::runtime::threads::Threads;
use crate::{runtime::stream::Seed, Error, Result};
use nalgebra::{DMatrix, DVector};
use std::sync::Arc;

/// The maps' memory is allowed for if the residuals' likeness in time passes this many standard errors.
const ALIKE: f64 = 1.28;

pub struct Dealer {
    pub places: Places,
    pub calendar: Calendar,
}

/// What a test allowed for, besides trends.
#[derive(Debug, Clone, Copy)]
pub struct Allowed {
    pub seasons: bool,
    /// The correlation between successive anomalies; zero if it was not allowed for.
    pub memory: f64,
}

/// For each map, each pattern's residuals times each pattern's anomaly, both rotated so that the
/// trends drop out. Anomalies that are independent and normal are then still so.
pub struct Dealt {
    scores: Vec<DMatrix<f64>>,
    pub allowed: Allowed,
}

fn departures<'a>(maps: impl IntoIterator<Item = &'a Map>) -> Vec<DMatrix<f64>> {
    maps.into_iter().filter_map(|map| map.departures.clone()).collect()
}

/// Splits departures into their part along a `basis` in time, and their anomaly.
fn split(departures: &DMatrix<f64>, basis: &DMatrix<f64>) -> [DMatrix<f64>; 2] {
    let basis = basis.clone().qr().q();
    let trend = departures * &basis * basis.transpose();
    let anomaly = departures - &trend;
    [trend, anomaly]
}

impl Dealer {
    /// The patterns must be independent, and each have a block.
    pub fn new(domain: &Domain) -> Result<Self> {
        let times = domain.times().ok_or_else(|| Error::new("clusters", "must be \"within\"."))?;
        let places = Places::new(domain)?;
        let times: Vec<f64> = places.patterns.iter().map(|&k| times[k]).collect();
        Ok(Self { places, calendar: Calendar::new(&times, domain.is_dated()) })
    }

    /// The products between patterns of the maps' anomalies about a `basis`. Each map counts alike.
    fn products(&self, maps: &[Map], basis: &DMatrix<f64>) -> DMatrix<f64> {
        let mut sum = DMatrix::zeros(basis.nrows(), basis.nrows());
        for departures in maps.iter().filter_map(|map| map.departures.as_ref()) {
            let [_, anomaly] = split(departures, basis);
            sum += anomaly.transpose() * &anomaly
                / anomaly.norm_squared().max(1e-8 * departures.norm_squared());
        }
        sum
    }

    /// What is taken off each place's series, and whether that includes a yearly cycle.
    fn basis(&self, tested: &[Map]) -> (&DMatrix<f64>, bool) {
        let trend = &self.calendar.trend;
        let cycle = self.calendar.has_cycle().then(|| self.products(tested, trend));
        let cycle = cycle.and_then(|products| self.calendar.seasons(&products));
        (cycle.unwrap_or(trend), cycle.is_some())
    }

    /// A memory in the maps does no harm unless the `residuals` have one too.
    fn memory(&self, tested: &[Map], basis: &DMatrix<f64>, residuals: &DMatrix<f64>) -> f64 {
        let products = [Products::new(residuals.clone(), Threads::ONE)];
        let timeline = &self.calendar.timeline;
        if timeline.likeness(&products, &self.places.sizes(), Threads::ONE).0.score() > ALIKE {
            self.calendar.memory(&self.products(tested, basis), basis)
        } else {
            0.0
        }
    }

    /// Tests the `tested` maps, each with its weight, given the `others`. `None` if trends and the
    /// others explain all their departures.
    pub fn test(&self, others: &[Map], tested: &[Map], weights: &[f64]) -> Option<Dealt> {
        let residuals = self.places.fit(&departures(others), others.iter().chain(tested)).residuals;
        let (basis, seasons) = self.basis(tested);
        let memory = self.memory(tested, basis, &residuals);
        let [_, residuals] = split(&residuals, basis);
        let innovations = self.calendar.innovations(memory);
        let (rotation, trends) = (innovations.apply(basis.clone()).qr(), basis.ncols());
        let (mut earlier, mut scores) = (Vec::<DMatrix<f64>>::new(), Vec::new());
        let weights = others.iter().map(|_| None).chain(weights.iter().map(Some));
        for (map, weight) in others.iter().chain(tested).zip(weights) {
            let Some(departures) = &map.departures else { continue };
            let [_, mut anomaly] = split(departures, basis);
            earlier.iter().for_each(|other| anomaly -= other * other.dot(&anomaly));
            if anomaly.norm() <= 1e-4 * departures.norm() {
                continue;
            }
            anomaly.normalize_mut();
            if let Some(weight) = weight {
                let mut products = innovations.apply(anomaly.transpose() * &residuals).transpose();
                for _ in 0..2 {
                    rotation.q_tr_mul(&mut products);
                    products.transpose_mut();
                }
                let kept = products.remove_rows(0, trends).remove_columns(0, trends);
                scores.push(
                    &kept * ((weight * kept.nrows() as f64).sqrt() / kept.norm().max(1e-300)),
                );
            }
            earlier.push(anomaly);
        }
        (!scores.is_empty()).then_some(Dealt { scores, allowed: Allowed { seasons, memory } })
    }

    /// The log of the factor by which a unit of each anomaly multiplies the intensity. Its variance
    /// is from a jackknife over the patterns, and at least that of independent events.
    pub fn slopes(&self, others: &[Map], tested: &[Map]) -> Vec<Interval> {
        let (basis, _) = self.basis(tested);
        let (trends, anomalies): (Vec<_>, Vec<_>) = departures(tested)
            .iter()
            .map(|own| split(own, basis).into())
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
        let units = count - basis.ncols() as f64;
        // Scores of neighbouring patterns agree as far as both their maps and their residuals do.
        let memory =
            self.calendar.timeline.correlations(self.memory(tested, basis, &fit.residuals));
        let [_, residuals] = split(&fit.residuals, basis);
        let inflation = ((&residuals * memory).dot(&residuals) / residuals.norm_squared()).max(1.0);
        let slope = |k: usize| {
            let between = jackknife(&steps.iter().map(|step| step[k]).collect::<Vec<_>>());
            Interval::new(
                fit.coefficients[k],
                (inflation * between * count / units).max(covariance[(k, k)]),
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
