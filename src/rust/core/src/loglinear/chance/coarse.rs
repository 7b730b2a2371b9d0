//! A domain and its covariates on square cells of several pixels.

use crate::geometry::domain::{Baseline, Domain};
use crate::geometry::events::Events;
use crate::geometry::grid::{Block, Grid};
use crate::loglinear::fit::{sums::histogram, terms::largest_categories};
use crate::loglinear::screen::Column;
use crate::runtime::{interrupt::before_pass, threads::Threads};
use crate::Result;
use std::f64::consts::TAU;
use std::sync::Arc;

/// The most cells in a block. All the blocks together have about `TOTAL`, unless that would leave
/// each fewer than `FEWEST`.
const CELLS: f64 = 2_500.0;
const TOTAL: f64 = 10_000.0;
const FEWEST: f64 = 300.0;
/// The most cells along a side of a block's frame, and in all of it.
const SIDE: f64 = 400.0;
const FRAME: f64 = 20_000.0;
/// Rarer categories than these are taken as one.
const CATEGORIES: usize = 12;

/// The pixels along the side of a cell.
pub fn stride(grid: &Grid) -> usize {
    let blocks = grid.blocks().len() as f64;
    let cells = (TOTAL / blocks).clamp(FEWEST, CELLS);
    let framed = |block: &Block| {
        let [columns, rows] = block.shape().map(|side| side as f64);
        (columns.max(rows) / SIDE).max((columns * rows / FRAME).sqrt())
    };
    let least =
        grid.blocks().iter().map(framed).fold((grid.area() / blocks / cells).sqrt(), f64::max);
    (least.ceil() as usize).max(1)
}

/// The grid of cells, and the cell of each site.
fn cells(grid: &Grid, stride: usize) -> Result<(Grid, Vec<u32>)> {
    let mut blocks = Vec::<Block>::new();
    for block in grid.blocks() {
        let [columns, rows] = block.shape().map(|side| side.div_ceil(stride));
        let first = blocks.last().map_or(0, |last| last.columns.end);
        blocks.push(Block {
            columns: first..first + columns,
            rows,
            frame: [[first as f64, (first + columns) as f64], [0.0, rows as f64]],
            ground: block.ground.map(|at| at / stride as f64),
        });
    }
    let height = blocks.iter().map(|block| block.rows).max().unwrap_or(1);
    let shape = [blocks.last().map_or(0, |last| last.columns.end), height];
    let mut of_site = Vec::with_capacity(grid.len());
    for (fine, coarse) in grid.blocks().iter().zip(&blocks) {
        before_pass(grid.sites_of(fine).len());
        of_site.extend(grid.sites_of(fine).map(|site| {
            let [column, row] = grid.cell(site).map(|k| k as usize);
            let column = coarse.columns.start + (column - fine.columns.start) / stride;
            (column * height + row / stride) as u32
        }));
    }
    let mut numbers = vec![u32::MAX; shape[0] * height];
    of_site.iter().for_each(|&pixel| numbers[pixel as usize] = 0);
    let pixels: Vec<usize> = (0..numbers.len()).filter(|&pixel| numbers[pixel] == 0).collect();
    pixels.iter().enumerate().for_each(|(cell, &pixel)| numbers[pixel] = cell as u32);
    of_site.iter_mut().for_each(|pixel| *pixel = numbers[*pixel as usize]);
    let step = grid.step().map(|step| step * stride as f64);
    Ok((Grid::of_blocks(shape, step, blocks, pixels.into_iter())?, of_site))
}

/// Sums by area over the sites of each cell.
struct Pooling<'a> {
    grid: &'a Grid,
    of_site: Vec<u32>,
    count: usize,
}

impl Pooling<'_> {
    fn sum(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        before_pass(self.of_site.len());
        let mut sums = vec![0.0; self.count];
        for (site, &cell) in self.of_site.iter().enumerate() {
            sums[cell as usize] += value(site) * self.grid.share(site);
        }
        sums
    }

    fn mean(&self, areas: &[f64], value: impl Fn(usize) -> f64) -> Column {
        // Equal values must stay equal, however many of them a cell holds.
        let mean = |(sum, area): (f64, &f64)| f64::from((sum / area - value(0)) as f32);
        let means: Vec<f64> = self.sum(&value).into_iter().zip(areas).map(mean).collect();
        Column::Curve { values: Arc::new(means), period: None }
    }

    /// A number becomes its mean, and an angle its mean direction. Two categories become the share
    /// of one, so that narrow polygons are kept; and more, the one with the largest area.
    fn column(&self, column: &Column, areas: &[f64]) -> Column {
        match column {
            Column::Curve { values, period: None } => {
                let values = (**values).as_ref();
                self.mean(areas, |site| values[site])
            }
            Column::Curve { values, period: Some(period) } => {
                let values = (**values).as_ref();
                let [sines, cosines] = [f64::sin, f64::cos]
                    .map(|part| self.sum(|site| part(TAU * values[site] / period)));
                let turn = |(y, x): (&f64, f64)| (y.atan2(x) / TAU).rem_euclid(1.0);
                let turns: Vec<f64> = sines.iter().zip(cosines).map(turn).collect();
                Column::Curve { values: Arc::new(turns), period: Some(1.0) }
            }
            Column::Categories(levels) => {
                let kept = largest_categories(levels, |site| self.grid.share(site), CATEGORIES);
                if kept.len() <= 2 {
                    return self.mean(areas, |site| f64::from(levels[site] == kept[0]));
                }
                let class = |site: usize| kept.iter().position(|&k| k == levels[site]);
                let mut shares = vec![[0.0; CATEGORIES + 1]; self.count];
                for (site, &cell) in self.of_site.iter().enumerate() {
                    shares[cell as usize][class(site).unwrap_or(kept.len())] +=
                        self.grid.share(site);
                }
                let largest = |own: &[f64; CATEGORIES + 1]| {
                    (0..own.len()).max_by(|&a, &b| own[a].total_cmp(&own[b])).unwrap_or(0) as u32
                };
                Column::Categories(shares.iter().map(largest).collect())
            }
        }
    }
}

pub fn coarsened(
    domain: &Domain,
    columns: &[Column],
    stride: usize,
    threads: Threads,
) -> Result<(Domain, Vec<Column>)> {
    let (grid, of_site) = cells(&domain.grid, stride)?;
    let pooling = Pooling { grid: &domain.grid, of_site, count: grid.len() };
    let moved = |events: &Events| {
        let sites: Vec<u32> = events.sites.iter().map(|&k| pooling.of_site[k as usize]).collect();
        let [x, y] = [0, 1].map(|a| sites.iter().map(|&k| grid.centre(k as usize)[a]).collect());
        Events { sites, x, y, ends: events.ends.clone() }
    };
    let baseline = match &domain.baseline {
        Baseline::Controls(pool) => Baseline::Controls(Arc::new(moved(pool))),
        Baseline::Flat | Baseline::Map(_) => {
            let exposure = domain.exposure();
            let own =
                |site: usize| domain.coverage(site) * exposure.as_ref().map_or(1.0, |e| e[site]);
            let all: Vec<f64> = (0..domain.grid.len()).map(own).collect();
            Baseline::Map(Arc::new(histogram(&pooling.of_site, grid.len(), &all)))
        }
    };
    let (events, areas) = (moved(&domain.events), pooling.sum(|_| 1.0));
    let columns = threads.map(columns.len(), |k| pooling.column(&columns[k], &areas));
    Ok((Domain::new(Arc::new(grid), events, baseline, domain.patterns.clone())?, columns))
}
