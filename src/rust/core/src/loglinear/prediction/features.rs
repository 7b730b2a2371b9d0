//! The functions of the covariates that the log intensity is a sum of: waves along each covariate,
//! and smooth bumps in all of them together.

use super::sample::Sample;
use crate::loglinear::fit::terms::{largest_categories, stretched};
use crate::loglinear::screen::{Candidate, Screen};
use crate::runtime::simd::{exp, vectorised};
use crate::runtime::{threads::Threads, tuned::Tuned};
use nalgebra::DMatrix;
use std::f64::consts::{PI, SQRT_2, TAU};

/// All the curves together have about this many waves, and all the factors this many categories.
const WAVES: usize = 160;
const CATEGORIES: usize = 300;
/// The size of the kth wave falls as this power of k.
const ROUGHNESS: Tuned = Tuned("roughness", 1.2);
/// The standard deviation of a stretched rank.
const SPREAD: f64 = 0.218;
/// The bumps, and their variance as a share of the mean squared distance between their centres.
const BUMPS: Tuned = Tuned("bumps", 48.0);
const WIDTH: Tuned = Tuned("bump width", 0.25);
/// Sites are evaluated this many at a time.
const CHUNK: usize = 256;

/// Each covariate's bin or category at each site, covariate after covariate.
#[derive(Default)]
pub struct Codes {
    pub values: Vec<u8>,
    pub sites: usize,
}

/// One covariate's values in each of its bins, a bin to a column.
#[derive(Clone)]
pub struct Axis {
    pub waves: DMatrix<f64>,
    /// Its coordinates among the bumps. Categories have none.
    pub place: DMatrix<f64>,
    /// The categories that have a column, in order. The last bin is that of all the others.
    pub levels: Vec<u32>,
}

#[derive(Clone)]
pub struct Features {
    pub axes: Vec<Axis>,
    /// A column for each bump, in units of their standard deviation, as the places are.
    pub centres: DMatrix<f64>,
}

fn curve(ranks: &[f64], circular: bool, count: usize) -> Axis {
    let size = |order: usize| (order as f64 / 1.4).powf(-ROUGHNESS.get()).min(1.0);
    let wave = |k: usize, bin: usize| match (circular, k) {
        (true, _) => {
            let (order, phase) = (k / 2 + 1, (k % 2) as f64 * PI / 2.0);
            size(order) * (TAU * order as f64 * ranks[bin] - phase).cos()
        }
        (false, 0) => (stretched(ranks[bin]) - 0.5) / SPREAD,
        (false, _) => SQRT_2 * size(k + 1) * ((k + 1) as f64 * PI * stretched(ranks[bin])).cos(),
    };
    let waves = DMatrix::from_fn(
        if circular { count.next_multiple_of(2) } else { count },
        ranks.len(),
        wave,
    );
    Axis { place: waves.rows(0, 1 + usize::from(circular)).into(), waves, levels: Vec::new() }
}

fn wave_count(screen: &Screen, total: usize) -> usize {
    let events = screen.domain.events.len() as f64;
    (events.cbrt() as usize + 2).clamp(4, 14).min(total / screen.candidates.len()).max(2)
}

/// The candidates' axes, with about `total` waves in all, and their codes.
pub fn axes(screen: &Screen, total: usize) -> (Vec<Axis>, Codes) {
    let (count, events) = (screen.candidates.len(), screen.domain.events.len() as f64);
    let waves = wave_count(screen, total);
    let mut codes = Codes { values: Vec::new(), sites: screen.counts.len() };
    let mut axes = Vec::new();
    for candidate in &screen.candidates {
        if let Some(binned) = &candidate.binned {
            codes.values.extend(binned.codes.iter().map(|&code| code as u8));
            axes.push(curve(&binned.ranks, binned.circular, waves));
            continue;
        }
        let (own, area) = (candidate.codes(), codes.sites as f64);
        let weight = |site: usize| 1.0 / area + screen.counts[site] / events;
        let levels = largest_categories(own, weight, (CATEGORIES / count).clamp(4, 100));
        let mut places = vec![levels.len() as u8; own.iter().max().map_or(0, |&k| k as usize + 1)];
        levels.iter().enumerate().for_each(|(k, &level)| places[level as usize] = k as u8);
        codes.values.extend(own.iter().map(|&level| places[level as usize]));
        let waves = DMatrix::identity(levels.len(), levels.len() + 1);
        axes.push(Axis { waves, place: DMatrix::zeros(0, levels.len() + 1), levels });
    }
    (axes, codes)
}

impl Features {
    pub fn new(screen: &Screen, sample: &Sample) -> (Self, Codes) {
        let (axes, codes) = axes(screen, WAVES);
        (Self::with_bumps(axes, &codes, sample, BUMPS.get() as usize), codes)
    }

    /// Those that [`Features::new`] gives for other events on the same sites, but with these
    /// categories, so that the `codes` still serve.
    pub fn for_events(&self, screen: &Screen, codes: &Codes, sample: &Sample) -> Self {
        let waves = wave_count(screen, WAVES);
        let axis = |(axis, candidate): (&Axis, &Candidate)| {
            candidate
                .binned
                .as_ref()
                .map_or_else(|| axis.clone(), |own| curve(&own.ranks, own.circular, waves))
        };
        let axes = self.axes.iter().zip(&screen.candidates).map(axis).collect();
        Self::with_bumps(axes, codes, sample, BUMPS.get() as usize)
    }

