//! Putting a trace of the search into words.

use std::collections::BTreeSet;

use authgraph_engine::class::{Identifies, Meaning, ResultSpec};
use authgraph_engine::flow::{DomainId, Method, Node};
use authgraph_engine::identity::Factors;
use authgraph_engine::run::Ending;

use crate::analysis::Analysis;
use crate::lower::{Cause, End, Step};
use crate::model::{Effect, Proof};
use crate::path::{PathStep, result_label};
use crate::search::{Edge, EdgeId, Search};
use crate::threats::{Collision, Void};

impl Analysis<'_> {
    /// A path in a domain, after the enrolments that it needs.
    pub(crate) fn explain(
        &self,
        search: &Search,
        domain: DomainId,
        edges: &[EdgeId],
    ) -> Vec<PathStep> {
        [self.preparation(search.enrolments_in(edges), domain), self.steps(search, edges)].concat()
    }

    pub(crate) fn steps(&self, search: &Search, edges: &[EdgeId]) -> Vec<PathStep> {
        let edges = edges.iter().map(|&edge| &search.graph[edge]);
        let visits =
            Vec::from_iter(edges.filter_map(|edge| Some((edge, self.flow.step(edge.transition)?))));
        let mut path = Vec::new();
        for (position, &(edge, step)) in visits.iter().enumerate() {
            let next = visits.get(position + 1).map(|&(_, next)| next);
            if next.is_some() && step.is_mere_pause() {
                continue;
            }
            let node = self.flow.node(step);
            let mut remarks = self.remarks(edge, step);
            remarks.extend(match (step.end, next) {
                _ if edge.events.logs_in_nobody => None,
                (End::Response(Ending::Login), Some(next)) => {
                    Some(format!("logs in; then {}", next.method))
                }
                (End::Response(Ending::Login), None) => Some("logs in".into()),
                (End::Response(Ending::Wait), Some(next)) => Some(format!(
                    "the next request starts at {}",
                    self.flow.node(next).name.as_str()
                )),
                _ => None,
            });
            if path.is_empty() && step.method != Method::Authenticate {
                remarks.insert(0, step.method.to_string());
            }
            let transition = step.exit.transition();
            path.push(PathStep {
                state: node.id,
                result: step.exit.name().map(String::from),
                transition,
                span: transition.map_or(node.name.span(), |index| node.transitions[index].span),
                remark: (!remarks.is_empty()).then(|| remarks.join("; ")),
                enrols: None,
            });
        }
        path
    }

    /// The proof that an edge makes or fails to make.
    pub(crate) fn proof_on(&self, edge: &Edge) -> Option<&Proof> {
        self.flow.model.effects_of(edge.transition).find_map(|effect| match effect {
            Effect::Prove(proof) => Some(proof),
            _ => None,
        })
    }

    /// Completes "... can give one id to two people".
    pub(crate) fn colliding(&self, (one, other): Collision) -> String {
        let [one, other] =
            [one, other].map(|source| self.flow.graph[self.flow.model[source].state].name.as_str());
        if one == other { format!("`{one}`") } else { format!("`{one}` and `{other}`") }
    }

    fn remarks(&self, edge: &Edge, step: &Step) -> Vec<String> {
        let (node, events) = (self.flow.node(step), edge.events);
        let mut remarks = Vec::new();
        if events.switches_user {
            remarks.push("for another user, which drops the factors so far".into());
        }
        if let Cause::Result(result) = &step.exit.cause
            && result.meaning != Meaning::Neutral
            && result_label(node, &result.name) != result.name
        {
            remarks.push(format!("as {}", result.name));
        }
        remarks.extend(match &step.exit.cause {
            Cause::Button(_) => Some("a button".into()),
            Cause::Invalid { field, .. } => Some(format!("invalid input in `{field}`")),
            Cause::Unknown(_) => Some("opaque, so it proves nothing".into()),
            Cause::Untaken(_) => Some("authgraph never takes this, but nevisAuth may".into()),
            Cause::Result(result) => self.remark_on_result(edge, node, result),
            Cause::Nothing => None,
        });
        if events.grants_level {
            remarks.push("can grant the level by itself".into());
        }
        match step.exit.transition().map(|index| &node.transitions[index]) {
            Some(transition) if transition.start_over => remarks.push("starts over".into()),
            Some(transition) => {
                remarks.extend(transition.guard.as_ref().map(|_| "if its condition holds".into()));
                remarks.extend(transition.level.as_ref().map(|level| format!("grants {level}")));
            }
            None => remarks.extend(step.exit.name().map(|_| "unwired".into())),
        }
        remarks
    }

    fn remark_on_result(&self, edge: &Edge, node: &Node, result: &ResultSpec) -> Option<String> {
        let described = node.description.find_result(&result.name);
        if let Some(void) = edge.events.void {
            return Some(format!("does not count: {}", self.why_void(edge, result, void)));
        }
        if edge.events.enrolment.is_some() {
            return Some("proves nothing new: the caller has enrolled the credential".into());
        }
        if result.proves.is_empty() {
            // Only in review's worse reading of nevisAuth's class does such a failure name the user.
            let is_doubt = result.meaning != Meaning::Success
                && described.is_some_and(|described| described.identifies == Identifies::Never);
            return (edge.events.names_user && is_doubt)
                .then(|| "nevisAuth may have named the user".into());
        }
        let claimed = described.map(|described| described.proves).unwrap_or_default();
        let known = described.and_then(|described| described.known_kinds).unwrap_or(claimed);
        let verb = if known == result.proves { "proves" } else { "assumed to prove" };
        let unvouched = Factors::from(Vec::from_iter(
            claimed.iter().filter(|&kind| !result.proves.contains(kind)),
        ));
        let rest = if unvouched.is_empty() {
            String::new()
        } else {
            format!("; only the policy can vouch for {unvouched}")
        };
        Some(format!("{verb} {}{rest}", result.proves))
    }

    fn why_void(&self, edge: &Edge, result: &ResultSpec, void: Void) -> String {
        let collision = self.proof_on(edge).and_then(|proof| self.threats.collision_of(proof));
        match (void, result.key, collision) {
            (Void::NoUser, ..) => "there is no user yet".into(),
            (Void::Namesake, _, Some(collision)) => {
                format!(
                    "a namesake shares it, since {} can give one id to two people",
                    self.colliding(collision)
                )
            }
            (Void::Shared, Some(_), _) => "all users have this key".into(),
            (Void::Shared, None, _) => "the codes of all users go to one place".into(),
            (_, Some(_), _) => "the caller can choose the key, or know it".into(),
            (_, None, _) => "the caller can choose where the code goes, or see it".into(),
        }
    }

    /// What the caller does in earlier logins, to hold the credentials that a path uses.
    fn preparation(&self, mut used: Vec<usize>, domain: DomainId) -> Vec<PathStep> {
        let (all, mut needed) = (&self.threats.enrolments, BTreeSet::new());
        while let Some(index) = used.pop() {
            if needed.insert(index) {
                used.extend(&all[index].builds_on);
            }
        }
        let enrolments = Vec::from_iter(needed.into_iter().map(|index| &all[index]));
        let domains = enrolments.iter().skip(1).map(|next| next.domain).chain([domain]);
        let name = |domain: DomainId| self.flow.model.domains[domain.0];
        let mut path = Vec::new();
        for (enrolment, next) in enrolments.iter().zip(domains) {
            path.extend_from_slice(&enrolment.path);
            if let Some(last) = path.last_mut() {
                let credential = &self.flow.model[enrolment.credential].name;
                let (here, next) = (name(enrolment.domain), name(next));
                last.remark =
                    Some(format!("enrols `{credential}` in {here}; then a new login to {next}"));
                last.enrols = Some(credential.clone());
            }
        }
        path
    }
}
