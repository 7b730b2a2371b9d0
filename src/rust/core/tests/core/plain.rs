//! Textbook methods, with dense matrices and no shortcuts, from which the slow twins are made.

use nalgebra::{DMatrix, DVector};
use statrs::distribution::{ContinuousCDF, StudentsT};

#[derive(Clone, Copy)]
pub enum Family {
    /// The mean is the size times the exponential of the predictor.
    Poisson,
    /// The size is the number of trials.
    Binomial,
}

/// One observation of a regression.
#[derive(Clone)]
pub struct Row {
    pub x: Vec<f64>,
    pub count: f64,
    pub size: f64,
    pub offset: f64,
}

pub struct Regression {
    pub x: DMatrix<f64>,
    pub coefficients: DVector<f64>,
    pub means: DVector<f64>,
    pub variances: DVector<f64>,
    /// With the penalty.
    pub information: DMatrix<f64>,
}

/// The indicator of one of `count` levels.
pub fn indicator(level: usize, count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |k| f64::from(k == level))
}

/// A diagonal matrix, from runs of a length and a value.
pub fn diagonal(runs: &[(usize, f64)]) -> DMatrix<f64> {
    let values: Vec<f64> = runs.iter().flat_map(|&(count, value)| vec![value; count]).collect();
    DMatrix::from_diagonal(&values.into())
}

/// The products of the columns, with a weight for each row.
pub fn gram(x: &DMatrix<f64>, weights: &DVector<f64>) -> DMatrix<f64> {
    x.transpose() * x.map_with_location(|row, _, value| value * weights[row])
}

pub fn inverse(matrix: &DMatrix<f64>) -> DMatrix<f64> {
    matrix.clone().cholesky().expect("positive definite").inverse()
}

/// Newton's method on all the coefficients at once, until rounding is all that is left.
pub fn newton(family: Family, rows: &[Row], penalty: &DMatrix<f64>) -> Regression {
    let x = DMatrix::from_fn(rows.len(), penalty.nrows(), |i, k| rows[i].x[k]);
    let counts = DVector::from_fn(rows.len(), |i, _| rows[i].count);
    let mut coefficients = DVector::zeros(x.ncols());
    for _ in 0..100 {
        let eta: DVector<f64> = &x * &coefficients;
        let moments = |i: usize| {
            let (size, odds) = (rows[i].size, (eta[i] + rows[i].offset).exp());
            match family {
                Family::Poisson => [size * odds; 2],
                Family::Binomial => [1, 2].map(|power| size * odds / (1.0 + odds).powi(power)),
            }
        };
        let [means, variances] = [0, 1].map(|k| DVector::from_fn(rows.len(), |i, _| moments(i)[k]));
        let information = gram(&x, &variances) + penalty;
        let score = x.tr_mul(&(&counts - &means)) - penalty * &coefficients;
        let step = information.clone().cholesky().expect("positive definite").solve(&score);
        if step.dot(&score) < 1e-16 {
            return Regression { x, coefficients, means, variances, information };
        }
        coefficients += &step * (2.0 / (&x * &step).amax()).min(1.0);
    }
    panic!("Newton's method did not converge");
}

impl Regression {
    /// Of the first coefficients.
    pub fn covariance(&self, count: usize) -> DMatrix<f64> {
        inverse(&self.information).resize(count, count, 0.0)
    }

    /// The first columns, less their weighted regression on the others.
    pub fn centred(&self, count: usize) -> DMatrix<f64> {
        let rest = inverse(&self.information.view_range(count.., count..).into());
        let slopes = rest * self.information.view_range(count.., ..count);
        self.x.columns_range(..count) - self.x.columns_range(count..) * slopes
    }

    /// How many standard errors these first coefficients are from the fit's.
    pub fn distance(&self, coefficients: &DVector<f64>) -> f64 {
        let gap = coefficients - self.coefficients.rows(0, coefficients.len());
        gap.dot(&(inverse(&self.covariance(gap.len())) * &gap)).sqrt()
    }
}

/// The variance from the estimates that each leave out one unit: a sum over their pairs.
pub fn jackknife(without: &[f64]) -> f64 {
    let pairs = without.iter().flat_map(|a| without.iter().map(move |b| (a - b).powi(2)));
    let count = without.len() as f64;
    pairs.sum::<f64>() * (count - 1.0) / (2.0 * count * count)
}

/// Half the width of a 95 % interval.
pub fn margin(variance: f64, freedom: f64) -> f64 {
    StudentsT::new(0.0, 1.0, freedom).unwrap().inverse_cdf(0.975) * variance.sqrt()
}

pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::NEG_INFINITY, f64::max)
}
