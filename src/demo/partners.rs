//! The other side of the partner flows: a partner's site, and an AS2 sender's instructions.

use std::sync::Arc;

use authgraph_engine::run::Clock;
use authgraph_states::as2::Inbox;
use authgraph_states::shared_hash::{
    AccountFormat, DEFAULT_TIME_ZONE, Layout, Scheme, ValueError, time_zone,
};
use axum::Router;
use axum::extract::State;
use axum::response::Response;
use axum::routing::get;
use http::{HeaderMap, header};
use minijinja::{Value, context};

use super::site::{Site, render};
use crate::clock::SystemClock;
use crate::http::Server;

const SIGNED_SAMPLE: &[u8] = include_bytes!("../../flows/as2-samples/signed.mime");

/// How much of a document is shown.
const PREVIEW_BYTES: usize = 200;

/// A flow's file as the demo needs it: it has no TLS, and the samples stand in for real files.
pub(super) fn adapt(name: &str, text: &str) -> (String, String) {
    (name.replace("as2-samples/", ""), text.replace("requireHttps: true", "requireHttps: false"))
}

pub(super) fn routes(inbox: Inbox) -> Result<Router<Arc<Server>>, ValueError> {
    // In the demo, each secret is the name of its variable.
    let layout = Layout { format: AccountFormat::Left, width: 9, padding: " ".parse()? };
    let zone = time_zone(DEFAULT_TIME_ZONE)?;
    let md5 = Scheme::md5("XYZ_PREFIX".into(), "XYZ_SUFFIX".into(), layout, zone);
    let schemes = Arc::new([Scheme::Hmac("ACME_HAND_OFF_KEY".into()), md5]);
    let sender =
        async move |State(server): Site, headers: HeaderMap| as2(&server, &headers, &inbox);
    Ok(Router::new()
        .route("/partner-site", get(async move |State(server): Site| site(&server, &schemes)))
        .route("/as2", get(sender))
        .route("/as2/signed.mime", get(SIGNED_SAMPLE)))
}

fn site(server: &Server, [hmac, md5]: &[Scheme; 2]) -> Response {
    let now = SystemClock.now();
    let forms = [
        ("Continue with HMAC-SHA-256", hmac.form("portal", "ACME", "alice", now)),
        ("Continue with MD5", md5.form("webx001h", "XYZ", "111223333", now)),
    ];
    let forms = forms.into_iter().map(|(label, fields)| {
        let fields = fields.into_iter().flatten().map(|(name, value)| context! { name, value });
        context! { label, fields => Value::from_iter(fields) }
    });
    let values = context! { forms => Value::from_iter(forms) };
    render(server, "partner-site.html", "A partner's site", values)
}

fn as2(server: &Server, headers: &HeaderMap, inbox: &Inbox) -> Response {
    let documents = inbox.documents().into_iter().rev().map(|document| {
        let start = document.content.get(..PREVIEW_BYTES).unwrap_or(&document.content);
        context! {
            partner => document.partner.as_str(),
            id => &document.message_id,
            text => String::from_utf8_lossy(start).into_owned(),
        }
    });
    let host = headers.get(header::HOST).and_then(|host| host.to_str().ok());
    let values = context! { host, documents => Value::from_iter(documents) };
    render(server, "as2.html", "AS2", values)
}
