//! Settings in messages, as Python writes them.

use hedgeflow_io::Setting;

fn quoted(value: Option<&str>) -> String {
    value.map_or("...".into(), |value| format!("{value:?}"))
}

pub fn keyword(name: &str, value: Option<&str>) -> String {
    match name {
        "force" | "ship_all_stock" | "whole_units" => format!("{name}=True"),
        _ => format!("{name}={}", quoted(value)),
    }
}

pub fn spell(setting: &Setting) -> String {
    match (setting.name(), setting.field(), setting.value()) {
        ("column", Some(field), heading) => format!("column={{{field:?}: {}}}", quoted(heading)),
        ("where", _, Some(both)) if let Some((heading, value)) = both.split_once('=') => {
            format!("where={{{heading:?}: {value:?}}}")
        }
        (name @ ("cvar_weight" | "cvar_level"), ..) => name.into(),
        ("coverage", _, Some(share)) => format!("coverage={share}"),
        (name, _, value) => keyword(name, value),
    }
}
