//! The model of many covariates, part by part and as a whole.

mod calibration;
mod ensemble;
mod features;
mod odds;
mod sample;
mod whole;

use crate::years::{Base, Maps, Plan, Years};
use ppgof_core::loglinear::screen::{Column, Screen};
use ppgof_core::runtime::threads::Threads;
use std::sync::Arc;

const ONE: Plan = Plan {
    maps: Maps::Shared,
    base: Base::Flat,
    cut: false,
    shape: [22, 18],
    count: 1,
    size: 300.0,
};

/// A curve, an angle and categories.
fn screen(years: &Years) -> Screen {
    let angles: Vec<f64> =
        years.covariate(1).iter().map(|z| (70.0 * z).rem_euclid(360.0)).collect();
    let columns = vec![
        Column::Curve { values: Arc::new(years.covariate(0)), period: None },
        Column::Categories(years.levels()),
        Column::Curve { values: Arc::new(angles), period: Some(360.0) },
    ];
    Screen::new(years.domain.clone(), columns, Threads::ONE).unwrap()
}

fn problems() -> Vec<(Years, Screen)> {
    let own = Plan { maps: Maps::Own, shape: [13, 11], count: 4, size: 60.0, ..ONE };
    let plans =
        [ONE, Plan { base: Base::Map, cut: true, ..own }, Plan { base: Base::Controls, ..own }];
    let problem = |(case, plan): (usize, Plan)| {
        let years = Years::new(plan, case);
        let screen = screen(&years);
        (years, screen)
    };
    plans.into_iter().enumerate().map(problem).collect()
}
