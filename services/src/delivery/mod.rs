//! What the classes that send messages share, whichever way those travel.

mod link;
mod message;
mod outbox;
mod recipient;

pub use link::{CodeLink, LINK_ELEMENT, LINK_VARIABLE, LinkBase, LinkTarget, link_id};
pub use message::{Message, SendError};
pub use outbox::Outbox;
pub use recipient::Recipient;
