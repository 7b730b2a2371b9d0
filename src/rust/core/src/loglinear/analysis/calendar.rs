//! What each place's series of maps does by itself: its trend, its yearly cycle and its memory.

use crate::geometry::table::range;
use crate::loglinear::dependence::periods::{Filter, Timeline};
use nalgebra::{DMatrix, DVector};
use std::f64::consts::TAU;

/// The trend is a line, and gains a degree with each so many patterns, up to a cubic.
const PATTERNS_TO_A_DEGREE: usize = 16;
const YEAR: f64 = 365.2425;
/// So many harmonics give each calendar month its own mean.
const HARMONICS: usize = 6;
/// A wave is left out if the earlier terms leave it less than this mean square.
const DISTINCT: f64 = 0.005;
/// Fewer anomalies than this have too few orders for a test.
const FEWEST_LEFT: usize = 5;
/// A cycle is taken off beyond this many standard errors.
const SEASONAL: f64 = 1.645;
const MEMORIES: [f64; 11] = [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95];

pub struct Calendar {
    pub timeline: Timeline,
    /// The polynomials in time, with a row for each pattern.
    pub trend: DMatrix<f64>,
    /// Orthonormal columns: those of the trend, and then the waves of the year.
    cycle: DMatrix<f64>,
    /// Do the patterns see a yearly cycle, and are too few to spare its first harmonic?
    pub too_short: bool,
}

impl Calendar {
    /// If `dated`, the `times` are in days.
    pub fn new(times: &[f64], dated: bool) -> Self {
        let (count, (first, last)) = (times.len(), range(times.iter().copied()));
        let time = |k: usize| 2.0 * (times[k] - first) / (last - first) - 1.0;
        let trends = (2 + count / PATTERNS_TO_A_DEGREE).min(4);
        let trend = DMatrix::from_fn(count, trends, |k, d| time(k).powi(d as i32));
        let mut columns: Vec<DVector<f64>> =
            trend.clone().qr().q().column_iter().map(Into::into).collect();
        let mut too_short = false;
        for harmonic in 1..=HARMONICS * usize::from(dated) {
            let before = columns.len();
            for phase in [0.0, 0.25] {
                let angle = |k: usize| TAU * (harmonic as f64 * (times[k] - first) / YEAR + phase);
                let mut wave = DVector::from_fn(count, |k, _| angle(k).cos());
                columns.iter().for_each(|other| wave -= other * other.dot(&wave));
                if wave.norm_squared() > DISTINCT * count as f64 {
                    columns.push(wave.normalize());
                }
            }
            let spared = if harmonic == 1 { FEWEST_LEFT } else { FEWEST_LEFT.max(count / 3) };
            if columns.len() > before && columns.len() + spared > count {
                columns.truncate(before);
                too_short = harmonic == 1;
                break;
            }
        }
        let cycle = DMatrix::from_columns(&columns);
        Self { timeline: Timeline::new(times), trend, cycle, too_short }
    }

    pub fn has_cycle(&self) -> bool {
        self.cycle.ncols() > self.trend.ncols()
    }

    /// The trend with the yearly cycle, if that holds more of the anomalies than a random subspace
    /// would. `products` are those of maps less their trends.
    pub fn seasons(&self, products: &DMatrix<f64>) -> Option<&DMatrix<f64>> {
        let trends = self.trend.ncols();
        let (room, total) = ((products.nrows() - trends) as f64, products.trace());
        let spread = (products.norm_squared() - total * total / room).max(1e-12 * total * total);
        let score = |width: usize| {
            let (waves, k) = (self.cycle.columns(trends, width), width as f64);
            let variance = 2.0 * k * (room - k) / ((room - 1.0) * room * (room + 2.0)) * spread;
            ((products * waves).dot(&waves) - k * total / room) / variance.sqrt()
        };
        let all = self.cycle.ncols() - trends;
        (all > 0 && score(all.min(2)).max(score(all)) > SEASONAL).then_some(&self.cycle)
    }

    /// The correlation between successive anomalies about a `basis`, by restricted likelihood.
    pub fn memory(&self, products: &DMatrix<f64>, basis: &DMatrix<f64>) -> f64 {
        let deviance = |correlation: f64| {
            let filter = self.innovations(correlation);
            let (products, basis) = (filter.products(products), filter.apply(basis.clone()).qr());
            let (q, r) = (basis.q(), basis.r());
            let left = (products.trace() - (&products * &q).dot(&q)).max(f64::MIN_POSITIVE);
            let volume: f64 = r.diagonal().iter().map(|own| 2.0 * own.abs().ln()).sum();
            (q.nrows() - q.ncols()) as f64 * left.ln() + filter.log_determinant() + volume
        };
        let all = MEMORIES.map(|correlation| (correlation, deviance(correlation)));
        all.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |best| best.0)
    }

    pub fn innovations(&self, memory: f64) -> Filter {
        self.timeline.filter(memory, |_| [1.0, 0.0])
    }
}
