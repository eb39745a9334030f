//! What a state gives back.

use std::any::Any;
use std::borrow::Cow;

use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::identity::{Level, Role, UserId};
use crate::run::Answer;

/// A value on its way from one state to a later one.
pub(crate) type HandOff = Box<dyn Any + Send + Sync>;

/// What a state's work came to. It must fit the class's description, or the flow ends in error 99.
#[derive(Debug)]
#[must_use]
pub struct Outcome {
    pub(crate) result: Option<Cow<'static, str>>,
    pub(crate) evidence: Option<Evidence>,
    pub(crate) credential: Option<Cow<'static, str>>,
    pub(crate) user: Option<Identified>,
    pub(crate) levels: Vec<Level>,
    pub(crate) answer: Option<Answer>,
    pub(crate) closing_answer: Option<Answer>,
    pub(crate) hand_off: Option<HandOff>,
}

impl Outcome {
    /// No transition: the state's own Response is shown.
    pub fn respond() -> Self {
        Self {
            result: None,
            evidence: None,
            credential: None,
            user: None,
            levels: Vec::new(),
            answer: None,
            closing_answer: None,
            hand_off: None,
        }
    }

    /// A result that proves nothing.
    pub fn result(name: impl Into<Cow<'static, str>>) -> Self {
        Self { result: Some(name.into()), ..Self::respond() }
    }

    /// A result that proves what its description says.
    pub fn verified(name: impl Into<Cow<'static, str>>, evidence: Evidence) -> Self {
        Self { evidence: Some(evidence), ..Self::result(name) }
    }

    /// Says which credential was used, where the result describes more than one.
    #[doc(hidden)]
    pub fn by_credential(mut self, name: impl Into<Cow<'static, str>>) -> Self {
        self.credential = Some(name.into());
        self
    }

    /// Says who the user is.
    pub fn for_user(mut self, user: Identified) -> Self {
        self.user = Some(user);
        self
    }

    /// Grants levels that the class [describes](crate::class::Description::grants).
    #[doc(hidden)]
    pub fn granting(mut self, levels: impl IntoIterator<Item = Level>) -> Self {
        self.levels.extend(levels);
        self
    }

    /// Sends this in place of a page. A transition is then completed by the next request, which
    /// only polling classes and silent ones that may respond can ask for.
    pub fn with_answer(mut self, answer: Answer) -> Self {
        self.answer = Some(answer);
        self
    }

    /// Lets the flow go on, and sends this in place of whichever page the request ends on.
    /// A later state's answer replaces it, and so does error 99.
    pub fn with_closing_answer(mut self, answer: Answer) -> Self {
        self.closing_answer = Some(answer);
        self
    }

    /// Leaves a value for a later state of this request: see [`crate::run::Context::take_parcel`].
    pub fn with_parcel(mut self, parcel: impl Any + Send + Sync) -> Self {
        self.hand_off = Some(Box::new(parcel));
        self
    }
}

/// Shows that a verification took place. No factor is recorded without one.
#[derive(Debug)]
pub struct Evidence(());

impl Evidence {
    /// Compares two secrets in constant time. An empty one matches nothing.
    pub fn compare(expected: &[u8], given: &[u8]) -> Option<Self> {
        // Hashing first keeps the length secret too.
        let equal = Sha256::digest(expected).as_slice().ct_eq(Sha256::digest(given).as_slice());
        (bool::from(equal) && !given.is_empty()).then_some(Self(()))
    }

    /// Vouches that a library or a service has just verified the user.
    pub fn attested() -> Self {
        Self(())
    }
}

/// A user that a state has identified.
#[derive(Clone, Debug)]
pub struct Identified {
    pub(crate) id: UserId,
    pub(crate) roles: Vec<Role>,
    pub(crate) attributes: Vec<(String, String)>,
    /// Attributes that count only where the state's class describes them.
    pub(crate) optional: Vec<(String, String)>,
    pub(crate) is_blocked: bool,
    pub(crate) is_claimed: bool,
}

impl Identified {
    /// A user with no roles or attributes.
    pub fn new(id: UserId) -> Self {
        Self {
            id,
            roles: Vec::new(),
            attributes: Vec::new(),
            optional: Vec::new(),
            is_blocked: false,
            is_claimed: false,
        }
    }

    /// Says whether the user is blocked. The flow then goes on as for any other, so that it shows
    /// nothing of that, and fails where it would log them in.
    #[doc(hidden)]
    pub fn blocked(mut self, is_blocked: bool) -> Self {
        self.is_blocked = is_blocked;
        self
    }

    /// Says that the caller has only typed the name: see [`crate::run::Context::conceals_user`].
    /// One who is also [blocked](Self::blocked) can then prove nothing.
    #[doc(hidden)]
    pub fn claimed(mut self) -> Self {
        self.is_claimed = true;
        self
    }

    /// Adds roles, which take effect at AUTH_DONE.
    pub fn roles(mut self, roles: impl IntoIterator<Item = Role>) -> Self {
        self.roles.extend(roles);
        self
    }

    /// Adds a `sess` variable that is dropped if the user changes. An empty value clears it.
    pub fn attribute(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.attributes.push((name.into(), value.into()));
        self
    }

    /// The same for a variable that is left alone unless the class describes it as the user's.
    #[doc(hidden)]
    pub fn attribute_if_described(mut self, name: impl Into<String>, value: String) -> Self {
        self.optional.push((name.into(), value));
        self
    }
}
