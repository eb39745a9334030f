//! Checking a password, a one-time code or both: whose they are, and what came of it.

mod trial;

use authgraph_engine::identity::UserId;
use authgraph_engine::invisible::clean;
use authgraph_engine::run::{Context, Epoch, Evidence, FailureCause};
use jiff::Timestamp;

use self::trial::{Code, Guard, Trial};
use super::adapter::AccountStatus;
use super::definitions::CredentialDefinition;
use super::failures::Counter;
use super::name::{FoldedName, skeleton_key};
use super::record::{Credential, UserRecord};
use super::{
    NewCredential, OperationContext, Password, User, UserError, UserStatus, Users, Validation,
    Violation, WhichOtp,
};
use crate::identity::{CredentialStatus, OtpStatus};

/// Far longer than any spelling of a name.
const MAX_NAME_BYTES: usize = 4096;

/// Whose password is checked.
#[derive(Clone, Copy, Debug)]
pub enum Subject<'a> {
    /// The user of this id. The caller is trusted, and learns if there is none.
    Id(&'a str),
    /// Whoever has this name. If that is nobody who may log in, the attempt is counted, hashed
    /// and answered as a wrong password is.
    Name {
        /// Without one, that of the credential's definition counts.
        organization: Option<&'a str>,
        /// The name as it was typed.
        name: &'a str,
    },
}

#[doc(hidden)]
impl Users {
    /// Who has a name for a credential. If the Data Adapter keeps that, it is asked.
    pub async fn look_up(
        &self,
        credential: &str,
        organization: Option<&str>,
        name: &str,
        operation: &OperationContext,
    ) -> Result<Option<User>, UserError> {
        let definition = self.definitions.credential(credential)?;
        let organization = organization.or(definition.organization.as_deref());
        Ok(self.resolve(definition, organization, name, operation).await?.map(|record| record.user))
    }

    /// Checks a password. A right one clears the failures, and its hash is brought up to date.
    pub async fn check_password(
        &self,
        credential: &str,
        subject: Subject<'_>,
        password: &str,
        operation: &OperationContext,
    ) -> Result<CheckResult, UserError> {
        let definition = self.definitions.credential(credential)?;
        let (found, guard) = match subject {
            Subject::Id(id) => {
                let record = self.holder(definition, id).await?;
                let guard = Guard::of(definition, &record)?;
                (Ok(record.user), guard)
            }
            Subject::Name { name, .. } if name.len() > MAX_NAME_BYTES => {
                return Ok(CheckResult { failure: Some(Failure::UNKNOWN), ..Default::default() });
            }
            Subject::Name { organization, name } => {
                self.named(definition, organization, name, operation).await?
            }
        };
        let (user, barred) = match found {
            Ok(user) => (Some(user), None),
            Err(failure) => (None, Some(failure)),
        };
        let trial =
            Trial { user, guard: Some(guard), password: Some(password), code: None, operation };
        let verdict = trial.run(self).await?;
        Ok(CheckResult { failure: barred.or(verdict.failure), ..verdict })
    }

    /// Checks a code. A wrong one counts against its credential; a right one clears nothing there.
    pub async fn check_code(
        &self,
        answer: CodeAnswer<'_>,
        operation: &OperationContext,
    ) -> Result<CheckResult, UserError> {
        self.check_with_code(None, answer, operation).await
    }

    /// Checks a code and the password of its credential. The code is spent, and the failures are
    /// cleared, only if both are right.
    pub async fn check_both(
        &self,
        password: &str,
        answer: CodeAnswer<'_>,
        operation: &OperationContext,
    ) -> Result<CheckResult, UserError> {
        self.check_with_code(Some(password), answer, operation).await
    }

    /// Replaces a password if `old` is right, and ends no session. That check is counted like any
    /// other, and the verdict is its own.
    pub async fn change_password(
        &self,
        credential: &str,
        id: &UserId,
        old: &str,
        new: Password,
    ) -> Result<CheckResult, UserError> {
        // Read before the check, so that a password which is set meanwhile is not overwritten.
        let (record, _) = self.require(id.as_str()).await?;
        // Another spelling may be another person, whom a directory has named.
        if record.user.id != *id {
            return Err(UserError::Unknown);
        }
        let definition = self.local_definition(credential, &record.user)?;
        let mut verdict = self
            .check_password(credential, Subject::Id(id.as_str()), old, &OperationContext::login()?)
            .await?;
        if !verdict.is_right {
            return Ok(verdict);
        }
        if old.parse::<Password>()?.expose() == new.expose() {
            return Err(UserError::Refused(vec![Violation::Reused]));
        }
        let mut new = NewCredential::new(&definition.name, Some(new));
        new.validation = Validation::Password;
        self.replace_credential(record, new).await?;
        verdict.must_change = false;
        Ok(verdict)
    }

