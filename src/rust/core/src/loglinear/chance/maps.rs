//! Stacks of maps that are like the user's, and unrelated to the events.
//!
//! Each coefficient of a layer's cosine transform gets a random sign, the same in every layer. So a
//! layer keeps its smoothness, a gradient stays a gradient, and the layers keep their correlations.
//! The result is then given the layer's own values, by rank.

use crate::driver::null::NullModel;
use crate::geometry::grid::{Block, Grid};
use crate::geometry::table::mean_and_sd;
use crate::loglinear::prediction::features::Codes;
use crate::loglinear::screen::{Candidate, Screen};
use crate::numerics::distribution::normal_quantile;
use crate::runtime::stream::Stream;
use crate::runtime::threads::Threads;
use nalgebra::DMatrix;
use rand::RngCore;
use std::array::from_fn;
use std::collections::VecDeque;
use std::f64::consts::{PI, TAU};
use std::ops::Range;

/// A layer's image is a bent or stepped function of some smooth field, and so has harmonics. New
/// signs would scatter those, and a rough map fits broad patches worse. So the coefficients' sizes
/// are raised to a power, which favours the large ones. Each power is about that at which chance maps
/// fit broad fields as well as their layer does. At a power of one they fit 5 to 50 % less.
const NUMBER_POWER: f64 = 1.15;
const ANGLE_POWER: f64 = 1.5;
const STEP_POWER: f64 = 2.5;
/// A number has steps if ties take more than this share of the variance of its normal scores.
const TIED: f64 = 0.1;

/// The rectangle round one block.
struct Frame {
    sites: Range<usize>,
    /// Each site's pixel, and for each pixel the nearest site; both counted within the block.
    pixels: Vec<usize>,
    nearest: Vec<usize>,
    /// The cosine transforms along the columns and along the rows.
    transforms: [DMatrix<f64>; 2],
    /// The first block on the same ground, whose signs it has.
    leader: usize,
}

/// The orthonormal matrix whose rows are the cosines on `length` points.
pub fn cosines(length: usize) -> DMatrix<f64> {
    DMatrix::from_fn(length, length, |k, j| {
        let size = (if k == 0 { 1.0 } else { 2.0 } / length as f64).sqrt();
        size * (PI * k as f64 * (j as f64 + 0.5) / length as f64).cos()
    })
}

impl Frame {
    fn new(grid: &Grid, block: &Block) -> Self {
        let ([columns, rows], sites) = (block.shape(), grid.sites_of(block));
        let pixel = |site| {
            let [column, row] = grid.cell(site).map(|k| k as usize);
            (column - block.columns.start) * rows + row
        };
        let pixels: Vec<usize> = sites.clone().map(pixel).collect();
        let mut nearest = vec![usize::MAX; columns * rows];
        pixels.iter().enumerate().for_each(|(site, &pixel)| nearest[pixel] = site);
        let mut queue = VecDeque::from(pixels.clone());
        while let Some(pixel) = queue.pop_front() {
            for next in neighbours(pixel, [columns, rows]) {
                if nearest[next] == usize::MAX {
                    nearest[next] = nearest[pixel];
                    queue.push_back(next);
                }
            }
        }
        let same = |other: &Block| other.ground == block.ground && other.shape() == block.shape();
        let leader = grid.blocks().iter().position(same).unwrap_or(0);
        Self { sites, pixels, nearest, transforms: [cosines(rows), cosines(columns)], leader }
    }

    fn shape(&self) -> [usize; 2] {
        [self.transforms[1].nrows(), self.transforms[0].nrows()]
    }

    /// Of the image that has these `values` for the sites' codes.
    fn spectrum(&self, values: &[f64; 256], codes: &[u8]) -> DMatrix<f64> {
        let value = |site: usize| values[usize::from(codes[site])];
        let [columns, rows] = self.shape();
        let image = DMatrix::from_iterator(rows, columns, self.nearest.iter().map(|&k| value(k)));
        &self.transforms[0] * image * self.transforms[1].transpose()
    }

    fn signs(&self, rng: &mut Stream) -> DMatrix<f64> {
        let [columns, rows] = self.shape();
        // The mean keeps its sign, which matters for the direction of an angle.
        let sign = |i, j| if i + j > 0 && rng.next_u32() & 1 == 1 { -1.0 } else { 1.0 };
        DMatrix::from_fn(rows, columns, sign)
    }

    /// The values at the sites of the image that has this spectrum.
    fn field(&self, spectrum: &DMatrix<f64>) -> Vec<f64> {
        let image = self.transforms[0].transpose() * spectrum * &self.transforms[1];
        self.pixels.iter().map(|&pixel| image[pixel]).collect()
    }
}

fn neighbours(pixel: usize, [columns, rows]: [usize; 2]) -> impl Iterator<Item = usize> {
    let (column, row) = (pixel / rows, pixel % rows);
    let next = [
        (row > 0).then(|| pixel - 1),
        (row + 1 < rows).then(|| pixel + 1),
        (column > 0).then(|| pixel - rows),
        (column + 1 < columns).then(|| pixel + rows),
    ];
    next.into_iter().flatten()
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Number,
    Angle,
    Categories,
}

/// One layer in one block.
struct Layer {
    kind: Kind,
    /// Its codes in the order in which they are dealt, each with its number of sites.
    runs: Vec<(u8, usize)>,
    /// Of its normal scores; of an angle's sine and cosine; or of each category, the rarest first.
    spectra: Vec<DMatrix<f64>>,
}

/// The sites in the order of their values.
fn ranked(values: &[f64], sites: &mut [u32]) {
    sites.sort_unstable_by(|&a, &b| values[a as usize].total_cmp(&values[b as usize]));
}

