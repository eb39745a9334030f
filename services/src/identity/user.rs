//! A user's identity. It is also a storage format: add only fields that have a default.

use std::collections::{BTreeMap, BTreeSet};

use authgraph_engine::identity::{NameError, Role, UserId};
use authgraph_engine::invisible::clean;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::name::FoldedName;
use super::{Email, Mobile, SubjectId, UserError};

/// All of them travel in one header, which a proxy's buffer must hold.
pub(crate) const MAX_ROLES: usize = 100;

/// Of contacts, aliases, attributes, extras and preferences, each.
const MAX_ENTRIES: usize = 50;

const MAX_ATTRIBUTE_NAME_BYTES: usize = 64;

/// Of all attributes with their names. Each session of the user holds them.
const MAX_ATTRIBUTE_BYTES: usize = 8 << 10;

/// A user in the store.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct User {
    /// What applications are told. No two users share it, in any spelling.
    pub id: UserId,
    /// What the user logs in with. No two users of one organization share it, in any spelling.
    pub name: UserId,
    /// What stands in for the id as the OpenID `sub`. It never changes: see [`User::subject`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub subject: Option<SubjectId>,
    /// What people are shown, such as `Alice Liddell`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub display_name: Option<String>,
    /// The segment that the user belongs to, such as `RETAIL`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub organization: Option<String>,
    /// Whether the user may log in.
    pub status: UserStatus,
    /// Where messages go.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub contacts: Vec<Contact>,
    /// The roles that a login gets.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub roles: BTreeSet<Role>,
    /// What flows find in `sess:attributes.NAME`. An empty value removes one.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub attributes: BTreeMap<String, String>,
    /// What other systems call the user, by system. Nobody logs in with one.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub aliases: BTreeMap<String, String>,
    /// Whatever an application wants to keep with an alias, by its system. It goes with the alias.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub alias_extras: BTreeMap<String, BTreeMap<String, Value>>,
    /// By authentication method, such as `POWERAUTH_TOKEN`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub preferences: BTreeMap<String, Preference>,
    /// Whatever an application wants to keep with the user.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub extras: BTreeMap<String, Value>,
}

/// Whether a user may log in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum UserStatus {
    /// They may.
    Active,
    /// Not until they are unblocked.
    Blocked,
    /// Nothing is left of them but the id and the subject.
    Removed,
}

/// A way to reach a user.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "StoredContact", into = "StoredContact")]
#[non_exhaustive]
pub struct Contact {
    /// Tells it from the user's others of its type, such as `work`.
    pub name: String,
    /// What the value is.
    pub kind: ContactType,
    /// The address or number.
    pub value: String,
    /// Whether it is the one of its type to use. With none, the first is.
    pub primary: bool,
    /// The value that was verified, so that no way of changing it can keep the flag.
    verified: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a contact")]
struct StoredContact {
    name: String,
    #[serde(rename = "type")]
    kind: ContactType,
    value: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    primary: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    verified: bool,
}

/// What a contact's value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum ContactType {
    /// See [`Mobile`].
    Phone,
    /// See [`Email`].
    Email,
    /// Any line of text.
    Other,
}

/// A user's choice about one authentication method.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Preference {
    /// Whether the user wants it.
    pub enabled: bool,
    /// What the method needs to know, such as `activationId`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub config: BTreeMap<String, String>,
}

impl Contact {
    /// A contact that is not primary.
    pub fn new(name: impl Into<String>, kind: ContactType, value: impl Into<String>) -> Self {
        Self { name: name.into(), kind, value: value.into(), primary: false, verified: None }
    }

    /// Whether the user has shown that the present value is theirs.
    pub fn is_verified(&self) -> bool {
        self.verified.as_ref() == Some(&self.value)
    }

    /// Says whether the present value is verified. Any other value then is not.
    pub fn set_verified(&mut self, is_verified: bool) {
        self.verified = is_verified.then(|| self.value.clone());
    }

