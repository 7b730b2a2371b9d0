//! The intensity as a function of covariates, lambda(u) = b(u) rho(Z(u)), where b is the
//! sites' weight.

use crate::driver::model::{Fitter, IntensityModel};
use crate::geometry::table::Table;
use crate::numerics::bandwidth::Bandwidth;
use crate::numerics::smoother::{Field, Smoother, Workload};
use crate::runtime::threads::Threads;
use crate::Result;
use std::sync::Arc;

/// Where the division by g*, the area at each covariate value, happens.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// rho(z) = sum of L(z - Z_i) / g*(Z_i). Borrajo et al. (2020), eq. 2 and 13.
    Reweight,
    /// rho(z) = sum of L(z - Z_i), over g*(z). Guan (2008).
    Ratio,
}

/// The bandwidths of the events and of g*.
#[derive(Debug, Clone)]
pub struct Smoothing {
    pub events: Bandwidth,
    pub area: Bandwidth,
}

/// With one covariate and more rows than this, g* is read when it is needed, and not stored.
const MOST_STORED: usize = 1 << 22;

/// 1 / g*, times the height of the events' kernel.
enum InverseArea {
    Stored(Vec<f64>),
    Read { smoother: Arc<Smoother>, total: Box<Field>, heights: f64 },
}

pub struct CovariateEstimator {
    smoother: Arc<Smoother>,
    inverse_area: InverseArea,
    method: Method,
    weights: Option<Arc<[f64]>>,
}

fn inverse(heights: f64, area: f64) -> f64 {
    if area > 0.0 {
        heights / area
    } else {
        f64::NAN
    }
}

impl CovariateEstimator {
    /// `events` is about how many events the estimator will be given.
    pub fn new(
        table: &Table,
        smoothing: &Smoothing,
        method: Method,
        events: usize,
        threads: Threads,
    ) -> Result<Self> {
        let work = Workload { sources: events, targets: table.len() };
        let smoother = Smoother::new(table, &smoothing.events, work)?;
        Self::with(smoother, table, smoothing, method, false, threads)
    }

    /// The reweighted estimator, to be fitted to many replicates.
    pub fn repeated(
        table: &Table,
        smoothing: &Smoothing,
        events: usize,
        threads: Threads,
    ) -> Result<Self> {
        let work = Workload { sources: events, targets: table.len() };
        let smoother = Smoother::unlimited(table, &smoothing.events, work, Some(threads))?;
        Self::with(smoother.limited()?, table, smoothing, Method::Reweight, false, threads)
    }

    /// The same values, for a pilot. It is seldom fitted, and a fit needs g* only at its events. So
    /// no pixel has to meet every other, and there is no limit on their number.
    pub fn pilot(
        table: &Table,
        smoothing: &Smoothing,
        events: usize,
        threads: Threads,
    ) -> Result<Self> {
        if events >= table.len() {
            return Self::repeated(table, smoothing, events, threads);
        }
        let work = Workload { sources: events, targets: table.len() };
        let smoother = Smoother::unlimited(table, &smoothing.events, work, Some(threads))?;
        Self::with(smoother, table, smoothing, Method::Reweight, true, threads)
    }

    fn with(
        smoother: Smoother,
        table: &Table,
        smoothing: &Smoothing,
        method: Method,
        seldom: bool,
        threads: Threads,
    ) -> Result<Self> {
        let (smoother, weight) = (Arc::new(smoother), |site| table.weight(site));
        let area = if smoothing.area == smoothing.events {
            smoother.clone()
        } else {
            let own = Smoother::unlimited(table, &smoothing.area, Workload::all(table), None)?;
            Arc::new(if seldom { own } else { own.limited()? })
        };
        let heights = smoothing.events.height() / smoothing.area.height();
        let large = table.len() > MOST_STORED && area.axis().is_some();
        let inverse_area = if large || seldom && area.is_tree() {
            InverseArea::Read { total: Box::new(area.total(weight)), smoother: area, heights }
        } else {
            let mut areas = area.everywhere(weight, threads);
            areas.iter_mut().for_each(|area| *area = inverse(heights, *area));
            InverseArea::Stored(areas)
        };
        Ok(Self { smoother, inverse_area, method, weights: table.weights().cloned() })
    }

    pub fn smoother(&self) -> &Smoother {
        &self.smoother
    }

    /// Is rho the kernel sum itself, and within the range of single precision wherever events fall?
    pub fn suits_lanes(&self) -> bool {
        let moderate = |weight: &f64| *weight == 0.0 || (1e-20..1e20).contains(weight);
        self.method == Method::Reweight && self.weights.iter().all(|own| own.iter().all(moderate))
    }

    /// What rho is multiplied by at a site to give the intensity.
    #[inline(always)]
    pub fn weight(&self, site: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[site])
    }

    #[inline(always)]
    pub fn inverse_area(&self, row: usize) -> f64 {
        match &self.inverse_area {
            InverseArea::Stored(values) => values[row],
            InverseArea::Read { smoother, total, heights } => {
                let mut area = [0.0];
                smoother.read(total, row.., &mut area);
                inverse(*heights, area[0])
            }
        }
    }

    /// Overwrites `field` with the kernel sum of weighted events.
    pub fn sum(&self, events: impl Iterator<Item = (usize, f64)>, field: &mut Field) {
        match self.method {
            Method::Reweight => self
                .smoother
                .sum(events.map(|(site, w)| (site, w * self.inverse_area(site))), field),
            Method::Ratio => self.smoother.sum(events, field),
        }
    }

    /// rho at some rows. The ratio estimator is NaN far from every pixel's value.
    pub fn read(&self, field: &Field, rows: impl Iterator<Item = usize> + Clone, out: &mut [f64]) {
        self.smoother.read(field, rows.clone(), out);
        if self.method == Method::Ratio {
            out.iter_mut().zip(rows).for_each(|(rho, row)| *rho *= self.inverse_area(row));
        }
    }
}

impl IntensityModel for CovariateEstimator {
    fn fitter(&self) -> Fitter<'_> {
        let mut field = Field::default();
        Box::new(move |events, out| {
            self.sum(unweighted(&events.sites), &mut field);
            out.resize(self.smoother.rows(), 0.0);
            self.read(&field, 0..out.len(), out);
            for (value, &weight) in out.iter_mut().zip(self.weights.as_deref().unwrap_or_default())
            {
                *value = if weight > 0.0 { *value * weight } else { 0.0 };
            }
        })
    }
}

/// Events of weight one.
pub fn unweighted(sites: &[u32]) -> impl Iterator<Item = (usize, f64)> + '_ {
    sites.iter().map(|&site| (site as usize, 1.0))
}

/// g* at every row, divided by the height of its kernel.
pub fn area_density(table: &Table, bandwidth: &Bandwidth, threads: Threads) -> Result<Vec<f64>> {
    Ok(Smoother::over_all(table, bandwidth)?.everywhere(|site| table.weight(site), threads))
}
