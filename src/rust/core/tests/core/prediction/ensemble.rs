//! The eight priors, their weights, and the average of their fits.

use super::odds::{self, likelihood};
use super::{features, problems};
use crate::plain::{diagonal, inverse};
use crate::scene::{assert_close, stream};
use nalgebra::{DMatrix, DVector};
use ppgof_core::loglinear::fit::solver::maximise;
use ppgof_core::loglinear::prediction::ensemble::{self, Ensemble};
use ppgof_core::loglinear::prediction::{features::Features, odds::Odds, sample::Sample};
use ppgof_core::runtime::threads::Threads;
use rand::Rng;
use statrs::distribution::{ContinuousCDF, Normal};

/// The chance that each prior's total is truly above the best's, as a share of all those chances.
/// The spread of the squares' differences is taken with one more difference, of zero.
fn weights(scores: &[Vec<f64>]) -> Vec<f64> {
    let totals = DVector::from_fn(scores.len(), |k, _| scores[k].iter().sum::<f64>());
    let best = totals.imax();
    let chances = DVector::from_fn(scores.len(), |k, _| {
        let gaps = (DVector::from_vec(scores[k].clone()) - DVector::from_vec(scores[best].clone()))
            .push(0.0);
        let error = gaps.add_scalar(-gaps.mean()).norm();
        Normal::standard().cdf(if k == best { 0.0 } else { gaps.sum() / error })
    });
    chances.iter().map(|chance| chance / chances.sum()).collect()
}

/// The precision of a prior with these variances. The bumps' is that of a Gaussian process.
fn precision(
    features: &Features,
    kernel: &DMatrix<f64>,
    curves: &[f64],
    bumps: f64,
) -> DMatrix<f64> {
    let mut runs: Vec<_> =
        features.axes.iter().zip(curves).map(|(axis, v)| (axis.waves.nrows(), 1.0 / v)).collect();
    runs.push((kernel.nrows(), 1e-4 / bumps));
    let mut precision = diagonal(&runs);
    let first = precision.nrows() - kernel.nrows();
    let mut corner = precision.view_range_mut(first.., first..);
    corner += kernel / bumps;
    precision
}

/// Variances in proportion to the curves' squared sizes, plus a tenth of the mean of those.
fn adapted(features: &Features, beta: &DVector<f64>, total: f64) -> Vec<f64> {
    let widths: Vec<usize> = features.axes.iter().map(|axis| axis.waves.nrows()).collect();
    let size = |k: usize| beta.rows(widths[..k].iter().sum(), widths[k]).norm_squared();
    let sizes = DVector::from_fn(widths.len(), |k, _| size(k));
    let raised = sizes.add_scalar(0.1 * sizes.mean());
    raised.iter().map(|own| total * own / raised.sum()).collect()
}

#[test]
fn a_prior_weighs_its_chance_of_beating_the_best() {
    for case in 0..10 {
        let (rng, squares) = (&mut stream(case), 4 + 4 * case);
        let common: Vec<f64> = (0..squares).map(|_| rng.random_range(-30.0..-5.0)).collect();
        let scores: Vec<Vec<f64>> = (0..8)
            .map(|_| common.iter().map(|own| own + rng.random_range(-1.0..1.0)).collect())
            .collect();
        assert_close(&ensemble::weights(&scores), &weights(&scores), 1e-9);
    }
}

#[test]
fn the_priors_have_the_stated_precisions() {
    for (case, (_, screen)) in problems().into_iter().enumerate() {
        let (sample, rng) = (Sample::new(&screen), &mut stream(case));
        let features = Features::new(&screen, &sample).0;
        let [x, kernel] = features::twin(&screen, &sample, &features);
        let beta = DVector::from_fn(x.nrows(), |k, _| rng.random_range(-1.0..1.0) / (k + 1) as f64);
        let curves = adapted(&features, &beta, 4.0);
        assert_close(&ensemble::adapted(&features, &beta, 4.0), &curves, 1e-12);
        let expected = precision(&features, &kernel, &curves, 0.4);
        assert_close(
            ensemble::penalty(&features, &curves, 0.4).as_slice(),
            expected.as_slice(),
            1e-9,
        );
    }
}

