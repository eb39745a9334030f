//! What flows can read of a user.

use authgraph_engine::class::{Source, VariableWrite};
use authgraph_engine::expr::Scope;
use authgraph_engine::run::Identified;

use super::{ContactType, User};

const EMAIL: &str = "email";
const MOBILE: &str = "mobile";

/// Where nevisIDM's states put the same, and so where flows written for nevisAuth look.
const IDM_EMAIL: &str = "ch.nevis.idm.User.email";
const IDM_MOBILE: &str = "ch.nevis.idm.User.mobile";

const DISPLAY_NAME: &str = "displayName";
const EMAIL_VERIFIED: &str = "emailVerified";
const MOBILE_VERIFIED: &str = "mobileVerified";
const ATTRIBUTES: &str = "attributes.";

/// The variables that [`identify`] sets for every class. [`user_writes`] adds the rest.
pub fn contact_writes() -> [VariableWrite; 4] {
    [
        write(EMAIL, "The user's email address, or nothing."),
        write(MOBILE, "The user's mobile number, or nothing."),
        write(IDM_EMAIL, "The same address, under nevisIDM's name."),
        write(IDM_MOBILE, "The same number, under nevisIDM's name."),
    ]
}

/// All that [`identify`] can set: the contacts, and for a class that describes them, the display
/// name, the verified flags and the attributes.
pub fn user_writes() -> impl Iterator<Item = VariableWrite> {
    contact_writes().into_iter().chain([
        write(DISPLAY_NAME, "The user's display name, or nothing."),
        write(EMAIL_VERIFIED, "`true` if the address is verified, and else `false`."),
        write(MOBILE_VERIFIED, "`true` if the number is verified, and else `false`."),
        write(ATTRIBUTES, "Each of the user's attributes.").and_longer_names(),
    ])
}

/// A contact that the user lacks is cleared, so that no code goes to an address left from before.
pub fn identify(user: User) -> Identified {
    let kinds = [ContactType::Email, ContactType::Phone];
    let [email, mobile] = kinds.map(|kind| user.contact(kind).unwrap_or_default());
    let [email_verified, mobile_verified] = kinds.map(|kind| user.is_verified(kind).to_string());
    let mut identified = Identified::new(user.id.clone())
        .attribute(EMAIL, email)
        .attribute(MOBILE, mobile)
        .attribute(IDM_EMAIL, email)
        .attribute(IDM_MOBILE, mobile)
        .attribute_if_described(DISPLAY_NAME, user.display_name.unwrap_or_default())
        .attribute_if_described(EMAIL_VERIFIED, email_verified)
        .attribute_if_described(MOBILE_VERIFIED, mobile_verified);
    for (name, value) in user.attributes {
        identified = identified.attribute_if_described(format!("{ATTRIBUTES}{name}"), value);
    }
    identified.roles(user.roles)
}

fn write(name: &str, help: &'static str) -> VariableWrite {
    VariableWrite::new(Scope::Session, name, Source::User, help)
}
