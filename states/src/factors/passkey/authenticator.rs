//! A browser and its authenticator in software, for scenarios and tests.

use authgraph_engine::class::Properties;
use authgraph_engine::identity::UserId;
use authgraph_services::identity::{Enrolments, Passkeys};
use authgraph_services::random;
use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64, Engine};
use openssl::bn::BigNumContext;
use openssl::ec::{EcGroup, EcKey, PointConversionForm};
use openssl::ecdsa::EcdsaSig;
use openssl::error::ErrorStack;
use openssl::nid::Nid;
use openssl::pkey::Private;
use openssl::sha::sha256;
use serde_json::{Value, json};

use super::PasskeyError;
use super::party::{Party, Wish};

const USER_PRESENT: u8 = 1;
const USER_VERIFIED: u8 = 1 << 2;
const HAS_CREDENTIAL: u8 = 1 << 6;

/// A device that holds passkeys and agrees to everything. A clone has the same keys.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Authenticator {
    /// Whether it has no PIN or sensor, and so never verifies its user.
    pub only_senses_presence: bool,
    keys: Vec<Key>,
    counter: u32,
}

#[derive(Clone)]
struct Key {
    id: String,
    site: String,
    handle: Value,
    pair: EcKey<Private>,
}

impl Authenticator {
    /// The origin of a `passkey` or `passkey-enrol` state with these properties.
    pub fn origin_of(properties: &Properties) -> Option<String> {
        Party::new(properties).ok().map(|party| party.origin())
    }

    /// Enrols a passkey for a user, at the site of a state with these properties.
    pub async fn enrol(
        &mut self,
        enrolments: &Enrolments,
        user: &UserId,
        properties: &Properties,
    ) -> Result<(), PasskeyError> {
        let party = Party::new(properties).map_err(|error| PasskeyError::new(error.message))?;
        let wish = Wish { account: user.as_str(), is_discoverable: true, replaces: true };
        let (options, registration) = party.start_registration(&Passkeys::default(), &wish)?;
        let response = self.respond(&options.to_string(), &party.origin())?;
        let new = party.finish_registration(&response, registration, enrolments.now())?;
        let add = |known: &mut Passkeys| {
            let is_added = party.add(known, &new, &wish);
            is_added.then_some(()).ok_or_else(|| PasskeyError::new("the user has too many"))
        };
        enrolments.change(user, add).await.map_err(PasskeyError::new)?
    }

    /// What a page at `origin` would post for the options in [`super::PASSKEY_OPTIONS`].
    ///
    /// Unlike a real device, it answers with its newest key if the options allow none of its own.
    pub fn respond(&mut self, options: &str, origin: &str) -> Result<String, PasskeyError> {
        let options: Value = authgraph_services::json::read(options).map_err(PasskeyError::new)?;
        let (id, response) = match options.get("create") {
            Some(options) => self.create(options, origin)?,
            None => self.get(&options["get"], origin)?,
        };
        Ok(json!({ "id": id, "rawId": id, "type": "public-key", "response": response }).to_string())
    }

    fn create(&mut self, options: &Value, origin: &str) -> Result<(String, Value), PasskeyError> {
        let group = EcGroup::from_curve_name(Nid::X9_62_PRIME256V1)?;
        let (pair, id) =
            (EcKey::generate(&group)?, random::bytes::<16>().map_err(PasskeyError::new)?);
        let (form, mut scratch) = (PointConversionForm::UNCOMPRESSED, BigNumContext::new()?);
        let point = pair.public_key().to_bytes(&group, form, &mut scratch)?;
        let (x, y) = point[1..].split_at(32);
        // A COSE key in CBOR: {type: EC2, algorithm: ES256, curve: P-256, x, y}.
        let public =
            [&b"\xa5\x01\x02\x03\x26\x20\x01\x21\x58\x20"[..], x, b"\x22\x58\x20", y].concat();
        let site = options["rp"]["id"].as_str().unwrap_or_default();
        let (model, length) = ([0; 16], (id.len() as u16).to_be_bytes());
        let data = [&self.data(site, HAS_CREDENTIAL)[..], &model, &length, &id, &public].concat();
        // In CBOR: {fmt: "none", attStmt: {}, authData}.
        let head = b"\xa3\x63fmt\x64none\x67attStmt\xa0\x68authData\x58";
        let attestation = [&head[..], &[data.len() as u8], &data].concat();
        let (id, handle) = (BASE64.encode(id), options["user"]["id"].clone());
        self.keys.push(Key { id: id.clone(), site: site.into(), handle, pair });
        let response = json!({
            "clientDataJSON": BASE64.encode(client_data("webauthn.create", options, origin)),
            "attestationObject": BASE64.encode(attestation),
        });
        Ok((id, response))
    }

    fn get(&mut self, options: &Value, origin: &str) -> Result<(String, Value), PasskeyError> {
        let allowed = options["allowCredentials"].as_array().map_or(&[][..], Vec::as_slice);
        let of_site = self.keys.iter().filter(|key| options["rpId"] == key.site);
        let key = of_site.max_by_key(|key| allowed.iter().any(|own| own["id"] == key.id)).cloned();
        let key =
            key.ok_or_else(|| PasskeyError::new("this device has no passkey for the site"))?;
        let (data, client) =
            (self.data(&key.site, 0), client_data("webauthn.get", options, origin));
        let signed = sha256(&[&data[..], &sha256(client.as_bytes())].concat());
        let response = json!({
            "clientDataJSON": BASE64.encode(client),
            "authenticatorData": BASE64.encode(data),
            "signature": BASE64.encode(EcdsaSig::sign(&signed, &key.pair)?.to_der()?),
            "userHandle": key.handle,
        });
        Ok((key.id, response))
    }

    fn data(&mut self, site: &str, flags: u8) -> Vec<u8> {
        self.counter += 1;
        let verified = if self.only_senses_presence { 0 } else { USER_VERIFIED };
        let flags = [flags | USER_PRESENT | verified];
        [&sha256(site.as_bytes())[..], &flags, &self.counter.to_be_bytes()].concat()
    }
}

fn client_data(kind: &str, options: &Value, origin: &str) -> String {
    json!({ "type": kind, "challenge": options["challenge"], "origin": origin }).to_string()
}

impl From<ErrorStack> for PasskeyError {
    fn from(error: ErrorStack) -> Self {
        Self::new(error)
    }
}
