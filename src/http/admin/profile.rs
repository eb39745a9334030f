//! A user's contacts, aliases, roles and preferences.
//!
//! A change is answered with the item, as in Next Step, and with all of its kind.

use std::collections::BTreeMap;
use std::sync::Arc;

use authgraph_engine::identity::{Role, UserId};
use authgraph_services::identity::{Contact, ContactType, User};
use serde_json::Value;

use super::Api;
use super::endpoint::{Answer, Endpoint};
use super::error::ApiError;
use super::users::{Who, WhoEvenRemoved, require};
use super::wire::{Id, Presence, wire};

pub(super) fn endpoints() -> Vec<Endpoint> {
    vec![
        Endpoint::new("/user/contact", "Adds a contact.", |api, new| {
            put_contact(api, new, Put::Add)
        }),
        Endpoint::new("/user/contact/update", "Changes a contact.", |api, new| {
            put_contact(api, new, Put::Change)
        }),
        Endpoint::new("/user/contact/delete", "Removes a contact.", delete_contact),
        Endpoint::new("/user/contact/list", "Lists a user's contacts.", list::<Contacts>)
            .or_get("/user/contact"),
        Endpoint::new("/user/alias", "Adds an alias.", |api, new| put_alias(api, new, Put::Add)),
        Endpoint::new("/user/alias/update", "Changes an alias.", |api, new| {
            put_alias(api, new, Put::Change)
        }),
        Endpoint::new("/user/alias/delete", "Removes an alias.", delete_alias),
        Endpoint::new("/user/alias/list", "Lists a user's aliases.", list_aliases)
            .or_get("/user/alias"),
        Endpoint::new("/user/role", "Gives a user a role.", add_role),
        Endpoint::new(
            "/user/role/remove",
            "Takes a role away, and ends the user's sessions.",
            remove_role,
        ),
        Endpoint::new("/user/auth-method", "Turns a method on for a user.", |api, choice| {
            prefer(api, choice, true)
        }),
        Endpoint::new(
            "/user/auth-method/delete",
            "Turns a method off for a user.",
            |api, choice| prefer(api, choice, false),
        ),
        Endpoint::new("/user/auth-method/list", "Lists a user's preferences.", list::<Methods>)
            .or_get("/user/auth-method"),
    ]
}

wire! {
    pub(super) struct ContactDetail {
        contact_name: String,
        contact_type: ContactType,
        contact_value: String,
        primary: Option<bool>,
        /// Without it, a contact stays verified while its value stays. An answer leaves out false.
        #[serde(skip_serializing_if = "Option::is_none")]
        verified: Option<bool>,
    }

    struct NewContact {
        user_id: Id,
        contact_name: String,
        contact_type: ContactType,
        contact_value: String,
        /// Makes it the one of its type that is used.
        primary: Option<bool>,
        /// Without it, a contact stays verified while its value stays.
        verified: Option<bool>,
    }

    struct WhichContact {
        user_id: Id,
        contact_name: String,
        contact_type: ContactType,
    }

    struct Contacts {
        user_id: UserId,
        contacts: Vec<ContactDetail>,
    }

    struct ChangedContact {
        user_id: UserId,
        contact_name: String,
        contact_type: ContactType,
        /// Null once it is removed.
        contact_value: Option<String>,
        primary: bool,
        contacts: Vec<ContactDetail>,
    }

    struct Alias {
        alias_name: String,
        alias_value: String,
        /// Only if the request has `includeRemoved`.
        #[serde(skip_serializing_if = "Option::is_none")]
        user_alias_status: Option<Presence>,
        /// Only if it has any.
        #[serde(skip_serializing_if = "Option::is_none")]
        extras: Option<BTreeMap<String, Value>>,
    }

    struct NewAlias {
        user_id: Id,
        alias_name: String,
        alias_value: String,
        /// Whatever an application wants to keep with it. It replaces what there was.
        extras: Option<BTreeMap<String, Value>>,
        /// `REMOVED` removes it.
        user_alias_status: Option<Presence>,
    }

    struct WhichAlias {
        user_id: Id,
        alias_name: String,
    }

    struct Aliases {
        user_id: UserId,
        aliases: Vec<Alias>,
    }

    struct ChangedAlias {
        user_id: UserId,
        alias_name: String,
        /// Null once it is removed.
        alias_value: Option<String>,
        user_alias_status: Presence,
        extras: BTreeMap<String, Value>,
        aliases: Vec<Alias>,
    }

    struct WhichRole {
        user_id: Id,
        role_name: Role,
    }

    struct ChangedRole {
        user_id: UserId,
        role_name: Role,
        user_role_status: Presence,
        roles: Vec<Role>,
    }

    struct Choice {
        user_id: Id,
        /// Such as `POWERAUTH_TOKEN`.
        auth_method: Id,
        /// What the method needs to know, such as `activationId`. It replaces what there was.
        config: Option<BTreeMap<String, String>>,
    }

    struct Method {
        user_id: UserId,
        auth_method: String,
        enabled: bool,
        config: BTreeMap<String, String>,
    }

    struct Methods {
        user_auth_methods: Vec<Method>,
    }

    struct EnabledMethod {
        auth_method: String,
    }

    struct ChangedMethods {
        user_auth_methods: Vec<Method>,
        /// Those that are on.
        auth_methods: Vec<EnabledMethod>,
    }
}

