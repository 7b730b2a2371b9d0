//! The best map from many covariates, all kept and shrunk.
//!
//! The log intensity is a Gaussian process in the covariates. It is fitted as the log odds of an
//! event against a background of equal weight, which estimates the same function as the Poisson
//! likelihood does, and is less swayed by hot spots. Fits under several priors, each without one
//! fold, are averaged by how well they do on that fold. The result is then calibrated as an
//! intensity.

pub mod calibration;
pub mod ensemble;
pub mod errors;
pub mod features;
pub mod odds;
pub mod sample;
pub mod types;

use super::fit::folds::{Gain, FOLDS};
use super::screen::Screen;
use crate::error::ensure_memory;
use crate::runtime::threads::Threads;
use crate::Result;
use calibration::{Calibrated, Calibration};
use ensemble::Ensemble;
use features::{Codes, Features};
use nalgebra::{DMatrix, DVector};
use sample::Sample;
use std::sync::Arc;

pub struct Model {
    pub features: Features,
    pub codes: Arc<Codes>,
    pub coefficients: DVector<f64>,
    pub calibration: Calibration,
    /// The coefficients without each fold, in columns, and their calibrations.
    pub fold_coefficients: DMatrix<f64>,
    pub fold_calibrations: [Calibration; FOLDS],
    /// The features' mean over the events, and the root of the coefficients' covariance.
    pub centre: DVector<f64>,
    pub root: DMatrix<f64>,
    /// The combinations of features that the prior leaves mostly free.
    pub free: DMatrix<f64>,
    /// At each site the rate, and that from the fit which has not seen the site.
    pub rates: Vec<f64>,
    pub held_out: Vec<f64>,
    pub gain: Gain,
    pub converged: bool,
}

impl Model {
    pub fn fit(screen: &Screen) -> Result<Self> {
        Self::check_memory(screen, 1)?;
        let sample = Sample::new(screen);
        let (features, codes) = Features::new(screen, &sample);
        Ok(Self::with_features(screen, &sample, features, Arc::new(codes), None))
    }

    /// For so many fits at once.
    pub fn check_memory(screen: &Screen, count: usize) -> Result<()> {
        let sites = screen.counts.len();
        ensure_memory("covariates", sites * (screen.candidates.len() + 16 * FOLDS * count))
    }

    /// `learnt` has each fold's prior, if other types have given one.
    pub fn with_features(
        screen: &Screen,
        sample: &Sample,
        features: Features,
        codes: Arc<Codes>,
        learnt: Option<&[DMatrix<f64>]>,
    ) -> Self {
        let (x, threads) = (features.at(&codes, &sample.sites), screen.threads);
        let ensemble = Ensemble::with_priors(&features, &x, sample, learnt, threads);
        let all = DMatrix::from_columns(&ensemble.folds);
        let coefficients = all.column_mean();
        let grid = &screen.domain.grid;
        let stride = grid.sites_of(&grid.blocks()[0]).len();
        let predictors = features.times(&codes, &all.transpose(), stride, threads);
        let Calibrated { whole: calibration, folds, held_out, gain } =
            Calibration::fit(screen, &predictors);
        let rates = predictors.column_iter().map(|own| calibration.rate(own.mean())).collect();
        let Ensemble { centre, root, free, converged, .. } = ensemble;
        Self {
            fold_coefficients: all,
            fold_calibrations: folds,
            features,
            codes,
            coefficients,
            calibration,
            centre,
            root,
            free,
            rates,
            held_out,
            gain,
            converged,
        }
    }
}

impl Features {
    /// The rate at each site.
    pub fn rates(
        &self,
        codes: &Codes,
        beta: &DVector<f64>,
        link: Calibration,
        threads: Threads,
    ) -> Vec<f64> {
        let rates = |x: &DMatrix<f64>| {
            DMatrix::from_iterator(1, x.ncols(), beta.tr_mul(x).iter().map(|&v| link.rate(v)))
        };
        self.apply(codes, 1, threads, rates).data.into()
    }

    /// The standard error of the log odds at each site, about their mean at the events.
    pub fn errors(
        &self,
        codes: &Codes,
        centre: &DVector<f64>,
        root: &DMatrix<f64>,
        threads: Threads,
    ) -> Vec<f64> {
        let middle = root * centre;
        let errors = |x: &DMatrix<f64>| {
            DMatrix::from_iterator(
                1,
                x.ncols(),
                (root * x).column_iter().map(|own| own.metric_distance(&middle)),
            )
        };
        self.apply(codes, 1, threads, errors).data.into()
    }
}
