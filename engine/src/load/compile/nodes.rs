//! States: their class, attributes and properties.

use std::collections::HashMap;

use super::compiler::Compiler;
use crate::class::{Description, Properties, Written};
use crate::flow::document::Element;
use crate::flow::grammar::Tag;
use crate::flow::{KeyStore, Node, StateId, find_key_objects};
use crate::source::{Located, lints};

/// The most states that one state may take properties from, directly or not.
const MAX_REFERRED: usize = 32;

/// The name of the state that serves domains with no logout entry.
const BUILT_IN_LOGOUT: &str = "(logout)";

type Entries = Vec<(Located, Located)>;

impl Compiler<'_> {
    pub(super) fn nodes(&mut self, key_stores: &[KeyStore]) -> Vec<Node> {
        let states = self.states.clone();
        let own: Vec<Entries> =
            states.iter().map(|(_, state)| self.own_properties(state)).collect();
        let refs: Vec<_> = states.iter().map(|(_, state)| self.property_refs(state)).collect();
        let mut nodes = Vec::with_capacity(states.len());
        for (id, (name, state)) in (0..).map(StateId).zip(states) {
            let mut sources = Vec::new();
            if let Err(why) = referred_first(id, &refs, &mut Vec::new(), &mut sources) {
                let at = state.all(Tag::PropertyRef).next().map_or(state.span, |first| first.span);
                self.report.push(lints::INVALID_VALUE.at(at, why));
                sources = vec![id];
            }
            let entries = sources.iter().flat_map(|source| &own[source.index()]);
            let mut node =
                self.node(id, name, state, entries.map(|(name, value)| (name, value)).collect());
            node.property_refs.clone_from(&refs[id.index()]);
            for property in node.properties.iter().filter(|property| property.names_key_store()) {
                self.or_report(find_key_objects(key_stores, property.located()));
            }
            nodes.push(node);
        }
        nodes
    }

    /// The state that asks whether to log out. It is added when it is first needed.
    pub(super) fn built_in_logout(&mut self, nodes: &mut Vec<Node>) -> Option<StateId> {
        self.registry.find("logout")?;
        if let Some(node) = nodes.last().filter(|node| node.built_in) {
            return Some(node.id);
        }
        let (id, span) = (StateId(nodes.len()), nodes.first()?.name.span());
        let state = Element::new(Tag::State, span).with("class", Located::new("logout", span));
        let name = Located::new(BUILT_IN_LOGOUT, span);
        if let Some(&taken) = self.ids.get(BUILT_IN_LOGOUT) {
            let span = nodes[taken.index()].name.span();
            self.report.push(lints::DUPLICATE_NAME.at(span, "this name is the engine's own"));
        }
        nodes.push(Node { built_in: true, ..self.node(id, &name, &state, Vec::new()) });
        self.ids.insert(BUILT_IN_LOGOUT.into(), id);
        Some(id)
    }

    fn node(
        &mut self,
        id: StateId,
        name: &Located,
        state: &Element,
        entries: Vec<(&Located, &Located)>,
    ) -> Node {
        let transitions = self.transitions(state);
        let results = transitions.iter().map(|edge| edge.result.as_str()).collect();
        let written = Written { entries, results };
        let class_name =
            state.filled("class").cloned().unwrap_or_else(|| Located::new("", name.span()));
        let derived = self.derived.get(name.as_str());
        let class = derived.or_else(|| self.registry.find(class_name.as_str().trim())).cloned();
        let description = match &class {
            Some(class) => class.describe(&written),
            None => self.opaque(&class_name, &written),
        };
        let errors_before = self.report.errors();
        let mut properties =
            Properties::parse(&written, &description, name.span(), state.extent, self.report);
        self.read_templates(&description, &mut properties);
        // A property that did not parse would be reported again, as missing.
        if let Some(class) = class.as_ref().filter(|_| self.report.errors() == errors_before) {
            class.check(&properties, self.report);
        }
        if self.flag(state, "dispatcher") == Some(true) {
            let at = state.get("dispatcher").map_or(state.span, Located::span);
            let message = "authgraph does not let a state intercept later requests";
            self.report.push(lints::UNENFORCED_RESTRICTION.at(at, message));
        }
        let opaque = class.is_none();
        self.classes.push(class);
        Node {
            id,
            name: name.clone(),
            class_name,
            opaque,
            response: self.response(state, name, &description),
            description,
            properties,
            sections: Vec::new(),
            property_refs: Vec::new(),
            is_final: self.flag(state, "final").unwrap_or(true),
            resume_state: self.flag(state, "resumeState").unwrap_or(true),
            intercepts: self.flag(state, "dispatcher").unwrap_or(false),
            level: self.level(state),
            transitions,
            built_in: false,
        }
    }

    fn opaque(&mut self, class: &Located, written: &Written<'_>) -> Description {
        if !class.as_str().is_empty() {
            let names =
                self.registry.descriptions().flat_map(|known| [Some(known.name), known.nevis_name]);
            self.report.push(
                lints::UNKNOWN_CLASS
                    .at(class.span(), format!("the class `{}` is not built in", class.as_str()))
                    .help("it can be reviewed but not served; `authgraph states` lists the classes")
                    .suggest(class.as_str(), names.flatten()),
            );
        }
        Description::opaque(written)
    }

    fn own_properties(&mut self, state: &Element) -> Entries {
        let mut places = HashMap::new();
        let mut entries = Vec::new();
        for property in state.all(Tag::Property) {
            let Some(name) = property.filled("name") else { continue };
            if let Some(earlier) = places.insert(name.as_str(), name.span()) {
                let message =
                    format!("`{}` is written again below, and the last counts", name.as_str());
                self.report
                    .push(lints::NO_EFFECT.at(earlier, message).related(name.span(), "again here"));
            }
            let value = property.get("value").cloned();
            entries.push((
                name.clone(),
                value.unwrap_or_else(|| Located::new("", name.span().part(0..0))),
            ));
        }
        entries
    }

    fn property_refs(&mut self, state: &Element) -> Vec<StateId> {
        let names = state.all(Tag::PropertyRef).filter_map(|reference| reference.filled("name"));
        names.filter_map(|name| self.state_named(name)).collect()
    }
}

/// Adds to `order` the states that `id` takes properties from, and then `id`.
fn referred_first(
    id: StateId,
    refs: &[Vec<StateId>],
    path: &mut Vec<StateId>,
    order: &mut Vec<StateId>,
) -> Result<(), String> {
    if path.contains(&id) {
        return Err("this `propertyRef` leads round in a circle".into());
    }
    if order.contains(&id) {
        return Ok(());
    }
    if path.len() + order.len() > MAX_REFERRED {
        return Err(format!("a state takes properties from at most {MAX_REFERRED} others"));
    }
    path.push(id);
    refs[id.index()].iter().try_for_each(|&other| referred_first(other, refs, path, order))?;
    order.extend(path.pop());
    Ok(())
}
