//! The intensity as a function of covariates, lambda(u) = b(u) rho(Z(u)), where b is the
//! sites' weight.

use super::{Fitter, IntensityModel};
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

#[derive(Debug)]
pub struct CovariateEstimator {
    smoother: Smoother,
    /// 1 / g* at each row, times the height of the events' kernel.
    inverse_area: Vec<f64>,
    method: Method,
    weights: Option<Arc<[f64]>>,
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
        let mut inverse_area = if smoothing.area == smoothing.events {
            smoother.everywhere(|site| table.weight(site), threads)
        } else {
            area_density(table, &smoothing.area, threads)?
        };
        let heights = smoothing.events.height() / smoothing.area.height();
        for area in &mut inverse_area {
            *area = if *area > 0.0 { heights / *area } else { f64::NAN };
        }
        Ok(Self { smoother, inverse_area, method, weights: table.weights().cloned() })
    }

    pub fn smoother(&self) -> &Smoother {
        &self.smoother
    }

    pub fn method(&self) -> Method {
        self.method
    }

    /// What rho is multiplied by at a site to give the intensity.
    #[inline(always)]
    pub fn weight(&self, site: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[site])
    }

    pub fn inverse_area(&self) -> &[f64] {
        &self.inverse_area
    }

    /// Overwrites `field` with the kernel sum of weighted events.
    pub fn sum(&self, events: impl Iterator<Item = (usize, f64)>, field: &mut Field) {
        match self.method {
            Method::Reweight => self
                .smoother
                .sum(events.map(|(site, w)| (site, w * self.inverse_area[site])), field),
            Method::Ratio => self.smoother.sum(events, field),
        }
    }

    /// rho at some rows. The ratio estimator is NaN far from every pixel's value.
    pub fn read(&self, field: &Field, rows: impl Iterator<Item = usize> + Clone, out: &mut [f64]) {
        self.smoother.read(field, rows.clone(), out);
        if self.method == Method::Ratio {
            out.iter_mut().zip(rows).for_each(|(rho, row)| *rho *= self.inverse_area[row]);
        }
    }
}

impl IntensityModel for CovariateEstimator {
    fn fitter(&self) -> Fitter<'_> {
        let mut field = Field::default();
        Box::new(move |events, out| {
            self.sum(unweighted(&events.sites), &mut field);
            out.resize(self.inverse_area.len(), 0.0);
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
    let work = Workload { sources: table.len(), targets: table.len() };
    Ok(Smoother::new(table, bandwidth, work)?.everywhere(|site| table.weight(site), threads))
}
