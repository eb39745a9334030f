//! Where the endpoints are, below the issuer.

pub(super) const AUTHORIZE: &str = "/oauth2/authorize";
pub(super) const TOKEN: &str = "/oauth2/token";
pub(super) const INTROSPECT: &str = "/oauth2/introspect";
pub(super) const REVOKE: &str = "/oauth2/revoke";
pub(super) const USERINFO: &str = "/oauth2/userinfo";
pub(super) const JWKS: &str = "/oauth2/jwks";
pub(super) const OPENID_METADATA: &str = "/.well-known/openid-configuration";
pub(super) const OAUTH_METADATA: &str = "/.well-known/oauth-authorization-server";
