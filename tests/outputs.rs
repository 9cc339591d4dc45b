//! No output costs the user a file, or the time of a solve.

use std::fs;

use rust_xlsxwriter::Workbook;

use crate::support::{Scratch, large_tableau};

const SOLVE: &str = "solve fixtures/bakery.ron";

/// It is refused before any work, with the file as it was. With `--force` it runs.
#[track_caller]
fn needs_force(scratch: &Scratch, command: &str, file: &str) {
    let (line, before) = (format!("{command} {file}"), fs::read(scratch.path(file)).unwrap());
    let run = scratch.run(&line).exits(2).says(&[file, "--force"]);
    assert_eq!((&*run.stdout, fs::read(scratch.path(file)).unwrap()), ("", before.clone()));
    scratch.run(&format!("{line} --force")).exits(0);
    assert_ne!(fs::read(scratch.path(file)).unwrap(), before);
}

fn workbook(sheets: &[&str]) -> Vec<u8> {
    let mut book = Workbook::new();
    for name in sheets {
        book.add_worksheet().set_name(*name).unwrap().write(0, 0, "Budget").unwrap();
    }
    book.save_to_buffer().unwrap()
}

#[test]
fn an_edited_template_is_kept_and_an_untouched_one_is_replaced() {
    let scratch = Scratch::new();
    for file in ["t.ron", "t.json", "t.xlsx", "t.smps"] {
        for name in ["canneries", "bakery", "bakery"] {
            scratch.run(&format!("example {name} --output {file}")).exits(0);
        }
    }
    for file in ["t.ron", "t.json"] {
        scratch.write(file, scratch.read(file).replacen("420", "500", 1));
        needs_force(&scratch, "example bakery --output", file);
    }
    scratch.run("export fixtures/cafes --shortage-cost 2 --output t.xlsx").exits(0);
    needs_force(&scratch, "example bakery --output", "t.xlsx");
}

#[test]
fn a_folder_of_tables_is_replaced_only_whole() {
    let scratch = Scratch::new();
    scratch.run("example bakery --output t").exits(0);
    scratch.refuses("example pharmacies --output t", &["not empty", "--force"]);
    scratch.run("example pharmacies --output t --force").exits(0);
    scratch.refuses("example bakery --output t --force", &["would be read with the new tables"]);
    scratch.refuses("export t --output t --force", &["one of the inputs"]);
}

#[test]
fn a_file_that_is_not_ours_is_kept() {
    let scratch = Scratch::new();
    let cafes = "solve fixtures/cafes --shortage-cost 2 --output";
    needs_force(&scratch, cafes, "fixtures/cafes/last-week.csv");
    for (flag, file, contents) in [
        ("--report", "book.xlsx", workbook(&["Budget"])),
        (
            "--output",
            "book.xlsx",
            workbook(&["shipments", "destinations", "sources", "summary", "My notes"]),
        ),
        ("--report", "page.html", b"<!DOCTYPE html><p>Mine</p>".into()),
        ("--output", "notes.csv", b"from,to,quantity,remark\n".into()),
        ("--output", "other.json", scratch.read("fixtures/stored/grocer.json").into()),
    ] {
        needs_force(scratch.write(file, contents), &format!("{SOLVE} {flag}"), file);
    }
    let export = "export fixtures/bakery.ron --output";
    for file in [
        "fixtures/canneries.ron",
        "fixtures/stored/bakery-plan.xlsx",
        "fixtures/stored/bakery-plan.json",
    ] {
        needs_force(&scratch, export, file);
    }
    scratch.write("a.tim", "Tim's notes").refuses(&format!("{export} a.smps"), &["a.tim"]);
    scratch.refuses(&format!("{SOLVE} --report new.xlsx"), &["a report is a web page"]);
    let evaluate = "evaluate fixtures/bakery.ron fixtures/stored/bakery-plan.csv --report";
    needs_force(scratch.write("page.html", "Mine"), evaluate, "page.html");
    scratch.refuses(&format!("{evaluate} fixtures/bakery.ron --force"), &["one of the inputs"]);
}

#[test]
fn a_workbook_that_was_saved_again_is_the_users() {
    let scratch = Scratch::new();
    scratch.run(&format!("{SOLVE} --output plan.xlsx")).exits(0);
    let mut old = zip::ZipArchive::new(fs::File::open(scratch.path("plan.xlsx")).unwrap()).unwrap();
    let mut new = zip::ZipWriter::new(fs::File::create(scratch.path("saved.xlsx")).unwrap());
    for at in 0..old.len() {
        let part = old.by_index(at).unwrap();
        new.start_file(part.name().unwrap(), zip::write::SimpleFileOptions::default()).unwrap();
        let text = std::io::read_to_string(part).unwrap();
        let tag = "<dcterms:modified xsi:type=\"dcterms:W3CDTF\">";
        let later = text.replace(&format!("{tag}20"), &format!("{tag}21"));
        std::io::Write::write_all(&mut new, later.as_bytes()).unwrap();
    }
    new.finish().unwrap();
    needs_force(&scratch, &format!("{SOLVE} --output"), "saved.xlsx");
}

