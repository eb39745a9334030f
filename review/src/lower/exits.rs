//! Every way to leave a state, with what the policy and the vendor say of its results.

use authgraph_engine::class::{Identifies, Interaction, Meaning, ResultSpec, UserChange};
use authgraph_engine::flow::{Method, Node};
use authgraph_engine::identity::Factors;
use authgraph_engine::run::exits::{self, Trigger, Way, never_taken};
use authgraph_engine::run::rules::Work;

use crate::policy::Policy;

/// Stands for the results of an opaque class that the flow does not name.
const ANY_OTHER: &str = "(any other)";

/// What the name of a button that turns something down has in it, in the built-in languages.
const REFUSALS: [&str; 20] = [
    "cancel", "abort", "decline", "reject", "refus", "deny", "disagree", "skip", "later", "back",
    "logout", "abbr", "ablehn", "zurueck", "spaeter", "annul", "retour", "rifiut", "indietro",
    "dismiss",
];

/// One way to leave a state.
pub(crate) struct Exit {
    pub(crate) cause: Cause,
    pub(crate) work: Work,
    pub(super) way: Way,
}

/// Why a state is left.
#[derive(Clone)]
pub(crate) enum Cause {
    /// It gives no result.
    Nothing,
    Result(ResultSpec),
    /// A result of an opaque class, which may or may not be a success.
    Unknown(ResultSpec),
    /// A result that authgraph's class never gives, and that nevisAuth's may.
    Untaken(ResultSpec),
    /// The button of this name is pressed.
    Button(String),
    /// Invalid input in a field gives a result.
    Invalid {
        field: String,
        result: String,
    },
}

impl Exit {
    /// Whether the state's own code runs.
    pub(crate) fn runs(&self) -> bool {
        !matches!(self.cause, Cause::Button(_) | Cause::Invalid { .. })
    }

    pub(crate) fn result(&self) -> Option<&ResultSpec> {
        self.cause.result()
    }

    /// The index of its transition. With none, the state responds.
    pub(crate) fn transition(&self) -> Option<usize> {
        self.way.transition
    }

    /// The name by which a transition is chosen.
    pub(crate) fn name(&self) -> Option<&str> {
        match &self.cause {
            Cause::Button(name) | Cause::Invalid { result: name, .. } => Some(name),
            other => other.result().map(|result| &*result.name),
        }
    }
}

impl Cause {
    fn result(&self) -> Option<&ResultSpec> {
        match self {
            Self::Result(result) | Self::Unknown(result) | Self::Untaken(result) => Some(result),
            _ => None,
        }
    }
}

/// Whether a state that is left for this cause satisfies a rule's `through`.
pub(crate) fn is_success(node: &Node, cause: &Cause) -> bool {
    let class = &node.description;
    match cause {
        Cause::Result(result) => {
            let is_chosen = || class.choices.iter().any(|choice| choice.result == result.name);
            result.meaning == Meaning::Success || result.meaning == Meaning::Neutral && is_chosen()
        }
        // On any other state, a button is a way round what the state is for.
        Cause::Button(name) if class.interaction == Interaction::Page => {
            let name = name.to_ascii_lowercase();
            let is_no = ["no", "nein", "non"].contains(&&*name) || name.starts_with("not");
            !is_no && !REFUSALS.iter().any(|word| name.contains(word))
        }
        _ => false,
    }
}

/// Under nevisAuth's name of a class, the flow may well be run by nevisAuth, of whose classes much
/// is not public. So there each wired transition can be taken.
pub(super) fn all(node: &Node, method: Method, policy: &Policy) -> Vec<Exit> {
    let causes = results(node, policy);
    let results = Vec::from_iter(causes.iter().filter_map(Cause::result));
    let with_cause = |exits::Exit { trigger, work, way }| {
        let cause = match trigger {
            Trigger::Nothing => Cause::Nothing,
            Trigger::Result(index) => causes[index].clone(),
            Trigger::Button(name) => Cause::Button(name),
            Trigger::Invalid { field, result } => Cause::Invalid { field, result },
        };
        Exit { cause, work, way }
    };
    let mut exits = Vec::from_iter(exits::all(node, method, &results).into_iter().map(with_cause));
    for index in untaken(node) {
        let edge = &node.transitions[index];
        let is_taken = exits.iter().any(|exit| exit.transition() == Some(index));
        if is_taken || edge.method.is_some_and(|only| only != method) {
            continue;
        }
        let causes = match node.description.find_result(&edge.result) {
            Some(result) => with_doubts(node, result).map(Cause::Result).collect(),
            None => {
                // It may grant the state's level, and it proves nothing.
                let result = ResultSpec::new(edge.result.clone(), Meaning::Success, "");
                Vec::from_iter(with_doubts(node, &result).map(Cause::Untaken))
            }
        };
        let way = Way { transition: Some(index), passed_over: Vec::new() };
        exits.extend(causes.into_iter().map(|cause| Exit {
            cause,
            work: Work::Processed,
            way: way.clone(),
        }));
    }
    exits
}