/// One prior's fits without each fold, and each row's log odds from the fit that did not see it.
#[derive(Clone, Default)]
struct Prior {
    coefficients: Vec<DVector<f64>>,
    precisions: Vec<DMatrix<f64>>,
    odds: Vec<f64>,
}

/// The fits stop short, and the weights are sensitive to where. So each is climbed as the ensemble
/// climbs it, from the `rough` fit to all the rows, and must end near a plain regression.
fn priors(
    features: &Features,
    kernel: &DMatrix<f64>,
    x: &DMatrix<f64>,
    sample: &Sample,
    rough: (&Odds, &DVector<f64>),
) -> Vec<Prior> {
    let mut priors = vec![Prior::default(); 8];
    for fold in 0..5 {
        let before = |fold: u8| sample.folds.iter().filter(|&&own| own < fold).count();
        let rows = before(fold)..before(fold + 1);
        let mut climb = Odds::new(x, sample, rows.clone());
        climb.information = Some(
            rough.0.information_in(0..rows.start) + rough.0.information_in(rows.end..x.ncols()),
        );
        let mut fit = |prior: &mut Prior, curves: &[f64], bumps: f64, from: &DVector<f64>| {
            let precision = precision(features, kernel, curves, bumps);
            let start = climb.start(precision.clone(), from.clone());
            let beta = maximise(&mut climb, start, 0.01).coefficients;
            let distance = odds::twin(x, sample, &precision, Some(fold)).0.distance(&beta);
            assert!(distance < 0.3, "{distance} standard errors from the maximum");
            prior.odds.extend(&climb.odds[rows.clone()]);
            prior.coefficients.push(beta.clone());
            prior.precisions.push(precision);
            beta
        };
        let mut beta = rough.1.clone();
        for (k, variance) in [0.16, 0.8, 4.0, 20.0].into_iter().enumerate() {
            beta = fit(&mut priors[2 * k], &[variance / 3.0; 3], variance, &beta);
            fit(
                &mut priors[2 * k + 1],
                &adapted(features, &beta, variance),
                variance / 10.0,
                &beta,
            );
        }
    }
    priors
}

/// Each event adds one less the chance to a row's residual, and each control takes off the chance
/// times its weight.
fn score_variance(sample: &Sample, row: usize, chance: f64) -> f64 {
    let weight = sample.control[sample.strata[row] as usize];
    let controls = if weight > 0.0 { sample.background[row] / weight } else { 0.0 };
    sample.events[row] * (1.0 - chance).powi(2) + controls * (weight * chance).powi(2)
}

/// The held-out scores' variance between squares over that between events, in the metric of a
/// covariance.
fn inflation(
    centred: &DMatrix<f64>,
    sample: &Sample,
    covariance: &DMatrix<f64>,
    odds: &[f64],
) -> f64 {
    let products = centred.transpose() * covariance * centred;
    let chance = |k: usize| 1.0 / (1.0 + (-odds[k]).exp());
    let residual =
        |k: usize| sample.events[k] * (1.0 - chance(k)) - sample.background[k] * chance(k);
    let (mut squares, mut events) = (0.0, 0.0);
    for a in 0..odds.len() {
        events += score_variance(sample, a, chance(a)) * products[(a, a)];
        for b in (0..odds.len()).filter(|&b| sample.squares[b] == sample.squares[a]) {
            squares += residual(a) * residual(b) * products[(a, b)];
        }
    }
    (squares / events).max(1.0)
}

