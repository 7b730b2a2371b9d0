//! Selects covariates one at a time, by the evidence for them.

use super::best;
use super::evidence::{Evidence, Judge, LEVEL};
use crate::Result;

/// Reserves are found until there are this many covariates.
const RANKED: usize = 3;

pub struct Selection {
    pub selected: Vec<usize>,
    /// Those that would come next, each given the ones before it. Ranked one by one, the proxies
    /// of the best would crowd out the rest.
    pub reserves: Vec<usize>,
    /// For each candidate, given the selected ones outside its group.
    pub evidence: Vec<Evidence>,
}

pub fn select(judge: &mut Judge) -> Result<Selection> {
    let (mut selected, mut dropped) = (Vec::new(), Vec::new());
    while let Some(next) =
        strongest(judge, &selected, |k, own, _| own.adjusted <= LEVEL && !dropped.contains(&k))?
    {
        selected.push(next);
        dropped.extend(needless(judge, &selected)?);
        selected.retain(|k| !dropped.contains(k));
    }
    let screen = judge.screen;
    let judged = |k| Ok(judge.evidence(&screen.besides(&selected, k), &[k])?[0]);
    let evidence = (0..screen.groups.len()).map(judged).collect::<Result<_>>()?;
    let mut path = selected.clone();
    while path.len() < RANKED {
        // Shifts cannot tell apart p-values that are this close; the likelihood then decides.
        let close = |_, own: &Evidence, least: f64| own.p <= (5.0 * least).max(0.01);
        let Some(next) = strongest(judge, &path, close)? else { break };
        path.push(next);
    }
    Ok(Selection { reserves: path.split_off(selected.len()), selected, evidence })
}

/// Of the candidates that pass, the one that adds most to the likelihood. `passes` is also given
/// the least p-value of any.
fn strongest(
    judge: &mut Judge,
    chosen: &[usize],
    passes: impl Fn(usize, &Evidence, f64) -> bool,
) -> Result<Option<usize>> {
    let others = judge.screen.unchosen(chosen);
    let all = judge.evidence(chosen, &others)?;
    let least = all.iter().fold(1.0, |least, own| own.p.min(least));
    let passing = others.into_iter().zip(all).filter(|(k, own)| passes(*k, own, least));
    Ok(best(passing.map(|(k, own)| (k, own.ratio.log - own.ratio.freedom))).map(|best| best.0))
}

/// The earlier covariate, if any, that the last one has made needless.
fn needless(judge: &mut Judge, selected: &[usize]) -> Result<Option<usize>> {
    let judged =
        |&k: &usize| Ok((k, judge.evidence(&judge.screen.besides(selected, k), &[k])?[0].adjusted));
    let earlier: Vec<_> =
        selected[..selected.len() - 1].iter().map(judged).collect::<Result<_>>()?;
    Ok(best(earlier.into_iter()).filter(|worst| worst.1 > LEVEL).map(|worst| worst.0))
}
