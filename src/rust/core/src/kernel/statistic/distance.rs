//! Squared distances between two estimates of the density of events, summed
//! pixel by pixel.

use crate::driver::model::IntensityModel;
use crate::driver::statistic::{Evaluator, Statistic};
use crate::geometry::{events::Events, grid::Grid, table::Table};
use crate::kernel::estimate::covariate::{CovariateEstimator, Method, Smoothing};
use crate::kernel::estimate::{blocks::OwnTotals, spatial::SpatialEstimator};
use crate::kernel::selector::{plugin, Selector};
use crate::numerics::plane::Surface;
use crate::runtime::threads::Threads;
use crate::Result;
use std::sync::Arc;

/// What the spatial estimate is compared with, and how.
#[derive(Debug, Clone, Default)]
pub struct Metric {
    /// Whether the model first passes through the spatial kernel, so that both
    /// terms have the same smoothing bias (Härdle and Mammen, 1993).
    pub matched: bool,
    /// What each site's squared difference of expected events is multiplied by.
    pub weights: Option<Arc<Vec<f64>>>,
}

impl Metric {
    /// For the integral of the squared difference of intensities, times the `weight` at each site.
    pub fn new(grid: &Grid, matched: bool, weight: Option<&[f64]>) -> Self {
        let at = |site: usize| weight.map_or(1.0, |own| own[site]) / grid.share(site);
        let uneven = weight.or(grid.shares()).is_some();
        Self { matched, weights: uneven.then(|| Arc::new((0..grid.len()).map(at).collect())) }
    }

    #[inline(always)]
    pub fn weight(&self, site: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[site])
    }
}

/// T of Borrajo et al. (2024), eq. 6, for any model that can be refitted.
#[derive(Clone)]
pub struct Distance {
    pub spatial: Arc<SpatialEstimator>,
    pub model: Arc<dyn IntensityModel>,
    pub metric: Metric,
}

impl Statistic<Events> for Distance {
    fn evaluator(&self) -> Evaluator<'_, Events> {
        let (mut fit, mut fitted, mut surface) =
            (self.model.fitter(), Vec::new(), Surface::default());
        let (plane, edge) = (self.spatial.plane(), self.spatial.edge_correction());
        Box::new(move |events, out| {
            fit(events, &mut fitted);
            plane.clear(&mut surface);
            plane.add_events(&events.x, &events.y, 1.0, &mut surface);
            if self.metric.matched {
                plane.add_pixels(|site| -fitted[site], &mut surface);
            }
            plane.blur(&mut surface);
            let unsmoothed = if self.metric.matched { 0.0 } else { 1.0 };
            let total = plane.sum_pixels(
                &mut surface,
                #[inline(always)]
                |site, sum| {
                    self.metric.weight(site)
                        * (sum * edge[site] - unsmoothed * fitted[site]).powi(2)
                },
            );
            out[0] = total * Events::share(events.len()).powi(2);
        })
    }
}

/// Which bandwidths are chosen anew on each pattern.
#[derive(Debug, Clone, Copy)]
pub struct Reselection {
    pub events: Option<Selector>,
    /// Whether g* takes the events' bandwidth.
    pub area_follows: bool,
    pub spatial: bool,
}

/// [`Distance`] for the covariate model, with bandwidths that follow the pattern.
pub struct Reselected {
    pub table: Arc<Table>,
    pub smoothing: Smoothing,
    pub reselection: Reselection,
    /// The statistic at the data's bandwidths, which serve for a pattern too
    /// small or too degenerate for a selector.
    pub fixed: Distance,
}

impl Reselected {
    fn model(&self, selector: Selector, events: &Events) -> Result<Arc<dyn IntensityModel>> {
        let chosen = selector.select(&self.table, &events.sites)?;
        let area =
            if self.reselection.area_follows { &chosen } else { &self.smoothing.area }.clone();
        let smoothing = Smoothing { events: chosen, area };
        let model = CovariateEstimator::new(
            &self.table,
            &smoothing,
            Method::Reweight,
            events.len(),
            Threads::ONE,
        )?;
        Ok(OwnTotals::around(Arc::new(model), self.fixed.spatial.plane().grid()))
    }

    fn spatial(&self, events: &Events) -> Result<Arc<SpatialEstimator>> {
        let grid = self.fixed.spatial.plane().grid();
        Ok(Arc::new(SpatialEstimator::new(grid.clone(), &plugin::on_grid(grid, events)?)?))
    }
}

impl Statistic<Events> for Reselected {
    fn evaluator(&self) -> Evaluator<'_, Events> {
        Box::new(|events, out| {
            let model =
                self.reselection.events.and_then(|selector| self.model(selector, events).ok());
            let spatial = self.reselection.spatial.then(|| self.spatial(events).ok()).flatten();
            let distance = Distance {
                model: model.unwrap_or_else(|| self.fixed.model.clone()),
                spatial: spatial.unwrap_or_else(|| self.fixed.spatial.clone()),
                metric: self.fixed.metric.clone(),
            };
            distance.evaluator()(events, out);
        })
    }
}

/// The distance between two models fitted to the same events.
pub struct BetweenModels(pub [Arc<dyn IntensityModel>; 2], pub Arc<Grid>);

impl Statistic<Events> for BetweenModels {
    fn evaluator(&self) -> Evaluator<'_, Events> {
        let mut fits = [0, 1].map(|k| (self.0[k].fitter(), Vec::new()));
        Box::new(move |events, out| {
            fits.iter_mut().for_each(|(fit, fitted)| fit(events, fitted));
            let share = Events::share(events.len());
            out[0] = squared_distance(&self.1, &fits[0].1, &fits[1].1) * share * share;
        })
    }
}

/// The integrated squared difference of two intensities.
pub fn squared_distance(grid: &Grid, a: &[f64], b: &[f64]) -> f64 {
    let squares = a.iter().zip(b).map(|(a, b)| (a - b) * (a - b));
    match grid.shares() {
        Some(shares) => squares.zip(shares).map(|(square, share)| square / share).sum(),
        None => squares.sum(),
    }
}
