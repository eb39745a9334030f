//! What expressions can read.

use std::borrow::Cow;

use super::notes::LAST_ERROR;
use super::turn::Turn;
use super::{COOKIE_NAME, Fact};
use crate::expr::{Scope, Variables};
use crate::flow::Status;
use crate::identity::{Level, Role};

impl Variables for Turn {
    fn get(&self, scope: Scope, name: &str) -> Option<Cow<'_, str>> {
        if let Some(fact) = Fact::named(scope, name) {
            return self.fact(fact);
        }
        let found = match scope {
            Scope::Session => self.progress.variables.get(name),
            Scope::Inargs => self.input(name),
            Scope::Notes => self.notes.get(name).map(String::as_str),
            Scope::Outargs => self.outargs.get(name).map(|value| value.as_str()),
            Scope::Cookie if name == COOKIE_NAME => None,
            Scope::Cookie => self.request.cookies.get(name).map(String::as_str),
            Scope::Litdict => self.texts().get(name),
            Scope::Header => return self.header(name),
            Scope::Request => return self.of_request(name),
            Scope::Inctx => return self.of_connection(name),
            Scope::Response => self.of_response(name),
        };
        found.map(Cow::Borrowed)
    }
}

impl Turn {
    fn fact(&self, fact: Fact) -> Option<Cow<'_, str>> {
        let standing = &self.progress.standing;
        match fact {
            Fact::User => standing.user.as_ref().map(|user| user.as_str().into()),
            Fact::LoginId => self.progress.login_id.as_deref().map(Cow::Borrowed),
            Fact::Level => self.levels().current().map(|level| level.to_string().into()),
            Fact::Domain => Some(self.domain().name.as_str().into()),
            Fact::Roles => {
                let levels = self.levels();
                let as_roles =
                    levels.iter().filter(|_| self.shared.graph.settings.levels_are_roles);
                list(standing.roles.iter().map(Role::as_str).chain(as_roles.map(Level::as_str)))
            }
        }
    }

    fn of_request(&self, name: &str) -> Option<Cow<'_, str>> {
        let demand = &self.progress.demand;
        match name.to_ascii_lowercase().as_str() {
            "method" => Some(self.progress.method.name().into()),
            "language" => Some(self.texts().language().into()),
            "clientaddress" => {
                self.request.client_address.map(|address| address.to_string().into())
            }
            "resource" | "currentresource" => {
                Some(self.progress.return_to.as_ref().unwrap_or(&self.request.url).into())
            }
            "requiredroles" => list(
                demand
                    .levels
                    .iter()
                    .map(Level::as_str)
                    .chain(demand.roles.iter().map(Role::as_str)),
            ),
            _ => None,
        }
    }

    fn of_response(&self, name: &str) -> Option<&str> {
        match (name.to_ascii_lowercase().as_str(), self.responding) {
            ("status", None | Some(Status::Continue)) => Some("0"),
            ("status", Some(Status::Done)) => Some("1"),
            ("status", Some(Status::Error)) => Some("2"),
            ("error", _) => self.notes.get(LAST_ERROR).map(String::as_str),
            _ => None,
        }
    }

    fn of_connection(&self, name: &str) -> Option<Cow<'_, str>> {
        match name.to_ascii_lowercase().strip_prefix("connection.")? {
            "clientip" => self.of_request("clientAddress"),
            "actualurl" => Some(self.request.url.as_str().into()),
            other => self.header(other.strip_prefix("httpheader.")?),
        }
    }

    /// No expression sees the session's id.
    fn header(&self, name: &str) -> Option<Cow<'_, str>> {
        if !name.eq_ignore_ascii_case("cookie") {
            return self.request.header(name).map(Cow::Borrowed);
        }
        let others = self.request.cookies.iter().filter(|(name, _)| *name != COOKIE_NAME);
        let pairs: Vec<_> = others.map(|(name, value)| format!("{name}={value}")).collect();
        (!pairs.is_empty()).then(|| pairs.join("; ").into())
    }
}

fn list<'a>(names: impl Iterator<Item = &'a str>) -> Option<Cow<'static, str>> {
    let names: Vec<_> = names.collect();
    (!names.is_empty()).then(|| names.join(",").into())
}
