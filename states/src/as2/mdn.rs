//! Writing a receipt: a message disposition notification (RFC 4130, 7).

use authgraph_engine::run::Fault;
use authgraph_services::random;
use base64::prelude::{BASE64_STANDARD, Engine};
use http::{HeaderMap, HeaderName, HeaderValue};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::digest::Spelled;
use super::headers::Name;
use super::signature::OwnKey;

/// The bytes that fill a line of base64.
const LINE_BYTES: usize = 57;

/// What a receipt says.
pub(super) struct Report<'a> {
    pub(super) from: &'a Name,
    pub(super) to: &'a Name,
    pub(super) message_id: &'a str,
    pub(super) disposition: &'static str,
    pub(super) mic: Option<&'a str>,
}

/// A receipt, ready to be sent or stored.
#[derive(Serialize, Deserialize)]
pub(super) struct Mdn {
    headers: Vec<(String, String)>,
    pub(super) body: String,
}

impl Mdn {
    pub(super) fn write(
        report: &Report<'_>,
        signing: Option<(&OwnKey, &Spelled)>,
        now: Timestamp,
    ) -> Result<Self, Fault> {
        let id = random::token().map_err(Fault::internal)?;
        let boundary = format!("report-{id}");
        let mut content_type = format!(
            "multipart/report; report-type=disposition-notification; boundary=\"{boundary}\""
        );
        let mut body = multipart(&boundary, report.parts());
        if let Some((key, digest)) = signing {
            let signed = format!("Content-Type: {content_type}\r\n\r\n{body}");
            let signature = key.sign(signed.as_bytes(), digest.digest, now);
            let signature = signature_part(&signature.map_err(Fault::internal)?);
            let boundary = format!("signed-{id}");
            content_type = format!(
                "multipart/signed; protocol=\"application/pkcs7-signature\"; micalg={}; \
                 boundary=\"{boundary}\"",
                digest.name
            );
            body = multipart(&boundary, [signed, signature]);
        }
        let headers = [
            ("AS2-Version", "1.1".into()),
            ("AS2-From", report.from.quoted()),
            ("AS2-To", report.to.quoted()),
            ("Message-ID", format!("<{id}@authgraph>")),
            ("Date", now.strftime("%a, %d %b %Y %H:%M:%S GMT").to_string()),
            ("Subject", "Message Disposition Notification".into()),
            ("MIME-Version", "1.0".into()),
            ("Content-Type", content_type),
        ];
        Ok(Self { headers: headers.map(|(name, value)| (name.into(), value)).into(), body })
    }

    pub(super) fn headers(&self) -> Result<HeaderMap, Fault> {
        let parse = |(name, value): &(String, String)| {
            let name = HeaderName::try_from(name).map_err(Fault::internal)?;
            Ok((name, HeaderValue::try_from(value).map_err(Fault::internal)?))
        };
        self.headers.iter().map(parse).collect()
    }
}

impl Report<'_> {
    fn parts(&self) -> [String; 2] {
        let Self { message_id, disposition, .. } = self;
        let recipient = self.from.quoted();
        let mic =
            self.mic.map(|mic| format!("Received-Content-MIC: {mic}\r\n")).unwrap_or_default();
        let text = format!(
            "Content-Type: text/plain; charset=us-ascii\r\n\
             Content-Transfer-Encoding: 7bit\r\n\r\n\
             The disposition of your AS2 message is: {disposition}\r\n"
        );
        let fields = format!(
            "Content-Type: message/disposition-notification\r\n\
             Content-Transfer-Encoding: 7bit\r\n\r\n\
             Reporting-UA: authgraph\r\n\
             Original-Recipient: rfc822; {recipient}\r\n\
             Final-Recipient: rfc822; {recipient}\r\n\
             Original-Message-ID: {message_id}\r\n\
             Disposition: automatic-action/MDN-sent-automatically; {disposition}\r\n\
             {mic}\r\n"
        );
        [text, fields]
    }
}

fn signature_part(signature: &[u8]) -> String {
    let lines = signature.chunks(LINE_BYTES).map(|line| BASE64_STANDARD.encode(line) + "\r\n");
    format!(
        "Content-Type: application/pkcs7-signature; name=smime.p7s; smime-type=signed-data\r\n\
         Content-Transfer-Encoding: base64\r\n\
         Content-Disposition: attachment; filename=\"smime.p7s\"\r\n\r\n{}",
        lines.collect::<String>()
    )
}

fn multipart(boundary: &str, [first, second]: [String; 2]) -> String {
    format!("--{boundary}\r\n{first}\r\n--{boundary}\r\n{second}\r\n--{boundary}--\r\n")
}
