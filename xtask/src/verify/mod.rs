//! `cargo xtask verify`: the tests, then the properties, then a folder of cases.

mod bounds;
mod cases;
mod cluster;
mod coverage;
mod estimator;
mod exact;
mod files;
mod habits;
mod hybrid;
mod imports;
mod lcp;
mod lp;
mod network;
mod prices;
mod products;
mod random;
mod random_products;
mod reading;
mod reference;
mod risk;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, anyhow, ensure};
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};
use rand::RngExt;
use rayon::prelude::*;

use crate::families::{Rng, rng};
pub use coverage::yardstick;
pub use lcp::plain_residual;

#[derive(clap::Args)]
pub struct Options {
    /// The seed of the properties' cases
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// How many cases the quickest properties try; slower ones try a fixed share of that
    #[arg(long, default_value_t = 2000)]
    count: u32,
    /// Also run the bounds/, cases/, forecasts/, lcp/, network/, products/, reading/, risk/ and tables/ of this folder
    #[arg(long, value_name = "DIR")]
    cases: Option<PathBuf>,
    /// Run only the checks whose names contain this, and no tests
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,
    /// Run only this case of a property, and save its problems in target/case
    #[arg(long, num_args = 2, value_names = ["SIZE", "SEED"], requires = "only")]
    case: Option<Vec<u64>>,
    /// Fail if anything is skipped for want of another program
    #[arg(long)]
    strict: bool,
}

/// Something that must hold for every size in a range and every seed.
struct Property {
    name: &'static str,
    /// It runs one case for this many of `--count`.
    slowness: u32,
    max_size: usize,
    holds: fn(usize, &mut Rng) -> Result<()>,
}

/// Prints a line for each check, and counts them.
struct Tally<'a> {
    options: &'a Options,
    passed: usize,
    failed: usize,
    skipped: usize,
}

impl Tally<'_> {
    /// `check` returns what it measured.
    fn check(&mut self, name: &str, check: impl FnOnce() -> Result<String>) {
        if self.options.only.as_ref().is_some_and(|only| !name.contains(only)) {
            return;
        }
        let started = Instant::now();
        match check() {
            Ok(detail) => {
                self.passed += 1;
                println!("ok       {name}: {detail} ({:.1} s)", started.elapsed().as_secs_f64());
            }
            Err(error) => {
                self.failed += 1;
                let Options { seed, count, cases, .. } = self.options;
                let cases = cases
                    .as_ref()
                    .map_or_else(String::new, |folder| format!(" --cases {folder:?}"));
                println!(
                    "FAILED   {name}: {error:#}\n         repeat with: cargo xtask verify --seed {seed} --count {count}{cases} --only {name:?}"
                );
            }
        }
    }

    fn skip(&mut self, name: &str, reason: impl std::fmt::Display) {
        self.skipped += 1;
        println!("skipped  {name}: {reason}");
    }

    fn property(&mut self, property: &Property) {
        const CHUNKS: u32 = 8;
        if let Some(&[size, seed]) = self.options.case.as_deref() {
            return self.check(property.name, || {
                (property.holds)(size as usize, &mut rng(seed)).map(|()| "1 case".into())
            });
        }
        let (seed, count) =
            (self.options.seed, self.options.count.div_ceil(property.slowness).max(1));
        let chunk = |chunk: u32| {
            let rng_seed = RngSeed::Fixed(rng(seed).random::<u64>() ^ u64::from(chunk));
            let config = Config {
                cases: (count + chunk) / CHUNKS,
                rng_seed,
                failure_persistence: None,
                max_shrink_iters: 40,
                ..Config::default()
            };
            let holds = |(size, seed)| {
                (property.holds)(size, &mut rng(seed))
                    .map_err(|error| TestCaseError::fail(format!("{error:#}")))
            };
            let seeds = proptest::strategy::Strategy::no_shrink(proptest::num::u64::ANY);
            TestRunner::new(config).run(&(1..=property.max_size, seeds), holds).map_err(|error| {
                match error {
                    TestError::Fail(reason, (size, seed)) => {
                        anyhow!("{reason} (to run this case alone, add --case {size} {seed})")
                    }
                    TestError::Abort(reason) => anyhow!("{reason}"),
                }
            })
        };
        self.check(property.name, || {
            (0..CHUNKS).into_par_iter().try_for_each(chunk).map(|()| format!("{count} cases"))
        });
    }
}

