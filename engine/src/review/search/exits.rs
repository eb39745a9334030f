//! Every way to leave a state.

use std::collections::BTreeSet;

use crate::class::{ElementKind, Identifies, Meaning, ResultSpec, UserChange};
use crate::flow::{ClientKind, Method, Node};
use crate::review::Assumption;
use crate::run::rules::{self, Work};

/// Stands for the results of an opaque class that the flow does not name.
const ANY_OTHER: &str = "(any other)";

/// One way to leave a state.
#[derive(Clone)]
pub(in crate::review) struct Exit {
    pub(in crate::review) cause: Cause,
    pub(in crate::review) work: Work,
    /// The index of the transition. With none, the state responds.
    pub(in crate::review) transition: Option<usize>,
}

/// Why a state is left.
#[derive(Clone)]
pub(in crate::review) enum Cause {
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
    pub(in crate::review) fn runs(&self) -> bool {
        !matches!(self.cause, Cause::Button(_) | Cause::Invalid(..))
    }

    pub(in crate::review) fn result(&self) -> Option<&ResultSpec> {
        self.cause.result()
    }

    /// The name by which a transition is chosen.
    pub(in crate::review) fn name(&self) -> Option<&str> {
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
pub(in crate::review) fn untaken(node: &Node) -> Vec<usize> {
    if node.has_vendor_name { never_taken(node) } else { Vec::new() }
}

/// The transitions, by index, that authgraph takes in no request.
pub(crate) fn never_taken(node: &Node) -> Vec<usize> {
    let mut untaken = Vec::from_iter(0..node.transitions.len());
    for &method in Method::ALL {
        if !untaken.is_empty() {
            let taken: BTreeSet<_> =
                own(node, method, &[]).iter().filter_map(|exit| exit.transition).collect();
            untaken.retain(|index| !taken.contains(index));
        }
    }
    untaken
}

/// The ways that authgraph itself can take.
fn own(node: &Node, method: Method, assumed: &[&Assumption]) -> Vec<Exit> {
    let mut exits = vec![Exit { cause: Cause::Nothing, work: Work::Pending, transition: None }];
    let mut add = |cause: &Cause, work, transition| {
        exits.push(Exit { cause: cause.clone(), work, transition });
    };
    let ways = |result: &str| ways(node, result, method);
    let may_be_unwired = |result: &str| ways(result).contains(&None);
    if node.description.may_respond {
        add(&Cause::Nothing, Work::Processed, None);
    }
    for cause in results(node, assumed) {
        let Some(result) = cause.result() else { continue };
        let all = &node.description.results;
        let has_stand_in = all.iter().any(|other| other.in_place_of == Some(&result.name));
        let own_ways = ways(&result.name);
        if has_stand_in && own_ways.iter().all(Option::is_none)
            || result.in_place_of.is_some_and(|preferred| !may_be_unwired(preferred))
        {
            continue;
        }
        for &way in &own_ways {
            add(&cause, Work::Processed, way);
            if result.while_responding {
                add(&cause, Work::Pending, way);
            }
        }
    }
    // Where these are unwired, the state is processed or waits, as above.
    for element in rules::form_fields(node) {
        let mut causes = Vec::new();
        if rules::picks_transition(node, element) {
            causes.push((Cause::Button(element.name.clone()), element.name.clone()));
        }
        if rules::is_validated(element)
            && (element.is_control() || element.kind == ElementKind::Hidden)
        {
            let [own, common] = rules::validation_results(element);
            let results = may_be_unwired(&own).then_some(common).into_iter().chain([own]);
            causes.extend(
                results
                    .map(|result| (Cause::Invalid(element.name.clone(), result.clone()), result)),
            );
        }
        for (cause, name) in causes {
            ways(&name)
                .into_iter()
                .filter(Option::is_some)
                .for_each(|way| add(&cause, Work::Pending, way));
        }
    }
    let is_wired = |button| rules::picks_transition(node, button) && !may_be_unwired(&button.name);
    let mut controls = rules::form_fields(node).iter().filter(|element| element.is_control());
    if needs_button(node) && controls.all(is_wired) {
        exits.retain(|exit| exit.work == Work::Pending);
    }
    exits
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

/// Whether a state's form has only buttons, so that nothing else can submit it.
pub(super) fn needs_button(node: &Node) -> bool {
    let fields = rules::form_fields(node);
    rules::has_form(node)
        && fields.iter().any(|element| element.kind.is_button())
        && !fields.iter().any(|element| element.kind.is_field())
}

/// The transitions that a result can follow for some client, and `None` if it can follow none.
fn ways(node: &Node, result: &str, method: Method) -> BTreeSet<Option<usize>> {
    let mut ways = BTreeSet::new();
    for client in std::iter::once(None).chain(ClientKind::ALL.iter().copied().map(Some)) {
        let candidates = rules::candidates(node, result, method, client);
        let certain = candidates.iter().position(|(_, edge)| edge.guard.is_none());
        let tried = candidates.iter().take(certain.map_or(usize::MAX, |last| last + 1));
        ways.extend(tried.map(|&(index, _)| Some(index)));
        ways.extend(certain.is_none().then_some(None));
    }
    ways
}
