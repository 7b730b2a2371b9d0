//! The penalised odds of an event against its background, by a plain regression.

use super::problems;
use crate::plain::{diagonal, indicator, inverse, newton, Family, Regression, Row};
use crate::scene::{assert_close, stream};
use nalgebra::{DMatrix, DVector};
use ppgof_core::loglinear::fit::solver::{maximise, Likelihood};
use ppgof_core::loglinear::prediction::{features::Features, odds::Odds, sample::Sample};
use rand::Rng;

/// The fit without a fold, and its log odds in every row. The intercepts have a weak prior.
pub fn twin(
    x: &DMatrix<f64>,
    sample: &Sample,
    penalty: &DMatrix<f64>,
    fold: Option<u8>,
) -> (Regression, DVector<f64>) {
    let row = |k: usize| {
        let intercepts = indicator(sample.strata[k] as usize, sample.count);
        let seen = f64::from(Some(sample.folds[k]) != fold);
        Row {
            x: x.column(k).iter().copied().chain(intercepts).collect(),
            count: seen * sample.events[k],
            size: seen * (sample.events[k] + sample.background[k]),
            offset: 0.0,
        }
    };
    let all = x.nrows() + sample.count;
    let penalty =
        penalty.clone().resize(all, all, 0.0) + diagonal(&[(x.nrows(), 0.0), (sample.count, 1e-4)]);
    let fit = newton(Family::Binomial, &(0..x.ncols()).map(row).collect::<Vec<_>>(), &penalty);
    let odds = &fit.x * &fit.coefficients;
    (fit, odds)
}

/// A row's log likelihood.
pub fn likelihood(sample: &Sample, row: usize, odds: f64) -> f64 {
    let chance = 1.0 / (1.0 + (-odds).exp());
    sample.events[row] * chance.ln() + sample.background[row] * (1.0 - chance).ln()
}

#[test]
fn the_odds_match_a_regression_with_an_intercept_for_each_pattern() {
    for (case, (_, screen)) in problems().into_iter().enumerate() {
        let (sample, rng) = (Sample::new(&screen), &mut stream(case));
        let (features, codes) = Features::new(&screen, &sample);
        let x = features.at(&codes, &sample.sites);
        let width = x.nrows();
        let root = DMatrix::from_fn(width, width, |_, _| rng.random_range(-0.3..0.3));
        let penalty = root.tr_mul(&root) + diagonal(&[(width, 0.5)]);
        for fold in [None, Some(0), Some(3)] {
            let (slow, odds) = twin(&x, &sample, &penalty, fold);
            let before = |fold: u8| sample.folds.iter().filter(|&&own| own < fold).count();
            let hidden = fold.map_or(0..0, |fold| before(fold)..before(fold + 1));
            let mut fast = Odds::new(&x, &sample, hidden.clone());
            let start = fast.start(penalty.clone(), DVector::zeros(width));
            let maximum = maximise(&mut fast, start, 1e-6);
            // It steps with an information from earlier, so it may stop a little further off.
            assert!(maximum.converged && slow.distance(&maximum.coefficients) < 3e-3);

            let beta = slow.coefficients.rows(0, width).into_owned();
            let seen = (0..x.ncols()).filter(|row| !hidden.contains(row));
            let value = seen.map(|row| likelihood(&sample, row, odds[row])).sum::<f64>()
                - beta.dot(&(&penalty * &beta)) / 2.0
                - 1e-4 * slow.coefficients.rows(width, sample.count).norm_squared() / 2.0;
            assert_close(&[fast.move_to(&beta)], &[value], 1e-8);
            assert_close(&fast.odds, odds.as_slice(), 1e-4);
            let information = fast.information_in(0..40) + fast.information_in(40..x.ncols());
            let expected = inverse(&slow.covariance(width)) - &penalty;
            assert_close(information.as_slice(), expected.as_slice(), 1e-4);
        }
    }
}
