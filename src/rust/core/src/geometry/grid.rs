//! The pixels of a window, or of several windows side by side.

use super::events::Events;
use crate::runtime::stream::Stream;
use crate::{Error, Result};
use rand::RngCore;
use std::ops::Range;

/// The columns of a grid that belong to one pattern: a year, or a plot.
#[derive(Debug, Clone)]
pub struct Block {
    pub columns: Range<usize>,
    pub rows: usize,
    /// The window's x and y ranges, in the grid's pixel units.
    pub frame: [[f64; 2]; 2],
    /// Where its first pixel lies on the ground, in pixels from that of the first block.
    pub ground: [f64; 2],
}

impl Block {
    pub fn shape(&self) -> [usize; 2] {
        [self.columns.len(), self.rows]
    }
}

/// The sites: the pixels whose centres lie in the window, or pieces of pixels, several of which may
/// share one. They are numbered up each column, from the left, which is how spatstat stores an
/// image. Blocks follow each other from left to right, with empty columns between them.
#[derive(Debug)]
pub struct Grid {
    shape: [usize; 2],
    step: [f64; 2],
    blocks: Vec<Block>,
    /// The block nearest to each column.
    owners: Vec<u32>,
    /// Each site's column and, in the lowest `row_bits`, its row.
    cells: Vec<u32>,
    row_bits: u32,
    column_starts: Vec<usize>,
    /// The part of its pixel that each site takes; `None` if each takes all of it.
    shares: Option<Vec<f64>>,
    area: f64,
    network: bool,
}

impl Grid {
    /// `shape` is columns and rows, `step` a pixel's width and height, `frame`
    /// the window's x and y ranges in pixel units, and `pixels` the positions
    /// of the sites in the image, in order.
    pub fn new(
        shape: [usize; 2],
        step: [f64; 2],
        frame: [[f64; 2]; 2],
        pixels: impl ExactSizeIterator<Item = usize>,
    ) -> Result<Self> {
        let block = Block { columns: 0..shape[0], rows: shape[1], frame, ground: [0.0; 2] };
        Self::of_blocks(shape, step, vec![block], pixels)
    }

    pub fn of_blocks(
        shape: [usize; 2],
        step: [f64; 2],
        blocks: Vec<Block>,
        pixels: impl ExactSizeIterator<Item = usize>,
    ) -> Result<Self> {
        let row_bits = shape[1].next_power_of_two().trailing_zeros();
        if shape.contains(&0) || shape[0].saturating_mul(1 << row_bits) > i32::MAX as usize {
            return Err(Error::new("dimyx", "must give between one and a billion pixels."));
        }
        let mut cells = Vec::with_capacity(pixels.len());
        let mut column_starts = vec![0];
        for pixel in pixels {
            while pixel >= column_starts.len() * shape[1] {
                column_starts.push(cells.len());
            }
            let column = column_starts.len() - 1;
            cells.push((column << row_bits | (pixel - column * shape[1])) as u32);
        }
        column_starts.resize(shape[0] + 1, cells.len());
        let mut owners = Vec::with_capacity(shape[0]);
        for (number, pair) in blocks.windows(2).enumerate() {
            owners.resize((pair[0].columns.end + pair[1].columns.start) / 2, number as u32);
        }
        owners.resize(shape[0], blocks.len() as u32 - 1);
        let area = cells.len() as f64;
        Ok(Self {
            shape,
            step,
            blocks,
            owners,
            cells,
            row_bits,
            column_starts,
            shares: None,
            area,
            network: false,
        })
    }

    /// The same sites, as pieces that take these parts of their pixels.
    pub fn in_pieces(self, shares: Vec<f64>) -> Self {
        Self { area: shares.iter().sum(), shares: Some(shares), ..self }
    }

    /// The same sites, as pieces of lines. Their shares are their lengths, in a unit with which they
    /// add up to the area of the region that the network serves.
    pub fn on_lines(self, shares: Vec<f64>) -> Self {
        Self { network: true, ..self.in_pieces(shares) }
    }

    pub fn is_network(&self) -> bool {
        self.network
    }

    /// Puts each event at the centre of its pixel.
    pub fn centre_events(&self, events: &mut Events) {
        events.x.resize(events.sites.len(), 0.0);
        events.y.resize(events.sites.len(), 0.0);
        for ((x, y), &site) in events.x.iter_mut().zip(&mut events.y).zip(&events.sites) {
            [*x, *y] = self.centre(site as usize);
        }
    }

    pub fn shares(&self) -> Option<&[f64]> {
        self.shares.as_deref()
    }

    #[inline(always)]
    pub fn share(&self, site: usize) -> f64 {
        self.shares.as_ref().map_or(1.0, |shares| shares[site])
    }

    /// Of all the sites, in pixels.
    pub fn area(&self) -> f64 {
        self.area
    }

    /// The sites that share a site's pixel.
    pub fn pieces(&self, site: usize) -> Range<usize> {
        let other = |k: &usize| self.cells[*k] != self.cells[site];
        let first = (0..site).rev().find(other).map_or(0, |before| before + 1);
        first..(site..self.len()).find(other).unwrap_or(self.len())
    }

    /// The part of a site's pixel that all its pieces take.
    pub fn filled(&self, site: usize) -> f64 {
        self.pieces(site).map(|piece| self.share(piece)).sum()
    }

    /// With a pixel's pieces laid end to end from zero to one, the piece at this `depth`.
    pub fn piece_at(&self, site: usize, depth: f64) -> usize {
        let mut left = depth * self.filled(site);
        let reached = |piece: &usize| {
            left -= self.share(*piece);
            left < 0.0
        };
        self.pieces(site).find(reached).unwrap_or(site)
    }

