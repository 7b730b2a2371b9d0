use crate::scene::{assert_close, draw, grid, stream, Scene};
use ppgof_core::driver::null::cluster::{ClusterNull, Scatter};
use ppgof_core::driver::{null::log_gaussian::LogGaussianNull, null::NullModel};
use ppgof_core::driver::{null::permutation::Permutation, null::poisson::PoissonNull};
use ppgof_core::geometry::events::Events;
use ppgof_core::geometry::table::{mean_and_sd, Table};
use ppgof_core::kernel::conditional::ConditionalNull;

const SIDE: usize = 40;

/// The mean and variance of the count in each half of the window.
fn count_moments(null: &dyn NullModel<Events>) -> [[f64; 2]; 2] {
    let patterns: Vec<Events> = (0..4000).map(|case| draw(null, &mut stream(case))).collect();
    [false, true].map(|right| {
        let count = |e: &Events| e.x.iter().filter(|&&x| (x >= 20.0) == right).count() as f64;
        let (mean, sd) = mean_and_sd(patterns.iter().map(count));
        [mean, sd * sd]
    })
}

/// The same for 0.05 and 0.2 events a pixel, from the pair correlation less one.
fn check_moments(null: &dyn NullModel<Events>, excess: impl Fn(f64) -> f64) {
    let offsets =
        |side: i32| (1 - side..side).map(move |k| (f64::from(k), f64::from(side - k.abs())));
    // The function is averaged over the offsets between two pixels.
    let spread = [-0.5, 0.0, 0.0, 0.5, -0.25, 0.25, -0.7, 0.7, -0.15, 0.15];
    let mean = |x: f64, y: f64| {
        spread.iter().flat_map(|a| spread.map(|b| excess((x + a).hypot(y + b)))).sum::<f64>()
            / 100.0
    };
    let pairs: f64 =
        offsets(20).map(|(x, m)| offsets(40).map(|(y, n)| m * n * mean(x, y)).sum::<f64>()).sum();
    for ([mean, variance], lambda) in count_moments(null).into_iter().zip([0.05, 0.2]) {
        assert_close(&[mean], &[800.0 * lambda], 0.03);
        assert_close(&[variance], &[800.0 * lambda + lambda * lambda * pairs], 0.1);
    }
}

fn halves() -> Vec<f64> {
    (0..SIDE * SIDE).map(|site| if site < SIDE * SIDE / 2 { 0.05 } else { 0.2 }).collect()
}

#[test]
fn poisson_counts_have_their_mean_as_variance() {
    check_moments(&PoissonNull::new(grid([SIDE; 2], |_| true), halves()), |_| 0.0);
}

#[test]
fn cluster_counts_have_the_moments_of_their_pair_correlation() {
    use std::f64::consts::PI;
    let null = |scatter, scale| {
        ClusterNull::new(grid([SIDE; 2], |_| true), halves(), scatter, 0.02, scale).unwrap()
    };
    check_moments(&null(Scatter::Thomas, 2.0), |r| (-r * r / 16.0).exp() / (0.02 * 16.0 * PI));
    check_moments(&null(Scatter::Matern, 4.0), |r| {
        let u = (r / 8.0).min(1.0);
        2.0 * (u.acos() - u * (1.0 - u * u).sqrt()) / (0.02 * 16.0 * PI * PI)
    });
}

#[test]
fn log_gaussian_counts_have_the_moments_of_their_pair_correlation() {
    let null = LogGaussianNull::new(grid([SIDE; 2], |_| true), halves(), 0.5, 3.0).unwrap();
    check_moments(&null, |r| (0.5 * (-r / 3.0).exp()).exp_m1());
}

#[test]
fn conditional_events_keep_their_value_and_category() {
    let rng = &mut stream(0);
    let Scene { grid, table, events } = Scene::new(1, rng);
    let rounded: Vec<f64> = table.values().iter().map(|&z| f64::from(z > 0.0)).collect();
    let levels: Vec<u32> = (0..grid.len() as u32).map(|site| site % 2).collect();
    let table = Table::from_columns(1, &rounded).with_levels(Some(levels));
    let kinds = |events: &Events| {
        let mut kinds: Vec<_> =
            events.sites.iter().map(|&s| (rounded[s as usize] as u32, s % 2)).collect();
        kinds.sort_unstable();
        kinds
    };
    let moved = draw(&ConditionalNull::new(grid.clone(), &table, &events), rng);
    assert_eq!(kinds(&moved), kinds(&events));
    assert_ne!(moved.sites, events.sites);
    for (k, &site) in moved.sites.iter().enumerate() {
        assert_eq!(grid.site_at([moved.x[k], moved.y[k]]), Some(site as usize));
    }
}

#[test]
fn permutation_gives_every_event_the_same_chance() {
    let null = Permutation(Events {
        sites: (0..10).collect(),
        x: (0..10).map(f64::from).collect(),
        y: vec![0.0; 10],
        ends: vec![3, 10],
    });
    let mut shares = [0.0; 10];
    for dealt in (0..20_000).map(|case| draw(&null, &mut stream(case))) {
        assert!(dealt.sites.iter().zip(&dealt.x).all(|(&site, &x)| f64::from(site) == x));
        dealt.sites[..3].iter().for_each(|&site| shares[site as usize] += 1.0 / 20_000.0);
    }
    assert_close(&shares, &[0.3; 10], 0.05);
}
