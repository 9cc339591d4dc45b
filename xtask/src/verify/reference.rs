//! Answers worked out from the definitions, with nothing from the optimizer.

use anyhow::{Context, Result, ensure};
use hedgeflow_lcp::{Lcp, LcpSolver, Lemke, Matrix};
use hedgeflow_lp::{Embedded, Limits, LinearProgram, LpSolver, Relation, Status, Variable};
use hedgeflow_model::{
    Distribution, Estimator, Gradient, Plan, Problem, Request, Sample, Scope, Sobol,
};

/// Far more than any random problem can move. Round a cycle of 0.8 × 1.25, an LP with no such
/// limit makes goods out of rounding.
const MOST_FLOW: f64 = 1e6;

/// Whether any plan keeps to the limits. With a pack there must be no gains, so that whole limits
/// that any plan can meet can be met in packs.
pub fn has_plan(problem: &Problem) -> Result<bool> {
    let at_most = |limit: f64| problem.pack().map_or(limit, |pack| (limit / pack + 1e-9).floor());
    let (m, mut program) = (problem.sources().len(), LinearProgram::new());
    let mut rows = vec![Vec::new(); m + problem.destinations().len()];
    for lane in problem.lanes().iter() {
        let flow = program
            .add_variable(Variable::new(0.0).between(0.0, at_most(lane.capacity).min(MOST_FLOW)));
        rows[lane.origin().among(m)].push((flow, -1.0));
        rows[lane.end().among(m)].push((flow, lane.gain));
    }
    for (source, row) in problem.sources().iter().zip(&rows) {
        let taken = || row.iter().map(|&(flow, factor)| (flow, -factor));
        program.add_constraint(taken(), Relation::AtMost, at_most(source.stock));
        source.throughput.inspect(|&most| {
            _ = program.add_constraint(
                taken().filter(|term| term.1 > 0.0),
                Relation::AtMost,
                at_most(most),
            )
        });
        if problem.ship_all_stock() {
            program.add_constraint(taken(), Relation::AtLeast, -at_most(-source.stock));
        }
    }
    for (j, row) in rows[m..].iter().enumerate() {
        let (least, most) = problem.delivery_range(j);
        let delivered =
            program.add_variable(Variable::new(0.0).between(-at_most(-least), at_most(most)));
        program.add_constraint(
            row.iter().copied().chain([(delivered, -1.0)]),
            Relation::Equal,
            0.0,
        );
    }
    Ok(Embedded::default().solve(&program, &Limits::default())?.status() != Status::Infeasible)
}

/// Adds a problem with finite demand as its definitions state it, with every cost times `weight`. Returns the
/// variable of its first lane. The lanes count packs, if there are any.
pub fn add_plain_program(
    program: &mut LinearProgram,
    problem: &Problem,
    weight: f64,
) -> Result<usize> {
    let (m, first, pack) = (problem.sources().len(), program.variables().len(), problem.pack());
    let (unit, variable) = (pack.unwrap_or(1.0), |cost: f64| Variable::new(weight * cost));
    let mut rows = vec![Vec::new(); m + problem.destinations().len()];
    for lane in problem.lanes().iter() {
        let most = lane.capacity.min(MOST_FLOW);
        let most = pack.map_or(most, |pack| (most / pack + 1e-9).floor());
        let flow = program
            .add_variable(variable(unit * lane.cost).between(0.0, most).integer(pack.is_some()));
        rows[lane.origin().among(m)].push((flow, -unit));
        rows[lane.end().among(m)].push((flow, unit * lane.gain));
    }
    for (source, row) in problem.sources().iter().zip(&rows) {
        let left = program.add_variable(
            variable(source.leftover_cost)
                .between(0.0, if problem.ship_all_stock() { 0.0 } else { f64::INFINITY }),
        );
        let sent = program.add_variable(
            variable(source.unit_cost).between(0.0, source.throughput.unwrap_or(f64::INFINITY)),
        );
        program.add_constraint(
            row.iter().copied().chain([(left, -1.0)]),
            Relation::Equal,
            -source.stock,
        );
        program.add_constraint(
            row.iter().copied().filter(|term| term.1 < 0.0).chain([(sent, 1.0)]),
            Relation::Equal,
            0.0,
        );
    }
    for ((destination, demand), row) in
        problem.destinations().iter().zip(problem.marginals()).zip(&rows[m..])
    {
        let service = if destination.shortage_cost.is_some() {
            destination.min_service.unwrap_or(0.0)
        } else {
            1.0
        };
        let least = if service > 0.0 { demand.quantile(service - 1e-12) } else { 0.0 };
        let level = program.add_variable(Variable::new(0.0).between(least, f64::INFINITY));
        program.add_constraint(
            row.iter().copied().chain([(level, -1.0)]),
            Relation::Equal,
            -destination.on_hand,
        );
        destination.max_delivery.inspect(|&most| {
            _ = program.add_constraint(row.iter().copied(), Relation::AtMost, most)
        });
        for (value, probability) in demand.outcomes().context("the demand is not finite")? {
            let short = variable(probability * destination.shortage_cost.unwrap_or(0.0));
            let short = program
                .add_variable(short.between(0.0, destination.shortage_cost.map_or(0.0, |_| value)));
            let over = program.add_variable(variable(probability * destination.surplus_cost));
            program.add_constraint(
                [(level, 1.0), (short, 1.0), (over, -1.0)],
                Relation::Equal,
                value,
            );
        }
    }
    Ok(first)
}

