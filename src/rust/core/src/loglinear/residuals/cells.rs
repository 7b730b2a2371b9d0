//! Residuals summed over cells, and what a refit would make of them once signs are changed.

use crate::error::ensure_memory;
use crate::geometry::cells::{Cells, Sheet};
use crate::loglinear::fit::probes::{weighted_whitening, Probes};
use crate::loglinear::fit::{design::Fit, sums::runs};
use crate::Result;
use nalgebra::DMatrix;

/// One cell's part of one stratum, whose total a refit restores.
#[derive(Debug, Clone, Copy)]
pub struct Part {
    pub cell: u32,
    pub stratum: u32,
    pub residual: f64,
    /// Its share of the stratum's fitted total.
    pub share: f64,
}

/// Residuals on one or more sheets of cells.
#[derive(Debug, Clone)]
pub struct CellResiduals {
    pub sheets: Vec<Sheet>,
    pub residuals: Vec<f64>,
    /// Each residual's variance, were events independent.
    pub variances: Vec<f64>,
    /// The place of each cell on the ground, and the number of places.
    pub places: Vec<u32>,
    pub count: usize,
    pub parts: Vec<Part>,
    pub strata: usize,
    /// What each cell adds to the coefficients, and how its fit follows them.
    pub influence: DMatrix<f64>,
    pub response: DMatrix<f64>,
}

impl CellResiduals {
    /// Counts less a fit.
    pub fn of_fit(cells: &Cells, fit: &Fit, counts: &[f64]) -> Result<Self> {
        ensure_memory("reach", (200 + 32 * fit.design.width()) * cells.len())?;
        let (groups, strata) = (&cells.of_site, &fit.design.strata);
        let mut parts: Vec<Part> = runs(groups, strata, counts)
            .zip(runs(groups, strata, &fit.intensity))
            .filter(|(_, fitted)| fitted.2 > 0.0)
            .map(|((cell, stratum, count), (.., mean))| Part {
                cell,
                stratum,
                residual: count - mean,
                share: mean / fit.totals[stratum as usize],
            })
            .collect();
        parts.sort_by_key(|part| (part.cell, part.stratum));
        parts.dedup_by(|next, kept| {
            let same = (next.cell, next.stratum) == (kept.cell, kept.stratum);
            if same {
                kept.residual += next.residual;
                kept.share += next.share;
            }
            same
        });
        let mut residuals = vec![0.0; cells.len()];
        parts.iter().for_each(|part| residuals[part.cell as usize] += part.residual);
        let response = fit.scores(groups, cells.len(), &fit.intensity);
        let (count, places) = cells.places();
        Ok(Self {
            sheets: cells.sheets.clone(),
            residuals,
            variances: cells.sum(|site| fit.intensity[site]),
            places,
            count,
            parts,
            strata: fit.design.count,
            influence: fit.scores(groups, cells.len(), counts) - &response,
            response,
        })
    }

    /// Each pattern's counts less its share of all of them, on a sheet of its own.
    pub fn of_shares(cells: &Cells, patterns: &[&[u32]]) -> Result<Self> {
        let pooled = cells.count(&patterns.concat());
        let total: f64 = pooled.iter().sum();
        let mut stack = Self::stack(cells, patterns.len(), 0)?;
        for (number, sites) in patterns.iter().enumerate() {
            let (first, share) = (number * cells.len(), sites.len() as f64 / total);
            for (k, (own, all)) in
                cells.count(sites).iter().zip(&pooled).enumerate().filter(|c| *c.1 .1 > 0.0)
            {
                let (cell, residual) = (first + k, own - share * all);
                (stack.residuals[cell], stack.variances[cell]) =
                    (residual, share * (1.0 - share) * all);
                stack.parts.push(Part {
                    cell: cell as u32,
                    stratum: number as u32,
                    residual,
                    share: all / total,
                });
            }
        }
        stack.strata = patterns.len();
        Ok(stack)
    }

    /// The same contrast, times each probe: a sheet for each pattern and probe. The probes are
    /// centred and made orthonormal over the pooled events, so there is nothing to refit.
    pub fn of_probes(cells: &Cells, patterns: &[&[u32]], probes: &Probes) -> Result<Self> {
        let (pooled, width) = (patterns.concat(), probes.weights.len());
        let values = probes.centred_at(&pooled)?;
        let values = weighted_whitening(&(&values * values.transpose()), &probes.weights) * values;
        // Two patterns have one contrast between them.
        let used = if patterns.len() == 2 { 1 } else { patterns.len() };
        let (mut stack, mut first) = (Self::stack(cells, used * width, 0)?, 0);
        for (number, sites) in patterns[..used].iter().enumerate() {
            let share = sites.len() as f64 / pooled.len() as f64;
            for (event, &site) in pooled.iter().enumerate() {
                let own = f64::from((first..first + sites.len()).contains(&event));
                for (probe, value) in values.column(event).iter().enumerate() {
                    let cell = (number * width + probe) * cells.len()
                        + cells.of_site[site as usize] as usize;
                    stack.residuals[cell] += (own - share) * value / share.sqrt();
                    stack.variances[cell] += (1.0 - share) * value * value;
                }
            }
            first += sites.len();
        }
        Ok(stack)
    }

    /// Empty copies of the cells, one after another, for a fit of `width` columns.
    pub fn stack(cells: &Cells, copies: usize, width: usize) -> Result<Self> {
        let size = copies * cells.len();
        ensure_memory("reach", (200 + 16 * width) * size)?;
        let copy = |k: usize| {
            cells.sheets.iter().map(move |s| Sheet { start: s.start + k * cells.len(), ..*s })
        };
        let (count, places) = cells.places();
        Ok(Self {
            sheets: (0..copies).flat_map(copy).collect(),
            residuals: vec![0.0; size],
            variances: vec![0.0; size],
            places: places.repeat(copies),
            count,
            parts: Vec::new(),
            strata: 0,
            influence: DMatrix::zeros(width, size),
            response: DMatrix::zeros(width, size),
        })
    }
}
