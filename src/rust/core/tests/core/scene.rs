//! Random problems, and the slow sums that the fast paths must match.

use nalgebra::{DMatrix, DVector};
use ppgof_core::driver::{null::poisson::PoissonNull, null::NullModel};
use ppgof_core::geometry::{events::Events, grid::Grid, table::Table};
use ppgof_core::numerics::bandwidth::Bandwidth;
use ppgof_core::runtime::stream::{Seed, Stream};
use rand::Rng;
use std::sync::Arc;

pub fn stream(case: usize) -> Stream {
    Seed::new(1).stream(case)
}

pub fn grid(shape: [usize; 2], keep: impl FnMut(&usize) -> bool) -> Arc<Grid> {
    let pixels: Vec<usize> = (0..shape[0] * shape[1]).filter(keep).collect();
    let frame = shape.map(|side| [0.0, side as f64]);
    Arc::new(Grid::new(shape, [1.0, 1.0], frame, pixels.into_iter()).unwrap())
}

pub fn draw(null: &dyn NullModel<Events>, rng: &mut Stream) -> Events {
    let mut events = Events::default();
    null.draw(rng, &mut events);
    events
}

/// A tilted kernel whose standard deviations are near `scale`.
pub fn bandwidth(dim: usize, scale: f64, rng: &mut Stream) -> Bandwidth {
    let root = DMatrix::from_fn(dim, dim, |a, b| {
        scale * (f64::from(a == b) + rng.random_range(-0.25..0.25))
    });
    Bandwidth::new("bw", &root * root.transpose()).unwrap()
}

/// A window with holes, wavy covariates, and events.
pub struct Scene {
    pub grid: Arc<Grid>,
    pub table: Table,
    pub events: Events,
}

impl Scene {
    pub fn new(dim: usize, rng: &mut Stream) -> Self {
        let shape = [rng.random_range(18..34), rng.random_range(18..34)];
        let grid = grid(shape, |_| rng.random_bool(0.85));
        let mut columns = Vec::new();
        for _ in 0..dim {
            let [a, b] = [(); 2].map(|()| rng.random_range(0.05..0.4));
            let wave = |[x, y]: [f64; 2]| (a * x).sin() + (b * y).cos();
            columns.extend((0..grid.len()).map(|site| wave(grid.centre(site))));
        }
        let events = draw(&PoissonNull::new(grid.clone(), vec![0.2; grid.len()]), rng);
        Self { grid, table: Table::from_columns(dim, &columns), events }
    }
}

/// The normal density with the bandwidth as covariance, at `a - b`.
pub fn kernel(bandwidth: &Bandwidth) -> impl Fn(&[f64], &[f64]) -> f64 {
    let inverse = bandwidth.covariance().clone().try_inverse().unwrap();
    let scale = (bandwidth.covariance() * std::f64::consts::TAU).determinant().sqrt();
    move |a, b| {
        let gap = DVector::from_fn(a.len(), |k, _| a[k] - b[k]);
        (-0.5 * gap.dot(&(&inverse * &gap))).exp() / scale
    }
}

#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    let scale = expected.iter().fold(0.0, |most, v| v.abs().max(most));
    let first = &actual[..actual.len().min(6)];
    for (a, e) in actual.iter().zip(expected) {
        assert!((a - e).abs() <= tolerance * scale, "{a} is not {e}; the first are {first:?}");
    }
}
