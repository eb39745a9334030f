//! The codes of one login.

use authgraph_engine::run::{Context, Fault};
use authgraph_engine::store::Key;
use authgraph_services::delivery::{CodeLink, Recipient};
use authgraph_services::random;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// What the state remembers of a login. It stays until the right code is given, so that
/// leaving the state and coming back gains nothing.
#[derive(Serialize, Deserialize)]
pub(super) struct Ledger {
    version: u8,
    /// Random. It names the counters of tries, and salts `last_response`.
    id: [u8; 16],
    pub(super) codes_sent: u64,
    /// Whom the last code went to.
    pub(super) recipient: Option<Recipient>,
    /// That code, unless it is void.
    pub(super) code: Option<Code>,
    /// A hash of the last response that was refused.
    pub(super) last_response: Option<Vec<u8>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Code {
    pub(super) text: String,
    pub(super) expires: Timestamp,
    /// Whether it only seems to have been sent. No response matches it then.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) is_decoy: bool,
}

impl Ledger {
    const VERSION: u8 = 1;

    pub(super) fn recall(context: &Context<'_>) -> Result<Self, Fault> {
        match context.memory::<Self>()? {
            Some(ledger) if ledger.version == Self::VERSION => Ok(ledger),
            Some(_) => Err(Fault::internal("the pending TAN was stored by another release")),
            None => Self::new(),
        }
    }

    pub(super) fn new() -> Result<Self, Fault> {
        let (version, id) = (Self::VERSION, random::bytes::<16>().map_err(Fault::internal)?);
        Ok(Self { version, id, codes_sent: 0, recipient: None, code: None, last_response: None })
    }

    pub(super) fn live_code(&self, now: Timestamp) -> Option<&str> {
        self.code.as_ref().filter(|code| now <= code.expires).map(|code| code.text.as_str())
    }

    /// The link of the code with this number.
    pub(super) fn link(&self, number: u64, code: &str) -> CodeLink {
        CodeLink::new(&[&self.id, &number.to_be_bytes()[..], code.as_bytes()].concat())
    }

    pub(super) fn tries_counter(&self) -> Key {
        Key::hashed("tan-tries", &[&self.id, &self.codes_sent.to_be_bytes()])
    }

    pub(super) fn was_last(&self, response: &str) -> bool {
        self.last_response == Some(self.hash(response))
    }

    /// A wrong response may be a password typed into the wrong field, so it is not kept.
    pub(super) fn hash(&self, response: &str) -> Vec<u8> {
        Sha256::new().chain_update(self.id).chain_update(response).finalize().to_vec()
    }
}
