//! The evidence for a covariate, given others.

use super::best;
use crate::loglinear::analysis::shifts::{Focus, ShiftTest, FEWEST_PATCHES};
use crate::loglinear::analysis::{dealt_maps::Dealer, far_pairs::FarPairsTest};
use crate::loglinear::dependence::{is_slight, reach};
use crate::loglinear::fit::design::{Design, Fit};
use crate::loglinear::fit::probes::Probes;
use crate::loglinear::residuals::{Hypothesis, Residuals};
use crate::loglinear::screen::Screen;
use crate::numerics::distribution::{chi_squared_tail, share_as_large};
use crate::runtime::{stream::Seed, threads::Threads};
use crate::Result;
use std::collections::HashMap;

/// The family-wise level of a selection.
pub const LEVEL: f64 = 0.05;
/// The stiffness of the curves that a test removes: little, so that nothing of them is left.
const SUPPLE: f64 = 1.0;
/// The most covariates that are fitted to see whether the events then look independent.
const RICHEST: usize = 8;
/// They do not if a far-pairs test with this many replicates finds this inflation or this p-value.
const REPLICATES: usize = 199;
const INFLATION: f64 = 1.25;
const FAR_LEVEL: f64 = 0.01;
/// Maps are dealt this many times for each candidate that the level is shared with.
const DEALS: usize = 400;

/// What a covariate adds to the log likelihood, and its degrees of freedom.
#[derive(Debug, Clone, Copy)]
pub struct Ratio {
    pub log: f64,
    pub freedom: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Evidence {
    pub p: f64,
    /// That p-value, allowing for the number of candidates (Šidák).
    pub adjusted: f64,
    /// The same from the shifts or deals alone, and from the likelihood alone. The second is one
    /// unless the events look independent.
    pub clustered: f64,
    pub independent: f64,
    pub ratio: Ratio,
    /// Is the map too smooth for shifts to test?
    pub smooth: bool,
    /// Did it agree with the events better than at any shift, and still not pass?
    pub capped: bool,
}

/// Weighs evidence, and remembers it: the steps of a selection ask for much twice.
pub struct Judge<'a> {
    pub screen: &'a Screen,
    focus: Focus,
    /// If the events look independent, the factor by which chance raises a likelihood ratio.
    pub inflation: Option<f64>,
    /// May that ratio then select a covariate? A stack of unrelated smooth maps can absorb the
    /// events' patches, and so make them look independent.
    pub relies: bool,
    /// For independent patterns with their own maps, whose maps are dealt and not shifted.
    pub dealing: Option<(Dealer, Seed)>,
    /// The candidates that are attributes of a network's lines, and cannot be shifted.
    pub attributes: Vec<usize>,
    /// The latest fit, with its covariates in order.
    fit: Option<(Vec<usize>, Fit)>,
    ratios: HashMap<(Vec<usize>, usize), Ratio>,
    known: HashMap<(Vec<usize>, usize), Evidence>,
}

fn sorted(chosen: &[usize]) -> Vec<usize> {
    let mut key = chosen.to_vec();
    key.sort_unstable();
    key
}

impl<'a> Judge<'a> {
    pub fn new(screen: &'a Screen, focus: Focus) -> Self {
        let (ratios, known) = Default::default();
        Self {
            screen,
            focus,
            inflation: None,
            relies: true,
            dealing: None,
            attributes: Vec::new(),
            fit: None,
            ratios,
            known,
        }
    }

    fn fit(&mut self, chosen: &[usize]) -> &Fit {
        let (screen, key) = (self.screen, sorted(chosen));
        self.fit.take_if(|fit| fit.0 != key);
        let fit = || screen.tested.with_terms(screen.terms(chosen, SUPPLE)).fit(&screen.counts);
        &self.fit.get_or_insert_with(|| (key, fit())).1
    }

    fn ratios(&mut self, chosen: &[usize], others: &[usize]) -> Vec<Ratio> {
        let (screen, key) = (self.screen, |k: usize| (sorted(chosen), k));
        let new: Vec<_> = others.iter().filter(|&&k| !self.ratios.contains_key(&key(k))).collect();
        if !new.is_empty() {
            let fit = self.fit(chosen);
            let ratios = screen.threads.map(new.len(), |k| ratio(screen, fit, *new[k]));
            self.ratios.extend(new.iter().map(|&&k| key(k)).zip(ratios));
        }
        others.iter().map(|&k| self.ratios[&key(k)]).collect()
    }

    /// For each of the `others`, given the `chosen`.
    pub fn evidence(&mut self, chosen: &[usize], others: &[usize]) -> Result<Vec<Evidence>> {
        let (screen, focus, key) = (self.screen, self.focus, |k: usize| (sorted(chosen), k));
        let new: Vec<usize> =
            others.iter().copied().filter(|&k| !self.known.contains_key(&key(k))).collect();
        if !new.is_empty() {
            let ratios = self.ratios(chosen, &new);
            let test = ShiftTest::new(&screen.domain, self.fit(chosen), &screen.counts, focus)?;
            let all =
                screen.threads.map(new.len(), |k| self.weigh(&test, chosen, new[k], ratios[k]));
            for (&k, evidence) in new.iter().zip(all) {
                self.known.insert(key(k), evidence?);
            }
        }
        Ok(others.iter().map(|&k| self.known[&key(k)]).collect())
    }

