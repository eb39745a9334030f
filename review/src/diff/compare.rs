//! Going through both versions, part by part.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::allowed;
use super::change::{Change, Kind, Reason, Subject, Unrated};
use super::files::{self, Outcome};
use super::looser::{self, Loosening};
use super::pairing::{Pairing, counterpart};
use super::rating::{self, Rating};
use super::sheet::{self, Fact, Sheet};
use super::version::Version;
use crate::draw::text::class_name;
use crate::lower::is_inert;
use crate::ways::statements;
use authgraph_engine::class::Property;
use authgraph_engine::flow::{Domain, Graph, Node, StateId};
use authgraph_engine::source::{Located, Span};

pub(super) struct Comparison<'a> {
    pub(super) old: Version<'a>,
    pub(super) new: Version<'a>,
    pub(super) pairing: Pairing,
    pub(super) changes: Vec<Change>,
    /// The settings that were loosened.
    pub(super) reasons: Vec<Reason>,
    pub(super) notes: Vec<String>,
    /// The parts of the flow that could not be compared.
    pub(super) blind_spots: Vec<Unrated>,
    /// For each new state, whether it can lead to anything but an error.
    leads_on: Vec<bool>,
}

/// A sheet, and where its subject is named.
type Part<'a> = Option<(&'a Sheet, Span)>;

