//! Covariates that nearly duplicate each other.

use super::{fit::terms::spread_site, screen::Column};
use crate::runtime::simd::dot;
use std::collections::HashMap;

/// The likeness that makes a group, and the number of sites on which it is measured.
const ALIKE: f64 = 0.95;
const SAMPLE: usize = 2000;

enum Sample {
    /// Centred, and of length one.
    Ranks(Vec<f64>),
    Levels(Vec<u32>),
}

/// Each column joins the first earlier leader that it nearly duplicates, or leads a group.
pub fn groups(columns: &[Column], sites: usize) -> Vec<usize> {
    let some = || (1..=sites.min(SAMPLE)).map(|k| spread_site(k, sites));
    let sample = |column: &Column| match column {
        Column::Curve { values, .. } => ranks(some().map(|k| (**values).as_ref()[k]).collect()),
        Column::Categories(levels) => Sample::Levels(some().map(|k| levels[k]).collect()),
    };
    let (samples, mut groups): (Vec<_>, _) = (columns.iter().map(sample).collect(), Vec::new());
    for (k, own) in samples.iter().enumerate() {
        let leader = (0..k).find(|&other| groups[other] == other && alike(own, &samples[other]));
        groups.push(leader.unwrap_or(k));
    }
    groups
}

fn ranks(values: Vec<f64>) -> Sample {
    let mut sorted = values.clone();
    sorted.sort_unstable_by(f64::total_cmp);
    let rank = |v: &f64| sorted.partition_point(|s| s < v) + sorted.partition_point(|s| s <= v);
    let ranks: Vec<f64> = values.iter().map(|v| rank(v) as f64 - values.len() as f64).collect();
    let length = dot(&ranks, &ranks).sqrt();
    Sample::Ranks(ranks.iter().map(|rank| rank / length).collect())
}

fn alike(a: &Sample, b: &Sample) -> bool {
    match (a, b) {
        (Sample::Ranks(a), Sample::Ranks(b)) => dot(a, b).abs() >= ALIKE,
        (Sample::Levels(a), Sample::Levels(b)) => gives(a, b) >= ALIKE && gives(b, a) >= ALIKE,
        _ => false,
    }
}

/// The share of the errors in guessing `b` that knowing `a` avoids.
fn gives(a: &[u32], b: &[u32]) -> f64 {
    let errors = |known: &dyn Fn(usize) -> u32| {
        let (mut counts, mut best) = (HashMap::new(), HashMap::new());
        for (k, &level) in b.iter().enumerate() {
            let count = *counts.entry((known(k), level)).and_modify(|n| *n += 1).or_insert(1);
            best.entry(known(k)).and_modify(|most| *most = count.max(*most)).or_insert(count);
        }
        (b.len() - best.values().sum::<usize>()) as f64
    };
    1.0 - errors(&|k| a[k]) / errors(&|_| 0)
}
