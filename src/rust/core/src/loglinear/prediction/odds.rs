//! The penalised likelihood of events against their background. It is the Poisson likelihood of the
//! two, with a constant for each site.

use super::sample::Sample;
use crate::loglinear::fit::{solver::Likelihood, sums::histogram};
use crate::runtime::interrupt::check;
use crate::runtime::simd::{dot, exp, vectorised};
use nalgebra::{DMatrix, DVector};
use std::ops::Range;

/// An information that was given is computed anew after this many steps.
const REUSES: usize = 8;

pub struct Odds<'a> {
    /// A column for each row of the sample.
    features: &'a DMatrix<f64>,
    sample: &'a Sample,
    /// The rows that the fit does not see.
    hidden: Range<usize>,
    pub penalty: DMatrix<f64>,
    /// Steps can share it, since any positive definite matrix leads to the same maximum.
    pub information: Option<DMatrix<f64>>,
    steps: usize,
    constants: Vec<f64>,
    /// The log odds of an event in each row, and its chance.
    pub odds: Vec<f64>,
    chances: Vec<f64>,
}

/// A row's log likelihood.
#[inline(always)]
pub fn score(events: f64, background: f64, odds: f64) -> f64 {
    events * odds - (events + background) * (odds.max(0.0) + (1.0 + exp(-odds.abs())).ln())
}

impl<'a> Odds<'a> {
    pub fn new(features: &'a DMatrix<f64>, sample: &'a Sample, hidden: Range<usize>) -> Self {
        let (rows, penalty) = (vec![0.0; features.ncols()], DMatrix::zeros(0, 0));
        let (constants, odds) = (vec![0.0; sample.count], rows.clone());
        Self {
            features,
            sample,
            hidden,
            penalty,
            information: None,
            steps: 0,
            constants,
            odds,
            chances: rows,
        }
    }

    /// For each row a function of its weights and its chance; zero if it is hidden.
    fn seen(&self, value: impl Fn(f64, f64, f64) -> f64) -> Vec<f64> {
        let rows = self.sample.events.iter().zip(&self.sample.background).zip(&self.chances);
        let mut values: Vec<f64> = rows.map(|((&a, &b), &chance)| value(a, b, chance)).collect();
        values[self.hidden.clone()].fill(0.0);
        values
    }

    pub fn residuals(&self) -> Vec<f64> {
        self.seen(|events, background, chance| events - (events + background) * chance)
    }

    fn variances(&self) -> Vec<f64> {
        self.seen(|events, background, chance| (events + background) * chance * (1.0 - chance))
    }

    /// The information in some rows.
    pub fn information_in(&self, rows: Range<usize>) -> DMatrix<f64> {
        let (mut centred, variances) = (self.centred(rows.clone()), self.variances());
        centred.column_iter_mut().zip(rows).for_each(|(mut own, row)| own *= variances[row].sqrt());
        &centred * centred.transpose()
    }

    /// The features of some rows, less their means in each stratum.
    pub fn centred(&self, rows: Range<usize>) -> DMatrix<f64> {
        let (variances, strata) = (self.variances(), &self.sample.strata);
        let totals = histogram(strata, self.sample.count, &variances);
        let mut means = DMatrix::zeros(self.features.nrows(), self.sample.count);
        for (row, &k) in strata.iter().enumerate().filter(|row| variances[row.0] > 0.0) {
            means.column_mut(k as usize).axpy(
                variances[row] / totals[k as usize],
                &self.features.column(row),
                1.0,
            );
        }
        let mut centred = self.features.columns_range(rows.clone()).into_owned();
        for (mut column, row) in centred.column_iter_mut().zip(rows) {
            column -= means.column(strata[row] as usize);
        }
        centred
    }

    /// Moves each stratum's constant to its best, by Newton's method. A weak prior keeps it finite.
    fn fit_constants(&mut self, predictors: &[f64]) {
        for _ in 0..100 {
            let rows = self.odds.iter_mut().zip(predictors).zip(&self.sample.strata);
            rows.for_each(|((odds, eta), &k)| *odds = eta + self.constants[k as usize]);
            let (chances, odds) = (&mut self.chances, &self.odds);
            vectorised(
                #[inline(always)]
                || {
                    for (p, odds) in chances.iter_mut().zip(odds) {
                        *p = 1.0 / (1.0 + exp(-odds.clamp(-40.0, 40.0)));
                    }
                },
            );
            let [slopes, curves] = [self.residuals(), self.variances()]
                .map(|values| histogram(&self.sample.strata, self.sample.count, &values));
            let step = |k: usize| (slopes[k] - 1e-4 * self.constants[k]) / (curves[k] + 1e-4);
            let steps: Vec<f64> = (0..slopes.len()).map(step).collect();
            if steps.iter().zip(&curves).all(|(step, curve)| step * step * curve < 1e-7) {
                return;
            }
            self.constants
                .iter_mut()
                .zip(steps)
                .for_each(|(constant, step)| *constant += step.clamp(-1.5, 1.5));
        }
    }
}

impl Likelihood for Odds<'_> {
    fn move_to(&mut self, beta: &DVector<f64>) -> f64 {
        check();
        let mut predictors = vec![0.0; self.odds.len()];
        let columns = self.features.as_slice().chunks_exact(beta.len());
        vectorised(
            #[inline(always)]
            || {
                for (eta, column) in predictors.iter_mut().zip(columns) {
                    *eta = dot(column, beta.as_slice());
                }
            },
        );
        self.fit_constants(&predictors);
        let Sample { events, background, .. } = self.sample;
        let rows = (0..self.hidden.start).chain(self.hidden.end..events.len());
        let prior =
            beta.dot(&(&self.penalty * beta)) + 1e-4 * dot(&self.constants, &self.constants);
        rows.map(|row| score(events[row], background[row], self.odds[row])).sum::<f64>()
            - prior / 2.0
    }

    fn derivatives(&mut self, beta: &DVector<f64>) -> (DVector<f64>, DMatrix<f64>) {
        self.steps += 1;
        let stale = self.steps % REUSES == 0;
        let given = self.information.take().filter(|_| !stale);
        let information = given.unwrap_or_else(|| self.information_in(0..self.odds.len()));
        let (mut score, residuals) = (-&self.penalty * beta, self.residuals());
        let (sums, columns) =
            (score.as_mut_slice(), self.features.as_slice().chunks_exact(beta.len()));
        vectorised(
            #[inline(always)]
            || {
                for (column, residual) in columns.zip(residuals).filter(|row| row.1 != 0.0) {
                    sums.iter_mut().zip(column).for_each(|(sum, x)| *sum += residual * x);
                }
            },
        );
        (score, &*self.information.insert(information) + &self.penalty)
    }
}

impl Odds<'_> {
    /// Starts a fit under another penalty, from `beta`.
    pub fn start(&mut self, penalty: DMatrix<f64>, beta: DVector<f64>) -> (DVector<f64>, f64) {
        (self.penalty, self.steps) = (penalty, 0);
        let value = self.move_to(&beta);
        (beta, value)
    }
}
