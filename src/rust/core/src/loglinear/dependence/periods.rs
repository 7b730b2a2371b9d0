//! Are periods that are near in time alike? And a filter that makes them unalike.
//!
//! Everything is read from the inner products of the periods' maps. Off the diagonal, the model is
//! G(j, k) = s(j) s(k) {lasting + fading rho^lag}, where s are the periods' sizes. What lasts says
//! nothing of time, so it is taken out before what fades is measured.

use super::products::{pair_moments, Products};
use crate::runtime::{interrupt, threads::Threads};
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

/// What lasts in some products: the least-squares fit off their diagonal by s(j) a(k) + a(j) s(k).
struct Lasting {
    sizes: DVector<f64>,
    own: Vec<f64>,
}

impl Lasting {
    /// `with_others` multiplies a vector by the products off the diagonal.
    fn new(sizes: &DVector<f64>, with_others: impl Fn(&DVector<f64>) -> DVector<f64>) -> Self {
        let sizes = sizes.normalize();
        let (sums, mut own, mut total) = (with_others(&sizes), vec![0.0; sizes.len()], 0.0);
        for _ in 0..200 {
            for (j, &size) in sizes.iter().enumerate() {
                let others = total - size * own[j];
                own[j] = (sums[j] - size * others) / (1.0 - size * size).max(1e-12);
                total = others + size * own[j];
            }
        }
        Self { sizes, own }
    }

    fn at(&self, [j, k]: [usize; 2]) -> f64 {
        self.sizes[j] * self.own[k] + self.own[j] * self.sizes[k]
    }
}

/// Products over the roots of the periods' variances, less all that lasts, and the sizes on that scale.
struct Passing {
    factors: DVector<f64>,
    sizes: DVector<f64>,
    lasting: Lasting,
}

impl Passing {
    fn new(products: &Products, sizes: &[f64], variances: &DVector<f64>) -> Self {
        let least = (1e-9 * variances.max()).max(1e-150);
        let factors = variances.map(|own| 1.0 / own.max(least).sqrt());
        let sizes = DVector::from_column_slice(sizes).component_mul(&factors);
        let lasting = Lasting::new(&sizes, |weights| {
            products.with_others(&weights.component_mul(&factors)).component_mul(&factors)
        });
        Self { factors, sizes, lasting }
    }

    fn seen(&self, [j, k]: [usize; 2], product: f64) -> f64 {
        product * self.factors[j] * self.factors[k] - self.lasting.at([j, k])
    }

