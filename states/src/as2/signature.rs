//! Detached CMS signatures: checking a partner's, and making ours.

use std::ops::RangeInclusive;

use authgraph_services::keys::KeyPair;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use openssl::asn1::{Asn1Time, Asn1TimeRef};
use openssl::cms::{CMSOptions, CmsContentInfo};
use openssl::error::ErrorStack;
use openssl::hash::hash;
use openssl::pkey::Id;
use openssl::sha::sha256;
use openssl::sign::Signer;
use openssl::stack::Stack;
use openssl::x509::X509;

use super::asn1::{
    Element, FIELD_0, FIELD_1, FIELD_2, GENERALIZED_TIME, INTEGER, NULL, OCTET_STRING, OID, Reader,
    SEQUENCE, SET, UTC_TIME, content_info, encode, integer, oid,
};
use super::digest::Digest;
use super::problem::Problem;
use super::problem::ProblemKind::{Authentication, InsufficientSecurity, Integrity};

/// Without the certificates, a signature has about a thousand bytes.
const MAX_SIGNATURE_BYTES: usize = 64 << 10;

/// Room for four. OpenSSL hashes the content once for each digest that is listed.
const MAX_DIGEST_LIST_BYTES: usize = 64;

const MD5_OID: &[u8] = b"\x2a\x86\x48\x86\xf7\x0d\x02\x05";

/// A certificate that the flow gives for a partner.
pub(super) struct Pinned {
    alone: Stack<X509>,
    /// In seconds since 1970, as a certificate may last longer than a `Timestamp` can.
    pub(super) validity: RangeInclusive<i64>,
}

impl Pinned {
    pub(super) fn new(certificate: X509) -> Result<Self, ErrorStack> {
        let seconds = |time: &Asn1TimeRef| {
            let since = Asn1Time::from_unix(0)?.diff(time)?;
            Ok::<_, ErrorStack>(i64::from(since.days) * 86_400 + i64::from(since.secs))
        };
        let validity = seconds(certificate.not_before())?..=seconds(certificate.not_after())?;
        let mut alone = Stack::new()?;
        alone.push(certificate)?;
        Ok(Self { alone, validity })
    }
}

/// A signature that is well-formed, and not yet verified.
pub(super) struct Signature {
    /// As OpenSSL has understood it, so that what we read is what it verifies. There are several
    /// only where a PSS salt has to be guessed, and they differ in nothing else.
    readings: Vec<Vec<u8>>,
    pub(super) digest: Digest,
    attributes: Option<Vec<u8>>,
}

impl Signature {
    pub(super) fn parse(ber: &[u8]) -> Result<Self, Problem> {
        let malformed = || Integrity.because("the signature is not detached CMS with one signer");
        let bare = without_certificates(ber).ok_or_else(malformed)?;
        let readings = bare.iter().map(|own| CmsContentInfo::from_der(own)?.to_der());
        let readings = readings.collect::<Result<Vec<_>, _>>().map_err(|_| malformed())?;
        let signer = readings.first().and_then(|der| SignerInfo::of(der));
        let SignerInfo { digest, attributes, .. } = signer.ok_or_else(malformed)?;
        let digest = Digest::from_oid(digest).ok_or_else(|| match digest {
            MD5_OID => InsufficientSecurity.because("the signature uses MD5"),
            _ => InsufficientSecurity.because("the signature uses an unknown digest"),
        })?;
        Ok(Self { digest, attributes: attributes.map(Vec::from), readings })
    }

