//! What to estimate, the sums that it takes, and the result.

use crate::recourse::{Gradient, Recourse};
use crate::sample::Draw;
use crate::{Distribution, PACK, Pack, Sample, slots, vectorised};

/// A side seen in fewer than about four scenarios says too little of its slope.
const FEWEST_SEEN: f64 = 3.5;

/// The rates at which a destination's cost grows with a unit short and with a unit over.
pub type Slopes = (f64, f64);

/// What an estimate should hold besides the cost.
#[derive(Debug, Clone, Copy, Default)]
pub struct Request<'a> {
    pub(crate) gradient: Option<Gradient>,
    covariance: bool,
    destination_costs: bool,
    pub(crate) controls: Option<&'a [Slopes]>,
}

impl<'a> Request<'a> {
    /// Also the gradient in the levels, with the jump term if the recourse jumps.
    pub fn gradient(self, gradient: Gradient) -> Self {
        Self { gradient: Some(gradient), ..self }
    }

    /// Also the covariance of the scenarios' gradients.
    pub fn covariance(self) -> Self {
        Self { covariance: true, gradient: self.gradient.or(Some(Gradient::Adjoint)), ..self }
    }

    /// Also the cost of the actions taken at each destination.
    pub fn destination_costs(self) -> Self {
        Self { destination_costs: true, ..self }
    }

    /// Uses the separable cost with these slopes, whose mean is known, as a control variate. The
    /// estimates stay unbiased if the slopes come from another sample.
    pub fn controls(self, controls: &'a [Slopes]) -> Self {
        Self { controls: Some(controls), ..self }
    }
}

/// Weighted sums over scenarios, kept apart by vector slot so that they vectorise.
///
/// With `gap = level − demand`, a control takes `short · (−gap)⁺ + over · gap⁺` off each scenario's
/// cost, and its slope off the gradient. [`finish`](Self::finish) adds back their known means.
pub(crate) struct Sums {
    /// Shortage, surplus, and the square of their sum.
    costs: [Pack; 3],
    destination_costs: Vec<Pack>,
    /// For each destination: the gradient; the weight and slope when short; the same when over.
    slopes: Vec<[Pack; 5]>,
    /// The lower triangle, by rows.
    products: Vec<f64>,
}

impl Sums {
    pub fn new(n: usize, request: &Request) -> Self {
        let slopes = vec![[[0.0; PACK]; 5]; if request.gradient.is_some() { n } else { 0 }];
        Self {
            costs: [[0.0; PACK]; 3],
            destination_costs: vec![[0.0; PACK]; if request.destination_costs { n } else { 0 }],
            slopes,
            products: vec![0.0; if request.covariance { n * (n + 1) / 2 } else { 0 }],
        }
    }

    /// Adds a pack. It turns the recourse's slopes into the gradients that are summed.
    pub fn add(&mut self, recourse: &mut Recourse, draw: &Draw, request: &Request) {
        let weights = &draw.weights;
        vectorised(
            #[inline(always)]
            || {
                let [mut shortage, mut surplus] = recourse.costs;
                for (&(short, over), gap) in
                    request.controls.unwrap_or(&[]).iter().zip(&recourse.gaps)
                {
                    for k in 0..PACK {
                        shortage[k] += if gap[k] < 0.0 { short * gap[k] } else { 0.0 };
                        surplus[k] -= if gap[k] > 0.0 { over * gap[k] } else { 0.0 };
                    }
                }
                for k in 0..PACK {
                    self.costs[0][k] += weights[k] * shortage[k];
                    self.costs[1][k] += weights[k] * surplus[k];
                    self.costs[2][k] +=
                        weights[k] * (shortage[k] + surplus[k]) * (shortage[k] + surplus[k]);
                }
                for (j, sums) in self.destination_costs.iter_mut().enumerate() {
                    let (short, over) = request.controls.map_or((0.0, 0.0), |controls| controls[j]);
                    let (gap, cost) = (recourse.gaps[j], recourse.cost_at(j, draw));
                    for k in 0..PACK {
                        sums[k] += weights[k]
                            * (cost[k] - gap[k] * if gap[k] < 0.0 { -short } else { over });
                    }
                }
                for (j, sums) in self.slopes.iter_mut().enumerate() {
                    let (short, over) = request.controls.map_or((0.0, 0.0), |controls| controls[j]);
                    let (gap, slope, jump) =
                        (recourse.gaps[j], recourse.slopes[j], recourse.jumps[j]);
                    let gradient: Pack = slots(
                        #[inline(always)]
                        |k| slope[k] + jump[k] - if gap[k] < 0.0 { -short } else { over },
                    );
                    for k in 0..PACK {
                        let (if_short, if_over) = (
                            if gap[k] < 0.0 { weights[k] } else { 0.0 },
                            if gap[k] > 0.0 { weights[k] } else { 0.0 },
                        );
                        sums[0][k] += weights[k] * gradient[k];
                        sums[1][k] += if_short;
                        sums[2][k] += if_short * slope[k];
                        sums[3][k] += if_over;
                        sums[4][k] += if_over * slope[k];
                    }
                    recourse.slopes[j] = gradient;
                }
                let mut products = self.products.iter_mut();
                for i in (0..self.slopes.len()).filter(|_| request.covariance) {
                    let weighted: Pack = slots(
                        #[inline(always)]
                        |k| weights[k] * recourse.slopes[i][k],
                    );
                    for (other, product) in recourse.slopes[..=i].iter().zip(&mut products) {
                        let half: [f64; 8] = slots(
                            #[inline(always)]
                            |k| weighted[k] * other[k] + weighted[k + 8] * other[k + 8],
                        );
                        let quarter: [f64; 4] = slots(
                            #[inline(always)]
                            |k| half[k] + half[k + 4],
                        );
                        *product += (quarter[0] + quarter[2]) + (quarter[1] + quarter[3]);
                    }
                }
            },
        );
    }

