//! The extensive form as MPS, and the two stages as SMPS.

use std::io::{self, Write};
use std::path::PathBuf;

use hedgeflow_model::{
    Coupling, Distribution, Marginal, Problem, Products, Sample, Scenarios, Sobol,
};

use super::files::{Cancel, stage};
use super::mps::{self, Number, line};
use super::program::{Name, Outcomes, Program, demand_rows, joint_demand};
use crate::error::Error;
use crate::faults::quoted;

const DEFAULT_SCENARIOS: usize = 100;
/// The most demands, over all scenarios, that a file may hold.
const MAX_DEMANDS: usize = 5_000_000;
/// Past this many combinations of finite demands, they are not listed.
const MAX_COMBINATIONS: usize = 10_000;
/// Cumulative probabilities this close, as a share of the nearer tail, differ only by the rounding of their sums.
const SAME_RANK: f64 = 1e-12;
const RANKED_NOTE: &str = "\
* The demands rise together in these scenarios, since SCIP cannot load every combination of independent ones.
* Each keeps its own distribution, so every plan has its true expected cost. The spread of the cost is not the true one.";

/// Writes one MPS file, or the four of SMPS, and returns the number of scenarios drawn, if any.
/// `problems` are those of the `products`, if there are any.
#[inline(never)]
pub(super) fn write(
    problems: &[&Problem],
    products: Option<&Products>,
    count: Option<usize>,
    seed: u64,
    outputs: &[PathBuf],
    cancel: Cancel,
) -> Result<Option<usize>, Error> {
    if let Some(at) = problems
        .iter()
        .position(|own| !matches!(own.coupling(), Coupling::Separable | Coupling::Convex))
    {
        let whose = products.map_or("this model".into(), |all| {
            format!("the product {}", quoted(&all.products()[at].name))
        });
        return Err(Error::Unsupported(format!(
            "{whose} is not an LP: that needs no salvage, and ties that are negative with scope All, or positive and weak"
        )));
    }
    let most = MAX_DEMANDS / problems.iter().map(|own| own.destinations().len()).sum::<usize>();
    let count = count.unwrap_or(DEFAULT_SCENARIOS.min(most));
    if count == 0 || count > most {
        return Err(Error::Unsupported(format!(
            "--scenarios must be from 1 to {most} for this problem"
        )));
    }
    let listed: Vec<_> =
        problems.iter().map(|own| own.outcomes(MAX_COMBINATIONS.min(most))).collect();
    let aversion = products.map_or(problems[0].risk_aversion(), Products::risk_aversion);
    let aversion = aversion.filter(|own| own.weight() > 0.0);
    if aversion.is_some() && problems.iter().any(|own| own.lanes().cost_sds().is_some()) {
        return Err(Error::Unsupported(
            "a weight on the CVaR (risk_aversion) with random lane costs (cost_sd) is not an LP; leave out one or the other".into(),
        ));
    }
    // Products with as many given scenarios share a stream, and so meet the same ones.
    let draw = |at: usize| {
        let stream = problems[at].scenarios().map_or(at, |given| problems.len() + given.count());
        Sample::drawn(problems[at], &Sobol::default(), seed.wrapping_add(stream as u64), count)
            .to_scenarios()
    };
    // A CVaR needs every demand of every product together in each scenario.
    let is_paired =
        problems.len() == 1 || products.and_then(Products::joint_probabilities).is_some();
    let for_tail = aversion.map(|_| {
        let all = listed.iter().cloned().collect::<Option<Vec<_>>>().filter(|_| is_paired);
        all.map_or_else(
            || ((0..problems.len()).map(draw).collect(), Some(count)),
            |all| (all, None),
        )
    });
    let program = |outcomes, probabilities| Program {
        problems,
        products,
        outcomes,
        tail: aversion.map(|own| (own, probabilities)),
    };
    let stage_core =
        |path, program, sampled| stage(path, cancel, |out| mps::write(program, sampled, out));
    let [core, time, stoch, list] = outputs else {
        if let Some((joint, sampled)) = &for_tail {
            let outcomes = joint.iter().map(|own| Outcomes::Joint(own, probabilities(joint)));
            let program = program(outcomes.collect(), probabilities(joint));
            return stage_core(&outputs[0], &program, *sampled)?.commit().map(|()| *sampled);
        }
        let is_drawn = |at: usize| listed[at].is_none() && !needs_no_joint(problems[at]);
        let drawn: Vec<_> = (0..problems.len()).map(|at| is_drawn(at).then(|| draw(at))).collect();
        let outcomes =
            (0..problems.len()).map(|at| match listed[at].as_ref().or(drawn[at].as_ref()) {
                Some(joint) if problems[at].coupling() != Coupling::Separable => {
                    Outcomes::Joint(joint, joint.probabilities())
                }
                sample => Outcomes::Marginal(sample),
            });
        let sampled = drawn.iter().any(Option::is_some).then_some(count);
        return stage_core(&outputs[0], &program(outcomes.collect(), &[]), sampled)?
            .commit()
            .map(|()| sampled);
    };
    // SMPS can state only one list of scenarios.
    let is_alike =
        |all: &Vec<Scenarios>| all.iter().all(|own| own.probabilities() == all[0].probabilities());
    let listed = listed.into_iter().collect::<Option<Vec<_>>>().filter(is_alike);
    let sampled =
        (listed.is_none() && !problems.iter().all(|own| needs_no_joint(own))).then_some(count);
    let (joint, sampled) = match for_tail {
        Some((joint, sampled)) => (Some(joint), sampled),
        None => {
            (listed.or_else(|| sampled.map(|_| (0..problems.len()).map(draw).collect())), sampled)
        }
    };
    let ranks = joint.is_none().then(|| ranks(problems)).filter(|ranks| ranks.len() <= most + 1);
    let stoch_form = match (&joint, &ranks) {
        (Some(joint), _) => Stoch::Joint(joint),
        (None, Some(ranks)) => Stoch::Ranked(ranks),
        (None, None) => Stoch::Independent,
    };
    let program = program(vec![Outcomes::Mean; problems.len()], &[1.0]);
    let files = [
        stage_core(core, &program, sampled)?,
        stage(time, cancel, |out| write_time(&program, out))?,
        stage(stoch, cancel, |out| write_stoch(problems, products, stoch_form, out))?,
        stage(list, cancel, |out| {
            [core, time, stoch].iter().try_for_each(|file| {
                writeln!(out, "{}", file.file_name().unwrap_or_default().display())
            })
        })?,
    ];
    files.into_iter().try_for_each(|file| file.commit()).map(|()| sampled)
}

