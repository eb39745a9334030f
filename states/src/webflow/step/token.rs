//! The mobile token: online through the PowerAuth server, or offline by a QR code.

use std::time::Duration;

use authgraph_engine::class::ElementKind;
use authgraph_engine::expr::Text;
use authgraph_engine::run::{Evidence, Fault, GuiElement};
use authgraph_engine::store::{Count, Key, Limit, count, reset};
use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;

use super::page::{CODE, Page, Press, key};
use super::turn::Turn;
use super::visit::Visit;
use crate::identity::User;
use crate::webflow::form::Reader;
use crate::webflow::operation::{Operation, TokenRequest};
use crate::webflow::pace::Pace;
use crate::webflow::people::activation;
use crate::webflow::phrases;
use crate::webflow::power_auth::{Answer, PowerAuth, Slip, Unlock};
use crate::webflow::role::Grounds;
use crate::webflow::service::{LOGIN_DATA, Service};
use crate::webflow::words::{BuiltIn, Instrument, StepResult};

const USED: &[Instrument] = &[Instrument::MobileToken];

/// The unanswered requests that one user's phone gets in a quarter of an hour.
const MAX_REQUESTS: u64 = 10;

/// Whether the phone has still said nothing. A server that does not answer is asked again.
pub(super) async fn is_waiting(service: &Service, operation: &Operation) -> bool {
    let pace = &service.paces.poll;
    match (&service.power_auth, &operation.pending.token) {
        (Some(server), Some(request)) => {
            matches!(poll(server, pace, request).await, Answer::Nothing)
        }
        _ if operation.pending.asked => {
            pace.mimic(pace.now()).await;
            true
        }
        _ => false,
    }
}

async fn poll(server: &PowerAuth, pace: &Pace, request: &TokenRequest) -> Answer {
    let began = pace.now();
    let answer = server.answer(request).await.inspect(|_| pace.note(began));
    answer.unwrap_or_else(|cause| {
        tracing::warn!(cause, "the PowerAuth server gave no status");
        Answer::Nothing
    })
}

impl Visit<'_, '_> {
    pub(super) async fn token(&mut self, user: Option<User>) -> Result<Turn, Fault> {
        let service = self.service;
        let Some(server) = &service.power_auth else {
            return Ok(self.report(StepResult::MethodFailed).into());
        };
        let is_new = !std::mem::replace(&mut self.operation.pending.asked, true);
        let pace = if is_new { &service.paces.push } else { &service.paces.poll };
        let began = pace.now();
        if let (true, Some(user)) = (is_new, &user) {
            self.operation.pending.token = self.ask(server, user).await?;
            self.operation.token_active = self.operation.pending.token.is_some();
        }
        let request = self.operation.pending.token.clone();
        let Some((request, user)) = request.zip(user).filter(|(own, who)| own.user == who.id)
        else {
            if self.work != BuiltIn::LoginSca {
                return Ok(self.report(StepResult::MethodFailed).into());
            }
            pace.mimic(began).await;
            return Ok(Turn::Show(waiting_page()));
        };
        let mut answer = Answer::Nothing;
        match is_new {
            true => pace.note(began),
            false => answer = poll(server, pace, &request).await,
        }
        if matches!(answer, Answer::Nothing)
            && request.offline.is_some()
            && self.take(&Press::Confirm)
            && let Some(typed) = self.field(CODE)
        {
            let verified = server.verify(&request, &self.operation.id, &typed).await;
            answer = verified.map_err(Fault::Unavailable)?;
        }
        Ok(match answer {
            Answer::Nothing => Turn::Show(self.token_page(server, request).await?),
            Answer::Approved(unlock) => {
                reset(self.context.store(), requests_of(&user), self.context.now()).await?;
                let grounds = match unlock {
                    Unlock::Pin => Grounds::Usual,
                    Unlock::Biometry => Grounds::Biometry,
                };
                self.confirmed(user, grounds, Some(Evidence::attested()), USED)
            }
            Answer::Wrong => Turn::Report(self.wrong(&phrases::WRONG_CODE, USED)),
            Answer::Canceled(reason) => self.canceled(reason),
            Answer::Failed => self.report(StepResult::MethodFailed).into(),
        })
    }

    async fn ask(&self, server: &PowerAuth, user: &User) -> Result<Option<TokenRequest>, Fault> {
        let Some(activation) = activation(user) else { return Ok(None) };
        let limit = Limit::per(MAX_REQUESTS, Duration::from_secs(900));
        let (store, now) = (self.context.store(), self.context.now());
        if count(store, &requests_of(user), limit, now).await? == Count::Exceeded {
            tracing::warn!("a phone has had too many requests");
            return Ok(None);
        }
        let Operation { id, name, data, .. } = &*self.operation;
        // Signing in on the way to a payment must not approve it.
        let (template, data) = match self.work {
            BuiltIn::LoginSca => (&self.service.login_template, LOGIN_DATA),
            _ => (self.service.templates.get(name).unwrap_or(name), data.as_str()),
        };
        let asked = server.ask(&user.id, activation, (template, id), data).await;
        Ok(asked.map_err(|cause| tracing::warn!(cause, "the phone was not asked")).ok())
    }

    async fn token_page(
        &mut self,
        server: &PowerAuth,
        mut request: TokenRequest,
    ) -> Result<Page, Fault> {
        // Before a login, a QR code would show that the user exists.
        if self.work == BuiltIn::LoginSca {
            return Ok(waiting_page());
        }
        if self.take(&Press::Offline) && request.offline.is_none() {
            let reader = Reader { form: &self.operation.form, context: self.context };
            let usual = || self.context.translate(&key(&phrases::TITLE)).into_string();
            let title = reader.title().unwrap_or_else(usual);
            let summary = reader.summary().or_else(|| reader.gist()).unwrap_or_default();
            let slip = Slip { operation: &self.operation.id, title: &title, summary: &summary };
            request.offline =
                Some(server.offline(&request, slip).await.map_err(Fault::Unavailable)?);
            self.operation.pending.token = Some(request.clone());
        }
        let Some((_, text)) = &request.offline else {
            return Ok(waiting_page().button(&Press::Offline, &phrases::OFFLINE));
        };
        let png = crate::qr::png(text).ok_or_else(|| Fault::internal("the QR code is too long"))?;
        let address = format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png));
        let image = Text::substituted(address);
        Ok(Page::default()
            .info(&phrases::SCAN)
            .with([GuiElement::new(ElementKind::Image, "qr", key(&phrases::QR_CODE), image)])
            .field(CODE, &phrases::CODE, "")
            .button(&Press::Confirm, &phrases::CONFIRM))
    }
}

fn waiting_page() -> Page {
    Page::default().info(&phrases::OPEN_APP).waiting()
}

fn requests_of(user: &User) -> Key {
    Key::hashed("webflow-token-requests", &[user.id.as_str().as_bytes()])
}
