//! A reply as a value. Turning it into HTML, JSON and cookies is the server's job.

use std::time::Duration;

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, StatusCode, header};

use crate::description::{Autocomplete, ElementKind};
use crate::expr::{Encoding, Origin, Text};
use crate::flow::{Method, Status};
use crate::run::{
    AccessRequirement, AuthorizationTransaction, DeviceCookie, Frame, Principal, SessionId,
};

/// The engine's reply to a request. It has already taken effect in the store.
#[derive(Debug)]
#[non_exhaustive]
pub struct Reply {
    /// Where the flow stands.
    pub ending: Ending,
    /// The method that ran, which for a step-up without a login is `authenticate`.
    pub method: Method,
    /// What becomes of the session cookie.
    pub cookie: Cookie,
    /// The new cookie of a browser that has just been remembered.
    #[doc(hidden)]
    pub device_cookie: Option<DeviceCookie>,
    /// The page, translated. Every reply has one.
    pub gui: Gui,
    /// What a state sends in place of the page.
    pub answer: Option<Answer>,
    /// The headers that states add to the page or the answer.
    pub headers: HeaderMap,
    /// The HTTP status that an Arg sets.
    pub http_status: Option<StatusCode>,
    /// Where Args send the browser.
    pub transfer: Option<Transfer>,
    /// Who is logged in, with [`Ending::Login`].
    pub principal: Option<Principal>,
    /// The last error that a state noted.
    pub error: Option<LastError>,
    /// Where the user wanted to go. The next request should carry it, as nothing may be stored.
    pub return_to: Option<String>,
    /// What that page asks for. The next request should carry this too.
    pub requirement: AccessRequirement,
    /// The request's transaction, once the flow has ended. A further flow may carry it on.
    pub transaction: Option<AuthorizationTransaction>,
    /// The language of the texts.
    pub language: String,
    /// A form was posted for a session that no longer exists, and the flow has begun again.
    pub stale: bool,
    /// The states that this request went through.
    pub path: Vec<Step>,
    /// For a browser: what stands around the page.
    #[doc(hidden)]
    pub frame: Frame,
}

/// Where a flow stands after a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ending {
    /// It waits for another request.
    Wait,
    /// A user is logged in.
    Login,
    /// The user is logged out.
    Logout,
    /// It failed, and the session is gone.
    Error,
}

impl Ending {
    /// The status that clients are told.
    pub fn status(self) -> Status {
        match self {
            Self::Wait => Status::Continue,
            Self::Login | Self::Logout => Status::Done,
            Self::Error => Status::Error,
        }
    }
}

/// What becomes of the session cookie.
#[derive(Debug)]
pub enum Cookie {
    /// Nothing.
    Keep,
    /// It gets this value.
    Set(SessionId),
    /// It is removed.
    Clear,
}

/// One state on a request's way.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The state's name.
    pub state: String,
    /// The result that it gave, if any.
    pub result: Option<String>,
    /// Which of the state's transitions was taken, counted in the order of the flow.
    pub transition: Option<usize>,
}

/// The notes `lasterror` and `lasterrorinfo`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LastError {
    /// nevisAuth's code, such as 1 for wrong input and 99 for an internal error.
    pub code: u32,
    /// The message, translated.
    pub message: Text,
}

/// A page. Its texts must be encoded for where they land, with [`Text::encode`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Gui {
    /// Its name.
    pub name: String,
    /// Its title.
    pub label: Text,
    /// The elements that are shown.
    pub elements: Vec<GuiElement>,
    /// Set if it waits for something to happen elsewhere: how often to ask again.
    pub refresh: Option<Duration>,
    /// Whether a browser may wait on a WebSocket, and need not ask.
    pub live: bool,
    /// Whether a browser should swallow a double click.
    pub once: bool,
}

impl Gui {
    pub(crate) fn new(name: String, label: Text, elements: Vec<GuiElement>) -> Self {
        Self { name, label, elements, refresh: None, live: false, once: false }
    }
}

