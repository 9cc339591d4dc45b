//! A value that the user gave to fill in must fill some cell, or the plan would not be the one asked for.

use crate::faults::{Fault, Log, Setting, quoted};
use crate::options::Options;
use crate::vocabulary::Field;

/// Once every table has been read.
pub(super) fn check(options: &Options, log: &mut Log) {
    if log.has_faults() {
        return;
    }
    for (name, _) in &options.fills {
        let Some(field) = Field::named(name).filter(|field| !log.filled.contains(field)) else {
            continue;
        };
        let fault = match log.headings.iter().find(|own| own.0 == field) {
            Some((_, place, heading)) => {
                let (heading, table) = (quoted(heading), place.source());
                let cause = format!(
                    "it fills no cell, since the column {heading} of {table} gives a figure for every row"
                );
                Fault::new(Setting::new(name), cause)
                    .advise("leave it out, or empty the cells that it should fill")
            }
            None => Fault::new(
                Setting::new(name),
                format!("it fills no cell, since no {name} is lacking"),
            )
            .advise("leave it out"),
        };
        log.add(fault);
    }
    if options.coverage.is_some() && !log.needed_coverage {
        let cause = "it fills no cell, since no interval lacks its share";
        log.add(Fault::new(Setting::new("coverage"), cause).advise("leave it out"));
    }
}
