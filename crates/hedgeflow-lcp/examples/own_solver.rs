//! Plugs in a solver of its own, projected Jacobi, and runs the conformance checks on it.

use hedgeflow_lcp::conformance::{self, Family};
use hedgeflow_lcp::{Attempt, Lcp, LcpSolver, Matrix, Reason, TOLERANCE, Workspace};

struct Jacobi;

impl LcpSolver for Jacobi {
    fn name(&self) -> &str {
        "jacobi"
    }

    fn attempt(&self, problem: &Lcp, z: &mut [f64], _: &mut Workspace) -> Attempt {
        const LIMIT: usize = 2_000;
        for iteration in 0..LIMIT {
            if problem.residual(z) <= TOLERANCE / 1000.0 {
                return Attempt::solved(iteration);
            }
            let mut w = problem.q().to_vec();
            problem.matrix().for_each_entry(|i, j, value| w[i] += value * z[j]);
            for (i, z) in z.iter_mut().enumerate() {
                *z = (*z - w[i] / problem.matrix().get(i, i)).max(0.0);
            }
        }
        Attempt::gave_up(Reason::IterationLimit, LIMIT)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    conformance::check(&Jacobi, &[Family::DiagonallyDominant], 26)?;
    let matrix = Matrix::from_rows(&[[2.0, 1.0], [1.0, 2.0]])?;
    let solution = Jacobi.solve(&Lcp::new(&matrix, &[-5.0, -6.0])?);
    println!("{}: z = {:?}", solution.status(), solution.z());
    Ok(())
}
