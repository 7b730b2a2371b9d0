//! Gaussian sums on a lattice whose spacing follows the bandwidth.
//!
//! Points are spread onto the nodes by cubic B-splines, the nodes are filtered
//! along each axis, and the same splines read the result. The filter is chosen
//! so that the three steps together have the moments of a standard normal up
//! to the fifth. At a spacing of 0.6 standard deviations the kernel is then
//! right to about 0.2 % of its peak along each axis.

use crate::runtime::simd::{add_scaled, array_of, lanes, lanes_mut, vectorised, LANES};
use crate::runtime::{interrupt, lanes::Lanes};
use std::f64::consts::TAU;

pub const MAX_DIM: usize = 4;

/// From three dimensions on, the last axis is a whole number of blocks this long.
/// The Gaussian filter reaches less than a vector of lanes.
pub const TILE: usize = 8;

/// Standard deviations beyond which the kernel is taken as zero.
pub const CUTOFF: f64 = 5.0;

/// Points whose splines are computed together, before any is spread.
const CHUNK: usize = 32;

/// The weights of the four nodes around a point that lies a share `t` through its cell.
#[inline(always)]
fn cubics(t: f64) -> [f64; 4] {
    // Each weight is a cubic in the distance to one end of the cell.
    const END: [f64; 4] = [1.0, 0.0, 1.0, 0.0];
    const CUBE: [f64; 4] = [1.0 / 6.0, 0.5, 0.5, 1.0 / 6.0];
    const SQUARE: [f64; 4] = [0.0, -1.0, -1.0, 0.0];
    const CONSTANT: [f64; 4] = [0.0, 2.0 / 3.0, 2.0 / 3.0, 0.0];
    array_of(|i| {
        let distance = (END[i] - t).abs();
        (CUBE[i] * distance + SQUARE[i]) * (distance * distance) + CONSTANT[i]
    })
}

/// The first of the four nodes that a coordinate touches, and their weights.
/// Coordinates are in units of the spacing, from zero.
#[inline(always)]
pub fn spline(coordinate: f64) -> (usize, [f64; 4]) {
    let node = coordinate as i32;
    (node as usize, cubics(coordinate - f64::from(node)))
}

/// The sum of products of four weights and four node values.
#[inline(always)]
pub fn combine(weights: &[f64; 4], nodes: &[f64; 4]) -> f64 {
    let p: [f64; 4] = array_of(|i| weights[i] * nodes[i]);
    (p[0] + p[2]) + (p[1] + p[3])
}

/// The probabilists' Hermite polynomial.
pub fn hermite(order: usize, u: f64) -> f64 {
    (0..order).fold((0.0, 1.0), |(before, now), k| (now, u * now - k as f64 * before)).1
}

/// Taps for the derivative of the given order of the standard normal density,
/// out to `cutoff` standard deviations.
pub fn filter(spacing: f64, order: usize, cutoff: f64) -> Vec<f64> {
    // Two splines add a variance of 2/3 and a fourth cumulant of -1/15.
    let sd = (1.0 - spacing * spacing * 2.0 / 3.0).sqrt();
    let correction = (spacing / sd).powi(4) / 360.0;
    let radius = (cutoff * sd / spacing) as i32;
    let tap = |node: i32| {
        let u = f64::from(node) * spacing / sd;
        let polynomial = hermite(order, u) + correction * hermite(order + 4, u);
        polynomial * (-0.5 * u * u).exp() / (TAU.sqrt() * sd.powi(order as i32 + 1))
    };
    (-radius..=radius).map(tap).collect()
}

/// Runs `$work` in vector instructions, with the lattice's number of axes, and the rows that a
/// point touches, as constants.
macro_rules! by_dimension {
    ($count:literal => $dim:ident, $rows:ident, $work:expr) => {{
        const $dim: usize = $count;
        const $rows: usize = 4usize.pow($count - 1);
        vectorised(
            #[inline(always)]
            || $work,
        )
    }};
    ($lattice:expr, $dim:ident, $rows:ident, $work:expr) => {
        match $lattice.shape.len() {
            1 => by_dimension!(1 => $dim, $rows, $work),
            2 => by_dimension!(2 => $dim, $rows, $work),
            3 => by_dimension!(3 => $dim, $rows, $work),
            _ => by_dimension!(4 => $dim, $rows, $work),
        }
    };
}

/// The layout of the nodes; the last axis is contiguous.
#[derive(Debug, Clone)]
pub struct Lattice {
    shape: Vec<usize>,
    strides: [usize; MAX_DIM],
    /// Where each row of four nodes that a point touches starts.
    rows: Vec<usize>,
    taps: Vec<f64>,
}

