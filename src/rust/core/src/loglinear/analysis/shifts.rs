//! The shift test: does a map matter, given a fit?

use super::attributes::{self, Scored};
use super::roughness::broad_surface;
use super::{too_few_events, Doubt};
use crate::driver::calibrate::MonteCarlo;
use crate::driver::statistic::{Evaluator, Statistic};
use crate::geometry::{domain::Domain, grid::Grid};
use crate::loglinear::fit::{design::Fit, hot_spots::hot_spots, probes::Probes};
use crate::loglinear::null::shift::RandomShift;
use crate::loglinear::statistic::shifted::{Mirror, Shifted, Shifter};
use crate::numerics::distribution::share_as_large;
use crate::runtime::stream::Seed;
use crate::Result;
use std::sync::Arc;

/// A map with fewer independent patches is too smooth to test.
pub const FEWEST_PATCHES: f64 = 12.0;
/// A map is uneven if its log roughness at the events is this far from that under the fit.
const UNEVEN: f64 = 0.1;
const MIRRORS: [Mirror; 4] = [[false, false], [true, false], [false, true], [true, true]];

/// What agreement between the map and the events is looked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Focus {
    Broad,
    /// With the events' hot spots taken out.
    Local,
    /// The stronger of the two.
    Both,
}

pub struct ShiftTest {
    shifters: Vec<Shifter>,
    grid: Arc<Grid>,
    counts: Vec<f64>,
    doubt: Option<Doubt>,
}

/// The statistic at each usable shift. The first is that of the data.
pub struct Shifts {
    pub values: Vec<f64>,
    pub patches: f64,
    /// Does the map's roughness change across the window along with the events?
    pub uneven: bool,
    pub doubt: Option<Doubt>,
}

impl ShiftTest {
    pub fn new(domain: &Domain, fit: &Fit, counts: &[f64], focus: Focus) -> Result<Self> {
        let mut shifters = Vec::new();
        if focus != Focus::Local {
            shifters.push(Shifter::new(&domain.grid, fit.clone(), counts)?);
        }
        if focus != Focus::Broad {
            let (mut design, factors) =
                (fit.design.clone(), hot_spots(&domain.grid, counts, &fit.intensity)?);
            design.exposure.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
            shifters.push(Shifter::new(&domain.grid, design.fit(counts), counts)?);
        }
        Ok(Self {
            shifters,
            grid: domain.grid.clone(),
            counts: counts.to_vec(),
            doubt: too_few_events(domain),
        })
    }

    /// The same test with a broad surface in the fit, for a map that is uneven.
    pub fn levelled(&self) -> Result<Self> {
        let level = |shifter: &Shifter| {
            let design = &shifter.fit().design;
            let terms = design.terms.iter().cloned().chain([broad_surface(&self.grid)]).collect();
            Shifter::new(&self.grid, design.with_terms(terms).fit(&self.counts), &self.counts)
        };
        let shifters = self.shifters.iter().map(level).collect::<Result<_>>()?;
        Ok(Self { shifters, grid: self.grid.clone(), counts: self.counts.clone(), ..*self })
    }

    /// The p-value `p` of a map, unless that `passes` only because the map is uneven. It is then the
    /// p-value of the levelled test.
    pub fn confirmed(&self, probes: &Probes, p: f64, passes: impl Fn(f64) -> bool) -> Result<f64> {
        if !passes(p) || !self.shifts(probes, false)?.is_some_and(|shifts| shifts.uneven) {
            return Ok(p);
        }
        let levelled = self.levelled()?.shifts(probes, true)?.map_or(1.0, |own| own.p_value());
        Ok(if passes(levelled) { p } else { levelled })
    }

    /// What stands for the shifts of an attribute of a network's lines, which has none.
    pub fn unshifted(&self, probes: &Probes) -> Result<Option<Shifts>> {
        let scored = attributes::scored(&self.grid, self.shifters[0].fit(), &self.counts, probes)?;
        Ok(scored.map(|Scored { values, patches }| Shifts {
            values,
            patches,
            uneven: false,
            doubt: self.doubt(patches),
        }))
    }

    fn doubt(&self, patches: f64) -> Option<Doubt> {
        (patches < FEWEST_PATCHES).then_some(Doubt::Smooth(patches)).or(self.doubt)
    }

    /// `None` if the fit explains all of the map. If `mirrored`, the map's three mirror images
    /// are shifted too, which allows a p-value a quarter as small.
    pub fn shifts(&self, probes: &Probes, mirrored: bool) -> Result<Option<Shifts>> {
        let mirrors = &MIRRORS[..if mirrored { MIRRORS.len() } else { 1 }];
        let all = self.shifters.iter().map(|shifter| shifter.test(probes, mirrors));
        let all: Vec<Shifted> = all.filter_map(Result::transpose).collect::<Result<_>>()?;
        let Some(patches) = all.first().map(|first| first.patches) else { return Ok(None) };
        let usable = |&shift: &usize| all.iter().all(|own| !own.values[shift].is_nan());
        let used = |own: &Shifted| -> Vec<f64> {
            (0..own.values.len()).filter(usable).map(|shift| own.values[shift]).collect()
        };
        let values = match all.as_slice() {
            [broad, local] => stronger(&used(broad), &used(local)),
            _ => used(&all[0]),
        };
        let uneven = all.iter().any(|own| own.roughness.abs() > UNEVEN);
        Ok(Some(Shifts { values, patches, uneven, doubt: self.doubt(patches) }))
    }
}

/// At each shift, minus the logarithm of the smaller of its two p-values. The larger breaks ties.
fn stronger(one: &[f64], other: &[f64]) -> Vec<f64> {
    let [one, other] = [one, other].map(|values| {
        let mut sorted = values.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        let below = |v: &f64| sorted.partition_point(|&other| other < v * (1.0 - 1e-9));
        values.iter().map(|v| (values.len() - below(v)) as f64).collect::<Vec<_>>()
    });
    let count = one.len() as f64;
    let value =
        |(a, b): (&f64, &f64)| -((a.min(*b) + (a.max(*b) / count - 1.0) / 2.0) / count).ln();
    one.iter().zip(&other).map(value).collect()
}

impl Shifts {
    /// The share of all the shifts at which the map agrees with the events as well.
    pub fn p_value(&self) -> f64 {
        share_as_large(&self.values, self.values[0])
    }

    pub fn driver(self, seed: Seed) -> MonteCarlo<usize> {
        let null = Arc::new(RandomShift(self.values.len()));
        MonteCarlo { statistic: Arc::new(self), null, seed }
    }
}

impl Statistic<usize> for Shifts {
    fn evaluator(&self) -> Evaluator<'_, usize> {
        Box::new(|&shift, out| out[0] = self.values[shift])
    }
}
