//! Close pairs of points in one, two or three dimensions, from a cell grid.

use super::window::Window;
use crate::error::ensure_memory;
use crate::runtime::{simd::vectorised, sort::group_by, threads::Threads};
use crate::{Error, Result};
use std::ops::Range;

/// Pairs handed over at a time: their offsets stay in the first-level cache.
const BATCH: usize = 512;
/// Work is cut into parts of about this many pairs, a millisecond each, for the threads.
const PAIRS_PER_PART: f64 = 2e5;
/// Each part has its own bins, so their number and their total size are bounded.
const MAX_PARTS: usize = 32;
const MAX_BINS: usize = 1 << 23;
/// The most pairs one estimate may examine: some tens of seconds.
const MAX_CANDIDATES: f64 = 2e10;

/// Points measured from the corner of their window; unused axes are zero.
#[derive(Debug, Clone, Default)]
pub struct Cloud {
    pub points: Vec<[f64; 3]>,
    /// A factor for each point; a pair weighs the product. Empty means one.
    pub weights: Vec<f64>,
}

/// Unordered close pairs: their offsets and edge-corrected weights.
pub struct Pairs<'a> {
    pub offsets: [&'a [f64]; 3],
    pub weights: &'a [f64],
}

/// Points sorted by cell, so that three cells in a row are one run.
pub struct CellGrid<'a> {
    window: &'a Window,
    cutoff: f64,
    shape: [usize; 3],
    starts: Vec<usize>,
    /// The three coordinates and the weight.
    columns: [Vec<f64>; 4],
    candidates: f64,
}

impl<'a> CellGrid<'a> {
    pub fn new(cloud: &Cloud, window: &'a Window, cutoff: f64) -> Result<Self> {
        let count = cloud.points.len();
        ensure_memory("X", 80 * count)?;
        // Cells are at least `cutoff` wide, and no more numerous than the points.
        let mut width = cutoff;
        let layout = |width: f64| {
            [0, 1, 2].map(|a| {
                if a < window.dim() {
                    (window.sides()[a] / width).floor().max(1.0)
                } else {
                    1.0
                }
            })
        };
        while layout(width).iter().product::<f64>() > 2.0 * count as f64 + 1.0 {
            width *= 1.25;
        }
        let shape = layout(width).map(|n| n as usize);
        let scale = [0, 1, 2].map(|a| shape[a] as f64 / window.sides()[a]);
        let cell = |p: &[f64; 3]| {
            (0..3)
                .rev()
                .fold(0, |cell, a| cell * shape[a] + ((p[a] * scale[a]) as usize).min(shape[a] - 1))
        };
        let cells: Vec<u32> = cloud.points.iter().map(|p| cell(p) as u32).collect();
        let (starts, order) = group_by(shape.iter().product(), count, |i| cells[i] as usize);
        // Each point is fetched once, because a large cloud misses the cache.
        let mut columns = std::array::from_fn(|c| vec![if c < 3 { 0.0 } else { 1.0 }; count]);
        for (from, some) in (0..).step_by(BATCH).zip(order.chunks(BATCH)) {
            for (axis, column) in columns[..window.dim()].iter_mut().enumerate() {
                let sorted = column[from..].iter_mut().zip(some);
                sorted.for_each(|(value, &i)| *value = cloud.points[i as usize][axis]);
            }
        }
        if !cloud.weights.is_empty() {
            columns[3].iter_mut().zip(&order).for_each(|(w, &i)| *w = cloud.weights[i as usize]);
        }
        let crowding: f64 = starts.windows(2).map(|s| ((s[1] - s[0]) as f64).powi(2)).sum();
        let candidates = crowding * shape.iter().map(|&n| n.min(3) as f64).product::<f64>() / 2.0;
        if candidates > MAX_CANDIDATES {
            let cause =
                "has more than 2e10 pairs of nearby events. Use a shorter range of distances.";
            return Err(Error::new("X", cause));
        }
        Ok(Self { window, cutoff, shape, starts, columns, candidates })
    }

