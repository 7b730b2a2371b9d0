//! The tests that rest on a log-linear fit, against the equations of `vignette("methods")`.

use crate::fits::columns;
use crate::scene::{assert_close, draw, grid, stream, Scene};
use nalgebra::{DMatrix, DVector};
use ppgof_core::driver::null::cluster::{ClusterNull, Scatter};
use ppgof_core::driver::{null::poisson::PoissonNull, null::NullModel, statistic::Statistic};
use ppgof_core::geometry::{cells::Cells, domain::Domain, events::Events};
use ppgof_core::loglinear::analysis::shifts::{Focus, ShiftTest};
use ppgof_core::loglinear::dependence::{reach, Dependence};
use ppgof_core::loglinear::fit::{design::Design, hot_spots::hot_spots, probes::Probes};
use ppgof_core::loglinear::residuals::cells::CellResiduals;
use ppgof_core::loglinear::residuals::{Hypothesis, Residuals};
use ppgof_core::loglinear::screen::{Column, Screen};
use ppgof_core::loglinear::selection::{evidence::Judge, gains::HeldOut, stepwise::select};
use ppgof_core::loglinear::statistic::far_pairs::{FarPairs, Summary};
use ppgof_core::runtime::{stream::Seed, threads::Threads};
use rand::Rng;
use std::sync::Arc;

#[test]
fn a_wild_replicate_is_the_statistic_of_the_refitted_residuals() {
    for case in 0..4 {
        let rng = &mut stream(case);
        let Scene { grid, table, events } = Scene::new(1 + case % 2, rng);
        let counts = events.counts(grid.len());
        let fit = Design::flexible(&Domain::plain(&grid, events), &table).unwrap().fit(&counts);
        let cells = Cells::of_width(&grid, 2.0).unwrap();
        let data = CellResiduals::of_fit(&cells, &fit, &counts).unwrap();
        let statistic = |data| FarPairs::new(data, Summary::Smooth, 1.0, None);
        let mut signs = Vec::new();
        statistic(data.clone()).null().draw(rng, &mut signs);
        let (x, width) = (columns(&fit.design), fit.design.width());
        let weighted = DMatrix::from_diagonal(&DVector::from_vec(fit.intensity.clone())) * &x;
        let penalty = fit.design.penalty().resize(width + 1, width + 1, 0.0);
        let inverse = (x.tr_mul(&weighted) + penalty).try_inverse().unwrap();
        let direct = |lane: usize| {
            let sign = |site: usize| f64::from(signs[cells.of_site[site] as usize] >> lane & 1);
            let turned =
                |site: usize, _| (1.0 - 2.0 * sign(site)) * (counts[site] - fit.intensity[site]);
            let r = DVector::from_fn(grid.len(), turned);
            let left = &r - &weighted * (&inverse * x.tr_mul(&r));
            let (residuals, influence) = (cells.sum(|site| left[site]), &data.influence * 0.0);
            let unfitted =
                CellResiduals { residuals, influence, parts: Vec::new(), ..data.clone() };
            statistic(unfitted).evaluate(&vec![0; signs.len()])[0]
        };
        let expected: Vec<f64> = (0..8).map(direct).collect();
        assert_close(&statistic(data.clone()).evaluate(&signs), &expected, 1e-6);
    }
}

#[test]
fn hot_spots_are_the_posterior_means_of_a_gamma_factor() {
    let grid = grid([40, 40], |_| true);
    let fitted = vec![0.4; grid.len()];
    let null = ClusterNull::new(grid.clone(), fitted.clone(), Scatter::Thomas, 0.02, 2.0).unwrap();
    let counts = draw(&null, &mut stream(0)).counts(grid.len());
    let smooth = |values: &[f64]| -> Vec<f64> {
        let weight = |a: [f64; 2], b: [f64; 2]| {
            2.0 * (-((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)) / (2.0 * 1.6 * 1.6)).exp()
        };
        let at =
            |u| (0..grid.len()).map(|v| weight(grid.centre(u), grid.centre(v)) * values[v]).sum();
        (0..grid.len()).map(at).collect()
    };
    let pairs: Vec<(f64, f64)> = smooth(&counts).into_iter().zip(smooth(&fitted)).collect();
    let v = pairs.iter().map(|(o, e)| (o - e).powi(2) - o).sum::<f64>()
        / pairs.iter().map(|(_, e)| e * e).sum::<f64>();
    let expected: Vec<f64> = pairs.iter().map(|(o, e)| (1.0 + v * o) / (1.0 + v * e)).collect();
    assert_close(&hot_spots(&grid, &counts, &fitted).unwrap(), &expected, 0.02);
}

