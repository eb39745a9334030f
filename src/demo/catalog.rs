//! What the demo shows. A new flow is one entry in [`FLOWS`].

use std::time::Duration;

/// A flow from `flows/`, and the pages that it protects.
pub(super) struct DemoFlow {
    pub(super) title: &'static str,
    pub(super) summary: &'static str,
    /// By name and text: the flow, then the files that it names or that are shown with it.
    pub(super) files: &'static [(&'static str, &'static str)],
    /// No two flows share a domain.
    pub(super) domain: &'static str,
    pub(super) pages: &'static [ProtectedPage],
}

/// A page that stands in for an application.
pub(super) struct ProtectedPage {
    pub(super) path: &'static str,
    pub(super) title: &'static str,
    pub(super) level: Option<&'static str>,
    /// How recently the level must have been earned.
    pub(super) max_age: Option<Duration>,
}

impl ProtectedPage {
    const fn new(path: &'static str, title: &'static str) -> Self {
        Self { path, title, level: None, max_age: None }
    }

    const fn at(self, level: &'static str) -> Self {
        Self { level: Some(level), ..self }
    }

    const fn within(self, seconds: u64) -> Self {
        Self { max_age: Some(Duration::from_secs(seconds)), ..self }
    }
}

pub(super) struct DemoUser {
    pub(super) name: &'static str,
    pub(super) display_name: &'static str,
    pub(super) password: &'static str,
    pub(super) email: &'static str,
    pub(super) mobile: &'static str,
    pub(super) roles: &'static [&'static str],
    /// The ids and names of the simulated phones.
    pub(super) devices: &'static [(&'static str, &'static str)],
}

macro_rules! embed {
    ($($name:literal),*) => {
        &[$((concat!("flows/", $name), include_str!(concat!("../../flows/", $name)))),*]
    };
}

/// Its step-up leads to the account page.
pub(super) const PORTAL_DOMAIN: &str = "customers";

/// Their pages must be reached by a host name.
pub(super) const PASSKEY_DOMAINS: [&str; 2] = [PORTAL_DOMAIN, "wallet"];

pub(super) static FLOWS: &[DemoFlow] = &[
    DemoFlow {
        title: "Customer portal",
        summary: "All that a real login has: a passkey, or a password with an app or SMS; a \
                  remembered browser, registration, reset, terms and an account page. Each \
                  transfer asks for a second factor from the last five minutes.",
        files: embed!["portal/portal.yaml", "portal/portal.policy.yaml"],
        domain: PORTAL_DOMAIN,
        pages: &[
            ProtectedPage::new("/customer", "Overview"),
            ProtectedPage::new("/customer/transfer", "Transfer").at("payment").within(300),
        ],
    },
    DemoFlow {
        title: "Password and TAN",
        summary: "A password, then a six-digit code that arrives in the inbox.",
        files: embed!["password-tan.yaml", "password-tan.xml"],
        domain: "portal",
        pages: &[ProtectedPage::new("/portal", "Portal")],
    },
    DemoFlow {
        title: "Step-up",
        summary: "A password opens the accounts. Only payments ask for a code as well.",
        files: embed!["step-up.yaml"],
        domain: "bank",
        pages: &[
            ProtectedPage::new("/bank", "Accounts"),
            ProtectedPage::new("/bank/payments", "Payments").at("auth.strong"),
        ],
    },
    DemoFlow {
        title: "Authenticator app",
        summary: "A password, then a code from an app. The first login sets the app up.",
        files: embed!["password-totp.yaml"],
        domain: "office",
        pages: &[ProtectedPage::new("/office", "Office")],
    },
    DemoFlow {
        title: "Passkey",
        summary: "A passkey alone, with no name to type. Sign in another way first, to create one.",
        files: embed!["passkey.yaml"],
        domain: "wallet",
        pages: &[ProtectedPage::new("/wallet", "Wallet")],
    },
    DemoFlow {
        title: "Shared hash",
        summary: "A partner's page posts a digest, and its user arrives logged in.",
        files: embed!["shared-hash.yaml"],
        domain: "partners",
        pages: &[ProtectedPage::new("/statements", "Statements")],
    },
    DemoFlow {
        title: "AS2",
        summary: "A partner's server sends a signed document, and gets a receipt.",
        files: embed!["as2.yaml", "as2-samples/acme.crt"],
        domain: "as2",
        pages: &[],
    },
    DemoFlow {
        title: "Password and phone",
        summary: "A password, then FIDO UAF by push or QR code. The phone is simulated.",
        files: embed!["password-fido.yaml"],
        domain: "mobile",
        pages: &[ProtectedPage::new("/vault", "Vault")],
    },
    DemoFlow {
        title: "Payment approval",
        summary: "A shop starts a payment. The user signs in and approves it, by phone or SMS.",
        files: embed!["webflow/authorize_payment_sca.yaml", "webflow/steps.yaml"],
        domain: "payment-sca",
        pages: &[],
    },
];

pub(super) static USERS: &[DemoUser] = &[
    DemoUser {
        name: "alice",
        display_name: "Alice Example",
        password: "wonderland",
        email: "alice@example.com",
        mobile: "+447700900001",
        roles: &["admin", "staff"],
        devices: &[("alice-phone", "Alice’s phone"), ("alice-tablet", "Alice’s tablet")],
    },
    DemoUser {
        name: "bob",
        display_name: "Bob Example",
        password: "looking-glass",
        email: "bob@example.com",
        mobile: "+447700900002",
        roles: &["staff"],
        devices: &[("bob-phone", "Bob’s phone")],
    },
];
