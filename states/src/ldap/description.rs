//! What the class says of itself, and the names of its properties.

use authgraph_engine::class::{
    Autocomplete, Description, ElementKind, ElementSpec, FormSpec, Identifies, Interaction, Kind,
    Looser, Meaning, PropertySpec, ResultSpec, Source, VariableWrite, Written,
};
use authgraph_engine::dictionary::{Phrase, phrases};
use authgraph_engine::expr::{Scope, Template};
use authgraph_engine::identity::Factor;
use authgraph_services::http_client::MILLISECONDS;
use authgraph_services::lockout;

use super::schema::Delegation;
use super::source;
use crate::id_prefix::IdPrefix;

pub(super) const NAME_NOTE: &str = "loginid";
pub(super) const NEVIS_NAME_NOTE: &str = "userid";
pub(super) const DN_NOTE: &str = "userdn";

pub(super) const MAX_PASSWORD_CHARACTERS: usize = 1024;

const USUAL_DELEGATIONS: &str = "mail:email mobile";

pub(super) const SERVERS: &str = "connection*";
pub(super) const URL: &str = "url";
pub(super) const URL_USER: &str = "user";
pub(super) const URL_PASSWORD: &str = "password";
pub(super) const START_TLS: &str = "startTLS";
pub(super) const TIMEOUT: &str = "timeout";
pub(super) const CONNECT_TIMEOUT: &str = "com.sun.jndi.ldap.connect.timeout";
pub(super) const READ_TIMEOUT: &str = "com.sun.jndi.ldap.read.timeout";
pub(super) const BIND_DN: &str = "bindDN";
pub(super) const BIND_PASSWORD: &str = "bindPassword";
pub(super) const USER_DN: &str = "userDN";
pub(super) const USER_BASE: &str = "userBaseDN";
pub(super) const USER_FILTER: &str = "userFilter";
pub(super) const USER_ID: &str = "userIdAttribute";
pub(super) const CHECK_ONLY: &str = "userCheckOnly";
pub(super) const NAME_FIELD: &str = "loginidField";
pub(super) const DIALECT: &str = "dirStyle";
pub(super) const NEW_PASSWORDS: [&str; 2] = ["newPw1Source", "newPw2Source"];
pub(super) const DELEGATION_BASE: &str = "delegateBaseDN";
pub(super) const DELEGATIONS: &str = "delegateMap";
pub(super) const ROLE_BASE: &str = "roleBaseDN";
pub(super) const ROLE_FILTER: &str = "roleFilter";
pub(super) const ROLE_NAME: &str = "roleAttribute";
pub(super) const SIZE_LIMIT: &str = "searchSizeLimit";

pub(super) mod results {
    pub(crate) const OK: &str = "ok";
    pub(crate) const FAILED: &str = "failed";
    pub(crate) const DEFAULT: &str = "default";
    pub(crate) const NOT_FOUND: &str = "usernotfound";
    pub(crate) const NOT_UNIQUE: &str = "usernotunique";
    pub(crate) const LOCKED: &str = "locked";
    pub(crate) const EXPIRED: &str = "expired";
    pub(crate) const CHANGE: &str = "pwchange";
    pub(crate) const CHANGE_REQUIRED: &str = "pwchangerequired";
    pub(crate) const ERROR: &str = "error";
}

