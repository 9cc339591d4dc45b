//! The command line.

mod problem;
mod settings;

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use crate::outputs::Guard;
use crate::spelling::flag;
pub use problem::ProblemOptions;
pub use problem::say_assumptions;
pub use settings::{FrontierOptions, GradientOptions, LcpChoice, MethodOptions, RunOptions};

/// Decides how much to ship from each source to each destination before demand is known.
#[derive(Parser)]
#[command(
    name = "hedgeflow",
    bin_name = "hedgeflow",
    version,
    after_help = "\
Examples:
  hedgeflow example bakery --output bakery.xlsx
  hedgeflow check bakery.xlsx
  hedgeflow solve bakery.xlsx --output plan.xlsx --report report.html

Exit codes: 0 solved, 1 other failure, 2 bad input, 3 infeasible, 4 stopped early."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Finds the plan with the least expected cost, or with weight on the worst outcomes
    #[command(after_help = "\
Examples:
  hedgeflow solve bakery.xlsx --compare
  hedgeflow solve bakery.xlsx --cvar-weight 0.5 --frontier
  hedgeflow solve bakery.xlsx --whole-units --output plan.csv
  hedgeflow solve bakery.xlsx --method gradient --seed 7 --json")]
    Solve(Box<Solve>),
    /// Costs any plan, and says what the best one would save
    #[command(
        override_usage = "hedgeflow evaluate [OPTIONS] [PROBLEM] <PLAN>",
        after_help = "\
Examples:
  hedgeflow evaluate bakery.xlsx plan.csv --report report.html"
    )]
    Evaluate(Box<Evaluate>),
    /// Says what it read, or all that is wrong
    #[command(after_help = "Examples:\n  hedgeflow check bakery.xlsx")]
    Check(Box<Check>),
    /// Writes the problem in another format, or as a linear program for another solver
    #[command(after_help = "\
Examples:
  hedgeflow export bakery.xlsx --output bakery.ron
  hedgeflow export bakery.xlsx --output bakery.mps --scenarios 500")]
    Export(Box<Export>),
    /// Solves one linear complementarity problem: z >= 0, w = M z + q >= 0, w.z = 0
    #[command(
        after_help = "The file holds, for instance: {\"matrix\": [[2, 1], [1, 2]], \"q\": [-5, -6]}"
    )]
    Lcp(Lcp),
    /// Prints a commented problem to start from, or writes it as a template
    #[command(after_help = "\
Examples:
  hedgeflow example pharmacies
  hedgeflow example bakery --output tables")]
    Example(Example),
    /// Prints a completion script for a shell
    #[command(after_help = "Examples:\n  hedgeflow completions bash")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct Replacing {
    /// Let an output replace a read-only file, or one that is not Hedgeflow's own; never an input
    #[arg(long)]
    force: bool,
}

impl Replacing {
    pub fn guard<'a>(&self, inputs: &'a [PathBuf]) -> Guard<'a> {
        Guard { inputs, force: self.force, spell: flag }
    }
}

#[derive(Args)]
pub struct Solve {
    /// A RON or JSON problem, a workbook, a folder of tables, a tableau or one long table
    pub problem: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
    /// Save the plan as .csv, .json or .xlsx
    #[arg(long, short, value_name = "FILE")]
    pub output: Vec<PathBuf>,
    /// Save an HTML report
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    #[command(flatten)]
    pub replacing: Replacing,
    /// Add the risk, the saving over planning for mean demand, and the worth of a perfect forecast
    #[arg(long)]
    pub compare: bool,
    #[command(flatten)]
    pub frontier: FrontierOptions,
    #[command(flatten)]
    pub method: MethodOptions,
    #[command(flatten)]
    pub run: RunOptions,
    #[command(flatten)]
    pub input: ProblemOptions,
    #[command(flatten)]
    pub gradient: GradientOptions,
}

#[derive(Args)]
pub struct Evaluate {
    /// The problem; leave it out if its tables are named one by one
    #[arg(value_name = "PROBLEM")]
    pub first: PathBuf,
    /// A result JSON, or a table of from, to and quantity
    #[arg(value_name = "PLAN")]
    pub second: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
    /// Save an HTML report
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    #[command(flatten)]
    pub replacing: Replacing,
    #[command(flatten)]
    pub run: RunOptions,
    #[command(flatten)]
    pub input: ProblemOptions,
}

#[derive(Args)]
pub struct Check {
    /// A RON or JSON problem, a workbook, a folder of tables, a tableau or one long table
    pub problem: Option<PathBuf>,
    #[command(flatten)]
    pub input: ProblemOptions,
}

#[derive(Args)]
pub struct Export {
    /// A RON or JSON problem, a workbook, a folder of tables, a tableau or one long table
    pub problem: Option<PathBuf>,
    /// .ron, .json, .xlsx, .mps or .smps; with no extension, a new folder of CSV files
    #[arg(long, short, value_name = "FILE")]
    pub output: PathBuf,
    #[command(flatten)]
    pub replacing: Replacing,
    /// How many scenarios MPS and SMPS draw of demand that is not finite [default: 100]
    #[arg(long, value_name = "N")]
    pub scenarios: Option<usize>,
    /// The seed of that sample
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
    #[command(flatten)]
    pub input: ProblemOptions,
}

#[derive(Args)]
pub struct Lcp {
    /// JSON or RON, with the fields matrix and q
    pub file: PathBuf,
    /// The method
    #[arg(long, default_value = "auto")]
    pub solver: LcpChoice,
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Example {
    /// Which one
    #[arg(default_value = "bakery", value_parser = crate::examples::EXAMPLES.map(|example| example.0))]
    pub name: String,
    /// Save it as .ron, .json or .xlsx; with no extension, as a new folder of CSV files
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub replacing: Replacing,
}
