//! What a method answers: a page to show, or a result to record.

use authgraph_engine::run::Evidence;
use authgraph_services::identity::User;

use super::page::Page;
use crate::webflow::resolve::Update;
use crate::webflow::role::{Grounds, Role};
use crate::webflow::words::StepResult;

/// What a request to a method comes to.
pub(super) enum Turn {
    Show(Page),
    Report(Box<Report>),
}

pub(super) struct Report {
    pub(super) update: Update,
    pub(super) grounds: Grounds,
    pub(super) evidence: Option<Evidence>,
    /// Whom a method that names the user has found.
    pub(super) person: Option<User>,
}

impl Report {
    pub(super) fn of(role: &Role, result: StepResult) -> Self {
        let update = Update::new(role.method.clone(), result);
        Self { update, grounds: Grounds::Usual, evidence: None, person: None }
    }
}

impl From<Report> for Turn {
    fn from(report: Report) -> Self {
        Self::Report(Box::new(report))
    }
}
