//! One of Keycloak's users as one of ours, with an account of what does not come along.

use std::collections::BTreeMap;

use authgraph_engine::identity::UserId;
use authgraph_engine::invisible::clean;
use jiff::Timestamp;
use serde::de::IgnoredAny;
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;
use serde_json::{Map, Value, json};

use super::credentials::{Credential, KeyPolicy};
use super::roles::{Hierarchy, RoleName};
use super::{Realm, cause};
use crate::identity::{
    ContactType, MAX_ROLES, Passkeys, PortableCredential, PortableFactors, PortableUser, User,
    UserStatus,
};

const UPDATE_PASSWORD: &str = "UPDATE_PASSWORD";
const VERIFY_EMAIL: &str = "VERIFY_EMAIL";

/// The member of a user's extras that keeps what has no other place.
const EXTRAS: &str = "keycloak";

/// A quarter of what a user's record holds.
const MAX_EXTRA_ATTRIBUTE_BYTES: usize = 16 << 10;

/// Converts the users of one realm.
pub struct Converter<'a> {
    hierarchy: Hierarchy,
    has_definitions: bool,
    second_factor_keys: KeyPolicy,
    passwordless_keys: KeyPolicy,
    credential: &'a str,
    organization: Option<&'a str>,
    now: Timestamp,
}

/// What has become of one user.
pub struct Conversion {
    /// What Keycloak calls them, if that could be read.
    pub name: Option<String>,
    /// `None` for a client's service account.
    pub user: Result<Option<PortableUser>, String>,
    /// What an operator must know. Many users may share a sentence.
    pub warnings: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "a user")]
struct Exported {
    id: Option<String>,
    username: String,
    enabled: Option<bool>,
    email: Option<String>,
    email_verified: Option<bool>,
    first_name: Option<String>,
    last_name: Option<String>,
    created_timestamp: Option<i64>,
    service_account_client_id: Option<String>,
    federation_link: Option<String>,
    /// Set if Keycloak knows of an OTP, also where the export leaves the credentials out.
    totp: Option<bool>,
    attributes: Option<BTreeMap<String, Value>>,
    #[serde(default, deserialize_with = "or_empty")]
    credentials: Vec<Credential>,
    #[serde(default, deserialize_with = "or_empty")]
    required_actions: Vec<String>,
    #[serde(default, deserialize_with = "or_empty")]
    realm_roles: Vec<String>,
    #[serde(default, deserialize_with = "or_empty", alias = "applicationRoles")]
    client_roles: BTreeMap<String, Vec<String>>,
    #[serde(default, deserialize_with = "or_empty")]
    groups: Vec<String>,
    #[serde(default, deserialize_with = "or_empty")]
    federated_identities: Vec<Link>,
    #[serde(default, deserialize_with = "or_empty")]
    client_consents: Vec<IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Link {
    identity_provider: String,
    user_id: String,
}

/// A user who is being converted.
struct Draft {
    user: User,
    extras: Map<String, Value>,
    warnings: Vec<String>,
}

impl<'a> Converter<'a> {
    /// `realm` is the file with the realm's definitions. Passwords go into `credential`, and
    /// `rp_id` is the site of WebAuthn keys for which the realm names none.
    pub fn new(
        realm: Option<&Realm<'_>>,
        credential: &'a str,
        organization: Option<&'a str>,
        rp_id: Option<&str>,
        now: Timestamp,
    ) -> Self {
        let policy = |site: Option<&String>, verification: Option<&String>| KeyPolicy {
            site: site
                .map(String::as_str)
                .filter(|site| !site.is_empty())
                .or(rp_id)
                .map(str::to_lowercase),
            verifies_users: verification.is_some_and(|word| word == "required"),
        };
        let groups = realm.and_then(|realm| realm.groups.as_deref()).unwrap_or_default();
        Self {
            hierarchy: Hierarchy::new(realm.and_then(|realm| realm.roles.as_ref()), groups),
            has_definitions: realm.is_some_and(|realm| realm.roles.is_some()),
            second_factor_keys: policy(
                realm.and_then(|own| own.web_authn_policy_rp_id.as_ref()),
                realm.and_then(|own| own.web_authn_policy_user_verification_requirement.as_ref()),
            ),
            passwordless_keys: policy(
                realm.and_then(|own| own.web_authn_policy_passwordless_rp_id.as_ref()),
                realm.and_then(|own| {
                    own.web_authn_policy_passwordless_user_verification_requirement.as_ref()
                }),
            ),
            credential,
            organization,
            now,
        }
    }

