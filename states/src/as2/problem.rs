//! Why a message is not processed, and how that is told.

use std::borrow::Cow;

use http::StatusCode;

/// A failure. Its reason is for the log, and quotes nothing from the message.
#[derive(Debug)]
pub(super) struct Problem {
    pub(super) kind: ProblemKind,
    pub(super) reason: Cow<'static, str>,
}

/// The failures that a receipt can name (RFC 4130, 7.5.3), and what leads to the same words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ProblemKind {
    Authentication,
    Integrity,
    Decryption,
    Decompression,
    TooLarge,
    InsufficientSecurity,
    Malformed,
    UnsupportedFormat,
    UnsupportedMic,
    /// The fault is ours, and the partner should try again.
    Undelivered,
}

impl ProblemKind {
    pub(super) fn because(self, reason: impl Into<Cow<'static, str>>) -> Problem {
        Problem { kind: self, reason: reason.into() }
    }

    pub(super) fn disposition(self) -> &'static str {
        match self {
            Self::Authentication => "processed/error: authentication-failed",
            Self::Integrity => "processed/error: integrity-check-failed",
            Self::Decryption => "processed/error: decryption-failed",
            Self::Decompression | Self::TooLarge => "processed/error: decompression-failed",
            Self::InsufficientSecurity => "processed/error: insufficient-message-security",
            Self::Malformed | Self::Undelivered => "processed/error: unexpected-processing-error",
            Self::UnsupportedFormat => "failed/failure: unsupported format",
            Self::UnsupportedMic => "failed/failure: unsupported MIC-algorithms",
        }
    }

    /// The status for a partner that has asked for no receipt.
    pub(super) fn status(self) -> StatusCode {
        match self {
            Self::Authentication | Self::Integrity | Self::InsufficientSecurity => {
                StatusCode::FORBIDDEN
            }
            Self::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::Undelivered => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::BAD_REQUEST,
        }
    }
}
