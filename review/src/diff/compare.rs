//! Going through both versions, part by part.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::change::{Change, Kind, Reason, Subject};
use super::files::{self, Outcome};
use super::looser::{self, Loosening};
use super::pairing::Pairing;
use super::sheet::{self, Fact, Sheet};
use super::version::Version;
use crate::draw::text::class_name;
use crate::weakening::counterpart;
use authgraph_engine::flow::{Domain, Graph, Node, StateId};
use authgraph_engine::source::{Located, Span};

pub(super) struct Comparison<'a> {
    old: Version<'a>,
    new: Version<'a>,
    pub(super) pairing: Pairing,
    pub(super) changes: Vec<Change>,
    /// The settings that were loosened.
    pub(super) reasons: Vec<Reason>,
    pub(super) notes: Vec<String>,
    /// Whether a part of the flow could not be compared.
    pub(super) is_blind: bool,
}

/// A sheet, and where its subject is named.
type Part<'a> = Option<(&'a Sheet, Span)>;

impl<'a> Comparison<'a> {
    pub(super) fn of(old: Version<'a>, new: Version<'a>) -> Self {
        let sheets = |graph: &Graph| Vec::from_iter(graph.nodes.iter().map(Sheet::of_state));
        let (old_sheets, new_sheets) = (sheets(old.graph), sheets(new.graph));
        let pairing = Pairing::of((old.graph, &old_sheets), (new.graph, &new_sheets));
        let (changes, reasons, notes) = Default::default();
        let mut all = Self { old, new, pairing, changes, reasons, notes, is_blind: false };
        all.domains();
        all.states(&old_sheets, &new_sheets);
        all.key_stores();
        all.token_assemblers();
        all.settings();
        all.items(Subject::Engine, "", &Sheet::of_engine(old.graph), &Sheet::of_engine(new.graph));
        let languages = [old, new].map(|version| Sheet::of_dictionaries(version.graph));
        for (language, [before, after]) in by_name(languages) {
            let (before, after) = (before.unwrap_or_default(), after.unwrap_or_default());
            all.items(Subject::Dictionary, language, &before, &after);
        }
        all
    }

    fn domains(&mut self) {
        let graphs = [self.old.graph, self.new.graph];
        let domains = graphs.map(|graph| graph.domains.iter().map(|own| (own.name.as_str(), own)));
        let mut reported = HashSet::new();
        for (name, [old, new]) in by_name(domains) {
            let before = old.map(|own| (Sheet::of_domain(graphs[0], own), own.name.span()));
            let after = new.map(|own| (Sheet::of_domain(graphs[1], own), own.name.span()));
            self.whole(Subject::Domain, name, borrowed(&before), borrowed(&after));
            if let Some(new) = new
                && let Some(old) = counterpart(new, graphs[0], graphs[1])
            {
                self.lifetimes(old, new);
                self.newcomers(old, new, &mut reported);
            }
        }
    }

    fn lifetimes(&mut self, old: &Domain, new: &Domain) {
        for ((item, from, before), (_, to, after)) in
            sheet::limits(old).into_iter().zip(sheet::limits(new))
        {
            if after > before {
                let name = new.name.as_str();
                let message = format!("{name}: `{item}` is looser: `{from}` → `{to}`");
                let reason = Reason::new(message, Some(self.new.place(new.name.span())));
                self.reasons.push(Reason { domain: Some(name.into()), ..reason });
            }
        }
    }

    /// A state that a domain did not use before is held to the loosest of its class that it did.
    /// Else a second, laxer state beside the first would pass as a mere addition.
    fn newcomers(&mut self, old: &Domain, new: &Domain, reported: &mut HashSet<(StateId, String)>) {
        let (old_graph, new_graph) = (self.old.graph, self.new.graph);
        let mut is_known = vec![false; old_graph.nodes.len()];
        used(old_graph, [old]).into_iter().for_each(|id| is_known[id.index()] = true);
        for id in used(new_graph, [new]) {
            if self.pairing.old_of(id).is_some_and(|before| is_known[before.index()]) {
                continue;
            }
            let node = &new_graph[id];
            let peers = old_graph.nodes.iter().filter(|peer| is_known[peer.id.index()]);
            let mut peers = peers.filter(|peer| class_name(peer) == class_name(node));
            let Some(first) = peers.next() else { continue };
            let mut loosenings = looser::properties(first, node);
            while let Some(peer) = peers.next().filter(|_| !loosenings.is_empty()) {
                let too = looser::properties(peer, node);
                loosenings.retain(|own| too.iter().any(|other| other.property == own.property));
            }
            for mut loosening in loosenings {
                if reported.insert((id, loosening.property.clone())) {
                    loosening.how += &format!(", compared with `{}`", first.name.as_str());
                    self.loosened(node, loosening);
                }
            }
        }
    }

    fn loosened(&mut self, node: &Node, Loosening { property, how, span }: Loosening) {
        let message = format!("state `{}`: `{property}` {how}", node.name.as_str());
        self.reasons.push(Reason::new(message, Some(self.new.place(span))));
    }

