//! All that a script can do, as review sees it.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::expr::Scope;
use crate::flow::Status;

/// All that a script can do, read from its text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Summary {
    /// The arguments of `setResult`.
    pub results: Choices,
    /// What decides which result or status it gives.
    pub result_deciders: BTreeSet<Input>,
    /// Whether a run can end normally with no call of `setResult`.
    pub may_give_no_result: bool,
    /// What it reads.
    pub reads: BTreeSet<Input>,
    /// What it sets or removes, in the order of the text. `setLoginId` writes `request:loginId`,
    /// `addActualRole` and its kin write `request:actualRoles`, and `setError` writes
    /// `notes:lasterror` and `notes:lasterrorinfo`.
    pub writes: Vec<Write>,
    /// What can reach the client other than through a variable: in the Gui, the content, a header,
    /// a cookie or an error.
    pub shown: BTreeSet<Input>,
    /// What decides a branch, a loop or the result, and so can be found out by asking.
    pub tested: BTreeSet<Input>,
    /// Whether it calls `setUserId`, or writes `sess:ch.nevis.session.userid` by that name.
    pub sets_user: bool,
    /// All that the user's id can be made from.
    pub user_sources: BTreeSet<Input>,
    /// The arguments of `setAuthLevel`. There are none if it is never called.
    pub levels: Choices,
    /// The roles that it adds, each perhaps a list with commas.
    pub roles: Choices,
    /// The arguments of `setStatus`.
    pub statuses: Vec<Status>,
    /// Whether it may set the content, status, headers or cookies of the HTTP response.
    pub answers: bool,
}

/// A place where a script sets or removes a variable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Write {
    /// The variable's scope.
    pub scope: Scope,
    /// Its name.
    pub name: Name,
    /// All that the value can be made from.
    pub sources: BTreeSet<Input>,
    /// What only picks one of a few values.
    pub deciders: BTreeSet<Input>,
    /// What decides whether a run comes here.
    pub conditions: BTreeSet<Input>,
    /// The results of the runs that may not. The empty one stands for none.
    pub skipped_with: Choices,
    /// The texts that it can be. The empty one also stands for a removal.
    pub texts: Choices,
    /// Whether it may also be a text that is written in the script, as a default is.
    pub may_be_fixed: bool,
    /// Whether each run that ends normally has replaced the value, here or elsewhere. If so,
    /// `sources` has those of every write to this name.
    pub is_certain: bool,
    /// The bytes of the script that write it.
    pub range: Range<usize>,
}

/// Something that a script reads.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Input {
    /// A variable. `request.getLoginId()` reads `request:loginId`, as an expression would.
    Variable(Scope, Name),
    /// One of the state's parameters.
    Parameter(Name),
}

/// One name, or many.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Name {
    /// This name.
    Exact(String),
    /// Each name that starts so. An empty prefix is any name.
    Prefix(String),
}

impl Name {
    /// Every name.
    pub const ANY: Self = Self::Prefix(String::new());

    /// Whether `name` is among those meant.
    pub fn matches(&self, name: &str) -> bool {
        match self {
            Self::Exact(exact) => exact == name,
            Self::Prefix(prefix) => name.starts_with(prefix),
        }
    }

    /// Whether all that `other` means is among those meant.
    pub fn includes(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Exact(_), Self::Prefix(_)) => false,
            (_, Self::Exact(text) | Self::Prefix(text)) => self.matches(text),
        }
    }

    /// Whether some name is meant by both.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.includes(other) || other.includes(self)
    }
}

/// The texts that an argument can be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Choices {
    /// One of these.
    OneOf(BTreeSet<String>),
    /// The script computes it.
    Any,
}

impl Choices {
    /// Whether `text` is among them.
    pub fn allows(&self, text: &str) -> bool {
        match self {
            Self::OneOf(texts) => texts.contains(text),
            Self::Any => true,
        }
    }
}
