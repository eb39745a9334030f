//! Users as a whole, and the organizations and applications that there are.

use std::collections::BTreeMap;
use std::sync::Arc;

use authgraph_engine::identity::{Role, UserId};
use authgraph_services::identity::{
    CredentialType, DEFAULT_CREDENTIAL, NewCredential, User, UserError, UserStatus, Validation,
};
use serde_json::Value;

use super::Api;
use super::check_context::CheckContext;
use super::credentials::{self, CredentialDetail, Earlier, Secret};
use super::endpoint::{Answer, Endpoint};
use super::error::ApiError;
use super::profile::ContactDetail;
use super::wire::{GivenTime, Id, Presence, wire};

pub(super) fn endpoints() -> Vec<Endpoint> {
    vec![
        Endpoint::new("/user", "Adds a user, with all that is given or not at all.", create),
        Endpoint::new("/user/update", "Replaces the parts of a user that are given.", update),
        Endpoint::new("/user/detail", "Describes a user.", detail).or_get("/user/detail"),
        Endpoint::new(
            "/user/lookup/single",
            "Finds who has a name, here or at the Data Adapter.",
            look_up,
        ),
        Endpoint::new("/user/block", "Blocks a user and ends their sessions.", block),
        Endpoint::new("/user/unblock", "Makes a blocked user active.", unblock),
        Endpoint::new(
            "/user/delete",
            "Removes all of a user but the id and the subject, and ends their sessions.",
            delete,
        ),
        Endpoint::new("/organization/list", "Lists the organizations.", organizations)
            .or_get("/organization"),
        Endpoint::new("/application/list", "Lists the applications.", applications)
            .or_get("/application"),
    ]
}

type Attributes = BTreeMap<String, Option<String>>;

wire! {
    struct Initial {
        credential_name: Id,
        credential_type: Option<CredentialType>,
        /// A user has one name. A new user without any gets one from the policy, or else `userId`.
        username: Option<UserId>,
        /// Without it, the policy makes one.
        credential_value: Option<String>,
        timestamp_expires: Option<GivenTime>,
        validation_mode: Option<Validation>,
        /// The passwords before it, oldest first, which then cannot return.
        credential_history: Option<Vec<Earlier>>,
    }

    struct Create {
        user_id: UserId,
        /// By default that of the credentials' definition, or none.
        organization_id: Option<Id>,
        /// The OpenID `sub` that applications already know. By default `userId`, or a random one if a removed user had that.
        subject: Option<String>,
        display_name: Option<String>,
        /// What flows find in `sess:attributes.NAME`.
        attributes: Option<Attributes>,
        extras: Option<BTreeMap<String, Value>>,
        roles: Option<Vec<Role>>,
        contacts: Option<Vec<ContactDetail>>,
        credentials: Option<Vec<Initial>>,
    }

    struct Created {
        user_id: UserId,
        /// The OpenID `sub`, where it is not `userId`.
        #[serde(skip_serializing_if = "Option::is_none")]
        subject: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        display_name: Option<String>,
        /// Only if there are any.
        #[serde(skip_serializing_if = "Option::is_none")]
        attributes: Option<BTreeMap<String, String>>,
        organization_id: Option<String>,
        user_identity_status: UserStatus,
        extras: BTreeMap<String, Value>,
        roles: Vec<Role>,
        contacts: Vec<ContactDetail>,
        credentials: Vec<Secret>,
    }

    struct Update {
        user_id: Id,
        user_identity_status: Option<UserStatus>,
        /// An empty one removes it.
        display_name: Option<String>,
        /// Sets these and leaves the user's others. A null or empty value removes one.
        attributes: Option<Attributes>,
        extras: Option<BTreeMap<String, Value>>,
        roles: Option<Vec<Role>>,
        contacts: Option<Vec<ContactDetail>>,
        /// Each is set anew, the user's others are removed, and their sessions end.
        credentials: Option<Vec<Initial>>,
    }

    struct Wanted {
        user_id: Id,
        include_removed: Option<bool>,
        /// Leaves out the user's other credentials.
        credential_name: Option<Id>,
    }

    struct Detail {
        user_id: UserId,
        username: UserId,
        /// The OpenID `sub`, where it is not `userId`.
        #[serde(skip_serializing_if = "Option::is_none")]
        subject: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        display_name: Option<String>,
        /// Only if there are any.
        #[serde(skip_serializing_if = "Option::is_none")]
        attributes: Option<BTreeMap<String, String>>,
        organization_id: Option<String>,
        user_identity_status: UserStatus,
        extras: BTreeMap<String, Value>,
        roles: Vec<Role>,
        contacts: Vec<ContactDetail>,
        credentials: Vec<CredentialDetail>,
    }

    struct Lookup {
        username: Id,
        /// By default `password`.
        credential_name: Option<Id>,
        /// By default that of the credential's definition, or none.
        organization_id: Option<Id>,
        operation_id: Option<Id>,
    }

    struct Found {
        user: Detail,
    }

    struct Status {
        user_id: UserId,
        user_identity_status: UserStatus,
    }

    struct Nothing {}

    struct Organization {
        organization_id: String,
        description: Option<String>,
    }

    struct Organizations {
        organizations: Vec<Organization>,
    }

    struct WhichApplications {
        /// The list is the same either way, since the definitions keep no removed ones.
        include_removed: Option<bool>,
    }

    struct Application {
        application_name: String,
        application_status: Presence,
        description: Option<String>,
    }

    struct Applications {
        applications: Vec<Application>,
    }
}

