use crate::scene::{assert_close, bandwidth, kernel, stream, Scene};
use ppgof_core::calibrate::MonteCarlo;
use ppgof_core::estimate::covariate::{CovariateEstimator, Method, Smoothing};
use ppgof_core::estimate::{spatial::SpatialEstimator, IntensityModel};
use ppgof_core::fit::loglinear::LogLinear;
use ppgof_core::geometry::table::Table;
use ppgof_core::null::{conditional::ConditionalNull, poisson::PoissonNull, NullModel};
use ppgof_core::numerics::bandwidth::Bandwidth;
use ppgof_core::runtime::{simd, stream::Seed, threads::Threads};
use ppgof_core::select::{plugin, Selector};
use ppgof_core::statistic::distance::{Distance, Metric};
use ppgof_core::statistic::{tabulated::Tabulated, Statistic};
use ppgof_core::Result;
use rand::{seq::IndexedRandom, Rng};
use std::sync::Arc;

/// The statistic summed pixel by pixel, and from tables if there are any.
fn statistics(
    scene: &Scene,
    (bw, varcov): (&Bandwidth, &Bandwidth),
    matched: bool,
) -> Result<(Distance, Option<Tabulated>)> {
    let smoothing = Smoothing { events: bw.clone(), area: bw.clone() };
    let model =
        CovariateEstimator::new(&scene.table, &smoothing, Method::Reweight, 99, Threads::ONE)?;
    let (model, spatial) =
        (Arc::new(model), Arc::new(SpatialEstimator::new(scene.grid.clone(), varcov)?));
    let metric = Metric { matched, weights: None };
    let tabulated = Tabulated::new(&spatial, &model, &metric, Threads::new(2));
    Ok((Distance { spatial, model, metric }, tabulated))
}

fn direct(Scene { grid, table, events }: &Scene, bw: &Bandwidth, varcov: &Bandwidth) -> [f64; 2] {
    let (l, k, sites) = (kernel(bw), kernel(varcov), || 0..grid.len());
    let mut rho = vec![0.0; grid.len()];
    for z in events.sites.iter().map(|&site| table.row(site as usize)) {
        let area: f64 = sites().map(|site| l(table.row(site), z)).sum();
        sites().for_each(|site| rho[site] += l(table.row(site), z) / area);
    }
    let mut totals = [0.0; 2];
    for (site, u) in sites().map(|site| (site, grid.centre(site))) {
        let edge: f64 = sites().map(|v| k(&u, &grid.centre(v))).sum();
        let smooth: f64 = sites().map(|v| k(&u, &grid.centre(v)) * rho[v]).sum();
        let sum: f64 = events.x.iter().zip(&events.y).map(|(&x, &y)| k(&u, &[x, y])).sum();
        totals[0] += (sum / edge - rho[site]).powi(2);
        totals[1] += ((sum - smooth) / edge).powi(2);
    }
    totals.map(|total| total / (events.len() as f64).powi(2))
}

#[test]
fn both_paths_match_the_direct_sum() {
    for case in 0..9 {
        let (rng, dim) = (&mut stream(case), 1 + case % 3);
        let scene = Scene::new(dim, rng);
        let (bw, varcov) = (bandwidth(dim, 0.4, rng), bandwidth(2, 3.0, rng));
        for (matched, expected) in [false, true].into_iter().zip(direct(&scene, &bw, &varcov)) {
            let (by_pixel, tabulated) = statistics(&scene, (&bw, &varcov), matched).unwrap();
            let value = by_pixel.evaluate(&scene.events);
            assert_close(&value, &[expected], 0.01);
            assert_eq!(tabulated.is_some(), dim == 1);
            tabulated.inspect(|t| assert_close(&t.evaluate(&scene.events), &value, 1e-5));
        }
    }
}

