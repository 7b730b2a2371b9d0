//! Do residuals agree at distances beyond the reach?
//!
//! Cells are half a reach wide. The squared, smoothed residual is a sum over pairs of cells;
//! the same sum over near pairs alone estimates its mean, however events cluster within the
//! reach. The statistic is their ratio, less one: the far pairs in units of the near. Its law
//! hardly depends on the clustering, so random signs on squares of cells reproduce it, as in
//! the bootstrap of a studentised mean of dependent data (Götze and Künsch, 1996).

use crate::driver::statistic::{Evaluator, Statistic};
use crate::geometry::cells::{Cells, Sheet, MARGIN};
use crate::loglinear::dependence::pair_excess::PRIOR;
use crate::loglinear::null::signs::{RandomSigns, Signs, BUNDLE};
use crate::loglinear::residuals::cells::CellResiduals;
use crate::runtime::simd::{add_scaled, array_of, vectorised};
use crate::runtime::{interrupt::checked, tuned::Tuned};
use std::ops::Range;

type Lanes = [f64; BUNDLE];

/// Cells to a reach.
pub const CELLS_PER_REACH: f64 = 2.0;
/// A cell's near neighbours, and itself: five by five, less the corners.
pub const NEAR_CELLS: f64 = 21.0;

/// Standard deviations at which the kernel is cut off.
const CUTOFF: f64 = 3.0;

/// Near pairs are weighted by this power of the kernel. At one, the statistic has mean zero if
/// nothing lies beyond the reach. Less makes up for the tail of a cluster that does.
const DECAY: Tuned = Tuned("decay", 0.6);
/// Near pairs can sum to little by chance, so they count as at least this share of the squares.
const FLOOR: Tuned = Tuned("floor", 0.4);

/// What is made of the residuals.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Summary {
    /// The integral of the squared smooth.
    Smooth,
    /// The largest absolute value of the standardised smooth.
    Peak,
    /// The squared total of each sheet.
    Total,
}

pub struct FarPairs {
    data: CellResiduals,
    summary: Summary,
    /// Standardises each cell's residual.
    scale: Vec<f64>,
    kernel: Kernel,
    /// At each node, one over the standard deviation that the smooth would have, if near pairs
    /// summed to one.
    precision: Vec<f64>,
    /// The cells that have any fit or residual.
    active: Vec<usize>,
}

#[derive(Default)]
struct Scratch {
    cells: Vec<Lanes>,
    half: Vec<Lanes>,
    nodes: Vec<Lanes>,
    totals: Vec<Lanes>,
}

impl FarPairs {
    /// The `bandwidth` is in reaches, and `weights` are those of the cells in the integral.
    pub fn new(
        data: CellResiduals,
        summary: Summary,
        bandwidth: f64,
        weights: Option<&[f64]>,
    ) -> Self {
        let mut kernel = Kernel::new(bandwidth * CELLS_PER_REACH);
        if summary == Summary::Total {
            kernel.pair = [1.0; 2];
        }
        let active = (0..data.residuals.len()).filter(|&c| data.variances[c] > 0.0).collect();
        let mut scale =
            if summary == Summary::Total { vec![1.0; data.variances.len()] } else { scales(&data) };
        scale.iter_mut().zip(weights.unwrap_or_default()).for_each(|(s, w)| *s *= w.sqrt());
        let mut statistic = Self { data, summary, scale, kernel, precision: Vec::new(), active };
        if summary == Summary::Peak {
            statistic.precision = statistic.precisions();
        }
        statistic
    }

    pub fn places(&self) -> usize {
        self.data.count
    }

    pub fn null(&self) -> RandomSigns {
        RandomSigns::new(&self.data.sheets, &self.data.places, self.data.count)
    }

