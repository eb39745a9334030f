//! Performing a built-in method: the way to each, and those that need neither a code nor a phone.

use authgraph_engine::identity::MAX_NAME_BYTES;
use authgraph_engine::run::{Epoch, Evidence, Fault};

use super::page::{ACCOUNT, ORGANIZATION, PASSWORD, Page, Press, USERNAME, key};
use super::turn::{Report, Turn};
use super::visit::Visit;
use crate::identity::{Subject, User};
use crate::webflow::form::Reader;
use crate::webflow::fraud::Screening;
use crate::webflow::operation::{Pending, Relief, Way};
use crate::webflow::phrases;
use crate::webflow::resolve::{Token, Update};
use crate::webflow::role::Grounds;
use crate::webflow::words::{BuiltIn, CancelReason, Instrument, Method, StepResult};

impl Visit<'_, '_> {
    pub(super) async fn perform(mut self) -> Result<Turn, Fault> {
        if self.press == Some(Press::Cancel) {
            return Ok(self.canceled(CancelReason::Unknown));
        }
        if !self.work.names_user() && self.context.user().is_none() {
            return Ok(self.report(StepResult::MethodFailed).into());
        }
        if self.operation.pending.method.as_ref() != Some(&self.role.method) {
            let method = Some(self.role.method.clone());
            self.operation.pending = Pending { method, ..Pending::default() };
        }
        if self.needs_review()
            && let Some(page) = self.review()
        {
            return Ok(Turn::Show(page));
        }
        if let Some(switch) = self.switch() {
            return Ok(switch.into());
        }
        let turn = match self.work {
            BuiltIn::AssignedUser => self.assigned_user().await?,
            BuiltIn::Review => self.report(StepResult::Confirmed).into(),
            BuiltIn::Consent => self.consent(),
            BuiltIn::Password => self.password().await?,
            _ => self.second_factor().await?,
        };
        Ok(match turn {
            Turn::Show(page) => Turn::Show(page.methods(self.context, &self.alternatives())),
            Turn::Report(report) => Turn::Report(self.secure(report).await?),
        })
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
    fn alternatives(&self) -> Vec<Method> {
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

    /// No code is sent and no phone is asked before the user has made every choice.
    fn needs_review(&self) -> bool {
        let approves = !self.work.names_user() && self.work != BuiltIn::Consent;
        let has_choice = self.operation.form.has_account_choice() || self.operation.steps.len() > 1;
        self.work == BuiltIn::Review || approves && has_choice && !self.operation.reviewed
    }

    /// The page, until the choices are made.
    fn review(&mut self) -> Option<Page> {
        let others = self.alternatives();
        let is_switch = matches!(&self.press, Some(Press::Method(own)) if others.contains(own));
        let own = self.role.method.clone();
        if is_switch || self.take(&Press::Confirm) || self.take(&Press::Method(own.clone())) {
            if self.operation.reviewed
                || self.operation.form.choose_account(self.context.input(ACCOUNT))
            {
                self.operation.reviewed = true;
                self.operation.chosen = Some(own);
                return None;
            }
            self.complain(&phrases::CHOOSE_ACCOUNT);
        }
        let reader = Reader { form: &self.operation.form, context: self.context };
        let accounts = (!self.operation.reviewed).then(|| reader.account_choice(ACCOUNT));
        let page = Page::default().with(accounts.unwrap_or_default());
        let page = match others.is_empty() || self.work == BuiltIn::Review {
            true => page.button(&Press::Confirm, &phrases::CONTINUE),
            false => page.methods(self.context, &[own]),
        };
        Some(page.methods(self.context, &others))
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

    fn consent(&mut self) -> Turn {
        if self.take(&Press::Confirm) {
            return self.report(StepResult::Confirmed).into();
        }
        let mut page = Page::default().info(&phrases::CONSENT);
        if let Some(application) = &self.operation.application {
            let scopes = Some(application.original_scopes.join(", ")).filter(|all| !all.is_empty());
            let facts = [
                (&phrases::APPLICATION, application.name.as_ref().or(application.id.as_ref())),
                (&phrases::PURPOSE, application.description.as_ref()),
                (&phrases::SCOPES, scopes.as_ref()),
            ];
            for (label, value) in facts.into_iter().filter_map(|(label, own)| Some((label, own?))) {
                page = page.detail(label, value);
            }
        }
        Turn::Show(page.button(&Press::Confirm, &phrases::AGREE))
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
        Ok(page.field(USERNAME, &phrases::USER_NAME, &typed.unwrap_or_default()))
    }

    /// The methods with a code or a phone. At an SCA login there may be no such person, and
    /// every page then looks as if there were.
    async fn second_factor(&mut self) -> Result<Turn, Fault> {
        let people = &self.service.people;
        let person = match (self.work, self.context.user()) {
            (BuiltIn::LoginSca, _) => {
                let Some((name, organization)) = self.claim()? else {
                    let page = self.name_page()?;
                    return Ok(Turn::Show(page.button(&Press::Confirm, &phrases::CONTINUE)));
                };
                people.by_name(&name, organization.as_deref(), self.operation).await?
            }
            (_, Some(user)) => people.by_id(user).await?,
            (_, None) => None,
        };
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
            (Some(person), BuiltIn::ApprovalSca) => {
                self.service.token_of(person).await == Token::Available
            }
            _ => self.service.power_auth.is_some(),
        };
        for way in [Way::Code, Way::Token] {
            if has_token && self.take(&Press::Way(way)) && self.operation.pending.way != Some(way) {
                let pending = &mut self.operation.pending;
                (pending.way, pending.asked, pending.token) = (Some(way), false, None);
            }
        }
        let (to_token, to_code) = (Press::Way(Way::Token), Press::Way(Way::Code));
        let (turn, other) = match self.operation.pending.way.or((!has_token).then_some(Way::Code)) {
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
