//! An [`Error`] as it crosses a link. The kinds that a caller may act on are kept, and the others keep their words.

use hedgeflow_network::Unproved;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::Error;
use crate::method::Method;

#[derive(Serialize, Deserialize)]
enum Failure {
    Unsupported(Method, String, Method),
    Interrupted,
    Numerical(String),
    Unproved(Unproved),
    Sharing(String),
    Product(String, Box<Error>),
}

impl Serialize for Error {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let failure = match self.clone() {
            Self::Unsupported { method, feature, instead } => {
                Failure::Unsupported(method, feature, instead)
            }
            Self::Interrupted => Failure::Interrupted,
            Self::Numerical(cause) => Failure::Numerical(cause),
            Self::Unproved(cause) => Failure::Unproved(cause),
            Self::Sharing(cause) => Failure::Sharing(cause),
            Self::Product { name, cause } => Failure::Product(name, cause),
            other => Failure::Numerical(other.to_string()),
        };
        failure.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Error {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(match Failure::deserialize(deserializer)? {
            Failure::Unsupported(method, feature, instead) => {
                Self::Unsupported { method, feature, instead }
            }
            Failure::Interrupted => Self::Interrupted,
            Failure::Numerical(cause) => Self::Numerical(cause),
            Failure::Unproved(cause) => Self::Unproved(cause),
            Failure::Sharing(cause) => Self::Sharing(cause),
            Failure::Product(name, cause) => Self::Product { name, cause },
        })
    }
}
