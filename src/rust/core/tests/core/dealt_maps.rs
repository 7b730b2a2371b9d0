//! Does each pattern's map matter? The statistic and the slopes, with a column for every constant.

use crate::plain::{diagonal, gram, indicator, inverse, jackknife, margin};
use crate::plain::{newton, Family, Regression, Row};
use crate::scene::{assert_close, stream};
use crate::years::{Base, Maps, Plan, Years, BASES};
use nalgebra::{DMatrix, DVector};
use ppgof_core::driver::statistic::Statistic;
use ppgof_core::loglinear::analysis::{dealt_maps::Dealer, places::Map};
use rand::seq::SliceRandom;
use std::collections::BTreeMap;

/// A place in a pattern whose window has it.
struct Entry {
    place: usize,
    pattern: usize,
    site: usize,
    cases: f64,
    members: f64,
}

struct Twin<'a> {
    years: &'a Years,
    entries: Vec<Entry>,
    /// Places and patterns.
    shape: (usize, usize),
    /// Orthonormal bases of the polynomials in time, and of what is orthogonal to them.
    trends: DMatrix<f64>,
    rest: DMatrix<f64>,
}

/// The whole orthogonal factor of a matrix, by Householder's reflections.
fn householder(mut matrix: DMatrix<f64>) -> DMatrix<f64> {
    let identity = DMatrix::<f64>::identity(matrix.nrows(), matrix.nrows());
    let mut q = identity.clone();
    for k in 0..matrix.ncols() {
        let mut v = DVector::from_fn(q.nrows(), |j, _| if j < k { 0.0 } else { matrix[(j, k)] });
        v[k] += v[k].signum() * v.norm();
        let reflection = &identity - &v * v.transpose() * (2.0 / v.norm_squared());
        (matrix, q) = (&reflection * matrix, q * reflection);
    }
    q
}

impl<'a> Twin<'a> {
    fn new(years: &'a Years) -> Self {
        let (used, sites) = (years.used(), &years.sites);
        let cases = years.patterns.concat();
        // Where pixels are cut, each point is a place of its own.
        let mut places = BTreeMap::<_, Vec<(usize, bool)>>::new();
        for (k, &u) in cases.iter().chain(&years.controls).enumerate() {
            if used.contains(&sites[u].block) {
                let key = (sites[u].pixel, sites[u].piece, years.plan.cut.then_some(k));
                places.entry(key).or_default().push((u, k < cases.len()));
            }
        }
        let mut entries = Vec::new();
        for (place, (&(pixel, piece, _), points)) in places.iter().enumerate() {
            for (site, own) in sites.iter().enumerate() {
                let Ok(pattern) = used.binary_search(&own.block) else { continue };
                if (own.pixel, own.piece) == (pixel, piece) {
                    let here = || points.iter().filter(|point| point.0 == site);
                    let (cases, members) = (here().filter(|p| p.1).count(), here().count());
                    let (cases, members) = (cases as f64, members as f64);
                    entries.push(Entry { place, pattern, site, cases, members });
                }
            }
        }
        let (count, degree) = (used.len(), (1 + used.len() / 16).min(3));
        let power = |j: usize, d: usize| years.times[used[j]].powi(d as i32);
        let q = householder(DMatrix::from_fn(count, degree + 1, power));
        let (trends, rest) =
            (q.columns_range(0..=degree).into(), q.columns_range(degree + 1..).into());
        Self { years, entries, shape: (places.len(), count), trends, rest }
    }

    /// Places by patterns, with zero where a window lacks the place.
    fn table(&self, values: &DVector<f64>) -> DMatrix<f64> {
        let mut table = DMatrix::zeros(self.shape.0, self.shape.1);
        self.entries.iter().zip(values).for_each(|(e, &value)| table[(e.place, e.pattern)] = value);
        table
    }

    /// An indicator for each place, and for each pattern but the last.
    fn constants(&self, entry: &Entry) -> impl Iterator<Item = f64> {
        indicator(entry.place, self.shape.0).chain(indicator(entry.pattern, self.shape.1 - 1))
    }

    /// A map's departures from its least-squares fit by places and patterns, and that fit.
    fn parts(&self, maps: &[Vec<f64>]) -> (Vec<DMatrix<f64>>, Vec<DMatrix<f64>>) {
        let (rows, width) = (self.entries.len(), self.shape.0 + self.shape.1 - 1);
        let constants = self.entries.iter().flat_map(|entry| self.constants(entry));
        let x = DMatrix::from_row_iterator(rows, width, constants);
        let solver = (x.transpose() * &x).cholesky().unwrap();
        let split = |map: &Vec<f64>| {
            let values = DVector::from_fn(rows, |k, _| map[self.entries[k].site]);
            let lasting = &x * solver.solve(&x.tr_mul(&values));
            (self.table(&(values - &lasting)), self.table(&lasting))
        };
        maps.iter().map(split).unzip()
    }

