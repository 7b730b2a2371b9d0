//! Log-linear models with smooth terms, fitted by the Poisson likelihood.
//!
//! The calibrations that allow for any clustering must remove, from each replicate,
//! what the covariates explain. With this model that is one projection, which is exact
//! to first order. A kernel estimate is no projection, and leaves its bias behind.

use super::climb::Climb;
use super::solver::{inverse_root, Likelihood, TOLERANCE};
use super::sums::{grouped_sums, products, runs};
use super::terms::{largest_categories, Binned, Term};
use crate::error::ensure_memory;
use crate::geometry::{domain::Domain, table::Table};
use crate::runtime::interrupt::before_pass;
use crate::{Error, Result};
use nalgebra::{DMatrix, DVector};
use std::ops::Range;

/// The most columns for one covariate, reached at about 6,000 events.
const MAX_WIDTH: usize = 20;
/// The most covariates that have interactions; their number grows with the square.
const INTERACTING: usize = 6;
/// The most categories that get curves of their own, and that may be columns.
const CURVED_CATEGORIES: usize = 6;
const MAX_CATEGORIES: usize = 200;
/// A fit to many sites starts from that to about this many.
const THINNED: usize = 25_000;

/// log intensity = log exposure + terms + a constant for each stratum.
#[derive(Debug, Clone)]
pub struct Design {
    pub exposure: Vec<f64>,
    pub terms: Vec<Term>,
    /// Each site's stratum, and their number.
    pub strata: Vec<u32>,
    pub count: usize,
}

/// A design with its maximum of the penalised likelihood.
#[derive(Debug, Clone)]
pub struct Fit {
    pub design: Design,
    pub coefficients: DVector<f64>,
    pub intensity: Vec<f64>,
    /// The events of each stratum, and the columns' means there under the fit.
    pub totals: Vec<f64>,
    pub means: DMatrix<f64>,
    /// Maps the centred columns to ones that are orthonormal under the fit.
    pub whitening: DMatrix<f64>,
}

impl Design {
    /// An intensity proportional to `weight`, with its own total in each block.
    pub fn new(domain: &Domain, weight: impl Fn(usize) -> f64) -> Result<Self> {
        let grid = &domain.grid;
        ensure_memory("X", 48 * grid.len())?;
        let mut strata = Vec::with_capacity(grid.len());
        for (number, block) in grid.blocks().iter().enumerate() {
            strata.resize(grid.sites_of(block).end, number as u32);
        }
        before_pass(grid.len());
        let exposure = (0..grid.len()).map(|site| weight(site) * domain.coverage(site)).collect();
        Ok(Self { exposure, terms: Vec::new(), strata, count: grid.blocks().len() })
    }

    /// The same for `weights` that are all one unless given.
    pub fn weighted(domain: &Domain, weights: Option<Vec<f64>>) -> Result<Self> {
        Self::new(domain, |site| weights.as_ref().map_or(1.0, |weights| weights[site]))
    }

    /// The baseline alone, as a test sees it.
    pub fn baseline(domain: &Domain) -> Result<Self> {
        Self::weighted(domain, domain.exposure())
    }

    /// The baseline times any smooth function of a table's covariates: a curve for each, with more
    /// detail for more events, and the smoothest interactions between them and with the categories.
    pub fn flexible(domain: &Domain, table: &Table) -> Result<Self> {
        let (grid, sites, counts) = (&domain.grid, &domain.events.sites, domain.counts());
        let mut design = Self::baseline(domain)?;
        before_pass(grid.len());
        let covariates = Binned::all(table, sites);
        ensure_memory("covariate", 4 * grid.len() * (covariates.len() + 1).pow(2))?;
        let events = sites.len() as f64;
        let width = (events.cbrt() as usize + 2).min(MAX_WIDTH);
        let depth = (events.powf(0.2) / (covariates.len() as f64).sqrt()).clamp(1.0, 4.0) as usize;
        for (k, covariate) in covariates.iter().enumerate() {
            design.terms.push(Term::spline(covariate, width, 0.0));
            design.terms.extend(
                covariates[..k]
                    .iter()
                    .filter(|_| covariates.len() <= INTERACTING)
                    .map(|other| Term::interaction(other, covariate, depth)),
            );
        }
        let Some(levels) = table.levels() else { return Ok(design) };

        let busiest = largest_categories(levels, |site| counts[site], CURVED_CATEGORIES);
        design.terms.extend(
            covariates.iter().map(|covariate| Term::within(levels, &busiest, covariate, depth + 1)),
        );
        design.add_categories(levels)?;
        Ok(design)
    }

