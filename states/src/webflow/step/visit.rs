//! One request to a built-in method, and what every method does with it.

use authgraph_engine::dictionary::Phrase;
use authgraph_engine::run::{Context, Evidence, FailureCause, last_error};
use authgraph_services::identity::{CheckResult, User};

use super::page::Press;
use super::{Report, Turn};
use crate::webflow::operation::Operation;
use crate::webflow::phrases;
use crate::webflow::role::{Grounds, Role};
use crate::webflow::service::Service;
use crate::webflow::words::{BuiltIn, CancelReason, Instrument, StepResult};

/// One request to one built-in method.
pub(super) struct Visit<'a, 'r> {
    pub(super) context: &'a mut Context<'r>,
    pub(super) operation: &'a mut Operation,
    pub(super) role: &'a Role,
    pub(super) service: &'a Service,
    pub(super) work: BuiltIn,
    /// Taken by the page that it was meant for.
    pub(super) press: Option<Press>,
}

impl Visit<'_, '_> {
    pub(super) fn report(&self, result: StepResult) -> Report {
        Report::of(self.role, result)
    }

    pub(super) fn canceled(&self, reason: CancelReason) -> Turn {
        let mut report = self.report(StepResult::Canceled);
        report.update.description = Some(reason.name().into());
        report.into()
    }

    pub(super) fn confirmed(
        &self,
        person: User,
        grounds: Grounds,
        evidence: Option<Evidence>,
        instruments: &[Instrument],
    ) -> Turn {
        let mut report = self.report(StepResult::Confirmed);
        report.update.instruments = instruments.to_vec();
        let person = self.work.names_user().then_some(person);
        Report { grounds, evidence, person, ..report }.into()
    }

    pub(super) fn wrong(&mut self, message: &Phrase, instruments: &[Instrument]) -> Box<Report> {
        self.complain(message);
        let mut report = self.report(StepResult::Failed);
        report.update.instruments = instruments.to_vec();
        Box::new(report)
    }

    pub(super) fn complain(&mut self, message: &Phrase) {
        self.context.set_error(last_error::WRONG_INPUT, message.key());
    }

    /// Whether this was pressed. No later page of this request sees it.
    pub(super) fn take(&mut self, press: &Press) -> bool {
        self.press.take_if(|own| own == press).is_some()
    }

    /// A field of a form that has just been confirmed.
    pub(super) fn field(&self, name: &str) -> Option<String> {
        self.context.input(name).filter(|value| !value.is_empty()).map(str::to_owned)
    }

    /// The user and the evidence of a check that has passed, or else its failure.
    pub(super) fn judge(
        &mut self,
        person: Option<User>,
        verdict: CheckResult,
        wrong: &Phrase,
        instruments: &[Instrument],
    ) -> Result<(User, Evidence), Box<Report>> {
        let id = person.as_ref().map(|person| &person.id);
        match (&verdict.failure, &verdict.evidence, id) {
            (None, None, Some(_)) => self.context.audit_failure(id, FailureCause::ExpiredCode),
            (None, None, None) => self.context.audit_failure(id, FailureCause::UnknownUser),
            (None, ..) if verdict.must_change => {
                self.context.audit_failure(id, FailureCause::ExpiredPassword);
            }
            (None, ..) => self.context.suspect(id),
            (Some(failure), ..) => failure.audit(self.context),
        }
        // A password may be replaced, or its user blocked, before this request is over.
        if let (Some(person), Some(epoch)) = (&person, verdict.epoch) {
            self.context.require_epoch(&person.id, epoch);
        }
        let message = match person.filter(|person| self.may_be(person)).zip(verdict.evidence) {
            Some(_) if verdict.must_change => &phrases::MUST_CHANGE,
            Some(passed) => return Ok(passed),
            None if verdict.is_locked => &phrases::LOCKED,
            None => wrong,
        };
        Err(self.wrong(message, instruments))
    }

    /// Whether the operation can be this person's.
    pub(super) fn may_be(&self, person: &User) -> bool {
        let Operation { user, organization, .. } = &*self.operation;
        user.as_ref().is_none_or(|user| *user == person.id)
            && organization.as_ref().zip(person.organization.as_ref()).is_none_or(|(a, b)| a == b)
    }
}
