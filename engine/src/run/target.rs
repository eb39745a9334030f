//! What a variable's name stands for, and whether a flow can set it.

use super::ENROLLED;
use crate::expr::Scope;
use crate::flow::outargs;

/// The engine's own variables in `sess` start with this.
const OWN_PREFIX: &str = "ch.nevis.session.";

/// What the engine itself knows of a login, under names in `sess` and in `request`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fact {
    /// The user's id.
    User,
    /// The name that the user typed.
    LoginId,
    /// The current level.
    Level,
    /// The roles, separated by commas.
    Roles,
    /// The domain's name.
    Domain,
}

impl Fact {
    /// The fact that a variable stands for, if any.
    pub fn named(scope: Scope, name: &str) -> Option<Self> {
        let name = match scope {
            Scope::Session => name.strip_prefix(OWN_PREFIX)?,
            Scope::Request => name,
            _ => return None,
        };
        Some(match name.to_ascii_lowercase().as_str() {
            "userid" => Self::User,
            "loginid" => Self::LoginId,
            "authlevel" => Self::Level,
            "secroles" | "actualroles" => Self::Roles,
            "domain" => Self::Domain,
            _ => return None,
        })
    }
}

/// The names in `request` besides the facts. There are no others.
const OF_REQUEST: [&str; 7] = [
    "method",
    "language",
    "clientAddress",
    "resource",
    "currentResource",
    "requiredRoles",
    ENROLLED,
];
const OF_RESPONSE: [&str; 2] = ["status", "error"];
const OF_CONNECTION: [&str; 2] = ["connection.clientIp", "connection.actualUrl"];
const HEADER_PREFIX: &str = "connection.httpheader.";

impl Fact {
    const ALL: [Self; 5] = [Self::User, Self::LoginId, Self::Level, Self::Roles, Self::Domain];

    /// Its usual name in `request`.
    pub fn name(self) -> &'static str {
        match self {
            Self::User => "userId",
            Self::LoginId => "loginId",
            Self::Level => "authLevel",
            Self::Roles => "actualRoles",
            Self::Domain => "domain",
        }
    }
}

/// Every name of a scope that only the engine fills. Other scopes can hold any name.
pub fn names_of_closed_scope(scope: Scope) -> Option<Vec<&'static str>> {
    match scope {
        Scope::Request => Some(Fact::ALL.map(Fact::name).into_iter().chain(OF_REQUEST).collect()),
        Scope::Response => Some(OF_RESPONSE.into()),
        Scope::Inctx => Some(OF_CONNECTION.into()),
        _ => None,
    }
}

/// The one spelling of a variable, of which `sess:ch.nevis.session.userid` and `request:userId`
/// are two. A name that its scope does not have stays as it is.
pub fn canonical(scope: Scope, name: &str) -> (Scope, String) {
    if let Some(fact) = Fact::named(scope, name) {
        return (Scope::Request, fact.name().into());
    }
    let lower = name.to_ascii_lowercase();
    match (scope, lower.as_str()) {
        (Scope::Header, _) => return (scope, lower),
        (Scope::Inctx, "connection.clientip") => return (Scope::Request, "clientAddress".into()),
        (Scope::Request, "currentresource") => return (scope, "resource".into()),
        (Scope::Response, "error") => return (Scope::Notes, "lasterror".into()),
        (Scope::Outargs, _) => return (scope, outargs::spell(name).into()),
        _ => {}
    }
    if let (Scope::Inctx, Some(header)) = (scope, lower.strip_prefix(HEADER_PREFIX)) {
        return (Scope::Header, header.into());
    }
    let known = names_of_closed_scope(scope).unwrap_or_default();
    let spelled = known.into_iter().find(|known| known.eq_ignore_ascii_case(name));
    (scope, spelled.unwrap_or(name).into())
}

/// A variable that a state can set.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Assignable {
    /// One in `sess`.
    Session(String),
    /// One in `notes`.
    Note(String),
    /// One in `outargs`.
    Outarg(String),
    /// The name that the user typed.
    LoginId,
    /// The roles, separated by commas. They take effect at AUTH_DONE.
    Roles,
}

/// What a name such as `sess:phone` stands for when a flow sets it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// A variable.
    Variable(Assignable),
    /// The user, whom a state names with [`super::Outcome::for_user`].
    User,
    /// Something that only the engine sets, such as the level.
    ReadOnly,
}

impl Target {
    /// The target for a variable, unless its scope cannot be set.
    pub fn new(scope: Scope, name: &str) -> Option<Self> {
        Some(Self::Variable(match (Fact::named(scope, name), scope) {
            (Some(Fact::User), _) => return Some(Self::User),
            (Some(Fact::Level | Fact::Domain), _) => return Some(Self::ReadOnly),
            (Some(Fact::LoginId), _) => Assignable::LoginId,
            (Some(Fact::Roles), _) => Assignable::Roles,
            (None, Scope::Session) => Assignable::Session(name.into()),
            (None, Scope::Notes) => Assignable::Note(name.into()),
            (None, Scope::Outargs) => Assignable::Outarg(outargs::spell(name).into()),
            (None, _) => return None,
        }))
    }
}
