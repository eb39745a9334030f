//! A one-time code for one operation's data: alone, or at an SCA step with the password.

use std::time::Duration;

use authgraph_engine::run::{Fault, later};
use authgraph_services::identity::{
    CheckResult, CodeAnswer, NewOtp, OperationContext, OtpStatus, Subject, User, UserError,
    WhichOtp,
};
use secrecy::ExposeSecret;

use super::Turn;
use super::page::{CODE, PASSWORD, Page, Press, key};
use super::visit::Visit;
use crate::webflow::form::Reader;
use crate::webflow::operation::{Relief, SentCode};
use crate::webflow::phrases;
use crate::webflow::role::Grounds;
use crate::webflow::service::LOGIN_DATA;
use crate::webflow::words::{BuiltIn, Instrument};

/// The note that says what a code is for.
pub(in crate::webflow) const GIST: &str = "operation.gist";

const RESEND_DELAY: Duration = Duration::from_secs(60);
const MAX_CODES: u8 = 5;

pub(super) fn is_sent_by(work: BuiltIn) -> bool {
    work.is_sca() || work == BuiltIn::SmsKey
}

impl Visit<'_, '_> {
    pub(super) async fn code(&mut self, user: Option<User>) -> Result<Turn, Fault> {
        let is_asked = self.take(&Press::Resend);
        match self.operation.pending.code.clone() {
            None => self.send(user.as_ref(), 1).await?,
            Some(sent) if is_asked && sent.count < MAX_CODES => {
                match self.has_failed(&sent) || later(sent.time, RESEND_DELAY) <= self.context.now()
                {
                    true => self.send(user.as_ref(), sent.count + 1).await?,
                    false => self.complain(&phrases::TOO_SOON),
                }
            }
            Some(sent) if self.has_failed(&sent) => {}
            Some(sent) => {
                // A field that is empty is no attempt.
                let password = self.field(PASSWORD).filter(|_| self.needs_password());
                if self.take(&Press::Confirm)
                    && password.is_some() == self.needs_password()
                    && let Some(typed) = self.field(CODE)
                {
                    self.operation.pending.code =
                        Some(SentCode { tries: sent.tries + 1, ..sent.clone() });
                    return self.verify(user, &sent, &typed, password.as_deref()).await;
                }
            }
        }
        Ok(Turn::Show(self.code_page()))
    }

    /// It has the field only while there is a code that could be right.
    fn code_page(&mut self) -> Page {
        let Some(sent) = self.operation.pending.code.clone() else { return Page::default() };
        let (people, can_renew) = (&self.service.people, sent.count < MAX_CODES);
        let tries = people.users.definitions().tries_of(&people.otp).unwrap_or(u64::MAX);
        let mut page = Page::default();
        if self.has_failed(&sent) {
            self.complain(&phrases::NOT_SENT);
        } else if sent.tries >= tries {
            page =
                page.info(if can_renew { &phrases::CODE_SPENT } else { &phrases::NO_MORE_CODES });
        } else {
            page = page.info(&phrases::CODE_SENT);
            if self.needs_password() {
                page = page.field(PASSWORD, &phrases::PASSWORD, "");
            }
            page = page.field(CODE, &phrases::CODE, "").button(&Press::Confirm, &phrases::CONFIRM);
        }
        if can_renew { page.button(&Press::Resend, &phrases::RESEND) } else { page }
    }

    /// Whether the user is told that it was not sent. Before a login, that would show who exists.
    fn has_failed(&self, sent: &SentCode) -> bool {
        sent.id.is_none() && self.work != BuiltIn::LoginSca
    }

    fn needs_password(&self) -> bool {
        self.work.is_sca() && self.operation.pending.relief < Some(Relief::Password)
    }

    /// What a code approves. Signing in on the way to a payment must not approve that.
    fn subject(&self) -> OperationContext {
        let mut subject = self.operation.context();
        // The Data Adapter words its message by the method, and wants a payment's form at each.
        subject.method = Some(self.work.name()).filter(|_| self.work.is_sca());
        if self.work == BuiltIn::LoginSca {
            subject.data = LOGIN_DATA.into();
            let claim = self.operation.pending.claim.as_ref();
            subject.organization = claim.and_then(|(_, organization)| organization.clone());
        }
        subject
    }

    async fn send(&mut self, user: Option<&User>, count: u8) -> Result<(), Fault> {
        let (pace, began) = (&self.service.paces.code, self.context.now());
        let id = match user {
            Some(user) => self.issue(user, count).await?,
            None => None,
        };
        match (&id, self.work) {
            (Some(_), BuiltIn::OtpCode) => {}
            (Some(_), _) => pace.note(began),
            (None, BuiltIn::LoginSca) => pace.mimic(began).await,
            (None, _) => {}
        }
        let time = self.context.now();
        self.operation.pending.code = Some(SentCode { id, time, count, tries: 0 });
        Ok(())
    }

