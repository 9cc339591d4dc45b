//! Properties of products under shared limits.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use hedgeflow_io::{Job, Origin, Reader, Writer, write_products_result};
use hedgeflow_lp::{LinearProgram, Relation, Variable};
use hedgeflow_model::{Product, Products};
use hedgeflow_optimizer::{
    Error, ProductsOutcome, ProductsSolution, ProductsSummary, Settings, evaluate_products,
    solve_products,
};
use rand::RngExt;

use super::exact::{plain_cost, same_cost};
use super::files::with_awkward_names;
use super::random::{self, Demands};
use super::random_products::{
    any_parts, in_packs, kept, matches, random_products, random_shape, sometimes_many,
};
use super::reference::{add_plain_program, optimum_of};
use super::{Property, agree};
use crate::families::Rng;
use crate::parts::Parts;
use crate::products::{proved, with_proof};
use crate::shapes::{Kind, Sizes};

pub const PROPERTIES: &[Property] = &[
    Property {
        name: "products: the optimum, or the least overflow, is a plain LP's",
        slowness: 1,
        max_size: 6,
        holds: agrees_with_lp,
    },
    Property {
        name: "products: packs agree with a plain integer program",
        slowness: 4,
        max_size: 3,
        holds: agrees_in_packs,
    },
    Property {
        name: "products: plans keep every limit, and are proved",
        slowness: 1,
        max_size: 12,
        holds: is_proved,
    },
    Property {
        name: "products: each price is the fall in cost for a little more",
        slowness: 4,
        max_size: 5,
        holds: prices_are_differences,
    },
    Property {
        name: "products: the benchmark shapes are proved",
        slowness: 40,
        max_size: 12,
        holds: shapes_are_proved,
    },
    Property {
        name: "products: a bound in packs is below the optimum",
        slowness: 20,
        max_size: 2,
        holds: bounds_hold,
    },
    Property {
        name: "products: a solve cut short keeps the limits",
        slowness: 4,
        max_size: 10,
        holds: survives_a_cut,
    },
    Property {
        name: "products: problems and plans survive every file",
        slowness: 10,
        max_size: 5,
        holds: survives_files,
    },
];

/// The least cost, by one program written from the definitions; or with `overflows`, the least sum of overflows.
fn plain_optimum(products: &Products, overflows: bool) -> Result<Option<f64>> {
    let (mut program, mut rows) = (LinearProgram::new(), vec![Vec::new(); products.limits().len()]);
    for Product { problem, size, .. } in products.products() {
        let first = add_plain_program(&mut program, problem, f64::from(!overflows))?;
        for (at, lane) in problem.lanes().iter().enumerate() {
            let matching = products
                .limits()
                .iter()
                .zip(&mut rows)
                .filter(|own| matches(own.0, problem, &lane));
            matching
                .for_each(|(_, row)| row.push((first + at, size * problem.pack().unwrap_or(1.0))));
        }
    }
    for (limit, mut row) in products.limits().iter().zip(rows) {
        row.extend(overflows.then(|| (program.add_variable(Variable::new(1.0)), -1.0)));
        program.add_constraint(row, Relation::AtMost, limit.capacity);
    }
    optimum_of(&program)
}

/// Costs the plans from the definitions, and holds them to every limit.
pub fn check_plans(products: &Products, solution: &ProductsSolution) -> Result<()> {
    let (mut cost, mut used) = (0.0, vec![0.0; products.limits().len()]);
    for (at, Product { problem, size, .. }) in products.products().iter().enumerate() {
        let mut quantities = vec![0.0; problem.lanes().len()];
        solution
            .plan(at)
            .shipments()
            .iter()
            .for_each(|&(lane, quantity)| quantities[lane] = quantity);
        cost += plain_cost(problem, &quantities).context("a plan breaks one of its own limits")?;
        for (lane, quantity) in problem.lanes().iter().zip(quantities) {
            let matching = products
                .limits()
                .iter()
                .zip(&mut used)
                .filter(|own| matches(own.0, problem, &lane));
            matching.for_each(|(_, used)| *used += size * quantity);
        }
    }
    for ((limit, used), &reported) in
        products.limits().iter().zip(used).zip(solution.evaluation().used())
    {
        ensure!(used <= limit.capacity * (1.0 + 1e-9), "{used} is used of {limit:?}");
        agree("the use", reported, used, 1e-12, 0.0)?;
    }
    agree("the cost", solution.expected_cost(), cost, 1e-9, 1.0)
}

fn agrees(products: &Products, tolerance: f64) -> Result<()> {
    agrees_by(products, tolerance, &mut |settings| Ok(solve_products(products, settings)?))
}