static PHRASES: [Phrase; 6] = [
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
    Phrase::new(
        "ldap.new.label",
        ["New password", "Neues Passwort", "Nouveau mot de passe", "Nuova password"],
    ),
    Phrase::new(
        "ldap.repeated.label",
        [
            "New password again",
            "Neues Passwort bestätigen",
            "Confirmez le nouveau mot de passe",
            "Conferma la nuova password",
        ],
    ),
    Phrase::new(
        "ldap.mismatch",
        [
            "The new password was not repeated exactly.",
            "Das neue Passwort wurde nicht genau wiederholt.",
            "Le nouveau mot de passe n’a pas été répété à l’identique.",
            "La nuova password non è stata ripetuta esattamente.",
        ],
    ),
    Phrase::new(
        "ldap.policy",
        [
            "The new password does not meet the rules for passwords.",
            "Das neue Passwort erfüllt die Passwortregeln nicht.",
            "Le nouveau mot de passe ne respecte pas les règles.",
            "La nuova password non rispetta le regole.",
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
        Self { property: NAME_FIELD, usual: ["username", "isiwebuserid"] };
    pub(super) const PASSWORD: Self =
        Self { property: "passwordField", usual: ["password", "isiwebpasswd"] };

    /// The inargs that it is read from, given the values of the properties.
    pub(super) fn names<'a>(self, value_of: impl Fn(&str) -> Option<&'a str>) -> Vec<String> {
        let names_attribute = self.property == NAME_FIELD && value_of(DIALECT).is_some();
        match value_of(self.property) {
            Some(name) if !names_attribute => vec![name.trim().into()],
            _ => self.usual.map(String::from).into(),
        }
    }

    fn shown_name(self, written: &Written<'_>) -> String {
        self.names(|property| written.get(property)).into_iter().next().unwrap_or_default()
    }
}

pub(super) fn describe(written: &Written<'_>) -> Description {
    let summary = "Checks a name and password by a bind to an LDAP directory, and takes the \
                   user's id, attributes and groups from there.";
    let binds = !written.get(CHECK_ONLY).is_some_and(|own| own.trim().eq_ignore_ascii_case("true"));
    let note = |name, help| VariableWrite::new(Scope::Notes, name, Source::Caller, help);
    let mut class = Description::new("ldap", Interaction::Form, summary)
        .nevis_name("ch.nevis.esauth.auth.states.jndi.UseridPasswordAuthenticateState")
        .properties(server_properties())
        .properties(nevis_server_properties())
        .properties(user_properties(written))
        .properties([IdPrefix::template_property()])
        .names_users_of(source::users(written))
        .writes(note(NAME_NOTE, "The name as typed, for `userDN` and `userFilter`."))
        .writes(note(NEVIS_NAME_NOTE, "The same, unless an earlier state has set it."))
        .writes(note(DN_NOTE, "The DN of the user's entry, for `roleFilter`."))
        .form(form(written, binds))
        .phrases(&PHRASES)
        .limits_guesses()
        .needs_network();
    class.results = all_results(written, binds);
    let choosers = source::of_flow(written, &[ROLE_BASE, ROLE_FILTER]);
    if !choosers.is_empty() {
        let (source, help) = (Source::Variables(choosers), "The groups that the search finds.");
        class = class
            .writes(VariableWrite::new(Scope::Request, "actualRoles", source, help).uncertain());
    }
    let delegations = written.get(DELEGATIONS).unwrap_or(USUAL_DELEGATIONS);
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
        let names = field.names(|property| written.get(property));
        class = names.into_iter().fold(class, |class, name| class.hint(name, hint));
    }
    // The form of a step-up need not ask for the name again.
    class.optional_fields.extend([Autocomplete::Username, Autocomplete::NewPassword]);
    for name in new_password_fields(written).into_iter().flatten() {
        class = class.hint(name, Autocomplete::NewPassword);
    }
    class
}

fn all_results(written: &Written<'_>, binds: bool) -> Vec<ResultSpec> {
    use Meaning::{Failure, Success, WrongGuess};
    let result = ResultSpec::new;
    let ok = result(results::OK, Success, "The directory has taken the password.");
    let ok = ok.identifies(Identifies::Always);
    let wrong = "The name or password is wrong, or the user is barred.";
    let mut failed = result(results::FAILED, WrongGuess, wrong);
    let mut default = result(results::DEFAULT, WrongGuess, "The same, if only this is wired.");
    // Either stands in for the other, so that review and pictures show the one that is in use.
    if written.results().any(|name| name == results::DEFAULT) {
        default = default.in_place_of(results::FAILED);
    } else {
        failed = failed.in_place_of(results::DEFAULT);
    }
    let change = |name, help| result(name, Failure, help).identifies(Identifies::Sometimes);
    vec![
        if binds {
            ok.proves(Factor::Knowledge).by_credential(source::credential(written))
        } else {
            ok
        },
        failed,
        default,
        result(results::NOT_FOUND, Failure, "No entry is found. Unless wired, it is `failed`."),
        result(results::NOT_UNIQUE, Failure, "Several are found. Unless wired, it is `failed`."),
        result(results::LOCKED, Failure, "There were too many failures. No bind was tried."),
        change(results::CHANGE_REQUIRED, "The password must be changed. Given only if wired."),
        change(results::CHANGE, "The same, if this is wired and that is not.")
            .in_place_of(results::CHANGE_REQUIRED),
        result(results::EXPIRED, Failure, "The same, if neither is wired. It names no user.")
            .in_place_of(results::CHANGE),
        result(results::ERROR, Failure, "No server answers, or the entry cannot be used."),
    ]
}

fn server_properties() -> [PropertySpec; 7] {
    let spec = PropertySpec::new;
    let servers = "`connection1` to `connection9`, tried in order: `ldap://HOST` or `ldaps://HOST`, \
         perhaps followed by an account and its password.";
    let roots = "The certificates to trust, in place of the system's.";
    [
        spec(SERVERS, Kind::Text, servers),
        spec(START_TLS, Kind::Flag, "Whether an `ldap://` server must switch to TLS.")
            .default("true")
            .looser(Looser::Off),
        spec("ldap.tls.trustStoreRef", Kind::KeyStore, roots).looser(Looser::Off),
        spec("ldap.tls.keyObjectRef", Kind::KeyStore, "The client certificate and its key."),
        spec(TIMEOUT, MILLISECONDS, "Milliseconds for all of a login at one server.")
            .default("5000"),
        spec(BIND_DN, Kind::Text, "The account that searches, where a server names none."),
        spec(BIND_PASSWORD, Kind::Secret, "Its password."),
    ]
}

