//! Fits under several priors, averaged by how well they predict the squares that they did not see.

use super::errors::error_root;
use super::odds::{score, Odds};
use super::{features::Features, sample::Sample};
use crate::loglinear::fit::solver::{inverse_root, maximise};
use crate::loglinear::fit::{folds::FOLDS, sums::histogram};
use crate::numerics::distribution::normal_tail;
use crate::runtime::{threads::Threads, tuned::Tuned};
use nalgebra::{DMatrix, DVector};

/// The prior variances of the log intensity that are tried, as multiples of the last.
const VARIANCES: [f64; 4] = [0.008, 0.04, 0.2, 1.0];
const VARIANCE: Tuned = Tuned("variance", 20.0);
/// The multiples of a learnt covariance that are tried.
const LEARNT_FACTORS: [f64; 3] = [1.0 / 3.0, 1.0, 3.0];
const LEARNT: Tuned = Tuned("learnt variance", 1.0);
/// The bumps' variance over that of the curves, and over that of the adapted curves.
const INTERACTION: Tuned = Tuned("interaction", 1.0);
const ADAPTED_INTERACTION: f64 = 0.1;
/// An adapted curve keeps at least about this share of an even prior.
const LEAST: Tuned = Tuned("least relevance", 0.1);
/// A tenth of a standard error, squared, is close enough for fits that are then averaged.
const TOLERANCE: f64 = 0.01;
/// The most directions that a test of the model refits.
const MOST_FREE: usize = 40;

pub struct Ensemble {
    /// The coefficients without each fold.
    pub folds: Vec<DVector<f64>>,
    pub centre: DVector<f64>,
    pub root: DMatrix<f64>,
    pub free: DMatrix<f64>,
    pub converged: bool,
}

/// One fit without one fold, with its log odds in that fold's rows.
struct Member {
    coefficients: DVector<f64>,
    penalty: DMatrix<f64>,
    odds: Vec<f64>,
    converged: bool,
}

/// The prior's precision, with these variances for each covariate's curve and for the bumps.
pub fn penalty(features: &Features, curves: &[f64], bumps: f64) -> DMatrix<f64> {
    let own =
        features.axes.iter().zip(curves).flat_map(|(axis, v)| vec![1.0 / v; axis.waves.nrows()]);
    let diagonal: Vec<f64> = own.chain(vec![1e-4 / bumps; features.centres.ncols()]).collect();
    let (first, mut penalty) =
        (diagonal.len() - features.centres.ncols(), DMatrix::from_diagonal(&diagonal.into()));
    if !features.centres.is_empty() {
        let mut corner = penalty.view_range_mut(first.., first..);
        corner += features.bumps(&features.centres) / bumps;
    }
    penalty
}

/// Variances with this total, which follow how much of each curve a first fit has used.
pub fn adapted(features: &Features, beta: &DVector<f64>, total: f64) -> Vec<f64> {
    let mut rest = beta.iter();
    let used: Vec<f64> = features
        .axes
        .iter()
        .map(|axis| rest.by_ref().take(axis.waves.nrows()).map(|b| b * b).sum())
        .collect();
    let (count, least) = (used.len() as f64, LEAST.get());
    let mean = used.iter().sum::<f64>().max(1e-300) / count;
    used.iter().map(|own| total / count * (own / mean + least) / (1.0 + least)).collect()
}

/// Each prior's weight: the chance, judged by the squares, that it is better than the best.
pub fn weights(scores: &[Vec<f64>]) -> Vec<f64> {
    let total = |own: &&Vec<f64>| own.iter().sum::<f64>();
    let best = scores.iter().max_by(|a, b| total(a).total_cmp(&total(b))).unwrap_or(&scores[0]);
    let chance = |own: &Vec<f64>| {
        let (sum, squares) = best
            .iter()
            .zip(own)
            .fold((0.0, 1e-12), |(s, q), (a, b)| (s + a - b, q + (a - b).powi(2)));
        normal_tail(sum / (squares - sum * sum / (own.len() as f64 + 1.0)).sqrt())
    };
    let chances: Vec<f64> = scores.iter().map(chance).collect();
    chances.iter().map(|chance| chance / chances.iter().sum::<f64>()).collect()
}

