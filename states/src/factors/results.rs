//! The results that these classes share: how they are described, and how they are given.

use authgraph_engine::class::{Meaning, ResultSpec};
use authgraph_engine::dictionary::Phrase;
use authgraph_engine::run::{Context, FailureCause, Fault, Outcome, last_error};
use authgraph_services::identity::{Account, Enrolments, Guesses, SecondFactor};

use super::page::submitted;
use super::{phrases, user_of};

pub(super) const OK: &str = "ok";
pub(super) const FAILED: &str = "failed";
const LOCKED: &str = "locked";
const NOT_ENROLLED: &str = "notEnrolled";

/// Why a class that compares a code should not come first.
pub(super) const AS_FIRST_FACTOR: &str =
    "tells anyone who has enrolled, and lets anyone lock a user out";

/// The results besides `ok` of a class that compares a code.
pub(super) fn code_results() -> [ResultSpec; 3] {
    let locked = "The user is blocked, or has had too many failures. The code was not compared.";
    [
        ResultSpec::new(FAILED, Meaning::WrongGuess, "The code is wrong, or has been used."),
        ResultSpec::new(LOCKED, Meaning::Failure, locked),
        not_enrolled_result(),
    ]
}

pub(super) fn not_enrolled_result() -> ResultSpec {
    let result = ResultSpec::new(NOT_ENROLLED, Meaning::Failure, "The user has none.");
    result.when_not_enrolled().while_responding()
}

pub(super) fn enrolled_result(kind: SecondFactor, help: &'static str) -> ResultSpec {
    ResultSpec::new(OK, Meaning::Success, help).enrols(kind.name())
}

/// The user is told the same, whatever the `cause`.
pub(super) fn wrong_code(context: &mut Context<'_>, cause: FailureCause) -> Outcome {
    context.audit_failure(None, cause);
    context.set_error(last_error::WRONG_INPUT, phrases::WRONG_CODE.key());
    Outcome::result(FAILED)
}

pub(super) async fn locked(
    context: &mut Context<'_>,
    enrolments: &Enrolments,
) -> Result<Outcome, Fault> {
    let cause = match enrolments.account(&user_of(context)?).await? {
        Account::Blocked => FailureCause::Blocked,
        _ => FailureCause::Locked,
    };
    context.audit_failure(None, cause);
    context.set_error(last_error::LOCKED, phrases::LOCKED.key());
    Ok(Outcome::result(LOCKED))
}

/// Whether a check acts as if the user had its credential, and refuses every answer, so that the
/// pages tell nobody who exists. A user who really has none takes `notEnrolled` if that is wired.
pub(super) fn is_feigned(context: &Context<'_>, is_enrolled: bool) -> Result<bool, Fault> {
    Ok(context.conceals_user()
        && (!context.user_can_prove() || !is_enrolled && !context.is_wired(NOT_ENROLLED)?))
}

/// What a feigned check gives. Its guesses are counted and locked like any others.
pub(super) async fn feign(
    context: &mut Context<'_>,
    (guesses, enrolments): (&Guesses, &Enrolments),
    field: &str,
) -> Result<Outcome, Fault> {
    if submitted(context, field).is_none() {
        return Ok(Outcome::respond());
    }
    let is_counted = guesses.count(enrolments, &user_of(context)?).await?;
    if !is_counted {
        return locked(context, enrolments).await;
    }
    Ok(wrong_code(context, FailureCause::NoCredential))
}

/// Where the flow has a way on, this is no error to show on the next page, unless that is its end.
pub(super) fn not_enrolled(
    context: &mut Context<'_>,
    why: &'static Phrase,
) -> Result<Outcome, Fault> {
    if context.is_wired(NOT_ENROLLED)? {
        context.explain_failure(why);
    } else {
        context.set_error(last_error::WRONG_INPUT, phrases::NOT_ENROLLED.key());
    }
    Ok(Outcome::result(NOT_ENROLLED))
}
