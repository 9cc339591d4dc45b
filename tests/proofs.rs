//! Far tails, steep costs and a back end's pruning lead to no false claim.

use crate::support::{Scratch, assert_close, fixture, has, root};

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
fn steep_costs_and_huge_counts_have_their_optimum() {
    let scratch = Scratch::new();
    for (source, shop, optimum) in SHOPS {
        let problem = format!(
            r#"(version: 1, sources: [(name: "S", {source})], costs: [[0]],
            destinations: [(name: "D", demand: {shop})])"#
        );
        let result = scratch.write("shop.ron", problem).json("solve shop.ron");
        assert_close(result["expected_cost"].clone(), optimum, 1e-7);
        assert_close(result["lower_bound"].clone(), optimum, 1e-7);
    }
}

#[test]
fn no_claim_on_a_steep_shop_is_false_in_50_digits() {
    if has("python3", &["-c", "import mpmath"]) {
        let script = root().join("tests/steep_shops.py");
        let run = Scratch::new().shell(&format!("python3 {script:?} hedgeflow 0 60"));
        assert_eq!(
            (run.code, run.stdout.trim()),
            (0, "60 of 60 solved, and 0 wrong"),
            "{}",
            run.stderr
        );
    }
}

/// HiGHS, SCIP and CBC agree on 2680.025, which pays none of the steep cost. A steeper one changes nothing.
#[test]
fn a_back_end_prunes_no_cheaper_plan_beside_a_steep_cost() {
    let scratch = Scratch::new();
    let installed = [
        ("embedded", true),
        ("cbc", has("cbc", &["-quit"])),
        ("glpk", has("glpsol", &["--version"])),
    ];
    for steep in ["12000000.0", "1.2e10", "1.2e12", "1.2e15"] {
        scratch
            .write("a.json", fixture("hard/steep-whole-gains.json").replace("12000000.0", steep));
        for (lp, _) in installed.iter().filter(|own| own.1) {
            let result = scratch.json(&format!("solve a.json --lp {lp}"));
            assert_close(result["expected_cost"].clone(), 2680.025, 1e-9);
            assert!(
                (2680.02..2680.025).contains(&result["lower_bound"].as_f64().unwrap()),
                "{result}"
            );
        }
    }
}

/// Both shops are short once in 500 times. The optimum comes from quadrature.
#[test]
fn the_interval_allows_for_rare_shortages() {
    let scratch = Scratch::new();
    let covers = |seed: &u32| {
        let result = scratch.json(&format!("solve fixtures/hard/rare-shortage.json --seed {seed}"));
        let [low, high] = [0, 1].map(|end| result["cost_interval"][end].as_f64().unwrap());
        (low..high).contains(&453.6769) && high - low < 1.0
    };
    assert!((1..=20).filter(covers).count() >= 18);
}
