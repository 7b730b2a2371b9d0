//! [`Distance`](super::distance::Distance) for one covariate, at a cost that
//! does not grow with the raster.
//!
//! Both estimates are splines: the spatial one has coefficients c on the plane,
//! rho has coefficients r on the covariate's axis. The sum over pixels of their
//! squared difference is then c'Gc - 2 r'Cc + r'Ar, and the pixels enter only
//! the tables G, C and A. The result is the pixel sum itself, up to rounding.
//! Only short sums are in single precision, because the three terms nearly cancel. The tables
//! overflow the cache, so a batch of patterns shares each pass over them, a pattern to each lane
//! of the vectors.

use super::distance::Metric;
use super::tables::{
    add_products, cross_table, gram_table, Gram, Run, Tile, NEIGHBOURS, OVERLAP, SPAN, TILE,
};
use crate::driver::statistic::{one_by_one, Batch, Evaluator, Statistic};
use crate::error::ensure_memory;
use crate::geometry::events::Events;
use crate::kernel::estimate::covariate::{unweighted, CovariateEstimator};
use crate::kernel::estimate::spatial::SpatialEstimator;
use crate::numerics::plane::{Plane, Surface, RADIUS};
use crate::numerics::smoother::Field;
use crate::runtime::lanes::{flushed, Lanes};
use crate::runtime::simd::{array_of, vectorised, LANES};
use crate::runtime::{interrupt::before_pass, threads::Threads};
use std::hint::black_box;
use std::ops::Range;
use std::sync::Arc;

/// C is mostly zeros, so at this size per pixel it is still quicker than a sum over pixels.
const ENTRIES_PER_PIXEL: usize = 1000;
/// Building C visits every entry; this many take about a second.
const MAX_ENTRIES: usize = 200_000_000;
/// Beyond this, G costs more than the pixels that it replaces.
const NODES_PER_PIXEL: usize = 2;
/// A pixel touches four nodes of the axis and sixteen of the plane.
const TOUCHED: usize = 64;

/// A value for each node of a tile. Written out like this, they stay in registers. A `black_box`
/// around the finished sums keeps the compiler from narrowing their vectors to suit what follows.
#[inline(always)]
fn each(node: impl Fn(usize) -> Lanes) -> [Lanes; TILE] {
    [node(0), node(1), node(2), node(3)]
}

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
        let (count, axis) = model.smoother().axis().filter(|_| model.suits_lanes())?;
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
        let batch_bytes = 3 * size_of::<Lanes>() * nodes * threads.count();
        ensure_memory("X", cross_bytes + size_of::<u32>() * pixels + gram_bytes + batch_bytes)
            .ok()?;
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
            margin: (RADIUS + 1) * plane.line(),
            plane: plane.clone(),
            model: model.clone(),
            matched: metric.matched,
            gram,
            axis_gram,
        })
    }

    /// Calls `visit` with the first node of a tile, and a part of C'r there. Outside `used`, rho is
    /// zero in every lane.
    #[inline(always)]
    fn spread_model(
        &self,
        rho: &[Lanes],
        used: &Range<usize>,
        mut visit: impl FnMut(usize, &[Lanes; TILE]),
    ) {
        for run in self.cross.iter().take_while(|run| run.first < used.end) {
            let (from, to) =
                (used.start.max(run.first), used.end.min(run.first + run.entries.len()));
            if from >= to {
                continue;
            }
            let mut sums = [Lanes::default(); TILE];
            for (entry, r) in run.entries[from - run.first..].iter().zip(&rho[from..to]) {
                sums = each(
                    #[inline(always)]
                    |j| sums[j].plus(entry.0[j], r),
                );
            }
            visit(self.margin + self.gram.starts[run.tile], &black_box(sums));
        }
    }

    /// The lattice's filter along one axis, for the tiles at `starts`.
    #[inline(always)]
    fn filter(&self, starts: &[usize], stride: usize, from: &[Lanes], to: &mut [Lanes]) {
        before_pass(starts.len());
        for start in starts.iter().map(|start| start + self.margin) {
            let own = tile(from, start);
            let mut sums = each(
                #[inline(always)]
                |j| Lanes::default().plus(self.taps[RADIUS], &own[j]),
            );
            for (k, &tap) in self.taps[..RADIUS].iter().enumerate() {
                let away = (RADIUS - k) * stride;
                let (a, b) = (tile(from, start - away), tile(from, start + away));
                sums = each(
                    #[inline(always)]
                    |j| sums[j].plus(tap, &Lanes(array_of(|i| a[j].0[i] + b[j].0[i]))),
                );
            }
            to[start..start + TILE].copy_from_slice(&sums);
        }
    }

    /// Adds c'Gc to the totals.
    #[inline(always)]
    fn add_square(&self, nodes: &[Lanes], totals: &mut [f64; LANES]) {
        before_pass(self.gram.starts.len());
        for (entries, start) in self.gram.entries.iter().zip(&self.gram.starts) {
            let (start, mut sums) = (start + self.margin, [Lanes::default(); TILE]);
            sums = with_window(sums, &entries[..=OVERLAP], &nodes[start..]);
            for (across, entries) in entries[OVERLAP + 1..].chunks_exact(SPAN).enumerate() {
                let first = start + (across + 1) * self.plane.line() - OVERLAP;
                sums = with_window(sums, entries, &nodes[first..]);
            }
            add_products_to(totals, 1.0, &black_box(sums), tile(nodes, start));
        }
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
        one_by_one(self.batch())
    }

    fn lanes(&self) -> usize {
        LANES
    }

    fn batch<'a>(&'a self) -> Box<dyn Batch<Events> + 'a>
    where
        Events: 'a,
    {
        let nodes = vec![Lanes::default(); self.plane.nodes() + 2 * self.margin];
        Box::new(Patterns {
            tables: self,
            field: Field::default(),
            surface: Surface::default(),
            spread: vec![0.0; LANES * self.plane.nodes()],
            rho: vec![Lanes::default(); self.axis_gram.len()],
            model_squares: [0.0; LANES],
            sizes: [0; LANES],
            spare: nodes.clone(),
            nodes,
        })
    }
}

