//! The parts that many requests share, and the core's values made from them.

use crate::door::{FromR, Numbers, Positions, Read};
use extendr_api::Robj;
use ppgof_core::error::ensure_memory;
use ppgof_core::geometry::domain::{Baseline, Domain, Patterns, Relation};
use ppgof_core::geometry::grid::{Block, Grid};
use ppgof_core::geometry::{events::Events, table::Table};
use ppgof_core::kernel::estimate::covariate::{CovariateEstimator, Method, Smoothing};
use ppgof_core::kernel::selector::Selector;
use ppgof_core::loglinear::analysis::shifts::Focus;
use ppgof_core::loglinear::residuals::{Hypothesis, Residuals};
use ppgof_core::numerics::bandwidth::Bandwidth;
use ppgof_core::runtime::{stream::Seed, threads::Threads};
use ppgof_core::{Error, Result};
use std::sync::Arc;

named!(Method { "reweight" => Method::Reweight, "ratio" => Method::Ratio });

named!(Focus { "broad" => Focus::Broad, "local" => Focus::Local, "both" => Focus::Both });

named!(Selector {
    "silverman" => Selector::Silverman,
    "rt" => Selector::RuleOfThumb,
    "boot" => Selector::Bootstrap,
    "cv" => Selector::CrossValidation,
    "plugin" => Selector::Plugin,
    "nrd0" => Selector::Pixels,
});

impl FromR for Seed {
    fn from_r(value: &Robj) -> Read<Self> {
        f64::from_r(value).map(|key| Self::new(key as u64))
    }
}

request! {
    /// `first` is its first column; the `frame` is measured from there.
    BlockPart { first: usize, shape: [usize; 2], frame: [f64; 4], ground: [f64; 2] }
}

request! {
    GridPart { shape: [usize; 2], step: [f64; 2], blocks: Vec<BlockPart>, sites: SitesPart }
}

choice! {
    SitesPart {
        "all" => All,
        "pixels" => Pixels { pixels: Positions },
        "pieces" => Pieces { pixels: Positions, shares: Numbers },
        "lines" => Lines { pixels: Positions, shares: Numbers },
    }
}

impl GridPart {
    pub fn build(&self) -> Result<Arc<Grid>> {
        let all = self.shape[0] * self.shape[1];
        let block =
            |&BlockPart { first, shape, frame: [left, right, bottom, top], ground }: &BlockPart| {
                Block {
                    columns: first..first + shape[0],
                    rows: shape[1],
                    frame: [[left + first as f64, right + first as f64], [bottom, top]],
                    ground,
                }
            };
        let blocks = || self.blocks.iter().map(block).collect();
        let of_pixels = |pixels: &Positions| {
            ensure_memory("X", 48 * pixels.iter().len())?;
            Grid::of_blocks(self.shape, self.step, blocks(), pixels.iter().map(|p| p as usize))
        };
        Ok(Arc::new(match &self.sites {
            SitesPart::All => {
                ensure_memory("X", 48 * all)?;
                Grid::of_blocks(self.shape, self.step, blocks(), 0..all)?
            }
            SitesPart::Pixels { pixels } => of_pixels(pixels)?,
            SitesPart::Pieces { pixels, shares } => of_pixels(pixels)?.in_pieces(shares.to_vec()),
            SitesPart::Lines { pixels, shares } => of_pixels(pixels)?.on_lines(shares.to_vec()),
        }))
    }
}

request! {
    TablePart { values: Numbers, levels: Option<Positions>, weights: Option<Numbers>, periods: Option<Numbers> }
}

impl TablePart {
    pub fn build(&self) -> Result<Table> {
        let dim = self.values.columns();
        ensure_memory("covariate", 16 * self.values.len() + 24 * self.values.len() / dim)?;
        let table = match dim {
            1 => Table::from_rows(1, Arc::new(self.values.clone())),
            _ => Table::from_columns(dim, &self.values),
        };
        Ok(table
            .with_levels(self.levels.as_ref().map(Positions::to_vec))
            .with_periods(self.periods.as_deref().unwrap_or_default().to_vec())
            .with_weights(self.weights.as_deref().map(<[f64]>::to_vec)))
    }
}

request! {
    EventsPart { sites: Positions, x: Numbers, y: Numbers, ends: Vec<usize> }
}