/// The transitions, by index, that review follows only because the class has nevisAuth's name.
pub(crate) fn untaken(node: &Node) -> Vec<usize> {
    if node.has_vendor_name { never_taken(node) } else { Vec::new() }
}

fn results(node: &Node, policy: &Policy) -> Vec<Cause> {
    let (class, vouched) = (&node.description, policy.vouched_results(node));
    let mut causes = Vec::from_iter(
        vouched.iter().map(|&(name, kinds)| Cause::Result(as_vouched(node, name, kinds))),
    );
    let described =
        class.results.iter().filter(|result| vouched.iter().all(|&(name, _)| name != result.name));
    if !node.opaque {
        let doubted = described.flat_map(|result| with_doubts(node, result));
        causes.extend(doubted.map(|result| Cause::Result(as_known(result))));
        return causes;
    }
    // With no word on which results are successes, any may grant the state's level.
    let meaning = if vouched.is_empty() { Meaning::Success } else { Meaning::Neutral };
    for result in described.chain([&ResultSpec::new(ANY_OTHER, meaning, "")]) {
        // An opaque state may be the first to name the user.
        let (result, naming) = match (result.meaning, class.user_change) {
            (Meaning::Failure, _) => (result.clone(), Identifies::First),
            (_, UserChange::No) => (of_vendor(node, result, meaning), Identifies::First),
            _ => (of_vendor(node, result, meaning), Identifies::Sometimes),
        };
        causes.push(Cause::Unknown(result.clone().identifies(naming)));
        causes.push(Cause::Unknown(result));
    }
    causes
}

/// A result without what only the flow's author says that it proves.
fn as_known(mut result: ResultSpec) -> ResultSpec {
    result.proves = result.known_kinds.unwrap_or(result.proves);
    result
}

/// A result as the policy vouches for it. What is known against it stays.
fn as_vouched(node: &Node, name: &str, kinds: Factors) -> ResultSpec {
    let class = &node.description;
    let blank = ResultSpec::new(name.to_owned(), Meaning::Success, "");
    let mut result =
        as_known(of_vendor(node, class.find_result(name).unwrap_or(&blank), Meaning::Success));
    result.proves = result.proves.union(kinds);
    result.identifies = match (class.user_change, result.identifies) {
        (UserChange::Certain | UserChange::SessionSwap, _) => Identifies::Always,
        (_, Identifies::Never) if class.takes_assumptions => Identifies::First,
        (_, described) => described,
    };
    result
}

/// A result that is no failure, with what the vendor says of the state's class.
fn of_vendor(node: &Node, result: &ResultSpec, meaning: Meaning) -> ResultSpec {
    let mut result = result.clone();
    result.meaning = meaning;
    if let Some(class) = node.description.vendor_class {
        result.enrols = class.replaces.map(Into::into);
        result.depends_on.extend(class.subject.map(Into::into));
    }
    result
}

/// A result, and what else it may be in nevisAuth: a class that looks users up may have named one
/// by the time that it fails.
fn with_doubts(node: &Node, result: &ResultSpec) -> impl Iterator<Item = ResultSpec> + use<> {
    let looks_up =
        || node.description.results.iter().any(|other| other.identifies != Identifies::Never);
    let may_name = node.has_vendor_name && result.identifies == Identifies::Never && looks_up();
    let named = may_name.then(|| result.clone().identifies(Identifies::First));
    std::iter::once(result.clone()).chain(named)
}
