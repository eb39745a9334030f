//! `idm-user`: nevisIDM's IdmUserVerifyState. It names a user, and checks no secret.

use async_trait::async_trait;
use authgraph_engine::class::{
    Autocomplete, Class, Description, ElementKind, ElementSpec, FormSpec, Identifies, Interaction,
    Kind, Meaning, Properties, Property, PropertySpec, ResultSpec, Setup, Source, VariableWrite,
    Written,
};
use authgraph_engine::dictionary::{Phrase, phrases};
use authgraph_engine::expr::{Scope, Template, Text};
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Assignable, Context, FailureCause, Fault, Outcome, State, last_error};
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::identity::{OperationContext, Passwords, User, UserStatus};

use super::shared::{self, Directory};

const NAME: &str = "user.loginId";
const USUAL_NAME: &str = "${inargs:isiwebuserid}";
const ID: &str = "userExtId";
const FOUND: &str = "prospect";
const NAME_NOTE: &str = "loginid";

static PHRASES: [Phrase; 1] = [Phrase::new(
    "user.unknown",
    [
        "You cannot sign in with this name.",
        "Mit diesem Namen können Sie sich nicht anmelden.",
        "Vous ne pouvez pas vous connecter avec ce nom.",
        "Non puoi accedere con questo nome.",
    ],
)];

pub(super) struct UserVerify;

impl Class for UserVerify {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Finds a user in the store by name or id, and checks no secret. Its results \
                       tell the caller who exists.";
        let subject = written.get(ID).or(written.get(NAME)).unwrap_or(USUAL_NAME);
        let fields = shared::fields_in(subject);
        let has_own_form =
            written.form().is_some_and(|form| form.iter().any(|(_, kind)| kind.is_field()));
        let asks = has_own_form || !fields.is_empty() && written.form().is_none();
        let naming =
            if shared::is_own_id(subject) { Identifies::First } else { Identifies::Always };
        let found = |name, help| ResultSpec::new(name, Meaning::Success, help).identifies(naming);
        let name =
            VariableWrite::new(Scope::Notes, NAME_NOTE, Source::Caller, "The name as typed.");
        let spec = PropertySpec::new;
        let interaction = if asks { Interaction::Form } else { Interaction::Silent };
        let mut class = shared::class("idm-user", interaction, summary)
            .nevis_name("ch.nevis.idm.authstate.IdmUserVerifyState")
            .properties([
                spec(NAME, Kind::Template, "The user's name.").default(USUAL_NAME),
                spec(ID, Kind::Template, "The user's id, in place of the name."),
                spec("clientExtId", Kind::Unenforced, "Write `client.name` instead."),
                spec("presetNoteValues", Kind::Ignored, "It is for old configurations."),
            ])
            .properties(shared::lookup_properties())
            .writes(name)
            // It guards no secret, and the server limits the failures of each address.
            .limits_guesses()
            .phrases(&PHRASES);
        class.results.splice(
            0..0,
            [
                found(FOUND, "The user is found."),
                found("ok", "The same, if `prospect` is not wired.").in_place_of(FOUND),
                ResultSpec::new("failed", Meaning::WrongGuess, "No active user is found. Error 1."),
            ],
        );
        class.writes.extend(shared::user_writes());
        if let [field] = &fields[..] {
            let name = ElementSpec::new(ElementKind::Text, field, phrases::USER_NAME.key());
            let submit = ElementSpec::new(ElementKind::Submit, "submit", phrases::CONTINUE.key());
            let form = FormSpec::new("User", phrases::LOGIN_FORM.key());
            let form = form.element(name.value(format!("${{notes:{NAME_NOTE}}}"))).element(submit);
            class = class.form(form).hint(field, Autocomplete::Username);
        }
        class
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        Passwords::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let properties = setup.properties();
        let subject = match properties.get(ID).and_then(Property::template) {
            Some(id) => Subject::Id(id.clone()),
            None => Subject::Name(properties.template(NAME)?),
        };
        Ok(Box::new(Finder { directory: Directory::build(setup)?, subject }))
    }
}

enum Subject {
    Name(Template),
    Id(Template),
}

struct Finder {
    directory: Directory,
    subject: Subject,
}

impl Finder {
    async fn find(
        &self,
        context: &mut Context<'_>,
        organization: Option<&str>,
        wanted: &str,
    ) -> Result<Option<User>, Fault> {
        let Passwords { users, credential, .. } = &self.directory.passwords;
        let mut blocked = None;
        match (&self.subject, UserId::new(wanted)) {
            (_, Err(_)) => {}
            (Subject::Name(_), Ok(_)) => {
                let login = OperationContext::login()?;
                let found =
                    users.claimant_or_failure(credential, organization, wanted, &login).await?;
                return Ok(found.inspect_err(|failure| failure.audit(context)).ok());
            }
            (Subject::Id(_), Ok(id)) => match users.active(credential, &id).await? {
                Some(user) if user.organization.as_deref() == organization => {
                    return Ok(Some(user));
                }
                Some(_) => {}
                None => {
                    blocked =
                        users.get(wanted).await?.filter(|user| user.status == UserStatus::Blocked)
                }
            },
        }
        match blocked {
            Some(user) => context.audit_failure(Some(&user.id), FailureCause::Blocked),
            None => context.audit_failure(None, FailureCause::UnknownUser),
        }
        Ok(None)
    }
}

#[async_trait]
impl State for Finder {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let (Subject::Name(subject) | Subject::Id(subject)) = &self.subject;
        let wanted = context.render(subject)?.as_str().trim().to_owned();
        context.note(NAME_NOTE, &wanted);
        let organization = match self.directory.organization(context)? {
            Ok(organization) => organization,
            Err(unknown) => return Ok(unknown.outcome(context)),
        };
        let Some(user) = self.find(context, organization.as_deref(), &wanted).await? else {
            context.set_error(last_error::WRONG_INPUT, "user.unknown");
            return Ok(Outcome::result("failed"));
        };
        context.assign(&Assignable::LoginId, Some(Text::substituted(user.name.as_str())))?;
        let result = if context.is_wired(FOUND)? { FOUND } else { "ok" };
        Ok(Outcome::result(result).for_user(shared::identify(&user)))
    }
}
