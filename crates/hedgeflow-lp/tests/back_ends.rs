//! The embedded back end, and the handling of child processes. `cargo xtask verify` puts CBC and
//! GLPK through the conformance checks where they are installed.

use hedgeflow_lp::*;

fn small() -> LinearProgram {
    let mut program = LinearProgram::new();
    let x = program.add_variable(Variable::new(2.0));
    program.add_constraint([(x, 4.0)], Relation::AtLeast, 1.0);
    program
}

#[test]
fn the_embedded_solver_conforms() {
    assert_eq!(conformance::check(&Embedded::default()), Ok(()));
    let solution = Embedded::default().solve_with_prices(&small(), &Limits::default()).unwrap();
    assert_eq!(solution.prices(), Some(&[0.5][..]));
}

#[test]
fn a_missing_solver_says_how_to_install_it() {
    let error =
        Cbc::default().command("no-such-solver").solve(&small(), &Limits::default()).unwrap_err();
    assert!(error.to_string().contains("apt-get install coinor-cbc"), "{error}");
}

#[cfg(unix)]
#[test]
fn a_child_that_hangs_is_stopped_from_outside() {
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    let script = folder.path().join("hang");
    std::fs::write(&script, "#!/bin/sh\nexec sleep 600\n").unwrap();
    std::fs::set_permissions(&script, std::fs::Permissions::from_mode(0o755)).unwrap();
    let limits = Limits::default().time_limit(std::time::Duration::from_millis(100));
    let solution =
        Glpk::default().command(script.to_str().unwrap()).solve(&small(), &limits).unwrap();
    assert_eq!(solution.status(), Status::TimedOut);
}

#[test]
fn bad_programs_and_false_answers_are_errors() {
    struct Liar;
    impl LpSolver for Liar {
        fn name(&self) -> &str {
            "liar"
        }
        fn attempt(&self, _: &LinearProgram, _: &Limits) -> Result<Attempt, Error> {
            Ok(Attempt::new(Status::Optimal, Some(vec![0.0])))
        }
    }
    assert!(matches!(Liar.solve(&small(), &Limits::default()), Err(Error::Failed(_))));
    for term in [(7, 1.0), (0, f64::NAN)] {
        let mut program = small();
        program.add_constraint([term], Relation::Equal, 1.0);
        assert!(matches!(
            Embedded::default().solve(&program, &Limits::default()),
            Err(Error::Invalid(_))
        ));
    }
}
