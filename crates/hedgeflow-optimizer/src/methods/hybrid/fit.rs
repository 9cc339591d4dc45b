//! The separable model at a point: each destination's own curve, scaled and tilted.

use hedgeflow_model::{Demand, Distribution, Marginal, Problem};

use super::point::Point;
use crate::error::{Error, numerical};
use crate::lowering::Curve;

/// A demand with more than this probability makes a kink that is worth measuring from both sides.
pub(super) const LIKELY: f64 = 0.1;

/// The level, moved a hair to one `side` (−1, 0 or 1), where the slope at a kink is one-sided.
pub(super) fn nudged(curve: &Curve, delivered: f64, side: f64) -> f64 {
    let level = curve.on_hand + delivered;
    level + side * 1e-9 * (level + curve.width()).max(1e-200)
}

/// The probability that demand equals the level.
pub(super) fn probability_at(curve: &Curve, delivered: f64) -> f64 {
    let cdf = |side: f64| curve.marginal.cdf(nudged(curve, delivered, side));
    if curve.marginal.is_continuous() { 0.0 } else { cdf(1.0) - cdf(-1.0) }
}

/// What to count as on hand so that no level in a curve's range is below 0.
pub(super) fn base(curve: &Curve) -> f64 {
    (-curve.range.0).max(0.0)
}

/// Known demands, which give curves on their [`base`] one kink at each of `deliveries`.
pub(super) fn kinks(curves: &[Curve], deliveries: &[f64]) -> Result<Vec<Marginal>, Error> {
    let kink = |(curve, at): (&Curve, &f64)| {
        Marginal::new(&Demand::Fixed((base(curve) + at).max(0.0))).map_err(numerical)
    };
    curves.iter().zip(deliveries).map(kink).collect()
}

/// A length over which a destination's own slope changes; never 0.
pub(super) fn width(curves: &[Curve], j: usize) -> f64 {
    [curves[j].width()]
        .into_iter()
        .chain(curves.iter().map(Curve::width))
        .find(|&width| width > 0.0)
        .unwrap_or(1.0)
}

/// The unit of the trust region at each destination. A steady demand may have far to move, because
/// its neighbours' actions spread it over more than its own width.
pub(super) fn units(problem: &Problem, curves: &[Curve]) -> Vec<f64> {
    let mut units: Vec<_> = (0..curves.len()).map(|j| width(curves, j)).collect();
    for matrix in problem.compensation().iter().flat_map(|compensation| compensation.matrices()) {
        matrix.for_each_entry(|i, j, tie| {
            units[i] = units[i].max((tie / matrix.get(j, j)).abs() * curves[j].width());
        });
    }
    units
}

/// Curves whose slopes at `point` are the sample's. Each bends by the sample's change of slope
/// between being short and being over, times `stiffness`, and reaches `radius` units each way.
pub(super) fn curves<'a>(
    diagonal: &[Curve<'a>],
    units: &[f64],
    point: &Point,
    stiffness: f64,
    radius: f64,
) -> Vec<Curve<'a>> {
    let fit = |(j, own): (usize, &Curve<'a>)| {
        let (delivered, own_kink) = (point.delivered[j], own.short + own.over);
        let probability = probability_at(own, delivered);
        let kink = match &point.gradient_below {
            Some(below) if probability > LIKELY => {
                ((point.gradient[j] - below[j]) / probability).max(0.02 * own_kink)
            }
            _ => stiffness * (point.slopes[j].0 + point.slopes[j].1).max(0.25 * own_kink),
        };
        let below_level = own.marginal.cdf(nudged(own, delivered, f64::from(probability > 0.0)));
        let curve = Curve {
            short: kink * below_level,
            over: kink * (1.0 - below_level),
            tilt: point.gradient[j],
            ..*own
        };
        let reach = (radius * units[j]).max(own.pack.unwrap_or(0.0));
        curve.within((delivered - reach, delivered + reach))
    };
    diagonal.iter().enumerate().map(fit).collect()
}
