//! What one derived state does, and every result that it can give.
//!
//! The graph's transitions, the description that review reads and the results at run time all
//! come from here.

use authgraph_engine::class::{Identifies, Meaning, ResultSpec, TableRow, VariableWrite};
use authgraph_engine::identity::Factor;
use authgraph_engine::source::Span;

use super::fraud::Screening;
use super::operation::Relief;
use super::settings::Options;
use super::table::{Row, Table};
use super::words::{BuiltIn, Method, Status, StepResult};

const MOBILE_TOKEN: &str = "mobile-token";

pub(super) const DONE: &str = "DONE";
pub(super) const FAILED: &str = "FAILED";

/// One method of one operation.
pub(super) struct Role {
    /// The name of the `webflow-operation` state.
    pub(super) owner: String,
    pub(super) operation: String,
    pub(super) method: Method,
    pub(super) work: Work,
    pub(super) options: Options,
    /// All but `FAILED`, which every step can give.
    pub(super) exits: Vec<Exit>,
    /// The variables in which it puts a message together, if the operation has a `channel`.
    pub(super) message_writes: Vec<VariableWrite>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Work {
    Perform(BuiltIn),
    /// Reports what came of a state of another class.
    Relay(StepResult),
}

/// What a confirmation rests on. Each has results of its own, since each proves other factors.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Grounds {
    /// All that the method asks for.
    Usual,
    /// The mobile token, unlocked by a finger or a face.
    Biometry,
    /// The anti-fraud service has waived the password.
    CodeOnly,
    /// It has waived everything.
    StepDown,
}

/// One way on.
pub(super) struct Exit {
    pub(super) result: StepResult,
    pub(super) grounds: Grounds,
    /// With none, the operation is done.
    pub(super) next: Option<Method>,
    /// The row that says so.
    pub(super) span: Span,
}

impl Role {
    pub(super) fn new(
        owner: &str,
        table: &Table,
        method: &Method,
        work: Work,
        options: Options,
    ) -> Self {
        let (owner, operation, exits) = (owner.to_owned(), table.name.clone(), Vec::new());
        let mut role = Self {
            owner,
            operation,
            method: method.clone(),
            work,
            options,
            exits,
            message_writes: Vec::new(),
        };
        for result in work.results() {
            let rows: Vec<_> = match result {
                StepResult::Chosen => alternatives(table, method).collect(),
                _ => table.rows_after(method, result).collect(),
            };
            let leads_on = |row: &&Row| match row.status {
                Status::Done => result != StepResult::Downgrade,
                status => status == Status::Continue,
            };
            for row in rows.into_iter().filter(leads_on) {
                for grounds in role.grounds(result) {
                    let exit =
                        Exit { result, grounds, next: row.offers().cloned(), span: row.span };
                    if role.exits.iter().all(|other| other.name() != exit.name()) {
                        role.exits.push(exit);
                    }
                }
            }
        }
        role
    }

    pub(super) fn describe(&self, exit: &Exit) -> ResultSpec {
        let (meaning, help) = match (exit.result, exit.grounds) {
            (StepResult::Confirmed, Grounds::Usual | Grounds::Biometry) => {
                (Meaning::Success, "The method is confirmed.")
            }
            (StepResult::Confirmed, _) => {
                (Meaning::Neutral, "The anti-fraud service asks for less.")
            }
            (StepResult::Failed, _) => (Meaning::WrongGuess, "What the user entered is wrong."),
            (StepResult::MethodFailed, _) => (Meaning::Failure, "The method cannot be used."),
            (StepResult::Canceled, _) => (Meaning::Failure, "The user has canceled."),
            _ => (Meaning::Neutral, "The user wants another method."),
        };
        let mut spec = ResultSpec::new(exit.name(), meaning, help).case_of(exit.plain().to_owned());
        spec.row = Some(match exit.result {
            StepResult::Canceled | StepResult::Chosen | StepResult::Downgrade => {
                TableRow::Choice(exit.result.name())
            }
            other => TableRow::Step(other.name()),
        });
        let (Work::Perform(work), StepResult::Confirmed) = (self.work, exit.result) else {
            return spec;
        };
        let factors: &[Factor] = match (exit.grounds, work) {
            (Grounds::StepDown, _) | (_, BuiltIn::Review | BuiltIn::Consent) => &[],
            (Grounds::Biometry, _) => &[Factor::Possession, Factor::Inherence],
            (Grounds::CodeOnly, _) | (_, BuiltIn::SmsKey | BuiltIn::OtpCode) => {
                &[Factor::Possession]
            }
            (_, BuiltIn::AssignedUser) if self.options.trusts_assigned_user => &[Factor::Assertion],
            (_, BuiltIn::AssignedUser) => &[],
            (_, BuiltIn::Password) => &[Factor::Knowledge],
            (_, BuiltIn::MobileToken | BuiltIn::LoginSca | BuiltIn::ApprovalSca) => {
                &[Factor::Possession, Factor::Knowledge]
            }
        };
        let credentials: &[&str] = match (exit.grounds, work) {
            _ if factors.is_empty() => &[],
            (Grounds::Biometry, _) | (_, BuiltIn::MobileToken) => &[MOBILE_TOKEN],
            (Grounds::CodeOnly, _) | (_, BuiltIn::SmsKey | BuiltIn::OtpCode) => &["mobile"],
            (_, BuiltIn::Password) => &["password"],
            // A password with an SMS, or else the mobile token.
            (_, BuiltIn::LoginSca | BuiltIn::ApprovalSca) => {
                &["sca", "password", "mobile", MOBILE_TOKEN]
            }
            _ => &["assigned-user"],
        };
        spec.is_composite = credentials.len() > 1;
        let spec = factors.iter().copied().fold(spec, ResultSpec::proves);
        let spec = match credentials {
            [first, others @ ..] => others
                .iter()
                .copied()
                .fold(spec.by_credential(*first), ResultSpec::or_by_credential),
            [] => spec,
        };
        if work.names_user() { spec.identifies(Identifies::First) } else { spec }
    }

