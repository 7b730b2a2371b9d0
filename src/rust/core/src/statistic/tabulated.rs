//! [`Distance`](super::distance::Distance) for one covariate, at a cost that
//! does not grow with the raster.
//!
//! Both estimates are splines: the spatial one has coefficients c on the plane,
//! rho has coefficients r on the covariate's axis. The sum over pixels of their
//! squared difference is then c'Gc - 2 r'Cc + r'Ar, and the pixels enter only
//! the tables G, C and A. The result is the pixel sum itself, up to rounding.
//! Tables are stored in single precision, to stay in the cache, and summed in
//! double, because the three terms nearly cancel.

use super::distance::Metric;
use super::{Evaluator, Statistic};
use crate::error::ensure_memory;
use crate::estimate::covariate::{CovariateEstimator, Method};
use crate::estimate::spatial::SpatialEstimator;
use crate::geometry::events::Events;
use crate::numerics::lattice::spline;
use crate::numerics::plane::Surface;
use crate::numerics::smoother::Field;
use crate::runtime::simd::{add_scaled, block, block_mut, vectorised, LANES};
use crate::runtime::{sort::group_by, threads::Threads};
use std::sync::Arc;

/// A cubic spline overlaps those of this many nodes on either side.
const OVERLAP: usize = 3;
/// The side of the square of nodes that one node overlaps.
const SPAN: usize = 2 * OVERLAP + 1;
/// By symmetry G needs only the node itself and the later half of that square.
const NEIGHBOURS: usize = (SPAN * SPAN).div_ceil(2);
/// C is mostly zeros, so at this size per pixel it is still quicker than a sum over pixels.
const ENTRIES_PER_PIXEL: usize = 1000;
/// Building C visits every entry; this many take about a second.
const MAX_ENTRIES: usize = 200_000_000;
/// Beyond this, G costs more than the pixels that it replaces.
const NODES_PER_PIXEL: usize = 2;
/// A pixel touches four nodes of the axis and sixteen of the plane.
const TOUCHED: usize = 64;
/// Entries below this would be subnormal in products, which is slow on some processors.
const NEGLIGIBLE: f64 = 1e-30;
/// Sites gathered at a time: their points stay in the first-level cache.
const GATHERED: usize = 512;

/// Table entries for `LANES` consecutive nodes. Blocks of zeros are left out.
struct Block<T> {
    start: usize,
    values: T,
}

type Row = Vec<Block<[f32; LANES]>>;

pub struct Tabulated {
    spatial: Arc<SpatialEstimator>,
    model: Arc<CovariateEstimator>,
    matched: bool,
    /// G, and how far each neighbour lies from its node.
    gram: Vec<Block<[[f32; LANES]; NEIGHBOURS]>>,
    offsets: [usize; NEIGHBOURS],
    /// C, by node of the covariate's axis. For the matched statistic it instead
    /// spreads rho onto the plane.
    cross: Vec<Row>,
    /// A: each node's products with itself and the next three.
    axis_gram: Vec<[f64; 4]>,
}

impl Tabulated {
    /// `None` where there are no such tables, or they would cost more than the pixels.
    pub fn new(
        spatial: &Arc<SpatialEstimator>,
        model: &Arc<CovariateEstimator>,
        metric: &Metric,
        threads: Threads,
    ) -> Option<Self> {
        let (count, positions) =
            model.smoother().axis().filter(|_| model.method() == Method::Reweight)?;
        let (pixels, nodes) = (positions.len(), spatial.plane().nodes());
        // Blocks have totals of their own, which the tables cannot hold.
        if spatial.plane().grid().blocks().len() > 1
            || count * nodes > (ENTRIES_PER_PIXEL * pixels).min(MAX_ENTRIES)
            || nodes > NODES_PER_PIXEL * pixels
        {
            return None;
        }
        // Stored blocks of C are at least half full, and G is built in double precision.
        let stored = (count * nodes).min(2 * TOUCHED * pixels);
        let cross_bytes = stored * size_of::<Block<[f32; LANES]>>().div_ceil(LANES);
        let gram_bytes = 2 * NEIGHBOURS * size_of::<f64>() * nodes;
        ensure_memory("X", cross_bytes + size_of::<u32>() * pixels + gram_bytes).ok()?;
        let line = spatial.plane().line();
        let offsets =
            std::array::from_fn(|k| (k + OVERLAP) / SPAN * line + (k + OVERLAP) % SPAN - OVERLAP);
        let edge = spatial.edge_correction();
        let mut axis_gram = vec![[0.0; 4]; count];
        if !metric.matched {
            add_products(
                positions
                    .iter()
                    .enumerate()
                    .map(|(site, &z)| (z, metric.weight(site) * model.weight(site).powi(2))),
                &mut axis_gram,
            );
        }
        let cross_weight = |site| {
            model.weight(site) * if metric.matched { 1.0 } else { metric.weight(site) * edge[site] }
        };
        Some(Self {
            gram: gram_table(spatial, |site| metric.weight(site) * edge[site] * edge[site]),
            cross: cross_table(
                spatial,
                positions,
                count,
                cross_weight,
                threads.for_work((TOUCHED * pixels) as f64),
            ),
            spatial: spatial.clone(),
            model: model.clone(),
            matched: metric.matched,
            offsets,
            axis_gram,
        })
    }

