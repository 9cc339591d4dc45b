//! The aversion to risk, from a file and from the reader's own settings.

use hedgeflow_model::RiskAversion;

use crate::faults::{Fault, Locate, Log, Place, Setting, phrase};
use crate::options::Options;

/// The names of the weight and of the level, as settings.
pub(crate) const NAMES: [&str; 2] = ["cvar_weight", "cvar_level"];

/// The weight and the level that a file states, each with its place.
pub(crate) type Stated = [Option<(f64, Place)>; 2];

/// The reader's settings take the place of the file's.
pub(crate) fn settle(stated: Stated, options: &Options, log: &mut Log) -> Option<RiskAversion> {
    let [weight, level] = [0, 1].map(|at| {
        let given = [options.cvar_weight, options.cvar_level][at];
        given.map(|value| (value, Setting::new(NAMES[at]).locate())).or(stated[at].clone())
    });
    let place = weight.as_ref().or(level.as_ref())?.1.clone();
    let value = |own: &Option<(f64, Place)>, default| own.as_ref().map_or(default, |own| own.0);
    let found = RiskAversion::new(value(&weight, 0.0), value(&level, RiskAversion::DEFAULT_LEVEL));
    match &found {
        Err(invalid) => log.add_invalid(invalid, |_, field| {
            let own = if field.ends_with("weight") { &weight } else { &level };
            own.as_ref().map_or(&place, |own| &own.1).clone()
        }),
        Ok(_) if weight.is_none() => {
            let cause = phrase![
                "there is no ",
                Setting::new(NAMES[0]),
                ", so the plan has the least expected cost, and the level serves only a frontier"
            ];
            log.notes.push(Fault::new(place, cause));
        }
        Ok(_) => {}
    }
    found.ok()
}
