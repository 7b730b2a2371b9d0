//! The nearest of many line segments to a point.

use crate::runtime::interrupt::checked;

/// The x and y of one end, and then of the other.
pub type Segment = [f64; 4];

/// Where a point meets the lines.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Foot {
    pub segment: usize,
    /// From zero at the segment's first end to one at its second.
    pub along: f64,
    pub distance: f64,
}

/// Segments, listed under each square that they pass through.
pub struct Lines {
    segments: Vec<Segment>,
    corner: [f64; 2],
    side: f64,
    shape: [usize; 2],
    starts: Vec<usize>,
    members: Vec<u32>,
}

fn foot(segments: &[Segment], segment: usize, [x, y]: [f64; 2]) -> Foot {
    let [x0, y0, x1, y1] = segments[segment];
    let (across, up) = (x1 - x0, y1 - y0);
    let square = (across * across + up * up).max(f64::MIN_POSITIVE);
    let along = (((x - x0) * across + (y - y0) * up) / square).clamp(0.0, 1.0);
    let gap = [x - x0 - along * across, y - y0 - along * up];
    Foot { segment, along, distance: (gap[0] * gap[0] + gap[1] * gap[1]).sqrt() }
}

impl Lines {
    pub fn new(segments: Vec<Segment>) -> Self {
        let ends = |a: usize| segments.iter().flat_map(move |own| [own[a], own[a + 2]]);
        let corner = [0, 1].map(|a| ends(a).fold(f64::INFINITY, f64::min));
        let size = [0, 1].map(|a| ends(a).fold(corner[a], f64::max) - corner[a]);
        let length = |own: &Segment| (own[2] - own[0]).hypot(own[3] - own[1]);
        // There are about as many squares as segments, and a segment passes through only a few.
        let count = segments.len().max(1) as f64;
        let side = (size[0].max(size[1]) / count.sqrt().min(2048.0))
            .max(segments.iter().map(length).sum::<f64>() / (8.0 * count))
            .max(f64::MIN_POSITIVE);
        let shape = size.map(|size| (size / side) as usize + 1);
        let mut lines =
            Self { segments: Vec::new(), corner, side, shape, starts: vec![], members: vec![] };
        let mut pairs = Vec::<(u32, u32)>::new();
        for (number, own) in checked(segments.iter().enumerate(), 1 << 12) {
            let parts = (length(own) / side) as usize + 1;
            let at = |k: usize| {
                lines.square(
                    [0, 1].map(|a| own[a] + (own[a + 2] - own[a]) * k as f64 / parts as f64),
                )
            };
            for [from, to] in (0..parts).map(|k| [at(k), at(k + 1)]) {
                for column in from[0].min(to[0])..=from[0].max(to[0]) {
                    let rows = from[1].min(to[1])..=from[1].max(to[1]);
                    pairs.extend(rows.map(|row| ((column * shape[1] + row) as u32, number as u32)));
                }
            }
        }
        pairs.sort_unstable();
        pairs.dedup();
        lines.starts = (0..=shape[0] * shape[1])
            .map(|square| pairs.partition_point(|pair| (pair.0 as usize) < square))
            .collect();
        lines.members = pairs.iter().map(|pair| pair.1).collect();
        Self { segments, ..lines }
    }

    fn square(&self, point: [f64; 2]) -> [usize; 2] {
        [0, 1].map(|a| (((point[a] - self.corner[a]) / self.side) as usize).min(self.shape[a] - 1))
    }

    /// `None` if no segment is within `reach`. Of equally near ones, it is the first. One may be
    /// `skipped`.
    pub fn nearest(&self, point: [f64; 2], reach: f64, skipped: Option<usize>) -> Option<Foot> {
        let [column, row] = self.square(point).map(|k| k as isize);
        let mut best: Option<Foot> = None;
        for ring in 0..self.shape[0].max(self.shape[1]) as isize {
            if (ring - 1) as f64 * self.side > best.map_or(reach, |own| own.distance.min(reach)) {
                break;
            }
            for x in (column - ring).max(0)..=(column + ring).min(self.shape[0] as isize - 1) {
                let step = if (x - column).abs() == ring { 1 } else { 2 * ring as usize };
                let rows = (row - ring..=row + ring).step_by(step);
                for y in rows.filter(|y| (0..self.shape[1] as isize).contains(y)) {
                    let square = x as usize * self.shape[1] + y as usize;
                    for &number in &self.members[self.starts[square]..self.starts[square + 1]] {
                        let own = foot(&self.segments, number as usize, point);
                        let key = |foot: &Foot| (foot.distance, foot.segment);
                        if Some(own.segment) != skipped
                            && best.is_none_or(|best| key(&own) < key(&best))
                        {
                            best = Some(own);
                        }
                    }
                }
            }
        }
        best.filter(|own| own.distance <= reach)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::stream::Seed;
    use rand::Rng;

    #[test]
    fn the_nearest_segment_is_that_of_a_search_through_all() {
        let mut rng = Seed::new(1).stream(0);
        let mut draw = |size: f64| size * (rng.random::<f64>() - 0.5);
        let segments: Vec<Segment> = (0..300)
            .map(|k| {
                let (x, y, size) = (draw(10.0), draw(3.0), if k % 50 == 0 { 9.0 } else { 0.4 });
                [x, y, x + draw(size), y + draw(size)]
            })
            .collect();
        let lines = Lines::new(segments.clone());
        for _ in 0..2000 {
            let point = [draw(25.0), draw(12.0)];
            let all = (0..segments.len()).map(|k| foot(&segments, k, point));
            let direct = all.min_by(|a, b| a.distance.total_cmp(&b.distance));
            assert_eq!(lines.nearest(point, f64::INFINITY, None), direct);
            assert_eq!(lines.nearest(point, 0.3, None), direct.filter(|own| own.distance <= 0.3));
        }
    }
}
