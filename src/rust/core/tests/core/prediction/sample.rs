//! The events and their background.

use super::{problems, screen, ONE};
use crate::scene::assert_close;
use crate::years::{Base, Plan, Years};
use ppgof_core::loglinear::prediction::sample::Sample;

/// A weight of each row, as one of each site.
fn at_sites(years: &Years, sample: &Sample, weights: &[f64]) -> Vec<f64> {
    let mut all = vec![0.0; years.sites.len()];
    sample.sites.iter().zip(weights).for_each(|(&u, weight)| all[u] += weight);
    all
}

#[test]
fn the_background_has_the_weight_of_each_pattern() {
    for (years, screen) in problems() {
        let (sample, exposure) = (Sample::new(&screen), &screen.plain.exposure);
        let background = |block: usize| {
            let (sites, size) = (years.within(block), years.patterns[block].len() as f64);
            let total: f64 = sites.iter().map(|&u| exposure[u]).sum();
            sites
                .into_iter()
                .map(move |u| if size > 0.0 { size * exposure[u] / total } else { 0.0 })
        };
        let expected: Vec<f64> = (0..years.blocks()).flat_map(background).collect();
        assert_close(&at_sites(&years, &sample, &sample.background), &expected, 1e-12);
        assert_eq!(at_sites(&years, &sample, &sample.events), years.counts());
        assert!(sample.folds.is_sorted());
        for (row, &u) in sample.sites.iter().enumerate() {
            assert_eq!(sample.strata[row] as usize, years.sites[u].block);
            assert_eq!(sample.folds[row], screen.folds.of_site[u]);
            assert_eq!(sample.squares[row] as usize, screen.folds.square_of(u));
        }
    }
}

#[test]
fn a_systematic_sample_stands_for_many_sites() {
    let years = Years::new(Plan { base: Base::Map, shape: [140, 110], ..ONE }, 0);
    let (sample, exposure) = (Sample::new(&screen(&years)), years.exposure());
    assert_eq!(at_sites(&years, &sample, &sample.events), years.counts());
    assert!(sample.background.iter().filter(|&&weight| weight > 0.0).count() <= 4000);
    // Up to any site, the two weights differ by less than one draw.
    let (size, total) = (years.patterns[0].len() as f64, exposure.iter().sum::<f64>());
    let mut gap = 0.0;
    for (drawn, own) in at_sites(&years, &sample, &sample.background).iter().zip(exposure) {
        gap += drawn / size - own / total;
        assert!(gap.abs() < 1.0 / 4000.0);
    }
}
