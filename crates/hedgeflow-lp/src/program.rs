//! The linear program.

use crate::Error;

/// A solution may miss a constraint by this share of its terms: the back ends' own tolerance.
const FEASIBLE: f64 = 1e-7;

/// How a constraint's sum compares with its limit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    /// `≤`
    AtMost,
    /// `=`
    Equal,
    /// `≥`
    AtLeast,
}

/// An unknown, with its cost and bounds.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Variable {
    /// Its coefficient in the objective.
    pub cost: f64,
    /// May be −∞.
    pub lower: f64,
    /// May be +∞.
    pub upper: f64,
    /// Whether it must be a whole number.
    pub is_integer: bool,
}

impl Variable {
    /// A real unknown from 0 upwards.
    pub fn new(cost: f64) -> Self {
        Self { cost, lower: 0.0, upper: f64::INFINITY, is_integer: false }
    }

    /// Sets its bounds.
    pub fn between(self, lower: f64, upper: f64) -> Self {
        Self { lower, upper, ..self }
    }

    /// Sets whether it must be a whole number.
    pub fn integer(self, is_integer: bool) -> Self {
        Self { is_integer, ..self }
    }
}

/// `Σ coefficient · variable`, compared with a limit.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Constraint {
    /// `(variable, coefficient)`, in order of variable, with no repeats and no zeros.
    pub terms: Vec<(usize, f64)>,
    /// The comparison.
    pub relation: Relation,
    /// The right-hand side.
    pub limit: f64,
}

impl Constraint {
    /// Whether `values` meet it, given that they are unsure by `FEASIBLE` times `floor`.
    pub(crate) fn holds(&self, values: &[f64], floor: f64) -> bool {
        let terms =
            self.terms.iter().map(|&(variable, coefficient)| coefficient * values[variable]);
        let (excess, size) = terms
            .fold((-self.limit, self.limit.abs() + floor), |(sum, size), term| {
                (sum + term, size + term.abs())
            });
        let violation = match self.relation {
            Relation::AtMost => excess,
            Relation::Equal => excess.abs(),
            Relation::AtLeast => -excess,
        };
        violation <= FEASIBLE * size
    }
}

/// Minimise a linear cost under linear constraints. Variables and constraints are numbered from 0
/// in the order added.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct LinearProgram {
    pub(crate) variables: Vec<Variable>,
    pub(crate) constraints: Vec<Constraint>,
}

impl LinearProgram {
    /// An empty program.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a variable and returns its number.
    pub fn add_variable(&mut self, variable: Variable) -> usize {
        self.variables.push(variable);
        self.variables.len() - 1
    }

    /// Adds a constraint on `(variable, coefficient)` terms and returns its number. Repeats are summed.
    pub fn add_constraint(
        &mut self,
        terms: impl IntoIterator<Item = (usize, f64)>,
        relation: Relation,
        limit: f64,
    ) -> usize {
        let mut terms: Vec<_> = terms.into_iter().collect();
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
            next.0 == kept.0
        });
        terms.retain(|term| term.1 != 0.0);
        self.constraints.push(Constraint { terms, relation, limit });
        self.constraints.len() - 1
    }

    /// The variables.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The constraints.
    pub fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }

    pub(crate) fn has_integers(&self) -> bool {
        self.variables.iter().any(|variable| variable.is_integer)
    }

    pub(crate) fn objective(&self, values: &[f64]) -> f64 {
        self.variables.iter().zip(values).map(|(variable, value)| variable.cost * value).sum()
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let is_sound = |v: &Variable| {
            v.cost.is_finite() && v.lower < f64::INFINITY && v.upper > f64::NEG_INFINITY
        };
        if let Some(at) = self.variables.iter().position(|variable| !is_sound(variable)) {
            return Err(Error::Invalid(format!(
                "variable {at} has a cost or bound that is not a usable number"
            )));
        }
        for (at, constraint) in self.constraints.iter().enumerate() {
            if !constraint.limit.is_finite()
                || constraint.terms.iter().any(|term| !term.1.is_finite())
            {
                return Err(Error::Invalid(format!(
                    "constraint {at} has a number that is not finite"
                )));
            }
            if let Some((variable, _)) =
                constraint.terms.last().filter(|term| term.0 >= self.variables.len())
            {
                return Err(Error::Invalid(format!(
                    "constraint {at} uses variable {variable}, which was never added"
                )));
            }
        }
        Ok(())
    }
}
