//! The buttons that a default form offers only where they cannot skip its check.

use crate::flow::{Node, Status};

/// Removes each guarded button that leads to a login with no other check.
///
/// Such a button is there because its result is wired, not because the flow has written it. A flow
/// that means to let the user skip the check must say so in a form of its own.
pub(super) fn withdraw_bypasses(nodes: &mut [Node]) {
    for index in 0..nodes.len() {
        let node = &nodes[index];
        let mut bypasses = node.description.guarded_buttons.clone();
        bypasses.retain(|button| skips_checks(nodes, node, button));
        if let Some(form) = &mut nodes[index].response.form {
            form.fields.retain(|field| !bypasses.contains(&field.name.as_str()));
        }
    }
}

fn skips_checks(nodes: &[Node], from: &Node, button: &str) -> bool {
    let wired = from.transitions.iter().filter(|edge| edge.result == button);
    let mut waiting: Vec<_> = wired.map(|edge| edge.next).collect();
    let mut seen = vec![false; nodes.len()];
    while let Some(id) = waiting.pop() {
        let node = &nodes[id.index()];
        let checks = node.description.results.iter().any(|result| !result.proves.is_empty());
        if checks || std::mem::replace(&mut seen[id.index()], true) {
            continue;
        }
        if node.response.status == Status::Done {
            return true;
        }
        waiting.extend(node.transitions.iter().map(|edge| edge.next));
    }
    false
}
