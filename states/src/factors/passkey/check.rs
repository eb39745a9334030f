//! The `passkey` class.

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, FormSpec, Identifies, Interaction, Kind, Looser, Meaning, Properties,
    PropertySpec, ResultSpec, Setup, UserSource, Written,
};
use authgraph_engine::identity::{Factor, UserId};
use authgraph_engine::run::{
    Context, Epoch, Evidence, FailureCause, Fault, Identified, Outcome, State,
};
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::identity::{Account, Enrolments, Passkeys, SecondFactor, user_writes};
use webauthn_rs_core::proto::{AuthenticationState, PublicKeyCredential};

use super::PasskeyError;
use super::ceremony::{self, Wording};
use super::party::{Party, USER_VERIFICATION, handle_of, parse};
use crate::factors::page::with_ways_out;
use crate::factors::phrases;
use crate::factors::results::{FAILED, OK, is_feigned, not_enrolled, not_enrolled_result};

const EXTERNAL_USERS: &str = "externalUsers";

const WORDING: Wording = Wording { text: &phrases::PASSKEY_TEXT, button: &phrases::PASSKEY_USE };

pub(in crate::factors) struct Check;

impl Class for Check {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary =
            "Checks a passkey of the user. If there is no user yet, the passkey names one.";
        let external = "Whether a passkey may name a user who is not in the store. Nothing then \
                        checks that the directory still has them.";
        let mut ok = ResultSpec::new(OK, Meaning::Success, "The passkey has signed the challenge.")
            .proves(Factor::Possession)
            .by_credential(SecondFactor::Passkey.name())
            .resists_phishing()
            .identifies(Identifies::First);
        // A device does not say whether it took a fingerprint or its PIN. Counted as knowledge,
        // it never makes a third factor beside a password.
        if written
            .get(USER_VERIFICATION)
            .is_none_or(|flag| flag.trim().eq_ignore_ascii_case("true"))
        {
            ok = ok.proves(Factor::Knowledge);
        }
        let mut description = Description::new("passkey", Interaction::Polling, summary);
        if !written.get(EXTERNAL_USERS).is_some_and(|flag| flag.trim().eq_ignore_ascii_case("true"))
        {
            description = description.names_users_of(UserSource::store());
            description.reads_roles = true;
        }
        let description = description
            .properties(Party::properties())
            .properties([
                PropertySpec::new(EXTERNAL_USERS, Kind::Flag, external)
                    .default("false")
                    .looser(Looser::On),
                Enrolments::property(),
            ])
            .result(ok)
            .result(ResultSpec::new(
                FAILED,
                Meaning::Failure,
                "The passkey or its user is refused.",
            ))
            .result(not_enrolled_result())
            .form(with_ways_out(FormSpec::new("Passkey", phrases::PASSKEY.key()), written))
            .phrases(phrases::ALL)
            .phrases(crate::ways_out::ALL);
        user_writes().fold(description, Description::writes)
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        Party::new(properties).err().into_iter().for_each(|error| report.push(error));
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let properties = setup.properties();
        Ok(Box::new(CheckState {
            enrolments: Enrolments::build(setup)?,
            party: Party::new(properties)?,
            names_external_users: properties.flag(EXTERNAL_USERS)?,
        }))
    }
}

struct CheckState {
    enrolments: Enrolments,
    party: Party,
    names_external_users: bool,
}

#[async_trait]
impl State for CheckState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let Some((response, state)) = ceremony::take_response(context)? else {
            return self.prepare(context).await;
        };
        match self.verify(context, &response, &state).await? {
            Ok(named) => {
                let outcome = Outcome::verified(OK, Evidence::attested());
                Ok(named.into_iter().fold(outcome, Outcome::for_user))
            }
            Err(why) => {
                // For the page, in case the result is not wired.
                drop(self.prepare(context).await?);
                ceremony::refuse(context, &why);
                Ok(Outcome::result(FAILED))
            }
        }
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let mut known = Passkeys::default();
        if let Some(user) = context.user().cloned() {
            known = self.enrolments.read(&user).await?.unwrap_or_default();
            let is_enrolled = known.keys.iter().any(|key| self.party.accepts(key));
            if !is_enrolled && !is_feigned(context, is_enrolled)? {
                return not_enrolled(context, &phrases::NOT_ENROLLED);
            }
            if context.conceals_user() {
                // A list of the user's keys would tell that they exist.
                known = Passkeys::default();
            }
        }
        // Showing the first page stores nothing, so its script posts for a challenge.
        let is_asked = context.user().is_some() || context.is_submission();
        let started = is_asked.then(|| self.party.start_authentication(&known));
        ceremony::offer(context, &WORDING, started.transpose().map_err(Fault::internal)?)?;
        Ok(Outcome::respond())
    }
}

impl CheckState {
    /// Gives the user whom the passkey names, unless the flow has one.
    async fn verify(
        &self,
        context: &mut Context<'_>,
        response: &str,
        state: &AuthenticationState,
    ) -> Result<Result<Option<Identified>, PasskeyError>, Fault> {
        let refused = |context: &mut Context<'_>, user: Option<&UserId>, cause, why| {
            context.audit_failure(user, cause);
            Ok(Err(why))
        };
        let response: PublicKeyCredential = match parse(response) {
            Ok(response) => response,
            Err(why) => return refused(context, None, FailureCause::WrongPasskey, why),
        };
        let (user, now) = (context.user().cloned(), context.now());
        let must_name = user.is_none();
        let user = match (user, handle_of(&response)) {
            (None, Some(handle)) => self.enrolments.owner(&handle).await?,
            (user, _) => user,
        };
        let Some(user) = user else {
            return refused(
                context,
                None,
                FailureCause::UnknownUser,
                PasskeyError::new("it is nobody's"),
            );
        };
        if must_name {
            let epoch = Epoch::of(context.store(), &user, now).await?;
            context.require_epoch(&user, epoch);
        }
        let named = match self.enrolments.account(&user).await? {
            Account::Blocked => {
                let why = PasskeyError::new("its user is blocked");
                return refused(context, Some(&user), FailureCause::Blocked, why);
            }
            _ if !must_name => None,
            Account::Active(stored) => Some(stored),
            Account::Elsewhere if self.names_external_users => Some(Identified::new(user.clone())),
            Account::Elsewhere => {
                let why =
                    PasskeyError::new("its user is not in the store, and `externalUsers` is off");
                return refused(context, Some(&user), FailureCause::UnknownUser, why);
            }
        };
        let finish = |known: &mut Passkeys| {
            self.party.finish_authentication(&response, state.clone(), known, now)
        };
        match self.enrolments.change(&user, finish).await? {
            Ok(()) => Ok(Ok(named)),
            Err(why) => refused(context, Some(&user), FailureCause::WrongPasskey, why),
        }
    }
}
