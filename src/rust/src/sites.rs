//! Where sites and events are, and what each site weighs.

use crate::{door::Numbers, parts::DomainPart};
use extendr_api::prelude::{list, Integers, List, Robj};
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
    rs_count_repeats => count_repeats,
    rs_site_weights => site_weights,
}
