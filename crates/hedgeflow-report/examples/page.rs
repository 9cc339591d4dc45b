//! Prints the report on a planner's own plan, with what the best one would save.

use hedgeflow_model::{Demand, Destination, Lane, Plan, Problem, Source};
use hedgeflow_optimizer::{Settings, Summary};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut builder = Problem::builder();
    builder.name("Two shops").source(Source::new("Mill", 500.0));
    for (j, (name, mean)) in [("Ashford", 180.0), ("Bexley", 240.0)].into_iter().enumerate() {
        builder.destination(
            Destination::new(name).demand(Demand::Gamma { mean, sd: 50.0 }).shortage_cost(9.0),
        );
        builder.lane(Lane::new(0, j, 2.0));
    }
    let (problem, settings) = (builder.build()?, Settings::default());
    let mut summary = Summary::of_plan(&problem, &Plan::new([(0, 250.0), (1, 250.0)]), &settings)?;
    summary.add_best(&settings)?;
    summary.add_comparison(&settings)?;
    print!("{}", hedgeflow_report::html(&summary));
    Ok(())
}
