//! Users, their passwords and their one-time codes, and the states that check passwords.

mod adapter;
mod credentials;
mod definitions;
mod encryption;
mod enrolments;
mod error;
mod failures;
mod hash;
mod hashers;
mod name;
mod otp;
mod password;
mod password_change;
mod record;
mod rules;
pub(crate) mod service;
mod sessions;
mod transfer;
mod user;
mod users;
mod values;
mod verify;

use authgraph_engine::class::Registry;

pub use adapter::{AdapterError, DataAdapter, OperationContext};
pub use credentials::{
    CredentialInfo, CredentialStatus, CredentialType, NewCredential, Validation,
};
pub use definitions::{DEFAULT_CREDENTIAL, Definitions, Part};
pub(crate) use enrolments::{Account, Enrolled, Guesses};
pub use enrolments::{Enrolments, SecondFactor};
pub use error::UserError;
pub(crate) use hash::PasswordHash;
pub(crate) use hashers::Hashers;
pub use otp::{Delivery, NewOtp, Otp, OtpStatus, WhichOtp};
pub(crate) use password::{contact_writes, identify};
pub use rules::Violation;
pub use transfer::{Import, PortableCredential, PortableUser};
pub use user::{Contact, ContactType, Preference, User, UserStatus};
pub use users::Users;
pub use values::{Email, Mobile, Password, ValueError};
pub use verify::{CodeAnswer, CodeUse, Subject, Verdict};

pub(crate) fn register(registry: &mut Registry) {
    registry.add(password::PasswordClass);
    registry.add(password_change::PasswordChangeClass);
}