#[test]
fn both_foci_rank_shifts_by_the_smaller_p_value() {
    let Scene { grid, table, events } = Scene::new(1, &mut stream(2));
    let null = ClusterNull::new(grid.clone(), vec![0.5; grid.len()], Scatter::Thomas, 0.03, 1.5);
    let domain = Domain::plain(&grid, draw(&null.unwrap(), &mut stream(events.len())));
    let (counts, probes) = (domain.counts(), Probes::of_table(&table, &[]));
    let fit = Design::baseline(&domain).unwrap().fit(&counts);
    let [broad, local, both] = [Focus::Broad, Focus::Local, Focus::Both].map(|focus| {
        let test = ShiftTest::new(&domain, &fit, &counts, focus).unwrap();
        test.shifts(&probes, false).unwrap().unwrap()
    });
    let least = broad.p_value().min(local.p_value());
    assert_close(&[(-both.values[0]).exp()], &[least], 0.15);
    assert!(both.p_value() > 0.9 * least && both.p_value() < 2.1 * least);
}

#[test]
fn the_reach_and_the_dispersion_follow_the_clusters() {
    let grid = grid([128, 128], |_| true);
    let flat = vec![0.1; grid.len()];
    let measure = |null: &dyn NullModel<Events>| {
        let hypothesis = Hypothesis::Trend { intensity: &flat, columns: None };
        let residuals =
            Residuals::new(Domain::plain(&grid, draw(null, &mut stream(0))), hypothesis).unwrap();
        let dependence = Dependence::of(&residuals);
        (dependence.clustering().unwrap().excessive, dependence.reach(false).unwrap())
    };
    let thomas = |sd| ClusterNull::new(grid.clone(), flat.clone(), Scatter::Thomas, 0.005, sd);
    assert!(!measure(&PoissonNull::new(grid.clone(), flat.clone())).0);
    assert_eq!(measure(&thomas(0.8).unwrap()), (true, reach::short(&grid)));
    // The pair correlation's range is twice the clusters' standard deviation.
    assert!((6.0..23.1).contains(&measure(&thomas(3.5).unwrap()).1));
}

#[test]
fn selection_takes_the_true_covariate_or_its_twin_and_no_other() {
    let (grid, rng) = (grid([40, 40], |_| true), &mut stream(0));
    let mut maps: Vec<Vec<f64>> =
        (0..5).map(|_| (0..1600).map(|_| rng.random()).collect()).collect();
    maps[4] = maps[2].iter().map(|z| -z * z).collect();
    let intensity = maps[2].iter().map(|z| 0.1 * (2.5 * z).exp()).collect();
    let domain = Domain::plain(&grid, draw(&PoissonNull::new(grid.clone(), intensity), rng));
    let curve = |values| Column::Curve { values: Arc::new(values), period: None };
    let screen = Screen::new(domain, maps.into_iter().map(curve).collect(), Threads::ONE).unwrap();
    let mut judge = Judge::new(&screen, Focus::Local);
    assert!(judge.check_independence(Seed::new(1)).unwrap());
    let selected = select(&mut judge).unwrap().selected;
    assert_eq!(screen.groups, [0, 1, 2, 3, 2]);
    assert_eq!(selected.iter().map(|&k| screen.groups[k]).collect::<Vec<_>>(), [2]);
    // A curve fitted on top of nothing is the same as one fitted alone.
    let on_top = HeldOut::new(&screen, &[], 4.0).additions(&[2]);
    assert_close(&[on_top[0].bits], &[HeldOut::new(&screen, &[2], 4.0).gain.bits], 1e-8);
}
