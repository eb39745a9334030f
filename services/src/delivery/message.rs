//! A message to one recipient, and why it may not arrive.

use authgraph_engine::expr::Text;
use authgraph_engine::run::Fault;
use jiff::Timestamp;

use crate::http_client::HttpError;

/// A code or a notice on its way.
#[derive(Clone)]
#[non_exhaustive]
pub struct Message {
    /// When it was sent.
    pub time: Timestamp,
    /// The name of the state's channel.
    pub channel: &'static str,
    /// Whom it is from, on one line.
    pub sender: String,
    /// One address, number or name, with no space or list separator.
    pub recipient: String,
    /// Its subject, on one line.
    pub subject: String,
    /// Its text, to be encoded for where it lands.
    pub text: Text,
    /// The code. A notice has none, and this is empty.
    pub code: String,
    /// The link that enters the code, if the state sends one. It is in the text too.
    pub link: Option<String>,
    /// What a button for that link says.
    #[doc(hidden)]
    pub link_label: String,
    /// The tag of the text's language, if that is known.
    pub language: Option<String>,
}

impl Message {
    /// A message with no sender, subject or code yet.
    #[doc(hidden)]
    pub fn new(time: Timestamp, channel: &'static str, recipient: &str, text: Text) -> Self {
        let (sender, subject, code, link, link_label, language) = Default::default();
        let recipient = recipient.to_owned();
        Self { time, channel, sender, recipient, subject, text, code, link, link_label, language }
    }
}

// It holds the code.
impl std::fmt::Debug for Message {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Message({}, {})", self.channel, self.time)
    }
}

/// Why a message was not sent.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SendError {
    /// The state gives `sendFailed`. The cause is logged, so it holds no code or secret.
    #[error("{0}")]
    Undelivered(String),
    /// The state cannot go on, as when an expression fails.
    #[error(transparent)]
    Fault(#[from] Fault),
}

impl SendError {
    /// A [`SendError::Undelivered`] with this cause.
    pub fn undelivered(cause: impl std::fmt::Display) -> Self {
        Self::Undelivered(cause.to_string())
    }
}

impl From<HttpError> for SendError {
    fn from(error: HttpError) -> Self {
        Self::undelivered(error)
    }
}
