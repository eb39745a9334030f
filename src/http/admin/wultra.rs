//! The two answers that Wultra's Java client cannot read as other programs get them.

use http::{HeaderMap, header};
use serde_json::Value;

use super::error::ApiError;

/// It sends no name of its own, only that of its HTTP library.
pub(super) fn is_client(headers: &HeaderMap) -> bool {
    headers
        .get(header::USER_AGENT)
        .is_some_and(|name| name.as_bytes().starts_with(b"ReactorNetty/"))
}

pub(super) fn adapt(answer: &mut Result<Value, ApiError>) {
    match answer {
        // It has no `enabled`, and takes each method that is listed for one that is on.
        Ok(object) => {
            if let Some(Value::Array(methods)) = object.get_mut("userAuthMethods") {
                methods.retain(|method| method["enabled"] == true);
            }
        }
        // Its class for an error with `violations` has no constructor that Jackson can call, so
        // `getError()` would be null. The message says the same.
        Err(error) => {
            if let Some(members) = error.object.as_object_mut() {
                members.remove("violations");
            }
        }
    }
}
