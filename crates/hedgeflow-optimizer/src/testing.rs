//! Small problems for the tests.

use hedgeflow_model::{
    Compensation, Demand, Destination, Lane, Matrix, Problem, ProblemBuilder, Scope, Source,
};

/// One shop, which 100 in stock can reach at 2 a unit. A unit over costs 1.
pub fn shop(demand: Demand, shortage_cost: f64) -> ProblemBuilder {
    let mut builder = Problem::builder();
    let shop =
        Destination::new("Shop").demand(demand).shortage_cost(shortage_cost).surplus_cost(1.0);
    builder.source(Source::new("Mill", 100.0)).destination(shop).lane(Lane::new(0, 0, 2.0));
    builder
}

/// 10 or 30, with equal chances.
pub fn coin() -> Demand {
    Demand::Discrete { values: vec![10.0, 30.0], probabilities: vec![0.5, 0.5] }
}

/// Two such shops, tied both ways.
pub fn tied(tie: f64, scope: Scope) -> ProblemBuilder {
    let (mut builder, matrix) =
        (shop(coin(), 9.0), Matrix::from_rows(&[[1.0, tie], [tie, 1.0]]).unwrap());
    builder
        .destination(Destination::new("Other").demand(coin()).shortage_cost(9.0).surplus_cost(1.0))
        .lane(Lane::new(0, 1, 2.0))
        .compensation(Compensation::new(matrix).scope(scope));
    builder
}
