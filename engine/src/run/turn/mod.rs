//! One request's turn on a session: from its first state to its reply.
//!
//! [`handle`] begins it, `walk` leads it from state to state, and `conclude` makes a reply and a
//! session of it. They work on a [`Turn`], whose parts each own one job.

mod buttons;
mod conclude;
pub(crate) mod context;
mod form;
mod frame;
mod ledger;
mod locals;
pub(crate) mod navigation;
mod outdated;
mod response;
mod start;
mod variables;
mod walk;
mod writes;

use std::sync::Arc;

use form::Input;
use ledger::RunLedger;
use locals::Locals;
use response::ResponseDraft;
pub(crate) use start::handle;

use super::audit::AuditRecord;
use super::message::language;
use super::rules::{self, Ledger};
use super::session::Part;
use super::session::epoch::Preconditions;
use super::session::progress::Progress;
use super::versions::FlowVersion;
use super::{Fault, Reply, Request};
use crate::dictionary::{Phrase, Texts};
use crate::expr::Text;
use crate::flow::{Domain, DomainId, Field, Graph, Node, Transition};
use crate::identity::{Factors, Level};

/// What a request has come to. None of it has taken effect yet.
pub(crate) struct Handled {
    pub(crate) reply: Reply,
    /// What the session's part in the domain becomes.
    pub(crate) part: Part,
    pub(crate) preconditions: Preconditions,
}

/// All that a request works on.
struct Turn {
    version: Arc<FlowVersion>,
    domain: DomainId,
    input: Input,
    run: RunLedger,
    locals: Locals,
    response: ResponseDraft,
    audit: AuditRecord,
    preconditions: Preconditions,
}

impl Turn {
    fn new(version: Arc<FlowVersion>, domain: DomainId, request: Request, run: RunLedger) -> Self {
        Self {
            version,
            domain,
            input: Input::new(request),
            run,
            locals: Locals::default(),
            response: ResponseDraft::default(),
            audit: AuditRecord::default(),
            preconditions: Preconditions::default(),
        }
    }

    fn graph(&self) -> &Graph {
        &self.version.graph
    }

    fn domain(&self) -> &Domain {
        &self.graph().domains[self.domain.0]
    }

    fn request(&self) -> &Request {
        self.input.request()
    }

    fn is_from_browser(&self) -> bool {
        self.request().browser.is_some()
    }

    fn progress(&self) -> &Progress {
        self.run.progress()
    }

    /// An inarg. A link can fill in a form, but only a submission gives its fields to a state.
    fn inarg(&self, name: &str) -> Option<&str> {
        let request = self.request();
        let is_visible = request.is_submission()
            || request.is_foreign_post() && self.response.is_at_first_state()
            || self.response.status().is_some()
            || !self.domain().form_inputs.contains(name);
        if is_visible { request.inargs.get(name).map(String::as_str) } else { None }
    }

    fn texts(&self) -> Texts<'_> {
        let of_session = self.progress().language.as_deref();
        self.graph().dictionary.texts(language::choose(self.graph(), self.request(), of_session))
    }

    fn phrase(&self, phrase: &Phrase) -> Text {
        self.texts().phrase(phrase)
    }

    /// The transition that a result follows, with its index.
    fn transition<'a>(
        &self,
        node: &'a Node,
        result: &str,
    ) -> Result<Option<(usize, &'a Transition)>, Fault> {
        let client = self.request().client_kind();
        for (index, edge) in rules::candidates(node, result, self.run.method(), client) {
            if edge.guard.as_ref().map_or(Ok(true), |guard| guard.holds(self))? {
                return Ok(Some((index, edge)));
            }
        }
        Ok(None)
    }

    /// Those of a form's elements whose conditions hold.
    fn shown<'a>(
        &self,
        elements: impl IntoIterator<Item = &'a Field>,
    ) -> Result<Vec<&'a Field>, Fault> {
        let mut shown = Vec::new();
        'elements: for element in elements {
            for condition in &element.shown_if {
                if !condition.holds(self)? {
                    continue 'elements;
                }
            }
            shown.push(element);
        }
        Ok(shown)
    }

    /// Takes back what this request has told the client of an authorization transaction.
    fn retract_outargs(&mut self) {
        if let Some(transaction) = &self.run.progress().transaction {
            self.locals.remove_outargs(|name| transaction.collects(name));
        }
    }
}

/// The run's ledger, and what the request itself holds of the user.
impl Ledger for Turn {
    fn has_user(&self) -> bool {
        self.run.has_user()
    }

    fn drop_proofs(&mut self) {
        // What was said before anyone was known is about no other user.
        if self.has_user() {
            self.retract_outargs();
        }
        self.locals.drop_hand_offs();
        self.run.drop_proofs();
    }

    fn drop_user(&mut self) {
        self.retract_outargs();
        self.run.drop_user();
    }

    fn prove(&mut self, factors: Factors) {
        self.run.prove(factors);
    }

    fn grant(&mut self, level: &Level) {
        self.run.grant(level);
    }
}
