//! The answer in sentences, which claim no more than was shown.

use hedgeflow_model::{Problem, RiskAversion};
use hedgeflow_optimizer::{
    Comparison, Evaluation, Figure, Gap, GapKind, LowerBound, Method, ProductsSummary, Risk, Stop,
    Summary, Unproved,
};

use crate::format::{amount, amount_at_most, bound, count, figure, worst};

/// A gap below this is rounding.
const ROUNDING: f64 = 1e-9;
/// Within this proved gap, the lower bound would print as the cost.
const CLOSED: f64 = 1e-6;

/// What a plan is judged by.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    pub cost: Figure,
    objective: Figure,
    /// The aversion to risk and the CVaR, if that has any weight.
    tail: Option<(RiskAversion, Figure)>,
}

impl Goal {
    pub fn of(summary: &Summary) -> Self {
        let (own, aversion) = (summary.evaluation(), summary.problem().risk_aversion());
        Self {
            cost: own.expected_cost(),
            objective: own.objective(),
            tail: aversion.zip(own.cvar()),
        }
    }

    pub fn of_products(summary: &ProductsSummary) -> Self {
        let (own, aversion) = (summary.evaluation(), summary.products().risk_aversion());
        Self {
            cost: own.expected_cost(),
            objective: own.objective(),
            tail: aversion.zip(own.cvar()),
        }
    }

    pub fn weight(self) -> f64 {
        self.tail.map_or(0.0, |tail| tail.0.weight())
    }

    /// The words for the expected cost, or those for an objective that is averse to risk.
    pub fn either(self, plain: &'static str, averse: &'static str) -> &'static str {
        if self.tail.is_some() { averse } else { plain }
    }
}

/// What a problem's own aversion to risk asks for.
pub(crate) fn aversion(aversion: Option<RiskAversion>) -> Option<String> {
    let own = aversion.filter(|own| own.weight() > 0.0)?;
    Some(format!("The objective gives a weight of {} to {}.", own.weight(), worst(own.level())))
}

fn with_interval(own: Figure) -> String {
    format!("{}{}", figure(own), if own.margin() > 0.0 { " (95% interval)" } else { "" })
}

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
    let best = summary.best().map(|(best, saving)| (best.evaluation().objective(), saving));
    verdict(format!("{verb} {units} units on {lanes}"), Goal::of(summary), run, best)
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

/// `best` is the objective of Hedgeflow's plan, and its saving over one that was given.
pub(crate) fn verdict(
    what: String,
    goal: Goal,
    run: Option<Run>,
    best: Option<(Figure, Figure)>,
) -> Vec<String> {
    let mut sentences =
        vec![format!("{what}, at an expected cost of {}.", with_interval(goal.cost))];
    sentences.extend(goal.tail.map(|(aversion, cvar)| {
        format!(
            "In {} it averages {}. With a weight of {} on those, its objective is {}.",
            worst(aversion.level()),
            figure(cvar),
            aversion.weight(),
            with_interval(goal.objective)
        )
    }));
    sentences.extend(run.and_then(stop));
    sentences.extend(run.and_then(|run| quality(run, goal)));
    sentences.extend(run.and_then(|run| floor(run, goal)));
    if let Some((own, saving)) = best {
        let (cost, own) = (
            goal.objective,
            format!("{} {}", goal.either("costs", "has an objective of"), figure(own)),
        );
        sentences.push(match saving.interval[0] > ROUNDING * cost.value.abs() {
            true => format!(
                "Hedgeflow's plan {own}, and would save {}.",
                with_share(saving, cost.value)
            ),
            false => format!("Hedgeflow's plan {own}, and shows no saving over it."),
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
fn floor(run: Run, goal: Goal) -> Option<String> {
    let cost = goal.objective.value;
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
            format!(
                ", which is within {} of this plan's{}",
                bound(slack / cost),
                goal.either(" cost", "")
            )
        }
        _ => String::new(),
    };
    let less = goal.either("costs less than", "has an objective below");
    Some(format!("{trust} no plan at all {less} {}{below}.", amount_at_most(value)))
}

fn quality(run: Run, goal: Goal) -> Option<String> {
    let (cost, cheaper) = (goal.objective.value, goal.either("cheaper", "better"));
    let Some(gap) = run.gap else {
        return match (run.lower_bound, run.stop) {
            (None, _) => Some(format!("Nothing bounds how much {cheaper} another plan could be.")),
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
    let by = format!("{}{by}", goal.either("is cheaper", "has a lower objective"));
    Some(match gap.kind {
        GapKind::Proved => format!("It is proved that no plan {by}."),
        GapKind::Statistical => {
            format!("With 95% confidence, no plan {by} (a statistical bound).")
        }
        _ => format!(
            "The search finds no nearby plan that {by}. The bound is only local: a quite different plan could be {cheaper}."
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

/// `risks` are those of the plan and of the one for mean demand.
pub(crate) fn comparison<P>(
    comparison: Option<&Comparison<P>>,
    goal: Goal,
    risks: [Option<&Risk>; 2],
) -> Vec<String> {
    let Some(comparison) = comparison else { return Vec::new() };
    let (rival, cost) = (comparison.mean_demand_cost, goal.cost.value);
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
    if let Some((aversion, _)) = goal.tail {
        if comparison.vss.value < 0.0 {
            sentences[0] = format!(
                "Planning for mean demand would cost {}, which is less than this plan does: the VSS is {}.",
                figure(rival),
                figure(comparison.vss)
            );
        }
        sentences.insert(
            0,
            "The VSS and the EVPI refer to the expected cost, and not to the objective.".into(),
        );
        if let [Some(own), Some(rival)] =
            risks.map(|risk| risk.map(|risk| amount(risk.cvar(aversion.level()))))
        {
            let tail = worst(aversion.level());
            sentences.push(format!("On the same scenarios, {tail} average {rival} with the plan for mean demand, and {own} with this one."));
        }
    }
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
