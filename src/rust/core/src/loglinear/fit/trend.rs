//! Log-linear models whose columns are given at every site, as those of a `ppm` are.

use super::solver::{maximise, Likelihood, TOLERANCE};
use crate::driver::model::{Fitter, IntensityModel};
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

    /// Leaves the fit in `intensity`.
    fn maximise(&self, events: &Events, intensity: &mut Vec<f64>, spare: &mut Vec<f64>) -> Point {
        let total = |column: &[f64]| events.sites.iter().map(|&s| column[s as usize]).sum::<f64>();
        let totals = DVector::from_iterator(self.start.beta.len(), self.columns().map(total));
        let start = (self.start.beta.clone(), totals.dot(&self.start.beta) - self.start.mass);
        let mut climb = Climb { model: self, totals, point: self.start.clone(), intensity, spare };
        if start.0.is_empty() {
            climb.move_to(&start.0);
        }
        maximise(&mut climb, start, TOLERANCE);
        climb.point
    }
}

struct Climb<'a> {
    model: &'a LogLinear,
    /// The columns' sums over the events.
    totals: DVector<f64>,
    point: Point,
    intensity: &'a mut Vec<f64>,
    spare: &'a mut Vec<f64>,
}

impl Likelihood for Climb<'_> {
    fn move_to(&mut self, beta: &DVector<f64>) -> f64 {
        self.point = self.model.evaluate(beta.clone(), self.intensity, self.spare);
        self.totals.dot(beta) - self.point.mass
    }

    fn derivatives(&mut self, _: &DVector<f64>) -> (DVector<f64>, DMatrix<f64>) {
        (&self.totals - &self.point.gradient, self.point.curvature.clone())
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