    /// The end of the next cell in the row, and the runs of points in the
    /// neighbouring rows that come later.
    fn neighbours(&self, cell: usize) -> (usize, [Range<usize>; 4]) {
        let [nx, ny, nz] = self.shape;
        let (x, y, z) = (cell % nx, cell / nx % ny, cell / (nx * ny));
        let run = |y: usize, z: usize| {
            if y >= ny || z >= nz {
                return 0..0;
            }
            let row = (z * ny + y) * nx;
            self.starts[row + x.saturating_sub(1)]..self.starts[row + (x + 2).min(nx)]
        };
        (
            run(y, z).end,
            [run(y + 1, z), run(y.wrapping_sub(1), z + 1), run(y, z + 1), run(y + 1, z + 1)],
        )
    }

    /// Passes to `sink` the pairs whose first point is among `points`.
    #[inline(always)]
    fn visit(&self, points: Range<usize>, mut sink: impl FnMut(Pairs)) {
        let [x, y, z, w] = &self.columns;
        let mut buffer = [[0.0; 2 * BATCH]; 4];
        let mut found = 0;
        let mut cell = self.starts.partition_point(|&s| s <= points.start) - 1;
        let mut around = (0, Default::default());
        for i in crate::runtime::interrupt::checked(points.clone(), 256) {
            if i == points.start || i >= self.starts[cell + 1] {
                while i >= self.starts[cell + 1] {
                    cell += 1;
                }
                around = self.neighbours(cell);
            }
            let (xi, yi, zi, wi) = (x[i], y[i], z[i], w[i]);
            for run in std::iter::once(&(i + 1..around.0)).chain(&around.1) {
                let mut from = run.start;
                while from < run.end {
                    let part = from..run.end.min(from + BATCH);
                    from = part.end;
                    let others = x[part.clone()]
                        .iter()
                        .zip(&y[part.clone()])
                        .zip(&z[part.clone()])
                        .zip(&w[part]);
                    for (((x, y), z), w) in others {
                        // Writing every candidate and keeping only the close
                        // ones avoids a branch that cannot be predicted.
                        let entry = [x - xi, y - yi, z - zi, w * wi];
                        for (column, value) in buffer.iter_mut().zip(entry) {
                            column[found % (2 * BATCH)] = value;
                        }
                        let square =
                            entry[0] * entry[0] + entry[1] * entry[1] + entry[2] * entry[2];
                        found += usize::from(square <= self.cutoff * self.cutoff);
                    }
                    if found >= BATCH {
                        self.flush(&mut buffer, std::mem::take(&mut found), &mut sink);
                    }
                }
            }
        }
        self.flush(&mut buffer, found, &mut sink);
    }

    #[inline(always)]
    fn flush(
        &self,
        buffer: &mut [[f64; 2 * BATCH]; 4],
        found: usize,
        sink: &mut impl FnMut(Pairs),
    ) {
        let [x, y, z, weights] = buffer;
        let offsets = [&x[..found], &y[..found], &z[..found]];
        self.window.correct(offsets, &mut weights[..found]);
        sink(Pairs { offsets, weights: &weights[..found] });
    }

    /// Lets `add` accumulate every close pair into `bins` numbers. The split
    /// into parts depends on the data alone, so the sums do not depend on the
    /// threads.
    pub fn accumulate(
        &self,
        bins: usize,
        threads: Threads,
        add: impl Fn(Pairs, &mut [f64]) + Sync,
    ) -> Result<Vec<f64>> {
        let count = self.columns[0].len();
        let parts =
            ((self.candidates / PAIRS_PER_PART) as usize).min(MAX_BINS / bins).clamp(1, MAX_PARTS);
        ensure_memory("bw", 8 * parts * bins)?;
        let mut sums = vec![0.0; parts * bins];
        threads.for_chunks(&mut sums, bins, || {
            |part, sums: &mut [f64]| {
                vectorised(
                    #[inline(always)]
                    || {
                        self.visit(
                            part * count / parts..(part + 1) * count / parts,
                            #[inline(always)]
                            |pairs| add(pairs, sums),
                        )
                    },
                )
            }
        });
        let (total, others) = sums.split_at_mut(bins);
        for part in others.chunks_exact(bins) {
            total.iter_mut().zip(part).for_each(|(total, v)| *total += v);
        }
        sums.truncate(bins);
        Ok(sums)
    }
}
