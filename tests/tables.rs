//! The layouts of tables, and what is refused rather than guessed.

use crate::support::{Scratch, assert_close};

pub const BAKERY: f64 = 2947.957622;
pub const TABLEAU: &str = ",Ashford,Bexley,Crawley,Dover,Epsom,Stock
North mill,2.1,3.4,,4.2,2.9,420
Harbour mill,3.8,2.2,3.1,1.6,4.4,310
Valley mill,2.7,-,1.9,3.9,2.3,260
Mean demand,180,240,150,210,130,990
SD,35,60,20,55,30,
Shortage cost,9,11,9,12,10,
Surplus cost,1.5,2,1.5,2.5,1,
";

pub fn cells(text: &str) -> Vec<Vec<String>> {
    text.lines().map(|line| line.split(',').map(String::from).collect()).collect()
}

pub fn transposed(text: &str) -> String {
    let rows = cells(text);
    (0..rows[0].len())
        .map(|column| rows.iter().map(|row| &*row[column]).collect::<Vec<_>>().join(",") + "\n")
        .collect()
}

/// One mill and two shops. Shipping the median sale of each costs 60, and shortages (9 × 20 + 9 × 10) / 3 / 3.
fn shops() -> Scratch {
    let scratch = Scratch::new();
    scratch
        .write("t/sources.csv", "Plant,Stock\nMill,100\n")
        .write("t/lanes.csv", ",A,007\nMill,1,1\n");
    scratch
}
const SALES: &str = "Week,Shop,Sold\n1,A,10\n1,007,30\n2,A,20\n2,007,40\n3,A,40\n3,007,50\n";
const SHOPS: &str = "t --shortage-cost 2.5 --history sales.csv";
const SHOPS_COST: f64 = 60.0 + 2.5 * (20.0 + 10.0) / 3.0;

#[test]
fn a_tableau_reads_either_way_round() {
    let scratch = Scratch::new();
    assert_close(scratch.write("a.csv", TABLEAU).cost("a.csv"), BAKERY, 1e-9);
    assert_close(scratch.write("b.csv", transposed(TABLEAU)).cost("b.csv"), BAKERY, 1e-9);
    scratch.run("check a.csv").prints(&[
        r#""Mean demand" is demand"#,
        "3 sources, 5 destinations and 13 open lanes",
        "Stock is 990 against a mean demand of 910",
    ]);
}

