//! Likeness in time, and the filter that removes it, against dense algebra.

use nalgebra::{DMatrix, DVector};
use ppgof_core::loglinear::analysis::calendar::Calendar;
use ppgof_core::loglinear::dependence::periods::Timeline;
use ppgof_core::loglinear::dependence::products::{pair_moments, Products};
use ppgof_core::runtime::threads::Threads;

/// Out of order, and with gaps. The usual step is one.
const TIMES: [f64; 8] = [3.0, 0.0, 1.0, 2.0, 7.0, 8.0, 5.0, 9.0];
const SIZES: [f64; 8] = [1.0, 2.0, 0.5, 1.5, 3.0, 1.0, 0.7, 2.2];

fn fading(correlation: f64) -> DMatrix<f64> {
    DMatrix::from_fn(8, 8, |j, k| {
        SIZES[j] * SIZES[k] * correlation.powf((TIMES[j] - TIMES[k]).abs())
    })
}

fn irregular(count: usize) -> DMatrix<f64> {
    let maps = DMatrix::from_fn(40, count, |j, k| ((j * j + 7 * k * j + k * k * k) as f64).sin());
    maps.tr_mul(&maps)
}

/// Maps that have these products.
fn with_products(products: &DMatrix<f64>) -> Products {
    Products::new(products.clone().cholesky().unwrap().unpack().transpose(), Threads::ONE)
}

#[test]
fn products_that_are_not_held_give_the_same_as_those_that_are() {
    let count = 300;
    let maps = DMatrix::from_fn(20, count, |j, k| {
        ((j * j + 7 * k * j + k * k * k) as f64).sin() + (0.2 * (k * (j + 1)) as f64).cos()
    });
    let [few, many] = [20, count].map(|nodes| {
        [Products::new(maps.clone().resize_vertically(nodes, 0.0), Threads::new(nodes % 3 + 1))]
    });
    assert!(few[0].held.is_none() && many[0].held.is_some());
    let mut direct = maps.tr_mul(&maps);
    direct.fill_diagonal(0.0);
    let sizes: Vec<f64> = (0..count).map(|k| 1.0 + (k % 7) as f64).collect();
    let timeline = Timeline::new(&(0..count).map(|k| k as f64).collect::<Vec<_>>());
    let results = [few, many].map(|own| {
        let square = pair_moments(&own, 0, Threads::new(2), |_, _, _| ())[0];
        assert!((square / direct.norm_squared() - 1.0).abs() < 1e-12);
        let filter = timeline.cautious_filter(&own[0], &sizes, Threads::ONE);
        let filtered = filter.maps(maps.clone());
        assert!((filter.apply(maps.transpose()) - filtered.transpose()).amax() < 1e-12);
        (timeline.likeness(&own, &sizes, Threads::ONE).0.score(), filtered)
    });
    assert!((results[0].0 - results[1].0).abs() < 1e-9);
    assert!((&results[0].1 - &results[1].1).amax() < 1e-9);
}

#[test]
fn the_filter_leaves_uncorrelated_periods_with_their_variances() {
    let noise = |j: usize| 0.3 + 0.1 * j as f64;
    let covariance = fading(0.7) + DMatrix::from_diagonal(&DVector::from_fn(8, |j, _| noise(j)));
    let filter = Timeline::new(&TIMES).filter(0.7, |j| [SIZES[j] * SIZES[j], noise(j)]);
    let variances = DMatrix::from_diagonal(&covariance.diagonal());
    assert!((filter.products(&covariance) - &variances).amax() < 1e-10);
    let expected = (covariance.determinant() / variances.determinant()).ln();
    assert!((filter.log_determinant() - expected).abs() < 1e-10);
}

#[test]
fn likeness_is_a_partial_correlation_over_the_pairs() {
    let products = irregular(8) + 5.0 * fading(0.5) + 3.0 * fading(1.0);
    let pairs: Vec<_> = (0..8).flat_map(|k| (0..k).map(move |j| (j, k))).collect();
    let root = |j: usize| products[(j, j)].sqrt();
    let lasting = DMatrix::from_fn(pairs.len(), 8, |row, own| {
        let (j, k) = pairs[row];
        f64::from(own == j) * SIZES[k] / root(k) + f64::from(own == k) * SIZES[j] / root(j)
    });
    let basis = lasting.qr().q();
    let left = |matrix: &DMatrix<f64>| {
        let cosines = pairs.iter().map(|&(j, k)| matrix[(j, k)] / root(j) / root(k));
        let values = DVector::from_iterator(pairs.len(), cosines);
        (&values - &basis * basis.tr_mul(&values)).normalize()
    };
    let expected = left(&products).dot(&left(&fading(0.6))) * 20f64.sqrt();
    let actual =
        Timeline::new(&TIMES).likeness(&[with_products(&products)], &SIZES, Threads::ONE).0.score();
    assert!((actual - expected).abs() < 1e-8, "{actual} against {expected}");
}

#[test]
fn the_cautious_filter_keeps_what_lasts_and_removes_what_fades() {
    let noise = DMatrix::from_diagonal(&DVector::from_column_slice(&SIZES));
    let left = |products: DMatrix<f64>| {
        let own = with_products(&products);
        let filtered =
            Timeline::new(&TIMES).cautious_filter(&own, &SIZES, Threads::ONE).products(&products);
        (filtered.sum() - filtered.trace()) / (products.sum() - products.trace())
    };
    assert!((left(fading(1.0) + &noise) - 1.0).abs() < 1e-4);
    for correlation in [0.3, 0.6, 0.9] {
        assert!(left(fading(correlation) + &noise) < 0.01);
    }
}

#[test]
fn a_calendar_finds_the_memory_and_the_seasons_of_maps() {
    let days: Vec<f64> = (0..36).map(|month| 30.44 * f64::from(month)).collect();
    let calendar = Calendar::new(&days, true);
    for memory in [0.0, 0.4, 0.9] {
        let products = calendar.timeline.correlations(memory);
        assert_eq!(calendar.memory(&products, &calendar.trend), memory);
    }
    let basis = calendar.trend.clone().qr().q();
    let rest = DMatrix::identity(36, 36) - &basis * basis.transpose();
    let wave = &rest * DVector::from_fn(36, |k, _| (k as f64 * std::f64::consts::PI / 6.0).sin());
    assert!(calendar.seasons(&rest).is_none());
    let cycle = calendar.seasons(&(&rest + &wave * wave.transpose())).unwrap();
    assert!((cycle * cycle.tr_mul(&wave) - &wave).amax() < 0.01);
    assert!(Calendar::new(&days[..7], true).too_short);
    assert!(!Calendar::new(&days, false).has_cycle());
    let junes: Vec<f64> = (0..12).map(|year| (365.25 * f64::from(year)).floor()).collect();
    assert!(!Calendar::new(&junes, true).has_cycle());
}
