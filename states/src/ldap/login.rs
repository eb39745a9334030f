//! One login: finding the user's entry, the bind, any change of password, and reading the rest.

use std::time::Duration;

use authgraph_engine::class::{Properties, Setup};
use authgraph_engine::expr::Template;
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Context, Evidence, FailureCause, Fault, Identified};
use authgraph_engine::source::Diagnostic;

use super::account_status;
use super::connection::{Bind, ChangeMethod, Connection, Entry, Search, Trouble};
use super::description::{DN_NOTE, MAX_PASSWORD_CHARACTERS, NEW_PASSWORDS};
use super::guesses::{Guess, Guesses, fold};
use super::schema::Schema;
use super::servers::Servers;

/// Bound to in place of a user who is not found, so that the same steps take place.
const NOBODY: &str = "cn=no such authgraph user";

/// How long a failure waits to learn whose it was.
const AUDIT_TIMEOUT: Duration = Duration::from_millis(500);

/// What a user has sent besides the name, and what the flow can do with the answer.
pub(super) struct Submission {
    /// There is none if the user is only looked up.
    pub(super) password: Option<String>,
    pub(super) new_password: Option<NewPassword>,
    /// Whether the flow has a way to change an expired password. If not, a grace login passes.
    pub(super) handles_expiry: bool,
}

pub(super) enum LoginResult {
    /// There is no evidence if the user was only looked up.
    Right(Identified, Option<Evidence>),
    Wrong,
    Unknown,
    Ambiguous,
    Locked,
    /// It names the user only if the password was verified, and the flow handles expiry.
    Expired(Option<Identified>),
    /// The password is right, and the two new ones differ.
    Mismatch,
    /// The password is right, and the new one is refused.
    AgainstPolicy,
}

pub(super) struct Directory {
    servers: Servers,
    pub(super) schema: Schema,
    by_name: Guesses,
    /// A filter may find one entry by several names.
    by_entry: Guesses,
}

impl Directory {
    pub(super) fn build(setup: &mut Setup<'_>) -> Result<Self, Diagnostic> {
        let properties = setup.properties();
        Ok(Self {
            servers: Servers::build(setup)?,
            schema: Schema::build(properties)?,
            by_name: Guesses::build("ldap-name-attempts", properties)?,
            by_entry: Guesses::build("ldap-entry-attempts", properties)?,
        })
    }

    /// The verdict of the first server that gives one.
    pub(super) async fn ask(
        &self,
        context: &mut Context<'_>,
        submission: &Submission,
    ) -> Result<Option<LoginResult>, Fault> {
        let _place = self.servers.admit()?;
        let mut login = Login::new(self, submission);
        for server in self.servers.in_order(context.now()) {
            let exchange = async {
                let mut connection = self.servers.connect(server).await?;
                let verdict = login.run(&mut connection, context).await?;
                Ok((verdict, connection))
            };
            let ended = self.servers.bound(exchange).await;
            if let Some(user) = login.changed_for.take() {
                context.end_other_sessions(&user).await?;
            }
            let (state, url) = (context.state_name(), server.url());
            match ended {
                Ok((verdict, mut connection)) => {
                    // Apart from the exchange, so that no trouble here can change its verdict.
                    let reading = login.note_dns(&mut connection, &verdict, context);
                    let _ = tokio::time::timeout(AUDIT_TIMEOUT, self.servers.bound(reading)).await;
                    login.audit(&verdict, context);
                    return Ok(Some(verdict));
                }
                Err(Trouble::Own(fault)) => return Err(fault),
                Err(Trouble::Entry(why)) => {
                    tracing::error!(state, server = url, "a user cannot log in: {why}");
                    break;
                }
                Err(Trouble::Server(why)) => {
                    tracing::error!(state, server = url, why, "a directory server failed");
                    server.note_failure(context.now());
                    // The change may have been made, so the next server would count a wrong guess.
                    if login.has_sent_change {
                        break;
                    }
                }
            }
        }
        Ok(None)
    }
}

struct Login<'a> {
    directory: &'a Directory,
    submission: &'a Submission,
    at_name: Guess<'a>,
    at_entry: Guess<'a>,
    has_sent_change: bool,
    /// The user whose password has been changed, also if the login then fails.
    changed_for: Option<UserId>,
    findings: Findings,
}

