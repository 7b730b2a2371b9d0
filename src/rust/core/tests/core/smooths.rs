//! A Gaussian smooth at the nodes of a lattice, summed site by site.

use crate::scene::{assert_close, stream};
use crate::years::{Base, Maps, Plan, Site, Years, STEP};
use nalgebra::DVector;
use ppgof_core::numerics::lens::Lens;
use rand::Rng;
use std::ops::Range;

/// The kernel of a scale, convolved with itself and scaled to a peak of one.
pub fn overlap(a: &Site, b: &Site, scale: f64) -> f64 {
    let (a, b) = (a.centre(), b.centre());
    (-((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)) / (4.0 * scale * scale)).exp()
}

/// Nodes are one scale apart, from three before the blocks' corner. A site reaches those within
/// four scales along each axis, and its weights have squares that sum to one.
pub struct Smooth {
    pub shape: [usize; 2],
    /// Where each node is, or the nearest centre of a pixel in the blocks' bounds.
    pub places: Vec<[f64; 2]>,
    weights: Vec<Vec<(usize, f64)>>,
}

impl Smooth {
    pub fn new(years: &Years, blocks: Range<usize>, scale: f64) -> Self {
        let own = &years.domain.grid.blocks()[blocks.clone()];
        let corners = |a: usize| own.iter().map(move |block| block.ground[a] * STEP[a]);
        let low = [0, 1].map(|a| corners(a).fold(f64::MAX, f64::min));
        let high = [0, 1]
            .map(|a| corners(a).fold(f64::MIN, f64::max) + years.plan.shape[a] as f64 * STEP[a]);
        let shape = [0, 1].map(|a| ((high[a] - low[a]) / scale) as usize + 8);
        let node = |a: usize, k: usize| low[a] + (k as f64 - 3.0) * scale;
        let reached = |site: &Site| {
            let [across, up] = [0, 1].map(|a| -> Vec<(usize, f64)> {
                let gaps = (0..shape[a]).map(|k| (k, (node(a, k) - site.centre()[a]) / scale));
                gaps.filter(|gap| gap.1.abs() < 4.0 && blocks.contains(&site.block)).collect()
            });
            let pairs = across.iter().flat_map(|a| up.iter().map(move |b| (a, b)));
            let all: Vec<_> = pairs
                .map(|((i, x), (j, y))| (i * shape[1] + j, (-(x * x + y * y) / 2.0).exp()))
                .collect();
            let length = all.iter().map(|(_, w)| w * w).sum::<f64>().sqrt();
            all.iter().map(|&(k, w)| (k, w / length)).collect()
        };
        let place = |k: usize| {
            let at = [node(0, k / shape[1]), node(1, k % shape[1])];
            [0, 1].map(|a| at[a].clamp(low[a] + STEP[a] / 2.0, high[a] - STEP[a] / 2.0))
        };
        let places = (0..shape[0] * shape[1]).map(place).collect();
        Self { shape, places, weights: years.sites.iter().map(reached).collect() }
    }

    fn sum(&self, values: &[f64], power: i32) -> DVector<f64> {
        let mut nodes = DVector::zeros(self.places.len());
        for (weights, value) in self.weights.iter().zip(values).filter(|pair| *pair.1 != 0.0) {
            weights.iter().for_each(|&(node, w)| nodes[node] += value * w.powi(power));
        }
        nodes
    }

    /// The smooth of a value at each site.
    pub fn of(&self, values: &[f64]) -> DVector<f64> {
        self.sum(values, 1)
    }

    /// Its variance, from those of independent values.
    pub fn variance(&self, variances: &[f64]) -> DVector<f64> {
        self.sum(variances, 2)
    }
}

#[test]
fn a_lens_gives_the_smooth_whose_products_are_the_kernel() {
    let plan =
        Plan { maps: Maps::Own, base: Base::Flat, cut: true, shape: [17, 13], count: 2, size: 9.0 };
    let (years, rng) = (Years::new(plan, 0), &mut stream(1));
    for scale in [0.9, 1.37, 4.1] {
        let smooth = Smooth::new(&years, 0..2, scale);
        let lens = Lens::new(&years.domain.grid, 0..2, scale).unwrap();
        let values: Vec<f64> =
            years.sites.iter().map(|s| s.block as f64 * rng.random_range(-1.0..1.0)).collect();
        assert_close(&lens.view(1, |u| values[u]), smooth.of(&values).as_slice(), 1e-9);
        let squared = lens.squared().view(1, |u| values[u]);
        assert_close(&squared, smooth.variance(&values).as_slice(), 1e-9);
        for _ in 0..200 {
            let [u, v] = [(); 2].map(|()| rng.random_range(0..years.sites.len()));
            let product = smooth.of(&years.tally(&[u])).dot(&smooth.of(&years.tally(&[v])));
            assert!((product - overlap(&years.sites[u], &years.sites[v], scale)).abs() < 1e-3);
        }
    }
}
