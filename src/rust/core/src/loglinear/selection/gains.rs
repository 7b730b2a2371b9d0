//! What covariates gain on squares that their fit has not seen.

use super::best;
use crate::loglinear::fit::folds::{Gain, FOLDS};
use crate::loglinear::fit::{design::Design, solver::TOLERANCE};
use crate::loglinear::screen::Screen;
use crate::runtime::interrupt::before_pass;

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
    /// For each curve, its factor in each bin under each fit.
    factors: Vec<Vec<[f64; FOLDS]>>,
    pub gain: Gain,
}

/// The fits at every site, as the curves that are added to them see them.
struct Offsets {
    /// Each fit's rate times the exposure, and zero for the fit that has not seen the site.
    seen: Vec<[f64; FOLDS]>,
    /// The rate of that fit.
    unseen: Vec<f64>,
}

#[inline(always)]
fn add(sums: &mut [f64; FOLDS], values: &[f64; FOLDS]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
}

fn by_bin(folds: &[Vec<f64>]) -> Vec<[f64; FOLDS]> {
    (0..folds[0].len()).map(|bin| std::array::from_fn(|fold| folds[fold][bin])).collect()
}

/// The rate at each site, from the fit that has not seen it.
fn unseen(screen: &Screen, chosen: &[usize], factors: &[Vec<[f64; FOLDS]>]) -> Vec<f64> {
    let mut rates = vec![1.0; screen.counts.len()];
    for (&k, factors) in chosen.iter().zip(factors) {
        let sites = screen.candidates[k].codes().iter().zip(&screen.folds.of_site);
        for (rate, (&code, &fold)) in rates.iter_mut().zip(sites) {
            *rate *= factors[code as usize][usize::from(fold)];
        }
    }
    rates
}

impl<'a> HeldOut<'a> {
    pub fn new(screen: &'a Screen, chosen: &[usize], stiffness: f64) -> Self {
        let Screen { folds, plain, counts, .. } = screen;
        let terms = screen.terms(chosen, stiffness);
        let fits = screen.threads.map(if chosen.is_empty() { 0 } else { FOLDS }, |fold| {
            let (exposure, strata) = (folds.outside(fold, &plain.exposure), plain.strata.clone());
            let design = Design { exposure, terms: terms.clone(), strata, count: plain.count };
            design.coefficients(None, &folds.outside(fold, counts), TOLERANCE)
        });
        let (mut factors, mut first) = (Vec::new(), 0);
        for term in &terms {
            let own = fits.iter().map(|beta| term.factors(beta.rows(first, term.width())));
            factors.push(by_bin(&own.collect::<Vec<_>>()));
            first += term.width();
        }
        let rates = unseen(screen, chosen, &factors);
        let gain = folds.gain(&plain.exposure, counts, |site| rates[site]);
        Self { screen, chosen: chosen.to_vec(), stiffness, factors, gain }
    }

    /// Each fit's rate times the exposure, at every site.
    fn masses(&self) -> Vec<[f64; FOLDS]> {
        let mut masses: Vec<_> = self.screen.plain.exposure.iter().map(|&e| [e; FOLDS]).collect();
        for (&k, factors) in self.chosen.iter().zip(&self.factors) {
            before_pass(masses.len());
            for (mass, &code) in masses.iter_mut().zip(self.screen.candidates[k].codes()) {
                mass.iter_mut().zip(factors[code as usize]).for_each(|(m, factor)| *m *= factor);
            }
        }
        masses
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
        let mut means = [0.0; FOLDS];
        self.masses().iter().for_each(|masses| add(&mut means, masses));
        let mut rates = unseen(self.screen, &self.chosen, &self.factors);
        let sites = rates.iter_mut().zip(&self.screen.folds.of_site);
        sites.for_each(|(rate, &fold)| *rate /= means[usize::from(fold)]);
        rates
    }

    /// What each of the `others` adds to the gain, when its curve is fitted on top of these.
    pub fn additions(&self, others: &[usize]) -> Vec<Gain> {
        let Screen { folds, threads, .. } = self.screen;
        let mut seen = self.masses();
        seen.iter_mut().zip(&folds.of_site).for_each(|(own, &fold)| own[usize::from(fold)] = 0.0);
        let offsets = Offsets { seen, unseen: unseen(self.screen, &self.chosen, &self.factors) };
        threads.map(others.len(), |k| self.with(others[k], &offsets).less(&self.gain))
    }

    fn with(&self, candidate: usize, offsets: &Offsets) -> Gain {
        let Screen { folds, plain, counts, .. } = self.screen;
        let term = self.screen.candidates[candidate].term(self.stiffness);
        // The exposure and the events that each fold's fit sees, by stratum and bin.
        let (bins, codes) = (term.bins(), &*term.codes);
        let [mut exposure, mut events] = [0; 2].map(|_| vec![[0.0; FOLDS]; bins * plain.count]);
        before_pass(codes.len());
        for ((&stratum, &code), seen) in plain.strata.iter().zip(codes).zip(&offsets.seen) {
            add(&mut exposure[stratum as usize * bins + code as usize], seen);
        }
        for &site in &self.screen.occupied {
            let mut seen = [counts[site]; FOLDS];
            seen[usize::from(folds.of_site[site])] = 0.0;
            add(&mut events[plain.strata[site] as usize * bins + codes[site] as usize], &seen);
        }
        let factors = by_bin(&std::array::from_fn::<_, FOLDS, _>(|fold| {
            let [exposure, events] =
                [&exposure, &events].map(|sums| sums.iter().map(|sum| sum[fold]).collect());
            term.factors(Design::merged(&term, exposure).fit(&events).coefficients.as_view())
        }));
        folds.gain(&plain.exposure, counts, |site| {
            offsets.unseen[site] * factors[codes[site] as usize][usize::from(folds.of_site[site])]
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
