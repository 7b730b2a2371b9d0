//! How far, and how strongly, events depend on each other.
//!
//! Lengths are shares of the window's side. The constants were set on the processes of
//! `inst/studies/any-level.R`, as a balance between level and power.

use super::dispersion::{Dispersion, EVENTS_PER_CELL};
use super::pair_excess::{pair_excess, Lag};
use crate::geometry::cells::Cells;
use crate::geometry::grid::{Block, Grid};
use crate::loglinear::residuals::Contrast;
use crate::runtime::{simd::exp, tuned::Tuned};
use crate::Result;
use std::f64::consts::PI;

/// The least default reach. A shorter one gains little power, and costs many cells.
const SHORTEST: Tuned = Tuned("shortest", 0.035);
/// Clusters this wide get a reach of their own width. Wider ones get a growing margin.
const PIVOT: Tuned = Tuned("pivot", 0.042);
/// The greatest default reach. Beyond it the window holds too few independent patches.
const LONGEST: f64 = 0.18;
/// This many default reaches hold nearly all of a cluster.
const TAILS: f64 = 1.4;
/// A Gaussian peak that fits this much better than an exponential one has no long tail.
const CLEARLY: Tuned = Tuned("clearly", 0.012);
/// The distances at which the pair correlation is fitted.
const SPAN: f64 = 0.145;
/// The widest cells on which to look for clusters. Wider ones see the departures being tested.
const WIDEST: f64 = 0.1;
/// Standard errors of dispersion, and of a fitted peak, above which clusters are allowed for.
const EVIDENCE: f64 = 2.0;
const PEAK_EVIDENCE: Tuned = Tuned("peak evidence", 3.5);
/// The narrowest kernel of the test, and its least width in reaches. A narrower one sees little
/// but near pairs. Beyond `MAX_BANDWIDTH` reaches it would miss what the reach was set to show.
const KERNEL: Tuned = Tuned("kernel", 0.07);
const MIN_BANDWIDTH: f64 = 0.8;
const MAX_BANDWIDTH: f64 = 4.0;

/// About this share of the clustering is left in the residuals; the fit has followed the rest.
const VISIBLE: f64 = 0.8;

/// How the pair correlation falls with distance.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Shape {
    Gaussian,
    Exponential,
}

impl Shape {
    fn at(self, u: f64) -> f64 {
        exp(if self == Self::Gaussian { -u * u } else { -u })
    }

    /// Its integral over the plane.
    fn volume(self) -> f64 {
        if self == Self::Gaussian {
            PI
        } else {
            2.0 * PI
        }
    }

    /// The reach, in ranges, whose near pairs hold about nine tenths of that integral.
    fn ranges(self) -> f64 {
        if self == Self::Gaussian {
            1.15
        } else {
            3.3
        }
    }
}

/// The pair correlation 1 + `height` shape(r / `range`).
#[derive(Debug, Clone, Copy)]
struct Peak {
    shape: Shape,
    height: f64,
    range: f64,
    /// The root of the variance that it explains, and that in standard errors.
    explained: f64,
    score: f64,
}

/// The shortest and the longest reach that a grid allows. Far pairs are summed over cells half a
/// reach wide, of which there may be a million; and some pairs must be further apart.
pub fn limits(grid: &Grid) -> [f64; 2] {
    let [across, up] = grid.step();
    let most = |size: fn(&Block) -> usize| grid.blocks().iter().map(size).max().unwrap_or(1) as f64;
    let [width, height] = [most(|b| b.columns.len()) * across, most(|b| b.rows) * up];
    let shortest = across.max(up).max((width * height).sqrt() / 500.0);
    [shortest, (width.hypot(height) / 3.0).max(shortest)]
}

/// The default reach of events that show no clusters.
pub fn short(grid: &Grid) -> f64 {
    limits(grid)[0].max(SHORTEST.get() * grid.side())
}

/// The reach that covers the clusters. Unless they clearly end, their range is the less certain
/// the fewer of them the window holds, so they get a margin that grows with their width.
pub fn default_reach(grid: &Grid, contrasts: &[Contrast]) -> Result<f64> {
    let shortest = SHORTEST.get() * grid.side();
    if !is_clustered(grid, contrasts)? {
        return Ok(shortest);
    }
    let curve = pair_excess(grid, contrasts, SPAN * grid.side(), true)?;
    let pivot = PIVOT.get() * grid.side();
    let Some((peak, other)) = nearest(&curve, LONGEST * grid.side()) else { return Ok(shortest) };
    let width = peak.range * peak.shape.ranges();
    let sure =
        peak.shape == Shape::Gaussian && peak.explained > (1.0 + CLEARLY.get()) * other.explained;
    let margin = if sure { (width / pivot).min(1.0) } else { width / pivot };
    Ok((width * margin).clamp(shortest, LONGEST * grid.side()))
}

