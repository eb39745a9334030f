//! Taking a message's layers off. The legal orders are few, which bounds the depth:
//! encrypted, then signed and compressed either way round, each at most once.

use bytes::Bytes;
use jiff::Timestamp;
use miniz_oxide::inflate::{TINFLStatus, decompress_to_vec_zlib_with_limit};
use openssl::cms::CmsContentInfo;

use super::asn1::{FIELD_0, INTEGER, OID, Reader, SEQUENCE, oid};
use super::digest::{Digest, Spelled};
use super::mime::Entity;
use super::partner::Partner;
use super::problem::Problem;
use super::problem::ProblemKind::{
    Authentication, Decompression, Decryption, InsufficientSecurity, Integrity, Malformed,
    TooLarge, UnsupportedFormat,
};
use super::signature::{OwnKey, Signature};

/// What unpacking needs.
pub(super) struct Unpacker<'a> {
    pub(super) key: Option<&'a OwnKey>,
    pub(super) partner: &'a Partner,
    pub(super) max_inflated_bytes: usize,
    pub(super) now: Timestamp,
}

/// The layers that have come off. After a failure it still tells whether the partner has signed.
#[derive(Default)]
pub(super) struct Layers {
    encrypted: bool,
    compressed: bool,
    pub(super) signed: Option<Signed>,
}

/// What a partner has verifiably signed.
pub(super) struct Signed {
    pub(super) content: Bytes,
    pub(super) digest: Spelled,
    pub(super) fingerprint: [u8; 32],
}

impl Unpacker<'_> {
    /// The innermost entity, if the message has the security that its partner must use.
    pub(super) fn unpack(
        &self,
        mut entity: Entity,
        layers: &mut Layers,
    ) -> Result<Entity, Problem> {
        loop {
            entity = match entity.media_type().as_str() {
                "multipart/signed" if layers.signed.is_some() => return Err(misplaced()),
                "multipart/signed" => self.verify(&entity, layers)?,
                "application/pkcs7-mime" => self.open(&entity.content()?, layers)?,
                _ => break,
            };
        }
        if self.partner.require_signature && layers.signed.is_none() {
            return Err(InsufficientSecurity.because("the message is not signed"));
        }
        if self.partner.require_encryption && !layers.encrypted {
            return Err(InsufficientSecurity.because("the message is not encrypted"));
        }
        Ok(entity)
    }

    /// Goes by the CMS type, since `smime-type` is often missing.
    fn open(&self, cms: &[u8], layers: &mut Layers) -> Result<Entity, Problem> {
        let (kind, fields) =
            Reader(cms).content_info().ok_or(Malformed.because("an S/MIME layer is not CMS"))?;
        let is_outermost = !layers.encrypted && !layers.compressed && layers.signed.is_none();
        let inner = match kind {
            oid::ENVELOPED_DATA | oid::AUTH_ENVELOPED_DATA if is_outermost => {
                layers.encrypted = true;
                self.decrypt(cms)?
            }
            oid::COMPRESSED_DATA if !layers.compressed => {
                layers.compressed = true;
                self.inflate(fields)?
            }
            oid::SIGNED_DATA => {
                return Err(UnsupportedFormat.because("a signature is not detached"));
            }
            _ => return Err(misplaced()),
        };
        Ok(Entity::parse_or_bare(inner.into()))
    }

    fn decrypt(&self, cms: &[u8]) -> Result<Vec<u8>, Problem> {
        let own = &self.key.ok_or(Decryption.because("the state has no privateKey"))?.pair;
        let decrypted =
            CmsContentInfo::from_der(cms).and_then(|cms| cms.decrypt(&own.key, &own.certificate));
        decrypted.map_err(|errors| {
            let cause = errors.errors().first().and_then(|error| error.reason());
            let cause = cause.unwrap_or("it is not for our certificate");
            Decryption.because(format!("the message cannot be decrypted: {cause}"))
        })
    }

    fn inflate(&self, fields: Reader<'_>) -> Result<Vec<u8>, Problem> {
        let stream =
            zlib_stream(fields).ok_or(Decompression.because("the compression is not zlib"))?;
        let limit = self.max_inflated_bytes;
        decompress_to_vec_zlib_with_limit(&stream, limit).map_err(|error| match error.status {
            TINFLStatus::HasMoreOutput => {
                TooLarge.because(format!("the message inflates to more than {limit} bytes"))
            }
            _ => Decompression.because("the compressed data is damaged"),
        })
    }

    fn verify(&self, entity: &Entity, layers: &mut Layers) -> Result<Entity, Problem> {
        let [mut content, signature] = entity.two_parts()?;
        if signature.media_type() != "application/pkcs7-signature" {
            return Err(Integrity.because("the second part is no signature"));
        }
        let signature = Signature::parse(&signature.content()?)?;
        if signature.digest == Digest::Sha1 && !self.partner.allow_sha1 {
            return Err(InsufficientSecurity.because("the signature uses SHA-1"));
        }
        // A certificate may have been renewed with the same key.
        let now = self.now.as_second();
        let mut pinned: Vec<_> = self.partner.certificates.iter().collect();
        pinned.sort_by_key(|certificate| !certificate.validity.contains(&now));
        let signer = match signature.signer(&content.received, &pinned) {
            Err(problem) if problem.kind == Integrity => {
                content = content.canonical().and_then(Entity::parse).ok_or(problem)?;
                signature.signer(&content.received, &pinned)?
            }
            other => other?,
        };
        if now < *signer.validity.start() {
            return Err(Authentication.because("the signer's certificate is not yet valid"));
        }
        if now > *signer.validity.end() && !self.partner.allow_expired_certificate {
            return Err(Authentication.because("the signer's certificate has expired"));
        }
        let announced = entity.parameter("micalg").and_then(|name| Spelled::parse(&name));
        let announced = announced.filter(|spelled| spelled.digest == signature.digest);
        layers.signed = Some(Signed {
            digest: announced.unwrap_or_else(|| signature.digest.into()),
            fingerprint: signature.fingerprint(&content.received),
            content: content.received.clone(),
        });
        Ok(content)
    }
}

fn misplaced() -> Problem {
    UnsupportedFormat.because("an S/MIME layer is unknown, repeated or out of order")
}

/// Of the fields of a CompressedData (RFC 3274).
fn zlib_stream(mut fields: Reader<'_>) -> Option<Vec<u8>> {
    let _version = fields.take(INTEGER)?;
    fields.enter(SEQUENCE)?.take(OID).filter(|algorithm| algorithm.content == oid::ZLIB)?;
    let mut inside = fields.enter(SEQUENCE)?;
    let _type = inside.take(OID)?;
    inside.enter(FIELD_0)?.octets()
}
