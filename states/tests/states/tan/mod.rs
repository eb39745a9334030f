//! The `tan` state.

mod channels;
mod codes;
mod http;
pub(crate) mod login;
mod review;
mod swissphone;
