//! The exact method: one separable solve on the closed-form curves.

use crate::error::Error;
use crate::lowering::{Curve, Separable, conclude};
use crate::search::{Context, Found, Search, Step};

pub(crate) struct Exact<'a>(pub &'a Context<'a>);

impl Search for Exact<'_> {
    fn step(&mut self, found: &mut Found) -> Result<Step, Error> {
        conclude(Separable::new(self.0)?.solve(&Curve::all(self.0.problem), None)?, true, found)
    }
}