pub fn agrees_by(
    products: &Products,
    tolerance: f64,
    solve: &mut dyn FnMut(&Settings) -> Result<ProductsOutcome>,
) -> Result<()> {
    let found = with_proof(solve(&Settings::default().tolerance(tolerance))?, tolerance)?;
    found.iter().try_for_each(|solution| check_plans(products, solution))?;
    same_cost(
        found.as_ref().map(ProductsSolution::expected_cost),
        plain_optimum(products, false)?,
        tolerance,
    )?;
    let Err(infeasible) = solve(&Settings::default())?.into_solution() else {
        return Ok(());
    };
    let said = infeasible
        .reason
        .split("at least ")
        .nth(1)
        .and_then(|rest| rest.split(' ').next()?.parse().ok());
    // Where even fractions overflow, the amount is theirs.
    let is_least = products.products().iter().all(|own| own.problem.pack().is_none())
        || infeasible.reason.contains("packs");
    let (said, least): (f64, _) = (
        said.context(infeasible.reason)?,
        plain_optimum(products, true)?.context("no plan at all")?,
    );
    agree("the overflow", if is_least { said } else { said.max(least) }, least, 1e-5, 1e-3)
}

fn agrees_with_lp(size: usize, rng: &mut Rng) -> Result<()> {
    agrees(&sometimes_many(rng, |rng| any_parts(size, 20.0, Demands::Finite, rng))?, 1e-6)
}

fn agrees_in_packs(size: usize, rng: &mut Rng) -> Result<()> {
    agrees(&in_packs(size, rng)?, 1e-6)
}

fn is_proved(size: usize, rng: &mut Rng) -> Result<()> {
    let (quantity, cost) =
        (10f64.powi(rng.random_range(-3..6)), 10f64.powi(rng.random_range(-4..5)));
    let parts = |rng: &mut Rng| match rng.random() {
        true => any_parts(size, 20.0, Demands::Scalable, rng).scaled(quantity, cost),
        false => any_parts(size, 20.0, Demands::Any, rng),
    };
    let products = sometimes_many(rng, parts)?;
    proved(&products, &Settings::default(), 1e-6)?
        .map_or(Ok(()), |solution| check_plans(&products, &solution))
}

/// By convexity, a price is at least the fall for any step more and at most the rise for any step less.
fn prices_are_differences(size: usize, rng: &mut Rng) -> Result<()> {
    const STEP: f64 = 0.01;
    let products = random_products(rng, |rng| {
        random::without_far_tails(any_parts(size, 20.0, Demands::Any, rng))
    })?;
    let Some(solution) = proved(&products, &Settings::default(), 1e-6)? else { return Ok(()) };
    // The rate at which the cost falls when these limits each get `step` more, and how far that may be off.
    let rate = |changed: &[usize], step: f64| -> Result<Option<(f64, f64)>> {
        let mut limits = products.limits().to_vec();
        changed.iter().for_each(|&at| limits[at].capacity += step);
        let Ok(other) = Products::new(products.products().into(), limits) else { return Ok(None) };
        Ok(proved(&other, &Settings::default(), 1e-6)?.map(|other| {
            let slack = [&solution, &other].map(|own| {
                own.gap().map_or(0.0, |gap| gap.relative) * own.expected_cost().abs().max(1.0)
            });
            (
                (solution.expected_cost() - other.expected_cost()) / step,
                (slack[0] + slack[1]) / STEP,
            )
        }))
    };
    for at in 0..products.limits().len() {
        let price = solution.limit_price(at).context("there is no price")?;
        let ((more, error), less) =
            (rate(&[at], STEP)?.context("more room left no plan")?, rate(&[at], -STEP)?);
        let allowed = |error: f64| error + 2e-3 * price.max(1.0);
        ensure!(
            price >= more - allowed(error),
            "the price {price} of limit {at} is below the fall {more}"
        );
        ensure!(
            less.is_none_or(|(less, error)| price <= less + allowed(error)),
            "the price {price} of limit {at} is above the rise {less:?}"
        );
        // Where it is alone and the cost is straight beyond it, the price is that of one more, and not of one less.
        if let (1, Some((further, _))) = (products.limits().len(), rate(&[at], 2.0 * STEP)?)
            && (further - more).abs() <= 1e-6
            && rate(&[at], 0.01 * STEP)?.is_some_and(|near| (near.0 - more).abs() <= 1e-3)
        {
            agree("the price", price, more, 1e-2, 1.0)?;
        }
    }
    Ok(())
}

fn shapes_are_proved(size: usize, rng: &mut Rng) -> Result<()> {
    let (sizes, kinds) = (
        if rng.random() { Sizes::Even } else { Sizes::Skewed },
        [Kind::Normal, Kind::Gamma, Kind::Poisson, Kind::NegativeBinomial],
    );
    let products = random_shape(2 * size, 5 * size, sizes, &kinds, rng)?;
    check_plans(
        &products,
        &proved(&products, &Settings::default(), 1e-6)?.context("there is no plan")?,
    )
}

