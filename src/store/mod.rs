//! The stores that `--store` can name.

#[cfg(test)]
mod conformance;
mod sqlite;
mod url;

pub use url::{StoreUrl, StoreUrlError};
