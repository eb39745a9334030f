//! Certificates and private keys, in the forms that partners and authorities send them.

use authgraph_engine::invisible::is_invisible;
use authgraph_engine::source::decode;
use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;
use openssl::pkcs7::Pkcs7;
use openssl::pkcs12::Pkcs12;
use openssl::pkey::{PKey, Private};
use openssl::x509::{X509, X509VerifyResult};

const SEQUENCE: u8 = 0x30;
const OCTET_STRING: u8 = 0x04;

/// In OpenSSL's trust settings, the list of the uses for which a certificate is distrusted.
const REJECTED_USES: u8 = 0xa0;

/// Why a file gives no certificate or key. It does not quote the file.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says it")]
pub enum PkiError {
    #[error("it is not PEM, DER or PKCS#12, and holds no certificate or key in Base64")]
    UnknownFormat,
    #[error("it holds no certificate")]
    NoCertificate,
    #[error("it holds a request for a certificate, and not the certificate")]
    OnlyRequest,
    #[error("its trust settings reject its certificate")]
    Distrusted,
    #[error("a certificate in it is damaged")]
    DamagedCertificate,
    #[error("it holds no private key")]
    NoKey,
    #[error("its private key is damaged")]
    DamagedKey,
    #[error("its private key is encrypted")]
    Locked,
}

/// What a file holds. Its content tells its format. It has no `Debug`, since that may be a key.
pub struct PkiFile(Vec<Block>);

struct Block {
    /// That of its PEM armour, if it has one.
    label: Option<String>,
    /// The headers of a key that is encrypted in OpenSSL's traditional way.
    headers: String,
    /// It is empty if the Base64 is damaged.
    der: Vec<u8>,
}

impl PkiFile {
    /// Reads DER, or text in any encoding: bare Base64, or PEM with anything around it.
    pub fn read(bytes: &[u8]) -> Result<Self, PkiError> {
        let text =
            decode(bytes).map_or_else(|_| String::from_utf8_lossy(bytes).into(), |own| own.text);
        // A text may begin with `0` too, but its second character is no long length of DER.
        let is_der = matches!(bytes, [SEQUENCE, 0x80..=0x84, ..]);
        let blocks = match text.contains("-----BEGIN ") && !is_der {
            true => armoured_blocks(&text),
            false => {
                let der = if bytes.starts_with(&[SEQUENCE]) { bytes.into() } else { base64(&text) };
                if !der.starts_with(&[SEQUENCE]) {
                    return Err(PkiError::UnknownFormat);
                }
                Block::all_in(&der)
            }
        };
        Ok(Self(blocks))
    }

    /// The file as PKCS#12, if it is that.
    pub(crate) fn archive(&self) -> Option<Pkcs12> {
        Pkcs12::from_der(&self.0.first()?.der).ok()
    }

    /// Its certificates, in its order. There is at least one.
    pub fn certificates(&self) -> Result<Vec<X509>, PkiError> {
        let (mut all, mut absence) = (Vec::new(), PkiError::NoCertificate);
        for block in &self.0 {
            let label = block.label.as_deref().unwrap_or_default();
            // Windows puts PKCS#7 under the label of a certificate, so the content decides.
            if let Ok(certificate) = X509::from_der(&block.der) {
                match block.is_distrusted() {
                    true => absence = PkiError::Distrusted,
                    false => all.push(certificate),
                }
            } else if let Ok(bundle) = Pkcs7::from_der(&block.der) {
                let certificates = bundle.signed().and_then(|signed| signed.certificates());
                all.extend(certificates.into_iter().flatten().map(ToOwned::to_owned));
            } else if label.ends_with("CERTIFICATE") || label.starts_with("PKCS") || label == "CMS"
            {
                return Err(PkiError::DamagedCertificate);
            } else if label.ends_with("REQUEST") {
                absence = PkiError::OnlyRequest;
            }
        }
        if all.is_empty() { Err(absence) } else { Ok(all) }
    }

    /// Its first private key.
    pub fn private_key(&self, pass_phrase: &str) -> Result<PKey<Private>, PkiError> {
        for block in &self.0 {
            if block.is_encrypted_key() {
                return block.decrypt(pass_phrase).ok_or(PkiError::Locked);
            }
            match (&block.label, PKey::private_key_from_der(&block.der)) {
                (_, Ok(key)) => return Ok(key),
                (Some(label), _) if label.ends_with("PRIVATE KEY") => {
                    return Err(PkiError::DamagedKey);
                }
                _ => {}
            }
        }
        Err(PkiError::NoKey)
    }
}

/// Orders certificates as TLS sends them: that of `key`, each one's issuer, and then any others.
/// There is no chain if none is that of `key`.
pub fn chain_of(key: &PKey<Private>, mut others: Vec<X509>) -> Option<Vec<X509>> {
    let fits = |certificate: &X509| certificate.public_key().is_ok_and(|own| own.public_eq(key));
    let mut chain = vec![others.remove(others.iter().position(fits)?)];
    while let Some(next) =
        others.iter().position(|one| chain.last().is_some_and(|last| has_issued(one, last)))
    {
        chain.push(others.remove(next));
    }
    chain.append(&mut others);
    Some(chain)
}

/// The certificates of a file without the authorities that came along as their chain.
pub fn without_issuers(all: &[X509]) -> Vec<X509> {
    let is_issuer = |one: &X509| all.iter().any(|other| has_issued(one, other));
    all.iter().filter(|one| !is_issuer(one)).cloned().collect()
}