async fn create(api: Arc<Api>, request: Create) -> Answer<Created> {
    let (users, given) = (&api.users, request.credentials.unwrap_or_default());
    let mut user = User::new(request.user_id);
    user.organization = request.organization_id.map(String::from);
    user.subject = request.subject.map(String::try_into).transpose()?;
    set_profile(&mut user, &request.display_name, &request.attributes);
    replace(&mut user, &request.extras, &request.roles, &request.contacts);
    for initial in &given {
        let own = users.definitions().organization_of(&initial.credential_name)?;
        user.organization = user.organization.or(own.map(String::from));
    }
    let mut name = common_name(&given)?;
    let credentials = given.iter().map(|own| own.to_credential(&api, Validation::Both));
    let credentials = credentials.collect::<Answer<_>>()?;
    if let (None, Some(first)) = (&name, given.first()) {
        name = users.generate_name(&first.credential_name, user.organization.as_deref()).await?;
    }
    user.name = name.unwrap_or(user.name);
    let (user, passwords) = users.create(user, credentials).await?;
    let mut secrets = Vec::new();
    for (initial, password) in given.iter().zip(&passwords) {
        let generated = initial.credential_value.is_none().then_some(password);
        secrets
            .push(Secret::of(&api, user.id.as_str(), &initial.credential_name, generated).await?);
    }
    let detail = Detail::of(user, Vec::new());
    Ok(Created {
        user_id: detail.user_id,
        subject: detail.subject,
        display_name: detail.display_name,
        attributes: detail.attributes,
        organization_id: detail.organization_id,
        user_identity_status: detail.user_identity_status,
        extras: detail.extras,
        roles: detail.roles,
        contacts: detail.contacts,
        credentials: secrets,
    })
}

async fn update(api: Arc<Api>, request: Update) -> Answer<Detail> {
    let name = common_name(request.credentials.as_deref().unwrap_or_default())?;
    let change = |user: &mut User| {
        user.status = request.user_identity_status.unwrap_or(user.status);
        if let Some(name) = &name {
            user.name.clone_from(name);
        }
        set_profile(user, &request.display_name, &request.attributes);
        replace(user, &request.extras, &request.roles, &request.contacts);
    };
    let Some(given) = &request.credentials else {
        let change = |user: &mut User| {
            change(user);
            Ok::<_, ApiError>(())
        };
        return describe(&api, api.users.update(&request.user_id, change).await?).await;
    };
    // A name that stays may be older than the policy.
    let usual = if name.is_some() { Validation::Both } else { Validation::Password };
    let new = given.iter().map(|own| own.to_credential(&api, usual)).collect::<Answer<_>>()?;
    let (user, passwords) =
        api.users.update_with_credentials(&request.user_id, change, new).await?;
    let mut detail = describe(&api, user).await?;
    let definitions = api.users.definitions();
    for (initial, password) in given.iter().zip(&passwords) {
        let name = definitions.credential_name(&initial.credential_name)?;
        let stored = detail.credentials.iter_mut().find(|own| own.credential_name == name);
        if let (Some(stored), None) = (stored, &initial.credential_value) {
            stored.credential_value = Some(definitions.to_send(name, password.expose())?);
        }
    }
    Ok(detail)
}

/// The `username` of those credentials that give one.
fn common_name(credentials: &[Initial]) -> Answer<Option<UserId>> {
    let mut names = credentials.iter().filter_map(|own| own.username.as_ref());
    let first = names.next();
    if names.any(|other| Some(other) != first) {
        return Err(ApiError::invalid("a user has one `username` for all credentials"));
    }
    Ok(first.cloned())
}

fn set_profile(user: &mut User, display_name: &Option<String>, attributes: &Option<Attributes>) {
    if display_name.is_some() {
        user.display_name.clone_from(display_name);
    }
    for (name, value) in attributes.iter().flatten() {
        user.attributes.insert(name.clone(), value.clone().unwrap_or_default());
    }
}

