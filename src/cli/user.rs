//! `authgraph user`: the users that the `password` state checks.

use std::io::{self, IsTerminal, Read, Write};
use std::sync::Arc;

use authgraph_engine::identity::{Role, UserId};
use authgraph_engine::source::decode;
use authgraph_states::identity::{Email, Mobile, Password, User, UserError, Users};
use clap::{Args, Subcommand};

use super::{Failure, block_on, printed};
use crate::clock::SystemClock;
use crate::store::StoreUrl;

/// Holds the longest password in any encoding.
const MAX_INPUT_BYTES: usize = 8 * Password::MAX_CHARACTERS;

/// How many users are read at a time.
const PAGE: usize = 1000;

/// Manage the users that the `password` state checks
#[derive(Args)]
#[command(after_help = "Example:\n  \
    authgraph user add alice --email alice@example.com --password-stdin < password.txt")]
pub(super) struct Options {
    /// Where the users are kept: sqlite:PATH
    #[arg(long, global = true, value_name = "URL", default_value_t)]
    #[arg(env = "AUTHGRAPH_STORE", hide_env_values = true)]
    store: StoreUrl,
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Add a user
    Add {
        /// The name to log in with, spelled as applications are to see it
        name: UserId,
        #[command(flatten)]
        password: PasswordSource,
        /// The address that flows find in `sess:email`
        #[arg(long, value_name = "ADDRESS")]
        email: Option<Email>,
        /// The number that flows find in `sess:mobile`
        #[arg(long, value_name = "NUMBER")]
        mobile: Option<Mobile>,
        /// A role; repeat the option or use commas for more
        #[arg(long = "role", value_name = "ROLE", value_delimiter = ',')]
        roles: Vec<Role>,
    },
    /// Print each user's name, email, mobile and roles, with tabs between them
    List,
    /// Remove a user and end their sessions
    Remove {
        /// The user's name
        name: String,
    },
    /// Lift the lock that wrong passwords have put on a user
    Unblock {
        /// The user's name
        name: String,
    },
    /// Give a user a new password, lift a lock and end their sessions
    Passwd {
        /// The user's name
        name: String,
        #[command(flatten)]
        password: PasswordSource,
    },
}

#[derive(Args)]
struct PasswordSource {
    /// Read the password from standard input
    #[arg(long, required = true)]
    password_stdin: bool,
}

pub(super) fn run(Options { store, action }: Options) -> Result<(), Failure> {
    block_on(async {
        let done = match action {
            Action::Add { name, password, email, mobile, roles } => {
                let password = password.read()?;
                let mut user = User::new(name.clone());
                (user.email, user.mobile, user.roles) =
                    (email, mobile, roles.into_iter().collect());
                open(&store).await?.add(user, password).await.map_err(Failure::failed)?;
                format!("added {name}")
            }
            Action::List => return list(&open_existing(&store).await?).await,
            Action::Remove { name } => {
                let id = open_existing(&store).await?.remove(&name).await;
                format!("removed {}", about(&name, id)?)
            }
            Action::Unblock { name } => {
                let id = open_existing(&store).await?.unblock(&name).await;
                format!("unblocked {}", about(&name, id)?)
            }
            Action::Passwd { name, password } => {
                let password = password.read()?;
                let id = open_existing(&store).await?.change_password(&name, password).await;
                format!("changed the password of {}", about(&name, id)?)
            }
        };
        printed(writeln!(io::stdout(), "{done}"))
    })
}

async fn open(store: &StoreUrl) -> Result<Users, Failure> {
    if *store == StoreUrl::Memory {
        return Err(Failure::usage("a `memory:` store ends with this command; use `sqlite:PATH`"));
    }
    Ok(Users::new(store.open().await.map_err(Failure::usage)?, Arc::new(SystemClock)))
}

/// A mistyped path must not look like a store without users.
async fn open_existing(store: &StoreUrl) -> Result<Users, Failure> {
    match store {
        StoreUrl::Sqlite(path) if matches!(path.try_exists(), Ok(false)) => {
            Err(Failure::Usage(format!("there is no store at {}; see --store", path.display())))
        }
        _ => open(store).await,
    }
}

fn about(name: &str, outcome: Result<UserId, UserError>) -> Result<UserId, Failure> {
    outcome.map_err(|error| Failure::Failed(format!("`{}`: {error}", name.escape_debug())))
}

async fn list(users: &Users) -> Result<(), Failure> {
    let mut after = None;
    loop {
        let page = users.list(after.as_ref(), PAGE).await.map_err(Failure::failed)?;
        let written = io::stdout().write_all(page.iter().map(line).collect::<String>().as_bytes());
        after = page.last().map(|user| user.id.clone());
        if written.is_err() || page.len() < PAGE {
            return printed(written);
        }
    }
}

/// No field can hold a tab or a line break.
fn line(user: &User) -> String {
    let email = user.email.as_ref().map(Email::to_string).unwrap_or_default();
    let mobile = user.mobile.as_ref().map(Mobile::to_string).unwrap_or_default();
    let roles: Vec<&str> = user.roles.iter().map(Role::as_str).collect();
    format!("{}\t{email}\t{mobile}\t{}\n", user.id, roles.join(","))
}

impl PasswordSource {
    fn read(&self) -> Result<Password, Failure> {
        let unusable =
            |why: &dyn std::fmt::Display| Failure::Usage(format!("standard input: {why}"));
        if io::stdin().is_terminal() {
            return Err(unusable(&"a terminal would show the password; pipe it in"));
        }
        let mut bytes = Vec::new();
        let mut input = io::stdin().take(MAX_INPUT_BYTES as u64 + 1);
        if input.read_to_end(&mut bytes).map_err(|error| unusable(&error))? > MAX_INPUT_BYTES {
            return Err(unusable(&"it is too long for a password"));
        }
        let decoded = decode(&bytes).map_err(|error| unusable(&error))?;
        // A wrong guess at the encoding would set a password that nobody knows.
        if decoded.guess.is_some() {
            return Err(unusable(&"the password is not UTF-8"));
        }
        decoded.text.trim_end_matches('\n').parse().map_err(|error| unusable(&error))
    }
}
