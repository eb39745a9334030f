//! Putting a way through the graph into words.

use std::collections::BTreeSet;

use super::{Cause, End, Link, Search, used_by};
use crate::PathStep;
use crate::path::result_label;
use authgraph_engine::class::{Identifies, Meaning, ResultSpec};
use authgraph_engine::flow::{DomainId, Method, Node};
use authgraph_engine::run::Ending;

impl Search<'_> {
    /// A shortest path from an entry that ends with the link at `index`.
    pub(crate) fn path(&self, index: u32) -> Vec<PathStep> {
        self.explain(&self.way(index))
    }

    /// A way, after the enrolments that it needs.
    pub(crate) fn explain(&self, way: &[Link<'_>]) -> Vec<PathStep> {
        [self.preparation(way), self.steps(way)].concat()
    }

    pub(super) fn steps(&self, way: &[Link<'_>]) -> Vec<PathStep> {
        let next = |link: &Link<'_>| link.to.map(|to| &self.points[to as usize]);
        let mut path = Vec::new();
        for (position, link) in way.iter().enumerate() {
            let goes_on_to = next(link).filter(|_| position + 1 < way.len());
            if goes_on_to.is_some_and(|point| self.is_mere_pause(link, point)) {
                continue;
            }
            let node = self.node(link);
            let mut remarks = self.remarks(link);
            remarks.extend(match (link.end, goes_on_to) {
                (End::Response(Ending::Login), Some(point)) => {
                    Some(format!("logs in; then {}", point.method))
                }
                (End::Response(Ending::Login), None) => Some("logs in".into()),
                (End::Response(Ending::Wait), Some(point)) => Some(format!(
                    "the next request starts at {}",
                    self.model.graph[point.state].name.as_str()
                )),
                _ => None,
            });
            if position == 0 && self.point(link).method != Method::Authenticate {
                remarks.insert(0, self.point(link).method.to_string());
            }
            path.push(PathStep {
                state: node.id,
                result: link.exit.name().map(String::from),
                transition: link.exit.transition,
                span: link
                    .exit
                    .transition
                    .map_or(node.name.span(), |edge| node.transitions[edge].span),
                remark: (!remarks.is_empty()).then(|| remarks.join("; ")),
                enrols: None,
            });
        }
        path
    }

    fn remarks(&self, link: &Link<'_>) -> Vec<String> {
        let (node, effects) = (self.node(link), link.effects);
        let mut remarks = Vec::new();
        if effects.switches_user {
            remarks.push("for another user, which drops the factors so far".into());
        }
        if let Cause::Result(result) = &link.exit.cause
            && result.meaning != Meaning::Neutral
            && result_label(node, &result.name) != result.name
        {
            remarks.push(format!("as {}", result.name));
        }
        match &link.exit.cause {
            Cause::Button(_) => remarks.push("a button".into()),
            Cause::Invalid(field, _) => remarks.push(format!("invalid input in `{field}`")),
            Cause::Unknown(_) => remarks.push("opaque, so it proves nothing".into()),
            Cause::Untaken(_) => {
                remarks.push("authgraph never takes this, but nevisAuth may".into())
            }
            Cause::Result(result) if effects.is_void && result.key.is_some() => {
                remarks.push("does not count: the caller can choose the key, or know it".into());
            }
            Cause::Result(_) if effects.is_void => {
                remarks.push(
                    "does not count: the caller can choose where the code goes, or see it".into(),
                );
            }
            Cause::Result(_) if effects.is_for_nobody => {
                remarks.push("does not count: there is no user yet".into())
            }
            Cause::Result(_) if effects.enrolment.is_some() => {
                remarks.push("proves nothing new: the caller has enrolled the credential".into())
            }
            Cause::Result(result) if !result.proves.is_empty() => {
                let described = node.description.find_result(&result.name).map(|own| own.proves);
                let verb =
                    if described == Some(result.proves) { "proves" } else { "assumed to prove" };
                remarks.push(format!("{verb} {}", result.proves));
            }
            Cause::Result(result) if effects.names_user && is_doubt(node, result) => {
                remarks.push("nevisAuth may have named the user".into());
            }
            Cause::Result(_) | Cause::Nothing => {}
        }
        if effects.grants_level {
            remarks.push("can grant the level by itself".into());
        }
        match link.exit.transition.map(|edge| &node.transitions[edge]) {
            Some(edge) if edge.start_over => remarks.push("starts over".into()),
            Some(edge) => {
                remarks.extend(edge.guard.as_ref().map(|_| "if its condition holds".into()));
                remarks.extend(edge.level.as_ref().map(|level| format!("grants {level}")));
            }
            None => remarks.extend(link.exit.name().map(|_| "unwired".into())),
        }
        remarks
    }

    /// What the caller does before a way, in earlier logins, to hold the credentials that it uses.
    fn preparation(&self, way: &[Link<'_>]) -> Vec<PathStep> {
        let all = &self.model.enrolments;
        let (mut needed, mut open) = (BTreeSet::new(), used_by(way));
        while let Some(index) = open.pop() {
            if needed.insert(index) {
                open.extend(&all[index].builds_on);
            }
        }
        let enrolments: Vec<_> = needed.into_iter().map(|index| &all[index]).collect();
        let domains = enrolments.iter().skip(1).map(|next| next.domain).chain([self.domain.id]);
        let name = |domain: DomainId| self.model.graph.domains[domain.0].name.as_str();
        let mut path = Vec::new();
        for (enrolment, next) in enrolments.iter().zip(domains) {
            path.extend_from_slice(&enrolment.path);
            if let Some(last) = path.last_mut() {
                let credential = &enrolment.credential;
                let (here, next) = (name(enrolment.domain), name(next));
                last.remark =
                    Some(format!("enrols `{credential}` in {here}; then a new login to {next}"));
                last.enrols = Some(credential.clone());
            }
        }
        path
    }
}

/// Whether a failure names the user only in review's worse reading of nevisAuth's class.
fn is_doubt(node: &Node, result: &ResultSpec) -> bool {
    let described = node.description.find_result(&result.name);
    result.meaning != Meaning::Success
        && described.is_some_and(|own| own.identifies == Identifies::Never)
}
