//! Brings a program into the range where the back ends' absolute tolerances are harmless.

use crate::LinearProgram;

/// The size given to a typical cost and a typical quantity. A tolerance of 1e-7 is then 1e-10 of each.
pub(crate) const TYPICAL: f64 = 1024.0;

/// A scaled copy of a program, without its empty constraints.
pub(crate) struct Scaled {
    pub program: LinearProgram,
    /// An original value is its scaled value times this power of two.
    pub units: Vec<f64>,
    /// So is the objective, times this one.
    pub money: f64,
}

impl Scaled {
    pub fn new(original: &LinearProgram) -> Self {
        let mut program = original.clone();
        program.constraints.retain(|constraint| !constraint.terms.is_empty());
        let (mut rows, mut units) = level(&program);
        if !program.has_integers() {
            let quantity = typical_quantity(&program, &rows, &units)
                .map_or(1.0, |typical| power_of_two(typical / TYPICAL));
            units.iter_mut().for_each(|unit| *unit *= quantity);
            rows.iter_mut().for_each(|row| *row /= quantity);
        }
        let costs =
            program.variables.iter().zip(&units).map(|(variable, unit)| variable.cost * unit);
        let money = median(costs).map_or(1.0, |typical| power_of_two(typical / TYPICAL));
        for (variable, unit) in program.variables.iter_mut().zip(&units) {
            variable.cost *= unit / money;
            (variable.lower, variable.upper) = match variable.is_integer {
                true => (variable.lower.ceil(), variable.upper.floor()),
                false => (variable.lower / unit, variable.upper / unit),
            };
        }
        for (constraint, row) in program.constraints.iter_mut().zip(rows) {
            constraint.limit *= row;
            constraint
                .terms
                .iter_mut()
                .for_each(|(variable, coefficient)| *coefficient *= row * units[*variable]);
        }
        Self { program, units, money }
    }
}

/// The size of the quantities once rows and columns are level, if any limit or bound shows it.
fn typical_quantity(program: &LinearProgram, rows: &[f64], units: &[f64]) -> Option<f64> {
    /// A size below this share of the largest is what rounding left of a zero. The largest may
    /// only mean "plenty", so it counts for 100 at most.
    const RESIDUE: f64 = 1e-12;
    let limits: Vec<f64> =
        program.constraints.iter().zip(rows).map(|(c, row)| (c.limit * row).abs()).collect();
    let bounds = (program.variables.iter().zip(units))
        .flat_map(|(v, unit)| [v.lower, v.upper].map(|bound| (bound / unit).abs()))
        .filter(|size| size.is_normal());
    let widest = bounds.reduce(f64::max);
    let largest = limits.iter().copied().chain(widest).fold(0.0, f64::max);
    let is_meant = |size: &f64| *size >= RESIDUE * largest.min(100.0);
    // A limit far above every bound is meant as "plenty", and says nothing of the quantities.
    let ceiling = widest.filter(is_meant).map(|widest| 64.0 * widest);
    median(limits.into_iter().filter(is_meant)).into_iter().chain(ceiling).reduce(f64::min)
}

/// Row and column factors that bring the geometric mean of each row and column near 1.
fn level(program: &LinearProgram) -> (Vec<f64>, Vec<f64>) {
    let (mut rows, mut columns) =
        (vec![0.0; program.constraints.len()], vec![0.0; program.variables.len()]);
    for _ in 0..4 {
        let mut sums = vec![(0.0, 0.0); columns.len()];
        for (constraint, row) in program.constraints.iter().zip(&mut rows) {
            let logs = || {
                constraint
                    .terms
                    .iter()
                    .map(|&(variable, coefficient)| (variable, coefficient.abs().log2()))
            };
            *row = -logs().map(|(variable, log)| log + columns[variable]).sum::<f64>()
                / constraint.terms.len() as f64;
            logs().for_each(|(variable, log)| {
                sums[variable] = (sums[variable].0 + log + *row, sums[variable].1 + 1.0)
            });
        }
        for ((column, (sum, count)), variable) in
            columns.iter_mut().zip(sums).zip(&program.variables)
        {
            *column = if variable.is_integer || count == 0.0 { 0.0 } else { -sum / count };
        }
    }
    let powers = |logs: Vec<f64>| logs.into_iter().map(|log| log.round().exp2()).collect();
    (powers(rows), powers(columns))
}

pub(crate) fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut sizes: Vec<f64> = values.map(f64::abs).filter(|size| size.is_normal()).collect();
    let middle = sizes.len().checked_sub(1)? / 2;
    Some(*sizes.select_nth_unstable_by(middle, f64::total_cmp).1)
}

fn power_of_two(value: f64) -> f64 {
    value.log2().round().exp2()
}
