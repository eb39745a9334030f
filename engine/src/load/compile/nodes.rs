//! States: their class, attributes and properties.

use std::collections::HashMap;

use super::compiler::Compiler;
use crate::class::{
    Description, ElementKind, Kind, Properties, TokenAssembler, Written, is_vendor_name,
};
use crate::flow::document::Element;
use crate::flow::grammar::Tag;
use crate::flow::{Node, StateId, Unread};
use crate::source::{Located, lints};

/// The most states that one state may take properties from, directly or not.
const MAX_REFERRED: usize = 32;

/// The name of the state that serves domains with no logout entry.
const BUILT_IN_LOGOUT: &str = "(logout)";

type Entries = Vec<(Located, Located)>;

impl Compiler<'_> {
    pub(super) fn nodes(&mut self, tokens: &[TokenAssembler]) -> Vec<Node> {
        let states = self.states.clone();
        let own: Vec<Entries> =
            states.iter().map(|(_, state)| self.own_properties(state)).collect();
        let refs: Vec<_> = states.iter().map(|(_, state)| self.property_refs(state)).collect();
        let mut nodes = Vec::with_capacity(states.len());
        let mut users = vec![Vec::new(); states.len()];
        for (id, (name, state)) in (0..).map(StateId).zip(states) {
            let mut sources = Vec::new();
            if let Err(why) = referred_first(id, &refs, &mut Vec::new(), &mut sources) {
                let at = state.all(Tag::PropertyRef).next().map_or(state.span, |first| first.span);
                self.report.push(lints::INVALID_VALUE.at(at, why));
                sources = vec![id];
            }
            let entries = sources.iter().flat_map(|source| &own[source.index()]);
            let entries = entries.map(|(name, value)| (name, value)).collect();
            let written = Written { entries, token_assemblers: tokens, ..Written::default() };
            let mut node = self.node(id, name, state, written);
            node.property_refs.clone_from(&refs[id.index()]);
            nodes.push(node);
            sources.iter().for_each(|source| users[source.index()].push(id));
        }
        // A state may hold properties only for those that refer to it.
        for (node, (own, users)) in nodes.iter().zip(own.iter().zip(users)) {
            let is_known = |name: &Located| {
                users
                    .iter()
                    .any(|user| nodes[user.index()].description.kind_of(name.as_str()).is_some())
            };
            for (name, _) in own.iter().filter(|(name, _)| !is_known(name)) {
                self.report.push(node.description.unknown_property(name));
            }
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
        nodes.push(Node { built_in: true, ..self.node(id, &name, &state, Written::default()) });
        self.ids.insert(BUILT_IN_LOGOUT.into(), id);
        Some(id)
    }

    fn node(&mut self, id: StateId, name: &Located, state: &Element, written: Written<'_>) -> Node {
        let transitions = self.transitions(state);
        let results = transitions.iter().map(|edge| edge.result.as_str()).collect();
        let written = Written { results, form: own_form(state), ..written };
        let class_name =
            state.filled("class").cloned().unwrap_or_else(|| Located::new("", name.span()));
        let derived = self.derived.get(name.as_str());
        let is_derived = derived.is_some();
        let class = derived.or_else(|| self.registry.find(class_name.as_str().trim())).cloned();
        let mut description = match &class {
            Some(class) => class.describe(&written),
            None => self.opaque(&class_name, &written),
        };
        // What a script can do is only known from its text.
        let script = self.script(&description, &written);
        let written = Written { script: script.as_ref(), ..written };
        if let Some(class) = class.as_ref().filter(|_| script.is_some()) {
            description = class.describe(&written);
        }
        let errors_before = self.report.errors();
        let mut properties = self.properties(&written, &description, name);
        if let Some(spec) = description.properties.iter().find(|spec| spec.kind == Kind::Script)
            && let Some(property) = properties.get_mut(spec.name)
        {
            property.script.clone_from(&script);
        }
        // A property that did not parse would be reported again, as missing.
        if let Some(class) = class.as_ref().filter(|_| self.report.errors() == errors_before) {
            class.check(&properties, self.report);
        }
        if self.flag(state, "dispatcher") == Some(true) {
            let at = state.get("dispatcher").map_or(state.span, Located::span);
            let message = "authgraph does not let a state intercept later requests";
            self.report.push(lints::UNENFORCED_RESTRICTION.at(at, message));
        }
        let mut unread = self.unread_in(state);
        let is_own = |(name, _): &&(Located, Located)| state.extent.contains(name.span());
        for (name, value) in properties.passed_over.iter().filter(is_own) {
            let path = Unread::step(Tag::Property.name(), Some(name.as_str()));
            unread.push(Unread::new(path, name.as_str(), value.clone(), self.report));
        }
        let has_vendor_name = !is_derived
            && description.nevis_name.is_some()
            && !class_name.as_str().trim().eq_ignore_ascii_case(description.name);
        let is_custom = !is_derived && self.registry.is_custom(class_name.as_str().trim());
        self.classes.push(class);
        Node {
            id,
            name: name.clone(),
            class_name,
            opaque: description.is_opaque,
            is_custom,
            has_vendor_name,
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
            unread,
        }
    }

    fn properties(
        &mut self,
        written: &Written<'_>,
        class: &Description,
        state: &Located,
    ) -> Properties {
        let mut properties = Properties::parse(written, class, state.span(), self.report);
        for property in properties.iter_mut() {
            property.find_file(self.files, self.report.sources());
        }
        self.read_templates(class, &mut properties);
        self.find_token_assemblers(&mut properties, written.token_assemblers);
        properties
    }

    fn opaque(&mut self, class: &Located, written: &Written<'_>) -> Description {
        let name = class.as_str().trim();
        let known =
            self.registry.vendor_classes().iter().find(|own| is_vendor_name(name, own.name));
        let found =
            lints::UNKNOWN_CLASS.at(class.span(), format!("the class `{name}` is not built in"));
        if let Some(known) = known {
            let proof = known.likely_proof.map(|(result, factor)| {
                format!("; if it proves {}, assume `{result}: {0}` in a policy", factor.name())
            });
            let help = format!("it {}, and can be reviewed but not served", known.does);
            self.report.push(found.help(help + &proof.unwrap_or_default()));
        } else if !name.is_empty() {
            let names =
                self.registry.descriptions().flat_map(|known| [Some(known.name), known.nevis_name]);
            let help = "it can be reviewed but not served; `authgraph states` lists the classes";
            self.report.push(found.help(help).suggest(name, names.flatten()));
        }
        Description::unknown(written, known)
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

/// The names and types of the elements of a state's own Gui.
fn own_form(state: &Element) -> Option<Vec<(&str, ElementKind)>> {
    let gui = state.all(Tag::Response).next()?.all(Tag::Gui).next()?;
    let elements = gui.children.iter().flat_map(|child| child.children.iter().chain([child]));
    let named = elements.filter_map(|element| {
        let kind = ElementKind::from_name(element.get("type")?.as_str().trim())?;
        Some((element.get("name")?.as_str(), kind))
    });
    Some(named.collect())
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
