//! The selection of explain_pattern(), and log-linear fits to columns that R has made.

use crate::door::{Numbers, Positions};
use crate::{parts::DomainPart, sizes::intervals};
use extendr_api::prelude::{list, List};
use ppgof_core::geometry::domain::Domain;
use ppgof_core::loglinear::analysis::{dealt_maps::Dealer, shifts::Focus};
use ppgof_core::loglinear::fit::logistic::Logistic;
use ppgof_core::loglinear::fit::{design::Design, folds::Gain, terms::Term};
use ppgof_core::loglinear::screen::{Column, Effect, Screen};
use ppgof_core::loglinear::selection::evidence::{Evidence, Judge};
use ppgof_core::loglinear::selection::{gains::HeldOut, stepwise::select};
use ppgof_core::runtime::{stream::Seed, threads::Threads};
use ppgof_core::Result;
use std::sync::Arc;

choice! {
    ColumnPart {
        "curve" => Curve { values: Numbers, period: Option<f64> },
        "categories" => Categories { levels: Positions },
    }
}

request! { ScreenPart { domain: DomainPart, columns: Vec<ColumnPart> } }

impl ScreenPart {
    pub fn build(&self, threads: Threads) -> Result<Screen> {
        let (domain, columns) = self.parts(threads)?;
        Screen::new(domain, columns, threads)
    }

    pub fn parts(&self, threads: Threads) -> Result<(Domain, Vec<Column>)> {
        let column = |part: &ColumnPart| match part {
            ColumnPart::Curve { values, period } => {
                Column::Curve { values: Arc::new(values.clone()), period: *period }
            }
            ColumnPart::Categories { levels } => Column::Categories(levels.to_vec()),
        };
        Ok((self.domain.build(threads)?, self.columns.iter().map(column).collect()))
    }
}

choice! {
    /// What is known of how the events depend on each other.
    Events {
        "independent" => Independent,
        /// They may be taken as independent if they look so, and the covariates have beaten chance.
        "clustered" => Clustered { seed: Seed, beats_chance: bool },
    }
}

fn positions(numbers: &[usize]) -> Vec<i32> {
    numbers.iter().map(|&k| k as i32 + 1).collect()
}

fn model(screen: &Screen, held_out: &HeldOut) -> List {
    let curve = |(Effect { values, errors }, &k): (Effect, &usize)| {
        let edges = screen.candidates[k].binned.as_ref().map(|binned| binned.edges.clone());
        list!(edges = edges.unwrap_or_default(), effect = values, se = errors)
    };
    let HeldOut { chosen, stiffness, gain, .. } = held_out;
    let curves: Vec<List> =
        screen.effects(chosen, *stiffness).into_iter().zip(chosen).map(curve).collect();
    list!(chosen = positions(chosen), curves = List::from_values(curves), gain = gain.bits)
}

request! {
    /// With a seed for `dealing`, maps that differ between the patterns are dealt, and not shifted.
    Explain {
        screen: ScreenPart, events: Events, focus: Focus, dealing: Option<Seed>, attributes: Positions,
    }
}

fn explain(request: Explain, threads: Threads) -> Result<List> {
    let screen = request.screen.build(threads)?;
    let (mut judge, mut simulated) = (Judge::new(&screen, request.focus), false);
    match request.events {
        Events::Independent => judge.inflation = Some(1.0),
        Events::Clustered { seed, beats_chance } => {
            simulated = judge.check_independence(seed)?;
            judge.relies = beats_chance;
        }
    }
    if let Some(seed) = request.dealing {
        judge.dealing = Some((Dealer::new(&screen.domain)?, seed));
    }
    judge.attributes = request.attributes.iter().map(|k| k as usize).collect();
    let selection = select(&mut judge)?;
    drop(judge);
    let held_out = HeldOut::tuned(&screen, &selection.selected);
    let [alone, further] = held_out.contributions();
    let helpful = held_out.with_helpers(&further).map(|helpful| model(&screen, &helpful));
    let selected = model(&screen, &held_out);
    let bits = |gains: &[Gain]| intervals(gains.iter().map(|gain| Some(gain.interval())));
    let flags =
        |flag: fn(&Evidence) -> bool| selection.evidence.iter().map(flag).collect::<Vec<_>>();
    let numbers =
        |number: fn(&Evidence) -> f64| selection.evidence.iter().map(number).collect::<Vec<_>>();
    Ok(list!(
        helpful = helpful.unwrap_or_else(|| selected.clone()),
        selected = selected,
        reserves = positions(&selection.reserves),
        groups = positions(&screen.groups),
        p_values = numbers(|own| own.adjusted),
        p_clustered = numbers(|own| own.clustered),
        p_independent = numbers(|own| own.independent),
        smooth = flags(|own| own.smooth),
        capped = flags(|own| own.capped),
        alone = bits(&alone),
        further = bits(&further),
        rates = held_out.map(),
        simulated = simulated,
        model = crate::prediction::model(&screen)?
    ))
}

request! {
    /// A row for each count. Each of the `strata` has a constant of its own. With the size of a
    /// `pool` in each row, the counts are its cases, and the `exposure` multiplies their odds.
    FitColumns {
        counts: Numbers,
        pool: Option<Numbers>,
        exposure: Numbers,
        columns: Numbers,
        penalty: Numbers,
        strata: Positions,
    }
}

fn fit_columns(request: FitColumns, _: Threads) -> Result<List> {
    const TOLERANCE: f64 = 1e-12;
    let (mut term, strata) =
        (Term::given(request.counts.len(), &request.columns), request.strata.to_vec());
    term.penalty.copy_from_slice(&request.penalty);
    let count = strata.iter().max().map_or(0, |&last| last as usize + 1);
    let design = Design { exposure: request.exposure.to_vec(), terms: vec![term], strata, count };
    let fit = match &request.pool {
        Some(pool) => Logistic::fit(design, &request.counts, pool, TOLERANCE).as_counts(),
        None => design.fit_from(None, &request.counts, TOLERANCE),
    };
    Ok(list!(coefficients = fit.coefficients.as_slice(), fitted = fit.intensity))
}

bindings! { screen: rs_explain => explain, rs_fit_columns => fit_columns }
