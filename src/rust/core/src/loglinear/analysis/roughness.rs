//! Is a map rougher, or smoother, where the events are?
//!
//! Shifts suppose that a map is alike from place to place. If it is not, and the events have a broad
//! trend too, no shift lines the two up as the data do. A broad surface in the fit takes that away.

use crate::geometry::cells::{Cells, MARGIN};
use crate::geometry::{grid::Grid, table::range};
use crate::loglinear::fit::terms::Term;

/// Roughness is measured in this many parts along each side of a block.
const PARTS: usize = 4;
/// A part counts as at least this share of the mean roughness, since some maps are flat in places.
const FLOOR: f64 = 0.05;

/// The mean logarithm of the map's roughness at the events, less that under the fit. Roughness is the
/// mean squared step between adjacent cells. All the arguments are for cells.
pub fn excess_roughness(
    cells: &Cells,
    map: impl Fn(usize) -> Option<f64>,
    intensity: &[f64],
    residuals: &[f64],
) -> f64 {
    #[derive(Default, Clone, Copy)]
    struct Part {
        squares: f64,
        steps: f64,
        residual: f64,
    }
    let mut parts = [Part::default(); PARTS * PARTS];
    for sheet in &cells.sheets {
        let [columns, rows] = sheet.inner();
        for (x, y) in (0..columns).flat_map(|x| (0..rows).map(move |y| (x, y))) {
            let cell = sheet.start + (x + MARGIN) * sheet.shape[1] + y + MARGIN;
            let Some(value) = map(cell) else { continue };
            let part = &mut parts[x * PARTS / columns * PARTS + y * PARTS / rows];
            part.residual += residuals[cell];
            for next in [cell + 1, cell + sheet.shape[1]].into_iter().filter_map(&map) {
                part.squares += (next - value).powi(2);
                part.steps += 1.0;
            }
        }
    }
    let total = |of: fn(&Part) -> f64| parts.iter().map(of).sum::<f64>().max(f64::MIN_POSITIVE);
    let mean = total(|part| part.squares) / total(|part| part.steps);
    let excess = |part: &Part| part.residual * (part.squares / part.steps / mean + FLOOR).ln();
    parts.iter().filter(|part| part.steps > 0.0).map(excess).sum::<f64>()
        / intensity.iter().sum::<f64>()
}

/// A quadratic in the two coordinates on the ground.
pub fn broad_surface(grid: &Grid) -> Term {
    let [x, y] = [0, 1].map(|axis| -> Vec<f64> {
        let along: Vec<f64> = (0..grid.len()).map(|site| grid.on_ground(site).1[axis]).collect();
        let (low, high) = range(along.iter().copied());
        along.iter().map(|at| (2.0 * at - low - high) / (high - low).max(1.0)).collect()
    });
    let power = |[a, b]: [i32; 2]| x.iter().zip(&y).map(move |(x, y)| x.powi(a) * y.powi(b));
    let columns: Vec<f64> =
        [[1, 0], [0, 1], [2, 0], [1, 1], [0, 2]].into_iter().flat_map(power).collect();
    Term::given(grid.len(), &columns)
}
