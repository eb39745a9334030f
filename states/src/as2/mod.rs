//! Receiving AS2 (RFC 4130 and 5402). `as2-check` authenticates a partner and unpacks its
//! message; `as2-deliver` hands the payload on and answers with the receipt.

mod asn1;
mod check;
mod credentials;
mod deliver;
mod destination;
mod digest;
mod duplicates;
mod exchange;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod headers;
mod mdn;
mod mime;
mod outbox;
mod partner;
mod problem;
mod receiver;
mod signature;
mod unpack;
mod workload;

use authgraph_engine::class::Registry;
pub use deliver::Deliver;
pub use destination::{Document, Inbox};

const OK: &str = "ok";
const FAILED: &str = "failed";

pub(crate) fn register(registry: &mut Registry) {
    registry.add(check::Check);
    registry.add(Deliver::default());
}