/// Slow movers, with a few values of demand. A loose tolerance ends the search at each of its kinds of bound.
fn bounds_hold(size: usize, rng: &mut Rng) -> Result<()> {
    let shape = random_shape(3, size, Sizes::Slow, &[Kind::Poisson], rng)?;
    let finite = |own: &Product| {
        let mut parts = Parts::of(&own.problem);
        random::use_scenarios(&mut parts, 2.0, rng);
        Ok(Product::new(&own.name, parts.build()?).size(own.size))
    };
    let products = kept(Products::new(
        shape.products().iter().map(finite).collect::<Result<_>>()?,
        shape.limits().into(),
    )?)?;
    let optimum = plain_optimum(&products, false)?.context("there is no plan")?;
    for steps in [10, 15, 20, 10_000] {
        let solution = solve_products(&products, &Settings::default().max_iterations(steps))?
            .into_solution()?;
        let (cost, gap) =
            (solution.expected_cost(), solution.gap().context("there is no gap")?.relative);
        // The reference takes a count within a millionth of a whole one as whole, at the cost of the fraction.
        ensure!(
            cost * (1.0 - gap) <= optimum * (1.0 + 1e-6) && optimum <= cost * (1.0 + 1e-6),
            "{optimum} is not within {gap} below {cost}"
        );
        check_plans(&products, &solution)?;
    }
    agrees(&products, 1e-6)
}

fn survives_a_cut(size: usize, rng: &mut Rng) -> Result<()> {
    let products = sometimes_many(rng, |rng| any_parts(size, 20.0, Demands::Any, rng))?;
    let Some(best) = proved(&products, &Settings::default(), 1e-6)? else { return Ok(()) };
    let best = best.expected_cost();
    for settings in [
        Settings::default().cancel_flag(Arc::new(true.into())),
        Settings::default().max_iterations(rng.random_range(1..9)),
    ] {
        let cut = solve_products(&products, &settings)?.into_solution()?;
        check_plans(&products, &cut)?;
        let (cost, gap) = (cut.expected_cost(), cut.gap().context("there is no gap")?.relative);
        ensure!(
            cost >= best - 1e-6 * best.abs().max(1.0),
            "a plan of {cost} beats the optimum of {best}"
        );
        // Near a cost of 0, a gap is a share of more than the cost.
        ensure!(
            cost.abs() < 1.0 || cost - gap * cost.abs() <= best + 1e-6 * best.abs().max(1.0),
            "{best} is below the gap {gap} of {cost}"
        );
    }
    Ok(())
}

fn survives_files(size: usize, rng: &mut Rng) -> Result<()> {
    let parts = |rng: &mut Rng| {
        let parts = with_awkward_names(any_parts(size, 2000.0, Demands::Any, rng), rng);
        let has_gains = parts.lanes.iter().any(|lane| lane.gain != 1.0);
        Parts {
            pack: [None, None, Some(1.0), Some(6.0)][rng.random_range(0..4)].filter(|_| !has_gains),
            ..parts
        }
    };
    let (products, folder) = (random_products(rng, parts)?, tempfile::tempdir()?);
    let (path, quick) =
        (|name: &str| folder.path().join(name), Settings::default().max_iterations(3));
    let text = |products: &Products| -> Result<String> {
        Writer::default().write_products(products, path("text.json"))?;
        Ok(std::fs::read_to_string(path("text.json"))?)
    };
    for name in ["p.ron", "p.json", "p", "p.xlsx"] {
        match Writer::default().write_products(&products, path(name)) {
            Err(error)
                if !name.contains("on") && error.to_string().ends_with("use RON or JSON") =>
            {
                continue;
            }
            written => written?,
        };
        let Job::Many(read) = Reader::default().job(Origin::Path(&path(name))).context(name)?.value
        else {
            anyhow::bail!("{name} has one product")
        };
        let (before, after) = (text(&products)?, text(&read)?);
        let difference =
            before.lines().zip(after.lines()).find(|(a, b)| a != b && !a.contains("weights"));
        ensure!(
            difference.is_none() && before.lines().count() == after.lines().count(),
            "{name} changed {difference:?}"
        );
    }
    let solution = match solve_products(&products, &quick) {
        Err(Error::Interrupted) => return Ok(()),
        outcome => outcome?.into_solution(),
    };
    let Ok(summary) = solution.map(|found| ProductsSummary::of_solution(&products, found)) else {
        return Ok(());
    };
    for name in ["plan.json", "plan.csv", "plan.xlsx"] {
        write_products_result(&summary, path(name))?;
        let plans =
            Reader::default().plans(Origin::Path(&path(name)), &products).context(name)?.value;
        let cost =
            evaluate_products(&products, &plans, &quick).context(name)?.expected_cost().value;
        agree(name, cost, summary.evaluation().expected_cost().value, 1e-12, 1.0)?;
    }
    Ok(())
}
