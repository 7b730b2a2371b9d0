//! Are periods that are near in time alike? And a filter that makes them unalike.
//!
//! Everything is read from the inner products of the periods' maps. Off the diagonal, the model is
//! G(j, k) = s(j) s(k) {lasting + fading rho^lag}, where s are the periods' sizes. What lasts says
//! nothing of time, so it is taken out before what fades is measured.

use crate::runtime::interrupt;
use nalgebra::{DMatrix, DVector};

/// Likeness is looked for as if it fell by this factor with each period.
const PROBED: f64 = 0.6;
/// The correlations between successive periods that a filter chooses from. Those beyond 0.95 need a
/// series four times as long as their memory.
const CORRELATIONS: [f64; 8] = [0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99];
/// A correlation is plausible if its deviance is within this of the least: one-sided, at 5 %.
const PLAUSIBLE: f64 = 2.71;
/// That deviance takes the pairs as independent, so a filter goes this many correlations further.
/// With none, a third of series with a correlation of 0.9 seem to hold something lasting.
const CAUTION: usize = 2;
/// A scale counts this much as the next finer one, which has more independent patches.
const WIDER: f64 = 0.5;
/// A filter leaves each period at least this share of its variance as its own.
const OWN: f64 = 0.02;

/// When the periods were, in units of the usual step between them.
pub struct Timeline {
    times: Vec<f64>,
    order: Vec<usize>,
}

/// The agreement between products and nearness in time, and its variance over all orders of the
/// periods (Mantel's test). Those of separate series add.
#[derive(Debug, Clone, Copy, Default)]
pub struct Likeness {
    sum: f64,
    variance: f64,
}

impl Likeness {
    pub fn and(self, other: Self) -> Self {
        Self { sum: self.sum + other.sum, variance: self.variance + other.variance }
    }

    /// In standard errors.
    pub fn score(self) -> f64 {
        self.sum / self.variance.sqrt().max(f64::MIN_POSITIVE)
    }
}

/// Products over the roots of the periods' variances, less all that lasts, and the sizes on that scale.
struct Passing {
    products: DMatrix<f64>,
    sizes: DVector<f64>,
}

impl Passing {
    fn new(products: &DMatrix<f64>, sizes: &[f64], variances: DVector<f64>) -> Self {
        let least = (1e-9 * variances.max()).max(1e-150);
        let roots = variances.map(|own| own.max(least).sqrt());
        let sizes = DVector::from_column_slice(sizes).component_div(&roots);
        let cosines = products.map_with_location(|j, k, own| own / (roots[j] * roots[k]));
        Self { products: without_lasting(cosines, &sizes), sizes }
    }

    /// What a likeness that fades in this way would leave.
    fn expected(&self, timeline: &Timeline, correlation: f64) -> DMatrix<f64> {
        let shape = timeline.correlations(correlation);
        let sized = shape.map_with_location(|j, k, own| own * self.sizes[j] * self.sizes[k]);
        without_lasting(sized, &self.sizes)
    }
}

/// The entries off the diagonal, less their least-squares fit by s(j) a(k) + a(j) s(k).
fn without_lasting(mut products: DMatrix<f64>, sizes: &DVector<f64>) -> DMatrix<f64> {
    products.fill_diagonal(0.0);
    let sizes = sizes.normalize();
    let (sums, mut own, mut total) = (&products * &sizes, vec![0.0; sizes.len()], 0.0);
    for _ in 0..200 {
        for (j, &size) in sizes.iter().enumerate() {
            let others = total - size * own[j];
            own[j] = (sums[j] - size * others) / (1.0 - size * size).max(1e-12);
            total = others + size * own[j];
        }
    }
    products.map_with_location(|j, k, value| {
        f64::from(j != k) * (value - sizes[j] * own[k] - own[j] * sizes[k])
    })
}

impl Timeline {
    pub fn new(times: &[f64]) -> Self {
        let mut order: Vec<usize> = (0..times.len()).collect();
        order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
        let mut steps: Vec<f64> =
            order.windows(2).map(|two| times[two[1]] - times[two[0]]).collect();
        steps.sort_by(f64::total_cmp);
        let step = steps.get(steps.len() / 2).map_or(1.0, |step| step.max(1e-300));
        Self { times: times.iter().map(|time| time / step).collect(), order }
    }

    pub fn correlations(&self, correlation: f64) -> DMatrix<f64> {
        interrupt::check();
        let (times, rate) = (&self.times, correlation.max(1e-300).ln());
        DMatrix::from_fn(times.len(), times.len(), |j, k| {
            (rate * (times[j] - times[k]).abs()).exp()
        })
    }

    /// The pairs of periods, less the one value that is fitted to each period.
    fn freedom(&self) -> f64 {
        (self.times.len() * self.times.len().saturating_sub(3)) as f64 / 2.0
    }

