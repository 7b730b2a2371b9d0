//! Which members of a pool of cases and controls are the cases?
//!
//! The odds of a case are a design's exposure, times its terms' effects, times a constant for each
//! stratum. A coefficient is then a log odds ratio, which is the same whatever the number of
//! controls. A log-linear fit to the pool has ratios of risks, which shrink as cases get commoner.

use super::design::{Design, Fit};
use super::solver::{inverse_root, maximise, Likelihood};
use super::sums::{column_sums, histogram};
use nalgebra::{DMatrix, DVector};

/// The longest step of a stratum's constant, within which Newton's method cannot overshoot.
const LONGEST_STEP: f64 = 1.5;

pub struct Logistic<'a> {
    design: Design,
    /// The cases, and all the members, at each site.
    cases: &'a [f64],
    pool: &'a [f64],
    /// The sites that have members.
    occupied: Vec<usize>,
    pub coefficients: DVector<f64>,
    /// The chance that a member is a case; zero where there is none.
    pub chances: Vec<f64>,
}

impl<'a> Logistic<'a> {
    /// At these coefficients.
    pub fn at(design: Design, beta: DVector<f64>, cases: &'a [f64], pool: &'a [f64]) -> Self {
        let occupied = (0..pool.len()).filter(|&site| pool[site] > 0.0).collect();
        let chances = vec![0.0; pool.len()];
        let mut model = Self { design, cases, pool, occupied, coefficients: beta.clone(), chances };
        model.move_to(&beta);
        model
    }

    pub fn fit(design: Design, cases: &'a [f64], pool: &'a [f64], tolerance: f64) -> Self {
        let zeros = DVector::zeros(design.width());
        let mut model = Self::at(design, zeros.clone(), cases, pool);
        let value = model.move_to(&zeros);
        model.coefficients = maximise(&mut model, (zeros, value), tolerance).coefficients;
        model
    }

    /// The cases at each site, less those expected.
    pub fn residuals(&self) -> Vec<f64> {
        (0..self.pool.len()).map(|k| self.cases[k] - self.pool[k] * self.chances[k]).collect()
    }

    /// The odds of a case at every site, also where no member is; zero in a stratum that has none.
    pub fn odds(&self) -> Vec<f64> {
        let mut odds = self.design.exposure.clone();
        self.design.multiply(&self.coefficients, &mut odds);
        let cases = self.by_stratum(|site| self.pool[site] * self.chances[site]);
        // A stratum without controls is given half of one.
        let controls = |site: usize| self.pool[site] * (1.0 - self.chances[site]);
        let (members, counts) =
            (self.by_stratum(|site| self.pool[site]), self.by_stratum(controls));
        let masses = self.by_stratum(|site| {
            let k = self.design.strata[site] as usize;
            odds[site]
                * if counts[k] < 0.5 { 0.5 * self.pool[site] / members[k] } else { controls(site) }
        });
        let level = |k: u32| cases[k as usize] / masses[k as usize].max(1e-300);
        odds.iter().zip(&self.design.strata).map(|(own, &k)| own * level(k)).collect()
    }

    /// The fit's first-order behaviour: its `intensity` is the variance of each site's cases.
    pub fn linearised(self) -> Fit {
        let (intensity, totals) = self.variances();
        let (means, information) = self.design.information(&intensity, &totals);
        let whitening = inverse_root(information + self.design.penalty());
        let Self { design, coefficients, .. } = self;
        Fit { design, coefficients, intensity, totals, means, whitening }
    }

    /// The log-linear fit that expects the same cases: the odds, times the controls expected.
    pub fn as_counts(mut self) -> Fit {
        let controls = self.pool.iter().zip(&self.chances).map(|(n, p)| n * (1.0 - p).max(1e-12));
        self.design.exposure.iter_mut().zip(controls).for_each(|(odds, own)| *odds *= own);
        self.design.at(self.coefficients, self.cases)
    }

    /// At each site, and in each stratum.
    fn variances(&self) -> (Vec<f64>, Vec<f64>) {
        let own: Vec<f64> =
            self.pool.iter().zip(&self.chances).map(|(n, p)| n * p * (1.0 - p)).collect();
        let totals = histogram(&self.design.strata, self.design.count, &own);
        (own, totals)
    }

    /// The sum over each stratum's occupied sites.
    fn by_stratum(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.design.count];
        self.occupied.iter().for_each(|&k| sums[self.design.strata[k] as usize] += value(k));
        sums
    }

    /// Scales the odds in each stratum until it expects the cases that it has.
    fn match_totals(&mut self, odds: &[f64]) {
        let cases = self.by_stratum(|site| self.cases[site]);
        let controls = self.by_stratum(|site| (self.pool[site] - self.cases[site]) * odds[site]);
        let mut levels: Vec<f64> =
            cases.iter().zip(controls).map(|(n, mass)| (n / mass.max(1e-300)).min(1e200)).collect();
        for _ in 0..200 {
            for &site in &self.occupied {
                let own = odds[site] * levels[self.design.strata[site] as usize];
                self.chances[site] = 1.0 / (1.0 + own.recip());
            }
            let expected = |site: usize| self.pool[site] * self.chances[site];
            let means = self.by_stratum(expected);
            let variances = self.by_stratum(|site| expected(site) * (1.0 - self.chances[site]));
            let gaps: Vec<f64> = cases.iter().zip(means).map(|(n, mean)| n - mean).collect();
            if gaps.iter().zip(&cases).all(|(gap, n)| gap.abs() <= 1e-11 * n) {
                return;
            }
            for ((level, gap), variance) in levels.iter_mut().zip(gaps).zip(variances) {
                *level *= (gap / variance.max(1e-300)).clamp(-LONGEST_STEP, LONGEST_STEP).exp();
            }
        }
    }
}

impl Likelihood for Logistic<'_> {
    fn move_to(&mut self, beta: &DVector<f64>) -> f64 {
        let mut odds = self.design.exposure.clone();
        let penalty = self.design.multiply(beta, &mut odds);
        self.match_totals(&odds);
        let log = |chance: f64| chance.max(f64::MIN_POSITIVE).ln();
        let part = |&site: &usize| {
            let (cases, chance) = (self.cases[site], self.chances[site]);
            cases * log(chance) + (self.pool[site] - cases) * log(1.0 - chance)
        };
        self.occupied.iter().map(part).sum::<f64>() - penalty / 2.0
    }

    fn derivatives(&mut self, beta: &DVector<f64>) -> (DVector<f64>, DMatrix<f64>) {
        let ((variances, totals), penalty) = (self.variances(), self.design.penalty());
        let score = column_sums(&self.design.terms, &self.residuals()) - &penalty * beta;
        (score, self.design.information(&variances, &totals).1 + penalty)
    }
}