    /// Converts one of [`Realm::users`].
    pub fn convert(&self, user: &RawValue) -> Conversion {
        let exported: Exported = match crate::json::read(user.get()) {
            Ok(exported) => exported,
            Err(error) => {
                return Conversion { name: None, user: Err(cause(&error)), warnings: Vec::new() };
            }
        };
        let (user, warnings) = match exported.service_account_client_id {
            Some(_) => (Ok(None), vec!["not imported: a client's service account".into()]),
            None => match self.portable(&exported) {
                Ok((user, warnings)) => (Ok(Some(user)), warnings),
                Err(why) => (Err(why), Vec::new()),
            },
        };
        Conversion { name: Some(exported.username), user, warnings }
    }

    fn portable(&self, exported: &Exported) -> Result<(PortableUser, Vec<String>), String> {
        let name =
            UserId::new(exported.username.trim()).map_err(|why| format!("`username`: {why}"))?;
        let mut user = User::named(self.organization, name).map_err(|why| why.to_string())?;
        let subject = exported.id.as_deref().map(str::parse).transpose();
        user.subject = subject.map_err(|why| format!("`id`: {why}"))?;
        if exported.enabled != Some(true) {
            user.status = UserStatus::Blocked;
        }
        let mut draft = Draft { user, extras: Map::new(), warnings: Vec::new() };
        draft.take_names_and_address(exported);
        draft.take_attributes(exported);
        draft.take_the_rest(exported);
        self.take_roles(exported, &mut draft)?;
        let password = self.password(exported, &mut draft);
        let factors = self.factors(exported, &mut draft);
        draft.warnings.sort();
        draft.warnings.dedup();
        draft.keep("warnings", json!(draft.warnings));
        let Draft { mut user, extras, warnings } = draft;
        user.extras.extend((!extras.is_empty()).then(|| (EXTRAS.into(), extras.into())));
        let mut portable = PortableUser::new(user, Vec::from_iter(password));
        portable.factors = factors;
        Ok((portable, warnings))
    }

    fn take_roles(&self, exported: &Exported, draft: &mut Draft) -> Result<(), String> {
        let mut roles = RoleName::all(&exported.realm_roles, &exported.client_roles);
        if !self.has_definitions && !roles.is_empty() {
            draft.lose("the parts of composite roles, which only the realm's own file has");
        }
        for path in &exported.groups {
            let Some(membership) = self.hierarchy.group(path)? else {
                draft.lose("the roles of a group that no file defines");
                continue;
            };
            roles.extend(membership.roles.iter().cloned());
            if membership.has_attributes {
                draft.lose("the attributes of a group");
            }
        }
        for name in self.hierarchy.expand(roles)? {
            match name.parse() {
                Err(_) => draft
                    .lose(&format!("the role `{}`, whose name no header can hold", shown(&name))),
                Ok(_) if draft.user.roles.len() == MAX_ROLES => {
                    draft.lose(&format!("the roles after the first {MAX_ROLES}, which are the realm's and then the clients' by name"));
                }
                Ok(role) => _ = draft.user.roles.insert(role),
            }
        }
        Ok(())
    }

