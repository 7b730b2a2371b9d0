//! Covariate values, one row per site.

use std::collections::BTreeMap;

/// Continuous values, and the category of each row if there are factors.
#[derive(Debug, Clone)]
pub struct Table {
    dim: usize,
    /// Row after row.
    values: Vec<f64>,
    levels: Option<Vec<u32>>,
    weights: Option<Vec<f64>>,
    /// The period of each circular covariate, and zero for the others.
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
        Self { weights, ..self }
    }

    pub fn with_periods(self, periods: Vec<f64>) -> Self {
        Self { periods, ..self }
    }

    pub fn period(&self, axis: usize) -> Option<f64> {
        self.periods.get(axis).copied().filter(|&period| period > 0.0)
    }

    pub fn dim(&self) -> usize {
        self.dim
    }

    pub fn len(&self) -> usize {
        self.values.len() / self.dim
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    #[inline(always)]
    pub fn row(&self, site: usize) -> &[f64] {
        &self.values[site * self.dim..][..self.dim]
    }

    pub fn column(&self, axis: usize) -> impl Iterator<Item = f64> + Clone + '_ {
        self.values.chunks_exact(self.dim).map(move |row| row[axis])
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
        let values = sites.iter().flat_map(|&s| self.row(s as usize)).copied().collect();
        Self { dim: self.dim, values, levels: None, weights: None, periods: self.periods.clone() }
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