impl Layer {
    fn new(kind: Kind, frame: &Frame, codes: &[u8]) -> Self {
        let mut counts = [0; 256];
        codes.iter().for_each(|&code| counts[usize::from(code)] += 1);
        let mut runs: Vec<(u8, usize)> =
            (0..=u8::MAX).zip(counts).filter(|run| run.1 > 0).collect();
        let total = codes.len() as f64;
        let (images, power): (Vec<[f64; 256]>, _) = match kind {
            Kind::Number => {
                let middle = |code: usize| {
                    counts[..code].iter().sum::<usize>() as f64 + counts[code] as f64 / 2.0
                };
                let scores: [f64; 256] =
                    from_fn(|code| normal_quantile((middle(code) / total).clamp(1e-9, 1.0 - 1e-9)));
                let (_, sd) = mean_and_sd(codes.iter().map(|&code| scores[usize::from(code)]));
                (vec![scores], if sd * sd < 1.0 - TIED { STEP_POWER } else { NUMBER_POWER })
            }
            Kind::Angle => {
                let image =
                    |part: fn(f64) -> f64| from_fn(|code| part(TAU * (code as f64 + 0.5) / 256.0));
                (vec![image(f64::sin), image(f64::cos)], ANGLE_POWER)
            }
            Kind::Categories => {
                runs.sort_by_key(|run| run.1);
                let is = |run: &(u8, usize)| from_fn(|code| f64::from(code == usize::from(run.0)));
                (runs[..runs.len() - 1].iter().map(is).collect(), STEP_POWER)
            }
        };
        let spectra =
            images.iter().map(|image| raised(frame.spectrum(image, codes), power)).collect();
        Self { kind, runs, spectra }
    }

    /// Gives the sites the layer's own codes, in the order of its images under these signs.
    fn draw(&self, frame: &Frame, signs: &DMatrix<f64>, codes: &mut [u8]) {
        let signed = |spectrum: &DMatrix<f64>| frame.field(&spectrum.component_mul(signs));
        let fields: Vec<Vec<f64>> = self.spectra.iter().map(signed).collect();
        let mut sites: Vec<u32> = (0..codes.len() as u32).collect();
        match self.kind {
            Kind::Number => ranked(&fields[0], &mut sites),
            Kind::Angle => {
                let angle = |(y, x): (&f64, &f64)| y.atan2(*x).rem_euclid(TAU);
                ranked(
                    &fields[0].iter().zip(&fields[1]).map(angle).collect::<Vec<_>>(),
                    &mut sites,
                );
            }
            Kind::Categories => {}
        }
        let mut rest = sites.as_mut_slice();
        for (k, &(code, count)) in self.runs.iter().enumerate() {
            // A category takes the sites where its own field is highest, of those that are left.
            if let Some(own) = fields.get(k).filter(|_| self.kind == Kind::Categories) {
                rest.select_nth_unstable_by(count, |&a, &b| {
                    own[b as usize].total_cmp(&own[a as usize])
                });
            }
            let (taken, left) = rest.split_at_mut(count);
            taken.iter().for_each(|&site| codes[site as usize] = code);
            rest = left;
        }
    }
}

/// A spectrum with the sizes of its coefficients raised to a power. It keeps its mean and variance.
fn raised(mut spectrum: DMatrix<f64>, power: f64) -> DMatrix<f64> {
    let mean = std::mem::take(&mut spectrum[0]);
    let size = spectrum.norm();
    // The rounding errors of a constant image are not worth keeping.
    if size > 1e-9 * mean.abs() {
        spectrum.apply(|value| *value = (*value / size).abs().powf(power).copysign(*value));
        spectrum *= size / spectrum.norm();
    }
    spectrum[0] = mean;
    spectrum
}

pub struct ChanceMaps {
    frames: Vec<Frame>,
    /// Each covariate in each block.
    layers: Vec<Vec<Layer>>,
    sites: usize,
}

impl ChanceMaps {
    /// `codes` are those of the screen's candidates.
    pub fn new(screen: &Screen, codes: &Codes, threads: Threads) -> Self {
        let (grid, sites) = (&screen.domain.grid, codes.sites);
        let frames: Vec<Frame> =
            grid.blocks().iter().map(|block| Frame::new(grid, block)).collect();
        let layers = threads.map(screen.candidates.len(), |k| {
            let Candidate { binned, .. } = &screen.candidates[k];
            let kind = binned.as_ref().map_or(Kind::Categories, |own| {
                if own.circular {
                    Kind::Angle
                } else {
                    Kind::Number
                }
            });
            let own = |frame: &Frame| &codes.values[k * sites..][frame.sites.clone()];
            frames.iter().map(|frame| Layer::new(kind, frame, own(frame))).collect()
        });
        Self { frames, layers, sites }
    }
}

impl NullModel<Codes> for ChanceMaps {
    /// The periods of one region share their signs, so what lasts in their maps still lasts.
    fn draw(&self, rng: &mut Stream, codes: &mut Codes) {
        codes.sites = self.sites;
        codes.values.resize(self.sites * self.layers.len(), 0);
        let mut signs = Vec::<DMatrix<f64>>::new();
        for (block, frame) in self.frames.iter().enumerate() {
            signs.push(if frame.leader == block { frame.signs(rng) } else { DMatrix::zeros(0, 0) });
            for (layers, codes) in self.layers.iter().zip(codes.values.chunks_exact_mut(self.sites))
            {
                layers[block].draw(frame, &signs[frame.leader], &mut codes[frame.sites.clone()]);
            }
        }
    }
}