    /// The rows of C where rho is not zero, with rho's coefficient.
    #[inline(always)]
    fn active_rows<'a>(&'a self, rho: &'a [f64]) -> impl Iterator<Item = (&'a Row, f64)> {
        self.cross.iter().zip(rho.iter().copied()).filter(|(_, r)| *r != 0.0)
    }

    #[inline(always)]
    fn subtract_model(&self, rho: &[f64], nodes: &mut [f64]) {
        for (row, r) in self.active_rows(rho) {
            for entry in row {
                add_scaled(block_mut(nodes, entry.start), -r, &widen(&entry.values));
            }
        }
    }

    #[inline(always)]
    fn spatial_square(&self, nodes: &[f64]) -> f64 {
        let mut total = [0.0; LANES];
        for entry in &self.gram {
            let mut sum = [0.0; LANES];
            for (values, offset) in entry.values.iter().zip(&self.offsets) {
                add_product(&mut sum, &widen(values), block(nodes, entry.start + offset));
            }
            add_product(&mut total, &sum, block(nodes, entry.start));
        }
        total.iter().sum()
    }

    #[inline(always)]
    fn cross_term(&self, rho: &[f64], nodes: &[f64]) -> f64 {
        let mut total = [0.0; LANES];
        for (row, r) in self.active_rows(rho) {
            let mut sum = [0.0; LANES];
            for entry in row {
                add_product(&mut sum, &widen(&entry.values), block(nodes, entry.start));
            }
            add_scaled(&mut total, r, &sum);
        }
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
        let (mut field, mut surface, plane) =
            (Field::default(), Surface::default(), self.spatial.plane());
        Box::new(move |events, out| {
            let share = Events::share(events.len());
            self.model.sum(events.sites.iter().map(|&site| (site as usize, share)), &mut field);
            let rho = field.nodes();
            plane.clear(&mut surface);
            plane.add_events(&events.x, &events.y, share, &mut surface);
            if self.matched {
                vectorised(
                    #[inline(always)]
                    || self.subtract_model(rho, &mut surface.nodes),
                );
            }
            plane.blur(&mut surface);
            let total = vectorised(
                #[inline(always)]
                || {
                    let square = self.spatial_square(&surface.nodes);
                    if self.matched {
                        return square;
                    }
                    square - 2.0 * self.cross_term(rho, &surface.nodes) + self.model_square(rho)
                },
            );
            out[0] = total.max(0.0);
        })
    }
}

#[inline(always)]
fn widen(values: &[f32; LANES]) -> [f64; LANES] {
    std::array::from_fn(|i| f64::from(values[i]))
}

fn narrow(values: &[f64]) -> [f32; LANES] {
    std::array::from_fn(|i| if values[i] > NEGLIGIBLE { values[i] as f32 } else { 0.0 })
}

#[inline(always)]
fn add_product(sum: &mut [f64; LANES], a: &[f64; LANES], b: &[f64; LANES]) {
    *sum = std::array::from_fn(|i| sum[i] + a[i] * b[i]);
}

