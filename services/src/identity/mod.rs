//! Users, with their passwords, one-time codes and second factors.

mod adapter;
mod create;
mod credentials;
mod definitions;
mod email_index;
mod encryption;
mod enrolments;
mod error;
mod failures;
mod hash;
mod hashers;
mod name;
mod new_credential;
mod otp;
mod passwords;
mod protection;
mod provide;
mod record;
mod rules;
mod self_service;
mod set_credential;
mod subjects;
mod transfer;
mod user;
mod users;
mod vacancy;
mod values;
mod variables;
mod verify;
mod violation;

pub use adapter::{DataAdapter, OperationContext};
pub use credentials::CredentialInfo;
pub use definitions::{DEFAULT_CREDENTIAL, Definitions, Part};
pub use enrolments::guesses::Guesses;
pub use enrolments::{
    Acceptance, Account, Algorithm, App, Enrolled, Enrolments, FactorId, FactorName, FactorSummary,
    MAX_DEVICES, MAX_RECOVERY_CODES, NewDevice, Passkey, Passkeys, PortableFactors, RecoveryCodes,
    SecondFactor, Shape, TotpKey, TotpKeyError, new_recovery_codes,
};
pub use error::{AdapterError, UserError};
pub use failures::CredentialStatus;
pub use hash::{HashError, PasswordHash};
pub use hashers::Hashers;
pub use new_credential::{CredentialType, NewCredential, Validation};
pub use otp::{Delivery, NewOtp, Otp, OtpStatus, WhichOtp};
pub use passwords::{ORGANIZATION, PasswordCheck, Passwords};
pub use provide::Services;
pub use self_service::Address;
pub use subjects::TokenSubject;
pub use transfer::{Import, Newcomer, PortableCredential, PortableUser};
pub(crate) use user::MAX_ROLES;
pub use user::{Contact, ContactType, Preference, User, UserStatus};
pub use users::Users;
pub use values::{Email, Mobile, Password, SubjectId, ValueError};
pub use variables::{contact_writes, identify, user_writes};
pub use verify::{CheckResult, CodeAnswer, CodeUse, Subject};
pub use violation::Violation;
