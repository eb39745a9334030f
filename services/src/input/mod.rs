//! What people type or paste, and other systems hold: one reader for each kind of value.
//!
//! Names are read by [`authgraph_engine::invisible`], since the engine counts failures by them.

mod characters;
mod code;
mod mail_address;
pub mod network;
mod phone_number;
pub mod pki;

pub use code::CodeReader;
pub use mail_address::MailAddress;
pub(crate) use phone_number::PhoneNumber;
