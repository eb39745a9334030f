//! Writing a mail, in which no value can add a header or a recipient.

use std::time::UNIX_EPOCH;

use authgraph_engine::expr::{Origin, Text};
use jiff::Timestamp;
use lettre::Address;
use lettre::address::Envelope;
use lettre::message::{Body, Mailbox, Mailboxes, SinglePart, header};

use crate::delivery::SendError;
use crate::http_client::ContentType;
use crate::input::MailAddress;
use crate::random;

/// One mail. No value in it can add a header or a recipient.
#[non_exhaustive]
pub struct Mail<'a> {
    /// When it is sent.
    pub time: Timestamp,
    /// An address, with or without a name or a domain.
    pub sender: &'a str,
    /// Shown in place of any name in that. It is only text, on one line.
    pub sender_name: Option<&'a str>,
    /// One address each.
    pub recipients: Vec<&'a str>,
    /// On one line.
    pub subject: &'a str,
    /// The body, to be encoded for its media type.
    pub text: &'a Text,
}

impl<'a> Mail<'a> {
    /// A mail with no name for its sender.
    pub fn new(
        time: Timestamp,
        sender: &'a str,
        recipients: Vec<&'a str>,
        subject: &'a str,
        text: &'a Text,
    ) -> Self {
        Self { time, sender, sender_name: None, recipients, subject, text }
    }
}

/// What all the mails of one state share.
pub(super) struct Stationery {
    pub(super) content_type: ContentType,
    pub(super) envelope_sender: Option<Address>,
    /// Completes a sender that has no domain, such as `noreply`.
    pub(super) domain: String,
}

impl Stationery {
    pub(super) fn write(&self, mail: &Mail<'_>) -> Result<lettre::Message, SendError> {
        let unusable = |whose, why| SendError::undelivered(format!("the {whose}: {why}"));
        let address = |own: &&str| MailAddress::parse(own).map(|own| own.for_smtp().clone());
        let to: Result<Vec<Address>, _> = mail.recipients.iter().map(address).collect();
        let to = to.map_err(|why| unusable("recipient", why))?;
        let sender = match mail.sender.contains('@') {
            true => MailAddress::parse(mail.sender),
            false => MailAddress::parse(&format!("{}@{}", mail.sender, self.domain)),
        };
        let sender = sender.map_err(|why| unusable("sender", why))?;
        let name = mail.sender_name.or(sender.name()).map(String::from);
        let from = Mailbox::new(name, sender.for_smtp().clone());
        let envelope_sender = self.envelope_sender.as_ref().unwrap_or(&from.email).clone();
        let envelope = Envelope::new(Some(envelope_sender), to.clone());
        let content_type = header::ContentType::parse(self.content_type.header());
        let part = SinglePart::builder().header(content_type.map_err(SendError::undelivered)?);
        let id = random::token().map_err(SendError::undelivered)?;
        lettre::Message::builder()
            .envelope(envelope.map_err(SendError::undelivered)?)
            .message_id(Some(format!("<{id}@{}>", from.email.domain())))
            .date(UNIX_EPOCH + mail.time.as_duration().unsigned_abs())
            .from(from)
            .mailbox(header::To::from(Mailboxes::from_iter(to.into_iter().map(Mailbox::from))))
            .subject(mail.subject)
            .singlepart(part.body(self.body(mail.text)))
            .map_err(SendError::undelivered)
    }

    fn body(&self, text: &Text) -> Body {
        // Some servers take a lone CR for a line's end, where a dot could then end the mail.
        let mut clean = Text::default();
        for (origin, piece) in text.pieces() {
            let piece = piece.replace("\r\n", "\n").replace(['\r', '\n'], "\r\n").replace('\0', "");
            clean.push(&if origin == Origin::Authored {
                Text::authored(piece)
            } else {
                Text::substituted(piece)
            });
        }
        // lettre keeps text readable, and sends other bytes in base64.
        match String::from_utf8(self.content_type.body(&clean)) {
            Ok(text) => Body::new(text),
            Err(other) => Body::new(other.into_bytes()),
        }
    }
}
