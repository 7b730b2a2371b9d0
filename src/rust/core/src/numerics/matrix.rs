//! The kernel between every two near rows, stored.
//!
//! With three or more covariates a row has only some hundreds of neighbours, and they are the
//! same in every replicate. A sum then adds up one stored column for each event, at a cost that
//! does not depend on the number of covariates.

use super::tree::{padded, Bounds, Point, MAX_DIM};
use crate::error::ensure_memory;
use crate::runtime::simd::{array_of, exp, lanes_mut, vectorised};
use crate::runtime::threads::Threads;
use std::f64::consts::TAU;

/// Rows that are stored together, and tiles of them that are searched together.
const WIDTH: usize = 8;
const GROUP: usize = 32;
/// The kernel's peak as an integer. Sixteen bits halve the traffic from memory, and are right
/// to 1e-5 of the peak.
const PEAK: f64 = u16::MAX as f64;
/// The squared distance within which a tile is stored. The kernel is 5e-5 of its peak there.
const CUTOFF: f64 = 20.0;
/// At 20 bytes each.
const MAX_ENTRIES: f64 = 1.2e7;
/// Columns that are counted, to foresee the size of the whole.
const SAMPLED: usize = 64;

#[derive(Debug, Clone)]
struct Entry {
    tile: u32,
    values: [u16; WIDTH],
}

fn near(a: &Bounds, b: &Bounds) -> bool {
    let gap = |(a, b): (&(f64, f64), &(f64, f64))| (a.0 - b.1).max(b.0 - a.1).max(0.0).powi(2);
    a.0.iter().zip(&b.0).map(gap).sum::<f64>() < CUTOFF
}

/// Points in the order of a k-d tree, so that neighbours share tiles.
pub struct Layout {
    dim: usize,
    points: Vec<(Point, u32)>,
    /// Each tile's coordinates, axis by axis.
    lanes: Vec<[[f64; WIDTH]; MAX_DIM]>,
    tiles: Vec<Bounds>,
    groups: Vec<Bounds>,
    /// The mean number of entries in a column.
    pub entries: f64,
}

impl Layout {
    /// For points in standard deviations; `None` if their matrix would be too large.
    pub fn new(dim: usize, coordinates: &[f64]) -> Option<Self> {
        // No table of more points has few enough neighbours.
        let count = Some(coordinates.len() / dim).filter(|&n| 20.0 * (n as f64) < MAX_ENTRIES)?;
        let mut points: Vec<_> = coordinates.chunks_exact(dim).map(padded).zip(0..).collect();
        arrange(&mut points);
        let lanes = |tile: &[(Point, u32)]| array_of(|a| array_of(|i| tile[i % tile.len()].0[a]));
        let mut layout = Self {
            dim,
            lanes: points.chunks(WIDTH).map(lanes).collect(),
            tiles: points.chunks(WIDTH).map(Bounds::of).collect(),
            groups: points.chunks(WIDTH * GROUP).map(Bounds::of).collect(),
            points,
            entries: 0.0,
        };
        let mut entries = Vec::new();
        for place in (0..SAMPLED).map(|k| (2 * k + 1) * count / (2 * SAMPLED)) {
            layout.column(place, &layout.around(place / WIDTH), &mut entries);
        }
        layout.entries = entries.len() as f64 / SAMPLED as f64;
        let total = layout.entries * count as f64;
        let fits = ensure_memory("bw", 2 * size_of::<Entry>() * total as usize).is_ok();
        (total < MAX_ENTRIES && fits).then_some(layout)
    }

    /// The tiles that may hold a neighbour of some point of this one.
    fn around(&self, tile: usize) -> Vec<usize> {
        let own = &self.tiles[tile];
        let groups = (0..self.groups.len()).filter(|&group| near(&self.groups[group], own));
        let members = groups.flat_map(|g| g * GROUP..((g + 1) * GROUP).min(self.tiles.len()));
        members.filter(|&other| near(&self.tiles[other], own)).collect()
    }