    fn spreads(&self) -> impl Iterator<Item = f64> + '_ {
        self.data.variances.iter().zip(&self.scale).map(|(v, s)| v * s * s)
    }

    fn precisions(&self) -> Vec<f64> {
        let total: f64 = self.spreads().sum();
        let mut work = Scratch {
            cells: self.spreads().map(|v| [v / total; BUNDLE]).collect(),
            ..Scratch::default()
        };
        self.kernel.squared().smooth(&self.data.sheets, &mut work);
        // Where little of the window is near, one event would otherwise stand out.
        let least = 0.5 * work.nodes.iter().map(|v| v[0] * v[0]).sum::<f64>()
            / work.nodes.iter().map(|v| v[0]).sum::<f64>();
        work.nodes.iter().map(|variance| variance[0].max(least).powf(-0.5)).collect()
    }

    /// About how many independent patches the data amount to: few if the window is small
    /// beside the reach, or if a few cells hold most of the residual.
    pub fn patches(&self) -> f64 {
        let effective = |values: &mut dyn Iterator<Item = f64>| {
            let mut totals = vec![0.0; self.data.count];
            values.zip(&self.data.places).for_each(|(v, &place)| totals[place as usize] += v);
            totals.iter().sum::<f64>().powi(2)
                / totals.iter().map(|v| v * v).sum::<f64>().max(f64::MIN_POSITIVE)
        };
        let mut squares = self.data.residuals.iter().zip(&self.scale).map(|(r, s)| (r * s).powi(2));
        let mut area = self.data.variances.iter().map(|&v| f64::from(v > 0.0));
        (effective(&mut area) / NEAR_CELLS).min(effective(&mut squares))
    }

    /// The residuals' variance with their near neighbours, over that of independent events.
    pub fn inflation(&self) -> f64 {
        let mut work = Scratch::default();
        self.refit(&vec![0; self.data.count], &mut work);
        self.kernel.near_pairs(&self.data.sheets, &work.cells)[0] / self.spreads().sum::<f64>()
    }

    /// The standardised smooth of the data at each site, between its four nodes.
    pub fn map(&self, cells: &Cells, position: impl Fn(usize) -> (usize, [f64; 2])) -> Vec<f64> {
        let mut work = Scratch::default();
        self.refit(&vec![0; self.data.count], &mut work);
        let unit = self.kernel.near_pairs(&self.data.sheets, &work.cells)[0]
            .max(f64::MIN_POSITIVE)
            .powf(-0.5);
        self.kernel.smooth(&self.data.sheets, &mut work);
        let sizes =
            cells.sheets.iter().map(|sheet| self.kernel.nodes(sheet).iter().product::<usize>());
        let starts: Vec<usize> =
            sizes.scan(0, |end, size| Some(std::mem::replace(end, *end + size))).collect();
        let at_site = |site| {
            let (number, ground) = position(site);
            let sheet = &cells.sheets[number];
            let [x, y] = [0, 1].map(|a| {
                (ground[a] / cells.side[a] - sheet.corner[a] as f64 - 0.5)
                    / self.kernel.stride as f64
                    + Kernel::LEAD as f64
            });
            let score = |dx: usize, dy: usize| {
                let node = starts[number]
                    + (x as usize + dx) * self.kernel.nodes(sheet)[1]
                    + y as usize
                    + dy;
                work.nodes[node][0] * self.precision[node] * unit
            };
            let up = |dx| score(dx, 0) + y.fract() * (score(dx, 1) - score(dx, 0));
            up(0) + x.fract() * (up(1) - up(0))
        };
        checked(0..cells.of_site.len(), 1 << 16).map(at_site).collect()
    }

    /// Gives the residuals their signs, removes what the model would then fit, and standardises.
    #[inline(always)]
    fn refit(&self, signs: &[u8], Scratch { cells, totals, .. }: &mut Scratch) {
        let data = &self.data;
        let sign = |cell: usize| &SIGNS[usize::from(signs[data.places[cell] as usize])];
        let width = data.influence.nrows();
        let (influence, response) = (data.influence.as_slice(), data.response.as_slice());
        totals.clear();
        totals.resize(width + data.strata, [0.0; BUNDLE]);
        let (coefficients, strata) = totals.split_at_mut(width);
        for &cell in &self.active {
            let sign = *sign(cell);
            coefficients
                .iter_mut()
                .zip(&influence[cell * width..])
                .for_each(|(sum, &g)| add_scaled(sum, g, &sign));
        }
        for part in &data.parts {
            add_scaled(&mut strata[part.stratum as usize], part.residual, sign(part.cell as usize));
        }
        cells.resize(data.residuals.len(), [0.0; BUNDLE]);
        for &cell in &self.active {
            let mut value = [0.0; BUNDLE];
            add_scaled(&mut value, data.residuals[cell], sign(cell));
            coefficients
                .iter()
                .zip(&response[cell * width..])
                .for_each(|(beta, &m)| add_scaled(&mut value, -m, beta));
            cells[cell] = [0.0; BUNDLE];
            add_scaled(&mut cells[cell], self.scale[cell], &value);
        }
        for part in &data.parts {
            let cell = part.cell as usize;
            add_scaled(
                &mut cells[cell],
                -part.share * self.scale[cell],
                &strata[part.stratum as usize],
            );
        }
    }

    #[inline(always)]
    fn summarise(&self, work: &mut Scratch) -> Lanes {
        let (sheets, mut top) = (&self.data.sheets, [0.0; BUNDLE]);
        let near = self.kernel.near_pairs(sheets, &work.cells);
        if self.summary == Summary::Total {
            for sheet in sheets {
                let total = sum(&work.cells, sheet.cells());
                add_product(&mut top, &total, &total);
            }
        } else {
            self.kernel.smooth(sheets, work);
        }
        if self.summary == Summary::Peak {
            for (node, precision) in work.nodes.iter().zip(&self.precision) {
                top = array_of(|i| top[i].max((node[i] * precision).abs()));
            }
            return array_of(|i| if near[i] > 0.0 { top[i] / near[i].sqrt() } else { 0.0 });
        }
        work.nodes.iter().for_each(|node| add_product(&mut top, node, node));
        array_of(|i| if near[i] > 0.0 { top[i] / near[i] - 1.0 } else { -1.0 })
    }
}

