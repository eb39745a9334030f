//! The texts of the account page, in English, German, French and Italian.

use authgraph_engine::phrases;

phrases! {
    pub(super) static ALL;

    TITLE = "account.label", [
        "Your account",
        "Ihr Konto",
        "Votre compte",
        "Il tuo account",
    ];
    DONE = "account.done", [
        "Done",
        "Fertig",
        "Terminé",
        "Fine",
    ];
    ADD_PASSKEY = "account.add_passkey", [
        "Add a passkey",
        "Passkey hinzufügen",
        "Ajouter une clé d’accès",
        "Aggiungi una passkey",
    ];
    ADD_APP = "account.add_app", [
        "Set up an app",
        "App einrichten",
        "Configurer une application",
        "Configura un’app",
    ];
    NEW_RECOVERY_CODES = "account.new_recovery_codes", [
        "New recovery codes",
        "Neue Codes zur Wiederherstellung",
        "Nouveaux codes de secours",
        "Nuovi codici di recupero",
    ];
    CHANGE_PASSWORD = "account.change_password", [
        "Change password",
        "Passwort ändern",
        "Changer le mot de passe",
        "Cambia la password",
    ];
    CHANGE_EMAIL = "account.change_email", [
        "Change email address",
        "E-Mail-Adresse ändern",
        "Changer l’adresse e-mail",
        "Cambia l’indirizzo e-mail",
    ];
    CHANGE_MOBILE = "account.change_mobile", [
        "Change mobile number",
        "Mobilnummer ändern",
        "Changer le numéro de mobile",
        "Cambia il numero di cellulare",
    ];
    FACTORS = "account.factors", [
        "Ways to sign in",
        "Anmeldemethoden",
        "Méthodes de connexion",
        "Metodi di accesso",
    ];
    NO_FACTORS = "account.factors.none", [
        "You have no passkey, app or recovery codes.",
        "Sie haben weder Passkey noch App oder Wiederherstellungscodes.",
        "Vous n’avez ni clé d’accès, ni application, ni codes de secours.",
        "Non hai passkey, app o codici di recupero.",
    ];
    BROWSERS = "account.browsers", [
        "Remembered browsers",
        "Gespeicherte Browser",
        "Navigateurs mémorisés",
        "Browser memorizzati",
    ];
    SESSIONS = "account.sessions", [
        "Where you are signed in",
        "Wo Sie angemeldet sind",
        "Vos sessions ouvertes",
        "Le tue sessioni aperte",
    ];
    APP = "account.kind.totp", [
        "Authenticator app",
        "Authenticator-App",
        "Application d’authentification",
        "App di autenticazione",
    ];
    RECOVERY_CODES = "account.kind.recovery_codes", [
        "Recovery codes",
        "Wiederherstellungscodes",
        "Codes de secours",
        "Codici di recupero",
    ];
    PASSKEY = "account.kind.passkey", [
        "Passkey",
        "Passkey",
        "Clé d’accès",
        "Passkey",
    ];
    BROWSER = "account.kind.device", [
        "Browser",
        "Browser",
        "Navigateur",
        "Browser",
    ];
    SESSION = "account.session", [
        "Session",
        "Sitzung",
        "Session",
        "Sessione",
    ];
    SESSION_FROM = "account.session.from", [
        "Session from {1}",
        "Sitzung von {1}",
        "Session depuis {1}",
        "Sessione da {1}",
    ];
    THIS_BROWSER = "account.this_browser", [
        "This browser",
        "Dieser Browser",
        "Ce navigateur",
        "Questo browser",
    ];
    THIS_SESSION = "account.this_session", [
        "This session",
        "Diese Sitzung",
        "Cette session",
        "Questa sessione",
    ];
    ADDED = "account.added", [
        "Added {1}",
        "Hinzugefügt am {1}",
        "Ajout le {1}",
        "Aggiunta: {1}",
    ];
    USED = "account.used", [
        "Last used {1}",
        "Zuletzt benutzt am {1}",
        "Dernière utilisation le {1}",
        "Ultimo uso: {1}",
    ];
    EXPIRES = "account.expires", [
        "Expires {1}",
        "Läuft ab am {1}",
        "Expiration le {1}",
        "Scadenza: {1}",
    ];
    LEFT = "account.left", [
        "{1} left",
        "Noch {1}",
        "Il en reste {1}",
        "Rimasti: {1}",
    ];
    SINCE = "account.since", [
        "Since {1}",
        "Seit {1}",
        "Depuis le {1}",
        "Dal {1}",
    ];
    RENAME = "account.rename", [
        "Rename",
        "Umbenennen",
        "Renommer",
        "Rinomina",
    ];
    NAME = "account.name", [
        "Name",
        "Name",
        "Nom",
        "Nome",
    ];
    SAVE = "account.save", [
        "Save",
        "Speichern",
        "Enregistrer",
        "Salva",
    ];
    BACK = "account.back", [
        "Back",
        "Zurück",
        "Retour",
        "Indietro",
    ];
    REMOVE = "account.remove", [
        "Remove",
        "Entfernen",
        "Supprimer",
        "Rimuovi",
    ];
    REMOVE_TITLE = "account.remove.label", [
        "Remove this way to sign in?",
        "Diese Anmeldemethode entfernen?",
        "Supprimer cette méthode de connexion ?",
        "Rimuovere questo metodo di accesso?",
    ];
    CONSEQUENCE = "account.remove.text", [
        "You will be signed out everywhere else, and your remembered browsers will be forgotten.",
        "Sie werden überall sonst abgemeldet, und Ihre gespeicherten Browser werden vergessen.",
        "Vos autres sessions seront fermées et vos navigateurs mémorisés seront oubliés.",
        "Le altre sessioni verranno chiuse e i browser memorizzati verranno dimenticati.",
    ];
    LAST_FACTOR = "account.remove.last", [
        "You have no other passkey or app. Without it your account is less protected, and you may not be able to sign in.",
        "Sie haben keinen weiteren Passkey und keine weitere App. Ihr Konto ist dann weniger geschützt, und Sie können sich vielleicht nicht mehr anmelden.",
        "Vous n’avez pas d’autre clé d’accès ni d’application. Votre compte sera moins protégé et vous ne pourrez peut-être plus vous connecter.",
        "Non hai altre passkey o app. Il tuo account sarà meno protetto e potresti non riuscire più ad accedere.",
    ];
    END_SESSION = "account.end_session", [
        "Sign out",
        "Abmelden",
        "Déconnecter",
        "Disconnetti",
    ];
    END_OTHERS = "account.end_others", [
        "Sign out everywhere else",
        "Überall sonst abmelden",
        "Fermer toutes les autres sessions",
        "Chiudi tutte le altre sessioni",
    ];
    RENAMED = "account.renamed", [
        "The name is saved.",
        "Der Name ist gespeichert.",
        "Le nom est enregistré.",
        "Il nome è stato salvato.",
    ];
    REMOVED = "account.removed", [
        "It has been removed.",
        "Der Eintrag wurde entfernt.",
        "L’élément a été supprimé.",
        "L’elemento è stato rimosso.",
    ];
    SESSION_ENDED = "account.session_ended", [
        "That session has ended.",
        "Die Sitzung wurde beendet.",
        "Cette session est fermée.",
        "La sessione è stata chiusa.",
    ];
    OTHERS_ENDED = "account.others_ended", [
        "You are signed out everywhere else, and no browser is remembered.",
        "Sie sind überall sonst abgemeldet, und kein Browser ist mehr gespeichert.",
        "Vos autres sessions sont fermées et aucun navigateur n’est mémorisé.",
        "Le altre sessioni sono chiuse e nessun browser è più memorizzato.",
    ];
    GONE = "account.gone", [
        "That is no longer there.",
        "Dieser Eintrag ist nicht mehr vorhanden.",
        "Cet élément n’existe plus.",
        "Questo elemento non esiste più.",
    ];
    BAD_NAME = "account.name.invalid", [
        "A name is one line of up to {1} characters.",
        "Ein Name ist eine Zeile mit höchstens {1} Zeichen.",
        "Un nom tient sur une ligne de {1} caractères au plus.",
        "Un nome è una riga di al massimo {1} caratteri.",
    ];
    ONLY_WAY_IN = "account.remove.only", [
        "This passkey is your only way to sign in. Add another one first.",
        "Dieser Passkey ist Ihre einzige Anmeldemethode. Fügen Sie zuerst einen weiteren hinzu.",
        "Cette clé d’accès est votre seul moyen de connexion. Ajoutez-en d’abord une autre.",
        "Questa passkey è il tuo unico metodo di accesso. Aggiungine prima un’altra.",
    ];
}
