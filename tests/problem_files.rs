//! RON and JSON problems.

use crate::support::{Scratch, assert_close, fixture};

#[test]
fn all_faults_are_reported_at_once_with_their_places() {
    let scratch = Scratch::new();
    let slips = [
        ("stock: 420", "stok: 420"),
        ("sd: 60", "sd: -3"),
        ("Normal(mean: 150", "Norml(mean: 150"),
        ("to: \"Dover\", cost: 1.6", "to: \"Dovr\", cost: 1.6"),
        ("cost: 3.9", "cost: \"3.9\""),
        ("cost: 2.3", "cost: 2.3, gain: 0"),
        ("surplus_cost: 2.5", "surplus_cost: NaN"),
    ];
    scratch.write(
        "bad.ron",
        slips.iter().fold(fixture("bakery.ron"), |text, (right, wrong)| text.replace(right, wrong)),
    );
    scratch.refuses(
        "check bad.ron",
        &[
            r#"sources[0] "North mill": "stok" is not a field here; did you mean "stock"?"#,
            r#"destinations[1] "Bexley", demand.sd: -3 is negative"#,
            r#""Norml" is not a distribution here; did you mean "Normal"?"#,
            r#"lanes[7], to: "Dovr" is not a destination; did you mean "Dover"?"#,
            r#"lanes[11], cost: the text "3.9" is not a number"#,
            "lanes[12], gain: 0 is not above 0",
            r#""Dover", surplus_cost: NaN is not a number"#,
        ],
    );
}

#[test]
fn a_misspelt_word_is_not_taken_for_none() {
    let scratch = Scratch::new();
    scratch
        .write("a.ron", fixture("bakery.ron").replace("surplus_cost: 2.5", "surplus_cost: high"))
        .refuses("check a.ron", &["surplus_cost: it is not a number"]);
    scratch
        .write("b.ron", fixture("canneries.ron").replace("0.153", "free"))
        .refuses("check b.ron", &["costs[0][1]"]);
    scratch
        .write("c.ron", fixture("canneries.ron").replace("0.153", "None"))
        .run("check c.ron")
        .exits(0)
        .prints(&["5 open lanes"]);
}

#[test]
fn a_later_version_is_refused_by_name() {
    let scratch = Scratch::new();
    scratch
        .write("a.json", r#"{"sources": {"shaped": "otherwise"}, "version": 2}"#)
        .refuses("check a.json", &["version 2", "upgrade"]);
    scratch
        .write("b.ron", fixture("bakery.ron").replace("version: 1", "version: 3"))
        .refuses("check b.ron", &["version 3"]);
    scratch
        .write("plan.json", r#"{"version": 2, "shipments": []}"#)
        .refuses("evaluate fixtures/bakery.ron plan.json", &["version 2"]);
}

#[test]
fn syntax_errors_and_repeats_have_a_place() {
    let scratch = Scratch::new();
    scratch
        .write("a.json", "{\n\"version\": 1,,")
        .refuses("check a.json", &["a.json, line 2, column 14"]);
    scratch
        .write("b.ron", fixture("bakery.ron").replace("stock: 310", "stock: 310, stock: 3"))
        .refuses("check b.ron", &[r#""stock" is given twice"#]);
    scratch.refuses("check absent.ron", &["absent.ron: cannot be read"]);
}

#[test]
fn variances_stand_for_sds_and_a_correlation_may_be_plain_rows() {
    let scratch = Scratch::new();
    scratch.write(
        "a.ron",
        fixture("bakery.ron")
            .replace("sd: 60", "variance: 3600")
            .replace("cost: 2.1", "cost: 2.1, cost_variance: 4"),
    );
    assert_close(scratch.cost("a.ron"), 2947.957622, 1e-9);
    scratch.write(
        "b.ron",
        fixture("pharmacies.ron")
            .replace("Dense([", "[")
            .replace("1.0],\n    ]),", "1.0],\n    ],"),
    );
    assert_eq!(scratch.cost("b.ron"), scratch.cost("fixtures/pharmacies.ron"));
}

#[test]
fn a_matrix_that_may_have_no_unique_answer_is_refused() {
    Scratch::new()
        .write("a.ron", fixture("pharmacies.ron").replace("-0.3", "-1.3"))
        .refuses("check a.ron", &["compensation.matrix", "weaken the ties"]);
}

/// Files written by the first release, which every later one must open whole.
#[test]
fn stored_files_still_open() {
    let scratch = Scratch::new();
    for problem in ["every-field.ron", "every-field.json", "every-field.xlsx"] {
        scratch.run(&format!("export fixtures/stored/{problem} --output again.json")).exits(0);
        let [again, stored] = [scratch.read("again.json"), fixture("stored/every-field.json")]
            .map(|text| serde_json::from_str::<serde_json::Value>(&text).unwrap());
        assert_eq!(again, stored, "{problem}");
    }
    for plan in ["json", "csv", "xlsx"] {
        assert_close(
            scratch
                .json(&format!("evaluate fixtures/bakery.ron fixtures/stored/bakery-plan.{plan}"))
                ["expected_cost"]
                .clone(),
            2947.957622,
            1e-9,
        );
    }
}

#[test]
fn a_destination_with_no_lanes_is_priced_at_its_shortage_cost() {
    let problem = r#"(version: 1, sources: [(name: "S", stock: 78), (name: "Empty", stock: 0)], lanes: [], destinations: [
        (name: "A", demand: Gamma(mean: 20, sd: 6), shortage_cost: 4, surplus_cost: 2),
        (name: "B", demand: Uniform(min: 22, max: 26.4), shortage_cost: 16, surplus_cost: -2)])"#;
    let result = Scratch::new().write("a.ron", problem).json("solve a.ron");
    assert_close(result["destinations"][1]["price"].clone(), 16.0, 1e-9);
}
