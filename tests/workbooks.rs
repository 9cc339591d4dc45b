//! Networks as they are laid out on a sheet: the right problem, a warning or a question.

use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};

use crate::support::{Scratch, assert_close};
use crate::tables::cells;

const TABLEAU: &str = ",X,Y,Supply\nA,4,7,50\nB,6,3,60\nDemand,40,55,\n";
/// A sends 40 to X, and B 55 to Y.
const COST: f64 = 4.0 * 40.0 + 3.0 * 55.0;

fn fill(sheet: &mut Worksheet, text: &str) {
    for (row, cells) in (0..).zip(cells(text)) {
        for (column, cell) in (0..).zip(cells) {
            match cell.parse::<f64>() {
                Ok(number) => sheet.write(row, column, number),
                _ if cell.len() > 2 && cell.starts_with('=') => {
                    sheet.write_formula(row, column, &*cell)
                }
                _ => sheet.write(row, column, cell),
            }
            .unwrap();
        }
    }
}

/// A folder with `a.xlsx`, whose one sheet has this text and is then changed.
fn edited(
    text: &str,
    change: impl FnOnce(&mut Worksheet) -> Result<&mut Worksheet, XlsxError>,
) -> Scratch {
    let (scratch, mut book) = (Scratch::new(), Workbook::new());
    let sheet = book.add_worksheet();
    fill(sheet, text);
    change(sheet).unwrap();
    scratch.write("a.xlsx", book.save_to_buffer().unwrap());
    scratch
}

fn sheet(text: &str) -> Scratch {
    edited(text, |sheet| Ok(sheet))
}

#[test]
fn a_sheet_for_solver_gives_its_costs_and_its_margins() {
    for text in [
        "Unit costs\n,,To\n,,X,Y\nFrom,A,4,7\n,B,6,3\n\nShipping plan\n,,To\n,,X,Y,Total shipped,,Capacity\nFrom,A,40,0,40,<=,50\n,B,0,55,55,<=,60\n,Total received,40,55\n,,>=,>=\n,Demand,40,55\n\nTotal cost,325",
        "Costs\n,X,Y\nA,4,7\nB,6,3\n\nVariables\n,X,Y,LHS,Sign,RHS\nA,0,0,=B8+C8,<=,50\nB,0,0,=B9+C9,<=,60\nLHS,=B8+B9,=C8+C9\nSign,=,=\nRHS,40,55",
        "Costs,,,,Shipments\n,X,Y,,,X,Y,Sent,Supply\nA,4,7,,A,40,0,40,50\nB,6,3,,B,0,55,55,60\n,,,,Received,40,55\n,,,,Demand,40,55",
        "Unit Cost,,Destination\n,,X,Y,Supply\nSource,A,4,7,50\n(Mill),B,6,3,60\n,Demand,40,55",
        "Plant,Destination,,Supply\n,X,Y,\nA,4,7,50\nB,6,3,60\nDemand,40,55\n\nObjective,325",
        "Plant,Supply,,Market,Demand,,From,To,Cost\nA,50,,X,40,,A,X,4\nB,60,,Y,55,,A,Y,7\n,,,,,,B,X,6\n,,,,,,B,Y,3",
        ",X,Y\nA,4,7\nB,6,3\n\n,A,B\nSupply,50,60\n\nMarket,Demand\nX,40\nY,55",
        "Unit costs\n,X,Y,Average\nA,4,7,5.5\nB,6,3,4.5\n\nSupply\nA,50\nB,60\n\nDemand\nX,40\nY,55",
        "Region,Plant,X,Y,Supply,Left\nN,A,4,7,50,10\nN,B,6,3,60,5\n,Demand,40,55",
        "From,To,Region,Cost,Supply,Demand,Opening hours\nA,X,N,4,50,40,8\nB,Y,N,3,60,55,9",
        "From,To,Cost,Supply,Demand\n,,$,-,-\nA,X,4,50,40\nB,Y,3,60,55",
    ] {
        assert_eq!(sheet(text).cost("a.xlsx"), COST, "{text}");
    }
    let planned = sheet(&format!("{TABLEAU}\nShipments\n,X,Y\nA,40,10\nB,0,45"));
    assert_eq!(planned.json("evaluate a.xlsx a.xlsx")["expected_cost"], COST + 40.0);
    sheet(",X,Y,Out,,Supply\nA,4,7,0,>=,50\nB,6,3,0,>=,60\nDemand,40,55")
        .refuses("solve a.xlsx", &["points the other way"]);
}

