//! Adding a user with their passwords.

use authgraph_engine::invisible::clean;
use authgraph_engine::store::Commit;

use super::vacancy::insertion;
use super::{NewCredential, Password, User, UserError, Users};

#[doc(hidden)]
impl Users {
    /// Adds a user for a test or a demonstration. The password, whatever the policies say of it,
    /// goes into every credential that the user may have.
    pub async fn add(&self, user: User, password: Password) -> Result<(), UserError> {
        let usable = self.definitions.credentials.iter();
        let usable =
            usable.filter(|own| !own.is_proxied && own.admits(user.organization.as_deref()));
        let credentials = usable.map(|own| NewCredential::unchecked(&own.name, password.clone()));
        let credentials = credentials.collect();
        self.create(user, credentials).await.map(drop)
    }

    /// Adds a user with these credentials, or does nothing. Gives the user as stored, and the
    /// password of each credential.
    pub async fn create(
        &self,
        user: User,
        credentials: Vec<NewCredential>,
    ) -> Result<(User, Vec<Password>), UserError> {
        let (mut record, vacancy) = self.vacancy_for(user.clone()).await?;
        require_visible(record.user.id.as_str())?;
        let mut passwords = Vec::new();
        for new in credentials {
            let (credential, password) = self.make_credential(&record, new).await?;
            record.add_credential(credential)?;
            passwords.push(password);
        }
        if vacancy.is_reused {
            self.end_sessions(&record.user.id).await?;
        }
        if self.commit(insertion(&record, vacancy)?).await? == Commit::Conflict {
            self.vacancy_for(user).await?;
            return Err(UserError::contended());
        }
        Ok((record.user, passwords))
    }
}

/// An id is not cleaned as a name is, since the program that chose it will ask for it again.
fn require_visible(id: &str) -> Result<(), UserError> {
    let cleaned = clean(id);
    let mut kept = cleaned.chars();
    match id.chars().find(|&c| kept.next() != Some(c)) {
        Some(c) => Err(UserError::Invalid(format!(
            "the id holds the invisible character U+{:04X}",
            u32::from(c)
        ))),
        None => Ok(()),
    }
}
