//! Certificates made for one test.

use openssl::asn1::Asn1Time;
use openssl::ec::{EcGroup, EcKey};
use openssl::hash::MessageDigest;
use openssl::nid::Nid;
use openssl::pkcs12::Pkcs12;
use openssl::pkey::{PKey, Private};
use openssl::x509::extension::{BasicConstraints, SubjectAlternativeName};
use openssl::x509::{X509, X509Name};

/// A key and its certificate.
pub(crate) struct Credential {
    pub(crate) key: PKey<Private>,
    pub(crate) certificate: X509,
}

impl Credential {
    pub(crate) fn authority() -> Self {
        Self::new("Test CA", None)
    }

    /// For the server at this IP address, or for a client.
    pub(crate) fn issue(&self, address: &str) -> Self {
        Self::new(address, Some(self))
    }

    pub(crate) fn certificate_pem(&self) -> Vec<u8> {
        self.certificate.to_pem().unwrap()
    }

    pub(crate) fn key_pem(&self) -> Vec<u8> {
        self.key.private_key_to_pem_pkcs8().unwrap()
    }

    pub(crate) fn pkcs12(&self, alias: &str, password: &str) -> Vec<u8> {
        let archive =
            Pkcs12::builder().name(alias).pkey(&self.key).cert(&self.certificate).build2(password);
        archive.unwrap().to_der().unwrap()
    }

    pub(crate) fn acceptor(&self) -> tokio_native_tls::TlsAcceptor {
        let identity = native_tls::Identity::from_pkcs8(&self.certificate_pem(), &self.key_pem());
        native_tls::TlsAcceptor::new(identity.unwrap()).unwrap().into()
    }

    fn new(subject: &str, issuer: Option<&Self>) -> Self {
        let curve = EcGroup::from_curve_name(Nid::X9_62_PRIME256V1).unwrap();
        let key = PKey::from_ec_key(EcKey::generate(&curve).unwrap()).unwrap();
        let mut name = X509Name::builder().unwrap();
        name.append_entry_by_nid(Nid::COMMONNAME, subject).unwrap();
        let name = name.build();

        let mut builder = X509::builder().unwrap();
        builder.set_version(2).unwrap();
        builder.set_subject_name(&name).unwrap();
        builder.set_issuer_name(issuer.map_or(&name, |ca| ca.certificate.subject_name())).unwrap();
        builder.set_pubkey(&key).unwrap();
        builder.set_not_before(&Asn1Time::from_unix(0).unwrap()).unwrap();
        builder.set_not_after(&Asn1Time::days_from_now(36_500).unwrap()).unwrap();
        let extension = match issuer {
            None => BasicConstraints::new().critical().ca().build(),
            Some(_) => {
                SubjectAlternativeName::new().ip(subject).build(&builder.x509v3_context(None, None))
            }
        };
        builder.append_extension(extension.unwrap()).unwrap();
        builder.sign(issuer.map_or(&key, |ca| &ca.key), MessageDigest::sha256()).unwrap();
        Self { key, certificate: builder.build() }
    }
}
