//! `/stats`, `/metrics` and `/usage`.

use axum::Router;
use tidecache::Observable;
use tidecache::stats::Registry;

use crate::error::Error;

/// The pages of a store, which they do not keep open.
pub(super) fn routes(name: &str, store: &impl Observable) -> Result<Router, Error> {
    let registry = Registry::new();
    registry.register(name, store).map_err(Error::failed("cannot watch the cache"))?;
    Ok(registry.router())
}
