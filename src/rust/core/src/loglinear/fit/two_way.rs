//! A log-linear model of a table of counts, with a constant for each row and for each column.

use super::solver::{maximise, Likelihood, TOLERANCE};
use crate::runtime::{interrupt::check, notice};
use nalgebra::{DMatrix, DVector};

/// Rows and columns are matched in turn until they change by this much, in at most so many rounds.
const CHANGE: f64 = 1e-8;
const ROUNDS: usize = 2000;
/// The precision of a coefficient's prior, which keeps one that the table cannot show at zero.
const RIDGE: f64 = 1e-4;

pub struct TwoWay<'a> {
    counts: &'a DMatrix<f64>,
    exposure: &'a DMatrix<f64>,
    terms: &'a [DMatrix<f64>],
    /// The constants of the columns, as factors.
    levels: DVector<f64>,
    pub fitted: DMatrix<f64>,
    /// The terms, less what the constants explain under the fit.
    pub centred: Vec<DMatrix<f64>>,
    pub coefficients: DVector<f64>,
    pub information: DMatrix<f64>,
}

fn over(a: &DVector<f64>, b: &DVector<f64>) -> DVector<f64> {
    a.zip_map(b, |a, b| if b > 0.0 { a / b } else { 0.0 })
}

impl<'a> TwoWay<'a> {
    pub fn fit(
        counts: &'a DMatrix<f64>,
        exposure: &'a DMatrix<f64>,
        terms: &'a [DMatrix<f64>],
    ) -> Self {
        let mut model = Self {
            counts,
            exposure,
            terms,
            levels: counts.row_sum_tr(),
            fitted: exposure.clone(),
            centred: terms.to_vec(),
            coefficients: DVector::zeros(terms.len()),
            information: DMatrix::zeros(0, 0),
        };
        let start = (model.coefficients.clone(), model.move_to(&DVector::zeros(terms.len())));
        model.coefficients = maximise(&mut model, start, TOLERANCE).coefficients;
        model
    }

    /// Takes the weighted means of rows and of columns out of a term, in turn.
    pub fn centre(fitted: &DMatrix<f64>, term: &mut DMatrix<f64>) {
        let (rows, columns) = (fitted.column_sum(), fitted.row_sum_tr());
        let weighted = fitted.component_mul(term);
        let (by_row, by_column) = (weighted.column_sum(), weighted.row_sum_tr());
        let (mut down, mut across) = (rows.scale(0.0), columns.scale(0.0));
        for _ in 0..ROUNDS {
            check();
            down = over(&(&by_row - fitted * &across), &rows);
            let next = over(&(&by_column - fitted.tr_mul(&down)), &columns);
            let settled = (&next - &across).amax() < CHANGE;
            across = next;
            if settled {
                break;
            }
        }
        for (mut column, across) in term.column_iter_mut().zip(&across) {
            column.zip_apply(&down, |value, down| *value -= down + across);
        }
    }
}

impl Likelihood for TwoWay<'_> {
    fn move_to(&mut self, beta: &DVector<f64>) -> f64 {
        self.fitted.fill(0.0);
        for (term, &b) in self.terms.iter().zip(beta) {
            self.fitted.zip_apply(term, |eta, x| *eta += b * x);
        }
        self.fitted
            .zip_apply(self.exposure, |eta, size| *eta = size * eta.clamp(-30.0, 30.0).exp());
        let (rows, columns) = (self.counts.column_sum(), self.counts.row_sum_tr());
        let settled = (0..ROUNDS).any(|_| {
            check();
            let down = over(&rows, &(&self.fitted * &self.levels));
            let next = over(&columns, &self.fitted.tr_mul(&down));
            let settled = next.iter().zip(&self.levels).all(|(a, b)| (a - b).abs() <= CHANGE * b);
            self.levels = next;
            settled
        });
        if !settled {
            notice::unconverged();
        }
        let down = over(&rows, &(&self.fitted * &self.levels));
        for (mut column, level) in self.fitted.column_iter_mut().zip(&self.levels) {
            column.zip_apply(&down, |value, down| *value *= down * level);
        }
        let occupied = self.counts.iter().zip(&self.fitted).filter(|pair| *pair.0 > 0.0);
        occupied.map(|(n, mean)| n * mean.ln()).sum::<f64>() - RIDGE * beta.norm_squared() / 2.0
    }

    fn derivatives(&mut self, beta: &DVector<f64>) -> (DVector<f64>, DMatrix<f64>) {
        self.centred.iter_mut().for_each(|term| Self::centre(&self.fitted, term));
        let (width, residuals) = (beta.len(), self.counts - &self.fitted);
        self.information = DMatrix::identity(width, width) * RIDGE;
        for (a, term) in self.centred.iter().enumerate() {
            let weighted = term.component_mul(&self.fitted);
            (0..width).for_each(|b| self.information[(a, b)] += weighted.dot(&self.centred[b]));
        }
        let score =
            DVector::from_fn(width, |k, _| self.centred[k].dot(&residuals) - RIDGE * beta[k]);
        (score, self.information.clone())
    }
}
