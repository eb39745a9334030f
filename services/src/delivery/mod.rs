//! What the classes that send messages share, whichever way those travel.

mod message;
mod outbox;
mod recipient;

pub use message::{Message, SendError};
pub use outbox::Outbox;
pub use recipient::Recipient;
