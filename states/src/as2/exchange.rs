//! One message of an authenticated partner, and how it is answered.

use std::sync::Arc;
use std::time::Duration;

use authgraph_engine::run::{Answer, Context, Fault, Outcome};
use authgraph_engine::store::{Count, Durability, Key, Limit, Write, count};
use http::{HeaderValue, StatusCode};
use jiff::Timestamp;
use url::Url;

use super::digest::{Digest, Spelled};
use super::headers::{Envelope, Name};
use super::mdn::{Mdn, Report};
use super::partner::Partner;
use super::problem::Problem;
use super::problem::ProblemKind::{Authentication, Malformed, UnsupportedFormat, UnsupportedMic};
use super::signature::OwnKey;
use super::unpack::Signed;
use super::workload::blocking;
use super::{FAILED, outbox};

/// Asynchronous receipts for what delivered nothing, for each partner and hour.
const MAX_IDLE_RECEIPTS: u64 = 1000;
const HOUR: Duration = Duration::from_secs(3600);

/// Our side of every exchange.
pub(super) struct Station {
    pub(super) name: Name,
    pub(super) key: Option<OwnKey>,
}

/// What is needed to answer a message.
pub(super) struct Exchange {
    pub(super) station: Arc<Station>,
    pub(super) partner: Arc<Partner>,
    pub(super) envelope: Envelope,
}

/// The response, and the receipt that is to be posted after it.
pub(super) struct Response {
    pub(super) answer: Answer,
    pub(super) pending: Option<Write>,
}

impl Exchange {
    /// Refuses what is addressed wrongly, or asks for a receipt that we cannot give.
    pub(super) fn check_envelope(&self) -> Result<(), Problem> {
        let Envelope { from, to, receipt, .. } = &self.envelope;
        if to.as_ref() != Some(&self.station.name) {
            return Err(Authentication.because("AS2-To is not our name"));
        }
        if self.partner.reject_mismatch && from.as_ref() != Some(&self.partner.name) {
            return Err(Authentication.because("AS2-From is not the partner's name"));
        }
        let Some(receipt) = receipt else { return Ok(()) };
        if receipt.url.is_some() && self.receipt_url().is_none() {
            return Err(Malformed.because("Receipt-Delivery-Option is none of the receiptUrls"));
        }
        if receipt.requires_signature && self.signing_key().is_none() {
            return Err(UnsupportedFormat.because("the receipt cannot be signed as is required"));
        }
        if receipt.requires_digest && self.requested_digest().is_none() {
            return Err(UnsupportedMic.because("none of the required digests is allowed"));
        }
        Ok(())
    }

    /// The digest of the MIC, if a receipt is asked for.
    pub(super) fn mic_digest(&self, signed: Option<&Signed>) -> Option<Spelled> {
        let receipt = self.envelope.receipt.as_ref()?;
        let (requested, signed) = (self.requested_digest(), signed.map(|own| &own.digest));
        let chosen = match self.partner.mic_follows_signature {
            true => signed.or(requested),
            false => requested.or(signed),
        };
        // RFC 4130's default, which proves nothing here, as neither side signs.
        let default = if receipt.wants_signature { Digest::Sha256 } else { Digest::Sha1 };
        Some(chosen.cloned().unwrap_or_else(|| default.into()))
    }

    /// Tells the partner what became of its message. `status` is for one that wants no receipt.
    pub(super) async fn respond(
        self: &Arc<Self>,
        status: StatusCode,
        disposition: &'static str,
        mic: Option<String>,
        now: Timestamp,
    ) -> Result<Response, Fault> {
        let Some(receipt) = &self.envelope.receipt else {
            return Ok(Response { answer: plain(status, disposition), pending: None });
        };
        let exchange = self.clone();
        let write = move || exchange.write_mdn(disposition, mic.as_deref(), now);
        let mdn = if self.signing_key().is_some() { blocking(write).await?? } else { write()? };
        if let Some(url) = self.receipt_url() {
            let pending = Some(outbox::enqueue(&self.partner, &self.envelope, url, mdn, now)?);
            return Ok(Response { answer: Answer::new(StatusCode::OK), pending });
        }
        // A sender that expects its receipt later does not read the body of a 200.
        let mut answer = Answer::new(if receipt.url.is_some() { status } else { StatusCode::OK });
        (answer.headers, answer.body) = (mdn.headers()?, mdn.body.into());
        Ok(Response { answer, pending: None })
    }

