//! Patterns with the same covariate values as the data.

use crate::driver::null::NullModel;
use crate::geometry::table::{mean_and_sd, range, Table};
use crate::geometry::{events::Events, grid::Grid};
use crate::runtime::{interrupt::before_pass, sort::group_by, stream::Stream};
use rand::Rng;
use std::ops::Range;
use std::sync::Arc;

/// Strata are halved until they have at most this many pixels: 64 on average. A coarse
/// raster gets strata of down to 16, since rho varies too much within a few wide ones.
fn largest_stratum(pixels: usize) -> usize {
    (pixels / 180).clamp(22, 90)
}

/// The same for cases and controls, where each has its own covariate values to match.
const LARGEST_POOL: usize = 16;

/// Marks a site whose pixel is only partly in the frame, so that draws of the
/// others need not look.
const PARTIAL: u32 = 1 << 31;

/// Cells of a k-d tree on the covariates, which never splits equal values nor joins two
/// categories or two blocks.
struct Strata {
    /// The members, with each stratum in one run.
    order: Vec<u32>,
    /// The strata that hold events, each with their number.
    occupied: Vec<(Range<usize>, usize)>,
}

struct Stratifier<'a, Row> {
    /// The row of the table that a member has, and its number of events.
    row: Row,
    events: &'a [u32],
    largest: usize,
    /// The least value, the size of a step of the key, and that step in standard deviations.
    scales: Vec<(f64, f64, f64)>,
    occupied: Vec<(Range<usize>, usize)>,
}

impl Strata {
    /// Stratifies the members `0..events.len()`, which hold that many events each.
    fn new(
        grid: &Grid,
        table: &Table,
        events: &[u32],
        site: impl Fn(u32) -> usize + Copy,
        largest: usize,
    ) -> Self {
        let scale = |axis| {
            let (low, high) = range(table.column(axis));
            let step = (high - low).max(f64::MIN_POSITIVE) / 2f64.powi(36);
            (low, step, step / mean_and_sd(table.column(axis)).1.max(f64::MIN_POSITIVE))
        };
        let scales = (0..table.dim()).map(scale).collect();
        let rows = table.rows();
        let row = |member| rows(site(member));
        let mut stratifier = Stratifier { row, events, largest, scales, occupied: Vec::new() };
        let levels = table.levels().map_or(0, |levels| levels.iter().copied().max().unwrap_or(0))
            as usize
            + 1;
        let group = |member: usize| {
            let site = site(member as u32);
            grid.block_at(grid.centre(site)[0]) * levels
                + table.levels().map_or(0, |levels| levels[site] as usize)
        };
        let (starts, mut order) = group_by(levels * grid.blocks().len(), events.len(), group);
        for bounds in starts.windows(2) {
            stratifier.split(&mut order[bounds[0]..bounds[1]], bounds[0]);
        }
        Self { order, occupied: stratifier.occupied }
    }
}

impl<'a, Row: Fn(u32) -> &'a [f64]> Stratifier<'a, Row> {
    /// A rounded value, so that values which differ by a rounding error tie.
    #[inline(always)]
    fn key(&self, member: u32, axis: usize) -> u64 {
        let (low, step, _) = self.scales[axis];
        (((self.row)(member)[axis] - low) / step + 0.5) as i64 as u64
    }

    /// Splits `members`, which start at `offset` in the order. Parts that hold no
    /// event are never drawn from, so they are left as they are.
    fn split(&mut self, members: &mut [u32], offset: usize) {
        before_pass(members.len());
        let events: usize =
            members.iter().map(|&member| self.events[member as usize] as usize).sum();
        if events == 0 {
            return;
        }
        let Some(axis) = (members.len() > self.largest).then(|| self.widest(members)).flatten()
        else {
            members.sort_unstable();
            return self.occupied.push((offset..offset + members.len(), events));
        };
        before_pass(members.len());
        let mut keys: Vec<u64> = members.iter().map(|&member| self.key(member, axis)).collect();
        let median = *keys.select_nth_unstable(members.len() / 2).1;
        let below = keys.iter().filter(|&&key| key < median).count();
        let above = keys.iter().filter(|&&key| key > median).count();
        drop(keys);
        // The run of ties at the median joins the smaller side.
        let threshold = if below >= above { median } else { median + 1 };
        before_pass(members.len());
        let mut middle = 0;
        for k in 0..members.len() {
            let left = self.key(members[k], axis) < threshold;
            members.swap(middle, k);
            middle += usize::from(left);
        }
        let (left, right) = members.split_at_mut(middle);
        self.split(left, offset);
        self.split(right, offset + middle);
    }

    /// The covariate that varies most, if any varies. Near ties go to the first.
    fn widest(&self, members: &[u32]) -> Option<usize> {
        let mut best = (None, 0.0);
        for (axis, scale) in self.scales.iter().enumerate() {
            before_pass(members.len());
            let (low, high) =
                range(members.iter().map(|&member| self.key(member, axis) as i64 as f64));
            if (high - low) * scale.2 > best.1 * (1.0 + 1e-6) {
                best = (Some(axis), (high - low) * scale.2);
            }
        }
        best.0
    }
}

