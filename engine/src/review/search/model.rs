//! A graph as the search sees it: for each state, every way to leave it.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use super::leaks::{self, Leaks};
use super::trust::Tracked;
use crate::class::{ElementKind, Identifies, Meaning, ResultSpec};
use crate::flow::{ClientKind, Domain, DomainId, Graph, Method, Node, StateId};
use crate::identity::Factors;
use crate::review::{Assumption, PathStep};
use crate::run::rules::{self, Work};

/// Stands for the results of an opaque class that the flow does not name.
const ANY_OTHER: &str = "(any other)";

pub(in crate::review) struct Model<'g> {
    pub(in crate::review) graph: &'g Graph,
    assumptions: &'g [Assumption],
    /// By state and method, made when they are first needed.
    exits: Vec<[OnceCell<Vec<Exit>>; Method::ALL.len()]>,
    pub(super) tracked: Tracked,
    pub(in crate::review) leaks: Leaks,
    /// The cheapest ways to enrol each credential, in any domain.
    pub(in crate::review) enrolments: Vec<Enrolment>,
    /// Whether those could not all be found, so that no domain can be proved.
    pub(super) is_too_complex: bool,
    /// Whether some state is not resumed itself. Only then do the bounds of requests matter.
    pub(in crate::review) has_unresumable: bool,
    pub(in crate::review) has_opaque: bool,
    /// Whether some transition tells an unlock from a step-up.
    has_qualifiers: bool,
    /// By domain.
    interceptors: Vec<Vec<StateId>>,
}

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
    /// The button of this name is pressed.
    Button(String),
    /// Invalid input in the field of the first name gives the result of the second.
    Invalid(String, String),
}

/// A way for the caller to get a credential of their own accepted as the user's.
pub(in crate::review) struct Enrolment {
    pub(in crate::review) credential: String,
    /// The user's own factors that it takes.
    pub(in crate::review) price: Factors,
    pub(in crate::review) domain: DomainId,
    /// The steps to it, without those of the enrolments that it builds on.
    pub(super) path: Vec<PathStep>,
    /// The number of steps, with those.
    pub(super) length: usize,
    /// Those enrolments, by index. All come before this one.
    pub(super) builds_on: Vec<usize>,
}

impl Exit {
    /// Whether the state's own code runs.
    pub(in crate::review) fn runs(&self) -> bool {
        !matches!(self.cause, Cause::Button(_) | Cause::Invalid(..))
    }

    pub(in crate::review) fn result(&self) -> Option<&ResultSpec> {
        if let Cause::Result(result) | Cause::Unknown(result) = &self.cause {
            Some(result)
        } else {
            None
        }
    }

    /// The name by which a transition is chosen.
    pub(in crate::review) fn name(&self) -> Option<&str> {
        match &self.cause {
            Cause::Nothing => None,
            Cause::Result(result) | Cause::Unknown(result) => Some(&result.name),
            Cause::Button(name) | Cause::Invalid(_, name) => Some(name),
        }
    }
}

impl<'g> Model<'g> {
    pub(super) fn without_enrolments(graph: &'g Graph, assumptions: &'g [Assumption]) -> Self {
        let any_intercepts = graph.nodes.iter().any(|node| node.intercepts);
        let interceptors = |domain: &Domain| {
            let entries = domain.entries.iter().map(|entry| entry.state).filter(|_| any_intercepts);
            graph.reachable(entries).into_iter().filter(|&id| graph[id].intercepts).collect()
        };
        let mut edges = graph.nodes.iter().flat_map(|node| &node.transitions);
        let leaks = leaks::find(graph);
        Self {
            graph,
            assumptions,
            exits: graph.nodes.iter().map(|_| Default::default()).collect(),
            tracked: Tracked::new(graph, &leaks),
            leaks,
            enrolments: Vec::new(),
            is_too_complex: false,
            has_unresumable: !graph.nodes.iter().all(rules::is_resumable)
                || graph.domains.iter().any(|domain| domain.stateless),
            has_opaque: graph.nodes.iter().any(|node| node.opaque),
            has_qualifiers: edges
                .any(|edge| matches!(edge.method, Some(Method::Stepup | Method::Unlock))),
            interceptors: graph.domains.iter().map(interceptors).collect(),
        }
    }

    /// The enrolments that give a result without all the factors that it would prove.
    pub(super) fn enrolments_for(&self, result: Option<&ResultSpec>) -> impl Iterator<Item = u16> {
        let undercuts = move |enrolment: &Enrolment| {
            result.is_some_and(|result| {
                result.credential.as_deref() == Some(&enrolment.credential)
                    && !enrolment.price.includes(result.proves)
            })
        };
        (0..=u16::MAX)
            .zip(&self.enrolments)
            .filter(move |(_, own)| undercuts(own))
            .map(|(at, _)| at)
    }

