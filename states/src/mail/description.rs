//! What `mail` says of itself.

use authgraph_engine::class::{
    Description, Interaction, Kind, Looser, Meaning, PropertySpec, ResultSpec,
};
use authgraph_services::notices;
use authgraph_services::smtp::Mailer;

pub(super) const OK: &str = "ok";
pub(super) const SEND_FAILED: &str = "sendFailed";
pub(super) const DEFAULT: &str = "default";

pub(super) const RECEIVERS: &str = "receivers";
pub(super) const SENDER: &str = "sender";
pub(super) const SUBJECT: &str = "subject";
pub(super) const BODY: &str = "body";
pub(super) const MAX_SENDS: &str = "maxSends";
pub(super) const SEND_WINDOW: &str = "sendWindow";

const WEEK: u64 = 7 * 24 * 60 * 60;

pub(super) fn describe() -> Description {
    let (spec, result) = (PropertySpec::new, ResultSpec::new);
    let up_to = |max| Kind::Number { min: 1, max };
    let receivers = "The addresses, with commas, semicolons or spaces between them.";
    // A notice checks nothing, so to go on without it is no failure that reaches AUTH_DONE.
    let unsent = |name, help| result(name, Meaning::Neutral, help);
    Description::new("mail", Interaction::Silent, "Sends a notice by mail. It proves nothing.")
        .takes_assumptions()
        .nevis_name("ch.nevis.esauth.auth.states.mail.SendMail")
        .properties([
            spec(RECEIVERS, Kind::Template, receivers).required(),
            spec(SENDER, Kind::Template, "`ADDRESS` or `NAME <ADDRESS>`.").default("noreply"),
            spec(SUBJECT, Kind::Template, "The subject, or its dictionary key.")
                .default("")
                .wording(),
            spec(BODY, Kind::Template, "The text, or its dictionary key.").default("").wording(),
            spec(MAX_SENDS, up_to(1_000_000), "The mails of this state to one recipient.")
                .default("10")
                .looser(Looser::Higher),
            spec(SEND_WINDOW, up_to(WEEK), "The seconds over which that counts, in all sessions.")
                .default("900")
                .looser(Looser::Lower),
        ])
        .properties(Mailer::properties())
        .phrases(notices::PHRASES)
        .sends([RECEIVERS, SENDER, SUBJECT, BODY].map(String::from))
        .addressed_by([RECEIVERS.into()])
        .result(result(OK, Meaning::Success, "The mail server has taken it for every recipient."))
        .result(unsent(SEND_FAILED, "It was not sent to all. Given only if wired."))
        .result(
            unsent(DEFAULT, "The same with an error, if that is not wired.")
                .in_place_of(SEND_FAILED),
        )
}
