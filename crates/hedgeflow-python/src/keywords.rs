//! Keywords are the command's flags by other names. They go through its parser, so both have the same
//! choices, ranges and defaults.

use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Args, Command, FromArgMatches};
use hedgeflow::internal::{FrontierOptions, GradientOptions, MethodOptions, RunOptions};
use hedgeflow_optimizer::Settings;
use pyo3::FromPyObject;

use crate::errors::Refusal;
use crate::spelling::keyword;

#[derive(Clone, FromPyObject)]
pub enum Value {
    Switch(bool),
    Text(String),
}

pub type Keywords = Vec<(String, Value)>;

/// The settings of a solve.
#[derive(Args)]
pub struct Solving {
    #[command(flatten)]
    pub method: MethodOptions,
    #[command(flatten)]
    pub run: RunOptions,
    #[command(flatten)]
    pub gradient: GradientOptions,
    #[command(flatten)]
    pub frontier: FrontierOptions,
}

impl Solving {
    pub fn settings(&self, cancel: Arc<AtomicBool>) -> anyhow::Result<Settings> {
        let settings = self.method.apply(self.run.settings(cancel), &self.gradient, keyword);
        Ok(settings.map_err(|usage| Refusal::of_keyword("method", usage.to_string()))?)
    }
}

pub fn parse<T: Args + FromArgMatches>(keywords: &[(String, Value)]) -> Result<T, Refusal> {
    let command = T::augment_args(Command::new("hedgeflow").no_binary_name(true));
    let attempt = |keywords: &[(String, Value)]| {
        let flags = keywords.iter().filter_map(|(name, value)| {
            let flag = format!("--{}", name.replace('_', "-"));
            let is_switch = |arg: &clap::Arg| {
                arg.get_long() == Some(&flag[2..]) && !arg.get_action().takes_values()
            };
            match value {
                Value::Switch(is_on) if command.get_arguments().any(is_switch) => {
                    is_on.then_some(flag)
                }
                Value::Switch(is_on) => Some(format!("{flag}={is_on}")),
                Value::Text(text) => Some(format!("{flag}={text}")),
            }
        });
        T::from_arg_matches(&command.clone().try_get_matches_from(flags)?)
    };
    attempt(keywords).map_err(|all| {
        let culprit =
            keywords.iter().find_map(|own| Some((own, attempt(std::slice::from_ref(own)).err()?)));
        culprit.map_or_else(
            || Refusal(all.kind().to_string(), Vec::new()),
            |(own, error)| refusal(own, &error),
        )
    })
}

fn refusal((name, value): &(String, Value), error: &clap::Error) -> Refusal {
    let given = match value {
        Value::Switch(is_on) => if *is_on { "True" } else { "False" }.into(),
        Value::Text(text) if text.parse::<f64>().is_ok() => text.clone(),
        Value::Text(text) => format!("{text:?}"),
    };
    let advice = match (error.get(ContextKind::ValidValue), error.source()) {
        (Some(ContextValue::Strings(choices)), _) if !choices.is_empty() => {
            let choices: Vec<_> = choices.iter().map(|choice| format!("{choice:?}")).collect();
            format!("give one of {}", choices.join(", "))
        }
        _ if error.kind() == ErrorKind::TooManyValues => "give True or False".into(),
        (_, Some(cause)) if cause.is::<std::num::ParseFloatError>() => "give a number".into(),
        (_, Some(cause)) if cause.is::<std::num::ParseIntError>() => {
            "give a whole number, 0 or more".into()
        }
        (_, Some(cause)) => cause.to_string(),
        _ => error.kind().to_string(),
    };
    Refusal::of_keyword(name, format!("{name}={given} cannot be used; {advice}"))
}
