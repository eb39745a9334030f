//! The HTTP client of the states that call a service, set up by their `httpclient.*` properties.
//!
//! It follows no redirect, repeats no request, takes no proxy from the environment, and caps the
//! time and size of each exchange. Its errors hold no URL, header or body, so they can be logged.

mod address;
mod client;
mod content;
mod error;
mod request;
mod stand_in;
mod tls;

use address::VARIABLE_HOST;
pub use address::is_loopback;
pub use address::{UrlTemplate, host};
use authgraph_engine::source::Lint;
pub use client::HttpClient;
pub use client::{MILLISECONDS, PORT, basic_credentials, check_needs};
pub use content::{ContentType, FORM};
pub use error::HttpError;
pub use request::{RequestNames, RequestTemplate, Statuses, one_line};
pub use stand_in::StandIn;
pub use tls::{OnDemand, Tls, Verification};

/// The lints that this module declares.
pub static LINTS: &[&Lint] = &[&VARIABLE_HOST];
