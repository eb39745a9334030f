//! Users as a whole, and the organizations and applications that there are.

use std::collections::BTreeMap;
use std::sync::Arc;

use authgraph_engine::identity::{Role, UserId};
use authgraph_states::identity::{
    CredentialType, DEFAULT_CREDENTIAL, NewCredential, User, UserError, UserStatus, Validation,
};
use serde_json::Value;

use super::api::Api;
use super::credentials::{self, CredentialDetail, Secret};
use super::endpoint::{Answer, Endpoint};
use super::error::ApiError;
use super::occasion::Occasion;
use super::profile::ContactDetail;
use super::who::{Who, WhoEvenRemoved};
use super::wire::{Id, wire};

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
            "Removes all of a user but the id, and ends their sessions.",
            delete,
        ),
        Endpoint::new("/organization/list", "Lists the organizations.", organizations)
            .or_get("/organization"),
        Endpoint::new("/application/list", "Lists the applications.", applications)
            .or_get("/application"),
    ]
}

wire! {
    struct Initial {
        credential_name: Id,
        credential_type: Option<CredentialType>,
        /// A user has one name. Without any, the policy makes one, or else it is `userId`.
        username: Option<UserId>,
        /// Without it, the policy makes one.
        credential_value: Option<String>,
        validation_mode: Option<Validation>,
    }

    struct Create {
        user_id: UserId,
        /// By default that of the credentials' definition, or none.
        organization_id: Option<Id>,
        extras: Option<BTreeMap<String, Value>>,
        roles: Option<Vec<Role>>,
        contacts: Option<Vec<ContactDetail>>,
        credentials: Option<Vec<Initial>>,
    }

    struct Created {
        user_id: UserId,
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
        extras: Option<BTreeMap<String, Value>>,
        roles: Option<Vec<Role>>,
        contacts: Option<Vec<ContactDetail>>,
    }

    struct Detail {
        user_id: UserId,
        username: UserId,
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

    struct Application {
        application_name: String,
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
    replace(&mut user, &request.extras, &request.roles, &request.contacts);
    let (mut name, mut credentials) = (None, Vec::new());
    for initial in &given {
        let own = users.definitions().organization_of(&initial.credential_name)?;
        user.organization = user.organization.or(own.map(String::from));
        if name.is_some() && initial.username.is_some() && name != initial.username {
            return Err(ApiError::invalid("a user has one `username` for all credentials"));
        }
        name = name.or(initial.username.clone());
        let password = credentials::received(
            &api,
            &initial.credential_name,
            initial.credential_value.as_deref(),
        )?;
        let mut new = NewCredential::new(&*initial.credential_name, password);
        new.kind = initial.credential_type.unwrap_or_default();
        new.validation = initial.validation_mode.unwrap_or_default();
        credentials.push(new);
    }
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
    let Detail { user_id, organization_id, user_identity_status, extras, roles, contacts, .. } =
        Detail::of(user, Vec::new());
    Ok(Created {
        user_id,
        organization_id,
        user_identity_status,
        extras,
        roles,
        contacts,
        credentials: secrets,
    })
}

async fn update(api: Arc<Api>, request: Update) -> Answer<Detail> {
    let change = |user: &mut User| {
        user.status = request.user_identity_status.unwrap_or(user.status);
        replace(user, &request.extras, &request.roles, &request.contacts);
        Ok::<_, ApiError>(())
    };
    describe(&api, api.users.update(&request.user_id, change).await?).await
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
        user.contacts = contacts.iter().map(ContactDetail::to_contact).collect();
    }
}

async fn detail(api: Arc<Api>, request: WhoEvenRemoved) -> Answer<Detail> {
    describe(&api, request.user(&api).await?).await
}

async fn look_up(api: Arc<Api>, request: Lookup) -> Answer<Found> {
    let credential = request.credential_name.as_deref().unwrap_or(DEFAULT_CREDENTIAL);
    let operation =
        Occasion::find(&api, request.operation_id.as_deref(), None, None).await?.context;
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

async fn applications(api: Arc<Api>, _: Nothing) -> Answer<Applications> {
    let listed = api.users.definitions().applications().iter().cloned();
    let applications =
        listed.map(|(application_name, description)| Application { application_name, description });
    Ok(Applications { applications: applications.collect() })
}

async fn describe(api: &Api, user: User) -> Answer<Detail> {
    let credentials = credentials::of(api, &user).await?;
    Ok(Detail::of(user, credentials))
}

impl Detail {
    fn of(user: User, credentials: Vec<CredentialDetail>) -> Self {
        Self {
            user_id: user.id,
            username: user.name,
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
