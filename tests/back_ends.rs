//! The real CBC and GLPK, stopped in the middle of a search.
#![cfg(unix)]

use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;
use std::time::Duration;

use hedgeflow_lp::{
    Cbc, Embedded, Glpk, Limits, LinearProgram, LpSolver, Relation, Status, Variable,
};

use crate::support::{BINARY, Run, Scratch, has};

/// Cornuéjols and Dawande's market split, with the misses as its cost. Any choice is a plan, and no search proves one.
fn endless() -> LinearProgram {
    let (mut program, mut state) = (LinearProgram::new(), 1u64);
    (0..70)
        .for_each(|_| _ = program.add_variable(Variable::new(0.0).between(0.0, 1.0).integer(true)));
    for _ in 0..8 {
        let weight = |at| {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1);
            (at, ((state >> 33) % 100) as f64)
        };
        let mut terms: Vec<_> = (0..70).map(weight).collect();
        let half = (terms.iter().map(|term| term.1).sum::<f64>() / 2.0).floor();
        terms.extend([1.0, -1.0].map(|way| (program.add_variable(Variable::new(1.0)), way)));
        program.add_constraint(terms, Relation::Equal, half);
    }
    program
}

/// A script that stands in for a program.
fn script(scratch: &Scratch, name: &str, line: &str) -> String {
    scratch.write(name, format!("#!/bin/sh\n{line}\n"));
    std::fs::set_permissions(scratch.path(name), std::fs::Permissions::from_mode(0o755)).unwrap();
    scratch.path(name).display().to_string()
}

#[test]
fn a_time_limit_keeps_the_best_plan() {
    let solvers: [(&dyn LpSolver, bool); 3] = [
        (&Embedded::default(), true),
        (&Cbc::default(), has("cbc", &["-quit"])),
        (&Glpk::default(), has("glpsol", &["--version"])),
    ];
    for (solver, _) in solvers.into_iter().filter(|own| own.1) {
        let limits = Limits::default().time_limit(Duration::from_secs(2));
        let solution = solver.solve(&endless(), &limits).unwrap();
        assert_eq!(
            (solution.status(), solution.lower_bound()),
            (Status::TimedOut, None),
            "{}",
            solver.name()
        );
        assert!(solution.values().is_some(), "{} lost its plan", solver.name());
    }
}

/// The script lets CBC stop at its first plan, and refuses any argument with a folder in it.
#[test]
fn cbc_runs_on_bare_names_and_may_end_within_its_gap() {
    if has("cbc", &["-quit"]) {
        let scratch = Scratch::new();
        let status = scratch.path("status").display().to_string();
        let line = format!(
            "case \"$*\" in */*) exit 1;; esac\ncbc $(echo \"$*\" | sed 's/ solve / allowableGap 1e12 solve /'); head -1 solution > '{status}'"
        );
        let cbc = Cbc::default().command(script(&scratch, "lax", &line));
        let limits = Limits::default().time_limit(Duration::from_secs(60));
        assert_eq!(cbc.solve(&endless(), &limits).unwrap().status(), Status::Optimal);
        assert!(scratch.read("status").starts_with("Optimal (within gap tolerance)"));
    }
}

/// Whole units on 2,400 lanes with gains keep GLPK busy for hours. The script notes its process, and then becomes it.
#[test]
fn sigterm_ends_glpsol_and_clears_its_folder() {
    if !has("glpsol", &["--version"]) {
        return;
    }
    let scratch = Scratch::new();
    let glpsol = scratch.shell("mkdir temp; command -v glpsol").exits(0).stdout;
    let note = scratch.path("pid").display().to_string();
    script(&scratch, "bin/glpsol", &format!("echo $$ > '{note}'\nexec {} \"$@\"", glpsol.trim()));
    let list = |count: u32, item: &dyn Fn(u32) -> String| {
        (0..count).map(item).collect::<Vec<_>>().join(",")
    };
    let sources = list(20, &|i| format!(r#"(name: "S{i}", stock: {})"#, 300 + 17 * i));
    let shops = list(120, &|j| {
        format!(
            r#"(name: "D{j}", demand: Fixed({}.5), shortage_cost: 20, surplus_cost: 9)"#,
            40 + j % 37
        )
    });
    let lanes = list(2400, &|k| {
        format!(
            r#"(from: "S{}", to: "D{}", cost: 1, gain: 0.{})"#,
            k % 20,
            k / 20,
            700 + k * 7919 % 293
        )
    });
    scratch.write("a.ron", format!("(version: 1, whole_units: true, sources: [{sources}], destinations: [{shops}], lanes: [{lanes}])"));
    let mut command = scratch.command(BINARY);
    command.args("solve a.ron --lp glpk --json".split(' ')).stdout(Stdio::piped());
    let mut child = command
        .env("PATH", scratch.path("bin"))
        .env("TMPDIR", scratch.path("temp"))
        .spawn()
        .unwrap();
    while !std::fs::read_to_string(&note).is_ok_and(|pid| pid.ends_with('\n')) {
        assert!(child.try_wait().unwrap().is_none(), "it ended before GLPK began");
        std::thread::sleep(Duration::from_millis(10));
    }
    // Twice, as `timeout` sends it.
    scratch.shell(&format!("kill -TERM {0}; kill -TERM {0}", child.id())).exits(0);
    let result = Run::from(child.wait_with_output().unwrap()).exits(4).json();
    assert_eq!(result["reason"], "cancelled");
    scratch.shell("! kill -0 $(cat pid) && rmdir temp").exits(0);
}
