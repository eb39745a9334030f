//! The claims that neither a flow nor a scope may set.

/// What the server sets, or what JWT, OpenID Connect and introspection give a meaning to.
const RESERVED: &str = "_claim_names _claim_sources acr act active amr at_hash aud auth_time azp \
    c_hash client_id cnf domain exp iat iss jti may_act nbf nonce roles s_hash scope sid sub \
    sub_jwk token_type username";

pub(super) fn is_reserved(name: &str) -> bool {
    RESERVED.split(' ').any(|reserved| reserved.eq_ignore_ascii_case(name))
}