    fn anomaly(&self, departures: &DMatrix<f64>) -> DMatrix<f64> {
        departures * &self.rest * self.rest.transpose()
    }

    /// Each entry's square cell, and their number. A cell holds 40 of the rarer kind of point.
    fn cells(&self) -> (Vec<usize>, usize) {
        let cases: f64 = self.entries.iter().map(|entry| entry.cases).sum();
        let members: f64 = self.entries.iter().map(|entry| entry.members).sum();
        let width = self.years.side() / (cases.min(members - cases) / 40.0).sqrt();
        let cell =
            |e: &Entry| self.years.sites[e.site].centre().map(|at| (at / width).floor() as i64);
        let mut all: Vec<_> = self.entries.iter().map(cell).collect();
        all.sort_unstable();
        all.dedup();
        (self.entries.iter().map(|e| all.binary_search(&cell(e)).unwrap()).collect(), all.len())
    }

    /// The `terms` are its first columns.
    fn fit(&self, terms: &[DMatrix<f64>], lasting: &[DMatrix<f64>]) -> Regression {
        let at = |tables: &[DMatrix<f64>], entry: &Entry| -> Vec<f64> {
            tables.iter().map(|table| table[(entry.place, entry.pattern)]).collect()
        };
        let (places, patterns) = self.shape;
        if self.years.plan.base != Base::Controls {
            let row = |entry: &Entry| {
                let x = at(terms, entry).into_iter().chain(self.constants(entry)).collect();
                Row {
                    x,
                    count: entry.cases,
                    size: self.years.sites[entry.site].effort,
                    offset: 0.0,
                }
            };
            let penalty = diagonal(&[(terms.len(), 1e-4), (places + patterns - 1, 0.0)]);
            let rows: Vec<Row> = self.entries.iter().map(row).collect();
            return newton(Family::Poisson, &rows, &penalty);
        }
        let (cells, count) = self.cells();
        let row = |(entry, cell): (&Entry, usize)| {
            let mut x = [at(terms, entry), at(lasting, entry)].concat();
            x.extend(indicator(cell, count).chain(indicator(entry.pattern, patterns)));
            Row { x, count: entry.cases, size: entry.members, offset: 0.0 }
        };
        let slopes = terms.len() + lasting.len();
        let penalty = diagonal(&[(slopes, 1e-6), (count, 0.02), (patterns, 0.0)]);
        let rows: Vec<Row> = self.entries.iter().zip(cells).map(row).collect();
        newton(Family::Binomial, &rows, &penalty)
    }

    fn residuals(&self, fit: &Regression) -> DVector<f64> {
        DVector::from_fn(self.entries.len(), |k, _| self.entries[k].cases - fit.means[k])
    }

    /// Q'SQ for each map after the `others`, with its anomaly orthogonal to those before it.
    fn products(&self, maps: &[Vec<f64>], others: usize) -> Vec<DMatrix<f64>> {
        let (departures, lasting) = self.parts(maps);
        let residuals = self.table(&self.residuals(&self.fit(&departures[..others], &lasting)));
        let flat = |own: &DMatrix<f64>| DVector::from_column_slice(self.anomaly(own).as_slice());
        let q = DMatrix::from_columns(&departures.iter().map(flat).collect::<Vec<_>>()).qr().q();
        let product = |k: usize| {
            let anomaly =
                DMatrix::from_column_slice(self.shape.0, self.shape.1, q.column(k).as_slice());
            self.rest.transpose() * residuals.transpose() * anomaly * &self.rest
        };
        (others..maps.len()).map(product).collect()
    }

    /// For each map after the `others`: its slope, and that slope's variance for independent events
    /// and by the jackknife. A pattern is left out by one step of Newton's method.
    fn slopes(&self, maps: &[Vec<f64>], others: usize) -> Vec<[f64; 3]> {
        let (departures, lasting) = self.parts(maps);
        let (given, tested) = departures.split_at(others);
        let mut terms: Vec<_> = tested.iter().map(|own| self.anomaly(own)).collect();
        terms.extend(tested.iter().map(|own| own * &self.trends * self.trends.transpose()));
        terms.extend_from_slice(given);
        let fit = self.fit(&terms, &lasting);
        let (x, covariance) = (fit.centred(terms.len()), fit.covariance(terms.len()));
        let without = |pattern: usize| {
            let own =
                DVector::from_fn(x.nrows(), |k, _| f64::from(self.entries[k].pattern == pattern));
            let information = inverse(&covariance) - gram(&x, &fit.variances.component_mul(&own));
            let score = x.tr_mul(&self.residuals(&fit).component_mul(&own));
            fit.coefficients.rows(0, terms.len()) - inverse(&information) * score
        };
        let without: Vec<DVector<f64>> = (0..self.shape.1).map(without).collect();
        let widening = self.shape.1 as f64 / self.rest.ncols() as f64;
        let slope = |k: usize| {
            let between = jackknife(&without.iter().map(|own| own[k]).collect::<Vec<_>>());
            [fit.coefficients[k], covariance[(k, k)], between * widening]
        };
        (0..tested.len()).map(slope).collect()
    }
}

