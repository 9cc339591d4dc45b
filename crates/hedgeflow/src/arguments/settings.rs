//! The flags that say how to solve.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use clap::{Args, ValueEnum};
use hedgeflow_lcp::{Auto, LcpSolver, Lemke, Pgs, Pivot};
use hedgeflow_lp::{Cbc, Embedded, Glpk};
use hedgeflow_optimizer::{GradientSettings, Method, Settings};

use crate::Usage;
use crate::spelling::Spelling;

#[derive(Clone, Copy, ValueEnum)]
enum MethodChoice {
    Auto,
    Exact,
    Hybrid,
    Gradient,
    Extensive,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum LcpChoice {
    Auto,
    Lemke,
    Pgs,
    Pivot,
}

#[derive(Clone, Copy, ValueEnum)]
enum LpChoice {
    Embedded,
    Cbc,
    Glpk,
}

impl LcpChoice {
    pub fn solver(self) -> Box<dyn LcpSolver> {
        match self {
            Self::Auto => Box::new(Auto::default()),
            Self::Lemke => Box::new(Lemke::default()),
            Self::Pgs => Box::new(Pgs::default()),
            Self::Pivot => Box::new(Pivot::default()),
        }
    }
}

#[derive(Args)]
pub struct FrontierOptions {
    /// Add the best plans for a range of weights on the worst outcomes: what more on average buys
    #[arg(long)]
    frontier: bool,
    /// The weights of that frontier [default: 0,0.1,0.25,0.5,0.75,1]
    #[arg(long, value_name = "W,W,...", value_delimiter = ',', allow_negative_numbers = true, value_parser = weight)]
    frontier_weights: Vec<f64>,
}

fn weight(text: &str) -> Result<f64, &'static str> {
    let weight = text.trim().parse().ok().filter(|weight| (0.0..=1.0).contains(weight));
    weight.ok_or("a weight is a number from 0 to 1")
}

