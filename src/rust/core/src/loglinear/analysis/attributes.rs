//! Does an attribute of a network's lines matter, given a fit?
//!
//! A road's class cannot be shifted onto other roads, and a cluster that follows one road agrees
//! with its class far better than with any shifted map. So each score is set against how much it
//! varies between squares of the window.

use crate::error::ensure_memory;
use crate::geometry::{cells::Cells, grid::Grid};
use crate::loglinear::fit::probes::{weighted_whitening, Probes};
use crate::loglinear::fit::{design::Fit, unexplained::Regression};
use crate::runtime::stream::Seed;
use crate::Result;
use rand_distr::{Distribution, StudentT};

/// Squares along the window's side, in each of two lattices.
const SQUARES: [f64; 2] = [8.0, 5.0];
/// Cells along that side, whose counts show how far the events cluster.
const CELLS: f64 = 24.0;
/// So many values stand for the statistic's distribution.
const DRAWS: usize = 20_000;

pub struct Scored {
    /// The statistic, and then draws from its distribution under the hypothesis.
    pub values: Vec<f64>,
    /// Among about how many squares the strongest probe's variance is shared.
    pub patches: f64,
}

/// The sum of a value over the sites of each place on the ground.
fn by_place(cells: &Cells, value: impl Fn(usize) -> f64) -> Vec<f64> {
    let (count, places) = cells.places();
    let mut sums = vec![0.0; count];
    places.iter().zip(cells.sum(value)).for_each(|(&place, sum)| sums[place as usize] += sum);
    sums
}

/// `None` if the fit explains all of the attribute.
pub fn scored(grid: &Grid, fit: &Fit, counts: &[f64], probes: &Probes) -> Result<Option<Scored>> {
    ensure_memory("added", 24 * (fit.design.width() + probes.weights.len()) * grid.len())?;
    let sites: Vec<u32> = (0..grid.len() as u32).collect();
    let (left, weights) =
        Regression::new(grid, fit, &sites, sites.len()).unexplained(fit, &sites, probes);
    if weights.is_empty() {
        return Ok(None);
    }
    let mut weighted = left.clone();
    weighted.column_iter_mut().zip(&fit.intensity).for_each(|(mut own, mean)| own *= *mean);
    let white =
        weighted_whitening(&(weighted * left.transpose()), &vec![1.0; weights.len()]) * left;
    let residual = |site: usize| counts[site] - fit.intensity[site];
    let of_side = |across: f64| Cells::of_width(grid, grid.side() / across);
    // If no cluster happens to lie on a rare class, the squares agree that it has too few events.
    // The clustering on all the lines is therefore a floor to the variance.
    let floor = by_place(&of_side(CELLS)?, residual).iter().map(|r| r * r).sum::<f64>()
        / fit.totals.iter().sum::<f64>();
    let lattices = [of_side(SQUARES[0])?, of_side(SQUARES[1])?];
    let probe = |k: usize| {
        let score: f64 = (0..grid.len()).map(|site| white[(k, site)] * residual(site)).sum();
        let [(fine, patches), (coarse, _)] = lattices.each_ref().map(|squares| {
            let parts = by_place(squares, |site| white[(k, site)] * residual(site));
            let shares = by_place(squares, |site| white[(k, site)].powi(2) * fit.intensity[site]);
            let term = |(part, share): (&f64, &f64)| {
                (part - share * score).powi(2) / (1.0 - share).max(1e-9)
            };
            let spread = shares.iter().map(|share| share * share).sum::<f64>();
            (parts.iter().zip(&shares).map(term).sum::<f64>(), 1.0 / spread.max(1e-3))
        });
        (weights[k] * score * score / fine.max(coarse).max(floor).max(1.0), patches)
    };
    let all: Vec<(f64, f64)> = (0..weights.len()).map(probe).collect();
    let laws: Vec<_> =
        all.iter().filter_map(|own| StudentT::new((own.1 - 1.0).max(1.0)).ok()).collect();
    let (mut rng, total) = (Seed::new(0).stream(0), weights.iter().sum::<f64>());
    let mut values = vec![all.iter().map(|own| own.0).sum::<f64>() / total];
    for _ in 0..DRAWS {
        let terms =
            laws.iter().zip(&weights).map(|(law, weight)| weight * law.sample(&mut rng).powi(2));
        values.push(terms.sum::<f64>() / total);
    }
    let strongest = all.iter().max_by(|a, b| a.0.total_cmp(&b.0));
    Ok(Some(Scored { values, patches: strongest.map_or(0.0, |own| own.1) }))
}
