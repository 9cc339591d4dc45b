//! Several products under shared limits, from files to results.

use serde_json::{Value, json};

use crate::support::{Scratch, assert_close, has, root};

pub const GROCER: &str = "fixtures/grocer --missing zero";

/// Two products whose demand of 10 is fixed. Tea saves 9 − 1 for half a unit of room, and rice 9 − 4 for
/// two. A shelf of 15 takes all the tea and 5 of rice, for 10 + 20 + 45; and more room is worth 2.5.
const COST: f64 = 75.0;
const TABLES: [(&str, &str); 5] = [
    ("products", "Product,Size,Shortage cost\nTea,0.5,9\nRice,2,9\n"),
    ("depots", "Depot,Product,Stock\nNorth,Tea,50\nNorth,Rice,50\n"),
    ("freight", "From,To,Cost\nNorth,Ash,2\n"),
    ("stores", "Store,Max delivery\nAsh,15\n"),
    ("demand", "Store,Product,Demand\nAsh,Tea,10\nAsh,Rice,10\n"),
];

/// Those tables in the folder `t`, with some replaced. An empty one is left out.
fn tables(changes: &[(&str, &str)]) -> Scratch {
    let (scratch, kept) =
        (Scratch::new(), TABLES.iter().filter(|own| changes.iter().all(|new| new.0 != own.0)));
    for (name, text) in kept.chain(changes).filter(|table| !table.1.is_empty()) {
        scratch.write(&format!("t/{name}.csv"), text);
    }
    scratch
}

fn product(name: &str, size: f64) -> Value {
    json!({
        "name": name, "size": size, "sources": [{"name": "North", "stock": 50}],
        "destinations": [{"name": "Ash", "demand": {"Fixed": 10}, "shortage_cost": 9}],
    })
}

/// The same as a problem file, after a change.
fn document(change: impl FnOnce(&mut Value)) -> Scratch {
    let mut whole = json!({
        "version": 1, "products": [product("Tea", 0.5), product("Rice", 2.0)],
        "lanes": [{"from": "North", "to": "Ash", "cost": 2}], "shared_limits": [{"to": "Ash", "capacity": 15}],
    });
    change(&mut whole);
    let scratch = Scratch::new();
    scratch.write("p.json", whole.to_string());
    scratch
}

#[test]
fn the_result_has_each_product_and_the_price_of_each_limit() {
    let result = document(|_| {}).json("solve p.json");
    assert_eq!((&result["expected_cost"], &result["gap_kind"]), (&json!(COST), &json!("proved")));
    assert_eq!(
        result["shipments"],
        json!([
            {"product": "Tea", "from": "North", "to": "Ash", "quantity": 10.0},
            {"product": "Rice", "from": "North", "to": "Ash", "quantity": 5.0},
        ])
    );
    assert_eq!(
        result["products"][1],
        json!({"name": "Rice", "expected_cost": 65.0, "fill_rate": 0.5, "cost_alone": 40.0})
    );
    assert_eq!(
        (&result["sources"][1]["product"], &result["destinations"][0]["product"]),
        (&json!("Rice"), &json!("Tea"))
    );
    assert_eq!(
        (&result["shared_limits"][0]["to"], &result["shared_limits"][0]["used"]),
        (&json!("Ash"), &json!(15.0))
    );
    assert_close(result["shared_limits"][0]["price"].clone(), 2.5, 1e-6);
}

/// With room for the tea alone, one unit less would cost 16, and one more would save 2.5. With none, one more is tea.
#[test]
fn a_price_at_a_kink_is_that_of_one_more_unit() {
    for (capacity, price) in [(5, 2.5), (0, 16.0)] {
        let result = document(|whole| whole["shared_limits"][0]["capacity"] = capacity.into())
            .json("solve p.json");
        assert_close(result["shared_limits"][0]["price"].clone(), price, 1e-4);
    }
}

/// A third unit of rice is sold unless the demand is 0, 1 or 2. It costs 4 to send, and takes 2 of the room.
#[test]
fn a_price_is_exact_where_demand_has_many_steps() {
    let result = document(|whole| {
        whole["products"][1]["destinations"][0]["demand"] = json!({"Poisson": {"mean": 12}});
        whole["products"][1]["destinations"][0]["surplus_cost"] = json!(-5);
        whole["shared_limits"][0]["capacity"] = json!(9);
    })
    .json("solve p.json");
    let unsold = (1.0 + 12.0 + 72.0) * (-12f64).exp();
    let worth = 9.0 * (1.0 - unsold) + 5.0 * unsold - 4.0;
    assert_close(result["shared_limits"][0]["price"].clone(), worth / 2.0, 1e-6);
}

