//! Properties of the gradients, and of the paper's direction.

use anyhow::{Result, ensure};
use hedgeflow_model::{Distribution, Estimator, Gradient, Problem, Request, Sample, Scope, Sobol};
use hedgeflow_optimizer::feasible_direction;
use rand::RngExt;

use super::{Property, agree, lcp, random};
use crate::families::{self, Rng};

pub const PROPERTIES: &[Property] = &[
    Property {
        name: "gradient: the adjoint equals the finite differences",
        slowness: 4,
        max_size: 8,
        holds: adjoint_equals_differences,
    },
    Property {
        name: "gradient: the mean gradient equals differences of the mean cost",
        slowness: 100,
        max_size: 4,
        holds: mean_gradient_equals_differences,
    },
    Property {
        name: "gradient: the projected direction meets its KKT conditions",
        slowness: 1,
        max_size: 12,
        holds: direction_is_optimal,
    },
];

/// A problem with any kind of coupling, and levels near its mean demand.
fn coupled(n: usize, rng: &mut Rng) -> Result<(Problem, Vec<f64>)> {
    let mut parts = families::separable(1, n, rng.random());
    let (signs, scope) = (
        [[0.0, 1.0], [-1.0, 0.0], [-1.0, 1.0]][rng.random_range(0..3)],
        if rng.random() { Scope::All } else { Scope::Affected },
    );
    random::add_compensation(&mut parts, signs, scope, rng)?;
    if rng.random() {
        random::add_correlation(&mut parts, rng)?;
    }
    let problem = parts.build()?;
    let levels = problem
        .marginals()
        .iter()
        .map(|marginal| marginal.mean() + marginal.sd() * rng.random_range(-1.0..1.0))
        .collect();
    Ok((problem, levels))
}

/// A scenario's cost is piecewise linear, so the two agree unless a kink lies within the step. One
/// that does lies on one side only.
fn adjoint_equals_differences(n: usize, rng: &mut Rng) -> Result<()> {
    let ((problem, levels), solvers, sampler) =
        (coupled(n, rng)?, lcp::solvers(), Sobol::default());
    let (estimator, sample) = (
        Estimator::new(&problem, &*solvers[rng.random_range(0..4)]),
        Sample::drawn(&problem, &sampler, rng.random(), 16),
    );
    let [adjoint, above, below] =
        [Gradient::Adjoint, Gradient::Differences(1e-3), Gradient::Differences(-1e-3)]
            .map(|gradient| estimator.scenario_gradients(&levels, &sample, gradient));
    for ((adjoint, above), below) in adjoint?.iter().zip(above?).zip(below?) {
        (0..n).try_for_each(|j| {
            agree("the adjoint", adjoint.1[j], above.1[j], 1e-3, 10.0)
                .or_else(|_| agree("the adjoint", adjoint.1[j], below.1[j], 1e-3, 10.0))
        })?;
    }
    Ok(())
}

/// Central differences on common scenarios. Leaving out the jump term is off by ten times the tolerance.
fn mean_gradient_equals_differences(n: usize, rng: &mut Rng) -> Result<()> {
    let ((problem, levels), solver, sampler) =
        (coupled(n + 1, rng)?, hedgeflow_lcp::Auto::default(), Sobol::default());
    let (estimator, sample) = (
        Estimator::new(&problem, &solver),
        Sample::drawn(&problem, &sampler, rng.random(), 1 << 17),
    );
    let (j, estimate) = (
        rng.random_range(0..=n),
        estimator.estimate(&levels, &sample, Request::default().gradient(Gradient::Adjoint))?,
    );
    let step = 0.1 * problem.marginals()[j].sd();
    let [above, below] = [step, -step].map(|step| {
        let mut moved = levels.clone();
        moved[j] += step;
        estimator.estimate(&moved, &sample, Request::default()).map(|estimate| estimate.cost())
    });
    agree(
        "the mean gradient",
        estimate.gradient()[j],
        (above? - below?) / (2.0 * step),
        0.01,
        problem.unit_costs(j).0,
    )
}

/// `d` minimises `|d − g|²` with `Σ d = 0` and `d ≤ 0` at the bounds, exactly when `g − d` is one
/// constant wherever `d` is free to move, and no less where it is held at 0.
fn direction_is_optimal(n: usize, rng: &mut Rng) -> Result<()> {
    let is_whole: bool = rng.random();
    let gradient: Vec<f64> = (0..n)
        .map(|_| rng.random_range(-3.0..3.0f64))
        .map(|g| if is_whole { g.round() } else { g })
        .collect();
    let at_bound: Vec<bool> = (0..n).map(|_| rng.random()).collect();
    let direction = feasible_direction(&gradient, &at_bound);
    agree("the sum", direction.iter().sum(), 0.0, 1e-12, 1.0)?;
    let shift = (0..n).map(|k| gradient[k] - direction[k]).fold(f64::INFINITY, f64::min);
    for k in 0..n {
        ensure!(!at_bound[k] || direction[k] <= 0.0, "it leaves the bound at {k}");
        if !at_bound[k] || direction[k] < 0.0 {
            agree("the multiplier", gradient[k] - direction[k], shift, 1e-12, 1.0)?;
        }
    }
    Ok(())
}
