//! How much a map multiplies the intensity, given a fit, with an interval.

use crate::geometry::cells::{Cells, MARGIN};
use crate::geometry::domain::Baseline;
use crate::loglinear::fit::{design::Fit, logistic::Logistic};
use crate::loglinear::fit::{folds::Folds, solver::TOLERANCE, terms::Term};
use crate::loglinear::residuals::Residuals;
use crate::numerics::{distribution::Interval, fourier::Alignment};
use crate::Result;

/// Cells along the window's side, on which chance alignment is measured.
const CELLS: f64 = 64.0;

/// The fit with the `columns` as further linear terms, and the counts less what it expects. With
/// controls it is a fit of the odds, and its `intensity` is the variance of each count.
fn with_columns(residuals: &Residuals, columns: &[&[f64]]) -> (Fit, Vec<f64>) {
    let (without, counts) = (residuals.fitted(), &residuals.counts);
    let mut design = without.design.clone();
    design.terms.extend(columns.iter().map(|values| Term::linear(values)));
    match &residuals.domain.baseline {
        Baseline::Flat | Baseline::Map(_) => {
            let start = without.coefficients.clone().resize_vertically(design.width(), 0.0);
            let fit = design.fit_from(Some(&start), counts, TOLERANCE);
            let left = counts.iter().zip(&fit.intensity).map(|(n, mean)| n - mean).collect();
            (fit, left)
        }
        Baseline::Controls(pool) => {
            let pool = pool.counts(counts.len());
            let odds = Logistic::fit(design.for_odds(), counts, &pool, TOLERANCE);
            let left = odds.residuals();
            (odds.linearised(), left)
        }
    }
}

/// The coefficient of each column, which should be of a size near one, when all are added to the
/// fit as linear terms. If events are `clustered`, its variance is the greatest of three: that of
/// independent events, that between squares, and that of the map shifted over the residuals.
pub fn slopes(residuals: &Residuals, columns: &[&[f64]], clustered: bool) -> Result<Vec<Interval>> {
    let (without, counts, grid) = (residuals.fitted(), &residuals.counts, &residuals.domain.grid);
    let ((fit, unexplained), first) = (with_columns(residuals, columns), without.design.width());
    let covariance = fit.whitening.tr_mul(&fit.whitening);
    let (folds, cells) = (Folds::new(grid)?, Cells::even(grid, grid.side() / CELLS)?);
    let (left, areas) =
        (cells.sum(|site| counts[site] - without.intensity[site]), cells.sum(|_| 1.0));
    let area = areas.iter().filter(|&&area| area > 0.0).count() / cells.sheets.len();
    let fitted = cells.sum(|site| fit.intensity[site]);
    let slope = |k: usize| {
        if !clustered {
            return Interval::new(fit.coefficients[k], covariance[(k, k)], f64::INFINITY);
        }
        // What one more event at each site would add to the coefficient.
        let influence = fit.centred(&covariance.column(k).into_owned());
        let sums = folds.by_square(|site| influence[site] * unexplained[site]);
        let units = sums.len() as f64;
        let between = sums.iter().map(|sum| sum * sum).sum::<f64>() * units / (units - 1.0);
        let (map, mut alignment) = (
            cells.sum(|site| influence[site] * fit.intensity[site]),
            Alignment::new(cells.largest()),
        );
        for sheet in &cells.sheets {
            alignment.add(sheet.inner(), |column, row| {
                let cell = sheet.start + (column + MARGIN) * sheet.shape[1] + row + MARGIN;
                [left[cell], if fitted[cell] > 0.0 { map[cell] / fitted[cell] } else { 0.0 }]
            });
        }
        let variance = covariance[(k, k)].max(between).max(alignment.variance(area as f64));
        Interval::new(fit.coefficients[k], variance, units)
    };
    Ok((first..fit.design.width()).map(slope).collect())
}
