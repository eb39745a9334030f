//! What a session learns of a user whom a state has identified.

use authgraph_engine::class::{Source, VariableWrite};
use authgraph_engine::expr::Scope;
use authgraph_engine::run::Identified;

use super::{ContactType, User};

const EMAIL: &str = "email";
const MOBILE: &str = "mobile";

/// Where nevisIDM's states put the same, and so where flows written for nevisAuth look.
const IDM_EMAIL: &str = "ch.nevis.idm.User.email";
const IDM_MOBILE: &str = "ch.nevis.idm.User.mobile";

/// What [`identify`] sets.
pub fn contact_writes() -> [VariableWrite; 4] {
    [
        (EMAIL, "The user's email address, or nothing."),
        (MOBILE, "The user's mobile number, or nothing."),
        (IDM_EMAIL, "The same address, under nevisIDM's name."),
        (IDM_MOBILE, "The same number, under nevisIDM's name."),
    ]
    .map(|(name, help)| VariableWrite::new(Scope::Session, name, Source::User, help))
}

/// A contact that the user lacks is cleared, so that no code goes to an address left from before.
pub fn identify(user: User) -> Identified {
    let [email, mobile] =
        [ContactType::Email, ContactType::Phone].map(|kind| user.contact(kind).unwrap_or_default());
    Identified::new(user.id.clone())
        .attribute(EMAIL, email)
        .attribute(MOBILE, mobile)
        .attribute(IDM_EMAIL, email)
        .attribute(IDM_MOBILE, mobile)
        .roles(user.roles)
}
