//! The class `as2-check`.

use std::sync::Arc;

use authgraph_engine::class::{
    Class, Description, Identifies, Interaction, Kind, Looser, Meaning, Properties, Property,
    PropertySpec, ResultSpec, Setup, Written,
};
use authgraph_engine::identity::Factor;
use authgraph_engine::run::State;
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::http_client::{HttpClient, check_needs};
use authgraph_services::keys::key_pair_in;

use super::credentials::Directory;
use super::exchange::Station;
use super::partner::{self, as2_name};
use super::receiver::Receiver;
use super::signature::OwnKey;
use super::{FAILED, OK};
use crate::id_prefix::IdPrefix;

const NAME: &str = "as2To";
const CERTIFICATE: &str = "certificate";
const PRIVATE_KEY: &str = "privateKey";
const PASS_PHRASE: &str = "passPhrase";
const MAX_BODY: &str = "maxBodyBytes";
const MAX_INFLATED: &str = "maxInflatedBytes";

/// 100 MiB.
const DEFAULT_BYTES: &str = "104857600";

/// OpenSSL counts in 31 bits, and making line ends canonical can double a message.
const MOST_BYTES: usize = 1000 << 20;

pub(super) struct Check;

impl Class for Check {
    fn describe(&self, written: &Written<'_>) -> Description {
        let spec = PropertySpec::new;
        let limit = |name, help| {
            let bytes = Kind::Number { min: 1, max: MOST_BYTES as u64 };
            spec(name, bytes, help).default(DEFAULT_BYTES).looser(Looser::Higher)
        };
        let max_body = written.get(MAX_BODY).unwrap_or(DEFAULT_BYTES).trim().parse();
        Description::new(
            "as2-check",
            Interaction::Silent,
            "Authenticates the sender of an AS2 message by password, signature or both, and \
             unpacks the message for `as2-deliver`. It must be the domain's entry.",
        )
        .accepts_cross_origin()
        .reads_raw_body(max_body.unwrap_or(0))
        .properties([
            spec(NAME, Kind::Text, "Our own AS2 name.").required(),
            spec(CERTIFICATE, Kind::File, "Our certificate, for which partners encrypt."),
            spec(PRIVATE_KEY, Kind::File, "Its key, which decrypts, and signs receipts."),
            spec(PASS_PHRASE, Kind::Secret, "What opens those files."),
            limit(MAX_BODY, "The largest request."),
            limit(MAX_INFLATED, "The most that a compressed message may grow to."),
        ])
        .properties(partner::specs())
        .properties([IdPrefix::property()])
        .names_users_of(IdPrefix::source("AS2 partners", written))
        .properties(HttpClient::properties())
        .result(
            ResultSpec::new(OK, Meaning::Success, "The message is the partner's, who is the user.")
                .proves(Factor::Assertion)
                .by_credential("partner")
                .identifies(Identifies::Always),
        )
        .result(ResultSpec::new(
            FAILED,
            Meaning::Failure,
            "It is refused. The log tells why.",
        ))
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        if let Some(Err(error)) = properties.get(NAME).map(as2_name) {
            report.push(error);
        }
        check_needs(properties, &[(CERTIFICATE, PRIVATE_KEY), (PASS_PHRASE, PRIVATE_KEY)], report);
        partner::check(properties, report);
        HttpClient::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let properties = setup.properties();
        let station = Station { name: as2_name(properties.require(NAME)?)?, key: own_key(setup)? };
        let directory = Directory::new(partner::build(setup)?);
        let posts_receipts = directory.partners().any(|partner| !partner.receipt_urls.is_empty());
        Ok(Box::new(Receiver {
            station: Arc::new(station),
            prefix: IdPrefix::build(properties),
            directory,
            receipt_client: posts_receipts
                .then(|| HttpClient::build(setup))
                .transpose()?
                .map(Arc::new),
            max_body_bytes: properties.number(MAX_BODY)? as usize,
            max_inflated_bytes: properties.number(MAX_INFLATED)? as usize,
        }))
    }
}

fn own_key(setup: &Setup<'_>) -> Result<Option<OwnKey>, Diagnostic> {
    let properties = setup.properties();
    let Some(key) = properties.get(PRIVATE_KEY) else { return Ok(None) };
    let certificate = properties.get(CERTIFICATE).unwrap_or(key);
    let pass_phrase = properties.get(PASS_PHRASE).map(Property::located);
    let pair = key_pair_in(setup, certificate.located(), key.located(), pass_phrase)?;
    OwnKey::new(pair).map(Some).ok_or_else(|| key.invalid("it must be an RSA or ECDSA key"))
}
