//! What users do to their own accounts: claiming one, registering, and setting a password or an
//! address. The flow says what they must have shown before.

use std::fmt;

use authgraph_engine::expr::Scope;
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{AUDIT, Context, Epoch, Fault, Identified};

use super::name::{is_same, skeleton_key};
use super::{
    CheckResult, ContactType, Email, Mobile, NewCredential, OperationContext, Password,
    PasswordCheck, Passwords, User, UserError, UserStatus, Users, Validation, identify,
};
use crate::random;

/// A contact that a code can be sent to.
#[derive(Clone, Debug)]
pub enum Address {
    /// By mail.
    Email(Email),
    /// By text message.
    Mobile(Mobile),
}

impl Address {
    /// The type of contact that it is.
    pub fn kind(&self) -> ContactType {
        match self {
            Self::Email(_) => ContactType::Email,
            Self::Mobile(_) => ContactType::Phone,
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Email(Email(text)) | Self::Mobile(Mobile(text)) => text,
        })
    }
}

#[doc(hidden)]
impl Users {
    /// The record of the flow's user, who must be in the store and not blocked.
    pub async fn own_account(&self, context: &Context<'_>) -> Result<User, Fault> {
        let id =
            context.user().ok_or_else(|| Fault::internal("no earlier state has named the user"))?;
        // Another spelling may be another person, whom a directory has named.
        let user = self.get(id.as_str()).await?.filter(|user| user.id == *id);
        let user =
            user.filter(|user| user.status == UserStatus::Active && context.user_can_prove());
        user.ok_or_else(|| Fault::internal("the user is blocked, or is not in the store"))
    }

    /// The user who has this address, as their name or as their mail address.
    pub async fn holder_of_email(
        &self,
        organization: Option<&str>,
        address: &Email,
    ) -> Result<Option<User>, UserError> {
        let named = self.find(organization, &address.0).await?;
        Ok(named.or(self.with_email(organization, address).await?))
    }

    /// Stores an address that the user has shown to be theirs. Gives the user before and after.
    ///
    /// Someone who logs in with their mail address gets the new one as their name, if it is free.
    pub async fn set_verified(
        &self,
        id: &UserId,
        address: &Address,
    ) -> Result<(User, User), UserError> {
        let set = |user: &mut User, renames: bool| {
            match address {
                Address::Email(email) => {
                    let old = user.contact(ContactType::Email);
                    if renames && old.is_some_and(|old| is_same(old, user.name.as_str())) {
                        user.name = email.0.parse().map_err(UserError::internal)?;
                    }
                    user.set_email(email.clone());
                }
                Address::Mobile(number) => user.set_mobile(number.clone()),
            }
            user.set_verified(address.kind(), true);
            Ok(())
        };
        let store =
            |renames| self.modify(id.as_str(), Vec::new(), move |own| set(&mut own.user, renames));
        let (before, after) = match store(true).await {
            Err(UserError::Exists(_)) => store(false).await,
            stored => stored,
        }?;
        Ok((before, after.user))
    }
}

#[doc(hidden)]
impl Passwords {
    /// Whom a name is taken for, though nothing is proved. A name that is nobody's gets a stand-in,
    /// which is the same each time, so that its failures are counted like anyone's.
    pub async fn claim(
        &self,
        context: &mut Context<'_>,
        organization: Option<&str>,
        name: &str,
    ) -> Result<Identified, Fault> {
        let organization =
            organization.or(self.users.definitions.organization_of(&self.credential)?);
        let operation = OperationContext::login()?;
        let look_up = async || match self
            .users
            .look_up(&self.credential, organization, name, &operation)
            .await
        {
            Err(UserError::UnknownOrganization(_)) => Ok(None),
            found => found,
        };
        let stand_in = UserId::stand_in(skeleton_key(organization, name).id());
        let id = look_up().await?.map_or(stand_in.clone(), |user| user.id);
        // Read before the record that counts, so that a change between them stops this request.
        let epoch = Epoch::of(context.store(), &id, context.now()).await?;
        context.require_epoch(&id, epoch);
        let user = look_up().await?.filter(|user| user.id == id);
        if user.is_none() {
            // As many reads as for a user.
            self.users.get(stand_in.as_str()).await?;
            self.users.get(stand_in.as_str()).await?;
        }
        let (state, known) = (context.state_name(), user.as_ref().map(|user| user.id.as_str()));
        tracing::info!(target: AUDIT, event = "name-given", state, user = known);
        Ok(match user {
            Some(user) if user.status == UserStatus::Active => identify(user),
            Some(user) => identify(User::new(user.id)).blocked(true),
            None => identify(User::new(stand_in)).blocked(true),
        }
        .claimed())
    }

