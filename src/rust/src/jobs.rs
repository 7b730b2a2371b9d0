//! A prepared simulation, which R runs in batches so that it can be interrupted.

use crate::door::{Fault, FromR, Read};
use extendr_api::prelude::{ExternalPtr, Robj};
use ppgof_core::driver::{
    calibrate::MonteCarlo, model::IntensityModel, null::independent::Support,
};
use ppgof_core::geometry::events::Events;
use ppgof_core::kernel::two_stage::second_stage;
use ppgof_core::runtime::threads::Threads;
use ppgof_core::Result;
use std::ops::Range;
use std::sync::Arc;

pub enum Job {
    /// The driver's `run`, whatever its samples are, and how many replicates it computes together.
    Single(Box<dyn Fn(Range<usize>, Threads) -> Vec<f64>>, usize),
    /// Algorithm 2. `second` is the latest second stage, with its parent's number.
    TwoStage {
        first: MonteCarlo<Events>,
        pilot: Arc<dyn IntensityModel>,
        support: Support,
        second: Option<(usize, MonteCarlo<Events>)>,
    },
    Released,
}

impl Job {
    pub fn single<Sample: Default + 'static>(driver: MonteCarlo<Sample>) -> Self {
        let lanes = driver.statistic.lanes();
        Self::Single(Box::new(move |replicates, threads| driver.run(replicates, threads)), lanes)
    }

    /// For a statistic whose numbers are each a replicate.
    pub fn bundled<Sample: Default + 'static>(driver: MonteCarlo<Sample>) -> Self {
        let width = driver.statistic.width();
        Self::Single(
            Box::new(move |replicates, threads| driver.run_bundled(replicates, threads)),
            width,
        )
    }

    pub fn handle(self) -> Robj {
        ExternalPtr::new(self).into()
    }
}

impl FromR for ExternalPtr<Job> {
    fn from_r(value: &Robj) -> Read<Self> {
        value.clone().try_into().map_err(|_| Fault::new("must be a job"))
    }
}

request! {
    /// With a `parent`, the batch is of that replicate's second stage.
    Batch { job: ExternalPtr<Job>, from: usize, count: usize, parent: Option<usize> }
}

fn run(Batch { mut job, from, count, parent }: Batch, threads: Threads) -> Result<Vec<f64>> {
    let replicates = from..from + count;
    Ok(match (&mut *job, parent) {
        (Job::Single(run, _), _) => run(replicates, threads),
        (Job::TwoStage { first, .. }, None) => first.run(replicates, threads),
        (Job::TwoStage { first, pilot, support, second }, Some(parent)) => {
            second.take_if(|(number, _)| *number != parent);
            let stage = second.get_or_insert_with(|| {
                (parent, second_stage(first, parent, pilot.as_ref(), support))
            });
            stage.1.run(replicates, threads)
        }
        (Job::Released, _) => panic!("the job was released"),
    })
}

request! { OfJob { job: ExternalPtr<Job> } }

/// How many replicates cost a thread no more than one does.
fn unit(OfJob { job }: OfJob, _: Threads) -> Result<f64> {
    Ok(match &*job {
        Job::Single(_, unit) => *unit,
        Job::TwoStage { first, .. } => first.statistic.lanes(),
        Job::Released => panic!("the job was released"),
    } as f64)
}

/// R's collector cannot see how much a job holds, so R frees it at once.
fn release(OfJob { mut job }: OfJob, _: Threads) -> Result<()> {
    *job = Job::Released;
    Ok(())
}

bindings! { jobs: rs_job_run => run, rs_job_unit => unit, rs_job_release => release }
