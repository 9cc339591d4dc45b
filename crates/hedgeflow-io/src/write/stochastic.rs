//! The extensive form as MPS, and the two stages as SMPS.

use std::io::{self, Write};
use std::path::PathBuf;

use hedgeflow_model::{
    Coupling, Distribution, Marginal, Problem, Products, RiskAversion, Sample, Scenarios, Sobol,
};

use super::files::stage;
use super::mps::{self, line, number};
use super::program::{Program, Whole, demand_rows, prefix};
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
    let mut programs: Vec<_> = problems.iter().map(|own| Program::first_stage(own)).collect();
    let stage_core = |path, whole: &Whole, sampled| {
        stage(path, |out| {
            mps::write_key(problems, products, aversion, sampled, out)
                .and_then(|()| mps::write(whole, out))
        })
    };
    let [core, time, stoch, list] = outputs else {
        if let Some((aversion, (joint, sampled))) = aversion.zip(for_tail) {
            let whole = with_tail(programs, products, &joint, aversion);
            return stage_core(&outputs[0], &whole, sampled)?.commit().map(|()| sampled);
        }
        let mut sampled = None;
        for (at, (program, listed)) in programs.iter_mut().zip(listed).enumerate() {
            let is_drawn = listed.is_none() && !needs_no_joint(problems[at]);
            sampled = sampled.or(is_drawn.then_some(count));
            add_outcomes(program, listed.or_else(|| is_drawn.then(|| draw(at))));
        }
        return stage_core(&outputs[0], &Whole::join(programs, products), sampled)?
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
    for program in &mut programs {
        let means: Vec<_> = program.problem.marginals().iter().map(Distribution::mean).collect();
        program.add_scenario("", &means, 1.0);
    }
    let mut whole = Whole::join(programs, products);
    aversion.inspect(|&own| whole.weigh_tail(own, &[1.0]));
    let files = [
        stage_core(core, &whole, sampled)?,
        stage(time, |out| write_time(&whole, out))?,
        stage(stoch, |out| write_stoch(problems, products, stoch_form, out))?,
        stage(list, |out| {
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

fn demand(own: &Scenarios, scenario: usize) -> &[f64] {
    own.demand(scenario.min(own.count() - 1))
}

/// The extensive form of an objective with a CVaR.
fn with_tail(
    mut programs: Vec<Program>,
    products: Option<&Products>,
    joint: &[Scenarios],
    aversion: RiskAversion,
) -> Whole {
    for (program, own) in programs.iter_mut().zip(joint) {
        for at in 0..probabilities(joint).len() {
            let first = program.columns.len();
            program.add_scenario(&format!("_{}", at + 1), demand(own, at), 1.0);
            program.columns[first..].iter_mut().for_each(|column| column.scenario = at);
        }
    }
    let mut whole = Whole::join(programs, products);
    whole.weigh_tail(aversion, probabilities(joint));
    whole
}

/// With a diagonal matrix, only each destination's own demand matters.
fn needs_no_joint(problem: &Problem) -> bool {
    problem.coupling() == Coupling::Separable
        && problem.marginals().iter().all(|own| own.outcomes().is_some())
}

/// The second stage of the extensive form.
fn add_outcomes(program: &mut Program, joint: Option<Scenarios>) {
    if program.problem.coupling() == Coupling::Separable {
        for (j, own) in program.problem.marginals().iter().enumerate() {
            let outcomes = own
                .outcomes()
                .or_else(|| joint.as_ref()?.marginal(j).outcomes())
                .unwrap_or_default();
            outcomes.iter().enumerate().for_each(|(at, &(demand, probability))| {
                program.add_balance(j, &format!("_{}", at + 1), demand, probability)
            });
        }
    } else if let Some(joint) = &joint {
        joint.probabilities().iter().enumerate().for_each(|(at, &probability)| {
            program.add_scenario(&format!("_{}", at + 1), joint.demand(at), probability)
        });
    }
}

fn write_time(program: &Whole, out: &mut dyn Write) -> io::Result<()> {
    let [column, row] = program.first_stage;
    writeln!(out, "TIME          HEDGEFLOW\nPERIODS       IMPLICIT")?;
    line(out, "", &program.columns[0].name, &program.rows[0].name, "               STAGE1")?;
    line(out, "", &program.columns[column].name, &program.rows[row].name, "               STAGE2")?;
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
            let row = format!("{}{letter}{}", prefix(products, product), j + 1);
            line(out, "", "RHS", &row, format!("{:<12}   {tail}", number(sign * net)).trim_end())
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
        let tail = format!("{:<12}   STAGE2", number(probability));
        line(out, "SC", &format!("SC{}", at + 1), "ROOT", &tail)?;
        places().try_for_each(|own| entries(out, own, demand(own), ""))
    };
    match form {
        Stoch::Joint(joint) => {
            for (at, &chance) in probabilities(joint).iter().enumerate().filter(|own| *own.1 > 0.0)
            {
                scenario(at, chance, &|own| demand(&joint[own.0], at)[own.1])?;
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
                    entries(out, own, demand, &format!("STAGE2    {}", number(chance)))?;
                }
            }
        }
    }
    writeln!(out, "ENDATA")
}
