//! Where sites and events are, and what each site weighs.

use crate::{door::Numbers, parts::DomainPart};
use extendr_api::prelude::{list, Integers, List, Robj};
use ppgof_core::geometry::lines::{Foot, Lines};
use ppgof_core::geometry::pieces::{Outlines, Polygon};
use ppgof_core::geometry::{events::repeats, polygon};
use ppgof_core::runtime::{interrupt::checked, threads::Threads};
use ppgof_core::{error::ensure_memory, Result};

/// From the x and y of each vertex of each ring, in turn.
fn vertices(rings: &[Numbers]) -> Polygon {
    rings.iter().map(|xy| xy.chunks_exact(2).map(|p| [p[0], p[1]]).collect()).collect()
}

/// R's positions start at one.
fn positions(numbers: impl Iterator<Item = u32>) -> Vec<i32> {
    numbers.map(|k| k as i32 + 1).collect()
}

request! { PixelsInside { shape: [usize; 2], rings: Vec<Numbers> } }

fn pixels_inside(PixelsInside { shape, rings }: PixelsInside, _: Threads) -> Result<Integers> {
    ensure_memory("X", 24 * shape[0] * shape[1])?;
    let pixels = polygon::pixels_inside(shape, &vertices(&rings));
    Ok(Integers::from_values(pixels.iter().map(|&p| p as i32 + 1)))
}

request! { OutlinesPart { shape: [usize; 2], layers: Vec<Vec<Vec<Numbers>>> } }

impl OutlinesPart {
    fn build(&self) -> Outlines {
        let layer = |polygons: &Vec<Vec<Numbers>>| polygons.iter().map(|p| vertices(p)).collect();
        Outlines::new(self.shape, &self.layers.iter().map(layer).collect::<Vec<_>>())
    }
}

/// The `classes` are those of the first kind in every layer, then of the second, and so on.
fn pieces(outlines: OutlinesPart, _: Threads) -> Result<List> {
    ensure_memory("X", 80 * outlines.shape[0] * outlines.shape[1])?;
    let pieces = outlines.build().pieces();
    Ok(list!(
        pixels = positions(pieces.pixels.iter().map(|&pixel| pixel as u32)),
        kinds = positions(pieces.kinds.iter().copied()),
        areas = pieces.areas,
        classes = positions(pieces.classes.iter().flatten().copied())
    ))
}

request! { ClassesAt { outlines: OutlinesPart, x: Numbers, y: Numbers } }

fn classes_at(ClassesAt { outlines, x, y }: ClassesAt, _: Threads) -> Result<Vec<i32>> {
    let (outlines, points) = (outlines.build(), checked(x.iter().zip(y.iter()), 1 << 10));
    Ok(positions(points.flat_map(|(&x, &y)| outlines.classes_at([x, y]))))
}

request! {
    /// The `segments` are a matrix with the columns x0, y0, x1 and y1. Each point may have one `skipped`.
    NearestLines { segments: Numbers, x: Numbers, y: Numbers, reach: f64, skipped: Option<Numbers> }
}

/// A point with no segment within reach has the segment zero.
fn nearest_lines(request: NearestLines, threads: Threads) -> Result<List> {
    const BATCH: usize = 1 << 12;
    let NearestLines { segments, x, y, reach, skipped } = request;
    ensure_memory("X", 80 * segments.len() + 64 * x.len())?;
    let count = segments.len() / 4;
    let lines =
        Lines::new((0..count).map(|k| [0, 1, 2, 3].map(|a| segments[a * count + k])).collect());
    let batch = |number: usize| -> Vec<_> {
        let points = checked(number * BATCH..x.len().min((number + 1) * BATCH), 256);
        let own = |k: usize| skipped.as_ref().map(|all| all[k] as usize - 1);
        points.map(|k| lines.nearest([x[k], y[k]], reach, own(k))).collect()
    };
    let feet = threads.map(x.len().div_ceil(BATCH), batch).concat();
    let numbers = |read: fn(Foot) -> f64| -> Vec<f64> {
        feet.iter().map(|foot| foot.map_or(0.0, read)).collect()
    };
    Ok(list!(
        segment = numbers(|foot| foot.segment as f64 + 1.0),
        along = numbers(|foot| foot.along),
        distance = numbers(|foot| foot.distance)
    ))
}

request! { CountRepeats { x: Numbers, y: Numbers } }

fn count_repeats(CountRepeats { x, y }: CountRepeats, _: Threads) -> Result<f64> {
    ensure_memory("X", 40 * x.len())?;
    Ok(repeats(&x, &y) as f64)
}

request! { SiteWeights { domain: DomainPart, factors: Option<Numbers> } }

fn site_weights(SiteWeights { domain, factors }: SiteWeights, threads: Threads) -> Result<Robj> {
    Ok(domain.build(threads)?.weights(factors.as_deref()).map_or(().into(), Robj::from))
}

bindings! {
    sites:
    rs_pixels_inside => pixels_inside,
    rs_pieces => pieces,
    rs_classes_at => classes_at,
    rs_nearest_lines => nearest_lines,
    rs_count_repeats => count_repeats,
    rs_site_weights => site_weights,
}
