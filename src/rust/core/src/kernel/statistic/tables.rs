//! The tables G, C and A of [`Tabulated`](super::tabulated::Tabulated): sums over the pixels of
//! products of splines.

use crate::numerics::lattice::spline;
use crate::numerics::plane::{Plane, Surface};
use crate::runtime::simd::{add_scaled, array_of};
use crate::runtime::{interrupt::checked, lanes::flushed, sort::group_by, threads::Threads};

/// A cubic spline overlaps those of this many nodes on either side.
pub const OVERLAP: usize = 3;
/// The side of the square of nodes that one node overlaps.
pub const SPAN: usize = 2 * OVERLAP + 1;
/// By symmetry G needs only the node itself and the later half of that square.
pub const NEIGHBOURS: usize = (SPAN * SPAN).div_ceil(2);
/// Sites gathered at a time: their points stay in the first-level cache.
const GATHERED: usize = 512;
const SHORT_GAP: usize = 4;

/// The nodes in a tile. With a batch's values at each, their sums fill half the registers.
pub const TILE: usize = 4;

/// Values for consecutive nodes.
#[derive(Clone, Copy, Default)]
pub struct Tile(pub [f32; TILE]);

impl Tile {
    fn of(values: &[f64]) -> Self {
        Self(array_of(|i| flushed(values[i])))
    }
}

/// G, for the tiles of nodes that any pixel touches. Each has its first node in `starts`.
pub struct Gram {
    pub starts: Vec<usize>,
    pub entries: Vec<[Tile; NEIGHBOURS]>,
}

/// The entries of C for one tile of the plane and consecutive nodes of the axis.
pub struct Run {
    /// The tile's number among those of G.
    pub tile: usize,
    pub first: usize,
    pub entries: Vec<Tile>,
}

/// Sorts rows of numbered tiles into runs. Short gaps are filled, since each run has a cost.
fn runs(rows: Vec<Vec<(usize, Tile)>>, tiles: usize) -> Vec<Run> {
    let (mut runs, mut latest) = (Vec::<Run>::new(), vec![usize::MAX; tiles]);
    for (node, row) in rows.into_iter().enumerate() {
        for (tile, entry) in row {
            match runs.get_mut(latest[tile]) {
                Some(run) if node <= run.first + run.entries.len() + SHORT_GAP => {
                    run.entries.resize(node - run.first, Tile::default());
                    run.entries.push(entry);
                }
                _ => {
                    latest[tile] = runs.len();
                    runs.push(Run { tile, first: node, entries: vec![entry] });
                }
            }
        }
    }
    runs.iter_mut().for_each(|run| run.entries.shrink_to_fit());
    runs
}

/// Adds, for weighted points on a line, the product of each node's spline with
/// its own and with those of the next three nodes.
pub fn add_products(points: impl Iterator<Item = (f64, f64)>, bands: &mut [[f64; 4]]) {
    for (position, weight) in points {
        let (node, [a, b, c, d]) = spline(position);
        let later = [[a, b, c, d], [b, c, d, 0.0], [c, d, 0.0, 0.0], [d, 0.0, 0.0, 0.0]];
        for (band, later) in bands[node..node + 4].iter_mut().zip(&later) {
            add_scaled(band, weight * later[0], later);
        }
    }
}

pub fn gram_table(plane: &Plane, weight: impl Fn(usize) -> f64) -> Gram {
    let grid = plane.grid();
    let (line, nodes) = (plane.line(), plane.nodes());
    let mut table = vec![vec![0.0; nodes]; NEIGHBOURS];
    let mut bands = vec![[0.0; 4]; line];
    let mut along = vec![0.0; line];
    for column in checked(0..grid.shape()[0], 256) {
        bands.fill([0.0; 4]);
        add_products(
            plane.column_heights(column).map(|(site, height)| (height, weight(site))),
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
        .step_by(TILE)
        .filter(|&start| table[0][start..start + TILE].iter().any(|&v| v != 0.0));
    let starts: Vec<usize> = used.collect();
    let entries = |&start: &usize| array_of(|k| Tile::of(&table[k][start..]));
    Gram { entries: starts.iter().map(entries).collect(), starts }
}

/// C, for the tiles that begin at `used` and an axis of `count` nodes.
pub fn cross_table(
    plane: &Plane,
    used: &[usize],
    position: impl Fn(usize) -> f64 + Sync,
    count: usize,
    weight: impl Fn(usize) -> f64 + Sync,
    threads: Threads,
) -> Vec<Run> {
    let grid = plane.grid();
    let (starts, order) = group_by(count, grid.len(), |site| spline(position(site)).0);
    let mut rows = vec![Vec::new(); count];
    threads.for_chunks(&mut rows, 1, || {
        let (mut surface, starts, order, weight) = (Surface::default(), &starts, &order, &weight);
        let (mut points, position) = (Vec::new(), &position);
        move |node: usize, row: &mut [Vec<(usize, Tile)>]| {
            let sites = &order[starts[node.saturating_sub(OVERLAP)]..starts[node + 1]];
            plane.clear(&mut surface);
            // Gathering first lets the cache misses overlap.
            for sites in sites.chunks(GATHERED) {
                points.clear();
                points.extend(sites.iter().map(|&site| {
                    let site = site as usize;
                    let (first, weights) = spline(position(site));
                    (grid.centre(site), weights[node - first] * weight(site))
                }));
                plane.add_points(points.iter().copied(), &mut surface);
            }
            for (number, &start) in used.iter().enumerate() {
                let values = &surface.nodes[start..start + TILE];
                if values.iter().fold(0, |bits, v| bits | v.to_bits()) != 0 {
                    row[0].push((number, Tile::of(values)));
                }
            }
        }
    });
    runs(rows, used.len())
}
