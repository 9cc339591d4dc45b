//! Files as people save them. Each form, one at a time, must give the clean file's result.

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use crate::support::{Scratch, assert_close};
use crate::tables::cells;

const TABLEAU: &str = ",Zürich,Genève,Stock\nMühle,2.125,3.5,1420\nHafen,3.75,2.25,1310.5\nDemand,1180,1240,\nSD,35,60,\nShortage cost,9,11,\nService level,0.95,0.5,\n";
const LANES: &str = "From,To,Cost,Yield,Supply,Demand\nMühle,Zürich,2.125,0.95,1420,1180\nMühle,Genève,3.5,1,,1240\nHafen,Zürich,3.75,1,1310.5,\nHafen,Genève,2.25,0.5,,\n";
const HISTORY: &str = "Date,Store,Units sold\n2024-01-07,Zürich,1180\n2024-01-07,Genève,1240.5\n2024-01-14,Zürich,980\n2024-01-14,Genève,1300\n2024-02-04,Zürich,1250\n2024-02-04,Genève,1001\n";
const SAMPLES: [(&str, &str); 3] = [
    (TABLEAU, "FILE"),
    (LANES, "FILE"),
    (HISTORY, "--lanes grid.csv --history FILE --shortage-cost 9"),
];

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("grid.csv", ",Zürich,Genève,Stock\nMühle,2,3,2600\n");
    scratch
}

/// Rewrites each number, and joins the cells with `delimiter`.
fn respelled(text: &str, delimiter: &str, number: impl Fn(&str) -> String) -> String {
    let cell = |cell: &String| {
        let cell = if cell.parse::<f64>().is_ok() { number(cell) } else { cell.clone() };
        if cell.contains(delimiter) { format!("\"{cell}\"") } else { cell }
    };
    cells(text)
        .iter()
        .map(|row| row.iter().map(cell).collect::<Vec<_>>().join(delimiter) + "\n")
        .collect()
}

fn grouped(number: &str, mark: &str) -> String {
    if number.parse::<f64>().unwrap() >= 1000.0 {
        format!("{}{mark}{}", &number[..1], &number[1..])
    } else {
        number.into()
    }
}

fn encodings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{FEFF}{text}");
    vec![
        ("UTF-8 with a mark", marked.clone().into()),
        ("UTF-16 LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16 BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 with no mark", utf16(text, u16::to_le_bytes)),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(text).0.into()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
    ]
}

fn layouts(text: &str) -> Vec<(&'static str, String)> {
    let commas = ",".repeat(cells(text)[0].len() - 1);
    vec![
        ("a title", format!("Plan for May, north\n\n{text}")),
        (
            "a padded title",
            format!("Plan for May{commas}\nExported,2024-05-01{}\n{commas}\n{text}", &commas[1..]),
        ),
        ("empty rows", text.replace('\n', &format!("\n{commas}\n"))),
        (
            "empty columns",
            text.lines().map(|line| format!(",{},\n", line.replacen(',', ",,", 1))).collect(),
        ),
        ("a totals row", format!("{text}Total{commas}2730.5\n")),
        ("a footnote", format!("{text}\nSource: our own figures\n")),
        ("percentages", text.replace("0.95", "95%")),
    ]
}

fn spellings(text: &str) -> Vec<(&'static str, String)> {
    let dates = |spell: fn(&str, &str) -> String| {
        ["01-07", "01-14", "02-04"].iter().fold(text.to_owned(), |text, date| {
            text.replacen(&format!("2024-{date}"), &spell(&date[..2], &date[3..]), 1)
        })
    };
    vec![
        ("semicolons", respelled(text, ";", |number| number.into())),
        ("tabs", respelled(text, "\t", |number| number.into())),
        (
            "a stated separator",
            "sep=|\n".to_owned() + &respelled(text, "|", |number| number.into()),
        ),
        ("decimal commas", respelled(text, ";", |number| number.replace('.', ","))),
        ("quoted decimal commas", respelled(text, ",", |number| number.replace('.', ","))),
        ("thousands", respelled(text, ",", |number| grouped(number, ","))),
        (
            "German thousands",
            respelled(text, ";", |number| grouped(number, "_").replace('.', ",").replace('_', ".")),
        ),
        (
            "French thousands",
            respelled(text, ";", |number| grouped(number, "\u{202F}").replace('.', ",")),
        ),
        ("dollars", respelled(text, ",", |number| format!("${number}"))),
        ("euros", respelled(text, ";", |number| number.replace('.', ",") + " €")),
        (
            "padding and quotes",
            text.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\", \""))).collect(),
        ),
        ("American dates", dates(|month, day| format!("{month}/{day}/24 0:00"))),
        ("German dates", dates(|month, day| format!("{day}.{month}.2024"))),
        (
            "named months",
            dates(|month, day| {
                format!("{day} {} 2024", if month == "01" { "Jan" } else { "February" })
            }),
        ),
    ]
}

