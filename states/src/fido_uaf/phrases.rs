//! The state's texts, in English, German, French and Italian.

use authgraph_engine::phrases;

phrases! {
    pub(super) static ALL;

    TITLE = "fido.label", [
        "Sign in with your phone", "Mit dem Smartphone anmelden",
        "Connexion avec votre téléphone", "Accedi con il telefono",
    ];
    USE_APP = "fido.app.text", [
        "Confirm this sign-in in the app on your phone.",
        "Bestätigen Sie diese Anmeldung in der App auf Ihrem Smartphone.",
        "Confirmez cette connexion dans l’application de votre téléphone.",
        "Conferma questo accesso nell’app sul tuo telefono.",
    ];
    USE_DEVICE = "fido.device.text", [
        "Confirm this sign-in in the app on <b>{1}</b>.",
        "Bestätigen Sie diese Anmeldung in der App auf <b>{1}</b>.",
        "Confirmez cette connexion dans l’application sur <b>{1}</b>.",
        "Conferma questo accesso nell’app su <b>{1}</b>.",
    ];
    CHOOSE_DEVICE = "fido.devices.text", [
        "Choose the device to confirm on.",
        "Wählen Sie das Gerät, auf dem Sie bestätigen möchten.",
        "Choisissez l’appareil sur lequel confirmer.",
        "Scegli il dispositivo su cui confermare.",
    ];
    NO_DEVICE = "fido.none.text", [
        "No device is set up for this sign-in.",
        "Für diese Anmeldung ist kein Gerät eingerichtet.",
        "Aucun appareil n’est configuré pour cette connexion.",
        "Nessun dispositivo è configurato per questo accesso.",
    ];
    CONFIRM = "fido.confirm.label", [
        "Confirm in the app", "In der App bestätigen",
        "Confirmez dans l’application", "Conferma nell’app",
    ];
    SENT = "fido.push.text", [
        "We have sent a notification to <b>{1}</b>.",
        "Wir haben eine Mitteilung an <b>{1}</b> gesendet.",
        "Nous avons envoyé une notification à <b>{1}</b>.",
        "Abbiamo inviato una notifica a <b>{1}</b>.",
    ];
    COMPARE = "fido.number.label", [
        "Confirm only if the app shows this number",
        "Nur bestätigen, wenn die App diese Zahl zeigt",
        "Ne confirmez que si l’application affiche ce nombre",
        "Conferma solo se l’app mostra questo numero",
    ];
    SCAN = "fido.scan.label", [
        "Scan the QR code", "QR-Code scannen", "Scannez le code QR", "Scansiona il codice QR",
    ];
    SCAN_WITH = "fido.scan.device.text", [
        "Open the app on <b>{1}</b> and scan this code.",
        "Öffnen Sie die App auf <b>{1}</b> und scannen Sie diesen Code.",
        "Ouvrez l’application sur <b>{1}</b> et scannez ce code.",
        "Apri l’app su <b>{1}</b> e scansiona questo codice.",
    ];
    SCAN_WITH_ANY = "fido.scan.text", [
        "Open the app on your phone and scan this code.",
        "Öffnen Sie die App auf Ihrem Smartphone und scannen Sie diesen Code.",
        "Ouvrez l’application sur votre téléphone et scannez ce code.",
        "Apri l’app sul tuo telefono e scansiona questo codice.",
    ];
    QR_CODE = "fido.qr.label", ["QR code", "QR-Code", "Code QR", "Codice QR"];
    FOLLOW_LINK = "fido.link.text", [
        "Open the app, confirm there, and come back to this page.",
        "Öffnen Sie die App, bestätigen Sie dort und kehren Sie zu dieser Seite zurück.",
        "Ouvrez l’application, confirmez, puis revenez sur cette page.",
        "Apri l’app, conferma e torna a questa pagina.",
    ];
    OPEN_APP = "fido.link.label", ["Open the app", "App öffnen", "Ouvrir l’application", "Apri l’app"];
    SEND_PUSH = "fido.push.button.label", [
        "Send a notification", "Mitteilung senden", "Envoyer une notification", "Invia una notifica",
    ];
    SHOW_QR_CODE = "fido.qr.button.label", [
        "Show a QR code", "QR-Code anzeigen", "Afficher un code QR", "Mostra un codice QR",
    ];
    USE_LINK = "fido.link.button.label", [
        "Use the app on this device", "App auf diesem Gerät verwenden",
        "Utiliser l’application sur cet appareil", "Usa l’app su questo dispositivo",
    ];
    TRY_AGAIN = "fido.again.button.label", ["Try again", "Erneut versuchen", "Réessayer", "Riprova"];
    CHECK_AGAIN = "fido.check.button.label", [
        "Check again", "Erneut prüfen", "Vérifier à nouveau", "Controlla di nuovo",
    ];
    OTHER_DEVICE = "fido.back.button.label", [
        "Use another device", "Anderes Gerät verwenden",
        "Utiliser un autre appareil", "Usa un altro dispositivo",
    ];
    RENAME = "fido.rename.button.label", [
        "Use another user name", "Anderen Benutzernamen verwenden",
        "Utiliser un autre nom d’utilisateur", "Usa un altro nome utente",
    ];
    DECLINED = "fido.error.declined", [
        "The sign-in was not confirmed in the app.",
        "Die Anmeldung wurde in der App nicht bestätigt.",
        "La connexion n’a pas été confirmée dans l’application.",
        "L’accesso non è stato confermato nell’app.",
    ];
    EXPIRED = "fido.error.expired", [
        "The time to confirm has run out.",
        "Die Zeit zum Bestätigen ist abgelaufen.",
        "Le délai de confirmation est écoulé.",
        "Il tempo per confermare è scaduto.",
    ];
    NOT_SENT = "fido.error.not_sent", [
        "We could not reach your device.",
        "Wir konnten Ihr Gerät nicht erreichen.",
        "Nous n’avons pas pu joindre votre appareil.",
        "Non è stato possibile raggiungere il tuo dispositivo.",
    ];
    TOO_MANY_PUSHES = "fido.error.too_many", [
        "Too many notifications have been sent. No more can be sent for a while.",
        "Es wurden zu viele Mitteilungen gesendet. Vorerst sind keine weiteren möglich.",
        "Trop de notifications ont été envoyées. Aucune autre n’est possible pour le moment.",
        "Sono state inviate troppe notifiche. Per ora non è possibile inviarne altre.",
    ];
}
