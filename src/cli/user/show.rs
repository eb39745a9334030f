//! Users as text.

use std::io::{self, Write};

use authgraph_engine::identity::Role;
use authgraph_services::identity::{
    Acceptance, ContactType, CredentialInfo, User, UserError, Users,
};
use serde::Serialize;
use serde_json::json;

use super::place::{PAGE, Place};
use crate::cli::failure::Failure;
use crate::cli::output::{print, printed};

pub(super) async fn list(users: &Users, place: &Place) -> Result<(), Failure> {
    let mut after = None;
    loop {
        let page = users.list(after.as_ref(), PAGE).await?;
        let lines: String = page.iter().filter(|user| place.includes(user)).map(line).collect();
        let written = io::stdout().write_all(lines.as_bytes());
        after = page.last().map(|user| user.id.clone());
        if written.is_err() || page.len() < PAGE {
            return printed(written);
        }
    }
}

/// No field can hold a tab or a line break.
fn line(user: &User) -> String {
    let [email, mobile] =
        [ContactType::Email, ContactType::Phone].map(|kind| user.contact(kind).unwrap_or_default());
    format!("{}\t{email}\t{mobile}\t{}\n", user.id, roles(user))
}

pub(super) async fn one(users: &Users, user: &User) -> Result<(), Failure> {
    let mut facts = vec![
        ("id", user.id.to_string()),
        ("name", user.name.to_string()),
        ("display name", user.display_name.clone().unwrap_or_default()),
        ("subject", user.subject.as_ref().map(|own| own.as_str().into()).unwrap_or_default()),
        ("organization", user.organization.clone().unwrap_or_default()),
        ("status", word(user.status)),
        ("roles", roles(user)),
    ];
    for contact in &user.contacts {
        let primary = if contact.primary { ", primary" } else { "" };
        let verified = if contact.is_verified() { ", verified" } else { "" };
        facts.push(("contact", format!("{} ({}{primary}{verified})", contact.value, contact.name)));
    }
    let attributes = user.attributes.iter();
    facts.extend(attributes.map(|(name, value)| ("attribute", format!("{name}={value}"))));
    facts.extend(user.aliases.iter().map(|(system, value)| ("alias", format!("{system}={value}"))));
    facts.extend(
        user.preferences
            .iter()
            .map(|(method, own)| ("preference", format!("{method} {}", json!(own)))),
    );
    facts.extend((!user.extras.is_empty()).then(|| ("extras", json!(user.extras).to_string())));
    facts.extend(
        users.credentials(&user.id).await?.iter().map(|own| ("credential", credential(own))),
    );
    // Like the rest, this must work without the record keys.
    match users.enrolments().describe(&user.id).await {
        Ok(all) => facts
            .extend(all.iter().map(|(kind, line)| ("factor", format!("{}: {line}", kind.name())))),
        Err(UserError::Encryption(why)) => facts.push(("factor", format!("not shown: {why}"))),
        Err(error) => return Err(error.into()),
    }
    for Acceptance { version, time, .. } in users.enrolments().accepted_terms(&user.id).await? {
        facts.push(("terms", format!("{version}: accepted {time:.0}")));
    }
    let known = facts.iter().filter(|(_, value)| !value.is_empty());
    print(&known.map(|(label, value)| format!("{label:<13} {value}\n")).collect::<String>())
}

fn credential(info: &CredentialInfo) -> String {
    let CredentialInfo { name, changed, remaining_attempts: left, .. } = info;
    let (status, kind) = (word(info.status), word(info.kind));
    let expires = info.expires.map(|end| format!(", expires {end:.0}")).unwrap_or_default();
    let due = if info.must_change { ", must be changed" } else { "" };
    format!("{name}: {status}, {kind}, attempts left: {left}, set {changed:.0}{expires}{due}")
}

fn roles(user: &User) -> String {
    user.roles.iter().map(Role::as_str).collect::<Vec<_>>().join(",")
}

/// What the API calls a status or type.
fn word(value: impl Serialize) -> String {
    json!(value).as_str().unwrap_or_default().to_owned()
}