#[test]
fn text_tables_read_in_every_form() {
    let scratch = scratch();
    for (text, arguments) in SAMPLES {
        let shipments = |bytes: &[u8]| {
            scratch
                .write("a.csv", bytes)
                .run(&format!("solve {} --json", arguments.replace("FILE", "a.csv")))
        };
        let clean = shipments(text.as_bytes()).exits(0).json();
        for (form, bytes) in layouts(text)
            .into_iter()
            .chain(spellings(text))
            .map(|(form, text)| (form, text.into_bytes()))
            .chain(encodings(text))
        {
            let run = shipments(&bytes);
            assert!(
                run.code == 0
                    && ["expected_cost", "shipments"]
                        .iter()
                        .all(|key| run.json()[key] == clean[key]),
                "{form}:\n{}\n{}",
                String::from_utf8_lossy(&bytes),
                run.stderr
            );
        }
    }
}

fn workbook(text: &str, numbers_as_text: bool) -> Vec<u8> {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet();
    for (row, column, cell) in (2..)
        .zip(cells(text))
        .flat_map(|(row, cells)| (1..).zip(cells).map(move |(column, cell)| (row, column, cell)))
    {
        match (
            cell.parse::<f64>(),
            cell.starts_with("2024-").then(|| ExcelDateTime::parse_from_str(&cell).unwrap()),
        ) {
            (Ok(number), _) if !numbers_as_text => sheet.write_number(row, column, number),
            (_, Some(date)) => sheet.write_datetime_with_format(
                row,
                column,
                date,
                &Format::new().set_num_format("dd/mm/yy"),
            ),
            _ => sheet.write_string(row, column, cell),
        }
        .unwrap();
    }
    book.save_to_buffer().unwrap()
}

#[test]
fn workbooks_read_in_every_form() {
    let scratch = scratch();
    for (text, arguments) in SAMPLES {
        let clean = scratch.write("a.csv", text).cost(&arguments.replace("FILE", "a.csv"));
        for bytes in layouts(text)
            .iter()
            .map(|layout| workbook(&layout.1, false))
            .chain([workbook(text, true)])
        {
            assert_close(
                scratch.write("a.xlsx", bytes).cost(&arguments.replace("FILE", "a.xlsx")),
                clean,
                0.0,
            );
        }
    }
}

#[test]
fn problem_files_read_in_every_encoding() {
    let scratch = scratch();
    let clean = scratch.write("a.csv", TABLEAU).json("solve a.csv");
    for name in ["a.json", "a.ron"] {
        scratch.run(&format!("export a.csv --output {name}")).exits(0);
        for (form, bytes) in encodings(&scratch.read(name)) {
            assert_eq!(
                scratch.write(name, bytes).json(&format!("solve {name}"))["shipments"],
                clean["shipments"],
                "{form}"
            );
        }
    }
}

#[test]
fn a_code_page_can_be_stated() {
    let scratch = scratch();
    scratch.write("a.csv", encoding_rs::WINDOWS_1250.encode(&LANES.replace("Genève", "Łódź")).0);
    scratch.run("solve a.csv --encoding windows-1250").exits(0).prints(&["Łódź"]);
    scratch.refuses("solve a.csv --encoding utf-8", &["line 2: it is not valid UTF-8"]);
}