    /// The first of the certificates whose key has signed `content`.
    pub(super) fn signer<'a>(
        &self,
        content: &[u8],
        pinned: &[&'a Pinned],
    ) -> Result<&'a Pinned, Problem> {
        let flags = CMSOptions::BINARY | CMSOptions::NOINTERN | CMSOptions::NO_SIGNER_CERT_VERIFY;
        // OpenSSL copies all content that it is given, several times over. Where the content's
        // digest is among the signed attributes, it is left to verify just those.
        let (content, flags) = match self.attributes_hold_digest_of(content) {
            true => (&[][..], flags | CMSOptions::NO_CONTENT_VERIFY),
            false => (content, flags),
        };
        let mut problem =
            Authentication.because("the signer is none of the partner's certificates");
        let readings =
            |&candidate: &&'a Pinned| self.readings.iter().map(move |der| (candidate, der));
        for (candidate, der) in pinned.iter().flat_map(readings) {
            // Read anew, since OpenSSL remembers the signer that it has found.
            let verified = CmsContentInfo::from_der(der).and_then(|mut cms| {
                cms.verify(Some(&candidate.alone), None, Some(content), None, flags)
            });
            match verified {
                Ok(()) => return Ok(candidate),
                Err(errors) if names_other_signer(&errors) => {}
                Err(_) => problem = Integrity.because("the signature does not fit the content"),
            }
        }
        Err(problem)
    }

    /// RFC 5652, 5.6. OpenSSL refuses attributes that have a second digest.
    fn attributes_hold_digest_of(&self, content: &[u8]) -> bool {
        let mut attributes = Reader(self.attributes.as_deref().unwrap_or_default());
        let claimed = std::iter::from_fn(|| attributes.enter(SEQUENCE)).find_map(|mut fields| {
            fields.take(OID).filter(|name| name.content == oid::MESSAGE_DIGEST)?;
            fields.enter(SET)?.take(OCTET_STRING)
        });
        claimed.is_some_and(|claimed| {
            hash(self.digest.openssl(), content).is_ok_and(|actual| *actual == *claimed.content)
        })
    }

    /// The same for every copy of one signed message, however it is wrapped or encoded.
    pub(super) fn fingerprint(&self, content: &[u8]) -> [u8; 32] {
        sha256(self.attributes.as_deref().unwrap_or(content))
    }
}

fn names_other_signer(errors: &ErrorStack) -> bool {
    errors.errors().iter().any(|error| error.reason() == Some("signer certificate not found"))
}

/// A certificate inside a message must never count, and reading one costs more than verifying.
fn without_certificates(ber: &[u8]) -> Option<Vec<Vec<u8>>> {
    let (oid::SIGNED_DATA, mut fields) = Reader(ber).content_info()? else { return None };
    let (version, digests) = (fields.take(INTEGER)?, fields.take(SET)?);
    let content = fields.take(SEQUENCE)?;
    let mut inside = Reader(content.content);
    let is_detached = inside.take(OID)?.content == oid::DATA && inside.is_empty();
    let _certificates_and_lists = (fields.take(FIELD_0), fields.take(FIELD_1));
    let signers = fields.take(SET)?;
    let kept = [version, digests, content, signers].map(|field| field.encoded);
    let size: usize = kept.iter().map(|field| field.len()).sum();
    if !is_detached || size > MAX_SIGNATURE_BYTES || digests.content.len() > MAX_DIGEST_LIST_BYTES {
        return None;
    }
    let mended = SignerInfo::only(signers)?.with_pss_parameters();
    let signers = mended.map_or_else(|| vec![signers.encoded.to_vec()], Vec::from);
    let whole =
        |signers: &Vec<u8>| content_info(oid::SIGNED_DATA, &[kept[0], kept[1], kept[2], signers]);
    Some(signers.iter().map(whole).collect())
}

/// The parts of a SignerInfo that we look at.
struct SignerInfo<'a> {
    digest: &'a [u8],
    attributes: Option<&'a [u8]>,
    /// The signature's algorithm, and the encoded fields around it.
    algorithm: Element<'a>,
    before: &'a [u8],
    after: &'a [u8],
}

impl<'a> SignerInfo<'a> {
    /// Of a SignedData that has no certificates.
    fn of(der: &'a [u8]) -> Option<Self> {
        let (_, mut fields) = Reader(der).content_info()?;
        let _version_digests_content = (fields.any()?, fields.any()?, fields.any()?);
        Self::only(fields.take(SET)?)
    }

    fn only(signers: Element<'a>) -> Option<Self> {
        let mut signers = Reader(signers.content);
        let mut fields = signers.enter(SEQUENCE).filter(|_| signers.is_empty())?;
        let all = fields.0;
        let _version_and_name = (fields.any()?, fields.any()?);
        let digest = fields.enter(SEQUENCE)?.take(OID)?.content;
        let attributes = fields.take(FIELD_0).map(|attributes| attributes.content);
        let before = all.get(..all.len() - fields.0.len())?;
        let algorithm = fields.take(SEQUENCE)?;
        Some(Self { digest, attributes, algorithm, before, after: fields.0 })
    }

