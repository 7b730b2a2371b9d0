//! The exposure that an estimate sees, under each kind of baseline and of patterns.

use crate::scene::assert_close;
use crate::years::{Base, Maps, Plan, Years, BASES};

fn twin(years: &Years, factors: Option<&[f64]>) -> Vec<f64> {
    let (mut weights, cases) = (years.exposure(), years.patterns.concat());
    if years.plan.base == Base::Controls {
        weights = years.tally(&years.controls);
        cases.iter().for_each(|&u| weights[u] += 0.5 / cases.len() as f64);
    }
    for block in (0..years.blocks()).filter(|_| years.plan.maps == Maps::Own) {
        let sites = years.within(block);
        let total: f64 = sites.iter().map(|&u| weights[u]).sum();
        let factor = factors.map_or(years.patterns[block].len() as f64 / total, |own| own[block]);
        sites.iter().for_each(|&u| weights[u] *= factor);
    }
    let area: f64 = years.sites.iter().map(|site| site.area).sum();
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight * area / total).collect()
}

#[test]
fn the_weights_of_a_domain_match_their_twin() {
    for (case, base) in BASES.into_iter().enumerate() {
        for (maps, count) in [(Maps::Shared, 1), (Maps::Shared, 4), (Maps::Own, 4)] {
            for cut in [false, true] {
                let plan = Plan { maps, base, cut, shape: [13, 10], count, size: 40.0 };
                let years = Years::new(plan, case);
                for factors in [None, Some(&[0.5, 3.0, 1.2, 0.0][..])] {
                    let found = years.domain.weights(factors);
                    assert_eq!(found.is_none(), base == Base::Flat && maps == Maps::Shared && !cut);
                    let found = found.unwrap_or(vec![1.0; years.sites.len()]);
                    assert_close(&found, &twin(&years, factors), 1e-12);
                }
            }
        }
    }
}