/// The probabilities of the joint scenarios. A product whose demand is fixed may list only one.
fn probabilities(joint: &[Scenarios]) -> &[f64] {
    joint.iter().map(Scenarios::probabilities).max_by_key(|own| own.len()).unwrap_or_default()
}

/// With a diagonal matrix, only each destination's own demand matters.
fn needs_no_joint(problem: &Problem) -> bool {
    problem.coupling() == Coupling::Separable
        && problem.marginals().iter().all(|own| own.outcomes().is_some())
}

/// Names the first column and the first row of each stage.
fn write_time(program: &Program, out: &mut dyn Write) -> io::Result<()> {
    let (mut columns, mut rows) = ([None; 2], [None; 2]);
    let keep = |first: &mut Option<Name>, name| {
        first.get_or_insert(name);
        Ok(())
    };
    program.first_columns(&mut |column| keep(&mut columns[0], column.name))?;
    program.second_columns(&mut |column| keep(&mut columns[1], column.name))?;
    program.first_rows(&mut |row| keep(&mut rows[0], row.name))?;
    program.second_rows(&mut |row| keep(&mut rows[1], row.name))?;
    writeln!(out, "TIME          HEDGEFLOW\nPERIODS       IMPLICIT")?;
    for (stage, (column, row)) in (1..).zip(columns.iter().flatten().zip(rows.iter().flatten())) {
        line(out, "", column, row, format_args!("               STAGE{stage}"))?;
    }
    writeln!(out, "ENDATA")
}

/// How the stoch file states demand.
#[derive(Clone, Copy)]
enum Stoch<'a> {
    /// The scenarios of each product.
    Joint(&'a [Scenarios]),
    /// A scenario between each two of these [`ranks`], in which every demand is at that rank of its own.
    Ranked(&'a [f64]),
    /// Each destination's outcomes, for a problem too large for that.
    Independent,
}

/// From 0 to 1, each cumulative probability at which some finite demand takes its next value.
fn ranks(problems: &[&Problem]) -> Vec<f64> {
    let own = |demand: &Marginal| {
        demand
            .outcomes()
            .into_iter()
            .flatten()
            .map(|(value, _)| demand.cdf(value))
            .collect::<Vec<_>>()
    };
    let mut ranks: Vec<f64> =
        problems.iter().flat_map(|own| own.marginals()).flat_map(own).chain([0.0]).collect();
    ranks.sort_by(f64::total_cmp);
    ranks.dedup_by(|next, kept| *next - *kept <= SAME_RANK * next.min(1.0 - *next));
    ranks
}

fn write_stoch(
    problems: &[&Problem],
    products: Option<&Products>,
    form: Stoch,
    out: &mut dyn Write,
) -> io::Result<()> {
    if let Stoch::Ranked(_) = form {
        writeln!(out, "{RANKED_NOTE}")?;
    }
    let section = if let Stoch::Independent = form { "INDEP" } else { "SCENARIOS" };
    writeln!(out, "STOCH         HEDGEFLOW\n{section:<14}DISCRETE")?;
    let entries = |out: &mut dyn Write, (product, j): (usize, usize), demand: f64, tail: &str| {
        let net = demand - problems[product].destinations()[j].on_hand;
        demand_rows(problems[product]).iter().try_for_each(|(letter, sign)| {
            let (row, value) =
                (Name::of_product(products, product).then(letter, j), Number(sign * net));
            match tail {
                "" => line(out, "", "RHS", row, value),
                _ => line(out, "", "RHS", row, format_args!("{value:<12}   {tail}")),
            }
        })
    };
    let places = || {
        problems
            .iter()
            .enumerate()
            .flat_map(|(at, own)| (0..own.destinations().len()).map(move |j| (at, j)))
    };
    let marginal = |(product, j): (usize, usize)| &problems[product].marginals()[j];
    let mut scenario = |at: usize, probability: f64, demand: &dyn Fn((usize, usize)) -> f64| {
        let tail = format!("{:<12}   STAGE2", Number(probability));
        line(out, "SC", format!("SC{}", at + 1), "ROOT", tail)?;
        places().try_for_each(|own| entries(out, own, demand(own), ""))
    };
    match form {
        Stoch::Joint(joint) => {
            for (at, &chance) in probabilities(joint).iter().enumerate().filter(|own| *own.1 > 0.0)
            {
                scenario(at, chance, &|own| joint_demand(&joint[own.0], at)[own.1])?;
            }
        }
        Stoch::Ranked(ranks) => {
            for (at, [low, high]) in ranks.array_windows().enumerate() {
                scenario(at, high - low, &|own| marginal(own).quantile(*high))?;
            }
        }
        Stoch::Independent => {
            for own in places() {
                for (demand, chance) in marginal(own).outcomes().into_iter().flatten() {
                    entries(out, own, demand, &format!("STAGE2    {}", Number(chance)))?;
                }
            }
        }
    }
    writeln!(out, "ENDATA")
}
