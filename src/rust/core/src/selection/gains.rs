//! What covariates gain on squares that their fit has not seen.

use super::{best, screen::Screen};
use crate::fit::folds::{Gain, FOLDS};
use crate::fit::{design::Design, solver::TOLERANCE};
use crate::runtime::simd::dot;

/// The stiffnesses among which the curves' is chosen, and the one for no curve.
const STIFFNESSES: [f64; 7] = [1.0, 4.0, 16.0, 64.0, 256.0, 1024.0, 4096.0];
const UNTUNED: f64 = 64.0;
/// A covariate helps if it adds this many bits per event. No more than so many are added.
const LEAST_HELP: f64 = 0.005;
const MOST_HELPERS: usize = 6;

/// Some covariates' curves, fitted without each fold in turn.
pub struct HeldOut<'a> {
    screen: &'a Screen,
    pub chosen: Vec<usize>,
    pub stiffness: f64,
    /// Each fit's rate at every site.
    rates: Vec<Vec<f64>>,
    pub gain: Gain,
}

impl<'a> HeldOut<'a> {
    pub fn new(screen: &'a Screen, chosen: &[usize], stiffness: f64) -> Self {
        let Screen { folds, plain, counts, .. } = screen;
        let rates = screen.threads.map(FOLDS, |fold| {
            let mut rates = vec![1.0; counts.len()];
            if !chosen.is_empty() {
                let exposure = folds.outside(fold, &plain.exposure);
                let design =
                    Design { exposure, ..plain.with_terms(screen.terms(chosen, stiffness)) };
                let beta = design.coefficients(None, &folds.outside(fold, counts), TOLERANCE);
                design.multiply(&beta, &mut rates);
            }
            rates
        });
        let rate = |site: usize| rates[usize::from(folds.of_site[site])][site];
        let gain = folds.gain(&plain.exposure, counts, rate);
        Self { screen, chosen: chosen.to_vec(), stiffness, rates, gain }
    }

    /// At the best stiffness. The gain has one peak along it, so the search stops once it falls.
    pub fn tuned(screen: &'a Screen, chosen: &[usize]) -> Self {
        if chosen.is_empty() {
            return Self::new(screen, chosen, UNTUNED);
        }
        let mut best = Self::new(screen, chosen, STIFFNESSES[0]);
        for &stiffness in &STIFFNESSES[1..] {
            let trial = Self::new(screen, chosen, stiffness);
            if trial.gain.bits < best.gain.bits {
                break;
            }
            best = trial;
        }
        best
    }

    /// The rate at each site, from the fit that has not seen it. The fits' rates are comparable
    /// once each has mean one over the window.
    pub fn map(&self) -> Vec<f64> {
        let means: Vec<f64> =
            self.rates.iter().map(|r| dot(r, &self.screen.plain.exposure)).collect();
        let folds = self.screen.folds.of_site.iter().map(|&fold| usize::from(fold));
        folds.enumerate().map(|(site, fold)| self.rates[fold][site] / means[fold]).collect()
    }

    /// What each of the `others` adds to the gain, when its curve is fitted on top of these.
    pub fn additions(&self, others: &[usize]) -> Vec<Gain> {
        self.screen.threads.map(others.len(), |k| self.with(others[k]).less(&self.gain))
    }

    fn with(&self, candidate: usize) -> Gain {
        let Screen { folds, plain, counts, .. } = self.screen;
        let term = self.screen.candidates[candidate].term(self.stiffness);
        // The exposure and the events that each fold's fit sees, by stratum and bin.
        let mut sums = vec![[[0.0; FOLDS]; 2]; term.bins() * plain.count];
        for (site, (&code, &own)) in term.codes.iter().zip(&folds.of_site).enumerate() {
            let sum = &mut sums[plain.strata[site] as usize * term.bins() + code as usize];
            for (fold, rates) in self.rates[..FOLDS].iter().enumerate() {
                let seen = f64::from(fold != usize::from(own));
                sum[0][fold] += seen * plain.exposure[site] * rates[site];
                sum[1][fold] += seen * counts[site];
            }
        }
        let factors: [Vec<f64>; FOLDS] = std::array::from_fn(|fold| {
            let [exposure, counts] = [0, 1].map(|k| sums.iter().map(|s| s[k][fold]).collect());
            term.factors(Design::merged(&term, exposure).fit(&counts).coefficients.as_view())
        });
        folds.gain(&plain.exposure, counts, |site| {
            let fold = usize::from(folds.of_site[site]);
            self.rates[fold][site] * factors[fold][term.codes[site] as usize]
        })
    }

    /// For every candidate: its gain alone, and what it adds to those of these outside its group.
    pub fn contributions(&self) -> [Vec<Gain>; 2] {
        let (screen, others) = (self.screen, self.screen.unchosen(&self.chosen));
        let all: Vec<usize> = (0..screen.groups.len()).collect();
        let alone = Self::new(screen, &[], self.stiffness).additions(&all);
        if self.chosen.is_empty() {
            return [alone.clone(), alone];
        }
        let mut further = alone.clone();
        others.iter().zip(self.additions(&others)).for_each(|(&k, gain)| further[k] = gain);
        let gain = |chosen: &[usize]| Self::new(screen, chosen, self.stiffness).gain;
        for &own in &self.chosen {
            let rest = screen.besides(&self.chosen, own);
            let without = gain(&rest);
            for &k in all.iter().filter(|&&k| screen.groups[k] == screen.groups[own]) {
                let with =
                    if k == own { self.gain.clone() } else { gain(&[&rest, &[k][..]].concat()) };
                further[k] = with.less(&without);
            }
        }
        [alone, further]
    }

    /// These covariates and any that raise the gain, best first; `None` if none does. `further`
    /// is what each candidate would add to these.
    pub fn with_helpers(&self, further: &[Gain]) -> Option<Self> {
        let (screen, mut chosen) = (self.screen, self.chosen.clone());
        let mut offers: Vec<(usize, f64)> =
            screen.unchosen(&chosen).into_iter().map(|k| (k, further[k].bits)).collect();
        while let Some((next, _)) = best(offers.iter().copied()).filter(|b| b.1 > LEAST_HELP) {
            chosen.push(next);
            let free = |&&(k, bits): &&(usize, f64)| {
                bits > -LEAST_HELP && screen.groups[k] != screen.groups[next]
            };
            let others: Vec<usize> = offers.iter().filter(free).map(|offer| offer.0).collect();
            if others.is_empty() || chosen.len() == self.chosen.len() + MOST_HELPERS {
                break;
            }
            let gains = Self::new(screen, &chosen, self.stiffness).additions(&others);
            offers = others.into_iter().zip(gains.iter().map(|gain| gain.bits)).collect();
        }
        (chosen.len() > self.chosen.len()).then(|| Self::tuned(screen, &chosen))
    }
}
