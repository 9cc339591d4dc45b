//! `cargo xtask bench`: our times beside the peers', in one run, as ratios of medians.

mod counts;
mod exact;
mod hybrid;
mod lcp;
mod peers;
mod products;
mod reading;
mod risk;
mod shapes;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use peers::Peers;

#[derive(clap::Args)]
pub struct Options {
    /// The groups to run [default: all]
    groups: Vec<Group>,
    /// Install the peers first: Python packages under target/, and Debian packages with apt-get
    #[arg(long)]
    install: bool,
    /// A Python that has the peers [default: the one that --install makes]
    #[arg(long, value_name = "PATH")]
    python: Option<PathBuf>,
    /// Time Hedgeflow alone
    #[arg(long)]
    alone: bool,
    /// In place of the groups, time these problem files beside POT and LEMON
    #[arg(long, value_name = "FILE", num_args = 1..)]
    files: Vec<PathBuf>,
    /// Keep the problem files in this folder, to profile with
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    /// Solves one shape of products, so that its memory can be measured from outside.
    #[arg(long, hide = true, num_args = 4, value_names = ["SHAPE", "TIMES", "SEED", "FILE"])]
    one: Option<Vec<String>>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Group {
    Lcp,
    Exact,
    Shapes,
    Counts,
    Hybrid,
    Products,
    Risk,
    Reading,
    /// Solves one sparse LCP of a million unknowns, so that its memory can be measured from outside.
    #[value(hide = true)]
    SparseLcp,
}

pub fn run(options: &Options) -> Result<()> {
    if let Some(arguments) = &options.one {
        return products::one(arguments);
    } else if options.groups == [Group::SparseLcp] {
        return lcp::sparse(1_000_000).map(drop);
    }
    let scratch = tempfile::tempdir()?;
    let folder = options.keep.as_deref().unwrap_or(scratch.path());
    std::fs::create_dir_all(folder)?;
    let peers = Peers::find(options, folder)?;
    println!(
        "Medians, on {} threads. A peer that is missing shows as NaN; --install gets them.",
        rayon::current_num_threads()
    );
    if !options.files.is_empty() {
        return shapes::run_files(&peers, &options.files);
    }
    type Run = fn(&Peers, &Path) -> Result<()>;
    let groups: [(_, Run); 8] = [
        (Group::Lcp, lcp::run),
        (Group::Exact, exact::run),
        (Group::Shapes, shapes::run),
        (Group::Counts, counts::run),
        (Group::Hybrid, hybrid::run),
        (Group::Products, products::run),
        (Group::Risk, risk::run),
        (Group::Reading, reading::run),
    ];
    groups
        .into_iter()
        .filter(|group| options.groups.is_empty() || options.groups.contains(&group.0))
        .try_for_each(|group| group.1(&peers, folder))
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The median of what `work` returns, over at least three runs and `seconds` of them.
fn repeat(seconds: f64, mut work: impl FnMut() -> Result<f64>) -> Result<f64> {
    let (started, mut values) = (Instant::now(), Vec::new());
    while values.len() < 3 || started.elapsed().as_secs_f64() < seconds {
        values.push(work()?);
    }
    Ok(median(values))
}

fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let started = Instant::now();
    let result = std::hint::black_box(work());
    (started.elapsed().as_secs_f64(), result)
}

fn time(seconds: f64) -> String {
    match seconds {
        _ if seconds < 1e-3 => format!("{:.1} µs", 1e6 * seconds),
        _ if seconds < 1.0 => format!("{:.1} ms", 1e3 * seconds),
        _ => format!("{seconds:.2} s"),
    }
}

/// The wall time of a program, and its peak memory in MB, which is NaN without GNU time.
fn measure(program: &Path, arguments: &[&dyn AsRef<OsStr>]) -> Result<(f64, f64)> {
    let mut command = Command::new(program);
    if Command::new("time")
        .args(["-f", "%M", "true"])
        .output()
        .is_ok_and(|output| output.status.success())
    {
        command = Command::new("time");
        command.args(["-f", "%M"]).arg(program);
    }
    let (seconds, output) = timed(|| command.args(arguments.iter().map(AsRef::as_ref)).output());
    let output = output.with_context(|| format!("cannot run {}", program.display()))?;
    let messages = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{messages}");
    Ok((
        seconds,
        messages
            .lines()
            .last()
            .and_then(|line| line.parse().ok())
            .map_or(f64::NAN, |kilobytes: f64| kilobytes * 1.024e-3),
    ))
}
