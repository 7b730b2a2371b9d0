//! The pieces that polygons cut, against the shoelace formula and against points.

use crate::scene::{assert_close, stream};
use ppgof_core::geometry::pieces::{Outlines, Pieces, Polygon};
use ppgof_core::runtime::stream::Stream;
use rand::Rng;
use std::collections::BTreeMap;
use std::f64::consts::TAU;

const SHAPE: [usize; 2] = [12, 7];

type Ring = Vec<[f64; 2]>;

/// A ring that winds once about a centre, at radii in a range.
fn star([x, y]: [f64; 2], radii: [f64; 2], vertices: usize, rng: &mut Stream) -> Ring {
    let vertex = |k: usize| {
        let angle = TAU * (k as f64 + rng.random_range(0.0..0.8)) / vertices as f64;
        let radius = rng.random_range(radii[0]..radii[1]);
        [x + radius * angle.cos(), y + radius * angle.sin()]
    };
    (0..vertices).map(vertex).collect()
}

fn edges(ring: &Ring) -> impl Iterator<Item = ([f64; 2], [f64; 2])> + '_ {
    (0..ring.len()).map(|k| (ring[k], ring[(k + 1) % ring.len()]))
}

fn shoelace(ring: &Ring) -> f64 {
    edges(ring).map(|(a, b)| a[0] * b[1] - a[1] * b[0]).sum::<f64>().abs() / 2.0
}

/// The part of a ring in a pixel, by the method of Sutherland and Hodgman.
fn clipped(ring: &Ring, pixel: usize) -> Ring {
    let (corner, mut ring) = ([pixel / SHAPE[1], pixel % SHAPE[1]], ring.clone());
    for (axis, side, sign) in [(0, 0, 1.0), (0, 1, -1.0), (1, 0, 1.0), (1, 1, -1.0)] {
        let depth = |point: [f64; 2]| sign * (point[axis] - (corner[axis] + side) as f64);
        let mut kept = Vec::new();
        for (a, b) in edges(&ring) {
            kept.extend((depth(a) >= 0.0).then_some(a));
            if (depth(a) >= 0.0) != (depth(b) >= 0.0) {
                let part = depth(a) / (depth(a) - depth(b));
                kept.push([0, 1].map(|k| a[k] + part * (b[k] - a[k])));
            }
        }
        ring = kept;
    }
    ring
}

/// By the crossings of a horizontal ray.
fn holds(polygon: &Polygon, [x, y]: [f64; 2]) -> bool {
    let crosses = |(a, b): &([f64; 2], [f64; 2])| {
        (a[1] > y) != (b[1] > y) && x < a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0])
    };
    polygon.iter().flat_map(edges).filter(crosses).count() % 2 == 1
}

/// The area in each pixel of one class of one layer.
fn areas(pieces: &Pieces, layer: usize, class: usize) -> Vec<f64> {
    let mut areas = vec![0.0; SHAPE[0] * SHAPE[1]];
    for ((&pixel, &kind), area) in pieces.pixels.iter().zip(&pieces.kinds).zip(&pieces.areas) {
        areas[pixel] += area * f64::from(pieces.classes[kind as usize][layer] as usize == class);
    }
    areas
}

#[test]
fn pieces_have_the_areas_of_the_shoelace_formula() {
    for case in 0..6 {
        let rng = &mut stream(case);
        let holed =
            vec![star([3.2, 3.5], [1.8, 3.0], 15, rng), star([3.2, 3.5], [0.3, 1.0], 6, rng)];
        let mut clockwise = star([9.1, 3.3], [0.4, 2.6], 11, rng);
        clockwise.reverse();
        let narrow = vec![[0.4, 0.7], [11.3, 6.1], [11.3, 6.13], [0.4, 0.72]];
        let upright = vec![[5.0, 1.0], [5.02, 1.0], [5.02, 6.0], [5.0, 6.0]];
        let layers = [vec![holed, vec![clockwise]], vec![vec![narrow]], vec![vec![upright]]];
        let pieces = Outlines::new(SHAPE, &layers).pieces();
        assert!(pieces.pixels.is_sorted() && pieces.areas.iter().all(|&area| area > 0.0));
        for (layer, polygons) in layers.iter().enumerate() {
            let mut filled = areas(&pieces, layer, polygons.len());
            for (class, rings) in polygons.iter().enumerate() {
                let less_holes = |area: &dyn Fn(&Ring) -> f64| {
                    area(&rings[0]) - rings[1..].iter().map(area).sum::<f64>()
                };
                let found = areas(&pieces, layer, class);
                // Slivers under a millionth of a pixel are dropped.
                assert!((found.iter().sum::<f64>() - less_holes(&shoelace)).abs() < 1e-5);
                for (pixel, area) in found.iter().enumerate() {
                    // A steep edge may cross several pixels within one slab.
                    let exact = less_holes(&|ring| shoelace(&clipped(ring, pixel)));
                    assert!((area - exact).abs() < 1.0 / 32.0, "{area} is not {exact}");
                    filled[pixel] += area;
                }
            }
            assert_close(&filled, &vec![1.0; filled.len()], 1e-5);
        }
    }
}

#[test]
fn a_ring_of_very_many_vertices_keeps_its_area() {
    let ring = star([6.2, 3.4], [2.999, 3.0], 6000, &mut stream(0));
    let pieces = Outlines::new(SHAPE, &[vec![vec![ring.clone()]]]).pieces();
    let exact: Vec<f64> = (0..SHAPE[0] * SHAPE[1]).map(|k| shoelace(&clipped(&ring, k))).collect();
    assert_close(&areas(&pieces, 0, 0), &exact, 2e-3);
}

#[test]
fn pieces_of_overlapping_polygons_agree_with_points() {
    const ACROSS: usize = 40;
    for case in 0..3 {
        // Some reach beyond the grid.
        let rng = &mut stream(case);
        let mut polygon = || {
            let centre = SHAPE.map(|side| rng.random_range(0.0..side as f64));
            vec![star(centre, [1.5, 4.5], 9, rng)]
        };
        let layers = [3, 2].map(|count| (0..count).map(|_| polygon()).collect::<Vec<Polygon>>());
        let outlines = Outlines::new(SHAPE, &layers);
        let (pieces, mut gaps) = (outlines.pieces(), BTreeMap::<_, f64>::new());
        for ((&pixel, &kind), &area) in pieces.pixels.iter().zip(&pieces.kinds).zip(&pieces.areas) {
            assert!(gaps.insert((pixel, pieces.classes[kind as usize].clone()), area).is_none());
        }
        for pixel in 0..SHAPE[0] * SHAPE[1] {
            for k in 0..ACROSS * ACROSS {
                let point = [(pixel / SHAPE[1], k / ACROSS), (pixel % SHAPE[1], k % ACROSS)].map(
                    |(corner, k)| corner as f64 + (k as f64 + rng.random::<f64>()) / ACROSS as f64,
                );
                let class = |layer: &Vec<Polygon>| {
                    layer.iter().position(|own| holds(own, point)).unwrap_or(layer.len()) as u32
                };
                let classes: Vec<u32> = layers.iter().map(class).collect();
                assert_eq!(outlines.classes_at(point), classes);
                *gaps.entry((pixel, classes)).or_default() -= 1.0 / (ACROSS * ACROSS) as f64;
            }
        }
        assert!(gaps.values().all(|gap| gap.abs() < 1.0 / 32.0));
        assert!(gaps.values().map(|gap| gap.abs()).sum::<f64>() < 0.002 * gaps.len() as f64);
    }
}
