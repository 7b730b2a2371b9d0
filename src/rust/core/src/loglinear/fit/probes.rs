//! The functions of a covariate along which a test looks for an effect.

use super::terms::{largest_categories, Binned, Term};
use crate::error::ensure_memory;
use crate::geometry::table::Table;
use crate::Result;
use nalgebra::DMatrix;

/// Functions along which a test looks for an effect of a table's covariates, each with the
/// weight that it gets. Smooth effects are the commonest, so they weigh most.
pub struct Probes {
    pub terms: Vec<Term>,
    pub weights: Vec<f64>,
}

impl Probes {
    /// The weights of the first three waves. On a circle, sine and cosine are alike.
    const STRAIGHT: [f64; 3] = [1.0, 0.35, 0.15];
    const ROUND: [f64; 4] = [1.0, 1.0, 0.25, 0.25];
    /// Rarer categories than these are pooled.
    const CATEGORIES: usize = 12;

    /// For all of a table's covariates, ranked among the sites and the events at `sites`.
    pub fn of_table(table: &Table, sites: &[u32]) -> Self {
        Self::new(&Binned::all(table, sites), table.levels())
    }

    /// The probes at these sites, a site to a column, less their means there.
    pub fn centred_at(&self, sites: &[u32]) -> Result<DMatrix<f64>> {
        ensure_memory("X", 16 * self.weights.len() * sites.len())?;
        let at =
            |&site: &u32| self.terms.iter().flat_map(move |term| term.at(site as usize)).copied();
        let mut values =
            DMatrix::from_iterator(self.weights.len(), sites.len(), sites.iter().flat_map(at));
        let mean = values.column_mean();
        values.column_iter_mut().for_each(|mut column| column -= &mean);
        Ok(values)
    }

    pub fn new(covariates: &[Binned], levels: Option<&[u32]>) -> Self {
        let (mut terms, mut weights) = (Vec::new(), Vec::new());
        for covariate in covariates {
            let own: &[f64] = if covariate.circular { &Self::ROUND } else { &Self::STRAIGHT };
            terms.push(Term::waves(covariate, own.len()));
            weights.extend(own);
        }
        if let Some(levels) = levels {
            let chosen = largest_categories(levels, |_| 1.0, Self::CATEGORIES + 1);
            terms.push(Term::categories(levels, &chosen[1..]));
            weights.extend(chosen[1..].iter().map(|_| 1.0));
        }
        Self { terms, weights }
    }
}

/// Rows that make variables of this covariance uncorrelated, in their order, with the given
/// variances. A variable that the earlier ones determine gets a row of zeros.
pub fn weighted_whitening(covariance: &DMatrix<f64>, weights: &[f64]) -> DMatrix<f64> {
    let (count, trace) = (weights.len(), covariance.trace());
    let column = |k: usize| &covariance.as_slice()[k * count..][..=k];
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    // Each row is made as a column, and ends at the diagonal.
    let mut rows = DMatrix::<f64>::identity(count, count);
    for k in 0..count {
        let (before, own) = rows.as_mut_slice().split_at_mut(k * count);
        let own = &mut own[..=k];
        for (earlier, row) in before.chunks_exact(count).enumerate() {
            let overlap = dot(&row[..=earlier], column(k));
            own.iter_mut().zip(&row[..=earlier]).for_each(|(v, r)| *v -= r * overlap);
        }
        let part = |j: usize| own[j] * (2.0 * dot(&own[..j], column(j)) + own[j] * column(j)[j]);
        let variance: f64 = (0..=k).map(part).sum();
        let distinct = variance > 1e-6 * covariance[(k, k)] && variance > 1e-12 * trace;
        let scale = if distinct { variance.sqrt().recip() } else { 0.0 };
        own.iter_mut().for_each(|v| *v *= scale);
    }
    rows.transpose_mut();
    rows.row_iter_mut().zip(weights).for_each(|(mut row, weight)| row *= weight.sqrt());
    rows
}
