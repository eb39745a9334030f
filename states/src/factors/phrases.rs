//! The texts of these classes, in English, German, French and Italian.

use authgraph_engine::phrases;

phrases! {
    pub(super) static ALL;

    WRONG_CODE = "factor.wrong_code", [
        "This code is wrong, or has already been used.",
        "Dieser Code ist falsch oder wurde schon verwendet.",
        "Ce code est incorrect ou a déjà été utilisé.",
        "Questo codice non è corretto o è già stato usato.",
    ];
    LOCKED = "factor.locked", [
        "Too many wrong codes. Please try again later, or ask for help.",
        "Zu viele falsche Codes. Bitte versuchen Sie es später erneut oder wenden Sie sich an den Support.",
        "Trop de codes incorrects. Réessayez plus tard ou contactez l’assistance.",
        "Troppi codici errati. Riprova più tardi o contatta l’assistenza.",
    ];
    NOT_ENROLLED = "factor.not_enrolled", [
        "This way to sign in is not set up for your account.",
        "Diese Anmeldemethode ist für Ihr Konto nicht eingerichtet.",
        "Cette méthode de connexion n’est pas configurée pour votre compte.",
        "Questo metodo di accesso non è configurato per il tuo account.",
    ];
    NO_RECOVERY_CODE = "recovery.none", [
        "You need a recovery code to go on, and your account has none. Please ask your administrator for one.",
        "Sie benötigen einen Wiederherstellungscode, doch Ihr Konto hat keinen. Bitte wenden Sie sich an Ihre Administration.",
        "Il vous faut un code de secours, et votre compte n’en a aucun. Veuillez en demander un à votre administration.",
        "Serve un codice di recupero, ma il tuo account non ne ha. Chiedine uno all’amministrazione.",
    ];
    RECOVER = "factor.recover", [
        "Use a recovery code",
        "Wiederherstellungscode verwenden",
        "Utiliser un code de secours",
        "Usa un codice di recupero",
    ];
    SKIP = "factor.skip", [
        "Not now",
        "Jetzt nicht",
        "Plus tard",
        "Non ora",
    ];
    TOTP = "totp.label", [
        "Open your authenticator app",
        "Authenticator-App öffnen",
        "Ouvrez votre application d’authentification",
        "Apri l’app di autenticazione",
    ];
    TOTP_TEXT = "totp.text", [
        "Enter the code that it shows for this account.",
        "Geben Sie den Code ein, den sie für dieses Konto anzeigt.",
        "Saisissez le code affiché pour ce compte.",
        "Inserisci il codice che mostra per questo account.",
    ];
    TOTP_CODE = "totp.code.label", [
        "Code from the app",
        "Code aus der App",
        "Code de l’application",
        "Codice dell’app",
    ];
    TOTP_ENROL = "totp.enrol.label", [
        "Set up your authenticator app",
        "Authenticator-App einrichten",
        "Configurez votre application d’authentification",
        "Configura l’app di autenticazione",
    ];
    TOTP_SCAN = "totp.enrol.text", [
        "Scan this with the app, then enter the code that it shows.",
        "Scannen Sie dies mit der App und geben Sie den angezeigten Code ein.",
        "Scannez ceci avec l’application, puis saisissez le code affiché.",
        "Inquadra il codice QR con l’app, poi inserisci il codice che mostra.",
    ];
    TOTP_QR_CODE = "totp.enrol.qr", [
        "QR code for the app",
        "QR-Code für die App",
        "Code QR pour l’application",
        "Codice QR per l’app",
    ];
    TOTP_KEY = "totp.enrol.key", [
        "Or type in this key",
        "Oder geben Sie diesen Schlüssel ein",
        "Ou saisissez cette clé",
        "Oppure digita questa chiave",
    ];
    TOTP_OPEN = "totp.enrol.link", [
        "The app is on this device",
        "Die App ist auf diesem Gerät",
        "L’application est sur cet appareil",
        "L’app è su questo dispositivo",
    ];
    RECOVERY = "recovery.label", [
        "Enter a recovery code",
        "Code zur Wiederherstellung eingeben",
        "Saisissez un code de secours",
        "Inserisci un codice di recupero",
    ];
    RECOVERY_TEXT = "recovery.text", [
        "Take one of the codes that you saved or were given. Each works once.",
        "Nehmen Sie einen der Codes, die Sie gespeichert oder erhalten haben. Jeder gilt einmal.",
        "Prenez l’un des codes que vous avez conservés ou reçus. Chacun ne sert qu’une fois.",
        "Usa uno dei codici che hai salvato o ricevuto. Ognuno vale una sola volta.",
    ];
    RECOVERY_CODE = "recovery.code.label", [
        "Recovery code",
        "Wiederherstellungscode",
        "Code de secours",
        "Codice di recupero",
    ];
    RECOVERY_ENROL = "recovery.enrol.label", [
        "Save your recovery codes",
        "Codes zur Wiederherstellung sichern",
        "Conservez vos codes de secours",
        "Salva i codici di recupero",
    ];
    RECOVERY_KEEP = "recovery.enrol.text", [
        "If you lose your device, each of these codes can stand in for it once. They replace any earlier ones, and you will not see them again.",
        "Wenn Sie Ihr Gerät verlieren, ersetzt es jeder dieser Codes einmal. Frühere Codes werden ungültig, und diese werden nicht erneut angezeigt.",
        "Si vous perdez votre appareil, chacun de ces codes peut le remplacer une fois. Ils annulent les précédents et ne seront plus affichés.",
        "Se perdi il dispositivo, ognuno di questi codici può sostituirlo una volta. Annullano quelli precedenti e non saranno più mostrati.",
    ];
    RECOVERY_CODES = "recovery.enrol.codes", [
        "Recovery codes",
        "Wiederherstellungscodes",
        "Codes de secours",
        "Codici di recupero",
    ];
    RECOVERY_SAVED = "recovery.enrol.saved", [
        "I have saved them",
        "Ich habe sie gesichert",
        "Je les ai conservés",
        "Li ho salvati",
    ];
    PASSKEY = "passkey.label", [
        "Sign in with a passkey",
        "Mit Passkey anmelden",
        "Connexion par clé d’accès",
        "Accedi con una passkey",
    ];
    PASSKEY_TEXT = "passkey.text", [
        "Your device or security key will ask you to confirm.",
        "Ihr Gerät oder Sicherheitsschlüssel bittet Sie um eine Bestätigung.",
        "Votre appareil ou votre clé de sécurité vous demandera de confirmer.",
        "Il dispositivo o la chiave di sicurezza ti chiederà di confermare.",
    ];
    PASSKEY_USE = "passkey.use", [
        "Use my passkey",
        "Passkey verwenden",
        "Utiliser ma clé d’accès",
        "Usa la mia passkey",
    ];
    PASSKEY_REFUSED = "passkey.refused", [
        "This passkey was not accepted.",
        "Dieser Passkey wurde nicht akzeptiert.",
        "Cette clé d’accès n’a pas été acceptée.",
        "Questa passkey non è stata accettata.",
    ];
    PASSKEY_UNFINISHED = "passkey.unfinished", [
        "That was cancelled or took too long, or this browser cannot use passkeys.",
        "Der Vorgang wurde abgebrochen oder dauerte zu lange, oder dieser Browser unterstützt keine Passkeys.",
        "L’opération a été annulée ou a pris trop de temps, ou ce navigateur ne gère pas les clés d’accès.",
        "L’operazione è stata annullata o è scaduta, oppure questo browser non supporta le passkey.",
    ];
    PASSKEY_ENROL = "passkey.enrol.label", [
        "Create a passkey",
        "Passkey erstellen",
        "Créer une clé d’accès",
        "Crea una passkey",
    ];
    PASSKEY_OFFER = "passkey.enrol.text", [
        "Next time, sign in with your fingerprint, face, screen lock or security key.",
        "Melden Sie sich künftig mit Fingerabdruck, Gesicht, Displaysperre oder Sicherheitsschlüssel an.",
        "La prochaine fois, connectez-vous avec votre empreinte, votre visage, votre verrouillage d’écran ou une clé de sécurité.",
        "La prossima volta accedi con impronta, volto, blocco schermo o chiave di sicurezza.",
    ];
    PASSKEY_KNOWN = "passkey.enrol.known", [
        "This device already has a passkey for your account.",
        "Dieses Gerät hat schon einen Passkey für Ihr Konto.",
        "Cet appareil a déjà une clé d’accès pour votre compte.",
        "Questo dispositivo ha già una passkey per il tuo account.",
    ];
    PASSKEY_TOO_MANY = "passkey.enrol.too_many", [
        "Your account has as many passkeys as it can have.",
        "Ihr Konto hat bereits die höchstmögliche Zahl an Passkeys.",
        "Votre compte a atteint le nombre maximal de clés d’accès.",
        "Il tuo account ha già il numero massimo di passkey.",
    ];
    DEVICE_ENROL = "device.enrol.label", [
        "Remember this browser?",
        "Diesen Browser speichern?",
        "Mémoriser ce navigateur ?",
        "Memorizzare questo browser?",
    ];
    DEVICE_DAYS = "device.enrol.text", [
        "For {1} days, signing in here will take one step less. Do this only on a device of your own.",
        "{1} Tage lang braucht die Anmeldung hier einen Schritt weniger. Tun Sie das nur auf einem eigenen Gerät.",
        "Pendant {1} jours, la connexion comptera ici une étape de moins. Ne le faites que sur un appareil qui vous appartient.",
        "Per {1} giorni l’accesso da qui richiederà un passaggio in meno. Fallo solo su un dispositivo tuo.",
    ];
    DEVICE_ONE_DAY = "device.enrol.text.one_day", [
        "For one day, signing in here will take one step less. Do this only on a device of your own.",
        "Einen Tag lang braucht die Anmeldung hier einen Schritt weniger. Tun Sie das nur auf einem eigenen Gerät.",
        "Pendant un jour, la connexion comptera ici une étape de moins. Ne le faites que sur un appareil qui vous appartient.",
        "Per un giorno l’accesso da qui richiederà un passaggio in meno. Fallo solo su un dispositivo tuo.",
    ];
    DEVICE_REMEMBER = "device.enrol.remember", [
        "Remember this browser",
        "Browser speichern",
        "Mémoriser ce navigateur",
        "Memorizza questo browser",
    ];
    CHOOSE = "choose.label", [
        "Choose how to go on",
        "Wie möchten Sie fortfahren?",
        "Choisissez comment continuer",
        "Scegli come continuare",
    ];
    CHOOSE_PASSKEY = "choose.passkey", [
        "Use a passkey",
        "Passkey verwenden",
        "Utiliser une clé d’accès",
        "Usa una passkey",
    ];
    CHOOSE_TOTP = "choose.totp", [
        "Use my authenticator app",
        "Authenticator-App verwenden",
        "Utiliser mon application d’authentification",
        "Usa l’app di autenticazione",
    ];
    CHOOSE_MOBILE = "choose.mobile", [
        "Get a code by text message",
        "Code per SMS erhalten",
        "Recevoir un code par SMS",
        "Ricevi un codice via SMS",
    ];
    CHOOSE_EMAIL = "choose.email", [
        "Get a code by email",
        "Code per E-Mail erhalten",
        "Recevoir un code par e-mail",
        "Ricevi un codice via e-mail",
    ];
    CHOOSE_PASSWORD = "choose.password", [
        "Use my password",
        "Passwort verwenden",
        "Utiliser mon mot de passe",
        "Usa la password",
    ];
    CHOOSE_NONE = "choose.none", [
        "Your account has none of the methods that this step needs. Please ask for help.",
        "Ihr Konto hat keine der Methoden, die dieser Schritt braucht. Bitte wenden Sie sich an den Support.",
        "Votre compte n’a aucune des méthodes requises pour cette étape. Veuillez contacter l’assistance.",
        "Il tuo account non ha nessuno dei metodi richiesti per questo passaggio. Contatta l’assistenza.",
    ];
    TERMS = "terms.label", [
        "Terms of use",
        "Unsere Bedingungen",
        "Conditions d’utilisation",
        "Condizioni d’uso",
    ];
    TERMS_TEXT = "terms.text", [
        "Please read and accept the terms of use to go on.",
        "Bitte lesen und akzeptieren Sie die Nutzungsbedingungen, um fortzufahren.",
        "Veuillez lire et accepter les conditions d’utilisation pour continuer.",
        "Per continuare, leggi e accetta le condizioni d’uso.",
    ];
    TERMS_READ = "terms.link", [
        "Read the terms",
        "Bedingungen lesen",
        "Lire les conditions",
        "Leggi le condizioni",
    ];
    TERMS_ACCEPT = "terms.accept", [
        "Accept",
        "Akzeptieren",
        "Accepter",
        "Accetta",
    ];
    TERMS_DECLINE = "terms.decline", [
        "Decline",
        "Ablehnen",
        "Refuser",
        "Rifiuta",
    ];
    TERMS_NEEDED = "terms.needed", [
        "You cannot go on without accepting the terms.",
        "Ohne die Bedingungen zu akzeptieren, können Sie nicht fortfahren.",
        "Vous ne pouvez pas continuer sans accepter les conditions.",
        "Non puoi continuare senza accettare le condizioni.",
    ];
}
