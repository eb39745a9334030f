//! A browser's form has one effect and one answer, and that answer is a redirect.
//!
//! The first request with a form claims it in the store, and leaves its answer there as a receipt.
//! A repeat, on any node, waits for that and gets the same. A page is put aside for the GET that
//! follows the redirect, and is shown once.

use std::time::Duration;

use authgraph_engine::run::{Ending, Engine, Notice, Refusal, Reply, Request, Site, Verb, later};
use authgraph_engine::store::{Commit, Durability, Expect, Record, StoreError, Write};
use axum::response::Response;
use http::{StatusCode, header};

use super::forms::{self, CANCELLED, Markers, PAGE};
use super::sealed::{Answer, Secret};
use crate::http::request::{Visit, cookies};
use crate::http::response::headers;
use crate::http::response::problem::Problem;

/// How long a form can be repeated. It allows for a proxy's timeout, and a reload after that.
pub(crate) const RECEIPT_LIFETIME: Duration = Duration::from_secs(300);

/// How long a page waits for the browser to follow the redirect.
const PAGE_LIFETIME: Duration = Duration::from_secs(60);

/// How long a node that has died holds up a repeat.
const CLAIM_LIFETIME: Duration = Duration::from_secs(45);

/// A repeat waits for about thirty seconds.
const WAITS: u32 = 600;
const WAIT: Duration = Duration::from_millis(50);

/// What a request has come to, as far as it decides how the response is delivered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum RunStatus {
    /// Nothing has happened, so a repeat must run.
    Refused,
    Waits,
    /// It waits, and shows an error.
    Objects,
    Cancelled,
    Ended,
}

impl RunStatus {
    pub(crate) fn of(reply: &Reply) -> Self {
        match reply.ending {
            _ if reply.frame.notice == Some(Notice::Cancelled) => Self::Cancelled,
            Ending::Wait if reply.error.is_some() => Self::Objects,
            Ending::Wait => Self::Waits,
            _ => Self::Ended,
        }
    }
}

/// One request to a flow.
pub(crate) struct Submission<'a> {
    visit: &'a Visit<'a>,
    engine: &'a Engine,
    kind: Kind,
    /// What only a repeat of this very form knows.
    secret: Option<Secret>,
    /// The path and query at which the flow goes on.
    address: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// A program's, or a plain GET. It is answered as it comes.
    Direct,
    /// The form of one of our pages.
    Form,
    /// A page that waited loads itself again, which may finish a login.
    Refresh,
    /// Another site's form, with which a browser sends no cookie even if it has one.
    Foreign,
}

/// What a request finds under its form's name.
enum Claim {
    /// It is the first.
    Won,
    Answered(Answer),
    /// The session that its answer had made is gone, as after a logout.
    Spent,
    /// Another browser has sent the same.
    Taken,
}

impl<'a> Submission<'a> {
    /// `path` is that of the route, as browsers see it.
    pub(crate) fn new(
        visit: &'a Visit<'a>,
        engine: &'a Engine,
        request: &Request,
        markers: &Markers,
        path: &str,
    ) -> Self {
        let has_cookie = cookies::session_values(visit).next().is_some();
        let kind = match (request.verb, request.site) {
            _ if request.browser.is_none() || request.is_probe() => Kind::Direct,
            (Verb::Post, Site::Own) => Kind::Form,
            (Verb::Post, _) if !has_cookie => Kind::Foreign,
            (Verb::Get, _) if markers.step.is_some() && has_cookie => Kind::Refresh,
            _ => Kind::Direct,
        };
        let address = format!("{path}{}", forms::plain_query(visit));
        let secret = markers.step.as_ref().map(|token| {
            let exit = request.browser.as_ref().and_then(|browser| browser.exit);
            let head = ["form", token.as_str(), visit.head.method.as_str(), &address];
            let fields = request.inargs.iter().flat_map(|(name, value)| [&**name, &**value]);
            Secret::of(head.into_iter().chain([exit.map_or("", |exit| exit.name())]).chain(fields))
        });
        Self { visit, engine, kind, secret, address }
    }

    /// Awaits `run` unless this form has been sent before, and delivers its response.
    pub(crate) async fn answer(
        self,
        run: impl Future<Output = Result<(Response, RunStatus), Problem>>,
    ) -> Result<Response, Problem> {
        let client = self.visit.forwarded.client_address();
        // In a flood it is better to store nothing than to refuse those who mean it.
        if self.kind == Kind::Direct || !self.engine.admits_receipt(client) {
            return Ok(run.await?.0);
        }
        let mut claimed = None;
        if let Some(secret) = &self.secret {
            match self.claim(secret).await? {
                Claim::Won => claimed = Some(secret),
                Claim::Answered(answer) => return self.deliver(answer, None).await,
                Claim::Spent => {
                    return headers::with_location(StatusCode::SEE_OTHER, &self.address);
                }
                Claim::Taken => {}
            }
        }
        let (response, outcome) = run.await.unwrap_or_else(|problem| {
            (problem.respond(self.visit, Some(self.engine)), RunStatus::Refused)
        });
        if self.kind == Kind::Foreign && outcome != RunStatus::Objects {
            return Ok(response);
        }
        let mut answer = Answer::of(self.visit, response).await.map_err(Problem::internal)?;
        answer.is_cancellation = outcome == RunStatus::Cancelled;
        let has_effect = match self.kind {
            Kind::Refresh => outcome == RunStatus::Ended,
            _ => outcome != RunStatus::Refused,
        };
        let receipt = claimed.map(|secret| {
            let sealed = has_effect.then(|| answer.seal(secret)).flatten();
            match sealed {
                Some(sealed) => self.put(secret, sealed, RECEIPT_LIFETIME),
                None => Write::delete(secret.record(), Expect::Anything),
            }
        });
        self.deliver(answer, receipt).await
    }

