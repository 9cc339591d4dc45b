//! Coupled problems whose optimum is known from elsewhere.

use crate::support::{Scratch, assert_close};

/// The optimum comes from listing every plan, with the uniform demand in 400 slices and the counts summed.
#[test]
fn whole_units_of_sampled_demand_reach_the_enumerated_optimum() {
    let problem = r#"(
        version: 1,
        whole_units: true,
        sources: [(name: "A", stock: 19.2), (name: "B", stock: 23.2)],
        destinations: [
            (name: "X", demand: Uniform(min: 23.75, max: 28.5), shortage_cost: 4.81, surplus_cost: 1.8),
            (name: "Y", demand: Poisson(mean: 28.4), shortage_cost: 8.48, surplus_cost: 0.48, on_hand: 12.56),
        ],
        costs: [[8.68, 0.1], [4.44, 5.97]],
        compensation: (matrix: Dense([[1.178, -0.803], [-0.351, 0.865]]), scope: All),
    )"#;
    let result = Scratch::new().write("a.ron", problem).json("solve a.ron");
    assert_eq!([0, 1].map(|j| result["destinations"][j]["delivered"].clone()), [23.0, 19.0]);
    assert_close(result["expected_cost"].clone(), 146.644, 1e-3);
}
