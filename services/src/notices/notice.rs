//! What a notice can say, in the four languages.

use authgraph_engine::dictionary::{Phrase, Texts};
use authgraph_engine::expr::Text;
use authgraph_engine::phrases;
use jiff::Timestamp;

use crate::identity::{SecondFactor, User};

/// What has happened to an account.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notice {
    /// The password was changed or reset.
    PasswordChanged,
    /// The mail address was changed or removed.
    EmailChanged,
    /// The mobile number was set, changed or removed.
    MobileChanged,
    /// A second factor was set up, perhaps in place of another.
    FactorAdded(SecondFactor),
    /// A second factor was removed.
    FactorRemoved(SecondFactor),
    /// A browser is now remembered.
    BrowserRemembered,
    /// Someone has tried to register with the user's address, or to give it to another account.
    AddressInUse,
}

impl Notice {
    /// Its name in logs and counters, such as `factor-added:totp`.
    pub(super) fn name(self) -> String {
        match self {
            Self::PasswordChanged => "password-changed".into(),
            Self::EmailChanged => "email-changed".into(),
            Self::MobileChanged => "mobile-changed".into(),
            Self::FactorAdded(kind) => format!("factor-added:{}", kind.name()),
            Self::FactorRemoved(kind) => format!("factor-removed:{}", kind.name()),
            Self::BrowserRemembered => "browser-remembered".into(),
            Self::AddressInUse => "address-in-use".into(),
        }
    }

    /// The subject and the text. In each, `{1}` is the user's name, `{2}` the time, and `{3}` the
    /// kind of factor.
    pub(super) fn write(self, user: &User, time: Timestamp, texts: Texts<'_>) -> (Text, Text) {
        let (subject, event, advice) = match self {
            Self::PasswordChanged => (&PASSWORD_SUBJECT, &PASSWORD, &ADVICE),
            Self::EmailChanged => (&EMAIL_SUBJECT, &EMAIL, &ADVICE),
            Self::MobileChanged => (&MOBILE_SUBJECT, &MOBILE, &ADVICE),
            Self::FactorAdded(_) => (&ADDED_SUBJECT, &ADDED, &ADVICE),
            Self::FactorRemoved(_) => (&REMOVED_SUBJECT, &REMOVED, &ADVICE),
            Self::BrowserRemembered => (&BROWSER_SUBJECT, &BROWSER, &ADVICE),
            Self::AddressInUse => (&IN_USE_SUBJECT, &IN_USE, &IN_USE_ADVICE),
        };
        let factor = match self {
            Self::FactorAdded(kind) | Self::FactorRemoved(kind) => {
                texts.label(&Text::authored(format!("notice.factor.{}", kind.name())))
            }
            _ => Text::default(),
        };
        let time = time.strftime("%Y-%m-%d %H:%M UTC").to_string();
        let arguments = [user.name.as_str(), &time, factor.as_str()];
        let fill = |phrase: &Phrase| {
            let mut label = Text::authored(phrase.key());
            for argument in arguments {
                label.push(&Text::authored("["));
                label.push(&Text::substituted(argument));
                label.push(&Text::authored("]"));
            }
            texts.label(&label)
        };
        let mut text = fill(event);
        text.push(&Text::authored("\n\n"));
        text.push(&fill(advice));
        (fill(subject), text)
    }
}

/// The texts of notices. A class lists them, which brings them into every dictionary.
pub static PHRASES: &[Phrase] = ALL;