fn replace(
    user: &mut User,
    extras: &Option<BTreeMap<String, Value>>,
    roles: &Option<Vec<Role>>,
    contacts: &Option<Vec<ContactDetail>>,
) {
    if let Some(extras) = extras {
        user.extras.clone_from(extras);
    }
    if let Some(roles) = roles {
        user.roles = roles.iter().cloned().collect();
    }
    if let Some(contacts) = contacts {
        user.contacts = contacts.iter().map(|own| own.to_contact(&user.contacts)).collect();
    }
}

async fn detail(api: Arc<Api>, request: Wanted) -> Answer<Detail> {
    let Wanted { user_id, include_removed, credential_name } = request;
    let user = WhoEvenRemoved { user_id, include_removed }.user(&api).await?;
    let mut detail = describe(&api, user).await?;
    if let Some(name) = credential_name {
        let name = api.users.definitions().credential_name(&name)?;
        detail.credentials.retain(|own| own.credential_name == name);
    }
    Ok(detail)
}

async fn look_up(api: Arc<Api>, request: Lookup) -> Answer<Found> {
    let credential = request.credential_name.as_deref().unwrap_or(DEFAULT_CREDENTIAL);
    let operation =
        CheckContext::find(&api, request.operation_id.as_deref(), None, None).await?.operation;
    let found = api.users.look_up(
        credential,
        request.organization_id.as_deref(),
        &request.username,
        &operation,
    );
    Ok(Found { user: describe(&api, found.await?.ok_or(UserError::Unknown)?).await? })
}

async fn block(api: Arc<Api>, request: Who) -> Answer<Status> {
    Ok(api.users.set_status(&request.user_id, UserStatus::Blocked).await?.into())
}

async fn unblock(api: Arc<Api>, request: Who) -> Answer<Status> {
    Ok(api.users.set_status(&request.user_id, UserStatus::Active).await?.into())
}

async fn delete(api: Arc<Api>, request: Who) -> Answer<Status> {
    Ok(api.users.set_status(&request.user_id, UserStatus::Removed).await?.into())
}

async fn organizations(api: Arc<Api>, _: Nothing) -> Answer<Organizations> {
    let listed = api.users.definitions().organizations().iter().cloned();
    let organizations =
        listed.map(|(organization_id, description)| Organization { organization_id, description });
    Ok(Organizations { organizations: organizations.collect() })
}

async fn applications(api: Arc<Api>, _: WhichApplications) -> Answer<Applications> {
    let listed = api.users.definitions().applications().iter().cloned();
    let applications = listed.map(|(application_name, description)| Application {
        application_name,
        application_status: Presence::Active,
        description,
    });
    Ok(Applications { applications: applications.collect() })
}

async fn describe(api: &Api, user: User) -> Answer<Detail> {
    let credentials = credentials::of(api, &user).await?;
    Ok(Detail::of(user, credentials))
}

impl Initial {
    fn to_credential(&self, api: &Api, usual: Validation) -> Answer<NewCredential> {
        let name = &*self.credential_name;
        let password = credentials::received(api, name, self.credential_value.as_deref())?;
        let mut new = NewCredential::new(name, password);
        new.kind = self.credential_type.unwrap_or_default();
        new.expires = self.timestamp_expires.map(|time| time.0);
        new.validation = self.validation_mode.unwrap_or(usual);
        new.history = credentials::history(api, name, self.credential_history.as_deref())?;
        Ok(new)
    }
}

impl Detail {
    fn of(user: User, credentials: Vec<CredentialDetail>) -> Self {
        Self {
            user_id: user.id,
            username: user.name,
            subject: user.subject.map(|subject| subject.as_str().to_owned()),
            display_name: user.display_name,
            attributes: (!user.attributes.is_empty()).then_some(user.attributes),
            organization_id: user.organization,
            user_identity_status: user.status,
            extras: user.extras,
            roles: user.roles.into_iter().collect(),
            contacts: user.contacts.into_iter().map(ContactDetail::from).collect(),
            credentials,
        }
    }
}

impl From<User> for Status {
    fn from(user: User) -> Self {
        Self { user_id: user.id, user_identity_status: user.status }
    }
}

wire! {
    pub(super) struct Who {
        user_id: Id,
    }

    pub(super) struct WhoEvenRemoved {
        user_id: Id,
        include_removed: Option<bool>,
    }
}

impl WhoEvenRemoved {
    pub(super) async fn user(&self, api: &Api) -> Answer<User> {
        match self.include_removed {
            Some(true) => Ok(api.users.get(&self.user_id).await?.ok_or(UserError::Unknown)?),
            _ => require(api, &self.user_id).await,
        }
    }
}

/// The user of this id, unless they are removed.
pub(super) async fn require(api: &Api, id: &str) -> Answer<User> {
    let user = api.users.get(id).await?.filter(|user| user.status != UserStatus::Removed);
    Ok(user.ok_or(UserError::Unknown)?)
}
