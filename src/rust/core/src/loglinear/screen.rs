//! Many covariates, prepared once, and the fits of any few of them.

use super::fit::design::{Design, Fit};
use super::fit::terms::{largest_categories, Binned, Term};
use super::{fit::folds::Folds, fit::probes::Probes, fit::sums::histogram, twins::groups};
use crate::error::ensure_memory;
use crate::geometry::domain::Domain;
use crate::geometry::table::{Table, Values};
use crate::runtime::threads::Threads;
use crate::Result;
use nalgebra::DMatrix;
use std::collections::HashMap;
use std::sync::Arc;

/// Splines to a curve.
const WIDTH: usize = 8;
/// A curve's size is penalised by this share of its stiffness, so a stiff one is also flat.
const SHRINKAGE: f64 = 0.03;
/// Rarer categories than these share one effect.
const CATEGORIES: usize = 60;

/// A covariate's value at each site.
#[derive(Clone)]
pub enum Column {
    Curve { values: Values, period: Option<f64> },
    Categories(Vec<u32>),
}

#[derive(Clone)]
pub struct Candidate {
    pub column: Column,
    /// `None` for categories.
    pub binned: Option<Binned>,
    term: Term,
}

impl Candidate {
    fn new(column: Column) -> Self {
        let (binned, term) = match &column {
            Column::Curve { values, period } => {
                let values = (**values).as_ref();
                // Ranks among the sites alone owe nothing to the events, held out or not.
                let binned = Binned::new(values.len(), |site| values[site], &[], *period);
                (Some(binned.clone()), Term::spline(&binned, WIDTH, 0.0))
            }
            Column::Categories(levels) => {
                (None, Term::categories(levels, &largest_categories(levels, |_| 1.0, CATEGORIES)))
            }
        };
        Self { column, binned, term }
    }

    pub fn term(&self, stiffness: f64) -> Term {
        let curve = |binned| Term::spline(binned, WIDTH, stiffness);
        let mut term = self.binned.as_ref().map_or_else(|| self.term.clone(), curve);
        term.penalty += DMatrix::identity(term.width(), term.width()) * (SHRINKAGE * stiffness);
        term
    }

    /// Its bin or its category at each site.
    pub fn codes(&self) -> &[u32] {
        &self.term.codes
    }

    pub fn probes(&self) -> Probes {
        Probes::new(self.binned.as_slice(), self.binned.is_none().then_some(&*self.term.codes))
    }
}

pub struct Screen {
    pub domain: Domain,
    pub counts: Vec<f64>,
    /// The sites that have events.
    pub occupied: Vec<usize>,
    /// The baseline alone, as estimates and as tests see it.
    pub plain: Design,
    pub tested: Design,
    pub candidates: Vec<Candidate>,
    /// For each candidate, the first of its near-duplicates.
    pub groups: Vec<usize>,
    pub folds: Folds,
    pub threads: Threads,
}

/// A fitted curve in each bin or category, about its mean under the fit, and its standard error
/// were events independent.
pub struct Effect {
    pub values: Vec<f64>,
    pub errors: Vec<f64>,
}

impl Screen {
    pub fn new(domain: Domain, columns: Vec<Column>, threads: Threads) -> Result<Self> {
        let sites = domain.grid.len();
        ensure_memory("covariates", sites * (4 * columns.len() + 120 * (1 + threads.count())))?;
        let plain = Design::weighted(&domain, domain.weights(None))?;
        let tested = Design::baseline(&domain)?;
        let groups = groups(&columns, sites);
        let mut slots: Vec<_> = columns.into_iter().map(|column| (Some(column), None)).collect();
        threads.for_chunks(&mut slots, 1, || {
            |_, slot: &mut [(Option<Column>, _)]| slot[0].1 = slot[0].0.take().map(Candidate::new)
        });
        let candidates = slots.into_iter().filter_map(|slot| slot.1).collect();
        let (counts, folds) = (domain.counts(), Folds::new(&domain.grid)?);
        let occupied = (0..sites).filter(|&site| counts[site] > 0.0).collect();
        Ok(Self { domain, counts, occupied, plain, tested, candidates, groups, folds, threads })
    }

