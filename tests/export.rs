//! Other solvers read our MPS and SMPS files, and reach our optimum.

use crate::networks::TIERS;
use crate::support::{Scratch, assert_close, has, root};

const FINITE: &str = r#"(version: 1,
    sources: [(name: "S * 1\nENDATA", stock: 60.5, leftover_cost: 0.25), (name: "T", stock: 45, leftover_cost: 1)],
    destinations: [
        (name: "A", demand: Discrete(values: [10, 30.3, 55], probabilities: [0.2, 0.5, 0.3]), shortage_cost: 9, surplus_cost: 1, on_hand: 4, min_service: 0.7),
        (name: "B", demand: Discrete(values: [20, 45], probabilities: [0.3333333333333333, 0.6666666666666667]), shortage_cost: 12, surplus_cost: 0.5, max_delivery: 40),
        (name: "C", demand: Fixed(12.5), shortage_cost: 30),
    ],
    lanes: [
        (from: "S * 1\nENDATA", to: "A", cost: 2.123456789012), (from: "S * 1\nENDATA", to: "B", cost: 1, capacity: 22.5),
        (from: "T", to: "B", cost: 3, gain: 0.9), (from: "T", to: "C", cost: 2),
    ],
)"#;
const SHORT: &str = "Discrete(values: [40, 90], probabilities: [0.3, 0.7]), shortage_cost: 16";
const COUPLING: &str = r#"compensation: (matrix: Dense([[1, -0.3, 0], [-0.2, 1.1, -0.1], [0, -0.4, 1]]), surplus_matrix: Sparse([]), scope: All), sources"#;
/// Two products with one history, and one whose demand is fixed.
const PRODUCTS: &str = r#"(version: 1, lanes: [(from: "S", to: "D", cost: 1, capacity: 60)], products: [
    (name: "Salt", sources: [(name: "S", stock: 9)], destinations: [(name: "D", demand: Fixed(5), shortage_cost: 3)]),
    (name: "Tea", sources: [(name: "S", stock: 99)], destinations: [(name: "D", shortage_cost: 7, surplus_cost: -0.5)], scenarios: (demand: [[10], [30], [45]])),
    (name: "Ice", sources: [(name: "S", stock: 99)], destinations: [(name: "D", shortage_cost: 5, surplus_cost: 1)], scenarios: (demand: [[40], [15], [25]])),
])"#;

/// Exports each finite problem, and checks the optimum that `solve` finds in the file.
fn check(format: &str, solve: impl Fn(&Scratch) -> String) {
    let scratch = Scratch::new();
    scratch
        .write("finite.ron", FINITE)
        .write(
            "tiers.ron",
            TIERS.replace("Fixed(70)", SHORT).replace("cost: 3", "cost: 3, gain: 0.9"),
        )
        .write("products.ron", PRODUCTS)
        .write("coupled.ron", FINITE.replace("sources", COUPLING))
        .write(
            "all.ron",
            FINITE
                .replace("version: 1", "version: 1, ship_all_stock: true")
                .replace("45, left", "30, left"),
        );
    for problem in [
        "fixtures/canneries.ron",
        "fixtures/pop-up-shop.ron",
        "finite.ron",
        "finite.ron --whole-units",
        "coupled.ron",
        "all.ron",
        "tiers.ron",
        "tiers.ron --pack 4",
        "fixtures/cafes --shortage-cost 2",
        "products.ron",
    ] {
        for flags in ["", " --cvar-weight 0.6 --cvar-level 0.7"] {
            let problem = format!("{problem}{flags}");
            let run = scratch.run(&format!("export {problem} --output out.{format}")).exits(0);
            assert!(!run.stderr.contains("sampled"));
            let answer = solve(&scratch);
            let optimum: f64 =
                answer.trim().parse().unwrap_or_else(|_| panic!("{problem}: {answer}"));
            let result = scratch.json(&format!("solve {problem}"));
            // Their optimum is our objective; or with weight on the CVaR, lies between it and our bound.
            let [low, high] =
                [if flags.is_empty() { "objective" } else { "lower_bound" }, "objective"]
                    .map(|key| result[key].as_f64().unwrap());
            assert_close(optimum, optimum.clamp(low, high), 1e-8);
        }
    }
}

#[test]
fn cbc_reads_mps() {
    if has("cbc", &["-quit"]) {
        check("mps", |scratch| {
            scratch.shell("cbc out.mps solve solution out.txt >&2; sed -n 's/^Optimal - objective value//p' out.txt").exits(0).stdout
        });
    }
}

#[test]
fn glpk_reads_mps() {
    if has("glpsol", &["--version"]) {
        check("mps", |scratch| {
            scratch
                .shell("glpsol --freemps out.mps -w out.txt >&2; sed -n 's/^s .* //p' out.txt")
                .exits(0)
                .stdout
        });
    }
}

fn python(reader: &'static str) -> impl Fn(&Scratch) -> String {
    move |scratch| {
        scratch
            .shell(&format!(
                "python3 '{}' {reader}",
                root().join("tests/outside_reader.py").display()
            ))
            .exits(0)
            .stdout
            .lines()
            .last()
            .unwrap()
            .into()
    }
}

#[test]
fn highs_reads_mps() {
    if has("python3", &["-c", "import highspy"]) {
        check("mps", python("out.mps"));
    }
}

#[test]
fn scip_reads_smps() {
    if has("python3", &["-c", "import pyscipopt"]) {
        check("smps", python("out.smps"));
    }
}

/// Forty shops have 3⁴⁰ combinations of demands, which SCIP would try to list.
#[test]
fn scip_reads_many_independent_demands() {
    let shop = |j: u32| {
        let (low, rare) = (10 + j, 0.1 + 0.01 * f64::from(j % 7));
        let demand = format!(
            "Discrete(values: [{low}, 55, 70], probabilities: [{rare}, 0.5, {}])",
            0.5 - rare
        );
        format!(
            r#"(name: "D{j}", demand: {demand}, shortage_cost: {}, surplus_cost: 1),"#,
            3 + j % 9
        )
    };
    let (shops, costs): (String, _) = ((0..40).map(shop).collect(), "1,".repeat(40));
    let scratch = Scratch::new();
    scratch.write("a.ron", format!(r#"(version: 1, sources: [(name: "S", stock: 2000)], destinations: [{shops}], costs: [[{costs}]])"#));
    assert!(!scratch.run("export a.ron --output out.smps").exits(0).stderr.contains("sampled"));
    assert!(
        scratch.read("out.sto").contains("The demands rise together")
            && !scratch.read("out.sto").contains("INDEP")
    );
    if has("python3", &["-c", "import pyscipopt"]) {
        assert_close(
            python("out.smps")(&scratch).parse::<f64>().unwrap(),
            scratch.cost("a.ron"),
            1e-8,
        );
    }
}

#[test]
fn sampling_is_said_and_what_is_no_lp_is_refused() {
    let scratch = Scratch::new();
    scratch
        .run("export fixtures/bakery.ron --output a.mps --scenarios 64")
        .exits(0)
        .says(&["demand was sampled (64 scenarios"]);
    assert!(
        scratch.read("a.mps").contains("* Demand was sampled: 64")
            && scratch.read("a.mps").contains("P5_64")
    );
    scratch
        .refuses("export fixtures/pharmacies.ron --scope affected --output b.smps", &["not an LP"]);
    assert!(!scratch.path("b.cor").exists());
}