    /// What a likeness that fades in this way would leave in a pair, given the pair's correlation.
    fn expected(
        &self,
        timeline: &Timeline,
        correlation: f64,
    ) -> impl Fn([usize; 2], f64) -> f64 + '_ {
        let sizes = &self.sizes;
        let lasting = Lasting::new(sizes, |weights| {
            timeline.with_others(correlation, &weights.component_mul(sizes)).component_mul(sizes)
        });
        move |[j, k], faded| faded * sizes[j] * sizes[k] - lasting.at([j, k])
    }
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
        let (count, faded) = (self.times.len(), self.fading(correlation));
        DMatrix::from_fn(count, count, |j, k| faded([j, k]))
    }

    /// The correlation of a pair, given that of successive periods.
    fn fading(&self, correlation: f64) -> impl Fn([usize; 2]) -> f64 + '_ {
        let rate = correlation.max(1e-300).ln();
        move |[j, k]| {
            let power = rate * (self.times[j] - self.times[k]).abs();
            // Most pairs of a long series are too far apart to be worth an exponential.
            if power > -50.0 {
                power.exp()
            } else {
                0.0
            }
        }
    }

    /// For each period, the weighted sum of its correlations with the others: a pass each way.
    fn with_others(&self, correlation: f64, weights: &DVector<f64>) -> DVector<f64> {
        let (faded, mut sums) = (self.fading(correlation), DVector::zeros(weights.len()));
        let (mut before, mut after) = (0.0, 0.0);
        for (two, back) in self.order.windows(2).zip(self.order.windows(2).rev()) {
            before = (before + weights[two[0]]) * faded([two[0], two[1]]);
            after = (after + weights[back[1]]) * faded([back[0], back[1]]);
            sums[two[1]] += before;
            sums[back[0]] += after;
        }
        sums
    }

    /// The pairs of periods, less the one value that is fitted to each period.
    fn freedom(&self) -> f64 {
        (self.times.len() * self.times.len().saturating_sub(3)) as f64 / 2.0
    }

    /// From the products at one or more scales, the finest first. The same pass over the pairs gives
    /// the sums of the products of those scales' products.
    pub fn likeness(
        &self,
        scales: &[Products],
        sizes: &[f64],
        threads: Threads,
    ) -> (Likeness, DMatrix<f64>) {
        let (count, faded) = (scales.len(), self.fading(PROBED));
        let passing: Vec<_> =
            scales.iter().map(|own| Passing::new(own, sizes, &own.diagonal)).collect();
        let expected: Vec<_> = passing.iter().map(|own| own.expected(self, PROBED)).collect();
        let moments = pair_moments(scales, 2 * count, threads, |pair, products, out| {
            let faded = faded(pair);
            for k in 0..count {
                out[k] = passing[k].seen(pair, products[k]);
                out[count + k] = expected[k](pair, faded);
            }
        });
        let [mut seen, mut expected] = [0; 2].map(|_| DVector::zeros(3 * count));
        for (k, [a, b]) in (0..count).map(|k| [count + k, 2 * count + k]).enumerate() {
            // Products that are all alike leave only rounding, which is no evidence.
            seen[a] = WIDER.powi(k as i32) / moments[(a, a)].sqrt().max(1e-6);
            expected[b] = 1.0 / moments[(b, b)].sqrt().max(1e-150);
        }
        let dot = |a: &DVector<f64>, b: &DVector<f64>| (&moments * a).dot(b);
        let squares = dot(&seen, &seen).max(1e-6) * dot(&expected, &expected);
        let cosine = dot(&seen, &expected) / squares.sqrt().max(f64::MIN_POSITIVE);
        let freedom = self.freedom();
        let sum = if freedom > 0.0 { cosine * freedom } else { 0.0 };
        (Likeness { sum, variance: freedom }, moments.view((0, 0), (count, count)).into_owned())
    }

    /// The filter for the longest memory that these products allow, since one that is too short
    /// would pass off what fades as lasting.
    pub fn cautious_filter(&self, products: &Products, sizes: &[f64], threads: Threads) -> Filter {
        // Counting noise grows with a period's size, and clusters with its square. A period's own
        // variance would not do: a hot spot would be taken for noise, and left in the next period.
        let typical = sizes.iter().sum::<f64>() / sizes.len() as f64;
        let variances = DVector::from_fn(sizes.len(), |j, _| sizes[j] * (sizes[j] + typical));
        let (passing, freedom) = (Passing::new(products, sizes, &variances), self.freedom());
        let possible = |own: &f64| *own <= 0.95 || 4.0 / (1.0 - *own) <= self.times.len() as f64;
        let tried: Vec<f64> = CORRELATIONS.into_iter().filter(possible).collect();
        let shapes: Vec<_> =
            tried.iter().map(|&own| (self.fading(own), passing.expected(self, own))).collect();
        let scale = std::slice::from_ref(products);
        let moments = pair_moments(scale, 1 + tried.len(), threads, |pair, product, out| {
            out[0] = passing.seen(pair, product[0]);
            for (out, (faded, expected)) in out[1..].iter_mut().zip(&shapes) {
                *out = expected(pair, faded(pair));
            }
        });
        let total = moments[(1, 1)];
        let fit = |(k, &correlation): (usize, &f64)| {
            let square = moments[(k, k)].max(f64::MIN_POSITIVE);
            // Three periods cannot tell what fades from what lasts.
            let fading = (moments[(1, k)] / square).max(0.0) * freedom.min(1.0);
            let left = (total - fading * fading * square).max(1e-12 * total).max(1e-300);
            Fading { correlation, variance: fading, deviance: freedom * left.ln() }
        };
        let fits: Vec<Fading> = (2..).zip(&tried).map(fit).collect();
        let least = fits.iter().fold(f64::INFINITY, |least, own| own.deviance.min(least));
        let last = fits.iter().rposition(|own| own.deviance <= least + PLAUSIBLE).unwrap_or(0);
        let chosen = &fits[(last + CAUTION).min(fits.len() - 1)];
        // The products' level at no lag: their mean, and what fading takes from it.
        let (fading, squares) = (chosen.variance, passing.sizes.map(|s| s * s));
        let pairs = |correlation: f64| self.with_others(correlation, &squares).dot(&squares);
        let weights = squares.component_div(&DVector::from_column_slice(sizes));
        let sum = products.with_others(&weights).dot(&weights)
            + fading * (pairs(1.0) - pairs(chosen.correlation));
        let level = sum / pairs(1.0).max(f64::MIN_POSITIVE);
        let whole = products.diagonal.component_div(&variances).mean().max(1e-150);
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

impl Step {
    #[inline(always)]
    fn innovation(&self, value: f64, state: &mut f64) -> f64 {
        *state *= self.decay;
        let surprise = value - self.loading * *state;
        *state += self.gain * surprise;
        self.scale * surprise
    }
}

/// Kalman's filter: each period less what the earlier ones predict of it, with its variance restored.
pub struct Filter(Vec<Step>);

impl Filter {
    /// `series` has a row for each period.
    pub fn apply(&self, mut series: DMatrix<f64>) -> DMatrix<f64> {
        for mut column in series.column_iter_mut() {
            let mut state = 0.0;
            for step in &self.0 {
                column[step.period] = step.innovation(column[step.period], &mut state);
            }
        }
        series
    }

    /// The same for `maps`, which have a column for each period.
    pub fn maps(&self, mut maps: DMatrix<f64>) -> DMatrix<f64> {
        let mut states = DVector::zeros(maps.nrows());
        for step in &self.0 {
            for (value, state) in maps.column_mut(step.period).iter_mut().zip(states.iter_mut()) {
                *value = step.innovation(*value, state);
            }
        }
        maps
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