    pub(in crate::review) fn exits(&self, state: StateId, method: Method) -> &[Exit] {
        self.exits[state.index()][method as usize]
            .get_or_init(|| self.find_exits(&self.graph[state], method))
    }

    /// The methods that continue a login. A client can ask for any of them at any time.
    pub(super) fn methods_on_login(&self, domain: &Domain) -> &'static [Method] {
        let states = |method| domain.entries_for(method).map(|entry| entry.state);
        let is_unlock_the_same = !self.has_qualifiers
            && domain.lifetimes.lock_after.is_none()
            && states(Method::Unlock).eq(states(Method::Stepup));
        if is_unlock_the_same {
            &[Method::Stepup, Method::Stepdown]
        } else {
            &[Method::Stepup, Method::Stepdown, Method::Unlock]
        }
    }

    /// The states that nevisAuth may show any later request to first.
    pub(super) fn interceptors(&self, domain: &Domain) -> &[StateId] {
        &self.interceptors[domain.id.0]
    }

    /// Whether some result of a state proves a factor.
    pub(in crate::review) fn verifies(&self, node: &Node) -> bool {
        node.description.results.iter().any(|result| !result.proves.is_empty())
            || self.assumed(node).any(|assumption| !assumption.proves.is_empty())
    }

    fn assumed(&self, node: &Node) -> impl Iterator<Item = &'g Assumption> {
        self.assumptions.iter().filter(|assumption| assumption.is_about(node))
    }

    fn find_exits(&self, node: &'g Node, method: Method) -> Vec<Exit> {
        let mut exits = vec![Exit { cause: Cause::Nothing, work: Work::Pending, transition: None }];
        let mut add = |cause: &Cause, work, transition| {
            exits.push(Exit { cause: cause.clone(), work, transition });
        };
        let ways = |result: &str| ways(node, result, method);
        let may_be_unwired = |result: &str| ways(result).contains(&None);
        if node.description.may_respond {
            add(&Cause::Nothing, Work::Processed, None);
        }
        for cause in self.results(node) {
            let (Cause::Result(result) | Cause::Unknown(result)) = &cause else { continue };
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
                    results.map(|result| {
                        (Cause::Invalid(element.name.clone(), result.clone()), result)
                    }),
                );
            }
            for (cause, name) in causes {
                ways(&name)
                    .into_iter()
                    .filter(Option::is_some)
                    .for_each(|way| add(&cause, Work::Pending, way));
            }
        }
        let is_wired =
            |button| rules::picks_transition(node, button) && !may_be_unwired(&button.name);
        let mut controls = rules::form_fields(node).iter().filter(|element| element.is_control());
        if needs_button(node) && controls.all(is_wired) {
            exits.retain(|exit| exit.work == Work::Pending);
        }
        exits
    }

    /// An opaque state may be the first to name the user, and is assumed never to name another.
    fn results(&self, node: &Node) -> Vec<Cause> {
        let described = node.description.results.iter().cloned();
        if !node.opaque {
            return described.map(Cause::Result).collect();
        }
        let assumed = |assumption: &Assumption| {
            let name = assumption.result.as_str().to_owned();
            let mut result =
                ResultSpec::new(name, Meaning::Success, "").identifies(Identifies::First);
            result.proves = assumption.proves;
            Cause::Result(result)
        };
        let mut results: Vec<_> = self.assumed(node).map(assumed).collect();
        // With no word on which results are successes, any may grant the state's level.
        let meaning = if results.is_empty() { Meaning::Success } else { Meaning::Neutral };
        for mut result in described.chain([ResultSpec::new(ANY_OTHER, meaning, "")]) {
            if self.assumed(node).all(|assumption| assumption.result.as_str() != result.name) {
                result.meaning = meaning;
                results.push(Cause::Unknown(result.clone().identifies(Identifies::First)));
                results.push(Cause::Unknown(result));
            }
        }
        results
    }

    #[cfg(test)]
    pub(super) fn change_exits(&mut self, change: fn(&Node, &mut Vec<Exit>)) {
        for (node, method) in
            self.graph.nodes.iter().flat_map(|node| Method::ALL.iter().map(move |m| (node, *m)))
        {
            let mut exits = self.find_exits(node, method);
            change(node, &mut exits);
            self.exits[node.id.index()][method as usize] = exits.into();
        }
    }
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

impl Assumption {
    pub(in crate::review) fn is_about(&self, node: &Node) -> bool {
        node.opaque && self.class.as_str() == node.class_name.as_str().trim()
    }
}

/// Whether an enrolment at this price lets one factor stand in for another.
pub(in crate::review) fn is_cheap(price: Factors) -> bool {
    price.len() < 2
}
