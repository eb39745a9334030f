//! The mobile token: online through the PowerAuth server, or offline by a QR code.

use std::time::Duration;

use authgraph_engine::class::ElementKind;
use authgraph_engine::dictionary::Phrase;
use authgraph_engine::expr::Text;
use authgraph_engine::run::{Evidence, Fault, GuiElement};
use authgraph_engine::store::{Count, Key, Limit, count, reset};
use authgraph_services::identity::User;
use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;

use super::Turn;
use super::page::{CODE, Page, Press, key};
use super::visit::Visit;
use crate::webflow::endpoint::CallError;
use crate::webflow::form::{Reader, is_same_data};
use crate::webflow::operation::{Operation, PushAddress, TokenRequest};
use crate::webflow::pace::Pace;
use crate::webflow::people::activation;
use crate::webflow::power_auth::{Answer, Created, PowerAuth, Question, Slip, Unlock};
use crate::webflow::role::Grounds;
use crate::webflow::service::{LOGIN_DATA, Service};
use crate::webflow::settings::LOGIN_NAME;
use crate::webflow::words::{BuiltIn, Instrument, StepResult};
use crate::webflow::{phrases, push};

const USED: &[Instrument] = &[Instrument::MobileToken];

/// The unanswered requests that one user's phone gets in a quarter of an hour.
const MAX_REQUESTS: u64 = 10;

/// What has come of asking a phone.
enum Asked {
    Waiting(TokenRequest),
    /// A service does not answer, and the user can try again.
    Outage,
    Impossible,
}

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
        tracing::warn!(%cause, "the PowerAuth server gave no status");
        Answer::Nothing
    })
}

