//! A message as a mail, with exactly one recipient.

use std::time::UNIX_EPOCH;

use authgraph_engine::expr::{Origin, Text};
use lettre::Address;
use lettre::address::Envelope;
use lettre::message::{Body, Mailbox, SinglePart, header};

use crate::http_client::ContentType;
use crate::random;
use crate::tan::{Message, SendError};

/// What all the mails of one state share.
pub(super) struct Stationery {
    pub(super) content_type: ContentType,
    pub(super) envelope_sender: Option<Address>,
    /// Completes a sender that has no domain, such as `noreply`.
    pub(super) domain: String,
}

impl Stationery {
    pub(super) fn write(&self, message: &Message) -> Result<lettre::Message, SendError> {
        let no_address =
            |whose| SendError::undelivered(format!("the {whose} is not a mail address"));
        let to: Address = message.recipient.parse().map_err(|_| no_address("recipient"))?;
        let from: Result<Mailbox, _> = match message.sender.contains('@') {
            true => message.sender.parse(),
            false => Address::new(&message.sender, &self.domain).map(Mailbox::from),
        };
        let from = from.map_err(|_| no_address("sender"))?;
        let envelope_sender = self.envelope_sender.as_ref().unwrap_or(&from.email).clone();
        let envelope = Envelope::new(Some(envelope_sender), vec![to.clone()]);
        let content_type = header::ContentType::parse(self.content_type.header());
        let part = SinglePart::builder().header(content_type.map_err(SendError::undelivered)?);
        let id = random::token().map_err(SendError::undelivered)?;
        lettre::Message::builder()
            .envelope(envelope.map_err(SendError::undelivered)?)
            .message_id(Some(format!("<{id}@{}>", from.email.domain())))
            .date(UNIX_EPOCH + message.time.as_duration().unsigned_abs())
            .from(from)
            .to(to.into())
            .subject(&message.subject)
            .singlepart(part.body(self.body(&message.text)))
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
