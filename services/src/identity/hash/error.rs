//! Why a hash cannot be read, made or checked.

use argon2::password_hash;

/// No message repeats more of a hash than the name of its scheme.
#[derive(Debug, thiserror::Error)]
pub enum HashError {
    /// It names no scheme.
    #[error(
        "a password hash must be whole and name its scheme, as `$argon2id$...` and `{{SSHA}}...` \
         do; a password in plain text is refused"
    )]
    Unrecognized,
    /// It is not what its scheme says.
    #[error("a password hash must be whole, and this {0} hash is cut off or malformed")]
    Malformed(&'static str),
    /// Its scheme is not one of ours.
    #[error("the password hash is {0}, which is not supported")]
    Unsupported(String),
    /// It marks a locked account.
    #[error(
        "a hash that starts with `!` or `*` marks a locked account or one without a password; \
         leave the hash out, or take the mark off and set the status BLOCKED"
    )]
    Locked,
    /// Checking it would take too much time or memory.
    #[error("a password hash may ask for up to {0}")]
    TooCostly(&'static str),
    /// A part of it is too long.
    #[error("a password hash may have up to {0}")]
    TooLong(&'static str),
    /// Argon2 has failed.
    #[error("cannot hash a password: {0}")]
    Argon2(#[from] password_hash::Error),
    /// Another scheme has failed.
    #[error("cannot hash a password with {0}")]
    Failed(&'static str),
}

/// Names a scheme by its prefix, unless that may be the start of a password in plain text.
pub(super) fn unknown_scheme([open, name, close]: [&str; 3], rest: &str) -> HashError {
    let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.@".contains(c));
    if is_word && (1..=32).contains(&name.len()) && rest.len() >= 20 && !rest.contains(' ') {
        HashError::Unsupported(format!("of the scheme `{open}{name}{close}`"))
    } else {
        HashError::Unrecognized
    }
}
