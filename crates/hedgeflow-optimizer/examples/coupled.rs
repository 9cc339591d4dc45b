//! Two shops whose emergency orders draw on each other, solved with a chosen back end and an observer.

use hedgeflow_model::{Compensation, Demand, Destination, Lane, Matrix, Problem, Scope, Source};
use hedgeflow_optimizer::{Progress, Settings, solve};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let shop = |name: &str, mean| {
        Destination::new(name)
            .demand(Demand::Normal { mean, sd: 20.0 })
            .shortage_cost(12.0)
            .surplus_cost(2.0)
    };
    let problem = Problem::builder()
        .source(Source::new("Depot", 260.0))
        .destination(shop("East", 100.0))
        .destination(shop("West", 140.0))
        .lane(Lane::new(0, 0, 2.0))
        .lane(Lane::new(0, 1, 3.0))
        .compensation(
            Compensation::new(Matrix::from_rows(&[[1.0, -0.3], [-0.3, 1.0]])?).scope(Scope::All),
        )
        .build()?;
    let settings = Settings::default().lcp_solver(hedgeflow_lcp::Lemke::default()).observer(
        |progress: &Progress| println!("round {}: {:?}", progress.iteration, progress.gap),
    );
    let solution = solve(&problem, &settings)?.into_solution()?;
    println!(
        "deliver {:.1?} for {:.2}",
        solution.evaluation().delivered(),
        solution.expected_cost()
    );
    Ok(())
}
