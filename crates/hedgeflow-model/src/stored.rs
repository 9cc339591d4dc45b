//! Problems through serde, for handing them to another process of the same version. A problem is stored as
//! the parts that it was built from, and is built again from them, so it passes every check again. One from
//! `with_known_demand` comes back with the delivery ranges of its new demand.

use std::borrow::Cow;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::lanes::StoredLanes;
use crate::{Compensation, Destination, Matrix, Problem, Products, RiskAversion, Scope, Source};

#[derive(Serialize, Deserialize)]
struct StoredProblem<'a> {
    name: Option<String>,
    sources: Cow<'a, [Source]>,
    destinations: Cow<'a, [Destination]>,
    lanes: StoredLanes<'a>,
    ship_all_stock: bool,
    whole_units: bool,
    pack: Option<f64>,
    correlation: Option<StoredMatrix>,
    compensation: Option<(StoredMatrix, Option<StoredMatrix>, Scope)>,
    /// The demand and the probability of each.
    scenarios: Vec<(Cow<'a, [f64]>, f64)>,
    risk_aversion: Option<RiskAversion>,
}

#[derive(Serialize, Deserialize)]
enum StoredMatrix {
    Rows(Vec<Vec<f64>>),
    Sparse(usize, Vec<(usize, usize, f64)>),
}

impl StoredMatrix {
    fn of(matrix: &Matrix) -> Self {
        let (size, mut entries) = (matrix.size(), Vec::new());
        if !matrix.is_sparse() {
            let row = |row| (0..size).map(|column| matrix.get(row, column)).collect();
            return Self::Rows((0..size).map(row).collect());
        }
        matrix.for_each_entry(|row, column, value| entries.push((row, column, value)));
        Self::Sparse(size, entries)
    }

    fn build<E: Error>(self) -> Result<Matrix, E> {
        match self {
            Self::Rows(rows) => Matrix::from_rows(&rows),
            Self::Sparse(size, entries) => Matrix::sparse(size, entries),
        }
        .map_err(E::custom)
    }
}

#[derive(Deserialize)]
pub(crate) struct StoredAversion {
    weight: f64,
    level: f64,
}

impl TryFrom<StoredAversion> for RiskAversion {
    type Error = crate::Invalid;

    fn try_from(stored: StoredAversion) -> Result<Self, Self::Error> {
        Self::new(stored.weight, stored.level)
    }
}

impl Serialize for Problem {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let scenarios = self.scenarios().into_iter().flat_map(|all| {
            all.probabilities().iter().enumerate().map(|(at, &p)| (all.demand(at).into(), p))
        });
        let compensation = self.compensation().map(|own| {
            let surplus = own.surplus_matrix.as_ref().map(StoredMatrix::of);
            (StoredMatrix::of(&own.matrix), surplus, own.scope)
        });
        let stored = StoredProblem {
            name: self.name().map(Into::into),
            sources: self.sources().into(),
            destinations: self.destinations().into(),
            lanes: StoredLanes::of(self.lanes()),
            ship_all_stock: self.ship_all_stock(),
            whole_units: self.whole_units(),
            pack: self.pack(),
            correlation: self.correlation().map(StoredMatrix::of),
            compensation,
            scenarios: scenarios.collect(),
            risk_aversion: self.risk_aversion(),
        };
        stored.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Problem {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (stored, mut builder) = (StoredProblem::deserialize(deserializer)?, Self::builder());
        let lanes = stored.lanes.unchecked((stored.sources.len(), stored.destinations.len()));
        let lanes = lanes.ok_or_else(|| Error::custom("the lanes' columns differ in length"))?;
        lanes.iter().for_each(|lane| _ = builder.lane_by(lanes.mode(&lane).unwrap_or(""), lane));
        stored.sources.into_owned().into_iter().for_each(|own| _ = builder.source(own));
        stored.destinations.into_owned().into_iter().for_each(|own| _ = builder.destination(own));
        stored.scenarios.iter().for_each(|(demand, p)| _ = builder.scenario(demand, *p));
        stored.name.map(|name| builder.name(name));
        stored.pack.map(|pack| builder.pack(pack));
        stored.risk_aversion.map(|own| builder.risk_aversion(own));
        if let Some(correlation) = stored.correlation {
            builder.correlation(correlation.build()?);
        }
        if let Some((matrix, surplus, scope)) = stored.compensation {
            let surplus_matrix = surplus.map(StoredMatrix::build).transpose()?;
            builder.compensation(Compensation { matrix: matrix.build()?, surplus_matrix, scope });
        }
        builder.ship_all_stock(stored.ship_all_stock).whole_units(stored.whole_units);
        builder.build().map_err(Error::custom)
    }
}

impl Serialize for Products {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.name(), self.products(), self.limits(), self.risk_aversion()).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Products {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (name, products, limits, risk_aversion): (Option<String>, _, _, _) =
            Deserialize::deserialize(deserializer)?;
        // They may be a `part` of others.
        let products = Self::checked(products, limits, false).map_err(Error::custom)?;
        Ok(name.into_iter().fold(products.with_risk_aversion(risk_aversion), Self::named))
    }
}

/// Refuses a [`Demand::Custom`](crate::Demand::Custom). To skip it would renumber the later variants one way only.
pub(crate) mod custom {
    use std::sync::Arc;

    use crate::Distribution;

    const CAUSE: &str = "a distribution of your own cannot be stored";

    pub fn serialize<S: serde::Serializer>(
        _: &Arc<dyn Distribution>,
        _: S,
    ) -> Result<S::Ok, S::Error> {
        Err(serde::ser::Error::custom(CAUSE))
    }

    pub fn deserialize<'de, D: serde::Deserializer<'de>>(
        _: D,
    ) -> Result<Arc<dyn Distribution>, D::Error> {
        Err(serde::de::Error::custom(CAUSE))
    }
}
