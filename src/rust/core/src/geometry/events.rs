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

    /// The sites of each pattern.
    pub fn patterns(&self) -> Vec<&[u32]> {
        (0..self.ends.len()).map(|group| &self.sites[self.group(group)]).collect()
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
