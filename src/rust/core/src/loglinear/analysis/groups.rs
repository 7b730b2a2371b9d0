//! Do groups of independent patterns differ? And are neighbouring patterns independent?
//!
//! Each pattern is one observation: the mean over its events of some features. A replicate deals
//! whole patterns to the groups.

use super::recurrence::scales;
use crate::driver::statistic::{Evaluator, Statistic};
use crate::driver::{calibrate::MonteCarlo, null::permutation::Shuffle};
use crate::error::ensure_memory;
use crate::geometry::domain::Domain;
use crate::loglinear::dependence::periods::{Likeness, Timeline};
use crate::loglinear::dependence::products::{all_products, Products};
use crate::loglinear::fit::probes::{weighted_whitening, Probes};
use crate::numerics::lens::Lens;
use crate::runtime::{stream::Seed, threads::Threads};
use crate::Result;
use nalgebra::{DMatrix, DVector};
use std::sync::Arc;

/// Neighbours are called alike beyond this many standard errors, at this share of the side.
const ALIKE: f64 = 3.3;
const NEIGHBOURS_SCALE: f64 = 0.06;

/// The patterns' features, a pattern to a column, about their weighted mean; and the variance of one
/// event's features.
struct Features {
    means: DMatrix<f64>,
    noise: f64,
    weights: Vec<f64>,
}

pub struct Groups {
    /// For each pattern that has events.
    labels: Vec<usize>,
    sizes: Vec<f64>,
    times: Vec<f64>,
    weights: Vec<f64>,
    scales: Vec<Features>,
    /// As in the test of recurrence, differences between scales leave out wide clusters.
    differences: bool,
}

/// At each scale, the inner products of the patterns' features and the patterns' weights.
pub struct Contrast {
    labels: Vec<usize>,
    products: Vec<(DMatrix<f64>, Vec<f64>)>,
}

impl Groups {
    fn empty(domain: &Domain, labels: &[usize]) -> Self {
        let (all, typical) = (domain.events.patterns(), domain.events.typical_size());
        let used = labels.iter().zip(all).filter(|pair| !pair.1.is_empty());
        let (labels, sizes): (_, Vec<f64>) =
            used.map(|(&label, own)| (label, own.len() as f64)).unzip();
        // A small pattern is mostly counting noise, and a large one mostly clusters.
        let weights = sizes.iter().map(|size| size / (size + typical)).collect();
        let times = domain.occupied_times();
        Self { labels, sizes, times, weights, scales: Vec::new(), differences: true }
    }

    /// `means` has a column for each pattern, and `square` is an event's mean squared features.
    fn add(&mut self, mut means: DMatrix<f64>, square: f64) {
        let centre = centred(&mut means, &self.weights);
        let noise = (square - centre.norm_squared()).max(1e-9 * square);
        self.scales.push(Features { means, noise, weights: self.weights.clone() });
    }

    fn add_scale(&mut self, domain: &Domain, scale: f64) -> Result<()> {
        let lens = Lens::new(&domain.grid, 0..domain.grid.blocks().len(), scale)?;
        ensure_memory("X", 24 * self.sizes.len() * lens.nodes())?;
        let mut spread = vec![0.0; lens.nodes()];
        lens.squared().add_events(&domain.events.sites, &mut spread);
        // Crowded places vary more, and count for less. The mean keeps empty ones from counting most.
        let prior = domain.events.len() as f64 * (scale / domain.grid.side()).powi(2);
        let factors: Vec<f64> = spread.iter().map(|spread| (spread + prior).powf(-0.5)).collect();
        let mut means = DMatrix::zeros(lens.nodes(), self.sizes.len());
        let patterns = domain.events.patterns().into_iter().filter(|sites| !sites.is_empty());
        for (mean, sites) in means.as_mut_slice().chunks_exact_mut(lens.nodes()).zip(patterns) {
            lens.add_events(sites, mean);
            mean.iter_mut().zip(&factors).for_each(|(v, factor)| *v *= factor / sites.len() as f64);
        }
        let square: f64 = spread.iter().zip(&factors).map(|(spread, f)| spread * f * f).sum();
        self.add(means, square / domain.events.len() as f64);
        Ok(())
    }

