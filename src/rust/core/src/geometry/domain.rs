//! Events on sites: all that a first-order method sees, but for the covariates.

use super::table::{Table, Values};
use super::{events::Events, grid::Grid};
use crate::{Error, Result};
use std::sync::Arc;

/// No pattern counts for more than this many typical ones.
const CAP: f64 = 3.0;

/// What the intensity would be proportional to if no covariate mattered.
#[derive(Clone)]
pub enum Baseline {
    Flat,
    /// The effort or the population per unit of area, at each site.
    Map(Values),
    /// The pool: the events as a first pattern, and their controls as a second.
    Controls(Arc<Events>),
}

/// What is known of how several patterns depend on each other.
#[derive(Clone)]
pub enum Relation {
    /// Nothing. Patterns that share their sites are then groups, to be compared.
    Unknown,
    /// They are independent replicates, from these times.
    Independent(Arc<[f64]>),
    /// The same, with times that are in days, so that they have seasons.
    Dated(Arc<[f64]>),
}

#[derive(Clone)]
pub enum Patterns {
    One,
    /// Several on the same sites.
    Shared(Relation),
    /// Several, each on its own block of the grid.
    Own(Relation),
}

#[derive(Clone)]
pub struct Domain {
    pub grid: Arc<Grid>,
    /// Pattern after pattern.
    pub events: Arc<Events>,
    pub baseline: Baseline,
    pub patterns: Patterns,
}

impl Baseline {
    pub fn controls(events: &Events, controls: &Events) -> Self {
        Self::Controls(Arc::new(events.pooled_with(controls)))
    }
}

impl Domain {
    /// Checks that the parts belong together.
    pub fn new(
        grid: Arc<Grid>,
        mut events: Events,
        mut baseline: Baseline,
        patterns: Patterns,
    ) -> Result<Self> {
        // Where a line runs within its pixel is not known here, so real events lie as simulated do.
        if grid.is_network() {
            grid.centre_events(&mut events);
            if let Baseline::Controls(pool) = &mut baseline {
                grid.centre_events(Arc::make_mut(pool));
            }
        }
        let (blocks, count) = (grid.blocks().len(), events.ends.len());
        let whole = match &patterns {
            Patterns::One => blocks == 1 && count == 1,
            Patterns::Shared(_) => blocks == 1,
            Patterns::Own(_) => blocks == count,
        } && match &baseline {
            Baseline::Map(values) => (**values).as_ref().len() == grid.len(),
            Baseline::Flat | Baseline::Controls(_) => true,
        };
        let domain = Self { grid, events: Arc::new(events), baseline, patterns };
        if !whole || domain.times().is_some_and(|times| times.len() != count) {
            return Err(Error::new("x", "is damaged: its patterns do not fit its sites."));
        }
        Ok(domain)
    }

    /// One pattern, with no baseline.
    pub fn plain(grid: &Arc<Grid>, events: Events) -> Self {
        let events = Arc::new(Events { ends: vec![events.len()], ..events });
        Self { grid: grid.clone(), events, baseline: Baseline::Flat, patterns: Patterns::One }
    }

    /// The number of events at each site.
    pub fn counts(&self) -> Vec<f64> {
        self.events.counts(self.grid.len())
    }

    /// The cases and their controls together.
    pub fn pool(&self) -> Option<&Arc<Events>> {
        match &self.baseline {
            Baseline::Controls(pool) => Some(pool),
            Baseline::Flat | Baseline::Map(_) => None,
        }
    }

    pub fn is_dated(&self) -> bool {
        matches!(
            self.patterns,
            Patterns::Shared(Relation::Dated(_)) | Patterns::Own(Relation::Dated(_))
        )
    }

    /// When each pattern that has events was; or its number, if they are not replicates.
    pub fn occupied_times(&self) -> Vec<f64> {
        let all = self.events.patterns();
        let time = |k: usize| self.times().map_or(k as f64, |times| times[k]);
        (0..all.len()).filter(|&k| !all[k].is_empty()).map(time).collect()
    }

