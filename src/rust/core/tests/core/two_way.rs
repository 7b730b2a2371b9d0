//! The fit of a table, against a regression with an indicator for each row and each column.

use crate::plain::{diagonal, indicator, inverse, newton, Family, Row};
use crate::scene::{assert_close, stream};
use nalgebra::DMatrix;
use ppgof_core::loglinear::fit::two_way::TwoWay;
use ppgof_core::runtime::stream::poisson;
use rand::Rng;

#[test]
fn a_two_way_fit_matches_a_regression_on_indicators() {
    for case in 0..8 {
        let (rng, width) = (&mut stream(case), case % 4);
        let (height, length) = (rng.random_range(20..40), rng.random_range(5..10));
        let mut random = |low: f64, high: f64| {
            DMatrix::from_fn(height, length, |_, _| rng.random_range(low..high))
        };
        // One in ten entries is a hole. The terms follow the rows and the columns in part.
        let exposure = random(0.0, 3.0).map(|size| if size < 0.3 { 0.0 } else { size });
        let level = |i: usize, j: usize| (i as f64).sin() + 0.2 * j as f64;
        let terms: Vec<DMatrix<f64>> = (0..width)
            .map(|_| random(-1.0, 1.0).map_with_location(|i, j, x| x + 0.5 * level(i, j)))
            .collect();
        let counts = DMatrix::from_fn(height, length, |i, j| {
            let eta: f64 = terms.iter().zip([0.8, -0.9, 0.3]).map(|(x, b)| b * x[(i, j)]).sum();
            let present = f64::from(i != 3 && j != 1);
            poisson(present * exposure[(i, j)] * (eta + 0.5 * level(i, j)).exp(), rng) as f64
        });

        // A row or a column without events has a constant of minus infinity.
        let rows: Vec<usize> = (0..height).filter(|&i| counts.row(i).sum() > 0.0).collect();
        let columns: Vec<usize> = (0..length).filter(|&j| counts.column(j).sum() > 0.0).collect();
        let (mut entries, mut data) = (Vec::new(), Vec::new());
        for (a, &i) in rows.iter().enumerate() {
            for (b, &j) in columns.iter().enumerate() {
                let constants = indicator(a, rows.len()).chain(indicator(b, columns.len() - 1));
                let x = terms.iter().map(|term| term[(i, j)]).chain(constants).collect();
                data.push(Row { x, count: counts[(i, j)], size: exposure[(i, j)], offset: 0.0 });
                entries.push((i, j));
            }
        }
        let penalty = diagonal(&[(width, 1e-4), (rows.len() + columns.len() - 1, 0.0)]);
        let slow = newton(Family::Poisson, &data, &penalty);

        let fast = TwoWay::fit(&counts, &exposure, &terms);
        let gather = |table: &DMatrix<f64>| entries.iter().map(|&at| table[at]).collect::<Vec<_>>();
        assert_close(
            &gather(&fast.fitted),
            slow.means.as_slice(),
            if width == 0 { 1e-7 } else { 2e-4 },
        );
        assert!(fast.fitted.row(3).sum() == 0.0 && fast.fitted.column(1).sum() == 0.0);
        if width > 0 {
            assert!(slow.distance(&fast.coefficients) < 1e-3);
            let information = inverse(&slow.covariance(width));
            assert_close(fast.information.as_slice(), information.as_slice(), 2e-4);
            let centred: Vec<f64> = fast.centred.iter().flat_map(gather).collect();
            assert_close(&centred, slow.centred(width).as_slice(), 2e-4);
        }
    }
}
