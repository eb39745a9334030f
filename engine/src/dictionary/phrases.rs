//! The texts of the engine's own pages, and those that many forms share.

use crate::phrases;

phrases! {
    pub static ALL;

    LOGIN = "login.label", ["Sign in", "Anmelden", "Connexion", "Accedi"];
    LOGIN_FORM = "login.uidpw.label", ["Sign in", "Anmelden", "Connexion", "Accedi"];
    LOGIN_TEXT = "login.uidpw.text", [
        "Enter your user name and password.",
        "Geben Sie Ihren Benutzernamen und Ihr Passwort ein.",
        "Saisissez votre nom d’utilisateur et votre mot de passe.",
        "Inserisci il nome utente e la password.",
    ];
    USER_NAME = "userid.label", ["User name", "Benutzername", "Nom d’utilisateur", "Nome utente"];
    PASSWORD = "password.label", ["Password", "Passwort", "Mot de passe", "Password"];
    SIGN_IN = "login.button.label", ["Sign in", "Anmelden", "Se connecter", "Accedi"];
    SUBMIT = "submit.button.label", ["Continue", "Weiter", "Continuer", "Continua"];
    CONTINUE = "continue.button.label", ["Continue", "Weiter", "Continuer", "Continua"];
    CANCEL = "cancel.button.label", ["Cancel", "Abbrechen", "Annuler", "Annulla"];
    DONE = "done.label", ["You are signed in", "Sie sind angemeldet", "Connexion réussie", "Accesso effettuato"];
    LOGOUT = "logout.label", ["Sign out", "Abmelden", "Déconnexion", "Esci"];
    LOGOUT_TEXT = "logout.text", [
        "Do you want to sign out?",
        "Möchten Sie sich abmelden?",
        "Voulez-vous vous déconnecter ?",
        "Vuoi uscire?",
    ];
    LOGOUT_DONE = "logout.done.label", [
        "You are signed out", "Sie sind abgemeldet", "Déconnexion réussie", "Disconnessione effettuata",
    ];
    ERROR = "error.label", [
        "Sign-in failed", "Anmeldung fehlgeschlagen", "Échec de la connexion", "Accesso non riuscito",
    ];
    CANCELLED = "cancelled.label", ["Cancelled", "Abgebrochen", "Annulé", "Annullato"];
    REPLACED = "replaced.label", [
        "This page is out of date", "Diese Seite ist veraltet", "Cette page n’est plus à jour",
        "Questa pagina non è più attuale",
    ];
    INTERNAL_ERROR = "error.internal", [
        "Something went wrong on our side. Please try again later.",
        "Bei uns ist ein Fehler aufgetreten. Bitte versuchen Sie es später erneut.",
        "Une erreur s’est produite de notre côté. Veuillez réessayer plus tard.",
        "Si è verificato un errore da parte nostra. Riprova più tardi.",
    ];
    OTHER_USER = "error.other_user", [
        "You cannot continue as another user. Please sign in again.",
        "Sie können nicht als andere Person fortfahren. Bitte melden Sie sich erneut an.",
        "Vous ne pouvez pas continuer avec un autre compte. Veuillez vous reconnecter.",
        "Non puoi continuare con un altro utente. Accedi di nuovo.",
    ];
    NO_ACCESS = "error.no_access", [
        "Your account has no access to this page.",
        "Ihr Konto hat keinen Zugriff auf diese Seite.",
        "Votre compte n’a pas accès à cette page.",
        "Il tuo account non ha accesso a questa pagina.",
    ];
    INVALID_INPUT = "error.validation", [
        "Please check the marked field.",
        "Bitte prüfen Sie das markierte Feld.",
        "Veuillez vérifier le champ indiqué.",
        "Controlla il campo evidenziato.",
    ];
    STALE_SESSION = "error.stale", [
        "That page has expired. Please start again.",
        "Die Seite ist abgelaufen. Bitte beginnen Sie von vorn.",
        "Cette page a expiré. Veuillez recommencer.",
        "La pagina è scaduta. Ricomincia da capo.",
    ];
    WRONG_PASSWORD = "unknown_user;_invalid_password", [
        "The user name or password is wrong.",
        "Der Benutzername oder das Passwort ist falsch.",
        "Le nom d’utilisateur ou le mot de passe est incorrect.",
        "Il nome utente o la password non sono corretti.",
    ];
}
