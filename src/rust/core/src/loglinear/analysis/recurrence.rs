//! Does anything that the fit misses recur from pattern to pattern?
//!
//! A cluster belongs to one pattern, so residuals of different patterns agree only where the fit is
//! wrong. The statistic sums their inner products, and a replicate reverses whole patterns' signs.

use crate::driver::calibrate::MonteCarlo;
use crate::driver::statistic::{one_by_one, Batch, Evaluator, Statistic};
use crate::geometry::grid::Grid;
use crate::loglinear::dependence::pair_excess::PRIOR;
use crate::loglinear::dependence::periods::Timeline;
use crate::loglinear::dependence::products::{pair_moments, Products};
use crate::loglinear::null::signs::PatternSigns;
use crate::loglinear::residuals::{patterns, Residuals};
use crate::numerics::lens::Lens;
use crate::runtime::simd::{add_scaled, array_of, dot, vectorised, LANES};
use crate::runtime::{stream::Seed, threads::Threads};
use crate::Result;
use nalgebra::{DMatrix, DVector};
use std::sync::Arc;

/// The scales that are searched, as shares of the window's side.
const SCALES: [f64; 4] = [0.02, 0.04, 0.08, 0.16];

/// Those scales in the grid's units, each at least a pixel.
pub fn scales(grid: &Grid) -> Vec<f64> {
    let pixel = grid.step()[0].max(grid.step()[1]);
    let mut scales = SCALES.map(|scale| (scale * grid.side()).max(pixel)).to_vec();
    scales.dedup();
    scales
}

pub struct Recurrence<'a> {
    pub scales: Vec<f64>,
    lenses: Vec<Lens<'a>>,
    /// At each scale the weighted, standardised residuals, with a column for each pattern.
    views: Vec<Arc<DMatrix<f64>>>,
    /// The variance that each node would have, but for a factor.
    spreads: Vec<Vec<f64>>,
    timeline: Timeline,
    /// How much of anything lasting each column holds.
    sizes: Vec<f64>,
}

/// For each scale, inner products between different patterns, over their sum's standard deviation.
pub struct Agreement {
    products: Vec<Products>,
    /// A row for each statistic, with the weight in it of each scale's sum.
    contrasts: DMatrix<f64>,
    /// How much more alike the patterns are when near in time, in standard errors.
    pub likeness: f64,
}

/// For each scale, standardised residuals with a column for each node.
pub struct Peak(Vec<DMatrix<f64>>);

impl<'a> Recurrence<'a> {
    /// `weight` is that of each site in the inner products.
    pub fn new(residuals: &'a Residuals, weight: Option<&[f64]>, threads: Threads) -> Result<Self> {
        let (domain, fit) = (&residuals.domain, residuals.fitted());
        let (scales, blocks) = (scales(&domain.grid), 0..domain.grid.blocks().len());
        let lens = |&scale: &f64| Lens::new(&domain.grid, blocks.clone(), scale);
        let lenses: Vec<Lens> = scales.iter().map(lens).collect::<Result<_>>()?;
        let mut views = patterns::views(domain, fit, &lenses, threads)?;
        let mut weights = domain.pattern_weights();
        let mut sizes = domain.events.patterns().into_iter();
        weights.retain(|_| sizes.next().is_some_and(|sites| !sites.is_empty()));
        let standardise = |(view, lens): (&mut DMatrix<f64>, &Lens)| {
            let squared = lens.squared();
            let pooled = |value: &dyn Fn(usize) -> f64| {
                blocks
                    .clone()
                    .map(|b| DVector::from_vec(squared.view(b, value)))
                    .sum::<DVector<f64>>()
            };
            let variances = pooled(&|site| fit.intensity[site]);
            let prior = PRIOR.get() * variances.sum() * (lens.scale / domain.grid.side()).powi(2);
            let mut factors = variances.map(|variance| 1.0 / (variance + prior));
            if let Some(weight) = weight {
                let mean = pooled(&|site| weight[site])
                    .zip_map(&pooled(&|_| 1.0), |w, n| w / n.max(1e-300));
                factors.component_mul_assign(&mean);
            }
            let roots = factors.map(f64::sqrt);
            for (mut column, &weight) in view.column_iter_mut().zip(&weights) {
                column.zip_apply(&roots, |r, root| *r *= weight * root);
            }
            variances.component_mul(&factors).data.into()
        };
        let spreads = views.iter_mut().zip(&lenses).map(standardise).collect();
        let counts = domain.events.patterns().into_iter().filter(|sites| !sites.is_empty());
        let sizes = counts.zip(&weights).map(|(sites, w)| sites.len() as f64 * w).collect();
        let timeline = Timeline::new(&domain.occupied_times());
        let views = views.into_iter().map(Arc::new).collect();
        Ok(Self { scales, lenses, views, spreads, timeline, sizes })
    }