/// Counting noise and the bias of shrinking, each between two inverses of the information.
fn error_covariance(
    x: &DMatrix<f64>,
    sample: &Sample,
    beta: &DVector<f64>,
    prior: &DMatrix<f64>,
    held_out: &[f64],
) -> DMatrix<f64> {
    let mut fit = Odds::new(x, sample, 0..0);
    fit.start(prior.clone(), beta.clone());
    let rows = 0..x.ncols();
    let chance = |k: usize| 1.0 / (1.0 + (-fit.odds[k]).exp());
    let weight =
        |k: usize| (sample.events[k] + sample.background[k]) * chance(k) * (1.0 - chance(k));
    let means: Vec<DVector<f64>> = (0..sample.count as u32)
        .map(|stratum| {
            let own = rows.clone().filter(|&k| sample.strata[k] == stratum);
            let sum =
                own.clone().fold(DVector::zeros(x.nrows()), |sum, k| sum + x.column(k) * weight(k));
            sum / own.map(weight).sum::<f64>().max(1e-300)
        })
        .collect();
    let centred = x.map_with_location(|i, k, value| value - means[sample.strata[k] as usize][i]);
    let products = |weight: &dyn Fn(usize) -> f64| {
        centred.map_with_location(|_, k, value| value * weight(k)) * centred.transpose()
    };
    let information = products(&weight);
    let bread = inverse(&(&information + prior));
    let noise = products(&|k| score_variance(sample, k, chance(k)));
    let size = beta.dot(&(prior * beta)) / (&bread * information).trace().max(1.0);
    &bread
        * (noise * inflation(&centred, sample, &bread, held_out) + prior * size.min(1.0))
        * &bread
}

#[test]
fn the_ensemble_averages_the_fits_under_eight_priors() {
    for (_, screen) in problems() {
        let sample = Sample::new(&screen);
        let features = Features::new(&screen, &sample).0;
        let [all, kernel] = features::twin(&screen, &sample, &features);
        let x = all.select_columns(&sample.sites);
        let fast = Ensemble::fit(&features, &x, &sample, Threads::ONE);
        assert!(fast.converged);

        // The data's information is not that at the best prior's maximum. It is taken once, where
        // a fit under the second even prior comes within a standard error of its own.
        let mut rough = Odds::new(&x, &sample, 0..0);
        let start = rough
            .start(precision(&features, &kernel, &[0.8 / 3.0; 3], 0.8), DVector::zeros(x.nrows()));
        let first = maximise(&mut rough, start, 1.0).coefficients;
        let information = rough.information_in(0..x.ncols());

        let priors = priors(&features, &kernel, &x, &sample, (&rough, &first));
        let by_square = |prior: &Prior| {
            let mut sums = vec![0.0; *sample.squares.iter().max().unwrap() as usize + 1];
            for (row, &odds) in prior.odds.iter().enumerate() {
                sums[sample.squares[row] as usize] += likelihood(&sample, row, odds);
            }
            sums
        };
        let weights = weights(&priors.iter().map(by_square).collect::<Vec<_>>());
        assert_eq!(fast.folds.len(), 5);
        for (fold, found) in fast.folds.iter().enumerate() {
            let parts = priors.iter().zip(&weights).map(|(own, &w)| &own.coefficients[fold] * w);
            assert_close(found.as_slice(), parts.sum::<DVector<f64>>().as_slice(), 1e-5);
        }

        let events =
            screen.domain.events.sites.iter().map(|&u| all.column(u as usize).into_owned());
        let centre = events.sum::<DVector<f64>>() / screen.domain.events.len() as f64;
        assert_close(fast.centre.as_slice(), centre.as_slice(), 1e-12);
        let best = &priors[DVector::from_vec(weights).imax()];
        let prior = best.precisions.iter().sum::<DMatrix<f64>>() / 5.0;
        let covariance = inverse(&(&information + &prior));
        let beta = fast.folds.iter().sum::<DVector<f64>>() / 5.0;
        let errors = error_covariance(&x, &sample, &beta, &prior, &best.odds);
        let found: Vec<f64> = (&fast.root * &x).column_iter().map(|c| c.norm_squared()).collect();
        assert_close(&found, (x.transpose() * errors * &x).diagonal().as_slice(), 1e-4);
        assert_eq!(fast.free.ncols(), (covariance * information).trace().round() as usize);
    }
}