/// Given its covariate value, an event lies on that value's level set in proportion to the
/// sites' weights, whatever rho is. So each event moves to such a place in its stratum.
pub struct ConditionalNull {
    grid: Arc<Grid>,
    strata: Strata,
    /// Running totals of the weights within each occupied stratum, if they are uneven in any.
    cumulative: Option<Vec<f64>>,
}

impl ConditionalNull {
    pub fn new(grid: Arc<Grid>, table: &Table, events: &Events) -> Self {
        let mut counts = vec![0; table.len()];
        events.sites.iter().for_each(|&site| counts[site as usize] += 1);
        let largest = largest_stratum(table.len() / grid.blocks().len());
        let mut strata = Strata::new(&grid, table, &counts, |site| site as usize, largest);
        let weight = |k: usize| table.weight(strata.order[k] as usize);
        let uneven = |run: &Range<usize>| run.clone().any(|k| weight(k) != weight(run.start));
        let cumulative = strata.occupied.iter().any(|(run, _)| uneven(run)).then(|| {
            let mut cumulative = vec![0.0; table.len()];
            for (run, _) in &strata.occupied {
                run.clone().fold(0.0, |total, k| {
                    cumulative[k] = total + weight(k);
                    cumulative[k]
                });
            }
            cumulative
        });
        for site in
            strata.order.iter_mut().filter(|site| grid.coverage(**site as usize) < 1.0 - 1e-6)
        {
            *site |= PARTIAL;
        }
        Self { grid, strata, cumulative }
    }

    #[inline(always)]
    fn member(&self, stratum: &Range<usize>, rng: &mut Stream) -> usize {
        let Some(cumulative) = &self.cumulative else {
            return rng.random_range(0..stratum.len() as u32) as usize;
        };
        let totals = &cumulative[stratum.clone()];
        let target = rng.random::<f64>() * totals[totals.len() - 1];
        totals[..totals.len() - 1].partition_point(|&total| total <= target)
    }
}

impl NullModel<Events> for ConditionalNull {
    fn draw(&self, rng: &mut Stream, events: &mut Events) {
        events.clear();
        for (stratum, count) in &self.strata.occupied {
            events.sites.extend((0..*count).map(|_| loop {
                let entry = self.strata.order[stratum.start + self.member(stratum, rng)];
                let site = entry & !PARTIAL;
                if entry == site
                    || rng.random::<f64>() < self.grid.coverage(site as usize).max(0.01)
                {
                    break site;
                }
            }));
        }
        self.grid.place(rng, events);
    }
}

/// Deals the label of a case out again among the cases and controls of each stratum. That is
/// exact however both cluster, if they cluster alike.
pub struct Relabelling {
    pool: Arc<Events>,
    strata: Strata,
}

impl Relabelling {
    /// The first pattern of the pool holds the cases.
    pub fn new(grid: &Grid, table: &Table, pool: Arc<Events>) -> Self {
        let cases: Vec<u32> = (0..pool.len()).map(|k| u32::from(k < pool.ends[0])).collect();
        // With many controls to a case, strata grow so that cases still meet in them.
        let largest =
            LARGEST_POOL.max(4 * pool.len() / pool.ends[0].max(1)).min(pool.len() / 16).max(4);
        let strata = Strata::new(
            grid,
            table,
            &cases,
            |member| pool.sites[member as usize] as usize,
            largest,
        );
        Self { pool, strata }
    }
}

impl NullModel<Events> for Relabelling {
    fn draw(&self, rng: &mut Stream, events: &mut Events) {
        events.clear();
        for (stratum, cases) in &self.strata.occupied {
            // Selection sampling: each member is taken with the chance that is left.
            let mut wanted = *cases as u32;
            for (seen, &member) in self.strata.order[stratum.clone()].iter().enumerate() {
                if wanted > 0 && rng.random_range(0..(stratum.len() - seen) as u32) < wanted {
                    wanted -= 1;
                    events.push_from(&self.pool, member as usize);
                }
            }
        }
    }
}
