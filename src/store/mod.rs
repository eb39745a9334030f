//! The stores that `--store` can name.

#[cfg(test)]
mod conformance;
mod sqlite;
mod url;

pub(crate) use url::StoreUrl;
