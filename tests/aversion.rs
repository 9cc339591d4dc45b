//! The aversion to risk, as the reader takes it from a file and from its own settings.

use hedgeflow_io::{Job, Origin, Reader};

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
        (Reader::default(), with(r#""weight": 50"#), "risk_aversion.weight: 50 is out of range"),
        (Reader::default(), with(r#""level": 0.9"#), "risk_aversion.weight: it is missing"),
        (Reader::default(), with(r#""weight": 1, "levle": 0.9"#), "levle"),
        (
            Reader::default().cvar_level(1.0),
            with(r#""weight": 1"#),
            "--cvar-level: 1 is out of range",
        ),
        (Reader::default().cvar_weight(f64::NAN), SHOP.into(), "--cvar-weight: NaN is not usable"),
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
