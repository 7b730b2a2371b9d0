//! The kernel estimator of intensity from locations alone.

use crate::driver::model::{Fitter, IntensityModel};
use crate::geometry::grid::Grid;
use crate::numerics::bandwidth::Bandwidth;
use crate::numerics::plane::{Plane, Surface};
use crate::Result;
use std::sync::Arc;

/// The sum of K_H(x - X_i), over p_H(x). Borrajo et al. (2024), eq. 2.
#[derive(Debug)]
pub struct SpatialEstimator {
    bandwidth: Bandwidth,
    plane: Plane,
    edge_correction: Vec<f64>,
}

impl SpatialEstimator {
    pub fn new(grid: Arc<Grid>, bandwidth: &Bandwidth) -> Result<Self> {
        Ok(Self::on(Plane::new(grid, bandwidth)?, bandwidth))
    }

    /// For an estimate that is read pixel by pixel: slower, and some twenty times closer.
    pub fn precise(grid: Arc<Grid>, bandwidth: &Bandwidth) -> Result<Self> {
        let fine = Plane::with_spacing(grid.clone(), bandwidth, 0.35);
        Ok(Self::on(fine.or_else(|_| Plane::new(grid, bandwidth))?, bandwidth))
    }

    fn on(plane: Plane, bandwidth: &Bandwidth) -> Self {
        let (mut surface, mut edge_correction) = (Surface::default(), Vec::new());
        let share = |site| plane.grid().share(site);
        plane.smooth_pixels(share, &mut surface);
        plane.map_pixels(&mut surface, |site, mass| share(site) / mass, &mut edge_correction);
        Self { bandwidth: bandwidth.clone(), plane, edge_correction }
    }

    pub fn bandwidth(&self) -> &Bandwidth {
        &self.bandwidth
    }

    pub fn plane(&self) -> &Plane {
        &self.plane
    }

    /// Each site's share of its pixel over p_H, on the scale of the plane's sums.
    pub fn edge_correction(&self) -> &[f64] {
        &self.edge_correction
    }

    /// The plane whose sums, over 2 pi, are sums of this plane's squared kernel.
    pub fn squared_plane(&self) -> Result<Plane> {
        Plane::new(self.plane.grid().clone(), &self.bandwidth.halved())
    }

    /// Overwrites `out` with the estimate from weighted points.
    pub fn estimate(
        &self,
        points: impl Iterator<Item = ([f64; 2], f64)>,
        surface: &mut Surface,
        out: &mut Vec<f64>,
    ) {
        self.plane.clear(surface);
        self.plane.add_points(points, surface);
        self.plane.blur(surface);
        self.plane.map_pixels(surface, |site, sum| sum * self.edge_correction[site], out);
    }
}

impl IntensityModel for SpatialEstimator {
    fn fitter(&self) -> Fitter<'_> {
        let mut surface = Surface::default();
        Box::new(move |events, out| {
            let points = events.x.iter().zip(&events.y).map(|(&x, &y)| ([x, y], 1.0));
            self.estimate(points, &mut surface, out);
        })
    }
}
