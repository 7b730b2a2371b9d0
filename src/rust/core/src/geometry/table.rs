//! Covariate values, one row per site.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::sync::Arc;

/// Numbers that may belong to the host, which then need not be copied.
pub type Values = Arc<dyn AsRef<[f64]> + Send + Sync>;

/// Continuous values, and the category of each row if there are factors.
#[derive(Clone)]
pub struct Table {
    dim: usize,
    /// Row after row.
    values: Values,
    levels: Option<Vec<u32>>,
    weights: Option<Arc<[f64]>>,
    /// The period of each circular covariate, whose values start at zero; zero for the others.
    periods: Vec<f64>,
}

impl Table {
    /// From a matrix stored column after column, as R does.
    pub fn from_columns(dim: usize, columns: &[f64]) -> Self {
        let rows = columns.len() / dim;
        let mut values = vec![0.0; columns.len()];
        for (axis, column) in columns.chunks_exact(rows.max(1)).enumerate() {
            for (row, &value) in values.chunks_exact_mut(dim).zip(column) {
                row[axis] = value;
            }
        }
        Self::from_rows(dim, Arc::new(values))
    }

    pub fn from_rows(dim: usize, values: Values) -> Self {
        Self { dim, values, levels: None, weights: None, periods: Vec::new() }
    }

    /// Rows of different levels are never smoothed together. Levels are numbered
    /// anew in order of appearance, so their coding cannot affect a result.
    pub fn with_levels(self, mut levels: Option<Vec<u32>>) -> Self {
        let (mut codes, mut seen) = (Vec::new(), 0);
        for level in levels.iter_mut().flatten() {
            codes.resize(codes.len().max(*level as usize + 1), None);
            *level = *codes[*level as usize].get_or_insert_with(|| {
                seen += 1;
                seen - 1
            });
        }
        Self { levels, ..self }
    }

    /// A site's weight is its exposure: one for a plain pixel, more or less under a
    /// baseline or for a period of another length. A row of weight zero is a value
    /// at which an estimate is wanted.
    pub fn with_weights(self, weights: Option<Vec<f64>>) -> Self {
        Self { weights: weights.map(Arc::from), ..self }
    }

    pub fn with_periods(self, periods: Vec<f64>) -> Self {
        Self { periods, ..self }
    }

    pub fn weights(&self) -> Option<&Arc<[f64]>> {
        self.weights.as_ref()
    }

    pub fn periods(&self) -> &[f64] {
        &self.periods
    }

    /// The same with each circle cut open opposite the mean direction of `sample`, where it has
    /// fewest values; `None` if no covariate is circular.
    pub fn unrolled(&self, sample: &Self) -> Option<Self> {
        let mut values =
            self.periods.iter().any(|&period| period > 0.0).then(|| self.values().to_vec())?;
        for (axis, period) in (0..self.dim).filter_map(|axis| Some((axis, self.period(axis)?))) {
            let sum =
                |f: fn(f64) -> f64| sample.column(axis).map(|z| f(TAU * z / period)).sum::<f64>();
            let cut = (sum(f64::sin).atan2(sum(f64::cos)) / TAU + 0.5) * period;
            values
                .iter_mut()
                .skip(axis)
                .step_by(self.dim)
                .for_each(|z| *z = (*z - cut).rem_euclid(period));
        }
        Some(Self { values: Arc::new(values), periods: Vec::new(), ..self.clone() })
    }

    /// The rows, then copies of them whole turns away that lie within `margin` of each circle's
    /// ends; and the row that each copy is of. `None` if no covariate is circular.
    pub fn with_copies(&self, margin: impl Fn(usize) -> f64) -> Option<(Self, Vec<u32>)> {
        // A kernel this many turns wide is flat on the circle.
        const TURNS: i32 = 6;
        let mut wider = self.periods.iter().any(|&period| period > 0.0).then(|| self.clone())?;
        let mut values = self.values().to_vec();
        let mut origins: Vec<u32> = (0..self.len() as u32).collect();
        for (axis, period) in (0..self.dim).filter_map(|axis| Some((axis, self.period(axis)?))) {
            let (margin, rows) = (margin(axis), origins.len());
            for (row, turns) in
                (0..rows).flat_map(|row| (-TURNS..=TURNS).map(move |turns| (row, turns)))
            {
                let value = values[row * self.dim + axis] + f64::from(turns) * period;
                if turns != 0 && value > -margin && value < period + margin {
                    values.extend_from_within(row * self.dim..(row + 1) * self.dim);
                    values[origins.len() * self.dim + axis] = value;
                    wider.levels.iter_mut().for_each(|levels| levels.push(levels[row]));
                    origins.push(origins[row]);
                }
            }
        }
        Some((Self { values: Arc::new(values), ..wider }, origins.split_off(self.len())))
    }

    pub fn period(&self, axis: usize) -> Option<f64> {
        self.periods.get(axis).copied().filter(|&period| period > 0.0)
    }

    pub fn dim(&self) -> usize {
        self.dim
    }

    pub fn len(&self) -> usize {
        self.values().len() / self.dim
    }

    pub fn is_empty(&self) -> bool {
        self.values().is_empty()
    }

    pub fn values(&self) -> &[f64] {
        (*self.values).as_ref()
    }

    pub fn shared(&self) -> &Values {
        &self.values
    }

    /// Gives a site's row. The host's numbers are looked up once, and not for each row.
    pub fn rows<'a>(&'a self) -> impl Fn(usize) -> &'a [f64] + Copy + 'a {
        let (values, dim) = (self.values(), self.dim);
        #[inline(always)]
        move |site| &values[site * dim..][..dim]
    }

    pub fn column(&self, axis: usize) -> impl Iterator<Item = f64> + Clone + '_ {
        self.values().chunks_exact(self.dim).map(move |row| row[axis])
    }

    pub fn levels(&self) -> Option<&[u32]> {
        self.levels.as_deref()
    }

    #[inline(always)]
    pub fn weight(&self, site: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[site])
    }

    /// The continuous values at some sites.
    pub fn select(&self, sites: &[u32]) -> Self {
        let (all, mut values) = (self.values(), Vec::with_capacity(sites.len() * self.dim));
        sites.iter().for_each(|&s| values.extend(&all[s as usize * self.dim..][..self.dim]));
        Self::from_rows(self.dim, Arc::new(values)).with_periods(self.periods.clone())
    }
}

/// The least and greatest of some values.
pub fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| {
        (if v < low { v } else { low }, if v > high { v } else { high })
    })
}

/// The mean, and the standard deviation with divisor n - 1.
pub fn mean_and_sd(values: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let (count, sum) = values.clone().fold((0.0, 0.0), |(n, sum), v| (n + 1.0, sum + v));
    let mean = sum / count;
    let squares: f64 = values.map(|v| (v - mean).powi(2)).sum();
    (mean, (squares / (count - 1.0)).sqrt())
}

/// Merges the pixels of each narrow bin at their mean, with their total area, so
/// that many sums need only one pass over the raster.
pub fn binned(pixels: impl Iterator<Item = (f64, f64)>, width: f64) -> Vec<(f64, f64)> {
    let mut bins = BTreeMap::<i64, (f64, f64)>::new();
    for (z, area) in pixels.filter(|p| p.1 > 0.0) {
        let bin = bins.entry((z / width).floor() as i64).or_default();
        *bin = (bin.0 + z * area, bin.1 + area);
    }
    bins.into_values().map(|(moment, area)| (moment / area, area)).collect()
}
