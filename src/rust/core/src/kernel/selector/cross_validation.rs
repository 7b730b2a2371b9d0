//! Least squares cross-validation for one covariate.

use super::rules::Reference;
use crate::geometry::table::{binned, Table};
use crate::kernel::estimate::covariate::Method;
use crate::numerics::curve::{integrate, Curve};
use crate::Result;
use std::f64::consts::TAU;

const CANDIDATES: usize = 64;

/// The criterion at increasing bandwidths, among which is the best. For the
/// ratio estimator the criterion is per pixel.
#[derive(Debug)]
pub struct Search {
    pub bandwidths: Vec<f64>,
    pub criterion: Vec<f64>,
    pub best: f64,
}

/// Searches between `limits`; by default from a tenth of Silverman's bandwidth
/// to half the covariate's range, or ten times that bandwidth if it is more.
pub fn search(
    table: &Table,
    values: &[f64],
    method: Method,
    limits: Option<(f64, f64)>,
) -> Result<Search> {
    let reference = Reference::new(table, values)?;
    let (unit, (low, high)) = (reference.unit, reference.interval);
    let (least, most) =
        limits.map_or((0.1, ((high - low) / 2.0).max(10.0)), |(a, b)| (a / unit, b / unit));
    let pixels = match method {
        Method::Ratio => binned(reference.pixels(table), least / 4.0),
        Method::Reweight => Vec::new(),
    };
    let weighted: Vec<(f64, f64)> = reference.reweighted().collect();
    let score = |position: f64| {
        crate::runtime::interrupt::check();
        let sd = least * (most / least).powf(position / (CANDIDATES - 1) as f64);
        let value = match method {
            Method::Reweight => density_risk(&reference, &weighted, sd)? / unit,
            Method::Ratio => intensity_risk(&reference, &pixels, sd)?,
        };
        Ok((sd * unit, value))
    };
    let mut scores = (0..CANDIDATES).map(|k| score(k as f64)).collect::<Result<Vec<_>>>()?;
    let lowest = |scores: &[(f64, f64)]| {
        (0..scores.len()).fold(0, |best, k| if scores[k].1 < scores[best].1 { k } else { best })
    };
    let k = lowest(&scores);
    if (1..CANDIDATES - 1).contains(&k) {
        // The vertex of the parabola through the three lowest points.
        let [a, b, c] = [k - 1, k, k + 1].map(|k| scores[k].1);
        let shift = 0.5 * (a - c) / (a - 2.0 * b + c);
        scores.insert(k + usize::from(shift > 0.0), score(k as f64 + shift)?);
    }
    let best = scores[lowest(&scores)].0;
    let (bandwidths, criterion) = scores.into_iter().unzip();
    Ok(Search { bandwidths, criterion, best })
}

/// The integral of f^2, less twice the mean leave-one-out f at the events,
/// where f = g* rho / n.
fn density_risk(reference: &Reference, weighted: &[(f64, f64)], sd: f64) -> Result<f64> {
    let count = weighted.len() as f64;
    let rho = Curve::new(weighted.iter().copied(), reference.interval, sd, 0)?;
    let density = |z: f64| rho.at(0, z) * reference.area_density.at(0, z) / count;
    let square = integrate(reference.interval, sd.min(1.0) / 6.0, |z| density(z).powi(2));
    let own = 1.0 / (sd * TAU.sqrt());
    let left_out: f64 = weighted.iter().map(|&(z, weight)| rho.at(0, z) / weight - own).sum();
    Ok(square - 2.0 * left_out / (count * (count - 1.0)))
}

/// The integral of lambda^2 over the window, less twice the sum of the
/// leave-one-out lambda at the events. Guan (2008).
fn intensity_risk(reference: &Reference, pixels: &[(f64, f64)], sd: f64) -> Result<f64> {
    let (low, high) = reference.interval;
    let interval =
        ((low - 5.0 * sd).max(pixels[0].0), (high + 5.0 * sd).min(pixels[pixels.len() - 1].0));
    let area = Curve::new(pixels.iter().copied(), interval, sd, 0)?;
    let sum = Curve::new(reference.values.iter().map(|&z| (z, 1.0)), interval, sd, 0)?;
    let near = pixels.iter().filter(|p| p.0 >= interval.0 && p.0 <= interval.1);
    let square: f64 =
        near.map(|&(z, weight)| weight * (sum.at(0, z) / area.at(0, z)).powi(2)).sum();
    let own = 1.0 / (sd * TAU.sqrt());
    let left_out: f64 =
        reference.values.iter().map(|&z| (sum.at(0, z) - own) / area.at(0, z)).sum();
    Ok(square - 2.0 * left_out)
}