/// What a failure's audit event says. None of it bears on the verdict.
#[derive(Default)]
struct Findings {
    user: Option<UserId>,
    /// Whether a search has shown that the name is nobody's.
    is_unknown: bool,
    /// What bars the account, whatever the password.
    bar: Option<FailureCause>,
}

/// A step's outcome, or the verdict that ends the login there.
type Step<T> = Result<Result<T, LoginResult>, Trouble>;

/// A user whose password the directory has verified.
struct Verified {
    dn: String,
    /// After a direct bind, it is not read yet.
    entry: Option<Entry>,
    bind: Bind,
}

impl<'a> Login<'a> {
    fn new(directory: &'a Directory, submission: &'a Submission) -> Self {
        Self {
            directory,
            submission,
            at_name: directory.by_name.guess(),
            at_entry: directory.by_entry.guess(),
            has_sent_change: false,
            changed_for: None,
            findings: Findings::default(),
        }
    }

    fn note_entry(&mut self, entry: &Entry, context: &Context<'_>) {
        self.findings.user = self.directory.schema.user_id(entry, context).ok();
        self.findings.bar = account_status::of_entry(entry).or(self.findings.bar);
    }

    /// Reads whose DN a direct bind was for, as far as the directory lets us. Every spelling is
    /// asked, so that the time tells nothing.
    async fn note_dns(
        &mut self,
        connection: &mut Connection<'_>,
        verdict: &LoginResult,
        context: &Context<'_>,
    ) -> Result<(), Trouble> {
        let users = &self.directory.schema.users;
        let has_failed =
            matches!(verdict, LoginResult::Wrong | LoginResult::Locked | LoginResult::Expired(_));
        if users.filter.is_some() || !has_failed {
            return Ok(());
        }
        let spellings = users.spellings(context)?;
        match self.find_any(connection, &spellings).await? {
            Ok(entry) => self.note_entry(&entry, context),
            // Without an account, the entry may only be hidden.
            Err(_) => self.findings.is_unknown = connection.has_account(),
        }
        Ok(())
    }

    fn audit(&self, verdict: &LoginResult, context: &mut Context<'_>) {
        let Findings { user, is_unknown, bar } = &self.findings;
        let (named, cause) = match verdict {
            LoginResult::Right(..) => return,
            LoginResult::Mismatch | LoginResult::AgainstPolicy => {
                return context.suspect(user.as_ref());
            }
            LoginResult::Ambiguous => (None, FailureCause::AmbiguousName),
            LoginResult::Unknown => (None, FailureCause::UnknownUser),
            _ if *is_unknown => (None, FailureCause::UnknownUser),
            LoginResult::Locked => (user.as_ref(), FailureCause::Locked),
            LoginResult::Wrong => (user.as_ref(), bar.unwrap_or(FailureCause::WrongPassword)),
            LoginResult::Expired(_) => (user.as_ref(), FailureCause::ExpiredPassword),
        };
        context.audit_failure(named, cause);
    }

    /// It may run again on another server.
    async fn run(
        &mut self,
        connection: &mut Connection<'_>,
        context: &mut Context<'_>,
    ) -> Result<LoginResult, Trouble> {
        let users = &self.directory.schema.users;
        let spellings = users.spellings(context)?;
        self.findings = Findings::default();
        let Some(password) = &self.submission.password else {
            return Ok(match self.find_any(connection, &spellings).await? {
                Ok(entry) => {
                    LoginResult::Right(self.identify(connection, &entry, context).await?, None)
                }
                Err(verdict) => verdict,
            });
        };
        let verified = match users.filter {
            None => self.bind_first(connection, &spellings, password, context).await?,
            Some(_) => self.find_first(connection, &spellings, password, context).await?,
        };
        let mut user = match verified {
            Ok(user) => user,
            Err(verdict) => return Ok(verdict),
        };
        if let Some(new) = &self.submission.new_password
            && let Err(verdict) = self.change(connection, &mut user, password, new, context).await?
        {
            return Ok(verdict);
        }
        self.conclude(connection, user, context).await
    }

    async fn bind_first(
        &mut self,
        connection: &mut Connection<'_>,
        spellings: &[Search],
        password: &str,
        context: &Context<'_>,
    ) -> Step<Verified> {
        if !self.at_name.count(&self.asked_for(context)?, context).await? {
            return Ok(Err(LoginResult::Locked));
        }
        for search in spellings {
            match self.bind(connection, &search.base, password, context).await? {
                Err(LoginResult::Wrong) => {}
                other => return Ok(other),
            }
        }
        Ok(Err(LoginResult::Wrong))
    }

