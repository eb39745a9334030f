//! `authgraph user`: the users that the `password` state checks.

mod csv;
mod factors;
mod password;
mod place;
mod row;
mod sessions;
mod show;
mod transfer;

use std::path::PathBuf;

use authgraph_engine::identity::{Role, UserId};
use authgraph_services::identity::{Email, Mobile, Password, User, UserStatus, Validation};
use clap::{ArgGroup, Args, Subcommand};

use self::password::PasswordSource;
use self::place::{Place, Who};
use self::transfer::Format;
use super::block_on;
use super::failure::Failure;
use super::output::print;

/// Manage the users that the `password` state checks
#[derive(Args)]
#[command(after_help = "Example:\n  \
    authgraph user add alice --email alice@example.com --password-stdin < password.txt")]
pub(super) struct Options {
    #[command(flatten)]
    place: Place,
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Add a user
    #[command(group = ArgGroup::new("source").required(true))]
    #[command(after_help = "Example:\n  \
        authgraph user add alice --email alice@example.com --role staff --generate")]
    Add {
        /// The name to log in with
        name: UserId,
        /// What applications are told [default: NAME, or ORGANIZATION/NAME]
        #[arg(long)]
        id: Option<UserId>,
        #[command(flatten)]
        password: PasswordSource,
        /// Give the user no password
        #[arg(long, group = "source", conflicts_with = "temporary")]
        no_password: bool,
        #[command(flatten)]
        profile: Profile,
    },
    /// Print each user's id, email, mobile and roles, with tabs between them
    #[command(after_help = "Example:\n  authgraph user list --store sqlite:users.db")]
    List,
    /// Print all that is known of a user, but no hash
    #[command(after_help = "Example:\n  authgraph user show alice")]
    Show(Who),
    /// Change a user's contacts, roles or aliases
    #[command(after_help = "Example:\n  authgraph user set alice --role admin --remove-role staff")]
    Set {
        #[command(flatten)]
        who: Who,
        #[command(flatten)]
        profile: Profile,
        /// A role to take away, which ends the user's sessions
        #[arg(long = "remove-role", value_name = "ROLE", value_delimiter = ',')]
        lost_roles: Vec<Role>,
        /// A new name to log in with; the id stays
        #[arg(long, value_name = "NAME")]
        rename: Option<UserId>,
    },
    /// Give a user a new password, lift its blocks and end their sessions
    #[command(group = ArgGroup::new("source").required(true))]
    #[command(after_help = "Example:\n  authgraph user passwd alice --generate --temporary")]
    Passwd {
        #[command(flatten)]
        who: Who,
        #[command(flatten)]
        password: PasswordSource,
    },
    /// Keep a user out and end their sessions
    #[command(after_help = "Example:\n  authgraph user block alice")]
    Block(Who),
    /// Lift every block on a user, also those from wrong passwords
    #[command(after_help = "Example:\n  authgraph user unblock alice")]
    Unblock(Who),
    /// Remove a user and end their sessions
    #[command(after_help = "Example:\n  authgraph user remove alice")]
    Remove(Who),
    /// Print a user's sessions: id, domain, state, level, address, start and last use
    #[command(after_help = "Example:\n  authgraph user sessions alice")]
    Sessions(Who),
    /// End a user's sessions and OAuth tokens, or one session
    #[command(after_help = "Example:\n  authgraph user revoke alice")]
    Revoke {
        #[command(flatten)]
        who: Who,
        /// Only the session with this id, as `sessions` prints it
        #[arg(long, value_name = "ID")]
        session: Option<String>,
    },
    /// Manage a user's authenticator app, recovery codes and passkeys
    #[command(subcommand)]
    #[command(after_help = "Example:\n  authgraph user factors list alice")]
    Factors(factors::Action),
    /// Add the users in a file, with their hashes: all of them or none
    #[command(after_help = "Example:\n  authgraph user import users.csv")]
    Import {
        /// CSV or JSON Lines; `-` is standard input
        file: PathBuf,
    },
    /// Print all users with their hashes, in a form that `import` reads
    #[command(after_help = "Example:\n  authgraph user export --format jsonl > users.jsonl")]
    Export {
        /// The kind of file
        #[arg(long, value_enum, default_value_t)]
        format: Format,
    },
    /// Encrypt all hashes and enrolments with the first record key, after which the others can go
    #[command(after_help = "Example:\n  authgraph user rekey --definitions definitions.yaml")]
    Rekey,
}

