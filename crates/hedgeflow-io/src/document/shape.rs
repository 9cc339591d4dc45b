//! The shape of a problem file, before any of it is trusted.

use std::fmt;

use foldhash::HashMap;
use hedgeflow_model::MAX_DENSE_SIZE;
use serde::de::{
    Deserialize, Deserializer, EnumAccess, Error, IgnoredAny, MapAccess, SeqAccess, VariantAccess,
    Visitor,
};

use super::values::{Each, Key, Numbers, Scalar, Value, record};
use crate::vocabulary::Family;

record!(Problem {
    version: Value,
    name: Value,
    sources: Vec<Source<RON>>,
    destinations: Vec<Destination<RON>>,
    lanes: Option<LaneList<RON>>,
    costs: Option<Vec<Numbers>>,
    cost_sds: Option<Vec<Numbers>>,
    cost_variances: Option<Vec<Numbers>>,
    ship_all_stock: Value,
    whole_units: Value,
    pack: Value,
    cost_per_km: Value,
    correlation: Option<RowsOrMatrix<RON>>,
    scenarios: Option<Scenarios<RON>>,
    compensation: Option<Compensation<RON>>,
    risk_aversion: Option<RiskAversion<RON>>,
    products: Option<Vec<Problem<RON>>>,
    size: Value,
    shared_limits: Option<Vec<SharedLimit<RON>>>,
});
record!(RiskAversion { weight: Value, level: Value });
record!(SharedLimit { capacity: Value, from: Value, to: Value, mode: Value });
record!(Source {
    name: Value,
    stock: Value,
    leftover_cost: Value,
    unit_cost: Value,
    throughput: Value,
    latitude: Value,
    longitude: Value
});
record!(Destination {
    name: Value,
    demand: Option<Demand<RON>>,
    shortage_cost: Value,
    surplus_cost: Value,
    on_hand: Value,
    min_service: Value,
    max_delivery: Value,
    latitude: Value,
    longitude: Value,
});
record!(Lane {
    from: Value,
    to: Value,
    cost: Value,
    cost_sd: Value,
    cost_variance: Value,
    capacity: Value,
    gain: Value,
    mode: Value
});
record!(Scenarios { demand: Vec<Numbers>, weights: Option<Numbers> });
record!(Compensation { matrix: Option<Matrix<RON>>, surplus_matrix: Option<Matrix<RON>>, scope: Option<Scope<RON>> });
record!(Entry { row: Value, column: Value, value: Value });
record!(Moments { mean: Value, sd: Value, variance: Value });
record!(Uniform { min: Value, max: Value });
record!(Poisson { mean: Value });
record!(Points { values: Numbers, probabilities: Numbers });

/// The lanes, at 16 bytes each. They may come before the places that they name.
#[derive(Default)]
pub(super) struct LaneList<const RON: bool> {
    /// Each name at either end, and each mode, with a number in order of first sight.
    pub names: HashMap<String, u32>,
    pub lanes: Vec<(u32, u32, f64)>,
    /// The position, `cost_sd`, `capacity` and `gain` of each lane that has any; NaN where absent.
    pub extras: Vec<(u32, [f64; 3])>,
    /// The position and the mode of each lane that has one.
    pub modes: Vec<(u32, u32)>,
    /// The first lanes with something wrong, whole.
    pub faulty: Vec<(usize, Lane<RON>)>,
}

