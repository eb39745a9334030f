//! What the class says of itself.

use authgraph_engine::class::{
    Autocomplete, Description, ElementKind, ElementSpec, FormSpec, Identifies, Interaction, Kind,
    Looser, Meaning, PropertySpec, ResultSpec, Source, VariableWrite, Written,
};
use authgraph_engine::dictionary::{Phrase, phrases};
use authgraph_engine::expr::Scope;
use authgraph_engine::identity::Factor;

use super::names;
use super::schema::Delegation;
use crate::http_client::MILLISECONDS;
use crate::lockout;

pub(super) mod results {
    pub(crate) const OK: &str = "ok";
    pub(crate) const FAILED: &str = "failed";
    pub(crate) const NOT_FOUND: &str = "usernotfound";
    pub(crate) const NOT_UNIQUE: &str = "usernotunique";
    pub(crate) const LOCKED: &str = "locked";
    pub(crate) const EXPIRED: &str = "expired";
    pub(crate) const ERROR: &str = "error";
}

pub(super) const NAME_NOTE: &str = "loginid";
pub(super) const DN_NOTE: &str = "userdn";

pub(super) const MAX_PASSWORD_CHARACTERS: usize = 1024;

const USUAL_DELEGATIONS: &str = "mail:email mobile";

static PHRASES: [Phrase; 2] = [
    Phrase::new("ldap.locked", lockout::LOCKED_TEXTS),
    Phrase::new(
        "ldap.expired",
        [
            "Your password must be changed before you can sign in.",
            "Ihr Passwort muss geändert werden, bevor Sie sich anmelden können.",
            "Votre mot de passe doit être modifié avant la connexion.",
            "La password deve essere cambiata prima di accedere.",
        ],
    ),
];

/// A field of the form, and the property that renames it.
#[derive(Clone, Copy)]
pub(super) struct Field {
    pub(super) property: &'static str,
    /// Our name for it, and the one in nevisAuth's forms.
    usual: [&'static str; 2],
}

impl Field {
    pub(super) const NAME: Self =
        Self { property: "loginidField", usual: ["username", "isiwebuserid"] };
    pub(super) const PASSWORD: Self =
        Self { property: "passwordField", usual: ["password", "isiwebpasswd"] };

    /// The inargs that it is read from, given the value of its property.
    pub(super) fn names(self, written: Option<&str>) -> Vec<String> {
        written.map_or_else(|| self.usual.map(String::from).into(), |own| vec![own.trim().into()])
    }

    fn shown_name<'a>(self, written: &Written<'a>) -> &'a str {
        written.get(self.property).map_or(self.usual[0], str::trim)
    }
}

pub(super) fn describe(written: &Written<'_>) -> Description {
    let summary = "Checks a name and password by a bind to an LDAP directory, and takes the \
                   user's id, attributes and groups from there.";
    let binds =
        !written.get(names::CHECK_ONLY).is_some_and(|own| own.trim().eq_ignore_ascii_case("true"));
    let note = |name, help| VariableWrite::new(Scope::Notes, name, Source::Caller, help);
    let mut class = Description::new("ldap", Interaction::Form, summary)
        .nevis_name("ch.nevis.esauth.auth.states.jndi.UseridPasswordAuthenticateState")
        .properties(server_properties())
        .properties(user_properties())
        .writes(note(NAME_NOTE, "The name as typed, for `userDN` and `userFilter`."))
        .writes(note(DN_NOTE, "The DN of the user's entry, for `roleFilter`."))
        .form(form(written, binds))
        .phrases(&PHRASES)
        .limits_guesses()
        .needs_network();
    class.results = all_results(binds);
    let delegations = written.get(names::DELEGATIONS).unwrap_or(USUAL_DELEGATIONS);
    for delegation in delegations.split_whitespace().flat_map(Delegation::parse) {
        let help = "From the user's entry, as `delegateMap` says.";
        class = class.writes(VariableWrite::new(
            Scope::Session,
            delegation.variable,
            Source::User,
            help,
        ));
    }
    let hints =
        [(Field::NAME, Autocomplete::Username), (Field::PASSWORD, Autocomplete::CurrentPassword)];
    for (field, hint) in hints {
        let names = field.names(written.get(field.property));
        class = names.into_iter().fold(class, |class, name| class.hint(name, hint));
    }
    class
}

