//! Plans that give weight to the worst outcomes, and the frontier between cost and risk.

use serde_json::{Value, json};

use crate::support::{Scratch, assert_close};

const CAFES: &str = "fixtures/cafes --shortage-cost 2.4 --surplus-cost 0.8";
const SHOP: &str = "fixtures/pop-up-shop.ron";
/// Demand is fixed, and the cheaper of two lanes has the more volatile cost.
const FREIGHT: &str = r#"(version: 1, risk_aversion: (weight: 0.5),
    sources: [(name: "Spot", stock: 100), (name: "Contract", stock: 100)],
    destinations: [(name: "D", demand: Fixed(100))], costs: [[5], [5.4]], cost_sds: [[1.5], [0.4]])"#;

fn without_time(mut result: Value) -> Value {
    result["solve_seconds"].take();
    result
}

/// Ordering 650 costs 7,800 less a salvage of 570 on average, and all 7,800 in the worst tenth, when all is sold.
#[test]
fn the_result_has_the_objective_beside_the_expected_cost() {
    let result =
        Scratch::new().json(&format!("solve {SHOP} --cvar-weight 0.5 --cvar-level 0.9 --compare"));
    assert_eq!(result["shipments"][0]["quantity"], 650.0);
    assert_close(result["expected_cost"].clone(), 7230.0, 1e-12);
    assert_close(result["risk_aversion"]["cvar"].clone(), 7800.0, 1e-12);
    assert_close(result["objective"].clone(), 7515.0, 1e-12);
    assert_close(result["lower_bound"].clone(), 7515.0, 1e-4);
    assert_close(result["comparison"]["vss"].clone(), 6261.0 - 7230.0, 1e-12);
    assert_eq!(
        [&result["gap_kind"], &result["prices_refer_to"], &result["comparison"]["refers_to"]],
        ["proved", "objective", "expected_cost"]
    );
}

#[test]
fn a_weight_of_0_changes_nothing() {
    let scratch = Scratch::new();
    for problem in [CAFES, "fixtures/bakery.ron", "fixtures/pharmacies.ron", "fixtures/grocer.ron"]
    {
        let plain = without_time(scratch.json(&format!("solve {problem}")));
        assert_eq!(
            without_time(
                scratch.json(&format!("solve {problem} --cvar-weight 0 --cvar-level 0.8"))
            ),
            plain
        );
        assert_eq!(plain["objective"], plain["expected_cost"]);
    }
}

/// The objective is `540 − 0.4 x + 0.5 × 2.0627 × √(2.25 x² + 0.16 (100 − x)²)`, for `x` by the volatile lane.
#[test]
fn a_random_lane_cost_moves_the_plan() {
    let scratch = Scratch::new();
    scratch.write("a.ron", FREIGHT);
    for (flags, spot, objective) in [
        ("", 13.0625, 575.941_7),
        ("--whole-units --tolerance 1e-6", 13.0, 575.941_8),
        ("--cvar-weight 0", 100.0, 500.0),
    ] {
        let result = scratch.json(format!("solve a.ron {flags}").trim());
        assert_close(result["shipments"][0]["quantity"].clone(), spot, 0.04);
        assert_close(result["objective"].clone(), objective, 1e-5);
        assert_eq!(result["gap_kind"], "proved");
    }
}

