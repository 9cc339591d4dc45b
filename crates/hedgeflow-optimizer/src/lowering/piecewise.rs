//! Separable curves as a linear program, with a variable for each straight piece.
//!
//! Finite demand gives the pieces exactly. Any other curve is bounded from below by tangents, and
//! more are added around the solution until the bound meets the true cost.

use hedgeflow_lp::{LinearProgram, Variable};
use hedgeflow_model::Distribution;
use hedgeflow_network::ConvexCost;

use super::curve::Curve;
use super::infeasible;
use super::solved::{Answer, Solved};
use super::transport_lp::TransportLp;
use crate::error::Error;
use crate::search::{Context, Prices};

/// The gap at which tangents stop being added: about what an LP back end can resolve.
const ENOUGH: f64 = 1e-10;
/// Each round cuts the gap several times over, so only a back end's rounding could need more.
const MAX_ROUNDS: usize = 60;
/// The quantiles of demand at which the first tangents touch.
const FIRST_TOUCHES: [f64; 9] = [0.001, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.999];
/// New tangents touch at these shares of the way from the solution to its neighbours.
const NEW_TOUCHES: [f64; 3] = [0.0, 0.25, 0.6];
/// Tangents this share of the curve's width apart differ in cost by its square, which no back end resolves.
const SAME_TOUCH: f64 = 1e-6;

/// Tangents around a plan touch these numbers of steps away. A step is a pack, or this share of the curve's width.
const NEARBY_STEPS: [f64; 12] = [0.0, 1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0, 24.0, 32.0, 64.0];
const NEAREST_TOUCH: f64 = 0.02;
/// A curve that starts this many times higher than what a gap is measured in would show its rounding in that gap.
const STEEP: f64 = 1e6;

/// It gives no prices.
pub(crate) fn solve(context: &Context, curves: &[Curve]) -> Result<Answer, Error> {
    let problem = context.problem;
    let mut touches: Vec<Vec<f64>> = curves.iter().map(first_touches).collect();
    let mut best: Option<(f64, Solved)> = None;
    let mut is_last = touches.iter().all(Vec::is_empty);
    let is_steep = |curve: &Curve| context.scale.share(curve.cost(curve.range.0), 0.0) > STEEP;
    for round in 1.. {
        let mut lp = TransportLp::new(problem);
        for (j, (curve, touches)) in curves.iter().zip(&touches).enumerate() {
            let pieces = Pieces::new(curve, touches, problem.pack().is_some() || is_steep(curve));
            let terms = pieces.add_to(&mut lp.program);
            lp.add_arrivals(j, terms, pieces.anchor);
            lp.constant += pieces.cost;
        }
        let solution = match lp.solve(context, is_last) {
            Ok(Some(solution)) => solution,
            Ok(None) => return infeasible::explain(context).map(Err),
            Err(Error::Interrupted) => break,
            Err(error) => return Err(error),
        };
        let plan = lp.plan(&solution);
        let delivered = plan.delivered(problem);
        let cost = plan.transport_cost(problem)
            + plan.leftover_cost(problem)
            + curves.iter().zip(&delivered).map(|(curve, &d)| curve.cost(d)).sum::<f64>();
        let proof = context.scale.prove(cost, lp.bound(&solution));
        let was_interrupted = lp.was_interrupted(context, &solution);
        let prices = Prices::default();
        let solved =
            Solved { plan, proof, prices, iterations: round, was_interrupted, network: None };
        let is_close = solution.objective().is_some_and(|objective| {
            context.scale.share(cost - objective - lp.constant, cost) <= ENOUGH
        });
        if !was_interrupted && (is_last || (is_close && problem.pack().is_some())) {
            return Ok(Ok(solved));
        }
        best = best.filter(|best| best.0 < cost).or(Some((cost, solved)));
        if was_interrupted {
            break;
        }
        is_last = is_close || round == MAX_ROUNDS;
        for ((curve, touches), delivered) in
            curves.iter().zip(&mut touches).zip(delivered).filter(|_| !is_last)
        {
            refine(curve, touches, delivered);
        }
    }
    let (_, best) = best.ok_or(Error::Interrupted)?;
    Ok(Ok(Solved { was_interrupted: true, ..best }))
}

/// Straight pieces that lie nowhere above a curve.
///
/// In an integer program, or where the curve is steep, they are counted outwards from its lowest corner. A steep cost
/// that is never paid then stays out of the objective, of which a back end's tolerances are a share.
pub(crate) struct Pieces {
    /// The delivery at that corner, and its cost.
    pub anchor: f64,
    pub cost: f64,
    /// `(start, end, slope)`
    lines: Vec<(f64, f64, f64)>,
}

