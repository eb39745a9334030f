//! Whom an outgoing connection trusts, and what it shows of itself.

use std::error::Error;
use std::sync::OnceLock;

use authgraph_engine::class::Setup;
use authgraph_engine::source::{Diagnostic, lints};
use native_tls::{Certificate, Identity, Protocol, TlsConnector};
use openssl::error::ErrorStack;
use secrecy::{ExposeSecret, SecretSlice};

use crate::keys::{self, KeyPair};

/// How much of the peer's certificate is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verification {
    /// Its chain and its host name.
    Full,
    /// Only its chain.
    AnyHost,
    /// Nothing.
    Off,
}

/// The TLS settings of one state, in the forms that the TLS libraries take.
pub struct Tls {
    /// In DER. If there are any, they replace the system's.
    pub(crate) roots: Vec<Vec<u8>>,
    pub(crate) identity: Option<PemIdentity>,
    pub(crate) verification: Verification,
    pub(crate) oldest: Protocol,
}

/// A client certificate.
pub(crate) struct PemIdentity {
    pub(crate) chain: Vec<u8>,
    pub(crate) key: SecretSlice<u8>,
}

/// What is made from TLS settings, at its first use: each such thing reads all of the system's
/// certificates, which takes longer than the rest of a start.
pub struct OnDemand<T> {
    made: OnceLock<T>,
    make: Box<dyn Fn() -> Result<T, Unusable> + Send + Sync>,
}

/// Why a TLS library refuses some settings.
#[derive(Debug, thiserror::Error)]
#[error("cannot set up TLS: {0}")]
pub struct Unusable(Box<dyn Error + Send + Sync>);

impl<T> OnDemand<T> {
    /// The value, which the first call makes.
    pub fn get(&self) -> Result<&T, Unusable> {
        match self.made.get() {
            Some(made) => Ok(made),
            None => (self.make)().map(|made| self.made.get_or_init(|| made)),
        }
    }
}

impl Tls {
    /// Reads `PREFIX.tls.trustStoreRef` and `PREFIX.tls.keyObjectRef`.
    pub fn load(
        setup: &Setup<'_>,
        prefix: &str,
        verification: Verification,
    ) -> Result<Self, Diagnostic> {
        let mut tls =
            Self { roots: Vec::new(), identity: None, verification, oldest: Protocol::Tlsv12 };
        if let Some(store) = setup.properties().get(&format!("{prefix}.tls.trustStoreRef")) {
            for root in keys::certificates(setup, store)? {
                tls.roots.push(root.to_der().map_err(|error| store.invalid(error))?);
            }
        }
        if let Some(object) = setup.properties().get(&format!("{prefix}.tls.keyObjectRef")) {
            let identity = PemIdentity::new(&keys::key_pair(setup, object)?);
            tls.identity = Some(identity.map_err(|error| object.invalid(error))?);
        }
        Ok(tls)
    }

    /// A connector with these settings.
    pub fn connector(&self) -> Result<TlsConnector, native_tls::Error> {
        let mut builder = TlsConnector::builder();
        builder
            .min_protocol_version(Some(self.oldest))
            .disable_built_in_roots(!self.roots.is_empty())
            .danger_accept_invalid_hostnames(self.verification != Verification::Full)
            .danger_accept_invalid_certs(self.verification == Verification::Off);
        for root in &self.roots {
            builder.add_root_certificate(Certificate::from_der(root)?);
        }
        if let Some(identity) = &self.identity {
            builder.identity(Identity::from_pkcs8(&identity.chain, identity.key.expose_secret())?);
        }
        builder.build()
    }

    /// Certificates and keys of the flow's own are tried at once, so that a bad one stops the start.
    pub fn prepare<T, E: Into<Box<dyn Error + Send + Sync>>>(
        self,
        setup: &Setup<'_>,
        make: impl Fn(&Self) -> Result<T, E> + Send + Sync + 'static,
    ) -> Result<OnDemand<T>, Diagnostic> {
        let may_be_refused = !self.roots.is_empty() || self.identity.is_some();
        let make = Box::new(move || make(&self).map_err(|error| Unusable(error.into())));
        let prepared = OnDemand { made: OnceLock::new(), make };
        if may_be_refused && let Err(why) = prepared.get() {
            return Err(lints::INVALID_VALUE.at(setup.properties().span(), why.to_string()));
        }
        Ok(prepared)
    }
}

impl PemIdentity {
    fn new(pair: &KeyPair) -> Result<Self, ErrorStack> {
        let mut chain = pair.certificate.to_pem()?;
        for issuer in &pair.chain {
            chain.extend(issuer.to_pem()?);
        }
        Ok(Self { chain, key: pair.key.private_key_to_pem_pkcs8()?.into() })
    }
}
