//! The objects that nevisAuth gives a script, and what their methods mean.
//!
//! The analysis and the interpreter both match on these, so neither can forget a method.

use std::ops::RangeInclusive;

use super::host::LogLevel;
use super::summary::{Input, Name};
use crate::description::ElementKind;
use crate::expr::Scope;
use crate::flow::{Status, outargs};
use crate::run::Fact;

/// How the engine's own names in `sess` start.
pub(super) const OWN_PREFIX: &str = "ch.nevis.session.";
pub(super) const USER_ID: &str = "userId";
pub(super) const LOGIN_ID: &str = "loginId";
pub(super) const ROLES: &str = "actualRoles";
pub(super) const LEVEL: &str = "authLevel";
pub(super) const DOMAIN: &str = "domain";
pub(super) const LAST_ERROR: &str = "lasterror";
pub(super) const LAST_ERROR_INFO: &str = "lasterrorinfo";

/// In the order of the numbers that the constants of `AuthResponse` have.
pub(super) const STATUSES: [Status; 3] = [Status::Continue, Status::Done, Status::Error];

/// The one name of a variable that has several, such as `sess:ch.nevis.session.loginid`.
pub(super) fn canonical(namespace: Namespace, name: &str) -> (Namespace, &str) {
    let Namespace::Scope(scope) = namespace else { return (namespace, name) };
    match Fact::named(scope, name) {
        Some(Fact::User) => (Namespace::REQUEST, USER_ID),
        Some(Fact::LoginId) => (Namespace::REQUEST, LOGIN_ID),
        Some(Fact::Roles) => (Namespace::REQUEST, ROLES),
        Some(Fact::Level) => (Namespace::REQUEST, LEVEL),
        Some(Fact::Domain) => (Namespace::REQUEST, DOMAIN),
        None => (namespace, spelling(namespace, name)),
    }
}

/// The engine's own outargs can be written in any letter case.
pub(super) fn spelling(namespace: Namespace, name: &str) -> &str {
    if namespace == Namespace::Scope(Scope::Outargs) { outargs::spell(name) } else { name }
}

/// A binding that is a value like any other. `response` is not one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Binding {
    Map(Namespace),
    Request,
    Log,
}

impl Binding {
    pub(super) const ALL: [(&str, Self); 7] = [
        ("session", Self::Map(Namespace::SESSION)),
        ("inargs", Self::Map(Namespace::Scope(Scope::Inargs))),
        ("notes", Self::Map(Namespace::NOTES)),
        ("outargs", Self::Map(Namespace::Scope(Scope::Outargs))),
        ("parameters", Self::Map(Namespace::Parameters)),
        ("request", Self::Request),
        ("LOG", Self::Log),
    ];

    pub(super) fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().find(|(known, _)| *known == name).map(|(_, binding)| *binding)
    }
}

/// Where a name is looked up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Namespace {
    Scope(Scope),
    Parameters,
}

impl Namespace {
    pub(super) const SESSION: Self = Self::Scope(Scope::Session);
    pub(super) const NOTES: Self = Self::Scope(Scope::Notes);
    pub(super) const REQUEST: Self = Self::Scope(Scope::Request);

    pub(super) fn input(self, name: Name) -> Input {
        match self {
            Self::Scope(scope) => Input::Variable(scope, name),
            Self::Parameters => Input::Parameter(name),
        }
    }

    /// Its scope, if a script can change it.
    pub(super) fn writable(self) -> Option<Scope> {
        match self {
            Self::Scope(scope @ (Scope::Session | Scope::Notes | Scope::Outargs)) => Some(scope),
            _ => None,
        }
    }

    /// Whether it is a `java.util.Properties` in nevisAuth, which holds no null.
    pub(super) fn is_properties(self) -> bool {
        matches!(self, Self::Scope(Scope::Inargs | Scope::Notes | Scope::Outargs))
    }
}

/// The methods of one binding: each name, how many arguments it takes, and what it means.
pub(super) trait Methods: Copy + 'static {
    const ALL: &[(&str, RangeInclusive<usize>, Self)];

    fn find(name: &str, arguments: usize) -> Option<Self> {
        let found = Self::ALL.iter().find(|row| row.0 == name && row.1.contains(&arguments));
        found.map(|(_, _, method)| *method)
    }

    /// The method behind a property, as `getUserId` is behind `userId`.
    fn getter(property: &str) -> Option<Self> {
        ["get", "is"].into_iter().find_map(|verb| Self::find(&accessor(verb, property), 0))
    }

    fn signatures() -> impl Iterator<Item = (&'static str, RangeInclusive<usize>)> {
        Self::ALL.iter().map(|(name, arity, _)| (*name, arity.clone()))
    }
}

