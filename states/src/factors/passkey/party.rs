//! The relying party: which site passkeys are for, and the two ceremonies.

use std::time::Duration;

use authgraph_engine::class::{Kind, Looser, Properties, PropertySpec};
use authgraph_engine::source::Diagnostic;
use authgraph_services::identity::{Passkey, Passkeys};
use authgraph_services::random;
use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64, Engine};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use url::Url;
use webauthn_rs_core::WebauthnCore;
use webauthn_rs_core::proto::{
    AllowCredentials, AuthenticationState, COSEAlgorithm, PublicKeyCredential,
    RegisterPublicKeyCredential, RegistrationState, UserVerificationPolicy,
};

use super::PasskeyError;

const ORIGIN: &str = "origin";
const RP_ID: &str = "rpId";
pub(super) const USER_VERIFICATION: &str = "userVerification";

/// How long a challenge can be answered.
pub(super) const LIFETIME: Duration = Duration::from_secs(300);

/// WebAuthn's limit.
const MAX_ID_BYTES: usize = 1023;

/// A browser sends some hundred bytes. serde_json counts its depth anew within a member that is
/// named as its raw values are, so only the length keeps a text from exhausting the stack.
const MAX_CLIENT_DATA_BYTES: usize = 1024;

pub(super) struct Party {
    core: WebauthnCore,
    id: String,
    policy: UserVerificationPolicy,
}

/// What a new passkey is to be.
pub(super) struct Wish<'a> {
    pub(super) account: &'a str,
    pub(super) is_discoverable: bool,
    /// Whether it takes the place of the user's others for this site.
    pub(super) replaces: bool,
}

/// A registration that has begun.
#[derive(Serialize, Deserialize)]
pub(super) struct Registration {
    state: RegistrationState,
    handle: String,
}

impl Party {
    pub(super) fn properties() -> [PropertySpec; 3] {
        let spec = PropertySpec::new;
        let origin = "Where the pages are, as `https://login.example.com`. Commas part several.";
        let id = "The domain that passkeys are bound to. By default the first origin's host.";
        let verification = "Whether the device must check a PIN, fingerprint or face.";
        [
            spec(ORIGIN, Kind::Text, origin).required().looser(Looser::On),
            spec(RP_ID, Kind::Text, id).looser(Looser::On),
            spec(USER_VERIFICATION, Kind::Flag, verification).default("true").looser(Looser::Off),
        ]
    }

    /// The origins come from the flow and never from a request, whose host a phisher would choose.
    pub(super) fn new(properties: &Properties) -> Result<Self, Diagnostic> {
        let written = properties.require(ORIGIN)?;
        let origins: Vec<_> = (written.text().split(',').map(origin).collect::<Result<_, _>>())
            .map_err(|why| written.invalid(why))?;
        let hosts = || origins.iter().filter_map(Url::domain);
        let own = properties.get(RP_ID);
        let id =
            own.map(|id| id.text().trim()).or(hosts().next()).unwrap_or_default().to_lowercase();
        if let Some(host) = hosts().find(|&host| host != id && !host.ends_with(&format!(".{id}"))) {
            let why = format!("`{host}` is not within `{id}`, so browsers would refuse");
            let help = format!("set `{RP_ID}` to a domain that holds every origin");
            return Err(own.unwrap_or(written).invalid(why).help(help));
        }
        let any_port = id == "localhost" && origins.iter().all(|origin| origin.port().is_none());
        let policy = match properties.flag(USER_VERIFICATION)? {
            true => UserVerificationPolicy::Required,
            false => UserVerificationPolicy::Discouraged_DO_NOT_USE,
        };
        let core = WebauthnCore::new_unsafe_experts_only(
            &id,
            &id,
            origins,
            LIFETIME,
            None,
            Some(any_port),
        );
        Ok(Self { core, id, policy })
    }

    /// The first origin.
    pub(super) fn origin(&self) -> String {
        let first = self.core.get_allowed_origins().first();
        first.map(|url| url.origin().ascii_serialization()).unwrap_or_default()
    }

    pub(super) fn verifies_users(&self) -> bool {
        self.policy == UserVerificationPolicy::Required
    }

    /// A key that was enrolled without a PIN verifies nobody: its thief could set one.
    pub(super) fn accepts(&self, key: &Passkey) -> bool {
        key.site == self.id && (key.credential.user_verified || !self.verifies_users())
    }

    /// Gives the options for `navigator.credentials.create`.
    pub(super) fn start_registration(
        &self,
        known: &Passkeys,
        wish: &Wish<'_>,
    ) -> Result<(Value, Registration), PasskeyError> {
        // With the same handle, a device replaces its old passkey and does not list two.
        let handle = match known.keys.iter().find(|key| key.site == self.id) {
            Some(key) => BASE64.decode(&key.handle).map_err(PasskeyError::new)?,
            None => random::bytes::<32>().map_err(PasskeyError::new)?.to_vec(),
        };
        let kept = known.keys.iter().filter(|key| self.accepts(key) && !wish.replaces);
        let builder = self
            .core
            .new_challenge_register_builder(&handle, wish.account, wish.account)?
            .credential_algorithms(COSEAlgorithm::secure_algs())
            .user_verification_policy(self.policy)
            .require_resident_key(wish.is_discoverable)
            .exclude_credentials(Some(kept.map(|key| key.credential.cred_id.clone()).collect()));
        let (options, state) = self.core.generate_challenge_register(builder)?;
        let registration = Registration { state, handle: BASE64.encode(handle) };
        Ok((json!({ "create": options.public_key }), registration))
    }

