//! A user in a file: a line of JSON, or the cells of a CSV row under the same names.

use std::collections::BTreeMap;

use authgraph_engine::identity::{Role, UserId};
use authgraph_engine::source::did_you_mean;
use authgraph_services::identity::{
    App, ContactType, PortableCredential, PortableFactors, PortableUser, Preference, User,
    UserStatus,
};
use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

/// A row or what is wrong with it, and the line that it starts on.
pub(super) type Numbered = (u64, Result<Row, String>);

pub(super) const NAME: &str = "name";

/// In the order of an export. Scripts may count on it, so add new ones at the end.
pub(super) const COLUMNS: [&str; 20] = [
    NAME,
    "organization",
    "id",
    "status",
    "email",
    "mobile",
    "roles",
    "hash",
    "changed",
    "contacts",
    "aliases",
    "preferences",
    "extras",
    "credentials",
    "subject",
    "displayName",
    "emailVerified",
    "mobileVerified",
    "attributes",
    "factors",
];

/// The two columns of Keycloak's table of credentials, which an import takes in place of `hash`.
const SECRET_DATA: &str = "secretData";
const CREDENTIAL_DATA: &str = "credentialData";

/// A key as another system gives it, which an import takes in place of the one in `factors`.
const TOTP: &str = "totp";

/// The `status` of a user who lives in a directory.
const EXTERNAL: &str = "EXTERNAL";

/// By column. A CSV cell is a string.
#[derive(Default)]
pub(super) struct Row(pub(super) BTreeMap<&'static str, Value>);

/// What holds where a row does not say.
#[derive(Clone, Copy)]
pub(super) struct Defaults<'a> {
    pub(super) credential: &'a str,
    pub(super) organization: Option<&'a str>,
    pub(super) now: Timestamp,
}

/// The column that a heading or key means, in any letter case and spacing.
pub(super) fn column(heading: &str) -> Result<&'static str, String> {
    let plain = heading.to_lowercase().replace(|c: char| c.is_whitespace() || "-_".contains(c), "");
    let meant = match plain.as_str() {
        "username" => NAME,
        "userid" => "id",
        "organizationid" | "organisation" => "organization",
        "passwordhash" => "hash",
        "phone" => "mobile",
        "sub" => "subject",
        "totp" => return Ok(TOTP),
        "secretdata" => return Ok(SECRET_DATA),
        "credentialdata" => return Ok(CREDENTIAL_DATA),
        "password" => return Err("passwords are imported only as hashes, under `hash`".into()),
        other => other,
    };
    COLUMNS.into_iter().find(|known| known.eq_ignore_ascii_case(meant)).ok_or_else(|| {
        // A long one may be a hash, in a file without headings.
        let shown: String = heading.chars().take(24).flat_map(char::escape_debug).collect();
        match did_you_mean(meant, COLUMNS) {
            Some(known) => format!("`{shown}` is not known; did you mean `{known}`?"),
            None => format!("`{shown}` is not known; the columns are {}", COLUMNS.join(", ")),
        }
    })
}

impl Row {
    pub(super) fn from_json(line: &str) -> Result<Self, String> {
        let Members(members) = authgraph_services::json::read(line).map_err(|error| {
            format!("it is not one JSON object (see column {})", error.column())
        })?;
        let mut row = Self::default();
        for (key, value) in members {
            if row.0.insert(column(&key)?, value).is_some() {
                return Err(format!("`{}` is given twice", column(&key)?));
            }
        }
        Ok(row)
    }

    /// With the members in the order of the columns.
    pub(super) fn to_json(&self) -> String {
        let members =
            COLUMNS.iter().filter_map(|name| Some(format!("\"{name}\":{}", self.0.get(name)?)));
        format!("{{{}}}\n", members.collect::<Vec<_>>().join(","))
    }