impl Lattice {
    /// Covers `extents`, in standard deviations; `None` above `limit` nodes.
    pub fn new(extents: &[f64], spacing: f64, limit: usize) -> Option<Self> {
        let sides = extents.iter().map(|extent| (extent / spacing + 1e-6).floor() + 4.0);
        let fits = sides.clone().product::<f64>() <= limit as f64;
        if extents.len() > MAX_DIM || !fits {
            return None;
        }
        let mut shape: Vec<usize> = sides.map(|side| side as usize).collect();
        if let [_, _, .., last] = &mut shape[..] {
            *last = last.next_multiple_of(TILE);
        }
        let strides: [usize; MAX_DIM] = array_of(|axis| shape.iter().skip(axis + 1).product());
        let rows = strides[..shape.len() - 1].iter().fold(vec![0], |rows, stride| {
            (0..4).flat_map(|k| rows.iter().map(move |row| row + k * stride)).collect()
        });
        Some(Self { shape, strides, rows, taps: filter(spacing, 0, CUTOFF) })
    }

    pub fn nodes(&self) -> usize {
        self.shape.iter().product()
    }

    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub fn taps(&self) -> &[f64] {
        &self.taps
    }

    /// The first node of each row of four that a point, in standard deviations, touches.
    pub fn rows_at(&self, point: &[f64], spacing: f64) -> impl Iterator<Item = usize> + '_ {
        let first: usize =
            point.iter().zip(self.strides).map(|(&c, s)| spline(c * (1.0 / spacing)).0 * s).sum();
        self.rows.iter().map(move |row| first + row)
    }

    /// A point's first node, the weight of each row it touches, and the weights along those rows,
    /// from its `spline` along each axis. `ROWS` is 4^(DIM - 1).
    #[inline(always)]
    fn stencil<const DIM: usize, const ROWS: usize>(
        &self,
        spline: impl Fn(usize) -> (usize, [f64; 4]),
    ) -> (usize, [f64; ROWS], [f64; 4]) {
        let (mut first, along) = spline(DIM - 1);
        let mut across = [1.0; ROWS];
        let mut filled = 1;
        for (axis, stride) in self.strides[..DIM - 1].iter().enumerate() {
            let (node, weights) = spline(axis);
            first += node * stride;
            for (k, weight) in weights.iter().enumerate().rev() {
                for row in 0..filled {
                    across[k * filled + row] = across[row] * weight;
                }
            }
            filled *= 4;
        }
        (first, across, along)
    }

    /// Adds weighted points to the nodes. One by one, each would wait for its splines.
    #[inline(always)]
    pub fn spread_points<const DIM: usize, const ROWS: usize>(
        &self,
        mut points: impl Iterator<Item = ([f64; DIM], f64)>,
        nodes: &mut [f64],
    ) {
        let (mut places, mut weights) = ([[0.0; CHUNK]; DIM], [0.0; CHUNK]);
        let (mut splines, mut count) = ([[[0.0; CHUNK]; 4]; DIM], CHUNK);
        let rows: [usize; ROWS] = array_of(|row| self.rows[row]);
        while count == CHUNK {
            count = 0;
            while count < CHUNK {
                let Some((point, weight)) = points.next() else { break };
                places.iter_mut().zip(point).for_each(|(along, c)| along[count] = c);
                weights[count] = weight;
                count += 1;
            }
            for (along, [a, b, c, d]) in places.iter().zip(&mut splines) {
                for k in 0..CHUNK {
                    [a[k], b[k], c[k], d[k]] = cubics(along[k] - along[k].trunc());
                }
            }
            for (k, weight) in weights[..count].iter().enumerate() {
                let (first, across, along) = self.stencil::<DIM, ROWS>(
                    #[inline(always)]
                    |axis| (places[axis][k] as i32 as usize, array_of(|i| splines[axis][i][k])),
                );
                let along: [f64; 4] = array_of(|i| along[i] * weight);
                for (row, factor) in rows.iter().zip(across) {
                    add_scaled(lanes_mut(nodes, first + row), factor, &along);
                }
            }
        }
    }

    #[inline(always)]
    pub fn read_point<const DIM: usize, const ROWS: usize>(
        &self,
        point: &[f64; DIM],
        nodes: &[f64],
    ) -> f64 {
        let (first, across, along) = self.stencil::<DIM, ROWS>(
            #[inline(always)]
            |axis| spline(point[axis]),
        );
        let mut sum = [0.0; 4];
        for (row, factor) in self.rows[..ROWS].iter().zip(across) {
            add_scaled(&mut sum, factor, lanes(nodes, first + row));
        }
        combine(&along, &sum)
    }

    /// [`Self::read_point`] for a batch.
    #[inline(always)]
    pub fn read_point_lanes<const DIM: usize, const ROWS: usize>(
        &self,
        point: &[f64; DIM],
        nodes: &[Lanes],
    ) -> Lanes {
        let (first, across, along) = self.stencil::<DIM, ROWS>(
            #[inline(always)]
            |axis| spline(point[axis]),
        );
        let mut sums = [Lanes::default(); 4];
        for (row, factor) in self.rows[..ROWS].iter().zip(across) {
            let own = &nodes[first + row..first + row + 4];
            sums = array_of(
                #[inline(always)]
                |k| sums[k].plus(factor as f32, &own[k]),
            );
        }
        Lanes::combine(&along, &sums)
    }

    /// Adds weighted points, named by their row in `coordinates`, to the nodes.
    pub fn spread(
        &self,
        coordinates: &[f64],
        sources: impl Iterator<Item = (usize, f64)>,
        nodes: &mut [f64],
    ) {
        by_dimension!(self, DIM, ROWS, {
            let points = sources.map(|(site, weight)| (*lanes(coordinates, site * DIM), weight));
            self.spread_points::<DIM, ROWS>(points, nodes)
        })
    }

    /// Interpolates the nodes at points named by their row in `coordinates`.
    pub fn read(
        &self,
        coordinates: &[f64],
        nodes: &[f64],
        targets: impl Iterator<Item = usize>,
        out: &mut [f64],
    ) {
        by_dimension!(
            self,
            DIM,
            ROWS,
            for (value, site) in out.iter_mut().zip(targets) {
                *value = self.read_point::<DIM, ROWS>(lanes(coordinates, site * DIM), nodes);
            }
        )
    }

    /// The same for a batch, at the first points of `coordinates`.
    pub fn read_lanes(&self, coordinates: &[f64], nodes: &[Lanes], out: &mut [Lanes]) {
        by_dimension!(
            self,
            DIM,
            ROWS,
            for (site, value) in out.iter_mut().enumerate() {
                *value = self.read_point_lanes::<DIM, ROWS>(lanes(coordinates, site * DIM), nodes);
            }
        )
    }

    /// Applies the Gaussian filter along every axis.
    pub fn blur(&self, nodes: &mut [f64], spare: &mut Vec<f64>) {
        for axis in (0..self.shape.len()).rev() {
            interrupt::before_pass(nodes.len());
            self.convolve(axis, &self.taps, nodes, spare);
        }
    }

    /// Applies `taps` along one axis, in place, with zeros beyond the ends.
    pub fn convolve(&self, axis: usize, taps: &[f64], nodes: &mut [f64], spare: &mut Vec<f64>) {
        // Wide slabs go through in tiles that stay in the cache.
        const TILE: usize = 256;
        let (length, stride) = (self.shape[axis], self.strides[axis]);
        for slab in nodes[..self.nodes()].chunks_exact_mut(length * stride) {
            if slab.iter().all(|&v| v == 0.0) {
                continue;
            }
            for offset in (0..stride).step_by(TILE) {
                let width = TILE.min(stride - offset);
                let (size, margin) = (length * width, taps.len() / 2 * width);
                let rounded = size.next_multiple_of(LANES);
                spare.resize(2 * (rounded + margin), 0.0);
                let (output, input) = spare.split_at_mut(rounded);
                input[..margin].fill(0.0);
                input[margin + size..].fill(0.0);
                let (run, period) = if width == stride { (size, size) } else { (width, stride) };
                for (to, from) in
                    input[margin..].chunks_exact_mut(run).zip(slab.chunks_exact(period))
                {
                    to.copy_from_slice(&from[offset..offset + run]);
                }
                apply_taps(taps, width, input, output);
                for (to, from) in slab.chunks_exact_mut(period).zip(output.chunks_exact(run)) {
                    to[offset..offset + run].copy_from_slice(from);
                }
            }
        }
    }
}

fn apply_taps(taps: &[f64], stride: usize, input: &[f64], output: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            for (chunk, out) in output.chunks_exact_mut(LANES).enumerate() {
                let mut sum = [0.0; LANES];
                for (k, &tap) in taps.iter().enumerate() {
                    add_scaled(&mut sum, tap, lanes(input, chunk * LANES + k * stride));
                }
                out.copy_from_slice(&sum);
            }
        },
    );
}
