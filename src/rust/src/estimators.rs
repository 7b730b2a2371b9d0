//! Bandwidths and first-order estimates.

use crate::door::{Numbers, Positions};
use crate::parts::{DomainPart, GridPart, SmoothingPart, TablePart};
use extendr_api::prelude::{list, List};
use ppgof_core::error::ensure_memory;
use ppgof_core::kernel::estimate::blocks;
use ppgof_core::kernel::estimate::covariate::{CovariateEstimator, Method};
use ppgof_core::kernel::estimate::spatial::SpatialEstimator;
use ppgof_core::kernel::selector::{cross_validation, plugin, Selector};
use ppgof_core::numerics::{bandwidth::Bandwidth, plane::Surface, smoother::Field};
use ppgof_core::runtime::threads::Threads;
use ppgof_core::Result;

/// The given weights, or ones without end.
fn or_ones(weights: &Option<Numbers>) -> impl Iterator<Item = f64> + '_ {
    weights.as_deref().unwrap_or_default().iter().copied().chain(std::iter::repeat(1.0))
}

request! { CheckMemory { bytes: usize } }

fn check_memory(request: CheckMemory, _: Threads) -> Result<()> {
    ensure_memory("X", request.bytes)
}

request! { SelectCovariate { table: TablePart, sites: Positions, selector: Selector } }

fn select_covariate(request: SelectCovariate, _: Threads) -> Result<Vec<f64>> {
    ensure_memory("X", 128 * request.sites.iter().len())?;
    let chosen = request.selector.select(&request.table.build()?, &request.sites.to_vec())?;
    Ok(chosen.covariance().as_slice().to_vec())
}

request! {
    CrossValidate { table: TablePart, sites: Positions, method: Method, limits: Option<[f64; 2]> }
}

fn cross_validate(request: CrossValidate, _: Threads) -> Result<List> {
    ensure_memory("X", 128 * request.sites.iter().len())?;
    let table = request.table.build()?;
    let sample = table.select(&request.sites.to_vec());
    let (table, sample) =
        table.unrolled(&sample).zip(sample.unrolled(&sample)).unwrap_or((table, sample));
    let limits = request.limits.map(Into::into);
    let search = cross_validation::search(&table, sample.values(), request.method, limits)?;
    Ok(list!(bw = search.bandwidths, criterion = search.criterion))
}

// A pixel has the size `step`. In the coordinates `x` and `y` it has the size `unit`.
request! {
    SelectSpatial { x: Numbers, y: Numbers, origin: [f64; 2], unit: [f64; 2], step: [f64; 2] }
}

fn select_spatial(request: SelectSpatial, _: Threads) -> Result<Vec<f64>> {
    let SelectSpatial { x, y, origin, unit, step } = request;
    ensure_memory("X", 120 * x.len())?;
    let in_pixels = |(x, y)| [(x - origin[0]) / unit[0], (y - origin[1]) / unit[1]];
    let chosen = plugin::locations(x.iter().zip(y.iter()).map(in_pixels), step)?;
    Ok(chosen.covariance().as_slice().to_vec())
}

request! { SelectOnGrid { domain: DomainPart } }

fn select_on_grid(SelectOnGrid { domain }: SelectOnGrid, threads: Threads) -> Result<Vec<f64>> {
    let domain = domain.build(threads)?;
    Ok(plugin::on_grid(&domain.grid, &domain.events)?.covariance().as_slice().to_vec())
}

request! { Balance { domain: DomainPart, bw: Numbers } }

fn balance(Balance { domain, bw }: Balance, _: Threads) -> Result<Vec<f64>> {
    let bandwidth = Bandwidth::from_entries("bw", &bw)?;
    blocks::balance(
        &*domain.grid.build()?,
        &domain.table()?,
        &bandwidth,
        &domain.events.sites.to_vec(),
    )
}

request! {
    FitCovariate {
        table: TablePart,
        sites: Positions,
        event_weights: Option<Numbers>,
        smoothing: SmoothingPart,
        method: Method,
    }
}

fn fit_covariate(request: FitCovariate, threads: Threads) -> Result<List> {
    let (table, smoothing) = (request.table.build()?, request.smoothing.build()?);
    let sites = || request.sites.iter().map(|site| site as usize);
    ensure_memory("X", 128 * sites().len())?;
    let estimator =
        CovariateEstimator::new(&table, &smoothing, request.method, sites().len(), threads)?;
    let (mut field, mut rho) = (Field::default(), vec![0.0; table.len()]);
    estimator.sum(sites().zip(or_ones(&request.event_weights)), &mut field);
    estimator.read(&field, 0..table.len(), &mut rho);
    let inverse_area: Vec<f64> = sites().map(|site| estimator.inverse_area(site)).collect();
    Ok(list!(rho = rho, inverse_area = inverse_area))
}

request! {
    FitSpatial { grid: GridPart, x: Numbers, y: Numbers, event_weights: Option<Numbers>, varcov: Numbers }
}

fn fit_spatial(request: FitSpatial, _: Threads) -> Result<Vec<f64>> {
    let varcov = Bandwidth::from_entries("varcov", &request.varcov)?;
    let points = request.x.iter().zip(request.y.iter()).map(|(&x, &y)| [x, y]);
    let mut intensity = Vec::new();
    SpatialEstimator::precise(request.grid.build()?, &varcov)?.estimate(
        points.zip(or_ones(&request.event_weights)),
        &mut Surface::default(),
        &mut intensity,
    );
    Ok(intensity)
}

bindings! {
    estimators:
    rs_check_memory => check_memory,
    rs_select_covariate => select_covariate,
    rs_cross_validate => cross_validate,
    rs_select_spatial => select_spatial,
    rs_select_on_grid => select_on_grid,
    rs_balance => balance,
    rs_fit_covariate => fit_covariate,
    rs_fit_spatial => fit_spatial,
}