fn nevis_server_properties() -> [PropertySpec; 7] {
    let spec = PropertySpec::new;
    let milliseconds = Kind::Number { min: 0, max: 300_000 };
    let no_pool = "Each login has a connection of its own.";
    [
        spec(URL, Kind::Text, "The one server, in place of `connection1`."),
        spec(URL_USER, Kind::Text, "The account that searches at `url`."),
        spec(URL_PASSWORD, Kind::Secret, "Its password."),
        spec(CONNECT_TIMEOUT, milliseconds, "Milliseconds to connect."),
        spec(READ_TIMEOUT, milliseconds, "Milliseconds for each response."),
        spec("com.sun.jndi.ldap.connect.pool", Kind::Ignored, no_pool),
        spec("com.sun.jndi.ldap.connect.pool.*", Kind::Ignored, no_pool),
    ]
}

fn user_properties(written: &Written<'_>) -> [PropertySpec; 19] {
    let [new, repeated] = NEW_PASSWORDS;
    let usual_id = usual_id_attribute(written);
    let name_field = "The name's field: `username` or `isiwebuserid`. With `dirStyle`, the \
                      attribute that the name must match.";
    let profiles = "The DN below which an entry with the user's id holds those attributes.";
    let spec = PropertySpec::new;
    let delegations = "Attributes to copy into `sess`, each as `attribute[:variable[:pattern]]`.";
    let duration = "Seconds from a user's last failure until the failures and lock are forgotten.";
    [
        spec(USER_DN, Kind::Template, "The user's DN, for a bind with no search."),
        spec(USER_BASE, Kind::Template, "The DN below which users are searched."),
        spec(USER_FILTER, Kind::Template, "The filter that finds the user there.")
            .default("(uid=${notes:loginid})"),
        spec(USER_ID, Kind::Text, "The attribute that holds the user id.").default(usual_id),
        spec(CHECK_ONLY, Kind::Flag, "Whether to find the user and check no password.")
            .default("false")
            .looser(Looser::On),
        spec(DELEGATIONS, Kind::Text, delegations).default(USUAL_DELEGATIONS),
        spec(DELEGATION_BASE, Kind::Template, profiles),
        spec(ROLE_BASE, Kind::Template, "The DN below which groups are searched, if any."),
        spec(ROLE_FILTER, Kind::Template, "The filter that finds the user's groups.")
            .default("(member=${notes:userdn})"),
        spec(ROLE_NAME, Kind::Text, "The attribute of a group that is its role.").default("cn"),
        spec("role*", Kind::Unenforced, "Any other setting of roles may withhold some."),
        spec(SIZE_LIMIT, Kind::Number { min: 1, max: 10_000 }, "The most groups of a user.")
            .default("512"),
        spec(Field::NAME.property, Kind::Text, name_field),
        spec(Field::PASSWORD.property, Kind::Text, "The password's: `password` or `isiwebpasswd`."),
        spec(new, Kind::Template, "A new password, which is set unless it is empty.")
            .looser(Looser::On),
        spec(repeated, Kind::Template, "Its repetition."),
        lockout::max_failures("Failures in a row that lock."),
        lockout::lock_duration(duration),
        spec(DIALECT, Kind::Text, "nevisAuth's dialect. Any but `AD` stops `serve`."),
    ]
}

pub(super) fn usual_id_attribute(written: &Written<'_>) -> &'static str {
    if written.get(DIALECT).is_some() { "sAMAccountName" } else { "uid" }
}

/// The inargs that the new password and its repetition are read from.
fn new_password_fields(written: &Written<'_>) -> [Option<String>; 2] {
    NEW_PASSWORDS.map(|property| {
        let reads = Template::parse(written.get(property)?).ok()?.reads();
        reads.into_iter().find(|read| read.scope == Scope::Inargs)?.name
    })
}

fn form(written: &Written<'_>, binds: bool) -> FormSpec {
    let name = Field::NAME.shown_name(written);
    let name = ElementSpec::new(ElementKind::Text, &name, phrases::USER_NAME.key())
        .value(format!("${{inargs:{name}}}"));
    let mut form = FormSpec::new("Directory", phrases::LOGIN_FORM.key()).element(name);
    let [new, repeated] = new_password_fields(written);
    let passwords = [
        (Some(Field::PASSWORD.shown_name(written)), phrases::PASSWORD.key()),
        (new, "ldap.new.label"),
        (repeated, "ldap.repeated.label"),
    ];
    for (name, label) in passwords {
        let (true, Some(name)) = (binds, name) else { continue };
        let field = ElementSpec::new(ElementKind::Password, name, label);
        form = form.element(field.length(MAX_PASSWORD_CHARACTERS));
    }
    form.element(ElementSpec::new(ElementKind::Submit, "submit", phrases::SIGN_IN.key()))
}
