//! Independent patterns with their own maps, as a table of places by patterns.
//!
//! Given its place, an event belongs to one pattern or another, and whatever is fixed in a place
//! cancels from that choice. With controls the choice is instead whether a member of a pattern's
//! pool is a case. Few members share a pixel, so what is fixed is then fitted: by a level for each
//! of some cells, and a slope for the lasting part of each map.

use crate::geometry::domain::{Baseline, Domain};
use crate::geometry::{cells::Cells, grid::Grid};
use crate::loglinear::fit::solver::{inverse_root, TOLERANCE};
use crate::loglinear::fit::{design::Design, logistic::Logistic, terms::Term, two_way::TwoWay};
use crate::{error::ensure_memory, Result};
use nalgebra::{DMatrix, DVector};
use std::collections::HashMap;

/// A cell holds about this many of the rarer of cases and controls. Its level then biases a slope
/// by about one part in twice as many.
const TO_A_CELL: f64 = 40.0;
const MOST_CELLS: f64 = 144.0;

/// Tables have a row for each place that has points, and a column for each pattern that has events.
pub struct Places {
    /// The number of each column's pattern.
    pub patterns: Vec<usize>,
    sites: DMatrix<Option<usize>>,
    counts: DMatrix<f64>,
    choice: Choice,
}

enum Choice {
    Pattern { exposure: DMatrix<f64> },
    Case { pool: DMatrix<f64>, cells: Vec<u32> },
}

/// A map at the places.
pub struct Map {
    /// The map less its mean at each place and in each pattern; `None` if that leaves nothing, as
    /// with a map that all patterns share.
    pub departures: Option<DMatrix<f64>>,
    /// The rest, unless it cancels.
    lasting: Option<DMatrix<f64>>,
}

/// A fit of the choice to some terms.
pub struct Fitted {
    pub residuals: DMatrix<f64>,
    /// The variance of each count, were events independent.
    pub variances: DMatrix<f64>,
    /// The terms, less what the rest of the fit explains.
    pub centred: Vec<DMatrix<f64>>,
    pub coefficients: DVector<f64>,
    pub information: DMatrix<f64>,
}

/// A place, by the first site at which it was met.
struct Place {
    site: usize,
    /// Which of a pixel's pieces it lies in, as in [`Grid::piece_at`].
    depth: f64,
}

/// The places of some points, each with its column and its site; and the row of each point.
fn places_of(grid: &Grid, points: &[(usize, usize)]) -> (Vec<Place>, Vec<usize>) {
    let (mut numbers, mut places) = (HashMap::new(), Vec::new());
    let row = |(point, &(_, site)): (usize, &(usize, usize))| {
        // The pieces of a pixel may differ between patterns, so each point is then its own place.
        let key =
            (grid.on_ground(site).1.map(|at| at.floor() as i64), grid.shares().map(|_| point));
        *numbers.entry(key).or_insert_with(|| {
            let within = (0.5 + point as f64 * 0.618_033_988_749_895).fract();
            places.push(Place { site, depth: grid.depth_of(site, within) });
            places.len() - 1
        })
    };
    let rows = points.iter().enumerate().map(row).collect();
    (places, rows)
}

impl Places {
    /// Each pattern must have a block.
    pub fn new(domain: &Domain) -> Result<Self> {
        let (grid, all) = (&domain.grid, domain.events.patterns());
        let patterns: Vec<usize> = (0..all.len()).filter(|&k| !all[k].is_empty()).collect();
        let mut points: Vec<(usize, usize)> =
            (domain.pool().unwrap_or(&domain.events).sites.iter())
                .filter_map(|&site| {
                    let block = grid.on_ground(site as usize).0;
                    Some((patterns.binary_search(&block).ok()?, site as usize))
                })
                .collect();
        let events = domain.events.len();
        points[..events].sort_unstable();
        points[events..].sort_unstable();
        let (places, rows) = places_of(grid, &points);
        ensure_memory("X", 160 * places.len() * patterns.len())?;
        let mut sites = DMatrix::from_fn(places.len(), patterns.len(), |row, column| {
            let Place { site, depth } = places[row];
            grid.site_on_ground(patterns[column], grid.on_ground(site).1, depth)
        });
        rows.iter().zip(&points).for_each(|(&row, &(k, site))| sites[(row, k)] = Some(site));
        let count = |first: usize| {
            let mut counts = DMatrix::zeros(places.len(), patterns.len());
            rows.iter().zip(&points[..first]).for_each(|(&row, own)| counts[(row, own.0)] += 1.0);
            counts
        };
        let exposed = |value: &dyn Fn(usize) -> f64| Choice::Pattern {
            exposure: sites.map(|site| site.map_or(0.0, value)),
        };
        let choice = match &domain.baseline {
            Baseline::Flat => exposed(&|_| 1.0),
            Baseline::Map(values) => exposed(&|site| (**values).as_ref()[site]),
            Baseline::Controls(_) => {
                let rarer = events.min(points.len() - events) as f64;
                let across = (rarer / TO_A_CELL).clamp(1.0, MOST_CELLS).sqrt();
                Choice::Case { pool: count(points.len()), cells: cells_of(grid, &places, across)? }
            }
        };
        Ok(Self { counts: count(events), patterns, sites, choice })
    }