/// Each problem, with its maps and the number of those that are not tested.
fn problems(base: Base) -> Vec<(Years, Vec<Vec<f64>>, usize)> {
    let plan = Plan { maps: Maps::Own, base, cut: false, shape: [11, 9], count: 9, size: 45.0 };
    let plans = [
        (plan, vec![0], 0),
        (plan, vec![2, 0, 1], 1),
        // The trend is then a parabola.
        (Plan { count: 18, shape: [9, 7], ..plan }, vec![1, 2, 0], 2),
        (Plan { cut: true, count: 7, size: 14.0, ..plan }, vec![1, 0], 1),
    ];
    let problem = |(case, (plan, maps, others)): (usize, (Plan, Vec<usize>, usize))| {
        let years = Years::new(plan, case);
        let maps = maps.iter().map(|&c| years.covariate(c)).collect();
        (years, maps, others)
    };
    plans.into_iter().enumerate().map(problem).collect()
}

fn dealer(years: &Years, maps: &[Vec<f64>]) -> (Dealer, Vec<Map>) {
    let dealer = Dealer::new(&years.domain).unwrap();
    let maps = maps.iter().map(|map| dealer.places.map(|site| map[site])).collect();
    (dealer, maps)
}

// The solver stops within a thousandth of a standard error, which sets the tolerances here.

#[test]
fn dealt_maps_have_the_squared_trace_as_their_statistic() {
    for (years, maps, others) in BASES.into_iter().flat_map(problems) {
        let ((dealer, fast), weights) = (dealer(&years, &maps), [1.0, 0.35]);
        let weights = &weights[..maps.len() - others];
        let dealt = dealer.test(&fast[..others], &fast[others..], weights).unwrap();
        let products = Twin::new(&years).products(&maps, others);
        // A trace is measured against the root mean square that dealing gives it.
        let statistic = |order: &[usize]| -> f64 {
            let part = |(s, weight): (&DMatrix<f64>, &f64)| {
                let trace = s.select_columns(order).trace();
                weight * trace * trace * order.len() as f64 / s.norm_squared()
            };
            products.iter().zip(weights).map(part).sum()
        };
        let (mut order, rng): (Vec<usize>, _) =
            ((0..products[0].nrows()).collect(), &mut stream(9));
        let (mut actual, mut expected) = (vec![dealt.observed()], vec![statistic(&order)]);
        for _ in 0..8 {
            order.shuffle(rng);
            actual.push(dealt.evaluate(&order)[0]);
            expected.push(statistic(&order));
        }
        assert_close(&actual, &expected, 1e-3);
    }
}

#[test]
fn the_slopes_of_dealt_maps_and_their_jackknife_match_a_plain_fit() {
    for base in BASES {
        let mut by_jackknife = 0;
        for (years, maps, others) in problems(base) {
            let ((dealer, fast), twin) = (dealer(&years, &maps), Twin::new(&years));
            let actual = dealer.slopes(&fast[..others], &fast[others..]);
            let expected = twin.slopes(&maps, others);
            assert_eq!(actual.len(), expected.len());
            for (found, [slope, independent, between]) in actual.iter().zip(expected) {
                assert!((found.estimate - slope).abs() < 1e-3 * independent.sqrt());
                let margin = margin(independent.max(between), twin.rest.ncols() as f64 - 1.0);
                let sides = [found.estimate - found.lo, found.hi - found.estimate];
                assert_close(&sides, &[margin; 2], 1e-3);
                by_jackknife += usize::from(between > independent);
            }
        }
        assert!(by_jackknife > 0, "no interval came from the jackknife");
    }
}

#[test]
fn a_map_that_is_fixed_or_already_in_the_fit_cannot_be_dealt() {
    let (years, ..) = problems(Base::Map).remove(0);
    let fixed: Vec<f64> = years.sites.iter().map(|s| s.hidden + years.times[s.block]).collect();
    let (dealer, maps) = dealer(&years, &[fixed, years.covariate(0), years.covariate(0)]);
    assert!(maps[0].departures.is_none());
    assert!(dealer.test(&[], &maps[..1], &[1.0]).is_none());
    assert!(dealer.test(&maps[1..2], &maps[2..], &[1.0]).is_none());
}
