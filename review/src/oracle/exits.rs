//! Every way to leave a state.

use crate::Assumption;
use authgraph_engine::class::{Identifies, Meaning, ResultSpec, UserChange};
use authgraph_engine::flow::{Method, Node};
use authgraph_engine::run::exits::{self, Trigger, never_taken};
use authgraph_engine::run::rules::Work;

/// Stands for the results of an opaque class that the flow does not name.
const ANY_OTHER: &str = "(any other)";

/// One way to leave a state.
#[derive(Clone)]
pub(crate) struct Exit {
    pub(crate) cause: Cause,
    pub(crate) work: Work,
    /// The index of the transition. With none, the state responds.
    pub(crate) transition: Option<usize>,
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
    /// Invalid input in the field of the first name gives the result of the second.
    Invalid(String, String),
}

impl Exit {
    /// Whether the state's own code runs.
    pub(crate) fn runs(&self) -> bool {
        !matches!(self.cause, Cause::Button(_) | Cause::Invalid(..))
    }

    pub(crate) fn result(&self) -> Option<&ResultSpec> {
        self.cause.result()
    }

    /// The name by which a transition is chosen.
    pub(crate) fn name(&self) -> Option<&str> {
        match &self.cause {
            Cause::Nothing => None,
            Cause::Result(result) | Cause::Unknown(result) | Cause::Untaken(result) => {
                Some(&result.name)
            }
            Cause::Button(name) | Cause::Invalid(_, name) => Some(name),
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

/// `assumed` is what the policy says of the state's class.
///
/// Under nevisAuth's name of a class, the flow may well be run by nevisAuth, of whose classes much
/// is not public. So there each wired transition can be taken.
pub(super) fn all(node: &Node, method: Method, assumed: &[&Assumption]) -> Vec<Exit> {
    let mut exits = own(node, method, assumed);
    for index in untaken(node) {
        let edge = &node.transitions[index];
        let is_taken = exits.iter().any(|exit| exit.transition == Some(index));
        if is_taken || edge.method.is_some_and(|own| own != method) {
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
        let exit = |cause| Exit { cause, work: Work::Processed, transition: Some(index) };
        exits.extend(causes.into_iter().map(exit));
    }
    exits
}

/// The transitions, by index, that review follows only because the class has nevisAuth's name.
pub(crate) fn untaken(node: &Node) -> Vec<usize> {
    if node.has_vendor_name { never_taken(node) } else { Vec::new() }
}

/// The ways that authgraph itself can take.
fn own(node: &Node, method: Method, assumed: &[&Assumption]) -> Vec<Exit> {
    let causes = results(node, assumed);
    let results: Vec<_> = causes.iter().filter_map(Cause::result).collect();
    let convert = |exit: exits::Exit| {
        let cause = match exit.trigger {
            Trigger::Nothing => Cause::Nothing,
            Trigger::Result(index) => causes[index].clone(),
            Trigger::Button(name) => Cause::Button(name),
            Trigger::Invalid { field, result } => Cause::Invalid(field, result),
        };
        Exit { cause, work: exit.work, transition: exit.way.transition }
    };
    exits::all(node, method, &results).into_iter().map(convert).collect()
}

fn results(node: &Node, assumed: &[&Assumption]) -> Vec<Cause> {
    let class = &node.description;
    let is_assumed = |name: &str| assumed.iter().any(|own| own.result.as_str() == name);
    let mut causes: Vec<_> = assumed.iter().map(|own| Cause::Result(assume(node, own))).collect();
    let described = class.results.iter().filter(|result| !is_assumed(&result.name));
    if !node.opaque {
        causes.extend(described.flat_map(|result| with_doubts(node, result)).map(Cause::Result));
        return causes;
    }
    // With no word on which results are successes, any may grant the state's level.
    let meaning = if assumed.is_empty() { Meaning::Success } else { Meaning::Neutral };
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

/// A result as the policy vouches for it. What is known against it stays.
fn assume(node: &Node, assumption: &Assumption) -> ResultSpec {
    let name = assumption.result.as_str();
    let blank = ResultSpec::new(name.to_owned(), Meaning::Success, "");
    let described = node.description.find_result(name).unwrap_or(&blank);
    let mut result = of_vendor(node, described, Meaning::Success);
    result.proves = result.proves.union(assumption.proves);
    result.identifies = match (node.description.user_change, result.identifies) {
        (UserChange::Certain | UserChange::SessionSwap, _) => Identifies::Always,
        (_, Identifies::Never) => Identifies::First,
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
fn with_doubts(node: &Node, result: &ResultSpec) -> impl Iterator<Item = ResultSpec> {
    let looks_up = node.description.results.iter().any(|own| own.identifies != Identifies::Never);
    let may_name = node.has_vendor_name && looks_up && result.identifies == Identifies::Never;
    let named = may_name.then(|| result.clone().identifies(Identifies::First));
    std::iter::once(result.clone()).chain(named)
}
