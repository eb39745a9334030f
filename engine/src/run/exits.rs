//! Every way in which some request can leave a state, by the engine's [rules].

use rustc_hash::{FxHashMap, FxHashSet};

use super::rules::{self, Work};
use crate::description::{ElementKind, ResultSpec};
use crate::flow::{ClientKind, Method, Node};

/// A guarded transition names at most this many of those that are tried before it, so that a
/// thousand of them do not make a million.
pub const MAX_PASSED_OVER: usize = 16;

/// One way to leave a state.
pub struct Exit {
    /// Why it is left.
    pub trigger: Trigger,
    /// Whether the state has been processed.
    pub work: Work,
    /// Where that leads.
    pub way: Way,
}

/// Why a state is left.
#[derive(Clone)]
pub enum Trigger {
    /// It gives no result.
    Nothing,
    /// It gives the result with this index.
    Result(usize),
    /// The button of this name is pressed.
    Button(String),
    /// Input is invalid.
    Invalid {
        /// The field that it is in.
        field: String,
        /// The result that this gives.
        result: String,
    },
}

/// The transition that a result follows.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Way {
    /// Its index. With none, the state responds.
    pub transition: Option<usize>,
    /// Transitions that were tried first, and whose guards did not hold.
    pub passed_over: Vec<usize>,
}

/// The exits of a state that may give these results.
pub fn all(node: &Node, method: Method, results: &[&ResultSpec]) -> Vec<Exit> {
    let wiring = Wiring::of(node, method);
    let silence = |work| Exit { trigger: Trigger::Nothing, work, way: Way::default() };
    let mut exits = vec![silence(Work::Pending)];
    if node.description.may_respond {
        exits.push(silence(Work::Processed));
    }
    let described = node.description.results.iter();
    let replaceable: FxHashSet<_> = described.filter_map(|other| other.in_place_of).collect();
    for (index, result) in results.iter().enumerate() {
        let ways = wiring.ways(&result.name);
        let is_unwired = ways.iter().all(|way| way.transition.is_none());
        if is_unwired && replaceable.contains(&*result.name)
            || result.in_place_of.is_some_and(|preferred| !wiring.may_be_unwired(preferred))
        {
            continue;
        }
        let trigger = Trigger::Result(index);
        for way in ways {
            exits.push(Exit { trigger: trigger.clone(), work: Work::Processed, way: way.clone() });
            if result.while_responding {
                exits.push(Exit { trigger: trigger.clone(), work: Work::Pending, way });
            }
        }
    }
    exits.extend(by_input(node, &wiring));
    let is_wired =
        |button| rules::picks_transition(node, button) && !wiring.may_be_unwired(&button.name);
    let mut controls = rules::form_fields(node).iter().filter(|element| element.is_control());
    if needs_button(node) && controls.all(is_wired) {
        exits.retain(|exit| exit.work == Work::Pending);
    }
    exits
}

/// The exits by a button or by invalid input. Where those are unwired, the state is processed or
/// waits as usual.
fn by_input(node: &Node, wiring: &Wiring<'_>) -> Vec<Exit> {
    let mut exits = Vec::new();
    let mut add = |trigger: Trigger, result: &str| {
        for way in wiring.ways(result).into_iter().filter(|way| way.transition.is_some()) {
            exits.push(Exit { trigger: trigger.clone(), work: Work::Pending, way });
        }
    };
    for element in rules::form_fields(node) {
        if rules::picks_transition(node, element) {
            add(Trigger::Button(element.name.clone()), &element.name);
        }
        if rules::is_validated(element)
            && (element.is_control() || element.kind == ElementKind::Hidden)
        {
            let [own, common] = rules::validation_results(element);
            for result in wiring.may_be_unwired(&own).then_some(common).into_iter().chain([own]) {
                let field = element.name.clone();
                add(Trigger::Invalid { field, result: result.clone() }, &result);
            }
        }
    }
    exits
}

/// The transitions, by index, that no request takes.
pub fn never_taken(node: &Node) -> Vec<usize> {
    let results = Vec::from_iter(&node.description.results);
    let mut untaken = Vec::from_iter(0..node.transitions.len());
    for &method in Method::ALL {
        if untaken.is_empty() {
            break;
        }
        let exits = all(node, method, &results);
        let taken: FxHashSet<_> = exits.iter().filter_map(|exit| exit.way.transition).collect();
        untaken.retain(|index| !taken.contains(index));
    }
    untaken
}

/// Whether a state's form has only buttons, so that nothing else can submit it.
pub fn needs_button(node: &Node) -> bool {
    let fields = rules::form_fields(node);
    rules::has_form(node)
        && fields.iter().any(|element| element.kind.is_button())
        && !fields.iter().any(|element| element.kind.is_field())
}

/// A state's transitions, by result.
struct Wiring<'a> {
    node: &'a Node,
    method: Method,
    by_result: FxHashMap<&'a str, Vec<usize>>,
}

impl<'a> Wiring<'a> {
    fn of(node: &'a Node, method: Method) -> Self {
        let mut by_result = FxHashMap::<_, Vec<_>>::default();
        for (index, edge) in node.transitions.iter().enumerate() {
            by_result.entry(edge.result.as_str()).or_default().push(index);
        }
        Self { node, method, by_result }
    }

    /// The ways that a result can go, for any kind of client.
    fn ways(&self, result: &str) -> Vec<Way> {
        let wired = self.by_result.get(result).map_or(&[][..], Vec::as_slice);
        let mut ways = Vec::new();
        for client in std::iter::once(None).chain(ClientKind::ALL.iter().copied().map(Some)) {
            let edges = wired.iter().map(|&index| (index, &self.node.transitions[index]));
            let mut tried = Vec::new();
            let mut fallback = None;
            for (index, edge) in rules::in_order_of_trying(edges, self.method, client) {
                if edge.guard.is_none() {
                    fallback = Some(index);
                    break;
                }
                let nearest = &tried[tried.len().saturating_sub(MAX_PASSED_OVER)..];
                ways.push(Way { transition: Some(index), passed_over: nearest.to_vec() });
                tried.push(index);
            }
            ways.push(Way { transition: fallback, passed_over: tried });
        }
        ways.sort();
        ways.dedup();
        ways
    }

    fn may_be_unwired(&self, result: &str) -> bool {
        self.ways(result).iter().any(|way| way.transition.is_none())
    }
}
