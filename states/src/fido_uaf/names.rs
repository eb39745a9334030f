//! The names that flows, clients and nevisFIDO know.

pub(super) const USERNAME: &str = "fidoUafUsername";
pub(super) const SERVER_URL: &str = "fidoUafServerUrl";
pub(super) const TARGET: &str = "dispatchTargetId";
pub(super) const DISPATCHER: &str = "dispatcher";
pub(super) const INFORMATION: &str = "dispatchInformation";
pub(super) const LINKING_MODE: &str = "channelLinkingMode";
pub(super) const SESSION_ID: &str = "fidoUafSessionId";
pub(super) const TRANSACTIONS: &str = "fidoUafTransactions";
pub(super) const POLICY: &str = "fidoUafPolicy";
pub(super) const PROVES: &str = "proves";
pub(super) const PAGE_DISPATCHERS: &str = "pageDispatchers";
pub(super) const MAX_AGE: &str = "maxAge";
pub(super) const MAX_PUSHES: &str = "maxPushes";
pub(super) const PUSH_WINDOW: &str = "pushWindow";

pub(super) const OK: &str = "ok";
pub(super) const FAILED: &str = "failed";
pub(super) const DISPATCH_FAILED: &str = "dispatchFailed";
pub(super) const ERROR: &str = "error";

pub(super) const AUTHENTICATORS_NOTE: &str = "ch.nevis.auth.fido.uaf.authenticators";
pub(super) const SESSION_ID_VARIABLE: &str = "fido.uaf.sessionId";

pub(super) const VISUAL_STRING: &str = "visualString";

pub(super) const PUSH: &str = "firebase-cloud-messaging";
pub(super) const QR_CODE: &str = "png-qr-code";
pub(super) const LINK: &str = "link";

/// Whether a dispatcher may make a phone ring. One that we do not know may.
pub(super) fn may_push(dispatcher: &str) -> bool {
    !matches!(dispatcher, QR_CODE | LINK | "link-png-qr-code")
}
