//! What a form's buttons are for. The checks on input and the pages both go by this.

use crate::description::{ElementKind, Interaction};
use crate::expr::{Scope, Template};
use crate::flow::{Domain, Field, Node};
use crate::run::rules;

/// The button that sends what the user typed, among the elements that are shown.
pub(super) fn primary<'a>(domain: &Domain, node: &Node, shown: &[&'a Field]) -> Option<&'a Field> {
    let sends = |button: &&Field| {
        button.kind.is_button()
            && !is_named_as_way_out(&button.name)
            && !resets(domain, button)
            && !bypasses_class(node, button)
    };
    let rank = |button: &&Field| (button.kind != ElementKind::Submit, button.name != "submit");
    shown.iter().copied().filter(sends).min_by_key(rank)
}

/// Whether `resetAuthenticationCondition` reads this button.
pub(super) fn resets(domain: &Domain, button: &Field) -> bool {
    let mut reads = domain.reset.iter().flat_map(Template::reads);
    reads.any(|read| read.scope == Scope::Inargs && read.name.as_ref() == Some(&button.name))
}

/// Whether it leads past a class that would check the input, as "forgot my password" does.
fn bypasses_class(node: &Node, button: &Field) -> bool {
    matches!(node.description.interaction, Interaction::Form | Interaction::Polling)
        && rules::picks_transition(node, button)
        && node.transitions.iter().any(|edge| edge.result == button.name)
}

fn is_named_as_way_out(name: &str) -> bool {
    is_named_as_cancel(name)
        || is_named_as_back(name)
        || name.to_ascii_lowercase().contains("resend")
}

pub(super) fn is_named_as_cancel(name: &str) -> bool {
    let lower = name.to_ascii_lowercase();
    lower.contains("cancel") || lower.contains("abort")
}

pub(super) fn is_named_as_back(name: &str) -> bool {
    // As a word only, for the sake of `feedback` and `backup`.
    let is_back = |(start, _): (usize, &str)| {
        let (before, word, after) = (&name[..start], &name[start..], &name[start + 4..]);
        (word.starts_with('B') || !before.ends_with(char::is_alphabetic))
            && !after.starts_with(char::is_lowercase)
    };
    name.to_ascii_lowercase().match_indices("back").any(is_back)
}
