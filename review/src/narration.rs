//! Putting a path of the search into words.

use authgraph_engine::class::{Identifies, Meaning, ResultSpec, TableRow};
use authgraph_engine::flow::{Method, Node};
use authgraph_engine::identity::Factors;
use authgraph_engine::run::Ending;

use crate::analysis::Analysis;
use crate::lower::{Cause, End, Step, removed_as};
use crate::model::{Effect, Proof};
use crate::path::{PathStep, result_label};
use crate::search::{Edge, EdgeId, Search};
use crate::threats::{Collision, Void};
use crate::ways::{Leg, Ways, Witness};

impl Ways<'_> {
    /// All that an attacker does, with the logins that replace credentials first.
    pub(crate) fn path(&self, Witness { legs, .. }: &Witness) -> Vec<PathStep> {
        let (mut path, name) =
            (Vec::new(), |leg: &Leg| self.analysis.flow.model.domains[leg.domain.0]);
        for (index, leg) in legs.iter().enumerate() {
            path.extend(self.analysis.path(self.search, &leg.edges, &leg.uses));
            if let (Some(last), Some(credential), Some(next)) =
                (path.last_mut(), &leg.replaces, legs.get(index + 1))
            {
                let (here, next) = (name(leg), name(next));
                let deed = match removed_as(credential) {
                    Some(removed) => format!("removes `{removed}`"),
                    None => format!("enrols `{credential}`"),
                };
                last.remark = Some(format!("{deed} in {here}; then a new login to {next}"));
                last.enrols = Some(credential.clone());
            }
        }
        path
    }
}

impl Analysis<'_> {
    /// A path from the start, on which the `replaced` credentials are the caller's own.
    pub(crate) fn path(
        &self,
        search: &Search,
        edges: &[EdgeId],
        replaced: &[String],
    ) -> Vec<PathStep> {
        let edges = edges.iter().map(|&edge| &search.graph[edge]);
        let visits =
            Vec::from_iter(edges.filter_map(|edge| Some((edge, self.flow.step(edge.transition)?))));
        let (mut path, mut is_new_run) = (Vec::new(), true);
        for (position, &(edge, step)) in visits.iter().enumerate() {
            let next = visits.get(position + 1).map(|&(_, next)| next);
            if next.is_some() && step.is_mere_pause() {
                continue;
            }
            let node = self.flow.node(step);
            let mut remarks = self.remarks(edge, step, replaced);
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
                is_plain: step.exit.result().map_or(step.exit.runs(), |own| {
                    own.meaning == Meaning::Success || matches!(own.row, Some(TableRow::Start(_)))
                }),
                begins: std::mem::replace(&mut is_new_run, edge.events.login.is_some())
                    .then_some(step.method),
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

    /// Whether an edge checks one of some credentials.
    pub(crate) fn checks_any(&self, edge: &Edge, credentials: &[String]) -> bool {
        let proof = self.proof_on(edge).filter(|_| edge.events.void.is_none());
        proof
            .iter()
            .flat_map(|own| &own.credentials)
            .any(|&own| credentials.contains(&self.flow.model[own].name))
    }

    /// Completes "... can give one id to two people".
    pub(crate) fn colliding(&self, (one, other): Collision) -> String {
        let [one, other] =
            [one, other].map(|source| self.flow.graph[self.flow.model[source].state].name.as_str());
        if one == other { format!("`{one}`") } else { format!("`{one}` and `{other}`") }
    }

    fn remarks(&self, edge: &Edge, step: &Step, replaced: &[String]) -> Vec<String> {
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
            Cause::Result(_) if self.checks_any(edge, replaced) => {
                Some("proves nothing new: the caller has enrolled the credential".into())
            }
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
}
