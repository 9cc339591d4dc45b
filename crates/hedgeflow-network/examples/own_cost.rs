//! Plugs in a convex cost of its own: each destination pays the square of its distance from a target.

use hedgeflow_network::{ConvexCost, Error, Lane, Lanes, Network, Outcome, Solver, Source};

struct Target(f64);

impl ConvexCost for Target {
    fn cost(&self, delivered: f64) -> f64 {
        (delivered - self.0).powi(2)
    }

    fn slope(&self, delivered: f64) -> f64 {
        2.0 * (delivered - self.0)
    }

    fn demand_at(&self, price: f64) -> f64 {
        self.0 - price / 2.0
    }
}

fn main() -> Result<(), Error> {
    let lanes = Lanes::new(
        2,
        2,
        [Lane::new(0, 0, 1.0), Lane::new(0, 1, 3.0), Lane::new(1, 1, 2.0).capacity(15.0)],
    )?;
    let (sources, targets) = ([Source::new(40.0), Source::new(50.0)], [Target(30.0), Target(35.0)]);
    match Solver::default().solve(&Network::new(&sources, &lanes, &targets)?)? {
        Outcome::Feasible(solution) => println!(
            "deliver {:.2?}, with a proved gap of {:.0e}",
            solution.delivered(),
            solution.gap()
        ),
        Outcome::Infeasible(bottleneck) => println!("{bottleneck:?}"),
    }
    Ok(())
}
