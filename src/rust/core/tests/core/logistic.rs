//! The odds of a case, against a regression with an indicator for each stratum.

use crate::plain::{indicator, newton, Family, Row};
use crate::scene::assert_close;
use crate::years::{Base, Maps, Plan, Years};
use ppgof_core::loglinear::fit::solver::Likelihood;
use ppgof_core::loglinear::fit::terms::{Binned, Term};
use ppgof_core::loglinear::fit::{design::Design, logistic::Logistic};

#[test]
fn a_logistic_fit_matches_a_regression_on_indicators() {
    for (case, count) in [1, 2, 5, 6].into_iter().enumerate() {
        let (maps, base) = (Maps::Own, Base::Controls);
        let plan = Plan { maps, base, cut: case == 3, shape: [15, 12], count, size: 90.0 };
        let years = Years::new(plan, case);
        let (cases, pool, used) = (years.counts(), years.exposure(), years.used());
        let design = Design {
            exposure: years.sites.iter().map(|site| site.effort).collect(),
            terms: vec![
                Term::spline(&Binned::all(&years.table(1), &[])[0], 6, 2.0),
                Term::given(pool.len(), &years.covariate(1)),
                Term::categories(&years.levels(), &[1, 2]),
            ],
            strata: years.sites.iter().map(|site| site.block as u32).collect(),
            count,
        };

        // A stratum without cases has a constant of minus infinity, and says nothing.
        let kept: Vec<usize> = used.iter().flat_map(|&j| years.within(j)).collect();
        let row = |&u: &usize| {
            let stratum = used.binary_search(&years.sites[u].block).unwrap();
            let terms = design.terms.iter().flat_map(|term| term.at(u)).copied();
            let x = terms.chain(indicator(stratum, used.len())).collect();
            Row { x, count: cases[u], size: pool[u], offset: design.exposure[u].ln() }
        };
        let (width, all) = (design.width(), design.width() + used.len());
        let penalty = design.penalty().resize(all, all, 0.0);
        let slow = newton(Family::Binomial, &kept.iter().map(row).collect::<Vec<_>>(), &penalty);
        let (mut means, mut variances) = (vec![0.0; pool.len()], vec![0.0; pool.len()]);
        let mut value = -slow.coefficients.dot(&(&penalty * &slow.coefficients)) / 2.0;
        for (k, &u) in kept.iter().enumerate().filter(|own| pool[*own.1] > 0.0) {
            (means[u], variances[u]) = (slow.means[k], slow.variances[k]);
            let chance = means[u] / pool[u];
            value += cases[u] * chance.ln() + (pool[u] - cases[u]) * (1.0 - chance).ln();
        }

        let mut fast = Logistic::fit(design.clone(), &cases, &pool, 1e-14);
        let beta = fast.coefficients.clone();
        assert!(slow.distance(&beta) < 1e-6);
        assert_close(&[fast.move_to(&beta)], &[value], 1e-9);
        let residuals: Vec<f64> = cases.iter().zip(&means).map(|(n, mean)| n - mean).collect();
        assert_close(&fast.residuals(), &residuals, 1e-6);
        let linear = fast.linearised();
        assert_close(&linear.intensity, &variances, 1e-6);
        let covariance = linear.whitening.tr_mul(&linear.whitening);
        assert_close(covariance.as_slice(), slow.covariance(width).as_slice(), 1e-5);
        let counted = Logistic::at(design.clone(), beta.clone(), &cases, &pool);
        assert_close(&counted.residuals(), &residuals, 1e-6);

        // Only odds that no exposure multiplies are turned into counts.
        let plain = Logistic::fit(design.for_odds(), &cases, &pool, 1e-14);
        let expected: Vec<f64> = cases.iter().zip(plain.residuals()).map(|(n, r)| n - r).collect();
        assert_close(&plain.as_counts().intensity, &expected, 1e-8);
    }
}
