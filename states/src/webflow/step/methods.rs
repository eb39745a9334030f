//! Performing a built-in method: the way to each, and those that need neither a code nor a phone.

use authgraph_engine::identity::MAX_NAME_BYTES;
use authgraph_engine::run::{Epoch, Evidence, Fault};
use authgraph_services::identity::{Subject, User};

use super::page::{ORGANIZATION, PASSWORD, Page, Press, USERNAME, key};
use super::visit::Visit;
use super::{Report, Turn};
use crate::webflow::fraud::Screening;
use crate::webflow::operation::{Pending, Relief, Way};
use crate::webflow::phrases;
use crate::webflow::resolve::{Token, Update};
use crate::webflow::role::Grounds;
use crate::webflow::words::{BuiltIn, CancelReason, Instrument, Method, StepResult};

/// How often the name at an SCA login can be taken back.
const MAX_CORRECTIONS: u8 = 5;

impl Visit<'_, '_> {
    pub(super) async fn perform(mut self) -> Result<Turn, Fault> {
        if self.take(&Press::Cancel) && !self.phone_has_answered().await {
            return Ok(self.canceled(CancelReason::Unknown));
        }
        if !self.work.names_user() && self.context.user().is_none() {
            return Ok(self.report(StepResult::MethodFailed).into());
        }
        if self.operation.pending.method.as_ref() != Some(&self.role.method) {
            let method = Some(self.role.method.clone());
            self.operation.pending = Pending { method, ..Pending::default() };
        }
        if let Some(page) = self.review().await {
            return Ok(Turn::Show(page));
        }
        if let Some(switch) = self.switch() {
            return Ok(switch.into());
        }
        let turn = match self.work {
            BuiltIn::AssignedUser => self.assigned_user().await?,
            BuiltIn::Review => self.report(StepResult::Confirmed).into(),
            BuiltIn::Consent => self.consent().await,
            BuiltIn::Password => self.password().await?,
            _ => self.second_factor().await?,
        };
        Ok(match turn {
            Turn::Show(page) => {
                Turn::Show(self.warn(page).methods(self.context, &self.alternatives()))
            }
            Turn::Report(report) => Turn::Report(self.secure(report).await?),
        })
    }

    /// Says so before a wrong guess would end the method.
    fn warn(&self, page: Page) -> Page {
        let (operation, method) = (&*self.operation, &self.role.method);
        let definition = self.service.definition(&operation.name);
        let left = definition.and_then(|own| own.remaining_attempts(operation, method));
        if left == Some(1) && page.takes_a_guess() {
            return page.after(Page::default().info(&phrases::LAST_ATTEMPT));
        }
        page
    }

    /// Whom a step names may be blocked before this request is over. A password sees to that itself.
    async fn secure(&mut self, report: Box<Report>) -> Result<Box<Report>, Fault> {
        let has_password = report.update.instruments.contains(&Instrument::Credential);
        let Some(person) = report.person.as_ref().filter(|_| !has_password) else {
            return Ok(report);
        };
        let epoch = Epoch::of(self.context.store(), &person.id, self.context.now()).await?;
        self.context.require_epoch(&person.id, epoch);
        Ok(match self.service.people.by_id(&person.id).await? {
            Some(_) => report,
            None => Box::new(self.report(StepResult::MethodFailed)),
        })
    }

    /// The organization, unless that is the user's to choose.
    fn fixed_organization(&self) -> Result<Option<String>, Fault> {
        Ok(self
            .operation
            .organization
            .clone()
            .or(self.service.people.organization(self.context)?))
    }

    fn organization(&self) -> Result<Option<String>, Fault> {
        let typed = self.field(ORGANIZATION).filter(|own| own.len() <= MAX_NAME_BYTES);
        Ok(self.fixed_organization()?.or(typed))
    }

