//! The buttons that a default form gets for the ways out that its flow has wired.

use authgraph_engine::class::{ElementKind, ElementSpec, FormSpec, Written};
use authgraph_engine::dictionary::{Phrase, phrases as shared};

authgraph_engine::phrases! {
    pub(crate) static ALL;

    OTHER_WAY = "factor.other", [
        "Sign in another way",
        "Anders anmelden",
        "Se connecter autrement",
        "Accedi in un altro modo",
    ];
    FORGOT_PASSWORD = "password.forgot", [
        "Forgot your password?",
        "Passwort vergessen?",
        "Mot de passe oublié ?",
        "Password dimenticata?",
    ];
    USE_PASSKEY = "password.passkey", [
        "Sign in with a passkey",
        "Mit Passkey anmelden",
        "Se connecter avec une clé d’accès",
        "Accedi con una passkey",
    ];
    NEW_ACCOUNT = "register.button.label", [
        "Create an account",
        "Konto erstellen",
        "Créer un compte",
        "Crea un account",
    ];
    NOT_NOW = "factor.skip", ["Not now", "Jetzt nicht", "Plus tard", "Non ora"];
}

/// A result's name, and the label of its button.
pub(crate) type WayOut = (&'static str, &'static Phrase);

pub(crate) const OTHER: WayOut = ("other", &OTHER_WAY);
pub(crate) const PASSKEY: WayOut = ("passkey", &USE_PASSKEY);
pub(crate) const FORGOT: WayOut = ("forgot", &FORGOT_PASSWORD);
pub(crate) const REGISTER: WayOut = ("register", &NEW_ACCOUNT);
pub(crate) const SKIP: WayOut = ("skip", &NOT_NOW);
pub(crate) const CANCEL: WayOut = ("cancel", &shared::CANCEL);

/// Adds a button for each of `ways` that is wired, so that the flow need not write the form.
pub(crate) fn add(form: FormSpec, written: &Written<'_>, ways: &[WayOut]) -> FormSpec {
    let wired = ways.iter().filter(|(name, _)| written.results().any(|own| own == *name));
    wired.fold(form, |form, (name, label)| {
        form.element(ElementSpec::new(ElementKind::Button, *name, label.key()))
    })
}
