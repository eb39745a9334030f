//! Who may call: the holder of the admin token, and those of the helpdesk's tokens.

use authgraph_engine::run::Evidence;
use secrecy::{ExposeSecret, SecretString};

/// The variable that holds the token for every call.
pub(super) const ADMIN_VARIABLE: &str = "AUTHGRAPH_ADMIN_TOKEN";

/// Each variable that starts so holds a helpdesk's token, which is named by the rest.
pub(super) const HELPDESK_PREFIX: &str = "AUTHGRAPH_HELPDESK_TOKEN_";

/// A shorter admin token is warned of, and a shorter one of the helpdesk is refused.
const GOOD_TOKEN_BYTES: usize = 20;

/// The tokens that the server accepts. With none, every call is refused.
pub(super) struct Tokens(Vec<(SecretString, Caller)>);

/// Whose token a request has.
#[derive(PartialEq)]
pub(super) enum Caller {
    Admin,
    /// With the token's name.
    Helpdesk(String),
}

impl Tokens {
    pub(super) fn from_environment() -> Result<Self, String> {
        let admin = std::env::var(ADMIN_VARIABLE).unwrap_or_default();
        let (admin, mut tokens) = (admin.trim(), Self(Vec::new()));
        tokens.0.extend((!admin.is_empty()).then(|| (admin.into(), Caller::Admin)));
        for (variable, token) in std::env::vars_os() {
            let variable = variable.to_string_lossy();
            if variable.starts_with(HELPDESK_PREFIX.trim_end_matches('_')) {
                let added = tokens.add_helpdesk(&variable, token.to_string_lossy().trim());
                added.map_err(|why| format!("{}: {why}", variable.escape_debug()))?;
            }
        }
        if tokens.0.is_empty() {
            tracing::warn!("the management API is closed, since {ADMIN_VARIABLE} is not set");
        } else if (1..GOOD_TOKEN_BYTES).contains(&admin.len()) {
            tracing::warn!("{ADMIN_VARIABLE} is short; try `openssl rand -hex 32`");
        }
        Ok(tokens)
    }

    /// An empty variable is as if it were not set.
    fn add_helpdesk(&mut self, variable: &str, token: &str) -> Result<(), String> {
        if token.is_empty() {
            return Ok(());
        }
        let name = variable.strip_prefix(HELPDESK_PREFIX).filter(|name| !name.is_empty());
        let name = name.ok_or(format!("a token needs a name, as in {HELPDESK_PREFIX}ANNA"))?;
        if token.len() < GOOD_TOKEN_BYTES || !token.is_ascii() {
            let advice = "try `openssl rand -hex 32`";
            return Err(format!("it needs {GOOD_TOKEN_BYTES} ASCII characters or more; {advice}"));
        }
        // Its holder would have the other's rights, or act under the other's name.
        if self.holder(token.as_bytes()).is_some() {
            return Err("another token is the same".into());
        }
        self.0.push((token.into(), Caller::Helpdesk(name.to_lowercase())));
        Ok(())
    }

    /// Compares with every token, so that the time does not say which one it is.
    pub(super) fn holder(&self, given: &[u8]) -> Option<&Caller> {
        self.0.iter().fold(None, |found, (token, caller)| {
            let evidence = Evidence::compare(token.expose_secret().as_bytes(), given);
            evidence.map(|_| caller).or(found)
        })
    }
}

impl Caller {
    /// What the audit event calls the token.
    pub(super) fn name(&self) -> String {
        match self {
            Self::Admin => "admin".into(),
            Self::Helpdesk(name) => format!("helpdesk:{name}"),
        }
    }
}
