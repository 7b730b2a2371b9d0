//! Test statistics.

/// Writes a sample's statistic to its second argument. It owns its working
/// space, so each thread makes one and reuses it.
pub type Evaluator<'a, Sample> = Box<dyn FnMut(&Sample, &mut [f64]) + 'a>;

/// Takes samples one at a time, and then computes their statistics together, so that they share
/// each pass over a large table. No sample's value depends on the others.
pub trait Batch<Sample> {
    /// Takes the sample that has this place in the batch.
    fn load(&mut self, lane: usize, sample: &Sample);

    /// Writes the statistics of the first samples, as many as `out` has room for.
    fn finish(&mut self, out: &mut [f64]);
}

/// A batch of one.
struct Single<'a, Sample>(Evaluator<'a, Sample>, Vec<f64>);

impl<Sample> Batch<Sample> for Single<'_, Sample> {
    fn load(&mut self, _: usize, sample: &Sample) {
        self.0(sample, &mut self.1);
    }

    fn finish(&mut self, out: &mut [f64]) {
        out.copy_from_slice(&self.1);
    }
}

/// A function of a sample.
pub trait Statistic<Sample>: Send + Sync {
    /// How many numbers it gives.
    fn width(&self) -> usize {
        1
    }

    fn evaluator(&self) -> Evaluator<'_, Sample>;

    /// How many samples its batch holds.
    fn lanes(&self) -> usize {
        1
    }

    fn batch<'a>(&'a self) -> Box<dyn Batch<Sample> + 'a>
    where
        Sample: 'a,
    {
        Box::new(Single(self.evaluator(), vec![0.0; self.width()]))
    }

    fn evaluate(&self, sample: &Sample) -> Vec<f64> {
        let mut out = vec![0.0; self.width()];
        self.evaluator()(sample, &mut out);
        out
    }
}

/// The evaluator of a statistic that works in batches.
pub fn one_by_one<'a, Sample: 'a>(mut batch: Box<dyn Batch<Sample> + 'a>) -> Evaluator<'a, Sample> {
    Box::new(move |sample, out| {
        batch.load(0, sample);
        batch.finish(out);
    })
}
