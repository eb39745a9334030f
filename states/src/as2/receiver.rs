//! The running `as2-check`: who has sent this, and what is in it?

use std::sync::Arc;

use async_trait::async_trait;
use authgraph_engine::run::{Context, Evidence, Fault, Identified, Outcome, State, Upkeep, Verb};
use authgraph_services::http_client::HttpClient;
use bytes::Bytes;
use http::{HeaderValue, StatusCode, header};
use jiff::Timestamp;

use super::credentials::{Claim, Directory};
use super::destination::Document;
use super::exchange::{Exchange, Station, log_refusal, plain};
use super::headers::Envelope;
use super::mime::Entity;
use super::partner::Partner;
use super::problem::Problem;
use super::problem::ProblemKind::{Malformed, TooLarge};
use super::unpack::{Layers, Unpacker};
use super::workload::{Lane, Place, SMALL_BYTES, blocking};
use super::{FAILED, OK, outbox};
use crate::id_prefix::IdPrefix;

pub(super) struct Receiver {
    pub(super) station: Arc<Station>,
    pub(super) directory: Directory,
    pub(super) prefix: IdPrefix,
    pub(super) receipt_client: Option<Arc<HttpClient>>,
    pub(super) max_body_bytes: usize,
    pub(super) max_inflated_bytes: usize,
}

/// A message that has passed every check. Only this module makes one.
pub(super) struct Accepted {
    pub(super) exchange: Arc<Exchange>,
    pub(super) document: Document,
    pub(super) mic: Option<String>,
    /// Set where nothing but the signature vouches for the Message-ID, which it does not cover.
    pub(super) fingerprint: Option<[u8; 32]>,
    _place: Option<Place>,
}

/// How far unpacking came.
struct Unpacked {
    /// Set if the partner's signature was verified, whatever came of the rest.
    fingerprint: Option<[u8; 32]>,
    content: Result<(Document, Option<String>), Problem>,
}

#[async_trait]
impl State for Receiver {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let (request, now) = (context.request(), context.now());
        if request.verb != Verb::Post {
            return Ok(refuse_anonymous(context, None, &Malformed.because("it is not a POST")));
        }
        let (partner, password) = match self.directory.claim(request, now).await? {
            Claim::Password(partner, evidence) => (partner, Some(evidence)),
            Claim::Name(partner) => (partner, None),
            Claim::Anonymous(partner, problem) => {
                return Ok(refuse_anonymous(context, partner.as_deref(), &problem));
            }
        };
        let envelope = match Envelope::parse(&request.headers) {
            Ok(envelope) => envelope,
            Err(problem) if password.is_none() => {
                return Ok(refuse_anonymous(context, Some(&partner), &problem));
            }
            Err(problem) => {
                // No receipt can be addressed.
                log_refusal(context, Some(&partner), None, &problem);
                let answer = plain(problem.kind.status(), &problem.reason);
                return Ok(Outcome::result(FAILED).with_closing_answer(answer));
            }
        };
        let exchange = Arc::new(Exchange { station: self.station.clone(), partner, envelope });
        let (Unpacked { fingerprint, content }, place) = self.unpack(context, &exchange).await?;

        let partner = &exchange.partner;
        let replayable = fingerprint.filter(|_| password.is_none() && partner.detect_replay);
        let Some(evidence) = password.or(fingerprint.map(|_| Evidence::attested())) else {
            let problem = content.err().unwrap_or(Malformed.because("the message is not signed"));
            return Ok(refuse_anonymous(context, Some(partner), &problem));
        };
        let (document, mic) = match exchange.check_envelope().and(content) {
            Ok(content) => content,
            Err(problem) => return exchange.fail(context, problem).await,
        };
        let user = Identified::new(self.prefix.apply(&partner.id, context)?);
        let accepted = Accepted { exchange, document, mic, fingerprint: replayable, _place: place };
        Ok(Outcome::verified(OK, evidence).for_user(user).with_parcel(accepted))
    }

    async fn upkeep(&self, upkeep: &Upkeep) -> Result<(), Fault> {
        let Some(client) = &self.receipt_client else { return Ok(()) };
        outbox::send_due(upkeep, client, &self.directory).await
    }
}

impl Receiver {
    /// A large message keeps its place until it is delivered.
    async fn unpack(
        &self,
        context: &Context<'_>,
        exchange: &Arc<Exchange>,
    ) -> Result<(Unpacked, Option<Place>), Fault> {
        let (request, now) = (context.request(), context.now());
        let refused = |problem| Ok((Unpacked { fingerprint: None, content: Err(problem) }, None));
        match request.body.len() {
            // Also what a state sees that is not the entry.
            0 => return refused(Malformed.because("the request has no body")),
            size if size > self.max_body_bytes => {
                return refused(TooLarge.because("the request is larger than maxBodyBytes"));
            }
            _ => {}
        }
        let run = |max_inflated_bytes| {
            let exchange = exchange.clone();
            let entity = Entity::new(request.headers.clone(), request.body.clone());
            blocking(move || unpack(&exchange, entity, max_inflated_bytes, now))
        };
        if request.body.len() <= SMALL_BYTES {
            let _place = Lane::Small.enter().await?;
            let unpacked = run(self.max_inflated_bytes.min(SMALL_BYTES)).await?;
            let outgrew = unpacked.content.as_ref().is_err_and(|problem| problem.kind == TooLarge);
            if !outgrew || self.max_inflated_bytes <= SMALL_BYTES {
                return Ok((unpacked, None));
            }
        }
        let place = Lane::Large.enter().await?;
        Ok((run(self.max_inflated_bytes).await?, Some(place)))
    }
}

fn unpack(
    exchange: &Exchange,
    entity: Entity,
    max_inflated_bytes: usize,
    now: Timestamp,
) -> Unpacked {
    let Exchange { station, partner, envelope } = exchange;
    let unpacker = Unpacker { key: station.key.as_ref(), partner, max_inflated_bytes, now };
    let mut layers = Layers::default();
    let content = unpacker.unpack(entity, &mut layers).and_then(|entity| {
        let signed = layers.signed.as_ref();
        let covered: &Bytes = signed.map_or(&entity.received, |signed| &signed.content);
        let mic = exchange.mic_digest(signed).map(|digest| digest.mic(covered)).transpose();
        let document = Document {
            partner: partner.id.clone(),
            message_id: envelope.message_id.clone(),
            content_type: entity.content_type().cloned(),
            file_name: entity.file_name(),
            content: entity.content()?,
        };
        Ok((document, mic.map_err(|_| Malformed.because("OpenSSL cannot compute the MIC"))?))
    });
    Unpacked { fingerprint: layers.signed.map(|signed| signed.fingerprint), content }
}

/// One answer for every cause. Telling them apart would let an anonymous client decrypt by trial.
fn refuse_anonymous(context: &Context<'_>, named: Option<&Partner>, problem: &Problem) -> Outcome {
    log_refusal(context, named, None, problem);
    let mut answer = plain(StatusCode::UNAUTHORIZED, "Unauthorized");
    let challenge = HeaderValue::from_static("Basic realm=\"AS2\", charset=\"UTF-8\"");
    answer.headers.insert(header::WWW_AUTHENTICATE, challenge);
    Outcome::result(FAILED).with_closing_answer(answer)
}
