//! Windows for second-order estimators, known by their set covariance.

use crate::runtime::simd::array_of;
use std::f64::consts::PI;

/// The volume that a window shares with its translates.
#[derive(Debug, Clone)]
pub struct Window {
    dim: usize,
    /// Sides of the bounding box; one for the unused axes.
    sides: [f64; 3],
    overlap: Option<Overlap>,
}

/// The set covariance of a planar window that is no rectangle.
#[derive(Debug, Clone)]
pub struct Overlap {
    /// Odd numbers of columns and rows, with no translation in the middle.
    pub shape: [usize; 2],
    pub step: [f64; 2],
    /// Column after column.
    pub values: Vec<f64>,
}

impl Overlap {
    fn at(&self, offset: [f64; 2]) -> f64 {
        let [(column, s), (row, t)] = [0, 1].map(|a| {
            let last = (self.shape[a] - 1) as f64;
            let position = (offset[a] / self.step[a] + last / 2.0).clamp(0.0, last - 1e-9);
            (position as usize, position - position as usize as f64)
        });
        let side = |column: usize| {
            let pair = &self.values[column * self.shape[1] + row..];
            pair[0] + t * (pair[1] - pair[0])
        };
        (1.0 - s) * side(column) + s * side(column + 1)
    }
}

impl Window {
    pub fn new(sides: &[f64], overlap: Option<Overlap>) -> Self {
        let padded = array_of(|axis| sides.get(axis).copied().unwrap_or(1.0));
        Self { dim: sides.len(), sides: padded, overlap }
    }

    pub fn dim(&self) -> usize {
        self.dim
    }

    pub fn sides(&self) -> [f64; 3] {
        self.sides
    }

    pub fn volume(&self) -> f64 {
        self.overlap.as_ref().map_or(self.sides.iter().product(), |overlap| overlap.at([0.0; 2]))
    }

    /// Divides each weight by the volume shared under its offset: the
    /// translation edge correction. As in spatstat, no pair counts more than
    /// 100 times.
    #[inline(always)]
    pub fn correct(&self, [x, y, z]: [&[f64]; 3], weights: &mut [f64]) {
        let least = self.volume() / 100.0;
        let pairs = weights.iter_mut().zip(x).zip(y).zip(z);
        let [a, b, c] = self.sides;
        match &self.overlap {
            None => pairs.for_each(|(((w, x), y), z)| {
                *w /= ((a - x.abs()) * (b - y.abs()) * (c - z.abs())).max(least)
            }),
            Some(overlap) => {
                pairs.for_each(|(((w, &x), &y), _)| *w /= overlap.at([x, y]).max(least))
            }
        }
    }

    /// The edge correction of one offset.
    pub fn correction(&self, [x, y, z]: [f64; 3]) -> f64 {
        let mut weight = [1.0];
        self.correct([&[x], &[y], &[z]], &mut weight);
        weight[0]
    }

    /// The edge correction at distance `r`, averaged over directions.
    pub fn mean_correction(&self, r: f64) -> f64 {
        let (turns, tilts) = [(1, 1), (32, 1), (16, 8)][self.dim - 1];
        let direction = |k: usize| {
            let angle =
                if turns == 1 { 0.0 } else { PI * ((k % turns) as f64 + 0.5) / turns as f64 };
            let up = if tilts == 1 { 0.0 } else { ((k / turns) as f64 + 0.5) / tilts as f64 };
            let flat = (1.0 - up * up).sqrt();
            [r * flat * angle.cos(), r * flat * angle.sin(), r * up]
        };
        (0..turns * tilts).map(|k| self.correction(direction(k))).sum::<f64>()
            / (turns * tilts) as f64
    }

    /// The surface of a sphere of radius `r`: d omega_d r^(d - 1).
    #[inline(always)]
    pub fn sphere(&self, r: f64) -> f64 {
        match self.dim {
            1 => 2.0,
            2 => 2.0 * PI * r,
            _ => 4.0 * PI * r * r,
        }
    }
}
