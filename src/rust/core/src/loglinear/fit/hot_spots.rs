//! How many times the fitted intensity there is around each site, shrunk towards one.
//!
//! A few broad hot spots swamp the score of any map. With this factor in the baseline, a score
//! weighs each scale by how little the events cluster at it, as generalised least squares would.

use crate::geometry::grid::Grid;
use crate::numerics::bandwidth::Bandwidth;
use crate::numerics::plane::{Plane, Surface};
use crate::runtime::tuned::Tuned;
use crate::Result;
use std::f64::consts::PI;
use std::sync::Arc;

/// The kernel's standard deviation, as a share of the window's side; at least this many pixels.
const WIDTH: Tuned = Tuned("hot spots", 0.04);
const PIXELS: f64 = 1.5;

/// The posterior mean of a gamma factor, whose variance is estimated by moments.
pub fn hot_spots(grid: &Arc<Grid>, counts: &[f64], intensity: &[f64]) -> Result<Vec<f64>> {
    let [across, up] =
        grid.step().map(|step| (WIDTH.get() * grid.side() / step).max(PIXELS).powi(2));
    let plane = Plane::new(grid.clone(), &Bandwidth::from_entries("X", &[across, 0.0, 0.0, up])?)?;
    let [observed, expected] = [counts, intensity].map(|values| {
        let (mut surface, mut sums) = (Surface::default(), Vec::new());
        plane.smooth_pixels(|site| values[site], &mut surface);
        // On this scale a sum of independent events has its mean as its variance.
        plane.map_pixels(&mut surface, |_, sum| 4.0 * PI * sum.max(0.0), &mut sums);
        sums
    });
    let excess: f64 = observed.iter().zip(&expected).map(|(o, e)| (o - e).powi(2) - o).sum();
    let variance = excess.max(0.0) / expected.iter().map(|e| e * e).sum::<f64>();
    Ok(observed
        .iter()
        .zip(&expected)
        .map(|(o, e)| (1.0 + variance * o) / (1.0 + variance * e))
        .collect())
}
