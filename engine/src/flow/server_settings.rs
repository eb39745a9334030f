//! What nevisAuth's configuration holds outside its AuthEngine, and authgraph does not model.
//!
//! Most of it sets up stores, pools and services, and can be passed over. What restricts access
//! must not be, since a server that dropped it would let in more than nevisAuth did.

use super::grammar::{Shape, Tag};
use crate::source::{Diagnostic, Located, lints};

const STORES: [&str; 5] = [
    "SessionIndexing",
    "LocalSessionStore",
    "RemoteSessionStore",
    "LocalOutOfContextDataStore",
    "RemoteOutOfContextDataStore",
];

/// authgraph does not offer these, so their own restrictions protect nothing here.
const SERVICES: [&str; 3] = ["RESTService", "WebService", "RadiusService"];

const ACCESS_CONTROLLER: &str = "AccessController";

/// A name with one of these in it is taken to restrict access.
#[rustfmt::skip]
const RESTRICTING_WORDS: [&str; 16] = [
    "access", "allow", "deny", "denied", "permit", "restrict", "forbid", "whitelist", "blacklist",
    "blocklist", "peruser", "concurrentsession", "clientauth", "clientcert", "clientip", "ipbind",
];

/// The elements that are known, and passed over with all that they hold.
pub fn passed_over_elements() -> impl Iterator<Item = &'static str> {
    STORES.into_iter().chain(SERVICES)
}

pub(super) fn is_known(element: &str) -> bool {
    passed_over_elements().any(|known| known.eq_ignore_ascii_case(element))
}

pub(super) fn is_service(element: &str) -> bool {
    SERVICES.iter().any(|known| known.eq_ignore_ascii_case(element))
}

pub(super) fn is_access_controller(element: &str) -> bool {
    element.eq_ignore_ascii_case(ACCESS_CONTROLLER)
}

/// What stops `serve`, if an element, attribute or property of this name may restrict access.
pub(super) fn restriction(name: &Located) -> Option<Diagnostic> {
    let written = name.as_str();
    let squeezed = written.to_ascii_lowercase().replace(['-', '_', '.'], "");
    let is_lifetime =
        Tag::Sessions.attribute(written).is_some_and(|own| own.shape == Shape::Number);
    let (message, help) = if is_access_controller(written) {
        let help = "restrict who may connect in the proxy, then remove this element";
        (format!("authgraph does not enforce an {ACCESS_CONTROLLER}"), help)
    } else if is_lifetime {
        (format!("authgraph does not enforce `{written}` here"), "write it on SessionCoordinator")
    } else if squeezed == "include" || RESTRICTING_WORDS.iter().any(|word| squeezed.contains(word))
    {
        let help = "remove it once you know that nothing rests on it";
        (format!("`{written}` may restrict access, and authgraph does not enforce it"), help)
    } else {
        return None;
    };
    Some(lints::UNENFORCED_RESTRICTION.at(name.span(), message).help(help))
}

/// The one note about all that was passed over.
pub(super) fn note(passed_over: &[Located]) -> Option<Diagnostic> {
    const MAX_NAMED: usize = 8;
    let mut names = Vec::new();
    for name in passed_over.iter().map(Located::as_str) {
        if names.len() <= MAX_NAMED && !names.contains(&name) {
            names.push(name);
        }
    }
    let more = if names.len() > MAX_NAMED { " and more" } else { "" };
    names.truncate(MAX_NAMED);
    let message = format!(
        "nevisAuth's settings of stores, pools and services are passed over: `{}`{more}",
        names.join("`, `")
    );
    Some(lints::PASSED_OVER.at(passed_over.first()?.span(), message))
}
