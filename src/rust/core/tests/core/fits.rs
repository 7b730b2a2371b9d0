//! The solver, and the held-out gains.

use crate::scene::{assert_close, stream, Scene};
use nalgebra::{DMatrix, DVector};
use ppgof_core::geometry::domain::Domain;
use ppgof_core::loglinear::fit::solver::{maximise, Likelihood, TOLERANCE};
use ppgof_core::loglinear::fit::terms::{Binned, Term};
use ppgof_core::loglinear::fit::{design::Design, folds::Folds, sums::histogram};

/// The design's columns, a row to a site, then a constant.
pub fn columns(design: &Design) -> DMatrix<f64> {
    let row = |site| design.terms.iter().flat_map(move |term| term.at(site)).copied().chain([1.0]);
    let sites = design.exposure.len();
    DMatrix::from_row_iterator(sites, design.width() + 1, (0..sites).flat_map(row))
}

#[test]
fn a_fit_solves_the_penalised_score_equations() {
    for case in 0..6 {
        let Scene { grid, table, events } = Scene::new(1 + case % 3, &mut stream(case));
        let counts = events.counts(grid.len());
        let fit = Design::flexible(&Domain::plain(&grid, events), &table)
            .unwrap()
            .fit_from(None, &counts, 1e-14);
        let (x, width) = (columns(&fit.design), fit.design.width());
        let fitted = DVector::from_vec(fit.intensity.clone());
        let penalty = fit.design.penalty().resize(width + 1, width + 1, 0.0);
        let pull = &penalty * fit.coefficients.clone().push(0.0);
        assert!((x.tr_mul(&(DVector::from_vec(counts) - &fitted)) - pull).amax() < 1e-5);
        let information = x.tr_mul(&(DMatrix::from_diagonal(&fitted) * &x)) + penalty;
        let covariance = information.try_inverse().unwrap().resize(width, width, 0.0);
        assert_close(fit.whitening.tr_mul(&fit.whitening).as_slice(), covariance.as_slice(), 1e-5);
    }
}

#[test]
fn merging_the_sites_of_a_bin_changes_nothing() {
    let Scene { grid, table, events } = Scene::new(1, &mut stream(0));
    let (counts, plain) = (
        events.counts(grid.len()),
        Design::baseline(&Domain::plain(&grid, events.clone())).unwrap(),
    );
    let term = Term::spline(&Binned::all(&table, &[])[0], 6, 2.0);
    let [areas, sums] = [&plain.exposure, &counts].map(|v| histogram(&term.codes, term.bins(), v));
    let merged = Design::merged(&term, areas).fit(&sums);
    let whole = plain.with_terms(vec![term]).fit(&counts);
    assert_close(merged.coefficients.as_slice(), whole.coefficients.as_slice(), 1e-8);
}

/// A likelihood with this slope and this curvature everywhere.
struct Endless(f64);

impl Likelihood for Endless {
    fn move_to(&mut self, beta: &DVector<f64>) -> f64 {
        beta[0]
    }

    fn derivatives(&mut self, _: &DVector<f64>) -> (DVector<f64>, DMatrix<f64>) {
        (DVector::repeat(1, 1.0), DMatrix::repeat(1, 1, self.0))
    }
}

#[test]
fn the_solver_says_when_it_has_not_converged() {
    let [unbounded, indefinite] =
        [1.0, -1.0].map(|c| maximise(&mut Endless(c), (DVector::zeros(1), 0.0), TOLERANCE));
    assert!(!unbounded.converged && !indefinite.converged);
    assert!(indefinite.whitening()[0].is_nan());
}

#[test]
fn a_gain_is_the_log_likelihood_within_folds() {
    let Scene { grid, table, events } = Scene::new(1, &mut stream(3));
    let (folds, rate) = (Folds::new(&grid).unwrap(), |site: usize| table.rows()(site)[0].exp());
    let bits = |&site: &u32| {
        let fold = (0..grid.len()).filter(|&k| folds.of_site[k] == folds.of_site[site as usize]);
        (rate(site as usize) * fold.clone().count() as f64 / fold.map(rate).sum::<f64>()).log2()
    };
    let expected = events.sites.iter().map(bits).sum::<f64>() / events.len() as f64;
    let gain = folds.gain(&vec![1.0; grid.len()], &events.counts(grid.len()), rate).interval();
    assert_close(&[gain.estimate], &[expected], 1e-10);
    assert!(gain.lo < expected && expected < gain.hi && gain.hi < 0.0);
}
