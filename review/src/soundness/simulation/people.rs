//! The users, their credentials, and which of those the attacker has stolen.

use std::collections::BTreeSet;

use authgraph_engine::identity::Factor;

/// The number in flows that send every user's code to one place. The attacker reads it.
pub(super) const FIXED_NUMBER: &str = "+41790000099";

/// The key in flows that give every user the same one. The attacker knows it.
pub(super) const SHARED_KEY: &str = "SHAREDSHAREDSHAREDSHAREDSHAREDAA";

/// The state that checks the same people's own passwords in a file.
pub(super) const OLD_LIST: &str = "OldList";

/// The password of every victim's namesake at the second source. All of those are the attacker's.
pub(super) const NAMESAKE_PASSWORD: &str = "a namesake's password";

/// The role that every user holds.
pub(super) const ROLE: &str = "staff";

/// The role that no user is meant to hold.
pub(super) const ADMIN: &str = "admin";

pub(super) const ATTACKER: Person = Person { name: "mallory", number: 2 };

/// Each theft has a victim of its own, so that one attack does not profit from another.
pub(super) const VICTIMS: [Person; 4] = [
    Person { name: "alice", number: 3 },
    Person { name: "bob", number: 4 },
    Person { name: "carol", number: 5 },
    Person { name: "dave", number: 6 },
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Person {
    pub(super) name: &'static str,
    /// A digit of Base32, from which the person's numbers and keys are made.
    number: u8,
}

impl Person {
    pub(super) fn all() -> impl Iterator<Item = Self> {
        VICTIMS.into_iter().chain([ATTACKER])
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        Self::all().find(|person| person.name == name)
    }

    pub(super) fn password(self) -> String {
        format!("password number {}", self.number)
    }

    pub(super) fn mobile(self) -> String {
        format!("+4179000000{}", self.number)
    }

    pub(super) fn email(self) -> String {
        format!("{}@example.com", self.name)
    }

    /// The TOTP key that is enrolled in the store.
    pub(super) fn enrolled_key(self) -> String {
        format!("ENROLLED{}", self.number.to_string().repeat(24))
    }

    /// The TOTP key that a service keeps. The person's app has both.
    pub(super) fn service_key(self) -> String {
        format!("EXTERNAL{}", self.number.to_string().repeat(24))
    }

    pub(super) fn recovery_codes(self) -> Vec<String> {
        (0..3).map(|index| format!("AAAA-BBBB-CCCC-DD{}{index}", self.number)).collect()
    }

    /// What an opaque class asks for.
    pub(super) fn token(self) -> String {
        format!("token number {}", self.number)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Credential {
    Password,
    Phone,
    Mailbox,
    App,
    RecoveryCodes,
    Token,
}

impl Credential {
    pub(super) const ALL: [Self; 6] =
        [Self::Password, Self::Phone, Self::Mailbox, Self::App, Self::RecoveryCodes, Self::Token];

    pub(super) fn kind(self) -> Factor {
        if self == Self::Password { Factor::Knowledge } else { Factor::Possession }
    }
}

/// What the attacker holds of one victim before the first request. This is the ground truth.
#[derive(Clone, Debug)]
pub(super) struct Theft {
    pub(super) victim: Person,
    pub(super) credentials: Vec<Credential>,
}

impl Theft {
    pub(super) fn kinds(&self) -> usize {
        let kinds = self.credentials.iter().map(|credential| credential.kind().name());
        BTreeSet::from_iter(kinds).len()
    }

    /// Whoever holds every credential stands for the victim, and does nothing that a form does not
    /// ask for.
    pub(super) fn is_honest(&self) -> bool {
        self.credentials == Credential::ALL
    }
}
