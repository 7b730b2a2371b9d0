//! [`Distance`](super::distance::Distance) for one covariate, at a cost that
//! does not grow with the raster.
//!
//! Both estimates are splines: the spatial one has coefficients c on the plane,
//! rho has coefficients r on the covariate's axis. The sum over pixels of their
//! squared difference is then c'Gc - 2 r'Cc + r'Ar, and the pixels enter only
//! the tables G, C and A. The result is the pixel sum itself, up to rounding.
//! Products are in single precision, which doubles their speed. Only short sums are, because the
//! three terms nearly cancel.

use super::distance::Metric;
use super::tables::{add_products, cross_table, flushed, gram_table, Gram, Run};
use super::tables::{NEIGHBOURS, OVERLAP, SPAN};
use super::{Evaluator, Statistic};
use crate::error::ensure_memory;
use crate::estimate::covariate::{unweighted, CovariateEstimator, Method};
use crate::estimate::spatial::SpatialEstimator;
use crate::geometry::events::Events;
use crate::numerics::plane::{Plane, Surface, RADIUS};
use crate::numerics::smoother::Field;
use crate::runtime::simd::{array_of, vectorised, LANES};
use crate::runtime::threads::Threads;
use std::sync::Arc;

/// C is mostly zeros, so at this size per pixel it is still quicker than a sum over pixels.
const ENTRIES_PER_PIXEL: usize = 1000;
/// Building C visits every entry; this many take about a second.
const MAX_ENTRIES: usize = 200_000_000;
/// Beyond this, G costs more than the pixels that it replaces.
const NODES_PER_PIXEL: usize = 2;
/// A pixel touches four nodes of the axis and sixteen of the plane.
const TOUCHED: usize = 64;

pub struct Tabulated {
    plane: Plane,
    model: Arc<CovariateEstimator>,
    matched: bool,
    gram: Gram,
    /// C. For the matched statistic it instead spreads rho onto the plane.
    cross: Vec<Run>,
    /// A: each node's products with itself and the next three.
    axis_gram: Vec<[f64; 4]>,
    /// The filter up to its centre, the tiles that its first pass makes, and the zeros on either
    /// side of the nodes.
    taps: [f32; RADIUS + 1],
    reached: Vec<usize>,
    margin: usize,
}

impl Tabulated {
    /// `None` where there are no such tables, or they would cost more than the pixels.
    pub fn new(
        spatial: &SpatialEstimator,
        model: &Arc<CovariateEstimator>,
        metric: &Metric,
        threads: Threads,
    ) -> Option<Self> {
        let (count, axis) =
            model.smoother().axis().filter(|_| model.method() == Method::Reweight)?;
        let (plane, edge, position) =
            (spatial.plane(), spatial.edge_correction(), axis.positions());
        let (pixels, nodes) = (edge.len(), plane.nodes());
        // Blocks have totals of their own, which the tables cannot hold.
        if plane.grid().blocks().len() > 1
            || count * nodes > (ENTRIES_PER_PIXEL * pixels).min(MAX_ENTRIES)
            || nodes > NODES_PER_PIXEL * pixels
        {
            return None;
        }
        // C is held twice while it is sorted, and G is built in double precision.
        let cross_bytes = 4 * size_of::<f32>() * (count * nodes).min(2 * TOUCHED * pixels);
        let gram_bytes = 2 * NEIGHBOURS * size_of::<f64>() * nodes;
        ensure_memory("X", cross_bytes + size_of::<u32>() * pixels + gram_bytes).ok()?;
        let mut axis_gram = vec![[0.0; 4]; count];
        if !metric.matched {
            let point = |site| (position(site), metric.weight(site) * model.weight(site).powi(2));
            add_products((0..pixels).map(point), &mut axis_gram);
        }
        let cross_weight = |site| {
            model.weight(site) * if metric.matched { 1.0 } else { metric.weight(site) * edge[site] }
        };
        // The matched statistic smooths the fit in from where the weight is zero too.
        let least = if metric.matched { f64::MIN_POSITIVE.sqrt() } else { 0.0 };
        let gram =
            gram_table(plane, |site| (metric.weight(site) + least) * edge[site] * edge[site]);
        let threads = threads.for_work((TOUCHED * pixels) as f64);
        Some(Self {
            cross: cross_table(plane, &gram.starts, position, count, cross_weight, threads),
            taps: array_of(|k| plane.taps()[k] as f32),
            reached: reached(&gram.starts, plane),
            margin: ((RADIUS + 1) * plane.line()).next_multiple_of(LANES),
            plane: plane.clone(),
            model: model.clone(),
            matched: metric.matched,
            gram,
            axis_gram,
        })
    }

