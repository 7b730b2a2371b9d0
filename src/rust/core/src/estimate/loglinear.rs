//! Poisson log-linear models, fitted by maximum likelihood on the pixels.

use super::{Fitter, IntensityModel};
use crate::geometry::events::Events;
use crate::runtime::interrupt::before_pass;
use crate::runtime::simd::{dot, exp, vectorised};
use nalgebra::{DMatrix, DVector};

/// log lambda = offset + design * beta.
pub struct LogLinear {
    offset: Vec<f64>,
    /// Column after column.
    design: Vec<f64>,
    start: Point,
}

/// A value of beta, with the intensity's sum and its first two derivatives.
#[derive(Clone)]
struct Point {
    beta: DVector<f64>,
    mass: f64,
    gradient: DVector<f64>,
    curvature: DMatrix<f64>,
}

impl LogLinear {
    /// The columns should be of full rank and of similar size. Refits start
    /// from the fit to `events`, and that fit from beta = 0.
    pub fn new(offset: Vec<f64>, design: Vec<f64>, events: &Events) -> Self {
        let terms = design.len() / offset.len();
        let zeros = DVector::zeros(terms);
        let start = Point {
            beta: zeros.clone(),
            mass: 0.0,
            gradient: zeros.clone(),
            curvature: DMatrix::zeros(terms, terms),
        };
        let mut model = Self { offset, design, start };
        let (mut intensity, mut spare) = (Vec::new(), Vec::new());
        model.start = model.evaluate(zeros, &mut intensity, &mut spare);
        model.start = model.maximise(events, &mut intensity, &mut spare);
        model
    }

    fn columns(&self) -> std::slice::ChunksExact<'_, f64> {
        self.design.chunks_exact(self.offset.len())
    }

    fn evaluate(
        &self,
        beta: DVector<f64>,
        intensity: &mut Vec<f64>,
        weighted: &mut Vec<f64>,
    ) -> Point {
        let (mut gradient, mut curvature) = (beta.clone(), DMatrix::zeros(beta.len(), beta.len()));
        intensity.clone_from(&self.offset);
        weighted.clear();
        weighted.resize(intensity.len(), 1.0);
        let mass = vectorised(
            #[inline(always)]
            || {
                for (column, &b) in self.columns().zip(&beta) {
                    for (eta, x) in intensity.iter_mut().zip(column) {
                        *eta += b * x;
                    }
                }
                for eta in intensity.iter_mut() {
                    *eta = exp(*eta);
                }
                let mass = dot(intensity, weighted);
                for (i, column) in self.columns().enumerate() {
                    before_pass(intensity.len() * (i + 1));
                    gradient[i] = dot(intensity, column);
                    for ((w, lambda), x) in weighted.iter_mut().zip(intensity.iter()).zip(column) {
                        *w = lambda * x;
                    }
                    for (j, other) in self.columns().enumerate().take(i + 1) {
                        curvature[(i, j)] = dot(weighted, other);
                    }
                }
                mass
            },
        );
        curvature.fill_upper_triangle_with_lower_triangle();
        Point { beta, mass, gradient, curvature }
    }

    /// Newton's method with step halving; leaves the fit in `intensity`. Where
    /// the maximum is at infinity, as for a category with no events, the
    /// intensity still converges.
    fn maximise(&self, events: &Events, intensity: &mut Vec<f64>, spare: &mut Vec<f64>) -> Point {
        let total = |column: &[f64]| events.sites.iter().map(|&s| column[s as usize]).sum::<f64>();
        let totals = DVector::from_iterator(self.start.beta.len(), self.columns().map(total));
        let likelihood = |point: &Point| totals.dot(&point.beta) - point.mass;
        let mut point = self.start.clone();
        for iteration in 0..100 {
            let score = &totals - &point.gradient;
            let ridge = DMatrix::identity(score.len(), score.len())
                * (1e-10 * point.curvature.trace() + 1e-300);
            let step = (&point.curvature + ridge)
                .cholesky()
                .map_or(&score * 0.0, |factor| factor.solve(&score));
            // The remaining error is then a thousandth of a standard error.
            if iteration > 0 && step.dot(&score) < 1e-6 {
                break;
            }
            let floor = likelihood(&point) - 1e-9 * (1.0 + point.mass);
            let better = (0..60)
                .map(|halvings| {
                    self.evaluate(&point.beta + &step * 0.5f64.powi(halvings), intensity, spare)
                })
                .find(|next| likelihood(next) >= floor);
            match better {
                Some(next) => point = next,
                None => return self.evaluate(point.beta, intensity, spare),
            }
        }
        point
    }
}

impl IntensityModel for LogLinear {
    fn fitter(&self) -> Fitter<'_> {
        let mut spare = Vec::new();
        Box::new(move |events, out| {
            self.maximise(events, out, &mut spare);
        })
    }
}