    async fn find_first(
        &mut self,
        connection: &mut Connection<'_>,
        spellings: &[Search],
        password: &str,
        context: &Context<'_>,
    ) -> Step<Verified> {
        let found = self.find_any(connection, spellings).await?;
        match &found {
            Ok(entry) => self.note_entry(entry, context),
            Err(verdict) => self.findings.is_unknown = matches!(verdict, LoginResult::Unknown),
        }
        let name = self.asked_for(context)?;
        if !self.at_name.count(&name, context).await? {
            return Ok(Err(LoginResult::Locked));
        }
        // To call an entry locked under a name that is not would show that it exists.
        let subject = found.as_ref().map_or(name.as_str(), Entry::dn);
        let is_open = self.at_entry.count(subject, context).await?;
        match found {
            Ok(entry) if is_open => {
                let user = self.bind(connection, entry.dn(), password, context).await?;
                Ok(user.map(|user| Verified { entry: Some(entry), ..user }))
            }
            other => {
                if other.is_ok() {
                    self.findings.bar = Some(FailureCause::Locked);
                }
                let base = self.directory.schema.users.render(context)?.base;
                connection.bind(&format!("{NOBODY},{base}"), NOBODY).await?;
                Ok(other.and(Err(LoginResult::Wrong)))
            }
        }
    }

    /// What the first spelling that is known finds. All are asked, so that the time tells nothing.
    async fn find_any(&self, connection: &mut Connection<'_>, spellings: &[Search]) -> Step<Entry> {
        let mut first = Err(LoginResult::Unknown);
        for search in spellings {
            let found = self.find(connection, search).await?;
            if matches!(first, Err(LoginResult::Unknown)) {
                first = found;
            }
        }
        Ok(first)
    }

    async fn find(&self, connection: &mut Connection<'_>, search: &Search) -> Step<Entry> {
        connection.act_as_account().await?;
        let found = connection.search(search, &self.directory.schema.attributes(), 1).await?;
        Ok(found
            .ok_or(LoginResult::Ambiguous)
            .and_then(|mut one| one.pop().ok_or(LoginResult::Unknown)))
    }

    async fn bind(
        &mut self,
        connection: &mut Connection<'_>,
        dn: &str,
        password: &str,
        context: &Context<'_>,
    ) -> Step<Verified> {
        let bind = match connection.bind(dn, password).await? {
            Bind::Refused(bar) => {
                self.findings.bar = self.findings.bar.or(bar);
                return Ok(Err(LoginResult::Wrong));
            }
            Bind::Expired => return Ok(Err(LoginResult::Expired(None))),
            verified => verified,
        };
        self.at_name.was_right(context).await?;
        self.at_entry.was_right(context).await?;
        Ok(Ok(Verified { dn: dn.into(), entry: None, bind }))
    }

    async fn change(
        &mut self,
        connection: &mut Connection<'_>,
        user: &mut Verified,
        old: &str,
        new: &NewPassword,
        context: &Context<'_>,
    ) -> Step<()> {
        let new = match new {
            NewPassword::Usable(new) => new,
            NewPassword::Mismatched => return Ok(Err(LoginResult::Mismatch)),
            NewPassword::Unusable => return Ok(Err(LoginResult::AgainstPolicy)),
        };
        // Such a user gets no connection. Active Directory takes the change on any other.
        let is_on_behalf = user.bind == Bind::MustChange;
        if is_on_behalf {
            if !connection.has_account() {
                return Ok(Ok(()));
            }
            connection.act_as_account().await?;
        }
        let method = connection.change_method().await?;
        if is_on_behalf && method != ChangeMethod::UnicodePwd {
            return Ok(Ok(()));
        }
        self.has_sent_change = true;
        if !connection.change_password(method, &user.dn, old, new).await? {
            return Ok(Err(LoginResult::AgainstPolicy));
        }
        let entry = self.own_entry(connection, user).await?;
        self.changed_for = Some(self.directory.schema.user_id(&entry, context)?);
        // Only a bind shows that nothing else bars the user.
        if is_on_behalf && connection.bind(&user.dn, new).await? != Bind::Accepted {
            return Err(Trouble::Entry(format!("{:?} cannot bind after a change", user.dn)));
        }
        (user.entry, user.bind) = (Some(entry), Bind::Accepted);
        Ok(Ok(()))
    }

