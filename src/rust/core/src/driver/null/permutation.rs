//! Random relabelling of several patterns.

use super::NullModel;
use crate::geometry::events::Events;
use crate::runtime::stream::Stream;
use rand::Rng;

/// Deals the pooled events into patterns of the original sizes.
pub struct Permutation(pub Events);

impl NullModel<Events> for Permutation {
    fn draw(&self, rng: &mut Stream, events: &mut Events) {
        events.sites.clone_from(&self.0.sites);
        events.x.clone_from(&self.0.x);
        events.y.clone_from(&self.0.y);
        events.ends.clone_from(&self.0.ends);
        // The last pattern takes what is left, in any order.
        let count = events.len() as u32;
        for i in 0..events.group(events.ends.len() - 1).start {
            let j = rng.random_range(i as u32..count) as usize;
            events.sites.swap(i, j);
            events.x.swap(i, j);
            events.y.swap(i, j);
        }
    }
}

/// Puts these numbers in a random order.
pub struct Shuffle(pub Vec<usize>);

impl NullModel<Vec<usize>> for Shuffle {
    fn draw(&self, rng: &mut Stream, order: &mut Vec<usize>) {
        order.clone_from(&self.0);
        for k in 1..order.len() {
            order.swap(k, rng.random_range(0..=k as u32) as usize);
        }
    }
}
