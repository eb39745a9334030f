//! The state's texts, in English, German, French and Italian.

use authgraph_engine::dictionary::Phrase;

pub(crate) static PHRASES: &[Phrase] = &[
    Phrase::new(
        "tan.label",
        ["Enter your code", "Code eingeben", "Saisissez votre code", "Inserisci il codice"],
    ),
    Phrase::new("tan.response.label", ["Code", "Code", "Code", "Codice"]),
    Phrase::new(
        "tan.sent",
        [
            "We have sent you a new code.",
            "Wir haben Ihnen einen neuen Code gesendet.",
            "Nous vous avons envoyé un nouveau code.",
            "Ti abbiamo inviato un nuovo codice.",
        ],
    ),
    Phrase::new(
        "tan.sent.first",
        [
            "We have sent you a code.",
            "Wir haben Ihnen einen Code gesendet.",
            "Nous vous avons envoyé un code.",
            "Ti abbiamo inviato un codice.",
        ],
    ),
    Phrase::new(
        "tan.sent.first.to",
        [
            "We have sent a code to {1}.",
            "Wir haben einen Code an {1} gesendet.",
            "Nous avons envoyé un code à {1}.",
            "Abbiamo inviato un codice a {1}.",
        ],
    ),
    Phrase::new(
        "tan.sent.to",
        [
            "We have sent a new code to {1}.",
            "Wir haben einen neuen Code an {1} gesendet.",
            "Nous avons envoyé un nouveau code à {1}.",
            "Abbiamo inviato un nuovo codice a {1}.",
        ],
    ),
    Phrase::new(
        "TAN_recipient_missing",
        [
            "Your account has no address that we can send a code to. Please ask your administrator.",
            "Ihr Konto hat keine Adresse, an die wir einen Code senden können. Bitte wenden Sie sich an Ihre Administration.",
            "Votre compte n’a aucune adresse à laquelle envoyer un code. Veuillez contacter votre administration.",
            "Il tuo account non ha un recapito a cui inviare un codice. Rivolgiti all’amministrazione.",
        ],
    ),
    Phrase::new(
        "tan.generate",
        [
            "Send a new code",
            "Neuen Code senden",
            "Envoyer un nouveau code",
            "Invia un nuovo codice",
        ],
    ),
    Phrase::new(
        "tan.smtpSubject",
        [
            "Your sign-in code",
            "Ihr Anmeldecode",
            "Votre code de connexion",
            "Il tuo codice di accesso",
        ],
    ),
    Phrase::new(
        "tan.text",
        [
            "Your sign-in code is {1}",
            "Ihr Anmeldecode lautet {1}",
            "Votre code de connexion est {1}",
            "Il tuo codice di accesso è {1}",
        ],
    ),
    Phrase::new(
        "tan.link.text",
        [
            "Or open this link in the browser in which you asked for the code:",
            "Oder öffnen Sie diesen Link in dem Browser, in dem Sie den Code angefordert haben:",
            "Ou ouvrez ce lien dans le navigateur où vous avez demandé le code :",
            "Oppure apri questo link nel browser in cui hai richiesto il codice:",
        ],
    ),
    Phrase::new("tan.link.label", ["Continue", "Weiter", "Continuer", "Continua"]),
    Phrase::new(
        "lastTAN_response_verification_failed",
        [
            "That code is wrong.",
            "Dieser Code ist falsch.",
            "Ce code est incorrect.",
            "Il codice non è corretto.",
        ],
    ),
    Phrase::new(
        "TAN_response_outdated",
        [
            "That code has expired.",
            "Dieser Code ist abgelaufen.",
            "Ce code a expiré.",
            "Il codice è scaduto.",
        ],
    ),
    Phrase::new(
        "TAN_response_regenerations_exhausted",
        [
            "No more codes can be sent for this sign-in.",
            "Für diese Anmeldung können keine weiteren Codes gesendet werden.",
            "Aucun autre code ne peut être envoyé pour cette connexion.",
            "Non è possibile inviare altri codici per questo accesso.",
        ],
    ),
    Phrase::new(
        "TAN_could_not_be_sent",
        [
            "We could not send you a code. Please try again later.",
            "Wir konnten Ihnen keinen Code senden. Bitte versuchen Sie es später erneut.",
            "Nous n’avons pas pu vous envoyer de code. Veuillez réessayer plus tard.",
            "Non è stato possibile inviarti un codice. Riprova più tardi.",
        ],
    ),
    Phrase::new(
        "TAN_send_limit_reached",
        [
            "Too many codes have been requested. Please try again later.",
            "Es wurden zu viele Codes angefordert. Bitte versuchen Sie es später erneut.",
            "Trop de codes ont été demandés. Veuillez réessayer plus tard.",
            "Sono stati richiesti troppi codici. Riprova più tardi.",
        ],
    ),
];
