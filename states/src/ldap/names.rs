//! The names of the properties.

pub(super) const SERVERS: &str = "connection*";
pub(super) const URL: &str = "url";
pub(super) const URL_USER: &str = "user";
pub(super) const URL_PASSWORD: &str = "password";
pub(super) const START_TLS: &str = "startTLS";
pub(super) const TIMEOUT: &str = "timeout";
pub(super) const CONNECT_TIMEOUT: &str = "com.sun.jndi.ldap.connect.timeout";
pub(super) const READ_TIMEOUT: &str = "com.sun.jndi.ldap.read.timeout";
pub(super) const BIND_DN: &str = "bindDN";
pub(super) const BIND_PASSWORD: &str = "bindPassword";
pub(super) const USER_DN: &str = "userDN";
pub(super) const USER_BASE: &str = "userBaseDN";
pub(super) const USER_FILTER: &str = "userFilter";
pub(super) const USER_ID: &str = "userIdAttribute";
pub(super) const CHECK_ONLY: &str = "userCheckOnly";
pub(super) const NAME_FIELD: &str = "loginidField";
pub(super) const DIALECT: &str = "dirStyle";
pub(super) const NEW_PASSWORDS: [&str; 2] = ["newPw1Source", "newPw2Source"];
pub(super) const DELEGATION_BASE: &str = "delegateBaseDN";
pub(super) const DELEGATIONS: &str = "delegateMap";
pub(super) const ROLE_BASE: &str = "roleBaseDN";
pub(super) const ROLE_FILTER: &str = "roleFilter";
pub(super) const ROLE_NAME: &str = "roleAttribute";
pub(super) const SIZE_LIMIT: &str = "searchSizeLimit";