/// Such curves enter as chords, and each round of finer ones starts its steps again.
#[test]
fn large_counts_in_fractions_are_proved_in_three_rounds_of_forty_steps() {
    let store = |j: usize| format!("Store {j}");
    let own = |at: usize| {
        let place = |j: usize| {
            let demand = json!({"Poisson": {"mean": 50 + (37 * at + 61 * j) % 100}});
            json!({"name": store(j), "demand": demand, "shortage_cost": 10 + (at + 3 * j) % 11})
        };
        let sources = ["North", "South"].map(|name| json!({"name": name, "stock": 1500 + 90 * at}));
        json!({"name": at.to_string(), "sources": sources, "destinations": Value::from_iter((0..40).map(place))})
    };
    let lanes = || (0..40).flat_map(|j| [("North", j, 1 + j % 3), ("South", j, 3 - j % 2)]);
    let truck = |(from, j, cost)| json!({"from": from, "to": store(j), "cost": cost, "capacity": 600 + 10 * j});
    let result = document(|whole| {
        whole["products"] = (0..20).map(own).collect();
        (whole["lanes"], whole["shared_limits"]) = (lanes().map(truck).collect(), json!([]));
    })
    .json("solve p.json");
    assert!(result["iterations"].as_u64().unwrap() <= 3 * 40);
    assert!(result["gap_kind"] == "proved" && result["gap"].as_f64().unwrap() <= 1e-6);
}

#[test]
fn limits_with_next_to_no_slack_are_proved() {
    for name in ["limit-barely-binds", "duty-fills-limit", "steps-meet-rounding"] {
        let result = Scratch::new().json(&format!("solve fixtures/hard/{name}.json"));
        assert!(result["gap_kind"] == "proved" && result["gap"].as_f64().unwrap() <= 1e-6);
    }
}

/// One product must ship its 61 units, another must deliver 19, and the limit on all lanes is 0.
#[test]
fn an_overflow_is_proved_in_any_order_of_the_products() {
    let scratch = Scratch::new();
    let text = scratch.read("fixtures/hard/overflow-meets-rounding.json");
    let mut whole: Value = serde_json::from_str(&text).unwrap();
    let given = whole["products"].as_array().unwrap().clone();
    for order in 0..24 {
        let mut left = given.clone();
        whole["products"] =
            [order / 6, order / 2 % 3, order % 2, 0].map(|at| left.remove(at)).into();
        scratch.write("p.json", whole.to_string());
        scratch.run("solve p.json").exits(3).prints(&["at least 80 more room"]);
    }
}

#[test]
fn stored_files_still_open() {
    let scratch = Scratch::new();
    for (problem, plan) in [("ron", "csv"), ("json", "json"), ("xlsx", "xlsx")] {
        let [problem, plan] = [format!("grocer.{problem}"), format!("grocer-plan.{plan}")];
        let result =
            scratch.json(&format!("evaluate fixtures/stored/{problem} fixtures/stored/{plan}"));
        assert_close(result["expected_cost"].clone(), 78.88043285, 1e-9);
    }
}

#[test]
fn every_way_to_state_the_limit_gives_one_cost() {
    let no_stores = ("stores", "");
    let history = "Week,Store,SKU,Qty\n1,Ash,Tea,10\n1,Ash,Rice,10\n2,Ash,tea,10\n2,Ash,Rice,4\n2,Ash,Rice,6\n";
    let forms: [(&[(&str, &str)], &str); 13] = [
        (&[], ""),
        (&[no_stores, ("freight", "From,To,Cost,Capacity\nNorth,ash,2,15\n")], ""),
        (&[no_stores, ("shared_limits", "From,To,Capacity\nNorth,Ash,99\n,,15\n")], ""),
        (&[no_stores, ("limits", "Store,Limit\nAsh,15\n")], ""),
        (&[no_stores, ("plants", "Depot,Throughput\nNorth,15\n")], ""),
        (&[no_stores], " --capacity 15"),
        (&[("freight", "Product,From,To,Cost\nTea,North,Ash,1\nRice,North,Ash,4\n")], ""),
        (&[("freight", ",Ash\nNorth,2\n")], ""),
        (&[("demand", ""), ("sales", history)], ""),
        (
            &[
                ("demand", ""),
                ("sales", "Product,Week,Ash\nTea,1,10\nTea,2,10\nRice,1,10\nRice,2,10\n"),
            ],
            "",
        ),
        (
            &[
                ("demand", ""),
                ("forecast", "store,item_id,p10,p90\nAsh,Tea,10,10\nAsh,Rice,10,10\n"),
            ],
            "",
        ),
        (
            &[("depots", "Depot,Goods,Stock\nNorth,Tea,50\nNorth,Rice,50\nTotal,,100\n")],
            " --column product=Goods",
        ),
        (
            &[
                ("depots", ""),
                ("freight", ""),
                ("products", "Product,Size,Shortage cost,Stock\nTea,0.5,9,50\nRice,2,9,50\n"),
            ],
            " --freight 2",
        ),
    ];
    for (changes, flags) in forms {
        assert_close(tables(changes).cost(&format!("t{flags}")), COST, 1e-9);
    }
}

