//! The tests of an intensity model, its residuals and its bands.

use crate::door::Numbers;
use crate::jobs::Job;
use crate::parts::{DomainPart, GridPart, SmoothingPart, TablePart};
use crate::problem::{Calibration, Model, Problem, Process};
use extendr_api::prelude::{list, List};
use ppgof_core::driver::{
    calibrate::MonteCarlo, model::IntensityModel, null::independent::Support,
};
use ppgof_core::driver::{null::poisson::PoissonNull, statistic::Statistic};
use ppgof_core::geometry::{domain::Domain, events::Events};
use ppgof_core::kernel::estimate::covariate::{CovariateEstimator, Method};
use ppgof_core::kernel::selector::Selector;
use ppgof_core::kernel::statistic::distance::{
    BetweenModels, Distance, Metric, Reselected, Reselection,
};
use ppgof_core::kernel::statistic::moments::{bias_variance, Moments};
use ppgof_core::kernel::statistic::tabulated::Tabulated;
use ppgof_core::kernel::statistic::{anscombe::Anscombe, curves::Curves, lanewise::Lanewise};
use ppgof_core::runtime::{stream::Seed, threads::Threads};
use ppgof_core::Result;
use std::sync::Arc;

#[derive(PartialEq)]
pub enum Form {
    Direct,
    Matched,
}

named!(Form { "direct" => Form::Direct, "matched" => Form::Matched });

request! { Reselect { selector: Option<Selector>, bwref: bool, varcov: bool } }

request! {
    DistanceTest {
        domain: DomainPart,
        model: Model,
        varcov: Numbers,
        statistic: Form,
        weight: Option<Numbers>,
        reselect: Option<Reselect>,
        calibration: Calibration,
    }
}

impl DistanceTest {
    /// The fitted intensity and the null moments of T.
    fn describe(
        &self,
        problem: &Problem,
        Distance { spatial, metric, .. }: &Distance,
    ) -> Result<(Vec<f64>, Moments)> {
        let (Domain { grid, events, .. }, pool) = (&problem.domain, problem.domain.pool());
        let (fitted, count) = (problem.model.fit(events), events.len() as f64);
        // Given the pool, a site's cases are binomial.
        let binomial = pool.map(|pool| {
            let variance = |(mean, size): (&f64, f64)| mean * (1.0 - mean / size.max(1.0)).max(0.0);
            fitted.iter().zip(pool.counts(grid.len())).map(variance).collect::<Vec<_>>()
        });
        let variances = binomial.as_ref().unwrap_or(&fitted);
        let share = |block| variances[grid.sites_of(block)].iter().sum::<f64>() / count;
        let whole = pool.is_none() && grid.blocks().len() == 1;
        let shares = if whole { vec![1.0] } else { grid.blocks().iter().map(share).collect() };
        let mut moments = Moments::new(spatial, variances, count, &shares, metric)?;
        if matches!(self.calibration, Calibration::Asymptotic) && !metric.matched {
            let model = &problem.kernel()?.estimator;
            moments.variance +=
                bias_variance(spatial, model, &fitted, count, metric, problem.threads);
        }
        Ok((fitted, moments))
    }

    /// The quickest form of the distance that the request allows.
    fn statistic(&self, problem: &Problem, fixed: Distance) -> Result<Arc<dyn Statistic<Events>>> {
        if let Some(Reselect { selector, bwref, varcov }) = self.reselect {
            let kernel = problem.kernel()?;
            let reselection =
                Reselection { events: selector, area_follows: bwref, spatial: varcov };
            let (table, smoothing) = (kernel.table.clone(), kernel.smoothing.clone());
            return Ok(Arc::new(Reselected { table, smoothing, reselection, fixed }));
        }
        let once = matches!(self.calibration, Calibration::None | Calibration::Asymptotic);
        let Some(kernel) = problem.kernel.as_ref().filter(|_| !once) else {
            return Ok(Arc::new(fixed));
        };
        let (Distance { spatial, metric, .. }, threads) = (&fixed, problem.threads);
        Ok(if let Some(tabulated) = Tabulated::new(spatial, &kernel.estimator, metric, threads) {
            Arc::new(tabulated)
        } else if let Some(lanewise) = Lanewise::new(spatial, &kernel.estimator, metric, threads) {
            Arc::new(lanewise)
        } else {
            Arc::new(fixed)
        })
    }
}

