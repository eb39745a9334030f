//! One login: finding the user's entry, the bind, and reading the groups.

use authgraph_engine::class::Setup;
use authgraph_engine::run::{Context, Evidence, Fault, Identified};
use authgraph_engine::source::Diagnostic;

use super::connection::{Bind, Connection, Entry, Search, Trouble};
use super::description::DN_NOTE;
use super::guesses::{Guess, Guesses, fold};
use super::schema::Schema;
use super::servers::Servers;

/// Bound to in place of a user who is not found, so that the same steps take place.
const NOBODY: &str = "cn=no such authgraph user";

pub(super) enum Verdict {
    /// There is no evidence if the user was only looked up.
    Right(Identified, Option<Evidence>),
    Wrong,
    Unknown,
    Ambiguous,
    Locked,
    Expired,
}

pub(super) struct Directory {
    servers: Servers,
    schema: Schema,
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
        password: Option<&str>,
    ) -> Result<Option<Verdict>, Fault> {
        let _place = self.servers.admit()?;
        let mut login = Login::new(self, password);
        for server in self.servers.in_order(context.now()) {
            let exchange = async {
                let mut connection = self.servers.connect(server).await?;
                login.run(&mut connection, context).await
            };
            let ended = self.servers.bound(exchange).await;
            let (state, url) = (context.state_name(), server.url());
            match ended {
                Ok(verdict) => return Ok(Some(verdict)),
                Err(Trouble::Own(fault)) => return Err(fault),
                Err(Trouble::Entry(why)) => {
                    tracing::error!(state, server = url, "a user cannot log in: {why}");
                    break;
                }
                Err(Trouble::Server(why)) => {
                    tracing::error!(state, server = url, why, "a directory server failed");
                    server.note_failure(context.now());
                }
            }
        }
        Ok(None)
    }
}

struct Login<'a> {
    directory: &'a Directory,
    password: Option<&'a str>,
    at_name: Guess<'a>,
    at_entry: Guess<'a>,
}

/// A step's outcome, or the verdict that ends the login there.
type Step<T> = Result<Result<T, Verdict>, Trouble>;

impl<'a> Login<'a> {
    fn new(directory: &'a Directory, password: Option<&'a str>) -> Self {
        let (at_name, at_entry) = (directory.by_name.guess(), directory.by_entry.guess());
        Self { directory, password, at_name, at_entry }
    }

    /// It may run again on another server.
    async fn run(
        &mut self,
        connection: &mut Connection,
        context: &mut Context<'_>,
    ) -> Result<Verdict, Trouble> {
        let schema = &self.directory.schema;
        let search = schema.users.render(context)?;
        let found = match self.password {
            None => self.find(connection, &search).await?,
            Some(password) if search.filter.is_none() => {
                self.bind_first(connection, &search, password, context).await?
            }
            Some(password) => self.find_first(connection, &search, password, context).await?,
        };
        let entry = match found {
            Ok(entry) => entry,
            Err(verdict) => return Ok(verdict),
        };
        context.note(DN_NOTE, entry.dn());
        let mut groups = Vec::new();
        if let Some(place) = &schema.groups {
            let (search, attributes) = (place.render(context)?, [schema.role_attribute.as_str()]);
            connection.act_as(self.directory.servers.account.as_ref()).await?;
            let too_many = || Trouble::Entry(format!("{:?} is in too many groups", entry.dn()));
            let found = connection.search(&search, &attributes, schema.max_groups).await?;
            groups = found.ok_or_else(too_many)?;
        }
        let evidence = self.password.map(|_| Evidence::attested());
        Ok(Verdict::Right(schema.identify(&entry, &groups)?, evidence))
    }

    async fn bind_first(
        &mut self,
        connection: &mut Connection,
        search: &Search,
        password: &str,
        context: &Context<'_>,
    ) -> Step<Entry> {
        if !self.at_name.count(&self.asked_for(context)?, context).await? {
            return Ok(Err(Verdict::Locked));
        }
        if let Err(verdict) = self.bind(connection, &search.base, password, context).await? {
            return Ok(Err(verdict));
        }
        let hidden = |_| Trouble::Entry(format!("the entry {:?} cannot be read", search.base));
        self.find(connection, search).await?.map(Ok).map_err(hidden)
    }

    async fn find_first(
        &mut self,
        connection: &mut Connection,
        search: &Search,
        password: &str,
        context: &Context<'_>,
    ) -> Step<Entry> {
        let found = self.find(connection, search).await?;
        let name = self.asked_for(context)?;
        if !self.at_name.count(&name, context).await? {
            return Ok(Err(Verdict::Locked));
        }
        // To call an entry locked under a name that is not would show that it exists.
        let subject = found.as_ref().map_or(name.as_str(), Entry::dn);
        let is_open = self.at_entry.count(subject, context).await?;
        match found {
            Ok(entry) if is_open => {
                Ok(self.bind(connection, entry.dn(), password, context).await?.map(|()| entry))
            }
            other => {
                connection.bind(&format!("{NOBODY},{}", search.base), NOBODY).await?;
                Ok(other.and(Err(Verdict::Wrong)))
            }
        }
    }

    async fn find(&self, connection: &mut Connection, search: &Search) -> Step<Entry> {
        let Directory { servers, schema, .. } = self.directory;
        connection.act_as(servers.account.as_ref()).await?;
        let found = connection.search(search, &schema.attributes(), 1).await?;
        Ok(found.ok_or(Verdict::Ambiguous).and_then(|mut one| one.pop().ok_or(Verdict::Unknown)))
    }

    async fn bind(
        &self,
        connection: &mut Connection,
        dn: &str,
        password: &str,
        context: &Context<'_>,
    ) -> Step<()> {
        match connection.bind(dn, password).await? {
            Bind::Refused => return Ok(Err(Verdict::Wrong)),
            Bind::Expired => return Ok(Err(Verdict::Expired)),
            Bind::Accepted => {}
        }
        self.at_name.was_right(context).await?;
        self.at_entry.was_right(context).await?;
        Ok(Ok(()))
    }

    /// The DN or the search, in one spelling.
    fn asked_for(&self, context: &Context<'_>) -> Result<String, Fault> {
        let users = &self.directory.schema.users;
        let parts = users.filter.iter().chain([&users.base]);
        parts.map(|part| Ok(fold(&context.render(part)?))).collect()
    }
}
