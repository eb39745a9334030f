//! Choosing the language of a request.

use crate::flow::Graph;
use crate::run::Request;

/// Keeps a user's choice beyond the session.
pub const LANGUAGE_COOKIE: &str = "authgraph-language";

/// The first on offer of: the inarg, the session's, the cookie, `Accept-Language`, the fallback.
pub(crate) fn choose<'a>(graph: &'a Graph, request: &Request, of_session: Option<&str>) -> &'a str {
    let chosen = asked_for(graph, request).or_else(|| graph.dictionary.offer(of_session?));
    chosen.unwrap_or_else(|| of_browser(graph, request))
}

/// What the session must remember for later requests to get the same language.
pub(crate) fn to_remember(
    graph: &Graph,
    request: &Request,
    of_session: Option<String>,
) -> Option<String> {
    match asked_for(graph, request) {
        Some(language) => (language != of_browser(graph, request)).then(|| language.to_owned()),
        None => of_session,
    }
}

fn asked_for<'a>(graph: &'a Graph, request: &Request) -> Option<&'a str> {
    graph.dictionary.offer(request.inargs.get(&graph.settings.language_input)?)
}

fn of_browser<'a>(graph: &'a Graph, request: &Request) -> &'a str {
    let dictionary = &graph.dictionary;
    let names = graph.settings.language_cookie.as_deref().into_iter().chain([LANGUAGE_COOKIE]);
    (names.filter_map(|name| request.cookies.get(name)).find_map(|tag| dictionary.offer(tag)))
        .or_else(|| dictionary.negotiate(request.header("accept-language")?))
        .unwrap_or_else(|| dictionary.languages().first().map_or("en", String::as_str))
}
