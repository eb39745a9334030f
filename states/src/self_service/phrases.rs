//! These classes' texts, in English, German, French and Italian.

authgraph_engine::phrases! {
    pub(super) static ALL;

    IDENTIFY = "identify.label", [
        "Which account is yours?", "Welches Konto gehört Ihnen?",
        "Quel est votre compte ?", "Qual è il tuo account?",
    ];
    TOO_MANY = "selfservice.too_many", [
        "That was too many attempts. Please try again later.",
        "Das waren zu viele Versuche. Bitte versuchen Sie es später erneut.",
        "Trop de tentatives. Veuillez réessayer plus tard.",
        "Troppi tentativi. Riprova più tardi.",
    ];
    EMAIL = "contact.email.label", ["Email address", "E-Mail-Adresse", "Adresse e-mail", "Indirizzo e-mail"];
    MOBILE = "contact.mobile.label", ["Mobile number", "Mobilnummer", "Numéro de mobile", "Numero di cellulare"];
    SET_EMAIL = "contact.email.title", [
        "Your new email address", "Ihre neue E-Mail-Adresse",
        "Votre nouvelle adresse e-mail", "Il tuo nuovo indirizzo e-mail",
    ];
    SET_MOBILE = "contact.mobile.title", [
        "Your new mobile number", "Ihre neue Mobilnummer",
        "Votre nouveau numéro de mobile", "Il tuo nuovo numero di cellulare",
    ];
    OTHER_EMAIL = "contact.email.other", [
        "Use another address", "Andere Adresse verwenden", "Utiliser une autre adresse", "Usa un altro indirizzo",
    ];
    OTHER_MOBILE = "contact.mobile.other", [
        "Use another number", "Andere Nummer verwenden", "Utiliser un autre numéro", "Usa un altro numero",
    ];
    BAD_EMAIL = "contact.email.invalid", [
        "Enter one address, such as name@example.com.",
        "Geben Sie eine Adresse ein, etwa name@example.com.",
        "Saisissez une seule adresse, par exemple nom@example.com.",
        "Inserisci un solo indirizzo, ad esempio nome@example.com.",
    ];
    BAD_MOBILE = "contact.mobile.invalid", [
        "Enter one number with its country code, such as +41 79 555 01 23.",
        "Geben Sie eine Nummer mit Landesvorwahl ein, etwa +41 79 555 01 23.",
        "Saisissez un numéro avec l’indicatif du pays, par exemple +41 79 555 01 23.",
        "Inserisci un numero con il prefisso internazionale, ad esempio +41 79 555 01 23.",
    ];
    WILL_SEND = "verification.will_send", [
        "We will send you a confirmation code.",
        "Wir senden Ihnen einen Bestätigungscode.",
        "Nous vous enverrons un code de confirmation.",
        "Ti invieremo un codice di conferma.",
    ];
    SENT = "verification.sent", [
        "We have sent you a code.", "Wir haben Ihnen einen Code gesendet.",
        "Nous vous avons envoyé un code.", "Ti abbiamo inviato un codice.",
    ];
    SENT_UNLESS_TAKEN = "register.sent", [
        "We have sent a code to this address, unless it already has an account.",
        "Wir haben einen Code an diese Adresse gesendet, sofern sie noch kein Konto hat.",
        "Nous avons envoyé un code à cette adresse, sauf si elle a déjà un compte.",
        "Abbiamo inviato un codice a questo indirizzo, a meno che non abbia già un account.",
    ];
    SUBJECT = "verification.subject", [
        "Confirm your address", "Bestätigen Sie Ihre Adresse",
        "Confirmez votre adresse", "Conferma il tuo indirizzo",
    ];
    TEXT = "verification.text", [
        "Your confirmation code is {1}. If you did not ask for it, ignore this message.",
        "Ihr Bestätigungscode lautet {1}. Falls Sie ihn nicht angefordert haben, ignorieren Sie diese Nachricht.",
        "Votre code de confirmation est {1}. Si vous ne l’avez pas demandé, ignorez ce message.",
        "Il tuo codice di conferma è {1}. Se non lo hai richiesto, ignora questo messaggio.",
    ];
    REGISTER = "register.label", ["Create your account", "Konto erstellen", "Créez votre compte", "Crea il tuo account"];
    YOUR_NAME = "register.name.label", [
        "Your name", "Ihr Name", "Votre nom", "Il tuo nome",
    ];
    SIGN_IN_NAME = "register.username.label", [
        "You will sign in as", "Sie melden sich an als", "Votre identifiant sera", "Accederai come",
    ];
    BAD_NAME = "register.name.invalid", [
        "This name cannot be used.", "Dieser Name ist nicht zulässig.",
        "Ce nom ne peut pas être utilisé.", "Questo nome non può essere usato.",
    ];
    IN_USE = "contact.email.taken", [
        "Another account has taken this address meanwhile.",
        "Ein anderes Konto verwendet diese Adresse inzwischen.",
        "Un autre compte utilise cette adresse entre-temps.",
        "Nel frattempo un altro account ha preso questo indirizzo.",
    ];
    TAKEN = "register.exists", [
        "This address already has an account. Please sign in.",
        "Diese Adresse hat bereits ein Konto. Bitte melden Sie sich an.",
        "Cette adresse a déjà un compte. Veuillez vous connecter.",
        "Questo indirizzo ha già un account. Accedi.",
    ];
}
