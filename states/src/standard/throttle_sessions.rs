//! `throttle-sessions`: a bound on how many logins a user has at once.

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Interaction, Kind, Looser, Meaning, PropertySpec, ResultSpec, Setup,
    Written,
};
use authgraph_engine::expr::{Scope, Template};
use authgraph_engine::run::{Assignable, Context, Fault, Outcome, State, Target};
use authgraph_engine::source::Diagnostic;

const ATTRIBUTE: &str = "queryAttribute";
const VALUE: &str = "queryValue";
const MAX_SESSIONS: &str = "maxMatchingSessions";

/// What a user's sessions can be asked for by.
const NAMES: [&str; 4] = [
    "ch.nevis.session.userid",
    "ch.nevis.session.loginid",
    "ch.adnovum.nevisidm.user.extId",
    "ch.adnovum.nevisidm.user.loginId",
];

pub(super) struct ThrottleSessions;

impl Class for ThrottleSessions {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Ends the user's oldest logins in other sessions.";
        // Sessions are listed by user, and by nothing else.
        let names_user = |attribute: &str| {
            NAMES.contains(&attribute.trim())
                || matches!(
                    Target::new(Scope::Request, attribute.trim()),
                    Some(Target::User | Target::Variable(Assignable::LoginId))
                )
        };
        let attribute = match written.get(ATTRIBUTE).is_none_or(names_user) {
            true => Kind::Ignored,
            false => Kind::Unenforced,
        };
        Description::new("throttle-sessions", Interaction::Silent, summary)
            .nevis_name("ch.nevis.esauth.auth.states.standard.ThrottleSessionsState")
            .takes_assumptions()
            .properties([
                PropertySpec::new(
                    MAX_SESSIONS,
                    Kind::Number { min: 0, max: 10_000 },
                    "How many others may remain.",
                )
                .default("0")
                .looser(Looser::Higher),
                PropertySpec::new(
                    VALUE,
                    Kind::Template,
                    "The user's id or login id. Any other value is error 99.",
                )
                .default("${request:userId}"),
                PropertySpec::new(
                    ATTRIBUTE,
                    attribute,
                    "Anything but the user's id or login id stops `serve`.",
                ),
            ])
            .result(ResultSpec::new("ok", Meaning::Success, "No more than that many remain."))
            .needs_prior_factor("ends the logins of a user who has proved nothing")
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let properties = setup.properties();
        let keep = properties.number(MAX_SESSIONS)? as usize;
        Ok(Box::new(Throttle { whose: properties.template(VALUE)?, keep }))
    }
}

struct Throttle {
    whose: Template,
    keep: usize,
}

#[async_trait]
impl State for Throttle {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let user = context.user().ok_or_else(|| Fault::internal("no user is identified yet"))?;
        let whose = context.render(&self.whose)?;
        let is_own = |name: &&str| {
            context.variables().get(Scope::Session, name).as_deref() == Some(whose.as_str().trim())
        };
        if !NAMES.iter().any(is_own) {
            return Err(Fault::internal(format!("`{VALUE}` is not the user's id or login id")));
        }
        context.limit_other_sessions(user, self.keep).await?;
        Ok(Outcome::result("ok"))
    }
}
