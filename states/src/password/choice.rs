//! Choosing a new password: its fields, the rules that the page shows, and what is wrong with one.

use authgraph_engine::class::{Autocomplete, Description, ElementKind, ElementSpec};
use authgraph_engine::dictionary::Phrase;
use authgraph_engine::expr::Text;
use authgraph_engine::run::{Context, Fault, GuiElement, last_error};
use authgraph_services::identity::{Password, Passwords, Violation};

pub(crate) const NEW: &str = "newPassword";
pub(crate) const REPEATED: &str = "repeatedPassword";

/// The fields for the new password and its repetition.
pub(crate) fn fields([new, repeated]: [&str; 2]) -> [ElementSpec; 2] {
    [field(new, "password.new.label"), field(repeated, "password.repeated.label")]
}

pub(super) fn field(name: &str, label: &str) -> ElementSpec {
    ElementSpec::new(ElementKind::Password, name, label).length(Password::MAX_CHARACTERS)
}

/// Adds what a class with these fields says of them.
pub(crate) fn describe(description: Description) -> Description {
    let hinted = description.hint(NEW, Autocomplete::NewPassword);
    hinted.hint(REPEATED, Autocomplete::NewPassword).phrases(PHRASES)
}

/// The password that was typed twice. If the two differ, the state's error says so.
pub(crate) fn submitted(context: &mut Context<'_>) -> Option<Password> {
    let typed = super::submitted(context, [&[NEW], &[REPEATED]])?.map(String::from);
    if !matches(context, &typed[0], &typed[1]) {
        return None;
    }
    typed[0].parse().inspect_err(|_| complain(context, &[Violation::IllegalCharacter])).ok()
}

pub(super) fn matches(context: &mut Context<'_>, new: &str, repeated: &str) -> bool {
    if new != repeated {
        context.set_error(last_error::MISMATCH, "password.mismatch");
    }
    new == repeated
}

/// Has the form show the first rule that a password breaks.
pub(crate) fn complain(context: &mut Context<'_>, violations: &[Violation]) {
    let first = violations.first().copied().unwrap_or(Violation::AllowedPattern);
    context.set_error(last_error::AGAINST_POLICY, &complaint(first));
}

/// Tells a person what the new password needs, before they have chosen one.
pub(crate) fn rules(
    context: &Context<'_>,
    passwords: &Passwords,
) -> Result<Option<GuiElement>, Fault> {
    if context.request().browser.is_none() {
        return Ok(None);
    }
    let bounds = passwords.users.definitions().password_bounds(&passwords.credential)?;
    let needs = bounds.into_iter().filter_map(|bound| match bound {
        Violation::TooShort(least @ 1..) => Some(format!("password.needs.length[{least}]")),
        Violation::FewSmallLetters(least @ 1..) => Some(format!("password.needs.small[{least}]")),
        Violation::FewCapitalLetters(least @ 1..) => {
            Some(format!("password.needs.capital[{least}]"))
        }
        Violation::FewDigits(least @ 1..) => Some(format!("password.needs.digits[{least}]")),
        Violation::FewSpecialCharacters(least @ 1..) => {
            Some(format!("password.needs.special[{least}]"))
        }
        _ => None,
    });
    let mut rules = Text::default();
    for key in needs {
        rules.push(&Text::authored(if rules.is_empty() { "" } else { " " }));
        rules.push(&context.translate(&Text::authored(key)));
    }
    let info = GuiElement::new(ElementKind::Info, "rules", rules, Text::default());
    Ok(Some(info).filter(|info| !info.label.is_empty()))
}

/// The dictionary's key, with its argument.
fn complaint(violation: Violation) -> String {
    match violation {
        Violation::TooShort(least) => format!("password.short[{least}]"),
        Violation::TooLong(_) => "password.long".into(),
        Violation::FewSmallLetters(least) => format!("password.small[{least}]"),
        Violation::FewCapitalLetters(least) => format!("password.capital[{least}]"),
        Violation::FewLetters(least) => format!("password.letters[{least}]"),
        Violation::FewDigits(least) => format!("password.digits[{least}]"),
        Violation::FewSpecialCharacters(least) => format!("password.special[{least}]"),
        Violation::HoldsName | Violation::HoldsNameReversed => "password.name".into(),
        Violation::Reused => "password.reused".into(),
        Violation::Whitespace | Violation::UnlistedCharacter | Violation::IllegalCharacter => {
            "password.character".into()
        }
        _ => "password.form".into(),
    }
}