    /// Gives the id of the code that has reached the user's gateway.
    async fn issue(&mut self, user: &User, count: u8) -> Result<Option<String>, Fault> {
        let (people, subject) = (&self.service.people, self.subject());
        if self.work == BuiltIn::OtpCode
            && count == 1
            && let Ok(made) = people.users.otp(WhichOtp::OfOperation(&subject.id)).await
            && matches!(made.status, OtpStatus::Active | OtpStatus::External)
        {
            return Ok(Some(made.id));
        }
        let mut new = NewOtp::new(&people.otp, &subject.data);
        let owner = match self.work {
            BuiltIn::LoginSca => format!("{} login {}", subject.id, user.id),
            _ => subject.id.clone(),
        };
        new.operation = Some(owner.clone());
        new.user = Some(user.id.to_string());
        new.credential = self.needs_password().then(|| people.credential.clone());
        let Some(courier) = &self.service.courier else {
            let sent = people.users.send_otp(&new, &subject, &self.context.language()).await;
            let was_tried = !matches!(sent, Err(UserError::TooSoon(_)));
            let sent = sent.map_err(unsent).ok().filter(|sent| sent.is_delivered);
            if sent.is_none() && was_tried {
                people.users.allow_resend(&owner).await?;
            }
            return Ok(sent.map(|sent| sent.otp.id));
        };
        let Ok((otp, code)) = people.users.create_otp(&new).await.map_err(unsent) else {
            return Ok(None);
        };
        let is_login = self.work == BuiltIn::LoginSca;
        let gist = Reader { form: &self.operation.form, context: self.context }.gist();
        let usual = key(if is_login { &phrases::SIGN_IN } else { &phrases::CONFIRM });
        let usual = self.context.translate(&usual).into_string();
        self.context.note(GIST, gist.filter(|_| !is_login).unwrap_or(usual));
        let sent = courier.send(self.context, people.recipient(user), code.expose_secret()).await?;
        Ok(sent.then_some(otp.id))
    }

    async fn verify(
        &mut self,
        user: Option<User>,
        sent: &SentCode,
        typed: &str,
        password: Option<&str>,
    ) -> Result<Turn, Fault> {
        let (used, wrong): (&[_], _) = match password {
            Some(_) => (&[Instrument::Credential, Instrument::OtpKey], &phrases::WRONG_EITHER),
            None => (&[Instrument::OtpKey], &phrases::WRONG_CODE),
        };
        let verdict = match user.as_ref().zip(sent.id.as_deref()) {
            Some((user, id)) if self.is_open(id).await? => {
                self.check_code(user, id, typed, password).await?
            }
            _ => self.feign(password).await?,
        };
        let (user, evidence) = match self.judge(user, verdict, wrong, used) {
            Ok(passed) => passed,
            Err(refusal) => return Ok(Turn::Report(refusal)),
        };
        if let Some(courier) = &self.service.courier {
            courier.answered(self.context, self.service.people.recipient(&user)).await?;
        }
        let is_eased = self.work.is_sca() && password.is_none();
        let grounds = if is_eased { Grounds::CodeOnly } else { Grounds::Usual };
        Ok(self.confirmed(user, grounds, Some(evidence), used))
    }

    /// A code that is used up costs no attempt and no hash, which would show that its user exists.
    async fn is_open(&self, id: &str) -> Result<bool, Fault> {
        match self.service.people.users.otp(WhichOtp::Id(id)).await {
            Err(UserError::NoOtp) => Ok(false),
            found => Ok(matches!(found?.status, OtpStatus::Active | OtpStatus::External)),
        }
    }

    async fn check_code(
        &self,
        user: &User,
        id: &str,
        typed: &str,
        password: Option<&str>,
    ) -> Result<CheckResult, Fault> {
        let (users, subject) = (&self.service.people.users, self.subject());
        let mut answer = CodeAnswer::new(id, typed);
        (answer.data, answer.user) = (Some(subject.data.as_str()), Some(user.id.as_str()));
        let verdict = match password {
            Some(password) => users.check_both(password, answer, &subject).await,
            None => users.check_code(answer, &subject).await,
        };
        match verdict {
            Err(UserError::NoOtp) => Ok(CheckResult::default()),
            verdict => Ok(verdict?),
        }
    }

    /// With no code to check, a login is counted and takes its time all the same, and fails.
    async fn feign(&self, password: Option<&str>) -> Result<CheckResult, Fault> {
        let mut verdict = CheckResult::default();
        if let (Some((name, organization)), Some(_)) = (&self.operation.pending.claim, password) {
            let subject = Subject::Name { organization: organization.as_deref(), name };
            let never = crate::webflow::service::random_id()?;
            let checked =
                self.service.people.check_password(subject, &never, &self.subject()).await?;
            verdict.is_locked = checked.is_locked;
            // Of a user who may log in, the made-up password says nothing.
            verdict.failure = checked.failure.filter(|_| checked.user.is_none());
        }
        Ok(verdict)
    }
}

fn unsent(cause: UserError) {
    tracing::warn!(%cause, "no code was sent");
}
