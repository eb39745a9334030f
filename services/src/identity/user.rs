//! A user's identity. It is also a storage format: add only fields that have a default.

use std::collections::{BTreeMap, BTreeSet};

use authgraph_engine::class::{Source, VariableWrite};
use authgraph_engine::expr::Scope;
use authgraph_engine::identity::{NameError, Role, UserId};
use authgraph_engine::invisible::clean;
use authgraph_engine::run::Identified;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::name::FoldedName;
use super::{Email, Mobile, UserError};

/// All of them travel in one header, which a proxy's buffer must hold.
const MAX_ROLES: usize = 100;

/// Of contacts, aliases, extras and preferences, each.
const MAX_ENTRIES: usize = 50;

const EMAIL: &str = "email";
const MOBILE: &str = "mobile";

/// Where nevisIDM's states put the same, and so where flows written for nevisAuth look.
const IDM_EMAIL: &str = "ch.nevis.idm.User.email";
const IDM_MOBILE: &str = "ch.nevis.idm.User.mobile";

/// A user in the store.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct User {
    /// What applications are told. No two users share it, in any spelling.
    pub id: UserId,
    /// What the user logs in with. No two users of one organization share it, in any spelling.
    pub name: UserId,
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
    /// Nothing is left of them but the id.
    Removed,
}

/// A way to reach a user.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Contact {
    /// Tells it from the user's others of its type, such as `work`.
    pub name: String,
    /// What the value is.
    #[serde(rename = "type")]
    pub kind: ContactType,
    /// The address or number.
    pub value: String,
    /// Whether it is the one of its type to use. With none, the first is.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub primary: bool,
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
        Self { name: name.into(), kind, value: value.into(), primary: false }
    }
}

impl User {
    /// An active user of no organization, whose name is the id.
    pub fn new(id: UserId) -> Self {
        Self {
            name: id.clone(),
            id,
            organization: None,
            status: UserStatus::Active,
            contacts: Vec::new(),
            roles: BTreeSet::new(),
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

    /// Whether this is the user's organization, in any spelling.
    pub fn belongs_to(&self, organization: &str) -> bool {
        let own = self.organization.as_deref().map(FoldedName::of);
        own == Some(FoldedName::of(organization))
    }

    /// The address or number of this type that is in use.
    pub fn contact(&self, kind: ContactType) -> Option<&str> {
        self.position_of(kind).map(|index| self.contacts[index].value.as_str())
    }

    /// Sets the address that is in use.
    #[doc(hidden)]
    pub fn set_email(&mut self, address: Email) {
        self.set_contact("email", ContactType::Email, address.0);
    }

    /// Sets the number that is in use.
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
            require_line("a contact's name", &contact.name)?;
            match contact.kind {
                ContactType::Phone => contact.value = contact.value.parse::<Mobile>()?.0,
                ContactType::Email => contact.value = contact.value.parse::<Email>()?.0,
                ContactType::Other => require_line("a contact", &contact.value)?,
            }
        }
        for (index, one) in self.contacts.iter().enumerate() {
            let mut earlier = self.contacts[..index].iter().filter(|other| other.kind == one.kind);
            if earlier.any(|other| other.name == one.name || other.primary && one.primary) {
                let why = "two contacts of one type have the same name, or are both primary";
                return Err(UserError::invalid(why));
            }
        }
        self.organization.iter().try_for_each(|name| require_line("an organization", name))?;
        let mut aliases = self.aliases.iter().flat_map(|(name, value)| [name, value]);
        aliases.try_for_each(|text| require_line("an alias", text))?;
        self.preferences.keys().try_for_each(|method| require_line("a method's name", method))
    }
}

fn require_line(what: &str, text: &str) -> Result<(), UserError> {
    UserId::new(text).map(drop).map_err(|_| {
        let rule = "needs 1 to 255 bytes and no control character or outer space";
        UserError::Invalid(format!("{what} {rule}"))
    })
}

/// What [`identify`] sets.
pub fn contact_writes() -> [VariableWrite; 4] {
    [
        (EMAIL, "The user's email address, or nothing."),
        (MOBILE, "The user's mobile number, or nothing."),
        (IDM_EMAIL, "The same address, under nevisIDM's name."),
        (IDM_MOBILE, "The same number, under nevisIDM's name."),
    ]
    .map(|(name, help)| VariableWrite::new(Scope::Session, name, Source::User, help))
}

/// A contact that the user lacks is cleared, so that no code goes to an address left from before.
pub fn identify(user: User) -> Identified {
    let [email, mobile] =
        [ContactType::Email, ContactType::Phone].map(|kind| user.contact(kind).unwrap_or_default());
    Identified::new(user.id.clone())
        .attribute(EMAIL, email)
        .attribute(MOBILE, mobile)
        .attribute(IDM_EMAIL, email)
        .attribute(IDM_MOBILE, mobile)
        .roles(user.roles)
}
