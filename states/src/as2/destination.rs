//! Where payloads go: a folder, a service, or memory.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Context, Fault};
use authgraph_services::http_client::{HttpClient, UrlTemplate};
use authgraph_services::random;
use bytes::Bytes;
use http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use http::{HeaderMap, HeaderValue, Method};
use openssl::sha::Sha256;

use super::workload::blocking;

/// What is kept of the name that a sender suggests: its end, which has the extension.
const MAX_NAME_BYTES: usize = 100;

/// The payload of a message.
#[derive(Clone)]
#[non_exhaustive]
pub struct Document {
    /// Who has sent it.
    pub partner: UserId,
    /// The message's id, as it was sent.
    pub message_id: String,
    /// Its media type.
    pub content_type: Option<HeaderValue>,
    /// The name that the sender suggests, unchecked.
    pub file_name: Option<String>,
    /// Its bytes.
    pub content: Bytes,
}

impl Document {
    /// The same for every attempt to deliver it, so that one after a crash leaves no second file.
    fn id(&self) -> String {
        let mut hash = Sha256::new();
        hash.update(format!("{}\n{}\n", self.partner, self.message_id).as_bytes());
        hash.update(&self.content);
        hash.finish().iter().take(16).map(|byte| format!("{byte:02x}")).collect()
    }

    /// Letters, digits, `-`, `_` and inner dots only.
    fn safe_name(&self) -> String {
        let name = self.file_name.as_deref().unwrap_or_default();
        let name = name.rsplit(['/', '\\']).next().unwrap_or_default();
        let tame =
            |own: char| if own.is_ascii_alphanumeric() || "-.".contains(own) { own } else { '_' };
        let name: String = name.chars().map(tame).collect();
        match name[name.len().saturating_sub(MAX_NAME_BYTES)..].trim_matches(['.', '-']) {
            "" => "payload".into(),
            name => name.into(),
        }
    }
}

/// Keeps the latest documents in memory, for tests and the demo. Clones share them.
#[derive(Clone, Default)]
pub struct Inbox(Arc<Mutex<VecDeque<Document>>>);

impl Inbox {
    const CAPACITY: usize = 100;

    /// The documents, oldest first.
    pub fn documents(&self) -> Vec<Document> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
    }

    fn push(&self, document: Document) {
        let mut documents = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if documents.len() == Self::CAPACITY {
            documents.pop_front();
        }
        documents.push_back(document);
    }
}

pub(super) enum Destination {
    Directory(PathBuf),
    Service(UrlTemplate, HttpClient),
    Memory(Inbox),
}

impl Destination {
    /// Returns once the document is safe. An error is the reason, for the log.
    pub(super) async fn put(&self, context: &Context<'_>, document: Document) -> Result<(), Fault> {
        match self {
            Self::Directory(directory) => {
                let (directory, token) =
                    (directory.clone(), random::token().map_err(Fault::internal)?);
                let written = blocking(move || write_file(&directory, &document, &token)).await?;
                written.map_err(|error| Fault::internal(format!("cannot write the file: {error}")))
            }
            Self::Service(url, client) => {
                let url =
                    url.complete(&context.render(url.template())?).map_err(Fault::internal)?;
                let body = document.content.clone();
                let headers = blocking(move || headers(&document)).await??;
                let response = client.send(Method::POST, url, headers, body).await;
                match response.map_err(Fault::internal)?.status() {
                    status if status.is_success() => Ok(()),
                    status => Err(Fault::internal(format!("the service answered {status}"))),
                }
            }
            Self::Memory(inbox) => {
                inbox.push(document);
                Ok(())
            }
        }
    }
}

fn headers(document: &Document) -> Result<HeaderMap, Fault> {
    let value = |text: &str| HeaderValue::try_from(text).map_err(Fault::internal);
    let unknown = HeaderValue::from_static("application/octet-stream");
    let disposition = format!("attachment; filename=\"{}\"", document.safe_name());
    let mut headers = HeaderMap::new();
    headers.insert(CONTENT_TYPE, document.content_type.clone().unwrap_or(unknown));
    headers.insert(CONTENT_DISPOSITION, value(&disposition)?);
    headers.insert("remote-user", value(document.partner.as_str())?);
    headers.insert("message-id", value(&document.message_id)?);
    headers.insert("idempotency-key", value(&document.id())?);
    Ok(headers)
}

/// The file appears whole or not at all, and survives a power cut.
fn write_file(directory: &Path, document: &Document, token: &str) -> io::Result<()> {
    make_directory(directory)?;
    let name = format!("{}+{}+{}", document.partner, document.id(), document.safe_name());
    let partial = directory.join(format!(".{token}.part"));
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o640);
    let mut file = options.write(true).create_new(true).open(&partial)?;
    let written = file.write_all(&document.content).and_then(|()| file.sync_all());
    if let Err(error) = written.and_then(|()| fs::rename(&partial, directory.join(name))) {
        // The first error is the one to tell.
        let _ = fs::remove_file(&partial);
        return Err(error);
    }
    sync_directory(directory)
}

/// Each new folder must reach the disk too, as an entry of the one above.
fn make_directory(directory: &Path) -> io::Result<()> {
    let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.is_dir();
    let missing: Vec<_> = directory.ancestors().take_while(is_missing).collect();
    if !missing.is_empty() {
        fs::create_dir_all(directory)?;
    }
    missing.into_iter().filter_map(Path::parent).try_for_each(sync_directory)
}

fn sync_directory(directory: &Path) -> io::Result<()> {
    // Windows cannot open a folder as a file.
    if cfg!(unix) { File::open(Path::new(".").join(directory))?.sync_all() } else { Ok(()) }
}
