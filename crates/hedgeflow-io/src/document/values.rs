//! Values that parse whatever they are given and remember what was wrong, so that one pass finds every fault.

use std::fmt::{self, Display};

use serde::de::{self, Deserialize, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use crate::faults::{Log, quoted};
use crate::names::suggestion;

/// Whatever stands where a number, text or flag should.
#[derive(Debug, Default)]
pub(super) enum Scalar {
    #[default]
    Absent,
    Number(f64),
    Text(String),
    Flag(bool),
    Nested,
}

impl<'de> Deserialize<'de> for Scalar {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ScalarVisitor)
    }
}

struct ScalarVisitor;

impl<'de> Visitor<'de> for ScalarVisitor {
    type Value = Scalar;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number or text")
    }
    fn visit_f64<E>(self, value: f64) -> Result<Scalar, E> {
        Ok(Scalar::Number(value))
    }
    fn visit_i64<E>(self, value: i64) -> Result<Scalar, E> {
        Ok(Scalar::Number(value as f64))
    }
    fn visit_u64<E>(self, value: u64) -> Result<Scalar, E> {
        Ok(Scalar::Number(value as f64))
    }
    fn visit_str<E>(self, value: &str) -> Result<Scalar, E> {
        Ok(Scalar::Text(value.into()))
    }
    fn visit_bool<E>(self, value: bool) -> Result<Scalar, E> {
        Ok(Scalar::Flag(value))
    }
    fn visit_none<E>(self) -> Result<Scalar, E> {
        Ok(Scalar::Absent)
    }
    /// JSON's `null`. RON also reads any bare word as this, so [`Value`] asks it for an option first.
    fn visit_unit<E>(self) -> Result<Scalar, E> {
        Ok(Scalar::Nested)
    }
    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Scalar, A::Error> {
        IgnoredAny.visit_seq(list).map(|_| Scalar::Nested)
    }
    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Scalar, A::Error> {
        IgnoredAny.visit_map(map).map(|_| Scalar::Nested)
    }
}

/// A [`Scalar`] that `null` or `None` leaves absent.
#[derive(Debug, Default)]
pub(super) struct Value(pub Scalar);

impl<'de> Deserialize<'de> for Value {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(Option::deserialize(deserializer)?.unwrap_or_default()))
    }
}

impl Value {
    pub fn is_absent(&self) -> bool {
        matches!(self.0, Scalar::Absent)
    }

    #[cold]
    fn refuse(&self, wanted: &str, place: &dyn Display, log: &mut Log) {
        let cause = match &self.0 {
            Scalar::Absent => "it is missing".into(),
            Scalar::Number(number) => format!("{number} is not {wanted}"),
            Scalar::Text(text) => format!("the text {} is not {wanted}", quoted(text)),
            Scalar::Flag(flag) => format!("{flag} is not {wanted}"),
            Scalar::Nested => format!("it is not {wanted}"),
        };
        log.fault(place, cause);
    }

    /// The number; or NaN, after logging why there is none.
    #[inline]
    pub fn number(&self, place: impl Display, log: &mut Log) -> f64 {
        match self.0 {
            Scalar::Number(number) if !number.is_nan() => return number,
            _ => self.refuse("a number", &place, log),
        }
        f64::NAN
    }

    #[inline]
    pub fn optional(&self, place: impl Display, log: &mut Log) -> Option<f64> {
        (!self.is_absent()).then(|| self.number(place, log))
    }

    pub fn text(&self, place: impl Display, log: &mut Log) -> Option<&str> {
        if let Scalar::Text(text) = &self.0 {
            return Some(text);
        }
        self.refuse("text in quotes", &place, log);
        None
    }

    pub fn flag(&self, place: impl Display, log: &mut Log) -> bool {
        if !matches!(self.0, Scalar::Flag(_) | Scalar::Absent) {
            self.refuse("true or false", &place, log);
        }
        matches!(self.0, Scalar::Flag(true))
    }
}

/// A list of numbers, at 8 bytes each. NaN stands for `null`, and for the entries in `wrong`.
#[derive(Debug, Default)]
pub(super) struct Numbers {
    pub values: Vec<f64>,
    wrong: Vec<(usize, Value)>,
}

impl<'de> Deserialize<'de> for Numbers {
    #[inline(never)]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut numbers = Self::default();
        deserializer.deserialize_seq(Each::new(|value: Value| {
            numbers.values.push(if let Scalar::Number(number) = value.0 {
                number
            } else {
                f64::NAN
            });
            if numbers.values[numbers.values.len() - 1].is_nan()
                && !value.is_absent()
                && numbers.wrong.len() < 10
            {
                numbers.wrong.push((numbers.values.len() - 1, value));
            }
        }))?;
        numbers.values.shrink_to_fit();
        Ok(numbers)
    }
}

