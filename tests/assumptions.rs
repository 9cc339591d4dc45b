//! What was assumed or left out goes wherever the result goes.

use std::fs::File;

use serde_json::{Value, json};

use crate::support::{Run, Scratch};

const TABLES: &str = "--history sales.csv --stock 99 --freight 1 --shortage-cost 5 --missing zero";

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    let rows = "1,A,10,x,k\n2,A,20,x,k\n3,A,30,x,k\n2,B,2,x,k\n3,B,3,x,k\n4,B,4,x,k\n";
    scratch.write("sales.csv", format!("Week,Store,Units,<b>Remark,Clerk\n{rows}"));
    scratch
}

/// Checks that the JSON has each note and warning, and returns all that it has.
#[track_caller]
fn assumed(run: &Run) -> Vec<String> {
    let lines: Vec<String> = serde_json::from_value(run.json()["assumptions"].clone()).unwrap();
    let said = run
        .stderr
        .lines()
        .filter_map(|own| own.strip_prefix("note: ").or(own.strip_prefix("warning: ")));
    let said: Vec<_> = said.map(String::from).collect();
    assert!(!said.is_empty() && lines.ends_with(&said), "{lines:?} should end with {said:?}");
    lines
}

#[test]
fn the_json_the_workbook_and_the_report_say_what_stderr_does() {
    let scratch = scratch();
    let flags = "--where Week<4 --column ignore=Clerk --scenarios 5 --frontier";
    let run =
        scratch.run(&format!("solve {TABLES} {flags} --json -o p.xlsx --report r.html")).exits(0);
    let mut book = zip::ZipArchive::new(File::open(scratch.path("p.xlsx")).unwrap()).unwrap();
    let cells = std::io::read_to_string(book.by_name("xl/sharedStrings.xml").unwrap()).unwrap();
    let (lines, report) = (assumed(&run).join("\n"), scratch.read("r.html"));
    for phrase in ["5 of 6 rows", "Clerk", "Remark", "taken as 0", "--scenarios", "the tail holds"]
    {
        assert!([&lines, &cells, &report].iter().all(|text| text.contains(phrase)), "{phrase}");
    }
    assert!(!report.contains("<b>"));
    // The workbook is still a plan.
    let again = scratch.json(&format!("evaluate p.xlsx {TABLES} --where Week<4"));
    assert_eq!(again["expected_cost"], run.json()["expected_cost"]);
}

#[test]
fn every_kind_of_result_has_them() {
    let scratch = scratch();
    assumed(
        &scratch.run(&format!("solve {TABLES} --min-service 1 --max-delivery 1 --json")).exits(3),
    );
    assumed(&scratch.run("solve fixtures/grocer --missing zero --json --report r.html").exits(0));
    assert!(scratch.read("r.html").contains("taken as 0"));
    scratch.write("plan.csv", "From,To,Quantity,Driver\nDepot,A,5,Pat\n");
    let lines = assumed(&scratch.run(&format!("evaluate plan.csv {TABLES} --json")).exits(0));
    assert!(lines.last().unwrap().contains("Driver"));
    let clean: Value = scratch.json("solve fixtures/bakery.ron");
    assert_eq!(clean["assumptions"], json!([]));
}