    /// From the products at one or more scales, the finest first.
    pub fn likeness<'a>(
        &self,
        scales: impl IntoIterator<Item = &'a DMatrix<f64>>,
        sizes: &[f64],
    ) -> Likeness {
        if self.freedom() == 0.0 {
            return Likeness::default();
        }
        let count = self.times.len();
        let (mut seen, mut expected) = (DMatrix::zeros(count, count), DMatrix::zeros(count, count));
        for (k, products) in scales.into_iter().enumerate() {
            let weight = WIDER.powi(k as i32);
            let passing = Passing::new(products, sizes, products.diagonal());
            let own = passing.expected(self, PROBED);
            // Products that are all alike leave only rounding, which is no evidence.
            seen += weight * &passing.products / passing.products.norm().max(1e-6);
            expected += &own / own.norm().max(f64::MIN_POSITIVE);
        }
        let squares = (seen.norm_squared().max(1e-6)) * expected.norm_squared();
        let cosine = seen.dot(&expected) / squares.sqrt().max(f64::MIN_POSITIVE);
        Likeness { sum: cosine * self.freedom(), variance: self.freedom() }
    }

    /// The filter for the longest memory that these products allow, since one that is too short
    /// would pass off what fades as lasting.
    pub fn cautious_filter(&self, products: &DMatrix<f64>, sizes: &[f64]) -> Filter {
        // Counting noise grows with a period's size, and clusters with its square. A period's own
        // variance would not do: a hot spot would be taken for noise, and left in the next period.
        let typical = sizes.iter().sum::<f64>() / sizes.len() as f64;
        let variances = DVector::from_fn(sizes.len(), |j, _| sizes[j] * (sizes[j] + typical));
        let (passing, freedom) = (Passing::new(products, sizes, variances.clone()), self.freedom());
        let total = passing.products.norm_squared();
        let fit = |&correlation: &f64| {
            let expected = passing.expected(self, correlation);
            let square = expected.norm_squared().max(f64::MIN_POSITIVE);
            // Three periods cannot tell what fades from what lasts.
            let fading = (passing.products.dot(&expected) / square).max(0.0) * freedom.min(1.0);
            let left = (total - fading * fading * square).max(1e-12 * total).max(1e-300);
            Fading { correlation, variance: fading, deviance: freedom * left.ln() }
        };
        let possible = |own: &&f64| **own <= 0.95 || 4.0 / (1.0 - **own) <= self.times.len() as f64;
        let fits: Vec<Fading> = CORRELATIONS.iter().filter(possible).map(fit).collect();
        let least = fits.iter().fold(f64::INFINITY, |least, own| own.deviance.min(least));
        let last = fits.iter().rposition(|own| own.deviance <= least + PLAUSIBLE).unwrap_or(0);
        let chosen = &fits[(last + CAUTION).min(fits.len() - 1)];
        let (shape, squares) =
            (self.correlations(chosen.correlation), passing.sizes.map(|s| s * s));
        // The products' level at no lag: their mean, and what fading takes from it.
        let (mut sum, mut weight) = (0.0, 0.0);
        for (j, k) in (0..sizes.len()).flat_map(|k| (0..k).map(move |j| (j, k))) {
            let faded = chosen.variance * (1.0 - shape[(j, k)]);
            sum += squares[j] * squares[k] * (products[(j, k)] / (sizes[j] * sizes[k]) + faded);
            weight += squares[j] * squares[k];
        }
        let level = sum / weight.max(f64::MIN_POSITIVE);
        let fading = chosen.variance;
        let whole = products.diagonal().component_div(&variances).mean().max(1e-150);
        let own = (whole - level * squares.mean()).max(OWN * whole);
        self.filter(chosen.correlation, |j| [fading * sizes[j] * sizes[j], own * variances[j]])
    }

    /// For a first-order autoregression seen through noise. `variances` gives a period's two parts.
    pub fn filter(&self, correlation: f64, variances: impl Fn(usize) -> [f64; 2]) -> Filter {
        let (mut last, mut unknown) = (f64::NEG_INFINITY, 1.0);
        let step = |&period: &usize| {
            let ([fading, own], time) = (variances(period), self.times[period]);
            let decay = correlation.powf(time - last);
            unknown = 1.0 - decay * decay * (1.0 - unknown);
            let (loading, surprise) = (fading.sqrt(), (fading * unknown + own).max(1e-300));
            let gain = unknown * loading / surprise;
            (last, unknown) = (time, unknown * own / surprise);
            Step { period, decay, loading, gain, scale: ((fading + own) / surprise).sqrt() }
        };
        Filter(self.order.iter().map(step).collect())
    }
}

struct Fading {
    correlation: f64,
    variance: f64,
    deviance: f64,
}

struct Step {
    period: usize,
    decay: f64,
    loading: f64,
    gain: f64,
    scale: f64,
}

/// Kalman's filter: each period less what the earlier ones predict of it, with its variance restored.
pub struct Filter(Vec<Step>);

impl Filter {
    /// `series` has a row for each period.
    pub fn apply(&self, mut series: DMatrix<f64>) -> DMatrix<f64> {
        for mut column in series.column_iter_mut() {
            let mut state = 0.0;
            for step in &self.0 {
                state *= step.decay;
                let surprise = column[step.period] - step.loading * state;
                state += step.gain * surprise;
                column[step.period] = step.scale * surprise;
            }
        }
        series
    }

    /// The products of the filtered periods.
    pub fn products(&self, products: &DMatrix<f64>) -> DMatrix<f64> {
        self.apply(self.apply(products.clone()).transpose())
    }

    /// Of the correlation matrix that the filter undoes.
    pub fn log_determinant(&self) -> f64 {
        self.0.iter().map(|step| -2.0 * step.scale.ln()).sum()
    }
}