    /// Checks a password as [`Self::verify`] does, for the flow's user and no other.
    pub async fn verify_named(
        &self,
        context: &mut Context<'_>,
        organization: Option<&str>,
        password: &str,
    ) -> Result<PasswordCheck, Fault> {
        let id = context.user().cloned();
        let id = id.ok_or_else(|| Fault::internal("no earlier state has named the user"))?;
        let is_proxied = self.users.definitions.credential(&self.credential)?.is_proxied;
        let stored = self.users.get(id.as_str()).await?.filter(|user| user.id == id && !is_proxied);
        // A stand-in goes by the name that was typed, and so shares that name's lock.
        let typed = context.variables().get(Scope::Request, "loginId").map(String::from);
        let (organization, name) = match &stored {
            Some(user) => (user.organization.as_deref(), user.name.as_str()),
            None => (organization, typed.as_deref().unwrap_or(id.as_str())),
        };
        Ok(match self.verify(context, organization, name, password).await? {
            PasswordCheck::Right(user, _) | PasswordCheck::MustChange(user, _) if user.id != id => {
                PasswordCheck::Refused(CheckResult::default())
            }
            checked => checked,
        })
    }

    /// Sets a password under its policy, and ends no session. It lifts the blocks that wrong
    /// passwords have brought, but an operator's gives [`UserError::CredentialNotActive`].
    pub async fn reset(&self, id: &UserId, password: Password) -> Result<(), UserError> {
        let (record, _) = self.users.require(id.as_str()).await?;
        if record.credential(&self.credential).is_some_and(|own| own.blocked.is_some()) {
            return Err(UserError::CredentialNotActive);
        }
        self.users.replace_credential(record, self.chosen(password)).await.map(drop)
    }

    /// The user who has this address in the credential's organization.
    pub async fn holder_of(&self, address: &Email) -> Result<Option<User>, UserError> {
        let organization = self.users.definitions.organization_of(&self.credential)?;
        self.users.holder_of_email(organization, address).await
    }

    /// Adds a user whose name is their verified address. The id is random, so that it is none that
    /// a directory, a partner or a removed user has.
    pub async fn register(
        &self,
        address: Email,
        display_name: Option<String>,
        password: Password,
    ) -> Result<User, UserError> {
        if let Some(holder) = self.holder_of(&address).await? {
            return Err(UserError::Exists(holder.id));
        }
        let id = random::uuid().map_err(UserError::internal)?;
        let mut user = User::new(id.parse().map_err(UserError::internal)?);
        user.name = address.0.parse().map_err(UserError::internal)?;
        user.organization =
            self.users.definitions.organization_of(&self.credential)?.map(String::from);
        user.display_name = display_name;
        user.set_email(address);
        user.set_verified(ContactType::Email, true);
        Ok(self.users.create(user, vec![self.chosen(password)]).await?.0)
    }

    fn chosen(&self, password: Password) -> NewCredential {
        let new = NewCredential::new(&self.credential, Some(password));
        NewCredential { validation: Validation::Password, ..new }
    }
}
