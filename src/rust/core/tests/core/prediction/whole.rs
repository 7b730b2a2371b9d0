//! The model's rates and errors follow from its parts.

use super::{calibration, features, problems};
use crate::scene::assert_close;
use nalgebra::DMatrix;
use ppgof_core::loglinear::prediction::{ensemble::Ensemble, sample::Sample, Model};
use ppgof_core::runtime::threads::Threads;

#[test]
fn the_rates_and_errors_of_a_model_follow_from_its_parts() {
    for (years, screen) in problems() {
        let (model, sample) = (Model::fit(&screen).unwrap(), Sample::new(&screen));
        let Model { features, codes, coefficients, centre, root, .. } = &model;
        let [x, _] = features::twin(&screen, &sample, features);
        let parts =
            Ensemble::fit(features, &features.at(codes, &sample.sites), &sample, Threads::ONE);
        assert!(model.converged && (centre, root) == (&parts.centre, &parts.root));
        let folds = DMatrix::from_columns(&parts.folds);
        assert_close(coefficients.as_slice(), (folds.column_sum() / 5.0).as_slice(), 1e-12);

        let slow = calibration::twin(&years, &screen, &folds.tr_mul(&x));
        assert_close(&model.rates, &slow.rates, 1e-7);
        assert_close(&model.held_out, &slow.held_out, 1e-7);
        assert_close(&[model.gain.bits], &[slow.bits], 1e-7);
        let again = features.rates(codes, coefficients, model.calibration, Threads::new(2));
        assert_close(&again, &slow.rates, 1e-7);

        let covariance = root.tr_mul(root);
        let error = |u: usize| {
            let gap = x.column(u) - centre;
            gap.dot(&(&covariance * &gap)).sqrt()
        };
        let errors: Vec<f64> = (0..x.ncols()).map(error).collect();
        assert_close(&features.errors(codes, centre, root, Threads::ONE), &errors, 1e-7);
    }
}