#[test]
fn a_limit_beside_a_product_is_its_own() {
    let own = ("demand", "Store,Product,Demand,Max delivery\nAsh,Tea,10,4\nAsh,Rice,10,\n");
    // 4 of tea leave room for 6.5 of rice.
    assert_close(tables(&[own]).cost("t"), 4.0 + 54.0 + 26.0 + 31.5, 1e-9);
}

#[test]
fn a_product_has_only_its_own_places_and_every_period_of_the_history() {
    let scratch = tables(&[
        ("depots", "Depot,Product,Stock\nNorth,Tea,50\nSouth,Rice,50\n"),
        ("freight", "From,To,Cost\nNorth,Ash,2\nSouth,Ash,1\n"),
        ("limits", "From,Capacity\nNorth,99\n"),
        ("demand", ""),
        (
            "sales",
            "Week,Store,Product,Units\n1,Ash,Tea,4\n2,Ash,Tea,4\n3,Ash,Tea,4\n4,Ash,Tea,4\n2,Ash,Rice,5\n",
        ),
    ]);
    scratch.refuses(
        "solve t",
        &["no figure for \"Rice\" at \"Ash\" in the period \"1\"", "--missing zero"],
    );
    // Rice sells in one week of four, so each unit saves 9 / 4 for a freight of 2.
    assert_close(scratch.cost("t --missing zero"), 4.0 + 10.0, 1e-9);
    assert_close(scratch.cost("t --missing zero --where Product=Rice"), 10.0, 1e-9);
}

#[test]
fn stock_and_demand_are_never_pooled_or_copied() {
    let cases: [(&[(&str, &str)], &str); 9] = [
        (&[("depots", "Depot,Stock\nNorth,50\n")], "stock is not given for each"),
        (
            &[("stores", "Store,On hand\nAsh,3\n")],
            "the stock on hand of \"Ash\" is not given for each product",
        ),
        (
            &[("demand", ""), ("stores", "Store,Demand\nAsh,10\n")],
            "the demand of \"Ash\" is not given for each product",
        ),
        (
            &[("demand", ""), ("sales", "Week,Store,Units\n1,Ash,10\n2,Ash,9\n")],
            "it has no column of products",
        ),
        (&[("depots", "Depot,Product,Stock\nNorth,Tea,50\n")], "gives no stock for \"Rice\""),
        (&[("demand", "Store,Product,Demand\nAsh,Tea,10\n")], "it has no row for \"Rice\""),
        (
            &[("products", "Product,Size,Shortage cost\nTea,0.5,9\nRice,n/a,9\n")],
            "the size of \"Rice\" is missing",
        ),
        (&[("stores", "Store,Shortage cost\nAsh,3\n")], "gives that of each place"),
        (&[("shared_limits", "To,Capacity\nAhs,4\n")], "\"Ahs\" is not a place"),
    ];
    cases.into_iter().for_each(|(changes, fault)| tables(changes).refuses("solve t", &[fault]));
}

#[test]
fn an_error_names_the_product() {
    tables(&[("depots", "Depot,Product,Stock\nNorth,Tea,50\nNorth,Rice,-5\n")])
        .refuses("solve t", &["row 3", "\"Rice\"", "-5 is negative"]);
    type Change = fn(&mut Value);
    let changes: [(Change, &str); 5] = [
        (
            |whole| whole["products"][1]["sources"][0]["stock"] = json!(-5),
            "products[1] \"Rice\", sources[0] \"North\", stock",
        ),
        (|whole| whole["products"][1]["size"] = json!(-5), "products[1] \"Rice\", size"),
        (
            |whole| whole["lanes"][0]["to"] = json!("Ahs"),
            "lanes[0], to: no product has a place \"Ahs\"",
        ),
        (|whole| whole["shared_limits"][0]["from"] = json!("Nort"), "shared_limits[0], from"),
        (
            |whole| whole["sources"] = json!([{"name": "North", "stock": 9}]),
            "cannot stand beside products",
        ),
    ];
    changes
        .into_iter()
        .for_each(|(change, fault)| document(change).refuses("solve p.json", &[fault]));
    document(|_| {}).refuses("solve p.json --method gradient", &["cannot take shared limits"]);
}

