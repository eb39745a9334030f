//! `authgraph user`: the users that the `password` state checks.

mod csv;
mod export;
mod factors;
mod import;
mod keycloak;
mod password;
mod place;
mod profile;
mod progress;
mod row;
mod sessions;
mod show;

use authgraph_engine::identity::{Role, UserId};
use authgraph_services::identity::{Password, SubjectId, User, UserStatus, Validation};
use clap::{ArgGroup, Args, Subcommand};

use self::password::PasswordSource;
use self::place::{Place, Who};
use self::profile::Profile;
use self::progress::progress;
use super::block_on;
use super::failure::Failure;
use super::output::print;
use super::trail::event;
use crate::audit::changes;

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
        /// The OpenID `sub` that applications already know [default: the id]
        #[arg(long, value_name = "SUB")]
        subject: Option<SubjectId>,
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
    /// Change a user's names, contacts, roles, attributes or aliases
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
    /// Manage a user's authenticator app, recovery codes, passkeys and remembered browsers
    #[command(subcommand)]
    #[command(after_help = "Example:\n  authgraph user factors list alice")]
    Factors(factors::Action),
    /// Add the users in a file, with their hashes and second factors: all of them or none
    #[command(
        after_help = "Example:\n  authgraph user import users.csv\n  authgraph user import keycloak-export/ --realm bank"
    )]
    Import(import::Options),
    /// Print all users with their hashes and second factors, in a form that `import` reads
    #[command(after_help = "Example:\n  authgraph user export --format jsonl > users.jsonl")]
    Export(export::Options),
    /// Encrypt all hashes and enrolments with the first record key, after which the others can go
    #[command(after_help = "Example:\n  authgraph user rekey --definitions definitions.yaml")]
    Rekey,
}

pub(super) fn run(Options { place, action }: Options) -> Result<(), Failure> {
    let only_reads = matches!(
        action,
        Action::List
            | Action::Show(_)
            | Action::Sessions(_)
            | Action::Factors(factors::Action::List(_))
    );
    place.trail.start(!only_reads)?;
    block_on(async {
        let done = match action {
            Action::Add { name, id, subject, password, profile, .. } => {
                let credentials = Vec::from_iter(password.credential(&place.credential)?);
                let users = place.open().await?;
                let mut user =
                    User::named(place.organization(&users)?, name).map_err(Failure::usage)?;
                (user.id, user.subject) = (id.unwrap_or(user.id), subject);
                profile.apply(&mut user)?;
                let (user, passwords) = users.create(user, credentials).await?;
                let mut added = changes(&User::new(user.id.clone()), &user);
                added.extend(passwords.first().map(|_| "password".into()));
                place.audit("add", &user.id, &added).await;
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
                let (users, before) = place.find(&who).await?;
                let change = |user: &mut User| {
                    profile.apply(user)?;
                    user.name = rename.clone().unwrap_or(user.name.clone());
                    // A mistyped role must not look as if it had been taken away.
                    match lost_roles.iter().find(|&role| !user.roles.remove(role)) {
                        Some(role) => {
                            Err(Failure::Failed(format!("the user has no role `{role}`")))
                        }
                        None => Ok(()),
                    }
                };
                let after = users.update(before.id.as_str(), change).await?;
                place.audit("set", &after.id, &changes(&before, &after)).await;
                format!("changed {}", after.id)
            }
            Action::Passwd { who, password } => {
                let new = password.credential(&place.credential)?;
                let mut new =
                    new.ok_or_else(|| Failure::usage("give --password-stdin or --generate"))?;
                new.validation = Validation::Password;
                let (users, user) = place.find(&who).await?;
                let set = users.set_credential(user.id.as_str(), new).await?;
                place.audit("passwd", &user.id, &["password".into()]).await;
                return conclude(
                    &format!("changed the password of {}", user.id),
                    password.generate.then_some(&set),
                );
            }
            Action::Block(who) => {
                let id = place.set_status(&who, UserStatus::Blocked).await?;
                place.audit("block", &id, &["status:BLOCKED".into()]).await;
                format!("blocked {id}")
            }
            Action::Remove(who) => {
                let id = place.set_status(&who, UserStatus::Removed).await?;
                place.audit("remove", &id, &["status:REMOVED".into()]).await;
                format!("removed {id}")
            }
            Action::Unblock(who) => {
                let (users, user) = place.find(&who).await?;
                users.unblock(user.id.as_str()).await?;
                place.audit("unblock", &user.id, &["status:ACTIVE".into()]).await;
                format!("unblocked {}", user.id)
            }
            Action::Sessions(who) => return sessions::list(&place, &who).await,
            Action::Revoke { who, session } => {
                sessions::revoke(&place, &who, session.as_deref()).await?
            }
            Action::Import(options) => {
                format!("imported {}", counted(import::run(&place, &options).await?))
            }
            Action::Export(options) => return export::run(&place, &options).await,
            Action::Factors(action) => return factors::run(action, &place).await,
            Action::Rekey => rekey(&place).await?,
        };
        conclude(&done, None)
    })
}

async fn rekey(place: &Place) -> Result<String, Failure> {
    if place.definitions.is_none() {
        return Err(Failure::usage("this needs --definitions, which names the keys"));
    }
    let (users, progress) = (place.open_existing().await?, progress(None, "encrypting"));
    // Before, since it commits page by page.
    place.record(&[event("user rekey", None, &[])]).await;
    let rewritten = users.encrypt_anew(|done| progress.inc(done as u64)).await?;
    let done = format!("rewrote the hashes of {}", counted(rewritten));
    Ok(match users.enrolments().encrypt_anew().await? {
        0 => done,
        1 => format!("{done}, and 1 enrolment"),
        count => format!("{done}, and {count} enrolments"),
    })
}

/// A generated password is all that is printed, so that a script can take it.
fn conclude(done: &str, generated: Option<&Password>) -> Result<(), Failure> {
    print(&format!("{}\n", generated.map_or(done, Password::expose)))
}

fn counted(users: usize) -> String {
    format!("{users} user{}", if users == 1 { "" } else { "s" })
}
