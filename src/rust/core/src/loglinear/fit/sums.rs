//! Weighted sums of the terms' columns over the sites.

use super::terms::Term;
use crate::runtime::interrupt::{before_pass, checked};
use nalgebra::{DMatrix, DVector};

/// The total weight of each run of sites that share their group and their stratum.
pub fn runs<'a>(
    groups: &'a [u32],
    strata: &'a [u32],
    weights: &'a [f64],
) -> impl Iterator<Item = (u32, u32, f64)> + 'a {
    before_pass(weights.len());
    let mut site = 0;
    std::iter::from_fn(move || {
        let (group, stratum, mut total) = (*groups.get(site)?, strata[site], 0.0);
        while groups.get(site) == Some(&group) && strata[site] == stratum {
            total += weights[site];
            site += 1;
        }
        Some((group, stratum, total))
    })
}

pub fn histogram(codes: &[u32], count: usize, weights: &[f64]) -> Vec<f64> {
    before_pass(weights.len());
    if count == 1 {
        return vec![crate::runtime::simd::sum(weights)];
    }
    // Neighbouring sites often share a bin. Apart, their sums need not wait for each other.
    let copies = if weights.len() > 64 * count { 4 } else { 1 };
    let mut sums = vec![0.0; copies * count];
    for (site, (&code, weight)) in codes.iter().zip(weights).enumerate() {
        sums[code as usize * copies + (site & (copies - 1))] += weight;
    }
    sums.chunks_exact(copies).map(|own| own.iter().sum()).collect()
}

pub fn column_sums(terms: &[Term], weights: &[f64]) -> DVector<f64> {
    let sums = |term: &Term| {
        let totals = DVector::from_vec(histogram(&term.codes, term.bins(), weights));
        Vec::from((&term.basis * totals).data)
    };
    DVector::from_vec(terms.iter().flat_map(sums).collect())
}

/// The weighted sum of the terms' columns over each group of sites, a group to a column.
pub fn grouped_sums(terms: &[Term], groups: &[u32], count: usize, weights: &[f64]) -> DMatrix<f64> {
    let width = terms.iter().map(Term::width).sum();
    if count == 1 {
        return DMatrix::from_column_slice(width, 1, column_sums(terms, weights).as_slice());
    }
    let (mut sums, mut first) = (vec![0.0; width * count], 0);
    for term in terms {
        // With many more sites than pairs of a group and a bin, those are totalled first.
        if 3 * count * term.bins() < weights.len() {
            before_pass(weights.len());
            let mut totals = DMatrix::zeros(term.bins(), count);
            let (slots, bins) = (totals.as_mut_slice(), term.bins());
            for ((&group, &code), weight) in groups.iter().zip(&*term.codes).zip(weights) {
                slots[group as usize * bins + code as usize] += weight;
            }
            for (sum, own) in sums.chunks_exact_mut(width).zip((&term.basis * totals).column_iter())
            {
                sum[first..first + term.width()].copy_from_slice(own.as_slice());
            }
            first += term.width();
            continue;
        }
        add_by_site(term, groups, weights.iter().copied(), &mut sums[first..], width);
        first += term.width();
    }
    DMatrix::from_vec(width, count, sums)
}

/// The same where every site weighs one.
pub fn plain_sums(terms: &[Term], groups: &[u32], count: usize) -> DMatrix<f64> {
    let width = terms.iter().map(Term::width).sum();
    let (mut sums, mut first) = (vec![0.0; width * count], 0);
    for term in terms {
        add_by_site(term, groups, std::iter::repeat(1.0), &mut sums[first..], width);
        first += term.width();
    }
    DMatrix::from_vec(width, count, sums)
}

/// Adds a term's columns to the sums of each group, which lie `stride` apart.
fn add_by_site(
    term: &Term,
    groups: &[u32],
    weights: impl Iterator<Item = f64>,
    sums: &mut [f64],
    stride: usize,
) {
    let sites = checked(groups.iter().zip(&*term.codes).zip(weights), 1 << 16);
    let basis = term.basis.as_slice();
    // For the commonest widths, the compiler unrolls the inner loop.
    macro_rules! add {
        ($width:expr) => {
            for ((&group, &code), weight) in sites.filter(|site| site.1 != 0.0) {
                let own = &mut sums[group as usize * stride..][..$width];
                let row = &basis[code as usize * $width..][..$width];
                own.iter_mut().zip(row).for_each(|(sum, x)| *sum += weight * x);
            }
        };
    }
    match term.width() {
        3 => add!(3),
        8 => add!(8),
        width => add!(width),
    }
}

/// The weighted sums of products of the columns of two lists of terms.
pub fn cross_products(rows: &[Term], term: &Term, weights: &[f64]) -> DMatrix<f64> {
    grouped_sums(rows, &term.codes, term.bins(), weights) * term.basis.transpose()
}

pub fn products(terms: &[Term], weights: &[f64]) -> DMatrix<f64> {
    let width = terms.iter().map(Term::width).sum();
    let (mut products, mut first) = (DMatrix::zeros(width, width), 0);
    for (k, term) in terms.iter().enumerate() {
        let mut weighted = term.basis.clone();
        let totals = histogram(&term.codes, term.bins(), weights);
        weighted.column_iter_mut().zip(totals).for_each(|(mut column, total)| column *= total);
        let own = term.width();
        products
            .view_mut((first, first), (own, own))
            .copy_from(&(weighted * term.basis.transpose()));
        products.view_mut((0, first), (first, own)).copy_from(&cross_products(
            &terms[..k],
            term,
            weights,
        ));
        first += own;
    }
    products.fill_lower_triangle_with_upper_triangle();
    products
}
