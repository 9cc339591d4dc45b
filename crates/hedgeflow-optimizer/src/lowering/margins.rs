//! The worth of one more unit at each place, from the optimum of a linear program.
//!
//! At a degenerate optimum many duals are optimal, and a back end returns any of them. They are the duals `y` that
//! are complementary to the optimum `x`:
//!
//! ```text
//! yᵣ = 0 where row r is slack;   cⱼ − Aⱼ · y ≥ 0 where xⱼ can rise, and ≤ 0 where it can fall
//! ```
//!
//! One more unit is worth the least price among those, so a second program makes the sum of the prices least. Rarely,
//! no one dual is least at every place, and a price then lies between the worth of one more unit and that of one less.

use hedgeflow_lp::{LinearProgram, Relation, Status, Variable};

use crate::error::Error;
use crate::search::Context;

/// A row or a bound is tight within this share of its terms. A back end's vertex is good to a few digits more.
const TIGHT: f64 = 1e-9;
/// Its terms count as at least this share of the largest value, whose rounding a row of zeros may hold.
const LEAST_SIZE: f64 = 1e-3;

/// The optimal duals that make `Σ weight · y` least, given a weight for each row. There are none if that has no
/// least value, or if the back end does not find it.
pub(super) fn least_duals(
    context: &Context,
    program: &LinearProgram,
    optimum: &[f64],
    weights: &[f64],
) -> Result<Option<Vec<f64>>, Error> {
    let mut dual = LinearProgram::new();
    let least = LEAST_SIZE * optimum.iter().map(|value| value.abs()).fold(0.0, f64::max);
    // For each variable: its terms in the dual, and the size in its own units of the largest tight row that it is in.
    let mut columns = vec![(Vec::new(), least); optimum.len()];
    for (row, &weight) in program.constraints().iter().zip(weights) {
        let terms = || row.terms.iter().map(|&(at, factor)| factor * optimum[at]);
        let size = least + row.limit.abs() + terms().map(f64::abs).sum::<f64>();
        let is_slack = (terms().sum::<f64>() - row.limit).abs() > TIGHT * size;
        let (lower, upper) = match row.relation {
            Relation::Equal => (f64::NEG_INFINITY, f64::INFINITY),
            _ if is_slack => (0.0, 0.0),
            Relation::AtMost => (f64::NEG_INFINITY, 0.0),
            Relation::AtLeast => (0.0, f64::INFINITY),
        };
        let price = dual.add_variable(Variable::new(weight).between(lower, upper));
        for &(at, factor) in row.terms.iter().filter(|_| lower < upper) {
            columns[at].0.push((price, factor));
            columns[at].1 = columns[at].1.max(size / factor.abs());
        }
    }
    for ((variable, &value), (terms, size)) in program.variables().iter().zip(optimum).zip(columns)
    {
        let rooms = [variable.upper - value, value - variable.lower];
        let relation = match rooms.map(|room| room > TIGHT * size) {
            _ if terms.is_empty() => continue,
            [true, true] => Relation::Equal,
            [true, false] => Relation::AtMost,
            [false, true] => Relation::AtLeast,
            [false, false] => continue,
        };
        dual.add_constraint(terms, relation, variable.cost);
    }
    let solution = match context.settings.lp_solver.solve(&dual, &context.limits) {
        // The plan and its proof stand without prices.
        Err(hedgeflow_lp::Error::Failed(_)) => return Ok(None),
        solution => solution?,
    };
    Ok(solution.values().filter(|_| solution.status() == Status::Optimal).map(<[f64]>::to_vec))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Settings;
    use crate::testing::{coin, shop};

    /// The least of `−3 x`, with `x ≤ 2` twice over. Either row can take all of the price.
    #[test]
    fn of_two_rows_that_bind_alike_the_one_asked_about_is_worth_nothing() {
        let mut program = LinearProgram::new();
        program.add_variable(Variable::new(-3.0));
        (0..2).for_each(|_| _ = program.add_constraint([(0, 1.0)], Relation::AtMost, 2.0));
        let (problem, settings) = (shop(coin(), 9.0).build().unwrap(), Settings::default());
        let context = Context::new(&problem, &settings).unwrap();
        let duals = |weights: [f64; 2]| least_duals(&context, &program, &[2.0], &weights).unwrap();
        assert_eq!(duals([-1.0, 0.0]), Some(vec![0.0, -3.0]));
        assert_eq!(duals([0.0, -1.0]), Some(vec![-3.0, 0.0]));
    }
}
