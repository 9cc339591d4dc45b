//! Closed forms against independent sums, validation, and the estimator's promises.

use hedgeflow_lcp::Auto;
use hedgeflow_model::*;

fn marginal(demand: Demand) -> Marginal {
    Marginal::new(&demand).unwrap()
}

fn shops(demands: &[Demand]) -> ProblemBuilder {
    let mut builder = Problem::builder();
    builder.source(Source::new("S", 500.0));
    for (j, demand) in demands.iter().enumerate() {
        builder
            .destination(
                Destination::new(format!("D{j}"))
                    .demand(demand.clone())
                    .shortage_cost(10.0)
                    .surplus_cost(2.0),
            )
            .lane(Lane::new(0, j, 1.0));
    }
    builder
}

fn all_kinds() -> Vec<Demand> {
    vec![
        Demand::Normal { mean: 50.0, sd: 8.0 },
        Demand::LogNormal { mean: 50.0, sd: 30.0 },
        Demand::Gamma { mean: 50.0, sd: 20.0 },
        Demand::Gamma { mean: 5.0, sd: 11.0 },
        Demand::Uniform { min: 10.0, max: 30.0 },
        Demand::Poisson { mean: 0.4 },
        Demand::Poisson { mean: 50_000.0 },
        Demand::NegativeBinomial { mean: 12.0, sd: 7.0 },
        Demand::NegativeBinomial { mean: 3000.0, sd: 900.0 },
        Demand::Quantiles {
            probabilities: vec![0.1, 0.4, 0.6, 0.9],
            values: vec![-3.0, 12.0, 12.0, 40.0],
        },
        Demand::Discrete { values: vec![9.0, 2.0, 9.0], probabilities: vec![0.2, 0.5, 0.3] },
    ]
}

#[test]
fn moments_and_losses_match_sums_over_quantiles() {
    const SLICES: usize = 40_000;
    for demand in all_kinds() {
        let d = marginal(demand.clone());
        let values: Vec<f64> =
            (0..SLICES).map(|k| d.quantile((k as f64 + 0.5) / SLICES as f64)).collect();
        let mean_of = |f: &dyn Fn(f64) -> f64| {
            values.iter().map(|&value| f(value)).sum::<f64>() / SLICES as f64
        };
        assert!(
            (mean_of(&|x| (x - d.mean()).powi(2)).sqrt() / d.sd() - 1.0).abs() < 2e-3,
            "{demand:?}"
        );
        for level in [-1.0, d.mean() - 0.7 * d.sd(), d.mean(), d.mean() + 1.3 * d.sd()] {
            assert!(
                (mean_of(&|x| (x - level).max(0.0)) - d.loss(level)).abs() < 1e-4 * d.sd(),
                "{demand:?} at {level}"
            );
            assert!(
                (mean_of(&|x| f64::from(x <= level)) - d.cdf(level)).abs() < 1e-4,
                "{demand:?} at {level}"
            );
        }
    }
}

#[test]
fn far_tails_keep_their_precision() {
    // The normal cdf at −10, and the exponential's closed form.
    assert!(
        (marginal(Demand::Normal { mean: 10.0, sd: 1.0 }).cdf(0.0) / 7.619853024160527e-24 - 1.0)
            .abs()
            < 1e-12
    );
    assert!(
        (marginal(Demand::Gamma { mean: 2.0, sd: 2.0 }).loss(40.0) / (2.0 * (-20f64).exp()) - 1.0)
            .abs()
            < 1e-12
    );
    for sd in [0.01, 1.0, 5.0] {
        let gamma = marginal(Demand::Gamma { mean: 1.0, sd });
        for p in [1e-9, 0.01, 0.5, 0.9, 1.0 - 1e-9] {
            assert!((gamma.cdf(gamma.quantile(p)) / p - 1.0).abs() < 1e-9, "sd {sd} at {p}");
        }
        assert!(gamma.quantile(f64::NAN).is_nan() && gamma.quantile(-1.0) == 0.0);
    }
}

#[test]
fn samples_match_the_closed_forms_and_the_correlation() {
    let problem = shops(&all_kinds()).build().unwrap();
    let levels: Vec<f64> = problem.marginals().iter().map(|d| d.mean() + 0.2 * d.sd()).collect();
    let scenarios = Sample::drawn(&problem, &Sobol::default(), 3, 1 << 13).to_scenarios();
    for (j, d) in problem.marginals().iter().enumerate() {
        assert!(
            (scenarios.marginal(j).loss(levels[j]) - d.loss(levels[j])).abs() < 2e-3 * d.sd(),
            "{j}"
        );
    }
    for rho in [-0.6, 1.0] {
        let normal = Demand::Normal { mean: 0.0, sd: 1.0 };
        let problem = shops(&[normal.clone(), normal])
            .correlation(Matrix::from_rows(&[[1.0, rho], [rho, 1.0]]).unwrap())
            .build()
            .unwrap();
        let scenarios = Sample::drawn(&problem, &Sobol::default(), 3, 1 << 13).to_scenarios();
        let mean = (0..1 << 13).map(|s| scenarios.demand(s).iter().product::<f64>()).sum::<f64>()
            / f64::from(1 << 13);
        assert!((mean - rho).abs() < 0.01);
    }
}