impl<const RON: bool> LaneList<RON> {
    fn push(&mut self, mut lane: Lane<RON>) {
        let number = |value: &Value| match value.0 {
            Scalar::Number(number) if !number.is_nan() => Some(number),
            Scalar::Absent => Some(f64::NAN),
            _ => None,
        };
        let numbers = [&lane.cost, &lane.cost_sd, &lane.cost_variance, &lane.capacity, &lane.gain]
            .map(number);
        let at = self.lanes.len();
        if let (Scalar::Text(from), Scalar::Text(to)) = (&mut lane.from.0, &mut lane.to.0)
            && let [Some(cost), Some(sd), Some(variance), Some(capacity), Some(gain)] = numbers
            && !cost.is_nan()
            && (variance.is_nan() || (sd.is_nan() && variance >= 0.0))
            && matches!(lane.mode.0, Scalar::Text(_) | Scalar::Absent)
            && lane.strays.0.is_empty()
        {
            let mut number = |name: &mut String| {
                let next = self.names.len() as u32;
                *self.names.entry(std::mem::take(name)).or_insert(next)
            };
            self.lanes.push((number(from), number(to), cost));
            if let Scalar::Text(mode) = &mut lane.mode.0 {
                self.modes.push((at as u32, number(mode)));
            }
            let extras = [if variance.is_nan() { sd } else { variance.sqrt() }, capacity, gain];
            if extras.iter().any(|extra| !extra.is_nan()) {
                self.extras.push((at as u32, extras));
            }
            return;
        }
        self.lanes.push((u32::MAX, u32::MAX, f64::NAN));
        if self.faulty.len() < 100 {
            self.faulty.push((at, lane));
        }
    }
}

impl<'de, const RON: bool> Deserialize<'de> for LaneList<RON> {
    #[inline(never)]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut list = Self::default();
        deserializer.deserialize_seq(Each::new(|lane| list.push(lane)))?;
        Ok(list)
    }
}

pub(super) enum Demand<const RON: bool> {
    Fixed(Value),
    Moments(Family, Moments<RON>),
    Uniform(Uniform<RON>),
    Poisson(Poisson<RON>),
    Points(Family, Points<RON>),
    Wrong(String),
}

impl<'de, const RON: bool> Deserialize<'de> for Demand<RON> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if RON {
            deserializer.deserialize_enum("Demand", Family::NAMES, DemandVisitor)
        } else {
            deserializer.deserialize_any(DemandVisitor)
        }
    }
}

struct DemandVisitor<const RON: bool>;

impl<'de, const RON: bool> Visitor<'de> for DemandVisitor<RON> {
    type Value = Demand<RON>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(r#"a demand, such as {"Fixed": 5} or {"Normal": {"mean": 5, "sd": 1}}"#)
    }

    fn visit_f64<E>(self, value: f64) -> Result<Self::Value, E> {
        Ok(Demand::Wrong(format!(
            r#"a bare number names no distribution; write {{"Fixed": {value}}}"#
        )))
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<Self::Value, E> {
        self.visit_f64(value as f64)
    }

    #[inline(never)]
    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let demand =
            match map.next_key_seed(Key(Family::NAMES))?.map(|key| key.map(|at| Family::ALL[at])) {
                None => return Ok(Demand::Wrong("it names no distribution".into())),
                Some(Ok(Family::Fixed)) => Demand::Fixed(map.next_value()?),
                Some(Ok(Family::Uniform)) => Demand::Uniform(map.next_value()?),
                Some(Ok(Family::Poisson)) => Demand::Poisson(map.next_value()?),
                Some(Ok(family @ (Family::Discrete | Family::Quantiles))) => {
                    Demand::Points(family, map.next_value()?)
                }
                Some(Ok(family)) => Demand::Moments(family, map.next_value()?),
                Some(Err(name)) => {
                    map.next_value::<IgnoredAny>()?;
                    Demand::Wrong(Key(Family::NAMES).unknown(&name, "distribution"))
                }
            };
        let mut is_alone = true;
        while map.next_entry::<IgnoredAny, IgnoredAny>()?.is_some() {
            is_alone = false;
        }
        Ok(if is_alone || matches!(demand, Demand::Wrong(_)) {
            demand
        } else {
            Demand::Wrong("it has more than one distribution".into())
        })
    }

