//! Warehouses, transfers, modes, packs and coordinates, from the planner's files to the answer.

use serde_json::{Value, json};

use crate::support::{Scratch, assert_close};

pub const DAIRY: &str = "fixtures/dairy --shortage-cost 1.5 --surplus-cost 0.3";

/// Rail takes 30 at 1 and the truck 20 at 2, up to the hub's throughput. Each of the 50 pays 1 at the
/// plant, 0.5 at the hub and 1 for the last lane. B has 15 to spare, which reach A at 3 each, and the
/// last 5 go straight there at 1 + 9. In all, 70 + 125 + 45 + 50.
pub const TIERS: &str = r#"(version: 1,
    sources: [(name: "Plant", stock: 100, unit_cost: 1), (name: "Hub", stock: 0, unit_cost: 0.5, throughput: 50)],
    destinations: [(name: "A", demand: Fixed(70)), (name: "B", demand: Fixed(10), on_hand: 25)],
    lanes: [
        (from: "Plant", to: "Hub", mode: "rail", cost: 1, capacity: 30), (from: "Plant", to: "Hub", mode: "truck", cost: 2),
        (from: "Hub", to: "A", cost: 1), (from: "Plant", to: "A", cost: 9), (from: "B", to: "A", cost: 3),
    ],
)"#;
const OPTIMUM: f64 = 290.0;

fn tiers() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("tiers.ron", TIERS);
    scratch
}

fn column(rows: &Value, field: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[field].clone()).collect()
}

#[test]
fn each_method_finds_the_optimum_or_names_what_it_cannot_take() {
    let scratch = tiers();
    for method in ["auto", "exact", "extensive", "hybrid"] {
        assert_close(scratch.cost(&format!("tiers.ron --method {method}")), OPTIMUM, 1e-9);
    }
    scratch.write(
        "short.ron",
        TIERS.replace("demand:", "shortage_cost: 20, demand:").replace(", capacity: 30", ""),
    );
    scratch
        .refuses("solve short.ron --method gradient", &["lanes into warehouses or out of stores"]);
}

#[test]
fn the_result_has_modes_arrivals_and_prices() {
    let result = tiers().json("solve tiers.ron");
    let rail = result["shipments"].as_array().unwrap().iter().find(|one| one["mode"] == "rail");
    assert_eq!(rail.unwrap()["quantity"], 30.0);
    assert_eq!(column(&result["sources"], "received"), json!([0.0, 50.0]));
    assert_eq!(column(&result["destinations"], "delivered"), json!([70.0, -15.0]));
    assert_close(result["costs"]["transport"].clone(), OPTIMUM, 1e-12);
    // A unit at the hub saves a truckload from the plant, and one at B saves the straight lane less the transfer.
    assert_close(result["sources"][1]["price"].clone(), 3.0, 1e-9);
    assert_close(result["destinations"][1]["price"].clone(), 7.0, 1e-9);
}

#[test]
fn a_problem_and_its_plan_come_back_from_every_format() {
    let scratch = tiers();
    for file in ["out.ron", "out.json", "out.xlsx", "folder"] {
        scratch.run(&format!("export tiers.ron --pack 10 --output {file}")).exits(0);
        // In tens, B spares only 10, and 10 go straight from the plant.
        assert_close(scratch.cost(file), 70.0 + 125.0 + 30.0 + 100.0, 1e-12);
    }
    for plan in ["plan.csv", "plan.json", "plan.xlsx"] {
        scratch.run(&format!("solve tiers.ron --output {plan}")).exits(0);
        let result = scratch.json(&format!("evaluate tiers.ron {plan}"));
        assert_close(result["expected_cost"].clone(), OPTIMUM, 1e-12);
    }
}

#[test]
fn a_plan_must_keep_to_the_network() {
    let scratch = tiers();
    for (rows, phrases) in [
        ("Plant,Hub,truck,70\nHub,A,,70\n", &["\"Hub\"", "throughput"][..]),
        ("Plant,Hub,truck,10\nHub,A,,40\nPlant,A,,30\n", &["\"Hub\"", "40"]),
        ("Plant,Hub,,50\nHub,A,,50\nPlant,A,,20\n", &["rail", "truck"]),
        ("Plant,Hub,barge,50\n", &["barge"]),
    ] {
        scratch.write("plan.csv", format!("from,to,mode,quantity\n{rows}"));
        scratch.refuses("evaluate tiers.ron plan.csv", phrases);
    }
    scratch.write("plan.csv", "from,to,quantity\nPlant,A,70\n");
    scratch.refuses("evaluate tiers.ron plan.csv --pack 4", &["pack"]);
}

