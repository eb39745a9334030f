//! Letting classes derive states, before the flow is compiled.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::compiler::Compiler;
use crate::class::{Class, Derived, Draft, Expansion, Registry, Wire};
use crate::flow::StateId;
use crate::flow::document::{Document, Element};
use crate::flow::grammar::Tag;
use crate::source::{Files, Located, Report};

/// A flow with the states that its classes have derived.
pub(super) struct Expanded {
    pub(super) document: Document,
    /// By state: the classes that take the place of the registry's.
    pub(super) classes: HashMap<String, Arc<dyn Class>>,
}

/// `None` if no state's class derives any.
pub(super) fn expand(
    document: &Document,
    files: &dyn Files,
    registry: &Registry,
    report: &mut Report,
) -> Option<Expanded> {
    let class = |state: &Element| registry.find(state.filled("class")?.as_str().trim());
    document.all(Tag::State).filter_map(class).find_map(|class| class.expander())?;

    // What is wrong with the written states is found again when the whole is compiled.
    let mut scratch = report.clone();
    let mut trial = Compiler::new(document, files, registry, HashMap::new(), &mut scratch);
    let tokens = trial.token_assemblers(document);
    let nodes = trial.nodes(&tokens);
    let written: Vec<&Element> = trial.states.iter().map(|&(_, state)| state).collect();
    let wires: Vec<_> = written.iter().map(|state| wires_of(state)).collect();

    let mut derived = Derived::default();
    let classes = &trial.classes;
    for (own, class) in nodes.iter().zip(classes) {
        let Some(expander) = class.as_ref().and_then(|class| class.expander()) else {
            continue;
        };
        let mut expansion = Expansion {
            own,
            nodes: &nodes,
            classes,
            wires: &wires,
            files,
            report,
            derived: &mut derived,
        };
        if let Err(error) = expander.expand(&mut expansion) {
            report.push(error);
        }
    }
    Some(apply(document, &written, derived))
}

fn apply(document: &Document, written: &[&Element], derived: Derived) -> Expanded {
    let Derived { replacements, additions } = derived;
    let original = |id: StateId| written[id.index()];
    let element = |draft: &Draft| spell_out(draft, draft.original.map(original));
    let mut expanded = document.clone();
    for draft in &replacements {
        let is_replaced = |state: &&mut Element| name_of(state) == Some(draft.name.as_str());
        if let Some(state) = expanded.elements.iter_mut().find(is_replaced) {
            *state = element(draft);
        }
    }
    expanded.elements.extend(additions.iter().map(element));

    let copied = additions.iter().filter_map(|draft| name_of(original(draft.original?)));
    let mut unused: HashSet<&str> = copied.collect();
    // One that stays keeps those that it names.
    loop {
        let before = unused.len();
        for name in named_states(&expanded, &unused) {
            unused.remove(name.as_str());
        }
        if unused.len() == before {
            break;
        }
    }
    expanded.elements.retain(|state| name_of(state).is_none_or(|name| !unused.contains(name)));

    let class = |draft: Draft| Some((draft.name.as_str().to_owned(), draft.class?));
    let classes = replacements.into_iter().chain(additions).filter_map(class).collect();
    Expanded { document: expanded, classes }
}

fn name_of(state: &Element) -> Option<&str> {
    state.filled("name").filter(|_| state.tag == Tag::State).map(Located::as_str)
}

/// The states that an entry, a transition or a `propertyRef` names, from outside the `unused`.
fn named_states(document: &Document, unused: &HashSet<&str>) -> Vec<Located> {
    let is_used = |parent: &&Element| name_of(parent).is_none_or(|name| !unused.contains(name));
    let children = document.elements.iter().filter(is_used).flat_map(|parent| &parent.children);
    let named = children.filter_map(|child| match child.tag {
        Tag::Entry => child.filled("state"),
        Tag::Result => child.filled("next"),
        Tag::PropertyRef => child.filled("name"),
        _ => None,
    });
    let implied_entry =
        document.all(Tag::State).next().filter(|_| document.all(Tag::Domain).next().is_none());
    named.chain(implied_entry.and_then(|first| first.filled("name"))).cloned().collect()
}

fn wires_of(state: &Element) -> Vec<Wire> {
    let wire = |edge: &Element| {
        Some(Wire {
            result: edge.filled("name")?.clone(),
            next: edge.filled("next")?.clone(),
            level: edge.get("authLevel").cloned(),
            start_over: edge.get("startOver").cloned(),
        })
    };
    state.all(Tag::Result).filter_map(wire).collect()
}

/// A draft as the element that a flow would write for it.
fn spell_out(draft: &Draft, original: Option<&Element>) -> Element {
    let span = draft.name.span();
    let mut state = original.cloned().unwrap_or_else(|| {
        let class = draft.class.as_ref().map(|class| class.describe(&Default::default()).name);
        Element::new(Tag::State, span).with("class", Located::new(class.unwrap_or(""), span))
    });
    state.attributes.retain(|(name, _)| *name != "name");
    // A transition that lacks an attribute stays, to be reported.
    let is_whole = |edge: &Element| edge.filled("name").and(edge.filled("next")).is_some();
    state.children.retain(|child| child.tag != Tag::Result || !is_whole(child));
    for wire in &draft.wires {
        let mut edge = Element::new(Tag::Result, wire.result.span())
            .with("name", wire.result.clone())
            .with("next", wire.next.clone());
        edge.attributes.extend(wire.level.clone().map(|level| ("authLevel", level)));
        edge.attributes.extend(wire.start_over.clone().map(|flag| ("startOver", flag)));
        state.children.push(edge);
    }
    state.with("name", draft.name.clone())
}