    /// The set of signers with PSS parameters, where the sender has left them out as pyas2lib
    /// does. Its salt is as long as the digest or as long as fits, depending on its platform.
    fn with_pss_parameters(&self) -> Option<[Vec<u8>; 2]> {
        let mut algorithm = Reader(self.algorithm.content);
        let pss = algorithm.take(OID).filter(|name| name.content == oid::PSS)?;
        let digest = Digest::from_oid(self.digest).filter(|_| algorithm.is_empty())?;
        let hash = encode(SEQUENCE, &[&encode(OID, &[digest.oid()]), &encode(NULL, &[])]);
        let mask = encode(SEQUENCE, &[&encode(OID, &[oid::MGF1]), &hash]);
        let (hash, mask) = (encode(FIELD_0, &[&hash]), encode(FIELD_1, &[&mask]));
        let usual = digest.openssl().size();
        let longest =
            Reader(self.after).take(OCTET_STRING)?.content.len().checked_sub(usual + 2)?;
        Some([usual, longest].map(|salt| {
            let parameters = encode(SEQUENCE, &[&hash, &mask, &encode(FIELD_2, &[&integer(salt)])]);
            let algorithm = encode(SEQUENCE, &[pss.encoded, &parameters]);
            encode(SET, &[&encode(SEQUENCE, &[self.before, &algorithm, self.after])])
        }))
    }
}

/// Our own key, which decrypts messages and signs receipts.
pub(super) struct OwnKey {
    pub(super) pair: KeyPair,
    certificate: Vec<u8>,
    issuer_and_serial: Vec<u8>,
}

impl OwnKey {
    /// `None` unless it is an RSA or elliptic-curve key.
    pub(super) fn new(pair: KeyPair) -> Option<Self> {
        let certificate = pair.certificate.to_der().ok()?;
        let mut fields = Reader(&certificate).enter(SEQUENCE)?.enter(SEQUENCE)?;
        let _version = fields.take(FIELD_0);
        let (serial, _algorithm, issuer) = (fields.take(INTEGER)?, fields.any()?, fields.any()?);
        let issuer_and_serial = encode(SEQUENCE, &[issuer.encoded, serial.encoded]);
        let is_usable = [Id::RSA, Id::EC].contains(&pair.key.id());
        is_usable.then_some(Self { pair, certificate, issuer_and_serial })
    }

    /// A SignedData (RFC 5652, 5) for `content`.
    pub(super) fn sign(
        &self,
        content: &[u8],
        digest: Digest,
        now: Timestamp,
    ) -> Result<Vec<u8>, ErrorStack> {
        let attribute = |name, value: Vec<u8>| {
            encode(SEQUENCE, &[&encode(OID, &[name]), &encode(SET, &[&value])])
        };
        let hashed = hash(digest.openssl(), content)?;
        let mut attributes = [
            attribute(oid::CONTENT_TYPE, encode(OID, &[oid::DATA])),
            attribute(oid::SIGNING_TIME, time(now)),
            attribute(oid::MESSAGE_DIGEST, encode(OCTET_STRING, &[&hashed])),
        ];
        // DER orders a set.
        attributes.sort();
        let attributes = attributes.concat();
        let signature = Signer::new(digest.openssl(), &self.pair.key)?
            .sign_oneshot_to_vec(&encode(SET, &[&attributes]))?;
        let algorithm = match self.pair.key.id() {
            Id::EC => encode(SEQUENCE, &[&encode(OID, &[digest.ecdsa_oid()])]),
            _ => encode(SEQUENCE, &[&encode(OID, &[oid::RSA]), &encode(NULL, &[])]),
        };
        let version = integer(1);
        let digest = encode(SEQUENCE, &[&encode(OID, &[digest.oid()])]);
        let signer: [&[u8]; 6] = [
            &version,
            &self.issuer_and_serial,
            &digest,
            &encode(FIELD_0, &[&attributes]),
            &algorithm,
            &encode(OCTET_STRING, &[&signature]),
        ];
        let fields: [&[u8]; 5] = [
            &version,
            &encode(SET, &[&digest]),
            &encode(SEQUENCE, &[&encode(OID, &[oid::DATA])]),
            &encode(FIELD_0, &[&self.certificate]),
            &encode(SET, &[&encode(SEQUENCE, &signer)]),
        ];
        Ok(content_info(oid::SIGNED_DATA, &fields))
    }
}

fn time(now: Timestamp) -> Vec<u8> {
    let (tag, format) = match TimeZone::UTC.to_datetime(now).year() {
        ..2050 => (UTC_TIME, "%y%m%d%H%M%SZ"),
        _ => (GENERALIZED_TIME, "%Y%m%d%H%M%SZ"),
    };
    encode(tag, &[now.strftime(format).to_string().as_bytes()])
}
