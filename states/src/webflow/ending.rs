//! What the user and the OAuth client are told of an operation's end.

use authgraph_engine::dictionary::Phrase;
use authgraph_engine::expr::Text;
use authgraph_engine::run::{Assignable, Context, Fault, Outcome, last_error};

use super::form::Purpose;
use super::ledger::Held;
use super::operation::Operation;
use super::phrases;
use super::resolve::TIMEOUT;
use super::role::FAILED;
use super::words::Status;

/// What an OAuth client is told with `access_denied`.
pub(super) const DENIAL: (&str, &str) =
    ("oauth.error_description", "With `FAILED`: the key of the reason.");

#[derive(Clone, Copy, PartialEq, Eq)]
enum Reason {
    /// It is unknown or another session's, and so may well be paid yet.
    Unavailable,
    Done,
    TimedOut,
    Canceled,
    Refused,
}

impl Reason {
    fn of(operation: Option<&Operation>) -> Self {
        let Some(operation) = operation else { return Self::Unavailable };
        match operation.description.as_deref() {
            _ if operation.status == Status::Done => Self::Done,
            _ if operation.status != Status::Failed => Self::Unavailable,
            Some(TIMEOUT | "canceled.timed_out_operation") => Self::TimedOut,
            _ if operation.was_canceled() => Self::Canceled,
            _ => Self::Refused,
        }
    }

    fn message(self) -> &'static Phrase {
        match self {
            Self::Unavailable => &phrases::UNAVAILABLE,
            Self::Done => &phrases::ALREADY_CONFIRMED,
            Self::TimedOut => &phrases::TIMED_OUT,
            Self::Canceled => &phrases::CANCELED,
            Self::Refused => &phrases::FAILED,
        }
    }

    /// A login keeps the engine's own title.
    fn title(self, purpose: Purpose) -> Option<&'static Phrase> {
        match (purpose, self) {
            (Purpose::Login, _) => None,
            (_, Self::Done) => Some(&phrases::CONFIRMED_BEFORE),
            (Purpose::Payment, Self::Unavailable) => Some(&phrases::PAYMENT_UNAVAILABLE),
            (Purpose::Payment, _) => Some(&phrases::PAYMENT_NOT_MADE),
            (Purpose::Other, Self::Unavailable) => Some(&phrases::REQUEST_UNAVAILABLE),
            (Purpose::Other, _) => Some(&phrases::REQUEST_NOT_CONFIRMED),
        }
    }
}

/// For this session's operation, or for none.
pub(super) fn failed(
    context: &mut Context<'_>,
    operation: Option<&Operation>,
) -> Result<Outcome, Fault> {
    let denial = match Reason::of(operation) {
        Reason::Done => Reason::Unavailable,
        reason => reason,
    };
    tell(context, operation, denial)
}

/// For an operation that is not this session's. The session may have run out on the page of the
/// operation `id`, which then has timed out too, or a later operation may have taken its place.
pub(super) async fn unavailable(context: &mut Context<'_>, id: &str) -> Result<Outcome, Fault> {
    let mut operation =
        Held::load(context.store(), id, context.now()).await?.map(|own| own.operation);
    operation.iter_mut().for_each(|operation| operation.lapse(context.now()));
    let has_timed_out = Reason::of(operation.as_ref()) == Reason::TimedOut;
    tell(
        context,
        operation.as_ref(),
        if has_timed_out { Reason::TimedOut } else { Reason::Unavailable },
    )
}

/// Gives the last page the words of an operation that is done.
pub(super) fn succeeded(context: &mut Context<'_>, operation: &Operation) {
    match Purpose::of(&operation.data) {
        Purpose::Payment => context.title_success(&phrases::PAYMENT_CONFIRMED),
        Purpose::Other => context.title_success(&phrases::REQUEST_CONFIRMED),
        Purpose::Login => {}
    }
}

/// A program is told the `denial`, and a person how the operation has really ended.
fn tell(
    context: &mut Context<'_>,
    operation: Option<&Operation>,
    denial: Reason,
) -> Result<Outcome, Fault> {
    let shown = if context.request().browser.is_some() { Reason::of(operation) } else { denial };
    context.set_error(last_error::NO_ACCESS, shown.message().key());
    let denial = Text::authored(denial.message().key());
    context.assign(&Assignable::Outarg(DENIAL.0.into()), Some(denial))?;
    let purpose = operation.map_or(Purpose::Other, |own| Purpose::of(&own.data));
    if let Some(title) = shown.title(purpose) {
        context.title_failure(title);
    }
    if shown != Reason::Refused {
        context.note_cancellation();
    }
    Ok(Outcome::result(FAILED))
}
