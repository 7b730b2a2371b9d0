//! Seeded values that every processor must give. `tools/test-arm` runs them on Arm.

use crate::scene::{assert_close, bandwidth, draw, stream, Scene};
use ppgof_core::driver::null::cluster::{ClusterNull, Scatter};
use ppgof_core::driver::{calibrate::MonteCarlo, model::IntensityModel, null::NullModel};
use ppgof_core::driver::{null::log_gaussian::LogGaussianNull, null::poisson::PoissonNull};
use ppgof_core::kernel::estimate::covariate::{CovariateEstimator, Smoothing};
use ppgof_core::kernel::estimate::spatial::SpatialEstimator;
use ppgof_core::kernel::selector::Selector;
use ppgof_core::kernel::statistic::distance::{Distance, Metric};
use ppgof_core::runtime::{stream::Seed, threads::Threads};
use std::sync::Arc;

#[test]
fn null_models_draw_the_same_events() {
    let grid = Scene::new(1, &mut stream(0)).grid;
    let flat = vec![0.3; grid.len()];
    let nulls: [&dyn NullModel<_>; 3] = [
        &PoissonNull::new(grid.clone(), flat.clone()),
        &ClusterNull::new(grid.clone(), flat.clone(), Scatter::Thomas, 0.05, 1.5).unwrap(),
        &LogGaussianNull::new(grid, flat, 1.0, 3.0).unwrap(),
    ];
    let sums = nulls.map(|null| draw(null, &mut stream(1)).sites.iter().sum::<u32>());
    assert_eq!(sums, [38233, 63799, 26640]);
}

#[test]
fn a_bootstrap_gives_the_same_replicates() {
    let rng = &mut stream(0);
    let Scene { grid, table, events } = Scene::new(1, rng);
    let bw = Selector::Bootstrap.select(&table, &events.sites).unwrap();
    let smoothing = Smoothing { events: bw.clone(), area: bw };
    let model = CovariateEstimator::repeated(&table, &smoothing, 99, Threads::ONE).unwrap();
    let null = Arc::new(PoissonNull::new(grid.clone(), model.fit(&events)));
    let statistic = Arc::new(Distance {
        spatial: Arc::new(SpatialEstimator::new(grid, &bandwidth(2, 3.0, rng)).unwrap()),
        model: Arc::new(model),
        metric: Metric { matched: true, weights: None },
    });
    let replicates = MonteCarlo { statistic, null, seed: Seed::new(7) }.run(0..3, Threads::ONE);
    assert_close(
        &replicates,
        &[1.3287290655695673e-4, 7.265923915508213e-5, 9.57563559632828e-5],
        1e-9,
    );
}