/// A plan's cost if demand is its mean, by one LCP for the shortages and one for the surpluses.
pub fn cost_of_known_demand(problem: &Problem, plan: &Plan) -> Result<f64> {
    let compensation = problem.compensation().context("there is no matrix")?;
    let gap = |(level, demand): (&f64, f64)| {
        if (level - demand).abs() > 1e-12 * level { level - demand } else { 0.0 }
    };
    let means = problem.marginals().iter().map(Distribution::mean);
    let gaps: Vec<f64> = plan.levels(problem).iter().zip(means).map(gap).collect();
    let mut cost = plan.transport_cost(problem) + plan.leftover_cost(problem);
    for (matrix, sign) in compensation.matrices().into_iter().zip([1.0, -1.0]) {
        let takes_part = |&j: &usize| compensation.scope == Scope::All || sign * gaps[j] < 0.0;
        let members: Vec<usize> = (0..gaps.len()).filter(takes_part).collect();
        let part = Matrix::from_fn(members.len(), |i, j| matrix.get(members[i], members[j]))?;
        let q: Vec<f64> = members.iter().map(|&j| sign * gaps[j]).collect();
        let solution = Lemke::default().solve(&Lcp::new(&part, &q)?);
        for (&j, action) in members.iter().zip(solution.z().context("Lemke's method failed")?) {
            let place = &problem.destinations()[j];
            cost += action
                * if sign > 0.0 { place.shortage_cost.unwrap_or(0.0) } else { place.surplus_cost };
        }
    }
    Ok(cost)
}

/// The best plan for a small convex problem that ships all its stock and has no other limit, by
/// projected gradient steps on one large sample.
pub fn convex_optimum(problem: &Problem) -> Result<Plan> {
    const SCENARIOS: usize = 1 << 15;
    const MAX_STEPS: usize = 5000;
    /// Lanes that nearly tie make long, level valleys, which plain steps would crawl along.
    const MOMENTUM: f64 = 0.97;
    let (lanes, solver, sampler) =
        (problem.lanes(), hedgeflow_lcp::Auto::default(), Sobol::default());
    let sample = Sample::drawn(problem, &sampler, u64::MAX - 2, SCENARIOS).remembered();
    let estimator = Estimator::new(problem, &solver);
    let (m, n) = (problem.sources().len(), problem.destinations().len());
    let controls: Vec<_> = (0..n).map(|j| problem.unit_costs(j)).collect();
    let request = Request::default().gradient(Gradient::Adjoint).controls(&controls);
    // A step is stable if it is short beside the sharpest curvature, which every lane to a place shares.
    let width = |j: usize| problem.marginals()[j].sd() / (controls[j].0 + controls[j].1);
    let length = (0..n).map(width).fold(f64::INFINITY, f64::min) / m as f64;
    let [mut flows, mut before] = [(); 2].map(|()| vec![0.0; lanes.len()]);
    let mut plan = Plan::default();
    for _ in 0..MAX_STEPS {
        let estimate = estimator.estimate(&plan.levels(problem), &sample, request)?;
        let stepped = |k: usize| {
            let slope = lanes.costs()[k] + estimate.gradient()[lanes.get(k).to];
            flows[k] + MOMENTUM * (flows[k] - before[k]) - length * slope
        };
        let mut next: Vec<f64> = (0..lanes.len()).map(stepped).collect();
        for (i, source) in problem.sources().iter().enumerate() {
            let own: Vec<usize> =
                (0..lanes.len()).filter(|&lane| lanes.get(lane).from == i).collect();
            project(&mut next, &own, source.stock);
        }
        let moved: f64 = next.iter().zip(&flows).map(|(next, flow)| (next - flow).abs()).sum();
        (plan, before, flows) = (Plan::new(next.iter().copied().enumerate()), flows, next);
        // The sample's slopes jump by this much at each scenario, so the steps can shrink no further.
        let jump: f64 =
            controls.iter().map(|(short, over)| (short + over) / SCENARIOS as f64).sum();
        if moved < jump * length {
            let breaches = plan.breaches(problem, |_| 0.0);
            ensure!(breaches.is_empty(), "{breaches:?}");
            return Ok(plan);
        }
    }
    anyhow::bail!("the reference did not settle")
}

/// Moves these flows to the nearest that are 0 or more and sum to `total`: all less one shift, cut off at 0.
fn project(flows: &mut [f64], lanes: &[usize], total: f64) {
    let mut sorted: Vec<f64> = lanes.iter().map(|&lane| flows[lane]).collect();
    sorted.sort_by(|a, b| b.total_cmp(a));
    let shifts = (1..=sorted.len())
        .map(|count| (sorted[..count].iter().sum::<f64>() - total) / count as f64);
    let shift = shifts.fold(f64::NEG_INFINITY, f64::max);
    lanes.iter().for_each(|&lane| flows[lane] = (flows[lane] - shift).max(0.0));
}

/// `None` if the program is infeasible.
pub fn optimum_of(program: &LinearProgram) -> Result<Option<f64>> {
    let solution = Embedded::default().solve(program, &Limits::default())?;
    ensure!(
        matches!(solution.status(), Status::Optimal | Status::Infeasible),
        "the reference is {:?}",
        solution.status()
    );
    Ok(solution.objective())
}
