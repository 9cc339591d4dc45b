//! Coupled problems whose optimum is known from elsewhere. A local answer need not reach it, but its bound must hold.

use serde_json::Value;

use crate::support::{Scratch, assert_close};

#[track_caller]
fn assert_bounded(result: &Value, optimum: f64) {
    let [bound, cost] = ["lower_bound", "expected_cost"].map(|key| result[key].as_f64().unwrap());
    assert!(bound <= optimum * (1.0 + 1e-6) && optimum <= cost * (1.0 + 1e-3), "{result}");
    assert_eq!(result["gap_kind"], "local");
}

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

/// With negative ties the cost is linear between the scenarios' demands, and falls on reaching one, so
/// the optimum comes from listing the plans that deliver such a demand, or nothing, to each destination.
#[test]
fn the_bound_holds_across_a_jump() {
    let problem = r#"(
        version: 1,
        sources: [(name: "A", stock: 1000)],
        destinations: [
            (name: "X", shortage_cost: 10, surplus_cost: 2),
            (name: "Y", shortage_cost: 6, surplus_cost: 2),
        ],
        costs: [[1, 1]],
        scenarios: (demand: [[13, 20], [34, 23], [38, 38], [17, 38]]),
        compensation: (matrix: Dense([[1, -0.8], [-0.7, 1]])),
    )"#;
    let result = Scratch::new().write("a.ron", problem).json("solve a.ron");
    assert_bounded(&result, 141.5);
}

/// The optimum comes from a simplex search on the cost, with each normal demand in 2,000 slices.
#[test]
fn a_steady_demand_beside_a_wide_one_is_solved_to_the_tolerance() {
    let problem = r#"(
        version: 1,
        sources: [(name: "A", stock: 9), (name: "B", stock: 6), (name: "C", stock: 17), (name: "D", stock: 33)],
        destinations: [
            (name: "X", demand: Normal(mean: 23, sd: 2.3), shortage_cost: 10, surplus_cost: 5),
            (name: "Y", demand: Normal(mean: 14, sd: 0.014), shortage_cost: 10, surplus_cost: 1),
        ],
        costs: [[99, 5], [3, 3], [4, 99], [7, 99]],
        compensation: (
            matrix: Dense([[1.00563, -0.27975], [-0.02894, 0.88646]]),
            surplus_matrix: Dense([[1.17732, -0.07256], [-0.07292, 1.11844]]),
            scope: All,
        ),
    )"#;
    let result = Scratch::new().write("a.ron", problem).json("solve a.ron");
    assert_close(result["expected_cost"].clone(), 176.164, 1e-4);
    assert!(result["samples"].as_u64().unwrap() < 4_000_000, "{}", result["samples"]);
}

/// The optimum comes from a line search on Y's level, with each demand in 1,000 slices.
#[test]
fn kinks_that_lie_close_together_do_not_stall_the_bound() {
    let problem = r#"(
        version: 1,
        sources: [(name: "A", stock: 17), (name: "B", stock: 1), (name: "C", stock: 15)],
        destinations: [
            (name: "X", demand: Discrete(values: [16, 17, 34], probabilities: [0.3, 0.4, 0.3]), shortage_cost: 3),
            (name: "Y", demand: LogNormal(mean: 16, sd: 0.016), shortage_cost: 3, surplus_cost: 2),
        ],
        costs: [[6, 6], [5, 6], [7, 1]],
        correlation: Dense([[1, 0.348], [0.348, 1]]),
        compensation: (
            matrix: Dense([[1.397, -1.031], [-0.475, 0.712]]),
            surplus_matrix: Dense([[0.769, -0.033], [-0.64, 1.49]]),
            scope: All,
        ),
    )"#;
    let result = Scratch::new().write("a.ron", problem).json("solve a.ron");
    assert_close(result["expected_cost"].clone(), 135.332, 1e-4);
}

/// Y is always short, so its mean stands for it, and the optimum comes from listing X's and Z's counts.
#[test]
fn fractions_cross_the_jumps_of_sampled_counts() {
    let problem = r#"(
        version: 1,
        sources: [(name: "A", stock: 23, leftover_cost: 1), (name: "B", stock: 24)],
        destinations: [
            (name: "X", demand: Poisson(mean: 24), shortage_cost: 4, surplus_cost: 2),
            (name: "Y", demand: Uniform(min: 24, max: 38.4), shortage_cost: 2, surplus_cost: 1),
            (name: "Z", demand: Discrete(values: [0, 1], probabilities: [0.5, 0.5]), shortage_cost: 16),
        ],
        lanes: [(from: "A", to: "X", cost: 4), (from: "B", to: "Y", cost: 3), (from: "B", to: "Z", cost: 6)],
        compensation: (
            matrix: Dense([[1.142, -0.096, -0.349], [-0.15, 1.486, -0.506], [-0.191, -0.075, 0.836]]),
            surplus_matrix: Dense([[0.861, -0.069, -0.292], [-0.435, 1.182, -0.053], [-0.054, -0.255, 1.402]]),
        ),
    )"#;
    let result = Scratch::new().write("a.ron", problem).json("solve a.ron");
    assert_close(result["expected_cost"].clone(), 154.7296, 1e-4);
}

