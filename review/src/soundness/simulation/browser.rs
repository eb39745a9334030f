//! One session in one domain, and the test's own record of what it has passed.

use std::collections::{BTreeMap, BTreeSet};

use authgraph_engine::flow::Method;
use authgraph_engine::identity::Levels;
use authgraph_engine::run::{Cookie, Engine, Reply, Request, SessionId, Verb};

use super::flow::Flow;
use super::people::{ADMIN, Person, ROLE};

pub(super) struct Browser {
    pub(super) domain: &'static str,
    pub(super) method: Method,
    /// The last user whose name a state has accepted.
    pub(super) user: Option<Person>,
    session: Option<SessionId>,
    /// The states that were left by a success, for that user or before there was one.
    passed: BTreeSet<&'static str>,
    was_in_office: bool,
    /// Whether the run that is under way has passed a check.
    has_fresh_check: bool,
    has_payment: bool,
}

/// A login or step-up that the engine has finished.
pub(super) struct Login {
    pub(super) user: Person,
    pub(super) domain: &'static str,
    pub(super) levels: Levels,
    pub(super) passed: BTreeSet<&'static str>,
    pub(super) is_admin: bool,
    pub(super) is_staff: bool,
    /// Whether any request that led to it came from the office.
    pub(super) was_in_office: bool,
    /// Whether this run has granted the level `payment`, and whether it has passed a check.
    pub(super) gains_payment: bool,
    pub(super) has_fresh_check: bool,
    /// How many of the attacker's requests there had been.
    pub(super) after_requests: usize,
}

impl Browser {
    pub(super) fn new(domain: &'static str) -> Self {
        let method = Method::Authenticate;
        let (user, session, passed, was_in_office, has_fresh_check, has_payment) =
            Default::default();
        Self { domain, method, user, session, passed, was_in_office, has_fresh_check, has_payment }
    }

    pub(super) fn request(&self, verb: Verb) -> Request {
        let mut request = Request::new(self.domain, self.method, verb);
        request.session = self.session.clone();
        request
    }

    pub(super) async fn send(&mut self, engine: &Engine, flow: &Flow, request: Request) -> Reply {
        let inargs = request.inargs.clone();
        self.was_in_office |=
            request.client_address.is_some_and(|own| own.to_string().starts_with("10.1."));
        let reply = engine.handle(request).await.unwrap();
        match &reply.cookie {
            Cookie::Keep => {}
            Cookie::Set(id) => self.session = Some(id.clone()),
            Cookie::Clear => self.session = None,
        }
        self.follow(flow, &inargs, &reply);
        reply
    }

    fn follow(&mut self, flow: &Flow, inargs: &BTreeMap<String, String>, reply: &Reply) {
        for step in &reply.path {
            let state = flow.state(&step.state).unwrap();
            if matches!(step.result.as_deref(), Some("ok" | "accept")) {
                if let Some(user) = state.user_field.and_then(|name| Person::named(&inargs[name]))
                    && self.user.replace(user).is_some_and(|earlier| earlier != user)
                {
                    self.passed.clear();
                }
                self.passed.insert(state.name);
                let unchecked =
                    ["set", "generic", "script", "http", "device", "device-enrol", "account"];
                self.has_fresh_check |= !unchecked.contains(&state.class);
            }
            // A step-up that starts over keeps what its login has passed.
            let starts_over = step.transition.is_some_and(|at| state.transitions[at].starts_over);
            if starts_over && reply.method == Method::Authenticate {
                self.passed.clear();
            }
        }
    }

    /// An id with a prefix is nobody's whom the test cares about.
    pub(super) fn login(&mut self, reply: &Reply, after_requests: usize) -> Option<Login> {
        let has_fresh_check = std::mem::take(&mut self.has_fresh_check);
        let principal = reply.principal.as_ref()?;
        let has_payment = principal.levels.passes(&"payment".parse().unwrap());
        let has_role = |wanted| principal.roles.iter().any(|role| role.as_str() == wanted);
        Some(Login {
            user: Person::named(principal.user.as_str())?,
            domain: self.domain,
            levels: principal.levels.clone(),
            passed: self.passed.clone(),
            is_admin: has_role(ADMIN),
            is_staff: has_role(ROLE),
            was_in_office: self.was_in_office,
            gains_payment: !std::mem::replace(&mut self.has_payment, has_payment) && has_payment,
            has_fresh_check,
            after_requests,
        })
    }
}
