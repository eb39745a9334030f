//! The running `webflow-step`.

use std::sync::Arc;

use async_trait::async_trait;
use authgraph_engine::expr::Text;
use authgraph_engine::run::{Answer, Assignable, Context, Fault, Outcome, State};
use authgraph_services::identity::identify;
use http::StatusCode;

use super::page::{self, Page, Press};
use super::visit::Visit;
use super::{Report, Turn, token};
use crate::webflow::bank::Profile;
use crate::webflow::claim::{Claim, next_method, save, vet};
use crate::webflow::ending::{failed, succeeded};
use crate::webflow::fraud::Screening;
use crate::webflow::ledger::Held;
use crate::webflow::operation::Operation;
use crate::webflow::resolve::{Definition, Token, Update};
use crate::webflow::role::{Grounds, Role, Work, result_name};
use crate::webflow::service::Service;
use crate::webflow::words::{AccountStatus, BuiltIn, CancelReason, Status, StepResult};

/// What the tokens of an OAuth authorization say of its operation.
pub(super) const CLAIMS: [(&str, &str); 6] = [
    ("oauth.claim.operation_id", "Once the operation is done: its id."),
    ("oauth.claim.operation_name", "Its name."),
    ("oauth.claim.operation_data", "Its data."),
    ("oauth.claim.organization_id", "Its organization."),
    ("oauth.claim.sca", "Whether an SCA step verified two factors."),
    ("oauth.claim.language", "The user's language."),
];

/// What they say of its user, under the scope `profile`.
pub(super) const NAMES: [(&str, &str); 2] = [
    ("oauth.claim.given_name", "With the scope `profile`: the Data Adapter's name for the user."),
    ("oauth.claim.family_name", "The same, for the family name."),
];

const MAX_NAME_CHARACTERS: usize = 256;

/// A step whose `webflow-operation` does not run.
pub(super) struct Orphan;

#[async_trait]
impl State for Orphan {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        failed(context, None)
    }
}

pub(super) struct StepState {
    pub(super) role: Arc<Role>,
    pub(super) service: Arc<Service>,
}

#[async_trait]
impl State for StepState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        if context.request().is_probe() && self.shows_pages() {
            return Ok(Outcome::respond().with_answer(self.probe(context).await?));
        }
        let outcome = self.act(context).await;
        // A cancellation or the timeout may have won the race, and is then the one outcome.
        if matches!(outcome, Err(Fault::Unavailable(_)))
            && let Some(held) = Claim::operation(context).await?
            && held.operation.status == Status::Failed
        {
            return failed(context, Some(&held.operation));
        }
        outcome
    }

    /// The request has come back here, and may give no result. The next one finds that again.
    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let loaded = self.load(context).await?;
        let Some((_, mut held)) = loaded.filter(|(_, held)| self.may_act(&held.operation)) else {
            context.show(page::moment());
            return Ok(Outcome::respond());
        };
        if let Turn::Show(page) = self.perform(context, &mut held.operation, None).await? {
            return self.show(context, &held, page).await;
        }
        context.show(page::moment());
        Ok(Outcome::respond())
    }
}

impl StepState {
    async fn act(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let Some((definition, mut held)) = self.load(context).await? else {
            return failed(context, None);
        };
        if !self.may_act(&held.operation) {
            save(self.service.aftercare, &held, context).await?;
            return failed(context, Some(&held.operation));
        }
        let press = Press::read(context, &held.operation);
        match self.perform(context, &mut held.operation, press).await? {
            Turn::Show(page) => self.show(context, &held, page).await,
            Turn::Report(report) => self.record(context, definition, held, *report).await,
        }
    }

    fn shows_pages(&self) -> bool {
        matches!(self.role.work, Work::Perform(work) if work != BuiltIn::AssignedUser)
    }

    async fn load(&self, context: &Context<'_>) -> Result<Option<(&Definition, Held)>, Fault> {
        let held = Claim::operation(context).await?;
        let Some(mut held) = held.filter(|held| held.operation.name == self.role.operation) else {
            return Ok(None);
        };
        vet(&mut held.operation, context);
        Ok(self.service.definition(&held.operation.name).map(|definition| (definition, held)))
    }

    /// An operation that has been moved on through the API is no longer the browser's.
    fn may_act(&self, operation: &Operation) -> bool {
        operation.is_open() && operation.steps.contains(&self.role.method)
    }

    /// Whether anything has happened. It changes nothing, since nobody sees its answer.
    async fn probe(&self, context: &Context<'_>) -> Result<Answer, Fault> {
        let mut answer = Answer::new(StatusCode::RESET_CONTENT);
        if let Some((_, Held { operation, .. })) = self.load(context).await?
            && self.may_act(&operation)
            && token::is_waiting(&self.service, &operation).await
        {
            answer.status = StatusCode::NO_CONTENT;
            answer.topics.push(operation.id);
            answer.topics.extend(operation.pending.token.map(|token| token.id));
        }
        Ok(answer)
    }

