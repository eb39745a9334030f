//! The texts of the server's own pages. A flow's LitDict files override them by key.

use authgraph_engine::phrases;

phrases! {
    pub(super) static ALL;

    START_AGAIN = "page.again", ["Start again", "Von vorn beginnen", "Recommencer", "Ricomincia"];
    SIGN_IN_AGAIN = "page.signin", ["Sign in again", "Erneut anmelden", "Se reconnecter", "Accedi di nuovo"];
    OPTIONAL = "page.optional", ["optional", "optional", "facultatif", "facoltativo"];
    CHOOSE = "page.choose", ["Please choose", "Bitte wählen", "Veuillez choisir", "Seleziona"];
    LANGUAGE = "page.language", ["Language", "Sprache", "Langue", "Lingua"];
    WAITING = "page.waiting", ["Waiting …", "Warten …", "En attente…", "In attesa…"];
    TRANSFER = "page.transfer", ["One moment", "Einen Moment", "Un instant", "Un momento"];
    REFUSED_TITLE = "http.refused.label", [
        "That did not work", "Das hat nicht geklappt", "Cela n’a pas fonctionné", "Non ha funzionato",
    ];
    NOT_FOUND_TITLE = "http.not_found.label", [
        "Page not found", "Seite nicht gefunden", "Page introuvable", "Pagina non trovata",
    ];
    UNAVAILABLE_TITLE = "http.unavailable.label", [
        "Not available right now", "Zurzeit nicht verfügbar", "Momentanément indisponible",
        "Al momento non disponibile",
    ];
    BAD_REQUEST = "http.malformed", [
        "We could not read your request. Please go back and try again.",
        "Wir konnten Ihre Anfrage nicht lesen. Bitte gehen Sie zurück und versuchen Sie es erneut.",
        "Nous n’avons pas pu lire votre demande. Veuillez revenir en arrière et réessayer.",
        "Non siamo riusciti a leggere la richiesta. Torna indietro e riprova.",
    ];
    TOO_LARGE = "http.too_large", [
        "What you sent is too long. Please go back and shorten it.",
        "Ihre Eingabe ist zu lang. Bitte gehen Sie zurück und kürzen Sie sie.",
        "Votre saisie est trop longue. Veuillez revenir en arrière et la raccourcir.",
        "I dati inviati sono troppo lunghi. Torna indietro e accorciali.",
    ];
    FOREIGN_FORM = "http.cross_origin", [
        "The form came from another site, so we did not accept it.",
        "Das Formular stammt von einer anderen Website und wurde deshalb nicht angenommen.",
        "Le formulaire provient d’un autre site et n’a donc pas été accepté.",
        "Il modulo proviene da un altro sito, quindi non è stato accettato.",
    ];
    FOREIGN_LINK = "http.forbidden_redirect", [
        "This link leads to a site that we do not know. Please open the site you want directly.",
        "Dieser Link führt zu einer unbekannten Website. Bitte öffnen Sie die gewünschte Seite direkt.",
        "Ce lien mène à un site inconnu. Veuillez ouvrir directement le site souhaité.",
        "Questo link porta a un sito sconosciuto. Apri direttamente il sito desiderato.",
    ];
    NOT_FOUND = "http.not_found", [
        "There is nothing at this address. Please check the link.",
        "Unter dieser Adresse gibt es nichts. Bitte prüfen Sie den Link.",
        "Il n’y a rien à cette adresse. Veuillez vérifier le lien.",
        "Non c’è nulla a questo indirizzo. Controlla il link.",
    ];
    TOO_MANY_TITLE = "http.too_many.label", [
        "Too many attempts", "Zu viele Versuche", "Trop de tentatives", "Troppi tentativi",
    ];
    TOO_MANY = "http.too_many", [
        "Please wait a few minutes, then go back and try again.",
        "Bitte warten Sie einige Minuten, gehen Sie dann zurück und versuchen Sie es erneut.",
        "Veuillez patienter quelques minutes, puis revenir en arrière et réessayer.",
        "Attendi qualche minuto, poi torna indietro e riprova.",
    ];
    BUSY = "http.busy", [
        "We are still working on your last request. Please try again in a moment.",
        "Ihre letzte Anfrage wird noch bearbeitet. Bitte versuchen Sie es gleich erneut.",
        "Votre dernière demande est encore en cours. Veuillez réessayer dans un instant.",
        "La tua ultima richiesta è ancora in corso. Riprova tra un momento.",
    ];
}
