//! [`Distance`](super::distance::Distance) for covariates that have a lattice but no tables.
//!
//! Most of that sum's work is to find each pixel's nodes and their weights, and to fetch them from
//! memory. Here a batch of patterns shares that work, a pattern to each lane of the vectors.

use super::distance::Metric;
use crate::driver::statistic::{one_by_one, Batch, Evaluator, Statistic};
use crate::error::ensure_memory;
use crate::geometry::events::Events;
use crate::kernel::estimate::covariate::{unweighted, CovariateEstimator};
use crate::kernel::estimate::{blocks::totals, spatial::SpatialEstimator};
use crate::numerics::strips::{strips, Strip, HEIGHT};
use crate::numerics::{plane::Surface, smoother::Field};
use crate::runtime::lanes::{flushed, Lanes};
use crate::runtime::simd::{array_of, vectorised, LANES};
use crate::runtime::threads::Threads;
use std::ops::Range;
use std::sync::Arc;

/// A thread's batch has no more nodes than this, which take 128 MB.
const MAX_NODES: usize = 1 << 21;

pub struct Lanewise {
    spatial: Arc<SpatialEstimator>,
    model: Arc<CovariateEstimator>,
    metric: Metric,
    /// The nodes of the covariates' lattice, those that pixels read, and the sites of each block.
    count: usize,
    read: Vec<Range<usize>>,
    blocks: Vec<Range<usize>>,
}

impl Lanewise {
    /// `None` where there is no lattice, or it would be more work than the pixels.
    pub fn new(
        spatial: &Arc<SpatialEstimator>,
        model: &Arc<CovariateEstimator>,
        metric: &Metric,
        threads: Threads,
    ) -> Option<Self> {
        let lattice = model.smoother().lattice().filter(|_| model.suits_lanes())?;
        let (grid, count) = (spatial.plane().grid(), lattice.nodes());
        let nodes = count + spatial.plane().nodes();
        if nodes > MAX_NODES.min(2 * lattice.shape().len() * grid.len()) {
            return None;
        }
        ensure_memory("X", 2 * size_of::<Lanes>() * nodes * threads.count()).ok()?;
        let blocks = grid.blocks().iter().map(|block| grid.sites_of(block)).collect();
        Some(Self {
            spatial: spatial.clone(),
            model: model.clone(),
            metric: metric.clone(),
            count,
            read: model.smoother().read_nodes(),
            blocks,
        })
    }

    /// Overwrites `out` with the fits on a strip, each times its `scale`.
    #[inline(always)]
    fn fit(&self, rho: &[Lanes], strip: &Strip, scale: &Lanes, out: &mut [Lanes]) {
        self.model.smoother().read_lanes(rho, strip.sites.start, &mut out[..strip.sites.len()]);
        for (value, site) in out.iter_mut().zip(strip.sites.clone()) {
            let weight = self.model.weight(site) as f32;
            value.0 = array_of(|i| value.0[i] * weight * scale.0[i]);
        }
    }
}

impl Statistic<Events> for Lanewise {
    fn evaluator(&self) -> Evaluator<'_, Events> {
        one_by_one(self.batch())
    }

    fn lanes(&self) -> usize {
        LANES
    }

    fn batch<'a>(&'a self) -> Box<dyn Batch<Events> + 'a>
    where
        Events: 'a,
    {
        let (plane, zeros) = (self.spatial.plane(), |count| vec![Lanes::default(); count]);
        Box::new(Patterns {
            statistic: self,
            field: Field::default(),
            rho: zeros(self.count),
            scales: zeros(self.blocks.len()),
            sizes: [0; LANES],
            surfaces: Default::default(),
            nodes: zeros(plane.nodes()),
            line: zeros(plane.line()),
        })
    }
}

/// A batch, and the room to work on it.
struct Patterns<'a> {
    statistic: &'a Lanewise,
    field: Field,
    rho: Vec<Lanes>,
    /// Each block's events, and then the factor that gives its fit that total.
    scales: Vec<Lanes>,
    sizes: [usize; LANES],
    /// The events on the plane, pattern by pattern, and all the patterns' nodes together.
    surfaces: [Surface; LANES],
    nodes: Vec<Lanes>,
    line: Vec<Lanes>,
}

