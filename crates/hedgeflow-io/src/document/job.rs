//! A problem file as a whole: its version, and whether it has products.

use super::problem::convert;
use super::{Document, parse, products, shape};
use crate::aversion::{self, Stated};
use crate::faults::{Fault, Halt, Locate, Log, Setting, phrase};
use crate::format::{VERSION, check_version};
use crate::job::Job;
use crate::options::Options;

pub(crate) fn read_job(document: Document, options: &Options, log: &mut Log) -> Result<Job, Halt> {
    let (name, encoding) = (document.name().to_owned(), options.encoding.as_deref());
    if !options.tables.is_empty()
        || !options.columns.is_empty()
        || !options.fills.is_empty()
        || options.fit.is_some()
        || options.missing.is_some()
    {
        let [column, fit, missing] = ["column", "fit", "missing"].map(Setting::new);
        let cause = phrase![
            "a problem file is complete, so it takes no tables, ",
            column,
            ", ",
            fit,
            ", ",
            missing,
            " or values to fill in"
        ];
        return Err(Fault::new(name, cause).advise("export it to a folder to use those").into());
    }
    if let Some(setting) = options.for_tables() {
        let cause = phrase!["a problem file is complete, so it takes no ", Setting::new(setting)];
        return Err(Fault::new(name, cause).advise("export it to a folder to use that").into());
    }
    if document.is_ron() {
        read_shape(
            parse::<shape::Problem<true>, true>(document, encoding, log)?,
            &name,
            options,
            log,
        )
    } else {
        read_shape(
            parse::<shape::Problem<false>, false>(document, encoding, log)?,
            &name,
            options,
            log,
        )
    }
}

fn read_shape<const RON: bool>(
    mut shape: shape::Problem<RON>,
    file: &str,
    options: &Options,
    log: &mut Log,
) -> Result<Job, Halt> {
    match shape.version.optional(format_args!("{file}, version"), log) {
        Some(version) if !version.is_nan() => check_version(file, version)?,
        _ => log.note(file, format_args!("it has no version, and was read as version {VERSION}")),
    }
    let stated = shape.risk_aversion.take().map(|own| stated(own, file, options, log));
    let aversion = aversion::settle(stated.unwrap_or_default(), options, log);
    Ok(if shape.products.is_some() || shape.shared_limits.is_some() {
        Job::Many(products::read(shape, file, options, log)?.with_risk_aversion(aversion))
    } else {
        Job::One(convert(shape, file, options, None, log)?.with_risk_aversion(aversion))
    })
}

fn stated<const RON: bool>(
    own: shape::RiskAversion<RON>,
    file: &str,
    options: &Options,
    log: &mut Log,
) -> Stated {
    own.strays.report(format_args!("{file}, risk_aversion"), log);
    let [weight, level] = ["weight", "level"].map(|field| format!("{file}, risk_aversion.{field}"));
    let is_needed = !own.weight.is_absent() || options.cvar_weight.is_none();
    [
        is_needed.then(|| (own.weight.number(&weight, log), weight.locate())),
        own.level.optional(&level, log).map(|value| (value, level.locate())),
    ]
}
