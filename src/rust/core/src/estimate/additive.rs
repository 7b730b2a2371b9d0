//! Log-linear models with smooth terms, fitted by the Poisson likelihood.
//!
//! The calibrations that allow for any clustering must remove, from each replicate,
//! what the covariates explain. With this model that is one projection, which is exact
//! to first order. A kernel estimate is no projection, and leaves its bias behind.

use super::terms::{largest_categories, Binned, Term};
use crate::geometry::{events::Events, grid::Grid, table::Table};
use crate::runtime::interrupt::{before_pass, check, checked};
use crate::{error::ensure_memory, Error, Result};
use nalgebra::{DMatrix, DVector};

/// The most columns for one covariate, reached at about 6,000 events.
const MAX_WIDTH: usize = 20;
/// The most covariates that have interactions; their number grows with the square.
const INTERACTING: usize = 6;
/// The most categories that get curves of their own, and that may be columns.
const CURVED_CATEGORIES: usize = 6;
const MAX_CATEGORIES: usize = 200;
/// A term's effect on the log intensity is cut off here, so that no product overflows.
const MAX_EFFECT: f64 = 30.0;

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
pub struct Additive {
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
    pub fn new(grid: &Grid, weight: impl Fn(usize) -> f64) -> Result<Self> {
        ensure_memory("X", 48 * grid.len())?;
        let mut strata = Vec::with_capacity(grid.len());
        for (number, block) in grid.blocks().iter().enumerate() {
            strata.resize(grid.sites_of(block).end, number as u32);
        }
        before_pass(grid.len());
        let exposure =
            (0..grid.len()).map(|site| weight(site) * grid.coverage(site).max(0.01)).collect();
        Ok(Self { exposure, terms: Vec::new(), strata, count: grid.blocks().len() })
    }

    /// Any smooth function of a table's covariates: a curve for each, with more detail for more
    /// events, and the smoothest interactions between them and with the categories.
    pub fn flexible(grid: &Grid, table: &Table, events: &Events) -> Result<Self> {
        let (sites, counts) = (&events.sites, events.counts(grid.len()));
        let mut design = Self::new(grid, |site| table.weight(site))?;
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
            let factors =
                term.basis.tr_mul(&own).map(|eta| eta.clamp(-MAX_EFFECT, MAX_EFFECT).exp());
            let factors = factors.as_slice();
            values
                .iter_mut()
                .zip(term.codes.iter())
                .for_each(|(v, &code)| *v *= factors[code as usize]);
            penalty += own.dot(&(&term.penalty * own));
            first += term.width();
        }
        penalty
    }

    /// The intensity with the right total in each stratum, and the penalised likelihood.
    fn evaluate(
        &self,
        beta: &DVector<f64>,
        counts: &[f64],
        totals: &[f64],
        intensity: &mut Vec<f64>,
    ) -> f64 {
        intensity.clone_from(&self.exposure);
        let penalty = self.multiply(beta, intensity);
        let masses = histogram(&self.strata, self.count, intensity);
        let scales: Vec<f64> = totals
            .iter()
            .zip(masses)
            .map(|(n, mass)| if mass > 0.0 { n / mass } else { 0.0 })
            .collect();
        intensity.iter_mut().zip(&self.strata).for_each(|(v, &k)| *v *= scales[k as usize]);
        let occupied = counts.iter().zip(intensity.iter()).filter(|(n, _)| **n > 0.0);
        occupied.map(|(n, v)| n * v.max(f64::MIN_POSITIVE).ln()).sum::<f64>() - penalty / 2.0
    }

    /// Fits the counts at the sites by Newton's method.
    pub fn fit(self, counts: &[f64]) -> Additive {
        let totals = histogram(&self.strata, self.count, counts);
        let mut beta = DVector::zeros(self.width());
        let observed = column_sums(&self.terms, counts);
        let (mut intensity, mut trial) = (Vec::new(), Vec::new());
        let mut likelihood = self.evaluate(&beta, counts, &totals, &mut intensity);
        let mut iterations = 0..50;
        loop {
            check();
            let (means, whitening, penalty) = self.curvature(&intensity, &totals);
            let score = &observed - &means * DVector::from_column_slice(&totals) - penalty * &beta;
            let step = whitening.tr_mul(&(&whitening * &score));
            // Below this the remaining error is a thousandth of a standard error.
            let unfinished = step.dot(&score) > 1e-6 && iterations.next().is_some();
            let better = (0..if unfinished { 30 } else { 0 }).find_map(|halvings| {
                let next = &beta + &step * 0.5f64.powi(halvings);
                let value = self.evaluate(&next, counts, &totals, &mut trial);
                (value > likelihood).then_some((next, value))
            });
            let Some(better) = better else {
                return Additive {
                    design: self,
                    coefficients: beta,
                    intensity,
                    totals,
                    means,
                    whitening,
                };
            };
            (beta, likelihood) = better;
            std::mem::swap(&mut intensity, &mut trial);
        }
    }

    /// The strata's means, the inverse root of the penalised information, and the penalty.
    fn curvature(
        &self,
        intensity: &[f64],
        totals: &[f64],
    ) -> (DMatrix<f64>, DMatrix<f64>, DMatrix<f64>) {
        let mut means = grouped_sums(&self.terms, &self.strata, self.count, intensity);
        let mut information = products(&self.terms, intensity);
        for (mut mean, &total) in means.column_iter_mut().zip(totals).filter(|pair| *pair.1 > 0.0) {
            mean /= total;
            information.ger(-total, &mean, &mean, 1.0);
        }
        let mut penalty = DMatrix::zeros(self.width(), self.width());
        let mut first = 0;
        for term in &self.terms {
            penalty.view_mut((first, first), term.penalty.shape()).copy_from(&term.penalty);
            first += term.width();
        }
        let identity = DMatrix::identity(first, first);
        // The small multiple of the trace outweighs rounding in the centring.
        let floor = &identity * (1e-11 * information.trace().abs());
        let whitening = (information + &penalty + floor)
            .cholesky()
            .and_then(|factor| factor.l().solve_lower_triangular(&identity));
        (means, whitening.unwrap_or(identity * 0.0), penalty)
    }
}

