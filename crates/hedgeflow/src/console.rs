//! Results go to stdout; notes, errors and progress to stderr.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anyhow::Context;
use hedgeflow_optimizer::{Observer, Progress};
use indicatif::{ProgressBar, ProgressFinish};
use signal_hook::consts::{SIGINT, SIGTERM};

/// A reader that has closed the pipe has seen all that it wants.
pub fn print(text: impl AsRef<[u8]>) -> anyhow::Result<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot print the result"),
    }
}

/// Without anything that a terminal would take as a command.
pub fn printable(text: impl Display) -> String {
    text.to_string().replace(|c: char| c.is_control() && c != '\n', "\u{FFFD}")
}

pub fn say(kind: &str, message: impl Display) {
    _ = writeln!(std::io::stderr(), "{kind}: {}", printable(message));
}

/// Set by SIGTERM, and by the first Ctrl-C. The second Ctrl-C ends the program at once. A second SIGTERM does
/// not, since `timeout` sends two, and any back end and its files must still be cleared away.
pub fn cancel_flag() -> anyhow::Result<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register_conditional_shutdown(SIGINT, 130, flag.clone())?;
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, flag.clone())?;
    }
    Ok(flag)
}

/// One line of progress, drawn only if stderr is a terminal.
#[derive(Clone)]
pub struct Spinner(ProgressBar);

impl Spinner {
    pub fn new(message: &'static str) -> Self {
        let bar =
            ProgressBar::new_spinner().with_message(message).with_finish(ProgressFinish::AndClear);
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(120));
        }
        Self(bar)
    }

    /// Shows the spinner while `work` runs.
    pub fn during<T>(self, work: impl FnOnce() -> T) -> T {
        let result = work();
        self.0.finish_and_clear();
        result
    }
}

impl Observer for Spinner {
    fn observe(&self, progress: &Progress) {
        let cost = progress.cost.map_or_else(String::new, |cost| format!(", cost {cost:.6e}"));
        let gap =
            progress.gap.map_or_else(String::new, |gap| format!(", gap {:.1e}", gap.relative));
        self.0.set_message(format!(
            "{} step {}{cost}{gap}, {} scenarios, {:.1?}",
            progress.method, progress.iteration, progress.samples, progress.elapsed
        ));
    }
}
