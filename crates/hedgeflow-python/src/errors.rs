//! From Rust's errors to the package's exceptions.

use hedgeflow::internal::is_bad_input;
use hedgeflow_io::{Error as Io, Fault, Faults};
use hedgeflow_optimizer::{Error as Solve, Infeasible};
use pyo3::exceptions::PyOSError;
use pyo3::{PyErr, import_exception};

use crate::spelling::{keyword, spell};

import_exception!(hedgeflow._errors, InputError);
import_exception!(hedgeflow._errors, InfeasibleError);
import_exception!(hedgeflow._errors, SolveError);

/// A fault's message, table, row, column and keywords, as `hedgeflow.Fault` takes them.
pub type Parts = (String, Option<String>, Option<usize>, Option<String>, Vec<String>);

/// Input that is refused, with each fault as a value.
#[derive(Debug)]
pub struct Refusal(pub String, pub Vec<Parts>);

impl Refusal {
    pub fn of_keyword(name: &str, message: String) -> Self {
        Self(message.clone(), vec![(message, None, None, None, vec![name.into()])])
    }
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Refusal {}

impl From<Refusal> for PyErr {
    fn from(Refusal(message, faults): Refusal) -> Self {
        InputError::new_err((message, faults))
    }
}

fn parts(fault: &Fault) -> Parts {
    let (place, source) = (fault.place(), fault.place().source().spelled(&spell));
    let phrases = [place.source(), fault.cause()].into_iter().chain(fault.remedy());
    let mut keywords = Vec::new();
    for name in phrases.flat_map(|phrase| phrase.settings()).map(|own| own.name().to_owned()) {
        keywords.extend((!keywords.contains(&name)).then_some(name));
    }
    let is_table = !source.is_empty() && place.source().settings().next().is_none();
    let heading = place.heading().map(Into::into);
    (fault.spelled(&spell), is_table.then_some(source), place.row(), heading, keywords)
}

pub fn raise(error: anyhow::Error) -> PyErr {
    let error = match error.downcast::<Refusal>() {
        Ok(refusal) => return refusal.into(),
        Err(error) => error,
    };
    if let Some(faults) = error.downcast_ref::<Faults>() {
        return Refusal(faults.spelled(&spell), faults.faults().iter().map(parts).collect()).into();
    }
    if let Some(infeasible) = error.downcast_ref::<Infeasible>() {
        return InfeasibleError::new_err(infeasible.reason.clone());
    }
    match (error.downcast_ref(), error.downcast_ref()) {
        (Some(Solve::Setting { name, range }), _) => {
            let name = name.replace(' ', "_");
            Refusal::of_keyword(&name, format!("{} must be {range}", keyword(&name, None))).into()
        }
        (_, Some(Io::Write { path, cause })) => match cause.raw_os_error() {
            Some(code) => {
                PyOSError::new_err((code, cause.to_string(), path.clone().into_os_string()))
            }
            None => PyOSError::new_err(error.to_string()),
        },
        // The writer's one setting is named in plain text.
        (_, Some(Io::Unsupported(text))) if let Some(rest) = text.strip_prefix("--scenarios") => {
            Refusal::of_keyword("scenarios", keyword("scenarios", None) + rest).into()
        }
        _ if is_bad_input(&error) => InputError::new_err(format!("{error:#}")),
        _ => SolveError::new_err(format!("{error:#}")),
    }
}