#[derive(Clone, Copy)]
enum Put {
    Add,
    Change,
}

/// What is put, with the codes for its being there already and for its being missing.
struct Item {
    name: &'static str,
    exists: &'static str,
    missing: &'static str,
}

const CONTACT: Item = Item {
    name: "contact",
    exists: "USER_CONTACT_ALREADY_EXISTS",
    missing: "USER_CONTACT_NOT_FOUND",
};
const ALIAS: Item =
    Item { name: "alias", exists: "USER_ALIAS_ALREADY_EXISTS", missing: "USER_ALIAS_NOT_FOUND" };
const ROLE: Item =
    Item { name: "role", exists: "USER_ROLE_ALREADY_ASSIGNED", missing: "USER_ROLE_NOT_ASSIGNED" };

impl Item {
    fn allows(&self, put: Put, was_there: bool) -> Answer<()> {
        match (put, was_there) {
            (Put::Add, true) => {
                Err(ApiError::new(self.exists, format!("the user already has this {}", self.name)))
            }
            (Put::Change, false) => {
                Err(ApiError::new(self.missing, format!("the user has no such {}", self.name)))
            }
            _ => Ok(()),
        }
    }
}

async fn list<T: From<User>>(api: Arc<Api>, request: Who) -> Answer<T> {
    require(&api, &request.user_id).await.map(T::from)
}

async fn list_aliases(api: Arc<Api>, request: WhoEvenRemoved) -> Answer<Aliases> {
    let mut listed = Aliases::from(request.user(&api).await?);
    if request.include_removed.is_some() {
        listed.aliases.iter_mut().for_each(|own| own.user_alias_status = Some(Presence::Active));
    }
    Ok(listed)
}

async fn put_contact(api: Arc<Api>, request: NewContact, put: Put) -> Answer<ChangedContact> {
    let change = |user: &mut User| {
        let (name, kind) = (&request.contact_name, request.contact_type);
        let before = user.contacts.iter().find(|own| (&own.name, own.kind) == (name, kind));
        CONTACT.allows(put, before.is_some())?;
        let detail = ContactDetail {
            contact_name: name.clone(),
            contact_type: kind,
            contact_value: request.contact_value.clone(),
            primary: request.primary.or(before.map(|before| before.primary)),
            verified: request.verified,
        };
        user.put_contact(detail.to_contact(&user.contacts));
        Ok::<_, ApiError>(())
    };
    let user = api.users.update(&request.user_id, change).await?;
    Ok(ChangedContact::of(user, request.contact_name, request.contact_type))
}

async fn delete_contact(api: Arc<Api>, request: WhichContact) -> Answer<ChangedContact> {
    let change = |user: &mut User| {
        let is_meant = |own: &mut Contact| {
            own.name == request.contact_name && own.kind == request.contact_type
        };
        CONTACT.allows(Put::Change, user.contacts.extract_if(.., is_meant).count() > 0)
    };
    let user = api.users.update(&request.user_id, change).await?;
    Ok(ChangedContact::of(user, request.contact_name, request.contact_type))
}

async fn put_alias(api: Arc<Api>, request: NewAlias, put: Put) -> Answer<ChangedAlias> {
    let change = |user: &mut User| {
        let before = user.aliases.insert(request.alias_name.clone(), request.alias_value.clone());
        if let Some(extras) = &request.extras {
            user.alias_extras.insert(request.alias_name.clone(), extras.clone());
        }
        if request.user_alias_status == Some(Presence::Removed) {
            user.aliases.remove(&request.alias_name);
        }
        ALIAS.allows(put, before.is_some())
    };
    Ok(ChangedAlias::of(api.users.update(&request.user_id, change).await?, request.alias_name))
}

async fn delete_alias(api: Arc<Api>, request: WhichAlias) -> Answer<ChangedAlias> {
    let change = |user: &mut User| {
        ALIAS.allows(Put::Change, user.aliases.remove(&request.alias_name).is_some())
    };
    Ok(ChangedAlias::of(api.users.update(&request.user_id, change).await?, request.alias_name))
}

