//! The lattice's filter, applied only where it matters.
//!
//! Pixels form a surface in the space of three or four covariates, so they touch
//! few of the nodes. Each pass is confined to the tiles that the earlier passes
//! can reach and the later ones read. At the touched nodes the result is that of
//! [`Lattice::blur`].

use super::lattice::{Lattice, TILE};
use crate::error::ensure_memory;
use crate::runtime::interrupt;
use crate::runtime::simd::{add_scaled, lanes, lanes_mut, vectorised};

type Tile = [f64; TILE];

/// For each tile of a pass's output, the input tiles that it sums.
#[derive(Debug, Default)]
struct Pass {
    ends: Vec<usize>,
    /// An input tile, and its place along the axis, from the farthest back.
    inputs: Vec<[u32; 2]>,
}

#[derive(Debug)]
pub struct SparseBlur {
    touched: Vec<usize>,
    taps: Vec<f64>,
    /// From the last axis to the first.
    passes: Vec<Pass>,
}

/// One axis of the array of tiles, and how many tiles the filter reaches along it.
#[derive(Clone, Copy)]
struct Axis {
    length: usize,
    stride: usize,
    radius: usize,
}

impl Axis {
    /// The tiles within reach of one, each with its place.
    fn around(self, index: usize) -> impl Iterator<Item = (usize, usize)> {
        let at = index / self.stride % self.length;
        let positions = at.saturating_sub(self.radius)..(at + self.radius + 1).min(self.length);
        positions.map(move |p| (index + p * self.stride - at * self.stride, p + self.radius - at))
    }

    fn dilate(self, mask: &[bool]) -> Vec<bool> {
        interrupt::check();
        let mut wider = vec![false; mask.len()];
        members(mask).flat_map(|index| self.around(index)).for_each(|(near, _)| wider[near] = true);
        wider
    }
}

fn members(mask: &[bool]) -> impl Iterator<Item = usize> + '_ {
    (0..mask.len()).filter(|&index| mask[index])
}

impl SparseBlur {
    /// For points at `coordinates`, with nodes `spacing` apart. `None` if it would take more
    /// than `budget` tiles over all passes.
    pub fn new(
        lattice: &Lattice,
        coordinates: &[f64],
        spacing: f64,
        budget: usize,
    ) -> Option<Self> {
        let (dim, taps) = (lattice.shape().len(), lattice.taps().to_vec());
        let mut shape = lattice.shape().to_vec();
        shape[dim - 1] /= TILE;
        let axis = |a: usize| Axis {
            length: shape[a],
            stride: shape[a + 1..].iter().product(),
            radius: if a == dim - 1 { 1 } else { taps.len() / 2 },
        };
        ensure_memory("bw", 2 * lattice.nodes()).ok()?;
        let mut touched = vec![false; lattice.nodes() / TILE];
        for row in interrupt::checked(coordinates.chunks_exact(dim), 1 << 14)
            .flat_map(|point| lattice.rows_at(point, spacing))
        {
            touched[row / TILE] = true;
            touched[(row + 3) / TILE] = true;
        }
        // masks[a] is first what is read after the pass along axis a, then what that pass makes.
        let mut masks = vec![touched];
        for a in 0..dim - 1 {
            masks.push(axis(a).dilate(&masks[a]));
        }
        masks.push(masks[0].clone());
        for a in (0..dim).rev() {
            let reached = axis(a).dilate(&masks[a + 1]);
            masks[a].iter_mut().zip(reached).for_each(|(read, reached)| *read &= reached);
        }
        let tiles: usize = masks[..dim].iter().map(|mask| members(mask).count()).sum();
        if tiles > budget || ensure_memory("bw", 400 * tiles).is_err() {
            return None;
        }
        let pass = |a: usize| {
            interrupt::check();
            let mut numbers = vec![u32::MAX; masks[0].len()];
            members(&masks[a + 1]).zip(0..).for_each(|(index, number)| numbers[index] = number);
            let mut pass = Pass::default();
            for index in members(&masks[a]) {
                let near = axis(a).around(index).map(|(near, place)| [numbers[near], place as u32]);
                pass.inputs.extend(near.filter(|input| input[0] != u32::MAX));
                pass.ends.push(pass.inputs.len());
            }
            pass
        };
        let passes = (0..dim).rev().map(pass).collect();
        Some(Self { touched: members(&masks[0]).collect(), taps, passes })
    }

    /// How many tiles one blur computes.
    pub fn tiles(&self) -> usize {
        self.passes.iter().map(|pass| pass.ends.len()).sum()
    }

    /// Zeroes the touched nodes. The others are never read.
    pub fn clear(&self, nodes: &mut [f64]) {
        self.touched.iter().for_each(|index| *lanes_mut(nodes, index * TILE) = [0.0; TILE]);
    }

    pub fn blur(&self, nodes: &mut [f64], [input, output]: &mut [Vec<Tile>; 2]) {
        input.clear();
        input.extend(self.touched.iter().map(|index| *lanes::<TILE>(nodes, index * TILE)));
        for (number, pass) in self.passes.iter().enumerate() {
            interrupt::check();
            output.resize(pass.ends.len(), [0.0; TILE]);
            vectorised(
                #[inline(always)]
                || {
                    let mut start = 0;
                    for (out, &end) in output.iter_mut().zip(&pass.ends) {
                        let near = &pass.inputs[start..end];
                        *out = if number == 0 {
                            self.along(near, input)
                        } else {
                            self.across(near, input)
                        };
                        start = end;
                    }
                },
            );
            std::mem::swap(input, output);
        }
        for (index, values) in self.touched.iter().zip(input) {
            *lanes_mut(nodes, index * TILE) = *values;
        }
    }

    /// The filter along the axis that runs through the tiles.
    #[inline(always)]
    fn along(&self, near: &[[u32; 2]], input: &[Tile]) -> Tile {
        let (mut line, mut sum) = ([0.0; 3 * TILE], [0.0; TILE]);
        for &[number, place] in near {
            *lanes_mut(&mut line, place as usize * TILE) = input[number as usize];
        }
        for (k, &tap) in self.taps.iter().enumerate() {
            add_scaled(&mut sum, tap, lanes(&line, TILE + k - self.taps.len() / 2));
        }
        sum
    }

    #[inline(always)]
    fn across(&self, near: &[[u32; 2]], input: &[Tile]) -> Tile {
        let mut sum = [0.0; TILE];
        for &[number, place] in near {
            add_scaled(&mut sum, self.taps[place as usize], &input[number as usize]);
        }
        sum
    }
}
