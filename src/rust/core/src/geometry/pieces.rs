//! The pieces into which layers of polygons cut the pixels.
//!
//! Each column of pixels is cut into slabs at the polygons' vertices. Within a slab every edge is
//! straight, so a vertical line through its middle gives each polygon's area exactly.

use crate::runtime::interrupt::checked;
use std::collections::{BTreeSet, HashMap};

/// A column has at least this many slabs, and the grid so many. They share out a polygon's area
/// among the pixels, and among the polygons of other layers.
const SLABS: usize = 16;
const ALL_SLABS: usize = 4096;
/// A column with more vertices than this has so many equal slabs.
const MOST_SLABS: usize = 256;
/// A smaller part of a pixel is an error of rounding.
const SLIVER: f64 = 1e-6;

/// The vertices of each of its rings, in pixel units. The even-odd rule says what is inside.
pub type Polygon = Vec<Vec<[f64; 2]>>;

#[derive(Clone, Copy)]
struct Edge {
    ends: [[f64; 2]; 2],
    polygon: usize,
}

/// In each layer, the class of a point is the number of the first polygon that holds it, or else
/// the number of polygons.
pub struct Outlines {
    shape: [usize; 2],
    /// The edges that cross each column, from left to right.
    columns: Vec<Vec<Edge>>,
    /// The number of each layer's first polygon among all of them, and then their count.
    starts: Vec<usize>,
}

/// In the order of their pixels. Pieces of one `kind` have the same class in every layer.
#[derive(Default)]
pub struct Pieces {
    pub pixels: Vec<usize>,
    pub kinds: Vec<u32>,
    pub areas: Vec<f64>,
    /// For each kind, its class in each layer.
    pub classes: Vec<Vec<u32>>,
}

impl Outlines {
    pub fn new(shape: [usize; 2], layers: &[Vec<Polygon>]) -> Self {
        let (mut columns, mut starts) = (vec![Vec::new(); shape[0]], vec![0]);
        layers.iter().for_each(|layer| starts.push(starts[starts.len() - 1] + layer.len()));
        for (polygon, rings) in layers.iter().flatten().enumerate() {
            let sides = rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
            for (&a, &b) in checked(sides, 1 << 12) {
                let ends = if a[0] < b[0] { [a, b] } else { [b, a] };
                if ends[0][0] < ends[1][0] && ends[1][0] > 0.0 {
                    let crossed = columns.iter_mut().take(ends[1][0] as usize + 1);
                    crossed.skip(ends[0][0] as usize).for_each(|c| c.push(Edge { ends, polygon }));
                }
            }
        }
        Self { shape, columns, starts }
    }

    /// Visits the spans of a vertical line from the bottom, with the classes there, until `visit`
    /// returns false.
    fn scan(&self, x: f64, mut visit: impl FnMut([f64; 2], &[u32]) -> bool) {
        let crossing = |&Edge { ends: [a, b], polygon }: &Edge| {
            let height = || a[1] + (x - a[0]) / (b[0] - a[0]) * (b[1] - a[1]);
            (a[0] <= x && x < b[0]).then(|| (height(), polygon))
        };
        let mut crossings: Vec<_> = self.columns[x as usize].iter().filter_map(crossing).collect();
        crossings.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut classes: Vec<u32> = self.starts.windows(2).map(|s| (s[1] - s[0]) as u32).collect();
        let (mut inside, mut bottom) = (BTreeSet::new(), f64::NEG_INFINITY);
        for (top, polygon) in crossings {
            if !visit([bottom, top], &classes) {
                return;
            }
            if !inside.remove(&polygon) {
                inside.insert(polygon);
            }
            let layer = self.starts.partition_point(|&start| start <= polygon) - 1;
            let (start, end) = (self.starts[layer], self.starts[layer + 1]);
            classes[layer] = (inside.range(start..end).next().unwrap_or(&end) - start) as u32;
            bottom = top;
        }
        visit([bottom, f64::INFINITY], &classes);
    }

    /// The class of a point in each layer. One beside the grid counts as on its edge.
    pub fn classes_at(&self, [x, y]: [f64; 2]) -> Vec<u32> {
        let mut found = Vec::new();
        self.scan(x.clamp(1e-9, self.shape[0] as f64 - 1e-9), |[_, top], classes| {
            if y < top {
                found = classes.to_vec();
            }
            y >= top
        });
        found
    }

    /// The sides of a column's slabs.
    fn slabs(&self, column: usize) -> Vec<f64> {
        let left = column as f64;
        let vertices = self.columns[column].iter().flat_map(|edge| edge.ends.map(|end| end[0]));
        let mut sides: Vec<f64> = vertices.filter(|&x| x > left && x < left + 1.0).collect();
        // Each vertex ends two edges.
        let mut count = (ALL_SLABS / self.shape[0]).clamp(SLABS, MOST_SLABS);
        if sides.len() > 2 * MOST_SLABS {
            (count, sides) = (MOST_SLABS, Vec::new());
        }
        sides.extend((0..=count).map(|k| left + k as f64 / count as f64));
        sides.sort_unstable_by(f64::total_cmp);
        sides.dedup_by(|next, last| *next - *last < 1e-9);
        sides
    }

    pub fn pieces(&self) -> Pieces {
        let (mut pieces, mut kinds, rows) = (Pieces::default(), HashMap::new(), self.shape[1]);
        for column in checked(0..self.shape[0], 1) {
            // By how much a kind's area in a pixel differs from that in the pixel below.
            let mut changes: Vec<(u32, usize, f64)> = Vec::new();
            for slab in self.slabs(column).windows(2) {
                self.scan((slab[0] + slab[1]) / 2.0, |span, classes| {
                    let [bottom, top] = span.map(|y| y.clamp(0.0, rows as f64));
                    if top > bottom {
                        let kind = kinds.get(classes).copied().unwrap_or_else(|| {
                            pieces.classes.push(classes.to_vec());
                            let next = kinds.len() as u32;
                            *kinds.entry(classes.to_vec()).or_insert(next)
                        });
                        for (y, width) in [(bottom, slab[1] - slab[0]), (top, slab[0] - slab[1])] {
                            changes.push((kind, y as usize, width * (1.0 - y.fract())));
                            changes.push((kind, y as usize + 1, width * y.fract()));
                        }
                    }
                    true
                });
            }
            pieces.add_column(column * rows, changes);
        }
        pieces
    }
}

impl Pieces {
    fn add_column(&mut self, first: usize, mut changes: Vec<(u32, usize, f64)>) {
        changes.sort_by_key(|&(kind, row, _)| (kind, row));
        let mut found = Vec::new();
        for own in changes.chunk_by(|a, b| a.0 == b.0) {
            let mut area = 0.0;
            for pair in own.windows(2) {
                area += pair[0].2;
                if area > SLIVER {
                    found.extend((pair[0].1..pair[1].1).map(|row| (row, own[0].0, area)));
                }
            }
        }
        found.sort_unstable_by_key(|&(row, kind, _)| (row, kind));
        for (row, kind, area) in found {
            self.pixels.push(first + row);
            self.kinds.push(kind);
            self.areas.push(area);
        }
    }
}
