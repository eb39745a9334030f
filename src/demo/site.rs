//! The demo's own pages: the start page, the inbox, and the protected pages.

use std::sync::Arc;

use authgraph_engine::flow::Graph;
use authgraph_engine::identity::NameError;
use authgraph_engine::run::{AccessRequirement, Principal};
use authgraph_review::{Explanation, Picture};
use authgraph_states::tan::Outbox;
use axum::Router;
use axum::extract::State;
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::get;
use base64::prelude::{BASE64_STANDARD, Engine};
use http::request::Parts;
use minijinja::{Value, context};

use super::catalog::{DemoFlow, FLOWS, PASSKEY_DOMAINS, PORTAL_DOMAIN, ProtectedPage, USERS};
use crate::http::Server;

/// How many messages the inbox shows.
const INBOX_LENGTH: usize = 10;

pub(super) type Site = State<Arc<Server>>;

pub(super) fn templates() -> Vec<(String, String)> {
    let files = [
        ("theme.css", include_str!("templates/theme.css")),
        ("header.html", include_str!("templates/header.html")),
        ("footer.html", include_str!("templates/footer.html")),
        ("start.html", include_str!("templates/start.html")),
        ("inbox.html", include_str!("templates/inbox.html")),
        ("partner-site.html", include_str!("templates/partner-site.html")),
        ("as2.html", include_str!("templates/as2.html")),
        ("phone.html", include_str!("templates/phone.html")),
        ("shop.html", include_str!("templates/shop.html")),
        ("authenticator.html", include_str!("templates/authenticator.html")),
        ("protected.html", include_str!("templates/protected.html")),
    ];
    let first_user = USERS.first().map(|user| {
        let hint = format!("<code>{}</code> and <code>{}</code>", user.name, user.password);
        ("first-user.html".to_owned(), hint)
    });
    files.into_iter().map(|(name, text)| (name.into(), text.into())).chain(first_user).collect()
}

/// What the start page shows of a flow.
pub(super) struct Review {
    /// Its graph as the address of an image. In the page itself, its style would be refused.
    picture: String,
    /// What `explain` prints.
    ways: String,
}

impl Review {
    pub(super) fn of(graph: &Graph, ways: &Explanation) -> Self {
        let svg = BASE64_STANDARD.encode(Picture::of(graph).to_svg());
        Self { picture: format!("data:image/svg+xml;base64,{svg}"), ways: ways.to_text() }
    }
}

/// There is a review for each of [`FLOWS`].
pub(super) fn routes(
    server: Arc<Server>,
    outbox: Outbox,
    reviews: Arc<[Review]>,
) -> Result<Router, NameError> {
    let mut routes = Router::new()
        .route("/", get(async move |State(server): Site| start(&server, &reviews)))
        .route("/inbox", get(async move |State(server): Site| inbox(&server, &outbox)));
    for flow in FLOWS {
        for page in flow.pages {
            let mut requirement = AccessRequirement::default();
            requirement.levels.extend(page.level.map(str::parse).transpose()?);
            requirement.max_age = page.max_age;
            let show = async move |State(server): Site, head: Parts| {
                if PASSKEY_DOMAINS.contains(&flow.domain)
                    && let Some(moved) = to_localhost(&head)
                {
                    return moved.into_response();
                }
                match server.admit(&head, flow.domain, &requirement).await {
                    Ok(principal) => protected(&server, flow, page, &principal),
                    Err(elsewhere) => elsewhere,
                }
            };
            routes = routes.route(page.path, get(show));
        }
    }
    Ok(routes.with_state(server))
}

/// Browsers allow no passkey at an IP address.
fn to_localhost(head: &Parts) -> Option<Redirect> {
    let host = head.headers.get(http::header::HOST)?.to_str().ok()?;
    let port = host.parse::<std::net::SocketAddr>().ok()?.port();
    Some(Redirect::to(&format!("http://localhost:{port}{}", head.uri.path())))
}

fn start(server: &Server, reviews: &[Review]) -> Response {
    let users = USERS.iter().map(|user| {
        context! { name => user.name, password => user.password, roles => user.roles.join(", ") }
    });
    let flows = FLOWS
        .iter()
        .zip(reviews)
        .map(|(flow, Review { picture, ways })| context! { picture, ways, ..describe(flow) });
    let values = context! {
        users => Value::from_iter(users),
        flows => Value::from_iter(flows),
    };
    render(server, "start.html", "authgraph demo", values)
}

fn inbox(server: &Server, outbox: &Outbox) -> Response {
    let messages = outbox.messages();
    let newest = messages.iter().rev().take(INBOX_LENGTH).map(|message| {
        let (text, link) = (message.text.as_str(), message.link.as_deref());
        context! {
            recipient => &message.recipient,
            subject => &message.subject,
            text => link.map_or(text.into(), |link| text.replace(link, "")),
            link,
            link_label => &message.link_label,
        }
    });
    render(server, "inbox.html", "Inbox", context! { messages => Value::from_iter(newest) })
}

fn protected(
    server: &Server,
    flow: &DemoFlow,
    page: &ProtectedPage,
    principal: &Principal,
) -> Response {
    let values = context! {
        flow => describe(flow),
        path => page.path,
        has_account => flow.domain == PORTAL_DOMAIN,
        user => principal.user.as_str(),
        display_name => principal.display_name(),
        email => principal.email(),
        level => principal.levels.current().map(|level| level.as_str()),
        roles => Value::from_iter(principal.roles.iter().map(|role| role.as_str())),
        factors => Value::from_iter(principal.factors.iter().map(|factor| factor.name())),
        outcome => "login",
    };
    render(server, "protected.html", page.title, values)
}

fn describe(flow: &DemoFlow) -> Value {
    let pages = flow.pages.iter().map(|page| {
        context! { path => page.path, title => page.title, level => page.level }
    });
    context! {
        title => flow.title,
        summary => flow.summary,
        domain => flow.domain,
        entrance => entrance(flow.domain),
        pages => Value::from_iter(pages),
        files => Value::from_iter(flow.files.iter().map(|&(name, text)| context! { name, text })),
    }
}

pub(super) fn render(server: &Server, template: &str, title: &str, values: Value) -> Response {
    server
        .pages()
        .render(template, context! { language => "en", title, plain_title => title, ..values })
}

/// The page from which a domain is entered, where that is not one that it protects.
fn entrance(domain: &str) -> Option<Value> {
    let (path, label) = match domain {
        "partners" => ("/partner-site", "Start at the partner's site"),
        "as2" => ("/as2", "Send a message"),
        "payment-sca" => ("/shop", "Start at the shop"),
        _ => return None,
    };
    Some(context! { path, label })
}
