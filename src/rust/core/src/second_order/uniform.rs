//! Complete spatial randomness in a box.

use super::{pairs::Cloud, window::Window};
use crate::driver::null::NullModel;
use crate::runtime::simd::array_of;
use crate::runtime::stream::{poisson, Stream};
use rand::Rng;

pub struct Uniform {
    pub window: Window,
    /// With a known intensity the size is Poisson. Otherwise it is `count`,
    /// since conditioning on it makes the test exact.
    pub intensity: Option<f64>,
    pub count: usize,
}

impl NullModel<Cloud> for Uniform {
    fn draw(&self, rng: &mut Stream, cloud: &mut Cloud) {
        let count =
            self.intensity.map_or(self.count, |lambda| poisson(lambda * self.window.volume(), rng));
        let (dim, sides) = (self.window.dim(), self.window.sides());
        let mut point =
            |_| array_of(|axis| if axis < dim { sides[axis] * rng.random::<f64>() } else { 0.0 });
        cloud.points.clear();
        cloud.points.extend((0..count).map(&mut point));
    }
}
