//! The steps of explain_pattern(), on covariates that are prepared once.

use crate::door::{Fault, FromR, Numbers, Positions, Read};
use crate::parts::DomainPart;
use extendr_api::prelude::{list, ExternalPtr, List, Robj};
use ppgof_core::estimate::{additive::Design, terms::Binned};
use ppgof_core::statistic::screen::{Candidate, Effect, Screen};
use ppgof_core::{error::ensure_memory, runtime::threads::Threads, Result};

choice! {
    Column {
        "curve" => Curve { values: Numbers, period: Option<f64> },
        "categories" => Categories { levels: Positions },
    }
}

impl FromR for ExternalPtr<Screen> {
    fn from_r(value: &Robj) -> Read<Self> {
        value.clone().try_into().map_err(|_| Fault::new("must be a screen"))
    }
}

fn numbers(positions: &Positions) -> Vec<usize> {
    positions.iter().map(|k| k as usize).collect()
}

request! { NewScreen { domain: DomainPart, weights: Option<Numbers>, columns: Vec<Column> } }

fn screen(request: NewScreen, threads: Threads) -> Result<Robj> {
    let domain = request.domain.build(threads)?;
    let sites = domain.grid.len();
    ensure_memory("covariates", sites * (4 * request.columns.len() + 120 * (1 + threads.count())))?;
    let candidate = |column: &Column| match column {
        Column::Curve { values, period } => {
            let values = &**values;
            // Ranks among the sites alone owe nothing to the events, held out or not.
            Candidate::Curve(Binned::new(sites, |site| values[site], &[], *period))
        }
        Column::Categories { levels } => Candidate::Categories(levels.to_vec()),
    };
    let weights = request.weights.as_deref();
    let plain = Design::new(&domain.grid, |site| weights.map_or(1.0, |weights| weights[site]))?;
    let (pool, counts) = (domain.pool.map(|pool| pool.counts(sites)), domain.events.counts(sites));
    let candidates = request.columns.iter().map(candidate).collect();
    Ok(ExternalPtr::new(Screen::new(domain.grid, plain, pool, counts, candidates)?).into())
}

request! { Gains { screen: ExternalPtr<Screen>, chosen: Positions, others: Positions, stiffness: f64 } }

fn gains(request: Gains, threads: Threads) -> Result<List> {
    let (chosen, others) = (numbers(&request.chosen), numbers(&request.others));
    let (gains, rates) = request.screen.gains(&chosen, &others, request.stiffness, threads);
    Ok(list!(gain = gains[0], with = gains[1..].to_vec(), rates = rates))
}

request! { Tests { screen: ExternalPtr<Screen>, chosen: Positions, others: Positions } }

fn tests(Tests { screen, chosen, others }: Tests, threads: Threads) -> Result<List> {
    let all = screen.tests(&numbers(&chosen), &numbers(&others), threads)?;
    let (p, patches): (Vec<f64>, Vec<f64>) =
        all.into_iter().map(Into::into).unzip::<f64, f64, _, _>();
    Ok(list!(p = p, patches = patches))
}

fn likelihoods(Tests { screen, chosen, others }: Tests, threads: Threads) -> Result<List> {
    let (intensity, all) = screen.likelihoods(&numbers(&chosen), &numbers(&others), threads);
    let (added, freedom): (Vec<f64>, Vec<f64>) =
        all.into_iter().map(Into::into).unzip::<f64, f64, _, _>();
    Ok(list!(added = added, freedom = freedom, intensity = intensity))
}

request! { Effects { screen: ExternalPtr<Screen>, chosen: Positions, stiffness: f64 } }

fn effects(Effects { screen, chosen, stiffness }: Effects, _: Threads) -> Result<List> {
    let chosen = numbers(&chosen);
    let reply = |(Effect { values, errors }, &k): (Effect, &usize)| {
        let edges = match &screen.candidates()[k] {
            Candidate::Curve(binned) => binned.edges.clone(),
            Candidate::Categories(_) => Vec::new(),
        };
        list!(edges = edges, effect = values, se = errors)
    };
    Ok(List::from_values(
        screen.effects(&chosen, stiffness).into_iter().zip(&chosen).map(reply).collect::<Vec<_>>(),
    ))
}

bindings! {
    screen:
    rs_screen => screen,
    rs_screen_gains => gains,
    rs_screen_tests => tests,
    rs_screen_likelihoods => likelihoods,
    rs_screen_effects => effects,
}
