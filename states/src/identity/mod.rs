//! Users, their passwords and their one-time codes, and the states that check passwords.

mod adapter;
mod create;
mod credentials;
mod definitions;
mod encryption;
mod enrolments;
mod error;
mod failures;
mod hash;
mod hashers;
mod identified;
mod idm;
mod name;
mod name_index;
mod new_credential;
mod otp;
mod password;
mod password_change;
mod protection;
mod record;
mod rules;
pub(crate) mod service;
mod sessions;
mod set_credential;
mod transfer;
mod user;
mod users;
mod values;
mod verify;
mod violation;

use authgraph_engine::class::Registry;

pub use adapter::{DataAdapter, OperationContext};
pub use credentials::CredentialInfo;
pub use definitions::{DEFAULT_CREDENTIAL, Definitions, Part};
pub(crate) use enrolments::guesses::Guesses;
pub(crate) use enrolments::{Account, Enrolled};
pub use enrolments::{Enrolments, SecondFactor};
pub use error::{AdapterError, UserError};
pub use failures::CredentialStatus;
pub(crate) use hash::{HashError, PasswordHash};
pub(crate) use hashers::Hashers;
pub(crate) use identified::{contact_writes, identify};
pub use new_credential::{CredentialType, NewCredential, Validation};
pub use otp::{Delivery, NewOtp, Otp, OtpStatus, WhichOtp};
pub use transfer::{Import, Newcomer, PortableCredential, PortableUser};
pub use user::{Contact, ContactType, Preference, User, UserStatus};
pub use users::Users;
pub use values::{Email, Mobile, Password, ValueError};
pub use verify::{CodeAnswer, CodeUse, Subject, Verdict};
pub use violation::Violation;

pub(crate) fn register(registry: &mut Registry) {
    registry.add(password::PasswordClass);
    registry.add(password_change::PasswordChangeClass);
    idm::register(registry);
}
