//! Several patterns with one response: pattern j has the intensity c_j b(u) rho(Z_j(u)).

use crate::driver::model::{Fitter, IntensityModel};
use crate::error::ensure_memory;
use crate::geometry::{grid::Grid, table::Table};
use crate::numerics::bandwidth::Bandwidth;
use crate::numerics::smoother::{Field, Smoother, Workload};
use crate::runtime::interrupt::{check, checked};
use crate::runtime::{notice, simd::sum};
use crate::Result;
use nalgebra::{DMatrix, DVector};
use std::ops::Range;
use std::sync::Arc;

/// The iteration for the c_j stops at this relative change, or after this many rounds.
const TOLERANCE: f64 = 1e-8;
const ROUNDS: usize = 2000;

/// A model whose fit is scaled, in each block, to the events there.
pub struct OwnTotals {
    model: Arc<dyn IntensityModel>,
    blocks: Vec<Range<usize>>,
}

impl OwnTotals {
    /// The model itself if there is only one block.
    pub fn around(model: Arc<dyn IntensityModel>, grid: &Grid) -> Arc<dyn IntensityModel> {
        if grid.blocks().len() == 1 {
            return model;
        }
        Arc::new(Self {
            model,
            blocks: grid.blocks().iter().map(|block| grid.sites_of(block)).collect(),
        })
    }
}

/// The number of events in each block of sites.
pub fn totals(blocks: &[Range<usize>], sites: &[u32]) -> Vec<f64> {
    let mut totals = vec![0.0; blocks.len()];
    sites.iter().for_each(|&site| {
        totals[blocks.partition_point(|block| block.end <= site as usize)] += 1.0
    });
    totals
}

impl IntensityModel for OwnTotals {
    fn fitter(&self) -> Fitter<'_> {
        let mut fit = self.model.fitter();
        Box::new(move |events, out| {
            fit(events, out);
            for (block, total) in self.blocks.iter().zip(totals(&self.blocks, &events.sites)) {
                let scale = total / sum(&out[block.clone()]).max(1e-300);
                out[block.clone()].iter_mut().for_each(|value| *value *= scale);
            }
        })
    }
}

/// The c_j with which the reweighted estimate has each block's number of events as its integral
/// there. The table's weights are the baseline.
pub fn balance(
    grid: &Grid,
    table: &Table,
    bandwidth: &Bandwidth,
    sites: &[u32],
) -> Result<Vec<f64>> {
    let blocks: Vec<_> = grid.blocks().iter().map(|block| grid.sites_of(block)).collect();
    ensure_memory("X", 8 * blocks.len() * sites.len())?;
    let work = Workload { sources: table.len() / blocks.len(), targets: sites.len() };
    let (smoother, mut field) = (Smoother::new(table, bandwidth, work)?, Field::default());
    // Each block's g* at each event.
    let mut areas = DMatrix::zeros(sites.len(), blocks.len());
    for (block, column) in blocks.iter().zip(areas.as_mut_slice().chunks_exact_mut(sites.len())) {
        check();
        smoother.sum(block.clone().map(|site| (site, table.weight(site))), &mut field);
        smoother.read(&field, sites.iter().map(|&site| site as usize), column);
    }
    let totals = DVector::from_vec(totals(&blocks, sites));
    let mut factors = totals.clone();
    for _ in checked(0..ROUNDS, 1) {
        let mut integrals = DVector::zeros(blocks.len());
        // A few events at a time, whose areas are still in the cache for the second product.
        for first in (0..sites.len()).step_by(128) {
            let some = areas.rows(first, 128.min(sites.len() - first));
            let shares = (some * &factors).map(|area| 1.0 / area.max(1e-300));
            integrals.gemv_tr(1.0, &some, &shares, 1.0);
        }
        let next = totals.zip_map(&integrals, |total, integral| total / integral.max(1e-300));
        let settled = next.iter().zip(&factors).all(|(a, b)| (a - b).abs() <= TOLERANCE * b);
        factors = next;
        if settled {
            return Ok(factors.as_slice().to_vec());
        }
    }
    notice::unconverged();
    Ok(factors.as_slice().to_vec())
}