    fn states(&mut self, old_sheets: &[Sheet], new_sheets: &[Sheet]) {
        let (old_graph, new_graph) = (self.old.graph, self.new.graph);
        let in_use = BTreeSet::from_iter(used(new_graph, &new_graph.domains));
        for new in new_graph.nodes.iter().filter(|node| !node.built_in) {
            let (name, span) = (new.name.as_str(), new.name.span());
            let old = self.pairing.old_of(new.id).map(|id| &old_graph[id]);
            if let Some(old) = old.filter(|old| old.name.as_str() != name) {
                self.changes.push(Change {
                    old: Some(old.name.as_str().into()),
                    new: Some(name.into()),
                    place: Some(self.new.place(span)),
                    ..Change::new(Kind::Renamed, Subject::State, name)
                });
            }
            let before = old.map(|old| (&old_sheets[old.id.index()], old.name.span()));
            self.whole(Subject::State, name, before, Some((&new_sheets[new.id.index()], span)));
            let Some(old) = old else {
                if let Some(added) = self.changes.last_mut() {
                    added.details.extend(new.properties.iter().flat_map(files::of_new_script));
                }
                continue;
            };
            let mut loosenings = self.named_files(old, new);
            if class_name(old) == class_name(new) {
                loosenings.extend(looser::properties(old, new));
            }
            if in_use.contains(&new.id) {
                loosenings.into_iter().for_each(|loosening| self.loosened(new, loosening));
            }
        }
        for old in old_graph.nodes.iter().filter(|node| !node.built_in) {
            if self.pairing.new_of(old.id).is_none() {
                let before = Some((&old_sheets[old.id.index()], old.name.span()));
                self.whole(Subject::State, old.name.as_str(), before, None);
            }
        }
    }

    /// Gives the changed files whose property can weaken a login.
    fn named_files(&mut self, old: &Node, new: &Node) -> Vec<Loosening> {
        let mut loosenings = Vec::new();
        for after in new.properties.iter() {
            let (state, span) = (new.name.as_str(), after.name_span());
            let outcome = match old.properties.get(after.name()) {
                Some(before) if before.script().is_some() || after.script().is_none() => {
                    files::of_property([(&self.old, before), (&self.new, after)])
                }
                _ => after.script().map(|_| Outcome::Differs(files::of_new_script(after))),
            };
            let item = match after.file {
                Some(_) => format!("file {}", sheet::path(after.text())),
                None => after.name().to_owned(),
            };
            self.is_blind |= matches!(outcome, Some(Outcome::Missing(_)));
            match outcome {
                None | Some(Outcome::Same) => {}
                Some(Outcome::Elsewhere(why) | Outcome::Missing(why)) => self.notes.push(format!(
                    "state `{state}`: the file `{}` was not compared: {why}",
                    sheet::path(after.text())
                )),
                Some(Outcome::Differs(details)) => {
                    self.changes.push(Change {
                        item: Some(item),
                        details,
                        place: Some(self.new.place(span)),
                        ..Change::new(Kind::Changed, Subject::State, state)
                    });
                    loosenings.extend(after.looser().map(|_| Loosening {
                        property: after.name().into(),
                        how: "names a file that has changed, and may be looser".into(),
                        span,
                    }));
                }
            }
        }
        loosenings
    }

    fn key_stores(&mut self) {
        let stores = [self.old.graph, self.new.graph].map(|graph| {
            let stores = graph.key_stores.iter();
            stores.map(|own| (own.name.as_str(), (Sheet::of_key_store(own), own.name.span())))
        });
        for (name, [before, after]) in by_name(stores) {
            self.whole(Subject::KeyStore, name, borrowed(&before), borrowed(&after));
        }
        for (name, [before, after]) in by_name([self.old.graph, self.new.graph].map(used_key_files))
        {
            let Some((before, after)) = before.zip(after) else { continue };
            if let Some(Outcome::Differs(details)) =
                files::of_key([(&self.old, before), (&self.new, after)])
            {
                self.changes.push(Change {
                    item: Some(format!("file {}", sheet::path(after.as_str()))),
                    details,
                    place: Some(self.new.place(after.span())),
                    ..Change::new(Kind::Changed, Subject::KeyStore, name.0)
                });
            }
        }
    }

    fn token_assemblers(&mut self) {
        let all = [self.old.graph, self.new.graph]
            .map(|graph| graph.token_assemblers.iter().map(|own| (own.name.as_str(), own)));
        for (name, sides) in by_name(all) {
            let [before, after] =
                sides.map(|side| side.map(|own| (Sheet::of_token_assembler(own), own.name.span())));
            self.whole(Subject::TokenAssembler, name, borrowed(&before), borrowed(&after));
        }
    }

    fn settings(&mut self) {
        let all = [self.old.graph, self.new.graph].map(|graph| Sheet::of_unread(&graph.unread));
        for (path, [before, after]) in by_name(all) {
            if before.iter().chain(&after).all(|fact| fact.is_implied) {
                continue;
            }
            let change = self.change(Subject::Setting, &path, before.as_ref(), after.as_ref());
            // An element has no value of its own.
            let text = |value: Option<String>| value.filter(|value| !value.is_empty());
            self.changes.extend(change.map(|change| match change.kind {
                Kind::Changed => change,
                _ => Change { old: text(change.old), new: text(change.new), ..change },
            }));
        }
    }