    pub(super) fn finish_registration(
        &self,
        response: &str,
        registration: Registration,
        now: Timestamp,
    ) -> Result<Passkey, PasskeyError> {
        let response: RegisterPublicKeyCredential = parse(response)?;
        check_length(response.response.client_data_json.as_slice())?;
        let mut credential = self.core.register_credential(&response, &registration.state, None)?;
        if credential.cred_id.len() > MAX_ID_BYTES {
            return Err(PasskeyError::new("the credential's id is too long"));
        }
        // Nothing was asked of the attestation, and the caller chooses its size.
        (credential.attestation, credential.transports) = (Default::default(), None);
        let (site, handle) = (self.id.clone(), registration.handle);
        Ok(Passkey { site, handle, credential, enrolled: now, used: None, name: None })
    }

    /// Adds a passkey to a user's. Gives false if there is no room.
    pub(super) fn add(&self, known: &mut Passkeys, new: &Passkey, wish: &Wish<'_>) -> bool {
        let is_replaced =
            |key: &Passkey| wish.replaces || key.credential.cred_id == new.credential.cred_id;
        known.keys.retain(|key| key.site != self.id || !is_replaced(key));
        known.keys.push(new.clone());
        known.keys.len() <= Passkeys::MAX
    }

    /// Gives the options for `navigator.credentials.get`. With no key known, any may answer.
    pub(super) fn start_authentication(
        &self,
        known: &Passkeys,
    ) -> Result<(Value, AuthenticationState), PasskeyError> {
        // The keys are read again with the answer, so one that is reset meanwhile is refused.
        let builder =
            self.core.new_challenge_authenticate_builder(Vec::new(), Some(self.policy))?;
        let (mut options, state) = self
            .core
            .generate_challenge_authenticate(builder.allow_backup_eligible_upgrade(true))?;
        let allowed =
            known.keys.iter().filter(|key| self.accepts(key)).map(|key| AllowCredentials {
                type_: "public-key".into(),
                id: key.credential.cred_id.clone().into(),
                transports: None,
            });
        options.public_key.allow_credentials = allowed.collect();
        Ok((json!({ "get": options.public_key }), state))
    }

    /// Verifies an answer with one of a user's keys, and notes that key's use.
    pub(super) fn finish_authentication(
        &self,
        response: &PublicKeyCredential,
        mut state: AuthenticationState,
        known: &mut Passkeys,
        now: Timestamp,
    ) -> Result<(), PasskeyError> {
        check_length(response.response.client_data_json.as_slice())?;
        let handle = handle_of(response);
        let is_meant = |key: &&mut Passkey| {
            self.accepts(key)
                && key.credential.cred_id.as_slice() == response.raw_id.as_slice()
                && handle.as_ref().is_none_or(|handle| *handle == key.handle)
        };
        let key = known.keys.iter_mut().find(is_meant);
        let key = key.ok_or_else(|| PasskeyError::new("the user has no such passkey"))?;
        let mut credential = key.credential.clone();
        credential.registration_policy = self.policy;
        // The library wants a key to have been eligible before it is backed up. Both may be new.
        let flags = response.response.authenticator_data.get(32).copied().unwrap_or_default();
        credential.backup_eligible |= flags & BACKUP_ELIGIBLE != 0;
        state.set_allowed_credentials(vec![credential]);
        let result = self.core.authenticate_credential(response, &state)?;
        key.credential.counter = result.counter();
        key.credential.backup_eligible = result.backup_eligible();
        key.credential.backup_state = result.backup_state();
        key.used = Some(now);
        Ok(())
    }
}

/// Among the flags of the authenticator's data, which its signature covers.
const BACKUP_ELIGIBLE: u8 = 1 << 3;

pub(super) fn parse<T: serde::de::DeserializeOwned>(response: &str) -> Result<T, PasskeyError> {
    // serde's message may quote the input.
    authgraph_services::json::read(response)
        .map_err(|_| PasskeyError::new("the response is no credential"))
}

fn check_length(client_data: &[u8]) -> Result<(), PasskeyError> {
    let fits = client_data.len() <= MAX_CLIENT_DATA_BYTES;
    fits.then_some(()).ok_or_else(|| PasskeyError::new("the client data is too long"))
}

/// Some browsers send an empty handle for none.
pub(super) fn handle_of(response: &PublicKeyCredential) -> Option<String> {
    response.get_user_unique_id().filter(|bytes| !bytes.is_empty()).map(|own| BASE64.encode(own))
}

fn origin(text: &str) -> Result<Url, &'static str> {
    let shape = "an origin is a scheme and a host, as `https://login.example.com`";
    let url = Url::parse(text.trim()).map_err(|_| shape)?;
    let has_more = url.path() != "/" || url.query().or(url.fragment()).is_some();
    if has_more || !url.username().is_empty() || text.contains(['$', '*']) {
        return Err(shape);
    }
    let host = url.domain().ok_or("passkeys need a host name; browsers refuse an IP address")?;
    let is_local = host == "localhost" || host.ends_with(".localhost");
    match url.scheme() {
        "https" => Ok(url),
        "http" if is_local => Ok(url),
        _ => Err("passkeys need `https`, except on `localhost`"),
    }
}