#[test]
fn names_are_found_by_their_contents() {
    let scratch = Scratch::new();
    scratch
        .write("a.csv", "region,code,Qty on site\nNorth,7,50\nNorth,8,50\n")
        .write("b.csv", "Need (kg),site\n30,1\n45,2\n");
    scratch.write("c.csv", "x,Freight [$],y\n1,1,7\n2,4,7\n1,3,8\n2,2,8\n");
    let tables = "--sources a.csv --destinations b.csv --lanes c.csv";
    scratch.refuses(
        &format!("check {tables}"),
        &["no heading looks like the stock", "--column stock="],
    );
    assert_eq!(scratch.cost(&format!("{tables} --column stock=Qty~on~site")), 120.0);
    scratch
        .run(&format!("check {tables} --column stock=Qty~on~site"))
        .says(&[r#"ignored the columns "region""#]);
}

#[test]
fn one_long_table_may_give_each_value_once() {
    let (scratch, table) = (
        Scratch::new(),
        "From,To,Cost,Supply,Demand\nN,A,1,50,30\n n ,B,4,,45\nS,a,3,50,\nS,B,2,50.0,\n",
    );
    assert_eq!(scratch.write("a.csv", table).cost("a.csv"), 120.0);
    scratch
        .write("b.csv", table.replace("50.0", "51"))
        .refuses("solve b.csv", &[r#"row 5, column D "Supply": "S" has "51" here"#]);
}

#[test]
fn history_is_long_wide_or_sideways() {
    let (scratch, wide) = (shops(), "Week,A,007,Total\n1,10,30,40\n2,20,40,60\n3,40,50,90\n");
    let split = SALES.replace("3,A,40", "3,A,15\n3,a,25\n3,Elsewhere,1");
    let by_year = "Year,Week,Shop,Sold\n2023,1,A,10\n2023,1,007,30\n2023,2,A,20\n2023,2,007,40\n2024,1,A,40\n2024,1,007,50\n";
    for sales in [SALES, wide, &transposed(wide), by_year, &split] {
        assert_close(scratch.write("sales.csv", sales).cost(SHOPS), SHOPS_COST, 1e-12);
    }
    scratch
        .run(&format!("solve {SHOPS} --json"))
        .says(&["were summed", r#"left out "Elsewhere""#])
        .prints(&[r#""to": "007""#]);
}

#[test]
fn a_hole_in_the_history_is_named() {
    let scratch = shops();
    scratch.write("sales.csv", SALES.to_owned() + "4,A,20\n").refuses(
        &format!("solve {SHOPS}"),
        &[r#""007" in the period "4""#, "--missing zero", "--missing drop"],
    );
    assert_close(scratch.cost(&format!("{SHOPS} --missing drop")), SHOPS_COST, 1e-12);
    assert_close(
        scratch.cost(&format!("{SHOPS} --missing zero")),
        20.0 + 40.0 + 2.5 * (20.0 + 10.0) / 4.0,
        1e-12,
    );
}

#[test]
fn a_fit_takes_the_mean_and_the_sample_sd() {
    let scratch = shops();
    scratch.write("sales.csv", SALES);
    for (fit, demand) in [
        ("normal", "Normal(mean: 40.0, sd: 10.0)"),
        ("lognormal", "LogNormal(mean: 40.0, sd: 10.0)"),
        ("gamma", "Gamma(mean: 40.0, sd: 10.0)"),
        ("poisson", "Poisson(mean: 40.0)"),
        ("negative-binomial", "NegativeBinomial(mean: 40.0, sd: 10.0)"),
    ] {
        scratch.run(&format!("export {SHOPS} --fit {fit} --output fit.ron")).exits(0);
        assert!(scratch.read("fit.ron").contains(demand), "{}", scratch.read("fit.ron"));
    }
}

#[test]
fn matrices_are_grids_or_pairs() {
    let scratch = Scratch::new();
    scratch
        .write("a.csv", TABLEAU)
        .write("grid.csv", ",Ashford,Bexley\nAshford,1,-0.3\nBexley,-0.1,1\n")
        .write("pairs.csv", "For,Action at,Effect\nAshford,Bexley,-30%\nBexley,Ashford,-0.1\n");
    scratch.write("rho.csv", "a,b,rho\nDover,Epsom,0.5\n");
    for table in ["grid", "pairs"] {
        scratch.run(&format!("export a.csv --compensation {table}.csv --correlation rho.csv --scope all --output {table}.ron")).exits(0);
    }
    assert_eq!(scratch.read("grid.ron"), scratch.read("pairs.ron"));
    scratch.shell("cat grid.ron").prints(&[
        r#"row: "Ashford", column: "Bexley", value: -0.3"#,
        r#"row: "Epsom", column: "Dover", value: 0.5"#,
        "scope: All",
    ]);
    scratch
        .write("slip.csv", ",Ashford,Bexley\nAshford,1,-0.3\nBexly,-0.1,1\n")
        .refuses("check a.csv --compensation slip.csv", &[r#""Bexly" is not a destination"#]);
}

#[test]
fn nothing_is_guessed_that_changes_the_answer() {
    let scratch = Scratch::new();
    scratch
        .write("a.csv", "From,To,Cost,Freight,Supply,Demand\nN,A,1,2,50,30\n")
        .refuses("solve a.csv", &["both look like the cost"]);
    assert_eq!(scratch.cost("a.csv --column cost=Freight"), 60.0);
    scratch
        .write("b.csv", "From;To;Cost;Supply;Demand\nN;A;1;2000;1,234\n")
        .refuses("solve b.csv", &[r#""1,234" may be 1234 or 1.234"#, "--decimal"]);
    assert_eq!(
        [scratch.cost("b.csv --decimal point"), scratch.cost("b.csv --decimal comma")],
        [1234.0, 1.234]
    );
    scratch
        .write("c.csv", "From,To,Cost,Supply,Demand\nN,A,1,2,000,30\n")
        .refuses("solve c.csv", &["row 2: it has 6 cells"]);
    scratch
        .write("d.csv", "From,To,Cost,Supply,Demand\n\"N,A,1,2,30\nN,B,1,2,30\n")
        .refuses("solve d.csv", &["row 2: a quotation mark"]);
    scratch
        .write("e.csv", "From,To,Cost,Supply,Demand\nN,A,5%,50,30\n")
        .refuses("solve e.csv", &["is a percentage"]);
}

#[test]
fn a_word_stands_for_an_empty_cell_only_where_it_means_the_same() {
    let scratch = Scratch::new();
    let with = |heading: &str, cell: &str| {
        scratch
            .write("a.csv", format!("From,To,Cost,Supply,Demand,{heading}\nN,A,2,50,30,{cell}\n"))
    };
    for (heading, cell) in
        [("Lane capacity", "unlimited"), ("Shortage cost", "inf"), ("Surplus cost", "n/a")]
    {
        assert_eq!(with(heading, cell).cost("a.csv"), 60.0);
    }
    for (heading, cell) in [("Lane capacity", "closed"), ("Surplus cost", "inf"), ("SD", "M")] {
        with(heading, cell).refuses("solve a.csv", &[&format!("{cell:?} is not a number")]);
    }
    for (cell, cause) in [("inf", "is not a number"), ("n/a", "the quantity is missing")] {
        scratch
            .write(
                "plan.csv",
                format!("From,To,Qty\nNorth mill,Ashford,{cell}\nNorth mill,Bexley,5\n"),
            )
            .refuses("evaluate fixtures/bakery.ron plan.csv", &["row 2", cause]);
    }
}

#[test]
fn faults_give_the_row_and_column() {
    let scratch = Scratch::new();
    scratch.write(
        "a.csv",
        "Plan for May\r\n\r\n".to_owned()
            + &TABLEAU.replace("60", "-3").replace("4.4", "tbc").replace('\n', "\r\n"),
    );
    scratch.refuses(
        "check a.csv",
        &[
            r#"a.csv, row 8, column C "SD": -3 is negative"#,
            r#"a.csv, row 5, column F "Epsom": "tbc" is not a number"#,
        ],
    );
    scratch
        .write("t/sources.csv", "Plant,Stock\nMill,9\n")
        .write("t/lanes.csv", "From,To,Cost,Demand\nMill,A,1,2\nMil,A,1,2\n");
    scratch.refuses(
        "check t",
        &[r#"row 3, column A "From": "Mil" is not a source; did you mean "Mill"?"#],
    );
}

#[test]
fn check_warns_of_likely_slips() {
    let table = ",A,B,C,Stock\nN,5,,1,9\nDemand,3,3,3,\nSD,1,1,3,\nShortage cost,2,9,9,\n";
    Scratch::new().write("a.csv", table).run("check a.csv").exits(0).says(&[
        r#"no lanes reach "B""#,
        r#"less than any freight to "A""#,
        r#"below zero at "C""#,
    ]);
}

#[test]
fn a_name_like_a_formula_stays_text() {
    let scratch = Scratch::new();
    scratch
        .write("a.csv", TABLEAU.replace("Ashford", "=1+1"))
        .run("solve a.csv --output plan.csv --output plan.xlsx")
        .exits(0);
    assert!(scratch.read("plan.csv").contains("North mill,'=1+1,"));
    let mut book =
        zip::ZipArchive::new(std::fs::File::open(scratch.path("plan.xlsx")).unwrap()).unwrap();
    let mut part = |name: &str| std::io::read_to_string(book.by_name(name).unwrap()).unwrap();
    assert!(
        part("xl/sharedStrings.xml").contains("<t>=1+1</t>")
            && !part("xl/worksheets/sheet1.xml").contains("<f>")
    );
    assert!(
        ["shipments", "destinations", "sources", "summary"]
            .iter()
            .all(|sheet| part("xl/workbook.xml").contains(sheet))
    );
    for plan in ["plan.csv", "plan.xlsx"] {
        assert_eq!(scratch.json(&format!("evaluate a.csv {plan}"))["shipments"][0]["to"], "=1+1");
    }
}

#[test]
fn older_and_open_workbooks_read_too() {
    let scratch = Scratch::new();
    for format in ["xls", "ods"] {
        assert_close(scratch.cost(&format!("fixtures/stored/tableau.{format}")), BAKERY, 1e-9);
    }
}

#[test]
fn rows_keep_their_numbers_in_a_file_that_is_parsed_in_halves() {
    let lanes: String = (0..80_000)
        .map(|j| format!("Mill,Store {j},{},9,0\n\n", if j == 70_000 { "?" } else { "1" }))
        .collect();
    Scratch::new()
        .write("a.csv", "From,To,Cost,Supply,Demand\n".to_owned() + &lanes)
        .refuses("check a.csv", &["row 140002, column C"]);
}
