//! The classes of nevisAuth that can be reviewed but not run, as far as their vendor documents them.
//!
//! No public page says what one of them proves, so that is only ever `likely`, and counts once a
//! policy assumes it. Where an effect is inferred, the worse reading stands here.

use authgraph_engine::class::{UserChange, VendorClass};
use authgraph_engine::identity::Factor::{Assertion, Knowledge, Possession};

/// A class that names no other user, and of which no result is documented.
const fn class(name: &'static str, does: &'static str) -> VendorClass {
    VendorClass {
        name,
        does,
        results: &[],
        failures: &[],
        likely_proof: None,
        subject: None,
        user_change: UserChange::No,
        replaces: None,
        sets_callers_values: false,
    }
}

pub(crate) static ALL: &[VendorClass] = &[
    VendorClass {
        likely_proof: Some(("ok", Possession)),
        subject: Some("user.loginId"),
        user_change: UserChange::Possible,
        ..class("IdmOTPState", "checks a code from an OATH or Vasco token or a grid card")
    },
    VendorClass {
        likely_proof: Some(("ok", Possession)),
        user_change: UserChange::Certain,
        ..class("IdmURLTicketVerifyState", "names the user whose personal link was opened")
    },
    VendorClass {
        results: &["ok", "chooseClient"],
        failures: &["failed", "locked", "disabled", "clientNotFound", "wrongClient"],
        user_change: UserChange::Certain,
        ..class("IdmX509State", "names the owner of a certificate, which it does not validate")
    },
    VendorClass {
        results: &["certificate", "otp", "securid", "safeword"],
        ..class("IdmStrongAuthenticationChoiceState", "picks one of the user's second factors")
    },
    VendorClass {
        failures: &["failed"],
        replaces: Some("password"),
        ..class(
            "IdmPasswordResetState",
            "replaces the password, and skips each comparison that the user's record has no value for",
        )
    },
    VendorClass {
        results: &["ok"],
        failures: &["failed", "noCredential", "clientNotFound"],
        ..class("IdmDeleteCredentialState", "removes one credential")
    },
    class("IdentityProviderState", "answers a SAML request at each AUTH_DONE that follows it"),
    VendorClass {
        results: &["ok", "logout", "logoutCompleted"],
        failures: &["logoutFailed"],
        likely_proof: Some(("ok", Assertion)),
        user_change: UserChange::Possible,
        ..class("ServiceProviderState", "consumes the response of a SAML identity provider")
    },
    VendorClass {
        results: &["ok"],
        failures: &["failed"],
        likely_proof: Some(("ok", Assertion)),
        user_change: UserChange::Certain,
        ..class(
            "RelyingPartyState",
            "logs in at an OpenID provider, whose ID token may be unsigned",
        )
    },
    VendorClass {
        results: &["ok"],
        failures: &["failed"],
        ..class("OIDCProviderMetadataFetcherState", "fetches an OpenID provider's metadata")
    },
    VendorClass {
        user_change: UserChange::Possible,
        ..class("UserinfoClientState", "belongs to the OpenID relying party")
    },
    VendorClass {
        likely_proof: Some(("ok", Assertion)),
        user_change: UserChange::Certain,
        ..class("OAuth2ClientState", "logs in at an OAuth provider")
    },
    VendorClass {
        results: &["valid-authorization-request"],
        failures: &[
            "invalid-authorization-request",
            "invalid-client",
            "invalid-redirect-uri",
            "invalid-token-request",
            "server-error",
        ],
        user_change: UserChange::Possible,
        ..class(
            "AuthorizationServer",
            "serves OAuth, and logs in the client of a token request as the user",
        )
    },
    VendorClass {
        user_change: UserChange::Certain,
        ..class("AccessTokenConsumer", "logs in the user of an access token")
    },
    VendorClass {
        results: &["ok"],
        failures: &["failed", "error"],
        likely_proof: Some(("ok", Possession)),
        subject: Some("fidoUafUsername"),
        user_change: UserChange::Possible,
        ..class("FidoUafAuthState", "has an app sign a FIDO UAF request")
    },
    VendorClass {
        results: &["ok"],
        likely_proof: Some(("ok", Possession)),
        subject: Some("username"),
        user_change: UserChange::Possible,
        ..class("Fido2AuthState", "has the browser sign a FIDO2 request")
    },
    VendorClass {
        likely_proof: Some(("ok", Assertion)),
        user_change: UserChange::Certain,
        ..class("KerberosLoginAuthState", "names the user of a Kerberos ticket")
    },
    VendorClass {
        likely_proof: Some(("Access-Accept", Knowledge)),
        user_change: UserChange::Possible,
        ..class("RadiusAuthState", "asks a RADIUS server, on which it depends what is proved")
    },
    VendorClass {
        likely_proof: Some(("ok", Possession)),
        user_change: UserChange::Possible,
        ..class("SecuridAuthenticateState", "asks a SecurID server")
    },
    VendorClass {
        likely_proof: Some(("ok", Possession)),
        user_change: UserChange::Certain,
        ..class("X509Login", "names the subject of the certificate that the proxy passes on")
    },
    VendorClass {
        results: &["ok"],
        failures: &["invalid"],
        user_change: UserChange::SessionSwap,
        ..class("AuthHandoverState", "swaps the session for another user's")
    },
    VendorClass {
        user_change: UserChange::Possible,
        sets_callers_values: true,
        ..class("ReadFromCacheState", "takes stored values for computed ones, and so skips a check")
    },
    class("WriteToCacheState", "stores values for ReadFromCacheState"),
    VendorClass {
        results: &["ok"],
        failures: &["error"],
        ..class("DeviceCookieAuthState", "sets a lasting cookie")
    },
    VendorClass {
        results: &["ok", "additionalAuthRequired", "noDataFound"],
        failures: &["block", "timeoutReadingResponse", "error"],
        ..class("CollectAndSendAuthState", "asks the risk engine")
    },
    VendorClass {
        results: &["ok", "default"],
        sets_callers_values: true,
        ..class("DocumentProcessor", "processes an XML document")
    },
];
