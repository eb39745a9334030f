//! What a browser tells the engine of the page that it is on, and what it is told for the next.
//!
//! None of it is authority: the caller chooses all that it sends. It only tells a page that is
//! current from one that was left open.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use sha2::{Digest, Sha256};

use crate::invisible::skeleton;
use crate::keyword::keywords;

/// Marks a request as a person's, on one of our pages or on the way to one.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Browser {
    /// The page that sent it.
    pub page: Option<PageId>,
    /// The engine's own button that was pressed there.
    pub exit: Option<Exit>,
    /// Set if it reloads, or goes back to, a page that answered a form.
    pub revisit: Option<Revisit>,
    /// The address of the application's page that led here.
    pub referrer: Option<String>,
    /// The inargs of the address alone, which remain when a form's are discarded.
    pub query: BTreeMap<String, String>,
}

/// What a page said, to which a browser has come back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Revisit {
    /// That the user had left the flow.
    Cancellation,
    /// Anything else.
    Other,
}

keywords! {
    /// A button that the engine adds to a flow's own.
    #[non_exhaustive]
    pub enum Exit {
        /// To the form before, as it was.
        Back = "back",
        /// To the start of the flow.
        Restart = "restart",
        /// Out of the flow. A login stays as it is.
        Cancel = "cancel",
    }
}

/// Which step of which run a page shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PageId {
    pub(crate) step: StepId,
    /// A fingerprint of the login that there was, which shows whether one has been made since.
    pub(crate) login: u32,
    /// A fingerprint of the name that the page showed, or 0 if it showed none.
    pub(crate) owner: u32,
    /// Whether the run is about one thing, such as a payment, which no other login settles.
    pub(crate) is_tied: bool,
}

impl PageId {
    pub(crate) fn is_of(&self, name: &str) -> bool {
        self.owner == self.step.fingerprint(name)
    }
}

/// Random, so that no two runs share one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct StepId(u64);

impl StepId {
    /// That of a first form, which belongs to no run and is good at any time.
    pub(crate) const OPENING: Self = Self(0);

    pub(crate) fn generate() -> Result<Self, getrandom::Error> {
        getrandom::u64().map(|random| Self(random.max(1)))
    }

    /// Of a name in any spelling, on a page of this step.
    pub(crate) fn fingerprint(self, name: &str) -> u32 {
        fingerprint(&(self.0, folded(name)))
    }

    pub(crate) fn is_opening(&self) -> bool {
        *self == Self::OPENING
    }
}

/// Tells things apart that nobody has chosen to collide. It is never 0.
pub(crate) fn fingerprint(gist: &impl serde::Serialize) -> u32 {
    let hash = Sha256::digest(serde_json::to_vec(gist).unwrap_or_default());
    hash.first_chunk().map_or(1, |bytes| u32::from_be_bytes(*bytes).max(1))
}

/// A name as it is compared with a login's.
pub(crate) fn folded(name: &str) -> String {
    skeleton(name).to_lowercase()
}

impl fmt::Display for PageId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { step, login, owner, is_tied } = *self;
        write!(f, "{:x}-{login:x}-{owner:x}-{}", step.0, u8::from(is_tied))
    }
}

impl FromStr for PageId {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut parts = text.splitn(4, '-');
        let mut next = || parts.next().unwrap_or_default();
        Ok(Self {
            step: StepId(u64::from_str_radix(next(), 16)?),
            login: u32::from_str_radix(next(), 16)?,
            owner: u32::from_str_radix(next(), 16)?,
            is_tied: next().parse::<u8>()? != 0,
        })
    }
}

/// What stands around a state's Gui on a browser's page.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Frame {
    /// For a form to send back, if the flow waits.
    pub page: Option<PageId>,
    /// Whose page it is.
    pub owner: Option<Owner>,
    /// The engine's own buttons.
    pub exits: Vec<Exit>,
    /// What the user is told besides.
    pub notice: Option<Notice>,
    /// The inargs that the run was begun for, which the page's addresses must keep.
    pub ties: Vec<String>,
    /// The application's page that led to the run.
    pub referrer: Option<String>,
    /// Whether only another site can begin this flow, so that starting again would fail alike.
    pub begins_elsewhere: bool,
    /// Whether the engine has answered without running any state.
    pub is_shortcut: bool,
}

/// Whose page it is, by the name that they know.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Owner {
    /// They are logged in.
    SignedIn(String),
    /// Their login is under way.
    SigningIn(String),
}

impl Owner {
    pub(crate) fn name(&self) -> &str {
        let (Self::SignedIn(name) | Self::SigningIn(name)) = self;
        name
    }
}

/// Why a page is not what the user would expect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notice {
    /// The form was of another step, and was ignored. This is the current one.
    Outdated,
    /// The form's run is gone, and another flow is under way, which was left alone.
    Replaced,
    /// The user has left the flow.
    Cancelled,
    /// The failure has ended a login.
    SignedOut,
}