    /// The active user of exactly this id, wherever the credential is kept.
    pub async fn active(&self, credential: &str, id: &UserId) -> Result<Option<User>, UserError> {
        match self.holder(self.definitions.credential(credential)?, id.as_str()).await {
            Ok(UserRecord { user, .. }) => {
                Ok((user.id == *id && user.status == UserStatus::Active).then_some(user))
            }
            Err(UserError::Unknown) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The user who could log in with this name. Nothing is proved or counted.
    pub async fn claimant(
        &self,
        credential: &str,
        organization: Option<&str>,
        name: &str,
        operation: &OperationContext,
    ) -> Result<Option<User>, UserError> {
        Ok(self.claimant_or_failure(credential, organization, name, operation).await?.ok())
    }

    /// The same, or else why nobody could.
    pub async fn claimant_or_failure(
        &self,
        credential: &str,
        organization: Option<&str>,
        name: &str,
        operation: &OperationContext,
    ) -> Result<Result<User, Failure>, UserError> {
        let definition = self.definitions.credential(credential)?;
        Ok(self.named(definition, organization, name, operation).await?.0)
    }

    async fn check_with_code(
        &self,
        password: Option<&str>,
        answer: CodeAnswer<'_>,
        operation: &OperationContext,
    ) -> Result<CheckResult, UserError> {
        let (record, _) = self.load_otp(WhichOtp::Id(answer.id)).await?;
        let otp = &record.otp;
        let is_own = |id| {
            otp.user.as_ref().is_some_and(|own| FoldedName::of(own.as_str()) == FoldedName::of(id))
        };
        if !answer.user.is_none_or(is_own) {
            return Err(UserError::NoOtp);
        }
        let definition =
            otp.credential.as_ref().map(|name| self.definitions.credential(name)).transpose()?;
        if password.is_some() && definition.is_none() {
            return Err(UserError::invalid("the OTP was made without a `credentialName`"));
        }
        let is_external = self.definitions.otp(&otp.name)?.is_proxied;
        let holder = match (&otp.user, definition) {
            (None, _) => None,
            (Some(id), Some(definition)) => Some(self.holder(definition, id.as_str()).await?),
            (Some(id), None) if is_external => Some(self.external(id.as_str(), None).await?),
            (Some(id), None) => Some(self.load(id.as_str()).await?.ok_or(UserError::Unknown)?.0),
        };
        if holder.as_ref().is_some_and(|holder| holder.user.subject != record.subject) {
            return Err(UserError::NoOtp);
        }
        let guard = definition
            .zip(holder.as_ref())
            .map(|(own, holder)| Guard::of(own, holder))
            .transpose()?;
        let (user, code) = (holder.map(|holder| holder.user), Some(Code { record, answer }));
        Trial { user, guard, password, code, operation }.run(self).await
    }

    async fn holder(
        &self,
        definition: &CredentialDefinition,
        id: &str,
    ) -> Result<UserRecord, UserError> {
        match definition.is_proxied {
            true => self.external(id, definition.organization.as_deref()).await,
            false => Ok(self.load(id).await?.ok_or(UserError::Unknown)?.0),
        }
    }

    /// A user of the Data Adapter. Our record of exactly that id adds its status, roles and contacts.
    pub(super) async fn external(
        &self,
        id: &str,
        organization: Option<&str>,
    ) -> Result<UserRecord, UserError> {
        let id = UserId::new(id).map_err(|_| UserError::Unknown)?;
        let own = self.load(id.as_str()).await?.map(|(record, _)| record.user);
        let mut user = match own {
            Some(own) if own.id == id => own,
            // Another spelling may be another person, but must not get round a block.
            other => User {
                status: other.map_or(UserStatus::Active, |other| other.status),
                ..User::new(id)
            },
        };
        user.organization = organization.map(String::from).or(user.organization);
        Ok(UserRecord::new(user))
    }

    async fn resolve(
        &self,
        definition: &CredentialDefinition,
        organization: Option<&str>,
        name: &str,
        operation: &OperationContext,
    ) -> Result<Option<UserRecord>, UserError> {
        let organization =
            organization.map(|own| self.definitions.organization(own)).transpose()?;
        if !definition.admits(organization) {
            return Ok(None);
        } else if !definition.is_proxied {
            return Ok(self.load_named(organization, name).await?.map(|(record, _)| record));
        }
        let (adapter, cleaned) = (self.adapter()?, clean(name));
        let mut found = adapter.look_up(organization, name.trim(), operation).await?;
        if found.is_none() && !cleaned.is_empty() && cleaned != name.trim() {
            found = adapter.look_up(organization, &cleaned, operation).await?;
        }
        let Some(account) = found else { return Ok(None) };
        let mut record = self.external(account.id.as_str(), organization).await?;
        if account.account_status != AccountStatus::Active {
            record.user.status = UserStatus::Blocked;
        }
        Ok(Some(record))
    }

    /// Who has a name, if they may log in with this credential, and what guards the name.
    async fn named<'a>(
        &self,
        definition: &'a CredentialDefinition,
        organization: Option<&str>,
        name: &str,
        operation: &OperationContext,
    ) -> Result<(Result<User, Failure>, Guard<'a>), UserError> {
        let asked = organization.or(definition.organization.as_deref());
        let record = match self.resolve(definition, asked, name, operation).await {
            Err(UserError::UnknownOrganization(_)) => None,
            record => record?,
        };
        let failure = match record.filter(|record| !record.is_removed()) {
            None => Failure::UNKNOWN,
            Some(record) => {
                let is_blocked = |own: &Credential| own.blocked.is_some();
                let cause = match Guard::of(definition, &record) {
                    _ if record.user.status != UserStatus::Active => FailureCause::Blocked,
                    Ok(guard) if guard.stored.as_ref().is_some_and(is_blocked) => {
                        FailureCause::Blocked
                    }
                    Ok(guard) => return Ok((Ok(record.user), guard)),
                    Err(_) => FailureCause::NoCredential,
                };
                Failure { user: Some(record.user.id), cause }
            }
        };
        let counter = Counter::of_unknown(&definition.name, &skeleton_key(asked, name));
        Ok((Err(failure), Guard { definition, counter, stored: None }))
    }
}

/// Who has failed, and why. It is for the audit event alone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Failure {
    /// Also one who is answered as if they did not exist.
    pub user: Option<UserId>,
    /// The true reason.
    pub cause: FailureCause,
}

