//! Logins that another version of the flow has made.
//!
//! Review proves a step-up only for the logins that its own flow makes. So an outdated login, one
//! that the served flow could not have made, passes `/verify` as before but is never built on.

use super::lineage::Lineage;
use super::rules::{self, Ledger};
use super::session::{Login, Progress};
use super::turn::Turn;
use super::version::FlowVersion;
use super::{Errand, PastLogin};
use crate::flow::{Domain, Method};

impl Turn {
    /// Begins a fresh `authenticate` in place of a run that would continue an outdated login.
    /// Gives the version that runs. `domain` is that of the latest.
    ///
    /// Every request is checked, since a run may have been begun by a release that did not ask.
    pub(super) fn avoid_outdated_login<'a>(
        &mut self,
        lineage: &'a Lineage,
        domain: &Domain,
        version: &'a FlowVersion,
    ) -> &'a FlowVersion {
        let continues_login = rules::continues_login(self.progress.method);
        let Some(login) = self.base() else { return version };
        if !continues_login && !self.logout_may_enrol() || self.could_have_made(login) {
            return version;
        }
        let is_under_way = !self.progress.entry.is_empty();
        if !continues_login {
            self.hides_login = true;
            if !is_under_way {
                self.drop_user();
            }
            return version;
        }
        self.account.outdated = Some((login.user.clone(), login.provenance().version.clone()));
        self.account.is_restart |= is_under_way;

        let latest = lineage.latest();
        tracing::Span::current().record("flow_version", latest.graph().version.as_str());
        self.shared = latest.shared.clone();
        self.domain = domain.id;
        self.progress.restart(&latest.graph().version, self.progress.seen);
        self.progress.method = Method::Authenticate;
        self.progress.replaces_login = true;
        // Another user may log in now, and must not get the claims of this one.
        self.progress.errand = self.progress.errand.take().map(Errand::emptied);
        latest
    }

    /// Whether the version that runs has made this login, or could have.
    pub(super) fn could_have_made(&self, login: &Login) -> bool {
        let (provenance, version) = (login.provenance(), &self.shared.graph.version);
        if provenance.version.as_ref() == Some(version) {
            return true;
        }
        let step_up = self.start_of_step_up(login);
        let proofs = &provenance.proofs;
        let names = proofs.credentials().iter().map(|credential| credential.name.as_str());
        let has_list = login.provenance.is_some() && proofs.is_complete();
        let past = PastLogin {
            factors: proofs.factors(),
            credentials: has_list.then(|| names.collect()),
            levels: &login.levels,
            steps: provenance.steps.iter().collect(),
            variables: &step_up,
            assigned: step_up.progress.variables.assigned().collect(),
        };
        self.shared.contract.could_have_made(self.domain, &past)
    }

    /// This request, as the first of a step-up on `login`.
    fn start_of_step_up(&self, login: &Login) -> Turn {
        let mut progress =
            Progress::new(&self.progress.version, Method::Stepup, self.progress.seen);
        progress.demand.clone_from(&self.progress.demand);
        progress.return_to.clone_from(&self.progress.return_to);
        progress.language.clone_from(&self.progress.language);
        let (request, login) = (self.request.clone(), Some(login.clone()));
        let mut turn =
            Turn::new(self.shared.clone(), self.domain, request, login, progress, Vec::new());
        turn.drop_user();
        turn
    }

    /// A logout grants nothing, but it sees the login's user.
    fn logout_may_enrol(&self) -> bool {
        let graph = &self.shared.graph;
        let entries = self.domain().entries_for(Method::Logout).map(|entry| entry.state);
        graph.reachable(entries).into_iter().any(|state| graph[state].description.may_enrol())
    }
}
