//! What one walk through a script has found, and the summary that this makes.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;

use super::flow::{Deed, Flow};
use super::value::{Abstract, Scalar, Sources, Taint};
use crate::expr::Scope;
use crate::script::binding::{Namespace, STATUSES};
use crate::script::permits::Permits;
use crate::script::summary::{Choices, Input, Name, Summary, Write};
use crate::script::syntax::ast::Span;

/// The start and the end of a span, which can be a key.
pub(super) type Place = (usize, usize);

/// Something that a script may do or leave undone.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Outcome {
    Write(Place),
    /// It sets its result or status.
    Result,
}

#[derive(Default)]
pub(super) struct Findings {
    pub(super) reads: BTreeSet<usize>,
    pub(super) writes: BTreeMap<(Place, Scope), BTreeMap<Name, Sources>>,
    /// Where a write may set a text that is written in the script.
    pub(super) fixed_writes: BTreeSet<Place>,
    /// All that each place may write.
    pub(super) written: BTreeMap<Place, Abstract>,
    pub(super) deciders: BTreeMap<Outcome, Sources>,
    /// Whether a result is computed, or set where [`Flow::written`] may lose it.
    pub(super) has_unfollowed_result: bool,
    pub(super) shown: Sources,
    pub(super) tested: Sources,
    pub(super) user_places: BTreeSet<Place>,
    pub(super) user: Sources,
    pub(super) results: Abstract,
    pub(super) levels: Abstract,
    pub(super) roles: Abstract,
    pub(super) statuses: Abstract,
    pub(super) answers: bool,
    /// What can only fail, and why.
    pub(super) mistakes: BTreeMap<Place, &'static str>,
}

impl Findings {
    /// At most the entries that the summary will have.
    pub(super) fn weight(&self) -> usize {
        let count = |names: &BTreeMap<Name, Sources>| names.len();
        let writes: usize = self.writes.values().map(count).sum();
        let is_wide = |name: &&Name| matches!(name, Name::Prefix(_));
        let wide = self.writes.values().flat_map(BTreeMap::keys).filter(is_wide).count();
        let size = |sources: &Sources| {
            if sources.taint == Taint::Everything { self.reads.len() } else { sources.inputs.len() }
        };
        let sources = self.writes.values().flat_map(BTreeMap::values).chain(self.deciders.values());
        sources.map(size).sum::<usize>() + writes * wide
    }

    /// `end` is what is certain when a run ends normally.
    pub(super) fn into_permits(self, inputs: &IndexSet<Input>, end: Option<&Flow>) -> Permits {
        let resolve = |sources: &Sources| -> BTreeSet<Input> {
            let numbers =
                if sources.taint == Taint::Everything { &self.reads } else { &sources.inputs };
            // An early walk may have known a name more exactly than the last one does.
            numbers
                .iter()
                .filter(|number| self.reads.contains(number))
                .map(|number| inputs[*number].clone())
                .collect()
        };
        let deciders = |outcome| self.deciders.get(&outcome).cloned().unwrap_or_default();
        let skipped_with = |place: Place| {
            let all = end.into_iter().flat_map(|end| &end.written);
            let skipping = all.filter(|(_, places)| !places.contains(&place));
            let results = skipping.map(|(result, _)| result.to_string()).collect();
            if self.has_unfollowed_result { Choices::Any } else { Choices::OneOf(results) }
        };
        let is_done = |deed: &Deed| end.is_some_and(|end| end.done.contains(deed));
        let mut by_name: BTreeMap<Scope, BTreeMap<Name, Sources>> = BTreeMap::new();
        for ((_, scope), names) in &self.writes {
            for (name, sources) in names {
                by_name.entry(*scope).or_default().entry(name.clone()).or_default().join(sources);
            }
        }
        let mut writes = Vec::new();
        for (&((start, end), scope), names) in &self.writes {
            for (name, mut sources) in folded(names) {
                let is_certain = matches!(name, Name::Exact(exact) if is_done(&Deed::Replace(Namespace::Scope(scope), exact.as_str().into())));
                if let (true, Some(all)) = (is_certain, by_name.get(&scope)) {
                    let candidates =
                        all.get_key_value(name).into_iter().chain(all.range(Name::ANY..));
                    candidates
                        .filter(|(other, _)| other.includes(name))
                        .for_each(|(_, more)| sources.join(more));
                }
                let inputs = sources.inputs.difference(&sources.parts).copied().collect();
                let picking = Sources { inputs, ..Sources::default() };
                sources.inputs.clone_from(&sources.parts);
                writes.push(Write {
                    scope,
                    name: name.clone(),
                    sources: resolve(&sources),
                    deciders: resolve(&picking),
                    conditions: resolve(&deciders(Outcome::Write((start, end)))),
                    skipped_with: skipped_with((start, end)),
                    texts: self.written.get(&(start, end)).map_or(Choices::Any, texts),
                    may_be_fixed: self.fixed_writes.contains(&(start, end)),
                    is_certain,
                    range: start..end,
                });
            }
        }
        let statuses = choices(&self.statuses);
        let summary = Summary {
            results: choices(&self.results),
            result_deciders: resolve(&deciders(Outcome::Result)),
            may_give_no_result: end.is_some() && !is_done(&Deed::SetResult),
            reads: resolve(&Sources::EVERYTHING),
            writes,
            shown: resolve(&self.shown),
            tested: resolve(&self.tested),
            sets_user: !self.user_places.is_empty(),
            user_sources: resolve(&self.user),
            levels: choices(&self.levels),
            roles: choices(&self.roles),
            statuses: (0..)
                .zip(STATUSES)
                .filter(|(number, _)| statuses.allows(&format!("{number}")))
                .map(|(_, status)| status)
                .collect(),
            answers: self.answers,
        };
        Permits::new(
            summary,
            self.user_places.iter().map(|(start, end)| Span { start: *start, end: *end }).collect(),
        )
    }
}

/// The names of one place, without those that a prefix there includes.
fn folded(names: &BTreeMap<Name, Sources>) -> BTreeMap<&Name, Sources> {
    let mut folded: BTreeMap<&Name, Sources> = BTreeMap::new();
    for (name, sources) in names {
        // The shortest prefix comes first.
        let widest =
            names.range(Name::ANY..).map(|(prefix, _)| prefix).find(|prefix| prefix.includes(name));
        folded.entry(widest.unwrap_or(name)).or_default().join(sources);
    }
    folded
}

/// A removal counts as the empty text.
fn texts(value: &Abstract) -> Choices {
    match choices(value) {
        Choices::OneOf(mut texts) => {
            texts.extend(value.scalars.contains(&Scalar::Null).then(String::new));
            Choices::OneOf(texts)
        }
        Choices::Any => Choices::Any,
    }
}

fn choices(value: &Abstract) -> Choices {
    let texts =
        value.scalars.iter().filter(|scalar| **scalar != Scalar::Null).map(|scalar| match scalar {
            Scalar::Text(text) | Scalar::Primitive(text) => Some(text.to_string()),
            _ => None,
        });
    texts
        .collect::<Option<_>>()
        .filter(|_| value.objects.is_empty())
        .map_or(Choices::Any, Choices::OneOf)
}
