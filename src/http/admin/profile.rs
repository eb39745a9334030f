//! A user's contacts, aliases, roles and preferences. Each call answers with all of their kind.

use std::collections::BTreeMap;
use std::sync::Arc;

use authgraph_engine::identity::{Role, UserId};
use authgraph_states::identity::{Contact, ContactType, User};

use super::api::Api;
use super::endpoint::{Answer, Endpoint};
use super::error::ApiError;
use super::who::{Who, WhoEvenRemoved, require};
use super::wire::{Id, wire};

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
    }

    struct NewContact {
        user_id: Id,
        contact_name: String,
        contact_type: ContactType,
        contact_value: String,
        /// Makes it the one of its type that is used.
        primary: Option<bool>,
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

    struct Alias {
        alias_name: String,
        alias_value: String,
    }

    struct NewAlias {
        user_id: Id,
        alias_name: String,
        alias_value: String,
    }

    struct WhichAlias {
        user_id: Id,
        alias_name: String,
    }

    struct Aliases {
        user_id: UserId,
        aliases: Vec<Alias>,
    }

    struct WhichRole {
        user_id: Id,
        role_name: Role,
    }

    struct Roles {
        user_id: UserId,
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
    request.user(&api).await.map(Aliases::from)
}

async fn put_contact(api: Arc<Api>, request: NewContact, put: Put) -> Answer<Contacts> {
    let change = |user: &mut User| {
        let mut contact =
            Contact::new(&request.contact_name, request.contact_type, &request.contact_value);
        let before =
            user.contacts.iter().find(|own| (&own.name, own.kind) == (&contact.name, contact.kind));
        CONTACT.allows(put, before.is_some())?;
        contact.primary = request.primary.unwrap_or(before.is_some_and(|before| before.primary));
        user.put_contact(contact);
        Ok(())
    };
    api.users.update(&request.user_id, change).await.map(Contacts::from)
}

async fn delete_contact(api: Arc<Api>, request: WhichContact) -> Answer<Contacts> {
    let change = |user: &mut User| {
        let is_meant = |own: &mut Contact| {
            own.name == request.contact_name && own.kind == request.contact_type
        };
        CONTACT.allows(Put::Change, user.contacts.extract_if(.., is_meant).count() > 0)
    };
    api.users.update(&request.user_id, change).await.map(Contacts::from)
}

async fn put_alias(api: Arc<Api>, request: NewAlias, put: Put) -> Answer<Aliases> {
    let change = |user: &mut User| {
        let before = user.aliases.insert(request.alias_name.clone(), request.alias_value.clone());
        ALIAS.allows(put, before.is_some())
    };
    api.users.update(&request.user_id, change).await.map(Aliases::from)
}

async fn delete_alias(api: Arc<Api>, request: WhichAlias) -> Answer<Aliases> {
    let change = |user: &mut User| {
        ALIAS.allows(Put::Change, user.aliases.remove(&request.alias_name).is_some())
    };
    api.users.update(&request.user_id, change).await.map(Aliases::from)
}

async fn add_role(api: Arc<Api>, request: WhichRole) -> Answer<Roles> {
    let change =
        |user: &mut User| ROLE.allows(Put::Add, !user.roles.insert(request.role_name.clone()));
    api.users.update(&request.user_id, change).await.map(Roles::from)
}

async fn remove_role(api: Arc<Api>, request: WhichRole) -> Answer<Roles> {
    let change = |user: &mut User| ROLE.allows(Put::Change, user.roles.remove(&request.role_name));
    api.users.update(&request.user_id, change).await.map(Roles::from)
}

async fn prefer(api: Arc<Api>, request: Choice, enabled: bool) -> Answer<Methods> {
    let change = |user: &mut User| {
        let preference =
            user.preferences.entry(request.auth_method.to_ascii_uppercase()).or_default();
        preference.enabled = enabled;
        if let Some(config) = &request.config {
            preference.config.clone_from(config);
        }
        Ok(())
    };
    api.users.update(&request.user_id, change).await.map(Methods::from)
}

impl ContactDetail {
    pub(super) fn to_contact(&self) -> Contact {
        let mut contact = Contact::new(&self.contact_name, self.contact_type, &self.contact_value);
        contact.primary = self.primary == Some(true);
        contact
    }
}

impl From<Contact> for ContactDetail {
    fn from(Contact { name, kind, value, primary, .. }: Contact) -> Self {
        Self {
            contact_name: name,
            contact_type: kind,
            contact_value: value,
            primary: Some(primary),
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

impl From<User> for Aliases {
    fn from(user: User) -> Self {
        let aliases = user
            .aliases
            .into_iter()
            .map(|(alias_name, alias_value)| Alias { alias_name, alias_value });
        Self { user_id: user.id, aliases: aliases.collect() }
    }
}

impl From<User> for Roles {
    fn from(user: User) -> Self {
        Self { user_id: user.id, roles: user.roles.into_iter().collect() }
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