/// The optimum comes from a simplex search on the cost, with Y's demand in 8 slices and Z's in 400.
#[test]
fn a_steady_demand_moves_as_far_as_its_neighbours_push_it() {
    let problem = r#"(
        version: 1,
        ship_all_stock: true,
        sources: [(name: "A", stock: 38)],
        destinations: [
            (name: "X", demand: Discrete(values: [37, 16, 13, 0, 6], probabilities: [0.066666666667, 0.266666666667, 0.266666666667, 0.133333333333, 0.266666666666]), shortage_cost: 4, surplus_cost: 3),
            (name: "Y", demand: Uniform(min: 26, max: 26.052), shortage_cost: 19, surplus_cost: 3),
            (name: "Z", demand: Uniform(min: 18, max: 28.8), shortage_cost: 2, surplus_cost: 1),
        ],
        costs: [[3, 7, 4]],
        compensation: (
            matrix: Dense([[1.02, 0.128, 0.244], [0.24, 1.101, 0.026], [0.031, 0.411, 1.248]]),
            scope: All,
        ),
    )"#;
    let result = Scratch::new().write("a.ron", problem).json("solve a.ron");
    assert_close(result["expected_cost"].clone(), 267.6235, 1e-4);
}

/// While both are short, each one's action deepens the other's shortage. Meeting X's demand ends that.
/// The optimum comes from listing every plan.
#[test]
fn the_bound_covers_a_far_demand_that_no_slope_leads_to() {
    let problem = r#"(
        version: 1,
        whole_units: true,
        sources: [(name: "A", stock: 11)],
        destinations: [
            (name: "X", shortage_cost: 14.2, surplus_cost: 2.6),
            (name: "Y", shortage_cost: 16.4, surplus_cost: 0.2),
        ],
        costs: [[3.3, 3.3]],
        scenarios: (demand: [[10, 22], [10, 8], [10, 20], [10, 17]]),
        compensation: (matrix: Dense([[1.205, -1.04], [-0.862, 1.119]])),
    )"#;
    let result = Scratch::new().write("a.ron", problem).json("solve a.ron");
    assert_bounded(&result, 267.131_099_2);
}

/// With X's demand met, Y acts alone, and is short by 11 on average.
#[test]
fn the_bound_covers_a_far_demand_beside_a_sampled_one() {
    let problem = r#"(
        version: 1,
        sources: [(name: "A", stock: 19)],
        destinations: [
            (name: "X", demand: Fixed(18), shortage_cost: 11, surplus_cost: 1),
            (name: "Y", demand: LogNormal(mean: 12, sd: 3.6), shortage_cost: 11),
        ],
        costs: [[1, 1]],
        compensation: (matrix: Dense([[1.434, -0.351], [-0.652, 1.04]])),
    )"#;
    let result = Scratch::new().write("a.ron", problem).json("solve a.ron");
    assert_bounded(&result, 19.0 + 11.0 * 11.0 / 1.04);
}

/// The optimum comes from listing every plan.
#[test]
fn whole_units_follow_a_long_valley_without_a_stall() {
    let problem = r#"(
        version: 1,
        whole_units: true,
        sources: [(name: "A", stock: 558, leftover_cost: 2.02)],
        destinations: [
            (name: "X", demand: Fixed(68), shortage_cost: 10.88, surplus_cost: 0.996),
            (name: "Y", demand: Fixed(27.13), shortage_cost: 2.2, surplus_cost: 0.344),
            (name: "Z", demand: Fixed(32.63), shortage_cost: 50, surplus_cost: 1.327),
        ],
        costs: [[1.225, 1.542, 1.898]],
        compensation: (matrix: Dense([[1.027, 0.297, 0.072], [0.023, 0.868, 0.18], [0.259, 0, 0.861]])),
    )"#;
    let result = Scratch::new().write("a.ron", problem).json("solve a.ron");
    assert_close(result["expected_cost"].clone(), 943.394_274_1, 1e-9);
}

/// The cheap plans lie on a kink that runs across both deliveries. The optimum comes from listing every plan.
#[test]
fn a_sharp_valley_is_followed_to_its_end() {
    let problem = r#"(
        version: 1,
        whole_units: true,
        sources: [(name: "A", stock: 285)],
        destinations: [
            (name: "X", demand: Fixed(225), shortage_cost: 14.1, surplus_cost: 1.4),
            (name: "Y", demand: Fixed(452), shortage_cost: 7.1, surplus_cost: 0.2),
        ],
        costs: [[4.4, 1.1]],
        compensation: (matrix: Dense([[1.248, 0.778], [0.742, 1.235]])),
    )"#;
    let result = Scratch::new().write("a.ron", problem).json("solve a.ron");
    assert_close(result["expected_cost"].clone(), 1_941.070_8, 1e-4);
}
