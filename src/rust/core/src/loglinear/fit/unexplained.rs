//! What is left of a map's probes once they are regressed on a fit.

use super::design::Fit;
use super::probes::{weighted_whitening, Probes};
use super::sums::{cross_products, grouped_sums, plain_sums, products, runs};
use crate::geometry::grid::Grid;
use nalgebra::DMatrix;

/// A probe is dropped if the model leaves less than this share of its variance.
const UNEXPLAINED: f64 = 0.01;

/// A fit's side of that regression, for means over some cells.
pub struct Regression {
    /// Of each cell.
    pub area: Vec<f64>,
    /// The integrals of the fit's orthonormal columns over each cell.
    columns: DMatrix<f64>,
    /// Each cell's area in each stratum.
    members: Vec<(u32, u32, f64)>,
    /// The area of each site, unless all are whole pixels.
    shares: Option<Vec<f64>>,
}

impl Regression {
    pub fn new(grid: &Grid, fit: &Fit, of_site: &[u32], cells: usize) -> Self {
        let areas: Vec<f64> = (0..grid.len()).map(|site| grid.share(site)).collect();
        let mut area = vec![0.0; cells];
        of_site.iter().zip(&areas).for_each(|(&cell, own)| area[cell as usize] += own);
        Self {
            area,
            columns: fit.scores(of_site, cells, &areas),
            members: runs(of_site, &fit.design.strata, &areas).collect(),
            shares: grid.shares().map(<[f64]>::to_vec),
        }
    }

    /// The probes less their regression on the model, as means over the cells, and their weights.
    pub fn unexplained(
        &self,
        fit: &Fit,
        of_site: &[u32],
        probes: &Probes,
    ) -> (DMatrix<f64>, Vec<f64>) {
        let (terms, cells) = (&probes.terms, self.area.len());
        let (design, width) = (&fit.design, probes.weights.len());
        let sums = grouped_sums(terms, &design.strata, design.count, &fit.intensity);
        let means = DMatrix::from_fn(width, design.count, |k, s| {
            sums[(k, s)] / fit.totals[s].max(f64::MIN_POSITIVE)
        });
        let mut cross = -&fit.means * sums.transpose();
        let mut first = 0;
        for term in terms {
            let mut own = cross.columns_mut(first, term.width());
            own += cross_products(&design.terms, term, &fit.intensity);
            first += term.width();
        }
        let slopes = &fit.whitening * cross;
        let variance = products(terms, &fit.intensity) - &means * sums.transpose();
        let left = &variance - slopes.tr_mul(&slopes);
        let mut values = match &self.shares {
            Some(shares) => grouped_sums(terms, of_site, cells, shares),
            None => plain_sums(terms, of_site, cells),
        };
        values -= slopes.tr_mul(&self.columns);
        for &(cell, stratum, count) in &self.members {
            values.column_mut(cell as usize).axpy(-count, &means.column(stratum as usize), 1.0);
        }
        values
            .column_iter_mut()
            .zip(&self.area)
            .for_each(|(mut column, area)| column /= area.max(1e-9));
        // A probe is kept if it adds enough to the model and to the probes before it.
        let rows = weighted_whitening(&left, &vec![1.0; width]);
        let total: f64 = fit.totals.iter().sum();
        let kept: Vec<usize> = (0..width)
            .filter(|&k| {
                rows[(k, k)] > 0.0
                    && rows[(k, k)].powi(-2) > (UNEXPLAINED * variance[(k, k)]).max(1e-9 * total)
            })
            .collect();
        (values.select_rows(&kept), kept.iter().map(|&k| probes.weights[k]).collect())
    }
}