    /// The depth of the point that is this part of the way through a piece.
    pub fn depth_of(&self, site: usize, within: f64) -> f64 {
        let before: f64 = (self.pieces(site).start..site).map(|piece| self.share(piece)).sum();
        (before + within * self.share(site)) / self.filled(site)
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

    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    pub fn sites_of(&self, block: &Block) -> Range<usize> {
        self.column_starts[block.columns.start]..self.column_starts[block.columns.end]
    }

    /// The number of the block that holds a position along x.
    #[inline(always)]
    pub fn block_at(&self, x: f64) -> usize {
        if self.blocks.len() == 1 {
            return 0;
        }
        self.owners[(x as u32 as usize).min(self.owners.len() - 1)] as usize
    }

    /// The side of a square with the area of a typical block, in the units of the step.
    pub fn side(&self) -> f64 {
        (self.area * self.step[0] * self.step[1] / self.blocks.len() as f64).sqrt()
    }

    pub fn column(&self, column: usize) -> Range<usize> {
        self.column_starts[column]..self.column_starts[column + 1]
    }

    /// The row of each site in a column.
    #[inline(always)]
    pub fn rows(&self, column: usize) -> impl Iterator<Item = u32> + '_ {
        let mask = (1 << self.row_bits) - 1;
        self.cells[self.column(column)].iter().map(move |packed| packed & mask)
    }

    /// Column and row.
    #[inline(always)]
    pub fn cell(&self, site: usize) -> [u32; 2] {
        let packed = self.cells[site];
        [packed >> self.row_bits, packed & ((1 << self.row_bits) - 1)]
    }

    #[inline(always)]
    pub fn centre(&self, site: usize) -> [f64; 2] {
        self.cell(site).map(|c| f64::from(c as i32) + 0.5)
    }

    /// A site's block, and where its centre lies on the ground.
    pub fn on_ground(&self, site: usize) -> (usize, [f64; 2]) {
        let [x, y] = self.centre(site);
        let number = self.block_at(x);
        let Block { columns, ground, .. } = &self.blocks[number];
        (number, [ground[0] + x - columns.start as f64, ground[1] + y])
    }

    /// The start and length, along each axis, of the part of a pixel in its frame.
    #[inline(always)]
    fn extent(&self, corner: [f64; 2]) -> [(f64, f64); 2] {
        let frame = &self.blocks[self.block_at(corner[0])].frame;
        [0, 1].map(|axis| {
            let ([low, high], edge) = (frame[axis], corner[axis]);
            let start = if edge > low { edge } else { low };
            let end = if edge + 1.0 < high { edge + 1.0 } else { high };
            (start, end - start)
        })
    }

    /// The share of a pixel inside the frame. Many rasters put the centres of
    /// their outer pixels on the boundary; no event can fall in the outer half.
    #[inline(always)]
    pub fn coverage(&self, site: usize) -> f64 {
        let [across, up] = self.extent(self.cell(site).map(f64::from));
        across.1 * up.1
    }

    /// Gives each event a uniform position in its pixel or, on a network, the centre.
    pub fn place(&self, rng: &mut Stream, events: &mut Events) {
        const UNIT: f64 = 1.0 / 4_294_967_296.0;
        if self.network {
            return self.centre_events(events);
        }
        events.x.resize(events.sites.len(), 0.0);
        events.y.resize(events.sites.len(), 0.0);
        // A loop of bare look-ups lets the cache misses of a large raster overlap.
        for ((x, y), &site) in events.x.iter_mut().zip(&mut events.y).zip(&events.sites) {
            [*x, *y] = self.cell(site as usize).map(f64::from);
        }
        for (x, y) in events.x.iter_mut().zip(&mut events.y) {
            let bits = rng.next_u64();
            let [(left, width), (bottom, height)] = self.extent([*x, *y]);
            *x = left + width * UNIT * f64::from(bits as u32);
            *y = bottom + height * UNIT * f64::from((bits >> 32) as u32);
        }
    }

    /// A site of the pixel that holds a point, if the point is in the window.
    #[inline]
    pub fn site_at(&self, point: [f64; 2]) -> Option<usize> {
        let frame = &self.blocks[self.block_at(point[0])].frame;
        let inside = |axis: usize| {
            let [low, high] = frame[axis];
            point[axis] >= low.max(0.0) && point[axis] < high.min(self.shape[axis] as f64)
        };
        if !(inside(0) && inside(1)) {
            return None;
        }
        self.site_of(point[0] as u32, point[1] as u32)
    }

    /// The site of a block that holds a place on the ground, at a `depth` among the pieces there.
    pub fn site_on_ground(&self, block: usize, ground: [f64; 2], depth: f64) -> Option<usize> {
        let block = &self.blocks[block];
        let at = [0, 1].map(|a| ground[a] - block.ground[a]);
        let inside = (0..2).all(|a| at[a] >= 0.0 && at[a] < block.shape()[a] as f64);
        let site = inside
            .then(|| self.site_of(block.columns.start as u32 + at[0] as u32, at[1] as u32))?;
        site.map(|site| self.piece_at(site, depth))
    }

    #[inline]
    fn site_of(&self, column: u32, row: u32) -> Option<usize> {
        let (cell, sites) = (column << self.row_bits | row, self.column(column as usize));
        let column = &self.cells[sites.clone()];
        let guess = cell.checked_sub(*column.first()?)? as usize;
        if column.get(guess) == Some(&cell) {
            return Some(sites.start + guess);
        }
        column.binary_search(&cell).ok().map(|found| sites.start + found)
    }
}
