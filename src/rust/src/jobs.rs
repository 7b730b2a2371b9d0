//! A prepared simulation, which R runs in batches so that it can be interrupted.

use crate::input::{respond, Spec};
use extendr_api::prelude::*;
use ppgof_core::base::{events::Events, grid::Grid, pairs::Cloud};
use ppgof_core::calibrate::MonteCarlo;
use ppgof_core::estimate::IntensityModel;
use std::sync::Arc;

pub enum Job {
    Patterns(MonteCarlo<Events>),
    /// Algorithm 2. `second` is the latest second stage, with its parent's number.
    TwoStage {
        first: MonteCarlo<Events>,
        pilot: Arc<dyn IntensityModel>,
        grid: Arc<Grid>,
        second: Option<(usize, MonteCarlo<Events>)>,
    },
    Clouds(MonteCarlo<Cloud>),
    Released,
}

impl Job {
    pub fn handle(self) -> Robj {
        ExternalPtr::new(self).into()
    }

    fn run(&mut self, spec: &Spec) -> Vec<f64> {
        let (from, threads) = (spec.count("from"), spec.threads());
        let replicates = from..from + spec.count("count");
        match self {
            Self::TwoStage { first, pilot, grid, second } if spec.has("parent") => {
                let parent = spec.count("parent");
                second.take_if(|(number, _)| *number != parent);
                let stage = second.get_or_insert_with(|| {
                    (parent, first.second_stage(parent, pilot.as_ref(), grid))
                });
                stage.1.run(replicates, threads)
            }
            Self::Patterns(first) | Self::TwoStage { first, .. } => first.run(replicates, threads),
            Self::Clouds(simulation) => simulation.run(replicates, threads),
            Self::Released => panic!("the job was released"),
        }
    }
}

fn job(spec: &Spec) -> ExternalPtr<Job> {
    spec.get("job").try_into().expect("a job")
}

#[extendr]
fn rs_job_run(spec: List) -> List {
    respond(spec, |spec| Ok(job(spec).run(spec)))
}

// R's collector cannot see how much a job holds, so R frees it at once.
#[extendr]
fn rs_job_release(spec: List) -> List {
    respond(spec, |spec| {
        *job(spec) = Job::Released;
        Ok(())
    })
}

extendr_module! {
    mod jobs;
    fn rs_job_run;
    fn rs_job_release;
}
