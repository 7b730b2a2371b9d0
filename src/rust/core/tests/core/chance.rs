//! Chance maps, the cells that they are made on, and their scores.

use crate::scene::{assert_close, grid, stream};
use crate::years::{Base, Maps, Plan, Years, BASES};
use nalgebra::DMatrix;
use ppgof_core::driver::null::NullModel;
use ppgof_core::geometry::{domain::Domain, events::Events};
use ppgof_core::loglinear::chance::{coarse, maps, scores, ChanceTest};
use ppgof_core::loglinear::prediction::features::{axes, Codes};
use ppgof_core::loglinear::screen::{Column, Screen};
use ppgof_core::runtime::{stream::Seed, threads::Threads};
use rand::Rng;
use std::f64::consts::PI;
use std::sync::Arc;

const PLAN: Plan =
    Plan { maps: Maps::Own, base: Base::Flat, cut: true, shape: [13, 11], count: 4, size: 60.0 };

fn curve(values: Vec<f64>, period: Option<f64>) -> Column {
    Column::Curve { values: Arc::new(values), period }
}

fn columns(years: &Years) -> Vec<Column> {
    let angles = years.covariate(1).iter().map(|z| (70.0 * z).rem_euclid(360.0)).collect();
    vec![
        curve(years.covariate(0), None),
        Column::Categories(years.levels()),
        curve(angles, Some(360.0)),
    ]
}

/// The codes of some layers on a whole rectangle, and a chance stack of them.
fn drawn(shape: [usize; 2], columns: Vec<Column>, case: usize) -> [Codes; 2] {
    let events = Events { sites: vec![0], x: vec![0.5], y: vec![0.5], ends: vec![1] };
    let domain = Domain::plain(&grid(shape, |_| true), events);
    let screen = Screen::new(domain, columns, Threads::ONE).unwrap();
    let (own, mut chance) = (axes(&screen, 48).1, Codes::default());
    maps::ChanceMaps::new(&screen, &own, Threads::ONE).draw(&mut stream(case), &mut chance);
    [own, chance]
}

#[test]
fn the_cosines_are_orthonormal() {
    let cosines = maps::cosines(7);
    let product = &cosines * cosines.transpose();
    assert_close(
        product.add_scalar(1.0).as_slice(),
        DMatrix::identity(7, 7).add_scalar(1.0).as_slice(),
        1e-12,
    );
}

#[test]
fn a_cell_has_the_mean_the_exposure_and_the_events_of_its_sites() {
    for (case, base) in BASES.into_iter().enumerate() {
        let years = Years::new(Plan { base, ..PLAN }, case);
        let (coarse, layers) =
            coarse::coarsened(&years.domain, &columns(&years), 3, Threads::ONE).unwrap();
        let Column::Curve { values, .. } = &layers[0] else { panic!("a number stays a number") };
        let (counts, exposure, z) =
            (years.counts(), years.domain.exposure().unwrap(), years.covariate(0));
        let fine = &years.domain.grid;
        for cell in 0..coarse.grid.len() {
            let block = coarse.grid.on_ground(cell).0;
            let own = |grid: &ppgof_core::geometry::grid::Grid, site: usize| {
                let ([column, row], first) = (grid.cell(site), grid.blocks()[block].columns.start);
                [column as usize - first, row as usize]
            };
            let inside = |&site: &usize| {
                fine.on_ground(site).0 == block
                    && own(fine, site).map(|k| k / 3) == own(&coarse.grid, cell)
            };
            let sum = |value: &dyn Fn(usize) -> f64| {
                (0..fine.len()).filter(inside).map(value).sum::<f64>()
            };
            let mean = sum(&|k| z[k] * fine.share(k)) / sum(&|k| fine.share(k));
            assert!(((**values).as_ref()[cell] + z[0] - mean).abs() < 1e-5);
            assert_eq!(coarse.counts()[cell], sum(&|k| counts[k]));
            let expected = sum(&|k| exposure[k] * years.domain.coverage(k));
            assert!((coarse.exposure().unwrap()[cell] - expected).abs() < 1e-9);
        }
    }
}