/// `getUserId`, for `get` and `userId`.
pub(super) fn accessor(verb: &str, property: &str) -> String {
    let mut letters = property.chars();
    let first = letters.next().map(|first| first.to_ascii_uppercase());
    format!("{verb}{}{}", String::from_iter(first), letters.as_str())
}

/// What `session` and its kin do by themselves. Other methods of maps work on a copy.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum MapMethod {
    Get,
    /// Sees only strings.
    GetProperty,
    GetOrDefault,
    /// Groovy's `get(name, default)`, which stores the default.
    GetOrPut,
    ContainsKey,
    Put,
    PutIfAbsent,
    ComputeIfAbsent,
    PutAll,
    /// `<<`, which gives the map.
    Append,
    Remove,
    /// Removes the entries for which a closure gives this.
    RemoveWhere(bool),
    Clear,
    Itself,
}

impl Methods for MapMethod {
    const ALL: &[(&str, RangeInclusive<usize>, Self)] = &[
        ("get", 1..=1, Self::Get),
        ("getAt", 1..=1, Self::Get),
        ("getAttribute", 1..=1, Self::Get),
        ("getProperty", 1..=2, Self::GetProperty),
        ("getOrDefault", 2..=2, Self::GetOrDefault),
        ("get", 2..=2, Self::GetOrPut),
        ("containsKey", 1..=1, Self::ContainsKey),
        ("put", 2..=2, Self::Put),
        ("putAt", 2..=2, Self::Put),
        ("setProperty", 2..=2, Self::Put),
        ("setAttribute", 2..=2, Self::Put),
        ("putIfAbsent", 2..=2, Self::PutIfAbsent),
        ("computeIfAbsent", 2..=2, Self::ComputeIfAbsent),
        ("putAll", 1..=1, Self::PutAll),
        ("leftShift", 1..=1, Self::Append),
        ("remove", 1..=1, Self::Remove),
        ("removeAttribute", 1..=1, Self::Remove),
        ("removeAll", 1..=1, Self::RemoveWhere(true)),
        ("retainAll", 1..=1, Self::RemoveWhere(false)),
        ("clear", 0..=0, Self::Clear),
        ("getData", 0..=0, Self::Itself),
    ];
}

