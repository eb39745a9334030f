//! What expressions can read.

use std::borrow::Cow;

use super::Turn;
use crate::expr::{Scope, Variables};
use crate::flow::Status;
use crate::identity::{Level, Role};
use crate::run::notes::LAST_ERROR;
use crate::run::{COOKIE_NAME, DEVICE_COOKIE, ENROLLED, Fact};

impl Variables for Turn {
    fn get(&self, scope: Scope, name: &str) -> Option<Cow<'_, str>> {
        if let Some(fact) = Fact::named(scope, name) {
            return of_fact(self, fact);
        }
        let found = match scope {
            Scope::Session => self.progress().variables.get(name),
            Scope::Inargs => self.inarg(name),
            Scope::Notes => self.locals.note(name),
            Scope::Outargs => self.locals.outargs().get(name).map(|value| value.as_str()),
            Scope::Cookie if is_credential(name) => None,
            Scope::Cookie => self.request().cookies.get(name).map(String::as_str),
            Scope::Litdict => self.texts().get(name),
            Scope::Header => return header(self, name),
            Scope::Request => return of_request(self, name),
            Scope::Inctx => return of_connection(self, name),
            Scope::Response => of_response(self, name),
        };
        found.map(Cow::Borrowed)
    }
}

fn of_fact(turn: &Turn, fact: Fact) -> Option<Cow<'_, str>> {
    let standing = &turn.progress().standing;
    match fact {
        Fact::User => standing.user.as_ref().map(|user| user.as_str().into()),
        Fact::LoginId => turn.progress().login_id.as_deref().map(Cow::Borrowed),
        Fact::Level => turn.run.levels().current().map(|level| level.to_string().into()),
        Fact::Domain => Some(turn.domain().name.as_str().into()),
        Fact::Roles => {
            let levels = turn.run.levels();
            let roles = standing.roles.iter().map(Role::as_str);
            if turn.graph().settings.levels_are_roles {
                return list(roles.chain(levels.iter().map(Level::as_str)));
            }
            list(roles)
        }
    }
}

fn of_request<'a>(turn: &'a Turn, name: &str) -> Option<Cow<'a, str>> {
    let requirement = &turn.progress().requirement;
    match name.to_ascii_lowercase().as_str() {
        "method" => Some(turn.progress().method.name().into()),
        ENROLLED => turn.locals.enrolled().map(Cow::Borrowed),
        "language" => Some(turn.texts().language().into()),
        "clientaddress" => turn.request().client_address.map(|address| address.to_string().into()),
        "resource" | "currentresource" => {
            Some(turn.progress().return_to.as_ref().unwrap_or(&turn.request().url).into())
        }
        "requiredroles" => list(
            requirement
                .levels
                .iter()
                .map(Level::as_str)
                .chain(requirement.roles.iter().map(Role::as_str)),
        ),
        _ => None,
    }
}

fn of_response<'a>(turn: &'a Turn, name: &str) -> Option<&'a str> {
    match (name.to_ascii_lowercase().as_str(), turn.response.status()) {
        ("status", None | Some(Status::Continue)) => Some("0"),
        ("status", Some(Status::Done)) => Some("1"),
        ("status", Some(Status::Error)) => Some("2"),
        ("error", _) => turn.locals.note(LAST_ERROR),
        _ => None,
    }
}

fn of_connection<'a>(turn: &'a Turn, name: &str) -> Option<Cow<'a, str>> {
    match name.to_ascii_lowercase().strip_prefix("connection.")? {
        "clientip" => of_request(turn, "clientAddress"),
        "actualurl" => Some(turn.request().url.as_str().into()),
        other => header(turn, other.strip_prefix("httpheader.")?),
    }
}

/// No expression sees the session's id, or the tokens of a remembered browser.
fn is_credential(cookie: &str) -> bool {
    [COOKIE_NAME, DEVICE_COOKIE].contains(&cookie)
}

fn header<'a>(turn: &'a Turn, name: &str) -> Option<Cow<'a, str>> {
    if !name.eq_ignore_ascii_case("cookie") {
        return turn.request().header(name).map(Cow::Borrowed);
    }
    let others = turn.request().cookies.iter().filter(|(name, _)| !is_credential(name));
    let pairs: Vec<_> = others.map(|(name, value)| format!("{name}={value}")).collect();
    (!pairs.is_empty()).then(|| pairs.join("; ").into())
}

fn list<'a>(names: impl Iterator<Item = &'a str>) -> Option<Cow<'static, str>> {
    let names: Vec<_> = names.collect();
    (!names.is_empty()).then(|| names.join(",").into())
}
