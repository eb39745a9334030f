//! An exception is only as narrow as its `when`, so the flow must not be able to make that true.

use authgraph_engine::class::Source;
use authgraph_engine::expr::{Read, Template};
use authgraph_engine::flow::Node;
use authgraph_engine::run::{Fact, canonical};
use authgraph_engine::source::Report;

use crate::lints;
use crate::lower::Lowered;
use crate::model::Effect;

pub(super) fn check(flow: &Lowered<'_>, report: &mut Report) {
    for exception in flow.policy.rules.iter().flat_map(|rule| &rule.exceptions) {
        let Some((when, span)) = &exception.when else { continue };
        let is_known = |node: &&Node| {
            exception.demands.through.iter().any(|own| own.state.as_str() == node.name.as_str())
        };
        let reads = when.reads();
        let writers =
            flow.graph.nodes.iter().filter(|node| reads.iter().any(|own| sets(node, own)));
        if let Some(node) = writers.chain(granting(flow, when)).find(|node| !is_known(node)) {
            let name = node.name.as_str();
            let message =
                format!("`{name}` sets what this reads, so the flow decides who is excepted");
            let help = format!("test a fact in its place, or accept that with `through: [{name}]`");
            let found = lints::SELF_MADE_EXCEPTION.at(*span, message).help(help);
            report.push(found.related(node.name.span(), "it is set here"));
        }
    }
}

/// The user's record and a service's answer are not the flow's own.
fn sets(node: &Node, read: &Read) -> bool {
    let name = read.name.as_ref().map(|name| canonical(read.scope, name));
    let own = node.description.writes.iter();
    let mut own = own.filter(|own| !matches!(own.source, Source::User | Source::Answer { .. }));
    own.any(|write| match &name {
        Some((scope, name)) => !is_roles(read) && write.covers(*scope, name),
        None => write.scope == read.scope,
    })
}

fn is_roles(read: &Read) -> bool {
    read.name.as_ref().is_some_and(|name| Fact::named(read.scope, name) == Some(Fact::Roles))
}

/// The states that may give a role which a condition asks about.
fn granting<'g>(flow: &Lowered<'g>, when: &Template) -> Vec<&'g Node> {
    let asks = when.reads().iter().any(is_roles);
    let transitions = flow.model.graph.edge_indices().filter(|_| asks);
    let node_of = |transition| {
        let node = flow.node(flow.step(transition)?);
        let grants = flow.model.effects_of(transition).any(|effect| match effect {
            Effect::GrantRoles { change, .. } => {
                change.named.iter().any(|role| when.source().contains(role))
                    || change.adds_any && node.description.users.is_empty() && !node.opaque
            }
            _ => false,
        });
        grants.then_some(node)
    };
    transitions.filter_map(node_of).collect()
}