    async fn conclude(
        &self,
        connection: &mut Connection<'_>,
        mut user: Verified,
        context: &mut Context<'_>,
    ) -> Result<LoginResult, Trouble> {
        let is_open = matches!(user.bind, Bind::Accepted | Bind::Grace);
        if !is_open && !self.submission.handles_expiry {
            return Ok(LoginResult::Expired(None));
        }
        // Nothing more can be read.
        if !is_open && !connection.has_account() {
            let id = user
                .entry
                .map(|entry| self.directory.schema.user_id(&entry, context))
                .transpose()?;
            return Ok(LoginResult::Expired(id.map(Identified::new)));
        }
        let entry = self.own_entry(connection, &mut user).await?;
        let identified = self.identify(connection, &entry, context).await?;
        Ok(if user.bind != Bind::Accepted && self.submission.handles_expiry {
            LoginResult::Expired(Some(identified))
        } else {
            LoginResult::Right(identified, Some(Evidence::attested()))
        })
    }

    /// Takes the entry out of `user`, or reads it.
    async fn own_entry(
        &self,
        connection: &mut Connection<'_>,
        user: &mut Verified,
    ) -> Result<Entry, Trouble> {
        if let Some(entry) = user.entry.take() {
            return Ok(entry);
        }
        let search = Search { base: user.dn.clone(), filter: None };
        let hidden = |_| Trouble::Entry(format!("the entry {:?} cannot be read", user.dn));
        self.find(connection, &search).await?.map_err(hidden)
    }

    /// The user, with attributes and roles.
    async fn identify(
        &self,
        connection: &mut Connection<'_>,
        entry: &Entry,
        context: &mut Context<'_>,
    ) -> Result<Identified, Trouble> {
        let schema = &self.directory.schema;
        let id = schema.user_id(entry, context)?;
        context.note(DN_NOTE, entry.dn());
        let mut groups = Vec::new();
        if let Some(place) = &schema.groups {
            let (search, attributes) = (place.render(context)?, [schema.role_attribute.as_str()]);
            connection.act_as_account().await?;
            let too_many = || Trouble::Entry(format!("{:?} is in too many groups", entry.dn()));
            let found = connection.search(&search, &attributes, schema.max_groups).await?;
            groups = found.ok_or_else(too_many)?;
        }
        let Some(search) = schema.profile_search(&schema.own_id(entry)?, context)? else {
            return Ok(schema.identify(id, Some(entry), &groups)?);
        };
        match self.find(connection, &search).await? {
            Err(LoginResult::Ambiguous) => {
                Err(Trouble::Entry(format!("several entries below {:?} have the id", search.base)))
            }
            profile => Ok(schema.identify(id, profile.ok().as_ref(), &groups)?),
        }
    }

    /// The DN or the search, in one spelling.
    fn asked_for(&self, context: &Context<'_>) -> Result<String, Fault> {
        let users = &self.directory.schema.users;
        let parts = users.filter.iter().chain([&users.base]);
        parts.map(|part| Ok(fold(&context.render(part)?))).collect()
    }
}

/// `newPw1Source` and `newPw2Source`.
pub(super) struct NewPasswordSources([Template; 2]);

pub(super) enum NewPassword {
    Usable(String),
    Mismatched,
    /// No login would take it afterwards.
    Unusable,
}

impl NewPasswordSources {
    pub(super) fn build(properties: &Properties) -> Option<Self> {
        let [new, repeated] = NEW_PASSWORDS.map(|name| properties.template(name).ok());
        Some(Self([new?, repeated?]))
    }

    /// `None` if both are empty, which asks for no change.
    pub(super) fn read(&self, context: &Context<'_>) -> Result<Option<NewPassword>, Fault> {
        let [new, repeated] = &self.0;
        let new = context.render(new)?.into_string();
        Ok(if new != context.render(repeated)?.as_str() {
            Some(NewPassword::Mismatched)
        } else if new.is_empty() {
            None
        } else if is_possible_password(&new) {
            Some(NewPassword::Usable(new))
        } else {
            Some(NewPassword::Unusable)
        })
    }
}

/// A server that reads a password up to a NUL might find it empty.
pub(super) fn is_possible_password(password: &str) -> bool {
    !password.contains('\0') && password.chars().count() <= MAX_PASSWORD_CHARACTERS
}
