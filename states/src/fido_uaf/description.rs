//! What `fido-uaf` says of itself, and what it checks of its properties.

use authgraph_engine::class::{
    Description, ElementKind, ElementSpec, FormSpec, Identifies, Interaction, Kind, Looser,
    Meaning, Properties, Property, PropertySpec, ResultSpec, Source, VariableWrite, Written,
};
use authgraph_engine::expr::{Scope, Template};
use authgraph_engine::identity::{Factor, Factors};
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::http_client::{HttpClient, UrlTemplate};

use super::subject::reads_request;
use super::{
    AUTHENTICATORS_NOTE, DISPATCH_FAILED, DISPATCHER, ERROR, FAILED, INFORMATION, LINK,
    LINKING_MODE, MAX_AGE, MAX_PUSHES, OK, PAGE_DISPATCHERS, POLICY, PROVES, PUSH, PUSH_WINDOW,
    QR_CODE, SERVER_URL, SESSION_ID, SESSION_ID_VARIABLE, TARGET, TRANSACTIONS, USERNAME,
    VISUAL_STRING, api, may_push, order, phrases,
};

const CANCEL: &str = "cancel";

pub(super) fn describe(written: &Written<'_>) -> Description {
    let summary = "Has the user confirm on a phone, which nevisFIDO reaches by push, QR code or \
                   link. Without a username, the phone says who the user is.";
    let failure = |name, help| ResultSpec::new(name, Meaning::Failure, help);
    let mut form = FormSpec::new("FidoUafDialog", phrases::TITLE.key());
    if written.results().any(|result| result == CANCEL) {
        let cancel = ElementSpec::new(ElementKind::Button, CANCEL, "cancel.button.label");
        form = form.element(cancel.value(CANCEL));
    }
    let description = Description::new("fido-uaf", Interaction::Polling, summary)
        .nevis_name("ch.nevis.auth.fido.uaf.authstate.OutOfBandFidoUafAuthState")
        .properties(nevis_properties())
        .properties(own_properties())
        .properties(HttpClient::properties())
        .result(success(written))
        .result(failure(FAILED, "The user declined or was too late, or is another user."))
        .result(failure(DISPATCH_FAILED, "Nothing was sent. If not wired, the user may try again."))
        .result(failure(ERROR, "nevisFIDO could not be asked, or its answer makes no sense."))
        .form(form)
        .phrases(phrases::ALL)
        .writes(VariableWrite::new(
            Scope::Notes,
            AUTHENTICATORS_NOTE,
            Source::User,
            "The `aaid` and `keyId` of each authenticator that was used, as JSON.",
        ))
        .writes(VariableWrite::new(
            Scope::Session,
            SESSION_ID_VARIABLE,
            Source::Fixed,
            "The id of the pending authentication.",
        ));
    match written.get(USERNAME) {
        Some(_) => {
            description.needs_prior_factor("shows the names of a user's devices to strangers")
        }
        None => description,
    }
}

fn success(written: &Written<'_>) -> ResultSpec {
    let factors = written.get(PROVES).and_then(factors).unwrap_or(Factor::Possession.into());
    let ok = ResultSpec::new(OK, Meaning::Success, "The user has confirmed.");
    let ok = factors.iter().fold(ok.identifies(Identifies::First), ResultSpec::proves);
    // Whether the server asks for a fingerprint is not known here.
    let ok = ok.known_to_prove(Factor::Possession);
    // The state itself holds a name from the request to the user. It takes any other on trust.
    let is_held = |name| Template::parse(name).is_ok_and(|name| reads_request(&name));
    if written.get(USERNAME).is_none_or(is_held) { ok } else { ok.depends_on(USERNAME) }
}

fn nevis_properties() -> [PropertySpec; 9] {
    let template = |name, help| PropertySpec::new(name, Kind::Template, help);
    let modes = Kind::Choice(&["none", VISUAL_STRING]);
    [
        template(SERVER_URL, "The base URL of nevisFIDO, with no expression in it.").required(),
        template(USERNAME, "The user's name in nevisFIDO. Leave it out for a usernameless login."),
        template(TARGET, "The device to reach. It must be one of the user's.")
            .default("${inargs:o.dispatchTargetId.v}"),
        template(DISPATCHER, "How to reach it. If empty, the device's own dispatcher is used.")
            .default("${inargs:o.dispatcher.v}"),
        template(INFORMATION, "JSON for the dispatcher, such as the text of a notification.")
            .default("${inargs:o.dispatchInformation.v}"),
        PropertySpec::new(LINKING_MODE, modes, "`visualString` shows two digits on both devices.")
            .default("none")
            .looser(Looser::LessOf(|mode| {
                Some(f64::from(mode.trim().eq_ignore_ascii_case(VISUAL_STRING)))
            })),
        template(SESSION_ID, "The id of the authentication whose status the client asks for.")
            .default("${inargs:o.fidoUafSessionId.v}"),
        template(TRANSACTIONS, "What the user confirms: a JSON array of UAF transactions, or one.")
            .looser(Looser::Off),
        template(POLICY, "The nevisFIDO policy that says which authenticators will do.")
            .looser(Looser::Off),
    ]
}

