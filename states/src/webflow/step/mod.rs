//! `webflow-step`: performs one method, records what came of it, and names the next.

mod code;
mod consent;
mod methods;
mod page;
mod review;
mod state;
mod token;
mod visit;

use std::sync::Arc;

use authgraph_engine::class::{
    Class, Description, FormSpec, Interaction, Kind, Meaning, PropertySpec, ResultSpec, Setup,
    Source, UserSource, VariableWrite, Written,
};
use authgraph_engine::expr::Scope;
use authgraph_engine::flow::Node;
use authgraph_engine::keyword::Keyword;
use authgraph_engine::run::{Evidence, State};
use authgraph_engine::source::{Diagnostic, lints};
use authgraph_services::identity::{User, user_writes};
pub(super) use code::GIST;
use page::Page;
pub(super) use page::{TICKET, operation_of};
use state::{CLAIMS, NAMES, Orphan, StepState};

use super::ending::DENIAL;
use super::phrases;
use super::resolve::Update;
use super::role::{FAILED, Grounds, Role, Work};
use super::service::Services;
use super::words::{BuiltIn, StepResult};
use crate::tan::Courier;

pub(super) const CLASS: &str = "webflow-step";
pub(super) const METHOD: &str = "method";

/// What a step sets while it sends a code by the `channel` of its `operation`.
pub(super) fn message_writes(operation: &Node, work: Work) -> Vec<VariableWrite> {
    let sends_code = matches!(work, Work::Perform(work) if code::is_sent_by(work));
    if !sends_code || operation.properties.get("channel").is_none() {
        return Vec::new();
    }
    let is_of_message = |write: &&VariableWrite| {
        write.covers(Scope::Notes, GIST) || Courier::is_of_message(write.scope, &write.name)
    };
    operation.description.writes.iter().filter(is_of_message).cloned().collect()
}

/// The class. That of a state which a table leads to has a role.
pub(super) struct StepClass(pub(super) Option<Arc<Role>>);

impl Class for StepClass {
    fn describe(&self, _: &Written<'_>) -> Description {
        let summary = "Performs one method of an operation. The table gives its results: the \
                       next method, `DONE` or `FAILED`.";
        let work = self.0.as_ref().map(|role| role.work);
        let is_silent = matches!(work, Some(Work::Relay(_) | Work::Perform(BuiltIn::AssignedUser)));
        let interaction = if is_silent { Interaction::Silent } else { Interaction::Polling };
        let method = "The built-in method to perform. By default the one that the table names.";
        let mut description = Description::new(CLASS, interaction, summary)
            .properties([PropertySpec::new(METHOD, Kind::Choice(BuiltIn::WORDS), method)])
            .result(ResultSpec::new(FAILED, Meaning::Failure, "The operation has failed."))
            .limits_guesses();
        if !is_silent {
            description = description.form(FormSpec::new("WebFlow", phrases::TITLE.key()));
        }
        if let Some(role) = &self.0 {
            description.results.extend(role.exits.iter().map(|exit| role.describe(exit)));
            description.writes.extend(role.message_writes.iter().cloned());
        }
        if matches!(work, Some(Work::Perform(work)) if work.names_user()) {
            description.writes.extend(user_writes());
            description = description.names_users_of(UserSource::store());
        }
        // It sets these only as the operation ends.
        let write = |(name, help), source| {
            VariableWrite::new(Scope::Outargs, name, source, help).uncertain()
        };
        let claims = CLAIMS.into_iter().chain([DENIAL]);
        description.writes.extend(claims.map(|claim| write(claim, Source::Fixed)));
        description.writes.extend(NAMES.map(|claim| write(claim, Source::User)));
        description
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let span = setup.properties().span();
        let stray = || {
            let message = "a `webflow-step` runs only as a method in a `webflow-operation`'s table";
            lints::INVALID_VALUE.at(span, message)
        };
        let role = self.0.clone().ok_or_else(stray)?;
        let Some(service) = setup.shared::<Services>().0.get(&role.owner).cloned() else {
            // Why that state was not built has been reported.
            return Ok(Box::new(Orphan));
        };
        let can_send = service.courier.is_some() || service.adapter().is_some();
        if matches!(role.work, Work::Perform(work) if code::is_sent_by(work) && !can_send) {
            let message = format!("`{}` cannot send a code", role.method);
            let help = format!("give `{}` a `channel` or a `dataAdapterUrl`", role.owner);
            setup.report(lints::NO_EFFECT.at(span, message).help(help));
        }
        Ok(Box::new(StepState { role, service }))
    }
}

/// What a request to a method comes to.
enum Turn {
    Show(Page),
    Report(Box<Report>),
}

struct Report {
    update: Update,
    grounds: Grounds,
    evidence: Option<Evidence>,
    /// Whom a method that names the user has found.
    person: Option<User>,
}

impl Report {
    fn of(role: &Role, result: StepResult) -> Self {
        let update = Update::new(role.method.clone(), result);
        Self { update, grounds: Grounds::Usual, evidence: None, person: None }
    }
}

impl From<Report> for Turn {
    fn from(report: Report) -> Self {
        Self::Report(Box::new(report))
    }
}