/// The prior with this variance, spread evenly over the covariates.
pub fn even(features: &Features, variance: f64) -> DMatrix<f64> {
    let count = features.axes.len();
    penalty(features, &vec![variance / count as f64; count], INTERACTION.get() * variance)
}

/// That which follows a first fit.
fn following(features: &Features, beta: &DVector<f64>, variance: f64) -> DMatrix<f64> {
    penalty(features, &adapted(features, beta, variance), ADAPTED_INTERACTION * variance)
}

/// A rough fit to all the rows, and each fold's part of its information, which other fits share.
fn rough(
    features: &Features,
    x: &DMatrix<f64>,
    sample: &Sample,
    threads: Threads,
) -> (DVector<f64>, Vec<DMatrix<f64>>) {
    let mut whole = Odds::new(x, sample, 0..0);
    let prior = even(features, VARIANCES[1] * VARIANCE.get());
    let start = whole.start(prior, DVector::zeros(x.nrows()));
    let first = maximise(&mut whole, start, 1.0).coefficients;
    (first, threads.map(FOLDS, |fold| whole.information_in(sample.rows(fold))))
}

/// A log likelihood near its maximum: β'(scores) - β'(information)β / 2.
pub struct Quadratic {
    pub information: DMatrix<f64>,
    pub scores: DVector<f64>,
}

/// That without each fold, about the fit under an even prior.
pub fn quadratics(features: &Features, x: &DMatrix<f64>, sample: &Sample) -> Vec<Quadratic> {
    let prior = even(features, VARIANCES[1] * VARIANCE.get());
    let (first, parts) = rough(features, x, sample, Threads::ONE);
    let whole: DMatrix<f64> = parts.iter().sum();
    let without = |(fold, part): (usize, &DMatrix<f64>)| {
        let (mut odds, information) = (Odds::new(x, sample, sample.rows(fold)), &whole - part);
        odds.information = Some(information.clone());
        let start = odds.start(prior.clone(), first.clone());
        let beta = maximise(&mut odds, start, TOLERANCE).coefficients;
        Quadratic { scores: (&information + &prior) * beta, information }
    };
    parts.iter().enumerate().map(without).collect()
}

/// Two quick fits without each fold, to within a standard error: under one adapted prior, and of
/// the best covariate alone. The rows are the folds of the first, and then those of the second.
pub fn quick(features: &Features, x: &DMatrix<f64>, sample: &Sample) -> DMatrix<f64> {
    let (first, parts) = rough(features, x, sample, Threads::ONE);
    let (information, variance) =
        (parts.iter().sum::<DMatrix<f64>>(), VARIANCES[1] * VARIANCE.get());
    let mut fits = DMatrix::zeros(2 * FOLDS, x.nrows());
    for (fold, part) in parts.iter().enumerate() {
        let (mut odds, seen) = (Odds::new(x, sample, sample.rows(fold)), &information - part);
        odds.information = Some(seen.clone());
        let mut fit = |penalty, from| {
            let start = odds.start(penalty, from);
            maximise(&mut odds, start, 1.0).coefficients
        };
        let beta = fit(even(features, variance), first.clone());
        let scores = (&seen + even(features, variance)) * &beta;
        fits.set_row(FOLDS + fold, &best_alone(features, &seen, &scores, variance).transpose());
        fits.set_row(fold, &fit(following(features, &beta, variance), beta).transpose());
    }
    fits
}

/// The curve of the one covariate that most raises the quadratic likelihood with this information
/// and these scores at zero.
fn best_alone(
    features: &Features,
    information: &DMatrix<f64>,
    scores: &DVector<f64>,
    variance: f64,
) -> DVector<f64> {
    let (mut best, mut most, mut first) = (DVector::zeros(scores.len()), 0.0, 0);
    for width in features.axes.iter().map(|axis| axis.waves.nrows()) {
        let prior = DMatrix::identity(width, width) / variance;
        let root = inverse_root(information.view((first, first), (width, width)) + prior);
        let whitened = &root * scores.rows(first, width);
        if whitened.norm_squared() > most {
            most = whitened.norm_squared();
            best.fill(0.0);
            best.rows_mut(first, width).copy_from(&root.tr_mul(&whitened));
        }
        first += width;
    }
    best
}

