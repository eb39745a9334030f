//! A broken rule's path, as all that it takes to play it on the real engine.

use authgraph_engine::expr::{Name, Scope};
use authgraph_engine::flow::Method;
use authgraph_engine::identity::Level;
use authgraph_engine::run::Ending;

use crate::lower::{Cause, End, removed_as};
use crate::ways::{Goal, Leg, Ways, Witness};

/// What an attacker does to break a rule.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    /// Such as "a login is possible with a password alone".
    pub claim: String,
    /// Each in a browser of its own. The last ends in the login, and the others prepare it.
    pub visits: Vec<Visit>,
    /// The levels that the login passes.
    pub levels: Vec<Level>,
    /// The roles that it holds.
    pub roles: Vec<String>,
    /// The credentials that the user has never set up.
    pub lacking: Vec<String>,
}

/// One browser's way through a domain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Visit {
    /// The domain's name.
    pub domain: String,
    /// Set if it is made to replace this credential.
    pub replaces: Option<String>,
    /// Set if it is made to remove this credential, at the state that its moves lead to.
    pub removes: Option<String>,
    /// The states that it leaves, in order.
    pub moves: Vec<Move>,
}

/// How a state is left.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Move {
    /// The state's name.
    pub state: String,
    /// The method of the run.
    pub method: Method,
    /// What makes it leave.
    pub by: By,
    /// Whether it names a user.
    pub names_user: bool,
    /// Whether that is another than the one so far.
    pub switches_user: bool,
    /// Whether it checks a credential that an earlier visit has replaced.
    pub is_replaced: bool,
    /// Whether the run ends here, in a login.
    pub logs_in: bool,
    /// Variables with which its conditions, and those of the entry before it, come out as needed.
    pub values: Vec<(Name, String)>,
}

/// What makes a state leave.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum By {
    /// It responds, with no result.
    Response,
    /// It gives this result.
    Result(String),
    /// This button is pressed.
    Button(String),
    /// A field has invalid input.
    Invalid {
        /// The field.
        field: String,
        /// The result that this gives.
        result: String,
    },
}

impl Ways<'_> {
    pub(crate) fn counterexample(
        &self,
        witness: &Witness,
        goal: &Goal<'_>,
        claim: &str,
    ) -> Counterexample {
        let edges = witness.legs.iter().flat_map(|leg| &leg.edges);
        let lacking = edges.flat_map(|&edge| self.lacking_for(self.search.graph[edge].transition));
        let mut visits = Vec::from_iter(witness.legs.iter().map(|leg| self.visit(leg)));
        let is_removed =
            |name: &String| visits.iter().any(|visit| visit.removes.as_ref() == Some(name));
        let lacking = Vec::from_iter(lacking.filter(|name| !is_removed(name)));
        let asked = goal.authorization.iter();
        let asked = asked.flat_map(|own| [("client_id", Some(own.client)), ("scope", own.scope)]);
        for (name, value) in asked.filter_map(|(name, value)| Some((name, value?))) {
            let moves = visits.last_mut().into_iter().flat_map(|last| &mut last.moves);
            moves
                .for_each(|own| own.values.insert(0, ((Scope::Inargs, name.into()), value.into())));
        }
        Counterexample {
            claim: claim.into(),
            visits,
            levels: goal.levels.iter().copied().cloned().collect(),
            roles: goal.roles.iter().copied().map(String::from).collect(),
            lacking,
        }
    }

    fn visit(&self, leg: &Leg) -> Visit {
        let (flow, mut moves, mut values) = (&self.analysis.flow, Vec::new(), Vec::new());
        for edge in leg.edges.iter().map(|&edge| &self.search.graph[edge]) {
            values.extend(self.example_for(edge.transition));
            let Some(step) = flow.step(edge.transition) else { continue };
            let by = match (&step.exit.cause, step.exit.name()) {
                (Cause::Button(name), _) => By::Button(name.clone()),
                (Cause::Invalid { field, result }, _) => {
                    By::Invalid { field: field.clone(), result: result.clone() }
                }
                (_, Some(result)) => By::Result(result.into()),
                (_, None) if step.end == End::Response(Ending::Wait) => continue,
                (_, None) => By::Response,
            };
            moves.push(Move {
                state: flow.node(step).name.as_str().into(),
                method: step.method,
                by,
                names_user: edge.events.names_user,
                switches_user: edge.events.switches_user,
                is_replaced: self.analysis.checks_any(edge, &leg.uses),
                logs_in: edge.events.login.is_some(),
                values: std::mem::take(&mut values),
            });
        }
        let domain = flow.model.domains[leg.domain.0].into();
        let removes = leg.replaces.as_deref().and_then(removed_as).map(String::from);
        Visit {
            domain,
            replaces: leg.replaces.clone().filter(|_| removes.is_none()),
            removes,
            moves,
        }
    }
}