impl Failure {
    const UNKNOWN: Self = Self { user: None, cause: FailureCause::UnknownUser };

    /// Tells the request's audit event.
    pub fn audit(&self, context: &mut Context<'_>) {
        context.audit_failure(self.user.as_ref(), self.cause);
    }
}

/// A response to a one-time code.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct CodeAnswer<'a> {
    /// The id of the code that it answers.
    pub id: &'a str,
    /// What the user has typed.
    pub response: &'a str,
    /// What is being approved. A code that was made for other data does not match.
    pub data: Option<&'a str>,
    /// Whose code it must be.
    pub user: Option<&'a str>,
    /// What becomes of the code if it matches.
    pub usage: CodeUse,
}

/// What becomes of a code that matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CodeUse {
    /// It is spent.
    Spend,
    /// It stays open, with one try less, and gives no evidence.
    CheckOnly,
}

impl<'a> CodeAnswer<'a> {
    /// A response that spends the code.
    pub fn new(id: &'a str, response: &'a str) -> Self {
        Self { id, response, data: None, user: None, usage: CodeUse::Spend }
    }
}

/// What came of a check.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct CheckResult {
    /// Set if the user has passed. One who must change the password should not be let in with it.
    #[doc(hidden)]
    pub evidence: Option<Evidence>,
    /// Whether all that was given is right.
    #[doc(hidden)]
    pub is_right: bool,
    /// Whether the password is right.
    #[doc(hidden)]
    pub is_password_right: bool,
    /// Whether the code is right.
    #[doc(hidden)]
    pub is_code_right: bool,
    /// Whether nothing was compared, since the credential is blocked.
    pub is_locked: bool,
    /// Whether the password must be changed.
    #[doc(hidden)]
    pub must_change: bool,
    /// The user, even one who has not passed.
    pub user: Option<User>,
    /// With a right password, the user's epoch from before their status was last read.
    #[doc(hidden)]
    pub epoch: Option<Epoch>,
    /// The credential's status afterwards.
    #[doc(hidden)]
    pub credential: Option<CredentialStatus>,
    /// Since when it is blocked.
    #[doc(hidden)]
    pub blocked: Option<Timestamp>,
    /// The code's status afterwards.
    #[doc(hidden)]
    pub otp: Option<OtpStatus>,
    /// The least of what the code, the credential and the Data Adapter still allow.
    pub remaining_attempts: u64,
    /// Whether the Data Adapter wants the user to be told that number.
    #[doc(hidden)]
    pub shows_remaining_attempts: bool,
    /// The Data Adapter's word on a failure.
    pub message: Option<String>,
    /// Set unless all is right.
    #[doc(hidden)]
    pub failure: Option<Failure>,
}

impl CheckResult {
    /// Tells the request's audit event whose check this was, and why it lets nobody in.
    #[doc(hidden)]
    pub fn audit(&self, context: &mut Context<'_>) {
        let user = self.user.as_ref().map(|user| &user.id);
        match &self.failure {
            Some(failure) => failure.audit(context),
            None if self.must_change => context.audit_failure(user, FailureCause::ExpiredPassword),
            None => context.suspect(user),
        }
    }
}
