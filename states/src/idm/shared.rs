//! What nevisIDM's states have in common: their connection, clients, variables and locks.

use authgraph_engine::class::{
    Description, Ingredient, Interaction, Kind, Meaning, PropertySpec, ResultSpec, Setup, Source,
    UserSource, VariableWrite, Written,
};
use authgraph_engine::expr::{Scope, Template};
use authgraph_engine::run::{Context, Fault, Identified, Outcome, last_error};
use authgraph_engine::source::{Diagnostic, Lint, Severity, lints};
use authgraph_services::identity::{CheckResult, CredentialStatus, Passwords, User};

use crate::password::{self, LOCKED};

pub(super) static NOT_CALLED: Lint = Lint::new(
    "idm-not-called",
    Severity::Note,
    "`serve` runs nevisIDM's states on the users in its own store.",
);

const CLIENT: &str = "client.name";

/// The client whose users have no organization.
const DEFAULT_CLIENT: &str = "Default";

const CREDENTIAL_TYPE: &str = "credential.type";

pub(super) const CLIENT_NOT_FOUND: &str = "clientNotFound";

pub(super) const EXT_ID: &str = "ch.adnovum.nevisidm.user.extId";

const COPIES_OF_ID: [&str; 2] = [EXT_ID, "ch.nevis.idm.User.extId"];

/// A variable, what it holds, and how that is read from a user.
type Variable = (&'static str, &'static str, fn(&User) -> &str);

const VARIABLES: [Variable; 5] = [
    (EXT_ID, "The user's id.", |user| user.id.as_str()),
    ("ch.adnovum.nevisidm.user.loginId", "The user's name.", |user| user.name.as_str()),
    ("ch.adnovum.nevisidm.user.state", "`ACTIVE`.", |_| "ACTIVE"),
    ("ch.adnovum.nevisidm.user.clientName", "The organization, or `Default`.", client_of),
    ("ch.adnovum.nevisidm.user.clientExtId", "The same.", client_of),
];

/// A class with the properties that all of them take.
pub(super) fn class(
    name: &'static str,
    interaction: Interaction,
    summary: &'static str,
) -> Description {
    let ignored = |name, help| PropertySpec::new(name, Kind::Ignored, help);
    let mut class =
        Description::new(name, interaction, summary).properties(Passwords::properties());
    class.properties.extend([
        ignored("login.service.*", "How to reach nevisIDM."),
        ignored("admin.service.*", "The same."),
        ignored("httpclient.*", "The same."),
        ignored("detaillevel.*", "How much to ask it for."),
    ]);
    class.names_users_of(UserSource::store()).takes_assumptions().result(ResultSpec::new(
        CLIENT_NOT_FOUND,
        Meaning::Failure,
        "There is no such organization.",
    ))
}

/// The properties of the classes that find a user by name.
pub(super) fn lookup_properties() -> [PropertySpec; 2] {
    let client = "The organization. `Default` stands for the users who have none.";
    let login_type = "Whatever it says, users are found by their name, which may be an address.";
    [
        PropertySpec::new(CLIENT, Kind::Template, client).default(DEFAULT_CLIENT),
        PropertySpec::new("user.loginType", Kind::Ignored, login_type),
    ]
}

/// The properties that choose another kind of password than the usual one.
pub(super) fn credential_properties(written: &Written<'_>) -> [PropertySpec; 3] {
    let kind = if is_usual_password(written) { Kind::Ignored } else { Kind::Unenforced };
    [
        PropertySpec::new(CREDENTIAL_TYPE, kind, "Anything but `password` stops `serve`."),
        PropertySpec::new("credential.id", Kind::Unenforced, "A device or context password."),
        PropertySpec::new("credential.context", Kind::Unenforced, "A context password."),
    ]
}

/// What a ticket or a device's password proves depends on how it was handed out.
pub(super) fn is_usual_password(written: &Written<'_>) -> bool {
    written.get(CREDENTIAL_TYPE).is_none_or(|kind| kind.trim().eq_ignore_ascii_case("password"))
}

/// What [`identify`] sets.
pub(super) fn user_writes() -> impl Iterator<Item = VariableWrite> {
    let own = VARIABLES
        .map(|(name, help, _)| VariableWrite::new(Scope::Session, name, Source::User, help));
    own.into_iter().chain(authgraph_services::identity::user_writes())
}

pub(super) fn identify(user: &User) -> Identified {
    let add =
        |identified: Identified, (name, _, read): Variable| identified.attribute(name, read(user));
    VARIABLES.into_iter().fold(authgraph_services::identity::identify(user.clone()), add)
}

pub(super) fn client_of(user: &User) -> &str {
    user.organization.as_deref().unwrap_or(DEFAULT_CLIENT)
}