    /// Fills the plain columns, and a JSON one only for what those cannot hold.
    pub(super) fn of(
        PortableUser { user, credentials, factors, is_external, .. }: PortableUser,
        credential: &str,
    ) -> Self {
        let mut row = BTreeMap::from([
            (NAME, json!(user.name)),
            ("organization", json!(user.organization)),
            ("id", json!(user.id)),
            ("status", if is_external { json!(EXTERNAL) } else { json!(user.status) }),
            ("subject", json!(user.subject)),
            ("displayName", json!(user.display_name)),
            ("attributes", json!(user.attributes)),
            ("factors", json!(factors)),
            ("roles", json!(user.roles)),
            ("aliases", aliases_of(&user)),
            ("preferences", json!(user.preferences)),
            ("extras", json!(user.extras)),
        ]);
        let mut contacts = Vec::new();
        for contact in &user.contacts {
            let is_alone = user.contacts.iter().filter(|own| own.kind == contact.kind).count() == 1;
            let is_plain = is_alone && !contact.primary;
            let (column, flag) = match (contact.kind, contact.name.as_str()) {
                (ContactType::Email, "email") if is_plain => ("email", "emailVerified"),
                (ContactType::Phone, "mobile") if is_plain => ("mobile", "mobileVerified"),
                _ => {
                    contacts.push(contact);
                    continue;
                }
            };
            row.insert(column, json!(contact.value));
            row.extend(contact.is_verified().then_some((flag, json!(true))));
        }
        let (plain, others): (Vec<_>, Vec<_>) = credentials.into_iter().partition(|own| {
            own.name == credential
                && !own.temporary
                && own.expires.or(own.blocked).is_none()
                && own.history.is_empty()
        });
        if let Some(plain) = plain.first() {
            row.extend([("hash", json!(plain.hash)), ("changed", json!(plain.changed))]);
        }
        row.extend([("contacts", json!(contacts)), ("credentials", json!(others))]);
        row.retain(|_, value| ![Value::Null, json!([]), json!({})].contains(value));
        Self(row)
    }

    pub(super) fn into_user(mut self, defaults: Defaults<'_>) -> Result<PortableUser, String> {
        let name: UserId = self.parsed(NAME)?.ok_or("`name` is empty")?;
        let organization = self.text("organization")?;
        let status = self.text("status")?.map(|word| word.to_ascii_uppercase());
        let user = match status.as_deref() {
            Some("REMOVED" | EXTERNAL) if organization.is_none() => Ok(User::new(name)),
            _ => User::named(organization.as_deref().or(defaults.organization), name),
        };
        let mut user = user.map_err(|why| format!("`organization`: {why}"))?;
        user.id = self.parsed("id")?.unwrap_or(user.id);
        user.subject = self.parsed("subject")?;
        user.display_name = self.text("displayName")?;
        user.attributes = self.structured("attributes")?;
        user.status = match status.as_deref() {
            None | Some("ACTIVE" | EXTERNAL) => UserStatus::Active,
            Some("REMOVED") => UserStatus::Removed,
            Some("BLOCKED") => UserStatus::Blocked,
            Some(_) => {
                return Err(
                    "`status` must be ACTIVE or BLOCKED, or else REMOVED or EXTERNAL".into()
                );
            }
        };
        user.roles = match self.0.get("roles") {
            Some(Value::String(list)) if !list.trim_start().starts_with('[') => {
                if list.contains(';') {
                    return Err("`roles` are set apart by commas".into());
                }
                Role::parse_list(list)
                    .map_err(|why| format!("`roles`: {why}"))?
                    .into_iter()
                    .collect()
            }
            _ => self.structured("roles")?,
        };
        user.contacts = self.structured("contacts")?;
        self.parsed("email")?.into_iter().for_each(|address| user.set_email(address));
        self.parsed("mobile")?.into_iter().for_each(|number| user.set_mobile(number));
        for (kind, column) in
            [(ContactType::Email, "emailVerified"), (ContactType::Phone, "mobileVerified")]
        {
            self.flag(column)?.into_iter().for_each(|flag| user.set_verified(kind, flag));
        }
        for (system, alias) in self.structured::<BTreeMap<String, Alias>>("aliases")? {
            let (value, extras) = match alias {
                Alias::Plain(value) => (value, BTreeMap::new()),
                Alias::WithExtras { value, extras } => (value, extras),
            };
            user.aliases.insert(system.clone(), value);
            user.alias_extras.insert(system, extras);
        }
        user.extras = self.structured("extras")?;
        let preferences: BTreeMap<String, Preference> = self.structured("preferences")?;
        user.preferences = preferences
            .into_iter()
            .map(|(method, own)| (method.to_ascii_uppercase(), own))
            .collect();

        let mut credentials = self.credentials(defaults.credential)?;
        let changed = self.text("changed")?.map(|time| time.parse::<Timestamp>()).transpose();
        let changed = changed
            .map_err(|_| "`changed` is a time with its zone, such as 2030-01-31T12:00:00Z")?;
        if let Some(hash) = self.hash()? {
            let mut own = PortableCredential::default();
            (own.name, own.hash, own.changed) = (defaults.credential.into(), hash, changed);
            credentials.push(own);
        }
        let mut portable = PortableUser::new(user, credentials);
        portable.factors = self.factors(defaults.now)?;
        portable.is_external = status.as_deref() == Some(EXTERNAL);
        Ok(portable)
    }

