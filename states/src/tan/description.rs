//! What `tan` says of itself, whatever its channel.

use authgraph_engine::class::{
    Autocomplete, Description, ElementKind, ElementSpec, FormSpec, InForce, Interaction, Kind,
    Looser, Meaning, Properties, PropertySpec, ResultSpec, Safeguard, Source, VariableWrite,
    Written,
};
use authgraph_engine::expr::{Scope, Template, is_address, is_recipient_field};
use authgraph_engine::identity::Factor;
use authgraph_services::one_time::{CodeTemplate, Leniency};

use super::check::{code_template, leniency};
use super::link;
use super::phrases::PHRASES;
use super::{
    CAN_REGENERATE, CHALLENGE, CHALLENGE_SENT, FAILED, HINT_NOTE, INPUT_FALSE, MESSAGE_NOTE,
    NOTICE_NOTE, OK, RECIPIENT_NOTE, SEND_FAILED, SENDER_NOTE, STATUS_NOTE,
};
use crate::ways_out::{self, CANCEL, OTHER};

/// The most guesses at one code, even where the flow does the counting.
pub(super) const MAX_TRIES: u64 = 100;

/// The credentials that a code can prove.
pub(super) const EMAIL: &str = "email";
pub(super) const MOBILE: &str = "mobile";

const DEFAULT_RESPONSE: &str = "${inargs:mtanresponse}";

/// nevisAuth's default is `false`, which this is in every form but our own.
const DEFAULT_RESEND: &str = "${inargs:mtanresend}";

/// `steered_by` names the channel's properties that choose where a code goes.
pub(super) fn describe(written: &Written<'_>, steered_by: Vec<String>) -> Description {
    let summary = "Sends a one-time code by mail or text message, and checks the user's response.";
    let ok = ResultSpec::new(OK, Meaning::Success, "The response is the code.");
    let ok = ok.proves(Factor::Possession).depends_on("recipient").answered_by("response");
    let ok = ok.by_credential(contact(written));
    let mut description = Description::new("tan", Interaction::Form, summary)
        .nevis_name("ch.nevis.esauth.auth.states.tan.TANState")
        .properties(message_properties())
        .properties(code_properties())
        .addressed_by(recipients(written, &steered_by))
        .tests(["generateNewTAN".into()])
        .result(steered_by.into_iter().fold(ok, ResultSpec::depends_on))
        .phrases(PHRASES);
    description.results.extend(other_results());
    description.writes.extend(writes(written).into_iter().chain(link::write(written)));
    let note = |name, help| VariableWrite::new(Scope::Notes, name, Source::Fixed, help);
    description.writes.extend([
        note(NOTICE_NOTE, "The key of the sentence that says that a code was sent."),
        note(HINT_NOTE, "For that sentence: a part of the recipient, once a factor is proved."),
    ]);

    let fields = inargs(written.get("response").unwrap_or(DEFAULT_RESPONSE));
    let buttons = inargs(written.get("generateNewTAN").unwrap_or(DEFAULT_RESEND));
    let form = ways_out::add(form(fields.first(), buttons.first()), written, &[OTHER, CANCEL]);
    description = description.form(form).phrases(ways_out::ALL);
    if written.form().is_none() {
        description = description.guards_buttons([OTHER.0, CANCEL.0]);
    }
    let template = written.get("tanTemplate").and_then(|text| CodeTemplate::parse(text).ok());
    if template.is_some_and(|template| template.is_numeric()) {
        description = fields.iter().fold(description, Description::numeric);
    }
    fields.into_iter().fold(description, |all, field| all.hint(field, Autocomplete::OneTimeCode))
}

