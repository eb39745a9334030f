//! Next Step's vocabulary.

use std::fmt;

use authgraph_engine::keyword::keywords;
use serde::{Deserialize, Serialize};

keywords! {
    /// What came of one step.
    pub(super) enum StepResult {
        Confirmed = "CONFIRMED",
        Canceled = "CANCELED",
        Failed = "AUTH_FAILED",
        MethodFailed = "AUTH_METHOD_FAILED",
        Chosen = "AUTH_METHOD_CHOSEN",
        Downgrade = "AUTH_METHOD_DOWNGRADE",
    }
}

keywords! {
    /// Where an operation stands.
    pub(super) enum Status {
        Done = "DONE",
        Continue = "CONTINUE",
        Failed = "FAILED",
    }
}

keywords! {
    /// Why an operation was canceled.
    pub(super) enum CancelReason {
        Unknown = "UNKNOWN",
        IncorrectData = "INCORRECT_DATA",
        UnexpectedOperation = "UNEXPECTED_OPERATION",
        MethodNotAvailable = "AUTH_METHOD_NOT_AVAILABLE",
        Interrupted = "INTERRUPTED_OPERATION",
        UnexpectedError = "UNEXPECTED_ERROR",
        TimedOut = "TIMED_OUT_OPERATION",
    }
}

keywords! {
    /// What a user has authenticated with.
    pub(super) enum Instrument {
        Credential = "CREDENTIAL",
        OtpKey = "OTP_KEY",
        MobileToken = "POWERAUTH_TOKEN",
        HardwareToken = "HW_TOKEN",
        ClientCertificate = "CLIENT_CERTIFICATE",
        QualifiedCertificate = "QUALIFIED_CERTIFICATE",
    }
}

keywords! {
    /// The methods that `webflow-step` performs.
    pub(super) enum BuiltIn {
        AssignedUser = "USER_ID_ASSIGN",
        Password = "USERNAME_PASSWORD_AUTH",
        Review = "SHOW_OPERATION_DETAIL",
        MobileToken = "POWERAUTH_TOKEN",
        SmsKey = "SMS_KEY",
        Consent = "CONSENT",
        LoginSca = "LOGIN_SCA",
        ApprovalSca = "APPROVAL_SCA",
        OtpCode = "OTP_CODE",
    }
}

keywords! {
    /// Whether the bank lets a user in.
    pub(super) enum AccountStatus {
        Active = "ACTIVE",
        NotActive = "NOT_ACTIVE",
    }
}

/// The name of an authentication method, in capitals.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Method(String);

impl Method {
    const INIT: &str = "INIT";

    /// What stands for the start of an operation.
    pub(super) fn init() -> Self {
        Self(Self::INIT.into())
    }

    pub(super) fn is_init(&self) -> bool {
        self.0 == Self::INIT
    }

    pub(super) fn is(&self, built_in: BuiltIn) -> bool {
        self.0 == built_in.name()
    }

    pub(super) fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for Method {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        let name = name.trim().to_ascii_uppercase();
        if !is_name(&name) {
            Err("a method's name has up to 64 letters, digits, `_` and `-`")
        } else if Status::from_name(&name).is_some() || StepResult::from_name(&name).is_some() {
            Err("this is a result, and no method")
        } else {
            Ok(Self(name))
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Whether it can name an operation or a method, and so be a part of a state's name.
pub(super) fn is_name(text: &str) -> bool {
    (1..=64).contains(&text.len())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
}