#[test]
fn a_read_only_file_is_kept_even_if_it_is_ours() {
    let scratch = Scratch::new();
    scratch.run("solve fixtures/canneries.ron --output plan.csv").exits(0);
    let mut permissions = fs::metadata(scratch.path("plan.csv")).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(scratch.path("plan.csv"), permissions).unwrap();
    scratch.refuses(&format!("{SOLVE} --output plan.csv"), &["read-only"]);
    #[cfg(unix)]
    needs_force(&scratch, &format!("{SOLVE} --output"), "plan.csv");
}

#[test]
fn our_own_files_are_replaced_in_silence_whichever_release_wrote_them() {
    let (scratch, old) = (Scratch::new(), "fixtures/releases/ef069d2/files");
    let solve =
        |flags: String| assert_eq!(scratch.run(&format!("{SOLVE} {flags}")).exits(0).stderr, "");
    for format in ["csv", "json", "xlsx"] {
        scratch.write(&format!("empty.{format}"), "");
        solve(format!(
            "--output empty.{format} --output fixtures/releases/bd42ebf/files/plan.{format}"
        ));
        for name in ["cafes", "dairy", "grocer", "averse", "averse"] {
            solve(format!("--output {old}/{name}-plan.{format}"));
        }
    }
    (0..2).for_each(|_| solve(format!("--report {old}/report.html")));
    for name in ["cafes", "dairy", "grocer", "averse", "every-field", "pharmacies"] {
        for format in ["ron", "json", "xlsx", "mps", "smps"] {
            for problem in ["grocer", "bakery"] {
                scratch
                    .run(&format!("export fixtures/{problem}.ron --output {old}/{name}.{format}"))
                    .exits(0);
            }
        }
    }
}

#[test]
fn every_output_is_checked_before_the_solve() {
    let scratch = Scratch::new();
    let refuses = |line: &str, phrase: &str| {
        assert_eq!(scratch.run(line).exits(2).says(&[phrase]).stdout, "");
        assert!(!scratch.path("first.csv").exists());
    };
    scratch.write("taken.json/file", "");
    refuses(&format!("{SOLVE} --output first.csv --output taken.json"), "not an ordinary file");
    refuses(&format!("{SOLVE} --output first.csv --report fixtures/bakery.ron/r.html"), "r.html");
    let stores: String = (0..1 << 20).map(|j| format!("s{j},1\n")).collect();
    scratch.write("stores.csv", format!("Store,Demand\n{stores}"));
    let solve = "solve --destinations stores.csv --stock 2e6 --freight 1 --output first.csv";
    refuses(&format!("{solve} --output plan.xlsx"), "1048576 destinations");
}

/// The number of shipments is the one thing that only the solve can tell.
#[test]
fn an_output_that_fails_does_not_take_the_later_ones_with_it() {
    let scratch = Scratch::new();
    let stores: String = (0..1025).map(|j| format!("s{j},1024\n")).collect();
    let depots: String = (0..1024).map(|i| format!("d{i},1025\n")).collect();
    scratch.write("t/stores.csv", format!("Store,Demand\n{stores}"));
    scratch.write("t/depots.csv", format!("Depot,Stock\n{depots}"));
    let solve = "solve t --freight 1 --capacity 1 --output plan.xlsx --output plan.csv";
    scratch.refuses(solve, &["1049600 shipments"]);
    assert_eq!(scratch.read("plan.csv").lines().count(), 1 + 1024 * 1025);
}

#[cfg(target_os = "linux")]
fn bytes_written(process: u32) -> u64 {
    let counts = fs::read_to_string(format!("/proc/{process}/io")).unwrap();
    counts.lines().find_map(|line| line.strip_prefix("wchar: ")).unwrap().parse().unwrap()
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_during_a_write_leaves_nothing_behind() {
    let scratch = Scratch::new();
    scratch.write("large.csv", large_tableau(2, 5000));
    fs::create_dir(scratch.path("out")).unwrap();
    for signal in ["INT", "TERM", "HUP", "KILL"] {
        // Under `nohup`, the command would inherit the order to ignore a hang-up.
        let mut command = scratch.command("env");
        command.args(["--default-signal", crate::support::BINARY]);
        command.args("export large.csv --scenarios 1000 --output out/a.mps".split(' '));
        let mut child = command.stderr(std::process::Stdio::null()).spawn().unwrap();
        // More than any notes on stderr could come to.
        while bytes_written(child.id()) < 1 << 20 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        scratch.shell(&format!("kill -{signal} {}", child.id())).exits(0);
        assert!(!child.wait().unwrap().success(), "{signal}");
        assert_eq!(scratch.path("out").read_dir().unwrap().count(), 0, "{signal}");
    }
}

/// Held in memory, its million rows and two million columns would need twice the cap.
#[cfg(target_os = "linux")]
#[test]
fn an_export_is_streamed() {
    let scratch = Scratch::new();
    scratch.write("large.csv", large_tableau(2, 10_000));
    let export = "RAYON_NUM_THREADS=2 hedgeflow export large.csv --output a.mps";
    let run = scratch
        .shell(&format!("ulimit -v 400000; {export}; tail -n 1 a.mps; grep -c '^ E  B' a.mps"));
    assert_eq!(run.exits(0).stdout, "ENDATA\n1000000\n");
}
