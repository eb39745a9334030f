//! What our pages add to a flow's forms and addresses, and reading that back.

use authgraph_engine::run::{Browser, Exit, PageId, Request, Revisit, Site, Verb};
use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;

use crate::http::request::address::Origin;
use crate::http::request::fields::Fields;
use crate::http::request::{Format, Visit};
use crate::http::response::problem::Problem;

/// The hidden field with a [`StepToken`]. A page that waits has it in its address.
pub(crate) const STEP: &str = "authgraph.step";

/// The name of the engine's own buttons.
pub(crate) const EXIT: &str = "authgraph.exit";

/// The parameter that names the page which answers a form.
pub(crate) const PAGE: &str = "authgraph.page";

/// Ends the id of a page that says that the user has left, so that a reload begins nothing.
pub(crate) const CANCELLED: &str = ".cancelled";

const MAX_REFERRER_BYTES: usize = 2048;

/// Names a step, and one showing of its page. It has no `Debug`, since it is half of a key.
///
/// The random part is stored nowhere, so only the browser that got the page can repeat its form.
pub(crate) struct StepToken {
    page: PageId,
    text: String,
}

impl StepToken {
    pub(crate) fn issue(page: PageId) -> Result<Self, Problem> {
        Ok(Self { page, text: format!("{page}.{}", random()?) })
    }

    fn parse(text: String) -> Result<Self, Problem> {
        let page = text.split_once('.').and_then(|(page, _)| page.parse().ok());
        let page = page.ok_or(Problem::Malformed("`authgraph.step` is not as the page had it"))?;
        Ok(Self { page, text })
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.text
    }
}

/// 128 random bits, fit for an address.
pub(crate) fn random() -> Result<String, Problem> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(Problem::internal)?;
    Ok(BASE64_URL_SAFE_NO_PAD.encode(bytes))
}

/// Our own fields and parameters of a request. No flow sees them.
#[derive(Default)]
pub(crate) struct Markers {
    pub(crate) step: Option<StepToken>,
    pub(crate) page: Option<String>,
    exit: Option<Exit>,
}

impl Markers {
    /// Takes them out of a query. A link can press no button, and stand in for no form.
    pub(crate) fn of_query(visit: &Visit<'_>, query: &mut Fields) -> Result<Self, Problem> {
        let [step, page, _] = [STEP, PAGE, EXIT].map(|name| query.0.remove(name));
        if visit.head.method != http::Method::GET {
            return Ok(Self::default());
        }
        Ok(Self { step: step.map(StepToken::parse).transpose()?, page, exit: None })
    }

    /// Takes them out of a body.
    pub(crate) fn of_body(visit: &Visit<'_>, body: &mut Fields) -> Result<Self, Problem> {
        let [step, exit] = [STEP, EXIT].map(|name| body.0.remove(name));
        if visit.site() == Site::Foreign || visit.format() == Format::Json {
            return Ok(Self::default());
        }
        let step = step.map(StepToken::parse).transpose()?;
        Ok(Self { step, page: None, exit: exit.as_deref().and_then(Exit::from_name) })
    }

    /// What the engine is told, unless a program has sent the request. Its body is not yet added.
    pub(crate) fn browser(&self, visit: &Visit<'_>, request: &Request) -> Option<Browser> {
        let is_navigation = request.verb == Verb::Get
            || request.site == Site::Foreign
            || request.header("sec-fetch-mode") == Some("navigate");
        let is_browser = self.step.is_some() || is_navigation && visit.names_html();
        if !is_browser || visit.format() == Format::Json {
            return None;
        }
        let mut browser = Browser::default();
        browser.page = self.step.as_ref().map(|token| token.page);
        browser.exit = self.exit;
        browser.revisit = self.page.as_ref().map(|id| match id.ends_with(CANCELLED) {
            true => Revisit::Cancellation,
            false => Revisit::Other,
        });
        browser.referrer = referrer(visit, request);
        browser.query = request.inargs.clone();
        Some(browser)
    }
}

/// The page that the user comes from, unless that is ours or would only lead here again.
fn referrer(visit: &Visit<'_>, request: &Request) -> Option<String> {
    let of_post = || request.header("origin").filter(|_| request.site == Site::Foreign);
    let address = request.header("referer").or_else(of_post)?;
    let origin = Origin::of(address).filter(|_| address.len() <= MAX_REFERRER_BYTES)?;
    let Some(permitted) = visit.permit(address) else {
        // Of a site that we do not know, a link shows no more than the name.
        return Some(format!("{origin}/"));
    };
    let own_path = permitted.strip_prefix(visit.server.options.public_url.prefix());
    let is_ours =
        own_path.is_some_and(|path| ["/auth/", "/oauth2/"].iter().any(|own| path.starts_with(own)));
    (!is_ours && request.return_to.as_ref() != Some(&permitted)).then_some(permitted)
}

/// The request's query without our own parameters, with its `?` if anything is left.
pub(crate) fn plain_query(visit: &Visit<'_>) -> String {
    let is_ours = |pair: &str| [STEP, PAGE, EXIT].contains(&pair.split('=').next().unwrap_or(pair));
    let pairs = visit.head.uri.query().into_iter().flat_map(|query| query.split('&'));
    let kept: Vec<_> = pairs.filter(|pair| !is_ours(pair)).collect();
    if kept.is_empty() { String::new() } else { format!("?{}", kept.join("&")) }
}

/// An address with one more parameter, whose value needs no encoding.
pub(crate) fn with_parameter(address: &str, name: &str, value: &str) -> String {
    format!("{address}{}{name}={value}", if address.contains('?') { '&' } else { '?' })
}