    fn normalize(&mut self) -> Result<(), UserError> {
        require_line("a contact's name", &self.name)?;
        let was_verified = self.is_verified();
        match self.kind {
            ContactType::Phone => self.value = self.value.parse::<Mobile>()?.0,
            ContactType::Email => self.value = self.value.parse::<Email>()?.0,
            ContactType::Other => require_line("a contact", &self.value)?,
        }
        // The verified value may have been given again in another spelling.
        self.set_verified(was_verified || self.is_verified());
        Ok(())
    }
}

impl From<StoredContact> for Contact {
    fn from(StoredContact { name, kind, value, primary, verified }: StoredContact) -> Self {
        Self { name, kind, verified: verified.then(|| value.clone()), value, primary }
    }
}

impl From<Contact> for StoredContact {
    fn from(contact: Contact) -> Self {
        let verified = contact.is_verified();
        let Contact { name, kind, value, primary, .. } = contact;
        Self { name, kind, value, primary, verified }
    }
}

impl User {
    /// An active user of no organization, whose name is the id.
    pub fn new(id: UserId) -> Self {
        Self {
            name: id.clone(),
            id,
            subject: None,
            display_name: None,
            organization: None,
            status: UserStatus::Active,
            contacts: Vec::new(),
            roles: BTreeSet::new(),
            attributes: BTreeMap::new(),
            aliases: BTreeMap::new(),
            alias_extras: BTreeMap::new(),
            preferences: BTreeMap::new(),
            extras: BTreeMap::new(),
        }
    }

    /// An active user whose id is the name, or in an organization `ORGANIZATION/name`.
    pub fn named(organization: Option<&str>, name: UserId) -> Result<Self, NameError> {
        // A name with nothing to see is refused when it is stored.
        let name = UserId::new(clean(name.as_str())).unwrap_or(name);
        let Some(organization) = organization.map(clean) else { return Ok(Self::new(name)) };
        let id = UserId::new(format!("{organization}/{name}"))?;
        Ok(Self { name, organization: Some(organization), ..Self::new(id) })
    }

    /// The OpenID `sub`, which no other person has had or will have. It is the id, unless the
    /// user was imported with another, or a removed user had that id before.
    pub fn subject(&self) -> &str {
        self.subject.as_ref().map_or(self.id.as_str(), SubjectId::as_str)
    }

    /// Whether this is the user's organization, in any spelling.
    pub fn belongs_to(&self, organization: &str) -> bool {
        let own = self.organization.as_deref().map(FoldedName::of);
        own == Some(FoldedName::of(organization))
    }

    /// The address or number of this type that is in use.
    pub fn contact(&self, kind: ContactType) -> Option<&str> {
        self.position_of(kind).map(|index| self.contacts[index].value.as_str())
    }

    /// Whether there is an address or number of this type in use, and it is verified.
    pub fn is_verified(&self, kind: ContactType) -> bool {
        self.position_of(kind).is_some_and(|index| self.contacts[index].is_verified())
    }

    /// Says whether the address or number in use is verified. Without one, it does nothing.
    pub fn set_verified(&mut self, kind: ContactType, is_verified: bool) {
        if let Some(index) = self.position_of(kind) {
            self.contacts[index].set_verified(is_verified);
        }
    }

    /// Sets the address that is in use. A new one is not verified.
    #[doc(hidden)]
    pub fn set_email(&mut self, address: Email) {
        self.set_contact("email", ContactType::Email, address.0);
    }

    /// Sets the number that is in use. A new one is not verified.
    #[doc(hidden)]
    pub fn set_mobile(&mut self, number: Mobile) {
        self.set_contact("mobile", ContactType::Phone, number.0);
    }

    /// Adds a contact, in place of any of the same name and type. A primary one demotes the others.
    pub fn put_contact(&mut self, contact: Contact) {
        for other in self.contacts.iter_mut().filter(|other| other.kind == contact.kind) {
            other.primary &= !contact.primary;
        }
        let is_same =
            |other: &&mut Contact| (&other.name, other.kind) == (&contact.name, contact.kind);
        match self.contacts.iter_mut().find(is_same) {
            Some(place) => *place = contact,
            None => self.contacts.push(contact),
        }
    }

