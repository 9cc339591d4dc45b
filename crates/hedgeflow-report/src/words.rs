//! The answer in sentences, which claim no more than was shown.

use hedgeflow_model::Problem;
use hedgeflow_optimizer::{
    Comparison, Evaluation, Figure, Gap, GapKind, LowerBound, Method, Risk, Stop, Summary, Unproved,
};

use crate::format::{amount, amount_at_most, bound, count, figure};

/// A gap below this is rounding.
const ROUNDING: f64 = 1e-9;
/// Within this proved gap, the lower bound would print as the cost.
const CLOSED: f64 = 1e-6;

/// The plan and its cost, and then how good it is.
pub(crate) fn answer(summary: &Summary) -> Vec<String> {
    let evaluation = summary.evaluation();
    let (units, lanes) = (
        amount(units_moved(summary.problem(), evaluation)),
        count(evaluation.plan().shipments().len(), "lane"),
    );
    let verb = if summary.solution().is_some() { "Ship" } else { "This plan ships" };
    let run = summary.solution().map(|own| Run {
        method: own.method(),
        gap: own.gap(),
        lower_bound: own.lower_bound(),
        stop: own.stop(),
        unproved: own.unproved(),
    });
    let best = summary.best().map(|(best, saving)| (best.evaluation().expected_cost(), saving));
    verdict(format!("{verb} {units} units on {lanes}"), evaluation.expected_cost(), run, best)
}

/// How a solve ended.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    pub method: Method,
    pub gap: Option<Gap>,
    pub lower_bound: Option<LowerBound>,
    pub stop: Option<Stop>,
    pub unproved: Option<Unproved>,
}

/// `best` is the cost of Hedgeflow's plan, and its saving over one that was given.
pub(crate) fn verdict(
    what: String,
    cost: Figure,
    run: Option<Run>,
    best: Option<(Figure, Figure)>,
) -> Vec<String> {
    let interval = if cost.margin() > 0.0 { " (95% interval)" } else { "" };
    let mut sentences = vec![format!("{what}, at an expected cost of {}{interval}.", figure(cost))];
    sentences.extend(run.and_then(stop));
    sentences.extend(run.and_then(|run| quality(run, cost.value)));
    sentences.extend(run.and_then(|run| floor(run, cost.value)));
    if let Some((own, saving)) = best {
        let own = figure(own);
        sentences.push(match saving.interval[0] > ROUNDING * cost.value.abs() {
            true => format!(
                "Hedgeflow's plan costs {own}, and would save {}.",
                with_share(saving, cost.value)
            ),
            false => format!("Hedgeflow's plan costs {own}, and shows no saving over it."),
        });
    }
    sentences
}

/// What places send beyond what they receive, so that a unit counts once however many lanes it takes.
pub(crate) fn units_moved(problem: &Problem, evaluation: &Evaluation) -> f64 {
    let received = evaluation.plan().received(problem);
    let from_sources =
        evaluation.shipped().iter().zip(received).map(|(shipped, received)| shipped - received);
    from_sources
        .chain(evaluation.delivered().iter().map(|delivered| -delivered))
        .filter(|&sent| sent > 0.0)
        .fold(0.0, |sum, sent| sum + sent)
}

fn stop(run: Run) -> Option<String> {
    let cause = match run.stop? {
        Stop::TimeLimit => "at the time limit",
        Stop::Cancelled => "on request",
        Stop::IterationLimit => "at the limit of iterations",
        Stop::Unproved => return Some(format!("The proof failed: {}.", run.unproved?)),
        _ => "because more work brought it no closer",
    };
    Some(format!("The search stopped early, {cause}; this is the best plan so far."))
}

/// The bound on all plans, unless the gap has said that it is the plan's own cost.
fn floor(run: Run, cost: f64) -> Option<String> {
    let LowerBound { value, kind, .. } = run.lower_bound?;
    let is_said = |gap: Gap| {
        gap.kind == GapKind::Proved
            && (gap.relative <= ROUNDING || cost - value <= CLOSED * cost.abs())
    };
    if run.gap.is_some_and(is_said) {
        return None;
    }
    let trust = if kind == GapKind::Proved { "It is proved that" } else { "With 95% confidence," };
    let below = match cost - value {
        slack if slack > ROUNDING * cost && cost > 0.0 => {
            format!(", which is within {} of this plan's cost", bound(slack / cost))
        }
        _ => String::new(),
    };
    Some(format!("{trust} no plan at all costs less than {}{below}.", amount_at_most(value)))
}

