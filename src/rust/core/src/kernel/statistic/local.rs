//! Where one pattern has more or less than its share of the pooled events.

use crate::driver::statistic::{Evaluator, Statistic};
use crate::geometry::{events::Events, table::Table};
use crate::kernel::estimate::covariate::unweighted;
use crate::numerics::bandwidth::Bandwidth;
use crate::numerics::smoother::{Field, Smoother, Workload};
use crate::Result;
use std::f64::consts::TAU;
use std::ops::Range;

/// A pattern's kernel sum at each probe, standardised by its exact mean and
/// variance under permutation of the labels. One bandwidth serves all patterns,
/// so smoothing bias cancels. As a statistic, the largest absolute score.
pub struct LocalScores {
    smoother: Smoother,
    probes: Range<usize>,
    /// The pooled kernel sum and the reciprocal of its spread, at each probe.
    pooled: Vec<(f64, f64)>,
}

impl LocalScores {
    /// `probes` are the rows of `table` at which the patterns are compared.
    pub fn new(
        table: &Table,
        bandwidth: &Bandwidth,
        events: &Events,
        probes: Range<usize>,
    ) -> Result<Self> {
        let work = Workload { sources: events.len(), targets: probes.len() };
        let sums = |smoother: &Smoother| {
            let (mut field, mut out) = (Field::default(), vec![0.0; probes.len()]);
            smoother.sum(unweighted(&events.sites), &mut field);
            smoother.read(&field, probes.clone(), &mut out);
            out
        };
        let smoother = Smoother::new(table, bandwidth, work)?;
        let squares = sums(&Smoother::new(table, &bandwidth.halved(), work)?);
        let (count, peak) = (events.len() as f64, TAU.powf(-0.5 * table.dim() as f64));
        let summarise = |(sum, square): (f64, f64)| {
            let variance = (peak * square - sum * sum / count) * count / (count - 1.0);
            // Less than one event nearby says nothing, nor do equal weights.
            let informative = sum > peak && variance > 0.01 * peak * square;
            (sum, if informative { 1.0 / variance.sqrt() } else { 0.0 })
        };
        let pooled = sums(&smoother).into_iter().zip(squares).map(summarise).collect();
        Ok(Self { smoother, probes, pooled })
    }

    fn fill(&self, events: &Events, field: &mut Field, scores: &mut Vec<f64>) {
        scores.resize(self.probes.len() * events.ends.len(), 0.0);
        for (group, scores) in scores.chunks_exact_mut(self.probes.len()).enumerate() {
            let sites = &events.sites[events.group(group)];
            let share = sites.len() as f64 / events.len() as f64;
            let scale = 1.0 / (share * (1.0 - share)).sqrt();
            self.smoother.sum(unweighted(sites), field);
            self.smoother.read(field, self.probes.clone(), scores);
            for (score, (sum, precision)) in scores.iter_mut().zip(&self.pooled) {
                *score = (*score - share * sum) * precision * scale;
            }
        }
    }

    /// The scores at all probes, pattern after pattern.
    pub fn scores(&self, events: &Events) -> Vec<f64> {
        let mut scores = Vec::new();
        self.fill(events, &mut Field::default(), &mut scores);
        scores
    }
}

impl Statistic<Events> for LocalScores {
    fn evaluator(&self) -> Evaluator<'_, Events> {
        let (mut field, mut scores) = (Field::default(), Vec::new());
        Box::new(move |events, out| {
            self.fill(events, &mut field, &mut scores);
            out[0] = scores.iter().fold(0.0, |most, score| score.abs().max(most));
        })
    }
}