    /// The features are the events' places, seen at several scales.
    pub fn by_location(domain: &Domain, labels: &[usize]) -> Result<Self> {
        let mut groups = Self::empty(domain, labels);
        scales(&domain.grid).into_iter().try_for_each(|scale| groups.add_scale(domain, scale))?;
        Ok(groups)
    }

    /// The features are the probes, made orthonormal over the events.
    pub fn by_probes(domain: &Domain, labels: &[usize], probes: &Probes) -> Result<Self> {
        let (mut groups, values) =
            (Self::empty(domain, labels), probes.centred_at(&domain.events.sites)?);
        let covariance = &values * values.transpose() / values.ncols() as f64;
        let values = weighted_whitening(&covariance, &probes.weights) * values;
        let ranges =
            (0..labels.len()).map(|k| domain.events.group(k)).filter(|own| !own.is_empty());
        let means: Vec<_> = ranges.map(|own| values.columns_range(own).column_mean()).collect();
        groups.add(DMatrix::from_columns(&means), values.norm_squared() / values.ncols() as f64);
        Ok(groups)
    }

    /// Each group's patterns, and when they were.
    fn series(&self) -> Vec<(Vec<usize>, Timeline)> {
        let series = |group: usize| {
            let own: Vec<usize> =
                (0..self.labels.len()).filter(|&k| self.labels[k] == group).collect();
            let times: Vec<f64> = own.iter().map(|&k| self.times[k]).collect();
            (own, Timeline::new(&times))
        };
        (0..totals(&self.labels, &self.weights).len())
            .map(series)
            .filter(|own| !own.0.is_empty())
            .collect()
    }

    /// How much more alike a group's patterns are when near in time, in standard errors.
    pub fn likeness(&self, threads: Threads) -> f64 {
        let part = |(own, timeline): &(Vec<usize>, Timeline)| {
            let products = |scale| Products::new(self.within(scale, own), threads);
            let products: Vec<_> = self.scales.iter().map(products).collect();
            timeline.likeness(&products, &vec![1.0; own.len()], threads).0
        };
        self.series().iter().map(part).fold(Likeness::default(), Likeness::and).score()
    }

    /// Each pattern loses what the earlier ones of its group predict of it. What is left is scaled to
    /// keep the group's mean, and weighs less for it.
    pub fn filtered(self, threads: Threads) -> Self {
        let series = self.series();
        let filtered = |scale: &Features| {
            let (mut means, mut weights) = (scale.means.clone(), self.weights.clone());
            for (own, timeline) in &series {
                let (within, ones) = (self.within(scale, own), vec![1.0; own.len()]);
                let filter =
                    timeline.cautious_filter(&Products::new(within, threads), &ones, threads);
                let kept = filter.apply(DMatrix::from_vec(own.len(), 1, ones));
                let left = filter.maps(scale.means.select_columns(own));
                for ((left, kept), &j) in left.column_iter().zip(&kept).zip(own) {
                    means.set_column(j, &(left / kept.max(1e-6)));
                    weights[j] *= kept.max(1e-6).powi(2);
                }
            }
            centred(&mut means, &weights);
            Features { means, noise: scale.noise, weights }
        };
        let scales = self.scales.iter().map(filtered).collect();
        Self { scales, differences: false, ..self }
    }

    /// The features of the `members` of a group, about its own mean.
    fn within(&self, scale: &Features, members: &[usize]) -> DMatrix<f64> {
        let mut own = scale.means.select_columns(members);
        centred(&mut own, &members.iter().map(|&k| self.weights[k]).collect::<Vec<_>>());
        own
    }

    /// How much more the patterns of a group differ than independent events would make them.
    pub fn inflation(&self) -> f64 {
        // A middling scale: the third of four.
        let scale = &self.scales[(2 * self.scales.len()).saturating_sub(2) / 3];
        let spread = |(own, _): &(Vec<usize>, Timeline)| -> f64 {
            let within = self.within(scale, own);
            within.column_iter().zip(own).map(|(map, &k)| map.norm_squared() * self.sizes[k]).sum()
        };
        let freedom =
            self.labels.len().saturating_sub(totals(&self.labels, &self.weights).len()).max(1);
        self.series().iter().map(spread).sum::<f64>() / scale.noise / freedom as f64
    }

