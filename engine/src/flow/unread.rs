//! What a flow's files say and authgraph does not act on. nevisAuth may, so `diff` compares it.

use crate::source::{Located, Report, secrets};

/// One such value, or an element that has none.
#[derive(Clone, Debug)]
pub struct Unread {
    /// Where it stands, such as `SessionCache/property[syncTarget]/value`.
    pub path: String,
    /// What is written there.
    pub value: Located,
    /// The bytes of the value that look like a secret.
    pub hidden: secrets::Parts,
    /// Set for a lifetime that no shorter one overrules. A domain's change then tells of it.
    pub is_in_force: bool,
}

impl Unread {
    /// A value at `path`, whose `name` tells whether it is a secret.
    pub(crate) fn new(path: String, name: &str, value: Located, report: &mut Report) -> Self {
        let hidden = secrets::in_setting(name, value.as_str());
        report.conceal_parts(&value, &hidden);
        Self { path, value, hidden, is_in_force: false }
    }

    /// The same value, as seen from the element around `path`.
    pub(crate) fn below(&self, path: &str) -> Self {
        Self { path: Self::join(path, &self.path), ..self.clone() }
    }

    /// An element's part of a path.
    pub(crate) fn step(tag: &str, name: Option<&str>) -> String {
        name.map_or_else(|| tag.to_owned(), |name| format!("{tag}[{name}]"))
    }

    /// Names are cut short, so that deep or wide elements under a long one take little memory.
    pub(crate) fn join(path: &str, step: &str) -> String {
        const LONGEST: usize = 300;
        let path = &path[..path.floor_char_boundary(LONGEST)];
        if path.is_empty() { step.to_owned() } else { format!("{path}/{step}") }
    }
}
