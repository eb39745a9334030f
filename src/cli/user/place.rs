//! Where the users are kept, and which of them a command means.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use authgraph_engine::identity::UserId;
use authgraph_engine::source::{Disk, Files};
use authgraph_engine::store::Store;
use authgraph_services::identity::{
    DEFAULT_CREDENTIAL, Definitions, User, UserError, UserStatus, Users,
};
use clap::Args;

use crate::audit::CommandEvent;
use crate::cli::failure::Failure;
use crate::cli::output::show;
use crate::cli::require_existing;
use crate::cli::secrets::ProcessSecrets;
use crate::cli::trail::{Trail, event};
use crate::clock::SystemClock;
use crate::store::StoreUrl;

/// How many users are read at a time.
pub(super) const PAGE: usize = 1000;

/// Which users a command is about.
#[derive(Args)]
pub(super) struct Place {
    /// Where the users are kept: sqlite:PATH or postgres://...
    #[arg(long, global = true, value_name = "URL", default_value_t)]
    #[arg(env = "AUTHGRAPH_STORE", hide_env_values = true)]
    store: StoreUrl,
    /// The file of policies, definitions and keys that the flow names
    #[arg(long, global = true, value_name = "FILE", env = "AUTHGRAPH_DEFINITIONS")]
    pub(super) definitions: Option<PathBuf>,
    /// The credential that passwords and hashes belong to
    #[arg(long, global = true, value_name = "NAME", default_value = DEFAULT_CREDENTIAL)]
    pub(super) credential: String,
    /// The users' organization [default: the credential's, or none]
    #[arg(long, global = true, value_name = "NAME")]
    pub(super) organization: Option<String>,
    #[command(flatten)]
    pub(super) trail: Trail,
    #[arg(skip)]
    opened: OnceLock<Arc<dyn Store>>,
}

#[derive(Args)]
pub(super) struct Who {
    /// The user's name or id
    pub(super) name: String,
}

impl Place {
    pub(super) async fn open(&self) -> Result<Users, Failure> {
        if self.store == StoreUrl::Memory {
            return Err(Failure::usage(
                "a `memory:` store ends with this command; use `sqlite:PATH`",
            ));
        }
        let definitions = self.definitions()?;
        let store = match self.opened.get() {
            Some(store) => store.clone(),
            None => self.store.open().await.map_err(Failure::usage)?,
        };
        let users = Users::new(self.opened.get_or_init(|| store).clone(), Arc::new(SystemClock));
        Ok(match definitions {
            Some(definitions) => users.with_definitions(definitions),
            None => users,
        })
    }

    pub(super) async fn open_existing(&self) -> Result<Users, Failure> {
        require_existing(&self.store)?;
        self.open().await
    }

    /// Gives the audit event of a `user` command that has changed one user.
    pub(super) async fn audit(&self, command: &str, user: &UserId, changes: &[String]) {
        self.record(&[event(&format!("user {command}"), Some(user), changes)]).await;
    }

    pub(super) async fn record(&self, events: &[CommandEvent]) {
        if let Some(store) = self.opened.get() {
            self.trail.record(&**store, events).await;
        }
    }

    fn definitions(&self) -> Result<Option<Definitions>, Failure> {
        let Some(path) = &self.definitions else { return Ok(None) };
        let unreadable = |error| Failure::Usage(format!("cannot open {}: {error}", path.display()));
        let (bytes, secrets) =
            (Disk.read(path).map_err(unreadable)?, ProcessSecrets { may_run_programs: false });
        Definitions::load(path, &bytes, &Disk, &secrets).map(Some).map_err(|errors| {
            show(&errors);
            Failure::Reported
        })
    }

    /// As the definitions spell it.
    pub(super) fn organization<'a>(&'a self, users: &'a Users) -> Result<Option<&'a str>, Failure> {
        Ok(match &self.organization {
            Some(name) => Some(users.definitions().organization(name)?),
            // Most commands need no credential, so the default one need not be defined.
            None => users.definitions().organization_of(&self.credential).unwrap_or_default(),
        })
    }

    /// Whether `--organization` leaves this user in.
    pub(super) fn includes(&self, user: &User) -> bool {
        self.organization.as_deref().is_none_or(|name| user.belongs_to(name))
    }

    pub(super) async fn find(&self, Who { name }: &Who) -> Result<(Users, User), Failure> {
        let users = self.open_existing().await?;
        let by_name = users.find(self.organization(&users)?, name).await?;
        let by_id = users
            .get(name)
            .await?
            .filter(|user| user.status != UserStatus::Removed && self.includes(user));
        let why = match (by_name, by_id) {
            (Some(one), Some(other)) if one.id != other.id => {
                format!(
                    "it is the name of `{}`, and the id of the user named `{}`",
                    one.id, other.name
                )
            }
            (Some(user), _) | (None, Some(user)) => return Ok((users, user)),
            (None, None) => UserError::Unknown.to_string(),
        };
        Err(Failure::Failed(format!("`{}`: {why}", name.escape_debug())))
    }

    pub(super) async fn set_status(
        &self,
        who: &Who,
        status: UserStatus,
    ) -> Result<UserId, Failure> {
        let (users, user) = self.find(who).await?;
        Ok(users.set_status(user.id.as_str(), status).await?.id)
    }
}

impl From<UserError> for Failure {
    fn from(error: UserError) -> Self {
        match error {
            UserError::UnknownOrganization(_) | UserError::UnknownCredentialDefinition(_) => {
                Self::Usage(format!("{error}; see --definitions, --credential and --organization"))
            }
            UserError::Refused(_) | UserError::Invalid(_) => Self::usage(error),
            _ => Self::failed(error),
        }
    }
}
