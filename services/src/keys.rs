//! Reads the certificates and keys that KeyStores name, with their aliases and pass phrases.

use std::fmt::Display;

use authgraph_engine::class::{Property, Setup};
use authgraph_engine::flow::KeyObject;
use authgraph_engine::source::{Diagnostic, Located, lints, named_path};
use openssl::error::ErrorStack;
use openssl::pkcs12::Pkcs12;
use openssl::pkey::{PKey, Private};
use openssl::x509::X509;
use secrecy::{ExposeSecret, SecretString};

use crate::input::pki::{self, PkiError, PkiFile};

const JKS_MAGIC: [u8; 4] = [0xfe, 0xed, 0xfe, 0xed];
const JCEKS_MAGIC: [u8; 4] = [0xce; 4];

/// A private key with its certificate.
#[non_exhaustive]
pub struct KeyPair {
    /// The private key.
    pub key: PKey<Private>,
    /// The certificate of its public key.
    pub certificate: X509,
    /// The other certificates that came with it, each issuer after its subject.
    pub chain: Vec<X509>,
}

/// Every certificate of the objects that a KeyStore property names. There is at least one.
pub fn certificates(setup: &Setup<'_>, property: &Property) -> Result<Vec<X509>, Diagnostic> {
    let mut certificates = Vec::new();
    for object in setup.key_objects(property)? {
        certificates.extend(certificates_of(setup, object)?);
    }
    if certificates.is_empty() {
        return Err(property.invalid("the KeyStore is empty"));
    }
    Ok(certificates)
}

/// The one private key among the objects that a KeyStore property names.
pub fn key_pair(setup: &Setup<'_>, property: &Property) -> Result<KeyPair, Diagnostic> {
    let objects = setup.key_objects(property)?;
    let keyed: Vec<_> = objects.iter().filter(|object| object.private_key.is_some()).collect();
    let ((&[object], _) | (_, [object])) = (keyed.as_slice(), objects) else {
        let error = property.invalid("it must name one KeyObject with a private key");
        return Err(error.help("write `Store/Object`"));
    };
    let location = object.private_key.as_ref().or(object.certificate.as_ref());
    let location = location.ok_or_else(|| names_no_file(object))?;
    let certificate = object.certificate.as_ref().unwrap_or(location);
    key_pair_in(setup, certificate, location, object.pass_phrase.as_ref())
}

/// The private key in one file with its certificate in another, or in the same.
pub fn key_pair_in(
    setup: &Setup<'_>,
    certificate: &Located,
    private_key: &Located,
    pass_phrase: Option<&Located>,
) -> Result<KeyPair, Diagnostic> {
    let file = KeyFile::open(setup, private_key, pass_phrase)?;
    let key = file.private_key()?;
    let certificates = certificates_in(setup, certificate, pass_phrase)?;
    let Some(mut chain) = pki::chain_of(&key, certificates) else {
        let error = file.error("its private key does not belong to the object's certificate");
        return Err(match file.alias {
            Some(_) => {
                error.help("only the first key of a PKCS#12 file is read; give each its own")
            }
            None => error,
        });
    };
    Ok(KeyPair { key, certificate: chain.remove(0), chain })
}

fn certificates_of(setup: &Setup<'_>, object: &KeyObject) -> Result<Vec<X509>, Diagnostic> {
    let location = object.certificate.as_ref().or(object.private_key.as_ref());
    let location = location.ok_or_else(|| names_no_file(object))?;
    certificates_in(setup, location, object.pass_phrase.as_ref())
}

/// Every certificate in a file. There is at least one.
pub fn certificates_in(
    setup: &Setup<'_>,
    location: &Located,
    pass_phrase: Option<&Located>,
) -> Result<Vec<X509>, Diagnostic> {
    KeyFile::open(setup, location, pass_phrase)?.certificates()
}

fn names_no_file(object: &KeyObject) -> Diagnostic {
    let message = "this KeyObject has neither `certificate` nor `privateKey`";
    lints::MISSING_ATTRIBUTE.at(object.name.span(), message)
}

/// One file of keys or certificates.
struct KeyFile<'a> {
    setup: &'a Setup<'a>,
    location: &'a Located,
    pass_phrase: Option<&'a Located>,
    path: &'a str,
    alias: Option<&'a str>,
    content: PkiFile,
}

