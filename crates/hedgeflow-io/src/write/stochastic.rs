//! The extensive form as MPS, and the two stages as SMPS.

use std::io::{self, Write};
use std::path::PathBuf;

use hedgeflow_model::{Coupling, Distribution, Problem, Sample, Scenarios, Sobol};

use super::files::stage;
use super::mps::{self, line, number};
use super::program::{Program, demand_rows};
use crate::error::Error;

const DEFAULT_SCENARIOS: usize = 100;
/// The most demands, over all scenarios, that a file may hold.
const MAX_DEMANDS: usize = 5_000_000;
/// Past this many combinations of finite demands, they are not listed.
const MAX_COMBINATIONS: usize = 10_000;

/// Writes one MPS file, or the four of SMPS, and returns the number of scenarios drawn, if any.
#[inline(never)]
pub(super) fn write(
    problem: &Problem,
    count: Option<usize>,
    seed: u64,
    outputs: &[PathBuf],
) -> Result<Option<usize>, Error> {
    let (is_separable, n) =
        (problem.coupling() == Coupling::Separable, problem.destinations().len());
    if !is_separable && problem.coupling() != Coupling::Convex {
        return Err(Error::Unsupported("this model is not an LP: its compensation matrix would need off-diagonals of 0 or less, scope All and no salvage".into()));
    }
    let count = count.unwrap_or(DEFAULT_SCENARIOS.min(MAX_DEMANDS / n));
    if count == 0 || count.saturating_mul(n) > MAX_DEMANDS {
        return Err(Error::Unsupported(format!(
            "--scenarios must be from 1 to {} for this problem",
            MAX_DEMANDS / n
        )));
    }
    let is_mps = outputs.len() == 1;
    let marginals: Vec<_> =
        problem.marginals().iter().map(|marginal| marginal.outcomes()).collect();
    let listed = problem.outcomes(MAX_COMBINATIONS.min(MAX_DEMANDS / n));
    // With a diagonal matrix only each destination's own demand matters, and SMPS can state independent demands.
    let needs_no_joint =
        marginals.iter().all(Option::is_some) && (is_separable && (is_mps || listed.is_none()));
    let sampled = (listed.is_none() && !needs_no_joint).then_some(count);
    let joint = listed.or_else(|| {
        sampled.map(|count| Sample::drawn(problem, &Sobol::default(), seed, count).to_scenarios())
    });
    let mut program = Program::first_stage(problem);
    if let [core, time, stoch, list] = outputs {
        let second = (program.columns.len(), program.rows.len());
        program.add_scenario(
            "",
            &problem.marginals().iter().map(|marginal| marginal.mean()).collect::<Vec<_>>(),
            1.0,
        );
        let files = [
            stage(core, |out| mps::write(&program, sampled, out))?,
            stage(time, |out| write_time(&program, second, out))?,
            stage(stoch, |out| write_stoch(problem, joint.as_ref(), out))?,
            stage(list, |out| {
                [core, time, stoch].iter().try_for_each(|file| {
                    writeln!(out, "{}", file.file_name().unwrap_or_default().display())
                })
            })?,
        ];
        return files.into_iter().try_for_each(|file| file.commit()).map(|()| sampled);
    }
    if is_separable {
        for (j, own) in marginals.into_iter().enumerate() {
            let outcomes =
                own.or_else(|| joint.as_ref()?.marginal(j).outcomes()).unwrap_or_default();
            outcomes.iter().enumerate().for_each(|(at, &(demand, probability))| {
                program.add_balance(j, &format!("_{}", at + 1), demand, probability)
            });
        }
    } else if let Some(joint) = &joint {
        joint.probabilities().iter().enumerate().for_each(|(at, &probability)| {
            program.add_scenario(&format!("_{}", at + 1), joint.demand(at), probability)
        });
    }
    stage(&outputs[0], |out| mps::write(&program, sampled, out))?.commit().map(|()| sampled)
}

fn write_time(
    program: &Program,
    (column, row): (usize, usize),
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(out, "TIME          HEDGEFLOW\nPERIODS       IMPLICIT")?;
    line(out, "", &program.columns[0].name, &program.rows[0].name, "               STAGE1")?;
    line(out, "", &program.columns[column].name, &program.rows[row].name, "               STAGE2")?;
    writeln!(out, "ENDATA")
}

/// Each scenario; or without them, each destination's outcomes.
fn write_stoch(
    problem: &Problem,
    joint: Option<&Scenarios>,
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(
        out,
        "STOCH         HEDGEFLOW\n{:<14}DISCRETE",
        if joint.is_some() { "SCENARIOS" } else { "INDEP" }
    )?;
    let entries = |out: &mut dyn Write, j: usize, demand: f64, tail: &str| {
        let net = demand - problem.destinations()[j].on_hand;
        demand_rows(problem).iter().try_for_each(|(letter, sign)| {
            line(
                out,
                "",
                "RHS",
                &format!("{letter}{}", j + 1),
                format!("{:<12}   {tail}", number(sign * net)).trim_end(),
            )
        })
    };
    if let Some(joint) = joint {
        for (at, &probability) in
            joint.probabilities().iter().enumerate().filter(|scenario| *scenario.1 > 0.0)
        {
            line(
                out,
                "SC",
                &format!("SC{}", at + 1),
                "ROOT",
                &format!("{:<12}   STAGE2", number(probability)),
            )?;
            joint
                .demand(at)
                .iter()
                .enumerate()
                .try_for_each(|(j, &demand)| entries(out, j, demand, ""))?;
        }
    } else {
        for (j, marginal) in problem.marginals().iter().enumerate() {
            marginal.outcomes().into_iter().flatten().try_for_each(|(demand, probability)| {
                entries(out, j, demand, &format!("STAGE2    {}", number(probability)))
            })?;
        }
    }
    writeln!(out, "ENDATA")
}