impl Visit<'_, '_> {
    pub(super) async fn token(&mut self, user: Option<User>) -> Result<Turn, Fault> {
        let service = self.service;
        let Some(server) = &service.power_auth else {
            return Ok(self.report(StepResult::MethodFailed).into());
        };
        let is_retry = self.take(&Press::Retry) && self.operation.pending.unreachable;
        let is_new = !std::mem::replace(&mut self.operation.pending.asked, true) || is_retry;
        let pace = if is_new { &service.paces.push } else { &service.paces.poll };
        let began = pace.now();
        if is_new {
            let asked = self.ask(server, user.as_ref()).await?;
            self.operation.pending.unreachable = matches!(asked, Asked::Outage);
            if let Asked::Waiting(request) = asked {
                self.operation.pending.token = Some(request);
            }
            self.operation.token_active = self.operation.pending.token.is_some();
        }
        if self.operation.pending.unreachable {
            self.complain(&phrases::APP_OUTAGE);
            return Ok(Turn::Show(Page::default().button(&Press::Retry, &phrases::RETRY)));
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
            match server.verify(&request, &self.operation.id, &typed).await {
                Ok(verdict) => answer = verdict,
                Err(cause) => self.apologize(&cause),
            }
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

    /// An approval or a rejection that came before a click on Cancel is the outcome, since the phone
    /// has told the user so. A login is still the user's to cancel.
    pub(super) async fn phone_has_answered(&self) -> bool {
        let pending = &self.operation.pending;
        let (Some(server), Some(request)) = (&self.service.power_auth, &pending.token) else {
            return false;
        };
        self.work != BuiltIn::LoginSca
            && matches!(
                poll(server, &self.service.paces.poll, request).await,
                Answer::Approved(_) | Answer::Canceled(_)
            )
    }

    async fn ask(&mut self, server: &PowerAuth, user: Option<&User>) -> Result<Asked, Fault> {
        let is_login = self.work == BuiltIn::LoginSca;
        let Some((user, activation)) = user.and_then(|user| Some((user, activation(user)?))) else {
            // Any name makes the first call, so that an outage does not show who has a phone.
            let is_down = is_login && server.is_down().await;
            return Ok(if is_down { Asked::Outage } else { Asked::Impossible });
        };
        let application = match server.application(activation, &user.id).await {
            Ok(Some(application)) => application,
            Ok(None) => return Ok(Asked::Impossible),
            Err(cause) => return Ok(not_asked(&cause)),
        };
        let limit = Limit::per(MAX_REQUESTS, Duration::from_secs(900));
        let (store, now) = (self.context.store(), self.context.now());
        if count(store, &requests_of(user), limit, now).await? == Count::Exceeded {
            tracing::warn!("a phone has had too many requests");
            return Ok(Asked::Impossible);
        }
        Ok(match self.create(server, user, activation, application).await {
            // Only a user with a phone gets this far.
            Asked::Outage if is_login => Asked::Impossible,
            asked => asked,
        })
    }

    /// Makes the operation on the PowerAuth server, and has the phone ring.
    async fn create(
        &mut self,
        server: &PowerAuth,
        user: &User,
        activation: &str,
        application: String,
    ) -> Asked {
        let (service, operation) = (self.service, &*self.operation);
        // Signing in on the way to a payment must not approve it.
        let (written, name, data) = match self.work {
            BuiltIn::LoginSca => (service.login_template.as_ref(), LOGIN_NAME, LOGIN_DATA),
            _ => (service.templates.get(&operation.name), &*operation.name, &*operation.data),
        };
        let Ok(mut mapping) = service.bank().mapping(operation, self.work, user).await else {
            return Asked::Outage;
        };
        if mapping.take_if(|own| !is_same_data(&own.operation_data, data)).is_some() {
            tracing::warn!("a mapping to other data than the user is shown is ignored");
        }
        let template = written.or(mapping.as_ref().map(|own| &own.template_name));
        let question = Question {
            user: &user.id,
            activation,
            application: &application,
            template: template.map_or(name, String::as_str),
            operation: &operation.id,
            data,
        };
        let mut request = match server.ask(question).await {
            Ok(Created::Usable(request)) => request,
            Ok(Created::Unusable { id, why }) => {
                tracing::warn!(why, "the phone was not asked");
                self.operation.unusable_request = Some(id);
                return Asked::Impossible;
            }
            Err(cause) => return not_asked(&cause),
        };
        if let Some(push_server) = &service.push_server {
            let category =
                mapping.and_then(|own| own.operation_name).unwrap_or_else(|| name.into());
            request.push = Some(PushAddress { application, category });
            let (title, summary) = self.wording();
            let text = summary.unwrap_or_else(|| self.say(&phrases::OPEN_APP));
            if let Some(message) = push::opening(&request, &title, &text) {
                push::send(push_server, message).await;
            }
        }
        Asked::Waiting(request)
    }

    /// The title and the summary that a phone shows.
    fn wording(&self) -> (String, Option<String>) {
        if self.work == BuiltIn::LoginSca {
            return (self.say(&phrases::SIGN_IN), None);
        }
        let reader = Reader { form: &self.operation.form, context: self.context };
        (reader.title().unwrap_or_else(|| self.say(&phrases::TITLE)), reader.summary())
    }

    fn say(&self, phrase: &Phrase) -> String {
        self.context.translate(&key(phrase)).into_string()
    }

    fn apologize(&mut self, cause: &CallError) {
        tracing::warn!(%cause, "a call for an offline phone has failed");
        self.complain(&phrases::APP_OUTAGE);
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
            let (title, summary) = self.wording();
            let summary = summary.or_else(|| reader.gist()).unwrap_or_default();
            let slip = Slip { operation: &self.operation.id, title: &title, summary: &summary };
            match server.offline(&request, slip).await {
                Ok(signed) => request.offline = Some(signed),
                Err(cause) => self.apologize(&cause),
            }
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
            .button(&Press::Confirm, &phrases::CONFIRM)
            // The phone may come online, and answer there.
            .waiting())
    }
}

fn not_asked(cause: &CallError) -> Asked {
    tracing::warn!(%cause, "the phone was not asked");
    match cause {
        CallError::Outage(_) => Asked::Outage,
        CallError::Refused(_) => Asked::Impossible,
    }
}

fn waiting_page() -> Page {
    Page::default().info(&phrases::OPEN_APP).waiting()
}

fn requests_of(user: &User) -> Key {
    Key::hashed("webflow-token-requests", &[user.id.as_str().as_bytes()])
}
