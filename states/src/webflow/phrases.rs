//! The texts of the steps' pages.

use authgraph_engine::phrases;
use authgraph_services::lockout;

phrases! {
    pub(super) static ALL;

    TITLE = "webflow.title", ["Confirm", "Bestätigen", "Confirmer", "Conferma"];
    SIGN_IN = "webflow.signIn", ["Sign in", "Anmelden", "Se connecter", "Accedi"];
    CONFIRM = "webflow.confirm", ["Confirm", "Bestätigen", "Confirmer", "Conferma"];
    CONTINUE = "webflow.continue", ["Continue", "Weiter", "Continuer", "Continua"];
    CANCEL = "webflow.cancel", ["Cancel", "Abbrechen", "Annuler", "Annulla"];
    USER_NAME = "webflow.username", [
        "User name",
        "Benutzername",
        "Nom d’utilisateur",
        "Nome utente",
    ];
    ORGANIZATION = "webflow.organization", ["Customer group", "Kundengruppe", "Groupe de clients", "Gruppo di clienti"];
    PASSWORD = "webflow.password", ["Password", "Passwort", "Mot de passe", "Password"];
    CODE = "webflow.code", ["Code", "Code", "Code", "Codice"];
    CODE_SENT = "webflow.code.sent", [
        "Enter the code that was sent to you.",
        "Geben Sie den Code ein, der Ihnen gesendet wurde.",
        "Saisissez le code qui vous a été envoyé.",
        "Inserisci il codice che ti è stato inviato.",
    ];
    CODE_SPENT = "webflow.code.spent", [
        "This code can no longer be used. Please ask for a new one.",
        "Dieser Code ist nicht mehr gültig. Bitte fordern Sie einen neuen an.",
        "Ce code n’est plus valable. Veuillez en demander un nouveau.",
        "Questo codice non è più valido. Chiedine uno nuovo.",
    ];
    NO_MORE_CODES = "webflow.code.noMore", [
        "This code can no longer be used, and no new one can be sent.",
        "Dieser Code ist nicht mehr gültig, und es kann kein neuer gesendet werden.",
        "Ce code n’est plus valable et aucun autre ne peut être envoyé.",
        "Questo codice non è più valido e non è possibile inviarne un altro.",
    ];
    LAST_ATTEMPT = "webflow.lastAttempt", [
        "This is your last attempt.",
        "Dies ist Ihr letzter Versuch.",
        "C’est votre dernière tentative.",
        "Questo è il tuo ultimo tentativo.",
    ];
    RETRY = "webflow.retry", ["Try again", "Erneut versuchen", "Réessayer", "Riprova"];
    RENAME = "webflow.rename", [
        "Change the name",
        "Namen ändern",
        "Modifier le nom",
        "Cambia il nome",
    ];
    LOGIN_TITLE = "login.title", ["Sign in", "Anmelden", "Se connecter", "Accedi"];
    LOGIN_GREETING = "login.greeting", ["Welcome.", "Willkommen.", "Bienvenue.", "Ti diamo il benvenuto."];
    LOGIN_SUMMARY = "login.summary", [
        "Please confirm that you want to sign in.",
        "Bitte bestätigen Sie die Anmeldung.",
        "Veuillez confirmer la connexion.",
        "Conferma l’accesso.",
    ];
    RESEND = "webflow.code.resend", [
        "Send a new code",
        "Neuen Code senden",
        "Envoyer un nouveau code",
        "Invia un nuovo codice",
    ];
    MESSAGE = "webflow.message", [
        "{1}. Code: {2}",
        "{1}. Code: {2}",
        "{1}. Code : {2}",
        "{1}. Codice: {2}",
    ];
    USE_TOKEN = "webflow.use.token", [
        "Use the app",
        "Mit der App",
        "Utiliser l’application",
        "Usa l’app",
    ];
    USE_CODE = "webflow.use.code", [
        "Send me a code",
        "Code senden",
        "Recevoir un code",
        "Inviami un codice",
    ];
    USE_PASSWORD = "webflow.use.password", [
        "Use my password",
        "Mit Passwort",
        "Utiliser mon mot de passe",
        "Usa la password",
    ];
    USE_OTHER = "webflow.use.other", [
        "Use another method",
        "Andere Methode verwenden",
        "Utiliser une autre méthode",
        "Usa un altro metodo",
    ];
    OPEN_APP = "webflow.token.open", [
        "Open the app on your phone, and confirm there.",
        "Öffnen Sie die App auf Ihrem Telefon und bestätigen Sie dort.",
        "Ouvrez l’application sur votre téléphone et confirmez.",
        "Apri l’app sul telefono e conferma.",
    ];
    OFFLINE = "webflow.token.offline", [
        "My phone is offline",
        "Mein Telefon ist offline",
        "Mon téléphone est hors ligne",
        "Il mio telefono è offline",
    ];
    SCAN = "webflow.token.scan", [
        "Scan this with the app, and enter the 16 digits that it shows.",
        "Scannen Sie dies mit der App und geben Sie die 16 angezeigten Ziffern ein.",
        "Scannez ceci avec l’application et saisissez les 16 chiffres affichés.",
        "Scansiona con l’app e inserisci le 16 cifre mostrate.",
    ];
    QR_CODE = "webflow.token.qr", ["QR code", "QR-Code", "Code QR", "Codice QR"];
    CONSENT = "webflow.consent", [
        "Do you agree to this request?",
        "Stimmen Sie dieser Anfrage zu?",
        "Acceptez-vous cette demande ?",
        "Acconsenti a questa richiesta?",
    ];
    AGREE = "webflow.consent.agree", ["Agree", "Zustimmen", "Accepter", "Acconsento"];
    APPLICATION = "webflow.consent.application", [
        "Application",
        "Anwendung",
        "Application",
        "Applicazione",
    ];
    PURPOSE = "webflow.consent.purpose", ["Purpose", "Zweck", "Objet", "Scopo"];
    SCOPES = "webflow.consent.scopes", ["Access to", "Zugriff auf", "Accès à", "Accesso a"];
    UNUSABLE = "webflow.account.unusable", [
        "cannot be used.",
        "nicht verwendbar.",
        "inutilisable.",
        "non utilizzabile.",
    ];
    POINT = "webflow.format.point", [".", ",", ",", ","];
    THOUSANDS = "webflow.format.thousands", [",", ".", "\u{202f}", "."];
    DATE = "webflow.format.date", ["yyyy-MM-dd", "dd.MM.yyyy", "dd/MM/yyyy", "dd/MM/yyyy"];
    AMOUNT = "operation.amount", ["Amount", "Betrag", "Montant", "Importo"];
    PAYEE = "operation.account", ["To account", "Auf Konto", "Vers le compte", "Sul conto"];
    REFERENCE = "operation.reference", ["Reference", "Referenz", "Référence", "Riferimento"];
    DUE_DATE = "operation.dueDate", ["Due date", "Fällig am", "Échéance", "Scadenza"];
    NOTE = "operation.note", ["Note", "Mitteilung", "Message", "Nota"];
    PAYER = "operation.bankAccountChoice", [
        "From account",
        "Von Konto",
        "Depuis le compte",
        "Dal conto",
    ];
    CHOOSE_ACCOUNT = "webflow.error.account", [
        "Please choose an account.",
        "Bitte wählen Sie ein Konto.",
        "Veuillez choisir un compte.",
        "Scegli un conto.",
    ];
    NO_ACCOUNT = "webflow.error.noAccount", [
        "None of your accounts can be used for this payment.",
        "Keines Ihrer Konten kann für diese Zahlung verwendet werden.",
        "Aucun de vos comptes ne peut être utilisé pour ce paiement.",
        "Nessuno dei tuoi conti può essere usato per questo pagamento.",
    ];
    CONSENT_INCOMPLETE = "webflow.error.consent", [
        "Please tick each box that is required.",
        "Bitte kreuzen Sie alle erforderlichen Kästchen an.",
        "Veuillez cocher toutes les cases obligatoires.",
        "Seleziona tutte le caselle obbligatorie.",
    ];
    OUTAGE = "webflow.error.outage", [
        "A service is not answering. Please try again.",
        "Ein Dienst antwortet nicht. Bitte versuchen Sie es erneut.",
        "Un service ne répond pas. Veuillez réessayer.",
        "Un servizio non risponde. Riprova.",
    ];
    APP_OUTAGE = "webflow.error.appOutage", [
        "The app cannot be used at the moment.",
        "Die App kann im Moment nicht verwendet werden.",
        "L’application ne peut pas être utilisée pour le moment.",
        "Al momento non è possibile usare l’app.",
    ];
    WRONG_PASSWORD = "webflow.error.password", [
        "The name or the password is wrong.",
        "Der Name oder das Passwort ist falsch.",
        "Le nom ou le mot de passe est incorrect.",
        "Il nome o la password non sono corretti.",
    ];
    WRONG_CODE = "webflow.error.code", [
        "The code is wrong or has expired.",
        "Der Code ist falsch oder abgelaufen.",
        "Le code est incorrect ou a expiré.",
        "Il codice è errato o scaduto.",
    ];
    WRONG_EITHER = "webflow.error.either", [
        "The password or the code is wrong.",
        "Das Passwort oder der Code ist falsch.",
        "Le mot de passe ou le code est incorrect.",
        "La password o il codice non sono corretti.",
    ];
    LOCKED = "webflow.error.locked", lockout::LOCKED_TEXTS;
    MUST_CHANGE = "webflow.error.mustChange", [
        "Your password must be changed first.",
        "Ihr Passwort muss zuerst geändert werden.",
        "Votre mot de passe doit d’abord être changé.",
        "La password deve prima essere cambiata.",
    ];
    NOT_SENT = "webflow.error.notSent", [
        "The code could not be sent.",
        "Der Code konnte nicht gesendet werden.",
        "Le code n’a pas pu être envoyé.",
        "Non è stato possibile inviare il codice.",
    ];
    TOO_SOON = "webflow.error.tooSoon", [
        "Please wait a minute before you ask for a new code.",
        "Bitte warten Sie eine Minute, bevor Sie einen neuen Code anfordern.",
        "Veuillez patienter une minute avant de demander un nouveau code.",
        "Attendi un minuto prima di chiedere un nuovo codice.",
    ];
    PAYMENT_CONFIRMED = "webflow.title.paymentConfirmed", [
        "Payment confirmed",
        "Zahlung bestätigt",
        "Paiement confirmé",
        "Pagamento confermato",
    ];
    REQUEST_CONFIRMED = "webflow.title.confirmed", [
        "Request confirmed",
        "Anfrage bestätigt",
        "Demande confirmée",
        "Richiesta confermata",
    ];
    CONFIRMED_BEFORE = "webflow.title.alreadyConfirmed", [
        "Already confirmed",
        "Bereits bestätigt",
        "Déjà confirmé",
        "Già confermato",
    ];
    ALREADY_CONFIRMED = "operation.alreadyFinished", [
        "This request has already been confirmed.",
        "Diese Anfrage wurde bereits bestätigt.",
        "Cette demande a déjà été confirmée.",
        "Questa richiesta è già stata confermata.",
    ];
    PAYMENT_NOT_MADE = "webflow.title.paymentNotMade", [
        "Payment not made",
        "Zahlung nicht ausgeführt",
        "Paiement non effectué",
        "Pagamento non eseguito",
    ];
    PAYMENT_UNAVAILABLE = "webflow.title.paymentNotAvailable", [
        "Payment not available",
        "Zahlung nicht verfügbar",
        "Paiement non disponible",
        "Pagamento non disponibile",
    ];
    REQUEST_NOT_CONFIRMED = "webflow.title.notConfirmed", [
        "Request not confirmed",
        "Anfrage nicht bestätigt",
        "Demande non confirmée",
        "Richiesta non confermata",
    ];
    REQUEST_UNAVAILABLE = "webflow.title.notAvailable", [
        "Request not available",
        "Anfrage nicht verfügbar",
        "Demande non disponible",
        "Richiesta non disponibile",
    ];
    UNAVAILABLE = "operation.notAvailable", [
        "This request is not available, or has already been answered.",
        "Diese Anfrage ist nicht verfügbar oder wurde bereits beantwortet.",
        "Cette demande n’est pas disponible ou a déjà reçu une réponse.",
        "Questa richiesta non è disponibile o ha già ricevuto una risposta.",
    ];
    TIMED_OUT = "operation.timeout", [
        "The time for this request has run out.",
        "Die Zeit für diese Anfrage ist abgelaufen.",
        "Le délai de cette demande est écoulé.",
        "Il tempo per questa richiesta è scaduto.",
    ];
    CANCELED = "operation.canceled", [
        "The request was canceled.",
        "Die Anfrage wurde abgebrochen.",
        "La demande a été annulée.",
        "La richiesta è stata annullata.",
    ];
    FAILED = "operation.failed", [
        "The request could not be confirmed.",
        "Die Anfrage konnte nicht bestätigt werden.",
        "La demande n’a pas pu être confirmée.",
        "Non è stato possibile confermare la richiesta.",
    ];
}