    fn password(&self, exported: &Exported, draft: &mut Draft) -> Option<PortableCredential> {
        let of_kind = |kind| exported.credentials.iter().filter(move |own| own.kind == kind);
        let Some(current) = of_kind("password").next() else {
            draft.warnings.push(match exported.federation_link {
                Some(_) => "no password, since a directory keeps it".into(),
                None => "no password is in the export".into(),
            });
            return None;
        };
        let hash = current.hash().inspect_err(|what| draft.lose(what)).ok()?;
        let mut earlier = Vec::from_iter(of_kind("password-history"));
        earlier.sort_by_key(|own| std::cmp::Reverse(own.created()));
        let history = earlier
            .iter()
            .filter_map(|own| own.hash().inspect_err(|_| draft.lose("an earlier password")).ok());
        let must_change = current.temporary == Some(true) || exported.requires(UPDATE_PASSWORD);
        Some(PortableCredential {
            name: self.credential.into(),
            hash,
            changed: current.created(),
            // An expired password must be changed too, and does not lapse as a temporary one does.
            expires: must_change.then_some(self.now),
            history: history.collect(),
            ..PortableCredential::default()
        })
    }

    fn factors(&self, exported: &Exported, draft: &mut Draft) -> PortableFactors {
        let (mut factors, mut losses) = (PortableFactors::default(), Vec::new());
        for credential in &exported.credentials {
            losses.extend(self.take_factor(exported, credential, &mut factors).err());
        }
        if exported.totp == Some(true) && exported.credentials.iter().all(|own| own.kind != "otp") {
            losses.push("an OTP key that the export leaves out".into());
        }
        losses.iter().for_each(|what| draft.lose(what));
        if factors.passkeys.iter().any(|key| !key.credential.user_verified) {
            let limit = "has a WebAuthn key that only a state with `userVerification: false` takes";
            draft.warnings.push(limit.into());
        }
        // Recovery codes do not count: a flow that finds no app need not ask for one of them.
        let is_left_without = factors.totp.is_none() && factors.passkeys.is_empty();
        if !losses.is_empty() && is_left_without && draft.user.status == UserStatus::Active {
            draft.user.status = UserStatus::Blocked;
            draft
                .warnings
                .push("blocked, since they have lost a factor and have no app or passkey".into());
        }
        factors
    }

    fn take_factor(
        &self,
        exported: &Exported,
        credential: &Credential,
        factors: &mut PortableFactors,
    ) -> Result<(), String> {
        let passkey = |policy| credential.passkey(exported.id.as_deref(), policy, self.now);
        match credential.kind.as_str() {
            "password" | "password-history" => {}
            // They come in the user's order of preference.
            "otp" if factors.totp.is_some() => return Err("an OTP key after the first".into()),
            "otp" => factors.totp = Some(credential.app(self.now)?),
            "recovery-authn-codes" if factors.recovery_codes.is_none() => {
                factors.recovery_codes = Some(credential.recovery_codes(self.now)?);
            }
            "webauthn" | "webauthn-passwordless" if factors.passkeys.len() == Passkeys::MAX => {
                return Err(format!("a WebAuthn key after the first {}", Passkeys::MAX));
            }
            "webauthn" => factors.passkeys.push(passkey(&self.second_factor_keys)?),
            "webauthn-passwordless" => factors.passkeys.push(passkey(&self.passwordless_keys)?),
            other => return Err(format!("a credential of the type `{}`", shown(other))),
        }
        Ok(())
    }
}

impl Exported {
    fn requires(&self, action: &str) -> bool {
        self.required_actions.iter().any(|own| own == action)
    }
}

impl Draft {
    fn take_names_and_address(&mut self, exported: &Exported) {
        let names = [&exported.first_name, &exported.last_name].into_iter().flatten();
        let words = Vec::from_iter(names.flat_map(|name| name.split_whitespace()));
        let name = clean(&words.join(" "));
        if UserId::new(name.as_str()).is_ok() {
            self.user.display_name = Some(name);
        } else if !name.is_empty() {
            self.lose("a display name that is too long or holds a control character");
        }
        let Some(address) = exported.email.as_deref().filter(|own| !own.is_empty()) else { return };
        let Ok(address) = address.parse() else {
            self.keep("email", address.into());
            return self.warnings.push("has an unusable address, kept in the extras".into());
        };
        self.user.set_email(address);
        let is_verified = exported.email_verified == Some(true) && !exported.requires(VERIFY_EMAIL);
        self.user.set_verified(ContactType::Email, is_verified);
    }

