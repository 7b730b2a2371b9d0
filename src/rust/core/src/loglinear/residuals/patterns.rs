//! The residuals of independent patterns, kept independent.
//!
//! A shared fit follows every pattern, and so ties their residuals together. Each pattern
//! therefore loses all that the model could explain in that pattern alone, to first order.

use crate::error::ensure_memory;
use crate::geometry::domain::Domain;
use crate::loglinear::fit::design::Fit;
use crate::numerics::lens::Lens;
use crate::runtime::threads::Threads;
use crate::Result;
use nalgebra::{DMatrix, DVector};

/// For each lens, the view of the residuals of each pattern that has events, a pattern to a column.
pub fn views(
    domain: &Domain,
    fit: &Fit,
    lenses: &[Lens],
    threads: Threads,
) -> Result<Vec<DMatrix<f64>>> {
    let (grid, all) = (&domain.grid, domain.events.patterns());
    let used: Vec<usize> = (0..all.len()).filter(|&pattern| !all[pattern].is_empty()).collect();
    ensure_memory("X", 24 * used.len() * lenses.iter().map(Lens::nodes).sum::<usize>())?;
    let mut views = if grid.blocks().len() == 1 {
        expected(fit, 0, 0, &used.iter().map(|&k| all[k]).collect::<Vec<_>>(), lenses)
    } else {
        let parts = threads.map(used.len(), |k| {
            let sites = grid.sites_of(&grid.blocks()[used[k]]);
            expected(&fit.of_stratum(sites.clone()), used[k], sites.start, &[all[used[k]]], lenses)
        });
        let joined = |k: usize| parts.iter().flat_map(move |part| part[k].iter().copied());
        (0..lenses.len())
            .map(|k| DMatrix::from_iterator(lenses[k].nodes(), used.len(), joined(k)))
            .collect()
    };
    for (view, lens) in views.iter_mut().zip(lenses) {
        view.neg_mut();
        for (column, &pattern) in view.as_mut_slice().chunks_exact_mut(lens.nodes()).zip(&used) {
            lens.add_events(all[pattern], column);
        }
    }
    Ok(views)
}

/// The views of what the fit of a block, whose first site is `start`, makes of each pattern alone.
fn expected(
    fit: &Fit,
    block: usize,
    start: usize,
    patterns: &[&[u32]],
    lenses: &[Lens],
) -> Vec<DMatrix<f64>> {
    let (design, width) = (&fit.design, fit.design.width());
    // A pattern's whitened scores, then its events in each stratum.
    let mut own = DMatrix::zeros(width + design.count, patterns.len());
    for (mut own, sites) in own.column_iter_mut().zip(patterns) {
        for site in sites.iter().map(|&site| site as usize - start) {
            let row = design.terms.iter().flat_map(|term| term.at(site));
            own.iter_mut().zip(row).for_each(|(sum, x)| *sum += x);
            own[width + design.strata[site] as usize] += 1.0;
        }
        let score = own.rows(0, width) - &fit.means * own.rows(width, design.count);
        own.rows_mut(0, width).copy_from(&(&fit.whitening * score));
    }
    // The fit is linear in those, so with many patterns it is quicker to view each one's effect.
    let direct = own.ncols() <= own.nrows();
    let basis = if direct { own.clone() } else { DMatrix::identity(own.nrows(), own.nrows()) };
    let mut views: Vec<_> =
        lenses.iter().map(|lens| DMatrix::zeros(lens.nodes(), basis.ncols())).collect();
    for (k, column) in basis.column_iter().enumerate() {
        let mut field = fit.centred(&fit.whitening.tr_mul(&column.rows(0, width)));
        let level = |s: usize| column[width + s] / fit.totals[s].max(1.0);
        let levels: Vec<f64> = (0..design.count).map(level).collect();
        for ((value, fitted), &stratum) in field.iter_mut().zip(&fit.intensity).zip(&design.strata)
        {
            *value = fitted * (*value + levels[stratum as usize]);
        }
        for (view, lens) in views.iter_mut().zip(lenses) {
            view.set_column(k, &DVector::from_vec(lens.view(block, |site| field[site - start])));
        }
    }
    views.into_iter().map(|view| if direct { view } else { view * &own }).collect()
}
