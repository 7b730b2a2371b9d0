//! Does anything recur? The statistic, its replicates and its map, a pattern at a time.

use crate::plain::{gram, indicator, inverse, largest};
use crate::scene::{assert_close, stream};
use crate::smooths::Smooth;
use crate::years::{Base, Maps, Plan, Years, BASES};
use nalgebra::{DMatrix, DVector};
use ppgof_core::driver::statistic::Statistic;
use ppgof_core::loglinear::analysis::recurrence::Recurrence;
use ppgof_core::loglinear::fit::design::Fit;
use ppgof_core::loglinear::residuals::{Hypothesis, Residuals};
use ppgof_core::runtime::{stream::Seed, threads::Threads};
use rand::Rng;

/// A pattern's residuals, less their projection on the model's columns and constants in its block.
/// The block has its part of the penalty.
fn left_alone(years: &Years, fit: &Fit, pattern: usize) -> Vec<f64> {
    let (design, sites) = (&fit.design, years.within(years.block_of(pattern)));
    let strata = if years.plan.maps == Maps::Own { 1 } else { design.count };
    let row = |&u: &usize| {
        let terms = design.terms.iter().flat_map(move |term| term.at(u)).copied();
        terms.chain(indicator(design.strata[u] as usize % strata, strata))
    };
    let width = design.width() + strata;
    let x = DMatrix::from_row_iterator(sites.len(), width, sites.iter().flat_map(row));
    let gather = |values: &[f64]| DVector::from_fn(sites.len(), |k, _| values[sites[k]]);
    let (counts, fitted) = (gather(&years.tally(&years.patterns[pattern])), gather(&fit.intensity));
    let residuals = &counts - &fitted * (counts.sum() / fitted.sum());
    let part = fitted.sum() / years.patterns.concat().len() as f64;
    let information = gram(&x, &fitted) + design.penalty().resize(width, width, 0.0) * part;
    let explained = fitted.component_mul(&(&x * (inverse(&information) * x.tr_mul(&residuals))));
    let mut left = vec![0.0; years.sites.len()];
    sites.iter().enumerate().for_each(|(k, &u)| left[u] = residuals[k] - explained[k]);
    left
}

/// The patterns' standardised and weighted smooths at one scale, and the variance of their nodes.
struct Layer {
    maps: Vec<DVector<f64>>,
    variances: DVector<f64>,
}

fn layers(years: &Years, fit: &Fit, weight: Option<&[f64]>) -> [Layer; 4] {
    let left: Vec<_> = years.used().iter().map(|&j| (j, left_alone(years, fit, j))).collect();
    years.scales().map(|scale| {
        let smooth = Smooth::new(years, 0..years.blocks(), scale);
        let variances = smooth.variance(&fit.intensity);
        let mean = variances.sum() / (years.side() / scale).powi(2);
        let mut factors = variances.map(|v| 1.0 / (v + 0.1 * mean));
        if let Some(weight) = weight {
            let (sums, sizes) =
                (smooth.variance(weight), smooth.variance(&vec![1.0; weight.len()]));
            let local = sums.zip_map(&sizes, |sum, size| if size > 0.0 { sum / size } else { 0.0 });
            factors.component_mul_assign(&local);
        }
        let map = |(j, left): &(usize, Vec<f64>)| {
            smooth.of(left).zip_map(&factors, |r, factor| years.weight(*j) * r * factor.sqrt())
        };
        Layer { maps: left.iter().map(map).collect(), variances: variances.component_mul(&factors) }
    })
}

/// At each scale, and then for the differences between 2 and 8 %, and between 4 and 16 %.
fn statistics(layers: &[Layer; 4], signs: &[f64]) -> Vec<f64> {
    let products = |layer: &Layer| {
        let pairs = (0..signs.len()).flat_map(|j| (0..signs.len()).map(move |k| (j, k)));
        let product =
            |(j, k): (usize, usize)| signs[j] * signs[k] * layer.maps[j].dot(&layer.maps[k]);
        DVector::from_vec(pairs.filter(|(j, k)| j != k).map(product).collect())
    };
    let g: Vec<_> = layers.iter().map(products).collect();
    let all = g.iter().cloned().chain([&g[0] - &g[2], &g[1] - &g[3]]);
    all.map(|g| g.sum() / (2.0 * g.norm_squared()).sqrt()).collect()
}

