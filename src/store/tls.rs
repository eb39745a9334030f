//! TLS to a store's server. There is no way to encrypt without verifying.

use std::error::Error;
use std::path::{Path, PathBuf};

use native_tls::{Certificate, Identity, Protocol, TlsConnector};
use openssl::pkey::PKey;

use super::address::{Address, AddressError, read_text};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Tls {
    pub(super) names: Names,
    /// They replace the system's.
    roots: Option<PathBuf>,
    /// Our certificate and its key.
    identity: Option<(PathBuf, PathBuf)>,
}

/// Which names the server's certificate may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Names {
    OfHost,
    Any,
}

impl Tls {
    /// Takes `sslrootcert`, `sslcert` and `sslkey`.
    pub(super) fn take(address: &mut Address<'_>) -> Result<Self, AddressError> {
        let roots = address.take("sslrootcert").filter(|file| file != "system").map(PathBuf::from);
        let identity = match (address.take("sslcert"), address.take("sslkey")) {
            (Some(certificate), Some(key)) => Some((certificate.into(), key.into())),
            (None, None) => None,
            _ => return Err(AddressError::Value("sslcert", "given together with `sslkey`")),
        };
        Ok(Self { names: Names::OfHost, roots, identity })
    }

    pub(super) fn has_own_roots(&self) -> bool {
        self.roots.is_some()
    }

    pub(super) fn has_files(&self) -> bool {
        self.roots.is_some() || self.identity.is_some()
    }

    pub(super) fn connector(&self) -> Result<TlsConnector, Box<dyn Error + Send + Sync>> {
        let mut builder = TlsConnector::builder();
        builder
            .min_protocol_version(Some(Protocol::Tlsv12))
            .disable_built_in_roots(self.has_own_roots())
            .danger_accept_invalid_hostnames(self.names == Names::Any);
        if let Some(file) = &self.roots {
            let roots = Certificate::stack_from_pem(read_text(file)?.as_bytes()).ok();
            let roots = roots.filter(|roots| !roots.is_empty());
            for root in roots.ok_or_else(|| lacks(file, "certificate"))? {
                builder.add_root_certificate(root);
            }
        }
        if let Some((chain, key)) = &self.identity {
            // The empty passphrase keeps OpenSSL from asking at the terminal.
            let pkcs8 = PKey::private_key_from_pem_passphrase(read_text(key)?.as_bytes(), b"")
                .and_then(|key| key.private_key_to_pem_pkcs8())
                .map_err(|_| lacks(key, "unencrypted key"))?;
            let identity = Identity::from_pkcs8(read_text(chain)?.as_bytes(), &pkcs8);
            builder.identity(identity.map_err(|_| lacks(chain, "certificate"))?);
        }
        Ok(builder.build()?)
    }
}

fn lacks(file: &Path, what: &str) -> String {
    format!("{} holds no {what} in PEM", file.display())
}
