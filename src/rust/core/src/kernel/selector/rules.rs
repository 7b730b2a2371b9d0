//! Selectors for one covariate. Borrajo et al. (2020), section 5.

use crate::geometry::table::{mean_and_sd, range, Table};
use crate::numerics::bandwidth::Bandwidth;
use crate::numerics::curve::{integrate, Curve};
use crate::{Error, Result};
use nalgebra::{DMatrix, DVector};
use std::f64::consts::{PI, TAU};

/// 0.9 min(sd, IQR / 1.34) n^(-1/5), as R's `bw.nrd0`.
pub fn silverman(values: &[f64]) -> Result<f64> {
    let (low, high) = range(values.iter().copied());
    if values.len() < 2 || high - low <= 1e-13 * high.abs() {
        let cause =
            "has the same value at every event, so no bandwidth can be selected. Give `bw`.";
        return Err(Error::new("covariate", cause));
    }
    let mut order = values.to_vec();
    let mut quantile = |p: f64| {
        let position = p * (values.len() - 1) as f64;
        let (_, &mut below, above) =
            order.select_nth_unstable_by(position as usize, f64::total_cmp);
        below + position.fract() * (range(above.iter().copied()).0 - below)
    };
    let robust = (quantile(0.75) - quantile(0.25)) / 1.34;
    let sd = mean_and_sd(values.iter().copied()).1;
    // The middle half counts as tied if it differs only by rounding, or lies in the far tail of an
    // exposure that has all its contrast in a few events.
    let tied = robust <= 1e-12 * sd || robust < 1e-3 * (quantile(0.98) - quantile(0.02));
    let spread = if tied { sd } else { robust.min(sd) };
    Ok(0.9 * spread * (values.len() as f64).powf(-0.2))
}

/// Silverman's rule for each column of a table.
pub fn by_column(table: &Table) -> Result<Bandwidth> {
    let variance = |axis| Ok(silverman(&table.column(axis).collect::<Vec<_>>())?.powi(2));
    let variances = (0..table.dim()).map(variance).collect::<Result<Vec<_>>>()?;
    Bandwidth::new("bwref", DMatrix::from_diagonal(&DVector::from_vec(variances)))
}

/// The events' values, and g* smoothed with their Silverman bandwidth. Values
/// are held in units of that bandwidth, so their scale cannot overflow.
pub struct Reference {
    pub unit: f64,
    pub values: Vec<f64>,
    /// The covariate's range, less what is too far from the events to matter.
    pub interval: (f64, f64),
    pub area_density: Curve,
    origin: f64,
}

impl Reference {
    pub fn new(table: &Table, values: &[f64]) -> Result<Self> {
        let (unit, origin) = (silverman(values)?, mean_and_sd(values.iter().copied()).0);
        let values: Vec<f64> = values.iter().map(|z| (z - origin) / unit).collect();
        let pixels = standardised(table, origin, unit);
        let (low, high) = range(pixels.clone().map(|p| p.0));
        let (first, last) = range(values.iter().copied());
        let margin = 20.0 * mean_and_sd(values.iter().copied()).1;
        let interval = (low.max(first - margin), high.min(last + margin));
        let area_density = Curve::new(pixels, interval, 1.0, 2)?;
        Ok(Self { unit, values, interval, area_density, origin })
    }

    /// Each pixel's value, on this scale, and its area.
    pub fn pixels<'a>(&self, table: &'a Table) -> impl Iterator<Item = (f64, f64)> + Clone + 'a {
        standardised(table, self.origin, self.unit)
    }

    /// The events, each weighted by 1 / g*.
    pub fn reweighted(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.values.iter().map(|&z| (z, 1.0 / self.area_density.at(0, z)))
    }

    /// Eq. 6, first form, with a normal density for the events' values.
    pub fn rule_of_thumb(&self) -> f64 {
        // Four bandwidths from every pixel the covariate takes no values.
        const EMPTY: f64 = 1.3e-4;
        let sd = mean_and_sd(self.values.iter().copied()).1;
        let roughness = integrate(self.interval, 0.05, |z| {
            // Beyond this the squared normal density is lost in rounding.
            if z.abs() > 7.0 * sd {
                return 0.0;
            }
            let [g, g1, g2] = [0, 1, 2].map(|order| self.area_density.at(order, z));
            if g < EMPTY {
                return 0.0;
            }
            let (u, slope) = (z / sd, g1 / g);
            let density = (-0.5 * u * u).exp() / (sd * TAU.sqrt());
            (density
                * ((u * u - 1.0) / (sd * sd) + 2.0 * u / sd * slope - g2 / g + 2.0 * slope * slope))
                .powi(2)
        });
        let count = self.values.len() as f64;
        self.unit * amise_minimum(1.0 / count, count, roughness)
    }

    /// Eq. 9. The pilot is the rule of thumb times n^(2/35), which has the
    /// order n^(-1/7) that the text asks for; the printed ratio is inverted.
    pub fn bootstrap(&self) -> Result<f64> {
        let pilot = self.rule_of_thumb() / self.unit * (self.values.len() as f64).powf(2.0 / 35.0);
        let rho = Curve::new(self.reweighted(), self.interval, pilot, 2)?;
        let step = pilot.min(1.0) / 8.0;
        let term = |order: usize, z: f64| match rho.at(order, z) {
            0.0 => 0.0,
            value => value * self.area_density.at(0, z),
        };
        let mass = integrate(self.interval, step, |z| term(0, z));
        let roughness = integrate(self.interval, step, |z| (term(2, z) / mass).powi(2));
        Ok(self.unit * amise_minimum(mean_reciprocal(mass), mass, roughness))
    }
}

fn standardised(
    table: &Table,
    origin: f64,
    unit: f64,
) -> impl Iterator<Item = (f64, f64)> + Clone + '_ {
    table
        .values()
        .iter()
        .enumerate()
        .map(move |(site, z)| ((z - origin) * (1.0 / unit), table.weight(site)))
}

fn amise_minimum(mean_reciprocal: f64, mass: f64, roughness: f64) -> f64 {
    let kernel_roughness = 0.5 / PI.sqrt();
    (mean_reciprocal * kernel_roughness / ((-mass).exp_m1().powi(2) * roughness)).powf(0.2)
}

/// A(m): the mean of 1 / N, or of zero where N = 0, for a Poisson count.
fn mean_reciprocal(mean: f64) -> f64 {
    if mean > 100.0 {
        return (1.0 + (1.0 + (2.0 + 6.0 / mean) / mean) / mean) / mean;
    }
    let terms = (1..300).map(f64::from).scan((-mean).exp(), |probability, k| {
        *probability *= mean / k;
        Some(*probability / k)
    });
    terms.sum()
}
