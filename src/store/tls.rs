//! TLS to a store's server. There is no way to encrypt without verifying.

use std::error::Error;
use std::path::{Path, PathBuf};

use authgraph_engine::source::{Disk, Files};
use authgraph_services::input::pki::{PkiError, PkiFile, chain_of};
use native_tls::{Certificate, Identity, Protocol, TlsConnector};

use super::address::{Address, AddressError};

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
            for root in read(file, PkiFile::certificates)? {
                builder.add_root_certificate(Certificate::from_der(&root.to_der()?)?);
            }
        }
        if let Some((certificate_file, key_file)) = &self.identity {
            let key = read(key_file, |file| file.private_key(""))?;
            let chain = chain_of(&key, read(certificate_file, PkiFile::certificates)?);
            let chain = chain.ok_or("the key in `sslkey` does not belong to `sslcert`")?;
            let chain = chain.iter().map(|own| own.to_pem()).collect::<Result<Vec<_>, _>>()?;
            builder
                .identity(Identity::from_pkcs8(&chain.concat(), &key.private_key_to_pem_pkcs8()?)?);
        }
        Ok(builder.build()?)
    }
}

fn read<T>(path: &Path, take: impl Fn(&PkiFile) -> Result<T, PkiError>) -> Result<T, String> {
    let bytes = Disk.read(path).map_err(|why| format!("cannot read {}: {why}", path.display()))?;
    let taken = PkiFile::read(&bytes).and_then(|file| take(&file));
    taken.map_err(|why| format!("cannot use {}: {why}", path.display()))
}
