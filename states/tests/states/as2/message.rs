//! The sender's side: keys, and a message's layers.

use std::sync::LazyLock;

use openssl::asn1::Asn1Time;
use openssl::base64::encode_block;
use openssl::bn::BigNum;
use openssl::cms::{CMSOptions, CmsContentInfo};
use openssl::hash::{MessageDigest, hash};
use openssl::pkey::PKey;
use openssl::rsa::Rsa;
use openssl::stack::Stack;
use openssl::symm::Cipher;
use openssl::x509::{X509, X509Name};

use crate::pki::Credential;

const FOR_EVER: &str = "99991231235959Z";

pub(super) static OURS: LazyLock<Credential> = LazyLock::new(|| rsa("us", FOR_EVER));
pub(super) static ACME: LazyLock<Credential> = LazyLock::new(|| rsa("acme", FOR_EVER));
/// With an elliptic-curve key.
pub(super) static SUCCESSOR: LazyLock<Credential> = LazyLock::new(Credential::authority);
pub(super) static EXPIRED: LazyLock<Credential> = LazyLock::new(|| rsa("old", "20291231235959Z"));
/// It has ACME's name and serial number, and another key.
pub(super) static IMPOSTOR: LazyLock<Credential> = LazyLock::new(|| rsa("acme", FOR_EVER));

/// With every kind of line end, which must all survive.
pub(super) const PAYLOAD: &[u8] = b"ISA*00*\nGS*PO\r\n\0\xff\rIEA\r\n\n";

fn rsa(subject: &str, until: &str) -> Credential {
    let key = PKey::from_rsa(Rsa::generate(2048).unwrap()).unwrap();
    let mut name = X509Name::builder().unwrap();
    name.append_entry_by_text("CN", subject).unwrap();
    let (name, mut builder) = (name.build(), X509::builder().unwrap());
    builder.set_subject_name(&name).unwrap();
    builder.set_issuer_name(&name).unwrap();
    builder.set_serial_number(&BigNum::from_u32(200).unwrap().to_asn1_integer().unwrap()).unwrap();
    builder.set_pubkey(&key).unwrap();
    builder.set_not_before(&Asn1Time::from_str("20200101000000Z").unwrap()).unwrap();
    builder.set_not_after(&Asn1Time::from_str(until).unwrap()).unwrap();
    builder.sign(&key, MessageDigest::sha256()).unwrap();
    Credential { key, certificate: builder.build() }
}

/// Header lines, without the last line break, and a body.
#[derive(Clone)]
pub(super) struct Entity {
    pub(super) headers: String,
    pub(super) body: Vec<u8>,
}

impl Entity {
    pub(super) fn new(headers: &str, body: impl Into<Vec<u8>>) -> Self {
        Self { headers: headers.into(), body: body.into() }
    }

    pub(super) fn payload() -> Self {
        Self::new("Content-Type: application/EDI-X12\r\nContent-Transfer-Encoding: binary", PAYLOAD)
    }

    pub(super) fn bytes(&self) -> Vec<u8> {
        [self.headers.as_bytes(), b"\r\n\r\n", &self.body].concat()
    }

    pub(super) fn signed(&self, by: &Credential) -> Self {
        let signature = Self::new("Content-Type: application/pkcs7-signature", self.signature(by));
        Self::multipart(&[self, &signature.in_base64()])
    }

    pub(super) fn signature(&self, by: &Credential) -> Vec<u8> {
        self.signature_with(by, CMSOptions::empty())
    }

    pub(super) fn signature_with(&self, by: &Credential, flags: CMSOptions) -> Vec<u8> {
        let (bytes, flags) = (self.bytes(), flags | CMSOptions::DETACHED | CMSOptions::BINARY);
        let cms =
            CmsContentInfo::sign(Some(&by.certificate), Some(&by.key), None, Some(&bytes), flags);
        cms.unwrap().to_der().unwrap()
    }

    pub(super) fn multipart(parts: &[&Self]) -> Self {
        let parts: Vec<_> = parts.iter().map(|part| part.bytes()).collect();
        let boundary = format!("={}", parts.concat().len());
        let delimiter = format!("\r\n--{boundary}\r\n").into_bytes();
        let body =
            [&delimiter[2..], &parts.join(&*delimiter), format!("\r\n--{boundary}--").as_bytes()]
                .concat();
        Self::new(&format!("Content-Type: multipart/signed; boundary=\"{boundary}\""), body)
    }

    pub(super) fn encrypted(&self, to: &Credential) -> Self {
        Self::envelope(&self.bytes(), to)
    }

    pub(super) fn envelope(content: &[u8], to: &Credential) -> Self {
        let mut recipients = Stack::new().unwrap();
        recipients.push(to.certificate.clone()).unwrap();
        let cms = CmsContentInfo::encrypt(
            &recipients,
            content,
            Cipher::aes_256_cbc(),
            CMSOptions::BINARY,
        );
        Self::new("Content-Type: application/pkcs7-mime", cms.unwrap().to_der().unwrap())
    }

    /// A CompressedData (RFC 3274) in BER, streamed in pieces as Java's libraries write it.
    pub(super) fn compressed(&self) -> Self {
        let mut ber = b"\x30\x80\x06\x0b\x2a\x86\x48\x86\xf7\x0d\x01\x09\x10\x01\x09\xa0\x80\
            \x30\x80\x02\x01\x00\x30\x0d\x06\x0b\x2a\x86\x48\x86\xf7\x0d\x01\x09\x10\x03\x08\
            \x30\x80\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x01\xa0\x80\x24\x80"
            .to_vec();
        for piece in miniz_oxide::deflate::compress_to_vec_zlib(&self.bytes(), 1).chunks(50) {
            ber.extend([4, piece.len() as u8].iter().chain(piece));
        }
        ber.extend([0; 12]);
        Self::new("Content-Type: Application/X-PKCS7-MIME; smime-type=compressed-data", ber)
    }

    pub(super) fn in_base64(&self) -> Self {
        let text = encode_block(&self.body).into_bytes();
        let headers = self.headers.replace("\r\nContent-Transfer-Encoding: binary", "");
        let body = text.chunks(76).collect::<Vec<_>>().join(b"\r\n".as_slice());
        Self::new(&format!("{headers}\r\nContent-Transfer-Encoding: BASE64"), body)
    }

    /// With the first occurrence of some bytes changed.
    pub(super) fn altered(&self, from: &[u8], to: &[u8]) -> Self {
        let at = memchr::memmem::find(&self.body, from).unwrap();
        Self::new(&self.headers, [&self.body[..at], to, &self.body[at + from.len()..]].concat())
    }
}

pub(super) fn mic(bytes: &[u8], digest: MessageDigest, name: &str) -> String {
    format!("{}, {name}", encode_block(&hash(digest, bytes).unwrap()))
}
