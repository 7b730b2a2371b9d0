//! Distances between the densities of several patterns.

use super::distance::squared_distance;
use crate::driver::statistic::{Evaluator, Statistic};
use crate::geometry::events::Events;
use crate::geometry::table::{binned, Table};
use crate::kernel::estimate::{covariate::area_density, spatial::SpatialEstimator};
use crate::kernel::selector::Selector;
use crate::numerics::smoother::{Field, Smoother, Workload};
use crate::numerics::{bandwidth::Bandwidth, plane::Surface};
use crate::runtime::threads::Threads;
use crate::Result;
use nalgebra::DMatrix;
use std::f64::consts::TAU;

/// Up to this many patterns may each store their kernel, which can take 240 MB.
const MOST_STORED: usize = 3;

/// The mean of the distances between pairs of patterns, weighted by the
/// product of their sizes. For two patterns it is their distance.
fn overall(events: &Events, distance: impl Fn(usize, usize) -> f64) -> f64 {
    let (mut total, mut weights) = (0.0, 0.0);
    for b in 0..events.ends.len() {
        for a in 0..b {
            let weight = events.group(a).len() as f64 * events.group(b).len() as f64;
            total += weight * distance(a, b);
            weights += weight;
        }
    }
    if weights > 0.0 {
        total / weights
    } else {
        0.0
    }
}

/// T of Borrajo et al. (2020, two-sample paper), eq. 4.
pub struct CovariateDistance {
    kernels: Vec<(Smoother, Bandwidth)>,
    /// Only ratios of g* appear, so its scale is arbitrary.
    area_density: Vec<f64>,
}

/// Working space for [`CovariateDistance`].
#[derive(Default)]
struct Scratch {
    field: Field,
    areas: Vec<f64>,
    values: Vec<f64>,
}

impl CovariateDistance {
    /// `bandwidths` has one entry for each pattern; `area` is that of g*.
    pub fn new(
        table: &Table,
        events: &Events,
        bandwidths: &[Bandwidth],
        area: &Bandwidth,
        threads: Threads,
    ) -> Result<Self> {
        let kernel = |(group, bandwidth): (usize, &Bandwidth)| {
            let work = Workload { sources: events.group(group).len(), targets: events.len() };
            let mut smoother = Smoother::new(table, bandwidth, work)?;
            if smoother.is_tree() && bandwidths.len() <= MOST_STORED {
                smoother = Smoother::unlimited(table, bandwidth, work, Some(threads))?;
            }
            Ok((smoother, bandwidth.clone()))
        };
        let kernels = bandwidths.iter().enumerate().map(kernel).collect::<Result<_>>()?;
        Ok(Self { kernels, area_density: area_density(table, area, threads)? })
    }

    /// psi[(a, b)] is the mean of pattern a's density at pattern b's events.
    fn psi(&self, events: &Events, Scratch { field, areas, values }: &mut Scratch) -> DMatrix<f64> {
        let sites = || events.sites.iter().map(|&site| site as usize);
        areas.clear();
        areas.extend(sites().map(|site| self.area_density[site]));
        values.resize(events.len(), 0.0);
        let mut psi = DMatrix::zeros(self.kernels.len(), self.kernels.len());
        for (a, (smoother, bandwidth)) in self.kernels.iter().enumerate() {
            smoother
                .sum(events.group(a).map(|i| (events.sites[i] as usize, 1.0 / areas[i])), field);
            smoother.read(field, sites(), values);
            for b in 0..self.kernels.len() {
                let sum: f64 = events.group(b).map(|i| areas[i] * values[i]).sum();
                psi[(a, b)] = sum
                    * bandwidth.height()
                    * Events::share(events.group(a).len() * events.group(b).len());
            }
        }
        psi
    }

    /// The mean and variance of Theorem 2.1 for two patterns. The paper prints
    /// A h for A / h in the mean, and calls the variance sigma.
    pub fn moments(&self, events: &Events) -> Result<(f64, f64)> {
        let psi = self.psi(events, &mut Scratch::default());
        let [n1, n2] = [0, 1].map(|group| events.group(group).len() as f64);
        let pooled =
            (n1 * n1 * psi[(0, 0)] + n2 * n2 * psi[(1, 1)] + n1 * n2 * (psi[(0, 1)] + psi[(1, 0)]))
                / (n1 + n2).powi(2);
        let [h1, h2] = [0, 1].map(|group| self.kernels[group].1.covariance());
        let peak = |h: DMatrix<f64>| {
            Bandwidth::new("bw", h).map(|b| b.height() * TAU.powf(-0.5 * b.dim() as f64))
        };
        let (r1, r2, between) = (peak(h1 * 2.0)?, peak(h2 * 2.0)?, peak(h1 + h2)?);
        let variance =
            2.0 * r1 / (n1 * n1) + 2.0 * r2 / (n2 * n2) + (r1 + r2 + 2.0 * between) / (n1 * n2);
        Ok((peak(h1.clone())? / n1 + peak(h2.clone())? / n2, pooled * variance))
    }
}