#[test]
fn limits_that_cannot_be_met_are_named_with_their_products_and_the_amount() {
    let scratch = tables(&[("products", "Product,Size\nTea,0.5\nRice,2\n")]);
    scratch.run("solve t").exits(3).prints(&[
        "at least 10 more room",
        "to \"Ash\" (capacity 15) by 10",
        "\"Rice\" (20), \"Tea\" (5)",
    ]);
    scratch.write("t/depots.csv", "Depot,Product,Stock\nNorth,Tea,50\nNorth,Rice,5\n");
    scratch.run("solve t").exits(3).prints(&["for \"Rice\", \"Ash\" needs at least 10"]);
    // Halves of a case would fit.
    let scratch = tables(&[
        ("products", "Product,Size,Pack\nTea,0.5,10\nRice,2,10\n"),
        ("freight", "From,To,Mode,Cost,Capacity\nNorth,Ash,van,2,14\nNorth,Ash,rail,2,14\n"),
        ("stores", ""),
    ]);
    scratch.run("solve t").exits(3).prints(&["in whole packs needs at least 6 more room"]);
}

#[test]
fn a_product_with_a_matrix_is_solved_apart_or_refused_by_name() {
    let with_matrix = |capacity: u32| {
        document(|whole| {
            let rice = &mut whole["products"][1];
            rice["destinations"].as_array_mut().unwrap().push(
                json!({"name": "Bex", "demand": {"Poisson": {"mean": 3}}, "shortage_cost": 9}),
            );
            rice["compensation"] =
                json!({"matrix": {"Dense": [[1, -0.2], [-0.2, 1]]}, "scope": "All"});
            whole["shared_limits"][0]["capacity"] = capacity.into();
        })
    };
    with_matrix(15).refuses("solve p.json", &["the product \"Rice\" has a compensation matrix"]);
    let result = with_matrix(99).json("solve p.json");
    assert_eq!((&result["method"], &result["gap_kind"]), (&json!("hybrid"), &json!("statistical")));
    assert_eq!(result["shared_limits"][0]["price"], 0.0);
}

#[test]
fn any_plan_is_costed_or_refused_for_the_limit_that_it_breaks() {
    let scratch = tables(&[]);
    scratch.write("own.csv", "SKU,Depot,Store,Qty\nrice,North,Ash,7.5\n");
    scratch
        .run("evaluate t own.csv")
        .exits(0)
        .prints(&["expected cost of 142.50", "would save 67.50"]);
    scratch.write("own.csv", "Product,From,To,Quantity\nRice,North,Ash,7.5\nTea,North,Ash,4\n");
    scratch.refuses("evaluate t own.csv", &["use 17 of the shared limit to \"Ash\""]);
    scratch
        .write("own.csv", "From,To,Quantity\nNorth,Ash,4\n")
        .refuses("evaluate t own.csv", &["no column of products"]);
    scratch
        .write("own.csv", "Product,From,To,Quantity\nRise,North,Ash,4\n")
        .refuses("evaluate t own.csv", &["\"Rise\" is not a product"]);
    // A plan that is left in the folder is not read as a table.
    scratch.run("solve t --output t/plan.csv --output t/plan.xlsx").exits(0);
    assert_close(scratch.json("evaluate t t/plan.xlsx")["expected_cost"].clone(), COST, 1e-12);
}

/// Each product sells 10 in one week of two, and they take turns. A shelf of 20 takes either, but not both.
#[test]
fn risk_and_foresight_meet_the_weeks_of_a_history_together() {
    let sales =
        "Week,Store,Product,Units\n1,Ash,Tea,10\n1,Ash,Rice,0\n2,Ash,Tea,0\n2,Ash,Rice,10\n";
    let result =
        tables(&[("demand", ""), ("sales", sales), ("stores", "Store,Max delivery\nAsh,20\n")])
            .json("solve t --compare");
    // The plan sends 10 of tea and 7.5 of rice, for 40 or 62.5. For mean demand it sends 5 of each, for 70.
    // Knowing the week, it costs 10 or 40.
    assert_close(result["expected_cost"].clone(), 51.25, 1e-9);
    assert_close(result["risk"]["sd"].clone(), 11.25, 1e-9);
    assert_close(result["comparison"]["vss"].clone(), 18.75, 1e-9);
    assert_close(result["comparison"]["evpi"].clone(), 26.25, 1e-9);
}

