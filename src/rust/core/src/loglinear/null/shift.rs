//! Random shifts of a map.

use crate::driver::null::NullModel;
use crate::runtime::stream::Stream;
use rand::Rng;

/// Draws the number of one of this many shifts.
pub struct RandomShift(pub usize);

impl NullModel<usize> for RandomShift {
    fn draw(&self, rng: &mut Stream, shift: &mut usize) {
        *shift = rng.random_range(0..self.0 as u32) as usize;
    }
}
