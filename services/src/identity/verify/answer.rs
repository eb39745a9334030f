//! What a user has answered to a one-time code.

/// A response to a one-time code.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct CodeAnswer<'a> {
    /// The id of the code that it answers.
    pub id: &'a str,
    /// What the user has typed.
    pub response: &'a str,
    /// What is being approved. A code that was made for other data does not match.
    pub data: Option<&'a str>,
    /// Whose code it must be.
    pub user: Option<&'a str>,
    /// What becomes of the code if it matches.
    pub usage: CodeUse,
}

/// What becomes of a code that matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CodeUse {
    /// It is spent.
    Spend,
    /// It stays open, with one try less, and gives no evidence.
    CheckOnly,
}

impl<'a> CodeAnswer<'a> {
    /// A response that spends the code.
    pub fn new(id: &'a str, response: &'a str) -> Self {
        Self { id, response, data: None, user: None, usage: CodeUse::Spend }
    }
}