#[test]
fn a_warehouse_may_stand_in_any_table_or_in_none() {
    let lanes = "From,To,Cost\nPlant,Hub,2\nHub,A,1\nPlant,A,9\n";
    let forms: [(&[(&str, &str)], f64); 4] = [
        (&[("sources", "Name,Stock\nPlant,100\n")], 70.0 * 3.0),
        (&[("sources", "Name,Stock,Throughput\nPlant,100,\nHub,0,50\n")], 50.0 * 3.0 + 20.0 * 9.0),
        (&[("sources", "Name,Stock\nPlant,100\nHub,20\n")], 50.0 * 3.0 + 20.0),
        (
            &[("plants", "Name,Stock\nPlant,100\n"), ("warehouses", "Name,Capacity\nHub,50\n")],
            50.0 * 3.0 + 20.0 * 9.0,
        ),
    ];
    for (tables, cost) in forms {
        let scratch = Scratch::new();
        scratch.write("t/lanes.csv", lanes).write("t/stores.csv", "Store,Demand\nA,70\n");
        tables.iter().for_each(|(name, table)| _ = scratch.write(&format!("t/{name}.csv"), table));
        assert_close(scratch.cost("t"), cost, 1e-12);
    }
}

#[test]
fn a_degree_of_the_equator_costs_its_kilometres() {
    let scratch = Scratch::new();
    scratch
        .write("t/sources.csv", "Name,Stock,Lat,Lon\nPlant,100,0,179.5\n")
        .write("t/stores.csv", "Store,Demand,Lat,Lon\nA,10,0,-179.5\n");
    // The earth's mean radius is 6,371 km, to the nearest one.
    assert_close(scratch.cost("t --cost-per-km 0.2"), 10.0 * 0.2 * 6371f64.to_radians(), 1e-5);
    scratch.write("t/stores.csv", "Store,Demand,Lat,Lon\nA,10,0,-179.5\nB,5,,\n");
    scratch.refuses("solve t --cost-per-km 0.2", &["\"B\""]);
}

#[test]
fn a_network_with_no_plan_names_its_bottleneck() {
    let scratch = Scratch::new();
    scratch.write("a.ron", TIERS.replace("cost: 9", "cost: 9, capacity: 2"));
    scratch.run("solve a.ron").exits(3).prints(&["\"A\"", "\"Hub\"", "throughput"]);
}

#[test]
fn a_cycle_that_runs_away_is_refused_by_name() {
    let scratch = Scratch::new();
    for (back, cause) in
        [("cost: -4", "money without limit"), ("cost: 1, gain: 1.1", "makes goods")]
    {
        let lane = format!(r#"(from: "A", to: "B", {back}), (from: "B""#);
        scratch.write("a.ron", TIERS.replace(r#"(from: "B""#, &lane));
        scratch.refuses("solve a.ron", &["\"A\"", "\"B\"", cause]);
    }
}

#[test]
fn a_comparison_on_a_network_agrees_with_solving_each_scenario() {
    let scratch = Scratch::new();
    let with = |demand: &str| {
        TIERS.replace("Fixed(70)", &format!("{demand}, shortage_cost: 12, surplus_cost: 1"))
    };
    let each = [40, 90].map(|demand| {
        scratch.write("a.ron", with(&format!("Fixed({demand})"))).cost("a.ron --method extensive")
    });
    scratch.write("a.ron", with("Discrete(values: [40, 90], probabilities: [0.5, 0.5])"));
    let comparison = &scratch.json("solve a.ron --compare")["comparison"];
    assert_close(comparison["perfect_information_cost"].clone(), 0.5 * (each[0] + each[1]), 1e-9);
}

#[test]
fn a_warehouse_with_no_supply_and_a_plant_with_no_cost_are_named() {
    let scratch = Scratch::new();
    scratch.write(
        "more.csv",
        scratch.read("fixtures/dairy/warehouses.csv") + "Perth,100,0.05,56.4,-3.4\n",
    );
    scratch
        .refuses(&format!("solve {DAIRY} --warehouses more.csv"), &["no lane reaches \"Perth\""]);
    scratch.write("blank.csv", scratch.read("fixtures/dairy/plants.csv").replace("0.42", ""));
    let run = scratch.run(&format!("solve {DAIRY} --sources blank.csv --json"));
    run.exits(0).says(&["warning", "\"Taunton\" has no unit cost"]);
}