fn quality(run: Run, cost: f64) -> Option<String> {
    let Some(gap) = run.gap else {
        return match (run.lower_bound, run.stop) {
            (None, _) => Some("Nothing bounds how much cheaper another plan could be.".into()),
            (_, None) => Some(format!("The {} method measures no gap here.", run.method)),
            _ => None,
        };
    };
    // Where the cost is near 0, the gap is a share of the goods' worth, and would understate a share of the cost.
    if gap.relative > ROUNDING
        && run.lower_bound.is_some_and(|own| {
            own.kind == GapKind::Proved
                && gap.kind == own.kind
                && cost - own.value > 2.0 * gap.relative * cost.abs()
        })
    {
        return None;
    }
    let by = if gap.relative <= ROUNDING {
        String::new()
    } else {
        format!(" by more than {}", bound(gap.relative))
    };
    Some(match gap.kind {
        GapKind::Proved => format!("It is proved that no plan is cheaper{by}."),
        GapKind::Statistical => {
            format!("With 95% confidence, no plan is cheaper{by} (a statistical bound).")
        }
        _ => format!(
            "The search finds no nearby plan that is cheaper{by}. The bound is only local: a quite different plan could be cheaper."
        ),
    })
}

pub(crate) fn with_share(saving: Figure, of: f64) -> String {
    if of > 0.0 {
        format!("{} ({:.1}%)", figure(saving), 100.0 * saving.value / of)
    } else {
        figure(saving)
    }
}

pub(crate) fn comparison<P>(comparison: Option<&Comparison<P>>, cost: Figure) -> Vec<String> {
    let Some(comparison) = comparison else { return Vec::new() };
    let (rival, cost) = (comparison.mean_demand_cost, cost.value);
    let mut sentences = vec![
        format!(
            "Planning for mean demand would cost {}, so this plan saves {}: the VSS.",
            figure(rival),
            with_share(comparison.vss, rival.value)
        ),
        format!(
            "With a perfect forecast the cost would be {}, so one is worth {}: the EVPI.",
            figure(comparison.perfect_information_cost),
            with_share(comparison.evpi, cost)
        ),
    ];
    sentences.extend(comparison.is_local.then(|| "Both figures are only local: the problem is not convex, so the plans behind them may not be the best.".into()));
    sentences
}

pub(crate) fn risk(risk: Option<&Risk>) -> Vec<String> {
    let Some(risk) = risk else { return Vec::new() };
    let [low, middle, high] = [0.05, 0.5, 0.95].map(|share| amount(risk.quantile(share)));
    let basis =
        risk.samples().map_or("every outcome".into(), |samples| count(samples, "sampled scenario"));
    vec![
        format!(
            "Nine times in ten the cost lies between {low} and {high}, with a median of {middle}."
        ),
        format!(
            "Its sd is {}, and the worst 5% of outcomes average {} (from {basis}).",
            amount(risk.sd()),
            amount(risk.cvar(0.95))
        ),
    ]
}

pub(crate) fn work(summary: &Summary) -> String {
    let solution = summary.solution();
    let samples = solution.map_or(summary.evaluation().samples(), |own| own.samples());
    effort(
        solution.map(|own| (own.method(), own.iterations())),
        samples,
        summary.seed(),
        summary.solve_seconds(),
    )
}

/// `solve` is the method and its iterations.
pub(crate) fn effort(
    solve: Option<(Method, usize)>,
    samples: usize,
    seed: u64,
    seconds: f64,
) -> String {
    let method = solve.map_or("Evaluated".into(), |(method, steps)| {
        format!("Method {method}, {}", count(steps, "iteration"))
    });
    let sampling = if samples > 0 {
        format!(", {}, seed {seed}", count(samples, "scenario"))
    } else {
        String::new()
    };
    format!("{method}{sampling}, {seconds:.3} s.")
}