impl EventsPart {
    pub fn build(&self, threads: Threads) -> Result<Events> {
        // Each thread holds a replicate of about this size, and sums over it.
        ensure_memory("X", 64 * self.x.len() * (1 + threads.count()))?;
        let (x, y) = (self.x.to_vec(), self.y.to_vec());
        Ok(Events { sites: self.sites.to_vec(), x, y, ends: self.ends.clone() })
    }
}

choice! {
    BaselinePart {
        "flat" => Flat,
        "map" => Map { values: Numbers },
        "controls" => Controls { controls: EventsPart },
    }
}

choice! {
    RelationPart {
        "unknown" => Unknown,
        "independent" => Independent { times: Vec<f64> },
        "dated" => Dated { times: Vec<f64> },
    }
}

choice! {
    PatternsPart {
        "one" => One,
        "shared" => Shared { relation: RelationPart },
        "own" => Own { relation: RelationPart },
    }
}

impl PatternsPart {
    fn build(&self) -> Patterns {
        let related = |relation: &RelationPart| match relation {
            RelationPart::Unknown => Relation::Unknown,
            RelationPart::Independent { times } => Relation::Independent(times[..].into()),
            RelationPart::Dated { times } => Relation::Dated(times[..].into()),
        };
        match self {
            Self::One => Patterns::One,
            Self::Shared { relation } => Patterns::Shared(related(relation)),
            Self::Own { relation } => Patterns::Own(related(relation)),
        }
    }
}

request! {
    /// Events on sites. There is no table where there are no covariates.
    DomainPart {
        grid: GridPart,
        events: EventsPart,
        baseline: BaselinePart,
        patterns: PatternsPart,
        table: Option<TablePart>,
    }
}

choice! {
    /// The core's `Hypothesis`, whose table is the domain's. An earlier fit of it may be `known`.
    HypothesisPart {
        "covariates" => Covariates { known: Option<Numbers> },
        "trend" => Trend { intensity: Numbers, design: Option<Numbers>, known: Option<Numbers> },
        "alike" => Alike,
        "responses" => Responses,
    }
}

impl DomainPart {
    pub fn build(&self, threads: Threads) -> Result<Domain> {
        let (grid, events) = (self.grid.build()?, self.events.build(threads)?);
        let baseline = match &self.baseline {
            BaselinePart::Flat => Baseline::Flat,
            BaselinePart::Map { values } => Baseline::Map(Arc::new(values.clone())),
            BaselinePart::Controls { controls } => {
                Baseline::controls(&events, &controls.build(threads)?)
            }
        };
        Domain::new(grid, events, baseline, self.patterns.build())
    }

    pub fn residuals(&self, hypothesis: &HypothesisPart, threads: Threads) -> Result<Residuals> {
        let (hypothesis, known) = match hypothesis {
            HypothesisPart::Covariates { known } => {
                (Hypothesis::Covariates(self.table()?), known.as_deref())
            }
            HypothesisPart::Trend { intensity, design, known } => {
                (Hypothesis::Trend { intensity, columns: design.as_deref() }, known.as_deref())
            }
            HypothesisPart::Alike => {
                (Hypothesis::Alike(self.table.as_ref().map(TablePart::build).transpose()?), None)
            }
            HypothesisPart::Responses => (Hypothesis::Responses(self.table()?), None),
        };
        Residuals::again(self.build(threads)?, hypothesis, known)
    }

    pub fn table(&self) -> Result<Table> {
        self.table.as_ref().ok_or_else(|| Error::new("covariate", "is needed."))?.build()
    }
}

request! {
    SmoothingPart { bw: Numbers, bwref: Numbers }
}

impl SmoothingPart {
    pub fn build(&self) -> Result<Smoothing> {
        Ok(Smoothing {
            events: Bandwidth::from_entries("bw", &self.bw)?,
            area: Bandwidth::from_entries("bwref", &self.bwref)?,
        })
    }

    /// The reweighted estimator, which every test uses.
    pub fn estimator(
        &self,
        table: &Table,
        events: &Events,
        threads: Threads,
    ) -> Result<Arc<CovariateEstimator>> {
        CovariateEstimator::repeated(table, &self.build()?, events.len(), threads).map(Arc::new)
    }
}
