//! Many covariates: how much each adds to a model, and whether that is more than chance.
//!
//! The model is a product of curves, one for each covariate. Gains are measured on squares of
//! the window that the fit has not seen; with single events held out, clustering would make any
//! detailed map look useful.

use super::shifted::Shifter;
use crate::estimate::additive::{histogram, Additive, Design};
use crate::estimate::hot_spots::hot_spots;
use crate::estimate::terms::{largest_categories, Binned, Probes, Term};
use crate::geometry::{cells::Cells, grid::Grid};
use crate::{runtime::threads::Threads, Result};
use nalgebra::DMatrix;
use std::sync::Arc;

/// The squares are dealt to this many folds, and about this many lie along the window's side.
const FOLDS: usize = 5;
const SQUARES: f64 = 6.0;
/// Splines to a curve.
const WIDTH: usize = 8;
/// The stiffness of the curves that a test removes: little, so that nothing of them is left.
const SUPPLE: f64 = 1.0;
/// A curve's size is penalised by this share of its stiffness, so a stiff one is also flat.
const SHRINKAGE: f64 = 0.03;
/// Rarer categories than these share one effect.
const CATEGORIES: usize = 60;

pub enum Candidate {
    Curve(Binned),
    Categories(Vec<u32>),
}

impl Candidate {
    fn term(&self, stiffness: f64) -> Term {
        let mut term = match self {
            Self::Curve(binned) => Term::spline(binned, WIDTH, stiffness),
            Self::Categories(levels) => {
                Term::categories(levels, &largest_categories(levels, |_| 1.0, CATEGORIES))
            }
        };
        term.penalty += DMatrix::identity(term.width(), term.width()) * (SHRINKAGE * stiffness);
        term
    }

    fn probes(&self) -> Probes {
        match self {
            Self::Curve(binned) => Probes::new(std::slice::from_ref(binned), None),
            Self::Categories(levels) => Probes::new(&[], Some(levels)),
        }
    }
}

pub struct Screen {
    grid: Arc<Grid>,
    /// The baseline alone, as fits and as tests see it. They differ if there are controls.
    plain: Design,
    tested: Design,
    counts: Vec<f64>,
    candidates: Vec<Candidate>,
    folds: Vec<u8>,
}

/// A fitted curve in each bin or category, about its mean under the fit, and its standard error
/// were events independent.
pub struct Effect {
    pub values: Vec<f64>,
    pub errors: Vec<f64>,
}

/// `work` for each number, on the threads.
fn each<T: Default + Clone + Send>(
    count: usize,
    threads: Threads,
    work: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    let mut out = vec![T::default(); count];
    threads.for_chunks(&mut out, 1, || |k, out: &mut [T]| out[0] = work(k));
    out
}

impl Screen {
    /// `pool` has the cases and controls at each site, if there are controls.
    pub fn new(
        grid: Arc<Grid>,
        plain: Design,
        pool: Option<Vec<f64>>,
        counts: Vec<f64>,
        candidates: Vec<Candidate>,
    ) -> Result<Self> {
        let cells = Cells::of_width(&grid, grid.side() / SQUARES)?;
        // A knight's move leaves no two squares of one fold side by side.
        let fold = |site| {
            let [x, y] =
                [0, 1].map(|a| (grid.on_ground(site).1[a] / cells.side[a] + 1e-6).floor() as i64);
            (x + 2 * y).rem_euclid(FOLDS as i64) as u8
        };
        let tested =
            Design { exposure: pool.unwrap_or_else(|| plain.exposure.clone()), ..plain.clone() };
        Ok(Self {
            folds: (0..grid.len()).map(fold).collect(),
            grid,
            plain,
            tested,
            counts,
            candidates,
        })
    }

    pub fn candidates(&self) -> &[Candidate] {
        &self.candidates
    }

    fn terms(&self, chosen: &[usize], stiffness: f64) -> Vec<Term> {
        chosen.iter().map(|&k| self.candidates[k].term(stiffness)).collect()
    }

    /// The rate at every site, from terms fitted outside a fold on top of the rate `base`.
    fn rates(&self, base: &[f64], terms: Vec<Term>, fold: usize) -> Vec<f64> {
        let seen = |site: usize| f64::from(usize::from(self.folds[site]) != fold);
        let exposure = (0..base.len())
            .map(|site| seen(site) * base[site] * self.plain.exposure[site])
            .collect();
        let counts: Vec<f64> = (0..base.len()).map(|site| seen(site) * self.counts[site]).collect();
        let fit =
            Design { exposure, terms, strata: self.plain.strata.clone(), count: self.plain.count }
                .fit(&counts);
        let mut rates = base.to_vec();
        fit.design.multiply(&fit.coefficients, &mut rates);
        rates
    }

    /// The log likelihood of the places of a fold's events under a rate, less that under none.
    fn gain(&self, rates: &[f64], fold: usize) -> f64 {
        let (mut sums, mut gain) = (vec![[0.0; 3]; self.plain.count], 0.0);
        for site in (0..rates.len()).filter(|&site| usize::from(self.folds[site]) == fold) {
            let (exposure, count) = (self.plain.exposure[site], self.counts[site]);
            let sum = &mut sums[self.plain.strata[site] as usize];
            *sum = [sum[0] + count, sum[1] + exposure, sum[2] + exposure * rates[site]];
            gain += if count > 0.0 { count * rates[site].ln() } else { 0.0 };
        }
        gain - sums.iter().filter(|s| s[0] > 0.0).map(|s| s[0] * (s[2] / s[1]).ln()).sum::<f64>()
    }