    /// Keycloak's attributes are lists. Ours have one value, so that no flow compares part of one.
    fn take_attributes(&mut self, exported: &Exported) {
        let names = [("firstName", &exported.first_name), ("lastName", &exported.last_name)];
        let names = names.map(|(key, name)| (key, json!(name)));
        let own =
            exported.attributes.iter().flatten().map(|(key, own)| (key.as_str(), own.clone()));
        let (mut others, mut room) = (Map::new(), MAX_EXTRA_ATTRIBUTE_BYTES);
        for (name, value) in names.into_iter().chain(own) {
            let single = match &value {
                Value::Null => continue,
                Value::Array(values) if values.is_empty() => continue,
                Value::Array(values) if values.len() == 1 => values[0].as_str(),
                other => other.as_str(),
            };
            if single.is_some_and(|text| self.try_attribute(name, text)) {
                continue;
            }
            match room.checked_sub(name.len() + value.to_string().len()) {
                Some(left) => {
                    room = left;
                    others.insert(name.into(), value);
                }
                None => self.lose(&format!("the attribute `{}`, which is too large", shown(name))),
            }
        }
        for name in others.keys() {
            let why = "has several values or does not fit, and is kept in the extras";
            self.warnings.push(format!("the attribute `{}` {why}", shown(name)));
        }
        self.keep("attributes", others.into());
    }

    fn try_attribute(&mut self, name: &str, value: &str) -> bool {
        if self.user.attributes.contains_key(name) {
            return false;
        }
        self.user.attributes.insert(name.into(), value.into());
        let fits = self.user.check_attributes().is_ok();
        if !fits {
            self.user.attributes.remove(name);
        }
        fits
    }

    fn take_the_rest(&mut self, exported: &Exported) {
        for Link { identity_provider, user_id } in &exported.federated_identities {
            let provider = shown(identity_provider);
            if [identity_provider, user_id].iter().any(|text| UserId::new(text.as_str()).is_err()) {
                self.lose(&format!("the link to `{provider}`, which no alias can hold"));
                continue;
            }
            self.user.aliases.insert(identity_provider.clone(), user_id.clone());
            self.warnings.push(format!("the link to `{provider}` is an alias, and logs nobody in"));
        }
        for action in &exported.required_actions {
            if ![UPDATE_PASSWORD, VERIFY_EMAIL].contains(&action.as_str()) {
                self.lose(&format!("the required action `{}`", shown(action)));
            }
        }
        if !exported.client_consents.is_empty() {
            self.lose("consents to clients");
        }
        self.keep("groups", json!(exported.groups));
        self.keep("requiredActions", json!(exported.required_actions));
        self.keep("createdTimestamp", json!(exported.created_timestamp));
    }

    fn keep(&mut self, name: &str, value: Value) {
        if ![Value::Null, json!([]), json!({})].contains(&value) {
            self.extras.insert(name.into(), value);
        }
    }

    fn lose(&mut self, what: &str) {
        self.warnings.push(format!("not imported: {what}"));
    }
}

/// Tools that write Keycloak's JSON give `null` for a list with nothing in it.
fn or_empty<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    from: D,
) -> Result<T, D::Error> {
    Option::deserialize(from).map(Option::unwrap_or_default)
}

/// The start of a word from the file, fit for a terminal.
fn shown(word: &str) -> String {
    word.chars().take(64).flat_map(char::escape_debug).collect()
}
