//! `--where` keeps the rows that it says, and a value to fill in fills something.

use crate::support::{Scratch, assert_close};

const COSTS: &str = "--stock 999 --freight 1 --shortage-cost 5 --surplus-cost 1";

/// In its week `k`, store A sells `10 k` and store B sells `k`.
fn sales(heading: &str, weeks: [&str; 5]) -> Scratch {
    let (scratch, mut text) = (Scratch::new(), format!("{heading};Store;Units\n"));
    for (store, size) in [("A", 10), ("B", 1)] {
        text.extend((1..).zip(weeks).map(|(k, week)| format!("{week};{store};{}\n", size * k)));
    }
    scratch.write("sales.csv", text);
    scratch
}

fn numbered() -> Scratch {
    sales("Week", ["1", "2", "3", "4", "5"])
}

/// Store B's least cost over these weeks, by trying each demand as the delivery. Store A's is ten times that.
fn newsvendor(weeks: &[f64]) -> f64 {
    let cost = |sent: &f64| {
        let each = weeks.iter().map(|sold| 5.0 * (sold - sent).max(0.0) + (sent - sold).max(0.0));
        sent + each.sum::<f64>() / weeks.len() as f64
    };
    weeks.iter().map(cost).fold(f64::MAX, f64::min)
}

#[track_caller]
fn keeps(scratch: &Scratch, flags: &str, weeks: &[f64]) {
    let cost = scratch.cost(&format!("--history sales.csv {COSTS} {flags}"));
    assert_close(cost, 11.0 * newsvendor(weeks), 1e-12);
}

#[track_caller]
fn refuses(scratch: &Scratch, flags: &str, phrases: &[&str]) {
    scratch.refuses(&format!("solve --history sales.csv {COSTS} {flags}"), phrases);
}

#[test]
fn numbers_are_compared_as_numbers() {
    let scratch = numbered();
    assert_close(
        scratch.cost(&format!("--history sales.csv {COSTS} --where Week>=3")),
        66.0,
        1e-12,
    );
    assert_close(
        scratch.cost(&format!("--history sales.csv {COSTS} --where Store!=A")),
        6.2,
        1e-12,
    );
    keeps(&scratch, "--where Week>3", &[4.0, 5.0]);
    keeps(&scratch, "--where week~<=~2", &[1.0, 2.0]);
    keeps(&scratch, "--where Week<10", &[1.0, 2.0, 3.0, 4.0, 5.0]);
    keeps(&scratch, "--where Week>1 --where Week<4.5", &[2.0, 3.0, 4.0]);
    keeps(&scratch, "--where Week!=1 --where Week<>5", &[2.0, 3.0, 4.0]);
    keeps(&scratch, "--where Week=1 --where Week=2 --where Week=5 --where Week>1", &[2.0, 5.0]);
    keeps(
        &sales("Period", ["0,5", "1,5", "2,5", "10,5", "11,5"]),
        "--where Period>2.5",
        &[4.0, 5.0],
    );
}

#[test]
fn dates_are_compared_as_dates() {
    let spellings = [
        ["2026-01-19", "2026-01-26", "2026-02-02", "2026-02-09", "2026-02-16"],
        ["19/01/2026", "26/01/2026", "02/02/2026", "09/02/2026", "16/02/2026"],
        ["Jan 19 2026", "Jan 26 2026", "Feb 2 2026", "Feb 9 2026", "Feb 16 2026"],
        ["2026-W04", "2026-W05", "2026-W06", "2026-W07", "2026-W08"],
    ];
    for weeks in spellings {
        let scratch = sales("Date", weeks);
        keeps(&scratch, "--where Date>=2026-02-02", &[3.0, 4.0, 5.0]);
        keeps(&scratch, "--where Date<=2026-01", &[1.0, 2.0]);
        keeps(&scratch, "--where Date>2026-W06", &[4.0, 5.0]);
    }
    let times = [1, 2, 3, 4, 5].map(|day| format!("2026-03-0{day} 09:30"));
    let scratch = sales("Date", times.each_ref().map(String::as_str));
    keeps(&scratch, "--where Date<=2026-03-02", &[1.0, 2.0]);
    keeps(&scratch, "--where Date>2026-03-04~09:00", &[4.0, 5.0]);
    refuses(&scratch, "--where Date>03/02/2026", &["either way round"]);
}