/// Adds, for weighted points on a line, the product of each node's spline with
/// its own and with those of the next three nodes.
fn add_products(points: impl Iterator<Item = (f64, f64)>, bands: &mut [[f64; 4]]) {
    for (position, weight) in points {
        let (node, [a, b, c, d]) = spline(position);
        let later = [[a, b, c, d], [b, c, d, 0.0], [c, d, 0.0, 0.0], [d, 0.0, 0.0, 0.0]];
        for (band, later) in bands[node..node + 4].iter_mut().zip(&later) {
            add_scaled(band, weight * later[0], later);
        }
    }
}

fn gram_table(
    spatial: &SpatialEstimator,
    weight: impl Fn(usize) -> f64,
) -> Vec<Block<[[f32; LANES]; NEIGHBOURS]>> {
    let (plane, grid) = (spatial.plane(), spatial.plane().grid());
    let (line, nodes) = (plane.line(), plane.nodes());
    let mut table = vec![vec![0.0; nodes]; NEIGHBOURS];
    let mut bands = vec![[0.0; 4]; line];
    let mut along = vec![0.0; line];
    for column in 0..grid.shape()[0] {
        bands.fill([0.0; 4]);
        add_products(
            grid.column(column).map(|site| (plane.locate(grid.centre(site))[1], weight(site))),
            &mut bands,
        );
        let (first, factors) = plane.column_spline(column);
        // The neighbour lies `across` lines later and `shift - OVERLAP` nodes up its line.
        for shift in 0..SPAN {
            for (node, value) in along.iter_mut().enumerate() {
                let lower = node.checked_sub(OVERLAP.saturating_sub(shift));
                *value = lower.map_or(0.0, |lower| bands[lower][shift.abs_diff(OVERLAP)]);
            }
            for across in usize::from(shift < OVERLAP)..=OVERLAP {
                let neighbour = SPAN * across + shift - OVERLAP;
                let both_ways = if neighbour == 0 { 1.0 } else { 2.0 };
                for k in 0..=OVERLAP - across {
                    let factor = both_ways * factors[k] * factors[k + across];
                    let entries = &mut table[neighbour][(first + k) * line..];
                    entries
                        .iter_mut()
                        .zip(&along)
                        .for_each(|(entry, value)| *entry += factor * value);
                }
            }
        }
    }
    let used = (0..nodes)
        .step_by(LANES)
        .filter(|&start| table[0][start..start + LANES].iter().any(|&v| v != 0.0));
    used.map(|start| Block { start, values: std::array::from_fn(|k| narrow(&table[k][start..])) })
        .collect()
}

fn cross_table(
    spatial: &SpatialEstimator,
    positions: &[f64],
    count: usize,
    weight: impl Fn(usize) -> f64 + Sync,
    threads: Threads,
) -> Vec<Row> {
    let (plane, grid) = (spatial.plane(), spatial.plane().grid());
    let (starts, order) = group_by(count, positions.len(), |site| spline(positions[site]).0);
    let mut rows: Vec<Row> = (0..count).map(|_| Vec::new()).collect();
    threads.for_chunks(&mut rows, 1, || {
        let (mut surface, starts, order, weight) = (Surface::default(), &starts, &order, &weight);
        let mut points = Vec::new();
        move |node: usize, row: &mut [Row]| {
            let sites = &order[starts[node.saturating_sub(OVERLAP)]..starts[node + 1]];
            plane.clear(&mut surface);
            // Gathering first lets the cache misses overlap.
            for sites in sites.chunks(GATHERED) {
                points.clear();
                points.extend(sites.iter().map(|&site| {
                    let site = site as usize;
                    let (first, weights) = spline(positions[site]);
                    (grid.centre(site), weights[node - first] * weight(site))
                }));
                plane.add_points(points.iter().copied(), &mut surface);
            }
            let blocks = surface.nodes[..plane.nodes()].chunks_exact(LANES).enumerate();
            let used = blocks
                .filter(|(_, values)| values.iter().fold(0, |bits, v| bits | v.to_bits()) != 0);
            row[0] = used
                .map(|(k, values)| Block { start: k * LANES, values: narrow(values) })
                .collect();
        }
    });
    rows
}