/// The contact that the code most likely goes to. The state says which it was.
fn contact(written: &Written<'_>) -> &'static str {
    let recipient = written.get("recipient").unwrap_or_default().to_ascii_lowercase();
    let is_mailed =
        written.get("channel").is_none_or(|name| name.trim().eq_ignore_ascii_case("smtp"));
    let is_address = recipient.contains("mail") || recipient.contains('@');
    let is_email = !recipient.contains(MOBILE) && (is_address || is_mailed);
    if is_email { EMAIL } else { MOBILE }
}

/// A gateway's request that has an address of its own says by itself who gets the code.
fn recipients(written: &Written<'_>, request: &[String]) -> Vec<String> {
    let is_http =
        written.get("channel").is_some_and(|name| name.trim().eq_ignore_ascii_case("http"));
    match Addressing::of(request.iter().filter_map(|name| written.get(name))) {
        Addressing::Own if is_http => {
            let addresses =
                Vec::from_iter(request.iter().filter(|name| is_recipient_field(name)).cloned());
            if addresses.is_empty() { request.to_vec() } else { addresses }
        }
        _ => vec!["recipient".into()],
    }
}

/// How a gateway's request says who gets the code.
#[derive(PartialEq)]
pub(super) enum Addressing {
    ByRecipient,
    /// By another variable, or by a number or an address that is written in it.
    Own,
    NotAtAll,
}

impl Addressing {
    pub(super) fn of<'a>(texts: impl Iterator<Item = &'a str>) -> Self {
        let texts = Vec::from_iter(texts);
        let variables = Source::made_from(texts.iter().copied()).ingredients();
        let reads =
            |wanted: &str| variables.iter().any(|(_, name)| name.as_deref() == Some(wanted));
        let is_of_message = |name: &str| [CHALLENGE, MESSAGE_NOTE, SENDER_NOTE].contains(&name);
        let mut words = texts
            .iter()
            .flat_map(|text| text.split(['"', '\'', '=', '&', '/', '<', '>', '?', ',']));
        if reads(RECIPIENT_NOTE) {
            Self::ByRecipient
        } else if variables.iter().any(|(_, name)| !name.as_deref().is_some_and(is_of_message))
            || words.any(is_address)
        {
            Self::Own
        } else {
            Self::NotAtAll
        }
    }
}

fn message_properties() -> [PropertySpec; 5] {
    let spec = PropertySpec::new;
    [
        spec("recipient", Kind::Template, "The one address or number that the code goes to.")
            .required(),
        spec("sender", Kind::Template, "Whom the message is from.").default("noreply"),
        spec("smtpSubject", Kind::Template, "The subject of a mail, or its dictionary key.")
            .default("MTAN authentication")
            .wording(),
        spec(
            "messageTemplate",
            Kind::Template,
            "The message, with `${sess:mtan.challenge}` in it.",
        )
        .alias("message-template")
        .default("MTAN authentication code: ${sess:mtan.challenge}")
        .wording(),
        spec("messageTemplateFile", Kind::File, "A file with the message, in place of the above.")
            .names_template()
            .wording(),
    ]
}

pub(super) fn code_properties() -> [PropertySpec; 12] {
    let spec = PropertySpec::new;
    let number = |min, max| Kind::Number { min, max };
    let week = 7 * 24 * 60 * 60;
    [
        spec(
            "tanTemplate",
            Kind::Text,
            "The code's shape: `6{AB}` is six characters, each A or B.",
        )
        .default("6{ABCDEFGHIJKLMNOPQRSTUVWXYZ}")
        .looser(Looser::LessOf(odds))
        .part_of(Safeguard { read: codes_in_force, looser: Looser::LessOf(odds) }),
        link::property(),
        spec("response", Kind::Template, "What the user entered.").default(DEFAULT_RESPONSE),
        spec("generateNewTAN", Kind::Template, "A condition: the user asks for a new code.")
            .default(DEFAULT_RESEND),
        spec("maxRetry", number(1, MAX_TRIES), "The tries for each code, the first included.")
            .default("1")
            .looser(Looser::Higher),
        spec("maxRegenerate", number(0, 100), "The codes that may follow the first in one login.")
            .default("1")
            .looser(Looser::Higher),
        spec(
            "autoRegenerate",
            Kind::Flag,
            "Whether a used-up or expired code is replaced unasked.",
        )
        .default("true")
        .looser(Looser::On),
        spec("maxAge", number(1, week), "The seconds for which a code is accepted.")
            .default("300")
            .looser(Looser::Higher),
        spec("ignoreCase", Kind::Flag, "Whether letter case is ignored.")
            .default("false")
            .looser(Looser::On),
        spec("ignoreCharacterRegex", Kind::Pattern, "What is removed from both code and response.")
            .looser(Looser::On),
        spec(
            "maxSends",
            number(1, 1_000_000),
            "The unanswered codes for one recipient, in all sessions.",
        )
        .default("10")
        .looser(Looser::Higher),
        spec("sendWindow", number(1, week), "The seconds over which `maxSends` counts.")
            .default("900")
            .looser(Looser::Lower),
    ]
}