/// A property that takes what the user types: its name, its default, and what it is.
pub(super) type Input = (&'static str, &'static str, &'static str);

pub(super) fn input_property((name, default, help): Input) -> PropertySpec {
    PropertySpec::new(name, Kind::Template, help).default(default)
}

/// The inargs that an input is read from.
pub(super) fn fields((property, default, _): Input, written: &Written<'_>) -> Vec<String> {
    fields_in(written.get(property).unwrap_or(default))
}

/// Whether an input is one inarg and nothing else, with no text of the flow's to fall back on.
pub(super) fn is_typed(input: Input, written: &Written<'_>) -> bool {
    let [field] = &fields(input, written)[..] else { return false };
    let value = written.get(input.0).unwrap_or(input.1).trim();
    let inner = value.get(2..value.len() - 1).unwrap_or_default();
    inner.split_once([':', '.']).is_some_and(|(_, name)| name == field)
}

/// The inargs that a property reads.
pub(super) fn fields_in(property: &str) -> Vec<String> {
    let reads = Template::parse(property).map(|template| template.reads()).unwrap_or_default();
    reads
        .into_iter()
        .filter(|read| read.scope == Scope::Inargs)
        .filter_map(|read| read.name)
        .collect()
}

/// Whether a property is just the id of the user so far.
pub(super) fn is_own_id(property: &str) -> bool {
    let name = property.trim().strip_prefix("${").and_then(|rest| rest.strip_suffix('}'));
    let Some((scope, name)) = name.and_then(|name| name.split_once([':', '.'])) else {
        return false;
    };
    match Scope::from_name(scope) {
        Some(Scope::Request) => name.eq_ignore_ascii_case("userId"),
        Some(Scope::Session) => name == "ch.nevis.session.userid" || COPIES_OF_ID.contains(&name),
        _ => false,
    }
}

/// Whether it holds the user's id only for as long as nothing else sets it.
pub(super) fn is_assignable_id((scope, name): &Ingredient) -> bool {
    *scope == Scope::Session && name.as_deref().is_some_and(|name| COPIES_OF_ID.contains(&name))
}

/// The users as one of these states sees them.
pub(super) struct Directory {
    pub(super) passwords: Passwords,
    client: Option<Template>,
}

/// That the note has been given.
#[derive(Clone, Default)]
struct Told(bool);

/// No organization has the name in `client.name`.
pub(super) struct ClientNotFound;

impl Directory {
    pub(super) fn build(setup: &mut Setup<'_>) -> Result<Self, Diagnostic> {
        let passwords = Passwords::build(setup)?;
        let property = setup.properties().get(CLIENT);
        if !std::mem::replace(&mut setup.shared::<Told>().0, true) {
            let message =
                "nevisIDM is not called: its states run on the users in authgraph's store";
            let help = "add them with `authgraph user add` or `import`; each logs in by name alone";
            setup.report(NOT_CALLED.at(setup.properties().span(), message).help(help));
        }
        let directory =
            Self { passwords, client: property.and_then(|own| own.template().cloned()) };
        if let Some((property, name)) =
            property.zip(directory.client.as_ref().and_then(Template::as_literal))
            && directory.organization_of(name).is_err()
        {
            let message = format!(
                "there is no organization `{name}`, so each login gives `{CLIENT_NOT_FOUND}`"
            );
            let help = "declare it in the file that `definitions` names";
            setup.report(lints::NO_EFFECT.at(property.located().span(), message).help(help));
        }
        Ok(directory)
    }

    /// The organization whose names count in this request.
    pub(super) fn organization(
        &self,
        context: &Context<'_>,
    ) -> Result<Result<Option<String>, ClientNotFound>, Fault> {
        let client = self.client.as_ref().map(|client| context.render(client)).transpose()?;
        Ok(self.organization_of(client.unwrap_or_default().as_str()))
    }

    fn organization_of(&self, client: &str) -> Result<Option<String>, ClientNotFound> {
        let client = client.trim();
        if client.is_empty() || client.eq_ignore_ascii_case(DEFAULT_CLIENT) {
            return Ok(None);
        }
        let known =
            self.passwords.users.definitions().organization(client).map_err(|_| ClientNotFound)?;
        Ok(Some(known.to_owned()))
    }
}

impl ClientNotFound {
    /// The user is told no more than of a wrong name.
    pub(super) fn outcome(self, context: &mut Context<'_>) -> Outcome {
        context.set_error(last_error::WRONG_INPUT, password::WRONG);
        Outcome::result(CLIENT_NOT_FOUND)
    }
}

/// The results of a password that is not accepted. An unknown name gets the same ones in turn.
pub(super) fn refusals() -> [ResultSpec; 6] {
    use Meaning::{Failure, WrongGuess};
    [
        ResultSpec::new("failed", WrongGuess, "The password is wrong. Error 1."),
        ResultSpec::new(
            "lockWarn",
            WrongGuess,
            "It is wrong, and the next failure locks. Error 3.",
        ),
        ResultSpec::new("nowLocked", WrongGuess, "It is wrong, and that has locked it. Error 8."),
        ResultSpec::new(
            "tmpLocked",
            Failure,
            "It is locked for a while, and was not compared. Error 8.",
        ),
        ResultSpec::new("locked", Failure, "It is locked until an operator lifts that. Error 8."),
        ResultSpec::new(
            "disabled",
            Failure,
            "Only in nevisAuth. Here a blocked user is like an unknown one.",
        ),
    ]
}

/// Gives one of the [`refusals`]. `wrong` is the error of a plain failure.
pub(super) fn refuse(context: &mut Context<'_>, verdict: &CheckResult, wrong: &str) -> Outcome {
    let (result, code, info) = match (verdict.is_locked, verdict.credential) {
        (true, Some(CredentialStatus::BlockedTemporary)) => {
            ("tmpLocked", last_error::LOCKED, LOCKED)
        }
        (true, _) => ("locked", last_error::LOCKED, LOCKED),
        (false, Some(CredentialStatus::BlockedTemporary | CredentialStatus::BlockedPermanent)) => {
            ("nowLocked", last_error::LOCKED, LOCKED)
        }
        _ if verdict.remaining_attempts == 1 => {
            ("lockWarn", last_error::LAST_TRY, "password.last_try")
        }
        _ => ("failed", last_error::WRONG_INPUT, wrong),
    };
    context.set_error(code, info);
    Outcome::result(result)
}