    /// The same exposure and strata, with other terms.
    pub fn with_terms(&self, terms: Vec<Term>) -> Self {
        Self { exposure: self.exposure.clone(), terms, strata: self.strata.clone(), ..*self }
    }

    /// One term, with the sites of each of its bins merged within each stratum. The `exposure`,
    /// and the counts to be fitted, are by stratum and then by bin.
    pub fn merged(term: &Term, exposure: Vec<f64>) -> Self {
        let (bins, rows) = (term.bins() as u32, 0..exposure.len() as u32);
        let term = Term { codes: rows.clone().map(|row| row % bins).collect(), ..term.clone() };
        let (count, strata) = (rows.len() / term.bins(), rows.map(|row| row / bins).collect());
        Self { exposure, terms: vec![term], strata, count }
    }

    /// Categories are the strata, unless the blocks are.
    fn add_categories(&mut self, levels: &[u32]) -> Result<()> {
        let all = largest_categories(levels, |_| 1.0, usize::MAX);
        if self.count == 1 {
            (self.strata, self.count) = (levels.to_vec(), all.len());
        } else if all.len() <= MAX_CATEGORIES {
            self.terms.push(Term::categories(levels, &all));
        } else {
            let cause = format!(
                "has over {MAX_CATEGORIES} categories, too many for several patterns. Merge some."
            );
            return Err(Error::new("covariate", cause));
        }
        Ok(())
    }

    pub fn width(&self) -> usize {
        self.terms.iter().map(Term::width).sum()
    }

    /// Multiplies a value at each site by the terms' effects there, and returns their penalty.
    pub fn multiply(&self, beta: &DVector<f64>, values: &mut [f64]) -> f64 {
        let (mut first, mut penalty) = (0, 0.0);
        for term in &self.terms {
            before_pass(values.len());
            let own = beta.rows(first, term.width());
            let factors = term.factors(own);
            values
                .iter_mut()
                .zip(term.codes.iter())
                .for_each(|(v, &code)| *v *= factors[code as usize]);
            penalty += own.dot(&(&term.penalty * own));
            first += term.width();
        }
        penalty
    }

    /// The sum of the terms' columns times these coefficients, at each site.
    pub fn predictor(&self, beta: &DVector<f64>) -> Vec<f64> {
        let (mut sums, mut first) = (vec![0.0; self.strata.len()], 0);
        for term in &self.terms {
            before_pass(sums.len());
            let effects = term.basis.tr_mul(&beta.rows(first, term.width()));
            let effects = effects.as_slice();
            sums.iter_mut()
                .zip(&*term.codes)
                .for_each(|(sum, &code)| *sum += effects[code as usize]);
            first += term.width();
        }
        sums
    }

    pub fn fit(self, counts: &[f64]) -> Fit {
        self.fit_from(None, counts, TOLERANCE)
    }

    /// Fits the counts at the sites, from coefficients that are zero unless given.
    pub fn fit_from(self, start: Option<&DVector<f64>>, counts: &[f64], tolerance: f64) -> Fit {
        let rough =
            self.thinned(counts).filter(|_| start.is_none()).map(|(own, counts)| own.fit(&counts));
        let start = start.or(rough.as_ref().map(|rough| &rough.coefficients));
        let mut climb = Climb::new(&self, counts, None);
        let maximum = climb.from(start, tolerance);
        let Climb { intensity, totals, means, .. } = climb;
        let (whitening, coefficients) = (maximum.whitening(), maximum.coefficients);
        Fit { design: self, coefficients, intensity, totals, means, whitening }
    }

    /// The fit that has these coefficients.
    pub fn at(self, coefficients: DVector<f64>, counts: &[f64]) -> Fit {
        let mut climb = Climb::new(&self, counts, None);
        climb.move_to(&coefficients);
        let whitening = inverse_root(climb.derivatives(&coefficients).1);
        let Climb { intensity, totals, means, .. } = climb;
        Fit { design: self, coefficients, intensity, totals, means, whitening }
    }

    /// The same terms as a model of the odds of a case, which no exposure affects.
    pub fn for_odds(mut self) -> Self {
        self.exposure.fill(1.0);
        self
    }

    /// The coefficients alone. On many sites, every step takes its information from a sample.
    pub fn coefficients(
        &self,
        start: Option<&DVector<f64>>,
        counts: &[f64],
        tolerance: f64,
    ) -> DVector<f64> {
        let Some((own, thinned)) = self.thinned(counts) else {
            return Climb::new(self, counts, None).from(start, tolerance).coefficients;
        };
        let rough = own.fit_from(start, &thinned, tolerance.max(1e-2));
        let information = rough.design.information(&rough.intensity, &rough.totals).1;
        Climb::new(self, counts, Some(information))
            .from(Some(&rough.coefficients), tolerance)
            .coefficients
    }