    fn weigh(
        &self,
        test: &ShiftTest,
        chosen: &[usize],
        candidate: usize,
        ratio: Ratio,
    ) -> Result<Evidence> {
        let likely = self.inflation.map(|c| chi_squared_tail(2.0 * ratio.log / c, ratio.freedom));
        // Where the likelihood ratio is a second test, the two share the level.
        let second = likely.filter(|_| self.relies);
        let shared = |p: f64| second.map_or(p, |second| (2.0 * p.min(second)).min(1.0));
        let among_all = |p: f64| -(self.screen.groups.len() as f64 * (-p).ln_1p()).exp_m1();
        let adjust = |p: f64| among_all(shared(p));
        let probes = self.screen.candidates[candidate].probes();
        let (mut p, mut smooth, mut capped) = (1.0, false, false);
        if let Some(dealt) = self.dealt(chosen, &probes) {
            p = dealt;
        } else if self.attributes.contains(&candidate) {
            if let Some(own) = test.unshifted(&probes)? {
                (p, smooth) = (own.p_value(), own.patches < FEWEST_PATCHES);
            }
        } else if let Some(shifts) = test.shifts(&probes, false)? {
            (p, smooth) = (shifts.p_value(), shifts.patches < FEWEST_PATCHES);
            if p * (shifts.values.len() as f64) < 1.5 && adjust(p) > LEVEL {
                let more = test.shifts(&probes, true)?.unwrap_or(shifts);
                p = p.min(more.p_value());
                capped = p * (more.values.len() as f64) < 1.5 && adjust(p) > LEVEL;
            }
            p = test.confirmed(&probes, p, |p| adjust(p) <= LEVEL)?;
        }
        let (clustered, independent) = (among_all(p), likely.map_or(1.0, among_all));
        let smooth = smooth && second.is_none();
        Ok(Evidence {
            p: shared(p),
            adjusted: adjust(p),
            clustered,
            independent,
            ratio,
            smooth,
            capped,
        })
    }

    /// The p-value of a map that differs between independent patterns; `None` for any other.
    fn dealt(&self, chosen: &[usize], probes: &Probes) -> Option<f64> {
        let (dealer, seed) = self.dealing.as_ref()?;
        let maps = |probes: &Probes| -> Vec<_> {
            let own = |k: usize| dealer.places.map(|site| probes.terms[0].at(site)[k]);
            (0..probes.weights.len()).map(own).collect()
        };
        let tested = maps(probes);
        tested.iter().find(|map| map.departures.is_some())?;
        let others = chosen.iter().flat_map(|&k| maps(&self.screen.candidates[k].probes()));
        let Some(test) = dealer.test(&others.collect::<Vec<_>>(), &tested, &probes.weights) else {
            return Some(1.0);
        };
        let (observed, count) = (test.observed(), DEALS * self.screen.groups.len().max(5));
        let mut all = test.driver(*seed).run(1..count, Threads::ONE);
        all.push(observed);
        Some(share_as_large(&all, observed))
    }

    /// Sets the inflation, if the events look independent once every plausible covariate is
    /// fitted; and says whether that took a simulation. The bar is high, since a few smooth
    /// placebos can mimic the broad patches of a real pattern.
    pub fn check_independence(&mut self, seed: Seed) -> Result<bool> {
        let (screen, richest) = (self.screen, self.richest());
        let intensity = &self.fit(&richest).intensity;
        let fixed = Hypothesis::Trend { intensity, columns: None };
        if !is_slight(&Residuals::new(screen.domain.clone(), fixed)?, intensity)? {
            return Ok(false);
        }
        // That look takes the fit as given. This one allows for its having followed the events.
        let hypothesis = Hypothesis::Covariates(screen.table(&richest));
        let reach = Some(reach::short(&screen.domain.grid));
        let test = Residuals::new(screen.domain.clone(), hypothesis)
            .and_then(|residuals| FarPairsTest::new(&residuals, reach, None, seed));
        let passes = |test: &FarPairsTest| {
            let mut all = test.driver.run_bundled(0..REPLICATES, screen.threads);
            all.push(test.observed);
            test.inflation < INFLATION && share_as_large(&all, test.observed) > FAR_LEVEL
        };
        let test = test.ok().filter(|test| test.doubt.is_none()).filter(passes);
        self.inflation = test.map(|test| test.inflation.max(1.0));
        Ok(true)
    }

    /// Every covariate that would plainly matter if the events were independent.
    fn richest(&mut self) -> Vec<usize> {
        let mut chosen = Vec::new();
        while chosen.len() < RICHEST {
            let others = self.screen.unchosen(&chosen);
            let ratios = self.ratios(&chosen, &others);
            match best(others.into_iter().zip(ratios.iter().map(|r| r.log - 2.0 * r.freedom))) {
                Some((next, surplus)) if surplus > 0.0 => chosen.push(next),
                _ => break,
            }
        }
        chosen
    }
}

/// The candidate's curve is fitted on top of the fit.
fn ratio(screen: &Screen, fit: &Fit, candidate: usize) -> Ratio {
    let term = screen.candidates[candidate].term(SUPPLE);
    let before = screen.merge(&term, fit.intensity.iter().copied().enumerate());
    let counts = screen.merge(&term, screen.occupied.iter().map(|&k| (k, screen.counts[k])));
    let larger = Design::merged(&term, before).fit(&counts);
    let part = |k: usize| counts[k] * (larger.intensity[k] / larger.design.exposure[k]).ln();
    let log = (0..counts.len()).filter(|&k| counts[k] > 0.0).map(part).sum();
    // One more than the effective number keeps the chi-squared tail on the safe side.
    Ratio { log, freedom: larger.freedom() + 1.0 }
}