#[test]
fn one_of_two_cases_is_chosen_by_its_name() {
    let dearer = TABLEAU.replace("A,4", "A,5");
    let (stacked, mut book) = (sheet(&format!("Road\n{TABLEAU}\nRail\n{dearer}")), Workbook::new());
    fill(book.add_worksheet().set_name("Road").unwrap(), TABLEAU);
    fill(book.add_worksheet().set_name("Rail").unwrap(), &dearer);
    stacked.write("b.xlsx", book.save_to_buffer().unwrap());
    for file in ["a.xlsx", "b.xlsx"] {
        stacked.refuses(&format!("solve {file}"), &["--sheet Road"]);
        assert_eq!(stacked.cost(&format!("{file} --sheet Rail")), COST + 40.0);
    }
    stacked.refuses("solve b.xlsx --sheet Air", &["there are \"Road\", \"Rail\""]);
}

#[test]
fn a_sheet_is_read_as_it_is_shown() {
    let hidden =
        edited(&TABLEAU.replace("Demand", "Old,1,1,99\nDemand"), |sheet| sheet.set_row_hidden(3));
    assert_eq!(hidden.cost("a.xlsx"), COST);
    hidden.run("check a.xlsx").says(&["warning", "hidden rows that start \"Old\" were left out"]);
    assert_eq!(edited(TABLEAU, |sheet| sheet.set_column_hidden(3)).cost("a.xlsx"), COST);
    let merged =
        edited(TABLEAU, |sheet| sheet.merge_range(1, 1, 1, 2, "", &Format::new())?.write(1, 1, 2));
    assert_eq!(merged.cost("a.xlsx"), 2.0 * 50.0 + 3.0 * 45.0);
    sheet(&TABLEAU.replace(",7,", ",=2*B2,"))
        .refuses("solve a.xlsx", &["row 2, column C", "formula"]);
    assert_eq!(
        edited(&TABLEAU.replace(",7,", ",=2*B2,"), |sheet| Ok(sheet.set_formula_result(1, 2, "8")))
            .cost("a.xlsx"),
        COST
    );
}

/// With equal costs, the best plan is out by the mean deviation: √(2/π) of the sd.
const DEVIATION: f64 = 20.0 * 0.797_884_560_802_865_4;

#[test]
fn an_sd_in_percent_is_a_share_of_the_mean() {
    let text = ",X,Supply\nA,0,500\nDemand,100,\nSD,20%,\nShortage cost,1,\nSurplus cost,1,\n";
    let percent = Format::new().set_num_format("0%");
    for text in [text.to_owned(), text.replace("Demand,100,", "Demand,100,=C2")] {
        let shown = edited(&text, |sheet| sheet.write_with_format(3, 1, 0.2, &percent));
        assert_close(shown.cost("a.xlsx"), DEVIATION, 1e-6);
    }
    assert_close(Scratch::new().write("a.csv", text).cost("a.csv"), DEVIATION, 1e-6);
}

/// Each has that sd in a percent format, a free lane merged over two stores, and a hidden source that would earn money.
#[test]
fn older_and_open_workbooks_are_read_as_they_are_shown() {
    for format in ["xls", "ods"] {
        assert_close(
            Scratch::new().cost(&format!("fixtures/stored/looks.{format}")),
            2.0 * DEVIATION,
            1e-6,
        );
    }
}

