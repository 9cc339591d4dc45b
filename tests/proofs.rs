//! Where rounding spoils a distribution, the command gives the right cost or says what it cannot prove.

use crate::support::{Scratch, assert_close};

/// A source, a shop and the optimum, with free freight. The first is `(1 + p) · sd · φ(z)` at
/// `Φ(z) = p / (1 + p)`. The second is its mirror image, with 100 more left over. The count is normal
/// to many digits, so its optimum is `sd · √(2 / π)`.
const SHOPS: [(&str, &str, f64); 3] = [
    ("stock: 1e15", "Normal(mean: 100, sd: 10), shortage_cost: 1e15, surplus_cost: 1", 80.635_594),
    (
        "stock: 200, leftover_cost: 1",
        "Normal(mean: 100, sd: 10), shortage_cost: 0, surplus_cost: 1e15",
        180.635_594,
    ),
    (
        "stock: 1e15",
        "NegativeBinomial(mean: 1e9, sd: 1e5), shortage_cost: 1, surplus_cost: 1",
        79_788.456,
    ),
];

/// With no shortage cost, the plan lies far down the tail, where the cost and its slope are all but 0.
#[test]
fn shipping_nothing_on_free_lanes_is_proved() {
    let scratch = Scratch::new();
    for family in ["Normal", "LogNormal", "Gamma"] {
        for on_hand in [0.0, 0.01, 1.0, 4.0] {
            let problem = format!(
                r#"(version: 1, sources: [(name: "S", stock: 40)], costs: [[0]], destinations: [(name: "D",
                demand: {family}(mean: 12, sd: 1), shortage_cost: 0, surplus_cost: 3, on_hand: {on_hand})])"#
            );
            let result = scratch.write("shop.ron", problem).json("solve shop.ron");
            assert_eq!(result["gap_kind"], "proved");
            assert!(result["expected_cost"].as_f64().unwrap().abs() < 1e-12, "{result}");
        }
    }
}

#[test]
fn a_wrong_cost_is_never_called_solved() {
    let scratch = Scratch::new();
    for (source, shop, optimum) in SHOPS {
        let problem = format!(
            r#"(version: 1, sources: [(name: "S", {source})], costs: [[0]],
            destinations: [(name: "D", demand: {shop})])"#
        );
        let run = scratch.write("shop.ron", problem).run("solve shop.ron --json");
        let result = run.json();
        let cost = result["expected_cost"].as_f64().unwrap();
        if run.code == 0 {
            assert_close(cost, optimum, 1e-6);
            continue;
        }
        assert_eq!((run.code, result["status"].as_str()), (4, Some("stopped")));
        if let Some(gap) = result["gap"].as_f64() {
            assert!(cost * (1.0 - gap) <= optimum * (1.0 + 1e-6), "{result}");
        } else {
            assert!(result["reason"] == "unproved" && result["gap_kind"].is_null(), "{result}");
            scratch.run("solve shop.ron").exits(4).prints(&["The proof failed"]);
        }
    }
}
