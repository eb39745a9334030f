//! `idm-properties`: nevisIDM's IdmGetPropertiesState.

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Identifies, Interaction, Kind, Meaning, Properties, PropertySpec,
    ResultSpec, Setup, Source, VariableWrite, Written,
};
use authgraph_engine::expr::{Scope, Template};
use authgraph_engine::run::{Context, Fault, Outcome, State};
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::identity::{ContactType, Passwords, User};
use serde_json::Value;

use super::shared::{self, Directory};

const ATTRIBUTES: &str = "user.attributes";
const PREFIX: &str = "ch.nevis.idm.User.";
const PROFILE: &str = "ch.adnovum.nevisidm.profileId";
const CLIENT: &str = "ch.adnovum.nevisidm.clientId";

/// The properties with which nevisIDM could be asked about someone else.
const SUBJECTS: [&str; 2] = ["userExtId", "user.loginId"];

pub(super) struct GetProperties;

impl Class for GetProperties {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Copies attributes of the user who is identified into `sess`, under the names \
                       that nevisIDM gives them.";
        let is_own = |name| written.get(name).is_none_or(shared::is_own_id);
        let subject = |name| {
            let kind = if is_own(name) { Kind::Ignored } else { Kind::Unenforced };
            PropertySpec::new(name, kind, "Anything but the user's own id stops `serve`.")
        };
        let ignored = |name, help| PropertySpec::new(name, Kind::Ignored, help);
        let attributes = "Their names, with commas: `extId`, `loginId`, `email`, `mobile`, or one of the user's extras.";
        let found = |name, help| {
            ResultSpec::new(name, Meaning::Success, help).identifies(Identifies::First)
        };
        let mut class = shared::class("idm-properties", Interaction::Silent, summary)
            .nevis_name("ch.nevis.idm.authstate.IdmGetPropertiesState")
            .properties([PropertySpec::new(ATTRIBUTES, Kind::Text, attributes).default("")])
            .properties(SUBJECTS.map(subject))
            .properties([
                ignored("client.name", "The user is already known."),
                ignored("user.properties", "There are none."),
                ignored("unit.*", "There are no units."),
                ignored("chooseDefaultProfile", "A user has one profile."),
                ignored("forceDataReload", "The user's record is always read."),
            ]);
        class.results.splice(
            0..0,
            [
                found("ok", "They are copied."),
                found("default", "The same, if `ok` is not wired.").in_place_of("ok"),
                ResultSpec::new(
                    "showGui",
                    Meaning::Neutral,
                    "Only in nevisAuth, to choose a profile.",
                ),
            ],
        );
        // In nevisIDM they are those of whomever the subject names, and a script may have set that.
        let subjects = SUBJECTS.into_iter().filter_map(|name| written.get(name));
        let subjects = subjects.filter_map(|subject| Template::parse(subject).ok());
        let variables = subjects.flat_map(|subject| Source::Template(subject).ingredients());
        let source = match Vec::from_iter(variables.filter(shared::is_assignable_id)) {
            _ if !SUBJECTS.into_iter().all(is_own) => Source::Caller,
            variables if variables.is_empty() => Source::User,
            variables => Source::Variables(variables),
        };
        let write =
            |name: String, help| VariableWrite::new(Scope::Session, name, source.clone(), help);
        class.writes.extend([
            write(PROFILE.into(), "The user's id."),
            write(CLIENT.into(), "The organization, or `Default`."),
        ]);
        let listed = names(written.get(ATTRIBUTES).unwrap_or_default());
        class.writes.extend(listed.map(|name| write(format!("{PREFIX}{name}"), "That attribute.")));
        class.writes.extend(shared::user_writes());
        class
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        Passwords::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let attributes = names(setup.properties().text(ATTRIBUTES)?).map(String::from).collect();
        Ok(Box::new(Reader { directory: Directory::build(setup)?, attributes }))
    }
}

fn names(list: &str) -> impl Iterator<Item = &str> {
    list.split([',', ' ']).filter(|name| !name.is_empty())
}

fn attribute(user: &User, name: &str) -> String {
    let known = match name {
        "extId" => Some(user.id.as_str()),
        "loginId" => Some(user.name.as_str()),
        "email" => user.contact(ContactType::Email),
        "mobile" => user.contact(ContactType::Phone),
        _ => match user.extras.get(name) {
            None | Some(Value::Null) => None,
            Some(Value::String(text)) => Some(text.as_str()),
            Some(other) => return other.to_string(),
        },
    };
    known.unwrap_or_default().to_owned()
}

struct Reader {
    directory: Directory,
    attributes: Vec<String>,
}

#[async_trait]
impl State for Reader {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let Passwords { users, credential, .. } = &self.directory.passwords;
        let id = context.user().ok_or_else(|| Fault::internal("no user is identified yet"))?;
        // `default` is wired as a success, so no result can say that the user is gone.
        let user = users.active(credential, id).await?;
        let user =
            user.ok_or_else(|| Fault::internal("the store has no active user of this id"))?;
        let mut identified = shared::identify(&user)
            .attribute(PROFILE, user.id.as_str())
            .attribute(CLIENT, shared::client_of(&user));
        for name in &self.attributes {
            identified = identified.attribute(format!("{PREFIX}{name}"), attribute(&user, name));
        }
        Ok(Outcome::result(if context.is_wired("ok")? { "ok" } else { "default" })
            .for_user(identified))
    }
}
