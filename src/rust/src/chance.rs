//! The check of covariates against unrelated maps.

use crate::{jobs::Job, screen::ScreenPart};
use extendr_api::prelude::{list, List};
use ppgof_core::loglinear::chance::ChanceTest;
use ppgof_core::runtime::{stream::Seed, threads::Threads};
use ppgof_core::Result;

request! { Chance { screen: ScreenPart, scale: f64, seed: Seed } }

/// Each replicate of the job has three numbers, as `observed` has.
fn chance_test(Chance { screen, scale, seed }: Chance, threads: Threads) -> Result<List> {
    let (domain, columns) = screen.parts(threads)?;
    let ChanceTest { observed, stride, driver } =
        ChanceTest::new(&domain, &columns, scale, seed, threads)?;
    Ok(list!(observed = observed, stride = stride as f64, job = Job::single(driver).handle()))
}

bindings! { chance: rs_chance_test => chance_test }
