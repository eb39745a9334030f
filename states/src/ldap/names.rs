//! The names of the properties.

pub(super) const SERVERS: &str = "connection*";
pub(super) const START_TLS: &str = "startTLS";
pub(super) const TIMEOUT: &str = "timeout";
pub(super) const BIND_DN: &str = "bindDN";
pub(super) const BIND_PASSWORD: &str = "bindPassword";
pub(super) const USER_DN: &str = "userDN";
pub(super) const USER_BASE: &str = "userBaseDN";
pub(super) const USER_FILTER: &str = "userFilter";
pub(super) const USER_ID: &str = "userIdAttribute";
pub(super) const CHECK_ONLY: &str = "userCheckOnly";
pub(super) const DELEGATIONS: &str = "delegateMap";
pub(super) const ROLE_BASE: &str = "roleBaseDN";
pub(super) const ROLE_FILTER: &str = "roleFilter";
pub(super) const ROLE_NAME: &str = "roleAttribute";
pub(super) const SIZE_LIMIT: &str = "searchSizeLimit";
