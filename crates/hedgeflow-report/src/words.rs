//! The answer in sentences, which claim no more than was shown.

use hedgeflow_optimizer::{Figure, GapKind, Solution, Stop, Summary};

use crate::format::{amount, bound, count, figure};

/// A gap below this is rounding.
const ROUNDING: f64 = 1e-9;

/// The plan and its cost, and then how good it is.
pub(crate) fn answer(summary: &Summary) -> Vec<String> {
    let evaluation = summary.evaluation();
    let (units, lanes) =
        (amount(units_moved(summary)), count(evaluation.plan().shipments().len(), "lane"));
    let cost = evaluation.expected_cost();
    let interval = if cost.margin() > 0.0 { " (95% interval)" } else { "" };
    let verb = if summary.solution().is_some() { "Ship" } else { "This plan ships" };
    let mut sentences = vec![format!(
        "{verb} {units} units on {lanes}, at an expected cost of {}{interval}.",
        figure(cost)
    )];
    sentences.extend(summary.solution().and_then(stop));
    sentences.extend(summary.solution().map(quality));
    if let Some((best, saving)) = summary.best() {
        let own = figure(best.evaluation().expected_cost());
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
fn units_moved(summary: &Summary) -> f64 {
    let evaluation = summary.evaluation();
    let received = evaluation.plan().received(summary.problem());
    let from_sources =
        evaluation.shipped().iter().zip(received).map(|(shipped, received)| shipped - received);
    from_sources
        .chain(evaluation.delivered().iter().map(|delivered| -delivered))
        .filter(|&sent| sent > 0.0)
        .fold(0.0, |sum, sent| sum + sent)
}

fn stop(solution: &Solution) -> Option<String> {
    let cause = match solution.stop()? {
        Stop::TimeLimit => "at the time limit",
        Stop::Cancelled => "on request",
        Stop::IterationLimit => "at the limit of iterations",
        Stop::Unproved => return Some(format!("The proof failed: {}.", solution.unproved()?)),
        _ => "because more work brought it no closer",
    };
    Some(format!("The search stopped early, {cause}; this is the best plan so far."))
}

fn quality(solution: &Solution) -> String {
    let Some(gap) = solution.gap() else {
        return format!(
            "Nothing bounds how much cheaper another plan could be{}.",
            if solution.stop().is_some() {
                String::new()
            } else {
                format!(": the {} method gives no bound here", solution.method())
            }
        );
    };
    let by = if gap.relative <= ROUNDING {
        String::new()
    } else {
        format!(" by more than {}", bound(gap.relative))
    };
    match gap.kind {
        GapKind::Proved => format!("It is proved that no plan is cheaper{by}."),
        GapKind::Statistical => {
            format!("With 95% confidence, no plan is cheaper{by} (a statistical bound).")
        }
        _ => format!(
            "The search finds no nearby plan that is cheaper{by}. The bound is only local: a quite different plan could be cheaper."
        ),
    }
}

fn with_share(saving: Figure, of: f64) -> String {
    if of > 0.0 {
        format!("{} ({:.1}%)", figure(saving), 100.0 * saving.value / of)
    } else {
        figure(saving)
    }
}

pub(crate) fn comparison(summary: &Summary) -> Vec<String> {
    let Some(comparison) = summary.comparison() else { return Vec::new() };
    let (rival, cost) = (comparison.mean_demand_cost, summary.evaluation().expected_cost().value);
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

pub(crate) fn risk(summary: &Summary) -> Vec<String> {
    let Some(risk) = summary.risk() else { return Vec::new() };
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
    let (method, iterations, samples) = match summary.solution() {
        Some(solution) => (
            format!("Method {}", solution.method()),
            format!(", {}", count(solution.iterations(), "iteration")),
            solution.samples(),
        ),
        None => ("Evaluated".into(), String::new(), summary.evaluation().samples()),
    };
    let sampling = if samples > 0 {
        format!(", {}, seed {}", count(samples, "scenario"), summary.seed())
    } else {
        String::new()
    };
    format!("{method}{iterations}{sampling}, {:.3} s.", summary.solve_seconds())
}
