use crate::scene::{assert_close, bandwidth, kernel, stream, Scene};
use ppgof_core::geometry::polygon;
use ppgof_core::numerics::smoother::{Smoother, Workload};
use ppgof_core::numerics::sparse::SparseBlur;
use ppgof_core::numerics::{bandwidth::Bandwidth, curve::Curve, lattice::Lattice};
use ppgof_core::runtime::{simd, threads::Threads};
use ppgof_core::second_order::pairs::{CellGrid, Cloud};
use ppgof_core::second_order::window::Window;
use rand::Rng;

#[test]
fn smoothers_match_direct_sums_in_every_dimension() {
    for dim in 1..=6 {
        let rng = &mut stream(dim);
        let (table, bw) = (Scene::new(dim, rng).table, bandwidth(dim, 0.5, rng));
        let (k, rows) = (kernel(&bw), 0..table.len());
        let sum =
            |a| rows.clone().map(|b| b as f64 * k(table.rows()(a), table.rows()(b))).sum::<f64>();
        let expected: Vec<f64> = rows.clone().map(|a| sum(a) / bw.height()).collect();
        // A light workload gets the tree, and a heavy one the lattice where there is one.
        for size in [0, 1_000_000] {
            let smoother = Smoother::new(&table, &bw, Workload { sources: size, targets: size });
            let sums = smoother.unwrap().everywhere(|site| site as f64, Threads::new(2));
            assert_close(&sums, &expected, 0.015);
        }
        let work = Workload { sources: 0, targets: 0 };
        let stored = Smoother::unlimited(&table, &bw, work, Some(Threads::new(2))).unwrap();
        assert_close(&stored.everywhere(|site| site as f64, Threads::ONE), &expected, 0.001);
    }
}

#[test]
fn a_curve_has_the_derivatives_of_the_normal_density() {
    let curve = Curve::new([(0.37, 1.0)].into_iter(), (-9.0, 9.0), 2.0, 2).unwrap();
    let us = || (-40..=40).map(|k| f64::from(k) / 10.0);
    for order in 0..=2 {
        let exact = |u: f64| {
            let density = (-0.5 * u * u).exp() / (2.0 * std::f64::consts::TAU.sqrt());
            density * [1.0, -u / 2.0, (u * u - 1.0) / 4.0][order]
        };
        let actual: Vec<f64> = us().map(|u| curve.at(order, 0.37 + 2.0 * u)).collect();
        assert_close(&actual, &us().map(exact).collect::<Vec<_>>(), 0.002);
    }
}

#[test]
fn the_vector_exponential_is_accurate() {
    for x in (-6900..6900).map(|k| f64::from(k) * 0.1013) {
        assert_close(&[simd::exp(x)], &[x.exp()], 1e-10);
    }
}

#[test]
fn invalid_bandwidths_cannot_be_made() {
    for entries in [&[][..], &[0.0], &[f64::NAN], &[f64::INFINITY], &[1.0, 2.0, 2.0, 1.0]] {
        assert_eq!(Bandwidth::from_entries("pilot", entries).unwrap_err().argument, "pilot");
    }
}

#[test]
fn the_polygon_sweep_matches_ray_casting() {
    for case in 0..200 {
        let rng = &mut stream(case);
        let ring: Vec<[f64; 2]> =
            (0..7).map(|_| [(); 2].map(|()| rng.random_range(-3.0..16.0))).collect();
        let inside = |&pixel: &usize| {
            let (x, y) = ((pixel / 9) as f64 + 0.5, (pixel % 9) as f64 + 0.5);
            let crosses = |k: &usize| {
                let (a, b) = (ring[*k], ring[(k + 1) % 7]);
                (a[1] > y) != (b[1] > y) && x < a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0])
            };
            (0..7).filter(crosses).count() % 2 == 1
        };
        let expected: Vec<usize> = (0..13 * 9).filter(inside).collect();
        assert_eq!(polygon::pixels_inside([13, 9], &[ring]), expected);
    }
}

#[test]
fn the_cell_grid_finds_each_close_pair_once() {
    for case in 0..60 {
        let rng = &mut stream(case);
        let sides: Vec<f64> = (0..=case % 3).map(|_| rng.random_range(0.2..5.0)).collect();
        let mut point =
            |_| [0, 1, 2].map(|a| sides.get(a).map_or(0.0, |s| s * rng.random::<f64>()));
        let points: Vec<[f64; 3]> = (0..case * 25).map(&mut point).collect();
        let (window, reach) = (Window::new(&sides, None), rng.random_range(0.01..2.0));
        let mut expected = [0.0; 2];
        for (k, a) in points.iter().enumerate() {
            for offset in points[..k].iter().map(|b| [0, 1, 2].map(|c| a[c] - b[c])) {
                if offset.iter().map(|v| v * v).sum::<f64>() <= reach * reach {
                    expected = [expected[0] + 1.0, expected[1] + window.correction(offset)];
                }
            }
        }
        let cloud = Cloud { points, weights: Vec::new() };
        let cells = CellGrid::new(&cloud, &window, reach).unwrap();
        let [one, two] = [1, 2].map(|threads| {
            let sums = cells.accumulate(2, Threads::new(threads), |pairs, sums| {
                sums[0] += pairs.weights.len() as f64;
                sums[1] += pairs.weights.iter().sum::<f64>();
            });
            sums.unwrap()
        });
        assert_close(&one, &expected, 1e-10);
        assert_eq!(one, two);
    }
}

#[test]
fn the_sparse_filter_equals_the_dense_one_at_the_points() {
    for (dim, spacing) in [(3, 0.6), (4, 0.7)] {
        let rng = &mut stream(dim);
        let lattice = Lattice::new(&[19.0, 13.0, 16.0, 11.0][..dim], spacing, 1 << 22).unwrap();
        let points: Vec<f64> =
            (0..40 * dim).map(|_| rng.random_range(0.0..11.0 / spacing)).collect();
        let mut dense = vec![0.0; lattice.nodes()];
        lattice.spread(&points, (0..25).map(|point| (point, 1.0)), &mut dense);
        let mut sparse = dense.clone();
        lattice.blur(&mut dense, &mut Vec::new());
        SparseBlur::new(&lattice, &points, 1.0, usize::MAX)
            .unwrap()
            .blur(&mut sparse, &mut Default::default());
        let [dense, sparse] = [dense, sparse].map(|nodes| {
            let mut values = [0.0; 40];
            lattice.read(&points, &nodes, 0..40, &mut values);
            values
        });
        assert_eq!(sparse, dense);
    }
}