impl Numbers {
    /// Logs each entry that is neither a number nor `null`.
    pub fn with_gaps(self, place: impl Display, log: &mut Log) -> Vec<f64> {
        self.wrong
            .iter()
            .for_each(|(at, value)| _ = value.number(format_args!("{place}[{at}]"), log));
        self.values
    }

    pub fn complete(self, place: impl Display, log: &mut Log) -> Vec<f64> {
        if let Some(at) =
            self.values.iter().position(|value| value.is_nan()).filter(|_| self.wrong.is_empty())
        {
            log.fault(format_args!("{place}[{at}]"), "it is missing");
        }
        self.with_gaps(place, log)
    }
}

/// Hands on each element of a list, without keeping it.
pub(super) struct Each<T, F>(F, std::marker::PhantomData<T>);

impl<T, F: FnMut(T)> Each<T, F> {
    pub fn new(take: F) -> Self {
        Self(take, std::marker::PhantomData)
    }
}

impl<'de, T: Deserialize<'de>, F: FnMut(T)> Visitor<'de> for Each<T, F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list in [ ]")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<(), A::Error> {
        while let Some(element) = list.next_element()? {
            (self.0)(element);
        }
        Ok(())
    }
}

/// Reads the name of a field or variant: its position among these, or else the name itself.
pub(super) struct Key(pub &'static [&'static str]);

impl<'de> de::DeserializeSeed<'de> for Key {
    type Value = Result<usize, String>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_identifier(self)
    }
}

impl Visitor<'_> for Key {
    type Value = Result<usize, String>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a name")
    }

    fn visit_str<E>(self, key: &str) -> Result<Self::Value, E> {
        Ok(self.0.iter().position(|known| *known == key).ok_or_else(|| key.into()))
    }
}

impl Key {
    pub fn unknown(&self, key: &str, kind: &str) -> String {
        let hint = Some(suggestion(key, self.0.iter().copied())).filter(|hint| !hint.is_empty());
        format!(
            "{} is not a {kind} here{}",
            quoted(key),
            hint.unwrap_or_else(|| format!("; the choices are {}", self.0.join(", ")))
        )
    }
}

/// What was wrong with the keys of a record.
#[derive(Debug, Default)]
pub(super) struct Strays(pub Vec<String>);

impl Strays {
    #[inline]
    pub fn report(&self, place: impl Display, log: &mut Log) {
        self.0.iter().for_each(|message| log.fault(&place as &dyn Display, message));
    }
}

/// Declares a struct whose fields may each be left out, and which keeps unknown and repeated keys in `strays`.
/// `RON` says which format is being read, for the few values that the two spell differently.
macro_rules! record {
    ($name:ident { $($field:ident: $kind:ty),* $(,)? }) => {
        #[derive(Default)]
        pub(super) struct $name<const RON: bool> {
            $(pub $field: $kind,)*
            pub strays: $crate::document::values::Strays,
        }

        impl<const RON: bool> $name<RON> {
            pub const FIELDS: &'static [&'static str] = &[$(stringify!($field)),*];
        }

        impl<'de, const RON: bool> serde::Deserialize<'de> for $name<RON> {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_struct(stringify!($name), Self::FIELDS, Self::default())
            }
        }

        impl<'de, const RON: bool> serde::de::Visitor<'de> for $name<RON> {
            type Value = Self;

            fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                write!(f, "a record with the fields {}", Self::FIELDS.join(", "))
            }

            #[inline(never)]
            fn visit_map<A: serde::de::MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
                let (keys, mut seen) = (|| $crate::document::values::Key(Self::FIELDS), 0u32);
                while let Some(key) = map.next_key_seed(keys())? {
                    let stray = match key {
                        Ok(at) if seen & 1 << at == 0 => {
                            seen |= 1 << at;
                            match Self::FIELDS[at] {
                                $(stringify!($field) => self.$field = map.next_value()?,)*
                                _ => {}
                            }
                            continue;
                        }
                        _ if self.strays.0.len() >= 20 => None,
                        Ok(at) => Some(format!("{:?} is given twice", Self::FIELDS[at])),
                        Err(key) => Some(keys().unknown(&key, "field")),
                    };
                    self.strays.0.extend(stray);
                    map.next_value::<serde::de::IgnoredAny>()?;
                }
                Ok(self)
            }
        }
    };
}
pub(super) use record;
