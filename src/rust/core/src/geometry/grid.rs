//! The pixels of a window.

use super::events::Events;
use crate::runtime::stream::Stream;
use crate::{Error, Result};
use rand::RngCore;
use std::ops::Range;

/// The pixels whose centres lie in the window, called sites. They are numbered
/// up each column, from the left, which is how spatstat stores an image.
#[derive(Debug)]
pub struct Grid {
    shape: [usize; 2],
    step: [f64; 2],
    frame: [[f64; 2]; 2],
    /// Column and row of each site.
    cells: Vec<[u16; 2]>,
    column_starts: Vec<usize>,
}

impl Grid {
    /// `shape` is columns and rows, `step` a pixel's width and height, `frame`
    /// the window's x and y ranges in pixel units, and `pixels` the increasing
    /// positions of the sites in the image.
    pub fn new(
        shape: [usize; 2],
        step: [f64; 2],
        frame: [[f64; 2]; 2],
        pixels: impl ExactSizeIterator<Item = usize>,
    ) -> Result<Self> {
        if shape.iter().any(|&n| n == 0 || n > usize::from(u16::MAX)) {
            return Err(Error::new("dimyx", "must give 1 to 65,535 pixels a side."));
        }
        let mut cells = Vec::with_capacity(pixels.len());
        let mut column_starts = vec![0];
        for pixel in pixels {
            while pixel >= column_starts.len() * shape[1] {
                column_starts.push(cells.len());
            }
            let column = column_starts.len() - 1;
            cells.push([column as u16, (pixel - column * shape[1]) as u16]);
        }
        column_starts.resize(shape[0] + 1, cells.len());
        Ok(Self { shape, step, frame, cells, column_starts })
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    pub fn shape(&self) -> [usize; 2] {
        self.shape
    }

    pub fn step(&self) -> [f64; 2] {
        self.step
    }

    pub fn column(&self, column: usize) -> Range<usize> {
        self.column_starts[column]..self.column_starts[column + 1]
    }

    #[inline(always)]
    pub fn cell(&self, site: usize) -> [u16; 2] {
        self.cells[site]
    }

    #[inline(always)]
    pub fn centre(&self, site: usize) -> [f64; 2] {
        self.cells[site].map(|c| f64::from(c) + 0.5)
    }

    /// The start and length, along `axis`, of the part of a pixel in the frame.
    #[inline(always)]
    fn extent(&self, axis: usize, edge: f64) -> (f64, f64) {
        let [low, high] = self.frame[axis];
        let start = if edge > low { edge } else { low };
        let end = if edge + 1.0 < high { edge + 1.0 } else { high };
        (start, end - start)
    }

    /// The share of a pixel inside the frame. Many rasters put the centres of
    /// their outer pixels on the boundary; no event can fall in the outer half.
    #[inline(always)]
    pub fn coverage(&self, site: usize) -> f64 {
        let [column, row] = self.cells[site].map(f64::from);
        self.extent(0, column).1 * self.extent(1, row).1
    }

    /// Gives each event a uniform position in its pixel.
    pub fn place(&self, rng: &mut Stream, events: &mut Events) {
        const UNIT: f64 = 1.0 / 4_294_967_296.0;
        events.x.resize(events.sites.len(), 0.0);
        events.y.resize(events.sites.len(), 0.0);
        // A loop of bare look-ups lets the cache misses of a large raster overlap.
        for ((x, y), &site) in events.x.iter_mut().zip(&mut events.y).zip(&events.sites) {
            [*x, *y] = self.cells[site as usize].map(f64::from);
        }
        for (x, y) in events.x.iter_mut().zip(&mut events.y) {
            let bits = rng.next_u64();
            let ((left, width), (bottom, height)) = (self.extent(0, *x), self.extent(1, *y));
            *x = left + width * UNIT * f64::from(bits as u32);
            *y = bottom + height * UNIT * f64::from((bits >> 32) as u32);
        }
    }

    /// The site that holds a point, if the point is in the window.
    #[inline]
    pub fn site_at(&self, point: [f64; 2]) -> Option<usize> {
        let inside = |axis: usize| {
            let [low, high] = self.frame[axis];
            point[axis] >= low.max(0.0) && point[axis] < high.min(self.shape[axis] as f64)
        };
        if !(inside(0) && inside(1)) {
            return None;
        }
        let cell = point.map(|c| c as u16);
        let sites = self.column(usize::from(cell[0]));
        let column = &self.cells[sites.clone()];
        let guess = usize::from(cell[1].checked_sub(column.first()?[1])?);
        if column.get(guess) == Some(&cell) {
            return Some(sites.start + guess);
        }
        column.binary_search(&cell).ok().map(|found| sites.start + found)
    }
}
