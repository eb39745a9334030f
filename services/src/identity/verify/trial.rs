//! One attempt: counted, then compared, then settled (rule 13).

use authgraph_engine::run::{Epoch, Evidence, FailureCause};
use authgraph_engine::store::{Commit, Durability, Write};
use serde_json::json;

use super::{CheckResult, CodeAnswer, CodeUse, Failure};
use crate::http_client::HttpError;
use crate::identity::adapter::{AccountStatus, Checked, Judgement};
use crate::identity::credentials::must_change;
use crate::identity::definitions::CredentialDefinition;
use crate::identity::encryption::EndToEnd;
use crate::identity::failures::{Counter, Failures, MAX_RACES};
use crate::identity::hash::{HashError, PasswordHash};
use crate::identity::hashers::{Hashers, Place};
use crate::identity::otp::OtpRecord;
use crate::identity::record::{Credential, UserRecord, encode};
use crate::identity::{
    AdapterError, CredentialStatus, OperationContext, OtpStatus, Password, User, UserError,
    UserStatus, Users,
};
use crate::input::CodeReader;
use crate::one_time::Try;

pub(super) struct Trial<'a> {
    pub(super) user: Option<User>,
    /// Set if there is a password, or the code has a credential.
    pub(super) guard: Option<Guard<'a>>,
    pub(super) password: Option<&'a str>,
    pub(super) code: Option<Code<'a>>,
    pub(super) operation: &'a OperationContext,
}

/// The credential that an attempt counts against.
pub(super) struct Guard<'a> {
    pub(super) definition: &'a CredentialDefinition,
    pub(super) counter: Counter,
    /// Unless there is no such user, or the Data Adapter keeps it.
    pub(super) stored: Option<Credential>,
}

pub(super) struct Code<'a> {
    pub(super) record: OtpRecord,
    pub(super) answer: CodeAnswer<'a>,
}

/// What the comparisons have found.
#[derive(Default)]
struct Findings {
    is_password_right: bool,
    is_code_right: bool,
    /// A hash of the password, if the stored one is outdated.
    new_hash: Option<PasswordHash>,
    adapter: Checked,
}

impl<'a> Guard<'a> {
    pub(super) fn of(
        definition: &'a CredentialDefinition,
        record: &UserRecord,
    ) -> Result<Self, UserError> {
        let stored = record.credential(&definition.name).filter(|_| !definition.is_proxied);
        let is_held = (definition.is_proxied || stored.is_some())
            && definition.admits(record.user.organization.as_deref());
        // One who is not active gets a verdict, whatever they hold.
        if !is_held && record.user.status == UserStatus::Active {
            return Err(UserError::NoCredential);
        }
        let counter = Counter::of_user(&definition.name, &record.user.id);
        Ok(Self { definition, counter, stored: stored.cloned() })
    }

    fn report(&self, failures: &Failures, verdict: &mut CheckResult) {
        let status = self.definition.limits.status(failures);
        verdict.credential = Some(status);
        verdict.blocked = (status != CredentialStatus::Active).then_some(failures.last);
    }
}