#[derive(Args)]
struct Profile {
    /// The address that flows find in `sess:email`
    #[arg(long, value_name = "ADDRESS")]
    email: Option<Email>,
    /// The number that flows find in `sess:mobile`
    #[arg(long, value_name = "NUMBER")]
    mobile: Option<Mobile>,
    /// A role; repeat the option or use commas for more
    #[arg(long = "role", value_name = "ROLE", value_delimiter = ',')]
    roles: Vec<Role>,
    /// What another system calls the user; with no value, it is removed
    #[arg(long = "alias", value_name = "SYSTEM=VALUE", value_parser = parse_alias)]
    aliases: Vec<(String, String)>,
}

pub(super) fn run(Options { place, action }: Options) -> Result<(), Failure> {
    block_on(async {
        let done = match action {
            Action::Add { name, id, password, profile, .. } => {
                let credentials = Vec::from_iter(password.credential(&place.credential)?);
                let users = place.open().await?;
                let mut user =
                    User::named(place.organization(&users)?, name).map_err(Failure::usage)?;
                user.id = id.unwrap_or(user.id);
                profile.apply(&mut user);
                let (user, passwords) = users.create(user, credentials).await?;
                return conclude(
                    &format!("added {}", user.id),
                    passwords.first().filter(|_| password.generate),
                );
            }
            Action::List => return show::list(&place.open_existing().await?, &place).await,
            Action::Show(who) => {
                let (users, user) = place.find(&who).await?;
                return show::one(&users, &user).await;
            }
            Action::Set { who, profile, lost_roles, rename } => {
                let (users, user) = place.find(&who).await?;
                let change = |user: &mut User| {
                    profile.apply(user);
                    user.name = rename.clone().unwrap_or(user.name.clone());
                    // A mistyped role must not look as if it had been taken away.
                    match lost_roles.iter().find(|&role| !user.roles.remove(role)) {
                        Some(role) => {
                            Err(Failure::Failed(format!("the user has no role `{role}`")))
                        }
                        None => Ok(()),
                    }
                };
                format!("changed {}", users.update(user.id.as_str(), change).await?.id)
            }
            Action::Passwd { who, password } => {
                let new = password.credential(&place.credential)?;
                let mut new =
                    new.ok_or_else(|| Failure::usage("give --password-stdin or --generate"))?;
                new.validation = Validation::Password;
                let (users, user) = place.find(&who).await?;
                let set = users.set_credential(user.id.as_str(), new).await?;
                return conclude(
                    &format!("changed the password of {}", user.id),
                    password.generate.then_some(&set),
                );
            }
            Action::Block(who) => {
                format!("blocked {}", place.set_status(&who, UserStatus::Blocked).await?)
            }
            Action::Remove(who) => {
                format!("removed {}", place.set_status(&who, UserStatus::Removed).await?)
            }
            Action::Unblock(who) => {
                let (users, user) = place.find(&who).await?;
                users.unblock(user.id.as_str()).await?;
                format!("unblocked {}", user.id)
            }
            Action::Sessions(who) => return sessions::list(&place, &who).await,
            Action::Revoke { who, session } => {
                sessions::revoke(&place, &who, session.as_deref()).await?
            }
            Action::Import { file } => {
                format!("imported {}", counted(transfer::import(&place, &file).await?))
            }
            Action::Export { format } => return transfer::export(&place, format).await,
            Action::Factors(action) => return factors::run(action, &place).await,
            Action::Rekey => {
                let done =
                    format!("rewrote the hashes of {}", counted(transfer::rekey(&place).await?));
                match place.open_existing().await?.enrolments().encrypt_anew().await? {
                    0 => done,
                    1 => format!("{done}, and 1 enrolment"),
                    count => format!("{done}, and {count} enrolments"),
                }
            }
        };
        conclude(&done, None)
    })
}

/// A generated password is all that is printed, so that a script can take it.
fn conclude(done: &str, generated: Option<&Password>) -> Result<(), Failure> {
    print(&format!("{}\n", generated.map_or(done, Password::expose)))
}

fn counted(users: usize) -> String {
    format!("{users} user{}", if users == 1 { "" } else { "s" })
}

fn parse_alias(text: &str) -> Result<(String, String), &'static str> {
    let (system, value) = text.split_once('=').ok_or("write it as SYSTEM=VALUE")?;
    Ok((system.trim().into(), value.trim().into()))
}

impl Profile {
    fn apply(&self, user: &mut User) {
        self.email.iter().for_each(|address| user.set_email(address.clone()));
        self.mobile.iter().for_each(|number| user.set_mobile(number.clone()));
        user.roles.extend(self.roles.iter().cloned());
        user.aliases.extend(self.aliases.iter().cloned());
        user.aliases.retain(|_, value| !value.is_empty());
    }
}
