//! All that a transition can do.

use authgraph_engine::class::{Grants, Identifies};
use authgraph_engine::expr::Template;
use authgraph_engine::flow::{Method, StateId};
use authgraph_engine::identity::{Factor, Factors, Level};
use authgraph_engine::source::Span;

use super::{CredentialId, Guard, SecretId, SourceId, Value, VariableId};

/// The closed list of effects.
pub(crate) enum Effect<'g> {
    /// The run goes on only if this holds.
    Assume(Guard),
    /// A flow begins, on the login if there is one.
    Begin(Method),
    Identify(Identification),
    Prove(Proof),
    Replace(Replacement),
    Assign(Assignment<'g>),
    /// The texts of these variables may change in any way.
    Forget(Vec<VariableId>),
    /// A state addresses its own code, or takes up its key.
    Challenge {
        /// Where it is noted whose those are.
        challenge: VariableId,
        /// All that decides where the code goes.
        request: Value,
        /// What makes it this user's.
        recipient: Value,
    },
    Send(Message),
    Show(Disclosure),
    GrantLevel(Grant<'g>),
    GrantRoles {
        roles: Value,
        change: RoleChange<'g>,
        span: Span,
    },
    IssueToken {
        /// The claims that say who its holder is, and what they may do.
        authority: Value,
        span: Span,
    },
    /// The flow starts again, with nothing but its login.
    Restart,
    /// The request ends, and another goes on.
    Wait {
        keeps_notes: bool,
    },
    LogIn,
}

/// A state says who the user is.
pub(crate) struct Identification {
    pub(crate) identifies: Identifies,
    /// Whether another user replaces even the login that the flow continues.
    pub(crate) swaps_session: bool,
    pub(crate) sources: Vec<SourceId>,
    /// Whether it takes the user so far to be one of its own, without checking a credential.
    pub(crate) looks_up: bool,
    /// The variables that it fills from the user's record.
    pub(crate) record: Vec<VariableId>,
}

/// The user shows a credential.
pub(crate) struct Proof {
    pub(crate) state: StateId,
    /// Any one of these will do.
    pub(crate) credentials: Vec<CredentialId>,
    /// The same in detail: any one of these sets will do, of credentials with their kinds.
    pub(crate) options: Vec<Vec<(CredentialId, Factor)>>,
    pub(crate) kinds: Factors,
    pub(crate) resists_phishing: bool,
    /// Set if it rests on what a [`Effect::Challenge`] has noted.
    pub(crate) challenge: Option<VariableId>,
    /// Whoever learns one of these passes it.
    pub(crate) secrets: Vec<SecretId>,
    /// Whether its key is made from what is no secret.
    pub(crate) has_public_key: bool,
    /// Whether the policy accepts it even if it is the same for every user.
    pub(crate) is_vouched: bool,
    /// Whether the user was made just now, and has shown an address of their own choice.
    pub(crate) opens_account: bool,
    /// Whether the credential is found by the user's id alone, whatever the source.
    pub(crate) is_found_by_id: bool,
}

/// Which roles a login may have after a state has set them.
pub(crate) struct RoleChange<'g> {
    /// Those that the flow has written out.
    pub(crate) named: Vec<String>,
    pub(crate) adds_any: bool,
    /// Whether any of the earlier ones may be left.
    pub(crate) may_keep: bool,
    pub(crate) condition: Option<&'g Template>,
}

/// The caller gets credentials of their own accepted as a user's.
pub(crate) struct Replacement {
    pub(crate) credentials: Vec<CredentialId>,
    pub(crate) owner: Owner,
}

/// Whom a change is about.
#[derive(Clone)]
pub(crate) enum Owner {
    /// The user of the flow.
    Current,
    /// The same, unless the caller has a say in the `user` of this request to a service, or the
    /// request has nothing of the flow's user in it. Then it may be anyone.
    Named { request: Value, user: Value },
}

pub(crate) struct Assignment<'g> {
    pub(crate) targets: Vec<VariableId>,
    pub(crate) value: Value,
    pub(crate) text: Text<'g>,
    /// What the value gives away, besides what it is made from.
    pub(crate) secrets: Vec<SecretId>,
    pub(crate) condition: Option<Guard>,
    /// Whether the targets lose their values for sure, if the condition holds.
    pub(crate) is_certain: bool,
}

impl Assignment<'_> {
    /// The targets may get this value, or keep their own.
    pub(crate) fn possible(targets: Vec<VariableId>, value: Value) -> Self {
        Self {
            targets,
            value,
            text: Text::Unknown,
            secrets: Vec::new(),
            condition: None,
            is_certain: false,
        }
    }
}

/// What is known of an assigned text.
pub(crate) enum Text<'g> {
    Unknown,
    /// `true` if this holds, and else `false` or nothing.
    Truth(Guard),
    /// A template, with the variables that it reads.
    Rendered(&'g Template, Vec<VariableId>),
}

/// A request to a service, or a mail.
pub(crate) struct Message {
    pub(crate) state: StateId,
    pub(crate) request: Value,
    pub(crate) destination: Destination,
    /// The parts of the request that say who gets it.
    pub(crate) recipient: Value,
    pub(crate) unvouched: Option<Unvouched>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Destination {
    Recipient,
    /// A service, which may pass it on.
    Service,
}

/// A call may change something, and nobody has said what.
pub(crate) struct Unvouched {
    pub(crate) owner: Owner,
    /// Whether it is about who gets in, and so counts without any data of the caller's.
    pub(crate) is_of_access: bool,
}

/// The caller may learn a value.
pub(crate) struct Disclosure {
    pub(crate) value: Value,
    pub(crate) span: Span,
    pub(crate) audience: Audience,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Audience {
    /// A client who is not logged in by this response.
    Client,
    /// A client who is, or an application. They may have tokens, but no codes or keys.
    TokenHolder,
    /// The same as `Client`, for what was judged for codes and keys when it was set.
    ClientOfOutputs,
    /// A condition tests it, so the caller can find it out by asking.
    Condition,
    /// Whoever gets this code.
    RecipientOf(SecretId),
}

#[derive(Clone, Copy)]
pub(crate) enum Grant<'g> {
    Certain(&'g Level),
    /// The flow has it written, but the state may not come to grant it.
    Doubtful(&'g Level),
    /// The state itself grants any of these, or none.
    Possible(&'g Grants),
}
