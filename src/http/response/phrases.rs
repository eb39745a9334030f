//! The texts of the server's own pages. A flow's LitDict files override them by key.

use authgraph_engine::phrases;

phrases! {
    pub(crate) static ALL;

    START_AGAIN = "page.again", ["Start again", "Von vorn beginnen", "Recommencer", "Ricomincia"];
    SIGN_IN_AGAIN = "page.signin", ["Sign in again", "Erneut anmelden", "Se reconnecter", "Accedi di nuovo"];
    TRY_AGAIN = "page.retry", ["Try again", "Erneut versuchen", "Réessayer", "Riprova"];
    BACK = "page.back", ["Back", "Zurück", "Retour", "Indietro"];
    GO_BACK = "page.leave", ["Go back", "Zurückkehren", "Revenir", "Torna indietro"];
    SIGNED_IN_AS = "page.signed_in", ["Signed in as", "Angemeldet als", "Session ouverte pour", "Accesso effettuato come"];
    SIGNING_IN_AS = "page.signing_in", ["Signing in as", "Anmeldung als", "Connexion en tant que", "Accesso come"];
    STILL_SIGNED_IN = "page.still_signed_in", [
        "You are still signed in.", "Sie sind weiterhin angemeldet.", "Votre session est toujours ouverte.",
        "La sessione è ancora attiva.",
    ];
    SIGNED_OUT = "page.signed_out", [
        "You have been signed out.", "Sie wurden abgemeldet.", "Votre session a été fermée.",
        "La sessione è stata chiusa.",
    ];
    OUTDATED = "page.outdated", [
        "That page was out of date, so nothing was changed. Please go on here.",
        "Die Seite war veraltet, daher wurde nichts geändert. Bitte fahren Sie hier fort.",
        "Cette page n’était plus à jour, rien n’a donc été modifié. Veuillez continuer ici.",
        "La pagina non era più attuale, quindi non è cambiato nulla. Continua da qui.",
    ];
    REPLACED = "page.replaced", [
        "You have begun something else since, perhaps in another tab. Go on there, or start again here.",
        "Sie haben inzwischen etwas anderes begonnen, vielleicht in einem anderen Tab. Fahren Sie dort fort oder beginnen Sie hier von vorn.",
        "Vous avez commencé autre chose entre-temps, peut-être dans un autre onglet. Continuez là-bas, ou recommencez ici.",
        "Nel frattempo hai iniziato altro, forse in un’altra scheda. Continua lì oppure ricomincia qui.",
    ];
    CLOSE = "page.close", [
        "You can close this page and return to where you began.",
        "Sie können diese Seite schliessen und dorthin zurückkehren, wo Sie begonnen haben.",
        "Vous pouvez fermer cette page et revenir à votre point de départ.",
        "Puoi chiudere questa pagina e tornare da dove hai iniziato.",
    ];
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
    NO_COOKIE = "http.no_cookie", [
        "Signing in needs a cookie. Please allow cookies for this site.",
        "Die Anmeldung benötigt ein Cookie. Bitte erlauben Sie Cookies für diese Website.",
        "La connexion nécessite un cookie. Veuillez autoriser les cookies pour ce site.",
        "Per accedere serve un cookie. Consenti i cookie per questo sito.",
    ];
    LINK_ELSEWHERE_TITLE = "http.other_browser.label", [
        "Continue where you began", "Fahren Sie dort fort, wo Sie begonnen haben",
        "Continuez là où vous avez commencé", "Continua dove hai iniziato",
    ];
    LINK_ELSEWHERE = "http.other_browser", [
        "This link works only in the browser in which you asked for the code. Go back there, and enter the code from the message or open the link there. If that page is gone, start again. If you did not ask for a code, give it to nobody.",
        "Dieser Link funktioniert nur in dem Browser, in dem Sie den Code angefordert haben. Geben Sie dort den Code aus der Nachricht ein oder öffnen Sie den Link dort. Ist die Seite nicht mehr offen, beginnen Sie von vorn. Haben Sie keinen Code angefordert, geben Sie ihn niemandem weiter.",
        "Ce lien ne fonctionne que dans le navigateur où vous avez demandé le code. Retournez-y, puis saisissez le code du message ou ouvrez-y le lien. Si la page n’est plus ouverte, recommencez. Si vous n’avez pas demandé de code, ne le communiquez à personne.",
        "Questo link funziona solo nel browser in cui hai richiesto il codice. Torna lì e inserisci il codice del messaggio, oppure apri lì il link. Se la pagina non è più aperta, ricomincia da capo. Se non hai richiesto un codice, non comunicarlo a nessuno.",
    ];
    LINK_GONE_TITLE = "http.link_gone.label", [
        "This link no longer works", "Dieser Link ist nicht mehr gültig",
        "Ce lien n’est plus valable", "Questo link non è più valido",
    ];
    LINK_GONE = "http.link_gone", [
        "It has been used, has expired, or was replaced by a newer one. Use the latest message, or ask for a new code on the page where you began.",
        "Er wurde schon verwendet, ist abgelaufen oder wurde durch einen neueren ersetzt. Verwenden Sie die neueste Nachricht oder fordern Sie dort, wo Sie begonnen haben, einen neuen Code an.",
        "Il a déjà été utilisé, a expiré ou a été remplacé par un plus récent. Utilisez le dernier message, ou demandez un nouveau code sur la page où vous avez commencé.",
        "È già stato usato, è scaduto o è stato sostituito da uno più recente. Usa l’ultimo messaggio, oppure richiedi un nuovo codice nella pagina in cui hai iniziato.",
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