#[derive(Clone, Copy)]
pub(super) enum RequestMethod {
    /// Gives this variable of the scope `request`.
    Text(&'static str),
    /// Gives it as an array, cut at its commas.
    List(&'static str),
    Header,
    Map(Namespace),
}

impl Methods for RequestMethod {
    const ALL: &[(&str, RangeInclusive<usize>, Self)] = &[
        ("getUserId", 0..=0, Self::Text(USER_ID)),
        ("getLoginId", 0..=0, Self::Text(LOGIN_ID)),
        ("getAuthLevel", 0..=0, Self::Text(LEVEL)),
        ("getMethod", 0..=0, Self::Text("method")),
        ("getResource", 0..=0, Self::Text("resource")),
        ("getCurrentResource", 0..=0, Self::Text("currentResource")),
        ("getDomain", 0..=0, Self::Text(DOMAIN)),
        ("getLanguage", 0..=0, Self::Text("language")),
        ("getClientAddress", 0..=0, Self::Text("clientAddress")),
        ("getActualRoles", 0..=0, Self::List(ROLES)),
        ("getRequiredRoles", 0..=0, Self::List("requiredRoles")),
        ("getHttpHeader", 1..=1, Self::Header),
        ("getAuthSession", 0..=1, Self::Map(Namespace::SESSION)),
        ("getInArgs", 0..=0, Self::Map(Namespace::Scope(Scope::Inargs))),
    ];
}

#[derive(Clone, Copy)]
pub(super) enum LogMethod {
    Write(LogLevel),
    IsEnabled,
}

impl Methods for LogMethod {
    const ALL: &[(&str, RangeInclusive<usize>, Self)] = &[
        ("trace", 1..=usize::MAX, Self::Write(LogLevel::Trace)),
        ("debug", 1..=usize::MAX, Self::Write(LogLevel::Debug)),
        ("info", 1..=usize::MAX, Self::Write(LogLevel::Info)),
        ("warn", 1..=usize::MAX, Self::Write(LogLevel::Warn)),
        ("error", 1..=usize::MAX, Self::Write(LogLevel::Error)),
        ("isTraceEnabled", 0..=0, Self::IsEnabled),
        ("isDebugEnabled", 0..=0, Self::IsEnabled),
        ("isInfoEnabled", 0..=0, Self::IsEnabled),
        ("isWarnEnabled", 0..=0, Self::IsEnabled),
        ("isErrorEnabled", 0..=0, Self::IsEnabled),
    ];
}

#[derive(Clone, Copy)]
pub(super) enum ResponseMethod {
    Set(Setting),
    Get(Setting),
    /// Sets this variable of the scope `request`.
    SetOwn(&'static str),
    /// The same as this method of `request`.
    Request(RequestMethod),
    Roles(RoleChange),
    SetError,
    AddField(ElementKind),
    SetHeader,
    SetCookie,
}

/// What `response` has a setter and a getter for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Setting {
    Result,
    Status,
    GuiName,
    GuiLabel,
    Content,
    ContentType,
    HttpStatus,
    IsDirect,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RoleChange {
    Add,
    Remove,
    Replace,
}

impl Methods for ResponseMethod {
    const ALL: &[(&str, RangeInclusive<usize>, Self)] = &[
        ("setResult", 1..=1, Self::Set(Setting::Result)),
        ("getResult", 0..=0, Self::Get(Setting::Result)),
        ("setStatus", 1..=1, Self::Set(Setting::Status)),
        ("getStatus", 0..=0, Self::Get(Setting::Status)),
        ("setGuiName", 1..=1, Self::Set(Setting::GuiName)),
        ("getGuiName", 0..=0, Self::Get(Setting::GuiName)),
        ("setGuiLabel", 1..=1, Self::Set(Setting::GuiLabel)),
        ("getGuiLabel", 0..=0, Self::Get(Setting::GuiLabel)),
        ("setContent", 1..=1, Self::Set(Setting::Content)),
        ("getContent", 0..=0, Self::Get(Setting::Content)),
        ("setContentType", 1..=1, Self::Set(Setting::ContentType)),
        ("getContentType", 0..=0, Self::Get(Setting::ContentType)),
        ("setHttpStatusCode", 1..=1, Self::Set(Setting::HttpStatus)),
        ("getHttpStatusCode", 0..=0, Self::Get(Setting::HttpStatus)),
        ("setIsDirectResponse", 1..=1, Self::Set(Setting::IsDirect)),
        ("getIsDirectResponse", 0..=0, Self::Get(Setting::IsDirect)),
        ("isDirectResponse", 0..=0, Self::Get(Setting::IsDirect)),
        ("setUserId", 1..=1, Self::SetOwn(USER_ID)),
        ("getUserId", 0..=0, Self::Request(RequestMethod::Text(USER_ID))),
        ("setLoginId", 1..=1, Self::SetOwn(LOGIN_ID)),
        ("getLoginId", 0..=0, Self::Request(RequestMethod::Text(LOGIN_ID))),
        ("setAuthLevel", 1..=1, Self::SetOwn(LEVEL)),
        ("getAuthLevel", 0..=0, Self::Request(RequestMethod::Text(LEVEL))),
        ("addActualRole", 1..=1, Self::Roles(RoleChange::Add)),
        ("removeActualRole", 1..=1, Self::Roles(RoleChange::Remove)),
        ("setActualRoles", 1..=1, Self::Roles(RoleChange::Replace)),
        ("getActualRoles", 0..=0, Self::Request(RequestMethod::List(ROLES))),
        ("getOutArgs", 0..=0, Self::Request(RequestMethod::Map(Namespace::Scope(Scope::Outargs)))),
        ("setError", 2..=2, Self::SetError),
        ("addInfoGuiField", 2..=3, Self::AddField(ElementKind::Info)),
        ("addErrorGuiField", 2..=3, Self::AddField(ElementKind::Error)),
        ("addHiddenGuiField", 2..=3, Self::AddField(ElementKind::Hidden)),
        ("addTextGuiField", 2..=3, Self::AddField(ElementKind::Text)),
        ("addButtonGuiField", 2..=3, Self::AddField(ElementKind::Button)),
        ("setHeader", 2..=2, Self::SetHeader),
        ("setCookie", 2..=7, Self::SetCookie),
    ];
}