    /// The sites that have events, and every few of the rest with their exposure; `None` if that
    /// would save little.
    fn thinned(&self, counts: &[f64]) -> Option<(Self, Vec<f64>)> {
        let step = (counts.len() / THINNED) | 1;
        if step < 3 || self.terms.is_empty() || self.terms.iter().any(|t| t.bins() > THINNED) {
            return None;
        }
        let kept =
            |&site: &usize| counts[site] > 0.0 || site % step == 0 && self.exposure[site] > 0.0;
        let sites: Vec<usize> = (0..counts.len()).filter(kept).collect();
        let cut = |term: &Term| Term {
            codes: sites.iter().map(|&k| term.codes[k]).collect(),
            ..term.clone()
        };
        let weight = |&site: &usize| {
            self.exposure[site] * if counts[site] > 0.0 { 1.0 } else { step as f64 }
        };
        (2 * sites.len() < counts.len()).then(|| {
            let (exposure, terms) =
                (sites.iter().map(weight).collect(), self.terms.iter().map(cut).collect());
            let strata = sites.iter().map(|&site| self.strata[site]).collect();
            (
                Self { exposure, terms, strata, count: self.count },
                sites.iter().map(|&k| counts[k]).collect(),
            )
        })
    }

    /// The precision of all the coefficients' prior.
    pub fn penalty(&self) -> DMatrix<f64> {
        let (mut penalty, mut first) = (DMatrix::zeros(self.width(), self.width()), 0);
        for term in &self.terms {
            penalty.view_mut((first, first), term.penalty.shape()).copy_from(&term.penalty);
            first += term.width();
        }
        penalty
    }

    /// The columns' means in each stratum under an intensity with these totals, and the
    /// information about the coefficients once the strata's constants are fitted.
    pub fn information(&self, intensity: &[f64], totals: &[f64]) -> (DMatrix<f64>, DMatrix<f64>) {
        let mut means = grouped_sums(&self.terms, &self.strata, self.count, intensity);
        let mut information = products(&self.terms, intensity);
        for (mut mean, &total) in means.column_iter_mut().zip(totals).filter(|pair| *pair.1 > 0.0) {
            mean /= total;
            information.ger(-total, &mean, &mean, 1.0);
        }
        (means, information)
    }
}

impl Fit {
    /// The events that each site would have, were its whole pixel in the window.
    pub fn per_pixel(&self, domain: &Domain) -> Vec<f64> {
        self.intensity.iter().enumerate().map(|(site, v)| v / domain.coverage(site)).collect()
    }

    /// The fit on the sites of one stratum, with the information that they alone have.
    pub fn of_stratum(&self, sites: Range<usize>) -> Self {
        let total = self.totals[self.design.strata[sites.start] as usize];
        let portion = total / self.totals.iter().sum::<f64>();
        let cut = |term: &Term| Term {
            codes: term.codes[sites.clone()].into(),
            basis: term.basis.clone(),
            penalty: &term.penalty * portion,
        };
        let design = Design {
            exposure: self.design.exposure[sites.clone()].to_vec(),
            terms: self.design.terms.iter().map(cut).collect(),
            strata: vec![0; sites.len()],
            count: 1,
        };
        let (intensity, totals) = (self.intensity[sites].to_vec(), vec![total]);
        let (means, information) = design.information(&intensity, &totals);
        let whitening = inverse_root(information + design.penalty());
        Self {
            design,
            coefficients: self.coefficients.clone(),
            intensity,
            totals,
            means,
            whitening,
        }
    }

    /// The predictor of these coefficients, less its mean in each stratum.
    pub fn centred(&self, beta: &DVector<f64>) -> Vec<f64> {
        let (mut values, means) = (self.design.predictor(beta), self.means.tr_mul(beta));
        values.iter_mut().zip(&self.design.strata).for_each(|(v, &k)| *v -= means[k as usize]);
        values
    }

    /// The effective number of coefficients, once the penalty has shrunk them.
    pub fn freedom(&self) -> f64 {
        let shrunk = &self.whitening * self.design.penalty() * self.whitening.transpose();
        self.design.width() as f64 - shrunk.trace()
    }

    /// The sums, in each group of sites, of `weights` times the centred, whitened columns.
    pub fn scores(&self, groups: &[u32], count: usize, weights: &[f64]) -> DMatrix<f64> {
        let mut sums = grouped_sums(&self.design.terms, groups, count, weights);
        for (group, stratum, total) in runs(groups, &self.design.strata, weights) {
            sums.column_mut(group as usize).axpy(-total, &self.means.column(stratum as usize), 1.0);
        }
        &self.whitening * sums
    }
}
