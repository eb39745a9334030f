//! What a change to a flow means, and whether it lets in what was kept out.

mod change;
mod compare;
mod files;
mod html;
mod looser;
mod markdown;
mod overlay;
mod pairing;
mod secrets;
mod sheet;
mod text;

use serde::Serialize;

use super::{Picture, Policy, Weakening, render_path, weakenings};
use crate::flow::Graph;
use crate::keyword::keywords;
use crate::source::{Files, Sources, Span};
use change::{Change, Place, Reason, Step};
use compare::Comparison;

/// One side of a comparison.
#[derive(Clone, Copy)]
pub struct Version<'a> {
    name: &'a str,
    graph: &'a Graph,
    sources: &'a Sources,
    files: &'a dyn Files,
}

impl<'a> Version<'a> {
    /// A graph with the `sources` of its report and the `files` that it was loaded from.
    pub fn new(
        name: &'a str,
        graph: &'a Graph,
        sources: &'a Sources,
        files: &'a dyn Files,
    ) -> Self {
        Self { name, graph, sources, files }
    }

    fn place(&self, span: Span) -> Place {
        let position = self.sources.position(span);
        Place { file: position.file.display().to_string(), line: position.line }
    }

    fn reason(&self, weakening: &Weakening) -> Reason {
        let steps = weakening.path.iter().map(|step| Step {
            state: self.graph[step.state].name.as_str().into(),
            result: step.label(self.graph),
            remark: step.remark.clone(),
            place: self.place(step.span),
        });
        Reason {
            domain: Some(weakening.domain.clone()),
            path: steps.collect(),
            path_text: render_path(self.graph, self.sources, &weakening.path),
            ..Reason::new(format!("{}: {}", weakening.domain, weakening.reason), None)
        }
    }
}

keywords! {
    /// What a change comes to.
    pub enum DiffVerdict {
        /// Both versions mean the same.
        Unchanged = "unchanged",
        /// They differ, and nothing was found to be weaker.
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
    pub fn new(old: Version<'_>, new: Version<'_>, policy: &Policy) -> Self {
        let weakenings = weakenings(old.graph, new.graph, policy);
        let Comparison { pairing, changes, reasons: loosened, notes, .. } =
            Comparison::of(old, new);
        let reasons: Vec<_> =
            weakenings.iter().map(|weakening| new.reason(weakening)).chain(loosened).collect();
        let verdict = match (reasons.is_empty(), changes.is_empty()) {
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

    /// For a terminal.
    pub fn to_text(&self) -> String {
        text::write(self)
    }

    /// For a program.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self))
    }

    /// For a comment on a pull request.
    pub fn to_markdown(&self) -> String {
        markdown::write(self)
    }

    /// One page that needs no other file, with the graph.
    pub fn to_html(&self) -> String {
        html::write(self)
    }

    /// What follows the verdict.
    fn headline(&self) -> String {
        match self.reasons.first() {
            Some(first) => first.message.clone(),
            None if self.changes.is_empty() => "both versions mean the same".into(),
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
