//! Separable curves as a linear program, with a variable for each straight piece.
//!
//! Finite demand gives the pieces exactly. Any other curve is bounded from below by tangents, and
//! more are added around the solution until the bound meets the true cost.

use hedgeflow_lp::{Relation, Status, Variable};
use hedgeflow_model::Distribution;
use hedgeflow_network::ConvexCost;

use crate::context::Context;
use crate::curve::Curve;
use crate::separable::{Answer, Solved, on_hand_price};
use crate::transport_lp::{TransportLp, relative};
use crate::{Error, infeasible};

/// The gap at which tangents stop being added: about what an LP back end can resolve.
const ENOUGH: f64 = 1e-10;
const MAX_ROUNDS: usize = 60;

pub(crate) fn solve(context: &Context, curves: &[Curve]) -> Result<Answer, Error> {
    let problem = context.problem;
    let mut touches: Vec<Vec<f64>> = curves.iter().map(first_touches).collect();
    let mut best: Option<Solved> = None;
    let mut is_last = touches.iter().all(Vec::is_empty);
    for round in 1.. {
        let mut lp = TransportLp::new(problem);
        for (j, (curve, touches)) in curves.iter().zip(&touches).enumerate() {
            let pieces = if touches.is_empty() {
                exact_pieces(curve)
            } else {
                tangent_pieces(curve, touches)
            };
            let terms: Vec<_> = pieces
                .into_iter()
                .map(|(width, slope)| {
                    (lp.program.add_variable(Variable::new(slope).between(0.0, width)), -1.0)
                })
                .collect();
            lp.add_arrivals(j, terms, Relation::Equal, curve.range.0);
            lp.constant += curve.cost(curve.range.0);
        }
        let solution = match (lp.solve(context, is_last), best) {
            (Ok(Some(solution)), _) => solution,
            (Ok(None), _) => return infeasible::explain(context).map(Err),
            (Err(Error::Interrupted), Some(best)) => {
                return Ok(Ok(Solved { was_interrupted: true, ..best }));
            }
            (Err(error), _) => return Err(error),
        };
        let plan = lp.plan(&solution);
        let delivered = plan.delivered(problem);
        let cost = plan.transport_cost(problem)
            + plan.leftover_cost(problem)
            + curves.iter().zip(&delivered).map(|(curve, &d)| curve.cost(d)).sum::<f64>();
        let mut prices = lp.prices(&solution);
        prices
            .destinations
            .iter_mut()
            .enumerate()
            .for_each(|(j, price)| *price = on_hand_price(&curves[j], delivered[j], *price));
        let slack = lp.bound(&solution).map_or(f64::INFINITY, |bound| (cost - bound).max(0.0));
        let gap = slack.is_finite().then(|| relative(problem, slack, cost));
        let was_interrupted = solution.status() != Status::Optimal;
        let solved =
            Solved { plan, gap, slack, prices, iterations: round, was_interrupted, network: None };
        let is_close = solution.objective().is_some_and(|objective| {
            relative(problem, cost - objective - lp.constant, cost) <= ENOUGH
        });
        if is_last || was_interrupted || (is_close && problem.whole_units()) {
            return Ok(Ok(solved));
        }
        is_last = is_close || round == MAX_ROUNDS;
        for ((curve, touches), delivered) in
            curves.iter().zip(&mut touches).zip(delivered).filter(|_| !is_last)
        {
            refine(curve, touches, delivered);
        }
        best = Some(solved);
    }
    unreachable!("the last round returns")
}

/// Where the first tangents touch. None are needed for finite demand.
fn first_touches(curve: &Curve) -> Vec<f64> {
    if curve.marginal.outcomes().is_some() {
        return Vec::new();
    }
    let quantiles = [0.001, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.999]
        .map(|p| curve.marginal.quantile(p) - curve.on_hand);
    tidy(curve, quantiles.into_iter().chain([curve.range.0]).collect())
}

fn tidy(curve: &Curve, mut points: Vec<f64>) -> Vec<f64> {
    points.iter_mut().for_each(|point| {
        *point =
            if curve.is_whole { point.floor() } else { *point }.clamp(curve.range.0, curve.range.1)
    });
    points.sort_by(f64::total_cmp);
    points.dedup_by(|a, b| *a - *b <= 1e-6 * curve.width());
    points
}

/// Adds tangents at `delivered`, and between it and the tangents on each side.
fn refine(curve: &Curve, touches: &mut Vec<f64>, delivered: f64) {
    let next = touches.partition_point(|&touch| touch < delivered);
    let neighbours = &touches[next.saturating_sub(1)..(next + 1).min(touches.len())];
    let new = neighbours
        .iter()
        .flat_map(|touch| [0.0, 0.25, 0.6].map(|share| delivered + share * (touch - delivered)));
    *touches = tidy(curve, touches.iter().copied().chain(new).collect());
}

/// `(width, slope)` of each piece, from the start of the range.
fn exact_pieces(curve: &Curve) -> Vec<(f64, f64)> {
    let kinks =
        curve.marginal.outcomes().into_iter().flatten().map(|(value, _)| value - curve.on_hand);
    let kinks =
        kinks.flat_map(|kink| if curve.is_whole { [kink.floor(), kink.ceil()] } else { [kink; 2] });
    let mut ends: Vec<f64> = kinks
        .filter(|&kink| curve.range.0 < kink && kink < curve.range.1)
        .chain([curve.range.0, curve.range.1])
        .collect();
    ends.sort_by(f64::total_cmp);
    ends.dedup();
    ends.windows(2).map(|piece| (piece[1] - piece[0], curve.slope(piece[0]))).collect()
}

fn tangent_pieces(curve: &Curve, touches: &[f64]) -> Vec<(f64, f64)> {
    let mut start = curve.range.0;
    let piece = |(k, &touch): (usize, &f64)| {
        let slope = curve.slope(touch);
        let end = touches.get(k + 1).map_or(curve.range.1, |&next| {
            let crossing = next
                - (curve.cost(next) - curve.cost(touch) - slope * (next - touch))
                    / (curve.slope(next) - slope);
            crossing.max(touch).min(next)
        });
        (end - std::mem::replace(&mut start, end), slope)
    };
    touches.iter().enumerate().map(piece).filter(|piece| piece.0 > 0.0).collect()
}
