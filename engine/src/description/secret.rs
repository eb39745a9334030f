//! References to secrets. Loading and review only look at them; serving resolves them.

use secrecy::SecretString;

use crate::source::{Located, Report, lints};

/// Where a secret is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum SecretSource<'a> {
    /// In the flow itself.
    Plain(&'a str),
    /// `file://PATH`
    File(&'a str),
    /// `env://NAME`
    Environment(&'a str),
    /// `pipe://COMMAND`
    Program(&'a str),
    /// In a store that only nevisAuth can read; its scheme.
    Proprietary(&'a str),
}

impl<'a> SecretSource<'a> {
    /// Reads a property's value.
    pub fn parse(value: &'a str) -> Self {
        let Some((scheme, rest)) = value.trim().split_once("://") else {
            return Self::Plain(value);
        };
        match scheme.to_ascii_lowercase().as_str() {
            "file" => Self::File(rest),
            "env" => Self::Environment(rest),
            "pipe" => Self::Program(rest),
            "neviscred" | "secret" => Self::Proprietary(scheme),
            _ => Self::Plain(value),
        }
    }

    /// Whether the text only says where the secret is, and so may be shown.
    pub fn is_reference(self) -> bool {
        matches!(self, Self::File(_) | Self::Environment(_) | Self::Program(_))
    }
}

/// The secrets that are not in files. An error is a message, and holds no secret.
pub trait Secrets: Send + Sync {
    /// The value of an environment variable.
    fn environment(&self, name: &str) -> Result<SecretString, String>;

    /// What a program prints.
    fn program(&self, command: &str) -> Result<SecretString, String>;

    /// What a test puts in place of a reference of any kind, which is then not resolved.
    fn stand_in(&self, _reference: &str) -> Option<SecretString> {
        None
    }
}

/// Warns of a secret that cannot or should not be used, and keeps it out of the report.
#[doc(hidden)]
pub fn check_secret(name: &str, value: &Located, report: &mut Report) {
    const HELP: &str = "write `env://NAME` or `file://PATH`";
    let found = match SecretSource::parse(value.as_str()) {
        SecretSource::Plain("") => return,
        SecretSource::Plain(_) => {
            lints::PLAIN_SECRET.at(value.span(), format!("`{name}` is a secret in plain text"))
        }
        SecretSource::Proprietary(scheme) => lints::UNENFORCED_RESTRICTION
            .at(value.span(), format!("only nevisAuth can read a `{scheme}://` secret")),
        _ => return,
    };
    report.conceal(value.span());
    report.push(found.help(HELP));
}