impl Trial<'_> {
    pub(super) async fn run(self, users: &Users) -> Result<CheckResult, UserError> {
        let mut verdict = self.attempt(users).await?;
        if !verdict.is_right {
            let user = self.user.as_ref().map(|user| user.id.clone());
            verdict.failure = Some(Failure { user, cause: self.cause_of(&verdict, users) });
        }
        Ok(verdict)
    }

    /// The first thing that stood in the way, in the order of the attempt.
    fn cause_of(&self, verdict: &CheckResult, users: &Users) -> FailureCause {
        let stored = self.guard.as_ref().and_then(|guard| guard.stored.as_ref());
        let is_blocked = self.user.as_ref().is_some_and(|user| user.status != UserStatus::Active)
            || stored.is_some_and(|own| own.blocked.is_some());
        let has_password = self.password.is_some();
        match self.code.as_ref().map(|code| code.record.otp.status) {
            _ if is_blocked => FailureCause::Blocked,
            Some(OtpStatus::Used) => FailureCause::ReusedCode,
            Some(OtpStatus::Blocked) => FailureCause::Locked,
            Some(status) if !status.is_open() => FailureCause::ExpiredCode,
            _ if verdict.is_locked => FailureCause::Locked,
            _ if has_password && stored.is_some_and(|own| has_lapsed(own, users)) => {
                FailureCause::ExpiredPassword
            }
            _ if has_password && !verdict.is_password_right => FailureCause::WrongPassword,
            Some(_) if !verdict.is_code_right => FailureCause::WrongCode,
            // Another request has spent the code, or changed the user, meanwhile.
            Some(_) => FailureCause::ReusedCode,
            None => FailureCause::WrongPassword,
        }
    }

    async fn attempt(&self, users: &Users) -> Result<CheckResult, UserError> {
        let (store, now) = (&*users.store, users.clock.now());
        let otp = self.code.as_ref().map(|code| code.record.otp.status);
        let mut verdict = CheckResult { user: self.user.clone(), otp, ..CheckResult::default() };
        if self.user.as_ref().is_some_and(|user| user.status != UserStatus::Active)
            || otp.is_some_and(|status| !status.is_open())
        {
            return Ok(verdict);
        }
        if let Some(since) = self.guard.as_ref().and_then(|guard| guard.stored.as_ref()?.blocked) {
            let credential = Some(CredentialStatus::BlockedPermanent);
            return Ok(CheckResult {
                is_locked: true,
                credential,
                blocked: Some(since),
                ..verdict
            });
        }

        // Before counting, so that an overload costs no attempt.
        let is_hashed = self.password.is_some() && !self.is_password_proxied();
        let place = is_hashed.then(|| Hashers::shared().admit()).transpose()?;
        let (mut failures, mut _inside) = (Failures::default(), None);
        if let Some(guard @ Guard { definition, counter, .. }) = &self.guard {
            _inside = Some(definition.limits.enter(counter).await?);
            match definition.limits.charge(store, (&definition.name, counter), now).await? {
                Ok(counted) => failures = counted,
                Err(blocking) => {
                    guard.report(&blocking, &mut verdict);
                    return Ok(CheckResult { is_locked: true, ..verdict });
                }
            }
        }
        let mut turn = None;
        if let Some(code) = &self.code {
            turn = code.record.tries(now).take(store, now).await?;
            if turn.is_none() {
                self.refund(users).await?;
                verdict.otp = Some(self.close(users, code, OtpStatus::Blocked).await?.0);
                return Ok(verdict);
            }
        }

        let findings = match self.compare(users, place, turn.as_ref()).await {
            // The Data Adapter has seen nothing, so its outage blocks nobody.
            Err(error @ UserError::Adapter(AdapterError::Http(HttpError::Connect(_))))
                if !is_hashed =>
            {
                self.refund(users).await?;
                return Err(error);
            }
            findings => findings?,
        };
        self.settle(users, findings, failures, turn, verdict).await
    }

    async fn compare(
        &self,
        users: &Users,
        place: Option<Place>,
        turn: Option<&Try>,
    ) -> Result<Findings, UserError> {
        let mut findings = Findings::default();
        // What no user can have is wrong, and goes nowhere.
        let password = self.password.and_then(|text| text.parse::<Password>().ok());
        if let (Some(place), Some(guard), Some(password)) = (place, &self.guard, password.clone()) {
            (findings.is_password_right, findings.new_hash) =
                self.hash(users, place, guard, password).await?;
        }
        let mut external = None;
        if let Some((Code { record, answer }, turn)) = self.code.as_ref().zip(turn) {
            let is_for_this = answer.data.is_none_or(|data| record.is_for(data));
            match users.code_of(record)? {
                Some(code) => {
                    let response = CodeReader::default().read(answer.response);
                    findings.is_code_right = turn.compare(&code, &response).is_some() && is_for_this
                }
                None => {
                    external = record
                        .message_id
                        .as_deref()
                        .filter(|_| is_for_this)
                        .map(|id| (id, CodeReader::foreign().read(answer.response)))
                }
            }
        }
        let external = external.as_ref().map(|(id, response)| (*id, response.as_str()));
        let password = password.filter(|_| self.is_password_proxied());
        if let Some(user) = self.user.as_ref().filter(|_| password.is_some() || external.is_some())
        {
            findings.adapter = self.ask_adapter(users, user, password.as_ref(), external).await?;
            let Checked { authentication_result, sms_authorization_result, account_status, .. } =
                findings.adapter;
            let is_right = |judgement: Option<Judgement>| match judgement {
                Some(judgement) => Ok(judgement == Judgement::Succeeded
                    && account_status != Some(AccountStatus::NotActive)),
                None => Err(AdapterError::Malformed(200)),
            };
            if password.is_some() {
                findings.is_password_right = is_right(authentication_result)?;
            }
            if external.is_some() {
                findings.is_code_right = is_right(sms_authorization_result)?;
            }
        }
        Ok(findings)
    }

    /// Whether the password is the stored one, and a new hash of it if one is due.
    async fn hash(
        &self,
        users: &Users,
        place: Place,
        Guard { definition, stored, .. }: &Guard<'_>,
        password: Password,
    ) -> Result<(bool, Option<PasswordHash>), UserError> {
        let usable = self.user.as_ref().zip(stored.as_ref().filter(|own| !has_lapsed(own, users)));
        let decoy = definition.hashing.decoy();
        let hash = match usable {
            Some((user, credential)) => users.reveal(definition, &user.id, &credential.hash)?,
            None => decoy.clone(),
        };
        let (wanted, is_real) = (definition.hashing.clone(), usable.is_some());
        let work = move || {
            let is_right = hash.matches_beside(&decoy, &password)? && is_real;
            let is_due = is_right && hash.is_outdated(&wanted, &password);
            Ok::<_, HashError>((is_right, is_due.then(|| wanted.hash(&password)).transpose()?))
        };
        Ok(place.run(work).await??)
    }

    async fn ask_adapter(
        &self,
        users: &Users,
        user: &User,
        password: Option<&Password>,
        code: Option<(&str, &str)>,
    ) -> Result<Checked, UserError> {
        let mut request = self.operation.about(user);
        if let Some((password, Guard { definition, .. })) = password.zip(self.guard.as_ref()) {
            request["password"] =
                users.definitions.to_send(&definition.name, password.as_typed())?.into();
            request["authenticationContext"] = match definition.is_end_to_end {
                true => {
                    json!({"passwordProtection": "PASSWORD_ENCRYPTION_AES", "cipherTransformation": EndToEnd::TRANSFORMATION})
                }
                false => json!({"passwordProtection": "NO_PROTECTION"}),
            };
        }
        if let Some((message, response)) = code {
            (request["messageId"], request["authorizationCode"]) =
                (message.into(), response.into());
            request["accountStatus"] = "ACTIVE".into();
        }
        let path = match (password, code) {
            (Some(_), Some(_)) => "auth/sms/password/verify",
            (Some(_), None) => "auth/user/authenticate",
            (None, _) => "auth/sms/verify",
        };
        Ok(users.adapter()?.verify(path, request).await?)
    }

    async fn settle(
        &self,
        users: &Users,
        findings: Findings,
        mut failures: Failures,
        turn: Option<Try>,
        mut verdict: CheckResult,
    ) -> Result<CheckResult, UserError> {
        let Findings { is_password_right, is_code_right, new_hash, adapter } = findings;
        let mut is_right = (self.password.is_none() || is_password_right)
            && (self.code.is_none() || is_code_right);
        let is_only_checked =
            self.code.as_ref().is_some_and(|code| code.answer.usage == CodeUse::CheckOnly);
        let theirs =
            adapter.remaining_attempts.map_or(u64::MAX, |left| left.try_into().unwrap_or(0));
        let mut remaining = theirs.min(turn.as_ref().map_or(u64::MAX, Try::remaining));
        if let Some(code) = &self.code {
            if is_right && !is_only_checked {
                let (status, is_ours) = self.close(users, code, OtpStatus::Used).await?;
                (verdict.otp, is_right) = (Some(status), is_ours);
                remaining = if is_ours { theirs.min(code.record.attempts()) } else { 0 };
            } else if remaining == 0 {
                verdict.otp = Some(self.close(users, code, OtpStatus::Blocked).await?.0);
            }
        }
        if let Some(guard) = &self.guard {
            if is_right && self.password.is_some() {
                is_right = self.accept(users, guard, new_hash, &mut verdict).await?;
                failures = if is_right { Failures::default() } else { failures };
            } else if is_right {
                failures = self.refund(users).await?;
            }
            guard.report(&failures, &mut verdict);
            remaining = remaining.min(guard.definition.limits.remaining(&failures));
        }
        Ok(CheckResult {
            evidence: (is_right && !is_only_checked).then(Evidence::attested),
            is_right,
            is_password_right,
            is_code_right,
            remaining_attempts: remaining,
            shows_remaining_attempts: adapter.show_remaining_attempts == Some(true),
            message: adapter.error_message.filter(|_| !is_right),
            ..verdict
        })
    }

    /// Clears the failures and rewrites an outdated hash, unless the user was blocked or got
    /// another password during the comparison.
    async fn accept(
        &self,
        users: &Users,
        Guard { definition, counter, stored }: &Guard<'_>,
        new_hash: Option<PasswordHash>,
        verdict: &mut CheckResult,
    ) -> Result<bool, UserError> {
        let (Some(user), Some(password)) = (&self.user, self.password) else { return Ok(false) };
        let (store, now) = (&users.store, users.clock.now());
        verdict.epoch = Some(Epoch::of(&**store, &user.id, now).await?);
        let Some(compared) = stored else {
            let current = users.external(user.id.as_str(), None).await?.user;
            let _ = store.commit(vec![counter.reset()], Durability::Relaxed, now).await?;
            return Ok(current.status == UserStatus::Active);
        };
        for _ in 0..MAX_RACES {
            let Some((mut record, unchanged)) = users.load(user.id.as_str()).await? else { break };
            let (key, current) = (record.key(), record.user.clone());
            let Ok(credential) = record.credential_mut(&definition.name) else { break };
            if current.status != UserStatus::Active
                || credential.serial != compared.serial
                || credential.blocked.is_some()
            {
                break;
            }
            if let Some(hash) = &new_hash {
                credential.hash = users.protect(definition, &user.id, hash)?;
            }
            let is_invalid = definition.changes_if_invalid
                && !definition.rules.check(&password.parse()?, current.name.as_str()).is_empty();
            let is_change_due = is_invalid || must_change(definition, credential, now);
            let write =
                match users.protect_anew(definition, &user.id, credential)? || new_hash.is_some() {
                    true => Write::put(key, unchanged, encode(&record, None)?),
                    false => Write::check(key, unchanged),
                };
            if store.commit(vec![write, counter.reset()], Durability::Relaxed, now).await?
                == Commit::Applied
            {
                (verdict.user, verdict.must_change) = (Some(current), is_change_due);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The code's status afterwards, and whether this attempt has closed it.
    async fn close(
        &self,
        users: &Users,
        code: &Code<'_>,
        status: OtpStatus,
    ) -> Result<(OtpStatus, bool), UserError> {
        let closed =
            users.change_open_otp(&code.record.otp.id, |record| record.otp.status = status);
        closed.await.map(|(otp, is_ours)| (otp.status, is_ours))
    }

    async fn refund(&self, users: &Users) -> Result<Failures, UserError> {
        let Some(Guard { definition, counter, .. }) = &self.guard else {
            return Ok(Failures::default());
        };
        definition.limits.refund(&*users.store, counter, users.clock.now()).await
    }

    fn is_password_proxied(&self) -> bool {
        self.guard.as_ref().is_some_and(|guard| guard.definition.is_proxied)
    }
}

fn has_lapsed(credential: &Credential, users: &Users) -> bool {
    credential.temporary && credential.expires.is_some_and(|end| end <= users.clock.now())
}