fn other_results() -> [ResultSpec; 4] {
    let result = ResultSpec::new;
    [
        result(FAILED, Meaning::WrongGuess, "The tries and codes are used up.").while_responding(),
        result(SEND_FAILED, Meaning::Failure, "A code could not be sent.").while_responding(),
        result(
            INPUT_FALSE,
            Meaning::WrongGuess,
            "The response is wrong or late. Given only if wired; the flow then counts the tries.",
        )
        .lifts("maxRetry"),
        result(CHALLENGE_SENT, Meaning::Neutral, "A code was sent. Given only if wired.")
            .while_responding(),
    ]
}

pub(super) fn writes(written: &Written<'_>) -> [VariableWrite; 6] {
    let write = VariableWrite::new;
    let source = |name| match written.get(name).map(Template::parse) {
        Some(Ok(template)) => Source::Template(template),
        Some(Err(_)) => Source::Caller,
        None => Source::Fixed,
    };
    [
        write(Scope::Session, CHALLENGE, Source::Code, "The code, until it is spent or void."),
        write(Scope::Session, CAN_REGENERATE, Source::Fixed, "Whether another code may be sent."),
        write(Scope::Notes, STATUS_NOTE, Source::Fixed, "`tan.sent`, if a code was just sent."),
        write(Scope::Notes, MESSAGE_NOTE, Source::Code, "The message being sent."),
        write(Scope::Notes, SENDER_NOTE, source("sender"), "Its sender."),
        write(Scope::Notes, RECIPIENT_NOTE, source("recipient"), "Its recipient."),
    ]
}

/// The default form, with the field and the button that the properties read.
fn form(field: Option<&String>, resend: Option<&String>) -> FormSpec {
    let (notice, hint) = (format!("${{notes:{NOTICE_NOTE}}}"), format!("${{notes:{HINT_NOTE}}}"));
    let info = ElementSpec::new(ElementKind::Info, "info", format!("{notice}[{hint}]"));
    let mut form = FormSpec::new("MTANDialog", "tan.label").element(info.shown_if(notice));
    form.elements
        .extend(field.map(|name| ElementSpec::new(ElementKind::Text, name, "tan.response.label")));
    form.elements.push(ElementSpec::new(ElementKind::Submit, "submit", "submit.button.label"));
    form.elements.extend(resend.map(|name| {
        let button = ElementSpec::new(ElementKind::Button, name, "tan.generate").value("true");
        button.shown_if(format!("${{sess:{CAN_REGENERATE}}}"))
    }));
    form
}

fn inargs(template: &str) -> Vec<String> {
    let reads = Template::parse(template).map(|template| template.reads()).unwrap_or_default();
    reads
        .into_iter()
        .filter(|read| read.scope == Scope::Inargs)
        .filter_map(|read| read.name)
        .collect()
}

/// Parts a template from its odds, where the comparison makes those worse.
const COMPARED_AS: &str = ", compared as 1 in ";

/// A larger alphabet is no gain if the comparison ignores its letters.
fn codes_in_force(properties: &Properties) -> InForce {
    let shown = properties.get("tanTemplate").map(|own| {
        let lenient = code_template(own).ok().map(|codes| codes.odds(&leniency(properties)));
        match lenient.filter(|&lenient| Some(lenient) != odds(own.text())) {
            Some(lenient) => format!("{}{COMPARED_AS}{lenient:.0}", own.text()),
            None => own.text().to_owned(),
        }
    });
    InForce { property: "tanTemplate".into(), value: shown }
}

fn odds(text: &str) -> Option<f64> {
    let lenient = text.rsplit_once(COMPARED_AS).and_then(|(_, odds)| odds.parse().ok());
    lenient.or_else(|| Some(CodeTemplate::parse(text).ok()?.odds(&Leniency::default())))
}