/// A batch, and the room to work on it.
struct Patterns<'a> {
    tables: &'a Tabulated,
    field: Field,
    surface: Surface,
    /// The events on the plane's nodes, one pattern after another.
    spread: Vec<f32>,
    rho: Vec<Lanes>,
    model_squares: [f64; LANES],
    sizes: [usize; LANES],
    nodes: Vec<Lanes>,
    spare: Vec<Lanes>,
}

impl Batch<Events> for Patterns<'_> {
    fn load(&mut self, lane: usize, events: &Events) {
        let Tabulated { plane, model, matched, .. } = self.tables;
        model.sum(unweighted(&events.sites), &mut self.field);
        let rho = self.field.nodes();
        Lanes::set(&mut self.rho, lane, rho);
        self.model_squares[lane] = if *matched { 0.0 } else { self.tables.model_square(rho) };
        self.sizes[lane] = events.len();
        plane.clear(&mut self.surface);
        plane.add_events(&events.x, &events.y, 1.0, &mut self.surface);
        let own = &mut self.spread[lane * plane.nodes()..][..plane.nodes()];
        vectorised(
            #[inline(always)]
            || own.iter_mut().zip(&self.surface.nodes).for_each(|(node, &v)| *node = flushed(v)),
        );
    }

    fn finish(&mut self, out: &mut [f64]) {
        let Self { tables, spread, rho, nodes, spare, .. } = self;
        let (count, mut totals) = (tables.plane.nodes(), self.model_squares);
        let any = |node: &Lanes| node.0 != [0.0; LANES];
        let used =
            rho.iter().position(any).unwrap_or(0)..rho.iter().rposition(any).map_or(0, |k| k + 1);
        vectorised(
            #[inline(always)]
            || {
                for (k, square) in
                    nodes[tables.margin..][..count].chunks_exact_mut(LANES).enumerate()
                {
                    for (lane, own) in spread.chunks_exact(count).enumerate() {
                        let values = &own[k * LANES..][..LANES];
                        square.iter_mut().zip(values).for_each(|(node, &v)| node.0[lane] = v);
                    }
                }
                if tables.matched {
                    tables.spread_model(
                        rho,
                        &used,
                        #[inline(always)]
                        |start, model| {
                            nodes[start..start + TILE]
                                .iter_mut()
                                .zip(model)
                                .for_each(|(node, v)| *node = node.plus(-1.0, v))
                        },
                    );
                }
                // The filter is applied only where G will read the result.
                tables.filter(&tables.reached, 1, nodes, spare);
                tables.filter(&tables.gram.starts, tables.plane.line(), spare, nodes);
                tables.add_square(nodes, &mut totals);
                if !tables.matched {
                    tables.spread_model(
                        rho,
                        &used,
                        #[inline(always)]
                        |start, model| {
                            add_products_to(&mut totals, -2.0, model, tile(nodes, start))
                        },
                    );
                }
            },
        );
        for ((out, total), &size) in out.iter_mut().zip(totals).zip(&self.sizes) {
            *out = total.max(0.0) * Events::share(size).powi(2);
        }
    }
}

#[inline(always)]
fn tile(nodes: &[Lanes], start: usize) -> &[Lanes; TILE] {
    nodes[start..start + TILE].try_into().expect("a whole tile")
}

/// Adds each entry times the tile that lies as many nodes into the window.
#[inline(always)]
fn with_window(mut sums: [Lanes; TILE], entries: &[Tile], window: &[Lanes]) -> [Lanes; TILE] {
    let window = &window[..entries.len() - 1 + TILE];
    for (shift, entry) in entries.iter().enumerate() {
        sums = each(
            #[inline(always)]
            |j| sums[j].plus(entry.0[j], &window[shift + j]),
        );
    }
    sums
}

#[inline(always)]
fn add_products_to(totals: &mut [f64; LANES], factor: f64, a: &[Lanes; TILE], b: &[Lanes; TILE]) {
    let sum = a.iter().zip(b).fold(Lanes::default(), |sum, (a, b)| sum.plus_product(a, b));
    sum.add_to(factor, totals);
}

/// The tiles that the filter reads, across the lines, to make those at `starts`.
fn reached(starts: &[usize], plane: &Plane) -> Vec<usize> {
    let mut read = vec![false; plane.nodes() / TILE];
    for node in starts.iter().flat_map(|&start| [start, start + TILE - 1]) {
        for k in 0..=2 * RADIUS {
            let tile =
                (node + k * plane.line()).checked_sub(RADIUS * plane.line()).map(|n| n / TILE);
            tile.and_then(|tile| read.get_mut(tile)).into_iter().for_each(|read| *read = true);
        }
    }
    (0..plane.nodes()).step_by(TILE).filter(|start| read[start / TILE]).collect()
}
