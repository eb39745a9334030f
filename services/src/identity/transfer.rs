//! Taking users in and out with their hashes and factors, and encrypting all hashes anew.

use std::collections::HashMap;

use authgraph_engine::identity::UserId;
use authgraph_engine::invisible::skeleton;
use authgraph_engine::run::later;
use authgraph_engine::store::{Commit, Expect, Key, Write};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::encryption::Protected;
use super::failures::Counter;
use super::hash::PasswordHash;
use super::name::FoldedName;
use super::protection::binding;
use super::record::{Credential, PAGE, UserRecord, encode};
use super::vacancy::insertion;
use super::{PortableFactors, User, UserError, UserStatus, Users};
use crate::random;

/// A user with all that another store needs.
#[non_exhaustive]
pub struct PortableUser {
    /// The identity.
    pub user: User,
    /// The passwords.
    pub credentials: Vec<PortableCredential>,
    /// The second factors.
    pub factors: PortableFactors,
    /// Whether the user lives in a directory, and only their factors are kept here.
    pub is_external: bool,
}

/// A password's hash, not encrypted, and what is known of it.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PortableCredential {
    /// The name of its definition.
    pub name: String,
    /// Ours, or one in the form of another system: see docs/password-hashes.md.
    pub hash: String,
    /// When it was set. Without that, it counts as set at the import.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub changed: Option<Timestamp>,
    /// Whether it is temporary.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub temporary: bool,
    /// When it expires.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expires: Option<Timestamp>,
    /// Since when it is blocked for good.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub blocked: Option<Timestamp>,
    /// The hashes before it, newest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub history: Vec<String>,
}

/// New users that are stored in one commit, or not at all.
pub struct Import<'a> {
    users: &'a Users,
    writes: Vec<Write>,
    /// The row that has taken each id and name.
    taken: HashMap<Key, u64>,
    /// The ids that removed users had.
    reused: Vec<UserId>,
}

/// A user whose name and id are free in the store.
#[derive(Default)]
pub struct Newcomer {
    writes: Vec<Write>,
    /// The record of the id that looks like the user's.
    id_skeleton: Option<Key>,
    /// The id, if a removed user had it.
    reused: Option<UserId>,
    /// Whether the user gets a random subject, since their id was a removed user's.
    pub has_new_subject: bool,
}

impl PortableUser {
    /// A user with these credentials.
    pub fn new(user: User, credentials: Vec<PortableCredential>) -> Self {
        Self { user, credentials, factors: PortableFactors::default(), is_external: false }
    }
}

impl PortableCredential {
    /// Whether an import would take this text as a hash.
    pub fn is_hash(text: &str) -> bool {
        PasswordHash::parse(text.into()).is_ok()
    }
}

impl Import<'_> {
    /// Keeps the user of a `row` for [`Import::commit`], unless an earlier row has the name or id.
    pub fn add(&mut self, row: u64, newcomer: Newcomer) -> Result<(), UserError> {
        let Newcomer { writes, id_skeleton, reused, .. } = newcomer;
        let keys = writes.iter().map(|write| &write.key).chain(&id_skeleton);
        if let Some(other) = keys.clone().find_map(|key| self.taken.get(key)) {
            return Err(UserError::Invalid(format!(
                "row {other} has the same name or id, subject or passkey"
            )));
        }
        self.taken.extend(keys.map(|key| (key.clone(), row)));
        self.writes.extend(writes);
        self.reused.extend(reused);
        Ok(())
    }

    /// Stores them all.
    pub async fn commit(mut self) -> Result<(), UserError> {
        for id in &self.reused {
            self.users.end_sessions(id).await?;
        }
        // An index grows fastest in its own order.
        self.writes.sort_unstable_by(|one, other| one.key.cmp(&other.key));
        match self.users.commit(self.writes).await? {
            Commit::Applied => Ok(()),
            Commit::Conflict => Err(UserError::contended()),
        }
    }
}

