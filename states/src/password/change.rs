//! The `password-change` class. It checks the old password itself, so no wiring gets round that.

use async_trait::async_trait;
use authgraph_engine::class::{
    Autocomplete, Class, Description, ElementKind, ElementSpec, FormSpec, Interaction, Meaning,
    Properties, ResultSpec, Setup, Written,
};
use authgraph_engine::dictionary::{Phrase, phrases};
use authgraph_engine::expr::Text;
use authgraph_engine::run::{
    Context, Evidence, Fault, GuiElement, Outcome, Panel, State, last_error,
};
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::identity::{CheckResult, Password, Passwords, UserError, Users, Violation};
use authgraph_services::notices::{Notice, Notices};

use super::{refuse, submitted};
use crate::password;

const OLD: &str = "oldPassword";
const NEW: &str = "newPassword";
const REPEATED: &str = "repeatedPassword";

/// The error of a wrong old password.
pub(crate) const WRONG: &str = "password.old.wrong";

/// Checks a user's password, and replaces it.
pub(crate) struct PasswordChangeClass;

impl Class for PasswordChangeClass {
    fn describe(&self, _: &Written<'_>) -> Description {
        let summary = "Checks the password of the user who is identified, and replaces it.";
        let ok = "The old password is right, which is the proof, and the new one is set.";
        Description::new("password-change", Interaction::Form, summary)
            .properties(Passwords::properties())
            .result(password::proof(ResultSpec::new("ok", Meaning::Success, ok)))
            .result(ResultSpec::new("failed", Meaning::WrongGuess, "The old password is wrong."))
            .result(password::locked())
            .limits_guesses()
            .form(form([OLD, NEW, REPEATED]))
            .hint(OLD, Autocomplete::CurrentPassword)
            .hint(NEW, Autocomplete::NewPassword)
            .hint(REPEATED, Autocomplete::NewPassword)
            .phrases(&password::PHRASES)
            .phrases(PHRASES)
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        Passwords::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let Passwords { users, credential, .. } = Passwords::build(setup)?;
        Ok(Box::new(PasswordChange { users, credential, notices: Notices::of(setup) }))
    }
}

struct PasswordChange {
    users: Users,
    credential: String,
    notices: Notices,
}

#[async_trait]
impl State for PasswordChange {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        self.show_rules(context)?;
        let Some(passwords) = submitted(context, [&[OLD], &[NEW], &[REPEATED]]) else {
            return Ok(Outcome::respond());
        };
        let passwords = passwords.map(String::from);
        Ok(match change(context, &self.users, &self.credential, passwords).await? {
            Changed::Done(evidence) => {
                self.notices.tell(context, Notice::PasswordChanged).await;
                Outcome::verified("ok", evidence)
            }
            Changed::Mismatch | Changed::AgainstPolicy(_) => Outcome::respond(),
            Changed::Refused(verdict) => refuse(context, verdict.is_locked, WRONG),
        })
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        self.show_rules(context)?;
        Ok(Outcome::respond())
    }
}

impl PasswordChange {
    /// Tells a person what the new password needs, before they have chosen one.
    fn show_rules(&self, context: &mut Context<'_>) -> Result<(), Fault> {
        if context.request().browser.is_none() {
            return Ok(());
        }
        let bounds = self.users.definitions().password_bounds(&self.credential)?;
        let needs = bounds.into_iter().filter_map(|bound| match bound {
            Violation::TooShort(least @ 1..) => Some(format!("password.needs.length[{least}]")),
            Violation::FewSmallLetters(least @ 1..) => {
                Some(format!("password.needs.small[{least}]"))
            }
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
        context.show(Panel::default().elements(Some(info).filter(|info| !info.label.is_empty())));
        Ok(())
    }
}

/// A form with these fields for the old password, the new one and its repetition.
pub(crate) fn form([old, new, repeated]: [&str; 3]) -> FormSpec {
    let field = |name, label| {
        ElementSpec::new(ElementKind::Password, name, label).length(Password::MAX_CHARACTERS)
    };
    FormSpec::new("PasswordChange", "password.change.label")
        .element(field(old, "password.old.label"))
        .element(field(new, "password.new.label"))
        .element(field(repeated, "password.repeated.label"))
        .element(ElementSpec::new(ElementKind::Submit, "submit", phrases::SUBMIT.key()))
}

/// What came of a change. Where the new password is at fault, the error says how.
pub(crate) enum Changed {
    Done(Evidence),
    Mismatch,
    AgainstPolicy(Vec<Violation>),
    /// The old password was not accepted.
    Refused(Box<CheckResult>),
}

/// Changes the password of the user so far, and ends their other sessions.
pub(crate) async fn change(
    context: &mut Context<'_>,
    users: &Users,
    credential: &str,
    [old, new, repeated]: [String; 3],
) -> Result<Changed, Fault> {
    let id = context.user().ok_or_else(|| Fault::internal("no user is identified yet"))?.clone();
    if new != repeated {
        context.set_error(last_error::MISMATCH, "password.mismatch");
        return Ok(Changed::Mismatch);
    }
    let verdict = match new.parse::<Password>() {
        Ok(new) => users.change_password(credential, &id, &old, new).await,
        Err(_) => Err(UserError::Refused(vec![Violation::IllegalCharacter])),
    };
    let mut verdict = match verdict {
        Err(UserError::Refused(violations)) => {
            let first = violations.first().copied().unwrap_or(Violation::AllowedPattern);
            context.set_error(last_error::AGAINST_POLICY, &complaint(first));
            return Ok(Changed::AgainstPolicy(violations));
        }
        Err(UserError::Unknown | UserError::NoCredential) => CheckResult::default(),
        verdict => verdict?,
    };
    let Some(evidence) = verdict.evidence.take() else {
        return Ok(Changed::Refused(Box::new(verdict)));
    };
    context.end_other_sessions(&id).await?;
    Ok(Changed::Done(evidence))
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