impl Ensemble {
    /// `x` has the features of each row of the sample.
    pub fn fit(features: &Features, x: &DMatrix<f64>, sample: &Sample, threads: Threads) -> Self {
        Self::with_priors(features, x, sample, None, threads)
    }

    /// A precision for each fold that was `learnt` from other types takes the place of the usual
    /// ones.
    pub fn with_priors(
        features: &Features,
        x: &DMatrix<f64>,
        sample: &Sample,
        learnt: Option<&[DMatrix<f64>]>,
        threads: Threads,
    ) -> Self {
        let (first, parts) = rough(features, x, sample, threads);
        let information: DMatrix<f64> = parts.iter().sum();
        let members = threads.map(FOLDS, |fold| {
            let (mut odds, mut members) = (Odds::new(x, sample, sample.rows(fold)), Vec::new());
            odds.information = Some(&information - &parts[fold]);
            let mut fit = |penalty: DMatrix<f64>, from: &DVector<f64>| {
                let start = odds.start(penalty.clone(), from.clone());
                let maximum = maximise(&mut odds, start, TOLERANCE);
                let (odds, converged) = (odds.odds[sample.rows(fold)].to_vec(), maximum.converged);
                members.push(Member {
                    coefficients: maximum.coefficients.clone(),
                    penalty,
                    odds,
                    converged,
                });
                maximum.coefficients
            };
            let mut beta = first.clone();
            if let Some(learnt) = learnt {
                for factor in LEARNT_FACTORS {
                    beta = fit(&learnt[fold] / (factor * LEARNT.get()), &beta);
                }
                return members;
            }
            for variance in VARIANCES.map(|share| share * VARIANCE.get()) {
                beta = fit(even(features, variance), &beta);
                fit(following(features, &beta, variance), &beta);
            }
            members
        });
        let squares = sample.squares.iter().max().map_or(0, |&last| last as usize + 1);
        let odds =
            |prior: usize| members.iter().flat_map(move |own| own[prior].odds.iter().copied());
        let by_square = |prior: usize| {
            let rows = odds(prior)
                .enumerate()
                .map(|(k, odds)| score(sample.events[k], sample.background[k], odds));
            histogram(&sample.squares, squares, &rows.collect::<Vec<_>>())
        };
        let weights = weights(&(0..members[0].len()).map(by_square).collect::<Vec<_>>());
        let average =
            |own: &Vec<Member>| own.iter().zip(&weights).map(|(m, &w)| &m.coefficients * w).sum();
        let best =
            (0..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b])).unwrap_or(0);
        let precision =
            members.iter().map(|own| &own[best].penalty).sum::<DMatrix<f64>>() / FOLDS as f64;
        let centre =
            x * DVector::from_column_slice(&sample.events) / sample.events.iter().sum::<f64>();
        let folds: Vec<DVector<f64>> = members.iter().map(average).collect();
        let beta = DMatrix::from_columns(&folds).column_mean();
        let held_out: Vec<f64> = odds(best).collect();
        Self {
            converged: members.iter().flatten().all(|member| member.converged),
            free: free_directions(&inverse_root(&information + &precision), &information),
            root: error_root(x, sample, beta, precision, &held_out),
            folds,
            centre,
        }
    }
}

/// As many directions as the fit has effective coefficients, the least penalised first.
fn free_directions(root: &DMatrix<f64>, information: &DMatrix<f64>) -> DMatrix<f64> {
    if !root.iter().all(|value| value.is_finite()) {
        return DMatrix::zeros(root.nrows(), 1);
    }
    let eigen = (root * information * root.transpose()).symmetric_eigen();
    let mut order: Vec<usize> = (0..root.nrows()).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    order.truncate((eigen.eigenvalues.sum().round() as usize).clamp(1, MOST_FREE));
    root.tr_mul(&eigen.eigenvectors.select_columns(&order))
}