fn distance_test(request: DistanceTest, threads: Threads) -> Result<List> {
    let problem = Problem::new(&request.domain, &request.model, threads)?;
    let matched = request.statistic == Form::Matched;
    let metric = Metric::new(&problem.domain.grid, matched, request.weight.as_deref());
    let fixed = Distance {
        spatial: problem.spatial(&request.varcov)?,
        model: problem.model.clone(),
        metric,
    };
    let statistic = request.statistic(&problem, fixed.clone())?;
    let (fitted, Moments { noise, bias, variance }) = request.describe(&problem, &fixed)?;
    // In this order no more than two vectors of the raster's size are held at once.
    drop(fixed);
    let fit = list!(intensity = fitted, noise = noise, bias = bias, variance = variance);
    let observed = statistic.evaluate(&problem.domain.events);
    Ok(list!(observed = observed, fit = fit, job = problem.job(statistic, &request.calibration)?))
}

request! {
    ResidualMap { domain: DomainPart, model: Model, varcov: Numbers, calibration: Calibration }
}

fn residuals(request: ResidualMap, threads: Threads) -> Result<List> {
    let problem = Problem::new(&request.domain, &request.model, threads)?;
    let residuals =
        Arc::new(Anscombe::new(problem.spatial(&request.varcov)?, problem.model.clone())?);
    let image = residuals.image(&problem.domain.events);
    Ok(list!(image = image, job = problem.job(residuals, &request.calibration)?))
}

request! {
    AddedCovariateTest {
        domain: DomainPart,
        model: Model,
        larger_table: TablePart,
        larger_smoothing: SmoothingPart,
        calibration: Calibration,
    }
}

fn added_covariate_test(request: AddedCovariateTest, threads: Threads) -> Result<List> {
    let problem = Problem::new(&request.domain, &request.model, threads)?;
    let table = problem.domain.weigh(request.larger_table.build()?);
    let larger = problem.estimator(&request.larger_smoothing, &table)?;

    let statistic =
        Arc::new(BetweenModels([problem.model.clone(), larger], problem.domain.grid.clone()));
    let observed = statistic.evaluate(&problem.domain.events);
    Ok(list!(observed = observed, job = problem.job(statistic, &request.calibration)?))
}

request! {
    /// The table holds the sites, then the values at which rho is wanted.
    BootstrapCurves { domain: DomainPart, smoothing: SmoothingPart, method: Method, process: Process, seed: Seed }
}

fn bootstrap_curves(request: BootstrapCurves, threads: Threads) -> Result<List> {
    let BootstrapCurves { domain, smoothing, method, process, seed } = request;
    let (grid, table, events) =
        (domain.grid.build()?, domain.table()?, domain.events.build(threads)?);
    let estimator =
        CovariateEstimator::new(&table, &smoothing.build()?, method, events.len(), threads)?;
    let mut pilot = estimator.fit(&events);
    pilot.truncate(grid.len());
    let inverse_area: Vec<f64> =
        (grid.len()..table.len()).map(|row| estimator.inverse_area(row)).collect();
    let statistic = Arc::new(Curves { estimator, rows: grid.len()..table.len() });
    let observed = statistic.evaluate(&events);
    let null = match process {
        Process::Poisson => Arc::new(PoissonNull::new(grid, pilot).placing(false)),
        clustered => clustered.null(&Support { grid, pool: None }, pilot)?,
    };
    let job = Job::single(MonteCarlo { statistic, null, seed }).handle();
    Ok(list!(observed = observed, inverse_area = inverse_area, job = job))
}

request! { DrawEvents { grid: GridPart, intensity: Numbers, process: Process, seed: Seed } }

/// One pattern, in pixel units.
fn draw_events(request: DrawEvents, _: Threads) -> Result<List> {
    let (support, mut events) =
        (Support { grid: request.grid.build()?, pool: None }, Events::default());
    let null = request.process.null(&support, request.intensity.to_vec())?;
    null.draw(&mut request.seed.stream(0), &mut events);
    Ok(list!(x = events.x, y = events.y))
}

bindings! {
    first_order:
    rs_distance_test => distance_test,
    rs_draw_events => draw_events,
    rs_residuals => residuals,
    rs_added_covariate_test => added_covariate_test,
    rs_bootstrap_curves => bootstrap_curves,
}
