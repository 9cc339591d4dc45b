//! A price is the fall in cost for one more unit, by every method. `cargo xtask verify` tries random problems.

use serde_json::{Value, json};

use crate::support::{Scratch, assert_close};

/// Two shops that each sell 10 or 20, the first with these further fields.
fn shops(first: Value, tie: f64, scope: &str) -> Scratch {
    let demand = json!({"Discrete": {"values": [10, 20], "probabilities": [0.5, 0.5]}});
    let mut shops = ["A", "B"].map(
        |name| json!({"name": name, "demand": demand, "shortage_cost": 10, "surplus_cost": 3}),
    );
    shops[0].as_object_mut().unwrap().extend(first.as_object().unwrap().clone());
    let problem = json!({
        "version": 1,
        "sources": [{"name": "S", "stock": 100}],
        "destinations": shops,
        "costs": [[1, 1]],
        "compensation": {"matrix": {"Dense": [[1, tie], [tie, 1]]}, "scope": scope},
    });
    let scratch = Scratch::new();
    scratch.write("p.json", problem.to_string());
    scratch
}

fn price(scratch: &Scratch, flags: &str) -> Value {
    scratch.json(format!("solve p.json {flags}").trim())["destinations"][0]["price"].clone()
}

/// A is always short, and each unit made up there takes 0.01 from B.
#[test]
fn a_unit_on_hand_does_not_count_against_a_cap() {
    let scratch = shops(json!({"max_delivery": 2}), -0.01, "All");
    ["", "--method extensive"]
        .iter()
        .for_each(|flags| assert_close(price(&scratch, flags), 10.04, 1e-9));
}

/// A is always over. Each unit cleared there, at 3, makes 0.01 to clear at B, which makes 0.0001 at A, and so on.
#[test]
fn a_unit_more_where_there_are_too_many_has_a_price_below_zero() {
    for (tie, cost) in [(-0.01, 3.0 / 0.99), (0.0, 3.0)] {
        let scratch = shops(json!({"on_hand": 30}), tie, "All");
        for flags in ["", "--method extensive"] {
            assert_close(price(&scratch, flags), -cost, 1e-9);
        }
    }
}

/// The plan for the diagonal alone is the best here, but its prices are not. Neither shop is sent anything, and both
/// are always short, so each unit on hand saves `10 / (1 − 0.2)`.
#[test]
fn the_prices_count_the_ties_where_the_first_plan_stands() {
    let normal = json!({"Normal": {"mean": 100, "sd": 5}});
    for scope in ["All", "Affected"] {
        for demand in [&normal, &json!({"Fixed": 100})] {
            let scratch = shops(json!({"demand": demand}), -0.2, scope);
            scratch.write("p.json", scratch.read("p.json").replace("\"stock\":100", "\"stock\":0"));
            assert_close(price(&scratch, ""), 12.5, 1e-3);
        }
    }
}

/// The stock just meets the demand. Sending goods round the cycle would make more, at a cost, so one unit less would be
/// dear. But one more is only left over.
#[test]
fn a_cycle_with_gains_that_carries_nothing_sets_no_price() {
    let scratch = Scratch::new();
    let problem = r#"(
        version: 1,
        sources: [(name: "S", stock: 7)],
        destinations: [(name: "D", demand: Fixed(14), shortage_cost: 18, surplus_cost: 4)],
        lanes: [(from: "S", to: "D", cost: 1.5, gain: 2), (from: "D", to: "S", cost: 0.5, capacity: 38, gain: 0.8)],
    )"#;
    assert_eq!(scratch.write("p.ron", problem).json("solve p.ron")["sources"][0]["price"], 0.0);
}