/// The largest sum of the smooths over the root of their sum of squares. That root is no less than
/// is typical of a node with its variance, or with half the greatest.
fn peak(layer: &Layer, signs: &[f64]) -> f64 {
    let typical = layer.maps.iter().map(DVector::norm_squared).sum::<f64>() / layer.variances.sum();
    let least = layer.variances.max() / 2.0;
    largest(layer.variances.iter().enumerate().map(|(node, variance)| {
        let sum: f64 = layer.maps.iter().zip(signs).map(|(map, sign)| sign * map[node]).sum();
        let squares: f64 = layer.maps.iter().map(|map| map[node].powi(2)).sum();
        sum.abs() / squares.max(typical * variance.max(least)).sqrt()
    }))
}

fn check(plan: Plan, case: usize, dim: usize, categories: bool, weighted: bool) {
    let (years, rng) = (Years::new(plan, case), &mut stream(100 + case));
    let table = years.table(dim).with_levels(categories.then(|| years.levels()));
    let residuals = Residuals::new(years.domain.clone(), Hypothesis::Covariates(table)).unwrap();
    let weight: Option<Vec<f64>> =
        weighted.then(|| years.covariate(1).iter().map(|z| z.exp()).collect());
    let fast = Recurrence::new(&residuals, weight.as_deref(), Threads::ONE).unwrap();
    let (slow, count) = (layers(&years, residuals.fitted(), weight.as_deref()), years.used().len());
    let (agreement, (_, peaks)) =
        (fast.agreement(false, Threads::ONE), fast.map(years.sites.len()));
    assert_close(&fast.scales, &years.scales(), 1e-12);
    assert_close(&agreement.observed(), &statistics(&slow, &vec![1.0; count]), 1e-5);
    let signs: Vec<Vec<f64>> = (0..12)
        .map(|_| (0..count).map(|_| if rng.random() { 1.0 } else { -1.0 }).collect())
        .collect();
    let both = |signs: &Vec<f64>| [agreement.evaluate(signs)[0], peaks.evaluate(signs)[0]];
    let twins = |signs: &Vec<f64>| {
        [largest(statistics(&slow, signs)), largest(slow.iter().map(|layer| peak(layer, signs)))]
    };
    signs.iter().for_each(|signs| assert_close(&both(signs), &twins(signs), 1e-5));

    let driver = fast.driver(agreement, Seed::new(2));
    let replicate = |number: usize| {
        let mut signs = Vec::new();
        driver.null.draw(&mut Seed::new(2).stream(number), &mut signs);
        assert!(signs.len() == count && signs.iter().all(|sign| sign.abs() == 1.0));
        largest(statistics(&slow, &signs))
    };
    assert_close(&driver.run(0..5, Threads::ONE), &[0, 1, 2, 3, 4].map(replicate), 1e-5);
}

const PLAN: Plan = Plan {
    maps: Maps::Shared,
    base: Base::Flat,
    cut: false,
    shape: [39, 31],
    count: 7,
    size: 70.0,
};

#[test]
fn recurrence_on_shared_maps_matches_its_twin() {
    check(Plan { shape: [75, 58], ..PLAN }, 0, 1, false, false);
    check(Plan { base: Base::Map, cut: true, ..PLAN }, 1, 2, true, true);
    // With more patterns than coefficients, the projection is made another way.
    check(Plan { base: Base::Map, count: 20, size: 15.0, ..PLAN }, 2, 1, true, false);
    check(Plan { count: 18, size: 12.0, ..PLAN }, 3, 1, false, true);
    // With more patterns than nodes, the widest scale's products are not held.
    check(Plan { count: 260, size: 4.0, ..PLAN }, 4, 1, false, false);
}

#[test]
fn recurrence_on_own_maps_matches_its_twin() {
    for (case, base) in BASES.into_iter().enumerate() {
        check(Plan { maps: Maps::Own, base, ..PLAN }, 4 + case, 2, false, false);
        check(Plan { maps: Maps::Own, base, cut: true, ..PLAN }, 7 + case, 1, true, true);
    }
}
