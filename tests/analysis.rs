//! `evaluate` and `--compare`, against figures worked by hand.

use crate::support::{Scratch, assert_close};

/// Demand is uniform on 0 to 100, a unit costs 1, and a unit short costs 4.
const ONE_SHOP: &str = r#"(version: 1, sources: [(name: "S", stock: 100)], lanes: [(from: "S", to: "D", cost: 1)],
    destinations: [(name: "D", demand: Uniform(min: 0, max: 100), shortage_cost: 4)])"#;

#[test]
fn the_pop_up_shop_has_its_published_vss_and_evpi() {
    let scratch = Scratch::new();
    let result = scratch.json("solve fixtures/pop-up-shop.ron --compare");
    for (figure, value) in [
        ("vss", 581.0),
        ("evpi", 1300.0),
        ("mean_demand_cost", 6261.0),
        ("perfect_information_cost", 4380.0),
    ] {
        assert_close(result["comparison"][figure].clone(), value, 1e-12);
    }
    assert_eq!(
        ["p5", "p50", "p95", "cvar95"]
            .map(|figure| result["risk"][figure].as_f64().unwrap().round()),
        [4400.0, 4800.0, 14800.0, 14800.0]
    );
    scratch
        .run("solve fixtures/pharmacies.ron --scope affected --compare --tolerance 0.01")
        .prints(&["Both figures are only local"]);
}

#[test]
fn risk_matches_the_closed_form() {
    let scratch = Scratch::new();
    scratch.write("shop.ron", ONE_SHOP).write("plan.csv", "from,to,quantity\nS,D,40\n");
    let result = scratch.json("evaluate shop.ron plan.csv");
    // The cost is 40 + 4 · max(demand − 40, 0), whose shortfall has the mean 18 and the mean square 720.
    assert_close(result["expected_cost"].clone(), 112.0, 1e-14);
    assert_close(result["destinations"][0]["stockout_probability"].clone(), 0.6, 1e-14);
    assert_close(result["destinations"][0]["fill_rate"].clone(), 0.64, 1e-14);
    for (figure, value) in [
        ("sd", 4.0 * (720.0f64 - 324.0).sqrt()),
        ("p5", 40.0),
        ("p50", 80.0),
        ("p95", 260.0),
        ("cvar95", 270.0),
    ] {
        assert_close(result["risk"][figure].clone(), value, 1e-4);
    }
    // The best level is 75, at 75 + 4 · 25² / 200.
    scratch
        .run("evaluate shop.ron plan.csv")
        .exits(0)
        .prints(&["Hedgeflow's plan costs 87.50, and would save 24.50"]);
}

#[test]
fn risk_includes_lane_costs_and_correlation() {
    let scratch = Scratch::new();
    let problem = r#"(version: 1, sources: [(name: "S", stock: 10)], costs: [[1, 1]], cost_sds: [[2, 0]], correlation: Dense([[1, 0.5], [0.5, 1]]),
        destinations: [(name: "A", demand: Normal(mean: 500, sd: 30), shortage_cost: 1), (name: "B", demand: Normal(mean: 500, sd: 40), shortage_cost: 1)])"#;
    scratch.write("two.ron", problem).write("plan.csv", "from,to,quantity\nS,A,10\n");
    assert_close(
        scratch.json("evaluate two.ron plan.csv")["risk"]["sd"].clone(),
        (400.0f64 + 900.0 + 1600.0 + 1200.0).sqrt(),
        1e-3,
    );
}

#[test]
fn each_breach_is_listed_but_rounding_is_none() {
    let scratch = Scratch::new();
    scratch.write(
        "bad.csv",
        "From,To,Qty\nSeattle,New York,360\nSan Diego,Chicago,100\nSan Diego,Topeka,275\n",
    );
    scratch.refuses(
        "evaluate fixtures/canneries.ron bad.csv",
        &[
            r#""Seattle" ships 360, more than its stock of 350"#,
            r#""Chicago" receives 100, but needs 300"#,
        ],
    );
    scratch.write("closed.csv", "From,To,Qty\nNorth mill,Crawley,5\nHarbour mill,Dover,400\n");
    scratch.refuses(
        "evaluate fixtures/bakery.ron closed.csv",
        &["is closed, but carries 5", r#""Harbour mill" ships 400"#],
    );
    scratch.write(
        "rounded.csv",
        ",Bexley,Crawley,Dover,Total\nHarbour mill,103.34,103.34,103.33,310.01\n",
    );
    assert_close(
        scratch.json("evaluate fixtures/bakery.ron rounded.csv")["sources"][1]["shipped"].clone(),
        310.01,
        1e-12,
    );
}

#[test]
fn flags_may_stand_anywhere_and_the_problem_may_be_tables() {
    let scratch = Scratch::new();
    let tables = "--sources fixtures/cafes/bakeries.csv --lanes fixtures/cafes/freight.csv --history fixtures/cafes/sales.csv";
    let costs = [tables, "fixtures/cafes"].map(|problem| {
        scratch.json(&format!("evaluate {problem} --shortage-cost 2 fixtures/cafes/last-week.csv"))
            ["expected_cost"]
            .take()
    });
    assert!(costs[0].is_number() && costs[0] == costs[1]);
}

#[test]
fn a_sampled_plan_evaluates_to_the_cost_that_was_reported() {
    let scratch = Scratch::new();
    let solved = scratch.json("solve fixtures/pharmacies.ron --output plan.xlsx");
    assert_eq!(
        scratch.json("evaluate fixtures/pharmacies.ron plan.xlsx")["cost_interval"],
        solved["cost_interval"]
    );
}

/// Both searches are local, and end in a valley that is not the lowest.
#[test]
fn a_better_plan_that_an_analysis_comes_by_is_the_answer() {
    let scratch = Scratch::new();
    let solve = |rest: &str| scratch.run(&format!("solve fixtures/hard/{rest} --json")).json();
    let compared = solve("mean-plan-is-better.json --compare -o a.csv");
    assert!(compared["comparison"]["vss"].as_f64() >= Some(0.0));
    let saved = scratch.json("evaluate fixtures/hard/mean-plan-is-better.json a.csv");
    assert_eq!(saved["expected_cost"], compared["expected_cost"]);

    let traced = solve("other-weight-is-better.json --frontier");
    let objective = |point: &serde_json::Value| {
        0.7 * point["expected_cost"].as_f64().unwrap() + 0.3 * point["cvar"].as_f64().unwrap()
    };
    let least =
        traced["frontier"].as_array().unwrap().iter().map(objective).fold(f64::MAX, f64::min);
    assert!(traced["objective"].as_f64() <= Some(least * (1.0 + 1e-12)));
}