impl Statistic<Signs> for FarPairs {
    fn width(&self) -> usize {
        BUNDLE
    }

    fn evaluator(&self) -> Evaluator<'_, Signs> {
        let mut work = Scratch::default();
        Box::new(move |signs, out| {
            out.copy_from_slice(&vectorised(
                #[inline(always)]
                || {
                    self.refit(signs, &mut work);
                    self.summarise(&mut work)
                },
            ));
        })
    }
}

/// The signs that each byte stands for.
static SIGNS: [Lanes; 256] = {
    let (mut table, mut k) = ([[1.0; BUNDLE]; 256], 0);
    while k < 256 * BUNDLE {
        if (k / BUNDLE) >> (k % BUNDLE) & 1 == 1 {
            table[k / BUNDLE][k % BUNDLE] = -1.0;
        }
        k += 1;
    }
    table
};

/// One over the root of the variance around each cell. Part of the sheet's mean is added, so that
/// a few events where none were expected do not outweigh everything else.
fn scales(data: &CellResiduals) -> Vec<f64> {
    let (mut scale, prior) = (vec![0.0; data.variances.len()], PRIOR.get());
    let sizes = data.sheets.iter().map(|sheet| {
        data.variances[sheet.cells()].iter().sum::<f64>()
            / (sheet.inner()[0] * sheet.inner()[1]) as f64
    });

    for (sheet, mean) in data.sheets.iter().zip(sizes) {
        for cell in sheet.cells().filter(|&cell| data.variances[cell] > 0.0) {
            let column = |k: usize| {
                &data.variances[cell + k * sheet.shape[1] - MARGIN * sheet.shape[1] - MARGIN..][..5]
            };
            let around = (0..5).flat_map(column).sum::<f64>() / 25.0;
            scale[cell] = (around + prior * mean).powf(-0.5);
        }
    }
    scale
}

#[inline(always)]
fn add_product(sum: &mut Lanes, a: &Lanes, b: &Lanes) {
    *sum = array_of(|i| sum[i] + a[i] * b[i]);
}

#[inline(always)]
fn sum(cells: &[Lanes], range: Range<usize>) -> Lanes {
    cells[range].iter().fold([0.0; BUNDLE], |sum, v| array_of(|i| sum[i] + v[i]))
}

