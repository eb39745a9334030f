//! What a picture of a flow shows. Serialized, it is the JSON format.

use serde::Serialize;

use super::text;
use crate::path::step_result;
use authgraph_engine::class::{Interaction, Meaning, ResultSpec};
use authgraph_engine::flow::{ClientKind, Graph, Method, Node, Status, Transition};
use authgraph_engine::identity::{Factors, Level};
use authgraph_engine::run::Ending;
use authgraph_engine::run::rules::{self, Arrival, Work};

/// A flow, ready to be drawn.
#[derive(Clone, Debug, Serialize)]
pub struct Picture {
    pub(crate) entries: Vec<EntryView>,
    pub(crate) states: Vec<StateView>,
    pub(crate) transitions: Vec<TransitionView>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct EntryView {
    pub(crate) domain: String,
    pub(crate) method: Method,
    pub(crate) selector: Option<String>,
    pub(crate) state: String,
    #[serde(skip)]
    pub(crate) marks: Marks,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct StateView {
    pub(crate) name: String,
    pub(crate) class: String,
    pub(crate) opaque: bool,
    pub(crate) reachable: bool,
    pub(crate) proves: Factors,
    pub(crate) level: Option<Level>,
    pub(crate) response: Status,
    /// The results that may follow no transition.
    pub(crate) unwired: Vec<String>,
    #[serde(skip)]
    pub(crate) role: Role,
    /// Whether it leads to states that the picture leaves out.
    #[serde(skip)]
    pub(crate) is_cut: bool,
    #[serde(skip)]
    pub(crate) marks: Marks,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct TransitionView {
    pub(crate) from: String,
    pub(crate) to: String,
    pub(crate) name: String,
    pub(crate) result: String,
    pub(crate) method: Option<Method>,
    pub(crate) client: Option<ClientKind>,
    pub(crate) guard: Option<String>,
    pub(crate) proves: Factors,
    pub(crate) level: Option<Level>,
    pub(crate) start_over: bool,
    /// Set if it is a row of a step table: its step result.
    pub(crate) step_result: Option<String>,
    /// Its place among its state's transitions.
    #[serde(skip)]
    pub(crate) index: usize,
    #[serde(skip)]
    pub(crate) meaning: Meaning,
    #[serde(skip)]
    pub(crate) marks: Marks,
}

/// What a state is to the flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Step,
    /// A step whose Response is AUTH_DONE, so that an unwired result logs in.
    StepThatLogsIn {
        without_result: bool,
    },
    Login,
    Logout,
    /// It leads nowhere, and ends the flow with an error.
    Error,
    /// Nothing leads to it, and other states take its properties.
    Properties,
}

/// What a diff has to say of a part of the picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Marks {
    pub(crate) change: Option<Mark>,
    pub(crate) offending: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Mark {
    Added,
    Removed,
    Changed,
}

impl Picture {
    /// All that the flow's files say. The logout that the engine adds is left out.
    pub fn of(graph: &Graph) -> Self {
        let mut entries = Vec::new();
        for domain in &graph.domains {
            let written = domain.entries.iter().filter(|entry| !graph[entry.state].built_in);
            entries.extend(written.map(|entry| EntryView {
                domain: domain.name.as_str().into(),
                method: entry.method,
                selector: entry.selector.as_ref().map(text::selector),
                state: graph[entry.state].name.as_str().into(),
                marks: Marks::default(),
            }));
        }
        let nodes = || graph.nodes.iter().filter(|node| !node.built_in);
        let mut states: Vec<_> = nodes().map(StateView::of).collect();
        let starts = graph.domains.iter().flat_map(|domain| &domain.entries);
        for id in graph.reachable(starts.map(|entry| entry.state)) {
            if let Some(state) = states.get_mut(id.index()) {
                state.reachable = true;
            }
        }
        for id in graph.nodes.iter().flat_map(|node| &node.property_refs) {
            if let Some(state) = states.get_mut(id.index()).filter(|state| !state.reachable) {
                state.role = Role::Properties;
            }
        }
        let transitions = nodes().flat_map(|node| {
            let edges = node.transitions.iter().enumerate();
            edges.map(move |(index, edge)| TransitionView::of(graph, node, index, edge))
        });
        Self { entries, states, transitions: transitions.collect() }
    }
}

impl StateView {
    fn of(node: &Node) -> Self {
        let class = &node.description;
        let is_wired = |result: &str| {
            node.transitions.iter().any(|edge| {
                edge.result == result
                    && (edge.method, edge.client) == (None, None)
                    && edge.guard.is_none()
            })
        };
        let is_unwired = |result: &&ResultSpec| {
            let mut stand_ins =
                class.results.iter().filter(|other| other.in_place_of == Some(&result.name));
            !is_wired(&result.name)
                && result.status.is_none()
                && !result.in_place_of.is_some_and(is_wired)
                && stand_ins.next().is_none()
        };
        let unwired = class.results.iter().filter(is_unwired);
        Self {
            name: node.name.as_str().into(),
            class: text::class_name(node).into(),
            opaque: node.opaque,
            reachable: false,
            proves: class.results.iter().fold(Factors::default(), |all, own| all.union(own.proves)),
            level: node.level.clone(),
            response: node.response.status,
            unwired: unwired.map(|result| result.name.to_string()).collect(),
            role: Role::of(node),
            is_cut: false,
            marks: Marks::default(),
        }
    }
}

impl Role {
    fn of(node: &Node) -> Self {
        let class = &node.description;
        match rules::ending(node, node.response.status, Method::Authenticate, Work::Processed) {
            Ending::Login if class.interaction == Interaction::Done => Self::Login,
            Ending::Login => Self::StepThatLogsIn {
                without_result: class.may_respond || rules::pauses(node, Arrival::Transition),
            },
            _ if class.results.iter().any(|result| result.status == Some(Status::Done)) => {
                Self::StepThatLogsIn { without_result: true }
            }
            Ending::Logout => Self::Logout,
            Ending::Error if node.transitions.is_empty() => Self::Error,
            _ => Self::Step,
        }
    }
}

impl TransitionView {
    fn of(graph: &Graph, node: &Node, index: usize, edge: &Transition) -> Self {
        let result = node.description.find_result(&edge.result);
        Self {
            from: node.name.as_str().into(),
            to: graph[edge.next].name.as_str().into(),
            name: text::transition_label(node, edge),
            result: edge.result.clone(),
            method: edge.method,
            client: edge.client,
            guard: edge.guard.as_ref().map(text::expression),
            proves: result.map(|result| result.proves).unwrap_or_default(),
            level: edge.level.clone(),
            start_over: edge.start_over,
            step_result: step_result(node, &edge.result).map(String::from),
            index,
            meaning: result.map_or(Meaning::Neutral, |result| result.meaning),
            marks: Marks::default(),
        }
    }
}