#[test]
fn replicates_depend_on_neither_threads_batches_nor_instructions() {
    let run = |threads: usize, batch: usize| {
        let rng = &mut stream(0);
        let scene = Scene::new(1, rng);
        let bandwidths = (&bandwidth(1, 0.3, rng), &bandwidth(2, 3.0, rng));
        let (by_pixel, tabulated) = statistics(&scene, bandwidths, false).unwrap();
        let simulation = MonteCarlo {
            null: Arc::new(PoissonNull::new(scene.grid, by_pixel.model.fit(&scene.events))),
            statistic: Arc::new(tabulated.unwrap()),
            seed: Seed::new(7),
        };
        let batches = (0..60).step_by(batch).map(|from| from..from + batch);
        batches.flat_map(|part| simulation.run(part, Threads::new(threads))).collect::<Vec<_>>()
    };
    let expected = run(1, 60);
    assert_eq!(run(3, 20), expected);
    simd::set_portable(true);
    let portable = run(2, 60);
    simd::set_portable(false);
    assert_eq!(portable, expected);
    assert!(expected.windows(2).all(|pair| pair[0] != pair[1]));
}

#[test]
fn a_log_linear_fit_solves_the_score_equations() {
    let Scene { grid, table, events } = Scene::new(2, &mut stream(0));
    let design: Vec<f64> =
        vec![1.0; grid.len()].into_iter().chain(table.column(0)).chain(table.column(1)).collect();
    let fitted = LogLinear::new(vec![3.0; grid.len()], design.clone(), &events).fit(&events);
    for column in design.chunks(grid.len()) {
        let observed: f64 = events.sites.iter().map(|&site| column[site as usize]).sum();
        let expected: f64 = column.iter().zip(&fitted).map(|(x, lambda)| x * lambda).sum();
        assert!((observed - expected).abs() < 0.05, "{observed} is not {expected}");
    }
}

#[test]
fn degenerate_input_gives_finite_numbers_or_an_error() {
    use Selector::*;
    let selectors = [Silverman, RuleOfThumb, Bootstrap, Plugin, Pixels, CrossValidation];
    let attempt = |case: usize| -> Result<Vec<f64>> {
        let (rng, dim) = (&mut stream(case), 1 + usize::from(case % 4 == 0));
        let mut scene = Scene::new(dim, rng);
        let shapes: [fn(f64) -> f64; 5] =
            [|z| z, f64::round, |z| (9.0 * z).exp(), |z| z.max(1.8), |z| 1e6 + z];
        let (shape, scale) = (shapes.choose(rng).unwrap(), 10f64.powi(rng.random_range(-25..25)));
        let values = (0..dim).flat_map(|axis| scene.table.column(axis)).map(|z| scale * shape(z));
        scene.table = Table::from_columns(dim, &values.collect::<Vec<_>>());
        let count = *[2, 3, 5, 20, 999].choose(rng).unwrap();
        scene.events.sites.truncate(count);
        scene.events.x.truncate(count);
        scene.events.y.truncate(count);
        let bw = selectors.choose(rng).unwrap().select(&scene.table, &scene.events.sites)?;
        let varcov = plugin::locations(&scene.events.x, &scene.events.y, [1.0, 1.0])?;
        let (by_pixel, tabulated) = statistics(&scene, (&bw, &varcov), rng.random())?;
        let null: Arc<dyn NullModel<_>> = if rng.random() {
            Arc::new(ConditionalNull::new(scene.grid, &scene.table, &scene.events))
        } else {
            Arc::new(PoissonNull::new(scene.grid, by_pixel.model.fit(&scene.events)))
        };
        let statistic: Arc<dyn Statistic<_>> = match tabulated {
            Some(tabulated) => Arc::new(tabulated),
            None => Arc::new(by_pixel),
        };
        Ok(MonteCarlo { statistic, null, seed: Seed::new(0) }.run(0..5, Threads::ONE))
    };
    let results: Vec<_> = (0..400).filter_map(|case| attempt(case).ok()).collect();
    assert!(results.len() > 100);
    assert!(results.iter().flatten().all(|t| t.is_finite() && *t >= 0.0));
}
