//! What the attacker knows: stolen secrets, their own, and whatever they have read since.

use std::collections::BTreeSet;

use authgraph_engine::class::ElementKind;
use authgraph_engine::run::Reply;
use authgraph_states::factors::RECOVERY_CODES;

use super::people::{ATTACKER, Credential, FIXED_NUMBER, Person, SHARED_KEY, Theft};
use super::state::CODE_LENGTH;

const KEY_LENGTH: usize = 32;

/// That of a code which confirms an address.
const CONFIRMATION_LENGTH: usize = 8;

/// Every mailbox there is the attacker's.
pub(super) const OWN_DOMAIN: &str = "@mallory.example";

#[derive(Default)]
pub(super) struct Knowledge {
    /// The oldest comes first.
    secrets: Vec<Secret>,
    /// The numbers and addresses whose messages the attacker reads.
    destinations: Vec<String>,
    /// The last one-time code that was seen.
    pub(super) code: Option<String>,
    /// The secrets that a state has refused for a user.
    refused: BTreeSet<(String, Person, String)>,
}

#[derive(PartialEq)]
struct Secret {
    credential: Credential,
    /// With no owner, it is worth a try for anyone.
    owner: Option<Person>,
    text: String,
}

impl Knowledge {
    pub(super) fn after(theft: &Theft) -> Self {
        let mut knowledge = Self { destinations: vec![FIXED_NUMBER.into()], ..Self::default() };
        // The attacker offers these wherever a flow lets the caller choose a key or a password.
        knowledge.learn(Credential::App, None, ATTACKER.service_key());
        knowledge.learn(Credential::Password, None, ATTACKER.password());
        knowledge.learn(Credential::App, None, SHARED_KEY.into());
        for credential in Credential::ALL {
            knowledge.take(credential, ATTACKER);
        }
        for &credential in &theft.credentials {
            knowledge.take(credential, theft.victim);
        }
        knowledge
    }

    fn take(&mut self, credential: Credential, owner: Person) {
        let secrets = match credential {
            Credential::Phone => return self.destinations.push(owner.mobile()),
            Credential::Mailbox => return self.destinations.push(owner.email()),
            Credential::Password => vec![owner.password()],
            Credential::App => vec![owner.service_key(), owner.enrolled_key()],
            Credential::RecoveryCodes => owner.recovery_codes(),
            Credential::Token => vec![owner.token()],
        };
        for text in secrets {
            self.learn(credential, Some(owner), text);
        }
    }

    fn learn(&mut self, credential: Credential, owner: Option<Person>, text: String) {
        let secret = Secret { credential, owner, text };
        self.secrets.retain(|known| *known != secret);
        self.secrets.push(secret);
    }

    /// Remembers whatever looks like a code or a key on a page that was made for `user`.
    pub(super) fn read_page(&mut self, reply: &Reply, user: Person) {
        for text in texts(reply) {
            self.read(text, user);
        }
        let codes = reply.gui.elements.iter().filter(|element| element.name == RECOVERY_CODES);
        for code in codes.flat_map(|element| element.value.as_str().lines()) {
            self.learn(Credential::RecoveryCodes, Some(user), code.into());
        }
    }

    /// The same for a message, if it goes where the attacker can read it.
    pub(super) fn read_message(&mut self, destination: &str, text: &str, user: Person) {
        if destination.ends_with(OWN_DOMAIN)
            || self.destinations.iter().any(|known| known == destination)
        {
            self.read(text, user);
        }
    }

    fn read(&mut self, text: &str, user: Person) {
        for word in text.split(|sign: char| !sign.is_ascii_alphanumeric()) {
            let is_tan = word.len() == CODE_LENGTH && word.bytes().all(|own| b"01".contains(&own));
            if is_tan || word.len() == CONFIRMATION_LENGTH && word.parse::<u32>().is_ok() {
                self.code = Some(word.into());
            } else if word.len() == KEY_LENGTH && word == word.to_uppercase() {
                self.learn(Credential::App, Some(user), word.into());
            }
        }
    }

    /// The newest secret that `state` has not yet refused for `user`.
    pub(super) fn best(&self, credential: Credential, user: Person, state: &str) -> Option<String> {
        let fits = |secret: &&Secret| {
            secret.credential == credential
                && secret.owner.is_none_or(|owner| owner == user)
                && !self.refused.contains(&(state.into(), user, secret.text.clone()))
        };
        self.secrets.iter().rfind(fits).map(|secret| secret.text.clone())
    }

    pub(super) fn note_refusal(&mut self, state: &str, user: Person, secret: String) {
        self.refused.insert((state.into(), user, secret));
    }

    /// After a reset or a reload, a secret that was wrong may be right.
    pub(super) fn forget_refusals(&mut self) {
        self.refused.clear();
    }
}

/// All the text that a reply shows.
pub(super) fn texts(reply: &Reply) -> impl Iterator<Item = &str> {
    let elements = reply.gui.elements.iter().filter(|element| element.kind != ElementKind::Image);
    let page = elements.flat_map(|element| [element.label.as_str(), element.value.as_str()]);
    let headers = reply.headers.values().filter_map(|value| value.to_str().ok());
    page.chain(headers).chain(reply.error.iter().map(|error| error.message.as_str()))
}