    fn grounds(&self, result: StepResult) -> Vec<Grounds> {
        let (Work::Perform(work), StepResult::Confirmed) = (self.work, result) else {
            return vec![Grounds::Usual];
        };
        let Options { relief, allows_biometry, .. } = self.options;
        let further = [
            (Grounds::Biometry, allows_biometry && (work.is_sca() || work == BuiltIn::MobileToken)),
            (Grounds::CodeOnly, work.is_sca() && relief >= Relief::Password),
            (Grounds::StepDown, Screening::covers(work) && relief == Relief::Everything),
        ];
        let possible = further.into_iter().filter(|&(_, is_possible)| is_possible);
        [Grounds::Usual].into_iter().chain(possible.map(|(grounds, _)| grounds)).collect()
    }
}

impl Work {
    /// The step results that it can come to, by itself or by a failure limit.
    fn results(self) -> Vec<StepResult> {
        use StepResult::{Canceled, Chosen, Confirmed, Downgrade, Failed, MethodFailed};
        match self {
            Self::Relay(Canceled) => vec![Canceled],
            Self::Relay(result) => vec![result, MethodFailed],
            Self::Perform(BuiltIn::AssignedUser) => vec![Confirmed, MethodFailed],
            Self::Perform(BuiltIn::Review | BuiltIn::Consent) => {
                vec![Confirmed, Canceled, MethodFailed, Chosen, Downgrade]
            }
            Self::Perform(_) => vec![Confirmed, Canceled, Failed, MethodFailed, Chosen, Downgrade],
        }
    }
}

impl BuiltIn {
    pub(super) fn is_sca(self) -> bool {
        matches!(self, Self::LoginSca | Self::ApprovalSca)
    }

    pub(super) fn names_user(self) -> bool {
        matches!(self, Self::AssignedUser | Self::Password | Self::LoginSca)
    }
}

impl Exit {
    pub(super) fn name(&self) -> String {
        result_name(self.result, self.grounds, self.next.as_ref())
    }

    /// The next method or `DONE`.
    pub(super) fn plain(&self) -> &str {
        self.next.as_ref().map_or(DONE, Method::as_str)
    }
}

/// The next method or `DONE`. Unless the step was confirmed as usual, the reason comes first.
pub(super) fn result_name(result: StepResult, grounds: Grounds, next: Option<&Method>) -> String {
    let next = next.map_or(DONE, Method::as_str);
    let reason = match (result, grounds) {
        (StepResult::Confirmed, Grounds::Usual) => return next.to_owned(),
        (StepResult::Confirmed, Grounds::Biometry) => "BIOMETRY",
        (StepResult::Confirmed, Grounds::CodeOnly) => "CODE_ONLY",
        (StepResult::Confirmed, Grounds::StepDown) => "STEP_DOWN",
        (other, _) => other.name(),
    };
    format!("{reason}/{next}")
}

/// The name of the state for one method of one operation.
pub(super) fn state_name(operation: &str, method: &Method) -> String {
    format!("{operation}/{method}")
}

/// The rows that offer a user another method together with this one.
fn alternatives<'a>(table: &'a Table, method: &'a Method) -> impl Iterator<Item = &'a Row> {
    let own: Vec<_> = table.rows().iter().filter(|row| row.offers() == Some(method)).collect();
    table.rows().iter().filter(move |row| {
        row.offers().is_some_and(|other| other != method && !other.is(BuiltIn::AssignedUser))
            && own.iter().any(|own| own.after == row.after)
    })
}