    async fn claim(&self, secret: &Secret) -> Result<Claim, Refusal> {
        let server = self.visit.server;
        for _ in 0..WAITS {
            match server.store.get(&secret.record(), server.clock.now()).await? {
                None => {
                    let mut claim = self.put(secret, Vec::new(), CLAIM_LIFETIME);
                    claim.expect = Expect::Absent;
                    if self.commit(vec![claim]).await? == Commit::Applied {
                        return Ok(Claim::Won);
                    }
                }
                Some(record) if record.value.is_empty() => server.clock.sleep(WAIT).await,
                Some(record) => return self.repeat(Answer::open(&record.value, secret)).await,
            }
        }
        Err(Refusal::Busy)
    }

    async fn repeat(&self, receipt: Option<Answer>) -> Result<Claim, Refusal> {
        // The browser may or may not have seen the cookie of the first answer.
        let is_own = |answer: &Answer| {
            answer.cookies.are_as_before(self.visit) || answer.cookies.are_as_after(self.visit)
        };
        let Some(answer) = receipt.filter(is_own) else { return Ok(Claim::Taken) };
        if let Some(session) = answer.cookies.new_session()
            && self.engine.own_session(&[session]).await?.is_none()
        {
            return Ok(Claim::Spent);
        }
        Ok(Claim::Answered(answer))
    }

    /// Stores the `receipt`, and sends the browser to the page. The request has taken effect, so
    /// if the store fails now, the page goes out as it is.
    async fn deliver(&self, answer: Answer, receipt: Option<Write>) -> Result<Response, Problem> {
        let mut writes = Vec::from_iter(receipt);
        let mut redirect = None;
        if self.kind != Kind::Refresh && !answer.is_redirect() {
            let mark = if answer.is_cancellation { CANCELLED } else { "" };
            let (id, mut page) = (forms::random()? + mark, answer.clone());
            let address = forms::with_parameter(&self.address, PAGE, &id);
            let mut response = headers::with_location(StatusCode::SEE_OTHER, &address)?;
            if self.kind == Kind::Foreign {
                // A new cookie would replace one that only the GET will show.
                page.withhold_cookies();
            } else {
                let cookies = page.take_cookies().into_iter();
                response.headers_mut().extend(cookies.map(|cookie| (header::SET_COOKIE, cookie)));
            }
            let secret = page_secret(&id);
            if let Some(sealed) = page.seal(&secret) {
                writes.push(self.put(&secret, sealed, PAGE_LIFETIME));
                redirect = Some(response);
            }
        }
        if !writes.is_empty()
            && let Err(error) = self.commit(writes).await
        {
            tracing::warn!(%error, "the answer to a form could not be stored");
            redirect = None;
        }
        Ok(redirect.unwrap_or_else(|| answer.into_response()))
    }

    fn put(&self, secret: &Secret, value: Vec<u8>, lifetime: Duration) -> Write {
        let expires = later(self.visit.server.clock.now(), lifetime);
        Write::put(secret.record(), Expect::Anything, Record::new(value, Some(expires)))
    }

    async fn commit(&self, writes: Vec<Write>) -> Result<Commit, StoreError> {
        let server = self.visit.server;
        server.store.commit(writes, Durability::Relaxed, server.clock.now()).await
    }
}

/// The page that a redirect leads to, if it has not been shown and is this browser's.
pub(crate) async fn page_put_aside(
    visit: &Visit<'_>,
    markers: &Markers,
) -> Result<Option<Response>, Problem> {
    let Some(secret) = markers.page.as_deref().map(page_secret) else { return Ok(None) };
    let (store, now) = (&visit.server.store, visit.server.clock.now());
    let record = store.get(&secret.record(), now).await.map_err(Refusal::from)?;
    let Some(page) = record.and_then(|record| Answer::open(&record.value, &secret)) else {
        return Ok(None);
    };
    if page.cookies.were_refused(visit) {
        return Err(Problem::NoCookie);
    } else if !page.cookies.are_as_after(visit) {
        return Ok(None);
    }
    let removal = Write::delete(secret.record(), Expect::Anything);
    let _always_applied =
        store.commit(vec![removal], Durability::Relaxed, now).await.map_err(Refusal::from)?;
    Ok(Some(page.into_response()))
}

fn page_secret(id: &str) -> Secret {
    Secret::of(["page", id])
}
