//! The Monte Carlo driver.

use super::{null::NullModel, statistic::Statistic};
use crate::runtime::{interrupt, stream::Seed, threads::Threads};
use std::ops::Range;
use std::sync::Arc;

/// A statistic on samples from a null model. Every test is one of these.
pub struct MonteCarlo<Sample> {
    pub statistic: Arc<dyn Statistic<Sample>>,
    pub null: Arc<dyn NullModel<Sample>>,
    pub seed: Seed,
}

impl<Sample: Default> MonteCarlo<Sample> {
    /// The statistic of the numbered replicates, one after another. A replicate
    /// depends on the seed and its number alone, so batches and threads can
    /// divide the work in any way.
    pub fn run(&self, replicates: Range<usize>, threads: Threads) -> Vec<f64> {
        let (width, lanes) = (self.statistic.width(), self.statistic.lanes());
        let mut out = vec![0.0; replicates.len() * width];
        let per_chunk = (replicates.len() / (64 * threads.count() * lanes)).max(1) * lanes;
        threads.for_chunks(&mut out, per_chunk * width, || {
            let (mut batch, mut sample) = (self.statistic.batch(), Sample::default());
            move |chunk: usize, out: &mut [f64]| {
                let mut numbers = replicates.start + chunk * per_chunk..;
                for out in out.chunks_mut(lanes * width) {
                    for (lane, replicate) in (0..out.len() / width).zip(&mut numbers) {
                        interrupt::check();
                        self.null.draw(&mut self.seed.stream(replicate), &mut sample);
                        batch.load(lane, &sample);
                    }
                    batch.finish(out);
                }
            }
        });
        out
    }

    /// For a statistic whose numbers are each a replicate: those replicates.
    pub fn run_bundled(&self, replicates: Range<usize>, threads: Threads) -> Vec<f64> {
        let width = self.statistic.width();
        let all = self.run(replicates.start / width..replicates.end.div_ceil(width), threads);
        all[replicates.start % width..][..replicates.len()].to_vec()
    }
}