    /// The other methods that the table lets the user turn to now.
    pub(super) fn alternatives(&self) -> Vec<Method> {
        let exits =
            self.role.exits.iter().filter_map(|exit| Some((exit.result, exit.next.as_ref()?)));
        let open = exits.filter(|(result, next)| match result {
            StepResult::Chosen => self.operation.steps.contains(next),
            result => *result == StepResult::Downgrade && !self.operation.steps.contains(next),
        });
        open.map(|(_, next)| next.clone()).collect()
    }

    fn switch(&mut self) -> Option<Report> {
        let Some(Press::Method(target)) = self.press.clone() else { return None };
        self.alternatives().contains(&target).then_some(())?;
        let mut report = self.report(StepResult::Downgrade);
        match self.operation.steps.contains(&target) {
            true => report.update = Update::choice(self.operation, target),
            false => report.update.target = Some(target),
        }
        Some(report)
    }

    async fn assigned_user(&mut self) -> Result<Turn, Fault> {
        let person = match &self.operation.user {
            Some(user) => self.service.people.by_id(user).await?,
            None => None,
        };
        Ok(match person.filter(|person| self.may_be(person)) {
            Some(person) => self.confirmed(person, Grounds::Usual, Some(Evidence::attested()), &[]),
            None => self.report(StepResult::MethodFailed).into(),
        })
    }

    async fn password(&mut self) -> Result<Turn, Fault> {
        const USED: &[Instrument] = &[Instrument::Credential];
        if self.take(&Press::Confirm)
            && let (Some(name), Some(password)) = (self.field(USERNAME), self.field(PASSWORD))
        {
            let (organization, about) = (self.organization()?, self.operation.context());
            let subject = Subject::Name { organization: organization.as_deref(), name: &name };
            let mut verdict =
                self.service.people.check_password(subject, &password, &about).await?;
            return Ok(
                match self.judge(verdict.user.take(), verdict, &phrases::WRONG_PASSWORD, USED) {
                    Ok((user, evidence)) => {
                        self.confirmed(user, Grounds::Usual, Some(evidence), USED)
                    }
                    Err(refusal) => Turn::Report(refusal),
                },
            );
        }
        let page = self.name_page()?.field(PASSWORD, &phrases::PASSWORD, "");
        Ok(Turn::Show(page.button(&Press::Confirm, &phrases::SIGN_IN)))
    }

    fn name_page(&self) -> Result<Page, Fault> {
        let mut page = Page::default();
        if self.fixed_organization()?.is_none() {
            let chosen = self.context.input(ORGANIZATION);
            let heading = self.context.translate(&key(&phrases::ORGANIZATION));
            page = page.with(self.service.people.organizations(ORGANIZATION, heading, chosen));
        }
        let typed = self.field(USERNAME).filter(|_| self.context.is_submission());
        let name = self.operation.pending.former_name.clone().or(typed);
        Ok(page.field(USERNAME, &phrases::USER_NAME, &name.unwrap_or_default()))
    }

    /// The methods with a code or a phone. At an SCA login there may be no such person, and
    /// every page then looks as if there were.
    async fn second_factor(&mut self) -> Result<Turn, Fault> {
        if self.work.is_sca() && !self.operation.pending.begun {
            if self.service.bank().begin_method(self.operation, self.work).await.is_err() {
                return Ok(Turn::Show(Page::outage()));
            }
            self.operation.pending.begun = true;
        }
        let people = &self.service.people;
        if self.work != BuiltIn::LoginSca {
            let person = match self.context.user() {
                Some(user) => people.by_id(user).await?,
                None => None,
            };
            return self.challenge(person).await;
        }
        let Some((name, organization)) = self.claim()? else {
            return Ok(Turn::Show(self.name_page()?.button(&Press::Confirm, &phrases::CONTINUE)));
        };
        let person = people.by_name(&name, organization.as_deref(), self.operation).await?;
        Ok(match self.challenge(person).await? {
            Turn::Show(mut page) => {
                if self.operation.pending.corrections < MAX_CORRECTIONS {
                    page = page.button(&Press::Rename, &phrases::RENAME);
                }
                Turn::Show(page.after(Page::default().detail(&phrases::USER_NAME, &name)))
            }
            report => report,
        })
    }

