//! Where variables come from.

use std::borrow::Cow;
use std::fmt;

/// A family of variables: the `sess` of `${sess:name}`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Scope {
    /// Values kept for the whole session.
    Session,
    /// Form fields, query parameters and JSON members of this request.
    Inargs,
    /// Values that states leave for each other during this request.
    Notes,
    /// The output arguments set so far.
    Outargs,
    /// Facts about the login, such as `userId`.
    Request,
    /// The status of the response so far.
    Response,
    /// Facts about the connection.
    Inctx,
    /// Request headers.
    Header,
    /// Request cookies.
    Cookie,
    /// Translations.
    Litdict,
}

impl Scope {
    /// Every spelling, the usual one first.
    const NAMES: [(&str, Self); 13] = [
        ("sess", Self::Session),
        ("session", Self::Session),
        ("inargs", Self::Inargs),
        ("inarg", Self::Inargs),
        ("notes", Self::Notes),
        ("outargs", Self::Outargs),
        ("outarg", Self::Outargs),
        ("request", Self::Request),
        ("response", Self::Response),
        ("inctx", Self::Inctx),
        ("header", Self::Header),
        ("cookie", Self::Cookie),
        ("litdict", Self::Litdict),
    ];

    /// The scope that flow files call `name`.
    pub fn from_name(name: &str) -> Option<Self> {
        let found = Self::NAMES.iter().find(|(known, _)| *known == name);
        found.map(|(_, scope)| *scope)
    }

    /// The usual spelling.
    pub fn name(self) -> &'static str {
        match self {
            Self::Session => "sess",
            Self::Inargs => "inargs",
            Self::Notes => "notes",
            Self::Outargs => "outargs",
            Self::Request => "request",
            Self::Response => "response",
            Self::Inctx => "inctx",
            Self::Header => "header",
            Self::Cookie => "cookie",
            Self::Litdict => "litdict",
        }
    }

    pub(super) fn spellings() -> impl Iterator<Item = &'static str> {
        Self::NAMES.iter().map(|(name, _)| *name)
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The values that a template is rendered with.
pub trait Variables {
    /// The value of a variable, or `None` if it is not set.
    ///
    /// `name` arrives as written. Whether its letter case matters is up to the implementor.
    fn get(&self, scope: Scope, name: &str) -> Option<Cow<'_, str>>;
}
