//! Where a fitted intensity has too many or too few events.

use crate::driver::model::IntensityModel;
use crate::driver::statistic::{Evaluator, Statistic};
use crate::geometry::events::Events;
use crate::kernel::estimate::spatial::SpatialEstimator;
use crate::numerics::plane::Surface;
use crate::runtime::interrupt::checked;
use crate::Result;
use std::f64::consts::TAU;
use std::sync::Arc;

/// The residual is 2 (sqrt(O + 3/8) - sqrt(E + 3/8)), where O and E are kernel
/// sums of the events and of the fit, scaled so that their variance equals
/// their mean (Anscombe, 1948). Dividing O - E by a standard error instead
/// would let one event in an empty region outweigh everything else.
///
/// As a statistic, this is the residual's largest absolute value.
pub struct Anscombe {
    spatial: Arc<SpatialEstimator>,
    model: Arc<dyn IntensityModel>,
    /// Turns the plane's sums into counts, at each site.
    scale: Vec<f64>,
    /// Sites close enough together to find the maximum.
    probes: Vec<usize>,
}

impl Anscombe {
    pub fn new(spatial: Arc<SpatialEstimator>, model: Arc<dyn IntensityModel>) -> Result<Self> {
        let (squared, edge) = (spatial.squared_plane()?, spatial.edge_correction());
        let (mut surface, mut scale) = (Surface::default(), Vec::new());
        let grid = spatial.plane().grid();
        squared.smooth_pixels(|site| grid.share(site), &mut surface);
        let to_counts = |site: usize, sum: f64| TAU * grid.share(site) / (sum * edge[site]);
        squared.map_pixels(&mut surface, to_counts, &mut scale);
        let strides = [0, 1].map(|axis| {
            ((1.0 / (6.0 * spatial.bandwidth().whitening().column(axis).norm())) as u32).max(1)
        });
        let mut probes: Vec<usize> = (0..grid.len())
            .filter(|&site| (0..2).all(|a| grid.cell(site)[a] % strides[a] == 0))
            .collect();
        if probes.len() < 256 {
            probes = (0..grid.len()).collect();
        }
        Ok(Self { spatial, model, scale, probes })
    }

    fn smooth(&self, events: &Events, fitted: &[f64], [observed, expected]: &mut [Surface; 2]) {
        let plane = self.spatial.plane();
        plane.clear(observed);
        plane.add_events(&events.x, &events.y, 1.0, observed);
        plane.blur(observed);
        plane.smooth_pixels(|site| fitted[site], expected);
    }

    fn at(&self, surfaces: &[Surface; 2], site: usize) -> f64 {
        let root = |surface| {
            (self.spatial.plane().at_site(surface, site) * self.scale[site] + 0.375).sqrt()
        };
        2.0 * (root(&surfaces[0]) - root(&surfaces[1]))
    }

    /// The residual at every site.
    pub fn image(&self, events: &Events) -> Vec<f64> {
        let mut surfaces = Default::default();
        self.smooth(events, &self.model.fit(events), &mut surfaces);
        checked(0..self.scale.len(), 1 << 16).map(|site| self.at(&surfaces, site)).collect()
    }
}

impl Statistic<Events> for Anscombe {
    fn evaluator(&self) -> Evaluator<'_, Events> {
        let (mut fit, mut fitted, mut surfaces) =
            (self.model.fitter(), Vec::new(), Default::default());
        Box::new(move |events, out| {
            fit(events, &mut fitted);
            self.smooth(events, &fitted, &mut surfaces);
            out[0] =
                self.probes.iter().map(|&site| self.at(&surfaces, site).abs()).fold(0.0, f64::max);
        })
    }
}
