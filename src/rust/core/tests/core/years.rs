//! Random patterns of unequal sizes, under each kind of baseline, in a window with holes.

use crate::scene::stream;
use ppgof_core::geometry::domain::{Baseline, Domain, Patterns, Relation};
use ppgof_core::geometry::grid::{Block, Grid};
use ppgof_core::geometry::{events::Events, table::Table};
use ppgof_core::runtime::stream::{poisson, Stream};
use rand::Rng;
use std::sync::Arc;

/// A pixel's width and height.
pub const STEP: [f64; 2] = [0.7, 0.9];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Maps {
    Shared,
    Own,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Base {
    Flat,
    Map,
    Controls,
}

pub const BASES: [Base; 3] = [Base::Flat, Base::Map, Base::Controls];

#[derive(Debug, Clone, Copy)]
pub struct Plan {
    pub maps: Maps,
    pub base: Base,
    /// Are some pixels cut in two?
    pub cut: bool,
    pub shape: [usize; 2],
    /// The patterns, of which the second is far the largest and the third is empty.
    pub count: usize,
    /// About this many events in a typical pattern.
    pub size: f64,
}

pub struct Site {
    pub block: usize,
    /// Its pixel on the ground, and which piece of that it is.
    pub pixel: [i64; 2],
    pub piece: usize,
    pub area: f64,
    /// The baseline per unit of area.
    pub effort: f64,
    pub covariates: [f64; 3],
    /// What the log intensity of every pattern follows, besides the covariates.
    pub hidden: f64,
}

impl Site {
    pub fn centre(&self) -> [f64; 2] {
        [0, 1].map(|a| (self.pixel[a] as f64 + 0.5) * STEP[a])
    }
}

/// A domain, and what it was made from.
pub struct Years {
    pub plan: Plan,
    pub domain: Domain,
    pub sites: Vec<Site>,
    pub times: Vec<f64>,
    /// The site of each event of each pattern, and of each control.
    pub patterns: Vec<Vec<usize>>,
    pub controls: Vec<usize>,
}

fn wave(rng: &mut Stream) -> impl Fn([i64; 2]) -> f64 {
    let [a, b] = [(); 2].map(|()| rng.random_range(0.15..0.6));
    let [c, d] = [(); 2].map(|()| rng.random_range(0.0..6.0));
    move |[x, y]| (a * x as f64 + c).sin() + (b * y as f64 + d).cos()
}

/// Independent points, `total` on average, in proportion to the weights.
fn scatter(weights: &[f64], total: f64, rng: &mut Stream) -> Vec<usize> {
    let unit = total / weights.iter().sum::<f64>();
    (0..weights.len()).flat_map(|u| vec![u; poisson(unit * weights[u], rng)]).collect()
}

fn events(grid: &Grid, patterns: &[Vec<usize>]) -> Events {
    let mut events = Events::default();
    for pattern in patterns {
        events.sites.extend(pattern.iter().map(|&u| u as u32));
        events.x.extend(pattern.iter().map(|&u| grid.centre(u)[0]));
        events.y.extend(pattern.iter().map(|&u| grid.centre(u)[1]));
        events.ends.push(events.sites.len());
    }
    events
}

/// The blocks lie a little apart on the ground. They share most of their holes.
fn lay_out(plan: Plan, times: &[f64], rng: &mut Stream) -> (Grid, Vec<Site>) {
    let ([width, rows], lasting) = (plan.shape, [(); 5].map(|()| wave(rng)));
    let (mut blocks, mut sites, mut pixels) = (Vec::new(), Vec::new(), Vec::new());
    let count = if plan.maps == Maps::Own { plan.count } else { 1 };
    for (block, time) in times.iter().enumerate().take(count) {
        let (start, corner) = (block * (width + 4), [block as i64 % 3, -(block as i64 % 2)]);
        let frame = [[start as f64, (start + width) as f64], [0.0, rows as f64]];
        let ground = corner.map(|at| at as f64);
        blocks.push(Block { columns: start..start + width, rows, frame, ground });
        let own = [(); 4].map(|()| wave(rng));
        for k in 0..width * rows {
            let pixel = [corner[0] + (k / rows) as i64, corner[1] + (k % rows) as i64];
            if (pixel[0] / 2 + 3 * (pixel[1] / 2)) % 11 == 4 || rng.random_bool(0.03) {
                continue;
            }
            let halved = plan.cut && (pixel[0] + 2 * pixel[1]) % 3 == 0;
            for (piece, &area) in if halved { &[0.3, 0.7][..] } else { &[1.0] }.iter().enumerate() {
                let covariates = [0, 1, 2].map(|c| {
                    let noise = rng.random_range(-0.3..0.3) + 0.5 * piece as f64;
                    lasting[c](pixel) * (1.0 + 0.03 * time) + 0.6 * own[c](pixel) + noise
                });
                let effort = (0.3 * lasting[3](pixel) + 0.2 * own[3](pixel)).exp();
                let effort = if plan.base == Base::Flat { 1.0 } else { effort };
                let hidden = 0.4 * lasting[4](pixel);
                sites.push(Site { block, pixel, piece, area, effort, covariates, hidden });
                pixels.push(start * rows + k);
            }
        }
    }
    let shape = [blocks[count - 1].columns.end, rows];
    let grid = Grid::of_blocks(shape, STEP, blocks, pixels.into_iter()).unwrap();
    let areas = sites.iter().map(|site| site.area).collect();
    (if plan.cut { grid.in_pieces(areas) } else { grid }, sites)
}

impl Years {
    pub fn new(plan: Plan, case: usize) -> Self {
        let rng = &mut stream(case);
        let times: Vec<f64> =
            (0..plan.count).map(|j| j as f64 + rng.random_range(0.0..0.7)).collect();
        let (grid, sites) = lay_out(plan, &times, rng);
        let (mut patterns, mut controls) = (Vec::new(), Vec::new());
        for j in 0..plan.count {
            let present = |site: &Site| f64::from(plan.maps == Maps::Shared || site.block == j);
            let exposure = |site: &Site| present(site) * site.area * site.effort;
            let (slope, clusters) = (rng.random_range(0.2..1.0), wave(rng));
            let intensity = |site: &Site| {
                let ([a, b, _], own) = (site.covariates, 0.4 * clusters(site.pixel));
                exposure(site) * (slope * a - 0.3 * b + site.hidden + own).exp()
            };
            let size = [1.0, 4.0, 0.0].get(j).copied().unwrap_or(rng.random_range(0.4..1.6));
            let weights: Vec<f64> = sites.iter().map(intensity).collect();
            patterns.push(scatter(&weights, plan.size * size, rng));
            if plan.base == Base::Controls {
                let weights: Vec<f64> = sites.iter().map(exposure).collect();
                controls.extend(scatter(&weights, plan.size * rng.random_range(1.0..3.0), rng));
            }
        }
        let all = events(&grid, &patterns);
        let baseline = match plan.base {
            Base::Flat => Baseline::Flat,
            Base::Map => {
                Baseline::Map(Arc::new(sites.iter().map(|site| site.effort).collect::<Vec<_>>()))
            }
            Base::Controls => {
                Baseline::controls(&all, &events(&grid, std::slice::from_ref(&controls)))
            }
        };
        let relation = Relation::Independent(times.clone().into());
        let kind = match plan.maps {
            Maps::Shared if plan.count == 1 => Patterns::One,
            Maps::Shared => Patterns::Shared(relation),
            Maps::Own => Patterns::Own(relation),
        };
        let domain = Domain::new(Arc::new(grid), all, baseline, kind).unwrap();
        Self { plan, domain, sites, times, patterns, controls }
    }

    pub fn blocks(&self) -> usize {
        self.sites[self.sites.len() - 1].block + 1
    }

    pub fn block_of(&self, pattern: usize) -> usize {
        pattern.min(self.blocks() - 1)
    }

    /// The sites of a block.
    pub fn within(&self, block: usize) -> Vec<usize> {
        (0..self.sites.len()).filter(|&u| self.sites[u].block == block).collect()
    }

    /// The patterns that have events.
    pub fn used(&self) -> Vec<usize> {
        (0..self.plan.count).filter(|&j| !self.patterns[j].is_empty()).collect()
    }

    /// The median of their sizes; of two in the middle, the greater.
    pub fn median_size(&self) -> f64 {
        let mut sizes: Vec<usize> = self.used().iter().map(|&j| self.patterns[j].len()).collect();
        sizes.sort_unstable();
        sizes[sizes.len() / 2] as f64
    }

    /// What keeps a pattern from swamping the rest.
    pub fn weight(&self, pattern: usize) -> f64 {
        (1.0 + (self.patterns[pattern].len() as f64 / (3.0 * self.median_size())).powi(2))
            .powf(-0.5)
    }

    /// How many of these points are at each site.
    pub fn tally(&self, points: &[usize]) -> Vec<f64> {
        let mut counts = vec![0.0; self.sites.len()];
        points.iter().for_each(|&u| counts[u] += 1.0);
        counts
    }

    pub fn counts(&self) -> Vec<f64> {
        self.tally(&self.patterns.concat())
    }

    /// The baseline times the area; with controls, the number of cases and controls.
    pub fn exposure(&self) -> Vec<f64> {
        if self.plan.base == Base::Controls {
            return self.tally(&[self.patterns.concat(), self.controls.clone()].concat());
        }
        self.sites.iter().map(|site| site.effort * site.area).collect()
    }

    pub fn side(&self) -> f64 {
        let pixels: f64 = self.sites.iter().map(|site| site.area).sum();
        (pixels * STEP[0] * STEP[1] / self.blocks() as f64).sqrt()
    }

    /// 2, 4, 8 and 16 % of the side, but no less than a pixel.
    pub fn scales(&self) -> [f64; 4] {
        [0.02, 0.04, 0.08, 0.16].map(|part| (part * self.side()).max(STEP[1]))
    }

    pub fn covariate(&self, c: usize) -> Vec<f64> {
        self.sites.iter().map(|site| site.covariates[c]).collect()
    }

    /// Three categories, from the last covariate.
    pub fn levels(&self) -> Vec<u32> {
        self.covariate(2).iter().map(|&z| u32::from(z > -0.5) + u32::from(z > 0.3)).collect()
    }

    /// The first `dim` covariates.
    pub fn table(&self, dim: usize) -> Table {
        Table::from_columns(dim, &(0..dim).flat_map(|c| self.covariate(c)).collect::<Vec<_>>())
    }
}