    /// The same covariates, for other events on the same sites. It works on one thread.
    pub fn for_domain(&self, domain: Domain) -> Result<Self> {
        let counts = domain.counts();
        Ok(Self {
            occupied: (0..counts.len()).filter(|&site| counts[site] > 0.0).collect(),
            plain: Design::weighted(&domain, domain.weights(None))?,
            tested: Design::baseline(&domain)?,
            candidates: self.candidates.clone(),
            groups: self.groups.clone(),
            folds: self.folds.clone(),
            threads: Threads::ONE,
            domain,
            counts,
        })
    }

    pub fn terms(&self, chosen: &[usize], stiffness: f64) -> Vec<Term> {
        chosen.iter().map(|&k| self.candidates[k].term(stiffness)).collect()
    }

    /// The candidates that are in no group of the `chosen`.
    pub fn unchosen(&self, chosen: &[usize]) -> Vec<usize> {
        let free = |&k: &usize| chosen.iter().all(|&c| self.groups[c] != self.groups[k]);
        (0..self.groups.len()).filter(free).collect()
    }

    /// The `chosen`, but for any in the group of `candidate`.
    pub fn besides(&self, chosen: &[usize], candidate: usize) -> Vec<usize> {
        chosen.iter().copied().filter(|&k| self.groups[k] != self.groups[candidate]).collect()
    }

    /// The `chosen` as a table, whose levels are the combinations of their categories.
    pub fn table(&self, chosen: &[usize]) -> Table {
        let sites = self.counts.len();
        let (mut curves, mut periods, mut joint) = (Vec::new(), Vec::new(), None::<Vec<u32>>);
        for &k in chosen {
            match &self.candidates[k].column {
                Column::Curve { values, period } => {
                    curves.push((**values).as_ref());
                    periods.push(period.unwrap_or(0.0));
                }
                Column::Categories(levels) => {
                    let mut numbers = HashMap::new();
                    for (joint, &level) in
                        joint.get_or_insert(vec![0; sites]).iter_mut().zip(levels)
                    {
                        let next = numbers.len() as u32;
                        *joint = *numbers.entry((*joint, level)).or_insert(next);
                    }
                }
            }
        }
        let dim = curves.len().max(1);
        let value = |k: usize| curves.get(k % dim).map_or(0.0, |curve| curve[k / dim]);
        Table::from_rows(dim, Arc::new((0..sites * dim).map(value).collect::<Vec<_>>()))
            .with_levels(joint)
            .with_periods(periods)
    }

    /// The sums of values at the sites, by stratum and then by a term's bin.
    pub fn merge(&self, term: &Term, values: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        let (bins, mut sums) = (term.bins(), vec![0.0; term.bins() * self.plain.count]);
        let (strata, codes) = (&*self.plain.strata, &*term.codes);
        for (site, value) in values {
            sums[strata[site] as usize * bins + codes[site] as usize] += value;
        }
        sums
    }

    /// The curves of the `chosen`, fitted to all the events.
    pub fn effects(&self, chosen: &[usize], stiffness: f64) -> Vec<Effect> {
        Effect::all(&self.plain.with_terms(self.terms(chosen, stiffness)).fit(&self.counts))
    }
}

impl Effect {
    /// One for each term of a fit.
    pub fn all(Fit { design, coefficients, intensity, whitening, .. }: &Fit) -> Vec<Self> {
        let mut first = 0;
        let effect = |term: &Term| {
            let shares = histogram(&term.codes, term.bins(), intensity);
            let shares = DMatrix::from_vec(term.bins(), 1, shares);
            let mean = &term.basis * &shares / shares.sum();
            let centred = DMatrix::from_fn(term.width(), term.bins(), |k, bin| {
                term.basis[(k, bin)] - mean[k]
            });
            let spread = whitening.columns(first, term.width()) * &centred;
            let values = centred.tr_mul(&coefficients.rows(first, term.width())).data.into();
            first += term.width();
            Self { values, errors: spread.column_iter().map(|column| column.norm()).collect() }
        };
        design.terms.iter().map(effect).collect()
    }
}
