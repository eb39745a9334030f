//! Where a command gets a password from.

use std::io::{self, IsTerminal, Read};

use authgraph_engine::source::decode;
use authgraph_services::identity::{CredentialType, NewCredential, Password};
use clap::Args;

use crate::cli::failure::Failure;

/// Holds the longest password in any encoding.
const MAX_INPUT_BYTES: usize = 8 * Password::MAX_CHARACTERS;

#[derive(Args)]
pub(super) struct PasswordSource {
    /// Read the password from standard input
    #[arg(long, group = "source")]
    password_stdin: bool,
    /// Have the policy make a password, and print it
    #[arg(long, group = "source")]
    pub(super) generate: bool,
    /// The password expires, and must be changed at its first use
    #[arg(long)]
    temporary: bool,
}

impl PasswordSource {
    /// The credential `name` with the password, unless none was asked for.
    pub(super) fn credential(&self, name: &str) -> Result<Option<NewCredential>, Failure> {
        let mut new = NewCredential::new(name, self.password_stdin.then(read).transpose()?);
        if self.temporary {
            new.kind = CredentialType::Temporary;
        }
        Ok((self.password_stdin || self.generate).then_some(new))
    }
}

fn read() -> Result<Password, Failure> {
    read_text("password")?.parse().map_err(|error| unusable(&error))
}

fn unusable(why: &dyn std::fmt::Display) -> Failure {
    Failure::Usage(format!("standard input: {why}"))
}

/// The secret on standard input. Messages call it `what`.
pub(super) fn read_text(what: &str) -> Result<String, Failure> {
    if io::stdin().is_terminal() {
        return Err(unusable(&format!("a terminal would show the {what}; pipe it in")));
    }
    let mut bytes = Vec::new();
    let mut input = io::stdin().take(MAX_INPUT_BYTES as u64 + 1);
    if input.read_to_end(&mut bytes).map_err(|error| unusable(&error))? > MAX_INPUT_BYTES {
        return Err(unusable(&format!("it is too long for a {what}")));
    }
    let decoded = decode(&bytes).map_err(|error| unusable(&error))?;
    // A wrong guess at the encoding would set a password that nobody knows.
    if decoded.guess.is_some() {
        return Err(unusable(&format!("the {what} is not UTF-8")));
    }
    Ok(decoded.text.trim_end_matches('\n').to_owned())
}