impl<'a> KeyFile<'a> {
    fn open(
        setup: &'a Setup<'a>,
        location: &'a Located,
        pass_phrase: Option<&'a Located>,
    ) -> Result<Self, Diagnostic> {
        let text = location.as_str().trim();
        if text.to_ascii_lowercase().starts_with("pkcs11:") {
            let error =
                lints::INVALID_VALUE.at(location.span(), "PKCS#11 tokens are not supported");
            return Err(error.help("name a PEM or PKCS#12 file"));
        }
        let text = named_path(text);
        let (path, alias) = match text.split_once("?alias=") {
            Some((path, alias)) => (path, Some(alias)),
            None => (text, None),
        };
        let bytes = setup.read(location.span(), path)?;
        let content = match bytes.first_chunk() {
            Some(&JKS_MAGIC) => return Err(java_store(location, path, alias, "JKS")),
            Some(&JCEKS_MAGIC) => return Err(java_store(location, path, alias, "JCEKS")),
            _ => PkiFile::read(&bytes).map_err(|why| unusable(location, path, why))?,
        };
        Ok(Self { setup, location, pass_phrase, path, alias, content })
    }

    fn certificates(&self) -> Result<Vec<X509>, Diagnostic> {
        let Some(archive) = self.content.archive() else {
            return self.content.certificates().map_err(|why| self.error(why));
        };
        let content = self.unlock(&archive)?;
        let certificates = self.select(content.cert, content.ca.into_iter().flatten().collect())?;
        if certificates.is_empty() {
            return Err(self.error(PkiError::NoCertificate));
        }
        Ok(certificates)
    }

    /// The certificates of a PKCS#12 file that the alias names: a key's chain, or a trusted one.
    fn select(&self, leaf: Option<X509>, others: Vec<X509>) -> Result<Vec<X509>, Diagnostic> {
        let is_named = |certificate: &X509| match (self.alias, certificate.alias()) {
            (None, _) => true,
            (Some(wanted), own) => {
                own.is_some_and(|own| own.eq_ignore_ascii_case(wanted.as_bytes()))
            }
        };
        let selected: Vec<_> = match leaf.filter(is_named) {
            Some(leaf) => std::iter::once(leaf).chain(others).collect(),
            None => others.into_iter().filter(is_named).collect(),
        };
        match self.alias {
            Some(alias) if selected.is_empty() => {
                Err(self.error(format!("it has no entry `{alias}`")))
            }
            _ => Ok(selected),
        }
    }

    fn private_key(&self) -> Result<PKey<Private>, Diagnostic> {
        if let Some(archive) = self.content.archive() {
            return self.unlock(&archive)?.pkey.ok_or_else(|| self.error(PkiError::NoKey));
        }
        self.content.private_key(self.pass_phrase()?.expose_secret()).map_err(|why| match why {
            PkiError::Locked => self.locked(),
            why => self.error(why),
        })
    }

    fn unlock(&self, archive: &Pkcs12) -> Result<openssl::pkcs12::ParsedPkcs12_2, Diagnostic> {
        archive.parse2(self.pass_phrase()?.expose_secret()).map_err(|errors| {
            if !is_unsupported_cipher(&errors) {
                return self.locked();
            }
            self.error("it is encrypted with an obsolete cipher").help(format!(
                "convert it: openssl pkcs12 -legacy -in {} -aes256 -out converted.pem",
                self.path
            ))
        })
    }

    fn pass_phrase(&self) -> Result<SecretString, Diagnostic> {
        let Some(reference) = self.pass_phrase else { return Ok("".into()) };
        let secret = self.setup.secret(reference)?;
        // The openssl crate panics on one.
        if secret.expose_secret().contains('\0') {
            return Err(self.error("its `passPhrase` holds a NUL character"));
        }
        Ok(secret)
    }

    fn locked(&self) -> Diagnostic {
        self.error(match self.pass_phrase {
            Some(_) => "the `passPhrase` does not open it",
            None => "it is encrypted, and has no `passPhrase`",
        })
    }

    fn error(&self, why: impl Display) -> Diagnostic {
        unusable(self.location, self.path, why)
    }
}

fn java_store(location: &Located, path: &str, alias: Option<&str>, format: &str) -> Diagnostic {
    let converted = std::path::Path::new(path).with_extension("p12");
    unusable(location, path, format!("it is a Java key store ({format})")).help(format!(
        "convert it: keytool -importkeystore -srckeystore {path} -srcstoretype {format}{} \
         -destkeystore {} -deststoretype PKCS12",
        alias.map(|alias| format!(" -srcalias {alias}")).unwrap_or_default(),
        converted.display(),
    ))
}

fn unusable(location: &Located, path: &str, why: impl Display) -> Diagnostic {
    lints::UNREADABLE_FILE.at(location.span(), format!("cannot use {path}: {why}"))
}

fn is_unsupported_cipher(errors: &ErrorStack) -> bool {
    errors.errors().iter().any(|error| error.reason() == Some("unsupported"))
}
