//! A prior that is learnt from many types of event on the same sites.
//!
//! Types tend to respond along the same few directions, so the covariance of their coefficients is
//! estimated from them all, by the EM algorithm. Each fold has its own, from the events
//! outside it, so that what is learnt does not flatter the held-out scores.

use super::ensemble::{even, quadratics, Quadratic};
use super::features::{Codes, Features};
use super::sample::Sample;
use crate::loglinear::fit::{folds::FOLDS, solver::inverse_root};
use crate::runtime::{interrupt::check, threads::Threads, tuned::Tuned};
use nalgebra::DMatrix;

/// The variance of the log intensity under the even prior from which the rounds start.
const START: Tuned = Tuned("first variance", 0.8);
const ROUNDS: Tuned = Tuned("rounds", 4.0);
/// The share of the learnt covariance that is replaced by an even one of the same size.
const EVEN: Tuned = Tuned("even share", 0.2);

/// The prior's precision for each fold. There is a sample for each type.
pub fn learnt_priors(
    features: &Features,
    codes: &Codes,
    samples: &[Sample],
    threads: Threads,
) -> Vec<DMatrix<f64>> {
    let types = threads.map(samples.len(), |k| {
        quadratics(features, &features.at(codes, &samples[k].sites), &samples[k])
    });
    let first = even(features, START.get());
    threads.map(FOLDS, |fold| {
        let own: Vec<&Quadratic> = types.iter().map(|folds| &folds[fold]).collect();
        (0..ROUNDS.get() as usize).fold(first.clone(), |prior, _| round(&own, &prior, &first))
    })
}

/// One round: the mean of the types' posterior second moments under this `prior`, drawn towards a
/// multiple of the covariance whose precision is `even`. It is returned as a precision.
pub fn round(types: &[&Quadratic], prior: &DMatrix<f64>, even: &DMatrix<f64>) -> DMatrix<f64> {
    let inverse = |matrix: DMatrix<f64>| {
        let root = inverse_root(matrix);
        root.transpose() * &root
    };
    let mut moments = DMatrix::zeros(prior.nrows(), prior.nrows());
    for Quadratic { information, scores } in types {
        check();
        let covariance = inverse(information + prior);
        let beta = &covariance * scores;
        moments += covariance + &beta * beta.transpose();
    }
    moments /= types.len() as f64;
    let (size, share) = (moments.dot(even) / prior.nrows() as f64, EVEN.get());
    inverse(moments * (1.0 - share) + inverse(even.clone()) * (share * size))
}
