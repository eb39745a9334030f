//! Writing a mail, in which no value can add a header or a recipient.

use std::time::UNIX_EPOCH;

use authgraph_engine::expr::{Origin, Text};
use jiff::Timestamp;
use lettre::Address;
use lettre::address::Envelope;
use lettre::message::{Body, Mailbox, Mailboxes, MultiPart, SinglePart, header};

use super::images;
use super::layout::{Content, Highlights, Layout, paragraphs};
use crate::delivery::SendError;
use crate::http_client::ContentType;
use crate::input::{MailAddress, PhoneNumber};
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
    /// The tag of its language, for the HTML part.
    pub language: Option<&'a str>,
    /// What stands out there.
    pub highlights: Highlights<'a>,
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
        let (sender_name, language, highlights) = Default::default();
        Self { time, sender, sender_name, recipients, subject, text, language, highlights }
    }
}

/// What all the mails of one state share.
pub(super) struct Stationery {
    /// Without one, the text is plain, and `layout` makes an HTML part of it.
    pub(super) content_type: Option<ContentType>,
    pub(super) layout: Option<Layout>,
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
        let id =
            format!("{}@{}", random::token().map_err(SendError::undelivered)?, from.email.domain());
        let text = with_plain_line_ends(mail.text);
        let html = self.html(mail, &text, &to);
        let text =
            text_part(self.content_type.as_ref().unwrap_or(&ContentType::plain_text()), &text)?;
        let head = lettre::Message::builder()
            .envelope(envelope.map_err(SendError::undelivered)?)
            .message_id(Some(format!("<{id}>")))
            .date(UNIX_EPOCH + mail.time.as_duration().unsigned_abs())
            .from(from)
            .mailbox(header::To::from(Mailboxes::from_iter(to.into_iter().map(Mailbox::from))))
            .subject(mail.subject);
        let whole = match html {
            Some(html) => head.multipart(alternatives(text, &html, &id)),
            None => head.singlepart(text),
        };
        whole.map_err(SendError::undelivered)
    }

    fn html(&self, mail: &Mail<'_>, text: &Text, to: &[Address]) -> Option<String> {
        // A gateway at `NUMBER@HOST` might put the markup into its text message.
        if self.content_type.is_some() || to.iter().any(|own| PhoneNumber::is_meant_by(own.user()))
        {
            return None;
        }
        let Layout(frame) = self.layout.as_ref()?;
        let paragraphs = paragraphs(text, mail.highlights);
        let html = frame(&Content { language: mail.language, title: mail.subject, paragraphs });
        // A mistake in a template must not keep anyone from their code.
        html.inspect_err(|cause| tracing::warn!(cause, "a mail has no HTML part")).ok()
    }
}

/// Some servers take a lone CR for a line's end, where a dot could then end the mail.
fn with_plain_line_ends(text: &Text) -> Text {
    let mut clean = Text::default();
    for (origin, piece) in text.pieces() {
        let piece = piece.replace("\r\n", "\n").replace(['\r', '\n'], "\r\n").replace('\0', "");
        clean.push(&if origin == Origin::Authored {
            Text::authored(piece)
        } else {
            Text::substituted(piece)
        });
    }
    clean
}

fn text_part(content_type: &ContentType, text: &Text) -> Result<SinglePart, SendError> {
    let header =
        header::ContentType::parse(content_type.header()).map_err(SendError::undelivered)?;
    // lettre keeps text readable, and sends other bytes in base64.
    let body = match String::from_utf8(content_type.body(text)) {
        Ok(text) => Body::new(text),
        Err(other) => Body::new(other.into_bytes()),
    };
    Ok(SinglePart::builder().header(header).body(body))
}

/// The preferred part comes last (RFC 2046, 5.1.4).
fn alternatives(text: SinglePart, html: &str, mail_id: &str) -> MultiPart {
    let (html, images) = images::detach(html, mail_id);
    let html = SinglePart::html(with_plain_line_ends(&Text::authored(html)).into_string());
    let both = MultiPart::alternative().singlepart(text);
    if images.is_empty() {
        return both.singlepart(html);
    }
    both.multipart(
        images.into_iter().fold(MultiPart::related().singlepart(html), MultiPart::singlepart),
    )
}