    /// The bumps are centred on `count` rows of the sample.
    pub fn with_bumps(axes: Vec<Axis>, codes: &Codes, sample: &Sample, count: usize) -> Self {
        let mut features = Self { axes, centres: DMatrix::zeros(0, 0) };
        let places = features.gather(codes, &sample.spread(count), |axis| &axis.place);
        let variance = WIDTH.get() * 2.0 * places.column_variance().sum();
        if features.axes.iter().filter(|axis| axis.place.nrows() > 0).count() > 1 && variance > 0.0
        {
            features.axes.iter_mut().for_each(|axis| axis.place /= variance.sqrt());
            features.centres = places / variance.sqrt();
        }
        features
    }

    fn gather(
        &self,
        codes: &Codes,
        sites: &[usize],
        part: impl Fn(&Axis) -> &DMatrix<f64>,
    ) -> DMatrix<f64> {
        let height = self.axes.iter().map(|axis| part(axis).nrows()).sum();
        let mut values = Vec::with_capacity(height * sites.len());
        for &site in sites {
            for (k, own) in self.axes.iter().map(&part).enumerate() {
                let bin = usize::from(codes.values[k * codes.sites + site]);
                values.extend_from_slice(&own.as_slice()[bin * own.nrows()..][..own.nrows()]);
            }
        }
        DMatrix::from_vec(height, sites.len(), values)
    }

    /// Each bump at each of some places.
    pub fn bumps(&self, places: &DMatrix<f64>) -> DMatrix<f64> {
        let mut values = self.centres.transpose() * places;
        let own: Vec<f64> =
            self.centres.column_iter().map(|centre| centre.norm_squared() / 2.0).collect();
        vectorised(
            #[inline(always)]
            || {
                for (column, place) in
                    values.as_mut_slice().chunks_exact_mut(own.len()).zip(places.column_iter())
                {
                    let half = place.norm_squared() / 2.0;
                    column
                        .iter_mut()
                        .zip(&own)
                        .for_each(|(value, own)| *value = exp(*value - own - half));
                }
            },
        );
        values
    }

    /// The features at some sites, a site to a column: the waves, then the bumps.
    pub fn at(&self, codes: &Codes, sites: &[usize]) -> DMatrix<f64> {
        let waves = self.gather(codes, sites, |axis| &axis.waves);
        if self.centres.is_empty() {
            return waves;
        }
        let bumps = self.bumps(&self.gather(codes, sites, |axis| &axis.place));
        let mut values = Vec::with_capacity(waves.len() + bumps.len());
        let columns = [&waves, &bumps].map(|part| part.as_slice().chunks_exact(part.nrows()));
        let [first, second] = columns;
        first
            .zip(second)
            .for_each(|(a, b)| [a, b].iter().for_each(|part| values.extend_from_slice(part)));
        DMatrix::from_vec(waves.nrows() + bumps.nrows(), sites.len(), values)
    }

    /// The `rows` times the features of each site. A site with the codes of the one that is a
    /// multiple of `stride` before it, as in patterns that share their maps, is only copied.
    pub fn times(
        &self,
        codes: &Codes,
        rows: &DMatrix<f64>,
        stride: usize,
        threads: Threads,
    ) -> DMatrix<f64> {
        let height = rows.nrows();
        let mut out = DMatrix::zeros(height, codes.sites);
        let (first, later) = out.as_mut_slice().split_at_mut(height * stride);
        // nalgebra's fast product needs more than five rows.
        let rows = rows.clone().resize_vertically(height.max(8), 0.0);
        let fill = |start: usize, out: &mut [f64], earlier: &[f64]| {
            let mut fresh = Vec::new();
            for (site, out) in (start..).zip(out.chunks_exact_mut(height)) {
                let twin = site % stride;
                let same = |own: &[u8]| own[site] == own[twin];
                if twin < site && codes.values.chunks_exact(codes.sites).all(same) {
                    out.copy_from_slice(&earlier[twin * height..][..height]);
                } else {
                    fresh.push(site);
                }
            }
            if !fresh.is_empty() {
                for (site, own) in fresh.iter().zip((&rows * self.at(codes, &fresh)).column_iter())
                {
                    out[(site - start) * height..][..height]
                        .copy_from_slice(&own.as_slice()[..height]);
                }
            }
        };
        threads
            .for_chunks(first, height * CHUNK, || |k, out: &mut [f64]| fill(k * CHUNK, out, &[]));
        threads.for_chunks(later, height * CHUNK, || {
            |k, out: &mut [f64]| fill(stride + k * CHUNK, out, first)
        });
        out
    }

    /// What `work` makes of the features of all the sites: `height` numbers for each.
    pub fn apply(
        &self,
        codes: &Codes,
        height: usize,
        threads: Threads,
        work: impl Fn(&DMatrix<f64>) -> DMatrix<f64> + Sync,
    ) -> DMatrix<f64> {
        let mut out = DMatrix::zeros(height, codes.sites);
        threads.for_chunks(out.as_mut_slice(), height * CHUNK, || {
            |chunk: usize, out: &mut [f64]| {
                let sites: Vec<usize> = (chunk * CHUNK..).take(out.len() / height).collect();
                out.copy_from_slice(work(&self.at(codes, &sites)).as_slice());
            }
        });
        out
    }
}
