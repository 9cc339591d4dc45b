//! The LCP solvers beside Siconos and QuantEcon.

use std::path::Path;

use anyhow::{Result, ensure};
use hedgeflow_lcp::{Auto, Lcp, LcpSolver, Lemke, Matrix, Status};
use rand::RngExt;

use super::peers::Answer;
use super::{Peers, measure, median, repeat, time, timed};
use crate::families;
use crate::verify::plain_residual;

const INSTANCES: u64 = 3;
/// Short solves take turns this many times, so that a slow spell of the machine falls on both sides.
const ROUNDS: usize = 5;

/// A time counts only if the answer reaches a residual of 1e-9.
fn times(peers: &Peers, n: usize, shift: f64, seed: u64) -> Result<Vec<f64>> {
    let (matrix, q) = families::lcp(n, shift, seed)?;
    let (problem, entries): (_, Vec<_>) =
        (Lcp::new(&matrix, &q)?, (0..n * n).map(|at| matrix.get(at % n, at / n)).collect());
    let counted = |seconds: f64, z: &[f64]| {
        if seconds.is_nan() || (z.len() == n && plain_residual(&matrix, &q, z) <= 1e-9) {
            seconds
        } else {
            f64::INFINITY
        }
    };
    let ours = |solver: &dyn LcpSolver| -> Result<f64> {
        let seconds = repeat(0.1, || Ok(timed(|| solver.solve(&problem)).0))?;
        Ok(counted(seconds, solver.solve(&problem).z().unwrap_or(&[])))
    };
    let theirs = |answer: Answer| counted(answer.seconds, &answer.values);
    let round = |_| {
        Ok([
            ours(&Auto::default())?,
            ours(&Lemke::default())?,
            theirs(peers.siconos(200, &[&entries, &q])?),
            theirs(peers.siconos(202, &[&entries, &q])?),
        ])
    };
    let rounds = (0..if n < 1000 { ROUNDS } else { 1 }).map(round).collect::<Result<Vec<_>>>()?;
    let mut times: Vec<_> =
        (0..4).map(|at| median(rounds.iter().map(|round| round[at]).collect())).collect();
    // QuantEcon takes seconds to start, so it runs once.
    times.push(theirs(peers.python("quantecon", &[&entries, &q])?));
    Ok(times)
}

pub fn run(peers: &Peers, _: &Path) -> Result<()> {
    println!(
        "\n| LCP | auto | Lemke | Siconos Lemke | Siconos PGS | QuantEcon | best peer / auto | best Lemke / ours |\n|---|---|---|---|---|---|---|---|"
    );
    for (family, shift) in [("easy", 1.0), ("hard", 1e-3)] {
        for n in [10, 50, 200, 1000] {
            let runs = (1..=INSTANCES)
                .map(|seed| times(peers, n, shift, seed))
                .collect::<Result<Vec<_>>>()?;
            let of = |figure: &dyn Fn(&[f64]) -> f64| {
                median(runs.iter().map(|run| figure(run)).collect())
            };
            let cells: Vec<_> = (0..5).map(|at| time(of(&|run| run[at]))).collect();
            let (auto, lemke) = (
                of(&|run| run[2].min(run[3]).min(run[4]) / run[0]),
                of(&|run| run[2].min(run[4]) / run[1]),
            );
            println!("| {family} {n} | {} | {auto:.1} | {lemke:.1} |", cells.join(" | "));
        }
    }
    let (small, large) = (sparse(100_000)?, sparse(1_000_000)?);
    let (_, memory) = measure(&std::env::current_exe()?, &[&"bench", &"sparse-lcp"])?;
    println!(
        "\nSparse, a million unknowns: {}, {:.1} times a tenth of that size, in {memory:.0} MB",
        time(large),
        large / small
    );
    Ok(())
}

/// The time for a diagonally dominant five-point stencil with random weights.
pub fn sparse(n: usize) -> Result<f64> {
    let (mut rng, side) = (families::rng(1), n.isqrt());
    let q: Vec<f64> = (0..n).map(|_| rng.random_range(-1.0..1.0)).collect();
    let row = |i: usize| {
        [0, 1, n - 1, side, n - side].map(|offset| {
            (i, (i + offset) % n, if offset == 0 { 4.5 } else { rng.random_range(-1.0..0.0) })
        })
    };
    let matrix = Matrix::sparse(n, (0..n).flat_map(row))?;
    let problem = Lcp::new(&matrix, &q)?;
    repeat(1.0, || {
        let (seconds, solution) = timed(|| Auto::default().solve(&problem));
        ensure!(solution.status() == Status::Solved, "{}", solution.status());
        Ok(seconds)
    })
}