#[test]
fn a_period_that_was_left_out_is_not_one_without_sales() {
    keeps(&numbered(), "--where Week!=3 --missing zero", &[1.0, 2.0, 4.0, 5.0]);
    let scratch = sales("Week", ["1", "2", "3", "4", "6"]);
    keeps(&scratch, "--where Week!=2 --missing zero", &[1.0, 3.0, 4.0, 0.0, 5.0]);
}

#[test]
fn a_condition_that_cannot_be_meant_is_refused() {
    let scratch = numbered();
    refuses(&scratch, "--where Store=A --where Store=C", &["no row has \"C\" under \"Store\""]);
    refuses(&scratch, "--where Store!=C", &["no row has \"C\" under \"Store\""]);
    refuses(&scratch, "--where Week>5", &["no row is left", "\"Week\""]);
    refuses(&scratch, "--where Store>3", &["row 2", "\"A\" is no number"]);
    refuses(&scratch, "--where Week>soon", &["neither a number nor a date"]);
    refuses(&scratch, "--where Store^=A", &["no comparison"]);
    refuses(&scratch, "--where Week=>3", &["no row has \">3\""]);
}

#[test]
fn leaving_one_product_out_does_not_pool_the_others() {
    let scratch = Scratch::new();
    scratch.write("sales.csv", "Week,Store,SKU,Units\n1,A,Rye,1\n1,A,Bun,2\n1,A,Pie,4\n");
    refuses(&scratch, "--where SKU!=Rye", &["several products cannot be planned as one"]);
    let one = format!("--history sales.csv {COSTS} --where SKU!=Rye --where SKU!=Bun");
    assert_close(scratch.cost(&one), 4.0, 1e-12);
}

#[test]
fn a_place_that_is_left_out_takes_its_lanes_with_it() {
    let scratch = Scratch::new();
    scratch.write("t/depots.csv", "Depot,Stock\nMill,99\n");
    scratch.write("t/stores.csv", "Store,Demand\nA,10\nB,20\n");
    scratch.write("t/lanes.csv", "From,To,Cost\nMill,A,1\nMill,B,2\n");
    assert_close(scratch.cost("t --where Store!=A"), 40.0, 1e-12);
}

#[test]
fn a_value_that_fills_no_cell_is_refused_with_its_column() {
    let scratch = Scratch::new();
    let solve = |flags: &str| format!("solve --destinations stores.csv --stock 999 {flags}");
    scratch.write("stores.csv", "Store,Mean,Penalty,On hand\nA,100,5,1\nB,10,3,0\n");
    scratch.write("lanes.csv", "From,To,Cost,Yield\nDepot,A,4,1\nDepot,B,4,1\n");
    scratch.refuses(&solve("--freight 1 --shortage-cost 50"), &["--shortage-cost", "\"Penalty\""]);
    scratch.refuses(&solve("--freight 1 --on-hand 0"), &["--on-hand", "\"On hand\""]);
    scratch.refuses(&solve("--lanes lanes.csv --gain 0.5"), &["--gain", "\"Yield\""]);
    scratch.refuses(&solve("--freight 1 --coverage 0.8"), &["--coverage", "fills no cell"]);
    // One empty cell is enough. B is then worth serving, at 4 a unit.
    scratch.write("stores.csv", "Store,Mean,Penalty\nA,100,5\nB,10,\n");
    let result = scratch.json(&solve("--lanes lanes.csv --shortage-cost 50"));
    assert_close(result["expected_cost"].clone(), 440.0, 1e-12);
}

#[test]
fn a_table_of_products_can_leave_a_value_nothing_to_fill() {
    let scratch = Scratch::new();
    let solve = "solve fixtures/grocer --missing zero --shortage-cost 9";
    scratch.refuses(solve, &["--shortage-cost", "\"Shortage cost\"", "products.csv"]);
    let rows = scratch.read("fixtures/grocer/products.csv");
    let mut rows: Vec<Vec<_>> = rows.lines().map(|row| row.split(',').collect()).collect();
    rows[2][3] = "";
    let rows: Vec<_> = rows.iter().map(|row| row.join(",")).collect();
    scratch.write("fixtures/grocer/products.csv", rows.join("\n")).run(solve).exits(0);
}
