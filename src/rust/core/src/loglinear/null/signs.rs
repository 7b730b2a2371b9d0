//! The wild bootstrap: each place keeps its residuals or reverses them.

use crate::driver::null::NullModel;
use crate::geometry::cells::Sheet;
use crate::runtime::{simd::array_of, stream::Stream};
use rand::RngCore;
use std::collections::HashMap;

/// Replicates drawn together, so that each step of a statistic is one vector operation.
pub const BUNDLE: usize = 8;

/// Cells along the side of a square that has one sign: a reach.
const SIDE: i64 = 2;

/// A byte for each place, whose bits are its signs in the replicates of a bundle.
pub type Signs = Vec<u8>;

/// Signs that are constant on squares of places. Each replicate of a bundle has the squares in
/// another position, so that no boundary always cuts the same clusters.
pub struct RandomSigns {
    /// For each place, its square in each replicate.
    squares: Vec<[u32; BUNDLE]>,
    count: usize,
}

impl RandomSigns {
    /// `places` numbers the cells of the sheets, from zero to `count`.
    pub fn new(sheets: &[Sheet], places: &[u32], count: usize) -> Self {
        let (mut squares, mut numbers) = (vec![[u32::MAX; BUNDLE]; count], HashMap::new());
        for sheet in sheets {
            for (k, &place) in places[sheet.cells()].iter().enumerate() {
                if squares[place as usize][0] != u32::MAX {
                    continue;
                }
                let at = sheet.on_ground(k);
                squares[place as usize] = array_of(|lane| {
                    let offset = [lane as i64 % SIDE, lane as i64 / SIDE % SIDE];
                    let next = numbers.len() as u32;
                    *numbers
                        .entry([0, 1].map(|a| (at[a] + offset[a]).div_euclid(SIDE)))
                        .or_insert(next)
                });
            }
        }
        Self { squares, count: numbers.len() }
    }
}

impl NullModel<Signs> for RandomSigns {
    fn draw(&self, rng: &mut Stream, signs: &mut Signs) {
        // The squares' own bits are drawn beyond the places, and then cut off.
        signs.resize(self.squares.len() + self.count, 0);
        let (places, drawn) = signs.split_at_mut(self.squares.len());
        rng.fill_bytes(drawn);
        for (place, squares) in places.iter_mut().zip(&self.squares) {
            *place = (0..BUNDLE)
                .fold(0, |bits, lane| bits | drawn[squares[lane] as usize] & (1 << lane));
        }
        signs.truncate(self.squares.len());
    }
}

/// A random sign for each of this many patterns.
pub struct PatternSigns(pub usize);

impl NullModel<Vec<f64>> for PatternSigns {
    fn draw(&self, rng: &mut Stream, signs: &mut Vec<f64>) {
        signs.clear();
        signs.extend((0..self.0).map(|_| if rng.next_u32() & 1 == 0 { 1.0 } else { -1.0 }));
    }
}
