//! The stores that `--store` can name.

mod address;
#[cfg(test)]
mod conformance;
mod pool;
mod postgres;
mod recent;
mod redis;
mod servers;
mod sqlite;
mod tls;
mod url;

pub(crate) use url::StoreUrl;
