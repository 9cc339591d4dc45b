//! Plugs in a demand distribution of its own, and sets a sampled cost beside the closed form.

use std::sync::Arc;

use hedgeflow_model::{
    Demand, Destination, Distribution, Estimator, Lane, Problem, Request, Sample, Sobol, Source,
};

/// Exponential demand with this mean.
#[derive(Debug)]
struct Exponential(f64);

impl Distribution for Exponential {
    fn mean(&self) -> f64 {
        self.0
    }

    fn sd(&self) -> f64 {
        self.0
    }

    fn cdf(&self, level: f64) -> f64 {
        1.0 - (-level.max(0.0) / self.0).exp()
    }

    fn quantile(&self, probability: f64) -> f64 {
        -self.0 * (1.0 - probability).ln()
    }

    fn loss(&self, level: f64) -> f64 {
        self.0 * (1.0 - self.cdf(level)) - level.min(0.0)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let problem = Problem::builder()
        .source(Source::new("Depot", 100.0))
        .destination(
            Destination::new("Kiosk")
                .demand(Demand::Custom(Arc::new(Exponential(20.0))))
                .shortage_cost(5.0),
        )
        .lane(Lane::new(0, 0, 1.0))
        .build()?;
    let (solver, sampler) = (hedgeflow_lcp::Auto::default(), Sobol::default());
    let sample = Sample::drawn(&problem, &sampler, 1, 1 << 14);
    let estimate =
        Estimator::new(&problem, &solver).estimate(&[30.0], &sample, Request::default())?;
    println!(
        "sampled {:.3}, exact {:.3}",
        estimate.cost(),
        5.0 * problem.marginals()[0].loss(30.0)
    );
    Ok(())
}
