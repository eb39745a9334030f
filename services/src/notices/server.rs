//! Which state's mail server takes a flow's notices.

use authgraph_engine::class::Property;
use authgraph_engine::flow::{Graph, Node, NoticeServer};
use authgraph_engine::source::{Diagnostic, lints};

use crate::smtp;

/// The classes whose every change ends in `ok`, and leaves the user's address as it is.
const CHANGING_AT_OK: [&str; 6] = [
    "password-change",
    "idm-password-change",
    "password-set",
    "totp-enrol",
    "recovery-code-enrol",
    "passkey-enrol",
];

/// The state that the flow names, or else its first that mails people. None if notices are off.
pub(super) fn choose(graph: &Graph) -> Result<Option<&Node>, Diagnostic> {
    match graph.settings.notices {
        NoticeServer::Off => Ok(None),
        NoticeServer::Of(id) if smtp::has_server(&graph[id].properties) => Ok(Some(&graph[id])),
        NoticeServer::Of(id) => {
            let name = &graph[id].name;
            let message = format!("`notices` names `{}`, which has no mail server", name.as_str());
            Err(lints::INVALID_VALUE.at(name.span(), message))
        }
        _ => Ok(graph.nodes.iter().find(|node| {
            smtp::has_server(&node.properties) && !smtp::reaches_phones(&node.properties)
        })),
    }
}

/// The states whose success leads straight to a `mail` to the user, which is the flow's own notice.
pub(super) fn states_with_own_notice(graph: &Graph) -> Vec<String> {
    let mails_user =
        |node: &Node| node.description.name == "mail" && mentions(node, "receivers", "email}");
    let has_own = |node: &&Node| {
        let mut successes = node.transitions.iter().filter(|edge| edge.result == "ok").peekable();
        CHANGING_AT_OK.contains(&node.description.name)
            && successes.peek().is_some()
            && successes.all(|edge| mails_user(&graph[edge.next]))
    };
    graph.nodes.iter().filter(has_own).map(|node| node.name.as_str().to_owned()).collect()
}

/// The state's `sender`, unless only a request can tell it.
pub(super) fn sender(node: &Node) -> &str {
    let template = node.properties.get("sender").and_then(Property::template);
    template.and_then(|template| template.as_literal()).map_or("noreply", str::trim)
}

fn mentions(node: &Node, property: &str, word: &str) -> bool {
    node.properties.get(property).is_some_and(|own| own.text().to_ascii_lowercase().contains(word))
}
