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

#[cfg(test)]
mod tests {
    use crate::{Job, Origin, Reader};

    const SHOP: &str = r#""sources": [{"name": "S", "stock": 1}], "destinations": [{"name": "D", "demand": {"Fixed": 1}}], "costs": [[1]]"#;

    /// The weight and the level, or the faults.
    fn read(reader: Reader, fields: &str) -> Result<Option<(f64, f64)>, String> {
        let text = format!(r#"{{"version": 1, {fields}}}"#);
        let aversion = match reader.job(Origin::Json(&text)).map_err(|all| all.to_string())?.value {
            Job::One(problem) => problem.risk_aversion(),
            Job::Many(products) => products.risk_aversion(),
        };
        Ok(aversion.map(|own| (own.weight(), own.level())))
    }

    #[test]
    fn each_setting_takes_the_place_of_its_own_field() {
        let new = Reader::default;
        for rest in [SHOP.into(), format!(r#""products": [{{"name": "Tea", {SHOP}}}]"#)] {
            let stated = format!(r#"{rest}, "risk_aversion": {{"weight": 0.5, "level": 0.8}}"#);
            assert_eq!(read(new(), &rest), Ok(None));
            assert_eq!(read(new().cvar_weight(0.25), &rest), Ok(Some((0.25, 0.95))));
            assert_eq!(read(new(), &stated), Ok(Some((0.5, 0.8))));
            assert_eq!(read(new().cvar_weight(0.0), &stated), Ok(Some((0.0, 0.8))));
            assert_eq!(read(new().cvar_level(0.9), &stated), Ok(Some((0.5, 0.9))));
        }
    }

    #[test]
    fn a_fault_names_the_field_or_the_setting() {
        let with = |fields: &str| format!(r#"{SHOP}, "risk_aversion": {{{fields}}}"#);
        for (reader, fields, expected) in [
            (
                Reader::default(),
                with(r#""weight": 50"#),
                "risk_aversion.weight: 50 is out of range",
            ),
            (Reader::default(), with(r#""level": 0.9"#), "risk_aversion.weight: it is missing"),
            (Reader::default(), with(r#""weight": 1, "levle": 0.9"#), "levle"),
            (
                Reader::default().cvar_level(1.0),
                with(r#""weight": 1"#),
                "--cvar-level: 1 is out of range",
            ),
            (
                Reader::default().cvar_weight(f64::NAN),
                SHOP.into(),
                "--cvar-weight: NaN is not usable",
            ),
            (
                Reader::default(),
                format!(r#""products": [{{"name": "Tea", {}}}]"#, with(r#""weight": 1"#)),
                "the risk is that of the whole cost",
            ),
        ] {
            let faults = read(reader, &fields).unwrap_err();
            assert!(faults.contains(expected), "{faults}");
        }
    }
}
