//! Second factors that users enrol: authenticator apps, recovery codes and passkeys.
//!
//! Each has a class that checks it and a class that enrols it. Enrolling proves nothing, and
//! stores nothing until the result that says so.

mod operator;
mod page;
mod passkey;
mod phrases;
mod recovery;
mod totp;

use authgraph_engine::class::{Meaning, Registry, ResultSpec};
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Context, Fault, Outcome};

pub use self::passkey::{Authenticator, PASSKEY_OPTIONS, PasskeyError};
pub use self::recovery::{MAX_RECOVERY_CODES, RECOVERY_CODES, new_recovery_codes};
pub use self::totp::{TOTP_LINK, TotpKey, TotpKeyError};
use crate::identity::SecondFactor;

const OK: &str = "ok";
const FAILED: &str = "failed";
const LOCKED: &str = "locked";
const NOT_ENROLLED: &str = "notEnrolled";

/// nevisAuth's codes for `lasterror`.
const WRONG_INPUT: u32 = 1;
const IS_LOCKED: u32 = 8;

pub(crate) fn register(registry: &mut Registry) {
    registry.add(totp::Check);
    registry.add(totp::Enrol);
    registry.add(recovery::Check);
    registry.add(recovery::Enrol);
    registry.add(passkey::Check);
    registry.add(passkey::Enrol);
}

/// The results besides `ok` of a class that compares a code.
fn code_results() -> [ResultSpec; 3] {
    let locked = "The user is blocked, or has had too many failures. The code was not compared.";
    [
        ResultSpec::new(FAILED, Meaning::WrongGuess, "The code is wrong, or has been used."),
        ResultSpec::new(LOCKED, Meaning::Failure, locked),
        not_enrolled_result(),
    ]
}

fn not_enrolled_result() -> ResultSpec {
    ResultSpec::new(NOT_ENROLLED, Meaning::Failure, "The user has none.").while_responding()
}

fn enrolled_result(kind: SecondFactor, help: &'static str) -> ResultSpec {
    ResultSpec::new(OK, Meaning::Success, help).enrols(kind.name())
}

/// Why a class that compares a code should not come first.
const AS_FIRST_FACTOR: &str = "tells anyone who has enrolled, and lets anyone lock a user out";

fn user_of(context: &Context<'_>) -> Result<UserId, Fault> {
    context.user().cloned().ok_or_else(|| Fault::internal("no earlier state has named the user"))
}

/// A field that was posted and is not empty. A flow's own form may lack it or make it optional.
fn submitted(context: &Context<'_>, field: &str) -> Option<String> {
    let value = context.input(field).filter(|_| context.is_submission());
    value.filter(|value| !value.trim().is_empty()).map(String::from)
}

fn wrong_code(context: &mut Context<'_>) -> Outcome {
    context.set_error(WRONG_INPUT, phrases::WRONG_CODE.key());
    Outcome::result(FAILED)
}

fn locked(context: &mut Context<'_>) -> Outcome {
    context.set_error(IS_LOCKED, phrases::LOCKED.key());
    Outcome::result(LOCKED)
}

/// Where the flow has a way on, this is no error to show on the next page.
fn not_enrolled(context: &mut Context<'_>) -> Result<Outcome, Fault> {
    if !context.is_wired(NOT_ENROLLED)? {
        context.set_error(WRONG_INPUT, phrases::NOT_ENROLLED.key());
    }
    Ok(Outcome::result(NOT_ENROLLED))
}

/// Says in the audit log that a user's factor has changed.
fn audit(context: &Context<'_>, kind: SecondFactor, user: &UserId) {
    let (state, factor, user) = (context.state_name(), kind.name(), user.as_str());
    tracing::info!(target: crate::AUDIT, event = "enrolled", state, factor, user, "enrolled");
}
