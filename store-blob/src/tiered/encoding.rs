//! How a [`Tiered`](super::Tiered) stores keys and values.
//!
//! Both are MessagePack with named fields, and a value starts with a version byte. A key has
//! none, so that a write in any version replaces the value of every other.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::TieredError;

const VERSION: u8 = 1;

pub(super) fn encode_key(key: &impl Serialize) -> Result<Vec<u8>, TieredError> {
    rmp_serde::to_vec_named(key).map_err(|error| TieredError::Key(error.into()))
}

pub(super) fn encode_value(value: &impl Serialize) -> Result<Vec<u8>, TieredError> {
    let mut bytes = vec![VERSION];
    rmp_serde::encode::write_named(&mut bytes, value)
        .map_err(|error| TieredError::Value(error.into()))?;
    Ok(bytes)
}

pub(super) fn decode_value<V: DeserializeOwned>(bytes: &[u8]) -> Option<V> {
    rmp_serde::from_slice(bytes.strip_prefix(&[VERSION])?)
        .inspect_err(|error| tracing::debug!(%error, "a stored value no longer decodes"))
        .ok()
}