impl FrontierOptions {
    /// The weights, if a frontier is asked for.
    pub fn weights(&self) -> Option<&[f64]> {
        match &self.frontier_weights[..] {
            [] => self.frontier.then_some(&hedgeflow_optimizer::Frontier::DEFAULT_WEIGHTS),
            given => Some(given),
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Solving")]
pub struct MethodOptions {
    /// The method; auto is exact, or hybrid where destinations affect each other
    #[arg(long, default_value = "auto")]
    method: MethodChoice,
    /// The gap, relative to the objective, at which to stop [default: for hybrid 1e-4, or 1e-3 where the recourse jumps; under shared limits 1e-6, or 1e-3 in packs; with --cvar-weight 1e-4, or 1e-3 for each of sampling, packs and jumps]
    #[arg(long, value_name = "REL", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// How many scenarios extensive draws of demand that is not finite [default: by the problem's size]
    #[arg(long, value_name = "N")]
    scenarios: Option<usize>,
    /// The most steps of gradient, or under shared limits, or rounds of hybrid [default: 10000]
    #[arg(long, value_name = "N")]
    max_iterations: Option<usize>,
}

#[derive(Args)]
#[command(next_help_heading = "Solving")]
pub struct RunOptions {
    /// What solves the second stage
    #[arg(long, default_value = "auto")]
    lcp: LcpChoice,
    /// What solves linear programs
    #[arg(long, default_value = "embedded")]
    lp: LpChoice,
    /// The seed of every sample
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// How many threads to use; the result does not depend on it [default: every core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Stop after this long, with the best plan so far
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
}

#[derive(Args)]
#[command(next_help_heading = "The gradient method (each default comes from the data)")]
pub struct GradientOptions {
    /// How near 0 a shipment counts as at its bound, as a share of a step (the paper's epsilon) [default: 0.1]
    #[arg(long, value_name = "SHARE")]
    epsilon: Option<f64>,
    /// The first step length tried (rho)
    #[arg(long, value_name = "LENGTH")]
    step: Option<f64>,
    /// The width of the cost interval at which to stop (delta) [default: 0.2% of the cost]
    #[arg(long, value_name = "COST")]
    interval_width: Option<f64>,
    /// Use the paper's finite differences instead of the adjoint
    #[arg(long)]
    differences: bool,
    /// The step of those differences, which this turns on (Delta)
    #[arg(long, value_name = "UNITS")]
    difference_step: Option<f64>,
    /// The first sample size (N0) [default: 100, or 4 for each destination]
    #[arg(long, value_name = "N")]
    initial_samples: Option<usize>,
    /// The quantile of Fisher's distribution in the gradient test [default: 0.95]
    #[arg(long, value_name = "SHARE")]
    gamma: Option<f64>,
    /// The normal quantile in the interval test [default: 0.975]
    #[arg(long, value_name = "SHARE")]
    beta: Option<f64>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds: f64| Duration::try_from_secs_f64(seconds.clamp(-1.0, 1e9)).ok())
        .ok_or("give a number of seconds, 0 or more")
}

/// Applies a setter if its flag was given.
fn with<S, T>(settings: S, value: Option<T>, set: fn(S, T) -> S) -> S {
    value.into_iter().fold(settings, set)
}

impl RunOptions {
    /// Must come before any other work, which would start them by default.
    pub fn start_threads(&self) -> Result<(), rayon::ThreadPoolBuildError> {
        rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads().unwrap_or(0))
            .use_current_thread()
            .build_global()
    }

    pub fn threads(&self) -> Option<usize> {
        self.threads.map(Into::into)
    }

    pub fn settings(&self, cancel: Arc<AtomicBool>) -> Settings {
        let settings = with(Settings::default(), self.time_limit, Settings::time_limit)
            .seed(self.seed)
            .cancel_flag(cancel);
        let settings = match self.lcp {
            LcpChoice::Auto => settings.lcp_solver(Auto::default()),
            LcpChoice::Lemke => settings.lcp_solver(Lemke::default()),
            LcpChoice::Pgs => settings.lcp_solver(Pgs::default()),
            LcpChoice::Pivot => settings.lcp_solver(Pivot::default()),
        };
        match self.lp {
            LpChoice::Embedded => settings.lp_solver(Embedded::default()),
            LpChoice::Cbc => settings.lp_solver(Cbc::default()),
            LpChoice::Glpk => settings.lp_solver(Glpk::default()),
        }
    }

    /// `settings`, with what is left of the time limit.
    pub fn after(&self, settings: &Settings, spent: Duration) -> Settings {
        with(
            settings.clone(),
            self.time_limit.map(|limit| limit.saturating_sub(spent)),
            Settings::time_limit,
        )
    }
}

impl MethodOptions {
    /// What to say of a setting that plays no part.
    pub fn note(&self, spell: Spelling) -> Option<String> {
        (self.scenarios.is_some() && !matches!(self.method, MethodChoice::Extensive)).then(|| {
            let (scenarios, method) = (spell("scenarios", None), spell("method", Some("extensive")));
            format!("{scenarios} is for {method}; the other methods choose their own samples, or need none")
        })
    }

    pub fn apply(
        &self,
        settings: Settings,
        options: &GradientOptions,
        spell: Spelling,
    ) -> Result<Settings, Usage> {
        let method =
            [Method::Auto, Method::Exact, Method::Hybrid, Method::Gradient, Method::Extensive]
                [self.method as usize];
        let mut gradient = GradientSettings::default().differences(options.differences);
        gradient = with(gradient, options.epsilon, GradientSettings::epsilon);
        gradient = with(gradient, options.step, GradientSettings::step);
        gradient = with(gradient, options.interval_width, GradientSettings::interval_width);
        gradient = with(gradient, options.difference_step, GradientSettings::difference_step);
        gradient = with(gradient, options.initial_samples, GradientSettings::initial_samples);
        gradient = with(gradient, options.gamma, GradientSettings::gamma);
        gradient = with(gradient, options.beta, GradientSettings::beta);
        if gradient != GradientSettings::default() && method != Method::Gradient {
            return Err(Usage(format!(
                "the gradient method's settings need {}",
                spell("method", Some("gradient"))
            )));
        }
        let settings =
            with(settings.method(method).gradient(gradient), self.tolerance, Settings::tolerance);
        Ok(with(
            with(settings, self.scenarios, Settings::scenarios),
            self.max_iterations,
            Settings::max_iterations,
        ))
    }
}
