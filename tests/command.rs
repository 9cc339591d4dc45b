//! The contract of the command: results, exit codes and files.

use std::process::Stdio;

use serde_json::json;

use crate::support::{BINARY, Run, Scratch, assert_close, fixture, root};

#[test]
fn each_fixture_has_its_stated_optimum_and_is_an_example() {
    let scratch = Scratch::new();
    for name in ["bakery", "canneries", "pop-up-shop", "pharmacies", "grocer"] {
        let text = fixture(&format!("{name}.ron"));
        assert_eq!(scratch.run(&format!("example {name}")).exits(0).stdout, text);
        let cost = scratch.cost(&format!("fixtures/{name}.ron"));
        match text.lines().find_map(|line| line.strip_prefix("// The least expected cost is ")) {
            Some(stated) => assert_close(cost, stated.trim_end_matches('.').parse().unwrap(), 1e-9),
            None => assert_close(
                cost,
                scratch.cost(&format!("fixtures/{name}.ron --seed 2 --lcp lemke")),
                2e-4,
            ),
        }
        for template in [format!("{name}.xlsx"), name.into(), format!("{name}.json")] {
            scratch.run(&format!("example {name} --output {template}")).exits(0);
            assert_eq!(scratch.cost(&template), cost);
        }
    }
}

#[test]
fn the_result_has_the_promised_fields() {
    let result = Scratch::new().json("solve fixtures/bakery.ron --seed 9");
    let keys = |value: &serde_json::Value| {
        value.as_object().unwrap().keys().cloned().collect::<Vec<_>>().join(" ")
    };
    assert_eq!(
        keys(&result),
        "version method seed status expected_cost cost_interval objective objective_interval gap gap_kind lower_bound lower_bound_kind costs shipments sources destinations iterations samples solve_seconds assumptions"
    );
    assert_eq!(keys(&result["costs"]), "transport leftover shortage surplus");
    assert_eq!(keys(&result["shipments"][0]), "from to quantity");
    assert_eq!(keys(&result["sources"][0]), "name shipped price");
    assert_eq!(
        keys(&result["destinations"][0]),
        "name delivered stockout_probability fill_rate price"
    );
    assert_eq!(
        json!(["version", "method", "seed", "status", "gap_kind"].map(|key| &result[key])),
        json!([1, "exact", 9, "solved", "proved"])
    );
    assert_eq!(result["cost_interval"], json!([result["expected_cost"], result["expected_cost"]]));
    assert_close(
        result["expected_cost"].clone(),
        result["costs"].as_object().unwrap().values().map(|part| part.as_f64().unwrap()).sum(),
        1e-14,
    );
}

#[test]
fn each_method_says_what_it_can_claim() {
    let scratch = Scratch::new();
    for (arguments, kind, words) in [
        ("fixtures/bakery.ron --method gradient", json!(null), "measures no gap"),
        ("fixtures/bakery.ron --method extensive", json!(null), "measures no gap"),
        ("fixtures/pop-up-shop.ron --method extensive", json!("proved"), "It is proved"),
        ("fixtures/pharmacies.ron", json!("statistical"), "With 95% confidence, no plan"),
        ("fixtures/pharmacies.ron --scope affected", json!("local"), "only local"),
    ] {
        assert_eq!(scratch.json(&format!("solve {arguments}"))["gap_kind"], kind, "{arguments}");
        scratch.run(&format!("solve {arguments}")).exits(0).prints(&[words]);
    }
}

/// The bakery's optimum is 2947.957622. The pharmacies' ties only add to the cost of their diagonal.
#[test]
fn every_answer_has_a_bound_on_all_plans() {
    let scratch = Scratch::new();
    for method in ["exact", "gradient", "extensive", "gradient --max-iterations 1"] {
        let result =
            scratch.run(&format!("solve fixtures/bakery.ron --json --method {method}")).json();
        assert_eq!(result["lower_bound_kind"], "proved");
        assert_close(result["lower_bound"].clone(), 2947.957622, 1e-9);
    }
    for (scope, kind, words) in [
        ("all", "statistical", "With 95% confidence,"),
        ("affected", "proved", "It is proved that"),
    ] {
        let solve = format!("solve fixtures/pharmacies.ron --scope {scope}");
        let result = scratch.json(&solve);
        let [bound, cost] =
            ["lower_bound", "expected_cost"].map(|key| result[key].as_f64().unwrap());
        assert!(
            result["lower_bound_kind"] == kind && 0.8 * cost < bound && bound < cost,
            "{result}"
        );
        let words = format!("{words} no plan at all costs less than");
        scratch.run(&format!("{solve} --report page.html")).exits(0).prints(&[&words]);
        assert!(scratch.read("page.html").contains(&words));
    }
}

#[test]
fn every_input_of_the_paper_is_a_flag() {
    let flags = "--epsilon 0.2 --step 2 --interval-width 20 --difference-step 0.01 --initial-samples 200 --gamma 0.9 --beta 0.95";
    let scratch = Scratch::new();
    assert_close(
        scratch.cost(&format!("fixtures/bakery.ron --method gradient {flags}")),
        2947.957622,
        1e-3,
    );
    scratch.refuses("solve fixtures/bakery.ron --method gradient --gamma 2", &["gamma must be"]);
    scratch.refuses("solve fixtures/bakery.ron --gamma 0.9", &["--method gradient"]);
}

