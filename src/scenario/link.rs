//! `follow`: what a browser does with the link in a code's message.

use authgraph_engine::run::{Clock, Gui};
use authgraph_engine::source::{Diagnostic, Located};
use authgraph_services::delivery::{LINK_ELEMENT, LINK_VARIABLE, LinkTarget, link_id};
use percent_encoding::percent_decode_str;

use super::browser::Browser;
use super::fixture::Fixture;
use super::read::mistake;

/// Where `link` leads this client.
pub(super) async fn target(
    (link, written): (&str, &Located),
    browser: &Browser,
    Fixture { engine, store, clock, .. }: &Fixture,
) -> Result<LinkTarget, Diagnostic> {
    let not_ours = || mistake(written, "this is no link of a code").help("write `follow: $link`");
    let id = link_id(link).ok_or_else(not_ours)?;
    let pending = engine.pending_variable(&browser.domain, browser.session.as_ref(), LINK_VARIABLE);
    let pending = pending.await.map_err(|why| mistake(written, why))?;
    let target = LinkTarget::of(id, pending.as_deref(), &**store, clock.now()).await;
    target.map_err(|why| mistake(written, why))
}

/// The field that a page's script would fill from `link`, and its value.
pub(super) fn entry(link: &str, page: &Gui) -> Option<(String, String)> {
    let marker = page.elements.iter().find(|element| element.name == LINK_ELEMENT)?;
    let (tag, field) = marker.value.as_str().split_once(' ')?;
    let code = link.split_once('#')?.1.strip_prefix(tag)?.strip_prefix('.')?;
    Some((field.to_owned(), percent_decode_str(code).decode_utf8_lossy().into_owned()))
}
