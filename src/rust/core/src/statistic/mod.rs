//! Layer 4: test statistics.

pub mod curves;
pub mod distance;
pub mod far_pairs;
pub mod local;
pub mod moments;
pub mod residual;
pub mod second_order;
pub mod shifted;
mod tables;
pub mod tabulated;
pub mod two_sample;

/// Writes a sample's statistic to its second argument. It owns its working
/// space, so each thread makes one and reuses it.
pub type Evaluator<'a, Sample> = Box<dyn FnMut(&Sample, &mut [f64]) + 'a>;

/// A function of a sample.
pub trait Statistic<Sample>: Send + Sync {
    /// How many numbers it gives.
    fn width(&self) -> usize {
        1
    }

    fn evaluator(&self) -> Evaluator<'_, Sample>;

    fn evaluate(&self, sample: &Sample) -> Vec<f64> {
        let mut out = vec![0.0; self.width()];
        self.evaluator()(sample, &mut out);
        out
    }
}