/// An element of a page.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GuiElement {
    /// Its name.
    pub name: String,
    /// Its type.
    pub kind: ElementKind,
    /// Its label, translated.
    pub label: Text,
    /// Its value. A password field never has one.
    pub value: Text,
    /// Whether it must be sent.
    pub required: bool,
    /// The most characters that it takes.
    pub length: Option<usize>,
    /// What it holds.
    pub autocomplete: Option<Autocomplete>,
    /// Whether what was just sent for it is invalid.
    pub invalid: bool,
    /// Whether it is the button that sends what the user typed. A form has one at most.
    pub primary: bool,
    /// The GuiGroup that it stands in.
    pub group: Option<GuiGroup>,
    /// Whether it is a choice that is already made.
    pub chosen: bool,
    /// Whether it takes only digits, so that a phone shows its number pad.
    pub numeric: bool,
}

impl GuiElement {
    /// An element that is not required and stands in no group.
    pub fn new(kind: ElementKind, name: impl Into<String>, label: Text, value: Text) -> Self {
        Self {
            name: name.into(),
            kind,
            label,
            value,
            required: false,
            length: None,
            autocomplete: None,
            invalid: false,
            primary: false,
            group: None,
            chosen: false,
            numeric: false,
        }
    }
}

/// A group of neighbouring elements.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GuiGroup {
    /// Its name.
    pub name: String,
    /// Its heading, translated.
    pub label: Text,
}

impl GuiGroup {
    /// A group under a heading that is already translated.
    pub fn new(name: impl Into<String>, label: Text) -> Self {
        Self { name: name.into(), label }
    }
}

/// A response that a state makes by itself.
#[derive(Clone)]
#[non_exhaustive]
pub struct Answer {
    /// Its status.
    pub status: StatusCode,
    /// Its headers.
    pub headers: HeaderMap,
    /// Its body.
    pub body: Bytes,
    /// For a probe: the ids of what is waited for, so that news of one can end the wait at once.
    /// The client never sees them.
    pub topics: Vec<String>,
}

impl Answer {
    /// An answer with no header or body.
    pub fn new(status: StatusCode) -> Self {
        Self { status, headers: HeaderMap::new(), body: Bytes::new(), topics: Vec::new() }
    }

    /// Gives it a body.
    pub fn body(mut self, content_type: HeaderValue, body: impl Into<Bytes>) -> Self {
        self.headers.insert(header::CONTENT_TYPE, content_type);
        self.body = body.into();
        self
    }
}

impl std::fmt::Debug for Answer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Answer({}, {} bytes)", self.status, self.body.len())
    }
}

/// Where the `nevis.transfer.*` Args send the browser.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Transfer {
    /// By a redirect.
    Redirect(Destination),
    /// By a form with these hidden fields.
    Form(Destination, Vec<(String, String)>),
}

/// An address from a flow, with substituted values encoded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Destination {
    /// The flow's author fixed its origin.
    Fixed(String),
    /// A variable chose its origin, so it must be checked like `rd`.
    Chosen(String),
}

impl Destination {
    /// Values are encoded as parts of a URL, but for one that stands where the origin does.
    pub fn of(url: &Text) -> Self {
        let prefix = url.authored_prefix();
        let after_scheme = prefix.split_once("//").map_or(prefix, |(_, rest)| rest);
        let has_origin = after_scheme.contains(['/', '?', '#']) && !prefix.ends_with(":/");
        if url.is_authored() || has_origin {
            return Self::Fixed(url.encode(Encoding::Url));
        }
        let origin = url
            .pieces()
            .find(|&(origin, _)| origin != Origin::Authored)
            .map_or("", |(_, piece)| piece);
        let rest = url.slice(prefix.len() + origin.len()..url.as_str().len()).unwrap_or_default();
        Self::Chosen([prefix, origin, &rest.encode(Encoding::Url)].concat())
    }
}
