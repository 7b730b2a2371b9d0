//! The far-pairs test: is anything left in the residuals beyond the reach?

use super::{too_few_events, Doubt};
use crate::driver::{calibrate::MonteCarlo, statistic::Statistic};
use crate::geometry::cells::Cells;
use crate::loglinear::dependence::{reach, Dependence};
use crate::loglinear::null::signs::Signs;
use crate::loglinear::residuals::Residuals;
use crate::loglinear::statistic::far_pairs::{FarPairs, Summary, CELLS_PER_REACH};
use crate::runtime::stream::Seed;
use crate::Result;
use std::sync::Arc;

const FEWEST_PATCHES: f64 = 4.0;
/// The profile is at the reach times these powers of the root of two.
const PROFILE: [i32; 9] = [-5, -4, -3, -2, -1, 1, 2, 3, 4];
/// Short reaches cost the most, so it goes below this share of the side by one step at most.
const PROFILE_START: f64 = 0.024;

pub struct FarPairsTest {
    pub reach: f64,
    pub observed: f64,
    /// The residuals' variance with their near neighbours, over that of independent events.
    pub inflation: f64,
    patches: f64,
    pub doubt: Option<Doubt>,
    /// Its replicates come in bundles.
    pub driver: MonteCarlo<Signs>,
}

/// `weight` is that of each site in the integral.
fn statistic(
    residuals: &Residuals,
    reach: f64,
    summary: Summary,
    weight: Option<&[f64]>,
) -> Result<(Cells, FarPairs)> {
    let grid = &residuals.domain.grid;
    let cells = Cells::of_width(grid, reach / CELLS_PER_REACH)?;
    let weights: Option<Vec<f64>> = weight.map(|weight| {
        let (sums, areas) = (cells.sum(|site| weight[site]), cells.sum(|_| 1.0));
        sums.iter().zip(areas).map(|(sum, area)| sum / area.max(1.0)).collect()
    });
    let summary = if residuals.are_scores() { Summary::Total } else { summary };
    let (data, bandwidth) = (residuals.on_cells(&cells)?, reach::bandwidth(grid, reach) / reach);
    Ok((cells, FarPairs::new(data, summary, bandwidth, weights.as_deref())))
}

fn driver(statistic: FarPairs, seed: Seed) -> MonteCarlo<Signs> {
    MonteCarlo { null: Arc::new(statistic.null()), statistic: Arc::new(statistic), seed }
}

impl FarPairsTest {
    /// With no `reach`, at the default one.
    pub fn new(
        residuals: &Residuals,
        reach: Option<f64>,
        weight: Option<&[f64]>,
        seed: Seed,
    ) -> Result<Self> {
        let default = || Dependence::of(residuals).reach(residuals.are_scores());
        let reach = reach.map_or_else(default, Ok)?;
        let (_, statistic) = statistic(residuals, reach, Summary::Smooth, weight)?;
        let patches = statistic.patches();
        Ok(Self {
            reach,
            observed: statistic.evaluate(&vec![0; statistic.places()])[0],
            inflation: statistic.inflation(),
            patches,
            doubt: too_few_events(&residuals.domain)
                .or((patches < FEWEST_PATCHES).then_some(Doubt::Patches)),
            driver: driver(statistic, seed),
        })
    }

    /// The same test at the other reaches that leave enough patches.
    pub fn profile(&self, residuals: &Residuals, weight: Option<&[f64]>) -> Result<Vec<Self>> {
        let grid = &residuals.domain.grid;
        let [shortest, longest] = reach::limits(grid);
        let shortest = shortest.max((0.7 * self.reach).min(PROFILE_START * grid.side()));
        let allowed = shortest * (1.0 - 1e-9)..=longest * (1.0 + 1e-9);
        let reaches = PROFILE.map(|power| 2f64.powf(f64::from(power) / 2.0) * self.reach);
        let test = |reach| Self::new(residuals, Some(reach), weight, self.driver.seed);
        let tests = reaches.into_iter().filter(|reach| allowed.contains(reach)).map(test);
        tests.filter(|test| !matches!(test, Ok(test) if test.patches < FEWEST_PATCHES)).collect()
    }
}

/// The standardised, smoothed residual at each site, and the driver of its largest size.
pub fn map(residuals: &Residuals, reach: f64, seed: Seed) -> Result<(Vec<f64>, MonteCarlo<Signs>)> {
    let (cells, statistic) = statistic(residuals, reach, Summary::Peak, None)?;
    let image = statistic.map(&cells, |site| residuals.domain.grid.on_ground(site));
    Ok((image, driver(statistic, seed)))
}
