//! Step 2 of the paper: the ε-feasible direction.

use super::flows::Flows;
use super::inputs::Inputs;

/// The nearest `d` to one source's `gradient` with `Σ d = 0`, and `d ≤ 0` wherever `at_bound` is set.
/// The plan moves against `d`.
pub fn feasible_direction(gradient: &[f64], at_bound: &[bool]) -> Vec<f64> {
    let shift = shift(gradient, at_bound);
    gradient
        .iter()
        .zip(at_bound)
        .map(|(g, &at_bound)| {
            shift.map_or(0.0, |shift| if at_bound { (g - shift).min(0.0) } else { g - shift })
        })
        .collect()
}

/// The multiplier of `Σ d = 0`: the mean gradient over the free lanes and the bound ones below it.
fn shift(gradient: &[f64], at_bound: &[bool]) -> Option<f64> {
    let part = |bound: bool| {
        gradient
            .iter()
            .zip(at_bound)
            .filter(move |(_, at_bound)| **at_bound == bound)
            .map(|(g, _)| *g)
    };
    let (mut sum, mut count) = (part(false).sum::<f64>(), part(false).count() as f64);
    let mut candidates: Vec<f64> = part(true).filter(|g| g * count < sum).collect();
    candidates.sort_by(f64::total_cmp);
    for g in candidates {
        if g * count < sum {
            (sum, count) = (sum + g, count + 1.0);
        }
    }
    (count > 0.0).then(|| sum / count)
}

pub(super) struct Direction {
    pub rates: Vec<f64>,
    /// The slots that move or could: the face that the gradient was projected onto.
    pub is_on_face: Vec<bool>,
    /// The value of a unit at each source.
    pub prices: Vec<Option<f64>>,
    /// The size of the gradient on the face, against which the rest is measured.
    pub scale: f64,
}

impl Direction {
    /// ε comes from the projected gradient, since the raw one does not vanish at the optimum.
    pub fn new(flows: &Flows, gradient: &[f64], inputs: &Inputs) -> Self {
        let projected = Self::project(flows, gradient, 0.0);
        let reach = flows
            .quantities
            .iter()
            .zip(&projected.rates)
            .map(|(&quantity, rate)| quantity.min(inputs.step * rate))
            .fold(0.0, f64::max);
        Self::project(flows, gradient, inputs.epsilon * reach)
    }

    fn project(flows: &Flows, gradient: &[f64], epsilon: f64) -> Self {
        let mut direction =
            Self { rates: Vec::new(), is_on_face: Vec::new(), prices: Vec::new(), scale: 0.0 };
        for group in flows.groups.iter() {
            let (quantities, gradient) =
                (&flows.quantities[group.clone()], &gradient[group.clone()]);
            // A small source's largest shipment stays free, or the source could never move.
            let epsilon = epsilon
                .min(0.5 * quantities.iter().fold(0.0, |most, &quantity| quantity.max(most)));
            let at_bound: Vec<bool> =
                quantities.iter().map(|&quantity| quantity <= epsilon).collect();
            let rates = feasible_direction(gradient, &at_bound);
            direction.is_on_face.extend(
                rates.iter().zip(&at_bound).map(|(&rate, at_bound)| !at_bound || rate < 0.0),
            );
            // A source with no stock would put its first unit where that costs least.
            let cost = shift(gradient, &at_bound).or(gradient.iter().copied().reduce(f64::min));
            direction.prices.push(cost.map(|cost| 0.0 - cost));
            direction.rates.extend(rates);
        }
        for ((g, slot), _) in gradient
            .iter()
            .zip(flows.slots.iter())
            .zip(&direction.is_on_face)
            .filter(|(_, is_on_face)| **is_on_face)
        {
            direction.scale = direction
                .scale
                .max(g.abs())
                .max(slot.destination.map_or(0.0, |j| flows.problem.unit_costs(j).0));
        }
        direction
    }
}
