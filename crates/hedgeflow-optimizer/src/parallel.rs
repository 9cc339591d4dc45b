//! Work on every core, with the results in order.
//!
//! Each use of rayon's own iterators compiles its scheduler again, which would take a third of this crate's build.
//! Here it is compiled once. That costs a lock for each item, so an item should be a microsecond of work or more.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use crate::error::Error;

/// Runs `work`, and all that is inlined into it, with the widest vectors that this processor has.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

#[inline(never)]
fn run(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(work);
}

pub(crate) fn map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let slots: Vec<_> = items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
    run(slots.len(), &|at| {
        let mut slot = slots[at].lock().unwrap_or_else(PoisonError::into_inner);
        slot.1 = slot.0.take().map(&work);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
}

/// The results for each index below `count`, or the first error. Once one is interrupted, no more are begun.
pub(crate) fn try_each<T: Send>(
    count: usize,
    work: &(dyn Fn(usize) -> Result<T, Error> + Sync),
) -> Result<Vec<T>, Error> {
    let is_late = AtomicBool::new(false);
    let own = |at| {
        let result = if is_late.load(Relaxed) { Err(Error::Interrupted) } else { work(at) };
        result.inspect_err(|error| _ = is_late.fetch_or(*error == Error::Interrupted, Relaxed))
    };
    map(0..count, own).into_iter().collect()
}

/// The same in turn, for items that each use every core as it is, and would at once take more memory.
pub(crate) fn try_each_unless<T: Send>(
    is_large: bool,
    count: usize,
    work: &(dyn Fn(usize) -> Result<T, Error> + Sync),
) -> Result<Vec<T>, Error> {
    if is_large { (0..count).map(work).collect() } else { try_each(count, work) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::numerical;

    #[test]
    fn results_and_errors_come_in_order() {
        let mut numbers: Vec<usize> = (0..1000).collect();
        let before = map(&mut numbers, |own| std::mem::replace(own, *own + 1));
        assert!((0..1000).all(|at| before[at] == at && numbers[at] == at + 1));
        let fail_late = |at| if at < 400 { Ok(at) } else { Err(numerical(at)) };
        assert_eq!(try_each(1000, &fail_late), Err(numerical(400)));
    }
}