async fn add_role(api: Arc<Api>, request: WhichRole) -> Answer<ChangedRole> {
    let change =
        |user: &mut User| ROLE.allows(Put::Add, !user.roles.insert(request.role_name.clone()));
    Ok(ChangedRole::of(api.users.update(&request.user_id, change).await?, request.role_name))
}

async fn remove_role(api: Arc<Api>, request: WhichRole) -> Answer<ChangedRole> {
    let change = |user: &mut User| ROLE.allows(Put::Change, user.roles.remove(&request.role_name));
    Ok(ChangedRole::of(api.users.update(&request.user_id, change).await?, request.role_name))
}

async fn prefer(api: Arc<Api>, request: Choice, enabled: bool) -> Answer<ChangedMethods> {
    let change = |user: &mut User| {
        let preference =
            user.preferences.entry(request.auth_method.to_ascii_uppercase()).or_default();
        preference.enabled = enabled;
        if let Some(config) = &request.config {
            preference.config.clone_from(config);
        }
        Ok::<_, ApiError>(())
    };
    let Methods { user_auth_methods } = api.users.update(&request.user_id, change).await?.into();
    let enabled = user_auth_methods.iter().filter(|method| method.enabled);
    let auth_methods =
        enabled.map(|method| EnabledMethod { auth_method: method.auth_method.clone() }).collect();
    Ok(ChangedMethods { user_auth_methods, auth_methods })
}

impl ContactDetail {
    /// The contact as it is to be, for a user who has had those `before`.
    pub(super) fn to_contact(&self, before: &[Contact]) -> Contact {
        let (name, kind) = (&self.contact_name, self.contact_type);
        let before = before.iter().find(|own| (&own.name, own.kind) == (name, kind));
        let mut contact = before.cloned().unwrap_or_else(|| Contact::new(name, kind, ""));
        (contact.value, contact.primary) = (self.contact_value.clone(), self.primary == Some(true));
        self.verified.into_iter().for_each(|is_verified| contact.set_verified(is_verified));
        contact
    }
}

impl From<Contact> for ContactDetail {
    fn from(contact: Contact) -> Self {
        let verified = contact.is_verified().then_some(true);
        let Contact { name, kind, value, primary, .. } = contact;
        Self {
            contact_name: name,
            contact_type: kind,
            contact_value: value,
            primary: Some(primary),
            verified,
        }
    }
}

impl From<User> for Contacts {
    fn from(user: User) -> Self {
        Self {
            user_id: user.id,
            contacts: user.contacts.into_iter().map(ContactDetail::from).collect(),
        }
    }
}

impl ChangedContact {
    fn of(user: User, contact_name: String, contact_type: ContactType) -> Self {
        let is_meant = |own: &&Contact| own.name == contact_name && own.kind == contact_type;
        let contact = user.contacts.iter().find(is_meant);
        let contact_value = contact.map(|contact| contact.value.clone());
        let primary = contact.is_some_and(|contact| contact.primary);
        let Contacts { user_id, contacts } = user.into();
        Self { user_id, contact_name, contact_type, contact_value, primary, contacts }
    }
}

impl From<User> for Aliases {
    fn from(mut user: User) -> Self {
        let aliases = user.aliases.into_iter().map(|(alias_name, alias_value)| Alias {
            extras: user.alias_extras.remove(&alias_name),
            alias_name,
            alias_value,
            user_alias_status: None,
        });
        Self { user_id: user.id, aliases: aliases.collect() }
    }
}

impl ChangedAlias {
    fn of(user: User, alias_name: String) -> Self {
        let alias_value = user.aliases.get(&alias_name).cloned();
        let extras = user.alias_extras.get(&alias_name).cloned().unwrap_or_default();
        let user_alias_status =
            if alias_value.is_some() { Presence::Active } else { Presence::Removed };
        let Aliases { user_id, aliases } = user.into();
        Self { user_id, alias_name, alias_value, user_alias_status, extras, aliases }
    }
}

impl ChangedRole {
    fn of(user: User, role_name: Role) -> Self {
        let user_role_status =
            if user.roles.contains(&role_name) { Presence::Active } else { Presence::Removed };
        let roles = user.roles.into_iter().collect();
        Self { user_id: user.id, role_name, user_role_status, roles }
    }
}

impl From<User> for Methods {
    fn from(user: User) -> Self {
        let methods = user.preferences.into_iter().map(|(auth_method, own)| Method {
            user_id: user.id.clone(),
            auth_method,
            enabled: own.enabled,
            config: own.config,
        });
        Self { user_auth_methods: methods.collect() }
    }
}
