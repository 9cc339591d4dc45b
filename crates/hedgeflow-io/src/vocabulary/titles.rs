//! What a table can hold, and the names that say so.

use super::fold;

/// What a table holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// A row for each source.
    Sources,
    /// A row for each destination.
    Destinations,
    /// A list or grid of lanes; or a tableau or long table, which has the places too.
    Lanes,
    /// Past demand, long or wide.
    History,
    /// The compensation matrix, as a grid or a list of pairs.
    Compensation,
    /// A separate compensation matrix for surpluses.
    SurplusCompensation,
    /// The correlation of the demands.
    Correlation,
    /// Rows of a setting and its value.
    Settings,
}

const TITLES: &[(Role, &str)] = &[
    (
        Role::Sources,
        "sources source origins plants factories depots suppliers warehouses dcs supply supplies stock",
    ),
    (Role::Destinations, "destinations destination stores shops customers markets outlets regions"),
    (
        Role::Lanes,
        "lanes lane routes arcs freight costs cost rates tableau shippingcosts transportcosts",
    ),
    (Role::History, "history sales saleshistory demandhistory scenarios"),
    (Role::Compensation, "compensation compensationmatrix"),
    (
        Role::SurplusCompensation,
        "surpluscompensation surplusmatrix surpluscompensationmatrix compensationsurplus",
    ),
    (Role::Correlation, "correlation correlations correlationmatrix"),
    (Role::Settings, "settings options"),
];

impl Role {
    pub(crate) fn title(self) -> &'static str {
        TITLES
            .iter()
            .find(|titles| titles.0 == self)
            .and_then(|titles| titles.1.split(' ').next())
            .unwrap_or_default()
    }

    /// By the whole name, or by its first or last word, as in `network-lanes` or `Sales 2024`.
    pub(crate) fn by_name(name: &str) -> Option<Self> {
        let words: Vec<_> =
            name.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
        let role = |word: &str| {
            TITLES
                .iter()
                .find(|titles| titles.1.split(' ').any(|title| title == fold(word)))
                .map(|titles| titles.0)
        };
        role(&words.concat()).or_else(|| match (role(words.first()?), role(words.last()?)) {
            (Some(first), Some(last)) if first != last => None,
            (first, last) => first.or(last),
        })
    }
}