    /// Calls `visit` with the first node of a tile, and a part of C'r there.
    #[inline(always)]
    fn spread_model(&self, rho: &[f32], mut visit: impl FnMut(usize, [f32; LANES])) {
        let low = rho.iter().position(|&r| r != 0.0).unwrap_or(0);
        let high = rho.iter().rposition(|&r| r != 0.0).map_or(0, |last| last + 1);
        for run in self.cross.iter().take_while(|run| run.first < high) {
            let (from, to) = (low.max(run.first), high.min(run.first + run.entries.len()));
            if from >= to {
                continue;
            }
            let (entries, rho) = (&run.entries[from - run.first..to - run.first], &rho[from..to]);
            // Two sums, so that each addition does not wait for the last.
            let (mut even, mut odd) = ([0.0; LANES], [0.0; LANES]);
            for (entries, r) in entries.chunks_exact(2).zip(rho.chunks_exact(2)) {
                add_product(&mut even, &[r[0]; LANES], &entries[0].0);
                add_product(&mut odd, &[r[1]; LANES], &entries[1].0);
            }
            if rho.len() % 2 == 1 {
                add_product(&mut even, &[rho[rho.len() - 1]; LANES], &entries[rho.len() - 1].0);
            }
            visit(self.gram.starts[run.tile], array_of(|i| even[i] + odd[i]));
        }
    }

    #[inline(always)]
    fn subtract_model(&self, rho: &[f32], nodes: &mut [f32]) {
        self.spread_model(
            rho,
            #[inline(always)]
            |start, model| {
                nodes[start..start + LANES].iter_mut().zip(model).for_each(|(node, v)| *node -= v)
            },
        );
    }

    /// The lattice's filter along one axis, for one tile.
    #[inline(always)]
    fn filter(&self, start: usize, stride: usize, from: &[f32], to: &mut [f32]) {
        let (start, mut sum) = (start + self.margin, [0.0; LANES]);
        let window = &from[start - RADIUS * stride..][..2 * RADIUS * stride + LANES];
        add_product(&mut sum, &[self.taps[RADIUS]; LANES], lanes(window, RADIUS * stride));
        for k in 0..RADIUS {
            let (a, b) = (lanes(window, k * stride), lanes(window, (2 * RADIUS - k) * stride));
            add_product(&mut sum, &[self.taps[k]; LANES], &array_of(|i| a[i] + b[i]));
        }
        to[start..start + LANES].copy_from_slice(&sum);
    }

    /// Filters along the lines and then across them, only where G will read the result.
    #[inline(always)]
    fn blur(&self, nodes: &mut [f32], spare: &mut [f32]) {
        for &start in &self.reached {
            self.filter(start, 1, nodes, spare);
        }
        for &start in &self.gram.starts {
            self.filter(start, self.plane.line(), spare, nodes);
        }
    }