    fn factors(&mut self, now: Timestamp) -> Result<PortableFactors, String> {
        let mut factors: PortableFactors = self.structured("factors")?;
        if let Some(key) = self.parsed(TOTP)?
            && factors.totp.replace(App::new(key, now)).is_some()
        {
            return Err("an app is given both in `totp` and in `factors`".into());
        }
        Ok(factors)
    }

    fn flag(&mut self, column: &str) -> Result<Option<bool>, String> {
        if let Some(&Value::Bool(flag)) = self.0.get(column) {
            return Ok(Some(flag));
        }
        match self.text(column)?.map(|word| word.to_ascii_lowercase()).as_deref() {
            None => Ok(None),
            Some("true" | "yes" | "1") => Ok(Some(true)),
            Some("false" | "no" | "0") => Ok(Some(false)),
            Some(_) => Err(format!("`{column}` must be true or false")),
        }
    }

    /// The list may hold Keycloak's credentials beside ours.
    fn credentials(&mut self, name: &str) -> Result<Vec<PortableCredential>, String> {
        let mut listed: Vec<Value> = self.structured("credentials")?;
        for credential in listed.iter_mut().filter(|own| own.get(SECRET_DATA).is_some()) {
            let created = credential["createdDate"].as_i64();
            let changed = created.and_then(|time| Timestamp::from_millisecond(time).ok());
            let temporary = credential["temporary"] == true;
            let hash = credential.to_string();
            *credential =
                json!({ "name": name, "hash": hash, "changed": changed, "temporary": temporary });
        }
        self.0.insert("credentials", listed.into());
        self.structured("credentials")
    }

    /// Keycloak's credential is handed on as JSON text.
    fn hash(&mut self) -> Result<Option<String>, String> {
        let (secret, settings) =
            (self.text_or_json(SECRET_DATA)?, self.text_or_json(CREDENTIAL_DATA)?);
        match (self.text_or_json("hash")?, secret, settings) {
            (hash, None, None) => Ok(hash),
            (None, Some(secret), Some(settings)) => {
                Ok(Some(json!({ SECRET_DATA: secret, CREDENTIAL_DATA: settings }).to_string()))
            }
            _ => {
                Err(format!("give either `hash`, or both `{SECRET_DATA}` and `{CREDENTIAL_DATA}`"))
            }
        }
    }

    fn text_or_json(&mut self, column: &str) -> Result<Option<String>, String> {
        match self.0.get(column) {
            Some(object @ Value::Object(_)) => Ok(Some(object.to_string())),
            _ => self.text(column),
        }
    }

    fn text(&mut self, column: &str) -> Result<Option<String>, String> {
        match self.0.remove(column) {
            None | Some(Value::Null) => Ok(None),
            Some(Value::String(text)) => {
                Ok(Some(text.trim().to_owned()).filter(|text| !text.is_empty()))
            }
            Some(_) => Err(format!("`{column}` must be a string")),
        }
    }

    fn parsed<T: std::str::FromStr<Err: std::fmt::Display>>(
        &mut self,
        column: &str,
    ) -> Result<Option<T>, String> {
        self.text(column)?
            .map(|text| text.parse())
            .transpose()
            .map_err(|why| format!("`{column}`: {why}"))
    }

    fn structured<T: DeserializeOwned + Default>(&mut self, column: &str) -> Result<T, String> {
        let read = match self.0.remove(column) {
            None | Some(Value::Null) => return Ok(T::default()),
            Some(Value::String(cell)) if cell.trim().is_empty() => return Ok(T::default()),
            Some(Value::String(cell)) => authgraph_services::json::read(&cell),
            Some(value) => T::deserialize(value),
        };
        read.map_err(|error| {
            // What stands before that may quote a hash.
            let why = error.to_string();
            match why.rsplit_once(", expected ").filter(|_| why.starts_with("invalid")) {
                Some((_, expected)) => format!("`{column}`: expected {expected}"),
                None => format!("`{column}`: {why}"),
            }
        })
    }
}

#[derive(serde::Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "an alias is a string, or has `value` and `extras`"
)]
enum Alias {
    Plain(String),
    WithExtras { value: String, extras: BTreeMap<String, Value> },
}

fn aliases_of(user: &User) -> Value {
    let alias = |(system, value): (&String, &String)| match user.alias_extras.get(system) {
        Some(extras) => (system.clone(), json!({ "value": value, "extras": extras })),
        None => (system.clone(), json!(value)),
    };
    user.aliases.iter().map(alias).collect()
}

/// The members of an object, of which a map would keep only the last of one name.
struct Members(Vec<(String, Value)>);

impl<'de> serde::Deserialize<'de> for Members {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> serde::de::Visitor<'de> for Members {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: serde::de::MapAccess<'de>>(mut self, mut object: A) -> Result<Self, A::Error> {
        while let Some(member) = object.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