#[rustfmt::skip]
pub(crate) static PHRASES: &[Phrase] = &[
    Phrase::new("password.change.label", [
        "Change your password", "Passwort ändern", "Changer le mot de passe", "Cambia la password",
    ]),
    Phrase::new("password.set.label", [
        "Choose a new password", "Neues Passwort wählen",
        "Choisissez un nouveau mot de passe", "Scegli una nuova password",
    ]),
    Phrase::new("password.old.label", [
        "Current password", "Aktuelles Passwort", "Mot de passe actuel", "Password attuale",
    ]),
    Phrase::new("password.new.label", [
        "New password", "Neues Passwort", "Nouveau mot de passe", "Nuova password",
    ]),
    Phrase::new("password.repeated.label", [
        "Repeat the new password", "Neues Passwort wiederholen",
        "Répétez le nouveau mot de passe", "Ripeti la nuova password",
    ]),
    Phrase::new("password.needs.length", [
        "The new password needs at least {1} characters.", "Das neue Passwort braucht mindestens {1} Zeichen.",
        "Le nouveau mot de passe doit compter au moins {1} caractères.", "La nuova password deve avere almeno {1} caratteri.",
    ]),
    Phrase::new("password.needs.small", [
        "Small letters: at least {1}.", "Kleinbuchstaben: mindestens {1}.",
        "Minuscules : au moins {1}.", "Lettere minuscole: almeno {1}.",
    ]),
    Phrase::new("password.needs.capital", [
        "Capital letters: at least {1}.", "Grossbuchstaben: mindestens {1}.",
        "Majuscules : au moins {1}.", "Lettere maiuscole: almeno {1}.",
    ]),
    Phrase::new("password.needs.digits", [
        "Digits: at least {1}.", "Ziffern: mindestens {1}.",
        "Chiffres : au moins {1}.", "Cifre: almeno {1}.",
    ]),
    Phrase::new("password.needs.special", [
        "Special characters: at least {1}.", "Sonderzeichen: mindestens {1}.",
        "Caractères spéciaux : au moins {1}.", "Caratteri speciali: almeno {1}.",
    ]),
    Phrase::new("password.old.wrong", [
        "The current password is wrong.", "Das aktuelle Passwort ist falsch.",
        "Le mot de passe actuel est incorrect.", "La password attuale è errata.",
    ]),
    Phrase::new("password.mismatch", [
        "The two new passwords differ.", "Die beiden neuen Passwörter stimmen nicht überein.",
        "Les deux nouveaux mots de passe diffèrent.", "Le due nuove password non coincidono.",
    ]),
    Phrase::new("password.short", [
        "Use at least {1} characters.", "Verwenden Sie mindestens {1} Zeichen.",
        "Utilisez au moins {1} caractères.", "Usa almeno {1} caratteri.",
    ]),
    Phrase::new("password.long", [
        "The new password is too long.", "Das neue Passwort ist zu lang.",
        "Le nouveau mot de passe est trop long.", "La nuova password è troppo lunga.",
    ]),
    Phrase::new("password.small", [
        "Use more small letters: at least {1}.", "Verwenden Sie mehr Kleinbuchstaben: mindestens {1}.",
        "Utilisez plus de minuscules : au moins {1}.", "Usa più lettere minuscole: almeno {1}.",
    ]),
    Phrase::new("password.capital", [
        "Use more capital letters: at least {1}.", "Verwenden Sie mehr Grossbuchstaben: mindestens {1}.",
        "Utilisez plus de majuscules : au moins {1}.", "Usa più lettere maiuscole: almeno {1}.",
    ]),
    Phrase::new("password.letters", [
        "Use more letters: at least {1}.", "Verwenden Sie mehr Buchstaben: mindestens {1}.",
        "Utilisez plus de lettres : au moins {1}.", "Usa più lettere: almeno {1}.",
    ]),
    Phrase::new("password.digits", [
        "Use more digits: at least {1}.", "Verwenden Sie mehr Ziffern: mindestens {1}.",
        "Utilisez plus de chiffres : au moins {1}.", "Usa più cifre: almeno {1}.",
    ]),
    Phrase::new("password.special", [
        "Use more special characters: at least {1}.", "Verwenden Sie mehr Sonderzeichen: mindestens {1}.",
        "Utilisez plus de caractères spéciaux : au moins {1}.", "Usa più caratteri speciali: almeno {1}.",
    ]),
    Phrase::new("password.name", [
        "The new password is too like your user name.",
        "Das neue Passwort ist Ihrem Benutzernamen zu ähnlich.",
        "Le nouveau mot de passe ressemble trop à votre nom d’utilisateur.",
        "La nuova password è troppo simile al nome utente.",
    ]),
    Phrase::new("password.reused", [
        "You have used this password before.", "Sie haben dieses Passwort schon verwendet.",
        "Vous avez déjà utilisé ce mot de passe.", "Hai già usato questa password.",
    ]),
    Phrase::new("password.character", [
        "The new password holds a character that is not allowed.",
        "Das neue Passwort enthält ein unzulässiges Zeichen.",
        "Le nouveau mot de passe contient un caractère non autorisé.",
        "La nuova password contiene un carattere non consentito.",
    ]),
    Phrase::new("password.form", [
        "This password is not allowed.", "Dieses Passwort ist nicht zulässig.",
        "Ce mot de passe n’est pas autorisé.", "Questa password non è consentita.",
    ]),
];
