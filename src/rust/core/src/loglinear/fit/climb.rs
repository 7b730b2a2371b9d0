//! The likelihood of a design, as the solver climbs it.

use super::design::Design;
use super::solver::{maximise, Likelihood, Maximum};
use super::sums::{column_sums, histogram};
use nalgebra::{DMatrix, DVector};

/// A design's likelihood, with each stratum's constant at its best.
pub struct Climb<'a> {
    design: &'a Design,
    /// The sites that have events, and how many.
    occupied: Vec<(usize, f64)>,
    observed: DVector<f64>,
    pub totals: Vec<f64>,
    pub intensity: Vec<f64>,
    pub means: DMatrix<f64>,
    /// Stands for the information during the first few steps.
    proxy: Option<DMatrix<f64>>,
    steps: usize,
}

impl<'a> Climb<'a> {
    pub fn new(design: &'a Design, counts: &[f64], proxy: Option<DMatrix<f64>>) -> Self {
        let occupied: Vec<_> =
            counts.iter().copied().enumerate().filter(|site| site.1 > 0.0).collect();
        let (mut observed, mut totals) = (DVector::zeros(design.width()), vec![0.0; design.count]);
        for &(site, count) in &occupied {
            let row = design.terms.iter().flat_map(|term| term.at(site));
            observed.iter_mut().zip(row).for_each(|(sum, x)| *sum += count * x);
            totals[design.strata[site] as usize] += count;
        }
        let (intensity, means) = (Vec::new(), DMatrix::zeros(0, 0));
        Self { design, occupied, observed, totals, intensity, means, proxy, steps: 0 }
    }

    pub fn from(&mut self, start: Option<&DVector<f64>>, tolerance: f64) -> Maximum {
        let beta = start.cloned().unwrap_or_else(|| DVector::zeros(self.design.width()));
        let value = self.move_to(&beta);
        maximise(self, (beta, value), tolerance)
    }
}

impl Likelihood for Climb<'_> {
    fn move_to(&mut self, beta: &DVector<f64>) -> f64 {
        let Self { design, intensity, .. } = self;
        intensity.clone_from(&design.exposure);
        let penalty = design.multiply(beta, intensity);
        let masses = histogram(&design.strata, design.count, intensity);
        let scale = |(total, mass): (&f64, f64)| if mass > 0.0 { total / mass } else { 0.0 };
        let scales: Vec<f64> = self.totals.iter().zip(masses).map(scale).collect();
        intensity.iter_mut().zip(&design.strata).for_each(|(v, &k)| *v *= scales[k as usize]);
        let part = |&(site, n): &(usize, f64)| n * intensity[site].max(f64::MIN_POSITIVE).ln();
        self.occupied.iter().map(part).sum::<f64>() - penalty / 2.0
    }

    fn derivatives(&mut self, beta: &DVector<f64>) -> (DVector<f64>, DMatrix<f64>) {
        self.steps += 1;
        if let Some(proxy) = self.proxy.as_ref().filter(|_| self.steps <= 6) {
            let (expected, penalty) =
                (column_sums(&self.design.terms, &self.intensity), self.design.penalty());
            return (&self.observed - expected - &penalty * beta, proxy + penalty);
        }
        let (means, information) = self.design.information(&self.intensity, &self.totals);
        let (expected, penalty) =
            (&means * DVector::from_column_slice(&self.totals), self.design.penalty());
        self.means = means;
        (&self.observed - expected - &penalty * beta, information + penalty)
    }
}