    /// When each pattern was, if they are independent replicates.
    pub fn times(&self) -> Option<&[f64]> {
        match &self.patterns {
            Patterns::Shared(Relation::Independent(times) | Relation::Dated(times))
            | Patterns::Own(Relation::Independent(times) | Relation::Dated(times)) => Some(times),
            Patterns::One
            | Patterns::Shared(Relation::Unknown)
            | Patterns::Own(Relation::Unknown) => None,
        }
    }

    /// The sites of each group that is compared with the others; else of all the events together.
    pub fn groups(&self) -> Vec<&[u32]> {
        match self.patterns {
            Patterns::Shared(Relation::Unknown) => self.events.patterns(),
            Patterns::One
            | Patterns::Shared(Relation::Independent(_) | Relation::Dated(_))
            | Patterns::Own(_) => {
                vec![&self.events.sites]
            }
        }
    }

    /// Each site's exposure as a test sees it; `None` if all have the same. With controls a test
    /// asks which members of the pool are cases, so that is the number of members.
    pub fn exposure(&self) -> Option<Vec<f64>> {
        match &self.baseline {
            Baseline::Flat => self.grid.shares().map(<[f64]>::to_vec),
            Baseline::Map(values) => {
                let sites = (**values).as_ref().iter().enumerate();
                Some(sites.map(|(site, value)| value * self.grid.share(site)).collect())
            }
            Baseline::Controls(pool) => Some(pool.counts(self.grid.len())),
        }
    }

    /// Each site's exposure as an estimate of the response sees it, with a mean of one for a whole
    /// pixel; `None` if all have the same. Controls stand for their baseline, and half a control is
    /// spread over the cases so that each has some. Blocks are multiplied by their `factors`, by
    /// default those that give them their totals.
    pub fn weights(&self, factors: Option<&[f64]>) -> Option<Vec<f64>> {
        let (grid, own) = (&self.grid, matches!(self.patterns, Patterns::Own(_)));
        let mut weights = self.exposure().or_else(|| own.then(|| vec![1.0; grid.len()]))?;
        if self.pool().is_some() {
            let half = 0.5 / self.events.len() as f64;
            for (weight, cases) in weights.iter_mut().zip(self.counts()) {
                *weight = (*weight - cases) + cases * half;
            }
        }
        for (k, block) in grid.blocks().iter().enumerate().filter(|_| own) {
            let weights = &mut weights[grid.sites_of(block)];
            let total = weights.iter().sum::<f64>().max(1e-300);
            let factor = factors.map_or(self.events.group(k).len() as f64 / total, |own| own[k]);
            weights.iter_mut().for_each(|weight| *weight *= factor);
        }
        let mean = weights.iter().sum::<f64>() / grid.area();
        weights.iter_mut().for_each(|weight| *weight /= mean);
        Some(weights)
    }

    /// The part of a site's exposure that lies in the frame. A sliver of a pixel may still hold an
    /// event, and every member of a pool counts in full.
    #[inline(always)]
    pub fn coverage(&self, site: usize) -> f64 {
        match self.baseline {
            Baseline::Flat | Baseline::Map(_) => self.grid.coverage(site).max(0.01),
            Baseline::Controls(_) => 1.0,
        }
    }

    /// The block that holds a pattern, and the pattern's part of the events there.
    pub fn place_of(&self, pattern: usize) -> (usize, f64) {
        match self.patterns {
            Patterns::Own(_) => (pattern, 1.0),
            Patterns::One | Patterns::Shared(_) => {
                (0, self.events.group(pattern).len() as f64 / self.events.len() as f64)
            }
        }
    }

    /// The weight of each pattern in a sum over independent patterns. It caps the few that are far
    /// larger than most. To weigh all by their sizes would bias the sum, since under wide clusters
    /// a pattern's size goes with where its events are.
    pub fn pattern_weights(&self) -> Vec<f64> {
        let typical = self.events.typical_size();
        let weight = |sites: &&[u32]| 1.0 / (sites.len() as f64 / (CAP * typical)).hypot(1.0);
        self.events.patterns().iter().map(weight).collect()
    }

    /// A kernel's table as a test sees it: with controls, on the pool.
    pub fn weigh(&self, table: Table) -> Table {
        match self.baseline {
            Baseline::Controls(_) => table.with_weights(self.exposure()),
            Baseline::Flat | Baseline::Map(_) => table,
        }
    }
}
