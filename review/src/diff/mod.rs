//! What a change to a flow means, and whether it lets in what was kept out.

mod change;
mod compare;
mod files;
mod html;
mod looser;
mod markdown;
mod overlay;
mod pairing;
mod sheet;
mod text;
mod version;

use serde::Serialize;

use super::{MemoryLimit, Picture, Policy, weakenings};
use authgraph_engine::keyword::keywords;
use change::{Change, Reason};
use compare::Comparison;
pub use version::Version;

keywords! {
    /// What a change comes to.
    pub enum DiffVerdict {
        /// Both versions mean the same.
        Unchanged = "unchanged",
        /// They differ, or may where that could not be seen, and nothing was found to be weaker.
        Changed = "changed",
        /// The new one lets in more, or may.
        Weaker = "weaker",
    }
}

/// The difference in meaning between two versions of a flow.
#[derive(Debug, Serialize)]
pub struct Diff {
    verdict: DiffVerdict,
    old: String,
    new: String,
    reasons: Vec<Reason>,
    changes: Vec<Change>,
    /// What could not be compared.
    notes: Vec<String>,
    #[serde(skip)]
    picture: Picture,
}

impl Diff {
    /// Compares two versions. The policy adds its rules, and what opaque classes prove.
    pub fn new(old: Version<'_>, new: Version<'_>, policy: &Policy, limit: MemoryLimit) -> Self {
        let weakenings = weakenings(old.graph, new.graph, policy, limit);
        let Comparison { pairing, changes, reasons: loosened, notes, is_blind, .. } =
            Comparison::of(old, new);
        let reasons: Vec<_> =
            weakenings.iter().map(|weakening| new.reason(weakening)).chain(loosened).collect();
        let verdict = match (reasons.is_empty(), changes.is_empty() && !is_blind) {
            (false, _) => DiffVerdict::Weaker,
            (true, false) => DiffVerdict::Changed,
            (true, true) => DiffVerdict::Unchanged,
        };
        let picture = overlay::picture(old.graph, new.graph, &pairing, &changes, &weakenings);
        Self {
            verdict,
            old: old.name.into(),
            new: new.name.into(),
            reasons,
            changes,
            notes,
            picture,
        }
    }

    /// What the change comes to.
    pub fn verdict(&self) -> DiffVerdict {
        self.verdict
    }

    /// For a program.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self))
    }

    /// What follows the verdict.
    fn headline(&self) -> String {
        match self.reasons.first() {
            Some(first) => first.message.clone(),
            None if self.verdict == DiffVerdict::Unchanged => "both versions mean the same".into(),
            None if self.changes.is_empty() => {
                "no change was found, but not all could be compared".into()
            }
            None => format!("{}, and nothing found to be weaker", self.count()),
        }
    }

    fn count(&self) -> String {
        match self.changes.len() {
            1 => "1 change".into(),
            count => format!("{count} changes"),
        }
    }
}
