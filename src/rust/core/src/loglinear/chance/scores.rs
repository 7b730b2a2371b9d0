//! The held-out scores of a quick form of the model of
//! [`prediction`](crate::loglinear::prediction): with fewer features, and one prior in place of an
//! average over several. The best covariate alone takes its place if that predicts better: one true
//! layer then need not pay for all the others.

use crate::driver::statistic::{Evaluator, Statistic};
use crate::loglinear::analysis::share::Fits;
use crate::loglinear::fit::{design::Design, folds::FOLDS};
use crate::loglinear::prediction::features::{axes, Axis, Codes, Features};
use crate::loglinear::prediction::{calibration::Calibration, ensemble, sample::Sample};
use crate::loglinear::screen::Screen;
use crate::Result;

/// All the curves together have about this many waves, and there are this many bumps.
const WAVES: usize = 48;
const BUMPS: usize = 16;

pub struct Scores {
    pub screen: Screen,
    sample: Sample,
    axes: Vec<Axis>,
    /// The events expected from the baseline alone, as a test sees them.
    baseline: Vec<f64>,
    scale: f64,
}

impl Scores {
    /// Also gives the codes of the screen's own covariates.
    pub fn new(screen: Screen, scale: f64) -> Result<(Self, Codes)> {
        let (sample, (axes, codes)) = (Sample::new(&screen), axes(&screen, WAVES));
        let baseline = screen.tested.clone().fit(&screen.counts).intensity;
        let scale = screen.domain.grid.step().into_iter().fold(scale, f64::max);
        Ok((Self { screen, sample, axes, baseline, scale }, codes))
    }

    /// The share that these held-out rates explain; not a number if there is nothing to explain.
    fn share(&self, rates: &[f64]) -> Result<f64> {
        let Screen { domain, counts, tested, .. } = &self.screen;
        // With controls a rate is the odds of a case, and the baseline is a chance of one.
        let weight = |site: usize| {
            let chance =
                domain.pool().map_or(0.0, |_| self.baseline[site] / tested.exposure[site].max(1.0));
            self.baseline[site] * rates[site] / (1.0 + chance * (rates[site] - 1.0))
        };
        let fit = Design::new(domain, weight)?.fit(counts).intensity;
        let fits = Fits { domain, counts, intensities: [&self.baseline, &fit] };
        Ok(fits.at(self.scale)?.explained.map_or(f64::NAN, |share| share.estimate))
    }
}

/// The chance that an event has a higher rate than a place drawn in proportion to its `exposure`.
pub fn area_under_curve(rates: &[f64], exposure: &[f64], counts: &[f64]) -> f64 {
    let mut order: Vec<usize> = (0..rates.len()).collect();
    order.sort_unstable_by(|&a, &b| rates[a].total_cmp(&rates[b]));
    let (mut below, mut pairs) = (0.0, 0.0);
    for tied in order.chunk_by(|&a, &b| rates[a] == rates[b]) {
        let [area, events] =
            [exposure, counts].map(|own| tied.iter().map(|&k| own[k]).sum::<f64>());
        pairs += events * (below + area / 2.0);
        below += area;
    }
    pairs / below / counts.iter().sum::<f64>()
}

impl Statistic<Codes> for Scores {
    /// The gain, the AUC and the share.
    fn width(&self) -> usize {
        3
    }

    fn evaluator(&self) -> Evaluator<'_, Codes> {
        Box::new(|codes, out| {
            let Self { screen, sample, .. } = self;
            let features = Features::with_bumps(self.axes.clone(), codes, sample, BUMPS);
            let fits = ensemble::quick(&features, &features.at(codes, &sample.sites), sample);
            let odds = features.apply(codes, 2 * FOLDS, screen.threads, |x| &fits * x);
            let [whole, alone] =
                [0, FOLDS].map(|row| Calibration::quick(screen, &odds.rows(row, FOLDS).into()));
            let best = if alone.gain.bits > whole.gain.bits { alone } else { whole };
            let (rates, gain) = (best.held_out, best.gain);
            let auc = area_under_curve(&rates, &screen.plain.exposure, &screen.counts);
            out.copy_from_slice(&[gain.bits, auc, self.share(&rates).unwrap_or(f64::NAN)]);
        })
    }
}
