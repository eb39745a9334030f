//! What one run of a script wants done.

use std::fmt;

use crate::expr::Text;
use crate::flow::Status;
use crate::run::{Assignable, GuiElement};

/// What one run wants done. In each [`Text`], only the script's own literals count as authored.
#[derive(Debug, Default)]
pub struct Effects {
    /// The last argument of `setResult`.
    pub result: Option<String>,
    /// The last argument of `setStatus`.
    pub status: Option<Status>,
    /// The last value of each variable, in order. `None` removes it. [`Assignable::Roles`] has the
    /// whole new list. They come after `error`, whose notes they may replace.
    pub assignments: Vec<(Assignable, Option<Assigned>)>,
    /// The user whom it names.
    pub user: Option<String>,
    /// The last argument of `setAuthLevel`.
    pub level: Option<String>,
    /// The code and the text of `setError`.
    pub error: Option<(u32, Text)>,
    /// What it wants on the page.
    pub gui: Gui,
    /// What it has set of the HTTP response.
    pub answer: Option<DirectResponse>,
}

/// A variable's new value.
pub struct Assigned {
    /// What expressions see: Groovy's text of the value.
    pub text: Text,
    /// For a value in `sess` that is not a string, what [`Host::stored`](super::Host::stored) is
    /// to give back.
    pub stored: Option<serde_json::Value>,
}

/// What a script wants on the page.
#[derive(Debug, Default)]
pub struct Gui {
    /// The argument of `setGuiName`.
    pub name: Option<String>,
    /// The argument of `setGuiLabel`, not translated.
    pub label: Option<Text>,
    /// The fields that it added. Their labels are not translated.
    pub fields: Vec<GuiElement>,
}

/// What a script has set of the HTTP response.
#[derive(Default)]
pub struct DirectResponse {
    /// The status, from 200 to 599.
    pub status: Option<u16>,
    /// The media type.
    pub content_type: Option<String>,
    /// The body. It is empty after `setIsDirectResponse(true)` alone, and `None` if the script has
    /// only set headers, cookies or the status.
    pub content: Option<String>,
    /// The headers. A cookie is a `Set-Cookie` header, to which no value can add an attribute.
    pub headers: Vec<(String, Text)>,
}

// Values may be secret.
impl fmt::Debug for Assigned {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text.fmt(f)
    }
}

impl fmt::Debug for DirectResponse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DirectResponse").field("status", &self.status).finish_non_exhaustive()
    }
}