impl Patterns<'_> {
    /// As in [`OwnTotals`](crate::kernel::estimate::blocks::OwnTotals), a single block is not scaled.
    #[inline(always)]
    fn scale_blocks(&mut self) {
        let (grid, one) = (self.statistic.spatial.plane().grid(), Lanes([1.0; LANES]));
        if let [only] = &mut self.scales[..] {
            return *only = one;
        }
        let mut fits = [Lanes::default(); HEIGHT];
        for (block, scale) in grid.blocks().iter().zip(&mut self.scales) {
            let mut mass = [0.0; LANES];
            for strip in strips(grid, block) {
                self.statistic.fit(&self.rho, &strip, &one, &mut fits);
                let own = &fits[..strip.sites.len()];
                own.iter()
                    .fold(Lanes::default(), |sum, fit| sum.plus(1.0, fit))
                    .add_to(1.0, &mut mass);
            }
            scale.0 = array_of(|i| flushed(f64::from(scale.0[i]) / mass[i].max(1e-25)));
        }
    }

    /// Takes the fits from the first `count` surfaces.
    #[inline(always)]
    fn subtract_fits(&mut self, count: usize) {
        let (plane, mut fits) = (self.statistic.spatial.plane(), [Lanes::default(); HEIGHT]);
        self.nodes.fill(Lanes::default());
        for (block, scale) in plane.grid().blocks().iter().zip(&self.scales) {
            for strip in strips(plane.grid(), block) {
                self.statistic.fit(&self.rho, &strip, scale, &mut fits);
                strip.add(plane, &fits, &mut self.line, &mut self.nodes);
            }
        }
        for (lane, surface) in self.surfaces[..count].iter_mut().enumerate() {
            surface
                .nodes
                .iter_mut()
                .zip(&self.nodes)
                .for_each(|(own, fit)| *own -= f64::from(fit.0[lane]));
        }
    }

    #[inline(always)]
    fn sum_squares(&mut self) -> [f64; LANES] {
        let Lanewise { spatial, metric, .. } = self.statistic;
        let (plane, edge) = (spatial.plane(), spatial.edge_correction());
        let ([mut fits, mut sums], mut total) = ([[Lanes::default(); HEIGHT]; 2], [0.0; LANES]);
        for (block, scale) in plane.grid().blocks().iter().zip(&self.scales) {
            for strip in strips(plane.grid(), block) {
                if !metric.matched {
                    self.statistic.fit(&self.rho, &strip, scale, &mut fits);
                }
                strip.read(plane, &self.nodes, &mut self.line, &mut sums);
                let mut squares = Lanes::default();
                for ((sum, fit), site) in sums.iter().zip(&fits).zip(strip.sites) {
                    let gap = fit.plus(-edge[site] as f32, sum);
                    let weight = metric.weight(site) as f32;
                    squares = squares.plus(weight, &Lanes(array_of(|i| gap.0[i] * gap.0[i])));
                }
                squares.add_to(1.0, &mut total);
            }
        }
        total
    }
}

impl Batch<Events> for Patterns<'_> {
    fn load(&mut self, lane: usize, events: &Events) {
        let Lanewise { spatial, model, read, blocks, .. } = self.statistic;
        model.sum(unweighted(&events.sites), &mut self.field);
        for run in read {
            Lanes::set(&mut self.rho[run.clone()], lane, &self.field.nodes()[run.clone()]);
        }
        let own = totals(blocks, &events.sites);
        self.scales.iter_mut().zip(own).for_each(|(scale, total)| scale.0[lane] = total as f32);
        self.sizes[lane] = events.len();
        spatial.plane().clear(&mut self.surfaces[lane]);
        spatial.plane().add_events(&events.x, &events.y, 1.0, &mut self.surfaces[lane]);
    }

    fn finish(&mut self, out: &mut [f64]) {
        let Lanewise { spatial, metric, .. } = self.statistic;
        let totals = vectorised(
            #[inline(always)]
            || {
                self.scale_blocks();
                if metric.matched {
                    self.subtract_fits(out.len());
                }
                for (lane, surface) in self.surfaces[..out.len()].iter_mut().enumerate() {
                    spatial.plane().blur(surface);
                    Lanes::set(&mut self.nodes, lane, &surface.nodes);
                }
                self.sum_squares()
            },
        );
        for ((out, total), &size) in out.iter_mut().zip(totals).zip(&self.sizes) {
            *out = total * Events::share(size).powi(2);
        }
    }
}
