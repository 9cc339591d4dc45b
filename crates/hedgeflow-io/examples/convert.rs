//! Writes one problem in every format, and reads back those that can be read.

use hedgeflow_io::{Reader, Writer};
use hedgeflow_model::{Demand, Destination, Lane, Problem, Source};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let problem = Problem::builder()
        .source(Source::new("Mill", 300.0))
        .destination(
            Destination::new("Ashford")
                .demand(Demand::Normal { mean: 180.0, sd: 35.0 })
                .shortage_cost(9.0),
        )
        .lane(Lane::new(0, 0, 2.1))
        .build()?;
    let folder = tempfile::tempdir()?;
    for name in ["mill.ron", "mill.json", "mill.xlsx", "mill", "mill.mps", "mill.smps"] {
        let path = folder.path().join(name);
        match Writer::default().write(&problem, &path)?.sampled {
            Some(count) => println!("{name}: a linear program over {count} sampled scenarios"),
            None => println!(
                "{name}: {:?}",
                Reader::default().read(&path)?.value.destinations()[0].demand
            ),
        }
    }
    Ok(())
}