    pub fn merge(mut self, other: Self) -> Self {
        let add = |sums: &mut [f64], more: &[f64]| {
            sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more)
        };
        add(self.costs.as_flattened_mut(), other.costs.as_flattened());
        add(
            self.slopes.as_flattened_mut().as_flattened_mut(),
            other.slopes.as_flattened().as_flattened(),
        );
        add(self.destination_costs.as_flattened_mut(), other.destination_costs.as_flattened());
        add(&mut self.products, &other.products);
        self
    }

    pub fn finish(mut self, levels: &[f64], sample: &Sample, request: &Request) -> Estimate {
        let total = |pack: Pack| pack.iter().sum::<f64>();
        let [mut shortage, mut surplus, square] = self.costs.map(total);
        let size = sample.size() as f64;
        let unbiased =
            if sample.seed().is_some() && size > 1.0 { size / (size - 1.0) } else { 1.0 };
        let sd = (unbiased * (square - (shortage + surplus).powi(2))).max(0.0).sqrt();
        let sums: Vec<[f64; 5]> = self.slopes.iter().map(|sums| sums.map(total)).collect();
        let mut gradient: Vec<f64> = sums.iter().map(|sums| sums[0]).collect();
        let mut destination_costs: Vec<f64> =
            self.destination_costs.into_iter().map(total).collect();
        let pairs = (0..gradient.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
        self.products.iter_mut().zip(pairs).for_each(|(product, (i, j))| {
            *product = unbiased * (*product - gradient[i] * gradient[j])
        });
        for (j, &(short, over)) in request.controls.unwrap_or(&[]).iter().enumerate() {
            let (marginal, level) = (&sample.problem.marginals[j], levels[j]);
            let means = (short * marginal.loss(level), over * marginal.excess(level));
            (shortage, surplus) = (shortage + means.0, surplus + means.1);
            if let Some(cost) = destination_costs.get_mut(j) {
                *cost += means.0 + means.1;
            }
            if let Some(gradient) = gradient.get_mut(j) {
                *gradient +=
                    over - (short + over) * (1.0 - marginal.cdf(level + 1e-12 * level.abs()));
            }
        }
        let side = |weight: f64, slope: f64, default: f64| {
            if weight * size >= FEWEST_SEEN { slope / weight } else { default }
        };
        let slopes = |(j, sums): (usize, &[f64; 5])| {
            let (short, over) = sample.problem.unit_costs(j);
            (side(sums[1], -sums[2], short), side(sums[3], sums[4], over))
        };
        let standard_error = if sample.seed().is_some() { sd / size.sqrt() } else { 0.0 };
        Estimate {
            shortage,
            surplus,
            sd,
            standard_error,
            destination_costs,
            gradient,
            slopes: sums.iter().enumerate().map(slopes).collect(),
            covariance: self.products,
        }
    }
}

/// The recourse cost at given levels, averaged over a sample.
#[derive(Debug, Clone, PartialEq)]
pub struct Estimate {
    shortage: f64,
    surplus: f64,
    sd: f64,
    standard_error: f64,
    destination_costs: Vec<f64>,
    gradient: Vec<f64>,
    slopes: Vec<Slopes>,
    covariance: Vec<f64>,
}

impl Estimate {
    /// The mean cost of shortages and surpluses together.
    pub fn cost(&self) -> f64 {
        self.shortage + self.surplus
    }

    /// The mean cost of shortages.
    pub fn shortage_cost(&self) -> f64 {
        self.shortage
    }

    /// The mean cost of surpluses.
    pub fn surplus_cost(&self) -> f64 {
        self.surplus
    }

    /// The mean cost of the actions taken at each destination. Empty unless requested.
    pub fn destination_costs(&self) -> &[f64] {
        &self.destination_costs
    }

    /// The standard deviation of one scenario's cost, after any control variate.
    pub fn sd(&self) -> f64 {
        self.sd
    }

    /// The 95% interval of the cost, for independent scenarios. It is a point for listed ones.
    pub fn interval(&self) -> [f64; 2] {
        [-1.0, 1.0].map(|side| {
            self.cost() + side * crate::distributions::normal::quantile(0.975) * self.standard_error
        })
    }

    /// The slope of the mean cost in each level. Empty unless requested.
    pub fn gradient(&self) -> &[f64] {
        &self.gradient
    }

    /// Each destination's mean slopes given that it is short and given that it is over, which make
    /// good [`controls`](Request::controls). Empty unless the gradient was requested.
    pub fn slopes(&self) -> &[Slopes] {
        &self.slopes
    }

    /// The covariance of two entries of one scenario's gradient, if it was requested.
    pub fn covariance(&self, i: usize, j: usize) -> Option<f64> {
        self.covariance.get(i.max(j) * (i.max(j) + 1) / 2 + i.min(j)).copied()
    }
}
