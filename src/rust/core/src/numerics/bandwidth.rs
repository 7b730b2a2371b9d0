//! The covariance matrix of a Gaussian kernel.

use crate::{Error, Result};
use nalgebra::DMatrix;

/// A symmetric, positive definite matrix.
#[derive(Debug, Clone, PartialEq)]
pub struct Bandwidth {
    covariance: DMatrix<f64>,
    /// The inverse Cholesky factor: it maps the kernel to a standard normal.
    whitening: DMatrix<f64>,
}

impl Bandwidth {
    pub fn new(argument: &'static str, covariance: DMatrix<f64>) -> Result<Self> {
        let identity = DMatrix::identity(covariance.nrows(), covariance.nrows());
        let whitening = (covariance.clone().cholesky())
            .and_then(|factor| factor.l().solve_lower_triangular(&identity))
            .filter(|inverse| inverse.iter().chain(&covariance).all(|v| v.is_finite()))
            .ok_or_else(|| Error::new(argument, "must be finite and positive definite."))?;
        Ok(Self { covariance, whitening })
    }

    /// From the entries of a square matrix.
    pub fn from_entries(argument: &'static str, entries: &[f64]) -> Result<Self> {
        let dim = entries.len().isqrt();
        if dim == 0 || dim * dim != entries.len() {
            return Err(Error::new(argument, "must be a square matrix."));
        }
        Self::new(argument, DMatrix::from_column_slice(dim, dim, entries))
    }

    pub fn from_sd(argument: &'static str, sd: f64) -> Result<Self> {
        Self::from_entries(argument, &[sd * sd])
    }

    pub fn dim(&self) -> usize {
        self.covariance.nrows()
    }

    pub fn covariance(&self) -> &DMatrix<f64> {
        &self.covariance
    }

    pub fn whitening(&self) -> &DMatrix<f64> {
        &self.whitening
    }

    /// det(H)^(-1/2), which turns the standard normal density into K_H.
    pub fn height(&self) -> f64 {
        self.whitening.diagonal().product()
    }

    /// The kernel whose shape is the square of this one's.
    pub fn halved(&self) -> Self {
        Self {
            covariance: &self.covariance / 2.0,
            whitening: &self.whitening * std::f64::consts::SQRT_2,
        }
    }
}
