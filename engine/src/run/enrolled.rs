//! `request.isEnrolled`: who knows the answer, and which states ask.

use async_trait::async_trait;

use super::Fault;
use crate::expr::{Scope, Template};
use crate::flow::{Domain, Node, Selector};
use crate::identity::UserId;

/// The variable in `request` that lists the user's credentials, separated by commas.
pub const ENROLLED: &str = "enrolled";

/// Knows which credentials users have. A host puts an `Arc` of one among its services.
#[async_trait]
pub trait EnrolmentSource: Send + Sync {
    /// The names that they have in policies.
    async fn credentials_of(&self, user: &UserId) -> Result<Vec<&'static str>, Fault>;
}

/// Whether a state's expressions ask what the user has enrolled. Only then is the store read.
pub fn asks_what_is_enrolled(node: &Node) -> bool {
    let fields = node.response.form.iter().flat_map(|form| &form.fields);
    let mut templates = (node.properties.iter().filter_map(|property| property.template()))
        .chain(node.transitions.iter().filter_map(|edge| edge.guard.as_ref()))
        .chain(node.description.choices.iter().flat_map(|choice| &choice.conditions))
        .chain(node.description.writes.iter().filter_map(|write| write.condition.as_ref()))
        .chain(node.response.texts().map(|(text, _)| text))
        .chain(fields.flat_map(|field| field.shown_if.iter().chain(&field.validation)));
    templates.any(asks)
}

/// The same of a domain's selectors, and its condition for a reset.
pub(super) fn domain_asks(domain: &Domain) -> bool {
    let selectors = domain.entries.iter().filter_map(|entry| match &entry.selector {
        Some(Selector::Condition(condition)) => Some(condition),
        _ => None,
    });
    selectors.chain(&domain.reset).any(asks)
}

fn asks(template: &Template) -> bool {
    template.reads().iter().any(|read| {
        read.scope == Scope::Request
            && read.name.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(ENROLLED))
    })
}