phrases! {
    static ALL;

    PASSWORD_SUBJECT = "notice.password.subject", [
        "Your password was changed", "Ihr Passwort wurde geändert",
        "Votre mot de passe a été modifié", "La tua password è stata modificata",
    ];
    PASSWORD = "notice.password.text", [
        "The password of your account {1} was changed on {2}.",
        "Das Passwort Ihres Kontos {1} wurde am {2} geändert.",
        "Le mot de passe de votre compte {1} a été modifié le {2}.",
        "La password del tuo account {1} è stata modificata il {2}.",
    ];
    EMAIL_SUBJECT = "notice.email.subject", [
        "Your email address was changed", "Ihre E-Mail-Adresse wurde geändert",
        "Votre adresse e-mail a été modifiée", "Il tuo indirizzo e-mail è stato modificato",
    ];
    EMAIL = "notice.email.text", [
        "The email address of your account {1} was changed on {2}. Messages about it no longer come to this address.",
        "Die E-Mail-Adresse Ihres Kontos {1} wurde am {2} geändert. Nachrichten dazu kommen nicht mehr an diese Adresse.",
        "L’adresse e-mail de votre compte {1} a été modifiée le {2}. Les messages le concernant n’arriveront plus à cette adresse.",
        "L’indirizzo e-mail del tuo account {1} è stato modificato il {2}. I relativi messaggi non arriveranno più a questo indirizzo.",
    ];
    MOBILE_SUBJECT = "notice.mobile.subject", [
        "Your mobile number was changed", "Ihre Mobilnummer wurde geändert",
        "Votre numéro de mobile a été modifié", "Il tuo numero di cellulare è stato modificato",
    ];
    MOBILE = "notice.mobile.text", [
        "The mobile number of your account {1} was changed on {2}.",
        "Die Mobilnummer Ihres Kontos {1} wurde am {2} geändert.",
        "Le numéro de mobile de votre compte {1} a été modifié le {2}.",
        "Il numero di cellulare del tuo account {1} è stato modificato il {2}.",
    ];
    ADDED_SUBJECT = "notice.added.subject", [
        "A way to sign in was added", "Eine Anmeldemethode wurde hinzugefügt",
        "Une méthode de connexion a été ajoutée", "È stato aggiunto un metodo di accesso",
    ];
    ADDED = "notice.added.text", [
        "A way to sign in was added to your account {1} on {2}: {3}.",
        "Ihrem Konto {1} wurde am {2} eine Anmeldemethode hinzugefügt: {3}.",
        "Une méthode de connexion a été ajoutée à votre compte {1} le {2} : {3}.",
        "Il {2} è stato aggiunto un metodo di accesso al tuo account {1}: {3}.",
    ];
    REMOVED_SUBJECT = "notice.removed.subject", [
        "A way to sign in was removed", "Eine Anmeldemethode wurde entfernt",
        "Une méthode de connexion a été supprimée", "È stato rimosso un metodo di accesso",
    ];
    REMOVED = "notice.removed.text", [
        "A way to sign in was removed from your account {1} on {2}: {3}.",
        "Aus Ihrem Konto {1} wurde am {2} eine Anmeldemethode entfernt: {3}.",
        "Une méthode de connexion a été supprimée de votre compte {1} le {2} : {3}.",
        "Il {2} è stato rimosso un metodo di accesso dal tuo account {1}: {3}.",
    ];
    BROWSER_SUBJECT = "notice.browser.subject", [
        "A browser is now remembered", "Ein Browser wurde gespeichert",
        "Un navigateur a été mémorisé", "Un browser è stato memorizzato",
    ];
    BROWSER = "notice.browser.text", [
        "A browser was remembered for your account {1} on {2}. Signing in there may now take fewer steps.",
        "Für Ihr Konto {1} wurde am {2} ein Browser gespeichert. Die Anmeldung kann dort nun weniger Schritte brauchen.",
        "Un navigateur a été mémorisé pour votre compte {1} le {2}. La connexion peut désormais y demander moins d’étapes.",
        "Il {2} è stato memorizzato un browser per il tuo account {1}. Lì l’accesso può ora richiedere meno passaggi.",
    ];
    ADVICE = "notice.advice", [
        "If that was you, there is nothing to do. If it was not, please contact us at once.",
        "Wenn Sie das waren, müssen Sie nichts tun. Andernfalls melden Sie sich bitte sofort bei uns.",
        "Si c’était vous, vous n’avez rien à faire. Sinon, contactez-nous immédiatement.",
        "Se sei stato tu, non devi fare nulla. In caso contrario, contattaci subito.",
    ];
    IN_USE_SUBJECT = "notice.in_use.subject", [
        "You already have an account", "Sie haben bereits ein Konto",
        "Vous avez déjà un compte", "Hai già un account",
    ];
    IN_USE = "notice.in_use.text", [
        "On {2}, someone tried to use this address for another account. It already belongs to your account {1}, and nothing was changed.",
        "Am {2} wollte jemand diese Adresse für ein weiteres Konto verwenden. Sie gehört bereits zu Ihrem Konto {1}, und es wurde nichts geändert.",
        "Le {2}, quelqu’un a voulu utiliser cette adresse pour un autre compte. Elle appartient déjà à votre compte {1}, et rien n’a été modifié.",
        "Il {2} qualcuno ha cercato di usare questo indirizzo per un altro account. Appartiene già al tuo account {1} e non è stato modificato nulla.",
    ];
    IN_USE_ADVICE = "notice.in_use.advice", [
        "If that was you, sign in with the account that you have. If it was not, you can ignore this message.",
        "Wenn Sie das waren, melden Sie sich mit Ihrem bestehenden Konto an. Andernfalls können Sie diese Nachricht ignorieren.",
        "Si c’était vous, connectez-vous avec votre compte existant. Sinon, vous pouvez ignorer ce message.",
        "Se sei stato tu, accedi con l’account che hai già. In caso contrario, puoi ignorare questo messaggio.",
    ];
    TOTP = "notice.factor.totp", [
        "authenticator app", "Authenticator-App", "application d’authentification", "app di autenticazione",
    ];
    RECOVERY_CODES = "notice.factor.recovery-codes", [
        "recovery codes", "Wiederherstellungscodes", "codes de récupération", "codici di recupero",
    ];
    PASSKEY = "notice.factor.passkey", ["passkey", "Passkey", "clé d’accès", "passkey"];
    DEVICE = "notice.factor.device", [
        "remembered browser", "gespeicherter Browser", "navigateur mémorisé", "browser memorizzato",
    ];
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_factor_has_a_name() {
        for kind in SecondFactor::ALL {
            let key = format!("notice.factor.{}", kind.name());
            assert!(PHRASES.iter().any(|phrase| phrase.key() == key), "{key}");
        }
    }
}