fn own_properties() -> [PropertySpec; 5] {
    let spec = PropertySpec::new;
    let number = |max| Kind::Number { min: 1, max };
    let day = 24 * 60 * 60;
    [
        spec(PROVES, Kind::Text, "The factors that the policy demands, separated by commas.")
            .default("possession")
            .looser(Looser::LessOf(|list| Some(-(factors(list)?.len() as f64)))),
        spec(PAGE_DISPATCHERS, Kind::Text, "What the page offers where the client may choose.")
            .default("firebase-cloud-messaging, png-qr-code"),
        spec(MAX_AGE, number(day), "The seconds for which a confirmation is accepted.")
            .default("600")
            .looser(Looser::Higher),
        spec(
            MAX_PUSHES,
            number(1_000_000),
            "The unconfirmed pushes for one user, in all sessions.",
        )
        .default("10")
        .looser(Looser::Higher),
        spec(PUSH_WINDOW, number(7 * day), "The seconds over which `maxPushes` counts.")
            .default("900")
            .looser(Looser::Lower),
    ]
}

pub(super) fn check(properties: &Properties, report: &mut Report) {
    if let Some(url) = properties.get(SERVER_URL) {
        match api::base_url(url) {
            Ok(_) => UrlTemplate::check(url, report),
            Err(error) => report.push(error),
        }
    }
    let is_usernameless = properties.get(USERNAME).is_none();
    let cannot_push = "a usernameless login has no device to push to; use `png-qr-code` or `link`";
    let declared = properties.get(PROVES).and_then(|list| factors(list.text()));
    let relies_on_policy = declared.is_some_and(|all| all != Factor::Possession.into());
    for property in properties.iter() {
        let literal = property.template().and_then(Template::as_literal).map(str::trim);
        let fault = match (property.name(), literal) {
            (USERNAME, Some("")) => Some("it is empty; leave it out for a usernameless login"),
            (DISPATCHER, Some(name)) if is_usernameless && may_push(name) => Some(cannot_push),
            (TRANSACTIONS, Some(text)) if !text.is_empty() => order::transactions(text).err(),
            (INFORMATION, Some(text)) if text.starts_with('{') => {
                order::object(text).is_none().then_some("it is not well-formed JSON")
            }
            (POLICY, None) if relies_on_policy => {
                Some("it cannot hold an expression, since `proves` speaks for one policy")
            }
            (PROVES, _) => factors(property.text())
                .is_none()
                .then_some("it must list some of possession, knowledge and inherence"),
            (PAGE_DISPATCHERS, _) => match page_dispatchers(property) {
                Ok(names) => {
                    (is_usernameless && names.into_iter().all(may_push)).then_some(cannot_push)
                }
                Err(error) => {
                    report.push(error);
                    None
                }
            },
            _ => None,
        };
        if let Some(why) = fault {
            report.push(property.invalid(why));
        }
    }
}

fn factors(list: &str) -> Option<Factors> {
    let factor = |word: &str| {
        let kinds = [Factor::Possession, Factor::Knowledge, Factor::Inherence];
        kinds.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(word.trim()))
    };
    list.split(',').map(factor).collect::<Option<Vec<_>>>().map(Factors::from)
}

pub(super) fn page_dispatchers(property: &Property) -> Result<Vec<&'static str>, Diagnostic> {
    const KNOWN: [&str; 3] = [PUSH, QR_CODE, LINK];
    let dispatcher = |word: &str| {
        let known = KNOWN.into_iter().find(|name| name.eq_ignore_ascii_case(word));
        let unknown = || property.invalid(format!("it must list some of {}", KNOWN.join(", ")));
        known.ok_or_else(|| unknown().suggest(word, KNOWN))
    };
    property.text().split(',').map(str::trim).map(dispatcher).collect()
}