    /// At each scale; then at the finer ones less the scale four times as wide, which takes out most
    /// of any wide clusters. If `filtered`, each pattern first loses what earlier ones predict of it,
    /// and there are no differences, since those are not covariances.
    pub fn agreement(&self, filtered: bool, threads: Threads) -> Agreement {
        let (timeline, count) = (&self.timeline, self.views.len());
        let mut products: Vec<_> =
            self.views.iter().map(|view| Products::new(view.clone(), threads)).collect();
        let (likeness, mut moments) = timeline.likeness(&products, &self.sizes, threads);
        if filtered {
            for own in &mut products {
                let filter = timeline.cautious_filter(own, &self.sizes, threads);
                *own = Products::new(filter.maps((*own.maps).clone()), threads);
            }
            moments = pair_moments(&products, 0, threads, |_, _, _| ());
        }
        let differences = if filtered { 0 } else { count.saturating_sub(2) };
        let mut contrasts = DMatrix::identity(count + differences, count);
        for k in 0..differences {
            (contrasts[(count + k, k)], contrasts[(count + k, k + 2)]) = (1.0, -1.0);
        }
        for mut row in contrasts.row_iter_mut() {
            let square = (&row * &moments).dot(&row);
            row *= if square > 0.0 { (2.0 * square).powf(-0.5) } else { 0.0 };
        }
        Agreement { products, contrasts, likeness: likeness.score() }
    }

    /// The pooled residual over its standard deviation at each site, at the scale where it is
    /// furthest from zero; and the statistic that searches all places and scales.
    pub fn map(&self, sites: usize) -> (Vec<f64>, Peak) {
        let standardised = |(view, spread): (&Arc<DMatrix<f64>>, &Vec<f64>)| {
            let mut rows = view.transpose();
            // Where all patterns happen to be empty, their own spread would be far too small.
            let typical = rows.norm_squared() / spread.iter().sum::<f64>();
            let least = 0.5 * spread.iter().fold(0.0, |most, v| v.max(most));
            for (mut node, spread) in rows.column_iter_mut().zip(spread) {
                node /= node.norm_squared().max(typical * spread.max(least)).sqrt().max(1e-300);
            }
            rows
        };
        let peak = Peak(self.views.iter().zip(&self.spreads).map(standardised).collect());
        let sums: Vec<_> = peak.0.iter().map(DMatrix::row_sum).collect();
        let best =
            (0..sums.len()).max_by(|&a, &b| sums[a].amax().total_cmp(&sums[b].amax())).unwrap_or(0);
        (
            (0..sites).map(|site| self.lenses[best].at_site(sums[best].as_slice(), site)).collect(),
            peak,
        )
    }

    pub fn driver(
        &self,
        statistic: impl Statistic<Vec<f64>> + 'static,
        seed: Seed,
    ) -> MonteCarlo<Vec<f64>> {
        let null = Arc::new(PatternSigns(self.views[0].ncols()));
        MonteCarlo { statistic: Arc::new(statistic), null, seed }
    }
}

impl Agreement {
    /// The data's statistic at each scale.
    pub fn observed(&self) -> Vec<f64> {
        let sums = self.sums(&vec![[1.0; LANES]; self.products[0].diagonal.len()]);
        sums.column(0).iter().copied().collect()
    }

    /// Each statistic, in a row, under each lane's signs.
    fn sums(&self, signs: &[[f64; LANES]]) -> DMatrix<f64> {
        let sums: Vec<_> = self.products.iter().map(|own| signed_sums(own, signs)).collect();
        &self.contrasts * DMatrix::from_row_slice(sums.len(), LANES, sums.as_flattened())
    }
}

/// The sum of the products of different patterns, under each lane's signs.
fn signed_sums(products: &Products, signs: &[[f64; LANES]]) -> [f64; LANES] {
    let Some(held) = &products.held else {
        let signs = DMatrix::from_row_slice(signs.len(), LANES, signs.as_flattened());
        let (sums, own) = (&*products.maps * signs, products.diagonal.sum());
        return array_of(|lane| sums.column(lane).norm_squared() - own);
    };
    vectorised(
        #[inline(always)]
        || {
            let mut sums = [0.0; LANES];
            for (k, column) in held.as_slice().chunks_exact(signs.len()).enumerate() {
                let mut own = [0.0; LANES];
                for (product, signs) in column[..k].iter().zip(signs) {
                    add_scaled(&mut own, *product, signs);
                }
                sums = array_of(|lane| sums[lane] + 2.0 * signs[k][lane] * own[lane]);
            }
            sums
        },
    )
}

/// Each pattern's signs in a batch of replicates, which share one pass over the products.
struct Signed<'a>(&'a Agreement, Vec<[f64; LANES]>);

impl Batch<Vec<f64>> for Signed<'_> {
    fn load(&mut self, lane: usize, signs: &Vec<f64>) {
        self.1.iter_mut().zip(signs).for_each(|(all, sign)| all[lane] = *sign);
    }

    fn finish(&mut self, out: &mut [f64]) {
        let sums = self.0.sums(&self.1);
        out.iter_mut().zip(sums.column_iter()).for_each(|(most, own)| *most = own.max());
    }
}

impl Statistic<Vec<f64>> for Agreement {
    fn evaluator(&self) -> Evaluator<'_, Vec<f64>> {
        one_by_one(self.batch())
    }

    fn lanes(&self) -> usize {
        LANES
    }

    fn batch<'a>(&'a self) -> Box<dyn Batch<Vec<f64>> + 'a>
    where
        Vec<f64>: 'a,
    {
        Box::new(Signed(self, vec![[0.0; LANES]; self.products[0].diagonal.len()]))
    }
}

impl Statistic<Vec<f64>> for Peak {
    fn evaluator(&self) -> Evaluator<'_, Vec<f64>> {
        Box::new(|signs, out| {
            let nodes = self.0.iter().flat_map(|rows| rows.as_slice().chunks_exact(signs.len()));
            out[0] = nodes.fold(0.0, |most, node| dot(node, signs).abs().max(most));
        })
    }
}
