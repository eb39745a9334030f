//! What a change to a flow means, and whether it lets in what was kept out.
//!
//! [`compare`] lists the changes, and [`weakening`] compares the ways in. A change that is not
//! weaker is harmless only if that can be [shown](rating), and else it is unrated.

mod allowed;
mod change;
mod clients;
mod compare;
mod files;
mod gap;
mod html;
mod judgement;
mod looser;
mod markdown;
mod overlay;
mod pairing;
mod rating;
mod sheet;
mod side_effects;
mod text;
mod version;
mod weakening;

use serde::Serialize;

use super::{MemoryLimit, Picture, Policy};
use authgraph_engine::keyword::keywords;
use change::{Change, Reason, Unrated};
use compare::Comparison;
use judgement::Judgement;
use rating::Rating;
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
    unrated: Vec<Unrated>,
    changes: Vec<Change>,
    /// What could not be compared.
    notes: Vec<String>,
    #[serde(skip)]
    picture: Picture,
}

impl Diff {
    /// Compares two versions. The policy adds its rules, and what it vouches for.
    pub fn new(old: Version<'_>, new: Version<'_>, policy: &Policy, limit: MemoryLimit) -> Self {
        let Comparison { pairing, mut changes, reasons: loosened, notes, blind_spots, .. } =
            Comparison::of(old, new);
        let Judgement { weakenings, warnings } =
            Judgement::of([old, new], (&pairing, &mut changes), policy, limit);
        let reasons: Vec<_> =
            weakenings.iter().map(|weakening| new.reason(weakening)).chain(loosened).collect();
        let of_changes =
            changes.iter().filter(|own| own.rating == Rating::Unrated).map(Unrated::of);
        let unrated = Vec::from_iter(of_changes.chain(warnings).chain(blind_spots));
        let verdict = match (reasons.is_empty(), changes.is_empty() && unrated.is_empty()) {
            (false, _) => DiffVerdict::Weaker,
            (true, false) => DiffVerdict::Changed,
            (true, true) => DiffVerdict::Unchanged,
        };
        let picture = overlay::picture(old.graph, new.graph, &pairing, &changes, &weakenings);
        let (old, new) = (old.name.into(), new.name.into());
        Self { verdict, old, new, reasons, unrated, changes, notes, picture }
    }

    /// What the change comes to.
    pub fn verdict(&self) -> DiffVerdict {
        self.verdict
    }

    /// Whether something is neither weaker nor known to be harmless.
    pub fn has_unrated(&self) -> bool {
        !self.unrated.is_empty()
    }

    /// For a program.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self))
    }

    /// What follows the verdict.
    fn headline(&self) -> String {
        let unrated = self.count_of_unrated();
        match (self.reasons.first(), unrated) {
            (Some(first), None) => first.message.clone(),
            (Some(first), Some(unrated)) => format!("{}; {unrated}", first.message),
            (None, _) if self.verdict == DiffVerdict::Unchanged => {
                "both versions mean the same".into()
            }
            (None, Some(unrated)) if self.changes.is_empty() => {
                format!("not all could be compared; {unrated}")
            }
            (None, Some(unrated)) => format!("{}; {unrated}", self.count()),
            (None, None) => format!("{}, shown to let in no more", self.count()),
        }
    }

    fn count(&self) -> String {
        match self.changes.len() {
            1 => "1 change".into(),
            count => format!("{count} changes"),
        }
    }

    fn count_of_unrated(&self) -> Option<String> {
        match self.unrated.len() {
            0 => None,
            1 => Some("1 is unrated, and may let in more".into()),
            count => Some(format!("{count} are unrated, and may let in more")),
        }
    }

    /// What is unrated and no change, such as a new warning.
    fn doubts(&self) -> impl Iterator<Item = &Unrated> {
        self.unrated.iter().filter(|own| own.subject.is_none())
    }

    /// The changes, with those first that need a reader most.
    fn changes_by_rating(&self) -> Vec<&Change> {
        let mut changes = Vec::from_iter(&self.changes);
        changes.sort_by_key(|change| std::cmp::Reverse(change.rating));
        changes
    }
}