    /// Compares a subject that either version may lack.
    fn whole(&mut self, subject: Subject, name: &str, old: Part<'_>, new: Part<'_>) {
        let (kind, version, (sheet, span)) = match (old, new) {
            (Some((old, _)), Some((new, _))) => return self.items(subject, name, old, new),
            (None, Some(new)) => (Kind::Added, self.new, new),
            (Some(old), None) => (Kind::Removed, self.old, old),
            (None, None) => return,
        };
        let written =
            sheet.facts.iter().filter(|(_, fact)| kind == Kind::Added && !fact.is_implied);
        let details = written.map(|(item, fact)| format!("{item}: {}", shown(fact, version.graph)));
        self.changes.push(Change {
            details: details.collect(),
            place: Some(version.place(span)),
            ..Change::new(kind, subject, name)
        });
    }

    fn items(&mut self, subject: Subject, name: &str, old: &Sheet, new: &Sheet) {
        for (item, [before, after]) in by_name([&old.facts, &new.facts]) {
            let change = self.change(subject, name, before, after);
            self.changes.extend(change.map(|change| Change { item: Some(item.clone()), ..change }));
        }
        let mut reordered = BTreeSet::new();
        for (key @ (item, _), before) in &old.orders {
            let Some(after) = new.orders.get(key).filter(|after| *after != before) else {
                continue;
            };
            let (before, after) = (also_in(before, after), also_in(after, before));
            if before != after && reordered.insert(item) {
                self.changes.push(Change {
                    item: Some(item.clone()),
                    old: Some(before.join(", ")),
                    new: Some(after.join(", ")),
                    ..Change::new(Kind::Reordered, subject, name)
                });
            }
        }
    }

    fn change(
        &self,
        subject: Subject,
        name: &str,
        old: Option<&Fact>,
        new: Option<&Fact>,
    ) -> Option<Change> {
        let (kind, version, fact) = match (old, new) {
            (Some(old), Some(new)) if !self.is_same(old, new) => (Kind::Changed, self.new, new),
            (None, Some(new)) if !new.is_implied => (Kind::Added, self.new, new),
            (Some(old), None) if !old.is_implied => (Kind::Removed, self.old, old),
            _ => return None,
        };
        Some(Change {
            old: old.map(|fact| shown(fact, self.old.graph)),
            new: new.map(|fact| shown(fact, self.new.graph)),
            place: fact.span.map(|span| version.place(span)),
            ..Change::new(kind, subject, name)
        })
    }

    fn is_same(&self, old: &Fact, new: &Fact) -> bool {
        old.value == new.value
            && old.target.map(|id| self.pairing.new_of(id)) == new.target.map(Some)
    }
}

fn shown(fact: &Fact, graph: &Graph) -> String {
    match fact.target.map(|id| graph[id].name.as_str()) {
        None => fact.masked.as_ref().unwrap_or(&fact.value).clone(),
        Some(target) if fact.value.is_empty() => target.into(),
        Some(target) => format!("{target} ({})", fact.value),
    }
}

/// The states that the domains' entries lead to.
fn used<'a>(graph: &Graph, domains: impl IntoIterator<Item = &'a Domain>) -> Vec<StateId> {
    graph.reachable(domains.into_iter().flat_map(|domain| &domain.entries).map(|entry| entry.state))
}

/// The files of the key objects that states use, by store, object and kind.
fn used_key_files(graph: &Graph) -> Vec<((&str, &str, usize), &Located)> {
    let mut files = Vec::new();
    for store in &graph.key_stores {
        for object in store.objects.iter().filter(|object| object.is_used) {
            let named = [&object.certificate, &object.private_key].into_iter().enumerate();
            let key = |kind| (store.name.as_str(), object.name.as_str(), kind);
            files.extend(named.filter_map(|(kind, file)| Some((key(kind), file.as_ref()?))));
        }
    }
    files
}

/// What each version has under each name.
fn by_name<K: Ord, V>(sides: [impl IntoIterator<Item = (K, V)>; 2]) -> BTreeMap<K, [Option<V>; 2]> {
    let mut all = BTreeMap::<_, [Option<V>; 2]>::new();
    for (side, named) in sides.into_iter().enumerate() {
        for (name, value) in named {
            all.entry(name).or_default()[side] = Some(value);
        }
    }
    all
}

fn borrowed(part: &Option<(Sheet, Span)>) -> Part<'_> {
    part.as_ref().map(|(sheet, span)| (sheet, *span))
}

/// The names of `list` that `other` has too, each once.
fn also_in<'a>(list: &'a [String], other: &[String]) -> Vec<&'a str> {
    let mut unseen: HashSet<_> = other.iter().map(String::as_str).collect();
    list.iter().map(String::as_str).filter(|name| unseen.remove(name)).collect()
}