    #[inline(always)]
    fn spatial_square(&self, nodes: &[f32]) -> f64 {
        let mut total = [0.0; LANES];
        for (entries, &start) in self.gram.entries.iter().zip(&self.gram.starts) {
            let (mut sum, own) = ([0.0; LANES], &nodes[start..start + OVERLAP + LANES]);
            for (shift, entry) in entries[..=OVERLAP].iter().enumerate() {
                add_product(&mut sum, &entry.0, lanes(own, shift));
            }
            for (across, entries) in entries[OVERLAP + 1..].chunks_exact(SPAN).enumerate() {
                let first = start + (across + 1) * self.plane.line() - OVERLAP;
                let (mut part, window) = ([0.0; LANES], &nodes[first..][..SPAN - 1 + LANES]);
                for (shift, entry) in entries.iter().enumerate() {
                    add_product(&mut part, &entry.0, lanes(window, shift));
                }
                sum = array_of(|i| sum[i] + part[i]);
            }
            for i in 0..LANES {
                total[i] += f64::from(sum[i] * own[i]);
            }
        }
        total.iter().sum()
    }

    #[inline(always)]
    fn cross_term(&self, rho: &[f32], nodes: &[f32]) -> f64 {
        let mut total = [0.0; LANES];
        self.spread_model(
            rho,
            #[inline(always)]
            |start, model| {
                let own = lanes(nodes, start);
                for i in 0..LANES {
                    total[i] += f64::from(model[i] * own[i]);
                }
            },
        );
        total.iter().sum()
    }

    fn model_square(&self, rho: &[f64]) -> f64 {
        let term = |(k, a): (usize, &[f64; 4])| {
            let later: f64 = a.iter().zip(&rho[k..]).map(|(a, r)| a * r).sum();
            rho[k] * (2.0 * later - a[0] * rho[k])
        };
        self.axis_gram.iter().enumerate().filter(|(k, _)| rho[*k] != 0.0).map(term).sum()
    }
}

impl Statistic<Events> for Tabulated {
    fn evaluator(&self) -> Evaluator<'_, Events> {
        let (mut field, mut surface) = (Field::default(), Surface::default());
        let mut nodes = vec![0.0; self.plane.nodes() + 2 * self.margin];
        let (mut spare, mut single) = (nodes.clone(), Vec::new());
        Box::new(move |events, out| {
            self.model.sum(unweighted(&events.sites), &mut field);
            let (rho, margin) = (field.nodes(), self.margin);
            single.clear();
            single.extend(rho.iter().map(|&r| flushed(r)));
            self.plane.clear(&mut surface);
            self.plane.add_events(&events.x, &events.y, 1.0, &mut surface);
            let total = vectorised(
                #[inline(always)]
                || {
                    nodes[margin..]
                        .iter_mut()
                        .zip(&surface.nodes)
                        .for_each(|(node, &v)| *node = flushed(v));
                    if self.matched {
                        self.subtract_model(&single, &mut nodes[margin..]);
                    }
                    self.blur(&mut nodes, &mut spare);
                    let square = self.spatial_square(&nodes[margin..]);
                    if self.matched {
                        return square;
                    }
                    square - 2.0 * self.cross_term(&single, &nodes[margin..])
                        + self.model_square(rho)
                },
            );
            out[0] = total.max(0.0) * Events::share(events.len()).powi(2);
        })
    }
}

#[inline(always)]
fn lanes(values: &[f32], start: usize) -> &[f32; LANES] {
    values[start..start + LANES].try_into().expect("whole lanes")
}

#[inline(always)]
fn add_product(sum: &mut [f32; LANES], a: &[f32; LANES], b: &[f32; LANES]) {
    *sum = array_of(|i| sum[i] + a[i] * b[i]);
}

/// The tiles that the filter reads, across the lines, to make those at `starts`.
fn reached(starts: &[usize], plane: &Plane) -> Vec<usize> {
    let mut read = vec![false; plane.nodes() / LANES];
    for node in starts.iter().flat_map(|&start| [start, start + LANES - 1]) {
        for k in 0..=2 * RADIUS {
            let tile =
                (node + k * plane.line()).checked_sub(RADIUS * plane.line()).map(|n| n / LANES);
            tile.and_then(|tile| read.get_mut(tile)).into_iter().for_each(|read| *read = true);
        }
    }
    (0..plane.nodes()).step_by(LANES).filter(|start| read[start / LANES]).collect()
}
