//! Newton's method with step halving, for a penalised Poisson likelihood.

use crate::runtime::notice;
use crate::runtime::simd::{array_of, vectorised};
use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

/// The squared length of the next step, in standard errors, at which a fit has converged.
pub const TOLERANCE: f64 = 1e-6;
const ITERATIONS: usize = 100;
const HALVINGS: i32 = 60;

/// A concave log likelihood, less any penalty.
pub trait Likelihood {
    /// Moves to these coefficients, and gives the value there.
    fn move_to(&mut self, beta: &DVector<f64>) -> f64;

    /// The gradient, and minus the second derivative, at `beta`, to which it last moved.
    fn derivatives(&mut self, beta: &DVector<f64>) -> (DVector<f64>, DMatrix<f64>);
}

pub struct Maximum {
    pub coefficients: DVector<f64>,
    /// The lower Cholesky factor of the information there; `None` if it has none.
    root: Option<DMatrix<f64>>,
    pub converged: bool,
}

impl Maximum {
    /// The inverse root of the information. It is not a number if there is no root.
    pub fn whitening(&self) -> DMatrix<f64> {
        inverted(self.root.as_ref(), self.coefficients.len())
    }
}

fn inverted(root: Option<&DMatrix<f64>>, width: usize) -> DMatrix<f64> {
    let identity = DMatrix::identity(width, width);
    root.and_then(|root| root.solve_lower_triangular(&identity)).unwrap_or(identity * f64::NAN)
}

fn factorise(mut information: DMatrix<f64>) -> Option<Cholesky<f64, Dyn>> {
    // This much outweighs rounding in columns that repeat each other.
    let floor = 1e-11 * information.trace().abs() + 1e-300;
    (0..information.nrows()).for_each(|k| information[(k, k)] += floor);
    vectorised(
        #[inline(always)]
        || lower_root(&mut information),
    )
    .then(|| Cholesky::pack_dirty(information))
}

/// Overwrites the lower triangle with its Cholesky factor, if it has one. nalgebra's would take a
/// tenth of a model's time; this takes four earlier columns in each pass, with wide vectors.
#[inline(always)]
fn lower_root(matrix: &mut DMatrix<f64>) -> bool {
    let width = matrix.nrows();
    for j in 0..width {
        let (earlier, rest) = matrix.as_mut_slice().split_at_mut(j * width);
        let (own, mut fours) = (&mut rest[j..width], earlier.chunks_exact(4 * width));
        for four in &mut fours {
            let [a, b, c, d]: [&[f64]; 4] = array_of(|k| &four[k * width + j..][..own.len()]);
            for (i, value) in own.iter_mut().enumerate() {
                *value = *value - a[0] * a[i] - b[0] * b[i] - c[0] * c[i] - d[0] * d[i];
            }
        }
        for column in fours.remainder().chunks_exact(width) {
            own.iter_mut().zip(&column[j..]).for_each(|(value, other)| *value -= column[j] * other);
        }
        let root = own[0].sqrt();
        if root.is_nan() || root == 0.0 {
            return false;
        }
        own.iter_mut().for_each(|value| *value /= root);
        own[0] = root;
    }
    true
}

/// The inverse root of an information that is not at a maximum.
pub fn inverse_root(information: DMatrix<f64>) -> DMatrix<f64> {
    let (width, root) = (information.nrows(), factorise(information).map(Cholesky::unpack));
    if root.is_none() {
        notice::unconverged();
    }
    inverted(root.as_ref(), width)
}

/// Climbs from `beta`, where the likelihood stands and has this `value`, and leaves it at the
/// maximum. If that is at infinity, as for a category with no events, the intensity still
/// converges. The host is told of a failure.
pub fn maximise(
    likelihood: &mut impl Likelihood,
    (mut beta, mut value): (DVector<f64>, f64),
    tolerance: f64,
) -> Maximum {
    let mut iteration = 0;
    let (root, converged) = loop {
        let (score, information) = likelihood.derivatives(&beta);
        let Some(factor) = factorise(information) else { break (None, false) };
        let step = factor.solve(&score);
        let converged = beta.is_empty() || iteration > 0 && step.dot(&score) <= tolerance;
        if converged || iteration == ITERATIONS {
            break (Some(factor.unpack()), converged);
        }
        let least = value - 1e-12 * (1.0 + value.abs());
        let better = (0..HALVINGS).find_map(|halvings| {
            let next = &beta + &step * 0.5f64.powi(halvings);
            let value = likelihood.move_to(&next);
            (value >= least).then_some((next, value))
        });
        let Some(better) = better else {
            likelihood.move_to(&beta);
            break (Some(factor.unpack()), step.dot(&score) <= tolerance);
        };
        (beta, value) = better;
        iteration += 1;
    };
    if !converged {
        notice::unconverged();
    }
    Maximum { coefficients: beta, root, converged }
}
