//! The extensive form as MPS, and the two stages as SMPS.

use std::io::{self, Write};
use std::path::PathBuf;

use hedgeflow_model::{Coupling, Distribution, Problem, Products, Sample, Scenarios, Sobol};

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
            "{whose} is not an LP: its compensation matrix would need off-diagonals of 0 or less, scope All and no salvage"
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
    // The products' costs add up, so it does not matter how their scenarios are paired.
    let draw = |at: usize| {
        Sample::drawn(problems[at], &Sobol::default(), seed.wrapping_add(at as u64), count)
            .to_scenarios()
    };
    let mut programs: Vec<_> = problems.iter().map(|own| Program::first_stage(own)).collect();
    let stage_core = |path, whole: &Whole, sampled| {
        stage(path, |out| {
            mps::write_key(problems, products, sampled, out).and_then(|()| mps::write(whole, out))
        })
    };
    let [core, time, stoch, list] = outputs else {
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
    // SMPS can state one list of scenarios, or independent demands.
    let is_alike =
        |all: &Vec<Scenarios>| all.iter().all(|own| own.probabilities() == all[0].probabilities());
    let listed = listed.into_iter().collect::<Option<Vec<_>>>().filter(is_alike);
    let sampled =
        (listed.is_none() && !problems.iter().all(|own| needs_no_joint(own))).then_some(count);
    let joint = listed.or_else(|| sampled.map(|_| (0..problems.len()).map(draw).collect()));
    for program in &mut programs {
        let means: Vec<_> = program.problem.marginals().iter().map(Distribution::mean).collect();
        program.add_scenario("", &means, 1.0);
    }
    let whole = Whole::join(programs, products);
    let files = [
        stage_core(core, &whole, sampled)?,
        stage(time, |out| write_time(&whole, out))?,
        stage(stoch, |out| write_stoch(problems, products, joint.as_deref(), out))?,
        stage(list, |out| {
            [core, time, stoch].iter().try_for_each(|file| {
                writeln!(out, "{}", file.file_name().unwrap_or_default().display())
            })
        })?,
    ];
    files.into_iter().try_for_each(|file| file.commit()).map(|()| sampled)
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

/// Each scenario; or without them, each destination's outcomes.
fn write_stoch(
    problems: &[&Problem],
    products: Option<&Products>,
    joint: Option<&[Scenarios]>,
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(
        out,
        "STOCH         HEDGEFLOW\n{:<14}DISCRETE",
        if joint.is_some() { "SCENARIOS" } else { "INDEP" }
    )?;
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
    if let Some(joint) = joint {
        for (at, &probability) in
            joint[0].probabilities().iter().enumerate().filter(|scenario| *scenario.1 > 0.0)
        {
            line(
                out,
                "SC",
                &format!("SC{}", at + 1),
                "ROOT",
                &format!("{:<12}   STAGE2", number(probability)),
            )?;
            places().try_for_each(|own| entries(out, own, joint[own.0].demand(at)[own.1], ""))?;
        }
    } else {
        for own in places() {
            problems[own.0].marginals()[own.1].outcomes().into_iter().flatten().try_for_each(
                |(demand, probability)| {
                    entries(out, own, demand, &format!("STAGE2    {}", number(probability)))
                },
            )?;
        }
    }
    writeln!(out, "ENDATA")
}