fn all_results(binds: bool) -> Vec<ResultSpec> {
    use Meaning::{Failure, Success, WrongGuess};
    let result = ResultSpec::new;
    let ok = result(results::OK, Success, "The directory has taken the password.");
    let ok = ok.identifies(Identifies::Always);
    vec![
        if binds { ok.proves(Factor::Knowledge) } else { ok },
        result(
            results::FAILED,
            WrongGuess,
            "The name or password is wrong, or the user is barred.",
        ),
        result(results::NOT_FOUND, Failure, "No entry is found. Unless wired, it is `failed`."),
        result(results::NOT_UNIQUE, Failure, "Several are found. Unless wired, it is `failed`."),
        result(results::LOCKED, Failure, "There were too many failures. No bind was tried."),
        result(results::EXPIRED, Failure, "The password is right, but must be changed."),
        result(results::ERROR, Failure, "No server answers, or the entry cannot be used."),
    ]
}

fn server_properties() -> [PropertySpec; 7] {
    let spec = PropertySpec::new;
    let servers =
        "`connection1` to `connection9`: `ldap://HOST` or `ldaps://HOST`, tried in order.";
    let roots = "The certificates to trust, in place of the system's.";
    [
        spec(names::SERVERS, Kind::Text, servers),
        spec(names::START_TLS, Kind::Flag, "Whether an `ldap://` server must switch to TLS.")
            .default("true")
            .looser(Looser::Off),
        spec("ldap.tls.trustStoreRef", Kind::KeyStore, roots).looser(Looser::Off),
        spec("ldap.tls.keyObjectRef", Kind::KeyStore, "The client certificate and its key."),
        spec(names::TIMEOUT, MILLISECONDS, "Milliseconds for all of a login at one server.")
            .default("5000"),
        spec(names::BIND_DN, Kind::Text, "The account that searches and reads."),
        spec(names::BIND_PASSWORD, Kind::Secret, "Its password."),
    ]
}

fn user_properties() -> [PropertySpec; 15] {
    let spec = PropertySpec::new;
    let delegations = "Attributes to copy into `sess`, each as `attribute[:variable[:pattern]]`.";
    let duration = "Seconds from a user's last failure until the failures and lock are forgotten.";
    [
        spec(names::USER_DN, Kind::Template, "The user's DN, for a bind with no search."),
        spec(names::USER_BASE, Kind::Template, "The DN below which users are searched."),
        spec(names::USER_FILTER, Kind::Template, "The filter that finds the user there.")
            .default("(uid=${notes:loginid})"),
        spec(names::USER_ID, Kind::Text, "The attribute that holds the user id.").default("uid"),
        spec(names::CHECK_ONLY, Kind::Flag, "Whether to find the user and check no password.")
            .default("false")
            .looser(Looser::On),
        spec(names::DELEGATIONS, Kind::Text, delegations).default(USUAL_DELEGATIONS),
        spec(names::ROLE_BASE, Kind::Template, "The DN below which groups are searched, if any."),
        spec(names::ROLE_FILTER, Kind::Template, "The filter that finds the user's groups.")
            .default("(member=${notes:userdn})"),
        spec(names::ROLE_NAME, Kind::Text, "The attribute of a group that is its role.")
            .default("cn"),
        spec(names::SIZE_LIMIT, Kind::Number { min: 1, max: 10_000 }, "The most groups of a user.")
            .default("512"),
        spec(Field::NAME.property, Kind::Text, "The name's field: `username` or `isiwebuserid`."),
        spec(Field::PASSWORD.property, Kind::Text, "The password's: `password` or `isiwebpasswd`."),
        lockout::max_failures("Failures in a row that lock."),
        lockout::lock_duration(duration),
        spec("dirStyle", Kind::Unenforced, "Write out `userFilter` and `userIdAttribute` instead."),
    ]
}

fn form(written: &Written<'_>, binds: bool) -> FormSpec {
    let (name, password) = (Field::NAME.shown_name(written), Field::PASSWORD.shown_name(written));
    let name = ElementSpec::new(ElementKind::Text, name, phrases::USER_NAME.key())
        .value(format!("${{inargs:{name}}}"));
    let password = ElementSpec::new(ElementKind::Password, password, phrases::PASSWORD.key())
        .length(MAX_PASSWORD_CHARACTERS);
    let submit = ElementSpec::new(ElementKind::Submit, "submit", phrases::SIGN_IN.key());
    let elements = [Some(name), binds.then_some(password), Some(submit)].into_iter().flatten();
    elements.fold(FormSpec::new("Directory", phrases::LOGIN_FORM.key()), FormSpec::element)
}
