//! Patterns with the same covariate values as the data.

use super::NullModel;
use crate::geometry::table::{mean_and_sd, range, Table};
use crate::geometry::{events::Events, grid::Grid};
use crate::runtime::{sort::group_by, stream::Stream};
use rand::Rng;
use std::ops::Range;
use std::sync::Arc;

/// Strata are halved until they have at most this many pixels: 64 on average. A coarse
/// raster gets strata of down to 16, since rho varies too much within a few wide ones.
fn largest_stratum(pixels: usize) -> usize {
    (pixels / 180).clamp(22, 90)
}

/// Marks a site whose pixel is only partly in the frame, so that draws of the
/// others need not look.
const PARTIAL: u32 = 1 << 31;

/// Given its covariate value, an event is uniform on that value's level set,
/// whatever rho is. So each event moves to a uniform place in its stratum: a
/// cell of a k-d tree on the covariates, which never splits equal values nor
/// joins two categories.
pub struct ConditionalNull {
    grid: Arc<Grid>,
    /// Sites, with each stratum in one run.
    order: Vec<u32>,
    /// The stratum of each event.
    strata: Vec<Range<usize>>,
}

struct Stratifier<'a> {
    table: &'a Table,
    /// The least value, the size of a step of the key, and that step in standard deviations.
    scales: Vec<(f64, f64, f64)>,
    occupied: Vec<u32>,
    strata: Vec<Range<usize>>,
}

impl ConditionalNull {
    pub fn new(grid: Arc<Grid>, table: &Table, events: &Events) -> Self {
        let scale = |axis| {
            let (low, high) = range(table.column(axis));
            let step = (high - low).max(f64::MIN_POSITIVE) / 2f64.powi(36);
            (low, step, step / mean_and_sd(table.column(axis)).1.max(f64::MIN_POSITIVE))
        };
        let mut occupied = vec![0; table.len()];
        events.sites.iter().for_each(|&site| occupied[site as usize] += 1);
        let mut stratifier = Stratifier {
            table,
            scales: (0..table.dim()).map(scale).collect(),
            occupied,
            strata: Vec::new(),
        };
        let level = |site: usize| table.levels().map_or(0, |levels| levels[site] as usize);
        let levels = (0..table.len()).map(level).max().unwrap_or(0) + 1;
        let (starts, mut order) = group_by(levels, table.len(), level);
        for bounds in starts.windows(2) {
            stratifier.split(&mut order[bounds[0]..bounds[1]], bounds[0]);
        }
        for site in order.iter_mut().filter(|site| grid.coverage(**site as usize) < 1.0 - 1e-6) {
            *site |= PARTIAL;
        }
        Self { grid, order, strata: stratifier.strata }
    }
}

impl Stratifier<'_> {
    /// A rounded value, so that values which differ by a rounding error tie.
    #[inline(always)]
    fn key(&self, site: u32, axis: usize) -> u64 {
        let (low, step, _) = self.scales[axis];
        ((self.table.row(site as usize)[axis] - low) / step + 0.5) as i64 as u64
    }

    /// Splits `sites`, which start at `offset` in the order. Parts that hold no
    /// event are never drawn from, so they are left as they are.
    fn split(&mut self, sites: &mut [u32], offset: usize) {
        let events: usize = sites.iter().map(|&site| self.occupied[site as usize] as usize).sum();
        if events == 0 {
            return;
        }
        let Some(axis) =
            (sites.len() > largest_stratum(self.table.len())).then(|| self.widest(sites)).flatten()
        else {
            sites.sort_unstable();
            return self.strata.extend(std::iter::repeat_n(offset..offset + sites.len(), events));
        };
        let mut keys: Vec<u64> = sites.iter().map(|&site| self.key(site, axis)).collect();
        let median = *keys.select_nth_unstable(sites.len() / 2).1;
        let below = keys.iter().filter(|&&key| key < median).count();
        let above = keys.iter().filter(|&&key| key > median).count();
        drop(keys);
        // The run of ties at the median joins the smaller side.
        let threshold = if below >= above { median } else { median + 1 };
        let mut middle = 0;
        for k in 0..sites.len() {
            let left = self.key(sites[k], axis) < threshold;
            sites.swap(middle, k);
            middle += usize::from(left);
        }
        let (left, right) = sites.split_at_mut(middle);
        self.split(left, offset);
        self.split(right, offset + middle);
    }

    /// The covariate that varies most, if any varies. Near ties go to the first.
    fn widest(&self, sites: &[u32]) -> Option<usize> {
        let mut best = (None, 0.0);
        for (axis, scale) in self.scales.iter().enumerate() {
            let (low, high) = range(sites.iter().map(|&site| self.key(site, axis) as i64 as f64));
            if (high - low) * scale.2 > best.1 * (1.0 + 1e-6) {
                best = (Some(axis), (high - low) * scale.2);
            }
        }
        best.0
    }
}

impl NullModel<Events> for ConditionalNull {
    fn draw(&self, rng: &mut Stream, events: &mut Events) {
        events.clear();
        events.sites.extend(self.strata.iter().map(|stratum| loop {
            let entry =
                self.order[stratum.start + rng.random_range(0..stratum.len() as u32) as usize];
            let site = entry & !PARTIAL;
            if entry == site || rng.random::<f64>() < self.grid.coverage(site as usize).max(0.01) {
                break site;
            }
        }));
        self.grid.place(rng, events);
    }
}
