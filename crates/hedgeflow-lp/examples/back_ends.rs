//! Solves one small program on each back end that is installed.

use hedgeflow_lp::{Cbc, Embedded, Glpk, Limits, LinearProgram, LpSolver, Relation, Variable};

fn main() {
    let mut program = LinearProgram::new();
    let rail = program.add_variable(Variable::new(2.0).between(0.0, 70.0));
    let road = program.add_variable(Variable::new(3.0));
    program.add_constraint([(rail, 1.0), (road, 1.0)], Relation::AtLeast, 100.0);
    for solver in [&Embedded::default() as &dyn LpSolver, &Cbc::default(), &Glpk::default()] {
        match solver.solve(&program, &Limits::default()) {
            Ok(solution) => println!("{}: {:?}", solver.name(), solution.values()),
            Err(error) => println!("{error}"),
        }
    }
}
