//! What a table can hold, and the names that say so.

use super::{fold, is_among};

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
    /// Future demand, as quantiles, intervals or sample paths.
    Forecast,
    /// A row for each further source that goods pass through. It needs no stock.
    Warehouses,
    /// A row for each product, with its size, pack and costs.
    Products,
    /// A row for each limit that the products share.
    SharedLimits,
}

const TITLES: &[(Role, &str)] = &[
    (
        Role::Sources,
        "sources source origins plants factories depots suppliers warehouses dcs hubs crossdocks supply supplies stock
        bakeries mills quellen werke usines origenes plantas",
    ),
    (Role::Destinations, "destinations destination stores shops customers markets outlets regions
        cafes filialen kunden magasins destinos tiendas clientes"),
    (
        Role::Lanes,
        "lanes lane routes arcs freight costs cost rates tableau shippingcosts transportcosts
        kosten transportkosten couts costos costes",
    ),
    (Role::History, "history sales saleshistory demandhistory scenarios absatz ventes ventas"),
    (Role::Compensation, "compensation compensationmatrix"),
    (
        Role::SurplusCompensation,
        "surpluscompensation surplusmatrix surpluscompensationmatrix compensationsurplus",
    ),
    (Role::Correlation, "correlation correlations correlationmatrix"),
    (Role::Settings, "settings options"),
    // Each is among the titles of sources too, and means this only beside another table of them.
    (Role::Warehouses, "warehouses dcs hubs crossdocks"),
];

impl Role {
    pub(crate) fn title(self) -> &'static str {
        match TITLES.iter().find(|titles| titles.0 == self) {
            Some(titles) => titles.1.split(' ').next().unwrap_or_default(),
            // These titles settle nothing alone: a table named "forecast" may as well be the destinations.
            None if self == Self::Products => "products",
            None if self == Self::SharedLimits => "shared limits",
            None => "forecast",
        }
    }

    /// How surely a title names places that goods pass through: 2 for warehouses, 1 for depots, or 0.
    pub(crate) fn passes_on(name: &str) -> u8 {
        let has = |titles: &str| {
            name.split(|c: char| !c.is_alphabetic()).any(|word| is_among(&fold(word), titles))
        };
        if TITLES.iter().any(|titles| titles.0 == Self::Warehouses && has(titles.1)) {
            2
        } else {
            u8::from(has("depots"))
        }
    }

    /// By the whole name, or by its first or last word, as in `network-lanes` or `Sales 2024`.
    pub(crate) fn by_name(name: &str) -> Option<Self> {
        let words: Vec<_> =
            name.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
        let role = |word: &str| {
            TITLES.iter().find(|titles| is_among(&fold(word), titles.1)).map(|titles| titles.0)
        };
        role(&words.concat()).or_else(|| match (role(words.first()?), role(words.last()?)) {
            (Some(first), Some(last)) if first != last => None,
            (first, last) => first.or(last),
        })
    }
}