    fn column(&self, place: usize, around: &[usize], entries: &mut Vec<Entry>) {
        let point = &self.points[place].0[..self.dim];
        vectorised(
            #[inline(always)]
            || {
                for &tile in around {
                    let mut squares = [0.0; WIDTH];
                    for (along, centre) in self.lanes[tile].iter().zip(point) {
                        squares = array_of(|i| squares[i] + (along[i] - centre).powi(2));
                    }
                    if squares.iter().fold(false, |near, &square| near | (square < CUTOFF)) {
                        squares.iter_mut().for_each(|s| *s = PEAK * exp(-0.5 * *s) + 0.5);
                        entries.push(Entry {
                            tile: tile as u32,
                            values: array_of(|i| squares[i] as u16),
                        });
                    }
                }
            },
        );
    }
}

/// Halves the points along their widest axis, again and again, at whole tiles.
fn arrange(points: &mut [(Point, u32)]) {
    if points.len() > WIDTH {
        let unit = if points.len() > WIDTH * GROUP { WIDTH * GROUP } else { WIDTH };
        Bounds::of(points).halve(points, unit).into_iter().for_each(arrange);
    }
}

/// The columns of one tile's points, and where each starts.
#[derive(Debug, Clone, Default)]
struct Columns {
    starts: [u32; WIDTH + 1],
    entries: Vec<Entry>,
}

#[derive(Debug)]
pub struct KernelMatrix {
    /// Each point's place in the layout.
    places: Vec<u32>,
    columns: Vec<Columns>,
    /// The standard normal density that a stored one stands for.
    unit: f64,
}

impl KernelMatrix {
    pub fn new(layout: &Layout, threads: Threads) -> Self {
        let count = layout.points.len();
        let mut columns = vec![Columns::default(); layout.tiles.len()];
        threads.for_work(20.0 * layout.entries * count as f64).for_chunks(&mut columns, 1, || {
            let mut entries = Vec::new();
            move |tile: usize, own: &mut [Columns]| {
                let around = layout.around(tile);
                entries.clear();
                for (slot, place) in (tile * WIDTH..count).take(WIDTH).enumerate() {
                    layout.column(place, &around, &mut entries);
                    own[0].starts[slot + 1] = entries.len() as u32;
                }
                own[0].entries.clone_from(&entries);
            }
        });
        let mut places = vec![0; count];
        layout.points.iter().zip(0..).for_each(|(point, place)| places[point.1 as usize] = place);
        Self { places, columns, unit: TAU.powf(-0.5 * layout.dim as f64) / PEAK }
    }

    /// Overwrites `sums` with the sum over weighted points, in the layout's order.
    pub fn sum(&self, sources: impl Iterator<Item = (usize, f64)>, sums: &mut Vec<f64>) {
        sums.clear();
        sums.resize(self.columns.len() * WIDTH, 0.0);
        // In this order the columns stream from memory, and the sums stay in the cache.
        let mut sources: Vec<_> = sources.map(|(point, w)| (self.places[point], w)).collect();
        sources.sort_unstable_by_key(|source| source.0);
        vectorised(
            #[inline(always)]
            || {
                for same in sources.chunk_by(|a, b| a.0 == b.0) {
                    let weight = self.unit * same.iter().map(|source| source.1).sum::<f64>();
                    let place = same[0].0 as usize;
                    let (Columns { starts, entries }, slot) =
                        (&self.columns[place / WIDTH], place % WIDTH);
                    for entry in &entries[starts[slot] as usize..starts[slot + 1] as usize] {
                        let sum: &mut [f64; WIDTH] = lanes_mut(sums, entry.tile as usize * WIDTH);
                        *sum =
                            array_of(|i| sum[i] + weight * f64::from(i32::from(entry.values[i])));
                    }
                }
            },
        );
    }

    pub fn read(&self, sums: &[f64], targets: impl Iterator<Item = usize>, out: &mut [f64]) {
        for (value, point) in out.iter_mut().zip(targets) {
            *value = sums[self.places[point] as usize];
        }
    }
}