    fn set_contact(&mut self, name: &str, kind: ContactType, value: String) {
        match self.position_of(kind) {
            Some(index) => self.contacts[index].value = value,
            None => self.contacts.push(Contact::new(name, kind, value)),
        }
    }

    fn position_of(&self, kind: ContactType) -> Option<usize> {
        let of_kind = self.contacts.iter().enumerate().filter(|(_, own)| own.kind == kind);
        of_kind.min_by_key(|(_, own)| !own.primary).map(|(index, _)| index)
    }

    /// Checks what the types cannot, and brings the contacts into their stored form. Those
    /// that are `stored` already stay, so that no stricter reading keeps a user from being blocked.
    pub(super) fn normalize(&mut self, stored: &[Contact]) -> Result<(), UserError> {
        self.alias_extras
            .retain(|system, extras| self.aliases.contains_key(system) && !extras.is_empty());
        self.attributes.retain(|_, value| !value.is_empty());
        self.display_name.take_if(|name| name.is_empty());
        let most_alias_extras = self.alias_extras.values().map(BTreeMap::len).max().unwrap_or(0);
        for (what, count, limit) in [
            ("roles", self.roles.len(), MAX_ROLES),
            ("contacts", self.contacts.len(), MAX_ENTRIES),
            ("aliases", self.aliases.len(), MAX_ENTRIES),
            ("preferences", self.preferences.len(), MAX_ENTRIES),
            ("extras", self.extras.len(), MAX_ENTRIES),
            ("extras for an alias", most_alias_extras, MAX_ENTRIES),
        ] {
            if count > limit {
                return Err(UserError::Invalid(format!("a user has at most {limit} {what}")));
            }
        }
        for contact in self.contacts.iter_mut().filter(|contact| !stored.contains(contact)) {
            contact.normalize()?;
        }
        for (index, one) in self.contacts.iter().enumerate() {
            let mut earlier = self.contacts[..index].iter().filter(|other| other.kind == one.kind);
            if earlier.any(|other| other.name == one.name || other.primary && one.primary) {
                let why = "two contacts of one type have the same name, or are both primary";
                return Err(UserError::invalid(why));
            }
        }
        self.display_name.iter().try_for_each(|name| require_line("a display name", name))?;
        self.check_attributes()?;
        self.organization.iter().try_for_each(|name| require_line("an organization", name))?;
        let mut aliases = self.aliases.iter().flat_map(|(name, value)| [name, value]);
        aliases.try_for_each(|text| require_line("an alias", text))?;
        self.preferences.keys().try_for_each(|method| require_line("a method's name", method))
    }

    pub(crate) fn check_attributes(&self) -> Result<(), UserError> {
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte);
        let mut bytes = 0;
        for (name, value) in &self.attributes {
            if !(1..=MAX_ATTRIBUTE_NAME_BYTES).contains(&name.len())
                || !name.bytes().all(is_allowed)
            {
                let why = "an attribute's name has 1 to 64 ASCII letters, digits, `_`, `-` and `.`";
                return Err(UserError::invalid(why));
            }
            if value.contains(char::is_control) {
                let why = format!("the attribute `{name}` holds a control character");
                return Err(UserError::Invalid(why));
            }
            bytes += name.len() + value.len();
        }
        if self.attributes.len() > MAX_ENTRIES || bytes > MAX_ATTRIBUTE_BYTES {
            let why = format!("a user has at most {MAX_ENTRIES} attributes, of 8 KiB together");
            return Err(UserError::Invalid(why));
        }
        Ok(())
    }
}

fn require_line(what: &str, text: &str) -> Result<(), UserError> {
    UserId::new(text).map(drop).map_err(|_| {
        let rule = "needs 1 to 255 bytes and no control character or outer space";
        UserError::Invalid(format!("{what} {rule}"))
    })
}
