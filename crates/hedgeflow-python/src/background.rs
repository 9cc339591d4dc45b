//! Runs Rust's work with the interpreter free, and turns a panic into an ordinary exception.
//!
//! Each call has a pool of threads to itself. That gives it its own thread count, and leaves nothing behind
//! for a forked process to hang on. Python is only ever called from the thread that called us.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use anyhow::{Result, anyhow};
use pyo3::prelude::*;

use crate::errors::raise;

/// Ctrl-C is looked for this often.
const POLL: Duration = Duration::from_millis(50);
/// Cancelled work gets this long to end, and to end any LP solver that it started. After that it winds down unwatched.
const GRACE: Duration = Duration::from_millis(300);
/// As much as the command's main thread has.
const STACK: usize = 8 << 20;

type Call = Box<dyn FnOnce(Python) -> PyResult<()> + Send>;

/// The work's way back to the thread that waits for it.
#[derive(Clone)]
pub struct Caller {
    calls: mpsc::Sender<Option<Call>>,
    /// Set once nobody waits any more.
    pub cancel: Arc<AtomicBool>,
}

impl Caller {
    /// Has that thread run `call`, without waiting. An exception from it ends the work, and is raised.
    pub fn tell(&self, call: impl FnOnce(Python) -> PyResult<()> + Send + 'static) {
        _ = self.calls.send(Some(Box::new(call)));
    }

    /// The same, with its answer. There is none if it raised, or nobody waits any more.
    pub fn ask<T: Send + 'static>(
        &self,
        call: impl FnOnce(Python) -> PyResult<T> + Send + 'static,
    ) -> Option<T> {
        let (give, take) = mpsc::channel();
        self.tell(move |py| call(py).map(|answer| _ = give.send(answer)));
        take.recv().ok()
    }
}

fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no cause was given");
        Err(anyhow!("a fault in Hedgeflow itself, which we would like to hear of: {text}"))
    })
}

fn pool(threads: Option<usize>) -> Result<rayon::ThreadPool> {
    Ok(rayon::ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or(0))
        .stack_size(STACK)
        .build()?)
}

/// On this thread, for work that starts no parallel step of its own.
pub fn in_place<T: Send>(py: Python, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    py.detach(|| guarded(work)).map_err(raise)
}

/// For work that borrows, or that must not be left half done. It holds the interpreter, if the caller does.
pub fn to_the_end<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    guarded(|| pool(None)?.install(work))
}

/// For work that Ctrl-C ends at once.
pub fn interruptible<T: Send + 'static>(
    py: Python,
    threads: Option<usize>,
    work: impl FnOnce(&Caller) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let ((calls, mut inbox), (give, take)) = (mpsc::channel(), mpsc::channel());
    let cancel = Arc::new(AtomicBool::new(false));
    let (caller, pool) = (Caller { calls, cancel: cancel.clone() }, pool(threads).map_err(raise)?);
    pool.spawn(move || {
        _ = give.send(guarded(|| work(&caller)));
        _ = caller.calls.send(None);
    });
    let outcome = loop {
        let waiting = &mut inbox;
        let step = match py.detach(move || waiting.recv_timeout(POLL)) {
            Ok(Some(call)) => call(py),
            Err(RecvTimeoutError::Timeout) => Ok(()),
            Ok(None) | Err(RecvTimeoutError::Disconnected) => break Ok(()),
        };
        if let Err(error) = step.and_then(|()| py.check_signals()) {
            break Err(error);
        }
    };
    cancel.store(true, Ordering::Relaxed);
    drop(inbox);
    let result = py.detach(move || take.recv_timeout(GRACE));
    outcome?;
    result.expect("the result is sent before the word that it is").map_err(raise)
}
