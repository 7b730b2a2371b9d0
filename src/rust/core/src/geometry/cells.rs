//! Coarse cells of whole pixels, on which clustering is measured.

use super::grid::{Block, Grid};
use crate::runtime::interrupt::{before_pass, checked};
use crate::{error::ensure_memory, Result};
use std::ops::Range;

/// Empty cells around a sheet, so that every cell has its near neighbours.
pub const MARGIN: usize = 2;

/// The rectangle of cells over one block, stored up each column.
#[derive(Debug, Clone, Copy)]
pub struct Sheet {
    pub start: usize,
    /// Columns and rows, with the margin.
    pub shape: [usize; 2],
    /// Where its first cell lies on the ground, in cells.
    pub corner: [i64; 2],
}

impl Sheet {
    pub fn cells(&self) -> Range<usize> {
        self.start..self.start + self.shape[0] * self.shape[1]
    }

    /// Where its `k`th cell lies on the ground.
    pub fn on_ground(&self, k: usize) -> [i64; 2] {
        [self.corner[0] + (k / self.shape[1]) as i64, self.corner[1] + (k % self.shape[1]) as i64]
    }

    /// Columns and rows, without the margin.
    pub fn inner(&self) -> [usize; 2] {
        self.shape.map(|n| n - 2 * MARGIN)
    }
}

/// One lattice of cells on the ground, with a sheet of it for each block. Blocks
/// that overlap, such as the years of one region, therefore have cells in common.
#[derive(Debug, Clone)]
pub struct Cells {
    pub sheets: Vec<Sheet>,
    pub of_site: Vec<u32>,
    /// In pixels along each axis; at least one.
    pub side: [f64; 2],
}

impl Cells {
    /// Cells about `width` wide, in the units of the grid's step.
    pub fn of_width(grid: &Grid, width: f64) -> Result<Self> {
        Self::new(grid, grid.step().map(|step| (width / step).max(1.0)))
    }

    /// The same, with equally many pixels in every cell.
    pub fn even(grid: &Grid, width: f64) -> Result<Self> {
        Self::new(grid, grid.step().map(|step| (width / step + 1e-7).round().max(1.0)))
    }

    fn new(grid: &Grid, side: [f64; 2]) -> Result<Self> {
        ensure_memory("X", 4 * grid.len())?;
        let (mut sheets, mut of_site) = (Vec::<Sheet>::new(), Vec::with_capacity(grid.len()));
        for block in grid.blocks() {
            let Block { columns, rows, ground, .. } = block;
            // The nudge keeps a centre on a boundary in one cell, whatever the units.
            let index =
                |a: usize, k: usize| ((ground[a] + k as f64 + 0.5) / side[a] + 1e-6).floor() as i64;
            let corner = [0, 1].map(|a| index(a, 0) - MARGIN as i64);
            let local = |a: usize, k: usize| (index(a, k) - corner[a]) as usize;
            let shape = [local(0, columns.len() - 1), local(1, rows - 1)].map(|k| k + 1 + MARGIN);
            let start = sheets.last().map_or(0, |sheet| sheet.cells().end);
            let up: Vec<usize> = (0..*rows).map(|row| local(1, row)).collect();
            for column in checked(columns.clone(), 256) {
                let first = start + local(0, column - columns.start) * shape[1];
                of_site.extend(
                    grid.column(column)
                        .map(|site| (first + up[grid.cell(site)[1] as usize]) as u32),
                );
            }
            sheets.push(Sheet { start, shape, corner });
        }
        Ok(Self { sheets, of_site, side })
    }

    pub fn len(&self) -> usize {
        self.sheets.last().map_or(0, |sheet| sheet.cells().end)
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Columns and rows that hold any sheet.
    pub fn largest(&self) -> [usize; 2] {
        [0, 1].map(|a| self.sheets.iter().map(|sheet| sheet.inner()[a]).max().unwrap_or(1))
    }

    /// The total in each cell of a value at each site.
    pub fn sum(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        before_pass(self.of_site.len());
        let mut sums = vec![0.0; self.len()];
        self.of_site
            .iter()
            .enumerate()
            .for_each(|(site, &cell)| sums[cell as usize] += value(site));
        sums
    }

    /// The number of events in each cell.
    pub fn count(&self, sites: &[u32]) -> Vec<f64> {
        let mut counts = vec![0.0; self.len()];
        sites.iter().for_each(|&site| counts[self.of_site[site as usize] as usize] += 1.0);
        counts
    }

    /// Numbers the places on the ground, and gives each cell's.
    pub fn places(&self) -> (usize, Vec<u32>) {
        let mut numbers = std::collections::HashMap::new();
        let mut places = Vec::with_capacity(self.len());
        for sheet in &self.sheets {
            places.extend((0..sheet.cells().len()).map(|k| {
                if self.sheets.len() == 1 {
                    return k as u32;
                }
                let next = numbers.len() as u32;
                *numbers.entry(sheet.on_ground(k)).or_insert(next)
            }));
        }
        (places.iter().max().map_or(0, |&last| last as usize + 1), places)
    }
}