impl<'a> Comparison<'a> {
    pub(super) fn of(old: Version<'a>, new: Version<'a>) -> Self {
        let sheets = |graph: &Graph| Vec::from_iter(graph.nodes.iter().map(Sheet::of_state));
        let (old_sheets, new_sheets) = (sheets(old.graph), sheets(new.graph));
        let pairing = Pairing::of((old.graph, &old_sheets), (new.graph, &new_sheets));
        let (changes, reasons, notes, blind_spots) = Default::default();
        let leads_on = rating::leading_on(new.graph);
        let mut all = Self { old, new, pairing, changes, reasons, notes, blind_spots, leads_on };
        all.domains();
        all.states(&old_sheets, &new_sheets);
        all.allowed();
        all.clients();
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
        let is_renamed = |old: &Domain| {
            graphs[1].domains.iter().any(|new| {
                counterpart(new, graphs[0], graphs[1]).is_some_and(|own| own.id == old.id)
            })
        };
        for (name, [mut old, new]) in by_name(domains) {
            match (old, new) {
                (Some(old), None) if is_renamed(old) => continue,
                (None, Some(new)) => {
                    old = counterpart(new, graphs[0], graphs[1]);
                    old.iter().for_each(|old| self.renamed(Subject::Domain, &old.name, &new.name));
                }
                _ => {}
            }
            let before = old.map(|own| (Sheet::of_domain(graphs[0], own), own.name.span()));
            let after = new.map(|own| (Sheet::of_domain(graphs[1], own), own.name.span()));
            self.whole(Subject::Domain, name, borrowed(&before), borrowed(&after));
            if let (Some(old), Some(new)) = (old, new) {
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
                self.blame(Subject::Domain, name, item);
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

    fn renamed(&mut self, subject: Subject, old: &Located, new: &Located) {
        self.changes.push(Change {
            old: Some(old.as_str().into()),
            new: Some(new.as_str().into()),
            place: Some(self.new.place(new.span())),
            ..Change::new(Kind::Renamed, subject, new.as_str(), Rating::Harmless)
        });
    }

    /// Marks the change to an item of the latest subject as a reason for the verdict.
    pub(super) fn blame(&mut self, subject: Subject, name: &str, item: &str) {
        let latest = self
            .changes
            .iter_mut()
            .rev()
            .take_while(|own| own.subject == subject && own.name == name);
        latest
            .filter(|own| own.item.as_deref() == Some(item))
            .for_each(|own| own.rating = Rating::Weaker);
    }

    fn loosened(&mut self, node: &Node, Loosening { property, how, span }: Loosening) {
        let message = format!("state `{}`: `{property}` {how}", node.name.as_str());
        self.reasons.push(Reason::new(message, Some(self.new.place(span))));
        self.blame(Subject::State, node.name.as_str(), &format!("property {property}"));
    }

    fn states(&mut self, old_sheets: &[Sheet], new_sheets: &[Sheet]) {
        let (old_graph, new_graph) = (self.old.graph, self.new.graph);
        let in_use = BTreeSet::from_iter(used(new_graph, &new_graph.domains));
        for new in new_graph.nodes.iter().filter(|node| !node.built_in) {
            let (first, old) =
                (self.changes.len(), self.pairing.old_of(new.id).map(|id| &old_graph[id]));
            let loosenings = self.state(
                old.map(|old| (old, &old_sheets[old.id.index()])),
                (new, &new_sheets[new.id.index()]),
            );
            if in_use.contains(&new.id) {
                loosenings.into_iter().for_each(|loosening| self.loosened(new, loosening));
            } else {
                self.changes[first..]
                    .iter_mut()
                    .for_each(|change| change.rating = Rating::Harmless);
            }
        }
        for old in old_graph.nodes.iter().filter(|node| !node.built_in) {
            if self.pairing.new_of(old.id).is_none() {
                let before = Some((&old_sheets[old.id.index()], old.name.span()));
                self.whole(Subject::State, old.name.as_str(), before, None);
            }
        }
    }

    /// Gives the settings that have become looser.
    fn state(
        &mut self,
        old: Option<(&Node, &Sheet)>,
        (new, sheet): (&Node, &Sheet),
    ) -> Vec<Loosening> {
        let (name, first) = (new.name.as_str(), self.changes.len());
        if let Some((old, _)) = old.filter(|(old, _)| old.name.as_str() != name) {
            self.renamed(Subject::State, &old.name, &new.name);
        }
        let before = old.map(|(old, sheet)| (sheet, old.name.span()));
        self.whole(Subject::State, name, before, Some((sheet, new.name.span())));
        let Some((old, _)) = old else {
            let texts =
                Vec::from_iter(sheet.facts.values().flat_map(|fact| fact.texts.iter().cloned()));
            for added in &mut self.changes[first..] {
                added.details.extend(new.properties.iter().flat_map(files::of_new_script));
                if is_inert(new) && rating::is_rewording(&[], &texts) {
                    added.rating = if self.leads_on[new.id.index()] {
                        Rating::Wiring
                    } else {
                        Rating::Harmless
                    };
                }
            }
            return Vec::new();
        };
        for index in first..self.changes.len() {
            let change = &self.changes[index];
            if change.kind != Kind::Renamed && self.has_side_effect(change, old, new) {
                self.changes[index].rating = change.rating.max(Rating::Diverting);
            } else if change.rating == Rating::Wiring && !self.leads_on[new.id.index()] {
                self.changes[index].rating = Rating::Harmless;
            }
        }
        let mut loosenings = self.named_files(old, new);
        if class_name(old) == class_name(new) {
            loosenings.extend(looser::properties(old, new));
        }
        loosenings
    }

    /// A warning that is switched off may be about anything.
    fn allowed(&mut self) {
        let renamed = |name: &str| {
            let new = self.old.graph.node(name).and_then(|node| self.pairing.new_of(node.id));
            new.map_or(name, |id| self.new.graph[id].name.as_str()).to_owned()
        };
        let sides = [
            allowed::of(self.old.document, renamed),
            allowed::of(self.new.document, str::to_owned),
        ];
        for ((subject, name, item), spans) in by_name(sides) {
            let (kind, rating, place) = match spans {
                [None, Some(span)] => (Kind::Added, Rating::Unrated, self.new.place(span)),
                [Some(span), None] => (Kind::Removed, Rating::Harmless, self.old.place(span)),
                _ => continue,
            };
            self.changes.push(Change {
                item: Some(item),
                place: Some(place),
                ..Change::new(kind, subject, &name, rating)
            });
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
            if let Some(Outcome::Missing(_)) = outcome {
                let message = format!("state `{state}`: neither version has its {item}");
                self.blind_spots.push(Unrated::new(message, Some(self.new.place(span))));
            }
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
                        ..Change::new(
                            Kind::Changed,
                            Subject::State,
                            state,
                            self.rating_of_file(old, (new, after)),
                        )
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

    fn rating_of_file(&self, old: &Node, (new, after): (&Node, &Property)) -> Rating {
        let before = old.properties.get(after.name());
        let scripts = before.and_then(Property::script).zip(after.script());
        let texts = before.and_then(Property::used_template).zip(after.used_template());
        let is_table = || {
            after.file.is_some()
                && after.name() == "stepDefinitions"
                && !new.is_custom
                && !new.opaque
        };
        match (scripts, texts.filter(|_| after.is_wording)) {
            (Some((old, new)), _) if statements(old.as_str()).eq(statements(new.as_str())) => {
                Rating::Harmless
            }
            (_, Some((old, new)))
                if rating::is_rewording(&[old.source().into()], &[new.source().into()]) =>
            {
                Rating::Harmless
            }
            _ if is_table() => Rating::Wiring,
            _ => Rating::Unrated,
        }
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
                    ..Change::new(Kind::Changed, Subject::KeyStore, name.0, Rating::Unrated)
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
        let (change, place) = match (old, new) {
            (Some((old, _)), Some((new, _))) => return self.items(subject, name, old, new),
            (None, Some((sheet, span))) => {
                (added(subject, name, sheet, self.new.graph), self.new.place(span))
            }
            // What led to it has changed too.
            (Some((_, span)), None) => {
                let is_graph = matches!(subject, Subject::State | Subject::Domain);
                let rating = if is_graph { Rating::Harmless } else { Rating::Unrated };
                (Change::new(Kind::Removed, subject, name, rating), self.old.place(span))
            }
            (None, None) => return,
        };
        self.changes.push(Change { place: Some(place), ..change });
    }

    pub(super) fn items(&mut self, subject: Subject, name: &str, old: &Sheet, new: &Sheet) {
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
                    ..Change::new(Kind::Reordered, subject, name, rating_of_order(item))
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
        let rating = match new.map(|fact| fact.target) {
            Some(Some(target))
                if !self.leads_on[target.index()]
                    && fact.rating == Rating::Wiring
                    && old.is_some() =>
            {
                Rating::Harmless
            }
            None if fact.only_grants => Rating::Harmless,
            // It follows from another change.
            _ if old.into_iter().chain(new).all(|fact| {
                fact.is_implied && fact.rating != Rating::Wiring && !fact.texts.is_empty()
            }) =>
            {
                Rating::Harmless
            }
            _ => Rating::of(old, new),
        };
        Some(Change {
            old: old.map(|fact| shown(fact, self.old.graph)),
            new: new.map(|fact| shown(fact, self.new.graph)),
            place: fact.span.map(|span| version.place(span)),
            ..Change::new(kind, subject, name, rating)
        })
    }

    fn is_same(&self, old: &Fact, new: &Fact) -> bool {
        old.value == new.value
            && old.target.map(|id| self.pairing.new_of(id)) == new.target.map(Some)
    }
}

pub(super) fn added(subject: Subject, name: &str, sheet: &Sheet, graph: &Graph) -> Change {
    let written = sheet.facts.iter().filter(|(_, fact)| !fact.is_implied);
    let details = written.map(|(item, fact)| format!("{item}: {}", shown(fact, graph)));
    Change {
        details: details.collect(),
        ..Change::new(Kind::Added, subject, name, Rating::Unrated)
    }
}

fn rating_of_order(item: &str) -> Rating {
    match item {
        "elements" => Rating::Harmless,
        "assignments" => Rating::Unrated,
        _ => Rating::Wiring,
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
pub(super) fn by_name<K: Ord, V>(
    sides: [impl IntoIterator<Item = (K, V)>; 2],
) -> BTreeMap<K, [Option<V>; 2]> {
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
