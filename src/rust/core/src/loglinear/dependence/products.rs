//! The inner products of the periods' maps.
//!
//! They are held only while they take less room than the maps. Beyond that they are made a tile at
//! a time, and whatever is linear in them comes from the maps.

use crate::runtime::{interrupt, threads::Threads};
use nalgebra::{DMatrix, DVector};
use std::ops::Range;
use std::sync::Arc;

/// Periods along the side of a tile.
const TILE: usize = 128;

pub struct Products {
    /// A column for each period.
    pub maps: Arc<DMatrix<f64>>,
    pub held: Option<DMatrix<f64>>,
    pub diagonal: DVector<f64>,
}

fn tiles(count: usize) -> Vec<Range<usize>> {
    (0..count).step_by(TILE).map(|first| first..count.min(first + TILE)).collect()
}

/// Gives the tiles of products that lie in these `columns`.
fn strip<'a>(
    maps: &'a DMatrix<f64>,
    columns: &Range<usize>,
) -> impl Fn(&Range<usize>) -> DMatrix<f64> + 'a {
    // A copy, since nalgebra's product of small views with strides reads beyond them.
    let own = maps.columns_range(columns.clone()).transpose();
    move |rows| {
        interrupt::check();
        (&own * maps.columns_range(rows.clone())).transpose()
    }
}

/// All the products of the columns. Each is computed once.
pub fn all_products(maps: &DMatrix<f64>, threads: Threads) -> DMatrix<f64> {
    let (count, tiles) = (maps.ncols(), tiles(maps.ncols()));
    let mut all = DMatrix::zeros(count, count);
    threads.for_chunks(all.as_mut_slice(), (TILE * count).max(1), || {
        |k: usize, out: &mut [f64]| {
            let tile = strip(maps, &tiles[k]);
            for rows in &tiles[..=k] {
                let own = tile(rows);
                for (out, own) in out.chunks_exact_mut(count).zip(own.as_slice().chunks(rows.len()))
                {
                    out[rows.clone()].copy_from_slice(own);
                }
            }
        }
    });
    all.fill_lower_triangle_with_upper_triangle();
    all
}

impl Products {
    pub fn new(maps: impl Into<Arc<DMatrix<f64>>>, threads: Threads) -> Self {
        let maps = maps.into();
        let held = (maps.ncols() <= maps.nrows()).then(|| all_products(&maps, threads));
        let squares = maps.column_iter().map(|map| map.norm_squared());
        Self { diagonal: DVector::from_iterator(maps.ncols(), squares), held, maps }
    }

    /// For each period, the weighted sum of its products with the others.
    pub fn with_others(&self, weights: &DVector<f64>) -> DVector<f64> {
        let all = match &self.held {
            Some(held) => held * weights,
            None => self.maps.tr_mul(&(&*self.maps * weights)),
        };
        all - self.diagonal.component_mul(weights)
    }

    fn strip<'a>(
        &'a self,
        columns: &'a Range<usize>,
    ) -> impl Fn(&Range<usize>) -> DMatrix<f64> + 'a {
        let made = self.held.is_none().then(|| strip(&self.maps, columns));
        move |rows| match (&self.held, &made) {
            (Some(held), _) => held.view_range(rows.clone(), columns.clone()).into_owned(),
            (None, made) => made.as_ref().expect("tiles are made unless held")(rows),
        }
    }
}

/// Each pair of different periods has some numbers: its product at each of the `scales`, and then
/// `more` that `fill` makes of those. This gives the sums over the pairs of the products of every
/// two of those numbers.
pub fn pair_moments(
    scales: &[Products],
    more: usize,
    threads: Threads,
    fill: impl Fn([usize; 2], &[f64], &mut [f64]) + Sync,
) -> DMatrix<f64> {
    let (tiles, width) = (tiles(scales[0].diagonal.len()), scales.len() + more);
    let part = |k: usize| {
        let (mut sums, columns) = (DMatrix::zeros(width, width), &tiles[k]);
        let strips: Vec<_> = scales.iter().map(|scale| scale.strip(columns)).collect();
        for rows in &tiles[..=k] {
            let own: Vec<_> = strips.iter().map(|tile| tile(rows)).collect();
            let mut numbers = DMatrix::zeros(width, rows.len() * columns.len());
            let pairs = columns.clone().flat_map(|k| rows.clone().map(move |j| [j, k]));
            let places = numbers.as_mut_slice().chunks_exact_mut(width).zip(pairs).enumerate();
            for (place, (out, pair)) in places.filter(|(_, (_, [j, k]))| j < k) {
                let (products, rest) = out.split_at_mut(scales.len());
                products.iter_mut().zip(&own).for_each(|(out, tile)| *out = tile[place]);
                fill(pair, products, rest);
            }
            sums += &numbers * numbers.transpose();
        }
        2.0 * sums
    };
    threads.map(tiles.len(), part).into_iter().sum()
}