pub fn run(options: &Options) -> Result<()> {
    let mut tally = Tally { options, passed: 0, failed: 0, skipped: 0 };
    if options.case.is_some() {
        let folder = crate::parts::KEPT.get_or_init(|| crate::root().join("target/case"));
        _ = std::fs::remove_dir_all(folder);
        std::fs::create_dir_all(folder)?;
    }
    if options.only.is_none() {
        let mut tests = crate::cargo("test --release --workspace --no-fail-fast");
        if options.strict {
            tests.env("HEDGEFLOW_STRICT", "1");
        }
        tally.check("tests", || {
            crate::execute(&mut tests).map(|()| "every crate's, and those of the command".into())
        });
        tally.check("examples", run_examples);
    }
    tally.check("imports run one way", imports::check);
    lp::conformance(&mut tally);
    let properties = [
        lcp::PROPERTIES,
        lp::PROPERTIES,
        estimator::PROPERTIES,
        exact::PROPERTIES,
        network::PROPERTIES,
        products::PROPERTIES,
        cluster::PROPERTIES,
        hybrid::PROPERTIES,
        bounds::PROPERTIES,
        risk::PROPERTIES,
        prices::PROPERTIES,
        files::PROPERTIES,
    ];
    properties.into_iter().flatten().for_each(|property| tally.property(property));
    habits::run(&mut tally);
    hybrid::count_optima(&mut tally);
    coverage::run(&mut tally);
    risk::run(&mut tally);
    match &options.cases {
        Some(folder) => cases::run(folder, &mut tally)?,
        None => println!("not run  a folder of cases: name one with --cases"),
    }
    let Tally { passed, failed, skipped, .. } = tally;
    println!("\nverify: {passed} passed, {failed} failed, {skipped} skipped");
    ensure!(failed == 0, "{failed} checks failed");
    ensure!(passed > 0, "no check has that name");
    ensure!(skipped == 0 || !options.strict, "{skipped} checks were skipped");
    Ok(())
}

/// The tests have built them.
fn run_examples() -> Result<String> {
    let folders = std::fs::read_dir(crate::root().join("crates"))?
        .flatten()
        .filter_map(|entry| entry.path().join("examples").read_dir().ok());
    let names: Vec<_> = folders
        .flatten()
        .flatten()
        .map(|example| {
            PathBuf::from(example.file_name()).with_extension(std::env::consts::EXE_EXTENSION)
        })
        .collect();
    for name in &names {
        let output = std::process::Command::new(
            std::env::current_exe()?.with_file_name("examples").join(name),
        )
        .output()?;
        ensure!(
            output.status.success() && !output.stdout.is_empty(),
            "{}: {}",
            name.display(),
            String::from_utf8_lossy(&output.stderr)
        );
    }
    Ok(format!("{} ran", names.len()))
}

/// Checks that two values are finite, and differ by at most `tolerance` times the larger of them and `floor`.
fn agree(what: &str, found: f64, expected: f64, tolerance: f64, floor: f64) -> Result<()> {
    ensure!(
        (found - expected).is_finite()
            && (found - expected).abs() <= tolerance * found.abs().max(expected.abs()).max(floor),
        "{what} is {found}, but should be {expected}"
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_finite_values_that_are_close_agree() {
        assert!(
            agree("it", 100.0, 100.5, 0.01, 0.0).is_ok()
                && agree("it", 100.0, 102.0, 0.01, 0.0).is_err()
        );
        for bad in [f64::INFINITY, f64::NEG_INFINITY, f64::NAN] {
            for (found, expected) in [(bad, 1.0), (1.0, bad), (bad, bad)] {
                assert!(agree("it", found, expected, 0.01, 1.0).is_err());
            }
        }
    }
}