#[test]
fn each_pattern_keeps_the_values_of_each_layer() {
    let years = Years::new(PLAN, 0);
    let screen = Screen::new(years.domain.clone(), columns(&years), Threads::ONE).unwrap();
    let (own, mut chance) = (axes(&screen, 48).1, Codes::default());
    maps::ChanceMaps::new(&screen, &own, Threads::ONE).draw(&mut stream(0), &mut chance);
    for layer in 0..3 {
        for block in screen.domain.grid.blocks() {
            let [mut a, mut b] = [&own, &chance].map(|codes| {
                codes.values[layer * own.sites..][screen.domain.grid.sites_of(block)].to_vec()
            });
            assert_ne!(a, b);
            a.sort_unstable();
            b.sort_unstable();
            assert_eq!(a, b);
        }
    }
}

#[test]
fn a_gradient_stays_a_gradient_and_layers_keep_their_relation() {
    let wave = |k: usize| (PI * ((k / 10) as f64 + 0.5) / 30.0).cos();
    let mut reversed = 0;
    for case in 0..20 {
        let layers =
            [1.0, -2.0].map(|sign| curve((0..300).map(|k| sign * wave(k)).collect(), None));
        let [_, chance] = drawn([30, 10], layers.into(), case);
        let slope = |layer: usize| {
            let code = |k: usize| f64::from(chance.values[300 * layer + k]);
            (0..300).map(|k| code(k) * wave(k)).sum::<f64>() / 150.0 / 14.5
        };
        assert!(slope(0).abs() > 0.7 && (slope(0) + slope(1)).abs() < 0.01, "{}", slope(0));
        reversed += usize::from(slope(0) < 0.0);
    }
    assert!((3..=17).contains(&reversed));
}

#[test]
fn chance_categories_have_about_as_much_boundary() {
    let class =
        |k: usize| (((k / 40) as f64 / 6.0).sin() + ((k % 40) as f64 / 7.0).cos() + 2.0) as u32;
    let boundary = |codes: &Codes| {
        let differs = |k: usize, step: usize| codes.values[k] != codes.values[k + step];
        (0..1560).filter(|&k| differs(k, 40)).count()
            + (0..1599).filter(|&k| k % 40 < 39 && differs(k, 1)).count()
    };
    let ratio = |case| {
        let [own, chance] =
            drawn([40, 40], vec![Column::Categories((0..1600).map(class).collect())], case);
        boundary(&chance) as f64 / boundary(&own) as f64
    };
    let mean = (0..10).map(ratio).sum::<f64>() / 10.0;
    assert!((0.7..1.35).contains(&mean), "{mean}");
}

#[test]
fn the_auc_is_the_share_of_pairs_in_order() {
    let rng = &mut stream(0);
    let [rates, exposure, counts] = [6, 9, 3]
        .map(|top| (0..40).map(|_| f64::from(rng.random_range(0..top))).collect::<Vec<_>>());
    let pairs = DMatrix::from_fn(40, 40, |a, b| counts[a] * exposure[b]);
    let wins = pairs.map_with_location(|a, b, w| {
        w * (f64::from(rates[a] > rates[b]) + f64::from(rates[a] >= rates[b])) / 2.0
    });
    assert_close(
        &[scores::area_under_curve(&rates, &exposure, &counts)],
        &[wins.sum() / pairs.sum()],
        1e-12,
    );
}

#[test]
fn replicates_do_not_depend_on_the_threads() {
    let years = Years::new(PLAN, 1);
    let run = |threads| {
        let test =
            ChanceTest::new(&years.domain, &columns(&years), 1.0, Seed::new(5), threads).unwrap();
        test.driver.run(0..3, threads).iter().map(|value| value.to_bits()).collect::<Vec<_>>()
    };
    assert_eq!(run(Threads::ONE), run(Threads::new(2)));
}