    async fn perform(
        &self,
        context: &mut Context<'_>,
        operation: &mut Operation,
        press: Option<Press>,
    ) -> Result<Turn, Fault> {
        let (role, service) = (&*self.role, &*self.service);
        match role.work {
            Work::Relay(result) => Ok(Report::of(role, result).into()),
            Work::Perform(work) => {
                Visit { context, operation, role, service, work, press }.perform().await
            }
        }
    }

    async fn show(
        &self,
        context: &mut Context<'_>,
        held: &Held,
        page: Page,
    ) -> Result<Outcome, Fault> {
        save(self.service.aftercare, held, context).await?;
        let panel = page.finish(context, &held.operation);
        context.show(panel);
        Ok(Outcome::respond())
    }

    async fn record(
        &self,
        context: &mut Context<'_>,
        definition: &Definition,
        mut held: Held,
        report: Report,
    ) -> Result<Outcome, Fault> {
        let Report { mut update, grounds, evidence, person } = report;
        let (service, operation) = (&*self.service, &mut held.operation);
        update.user = person.as_ref().map(|own| &own.id).or(context.user()).cloned();
        update.organization = person.as_ref().and_then(|own| own.organization.clone());
        let (has_user, is_attempt) = (update.user.is_some(), update.is_attempt());
        if let (Work::Perform(work), true) = (self.role.work, is_attempt)
            && Screening::covers(work)
        {
            Screening { service, context, work }.report(operation, &update).await;
        }
        let (now, before) = (context.now(), operation.clone());
        let is_choice = matches!(update.result, StepResult::Chosen | StepResult::Downgrade);
        let token = match service.token_for(definition, operation, &update).await? {
            // The token's own page tells of the outage, and offers the other methods.
            Token::Unreachable if is_choice => Token::Available,
            token => token,
        };
        let applied = definition.apply(operation, update, token, now);
        let checked = match applied {
            Ok(result) if operation.status != Status::Done => Ok((result, None)),
            Ok(result) if has_user => self.profile(operation).await.map(|own| (result, own)),
            // The engine would log nobody in, so the bank must not hear that it is done.
            _ => Err(CancelReason::UnexpectedError),
        };
        let (result, profile) = match checked {
            Ok(checked) => checked,
            Err(reason) => {
                *operation = before;
                operation.abort(reason, now);
                save(service.aftercare, &held, context).await?;
                return failed(context, Some(&held.operation));
            }
        };
        let is_confirmed = result == StepResult::Confirmed;
        operation.sca |= is_confirmed
            && matches!(self.role.work, Work::Perform(work) if work.is_sca())
            && matches!(grounds, Grounds::Usual | Grounds::Biometry);
        save(service.aftercare, &held, context).await?;

        let operation = &held.operation;
        match operation.status {
            Status::Failed => return failed(context, Some(operation)),
            Status::Done => announce(context, operation, profile)?,
            Status::Continue => {}
        }
        let current = (result == StepResult::Failed).then_some(&self.role.method);
        let name = result_name(result, grounds, next_method(operation, current));
        if !is_confirmed {
            return Ok(Outcome::result(name));
        }
        context.clear_error();
        let outcome = match evidence {
            Some(evidence) => Outcome::verified(name, evidence),
            None => Outcome::result(name),
        };
        Ok(match person {
            Some(person) => outcome.for_user(identify(person)),
            None => outcome,
        })
    }

    /// What the bank knows of the user of an operation that is about to be done.
    async fn profile(&self, operation: &Operation) -> Result<Option<Profile>, CancelReason> {
        match self.service.bank().profile(operation).await {
            Ok(Some(Profile { account_status: Some(AccountStatus::NotActive), .. })) => {
                Err(CancelReason::MethodNotAvailable)
            }
            answer => answer.map_err(|_| CancelReason::UnexpectedError),
        }
    }
}

impl Update {
    fn is_attempt(&self) -> bool {
        matches!(self.result, StepResult::Confirmed | StepResult::Failed | StepResult::MethodFailed)
    }
}

fn announce(
    context: &mut Context<'_>,
    operation: &Operation,
    profile: Option<Profile>,
) -> Result<(), Fault> {
    succeeded(context, operation);
    let mut scopes = operation.application.iter().flat_map(|own| &own.original_scopes);
    if let Some(Profile { given_name, family_name, .. }) = profile
        && scopes.any(|scope| scope == "profile")
    {
        for ((claim, _), name) in NAMES.into_iter().zip([given_name, family_name]) {
            let Some(name) = name else { continue };
            let name = String::from_iter(name.chars().take(MAX_NAME_CHARACTERS));
            context.assign(&Assignable::Outarg(claim.into()), Some(Text::substituted(name)))?;
        }
    }
    let Operation { id, name, data, organization, sca, .. } = operation;
    let (sca, language) = (sca.to_string(), context.language());
    let values =
        [Some(id), Some(name), Some(data), organization.as_ref(), Some(&sca), Some(&language)]
            .map(|value| value.map(Text::substituted));
    for ((claim, _), value) in CLAIMS.into_iter().zip(values) {
        context.assign(&Assignable::Outarg(claim.into()), value)?;
    }
    Ok(())
}