impl Pieces {
    /// Tangents at the `touches`; or with none, the exact pieces of finite demand.
    fn new(curve: &Curve, touches: &[f64], from_lowest: bool) -> Self {
        let lines =
            if touches.is_empty() { exact_pieces(curve) } else { tangent_pieces(curve, touches) };
        let rising =
            lines.iter().position(|line| !from_lowest || line.2 >= 0.0 || line.1.is_infinite());
        let anchor = rising.map_or(curve.range.1, |at| lines[at].0);
        let cost = match touches.get(rising.unwrap_or(lines.len().saturating_sub(1))) {
            Some(&touch) => curve.cost(touch) + curve.slope(touch) * (anchor - touch),
            None => curve.cost(anchor),
        };
        Self { anchor, cost, lines }
    }

    /// They meet the curve closely near `delivered`.
    pub fn around(curve: &Curve, delivered: f64) -> Self {
        let mut touches = first_touches(curve);
        if !touches.is_empty() {
            let step = curve.pack.unwrap_or(NEAREST_TOUCH * curve.width());
            let sides = |steps: f64| [-1.0, 1.0].map(|side| delivered + side * steps * step);
            touches.extend(NEARBY_STEPS.into_iter().flat_map(sides));
        }
        Self::new(curve, &tidy(curve, touches), true)
    }

    /// Adds a variable for each piece. The delivery and these terms sum to the anchor.
    pub fn add_to(&self, program: &mut LinearProgram) -> Vec<(usize, f64)> {
        let piece = |&(start, end, slope): &(f64, f64, f64)| {
            let way = if start < self.anchor { -1.0 } else { 1.0 };
            (program.add_variable(Variable::new(way * slope).between(0.0, end - start)), -way)
        };
        self.lines.iter().filter(|line| line.1 > line.0).map(piece).collect()
    }
}

/// Where the first tangents touch. None are needed for finite demand.
fn first_touches(curve: &Curve) -> Vec<f64> {
    if curve.marginal.outcomes().is_some() {
        return Vec::new();
    }
    let quantiles = FIRST_TOUCHES.map(|p| curve.marginal.quantile(p) - curve.on_hand);
    tidy(curve, quantiles.into_iter().chain([curve.range.0]).collect())
}

fn tidy(curve: &Curve, mut points: Vec<f64>) -> Vec<f64> {
    points
        .iter_mut()
        .for_each(|point| *point = curve.floor(*point).clamp(curve.range.0, curve.range.1));
    points.sort_by(f64::total_cmp);
    points.dedup_by(|a, b| *a - *b <= SAME_TOUCH * curve.width());
    points
}

/// Adds tangents at `delivered`, and between it and the tangents on each side.
fn refine(curve: &Curve, touches: &mut Vec<f64>, delivered: f64) {
    let next = touches.partition_point(|&touch| touch < delivered);
    let neighbours = &touches[next.saturating_sub(1)..(next + 1).min(touches.len())];
    let new = neighbours
        .iter()
        .flat_map(|touch| NEW_TOUCHES.map(|share| delivered + share * (touch - delivered)));
    *touches = tidy(curve, touches.iter().copied().chain(new).collect());
}

fn exact_pieces(curve: &Curve) -> Vec<(f64, f64, f64)> {
    let kinks =
        curve.marginal.outcomes().into_iter().flatten().map(|(value, _)| value - curve.on_hand);
    let kinks = kinks.flat_map(|kink| [curve.floor(kink), curve.ceil(kink)]);
    let mut ends: Vec<f64> = kinks
        .filter(|&kink| curve.range.0 < kink && kink < curve.range.1)
        .chain([curve.range.0, curve.range.1])
        .collect();
    ends.sort_by(f64::total_cmp);
    ends.dedup();
    ends.windows(2).map(|piece| (piece[0], piece[1], curve.slope(piece[0]))).collect()
}

fn tangent_pieces(curve: &Curve, touches: &[f64]) -> Vec<(f64, f64, f64)> {
    let mut start = curve.range.0;
    let piece = |(k, &touch): (usize, &f64)| {
        let slope = curve.slope(touch);
        let end = touches.get(k + 1).map_or(curve.range.1, |&next| {
            let crossing = next
                - (curve.cost(next) - curve.cost(touch) - slope * (next - touch))
                    / (curve.slope(next) - slope);
            crossing.max(touch).min(next)
        });
        (std::mem::replace(&mut start, end), end, slope)
    };
    touches.iter().enumerate().map(piece).collect()
}
