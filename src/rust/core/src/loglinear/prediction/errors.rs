//! How far the fitted log odds may be from the truth.
//!
//! With H the information plus the prior's precision P, the error of the coefficients is
//! H⁻¹(score - P β). Its two parts are counting noise, and the bias that shrinking leaves.

use super::{odds::Odds, sample::Sample};
use crate::loglinear::fit::solver::inverse_root;
use nalgebra::{DMatrix, DVector};

/// A root of that error's covariance, H⁻¹ (c M + w P) H⁻¹, at the coefficients `beta`.
///
/// M is the variance of the score. It comes from the events and any controls, since no other
/// background is random. The factor c is how much more the scores at the `held_out` odds vary between squares
/// than between events. The factor w is the size of `beta` over what the prior expects, since the
/// prior that predicts best is often far wider than the truth.
pub fn error_root(
    x: &DMatrix<f64>,
    sample: &Sample,
    beta: DVector<f64>,
    precision: DMatrix<f64>,
    held_out: &[f64],
) -> DMatrix<f64> {
    let size = beta.dot(&(&precision * &beta));
    let mut fit = Odds::new(x, sample, 0..0);
    fit.start(precision.clone(), beta);
    let (centred, information) = (fit.centred(0..x.ncols()), fit.information_in(0..x.ncols()));
    let root = inverse_root(&information + &precision);
    let whitened = &root * centred;
    let freedom = (&root * information).dot(&root);
    let events = event_scores(&whitened, sample, &fit.odds);
    let noise = &events * events.transpose() * inflation(&whitened, sample, held_out);
    let bias = &root * precision * root.transpose() * (size / freedom.max(1.0)).min(1.0);
    let middle = (noise + bias + DMatrix::identity(x.nrows(), x.nrows()) * 1e-9).cholesky();
    middle.map_or(root.clone(), |middle| middle.unpack().transpose() * &root)
}

fn chance(odds: f64) -> f64 {
    1.0 / (1.0 + (-odds).exp())
}

/// Columns whose products sum to the variance of the score, were the events independent.
fn event_scores(x: &DMatrix<f64>, sample: &Sample, odds: &[f64]) -> DMatrix<f64> {
    let variance = |row: usize| {
        let controls = sample.background[row] * sample.control[sample.strata[row] as usize];
        sample.events[row] * (1.0 - chance(odds[row])).powi(2)
            + controls * chance(odds[row]).powi(2)
    };
    let rows = (0..odds.len()).filter(|&row| variance(row) > 0.0);
    let score = |row: usize| x.column(row) * variance(row).sqrt();
    let columns: Vec<_> = rows.map(score).chain([DVector::zeros(x.nrows())]).collect();
    DMatrix::from_columns(&columns)
}

/// How much more the scores vary between squares than between events; at least one.
fn inflation(x: &DMatrix<f64>, sample: &Sample, odds: &[f64]) -> f64 {
    let count = sample.squares.iter().max().map_or(0, |&last| last as usize + 1);
    let mut sums = DMatrix::zeros(x.nrows(), count);
    for (row, &odds) in odds.iter().enumerate() {
        let residual =
            sample.events[row] - (sample.events[row] + sample.background[row]) * chance(odds);
        sums.column_mut(sample.squares[row] as usize).axpy(residual, &x.column(row), 1.0);
    }
    (sums.norm_squared() / event_scores(x, sample, odds).norm_squared().max(1e-300)).max(1.0)
}
