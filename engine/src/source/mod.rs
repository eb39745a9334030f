//! Files as people save them, positions in them, and what we tell their authors.

mod decode;
mod diagnostic;
mod files;
mod ldap_connection;
pub mod lints;
mod position;
mod properties_file;
mod report;
pub mod secrets;
mod yaml;

pub use decode::{DecodeError, Decoded, decode};
pub use diagnostic::{Diagnostic, Lint, Severity, Waypoint, did_you_mean};
pub use files::{
    Disk, Files, MAX_FILE_BYTES, MemoryFiles, beside_flow, find_file, named_path, normalize,
};
pub use ldap_connection::LdapConnection;
pub use position::{Located, Position, Sources, Span};
pub use properties_file::parse_properties;
pub(crate) use report::unreadable;
pub use report::{Color, Report};
pub use yaml::Yaml;
