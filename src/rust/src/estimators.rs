//! Bandwidths and first-order estimates.

use crate::input::{respond, Spec};
use extendr_api::prelude::*;
use ppgof_core::base::{events::Events, plane::Surface, polygon, smoother::Field};
use ppgof_core::estimate::spatial::SpatialEstimator;
use ppgof_core::select::{cross_validation, plugin};

fn event_weights(spec: &Spec, events: &Events) -> Vec<f64> {
    spec.maybe_numbers("event_weights").unwrap_or_else(|| vec![1.0; events.len()])
}

#[extendr]
fn rs_check_memory(spec: List) -> List {
    respond(spec, |spec| ppgof_core::error::ensure_memory("X", spec.count("bytes")))
}

#[extendr]
fn rs_pixels_inside(spec: List) -> List {
    respond(spec, |spec| {
        let shape = spec.counts("shape");
        let ring = |xy: &Vec<f64>| xy.chunks_exact(2).map(|p| [p[0], p[1]]).collect();
        let rings: Vec<_> = spec.vectors("rings").iter().map(ring).collect();
        ppgof_core::error::ensure_memory("X", 24 * shape[0] * shape[1])?;
        let pixels = polygon::pixels_inside([shape[0], shape[1]], &rings);
        Ok(Integers::from_values(pixels.iter().map(|&p| p as i32 + 1)))
    })
}

#[extendr]
fn rs_select_covariate(spec: List) -> List {
    respond(spec, |spec| {
        let chosen = spec.selector()?.select(&spec.table("table")?, &spec.events()?.sites)?;
        Ok(chosen.covariance().as_slice().to_vec())
    })
}

#[extendr]
fn rs_cross_validate(spec: List) -> List {
    respond(spec, |spec| {
        let table = spec.table("table")?;
        let sample = table.select(&spec.events()?.sites);
        let limits = spec.maybe_numbers("limits").map(|l| (l[0], l[1]));
        let search = cross_validation::search(&table, sample.values(), spec.method(), limits)?;
        Ok(list!(bw = search.bandwidths, criterion = search.criterion))
    })
}

#[extendr]
fn rs_select_spatial(spec: List) -> List {
    respond(spec, |spec| {
        let (x, step) = (spec.numbers("x"), spec.numbers("step"));
        ppgof_core::error::ensure_memory("X", 120 * x.len())?;
        let events = Events { x, y: spec.numbers("y"), ..Events::default() };
        Ok(plugin::locations(&events, [step[0], step[1]])?.covariance().as_slice().to_vec())
    })
}

#[extendr]
fn rs_fit_covariate(spec: List) -> List {
    respond(spec, |spec| {
        let (table, events) = (spec.table("table")?, spec.events()?);
        let estimator = spec.estimator(spec, &table, &events)?;
        let sites = || events.sites.iter().map(|&site| site as usize);
        let (mut field, mut rho) = (Field::default(), vec![0.0; table.len()]);
        estimator.sum(sites().zip(event_weights(spec, &events)), &mut field);
        estimator.read(&field, 0..table.len(), &mut rho);
        let inverse_area: Vec<f64> = sites().map(|site| estimator.inverse_area()[site]).collect();
        Ok(list!(rho = rho, inverse_area = inverse_area))
    })
}

#[extendr]
fn rs_fit_spatial(spec: List) -> List {
    respond(spec, |spec| {
        let (estimator, events) =
            (SpatialEstimator::precise(spec.grid()?, &spec.bandwidth("varcov")?)?, spec.events()?);
        let points = events.x.iter().zip(&events.y).map(|(&x, &y)| [x, y]);
        let mut intensity = Vec::new();
        estimator.estimate(
            points.zip(event_weights(spec, &events)),
            &mut Surface::default(),
            &mut intensity,
        );
        Ok(intensity)
    })
}

extendr_module! {
    mod estimators;
    fn rs_check_memory;
    fn rs_pixels_inside;
    fn rs_select_covariate;
    fn rs_cross_validate;
    fn rs_select_spatial;
    fn rs_fit_covariate;
    fn rs_fit_spatial;
}