#[test]
fn html_and_xml_saved_as_xls_are_read() {
    let rows = |row: &str, cell: &str| {
        let cells = |cells: &Vec<String>| {
            cells.iter().map(|text| cell.replace('?', text)).collect::<String>()
        };
        self::cells(TABLEAU).iter().map(|own| row.replace('?', &cells(own))).collect::<String>()
    };
    let html = format!(
        "<html><style>td {{}}</style><h1>May</h1><table>{}</table><p>Made by us</p>",
        rows("<tr>?", "<td><b>?</b>&nbsp;")
    );
    let xml = format!(
        "<?xml version=\"1.0\"?><Workbook><Worksheet ss:Name=\"S\"><Table>{}</Table></Worksheet></Workbook>",
        rows("<Row>?</Row>", "<Cell><Data>?</Data></Cell>")
    );
    for text in [html, xml] {
        assert_eq!(Scratch::new().write("a.xls", text).cost("a.xls"), COST);
    }
}

#[test]
fn a_cost_that_is_not_modelled_is_never_dropped_in_silence() {
    for (text, heading, phrase) in [
        (
            "Plant,X,Y,Supply,Fixed cost\nA,4,7,50,900\nB,6,3,60,800\nDemand,40,55",
            "Fixed~cost",
            "a fixed charge",
        ),
        (
            "Plant,X,Y,Supply,Unit cost\nA,4,7,50,3\nB,6,3,60,1\nDemand,40,55",
            "Unit~cost",
            "a further cost",
        ),
        ("From,To,Cost,Toll,Supply,Demand\nA,X,4,1,50,40\nB,Y,3,0,60,55", "Toll", "a further cost"),
    ] {
        sheet(text).refuses("solve a.xlsx", &[phrase]);
        assert_eq!(sheet(text).cost(&format!("a.xlsx --column ignore={heading}")), COST);
    }
    for (text, phrase) in [
        (format!("Profit per unit{TABLEAU}"), "to be made least"),
        (format!("Cost\n{TABLEAU}\nLane capacity\n,X,Y\nA,30,30\nB,30,30"), "takes no account"),
        ("From,To,Cost,MOQ,Supply,Demand\nA,X,4,45,50,40".into(), "\"MOQ\" looks like a limit"),
    ] {
        sheet(&text).run("solve a.xlsx").exits(0).says(&["warning", phrase]);
    }
}

#[test]
fn near_misses_are_mended_with_a_warning() {
    for (text, cost, phrase) in [
        (
            ",X,Y,Supply (000s)\nA,4,7,50\nB,6,3,60\nDemand,40000,55000",
            1000.0 * COST,
            "multiplied by 1000",
        ),
        (",X,Y,Supply (000s)\nA,4,7,50\nB,6,3,60\nDemand,40,55", COST, "taken as they stand"),
        ("From,To,Cost,Yield,Supply,Demand\nA,X,4,80,50,40", 200.0, "80 was taken as 80%"),
        (
            "From,To,Cost,Supply,Demand\nValley,X,1,50,40\nValey,Y,1,50,55\nNorth,X,2,99,40\nNorth,Y,2,99,55",
            140.0,
            "a slip for",
        ),
        (",X,Y,Supply\nND,4,7,50\nSD,6,3,60\nDemand,40,55", COST, "\"SD\" was read as a source"),
    ] {
        assert_close(sheet(text).cost("a.xlsx"), cost, 1e-12);
        sheet(text).run("check a.xlsx").says(&["warning", phrase]);
    }
}

#[test]
fn a_place_that_lacks_its_stock_is_not_taken_for_a_remark() {
    sheet(&TABLEAU.replace("B,6,3,60", "Delta,6,3,"))
        .refuses("solve a.xlsx", &["the stock of \"Delta\" is missing"]);
}

#[test]
fn our_own_output_beside_the_input_is_ignored() {
    let scratch = Scratch::new();
    scratch
        .write("t/net.csv", TABLEAU)
        .run("solve t --output t/plan.xlsx --output t/lanes.csv")
        .exits(0);
    scratch.run("export t --output t/copy.xlsx").exits(0);
    assert_eq!(scratch.write("t/net.csv", TABLEAU.replace("A,4", "A,5")).cost("t"), COST + 40.0);
}
