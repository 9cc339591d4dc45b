//! The bytes behind a pickle. They are for other processes, and not for keeping: only this version opens them.

use anyhow::{Result, anyhow, ensure};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::errors::Refusal;

pub const VERSION: &str = env!("CARGO_PKG_VERSION");

pub fn dump(value: &impl Serialize) -> Result<Vec<u8>> {
    Ok(postcard::to_stdvec(&(VERSION, value))?)
}

pub fn load<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let damaged = |_| {
        anyhow!(Refusal("the pickle is damaged, or is from another release".into(), Vec::new()))
    };
    let (version, rest): (&str, _) = postcard::take_from_bytes(bytes).map_err(damaged)?;
    let advice = "open it there, and save it as a file, which every later version opens";
    let message = format!("the pickle is from version {version}, and this is {VERSION}; {advice}");
    ensure!(version == VERSION, Refusal(message, Vec::new()));
    postcard::from_bytes(rest).map_err(damaged)
}
