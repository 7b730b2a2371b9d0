use crate::scene::{assert_close, bandwidth, draw, grid, kernel, stream, Scene};
use ppgof_core::driver::{calibrate::MonteCarlo, model::IntensityModel, null::NullModel};
use ppgof_core::driver::{null::poisson::PoissonNull, statistic::Statistic};
use ppgof_core::geometry::grid::{Block, Grid};
use ppgof_core::geometry::{events::Events, table::Table};
use ppgof_core::kernel::conditional::ConditionalNull;
use ppgof_core::kernel::estimate::covariate::{CovariateEstimator, Method, Smoothing};
use ppgof_core::kernel::estimate::{blocks::OwnTotals, spatial::SpatialEstimator};
use ppgof_core::kernel::selector::{plugin, Selector};
use ppgof_core::kernel::statistic::distance::{Distance, Metric};
use ppgof_core::kernel::statistic::{lanewise::Lanewise, tabulated::Tabulated};
use ppgof_core::loglinear::fit::trend::LogLinear;
use ppgof_core::numerics::bandwidth::Bandwidth;
use ppgof_core::runtime::stream::{Seed, Stream};
use ppgof_core::runtime::{simd, threads::Threads};
use ppgof_core::Result;
use rand::{seq::IndexedRandom, Rng};
use std::sync::Arc;

type Batched = Arc<dyn Statistic<Events>>;

/// The statistic summed pixel by pixel, and its forms for batches: from tables, and lane by lane.
fn statistics(
    scene: &Scene,
    (bw, varcov): (&Bandwidth, &Bandwidth),
    metric: Metric,
) -> Result<(Distance, Vec<Batched>)> {
    let (smoothing, threads) =
        (Smoothing { events: bw.clone(), area: bw.clone() }, Threads::new(2));
    // So many events make every model take a lattice.
    let model = CovariateEstimator::new(&scene.table, &smoothing, Method::Reweight, 9999, threads)?;
    let (model, spatial) =
        (Arc::new(model), Arc::new(SpatialEstimator::new(scene.grid.clone(), varcov)?));
    let batched = [
        Tabulated::new(&spatial, &model, &metric, threads).map(|own| Arc::new(own) as Batched),
        Lanewise::new(&spatial, &model, &metric, threads).map(|own| Arc::new(own) as Batched),
    ];
    let model = OwnTotals::around(model, &scene.grid);
    Ok((Distance { spatial, model, metric }, batched.into_iter().flatten().collect()))
}

fn plain(matched: bool) -> Metric {
    Metric { matched, weights: None }
}