impl Statistic<Events> for CovariateDistance {
    fn evaluator(&self) -> Evaluator<'_, Events> {
        let mut scratch = Scratch::default();
        Box::new(move |events, out| {
            let psi = self.psi(events, &mut scratch);
            out[0] = overall(events, |a, b| psi[(a, a)] + psi[(b, b)] - psi[(a, b)] - psi[(b, a)]);
        })
    }
}

/// [`CovariateDistance`] for one continuous covariate, with bandwidths selected anew on
/// each sample. A pattern that is bumpy by chance gets a small bandwidth and so a large
/// T; replicates that kept the data's bandwidths would lack that link. g* stays fixed.
pub struct ReselectedDistance {
    /// Its bandwidths serve for a pattern with no selector, or too degenerate for one.
    fixed: CovariateDistance,
    selectors: Vec<Option<Selector>>,
    table: Table,
    /// The pixels as the selectors see them.
    bins: Table,
}

impl ReselectedDistance {
    pub fn new(fixed: CovariateDistance, selectors: Vec<Option<Selector>>, table: Table) -> Self {
        let narrowest = fixed.kernels.iter().map(|k| 1.0 / k.1.height()).fold(f64::MAX, f64::min);
        let origin = table.values()[0];
        let pixels = table.column(0).enumerate().map(|(site, z)| (z - origin, table.weight(site)));
        let (values, areas): (Vec<f64>, _) =
            binned(pixels, narrowest / 8.0).into_iter().map(|(z, area)| (z + origin, area)).unzip();
        let bins = Table::from_columns(1, &values)
            .with_weights(Some(areas))
            .with_periods(table.periods().to_vec());
        Self { fixed, selectors, table, bins }
    }

    /// The statistic on a table that holds only these events.
    fn for_events(&self, events: &Events) -> Result<CovariateDistance> {
        let levels = |all: &[u32]| events.sites.iter().map(|&site| all[site as usize]).collect();
        let pooled = self.table.select(&events.sites).with_levels(self.table.levels().map(levels));
        let kernel = |(group, selector): (usize, &Option<Selector>)| {
            let sample = self.table.select(&events.sites[events.group(group)]);
            let chosen =
                selector.and_then(|selector| selector.select_for(&self.bins, &sample).ok());
            let bandwidth = chosen.unwrap_or_else(|| self.fixed.kernels[group].1.clone());
            let work = Workload { sources: sample.len(), targets: pooled.len() };
            Ok((Smoother::new(&pooled, &bandwidth, work)?, bandwidth))
        };
        Ok(CovariateDistance {
            kernels: self.selectors.iter().enumerate().map(kernel).collect::<Result<_>>()?,
            area_density: events
                .sites
                .iter()
                .map(|&s| self.fixed.area_density[s as usize])
                .collect(),
        })
    }
}

impl Statistic<Events> for ReselectedDistance {
    fn evaluator(&self) -> Evaluator<'_, Events> {
        let mut rows = Events::default();
        Box::new(move |events, out| {
            rows.clear();
            rows.sites.extend(0..events.len() as u32);
            rows.ends.clone_from(&events.ends);
            match (!events.is_empty()).then(|| self.for_events(events)) {
                Some(Ok(distance)) => distance.evaluator()(&rows, out),
                _ => self.fixed.evaluator()(events, out),
            }
        })
    }
}

/// The integrated squared difference of edge-corrected spatial densities, with
/// one estimator for each pattern.
pub struct SpatialDistance(pub Vec<SpatialEstimator>);

impl Statistic<Events> for SpatialDistance {
    fn evaluator(&self) -> Evaluator<'_, Events> {
        let (mut surface, mut densities) = (Surface::default(), vec![Vec::new(); self.0.len()]);
        Box::new(move |events, out| {
            for (group, (estimator, density)) in self.0.iter().zip(&mut densities).enumerate() {
                let share = Events::share(events.group(group).len());
                estimator.estimate(
                    events.group(group).map(|i| ([events.x[i], events.y[i]], share)),
                    &mut surface,
                    density,
                );
            }
            let grid = self.0[0].plane().grid();
            out[0] = overall(events, |a, b| squared_distance(grid, &densities[a], &densities[b]));
        })
    }
}