#[test]
fn every_fault_is_reported_with_its_place() {
    let mut builder = shops(&[
        Demand::Normal { mean: 5.0, sd: -3.0 },
        Demand::NegativeBinomial { mean: 9.0, sd: 2.0 },
    ]);
    let invalid = builder
        .source(Source::new("S", f64::NAN))
        .lane(Lane::new(0, 1, 2.0))
        .lane(Lane::new(7, 0, 1.0))
        .build()
        .unwrap_err();
    let places: Vec<_> = invalid
        .faults()
        .iter()
        .map(|fault| fault.to_string().split(':').next().unwrap().to_owned())
        .collect();
    let expected = [
        "sources[1].name",
        "sources[1].stock",
        "destinations[0].demand.sd",
        "destinations[1].demand.sd",
        "lanes[3].from",
        "lanes[2].to",
    ];
    assert_eq!(places, expected);
}

#[test]
fn matrices_are_classified_or_refused() {
    let coupling = |rows: [[f64; 2]; 2], scope| {
        let compensation = Compensation::new(Matrix::from_rows(&rows).unwrap()).scope(scope);
        shops(&[Demand::Fixed(1.0), Demand::Fixed(2.0)])
            .compensation(compensation)
            .build()
            .ok()
            .map(|problem| problem.coupling())
    };
    assert_eq!(coupling([[2.0, 0.0], [0.0, 1.0]], Scope::All), Some(Coupling::Separable));
    assert_eq!(coupling([[1.0, -5.0], [-0.1, 1.0]], Scope::All), Some(Coupling::Convex));
    assert_eq!(coupling([[1.0, 3.0], [-3.0, 1.0]], Scope::Affected), Some(Coupling::Jumps));
    assert_eq!(coupling([[1.0, 0.6], [0.6, 1.0]], Scope::Affected), Some(Coupling::Convex));
    // An action at the second shop does more for the first than one there would, at the same price.
    assert_eq!(coupling([[1.0, 1.1], [0.1, 1.0]], Scope::Affected), Some(Coupling::Continuous));
    assert_eq!(coupling([[2.0, 1.1], [0.1, 1.0]], Scope::All), Some(Coupling::Convex));
    assert_eq!(coupling([[1.0, 0.1], [-0.1, 1.0]], Scope::All), Some(Coupling::Continuous));
    assert_eq!(coupling([[1.0, -1.0], [-1.0, 1.0]], Scope::All), None);
    assert_eq!(coupling([[1.0, 2.0], [2.0, 1.0]], Scope::All), None);
}

fn tied_pair(scope: Scope) -> Problem {
    let compensation =
        Compensation::new(Matrix::from_rows(&[[1.0, -0.5], [-0.5, 1.0]]).unwrap()).scope(scope);
    shops(&[Demand::Fixed(10.0), Demand::Fixed(10.0)]).compensation(compensation).build().unwrap()
}

#[test]
fn the_scope_decides_who_responds() {
    // Short by 6 and over by 1. With everyone in, y = (22/3, 8/3) for shortages, and (0, 1) for surpluses.
    for (scope, expected) in
        [(Scope::Affected, [60.0, 2.0]), (Scope::All, [220.0 / 3.0, 86.0 / 3.0])]
    {
        let (problem, solver) = (tied_pair(scope), Auto::default());
        let scenarios = problem.outcomes(1).unwrap();
        let estimate = Estimator::new(&problem, &solver)
            .estimate(
                &[4.0, 11.0],
                &Sample::listed(&problem, &scenarios),
                Request::default().destination_costs(),
            )
            .unwrap();
        assert!((estimate.cost() - expected.iter().sum::<f64>()).abs() < 1e-7);
        assert!((0..2).all(|j| (estimate.destination_costs()[j] - expected[j]).abs() < 1e-7));
    }
}

#[test]
fn estimates_have_the_same_bits_on_any_number_of_threads() {
    let matrix = Matrix::from_fn(6, |i, j| if i == j { 1.0 } else { -0.1 }).unwrap();
    let problem = shops(&all_kinds()[..6]).compensation(Compensation::new(matrix)).build().unwrap();
    let (solver, sampler) = (Auto::default(), MonteCarlo::default());
    let on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let levels = [50.0, 45.0, 60.0, 4.0, 20.0, 1.0];
        pool.install(|| {
            Estimator::new(&problem, &solver).estimate(
                &levels,
                &Sample::drawn(&problem, &sampler, 7, 10_001),
                Request::default().covariance(),
            )
        })
    };
    assert!(on(1).is_ok() && on(1) == on(2) && on(1) == on(5));
}
