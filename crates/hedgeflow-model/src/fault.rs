//! What can be wrong with a problem, and where.

use std::fmt;

/// Products and squares of numbers up to this size cannot overflow.
pub(crate) const LARGEST: f64 = 1e50;
/// Faults past this many are counted, not kept.
const MAX_FAULTS: usize = 200;

/// A part of a problem. Indices count from 0, in the order given to the builder.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// The problem as a whole, or one of its matrices.
    Problem,
    /// A source.
    Source(usize),
    /// A destination.
    Destination(usize),
    /// A lane.
    Lane(usize),
    /// A scenario.
    Scenario(usize),
    /// One of several products.
    Product(usize),
    /// A limit that they share.
    SharedLimit(usize),
}

/// One thing that is wrong.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Fault {
    /// Which part.
    pub place: Place,
    /// Which of its fields, named as in the problem file: `stock`, or `demand.sd`.
    pub field: &'static str,
    /// What is wrong, and what would be right.
    pub message: String,
    is_nan: bool,
}

impl Fault {
    /// Whether the value is NaN, which a reader may have put in place of one that it could not read.
    pub fn is_nan(&self) -> bool {
        self.is_nan
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.place {
            Place::Problem => Ok(()),
            Place::Source(at) => write!(f, "sources[{at}]."),
            Place::Destination(at) => write!(f, "destinations[{at}]."),
            Place::Lane(at) => write!(f, "lanes[{at}]."),
            Place::Scenario(at) => write!(f, "scenarios[{at}]."),
            Place::Product(at) => write!(f, "products[{at}]."),
            Place::SharedLimit(at) => write!(f, "shared_limits[{at}]."),
        }?;
        write!(f, "{}: {}", self.field, self.message)
    }
}

/// All that is wrong with a problem.
#[derive(Debug, Clone, Default, PartialEq, thiserror::Error)]
#[error("{}", faults.iter().map(Fault::to_string).collect::<Vec<_>>().join("\n"))]
pub struct Invalid {
    faults: Vec<Fault>,
    omitted: usize,
}

impl Invalid {
    /// The faults, up to 200 of them.
    pub fn faults(&self) -> &[Fault] {
        &self.faults
    }

    /// How many more there were.
    pub fn omitted(&self) -> usize {
        self.omitted
    }

    pub(crate) fn count(&self) -> usize {
        self.faults.len() + self.omitted
    }

    pub(crate) fn add(&mut self, place: Place, field: &'static str, message: impl fmt::Display) {
        if self.faults.len() < MAX_FAULTS {
            self.faults.push(Fault { place, field, message: message.to_string(), is_nan: false });
        } else {
            self.omitted += 1;
        }
    }

    #[inline]
    pub(crate) fn number(&mut self, place: Place, field: &'static str, value: f64) -> bool {
        let is_usable = value.abs() <= LARGEST;
        if !is_usable {
            let at = self.faults.len();
            self.add(
                place,
                field,
                format_args!(
                    "{value:e} is not usable; give a finite number no larger than {LARGEST:e}"
                ),
            );
            self.faults[at..].iter_mut().for_each(|fault| fault.is_nan = value.is_nan());
        }
        is_usable
    }

    /// `what` names the quantity, with its article.
    #[inline]
    pub(crate) fn amount(
        &mut self,
        place: Place,
        field: &'static str,
        value: f64,
        what: &str,
    ) -> bool {
        let is_number = self.number(place, field, value);
        if is_number && value < 0.0 {
            self.add(place, field, format_args!("{value} is negative; {what} is 0 or more"));
        }
        is_number && value >= 0.0
    }
}