#[doc(hidden)]
impl Users {
    /// Starts an import. It holds no name to a policy, since those users exist already.
    pub fn import(&self) -> Import<'_> {
        Import { users: self, writes: Vec::new(), taken: HashMap::new(), reused: Vec::new() }
    }

    /// Checks a user for an import. It reads the store twice, so run many at once.
    pub async fn newcomer(&self, portable: PortableUser) -> Result<Newcomer, UserError> {
        let PortableUser { user, credentials, factors, is_external } = portable;
        if is_external || user.status == UserStatus::Removed {
            let mut bare = User::new(user.id.clone());
            (bare.status, bare.subject) =
                (user.status, user.subject.clone().filter(|_| !is_external));
            if user != bare || !credentials.is_empty() || !is_external && !factors.is_empty() {
                let why =
                    "a removed user has only an id and a subject, an external one only factors";
                return Err(UserError::invalid(why));
            }
            let mut writes = Vec::new();
            if is_external {
                self.enrolments().adopt(&user.id, factors, &mut writes).await?;
            } else {
                writes.extend(self.retire(&user).await?);
            }
            return Ok(Newcomer { writes, ..Newcomer::default() });
        }
        let had_subject = user.subject.is_some();
        let (mut record, vacancy) = self.vacancy_for(user).await?;
        for credential in credentials {
            let credential = self.adopt(&record.user, credential)?;
            record.add_credential(credential)?;
        }
        let (id, is_reused) = (&record.user.id, vacancy.is_reused);
        let mut writes = insertion(&record, vacancy)?;
        self.enrolments().adopt(id, factors, &mut writes).await?;
        Ok(Newcomer {
            writes,
            id_skeleton: Some(FoldedName::of(&skeleton(id.as_str())).user_key()),
            reused: is_reused.then(|| id.clone()),
            has_new_subject: is_reused && !had_subject,
        })
    }

    /// The write that keeps a removed user's id from being a subject again, unless it is kept so.
    async fn retire(&self, user: &User) -> Result<Option<Write>, UserError> {
        let record = UserRecord::removed(user);
        match self.load(user.id.as_str()).await? {
            None => Ok(Some(Write::put(record.key(), Expect::Absent, encode(&record, None)?))),
            Some((other, _)) if other.is_removed() && other.subject_of.is_none() => Ok(None),
            Some((other, _)) => Err(UserError::Exists(other.subject_of.unwrap_or(other.user.id))),
        }
    }

    fn adopt(&self, user: &User, portable: PortableCredential) -> Result<Credential, UserError> {
        let PortableCredential { name, hash, changed, temporary, expires, blocked, history } =
            portable;
        let (definition, now) = (self.local_definition(&name, user)?, self.clock.now());
        let protect = |hash| {
            let hash = PasswordHash::parse(hash).map_err(UserError::invalid)?;
            self.protect(definition, &user.id, &hash)
        };
        Ok(Credential {
            name: definition.name.clone(),
            serial: u64::from_be_bytes(random::bytes().map_err(UserError::internal)?),
            hash: protect(hash)?,
            changed: changed.unwrap_or(now),
            temporary,
            expires: expires
                .or_else(|| temporary.then(|| later(now, definition.temporary_lifetime))),
            blocked,
            history: history.into_iter().map(protect).collect::<Result<_, _>>()?,
        })
    }

    /// Up to `limit` users in the order of their ids, after the user `after`. Removed ones are
    /// among them, and none has their factors yet.
    pub async fn export(
        &self,
        after: Option<&UserId>,
        limit: usize,
    ) -> Result<Vec<PortableUser>, UserError> {
        let mut exported = Vec::new();
        for record in self.page_where(after, limit, |own| own.subject_of.is_none()).await? {
            let mut credentials = Vec::new();
            for credential in &record.credentials {
                credentials.push(self.portable(&record.user.id, credential).await?);
            }
            exported.push(PortableUser::new(record.user, credentials));
        }
        Ok(exported)
    }

    /// Brings every stored hash under the encryption in force, after which older keys can go.
    /// `progress` hears of each page of users. Gives how many users it has rewritten.
    pub async fn encrypt_anew(&self, progress: impl Fn(usize)) -> Result<usize, UserError> {
        let (mut after, mut rewritten) = (None, 0);
        loop {
            let page = self.page(after.as_ref(), PAGE).await?;
            let Some(last) = page.last() else { return Ok(rewritten) };
            let mut writes = Vec::new();
            for listed in &page {
                if let Some((record, unchanged)) = self.load(listed.user.id.as_str()).await? {
                    writes.extend(self.encrypted_anew(record, unchanged)?);
                }
            }
            let count = writes.len();
            // After a conflict the page is read again.
            if count == 0 || self.commit(writes).await? == Commit::Applied {
                (after, rewritten) = (Some(last.user.id.clone()), rewritten + count);
                progress(page.len());
            }
        }
    }

    fn encrypted_anew(
        &self,
        mut record: UserRecord,
        unchanged: Expect,
    ) -> Result<Option<Write>, UserError> {
        let mut has_changed = false;
        for credential in &mut record.credentials {
            let definition = self.definitions.credential(&credential.name)?;
            has_changed |= self.protect_anew(definition, &record.user.id, credential)?;
        }
        has_changed
            .then(|| Ok(Write::put(record.key(), unchanged, encode(&record, None)?)))
            .transpose()
    }

    async fn portable(
        &self,
        id: &UserId,
        credential: &Credential,
    ) -> Result<PortableCredential, UserError> {
        let name = &credential.name;
        let open = |stored: &Protected| match self.definitions.credential(name) {
            Ok(definition) => Ok(self.reveal(definition, id, stored)?.as_str().to_owned()),
            Err(_) => self.definitions.record_keys.open(stored, &binding(id, name)),
        };
        let (failures, _) = Counter::of_user(name, id).read(&*self.store, self.clock.now()).await?;
        Ok(PortableCredential {
            name: name.clone(),
            hash: open(&credential.hash)?,
            changed: Some(credential.changed),
            temporary: credential.temporary,
            expires: credential.expires,
            blocked: credential.blocked.or(failures.is_final.then_some(failures.last)),
            history: credential.history.iter().map(open).collect::<Result<_, _>>()?,
        })
    }
}
