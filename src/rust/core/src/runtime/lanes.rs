//! A number for each pattern of a batch.
//!
//! Single precision puts twice as many patterns in a vector. Only short sums are taken in it.

use super::simd::{array_of, LANES};

/// Numbers below this could be subnormal in products, which is slow on some processors.
const NEGLIGIBLE: f64 = 1e-30;

#[inline(always)]
pub fn flushed(value: f64) -> f32 {
    (if value.abs() > NEGLIGIBLE { value } else { 0.0 }) as f32
}

/// It fills one line of the cache.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub struct Lanes(pub [f32; LANES]);

impl Lanes {
    /// These, plus `factor` times the others.
    #[inline(always)]
    pub fn plus(self, factor: f32, other: &Self) -> Self {
        Self(array_of(|i| self.0[i] + factor * other.0[i]))
    }

    /// These, plus the products of two others.
    #[inline(always)]
    pub fn plus_product(self, a: &Self, b: &Self) -> Self {
        Self(array_of(|i| self.0[i] + a.0[i] * b.0[i]))
    }

    /// The weighted sum of the first four nodes.
    #[inline(always)]
    pub fn combine(weights: &[f64; 4], nodes: &[Self]) -> Self {
        let [a, b, c, d] = &nodes[..4] else { unreachable!("four nodes") };
        let [p, q, r, s] = array_of(|i| weights[i] as f32);
        Self(array_of(|i| (p * a.0[i] + q * b.0[i]) + (r * c.0[i] + s * d.0[i])))
    }

    /// Adds a short sum, times `factor`, to a long one.
    #[inline(always)]
    pub fn add_to(self, factor: f64, totals: &mut [f64; LANES]) {
        // Otherwise the compiler would narrow the short sum's vectors to suit the long one's.
        let own = std::hint::black_box(self).0;
        *totals = array_of(|i| totals[i] + factor * f64::from(own[i]));
    }

    /// Sets one pattern's value at each node.
    pub fn set(nodes: &mut [Self], lane: usize, values: &[f64]) {
        nodes.iter_mut().zip(values).for_each(|(node, &value)| node.0[lane] = flushed(value));
    }
}