    async fn challenge(&mut self, person: Option<User>) -> Result<Turn, Fault> {
        let person = person.filter(|person| self.may_be(person));
        if person.is_none() && self.work != BuiltIn::LoginSca {
            return Ok(self.report(StepResult::MethodFailed).into());
        }
        if self.operation.pending.relief.is_none() && Screening::covers(self.work) {
            let screening =
                Screening { service: self.service, context: self.context, work: self.work };
            let user = person.as_ref().map(|person| person.id.as_str());
            self.operation.pending.relief = Some(screening.begin(self.operation, user).await);
        }
        if let (Some(person), Some(Relief::Everything)) = (&person, self.operation.pending.relief) {
            if self.take(&Press::Confirm) {
                return Ok(self.confirmed(person.clone(), Grounds::StepDown, None, &[]));
            }
            return Ok(Turn::Show(Page::default().button(&Press::Confirm, &phrases::CONFIRM)));
        }
        match self.work {
            BuiltIn::MobileToken => self.token(person).await,
            BuiltIn::LoginSca | BuiltIn::ApprovalSca => self.sca(person).await,
            _ => self.code(person).await,
        }
    }

    /// The name that an SCA login is for, once it has been typed.
    fn claim(&mut self) -> Result<Option<(String, Option<String>)>, Fault> {
        if self.take(&Press::Rename) && self.operation.pending.corrections < MAX_CORRECTIONS {
            // The code, the phone's request and what was waived were for the other name.
            let before = std::mem::take(&mut self.operation.pending);
            self.operation.pending = Pending {
                method: before.method,
                begun: before.begun,
                corrections: before.corrections + 1,
                former_name: before.claim.map(|(name, _)| name),
                ..Pending::default()
            };
            self.operation.token_active = false;
        }
        if self.operation.pending.claim.is_none() && self.take(&Press::Confirm) {
            let name = self.field(USERNAME).filter(|name| name.len() <= 4 * MAX_NAME_BYTES);
            self.operation.pending.claim = name.zip(Some(self.organization()?));
        }
        Ok(self.operation.pending.claim.clone())
    }

    /// Two factors at once: the mobile token, or a code together with the password.
    async fn sca(&mut self, person: Option<User>) -> Result<Turn, Fault> {
        let has_token = match (&person, self.work) {
            (Some(_), _) if self.operation.pending.asked => true,
            (Some(person), BuiltIn::ApprovalSca) => match self.service.token_of(person).await {
                // Who has asked for the app is told of the outage.
                Token::Unreachable => self.press == Some(Press::Way(Way::Token)),
                token => token == Token::Available,
            },
            _ => self.service.power_auth.is_some(),
        };
        for way in [Way::Code, Way::Token] {
            if has_token && self.take(&Press::Way(way)) && self.operation.pending.way != Some(way) {
                let pending = &mut self.operation.pending;
                (pending.way, pending.asked, pending.token) = (Some(way), false, None);
            }
        }
        if !has_token {
            self.operation.pending.way.get_or_insert(Way::Code);
        }
        let (to_token, to_code) = (Press::Way(Way::Token), Press::Way(Way::Code));
        let (turn, other) = match self.operation.pending.way {
            Some(Way::Code) => (self.code(person).await?, (to_token, &phrases::USE_TOKEN)),
            Some(Way::Token) => (self.token(person).await?, (to_code, &phrases::USE_CODE)),
            None => {
                let page = Page::default().button(&to_token, &phrases::USE_TOKEN);
                (Turn::Show(page), (to_code, &phrases::USE_CODE))
            }
        };
        Ok(match turn {
            Turn::Show(page) if has_token => Turn::Show(page.button(&other.0, other.1)),
            turn => turn,
        })
    }
}