    /// The events of each pattern.
    pub fn sizes(&self) -> Vec<f64> {
        self.counts.column_iter().map(|own| own.sum()).collect()
    }

    /// From a value at each site.
    pub fn map(&self, value: impl Fn(usize) -> f64) -> Map {
        let known = self.sites.map(|site| f64::from(site.is_some()));
        let mut values = self.sites.map(|site| site.map_or(0.0, &value));
        let whole = matches!(self.choice, Choice::Case { .. }).then(|| values.clone());
        let size = values.norm();
        TwoWay::centre(&known, &mut values);
        values.component_mul_assign(&known);
        let lasting = whole.map(|whole| whole - &values);
        Map { departures: (values.norm() > 1e-6 * size).then_some(values), lasting }
    }

    /// Fits the `terms`, beside what is lasting in the `maps`.
    pub fn fit<'a>(&self, terms: &[DMatrix<f64>], maps: impl Iterator<Item = &'a Map>) -> Fitted {
        match &self.choice {
            Choice::Pattern { exposure } => {
                let TwoWay { fitted, centred, coefficients, information, .. } =
                    TwoWay::fit(&self.counts, exposure, terms);
                let residuals = &self.counts - &fitted;
                Fitted { residuals, variances: fitted, centred, coefficients, information }
            }
            Choice::Case { pool, cells } => {
                let lasting: Vec<_> = maps.filter_map(|map| map.lasting.as_ref()).collect();
                self.fit_cases(pool, cells, terms, &lasting)
            }
        }
    }

    fn fit_cases(
        &self,
        pool: &DMatrix<f64>,
        cells: &[u32],
        terms: &[DMatrix<f64>],
        lasting: &[&DMatrix<f64>],
    ) -> Fitted {
        let (rows, count) = pool.shape();
        let used: Vec<usize> = (0..pool.len()).filter(|&k| pool[k] > 0.0).collect();
        let gathered = |table: &DMatrix<f64>| used.iter().map(|&k| table[k]).collect::<Vec<_>>();
        let spread = |values: &[f64]| {
            let mut table = DMatrix::zeros(rows, count);
            used.iter().zip(values).for_each(|(&k, &value)| table[k] = value);
            table
        };
        let columns: Vec<f64> =
            terms.iter().chain(lasting.iter().copied()).flat_map(gathered).collect();
        let levels: Vec<u32> = used.iter().map(|&k| cells[k % rows]).collect();
        let all: Vec<u32> = (0..=levels.iter().copied().max().unwrap_or(0)).collect();
        let design = Design {
            exposure: vec![1.0; used.len()],
            terms: vec![Term::given(used.len(), &columns), Term::categories(&levels, &all)],
            strata: used.iter().map(|&k| (k / rows) as u32).collect(),
            count,
        };
        let (cases, members) = (gathered(&self.counts), gathered(pool));
        let logistic = Logistic::fit(design, &cases, &members, TOLERANCE);
        let (residuals, fit) = (spread(&logistic.residuals()), logistic.linearised());
        let covariance = fit.whitening.tr_mul(&fit.whitening.columns(0, terms.len()));
        let root = inverse_root(covariance.rows(0, terms.len()).into_owned());
        let information = root.tr_mul(&root);
        let directions = covariance * &information;
        Fitted {
            residuals,
            variances: spread(&fit.intensity),
            centred: directions.column_iter().map(|d| spread(&fit.centred(&d.into()))).collect(),
            coefficients: fit.coefficients.rows(0, terms.len()).into(),
            information,
        }
    }
}

/// Numbers the cells that hold the places. About `across` cells lie along the window's side.
fn cells_of(grid: &Grid, places: &[Place], across: f64) -> Result<Vec<u32>> {
    let cells = Cells::of_width(grid, grid.side() / across)?;
    let ((_, on_ground), mut numbers) = (cells.places(), HashMap::new());
    let number = |place: &Place| {
        let next = numbers.len() as u32;
        *numbers.entry(on_ground[cells.of_site[place.site] as usize]).or_insert(next)
    };
    Ok(places.iter().map(number).collect())
}
