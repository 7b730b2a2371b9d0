//! Reads the lists that R passes.

use extendr_api::prelude::{list, List, Robj};
use extendr_api::{AsStrIter, Attributes, Conversions, Rinternals};
use ppgof_core::base::{
    bandwidth::Bandwidth, events::Events, grid::Grid, simd, stream::Seed, table::Table,
    threads::Threads,
};
use ppgof_core::estimate::covariate::{CovariateEstimator, Method, Smoothing};
use ppgof_core::select::Selector;
use ppgof_core::{error::ensure_memory, Error, Result};
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::Arc;

/// A named list. R has checked the user's input, so a missing or mistyped
/// entry is a bug, and panics.
pub struct Spec(List);

/// Runs `work` and turns its result, error or panic into an R list.
pub fn respond<T: Into<Robj>>(spec: List, work: impl FnOnce(&Spec) -> Result<T>) -> List {
    let spec = Spec(spec);
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        simd::set_portable(spec.flag("portable"));
        work(&spec)
    }));
    match outcome {
        Ok(Ok(value)) => list!(value = value.into()),
        Ok(Err(error)) => list!(argument = error.argument, cause = error.cause),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            list!(cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown panic"))
        }
    }
}

/// Lends a numeric vector, without a copy unless R holds it as integers.
fn lend<T>(value: &Robj, read: impl FnOnce(&[f64]) -> T) -> T {
    match value.as_integer_slice() {
        Some(whole) => read(&whole.iter().map(|&i| f64::from(i)).collect::<Vec<_>>()),
        None => read(value.as_real_slice().expect("numbers")),
    }
}

impl Spec {
    /// An entry, unless it is absent or NULL.
    pub fn find(&self, name: &str) -> Option<Robj> {
        let position = self.0.names()?.position(|n| n == name)?;
        self.0.elt(position).ok().filter(|value| !value.is_null())
    }

    pub fn get(&self, name: &str) -> Robj {
        self.find(name).unwrap_or_else(|| panic!("no entry `{name}`"))
    }

    pub fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    pub fn part(&self, name: &str) -> Spec {
        Spec(self.get(name).as_list().expect("a list"))
    }

    /// The elements of a list of numeric vectors.
    pub fn vectors(&self, name: &str) -> Vec<Vec<f64>> {
        self.part(name).0.values().map(|value| lend(&value, <[f64]>::to_vec)).collect()
    }

    pub fn with_numbers<T>(&self, name: &str, read: impl FnOnce(&[f64]) -> T) -> T {
        lend(&self.get(name), read)
    }

    pub fn numbers(&self, name: &str) -> Vec<f64> {
        self.with_numbers(name, <[f64]>::to_vec)
    }

    pub fn maybe_numbers(&self, name: &str) -> Option<Vec<f64>> {
        self.has(name).then(|| self.numbers(name))
    }

    pub fn number(&self, name: &str) -> f64 {
        let value = self.get(name);
        value.as_real().or(value.as_integer().map(f64::from)).expect("one number")
    }

    pub fn maybe_number(&self, name: &str) -> Option<f64> {
        self.has(name).then(|| self.number(name))
    }

    pub fn count(&self, name: &str) -> usize {
        self.number(name) as usize
    }

    pub fn counts(&self, name: &str) -> Vec<usize> {
        self.get(name).as_integer_slice().expect("integers").iter().map(|&i| i as usize).collect()
    }

    /// R's positions, which start at one, as Rust's.
    fn positions(&self, name: &str) -> Vec<u32> {
        self.get(name)
            .as_integer_slice()
            .expect("integers")
            .iter()
            .map(|&i| (i - 1) as u32)
            .collect()
    }

    pub fn flag(&self, name: &str) -> bool {
        self.find(name).and_then(|value| value.as_bool()).unwrap_or(false)
    }

    pub fn text(&self, name: &str) -> String {
        self.get(name).as_str().expect("a string").to_owned()
    }

    pub fn threads(&self) -> Threads {
        Threads::new(self.count("threads"))
    }

    pub fn seed(&self) -> Seed {
        Seed::new(self.number("seed") as u64)
    }

    pub fn bandwidth(&self, name: &'static str) -> Result<Bandwidth> {
        self.with_numbers(name, |entries| Bandwidth::from_entries(name, entries))
    }

    pub fn smoothing(&self) -> Result<Smoothing> {
        Ok(Smoothing { events: self.bandwidth("bw")?, area: self.bandwidth("bwref")? })
    }

    pub fn method(&self) -> Method {
        if self.flag("ratio") {
            Method::Ratio
        } else {
            Method::Reweight
        }
    }

    /// The covariate estimator with the `bw` and `bwref` of `bandwidths`.
    pub fn estimator(
        &self,
        bandwidths: &Spec,
        table: &Table,
        events: &Events,
    ) -> Result<CovariateEstimator> {
        CovariateEstimator::new(
            table,
            &bandwidths.smoothing()?,
            self.method(),
            events.len(),
            self.threads(),
        )
    }

    fn named_selector(&self, name: &str) -> Option<Selector> {
        Some(match name {
            "silverman" => Selector::Silverman,
            "rt" => Selector::RuleOfThumb,
            "boot" => Selector::Bootstrap,
            "cv" => Selector::CrossValidation(self.method()),
            "plugin" => Selector::Plugin,
            "nrd0" => Selector::Pixels,
            _ => return None,
        })
    }

    pub fn selector(&self) -> Result<Selector> {
        self.named_selector(&self.text("selector"))
            .ok_or_else(|| Error::new("bw", "names no selector."))
    }

    /// One for each pattern; an empty name stands for none.
    pub fn selectors(&self) -> Vec<Option<Selector>> {
        let names = self.get("selectors");
        names.as_str_iter().expect("strings").map(|name| self.named_selector(name)).collect()
    }

    pub fn grid(&self) -> Result<Arc<Grid>> {
        let grid = self.part("grid");
        let (shape, step, frame) =
            (grid.counts("shape"), grid.numbers("step"), grid.numbers("frame"));
        let pixels = grid.get("pixels");
        let pixels = pixels.as_integer_slice().expect("integers");
        ensure_memory("X", 48 * pixels.len())?;
        let frame = [[frame[0], frame[1]], [frame[2], frame[3]]];
        Ok(Arc::new(Grid::new(
            [shape[0], shape[1]],
            [step[0], step[1]],
            frame,
            pixels.iter().map(|&p| p as usize - 1),
        )?))
    }

    pub fn table(&self, name: &str) -> Result<Table> {
        let table = self.part(name);
        let dim = table.get("values").ncols();
        let values = table.with_numbers("values", |values| {
            ensure_memory("covariate", 16 * values.len() + 24 * values.len() / dim)
                .map(|()| Table::from_columns(dim, values))
        })?;
        let levels = table.has("levels").then(|| table.positions("levels"));
        Ok(values.with_levels(levels).with_areas(table.maybe_numbers("areas")))
    }

    pub fn events(&self) -> Result<Events> {
        let events = self.part("events");
        let sites = events.positions("sites");
        // Each thread holds a replicate of about this size, and sums over it.
        ensure_memory("X", 64 * sites.len() * (1 + self.threads().count()))?;
        let [x, y] = ["x", "y"]
            .map(|axis| events.maybe_numbers(axis).unwrap_or_else(|| vec![0.0; sites.len()]));
        let ends = if events.has("ends") { events.counts("ends") } else { vec![sites.len()] };
        Ok(Events { sites, x, y, ends })
    }
}
