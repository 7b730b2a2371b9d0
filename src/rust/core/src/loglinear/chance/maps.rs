//! Stacks of maps that are like the user's, and unrelated to the events.
//!
//! Each coefficient of a layer's cosine transform gets a random sign, the same in every layer. So a
//! layer keeps its smoothness, a gradient stays a gradient, and the layers keep their correlations.
//! The result is then given the layer's own values, by rank.

use crate::driver::null::NullModel;
use crate::geometry::grid::{Block, Grid};
use crate::loglinear::prediction::features::Codes;
use crate::loglinear::screen::{Candidate, Screen};
use crate::numerics::distribution::normal_quantile;
use crate::runtime::stream::{Seed, Stream};
use crate::runtime::threads::Threads;
use nalgebra::DMatrix;
use rand::RngCore;
use std::collections::VecDeque;
use std::f64::consts::{PI, TAU};
use std::ops::Range;

/// The widths, in cells, of the Gaussian kernels by which a layer's chance maps may be smoothed.
const SMOOTHINGS: [f64; 7] = [0.0, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0];
/// Chance maps may be this much rougher than their layer, since that varies from one to the next.
const LEEWAY: f64 = 1.1;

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

    fn spectrum(&self, value: impl Fn(usize) -> f64) -> DMatrix<f64> {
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

    /// The values at the sites of the image whose spectrum has been given these signs.
    fn field(&self, spectrum: &DMatrix<f64>, signs: &DMatrix<f64>) -> Vec<f64> {
        let image =
            self.transforms[0].transpose() * spectrum.component_mul(signs) * &self.transforms[1];
        self.pixels.iter().map(|&pixel| image[pixel]).collect()
    }

    /// The sum of a `distance` between the codes of neighbouring sites.
    fn roughness(&self, codes: &[u8], distance: impl Fn(u8, u8) -> f64) -> f64 {
        let around = |(site, &pixel): (usize, &usize)| {
            let inside = |&next: &usize| next > pixel && self.pixels[self.nearest[next]] == next;
            let others = neighbours(pixel, self.shape()).filter(inside);
            others.map(|next| distance(codes[site], codes[self.nearest[next]])).sum::<f64>()
        };
        self.pixels.iter().enumerate().map(around).sum()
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
#[derive(Clone)]
struct Layer {
    kind: Kind,
    /// Of its normal scores; of an angle's sine and cosine; or of each category, the rarest first.
    spectra: Vec<DMatrix<f64>>,
    /// Its codes in the order in which they are dealt, each with its number of sites.
    runs: Vec<(u8, usize)>,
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
        let spectra = match kind {
            Kind::Number => {
                let (mut scores, mut below) = ([0.0; 256], 0.0);
                for &(code, count) in &runs {
                    let middle = (below + count as f64 / 2.0) / codes.len() as f64;
                    scores[usize::from(code)] = normal_quantile(middle);
                    below += count as f64;
                }
                vec![frame.spectrum(|site| scores[usize::from(codes[site])])]
            }
            Kind::Angle => [f64::sin, f64::cos]
                .map(|part| {
                    frame.spectrum(|site| part(TAU * (f64::from(codes[site]) + 0.5) / 256.0))
                })
                .into(),
            Kind::Categories => {
                runs.sort_by_key(|run| run.1);
                let own =
                    |&(code, _): &(u8, usize)| frame.spectrum(|k| f64::from(codes[k] == code));
                runs[..runs.len() - 1].iter().map(own).collect()
            }
        };
        Self { kind, spectra, runs }
    }

    fn draw(&self, frame: &Frame, signs: &DMatrix<f64>, codes: &mut [u8]) {
        let field = |k: usize| frame.field(&self.spectra[k], signs);
        let mut sites: Vec<u32> = (0..codes.len() as u32).collect();
        match self.kind {
            Kind::Number => ranked(&field(0), &mut sites),
            Kind::Angle => {
                let angle = |(y, x): (&f64, f64)| y.atan2(x).rem_euclid(TAU);
                ranked(&field(0).iter().zip(field(1)).map(angle).collect::<Vec<_>>(), &mut sites);
            }
            Kind::Categories => {}
        }
        let mut rest = sites.as_mut_slice();
        for (k, &(code, count)) in self.runs.iter().enumerate() {
            // A category takes the sites where its own field is highest, of those that are left.
            if self.kind == Kind::Categories && k < self.spectra.len() {
                let own = field(k);
                rest.select_nth_unstable_by(count, |&a, &b| {
                    own[b as usize].total_cmp(&own[a as usize])
                });
            }
            let (taken, left) = rest.split_at_mut(count);
            taken.iter().for_each(|&site| codes[site as usize] = code);
            rest = left;
        }
    }

    fn smoothed(&self, width: f64) -> Self {
        let smooth = |spectrum: &DMatrix<f64>| {
            let (rows, columns) = spectrum.shape();
            let factors = |length: usize| -> Vec<f64> {
                (0..length)
                    .map(|k| (-0.5 * (width * PI * k as f64 / length as f64).powi(2)).exp())
                    .collect()
            };
            let (down, across) = (factors(rows), factors(columns));
            spectrum.map_with_location(|i, j, value| value * down[i] * across[j])
        };
        Self {
            spectra: self.spectra.iter().map(smooth).collect(),
            runs: self.runs.clone(),
            ..*self
        }
    }

    /// Sharp edges have detail at all scales, which new signs would scatter everywhere. Rough maps
    /// fit broad patches worse, so this finds the least smoothing that makes up for it.
    fn smoothing(&self, frame: &Frame, codes: &[u8]) -> f64 {
        let distance = |a: u8, b: u8| match self.kind {
            Kind::Number => f64::from(a.abs_diff(b)),
            Kind::Angle => f64::from(a.wrapping_sub(b).min(b.wrapping_sub(a))),
            Kind::Categories => f64::from(a != b),
        };
        let (most, mut drawn) = (LEEWAY * frame.roughness(codes, distance), codes.to_vec());
        let signs = [0, 1].map(|k| frame.signs(&mut Seed::new(0).stream(k)));
        let suffices = |&width: &f64| {
            let layer = self.smoothed(width);
            let roughness = |signs| {
                layer.draw(frame, signs, &mut drawn);
                frame.roughness(&drawn, distance)
            };
            signs.iter().map(roughness).sum::<f64>() / 2.0 <= most
        };
        SMOOTHINGS.into_iter().find(suffices).unwrap_or(SMOOTHINGS[SMOOTHINGS.len() - 1])
    }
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
            let layer = |frame: &Frame| Layer::new(kind, frame, own(frame));
            let width = layer(&frames[0]).smoothing(&frames[0], own(&frames[0]));
            frames.iter().map(|frame| layer(frame).smoothed(width)).collect()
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
