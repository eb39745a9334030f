//! The value of the cookie: a token for each user who has had this browser remembered.
//!
//! It is written as `EXPIRY-TOKEN.EXPIRY-TOKEN`, newest first, and names no user. An expiry only
//! says how long the browser should keep the cookie. The one that counts is in the store.

use authgraph_engine::run::{Context, DeviceCookie};
use jiff::Timestamp;

/// How many users one browser is remembered for. One more takes the place of the earliest.
const MAX_USERS: usize = 5;

/// Other hosts can set cookies of the same name, so more may come than we have given.
const MAX_READ: usize = 4 * MAX_USERS;

const TOKEN_DIGITS: usize = 32;

/// The tokens that a browser has sent. It has no `Debug`, since each is a credential.
pub(in crate::factors) struct Tokens(Vec<(Timestamp, String)>);

impl Tokens {
    pub(in crate::factors) fn of(context: &Context<'_>) -> Self {
        Self::read(context.device_cookie().unwrap_or_default())
    }

    fn read(value: &str) -> Self {
        let entry = |text: &str| {
            let (expiry, token) = text.split_once('-')?;
            let expiry = Timestamp::from_second(expiry.parse().ok()?).ok()?;
            let is_token =
                token.len() == TOKEN_DIGITS && token.bytes().all(|byte| byte.is_ascii_hexdigit());
            is_token.then(|| (expiry, token.to_owned()))
        };
        Self(value.split('.').filter_map(entry).take(MAX_READ).collect())
    }

    pub(in crate::factors) fn all(&self) -> Vec<&str> {
        self.0.iter().map(|(_, token)| token.as_str()).collect()
    }

    /// The cookie with a `new` token, and those of the old ones that are `kept` and not expired.
    pub(super) fn with(
        &self,
        new: &(Timestamp, String),
        kept: &[&str],
        now: Timestamp,
    ) -> DeviceCookie {
        let old = self.0.iter().filter(|(expiry, token)| now < *expiry && kept.contains(&&**token));
        let entries = Vec::from_iter(std::iter::once(new).chain(old).take(MAX_USERS));
        let last = entries.iter().map(|(expiry, _)| *expiry).max().unwrap_or(now);
        let written =
            entries.iter().map(|(expiry, token)| format!("{}-{token}", expiry.as_second()));
        DeviceCookie::new(
            Vec::from_iter(written).join("."),
            last.duration_since(now).unsigned_abs(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_no_token_is_passed_over_and_few_are_read() {
        let token = "0123456789abcdef".repeat(2);
        let odd = format!("..-.x-{token}.1-short.{}-{token}.7-{token};.7-{token}", u64::MAX);
        assert_eq!(Tokens::read(&odd).all(), [&token]);
        assert_eq!(Tokens::read(&format!("7-{token}.").repeat(100)).all().len(), MAX_READ);
    }
}