#[test]
fn a_stop_returns_a_plan_that_keeps_the_limits_with_its_gap() {
    let (scratch, best) = (Scratch::new(), Scratch::new().cost(GROCER));
    for limit in ["--time-limit 0", "--max-iterations 3"] {
        let result = scratch
            .run(&format!("solve {GROCER} {limit} --json --output plan.json"))
            .exits(4)
            .json();
        let (cost, gap) =
            (result["expected_cost"].as_f64().unwrap(), result["gap"].as_f64().unwrap());
        assert!(result["gap_kind"] == "proved" && cost * (1.0 - gap) <= best);
        assert_close(
            scratch.json(&format!("evaluate {GROCER} plan.json"))["expected_cost"].clone(),
            cost,
            1e-12,
        );
    }
}

#[test]
fn threads_do_not_change_the_result() {
    let results = [1, 3].map(|threads| {
        let mut result =
            Scratch::new().json(&format!("solve {GROCER} --compare --threads {threads}"));
        result["solve_seconds"].take();
        result
    });
    assert_eq!(results[0], results[1]);
}

#[test]
fn other_solvers_find_the_same_optimum_in_the_exported_program() {
    let scratch = Scratch::new();
    let cost = scratch.cost(&format!("{GROCER} --tolerance 1e-9"));
    scratch.run(&format!("export {GROCER} --output p.mps")).exits(0);
    if has("cbc", &["-quit"]) {
        let said = scratch.shell("cbc p.mps solve | grep 'Objective value'").exits(0).stdout;
        assert_close(said.split_whitespace().last().unwrap().parse::<f64>().unwrap(), cost, 1e-7);
    }
    if has("python3", &["-c", "import highspy, pyscipopt"]) {
        let scratch = tables(&[
            ("demand", ""),
            (
                "sales",
                "Week,Store,Product,Units\n1,Ash,Tea,10\n1,Ash,Rice,3\n2,Ash,Tea,2\n2,Ash,Rice,10\n",
            ),
        ]);
        scratch.run("export t --output p.smps").exits(0);
        let said = scratch
            .shell(&format!("python3 {:?} p.smps", root().join("tests/outside_reader.py")))
            .exits(0)
            .stdout;
        assert_close(said.lines().last().unwrap().parse::<f64>().unwrap(), scratch.cost("t"), 1e-7);
    }
}

/// Tables for this many products in 30 stores, of which the first has this name.
pub fn many(count: usize, first: &str) -> Scratch {
    let name = |at: usize| if at == 0 { first.into() } else { format!("Product number {at}") };
    let rows =
        |count: usize, row: &dyn Fn(usize) -> String| (0..count).map(row).collect::<String>();
    let demand = |k: usize| {
        format!(
            "Store {},{},{},2\n",
            k % 30,
            name(k / 30),
            if k < 30 { 90 } else { 5 + k * 7 % 23 }
        )
    };
    tables(&[
        (
            "products",
            &format!(
                "Product,Shortage cost\n{}",
                rows(count, &|at| format!("{},{}\n", name(at), 4 + (at + 3) % 9))
            ),
        ),
        (
            "depots",
            &format!(
                "Depot,Product,Stock\n{}",
                rows(count, &|at| format!("North,{},9000\n", name(at)))
            ),
        ),
        ("freight", &format!("From,To,Cost\n{}", rows(30, &|j| format!("North,Store {j},1\n")))),
        (
            "stores",
            &format!(
                "Store,Max delivery\n{}",
                rows(30, &|j| format!("Store {j},{}\n", count * (5 + j % 7)))
            ),
        ),
        ("demand", &format!("Store,Product,Demand,SD\n{}", rows(30 * count, &demand))),
    ])
}

#[test]
fn the_text_for_thousands_has_the_totals_and_then_the_limits_and_then_the_products() {
    let text = many(2000, "Tea").run("solve t").exits(0).stdout;
    let order = [
        "It is proved",
        "Total",
        "The shared limits that bind",
        "10 others",
        "The products that the limits cost most",
        "1,980 others",
    ];
    assert!(
        order.map(|words| text.find(words).expect(words)).is_sorted() && text.lines().count() < 150,
        "{text}"
    );
}
