//! The sizes that stand beside a p-value: shares explained, and effects.

use crate::door::Numbers;
use crate::parts::{DomainPart, HypothesisPart};
use extendr_api::prelude::{list, List};
use ppgof_core::loglinear::analysis::effects::slopes;
use ppgof_core::loglinear::analysis::share::{Fits, Share};
use ppgof_core::loglinear::fit::{design::Design, folds::Folds};
use ppgof_core::numerics::distribution::Interval;
use ppgof_core::runtime::threads::Threads;
use ppgof_core::Result;

/// Columns of estimates and limits, with NaN for none.
pub fn intervals(all: impl Iterator<Item = Option<Interval>> + Clone) -> List {
    let column = |part: fn(Interval) -> f64| {
        all.clone().map(|own| own.map_or(f64::NAN, part)).collect::<Vec<_>>()
    };
    list!(estimate = column(|i| i.estimate), lo = column(|i| i.lo), hi = column(|i| i.hi))
}

request! {
    Shares { domain: DomainPart, hypothesis: HypothesisPart, scales: Vec<f64>, held_out: Option<Numbers> }
}

fn shares(request: Shares, threads: Threads) -> Result<List> {
    let residuals = request.domain.residuals(&request.hypothesis, threads)?;
    let (domain, counts, fit) = (&residuals.domain, &residuals.counts, residuals.fitted());
    let baseline = Design::baseline(domain)?.fit(counts).intensity;
    let held_out = match &request.held_out {
        Some(given) => Design::new(domain, |site| given[site])?.fit(counts).intensity,
        None => Folds::new(&domain.grid)?.held_out(&domain.grid, fit, counts, threads),
    };
    let fits = Fits { domain, counts, intensities: [&baseline, &held_out] };
    let all = threads.map(request.scales.len(), |k| fits.at(request.scales[k]));
    let all: Vec<Share> = all.into_iter().collect::<Result<_>>()?;
    Ok(list!(
        explained = intervals(all.iter().map(|share| share.explained)),
        recurring = intervals(all.iter().map(|share| share.recurring))
    ))
}

request! { Slopes { domain: DomainPart, hypothesis: HypothesisPart, columns: Numbers, clustered: bool } }

fn effects(request: Slopes, threads: Threads) -> Result<List> {
    let Slopes { domain, hypothesis, columns, clustered } = request;
    let residuals = domain.residuals(&hypothesis, threads)?;
    let columns: Vec<&[f64]> = columns.chunks_exact(residuals.counts.len()).collect();
    Ok(intervals(slopes(&residuals, &columns, clustered)?.into_iter().map(Some)))
}

bindings! { sizes: rs_shares => shares, rs_slopes => effects }