impl Additive {
    /// The sums, in each group of sites, of `weights` times the centred, whitened columns.
    pub fn scores(&self, groups: &[u32], count: usize, weights: &[f64]) -> DMatrix<f64> {
        let mut sums = grouped_sums(&self.design.terms, groups, count, weights);
        for (group, stratum, total) in runs(groups, &self.design.strata, weights) {
            sums.column_mut(group as usize).axpy(-total, &self.means.column(stratum as usize), 1.0);
        }
        &self.whitening * sums
    }
}

/// The total weight of each run of sites that share their group and their stratum.
pub fn runs<'a>(
    groups: &'a [u32],
    strata: &'a [u32],
    weights: &'a [f64],
) -> impl Iterator<Item = (u32, u32, f64)> + 'a {
    before_pass(weights.len());
    let mut site = 0;
    std::iter::from_fn(move || {
        let (group, stratum, mut total) = (*groups.get(site)?, strata[site], 0.0);
        while groups.get(site) == Some(&group) && strata[site] == stratum {
            total += weights[site];
            site += 1;
        }
        Some((group, stratum, total))
    })
}

pub fn histogram(codes: &[u32], count: usize, weights: &[f64]) -> Vec<f64> {
    before_pass(weights.len());
    if count == 1 {
        return vec![crate::runtime::simd::sum(weights)];
    }
    let mut sums = vec![0.0; count];
    codes.iter().zip(weights).for_each(|(&code, weight)| sums[code as usize] += weight);
    sums
}

fn column_sums(terms: &[Term], weights: &[f64]) -> DVector<f64> {
    let sums = |term: &Term| {
        let totals = DVector::from_vec(histogram(&term.codes, term.basis.ncols(), weights));
        Vec::from((&term.basis * totals).data)
    };
    DVector::from_vec(terms.iter().flat_map(sums).collect())
}

/// The weighted sum of the terms' columns over each group of sites, a group to a column.
pub fn grouped_sums(terms: &[Term], groups: &[u32], count: usize, weights: &[f64]) -> DMatrix<f64> {
    let width = terms.iter().map(Term::width).sum();
    if count == 1 {
        return DMatrix::from_column_slice(width, 1, column_sums(terms, weights).as_slice());
    }
    let (mut sums, mut first) = (vec![0.0; width * count], 0);
    for term in terms {
        for (site, (&group, &weight)) in
            checked(groups.iter().zip(weights), 1 << 16).enumerate().filter(|s| *s.1 .1 != 0.0)
        {
            let own = &mut sums[group as usize * width + first..];
            own.iter_mut().zip(term.at(site)).for_each(|(sum, x)| *sum += weight * x);
        }
        first += term.width();
    }
    DMatrix::from_vec(width, count, sums)
}

/// The weighted sums of products of the columns of two lists of terms.
pub fn cross_products(rows: &[Term], term: &Term, weights: &[f64]) -> DMatrix<f64> {
    grouped_sums(rows, &term.codes, term.basis.ncols(), weights) * term.basis.transpose()
}

pub fn products(terms: &[Term], weights: &[f64]) -> DMatrix<f64> {
    let width = terms.iter().map(Term::width).sum();
    let (mut products, mut first) = (DMatrix::zeros(width, width), 0);
    for (k, term) in terms.iter().enumerate() {
        let mut weighted = term.basis.clone();
        let totals = histogram(&term.codes, term.basis.ncols(), weights);
        weighted.column_iter_mut().zip(totals).for_each(|(mut column, total)| column *= total);
        let own = term.width();
        products
            .view_mut((first, first), (own, own))
            .copy_from(&(weighted * term.basis.transpose()));
        products.view_mut((0, first), (first, own)).copy_from(&cross_products(
            &terms[..k],
            term,
            weights,
        ));
        first += own;
    }
    products.fill_lower_triangle_with_upper_triangle();
    products
}
