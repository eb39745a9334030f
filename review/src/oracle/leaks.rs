//! Where a flow's codes and keys go. One that the caller is shown proves nothing.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::keys::{Assignments, Variable, keys_of};
use authgraph_engine::class::{Ingredient, Interaction, Property, Source};
use authgraph_engine::expr::{Scope, Template};
use authgraph_engine::flow::{Graph, Node, StateId, Status};
use authgraph_engine::run::rules;
use authgraph_engine::source::Span;

/// Where codes go to the caller. The variables that a key is made from count as codes.
#[derive(Default)]
pub(crate) struct Leaks {
    /// Each place, with the variable as `scope:name`.
    pub(crate) places: Vec<(Span, Leak, String)>,
    /// For each state with a key, the variables that this is made from.
    keys: BTreeMap<StateId, BTreeSet<Variable>>,
    /// The variables that those codes come from.
    origins: BTreeSet<Variable>,
    /// The states that pass codes on to a service, each with where those come from.
    relays: Vec<(StateId, BTreeSet<Variable>)>,
}

/// What the caller learns at one place.
#[derive(Clone, Copy)]
pub(crate) enum Leak {
    ShownCode,
    ShownKey,
    /// The place is a key that is made from something public.
    PublicKey,
}

impl Leaks {
    /// Whether this state's code may be shown.
    pub(super) fn voids(&self, node: &Node) -> bool {
        !self.origins.is_empty() && self.secrets_of(node).any(|own| self.origins.contains(&own))
    }

    /// The states that may pass this state's code on to a service.
    pub(super) fn relays_of(&self, node: &Node) -> impl Iterator<Item = StateId> {
        let carries =
            |origins: &BTreeSet<_>| self.secrets_of(node).any(|own| origins.contains(&own));
        self.relays.iter().filter(move |(_, origins)| carries(origins)).map(|(relay, _)| *relay)
    }

    fn secrets_of(&self, node: &Node) -> impl Iterator<Item = Variable> {
        codes_of(node).chain(self.keys.get(&node.id).into_iter().flatten().cloned())
    }

    /// Notes the keys of these states, and gives the variables in them that must stay hidden.
    fn add_keys(&mut self, graph: &Graph, states: &[StateId]) -> BTreeSet<Variable> {
        let (assignments, mut hidden) = (Assignments::of(graph), BTreeSet::new());
        for (&id, key) in
            states.iter().flat_map(|id| keys_of(&graph[*id]).map(move |key| (id, key)))
        {
            let made_from = assignments.ingredients(key);
            for (scope, name) in &made_from.public {
                self.places.push((key.name_span(), Leak::PublicKey, format!("{scope}:{name}")));
            }
            self.origins.extend(made_from.public.iter().cloned());
            hidden.extend(made_from.hidden.iter().cloned());
            self.keys
                .entry(id)
                .or_default()
                .extend(made_from.hidden.into_iter().chain(made_from.public));
        }
        hidden
    }
}

/// All that a state sends to a service.
pub(super) fn sent_by(node: &Node) -> impl Iterator<Item = &Template> {
    node.description.sent.iter().filter_map(|name| node.properties.get(name)?.template())
}

fn codes_of(node: &Node) -> impl Iterator<Item = Variable> {
    let codes = node.description.writes.iter().filter(|write| matches!(write.source, Source::Code));
    codes.map(|write| (write.scope, write.name.clone()))
}

pub(super) fn find(graph: &Graph) -> Leaks {
    let mut leaks = Leaks::default();
    let reachable = graph.reachable(
        graph.domains.iter().flat_map(|domain| &domain.entries).map(|entry| entry.state),
    );
    let reachable = Vec::from_iter(reachable);
    let codes: BTreeSet<_> = graph.nodes.iter().flat_map(codes_of).collect();
    let keys = leaks.add_keys(graph, &reachable);
    // Generated scripts go through the whole session, but only once its code is spent.
    let pending = while_pending(graph);
    let of_keys = holders(graph, keys, |_| true);
    let mut holders = holders(graph, codes.clone(), |node| pending.contains(&node.id));
    for (variable, origins) in &of_keys {
        holders.entry(variable.clone()).or_default().extend(origins.iter().cloned());
    }
    for node in reachable.into_iter().map(|id| &graph[id]).filter(|_| !holders.is_empty()) {
        let unnamed = if pending.contains(&node.id) { &holders } else { &of_keys };
        let holders_in = |(variables, span): (Vec<Ingredient>, Span)| {
            among(variables, &holders, unnamed).into_iter().map(move |holder| (holder, span))
        };
        let shown = shown_by(node).flat_map(holders_in);
        // A state's message is for its own code. Whoever gets it has any other that is in it.
        let own: BTreeSet<_> = codes_of(node).collect();
        let goes_out = |property: &&Property| !own.is_empty() || property.file_template.is_some();
        let foreign = templates(node.properties.iter().filter(goes_out)).flat_map(holders_in);
        let foreign = foreign.filter(|((variable, _), _)| !own.contains(variable));
        for (((scope, name), origins), span) in shown.chain(foreign) {
            let is_code = origins.iter().any(|origin| codes.contains(origin));
            let leak = if is_code { Leak::ShownCode } else { Leak::ShownKey };
            leaks.places.push((span, leak, format!("{scope}:{name}")));
            leaks.origins.extend(origins.iter().cloned());
        }
        let relayed =
            sent_by(node).flat_map(|template| among(read_by(template), &holders, unnamed));
        let origins: BTreeSet<_> = relayed.flat_map(|(_, origins)| origins).cloned().collect();
        if !origins.is_empty() {
            leaks.relays.push((node.id, origins));
        }
    }
    leaks
}