#[test]
fn a_method_names_the_one_that_takes_a_feature() {
    let scratch = Scratch::new();
    scratch.refuses(
        "solve fixtures/pharmacies.ron --method exact",
        &["not diagonal", "the hybrid method can"],
    );
    scratch.refuses(
        "solve fixtures/bakery.ron --method gradient --whole-units",
        &["whole units", "the exact method can"],
    );
    scratch.refuses(
        "solve fixtures/pharmacies.ron --scope affected --method extensive",
        &["not an LP"],
    );
}

#[test]
fn an_infeasible_problem_exits_3_with_its_reason() {
    let scratch = Scratch::new();
    scratch.write("short.ron", fixture("canneries.ron").replace("stock: 600", "stock: 500"));
    for method in ["exact", "hybrid", "extensive"] {
        let result = scratch
            .run(&format!("solve short.ron --json --method {method}"))
            .exits(3)
            .prints(&["need at least 900", "only 850"])
            .json();
        assert!(result["status"] == "infeasible" && result.get("shipments").is_none());
    }
}

#[test]
fn a_missing_back_end_exits_1_and_says_how_to_install_it() {
    let scratch = Scratch::new();
    let run: Run = scratch
        .command(BINARY)
        .args("solve fixtures/canneries.ron --method extensive --lp cbc".split(' '))
        .env("PATH", "")
        .output()
        .unwrap()
        .into();
    run.exits(1).says(&["apt-get install coinor-cbc"]);
}

#[test]
fn a_limit_returns_a_feasible_plan() {
    let scratch = Scratch::new();
    for (problem, limit) in [
        ("bakery.ron --method gradient", "--max-iterations 2"),
        ("bakery.ron --method gradient", "--time-limit 0"),
        ("pharmacies.ron", "--time-limit 0"),
        ("canneries.ron --method extensive", "--time-limit 0"),
    ] {
        assert_eq!(
            scratch
                .run(&format!("solve fixtures/{problem} {limit} --json --output plan.json"))
                .exits(4)
                .json()["status"],
            "stopped"
        );
        scratch
            .json(&format!("evaluate fixtures/{} plan.json", problem.split(' ').next().unwrap()));
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_returns_the_best_plan_so_far() {
    let scratch = Scratch::new();
    let endless = "solve fixtures/bakery.ron --json --method gradient --interval-width 1e-6 --initial-samples 16000000 --threads 1";
    let child =
        scratch.command(BINARY).args(endless.split(' ')).stdout(Stdio::piped()).spawn().unwrap();
    std::thread::sleep(std::time::Duration::from_secs(2));
    scratch.shell(&format!("kill -INT {}", child.id())).exits(0);
    let result = Run::from(child.wait_with_output().unwrap()).exits(4).json();
    assert!(result["reason"] == "cancelled" && result["shipments"].is_array());
}

#[test]
fn threads_do_not_change_the_result() {
    let scratch = Scratch::new();
    let [one, three] = [1, 3].map(|threads| {
        let mut result =
            scratch.json(&format!("solve fixtures/pharmacies.ron --threads {threads}"));
        result["solve_seconds"].take();
        result
    });
    assert_eq!(one, three);
}

#[test]
fn an_input_is_never_overwritten() {
    let scratch = Scratch::new();
    scratch.run("example --output tables").exits(0);
    let before = scratch.read("tables/lanes.csv");
    scratch.refuses("solve tables --output tables/../tables/lanes.csv", &["one of the inputs"]);
    scratch
        .refuses("export fixtures/bakery.ron --output fixtures/bakery.ron", &["one of the inputs"]);
    scratch.refuses("solve tables --output nowhere/plan.csv", &["does not exist"]);
    scratch.refuses("example canneries --output tables", &["not empty"]);
    assert_eq!(scratch.read("tables/lanes.csv"), before);
    // A plan saved among the tables is not taken for one of them.
    scratch.run("solve tables --output tables/plan.csv").exits(0);
    scratch
        .run("solve tables --output tables/plan.csv")
        .exits(0)
        .says(&["plan.csv: it was ignored"]);
}

#[test]
fn lcp_has_three_outcomes() {
    let scratch = Scratch::new();
    scratch
        .write("a.json", r#"{"matrix": [[2, 1], [1, 2]], "q": [-5, -4]}"#)
        .write("b.json", r#"{"matrix": [[0]], "q": [-1]}"#)
        .write("c.json", r#"{"matrix": [[1, 2]], "q": [1]}"#);
    for solver in ["auto", "lemke", "pgs", "pivot"] {
        let result = scratch.json(&format!("lcp a.json --solver {solver}"));
        assert_close(result["z"][0].clone(), 2.0, 1e-9);
        assert_close(result["z"][1].clone(), 1.0, 1e-9);
    }
    assert_eq!(scratch.run("lcp b.json --json").exits(3).json()["status"], "infeasible");
    assert_eq!(scratch.run("lcp b.json --json --solver pgs").exits(4).json()["status"], "stopped");
    scratch.refuses("lcp c.json", &["must be square"]);
}

#[test]
fn each_crate_carries_the_licence() {
    let licence = std::fs::read(root().join("LICENSE")).unwrap();
    assert!(
        std::fs::read_dir(root().join("crates")).unwrap().all(|entry| std::fs::read(
            entry.unwrap().path().join("LICENSE")
        )
        .unwrap()
            == licence)
    );
}