/// The default reach for a test of totals. Their variance comes from the near pairs alone, so it
/// needs the clusters' tails too, and a longer reach costs it little power.
pub fn widened(grid: &Grid, reach: f64) -> f64 {
    (TAILS * reach).min(LONGEST * grid.side())
}

/// The parents per unit area and the standard deviation of the Thomas process that has the
/// height and the integral of the fitted pair correlation; `None` if there is no clustering.
pub fn thomas_match(
    grid: &Grid,
    contrasts: &[Contrast],
    reach: Option<f64>,
) -> Result<Option<[f64; 2]>> {
    let longest = reach.unwrap_or(SPAN * grid.side());
    let curve = pair_excess(grid, contrasts, longest.max(SPAN * grid.side()), false)?;
    Ok(nearest(&curve, longest).map(|(Peak { shape, height, range, .. }, _)| {
        let excess = height * shape.volume() * range * range;
        [VISIBLE / excess, (excess / (4.0 * PI * height)).sqrt()]
    }))
}

/// The standard deviation of the kernel that looks for structure beyond a reach.
pub fn bandwidth(grid: &Grid, reach: f64) -> f64 {
    (KERNEL.get() * grid.side()).clamp(MIN_BANDWIDTH * reach, MAX_BANDWIDTH * reach)
}

/// Looks on cells of a few sizes, since loose clusters show only on the larger.
fn is_clustered(grid: &Grid, contrasts: &[Contrast]) -> Result<bool> {
    for contrast in contrasts {
        let area = EVENTS_PER_CELL / contrast.crowding(grid) * grid.step()[0] * grid.step()[1];
        let widths = (0..4).map(|halvings| WIDEST * grid.side() / f64::from(1 << halvings));
        for (_, width) in
            widths.enumerate().take_while(|&(k, width)| k < 2 || width > area.sqrt() / 4.0)
        {
            if Dispersion::on(grid, contrast, &Cells::even(grid, width)?).score() > EVIDENCE {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// The nearest peak of each shape up to `longest` wide, the better first; `None` if there is no
/// clear one. It stands on a constant, which takes up
/// both what the fit removed and any structure at a larger scale.
fn nearest(curve: &[Lag], longest: f64) -> Option<(Peak, Peak)> {
    const CANDIDATES: i32 = 64;
    const RATIO: f64 = 0.95;
    let total: f64 = curve.iter().map(|lag| lag.pairs).sum();
    let level = curve.iter().map(|lag| lag.pairs * lag.excess).sum::<f64>() / total;
    let spread =
        curve.iter().map(|lag| lag.pairs * (lag.excess - level).powi(2)).sum::<f64>() / total;
    let fit = |shape: Shape, width: f64| {
        let range = width / shape.ranges();
        let (mut mean, mut square, mut covariance) = (0.0, 0.0, 0.0);
        for lag in curve {
            let value = lag.distances.map(|r| shape.at(r / range)).iter().sum::<f64>() / 4.0;
            let weighted = value * lag.pairs / total;
            mean += weighted;
            square += weighted * value;
            covariance += weighted * (lag.excess - level);
        }
        let variance = (square - mean * mean).max(1e-12);
        let explained = covariance / variance.sqrt();
        let error =
            ((spread - explained * explained).max(1e-12 * spread) / curve.len() as f64).sqrt();
        Peak { shape, height: covariance / variance, range, explained, score: explained / error }
    };
    let [gaussian, exponential] = [Shape::Gaussian, Shape::Exponential].map(|shape| {
        let peaks = (1..CANDIDATES).map(|k| fit(shape, longest * RATIO.powi(k)));
        let better = |best: Peak, next: Peak| {
            if next.explained > best.explained + 1e-9 * best.explained.abs() {
                next
            } else {
                best
            }
        };
        peaks.fold(fit(shape, longest), better)
    });
    let both = if gaussian.explained > exponential.explained {
        (gaussian, exponential)
    } else {
        (exponential, gaussian)
    };
    (both.0.score > PEAK_EVIDENCE.get()).then_some(both)
}
