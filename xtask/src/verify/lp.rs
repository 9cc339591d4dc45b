//! Properties of the LP back ends.

use std::sync::LazyLock;

use anyhow::{Context, Result, anyhow, ensure};
use hedgeflow_lp::{
    Cbc, Embedded, Error, Glpk, Limits, LinearProgram, LpSolver, Relation, Variable,
};
use hedgeflow_optimizer::{Method, Settings, solve};
use rand::RngExt;

use super::random::{self, Demands};
use super::{Property, Tally, agree};
use crate::families::Rng;
use crate::parts::outcome;

pub const PROPERTIES: &[Property] = &[
    Property {
        name: "lp: no back end's bound passes another's plan, beside steep costs",
        slowness: 20,
        max_size: 3,
        holds: bound_each_other,
    },
    Property {
        name: "lp: the back ends agree on random programs",
        slowness: 20,
        max_size: 8,
        holds: agree_on_programs,
    },
    Property {
        name: "lp: the back ends agree on extensive forms, in any units",
        slowness: 20,
        max_size: 6,
        holds: agree_on_extensive_forms,
    },
];

pub struct BackEnd {
    pub solver: Box<dyn LpSolver>,
    pub settings: Settings,
    /// Why it cannot run, if it is not installed.
    pub absence: Option<String>,
}

fn back_end<S: LpSolver + Default + 'static>() -> BackEnd {
    let mut program = LinearProgram::new();
    let x = program.add_variable(Variable::new(1.0));
    program.add_constraint([(x, 1.0)], Relation::AtLeast, 1.0);
    let absence = S::default()
        .solve(&program, &Limits::default())
        .err()
        .filter(|error| matches!(error, Error::NotInstalled { .. }))
        .map(|error| error.to_string());
    BackEnd {
        solver: Box::new(S::default()),
        settings: Settings::default().method(Method::Extensive).lp_solver(S::default()),
        absence,
    }
}

static BACK_ENDS: LazyLock<[BackEnd; 3]> =
    LazyLock::new(|| [back_end::<Embedded>(), back_end::<Cbc>(), back_end::<Glpk>()]);

/// A back end may fail or leave a gap here, but claim nothing false.
fn bound_each_other(size: usize, rng: &mut Rng) -> Result<()> {
    let mut parts = random::separable(size, 20.0, Demands::Finite, rng);
    random::add_gains(&mut parts, rng);
    parts.whole_units = rng.random_bool(0.7);
    for place in &mut parts.destinations {
        let steep = 10f64.powf(rng.random_range(3.0..16.0));
        match rng.random_range(0..4) {
            0 | 1 => place.shortage_cost = Some(steep),
            2 => place.surplus_cost = steep,
            _ => {}
        }
    }
    let problem = parts.build()?;
    let answer = |own: &BackEnd| {
        Some((
            own.solver.name().to_owned(),
            solve(&problem, &own.settings).ok()?.into_solution().ok()?,
        ))
    };
    let answers: Vec<_> = installed().filter_map(answer).collect();
    let least = answers.iter().map(|own| own.1.expected_cost()).fold(f64::INFINITY, f64::min);
    for (name, solution) in answers {
        let bound = solution.lower_bound().map_or(f64::NEG_INFINITY, |bound| bound.value);
        ensure!(
            bound <= least + 1e-7 * least.abs().max(1.0),
            "{name} proves {bound}, but a plan costs {least}"
        );
    }
    Ok(())
}

pub fn installed() -> impl Iterator<Item = &'static BackEnd> {
    BACK_ENDS.iter().filter(|back_end| back_end.absence.is_none())
}

pub fn conformance(tally: &mut Tally) {
    for BackEnd { solver, absence, .. } in &*BACK_ENDS {
        match absence {
            Some(reason) => tally.skip(&format!("every check on {}", solver.name()), reason),
            None => tally.check(&format!("lp: {} conforms", solver.name()), || {
                hedgeflow_lp::conformance::check(&**solver)
                    .map(|()| "the whole suite".into())
                    .map_err(|fault| anyhow!(fault))
            }),
        }
    }
}

/// Each answer also meets its own dual bound, so the property says something with one back end alone.
fn agree_on_programs(n: usize, rng: &mut Rng) -> Result<()> {
    let mut program = LinearProgram::new();
    for _ in 0..n {
        let (lower, upper) =
            [(0.0, f64::INFINITY), (0.0, 4.0), (-3.0, 5.0), (f64::NEG_INFINITY, 2.0)]
                [rng.random_range(0..4)];
        program.add_variable(Variable::new(rng.random_range(-1.0..2.0)).between(lower, upper));
    }
    for _ in 0..rng.random_range(1..=n) {
        let terms: Vec<_> = (0..n).map(|x| (x, f64::from(rng.random_range(-2..=3)))).collect();
        program.add_constraint(
            terms,
            [Relation::AtMost, Relation::AtLeast, Relation::Equal][rng.random_range(0..3)],
            rng.random_range(-2.0..6.0),
        );
    }
    let mut first = None;
    for BackEnd { solver, .. } in installed() {
        let solution = solver.solve_with_prices(&program, &Limits::default())?;
        let (status, objective) = *first.get_or_insert((solution.status(), solution.objective()));
        ensure!(
            solution.status() == status,
            "{} says {:?}, and the embedded back end {status:?}",
            solver.name(),
            solution.status()
        );
        if let (Some(own), Some(objective)) = (solution.objective(), objective) {
            agree(solver.name(), own, objective, 1e-8, 1.0)?;
            agree(
                "the dual bound",
                solution
                    .lower_bound()
                    .with_context(|| format!("{} has no bound", solver.name()))?,
                own,
                1e-8,
                1.0,
            )?;
        }
    }
    Ok(())
}

fn agree_on_extensive_forms(size: usize, rng: &mut Rng) -> Result<()> {
    let mut parts = random::separable(size, 20.0, Demands::Finite, rng);
    if rng.random() {
        random::add_gains(&mut parts, rng);
    }
    let [quantity, cost] = [(); 2].map(|()| 2f64.powi(rng.random_range(-20..20)));
    let expected =
        outcome(&parts.build()?, &Settings::default())?.map(|solution| solution.expected_cost());
    let problem = parts.scaled(quantity, cost).build()?;
    for BackEnd { solver, settings, .. } in installed() {
        let found = outcome(&problem, settings)
            .context(solver.name().to_owned())?
            .map(|solution| solution.expected_cost() / quantity / cost);
        ensure!(
            found.is_some() == expected.is_some(),
            "{} finds {found:?}, not {expected:?}",
            solver.name()
        );
        agree(solver.name(), found.unwrap_or(0.0), expected.unwrap_or(0.0), 1e-7, 1.0)?;
    }
    Ok(())
}