/// A Gaussian kernel on the cells, whose sums are taken at every few cells, called nodes.
struct Kernel {
    /// Scaled so that their squares over the nodes sum to one.
    taps: Vec<f64>,
    stride: usize,
    /// The weights of near pairs, one and two cells apart along an axis.
    pair: [f64; 2],
    floor: f64,
}

impl Kernel {
    fn new(sd: f64) -> Self {
        let (radius, stride) = ((CUTOFF * sd + 1e-6) as i32, ((sd + 1e-6) as usize).max(1));
        let taps: Vec<f64> =
            (-radius..=radius).map(|k| (-0.5 * (f64::from(k) / sd).powi(2)).exp()).collect();
        let norm = (taps.iter().map(|t| t * t).sum::<f64>() / stride as f64).sqrt();
        let pair = [1.0, 4.0].map(|square| (-0.25 * DECAY.get() * square / (sd * sd)).exp());
        Self { taps: taps.iter().map(|tap| tap / norm).collect(), stride, pair, floor: FLOOR.get() }
    }

    fn squared(&self) -> Self {
        Self { taps: self.taps.iter().map(|t| t * t).collect(), ..*self }
    }

    /// Nodes before a sheet's first cell, which the smooth of its edge spills onto.
    const LEAD: usize = 1;

    fn nodes(&self, sheet: &Sheet) -> [usize; 2] {
        sheet.shape.map(|n| n.div_ceil(self.stride) + 2 * Self::LEAD)
    }

    /// The kernel's sum over ordered near pairs of cells, each cell with itself too.
    #[inline(always)]
    fn near_pairs(&self, sheets: &[Sheet], cells: &[Lanes]) -> Lanes {
        let (mut squares, mut later, [one, two]) = ([0.0; BUNDLE], [0.0; BUNDLE], self.pair);
        for sheet in sheets {
            let rows = sheet.shape[1];
            let run = &cells[sheet.start + MARGIN * rows..sheet.cells().end];
            for window in run.windows(2 * rows + MARGIN) {
                let (own, next, last) =
                    (&window[..3], &window[rows - 2..rows + 3], &window[2 * rows - 1..]);
                let around: Lanes = array_of(|i| {
                    one * (own[1][i] + next[2][i])
                        + one * one * (next[1][i] + next[3][i])
                        + two * (own[2][i] + last[1][i])
                        + one * two * ((next[0][i] + next[4][i]) + (last[0][i] + last[2][i]))
                });
                add_product(&mut later, &own[0], &around);
                add_product(&mut squares, &own[0], &own[0]);
            }
        }
        array_of(|i| (squares[i] + 2.0 * later[i]).max(self.floor * squares[i]))
    }

    /// Filters each sheet of `cells` along both axes, into `nodes`.
    #[inline(always)]
    fn smooth(&self, sheets: &[Sheet], Scratch { cells, half, nodes, .. }: &mut Scratch) {
        nodes.clear();
        for sheet in sheets {
            let ([columns, rows], [across, up]) = (sheet.shape, self.nodes(sheet));
            half.clear();
            for column in cells[sheet.cells()].chunks_exact(rows) {
                for node in 0..up {
                    half.push(self.filter(column, 1, rows, node));
                }
            }
            for node in 0..across {
                for row in 0..up {
                    nodes.push(self.filter(&half[row..], up, columns, node));
                }
            }
        }
    }

    /// The filter at one node, over `count` values that lie `step` apart.
    #[inline(always)]
    fn filter(&self, values: &[Lanes], step: usize, count: usize, node: usize) -> Lanes {
        // The value at `k` meets the tap at `k + before - centre`.
        let (before, centre) = (self.taps.len() / 2 + Self::LEAD * self.stride, node * self.stride);
        let end = (centre + self.taps.len()).saturating_sub(before).min(count - MARGIN);
        let mut sum = [0.0; BUNDLE];
        for k in centre.saturating_sub(before).max(MARGIN)..end {
            add_scaled(&mut sum, self.taps[k + before - centre], &values[k * step]);
        }
        sum
    }
}