    pub fn contrast(self, threads: Threads) -> Result<Contrast> {
        ensure_memory("X", 16 * self.scales.len() * self.labels.len().pow(2))?;
        let own = |scale: Features| (all_products(&scale.means, threads), scale.weights);
        let mut products: Vec<_> = self.scales.into_iter().map(own).collect();
        for k in (2..products.len()).filter(|_| self.differences) {
            products.push((&products[k - 2].0 - &products[k].0, self.weights.clone()));
        }
        Ok(Contrast { labels: self.labels, products })
    }
}

impl Contrast {
    pub fn observed(&self) -> f64 {
        self.evaluate(&self.labels)[0]
    }

    pub fn driver(self, seed: Seed) -> MonteCarlo<Vec<usize>> {
        MonteCarlo { null: Arc::new(Shuffle(self.labels.clone())), statistic: Arc::new(self), seed }
    }
}

fn totals(labels: &[usize], weights: &[f64]) -> Vec<f64> {
    let mut totals = vec![0.0; labels.iter().max().map_or(0, |last| last + 1)];
    labels.iter().zip(weights).for_each(|(&label, weight)| totals[label] += weight);
    totals
}

/// Takes the weighted mean of the columns off each, and returns it.
fn centred(columns: &mut DMatrix<f64>, weights: &[f64]) -> DVector<f64> {
    let weights = DVector::from_column_slice(weights);
    let centre = &*columns * &weights / weights.sum();
    columns.column_iter_mut().for_each(|mut column| column -= &centre);
    centre
}

/// Are patterns that follow each other in a group more alike than others?
pub fn neighbours_are_alike(domain: &Domain, labels: &[usize]) -> Result<bool> {
    let (mut groups, [across, up]) = (Groups::empty(domain, labels), domain.grid.step());
    groups.add_scale(domain, (NEIGHBOURS_SCALE * domain.grid.side()).max(across.max(up)))?;
    ensure_memory("X", 8 * groups.labels.len().pow(2))?;
    let (mut within, labels) = (groups.scales[0].means.clone(), &groups.labels);
    for (own, _) in groups.series() {
        let part = groups.within(&groups.scales[0], &own);
        part.column_iter().zip(own).for_each(|(map, k)| within.set_column(k, &map));
    }
    let products = all_products(&within, Threads::ONE);
    let cosine = |j: usize, k: usize| {
        products[(j, k)] / (products[(j, j)] * products[(k, k)]).sqrt().max(f64::MIN_POSITIVE)
    };
    let pairs = (0..labels.len()).flat_map(|k| (0..k).map(move |j| (j, k)));
    let pairs = pairs.filter(|&(j, k)| labels[j] == labels[k]);
    let (mean, sd) = crate::geometry::table::mean_and_sd(pairs.clone().map(|(j, k)| cosine(j, k)));
    let next: Vec<f64> =
        pairs.filter(|&(j, k)| k == j + 1).map(|(j, k)| cosine(j, k) - mean).collect();
    Ok(next.iter().sum::<f64>() > ALIKE * sd * (next.len() as f64).sqrt())
}

impl Statistic<Vec<usize>> for Contrast {
    /// The squared distances of the groups' means from the rest's, less each pattern's product with
    /// itself, over their standard deviation; at the scale where that is greatest.
    fn evaluator(&self) -> Evaluator<'_, Vec<usize>> {
        Box::new(|labels, out| {
            let standardised = |(matrix, weights): &(DMatrix<f64>, Vec<f64>)| {
                let totals = totals(labels, weights);
                let all: f64 = totals.iter().sum();
                let (mut sum, mut variance) = (0.0, 0.0);
                for (k, column) in matrix.column_iter().enumerate() {
                    let same = 1.0 / totals[labels[k]];
                    for j in 0..k {
                        let contrast = f64::from(labels[j] == labels[k]) * same - 1.0 / all;
                        let part = contrast * weights[j] * weights[k] * column[j];
                        (sum, variance) = (sum + part, variance + part * part);
                    }
                }
                sum / variance.sqrt().max(f64::MIN_POSITIVE)
            };
            out[0] = self.products.iter().map(standardised).fold(f64::NEG_INFINITY, f64::max);
        })
    }
}