    /// Logs a problem, and gives the result `failed` with the answer that tells of it.
    pub(super) async fn fail(
        self: &Arc<Self>,
        context: &Context<'_>,
        problem: Problem,
    ) -> Result<Outcome, Fault> {
        log_refusal(context, Some(&self.partner), Some(&self.envelope.message_id), &problem);
        self.count_idle_receipt(context).await?;
        let (kind, now) = (problem.kind, context.now());
        let Response { answer, pending } =
            self.respond(kind.status(), kind.disposition(), None, now).await?;
        if let Some(write) = pending {
            let _always_applied =
                context.store().commit(vec![write], Durability::Durable, now).await?;
        }
        Ok(Outcome::result(FAILED).with_closing_answer(answer))
    }

    /// Whoever has captured a signed message could otherwise fill the store with its receipts.
    pub(super) async fn count_idle_receipt(&self, context: &Context<'_>) -> Result<(), Fault> {
        if self.receipt_url().is_none() {
            return Ok(());
        }
        let key = Key::hashed("as2-idle-receipts", &[self.partner.id.as_str().as_bytes()]);
        let limit = Limit::per(MAX_IDLE_RECEIPTS, HOUR);
        match count(context.store(), &key, limit, context.now()).await? {
            Count::Within { .. } => Ok(()),
            Count::Exceeded => Err(Fault::Unavailable(
                "the partner has had too many receipts for duplicates and errors".into(),
            )),
        }
    }

    fn write_mdn(
        &self,
        disposition: &'static str,
        mic: Option<&str>,
        now: Timestamp,
    ) -> Result<Mdn, Fault> {
        let report = Report {
            from: &self.station.name,
            to: self.envelope.from.as_ref().unwrap_or(&self.partner.name),
            message_id: &self.envelope.message_id,
            disposition,
            mic,
        };
        let digest = self.requested_digest().cloned().unwrap_or_else(|| Digest::Sha256.into());
        Mdn::write(&report, self.signing_key().map(|key| (key, &digest)), now)
    }

    fn signing_key(&self) -> Option<&OwnKey> {
        let receipt = self.envelope.receipt.as_ref()?;
        self.station.key.as_ref().filter(|_| receipt.wants_signature)
    }

    fn requested_digest(&self) -> Option<&Spelled> {
        let is_allowed = |own: &&Spelled| own.digest != Digest::Sha1 || self.partner.allow_sha1;
        self.envelope.receipt.as_ref()?.digests.iter().find(is_allowed)
    }

    /// The flow's own copy of the address that is asked for, if it has one.
    fn receipt_url(&self) -> Option<&Url> {
        let asked = Url::parse(self.envelope.receipt.as_ref()?.url.as_ref()?).ok()?;
        self.partner.receipt_urls.iter().find(|allowed| **allowed == asked)
    }
}

/// A line of text.
pub(super) fn plain(status: StatusCode, line: &str) -> Answer {
    Answer::new(status).body(HeaderValue::from_static("text/plain"), format!("{line}\r\n"))
}

pub(super) fn log_refusal(
    context: &Context<'_>,
    partner: Option<&Partner>,
    message_id: Option<&str>,
    problem: &Problem,
) {
    tracing::warn!(
        target: crate::AUDIT,
        event = "as2-refused",
        partner = partner.map(|partner| partner.id.as_str()),
        message_id,
        client = context.request().client_address.map(tracing::field::display),
        reason = &*problem.reason,
        "AS2 message refused"
    );
}