/// Whether the key of `issuer` has signed `subject`, which is the certificate of another key.
fn has_issued(issuer: &X509, subject: &X509) -> bool {
    let (Ok(key), Ok(other)) = (issuer.public_key(), subject.public_key()) else { return false };
    issuer.issued(subject) == X509VerifyResult::OK
        && !key.public_eq(&other)
        && subject.verify(&key).unwrap_or(false)
}

/// The blocks of PEM that are not switched off.
///
/// OpenSSL takes a block only at the start of a line, so people disable one by writing something
/// before it. Only what quotes a block may stand there: a mail's `>`, or the start of a value.
fn armoured_blocks(text: &str) -> Vec<Block> {
    let parts = Vec::from_iter(text.split("-----BEGIN "));
    let mut is_comment = false;
    let enabled = parts.windows(2).filter(|pair| {
        let (is_new_line, lead) = match pair[0].rsplit_once(['\n', '\r']) {
            Some((_, lead)) => (true, lead),
            None => (false, pair[0]),
        };
        let lead = lead.trim_matches(|c: char| c.is_whitespace() || is_invisible(c));
        is_comment &= !is_new_line;
        is_comment |= ["#", ";", "//", "<!--"].iter().any(|sign| lead.starts_with(sign));
        let is_quoted = lead.ends_with(['>', '"', '\'', '=', ':', '[', '`']);
        !is_comment
            && (lead.is_empty()
                || is_quoted
                || ["-----", "\\n"].iter().any(|end| lead.ends_with(end)))
    });
    enabled.map(|pair| Block::armoured(pair[1])).collect()
}

impl Block {
    /// Reads what follows `-----BEGIN `.
    fn armoured(text: &str) -> Self {
        let (label, rest) = text.split_once("-----").unwrap_or_default();
        let body = rest.split_once("-----END ").unwrap_or_default().0;
        // JSON, XML and environment files have the line breaks as escapes.
        let body = body.replace("\\n", "\n").replace("\\/", "/");
        let body = ["\\r", "&#13;", "&#xD;"].iter().fold(body, |body, own| body.replace(own, ""));
        let (headers, lines): (Vec<_>, Vec<_>) = body.lines().partition(|line| line.contains(':'));
        Self {
            label: Some(label.trim().to_owned()),
            headers: headers.iter().flat_map(|line| [line.trim(), "\n"]).collect(),
            der: base64(&lines.concat()),
        }
    }

    /// One for each value, since files of DER are joined with `cat` too.
    fn all_in(mut der: &[u8]) -> Vec<Self> {
        let mut blocks = Vec::new();
        while der.starts_with(&[SEQUENCE]) {
            // BER's indefinite length is left to OpenSSL.
            let rest = split_value(der).map_or(&[][..], |(_, rest)| rest);
            let own = der[..der.len() - rest.len()].to_vec();
            blocks.push(Self { label: None, headers: String::new(), der: own });
            der = rest;
        }
        blocks
    }

    /// Whether the settings that follow a `TRUSTED CERTIFICATE` reject it for any use.
    fn is_distrusted(&self) -> bool {
        let settings = split_value(&self.der).and_then(|(_, rest)| split_value(rest));
        let mut fields = settings.map_or(&[][..], |(fields, _)| fields);
        while let Some((content, rest)) = split_value(fields) {
            if fields.starts_with(&[REJECTED_USES]) && !content.is_empty() {
                return true;
            }
            fields = rest;
        }
        false
    }

    /// In PKCS#8, that is an algorithm and then the encrypted bytes.
    fn is_encrypted_key(&self) -> bool {
        let fields = split_value(&self.der).map_or(&[][..], |(fields, _)| fields);
        let second = split_value(fields).map_or(&[][..], |(_, rest)| rest);
        self.headers.contains("ENCRYPTED")
            || fields.starts_with(&[SEQUENCE]) && second.starts_with(&[OCTET_STRING])
    }

    fn decrypt(&self, pass_phrase: &str) -> Option<PKey<Private>> {
        // The openssl crate panics on one.
        if pass_phrase.contains('\0') {
            return None;
        }
        let pass_phrase = pass_phrase.as_bytes();
        let Some(label) = self.label.as_ref().filter(|_| self.headers.contains("ENCRYPTED")) else {
            return PKey::private_key_from_pkcs8_passphrase(&self.der, pass_phrase).ok();
        };
        let line = |bytes| openssl::base64::encode_block(bytes) + "\n";
        let (headers, lines) = (&self.headers, self.der.chunks(48).map(line).collect::<String>());
        let pem = format!("-----BEGIN {label}-----\n{headers}\n{lines}-----END {label}-----\n");
        PKey::private_key_from_pem_passphrase(pem.as_bytes(), pass_phrase).ok()
    }
}

/// Skips what editors and mail programs add, such as the `>` of a quotation. Damage gives nothing.
fn base64(text: &str) -> Vec<u8> {
    let is_added = |c: char| c.is_whitespace() || is_invisible(c) || ">\"".contains(c);
    let signs = text.replace(is_added, "");
    BASE64_STANDARD_NO_PAD.decode(signs.trim_end_matches('=')).unwrap_or_default()
}

/// The content of the first value in DER, and what follows that value.
fn split_value(der: &[u8]) -> Option<(&[u8], &[u8])> {
    let (&[_tag, first], rest) = der.split_first_chunk()?;
    match first {
        ..=0x7f => rest.split_at_checked(first.into()),
        0x81..=0x83 => {
            let (length, rest) = rest.split_at_checked(usize::from(first - 0x80))?;
            rest.split_at_checked(length.iter().fold(0, |sum, &byte| sum << 8 | usize::from(byte)))
        }
        _ => None,
    }
}