    /// The held-out gain, in bits per event, of the `chosen` covariates and then of those with
    /// each of the `others`; and the held-out rate of the chosen ones at each site.
    pub fn gains(
        &self,
        chosen: &[usize],
        others: &[usize],
        stiffness: f64,
        threads: Threads,
    ) -> (Vec<f64>, Vec<f64>) {
        let ones = vec![1.0; self.counts.len()];
        let bases =
            each(FOLDS, threads, |fold| self.rates(&ones, self.terms(chosen, stiffness), fold));
        let parts = each(FOLDS * (others.len() + 1), threads, |task| {
            let (fold, base) = (task % FOLDS, &bases[task % FOLDS]);
            match task / FOLDS {
                0 => self.gain(base, fold),
                k => self
                    .gain(&self.rates(base, self.terms(&others[k - 1..k], stiffness), fold), fold),
            }
        });
        let bits = self.counts.iter().sum::<f64>() * std::f64::consts::LN_2;
        // The folds' rates are comparable once each has mean one over the window.
        let means: Vec<f64> = bases
            .iter()
            .map(|base| crate::runtime::simd::dot(base, &self.plain.exposure))
            .collect();
        let held_out =
            |(site, &fold): (usize, &u8)| bases[usize::from(fold)][site] / means[usize::from(fold)];
        (
            parts.chunks(FOLDS).map(|gains| gains.iter().sum::<f64>() / bits).collect(),
            self.folds.iter().enumerate().map(held_out).collect(),
        )
    }

    fn tested_fit(&self, chosen: &[usize]) -> Additive {
        Design { terms: self.terms(chosen, SUPPLE), ..self.tested.clone() }.fit(&self.counts)
    }

    /// The intensity that the `chosen` covariates give, and what each of the `others` would add
    /// to the log likelihood, with its degrees of freedom.
    pub fn likelihoods(
        &self,
        chosen: &[usize],
        others: &[usize],
        threads: Threads,
    ) -> (Vec<f64>, Vec<[f64; 2]>) {
        let fit = self.tested_fit(chosen);
        let occupied: Vec<usize> =
            (0..self.counts.len()).filter(|&site| self.counts[site] > 0.0).collect();
        let added = each(others.len(), threads, |k| {
            let term = self.candidates[others[k]].term(SUPPLE);
            let (exposure, strata, penalty) =
                (fit.intensity.clone(), self.plain.strata.clone(), term.penalty.clone());
            let larger = Design { exposure, terms: vec![term], strata, count: self.plain.count }
                .fit(&self.counts);
            let ratio = |&site: &usize| {
                self.counts[site] * (larger.intensity[site] / fit.intensity[site]).ln()
            };
            // One more than the effective number, which keeps the chi-squared tail on the safe side.
            let freedom = penalty.nrows() as f64 + 1.0
                - (&larger.whitening * penalty * larger.whitening.transpose()).trace();
            [occupied.iter().map(ratio).sum(), freedom]
        });
        (fit.intensity, added)
    }

    /// For each of the `others`, given the `chosen` covariates: the share of all shifts at which
    /// it agrees as well with the events, and its independent patches.
    pub fn tests(
        &self,
        chosen: &[usize],
        others: &[usize],
        threads: Threads,
    ) -> Result<Vec<[f64; 2]>> {
        let Additive { mut design, intensity, .. } = self.tested_fit(chosen);
        let factors = hot_spots(&self.grid, &self.counts, &intensity)?;
        design.exposure.iter_mut().zip(factors).for_each(|(exposure, factor)| *exposure *= factor);
        let fit = design.fit(&self.counts);
        let shifter = Shifter::new(&self.grid, &fit, &self.counts)?;
        let test = |k: usize| {
            Ok(shifter.test(&self.candidates[others[k]].probes())?.map_or(
                [1.0, f64::INFINITY],
                |shifted| {
                    let as_large = shifted
                        .values
                        .iter()
                        .filter(|&&value| value >= shifted.values[0] * (1.0 - 1e-9));
                    [as_large.count() as f64 / shifted.values.len() as f64, shifted.patches]
                },
            ))
        };
        each(others.len(), threads, |k| Some(test(k))).into_iter().flatten().collect()
    }

    /// The model of the `chosen` covariates on all the events.
    pub fn effects(&self, chosen: &[usize], stiffness: f64) -> Vec<Effect> {
        let fit =
            Design { terms: self.terms(chosen, stiffness), ..self.plain.clone() }.fit(&self.counts);
        let Additive { design, coefficients, intensity, whitening, .. } = &fit;
        let mut first = 0;
        let effect = |term: &Term| {
            let shares = DMatrix::from_vec(
                term.basis.ncols(),
                1,
                histogram(&term.codes, term.basis.ncols(), intensity),
            );
            let mean = &term.basis * &shares / shares.sum();
            let centred = DMatrix::from_fn(term.width(), term.basis.ncols(), |k, bin| {
                term.basis[(k, bin)] - mean[k]
            });
            let spread = whitening.columns(first, term.width()) * &centred;
            let values =
                centred.tr_mul(&coefficients.rows(first, term.width())).as_slice().to_vec();
            first += term.width();
            Effect { values, errors: spread.column_iter().map(|column| column.norm()).collect() }
        };
        design.terms.iter().map(effect).collect()
    }
}
