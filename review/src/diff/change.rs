//! The findings of a comparison. Serialized, they are the JSON format.

use std::fmt;

use serde::Serialize;

use super::rating::Rating;
use crate::draw::text::clipped;
use crate::path::{Place, ShownStep};

/// The most columns of a value in a sentence. JSON has all of it.
const VALUE_COLUMNS: usize = 300;

/// The most columns in a line of details.
pub(super) const DETAIL_COLUMNS: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) enum Kind {
    Added,
    Removed,
    Changed,
    Renamed,
    Reordered,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) enum Subject {
    Engine,
    Domain,
    State,
    KeyStore,
    TokenAssembler,
    /// One of nevisAuth's, outside any state, that has no effect here.
    Setting,
    Dictionary,
    Client,
    Scope,
}

/// One difference. It holds no secret.
#[derive(Debug, Serialize)]
pub(super) struct Change {
    pub(super) kind: Kind,
    pub(super) subject: Subject,
    /// The subject's name; the new one, if it has one.
    pub(super) name: String,
    /// The part of the subject, unless it is about the whole.
    pub(super) item: Option<String>,
    pub(super) old: Option<String>,
    pub(super) new: Option<String>,
    /// What an added subject holds, or the lines of a file that differ.
    pub(super) details: Vec<String>,
    pub(super) rating: Rating,
    #[serde(flatten)]
    pub(super) place: Option<Place>,
}

/// Why the new version is weaker.
#[derive(Debug, Serialize)]
pub(super) struct Reason {
    /// Names stand in backticks.
    pub(super) message: String,
    pub(super) domain: Option<String>,
    pub(super) path: Vec<ShownStep>,
    #[serde(skip)]
    pub(super) path_text: String,
    #[serde(flatten)]
    pub(super) place: Option<Place>,
}

/// What is neither weaker nor known to be harmless.
#[derive(Debug, Serialize)]
pub(super) struct Unrated {
    /// Names stand in backticks.
    pub(super) message: String,
    /// These three are those of the change, if it is one.
    pub(super) subject: Option<Subject>,
    name: Option<String>,
    item: Option<String>,
    #[serde(flatten)]
    pub(super) place: Option<Place>,
}

impl Unrated {
    pub(super) fn new(message: String, place: Option<Place>) -> Self {
        Self { message, subject: None, name: None, item: None, place }
    }

    pub(super) fn of(change: &Change) -> Self {
        Self {
            message: change.sentence(&super::text::STYLE),
            subject: Some(change.subject),
            name: Some(change.name.clone()),
            item: change.item.clone(),
            place: change.place.clone(),
        }
    }
}

/// How a format writes our own words, and text from a flow.
pub(super) struct Style {
    pub(super) words: fn(&str) -> String,
    pub(super) code: fn(&str) -> String,
}

impl Style {
    /// A message whose names stand in backticks.
    pub(super) fn message(&self, message: &str) -> String {
        let writers = [self.words, self.code].into_iter().cycle();
        message.split('`').zip(writers).map(|(part, write)| write(part)).collect()
    }
}

impl Change {
    pub(super) fn new(kind: Kind, subject: Subject, name: &str, rating: Rating) -> Self {
        let (name, details) = (name.to_owned(), Vec::new());
        Self { kind, subject, name, item: None, old: None, new: None, details, rating, place: None }
    }

    /// The word for a reader, unless it is harmless.
    pub(super) fn flag(&self) -> Option<&'static str> {
        (self.rating == Rating::Unrated).then_some("unrated")
    }

    /// Such as "state `Tan`, property maxRetry: `3` → `9`".
    pub(super) fn sentence(&self, style: &Style) -> String {
        let code = |text: &str| (style.code)(&clipped(text, VALUE_COLUMNS));
        let mut sentence = self.subject.to_string();
        if !self.name.is_empty() {
            sentence += &format!(" {}", code(&self.name));
        }
        if let Some(item) = &self.item {
            sentence += &match item.split_once(' ') {
                Some((noun, name)) => format!(", {} {}", (style.words)(noun), code(name)),
                None => format!(", {}", (style.words)(item)),
            };
        }
        // An item of a list has no value of its own.
        let [old, new] = [&self.old, &self.new].map(|own| {
            own.as_deref().filter(|own| !own.is_empty() || self.kind == Kind::Changed).map(code)
        });
        sentence
            + &match (self.kind, old, new) {
                (Kind::Renamed, Some(old), _) => format!(": renamed from {old}"),
                (Kind::Reordered, Some(old), Some(new)) => format!(": reordered, {old} → {new}"),
                (_, Some(old), Some(new)) => format!(": {old} → {new}"),
                (kind, Some(old), None) => format!(": {kind}, was {old}"),
                (kind, None, Some(new)) => format!(": {kind} as {new}"),
                (kind, None, None) => format!(": {kind}"),
            }
    }
}

impl Kind {
    pub(super) fn sign(self) -> char {
        match self {
            Self::Added => '+',
            Self::Removed => '-',
            Self::Changed | Self::Renamed | Self::Reordered => '~',
        }
    }
}

impl Reason {
    pub(super) fn new(message: String, place: Option<Place>) -> Self {
        Self { message, domain: None, path: Vec::new(), path_text: String::new(), place }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}
