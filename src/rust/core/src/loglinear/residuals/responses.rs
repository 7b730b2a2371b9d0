//! Do the blocks respond alike to their own covariates?
//!
//! Under one response, the residuals of a block are unrelated to its covariates. The statistic
//! is the sum over blocks of squared scores along a few probes. Each score is corrected, to
//! first order, for the fit of the shared response.

use super::cells::CellResiduals;
use crate::driver::statistic::{Evaluator, Statistic};
use crate::geometry::{cells::Cells, grid::Grid};
use crate::loglinear::fit::design::Fit;
use crate::loglinear::fit::probes::{weighted_whitening, Probes};
use crate::loglinear::fit::terms::Term;
use crate::{geometry::events::Events, Result};
use nalgebra::{DMatrix, DVector};

/// A block's probes, centred and made orthogonal under the fit.
struct Standard {
    mean: DVector<f64>,
    whitening: DMatrix<f64>,
    /// How its scores follow the fit's whitened coefficients.
    response: DMatrix<f64>,
}

pub struct Responses {
    fit: Fit,
    probes: Probes,
    blocks: Vec<Standard>,
}

fn row(terms: &[Term], site: usize, out: &mut DVector<f64>) {
    out.iter_mut()
        .zip(terms.iter().flat_map(|term| term.at(site)))
        .for_each(|(to, from)| *to = *from);
}

impl Responses {
    /// About a fit whose strata are the blocks.
    pub fn new(grid: &Grid, fit: Fit, probes: Probes) -> Self {
        let (width, columns) = (probes.weights.len(), fit.design.width());
        let (mut b, mut x) = (DVector::zeros(width), DVector::zeros(columns));
        let standard = |(number, block)| {
            let (mut sum, mut squares) = (DVector::zeros(width), DMatrix::zeros(width, width));
            let mut cross = DMatrix::zeros(columns, width);
            for site in grid.sites_of(block).filter(|&site| fit.intensity[site] > 0.0) {
                row(&probes.terms, site, &mut b);
                row(&fit.design.terms, site, &mut x);
                sum.axpy(fit.intensity[site], &b, 1.0);
                squares.ger(fit.intensity[site], &b, &b, 1.0);
                cross.ger(fit.intensity[site], &x, &b, 1.0);
            }
            let mean: DVector<f64> = &sum / f64::max(fit.totals[number], 1.0);
            // A probe that is constant in a block has only rounding errors left.
            let floor = DMatrix::identity(width, width) * (1e-9 * fit.totals[number]);
            let whitening =
                weighted_whitening(&(squares - &mean * sum.transpose() + floor), &probes.weights);
            let cross = &fit.whitening * (cross - fit.means.column(number) * sum.transpose());
            Standard { response: &whitening * cross.transpose(), mean, whitening }
        };
        let blocks = grid.blocks().iter().enumerate().map(standard).collect();
        Self { fit, probes, blocks }
    }

    pub fn fit(&self) -> &Fit {
        &self.fit
    }

    /// The share of the scores' variance that the shared response does not take up. It is near
    /// zero if the blocks have no covariate values in common.
    pub fn contrast(&self) -> f64 {
        let used = |b: &Standard| {
            (0..b.mean.len())
                .filter(|&k| b.whitening[(k, k)] > 0.0)
                .map(|k| self.probes.weights[k])
                .sum::<f64>()
        };
        let taken: f64 = self.blocks.iter().map(|b| b.response.norm_squared()).sum();
        1.0 - taken / self.blocks.iter().map(used).sum::<f64>().max(f64::MIN_POSITIVE)
    }

    /// Each block's part of the statistic.
    pub fn by_block(&self, sites: &[u32]) -> Vec<f64> {
        let (design, width) = (&self.fit.design, self.probes.weights.len());
        let (mut b, mut x) = (DVector::zeros(width), DVector::zeros(design.width()));
        let (mut sums, mut shared) =
            (DMatrix::zeros(width, self.blocks.len()), DVector::zeros(design.width()));
        for site in sites.iter().map(|&site| site as usize) {
            let block = design.strata[site] as usize;
            row(&self.probes.terms, site, &mut b);
            row(&design.terms, site, &mut x);
            b -= &self.blocks[block].mean;
            x -= self.fit.means.column(block);
            sums.column_mut(block).axpy(1.0, &b, 1.0);
            shared += &x;
        }
        let shared = &self.fit.whitening * shared;
        let part = |(k, block): (usize, &Standard)| {
            (&block.whitening * sums.column(k) - &block.response * &shared).norm_squared()
        };
        self.blocks.iter().enumerate().map(part).collect()
    }

    /// The scores by cell, with a copy of the cells for each probe.
    pub fn on_cells(&self, cells: &Cells, counts: &[f64]) -> Result<CellResiduals> {
        let (fit, width) = (&self.fit, self.probes.weights.len());
        let mut stack = CellResiduals::stack(cells, width, fit.design.width())?;
        let (mut b, mut values) =
            (DVector::zeros(width), DMatrix::zeros(cells.of_site.len(), width));
        let mut standard = b.clone();
        for (site, &cell) in cells.of_site.iter().enumerate() {
            let block = &self.blocks[fit.design.strata[site] as usize];
            row(&self.probes.terms, site, &mut b);
            b -= &block.mean;
            standard.gemv(1.0, &block.whitening, &b, 0.0);
            for (probe, value) in standard.iter().enumerate() {
                let cell = probe * cells.len() + cell as usize;
                values[(site, probe)] = fit.intensity[site] * value;
                stack.residuals[cell] += (counts[site] - fit.intensity[site]) * value;
                stack.variances[cell] += fit.intensity[site] * value * value;
            }
        }
        for (probe, weights) in values.as_slice().chunks_exact(cells.of_site.len()).enumerate() {
            let response = fit.scores(&cells.of_site, cells.len(), weights);
            stack.response.columns_mut(probe * cells.len(), cells.len()).copy_from(&response);
        }
        let residuals: Vec<f64> =
            counts.iter().zip(&fit.intensity).map(|(n, mean)| n - mean).collect();
        stack.influence.columns_mut(0, cells.len()).copy_from(&fit.scores(
            &cells.of_site,
            cells.len(),
            &residuals,
        ));
        Ok(stack)
    }
}

impl Statistic<Events> for Responses {
    fn evaluator(&self) -> Evaluator<'_, Events> {
        Box::new(|events, out| out[0] = self.by_block(&events.sites).iter().sum())
    }
}
