//! A pattern, or several patterns one after another.

use std::ops::Range;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Events {
    /// The pixel of each event, as a row of the covariate table.
    pub sites: Vec<u32>,
    /// Coordinates in pixel units.
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    /// Where each pattern stops, when there are several.
    pub ends: Vec<usize>,
}

impl Events {
    pub fn len(&self) -> usize {
        self.sites.len()
    }

    pub fn is_empty(&self) -> bool {
        self.sites.is_empty()
    }

    pub fn clear(&mut self) {
        self.sites.clear();
        self.x.clear();
        self.y.clear();
        self.ends.clear();
    }

    /// The positions of the events of one pattern.
    pub fn group(&self, group: usize) -> Range<usize> {
        let start = if group == 0 { 0 } else { self.ends[group - 1] };
        start..self.ends[group]
    }

    /// Adds one of another's events.
    pub fn push_from(&mut self, other: &Self, event: usize) {
        self.sites.push(other.sites[event]);
        self.x.push(other.x[event]);
        self.y.push(other.y[event]);
    }

    /// These events as a first pattern, and the others as a second.
    pub fn pooled_with(&self, other: &Self) -> Self {
        let mut pool = self.clone();
        (0..other.len()).for_each(|event| pool.push_from(other, event));
        pool.ends = vec![self.len(), pool.len()];
        pool
    }

    /// The number of events at each of this many sites.
    pub fn counts(&self, sites: usize) -> Vec<f64> {
        let mut counts = vec![0.0; sites];
        self.sites.iter().for_each(|&site| counts[site as usize] += 1.0);
        counts
    }

    /// The sites of each pattern.
    pub fn patterns(&self) -> Vec<&[u32]> {
        (0..self.ends.len()).map(|group| &self.sites[self.group(group)]).collect()
    }

    /// The median size of the patterns that have events.
    pub fn typical_size(&self) -> f64 {
        let mut sizes: Vec<usize> =
            self.patterns().iter().map(|p| p.len()).filter(|&n| n > 0).collect();
        sizes.sort_unstable();
        sizes.get(sizes.len() / 2).map_or(1.0, |&size| size as f64)
    }

    /// What each event weighs in a density; zero for an empty pattern.
    pub fn share(count: usize) -> f64 {
        if count == 0 {
            0.0
        } else {
            1.0 / count as f64
        }
    }
}

/// How many points lie exactly on an earlier one.
pub fn repeats(x: &[f64], y: &[f64]) -> usize {
    // Adding zero makes the two zeros one.
    let key = |(x, y): (&f64, &f64)| {
        u128::from((x + 0.0).to_bits()) << 64 | u128::from((y + 0.0).to_bits())
    };
    let keys = || x.iter().zip(y).map(key);
    // Only points that share a slot with another can be repeats, and few do, so few are sorted.
    let bits = (16 * x.len()).next_power_of_two().max(64).ilog2();
    let slot = |key: u128| {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let mixed = ((key >> 64) as u64).wrapping_mul(ODD).rotate_left(32) ^ key as u64;
        let slot = (mixed.wrapping_mul(ODD) >> (64 - bits)) as usize;
        (slot / 32, 1u32 << (slot % 32))
    };
    let mut seen = vec![[0u32; 2]; 1 << (bits - 5)];
    for (word, bit) in keys().map(slot) {
        let [once, twice] = seen[word];
        seen[word] = [once | bit, twice | (once & bit)];
    }
    let shared = |&key: &u128| seen[slot(key).0][1] & slot(key).1 != 0;
    let mut keys: Vec<u128> = keys().filter(shared).collect();
    keys.sort_unstable();
    keys.windows(2).filter(|pair| pair[0] == pair[1]).count()
}
