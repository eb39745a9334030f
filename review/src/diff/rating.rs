//! Which changes are harmless. All others that are not weaker are unrated.

use std::collections::BTreeSet;

use authgraph_engine::class::Interaction;
use authgraph_engine::expr::{Name, Scope, Template};
use authgraph_engine::flow::{Graph, Node, Status};
use authgraph_engine::run::{ENGINE_NOTES, canonical};
use serde::Serialize;

use super::sheet::Fact;
use crate::lower::{conditions_of_domain, is_inert};

/// What is known of a change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) enum Rating {
    Harmless,
    /// The model has all of it, so the ways decide. No finished comparison has this.
    Wiring,
    /// The same, but it is unrated at best, since it has an effect that no way shows.
    Diverting,
    Unrated,
    /// It is a reason for the verdict, or lies on the path of one.
    Weaker,
}

impl Rating {
    /// Of a change to one fact, which either version may lack.
    pub(super) fn of(old: Option<&Fact>, new: Option<&Fact>) -> Self {
        let [before, after] = [old, new].map(|fact| fact.map_or(&[][..], |own| &own.texts));
        let [old_rest, new_rest] = [old, new].map(|fact| fact?.apart_from_texts.as_ref());
        if !is_rewording(before, after) {
            Self::Unrated
        } else if old_rest.is_some() && old_rest == new_rest {
            Self::Harmless
        } else {
            old.into_iter().chain(new).map(|fact| fact.rating).max().unwrap_or(Self::Unrated)
        }
    }
}

/// Whether only the words differ. A variable may be a secret that review does not know of, or the
/// amount that a user confirms, and a link may lead anywhere.
pub(super) fn is_rewording(old: &[String], new: &[String]) -> bool {
    variables(old) == variables(new) && links(new).is_subset(&links(old))
}

fn variables(texts: &[String]) -> BTreeSet<Option<Name>> {
    let is_plain = |(scope, name): &Name| match scope {
        Scope::Litdict => true,
        Scope::Notes => ENGINE_NOTES.contains(&name.as_str()),
        Scope::Request => ["userId", "loginId", "language", "domain"].contains(&name.as_str()),
        _ => false,
    };
    let reads =
        texts.iter().filter_map(|text| Template::parse(text).ok()).flat_map(|own| own.reads());
    let names = reads.filter(|read| read.scope != Scope::Litdict);
    let names = names.map(|read| Some(canonical(read.scope, &read.name?)));
    names.filter(|name| !name.as_ref().is_some_and(is_plain)).collect()
}

/// Addresses, and any markup but that of emphasis and of breaks.
fn links(texts: &[String]) -> BTreeSet<String> {
    const PLAIN: [&str; 11] = ["b", "br", "em", "i", "li", "ol", "p", "small", "strong", "u", "ul"];
    let mut found = BTreeSet::new();
    for text in texts.iter().map(|text| text.to_lowercase()) {
        let words =
            text.split_whitespace().filter(|word| word.contains("//") || word.contains("www."));
        found.extend(words.map(|word| word.trim_end_matches(['.', ',', '!']).to_owned()));
        // A phone makes a link of `example.net/x`. One word by itself is a key of the dictionary.
        let bare = without_expressions(&text);
        let is_key = |word: &str| word == bare.trim() && !word.contains(['/', '?', '$']);
        let hosts = bare.split_whitespace().filter(|word| has_host(word) && !is_key(word));
        found.extend(hosts.map(|word| word.trim_end_matches(['.', ',', '!']).to_owned()));
        let tags = text.split('<').skip(1).map(|rest| rest.split('>').next().unwrap_or(rest));
        let tags = tags.filter(|tag| !tag.starts_with(char::is_whitespace));
        found.extend(
            tags.filter(|tag| !PLAIN.contains(&tag.trim_matches(['/', ' ']))).map(String::from),
        );
    }
    found
}

fn without_expressions(text: &str) -> String {
    let mut parts = text.split('{');
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |all, part| all + "$" + part.split_once('}').map_or(part, |(_, rest)| rest))
}

fn has_host(word: &str) -> bool {
    let is_label = |part: &str| part.chars().take_while(|own| own.is_alphanumeric()).count() >= 2;
    !word.starts_with('.') && word.split('.').skip(1).any(is_label)
}

/// For each state, whether it can lead to a login, or to a state that does more than to show a page.
pub(super) fn leading_on(graph: &Graph) -> Vec<bool> {
    let mut earlier = vec![Vec::new(); graph.nodes.len()];
    for node in &graph.nodes {
        node.transitions.iter().for_each(|edge| earlier[edge.next.index()].push(node.id));
    }
    // A page that waits may hand the next request to a state before it.
    let matters = |node: &&Node| {
        !is_inert(node)
            || node.response.status != Status::Error
            || node.description.interaction == Interaction::Done
    };
    let mut open = Vec::from_iter(graph.nodes.iter().filter(matters).map(|node| node.id));
    let mut leads_on = vec![false; graph.nodes.len()];
    while let Some(state) = open.pop() {
        if !std::mem::replace(&mut leads_on[state.index()], true) {
            open.append(&mut earlier[state.index()]);
        }
    }
    leads_on
}

/// The keys of the dictionary that decide something, and are not only shown. Nothing stands for all.
pub(super) fn deciding_texts(graph: &Graph) -> BTreeSet<Option<String>> {
    let of_states = graph.nodes.iter().flat_map(|node| {
        let settings = node.properties.iter().filter(|own| !own.is_wording);
        let fields = node.response.form.iter().flat_map(|form| &form.fields);
        (settings.filter_map(|own| own.used_template()))
            .chain(node.transitions.iter().filter_map(|edge| edge.guard.as_ref()))
            .chain(node.description.writes.iter().filter_map(|write| write.condition.as_ref()))
            .chain(node.response.args.iter().map(|(_, value)| value))
            .chain(fields.flat_map(|field| field.shown_if.iter().chain(&field.validation)))
    });
    let of_domains = graph.domains.iter().flat_map(conditions_of_domain).map(|(own, _)| own);
    let reads = of_states.chain(of_domains).flat_map(Template::reads);
    reads.filter(|read| read.scope == Scope::Litdict).map(|read| read.name).collect()
}