/// Demand is 10 or 30. The best order makes both cost the same, `2 q + (q − 10) = 2 q + 9 (30 − q)`, so it is 28
/// and costs 74. With 20 in stock, the worst outcome is a shortage, and one more unit saves 9 − 2.
#[test]
fn a_price_is_the_fall_in_the_objective() {
    let scratch = Scratch::new();
    let shop = r#"(name: "D", demand: Discrete(values: [10, 30], probabilities: [0.5, 0.5]), shortage_cost: 9, surplus_cost: 1)"#;
    for (stock, objective, price) in [(100, 74.0, 0.0), (20, 130.0, 7.0)] {
        scratch.write("a.ron", format!(r#"(version: 1, sources: [(name: "S", stock: {stock})], destinations: [{shop}], costs: [[2]])"#));
        let result = scratch.json("solve a.ron --cvar-weight 1");
        assert_close(result["objective"].clone(), objective, 1e-4);
        assert!((result["sources"][0]["price"].as_f64().unwrap() - price).abs() < 1e-3, "{result}");
    }
}

#[test]
fn evaluate_uses_the_same_objective() {
    let scratch = Scratch::new();
    for problem in [CAFES, "fixtures/bakery.ron", "fixtures/pharmacies.ron", "fixtures/grocer.ron"]
    {
        let averse = format!("{problem} --cvar-weight 0.3 --cvar-level 0.6");
        let solved = scratch.json(&format!("solve {averse} --output plan.json"));
        let evaluated = scratch.json(&format!("evaluate {averse} plan.json"));
        assert_close(evaluated["objective"].clone(), solved["objective"].as_f64().unwrap(), 1e-12);
        assert!(solved["objective"].as_f64() > solved["expected_cost"].as_f64());
    }
    // An order of 400 costs 5,680 on average, and 14,800 in the worst tenth.
    scratch.write("plan.csv", "from,to,quantity\nSupplier,Shop,400\n");
    let run = scratch
        .run(&format!("evaluate {SHOP} plan.csv --cvar-weight 0.5 --cvar-level 0.9"))
        .exits(0);
    run.prints(&["its objective is 10,240", "has an objective of 7,515, and would save 2,725"]);
}

#[test]
fn each_kind_of_problem_has_the_bound_that_holds() {
    let scratch = Scratch::new();
    for (problem, gap, bound) in [
        (CAFES, "proved", "proved"),
        ("fixtures/cafes --shortage-cost 2.4 --method extensive", "proved", "proved"),
        ("fixtures/dairy --shortage-cost 1.5 --surplus-cost 0.3", "statistical", "statistical"),
        ("fixtures/pharmacies.ron", "statistical", "statistical"),
        ("fixtures/pharmacies.ron --scope affected --tolerance 0.005", "local", "statistical"),
    ] {
        let result = scratch.json(&format!("solve {problem} --cvar-weight 0.5 --cvar-level 0.8"));
        assert_eq!([&result["gap_kind"], &result["lower_bound_kind"]], [gap, bound], "{problem}");
        let [low, high] = [0, 1].map(|end| result["objective_interval"][end].as_f64().unwrap());
        assert!(
            result["lower_bound"].as_f64().unwrap() <= low && (low < high) == (gap != "proved")
        );
    }
}

/// Tea sells in the weeks when ice does not, so both weeks cost the same. Apart, each would order 25 against its
/// own worst week, and the two objectives would sum to 130.
#[test]
fn the_risk_of_products_is_that_of_the_whole_cost() {
    let product = |name: &str, weeks: &str| {
        format!(
            r#"(name: "{name}", sources: [(name: "S", stock: 99)], destinations: [(name: "D", shortage_cost: 3, surplus_cost: 1)],
            costs: [[2]], scenarios: (demand: {weeks}))"#
        )
    };
    let (tea, ice) = (product("Tea", "[[10], [30]]"), product("Ice", "[[30], [10]]"));
    let scratch = Scratch::new();
    scratch.write(
        "a.ron",
        format!("(version: 1, risk_aversion: (weight: 1), products: [{tea}, {ice}])"),
    );
    // Ten of each cost 40, and one of them is then 20 short.
    assert_close(scratch.json("solve a.ron")["objective"].clone(), 40.0 + 60.0, 1e-4);
}

/// The best quantities lie between the demands, where no solve for an expected cost ends. With demands of 10 and 30,
/// both weeks cost the same at `(30 × shortage_cost + 10) / (shortage_cost + 1)` a product.
#[test]
fn whole_units_meet_the_optimum_beside_fractions_and_on_lanes_that_lose_goods() {
    let shop = |shortage_cost: f64, lane: &str| {
        format!(
            r#"sources: [(name: "S", stock: 99)], destinations: [(name: "D", shortage_cost: {shortage_cost}, surplus_cost: 1)],
            lanes: [(from: "S", to: "D", {lane})], scenarios: (demand: [[10], [30]])"#
        )
    };
    let (plain, lossy) = (shop(8.5, "cost: 2"), shop(9.0, "cost: 1, gain: 0.5"));
    let mixed = format!(r#"products: [(name: "Tea", pack: 6, {plain}), (name: "Oil", {plain})]"#);
    let scratch = Scratch::new();
    for (fields, optimum) in
        [(mixed, 2.0 * (3.0 * 265.0 / 9.5 - 10.0)), (format!("whole_units: true, {lossy}"), 74.0)]
    {
        scratch.write("a.ron", format!("(version: 1, risk_aversion: (weight: 1), {fields})"));
        assert_close(scratch.json("solve a.ron")["objective"].clone(), optimum, 1e-3);
    }
}

#[test]
fn what_cannot_be_honoured_is_refused_by_name() {
    let scratch = Scratch::new();
    scratch.write("a.ron", FREIGHT);
    for (arguments, phrase) in [
        ("solve a.ron --cvar-weight 1.5", "--cvar-weight: 1.5 is out of range"),
        ("solve a.ron --cvar-weight -0.1", "--cvar-weight: -0.1 is out of range"),
        (
            "solve fixtures/cafes --shortage-cost 2 --cvar-level 95",
            "--cvar-level: 95 is out of range",
        ),
        ("solve a.ron --frontier-weights 0,2", "a weight is a number from 0 to 1"),
        ("solve fixtures/bakery.ron --cvar-weight 1 --method gradient", "(risk_aversion)"),
        ("solve fixtures/bakery.ron --cvar-weight 1 --method extensive", "must be sampled"),
        ("solve fixtures/pharmacies.ron --cvar-weight 1 --method exact", "not diagonal"),
        (
            "solve fixtures/bakery.ron --cvar-weight 1 --cvar-level 0.999999999",
            "too far out to be sampled",
        ),
        ("export a.ron --output a.mps", "(cost_sd) is not an LP"),
    ] {
        scratch.refuses(arguments, &[phrase]);
    }
    scratch
        .run("solve fixtures/bakery.ron --cvar-level 0.9")
        .exits(0)
        .says(&["there is no --cvar-weight"]);
}

#[test]
fn too_few_scenarios_in_the_tail_get_one_warning() {
    let scratch = Scratch::new();
    for (flags, count) in [
        ("--cvar-weight 0.5", 1),
        ("--frontier", 1),
        ("--cvar-weight 1 --frontier", 1),
        ("--cvar-weight 0.5 --cvar-level 0.6", 0),
    ] {
        let said = scratch.run(&format!("solve {CAFES} {flags}")).exits(0).stderr;
        assert_eq!(said.matches("warning: at level").count(), count, "{said}");
    }
}

#[test]
fn a_solve_that_is_cut_short_keeps_a_plan_and_a_true_bound() {
    let scratch = Scratch::new();
    for problem in [CAFES, "fixtures/bakery.ron", "fixtures/grocer.ron"] {
        let averse = format!("solve {problem} --cvar-weight 0.5 --cvar-level 0.6");
        let best = scratch.json(&averse)["objective"].as_f64().unwrap();
        for (flag, reason) in
            [("--max-iterations 1", "iteration_limit"), ("--time-limit 0", "time_limit")]
        {
            let result = scratch.run(&format!("{averse} {flag} --json")).exits(4).json();
            assert_eq!(result["reason"], reason, "{problem}");
            assert!(
                result["lower_bound"].as_f64() <= Some(best) && result["objective"].is_number()
            );
        }
    }
}

#[test]
fn the_reason_that_there_is_no_plan_stays_the_same() {
    let scratch = Scratch::new();
    for problem in [CAFES, "fixtures/bakery.ron"] {
        let solve = format!("solve {problem} --pack 5000 --ship-all-stock --json");
        let [plain, averse] = ["", " --cvar-weight 0.5"]
            .map(|flag| scratch.run(&format!("{solve}{flag}")).exits(3).json());
        for field in ["status", "method", "reason"] {
            assert_eq!(plain[field], averse[field]);
        }
    }
}

#[test]
fn the_frontier_is_in_the_json_the_text_and_the_workbook() {
    let scratch = Scratch::new();
    let solve =
        format!("solve {SHOP} --cvar-weight 0.4 --cvar-level 0.9 --frontier-weights 1,0,0.1");
    let result = scratch.json(&format!("{solve} --output plan.xlsx"));
    let points = result["frontier"].as_array().unwrap();
    let figures = |own: &Value| {
        ["weight", "expected_cost", "cvar"]
            .map(|key| (own[key].as_f64().unwrap() * 10.0).round() / 10.0)
    };
    assert_eq!(
        json!(points.iter().map(figures).collect::<Vec<_>>()),
        json!([
            [0.0, 5680.0, 14800.0],
            [0.1, 5680.0, 14800.0],
            [0.4, 7230.0, 7800.0],
            [1.0, 7230.0, 7800.0]
        ])
    );
    scratch.run(&solve).exits(0).prints(&[
        "At a weight of 0.4, paying 1,550 (27.3%) more on average buys 7,000 (47.3%) less in the worst 10% of outcomes.",
    ]);
    assert_close(
        scratch.json(&format!("evaluate {SHOP} plan.xlsx"))["expected_cost"].clone(),
        7230.0,
        1e-12,
    );
}

/// CBC gives the optimum of the stored problem as 235.625.
#[test]
fn the_aversion_survives_every_file() {
    let scratch = Scratch::new();
    for stored in ["ron", "json", "xlsx"] {
        let problem = format!("fixtures/stored/averse.{stored}");
        assert_close(scratch.json(&format!("solve {problem}"))["objective"].clone(), 235.625, 1e-4);
        for plan in ["json", "xlsx"] {
            let result =
                scratch.json(&format!("evaluate {problem} fixtures/stored/averse-plan.{plan}"));
            assert_close(result["objective"].clone(), 235.625, 1e-4);
        }
    }
    for (at, problem) in ["fixtures/bakery.ron", "fixtures/grocer.ron"].into_iter().enumerate() {
        for file in ["ron", "json", "xlsx", ""].map(|format| format!("out{at}.{format}")) {
            let file = file.trim_end_matches('.');
            scratch
                .run(&format!(
                    "export {problem} --cvar-weight 0.25 --cvar-level 0.975 --output {file}"
                ))
                .exits(0);
            scratch
                .run(&format!("check {file}"))
                .exits(0)
                .prints(&["a weight of 0.25 to the worst 2.5% of outcomes"]);
        }
    }
}

#[test]
fn a_sheet_of_settings_takes_percentages_and_names_what_is_wrong() {
    let scratch = Scratch::new();
    scratch.run("export fixtures/bakery.ron --output t").exits(0);
    let with = |rows: &str| scratch.write("t/settings.csv", format!("setting;value\n{rows}"));
    with("CVaR weight;50%\ncvar_level;0,975\n")
        .run("check t")
        .exits(0)
        .prints(&["0.5 to the worst 2.5%"]);
    with("cvar_weight;half\n").refuses("check t", &["row 2", "\"half\" is not a plain number"]);
    with("cvar_weight;0.5\ncvar_level;95\n").refuses("check t", &["row 3", "95 is out of range"]);
    with("cvar_weight;0.5\ncvar_weight;1\n").refuses("check t", &["given twice"]);
}

/// The optimum is that of the extensive form as an integer program. The plan for a weight of 0 reaches it.
#[test]
fn no_answer_is_worse_than_the_plan_for_a_weight_of_zero() {
    let (scratch, problem) = (Scratch::new(), "fixtures/hard/cvar-packs-gains.json");
    scratch.run(&format!("solve {problem} --cvar-weight 0 --output neutral.csv")).exits(0);
    let neutral = scratch.json(&format!("evaluate {problem} neutral.csv"))["objective"].as_f64();
    let found = scratch.run(&format!("solve {problem} --json")).json()["objective"].as_f64();
    assert!(found <= neutral);
    assert_close(found, 38.642, 1e-4);
}