/// The states that can run while a code is valid. Passing its state spends it, and a restart and
/// a login drop it.
fn while_pending(graph: &Graph) -> HashSet<StateId> {
    let mut all = HashSet::new();
    for sender in graph.nodes.iter().filter(|node| codes_of(node).next().is_some()) {
        let (mut found, mut open) = (HashSet::from([sender.id]), vec![sender]);
        while let Some(node) = open.pop() {
            let mut statuses = node.description.results.iter().filter_map(|own| own.status);
            let may_wait = node.response.status == Status::Continue
                || statuses.any(|own| own == Status::Continue)
                || rules::may_defer(node);
            // The next request starts at some earlier state.
            if may_wait && !rules::is_resumable(node) {
                return graph.nodes.iter().map(|node| node.id).collect();
            }
            let spends = |result: &str| {
                let result = node.description.find_result(result);
                node.id == sender.id && result.is_some_and(|own| !own.proves.is_empty())
            };
            let kept =
                node.transitions.iter().filter(|own| !own.start_over && !spends(&own.result));
            open.extend(kept.filter(|own| found.insert(own.next)).map(|own| &graph[own.next]));
        }
        all.extend(found);
    }
    all
}

/// What a state gives to the caller.
fn shown_by(node: &Node) -> impl Iterator<Item = (Vec<Ingredient>, Span)> {
    let class = &node.description;
    let answers = class.interaction == Interaction::Silent && class.may_respond;
    let properties = node.properties.iter().filter(move |_| answers);
    // Answering with the code on the caller's behalf is as good as showing it.
    let compared = class.results.iter().filter_map(|own| node.properties.get(own.answer?));
    // Outargs leave the engine, for example as an OAuth client's claims. What is written under a
    // name that is computed cannot be followed.
    let escaping =
        class.writes.iter().filter(|write| write.scope == Scope::Outargs || write.is_prefix);
    let escaping = escaping.map(|write| write.source.ingredients()).chain([class.reveals.clone()]);
    let texts = node.response.texts().map(|(text, span)| (read_by(text), span));
    let escaping = escaping.map(|variables| (variables, node.name.span()));
    texts.chain(templates(properties.chain(compared))).chain(escaping)
}

fn templates<'n>(
    properties: impl Iterator<Item = &'n Property>,
) -> impl Iterator<Item = (Vec<Ingredient>, Span)> {
    properties.filter_map(|own| Some((read_by(own.used_template()?), own.located().span())))
}

fn read_by(template: &Template) -> Vec<Ingredient> {
    template.reads().into_iter().map(|read| (read.scope, read.name)).collect()
}

type Holders = BTreeMap<Variable, BTreeSet<Variable>>;

/// The variables that can hold a code, on any path, each with those that it can come from.
/// `comes_across` says whether a state finds them when it reads by a computed name.
fn holders(
    graph: &Graph,
    codes: BTreeSet<Variable>,
    comes_across: impl Fn(&Node) -> bool,
) -> Holders {
    let mut copies: HashMap<Ingredient, Vec<Variable>> = HashMap::new();
    for node in &graph.nodes {
        for write in &node.description.writes {
            let ingredients = write.source.ingredients().into_iter();
            for ingredient in ingredients.filter(|(_, name)| name.is_some() || comes_across(node)) {
                copies.entry(ingredient).or_default().push((write.scope, write.name.clone()));
            }
        }
    }
    let mut holders = Holders::new();
    for code in codes {
        let mut found = vec![code.clone()];
        while let Some((scope, name)) = found.pop() {
            if holders.entry((scope, name.clone())).or_default().insert(code.clone()) {
                let readers =
                    [Some(name), None].into_iter().filter_map(|name| copies.get(&(scope, name)));
                found.extend(readers.flatten().cloned());
            }
        }
    }
    holders
}

/// The holders that these variables are. One with a computed name may be any of `unnamed`.
fn among<'h>(
    variables: Vec<Ingredient>,
    holders: &'h Holders,
    unnamed: &'h Holders,
) -> Vec<(&'h Variable, &'h BTreeSet<Variable>)> {
    let mut found = Vec::new();
    for (scope, name) in variables {
        match name {
            Some(name) => found.extend(holders.get_key_value(&(scope, name))),
            None => found.extend(unnamed.iter().filter(|((own, _), _)| *own == scope)),
        }
    }
    found
}