    #[inline(never)]
    fn visit_enum<A: EnumAccess<'de>>(self, data: A) -> Result<Self::Value, A::Error> {
        let (key, variant) = data.variant_seed(Key(Family::NAMES))?;
        Ok(match key.map(|at| Family::ALL[at]) {
            Ok(Family::Fixed) => Demand::Fixed(variant.newtype_variant()?),
            Ok(Family::Uniform) => {
                Demand::Uniform(variant.struct_variant(Uniform::<RON>::FIELDS, Uniform::default())?)
            }
            Ok(Family::Poisson) => {
                Demand::Poisson(variant.struct_variant(Poisson::<RON>::FIELDS, Poisson::default())?)
            }
            Ok(family @ (Family::Discrete | Family::Quantiles)) => Demand::Points(
                family,
                variant.struct_variant(Points::<RON>::FIELDS, Points::default())?,
            ),
            Ok(family) => Demand::Moments(
                family,
                variant.struct_variant(Moments::<RON>::FIELDS, Moments::default())?,
            ),
            Err(name) => {
                let message = Key(Family::NAMES).unknown(&name, "distribution");
                variant
                    .struct_variant(&[], Moments::<RON>::default())
                    .map_err(|_| A::Error::custom(&message))?;
                Demand::Wrong(message)
            }
        })
    }
}

pub(super) const SCOPES: &[&str] = &["Affected", "All"];

/// The position in [`SCOPES`], or the name that is not there.
pub(super) struct Scope<const RON: bool>(pub Result<usize, String>);

impl<'de, const RON: bool> Deserialize<'de> for Scope<RON> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        serde::de::DeserializeSeed::deserialize(Key(SCOPES), deserializer).map(Self)
    }
}

pub(super) enum Matrix<const RON: bool> {
    Dense(Vec<Numbers>),
    Sparse(Vec<Entry<RON>>),
}

const MATRICES: &[&str] = &["Dense", "Sparse"];

impl<'de, const RON: bool> Deserialize<'de> for Matrix<RON> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if RON {
            deserializer.deserialize_enum("Matrix", MATRICES, MatrixVisitor)
        } else {
            deserializer.deserialize_any(MatrixVisitor)
        }
    }
}

struct MatrixVisitor<const RON: bool>;

impl<'de, const RON: bool> Visitor<'de> for MatrixVisitor<RON> {
    type Value = Matrix<RON>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a Dense or Sparse matrix")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, rows: A) -> Result<Self::Value, A::Error> {
        Rows(Vec::new()).visit_seq(rows).map(|rows| Matrix::Dense(rows.0))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
        self.visit_enum(serde::de::value::MapAccessDeserializer::new(map))
    }

    #[inline(never)]
    fn visit_enum<A: EnumAccess<'de>>(self, data: A) -> Result<Self::Value, A::Error> {
        match data.variant_seed(Key(MATRICES))? {
            (Ok(0), variant) => variant.newtype_variant().map(|rows: Rows| Matrix::Dense(rows.0)),
            (Ok(_), variant) => variant.newtype_variant().map(Matrix::Sparse),
            (Err(name), _) => Err(A::Error::custom(Key(MATRICES).unknown(&name, "kind of matrix"))),
        }
    }
}

/// The rows of a dense matrix, refused as soon as they pass its limit.
struct Rows(Vec<Numbers>);

impl<'de> Deserialize<'de> for Rows {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Rows {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list of rows")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut rows: A) -> Result<Self, A::Error> {
        while let Some(row) = rows.next_element::<Numbers>()? {
            if row.values.len().max(self.0.len() + 1) > MAX_DENSE_SIZE {
                return Err(A::Error::custom("a dense matrix is limited to 5,000 destinations"));
            }
            self.0.push(row);
        }
        Ok(self)
    }
}

/// A matrix, or just its rows. RON cannot tell them apart without a look at the text.
pub(super) struct RowsOrMatrix<const RON: bool>(pub Matrix<RON>);

impl<'de, const RON: bool> Deserialize<'de> for RowsOrMatrix<RON> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !RON {
            return Matrix::deserialize(deserializer).map(Self);
        }
        let raw = Box::<ron::value::RawValue>::deserialize(deserializer)?;
        let (text, options) = (raw.trim().get_ron(), super::ron_options());
        let matrix = if text.starts_with('[') {
            options.from_str(text).map(|rows: Rows| Matrix::Dense(rows.0))
        } else {
            options.from_str(text)
        };
        matrix
            .map(Self)
            .map_err(|error| D::Error::custom(format_args!("in the correlation: {}", error.code)))
    }
}
