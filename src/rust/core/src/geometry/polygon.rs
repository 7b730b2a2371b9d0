//! Which pixel centres lie in a polygon.

/// The positions, in the image, of the pixels whose centres are inside the
/// rings or on them, by the even-odd rule. Vertices are in pixel units. One
/// sweep costs the pixels plus the edges, where a test per pixel costs their
/// product.
pub fn pixels_inside(shape: [usize; 2], rings: &[Vec<[f64; 2]>]) -> Vec<usize> {
    // Scanning just left and just right of each column catches centres on a
    // vertical edge, whichever side the polygon lies on.
    const SLACK: f64 = 1e-7;
    let mut crossings = vec![[Vec::new(), Vec::new()]; shape[0]];
    for ring in rings {
        for (a, b) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            let (left, right) = (a[0].min(b[0]), a[0].max(b[0]));
            let columns = crossings.iter_mut().enumerate().take(right as usize + 1);
            for (column, scans) in columns.skip(left as usize) {
                for (scan, nudge) in scans.iter_mut().zip([-SLACK, SLACK]) {
                    let x = column as f64 + 0.5 + nudge;
                    if left <= x && x < right {
                        scan.push(a[1] + (x - a[0]) / (b[0] - a[0]) * (b[1] - a[1]));
                    }
                }
            }
        }
    }
    let mut pixels = Vec::new();
    let mut inside = vec![false; shape[1]];
    for (column, scans) in crossings.iter_mut().enumerate() {
        inside.fill(false);
        for scan in scans {
            scan.sort_by(f64::total_cmp);
            for span in scan.chunks_exact(2) {
                let end = ((span[1] + 0.5 + SLACK) as usize).min(shape[1]);
                let start = ((span[0] - 0.5 - SLACK).ceil() as usize).min(end);
                inside[start..end].fill(true);
            }
        }
        pixels.extend((0..shape[1]).filter(|&row| inside[row]).map(|row| column * shape[1] + row));
    }
    pixels
}
