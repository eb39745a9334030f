//! The tests that `request` offers. The parser gives each its variable as the first argument.

use std::net::IpAddr;

use ipnet::IpNet;

use super::function::{Arguments, Function, Outcome};
use crate::expr::error::Cause;

pub(in crate::expr) static HAS_ROLE: Function = Function::new("hasRole", 1..=1, has_role);
pub(in crate::expr) static IS_ENROLLED: Function = Function::new("isEnrolled", 1..=1, is_enrolled);
pub(in crate::expr) static IN_NETWORK: Function =
    Function::new("inNetwork", 1..=usize::MAX, in_network);

fn has_role(call: &Arguments<'_>) -> Outcome {
    let (roles, wanted) = (call.text(0)?, call.text(1)?);
    Ok((!wanted.is_empty() && roles.as_str().split(',').any(|role| role == wanted.as_str())).into())
}

/// What `isEnrolled` can be asked about.
pub(in crate::expr) const CREDENTIALS: [&str; 7] =
    ["password", "email", "mobile", "totp", "passkey", "recovery-code", "device"];

/// Where the answer is not known it is an error, since "no" often leads to an easier way in.
fn is_enrolled(call: &Arguments<'_>) -> Outcome {
    let (enrolled, wanted) = (call.receiver()?, call.text(1)?);
    if !CREDENTIALS.contains(&wanted.as_str()) {
        return Err(Cause::WrongType { expected: "a credential", found: call.value(1).kind() });
    }
    Ok(enrolled.as_str().split(',').any(|name| name == wanted.as_str()).into())
}

fn in_network(call: &Arguments<'_>) -> Outcome {
    let client = call.text(0)?.as_str().parse::<IpAddr>().ok().map(|client| client.to_canonical());
    let mut is_inside = false;
    for written in call.after_first() {
        let network = network(written.to_java_string()?.as_str())
            .ok_or(Cause::WrongType { expected: "a network", found: written.kind() })?;
        is_inside |= client.is_some_and(|client| network.contains(&client));
    }
    Ok(is_inside.into())
}

/// A range such as `10.1.0.0/16`, or one address.
pub(in crate::expr) fn network(written: &str) -> Option<IpNet> {
    let written = written.trim();
    written.parse().ok().or_else(|| written.parse::<IpAddr>().ok().map(IpNet::from))
}
