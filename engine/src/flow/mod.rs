//! Flow files, and the checked graph that they compile to.
//!
//! XML and YAML are both read into one tree of [`document::Element`]s. Everything after that
//! is the same for both.

pub mod document;
mod domain;
pub mod grammar;
mod graph;
mod key_store;
mod read;
mod response;
mod server_settings;
mod state_id;
mod unread;
mod xml;
mod yaml;

pub use crate::description::Status;
pub use domain::{Domain, DomainId, Entry, Lifetimes, Method, Selector};
pub(crate) use graph::reachable;
pub use graph::{ClientKind, Graph, Node, NoticeServer, Settings, Transition};
pub(crate) use key_store::find_key_objects;
pub use key_store::{KeyObject, KeyStore};
pub use read::OpenError;
pub(crate) use read::read;
pub use response::outargs;
pub use response::{Field, Form, Group, Response};
pub use server_settings::passed_over_elements;
pub use state_id::StateId;
pub use unread::Unread;
pub(crate) use xml::ALLOW_COMMENT;
pub use yaml::{sections as yaml_sections, shorthand as yaml_shorthand};