fn direct(Scene { grid, table, events }: &Scene, bw: &Bandwidth, varcov: &Bandwidth) -> [f64; 2] {
    let (l, k, sites) = (kernel(bw), kernel(varcov), || 0..grid.len());
    let mut rho = vec![0.0; grid.len()];
    for z in events.sites.iter().map(|&site| table.rows()(site as usize)) {
        let area: f64 = sites().map(|site| l(table.rows()(site), z)).sum();
        sites().for_each(|site| rho[site] += l(table.rows()(site), z) / area);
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
fn every_path_matches_the_direct_sum() {
    for case in 0..9 {
        let (rng, dim) = (&mut stream(case), 1 + case % 3);
        let scene = Scene::new(dim, rng);
        let (bw, varcov) = (bandwidth(dim, 0.4, rng), bandwidth(2, 3.0, rng));
        for (matched, expected) in [false, true].into_iter().zip(direct(&scene, &bw, &varcov)) {
            let (by_pixel, batched) = statistics(&scene, (&bw, &varcov), plain(matched)).unwrap();
            let value = by_pixel.evaluate(&scene.events);
            assert_close(&value, &[expected], 0.01);
            assert!(batched.len() >= 3 - dim);
            batched.iter().for_each(|own| assert_close(&own.evaluate(&scene.events), &value, 1e-5));
        }
    }
}

/// Two blocks, taller than a strip and with holes, under a baseline.
fn two_blocks(dim: usize, rng: &mut Stream) -> Scene {
    let block = |columns: std::ops::Range<usize>| {
        let frame = [[columns.start as f64, columns.end as f64], [0.0, 150.0]];
        Block { columns, rows: 150, frame, ground: [0.0; 2] }
    };
    let pixels: Vec<_> =
        (0..70 * 150).chain(80 * 150..130 * 150).filter(|_| rng.random_bool(0.9)).collect();
    let blocks = vec![block(0..70), block(80..130)];
    let grid = Arc::new(Grid::of_blocks([130, 150], [1.0; 2], blocks, pixels.into_iter()).unwrap());
    let wave = |k: usize| {
        let ([x, y], axis) = (grid.centre(k % grid.len()), (1 + k / grid.len()) as f64);
        (0.05 * axis * x).sin() + (0.2 * y / axis).cos()
    };
    let columns: Vec<f64> = (0..dim * grid.len()).map(wave).collect();
    let weights: Vec<f64> =
        (0..grid.len()).map(|_| f64::from(rng.random_range(0..3)) / 99.0).collect();
    let events = draw(&PoissonNull::new(grid.clone(), weights.clone()), rng);
    Scene { table: Table::from_columns(dim, &columns).with_weights(Some(weights)), grid, events }
}

#[test]
fn lanes_give_the_replicates_of_the_pixel_sum_with_blocks_and_weights() {
    for case in 0..8 {
        let (rng, dim) = (&mut stream(case), 1 + case % 4);
        let scene = two_blocks(dim, rng);
        let weights = Some(Arc::new((0..scene.grid.len()).map(|_| rng.random()).collect()));
        let bandwidths = (&bandwidth(dim, 0.3 * dim as f64, rng), &bandwidth(2, 9.0, rng));
        let (by_pixel, batched) =
            statistics(&scene, bandwidths, Metric { matched: case < 4, weights }).unwrap();
        let null = Arc::new(PoissonNull::new(scene.grid, by_pixel.model.fit(&scene.events)));
        let run = |statistic| {
            MonteCarlo { statistic, null: null.clone(), seed: Seed::new(3) }
                .run(0..19, Threads::ONE)
        };
        assert_close(&run(batched[0].clone()), &run(Arc::new(by_pixel)), 1e-5);
    }
}

#[test]
fn a_pilot_that_reads_areas_only_at_events_integrates_to_their_number() {
    let rng = &mut stream(0);
    let (grid, bw) = (grid([800, 800], |_| true), bandwidth(5, 0.004, rng));
    let columns: Vec<f64> = (0..5 * grid.len()).map(|k| ((k / 3) as f64).sin()).collect();
    let (table, smoothing) =
        (Table::from_columns(5, &columns), Smoothing { events: bw.clone(), area: bw });
    let events = draw(&PoissonNull::new(grid.clone(), vec![1e-4; grid.len()]), rng);
    let pilot = CovariateEstimator::pilot(&table, &smoothing, events.len(), Threads::ONE).unwrap();
    assert!(pilot.smoother().is_tree());
    let total: f64 = pilot.fit(&events).iter().sum();
    assert_close(&[total], &[events.len() as f64], 1e-9);
}

#[test]
fn replicates_depend_on_neither_threads_batches_nor_instructions() {
    for (form, matched) in [(0, false), (0, true), (1, false), (1, true)] {
        let rng = &mut stream(0);
        let scene = Scene::new(1, rng);
        let bandwidths = (&bandwidth(1, 0.3, rng), &bandwidth(2, 3.0, rng));
        let (by_pixel, batched) = statistics(&scene, bandwidths, plain(matched)).unwrap();
        same_in_any_division(&MonteCarlo {
            null: Arc::new(PoissonNull::new(scene.grid, by_pixel.model.fit(&scene.events))),
            statistic: batched[form].clone(),
            seed: Seed::new(7),
        });
    }
}

fn same_in_any_division(simulation: &MonteCarlo<Events>) {
    let run = |threads: usize, batch: usize| {
        let batches = (0..60).step_by(batch).map(|from| from..from + batch);
        batches.flat_map(|part| simulation.run(part, Threads::new(threads))).collect::<Vec<_>>()
    };
    let expected = run(1, 60);
    assert_eq!(run(3, 20), expected);
    assert_eq!(run(1, 1), expected);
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
        let varcov = plugin::on_grid(&scene.grid, &scene.events)?;
        let (by_pixel, batched) = statistics(&scene, (&bw, &varcov), plain(rng.random()))?;
        let null: Arc<dyn NullModel<_>> = if rng.random() {
            Arc::new(ConditionalNull::new(scene.grid, &scene.table, &scene.events))
        } else {
            Arc::new(PoissonNull::new(scene.grid, by_pixel.model.fit(&scene.events)))
        };
        let statistic = batched.choose(rng).cloned().unwrap_or_else(|| Arc::new(by_pixel));
        Ok(MonteCarlo { statistic, null, seed: Seed::new(0) }.run(0..5, Threads::ONE))
    };
    let results: Vec<_> = (0..400).filter_map(|case| attempt(case).ok()).collect();
    assert!(results.len() > 100);
    assert!(results.iter().flatten().all(|t| t.is_finite() && *t >= 0.0));
}
