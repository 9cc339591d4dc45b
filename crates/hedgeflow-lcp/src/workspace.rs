//! Memory that outlives one problem.

use crate::check::Checker;
use crate::factor::Factor;
use crate::tableau::Tableau;

/// The largest problem that borrows its thread's spare workspace.
const SMALL: usize = 256;

/// Memory that the built-in solvers reuse from one problem to the next.
#[derive(Default)]
pub struct Workspace {
    pub(crate) checker: Checker,
    pub(crate) factor: Factor,
    pub(crate) partition: Partition,
    pub(crate) tableau: Tableau,
    pub(crate) inverse_diagonal: Vec<f64>,
}

impl Workspace {
    /// Lends the thread's spare workspace to a small problem, where allocating would take longer
    /// than solving. A large one gets its own, so that little memory outlives a call.
    pub(crate) fn with_spare<T>(size: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static SPARE: std::cell::Cell<Option<Box<Workspace>>> = const { std::cell::Cell::new(None) });
        if size > SMALL {
            return work(&mut Self::default());
        }
        let mut workspace = SPARE.take().unwrap_or_default();
        let result = work(&mut workspace);
        SPARE.set(Some(workspace));
        result
    }
}

/// Which unknowns are taken to be positive.
#[derive(Debug, Default)]
pub(crate) struct Partition {
    pub is_basic: Vec<bool>,
    pub support: Vec<usize>,
    pub wrong: Vec<usize>,
    pub values: Vec<f64>,
}
