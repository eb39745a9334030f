//! Why an MD5 digest does not fit: tries the mistakes that partners make. For the log only.

use authgraph_engine::run::Evidence;
use jiff::{SignedDuration, Timestamp};

use super::digest::Md5;
use super::{Account, AccountFormat, Layout, Padding};

/// How many minutes of clock skew are looked for.
const SKEW: i64 = 15;

/// No two zones are more hours apart.
const ZONES: i64 = 26;

pub(super) fn explain(md5: &Md5, user: &str, given: &[u8], now: Timestamp) -> String {
    let guess = Guess { md5, given, now };
    let account = md5.layout.account(user).ok();
    let found = guess.layout(user).or_else(|| guess.time(&account?));
    found.unwrap_or_else(|| "the digest is wrong: check the prefix, suffix and account".into())
}

struct Guess<'a> {
    md5: &'a Md5,
    given: &'a [u8],
    now: Timestamp,
}

impl Guess<'_> {
    fn layout(&self, user: &str) -> Option<String> {
        let own = self.md5.layout;
        let fits = |field: &str| self.fits_at(field, 0) || self.fits_at(field, -1);
        if fits(user) {
            return Some("the partner does not fill the account to 18 characters".into());
        }
        for format in [own.format].into_iter().chain(AccountFormat::ALL) {
            for padding in [own.padding, Padding(' '), Padding('.')] {
                let layout = Layout { format, padding, ..own };
                if layout.account(user).is_ok_and(|account| fits(&layout.field(&account))) {
                    return Some(format!(
                        "the digest fits padding '{}' and accountFormat {}",
                        padding.0,
                        format.name()
                    ));
                }
            }
        }
        None
    }

    fn time(&self, account: &Account) -> Option<String> {
        let field = self.md5.layout.field(account);
        let side = |offset: i64| if offset < 0 { "behind" } else { "ahead" };
        if let Some(minutes) = (-SKEW..=SKEW).find(|&minutes| self.fits_at(&field, minutes)) {
            let (size, side) = (minutes.abs(), side(minutes));
            return Some(format!("clock skew: the digest's time is {size} min {side}"));
        }
        let in_zone = |hours: &i64| (-1..=0).any(|lag| self.fits_at(&field, hours * 60 + lag));
        if let Some(hours) = (-ZONES..=ZONES).find(in_zone) {
            let (size, side) = (hours.abs(), side(hours));
            return Some(format!("wrong time zone: the digest's time is {size} h {side}"));
        }
        let minute = self.md5.minute(self.now);
        let hour_24 = format!("{}24{}", &minute[..2], &minute[4..]);
        self.fits(&field, &hour_24).then(|| "the partner writes the hour 00 as 24".into())
    }

    fn fits_at(&self, field: &str, minutes: i64) -> bool {
        let time = self.now.checked_add(SignedDuration::from_mins(minutes));
        time.is_ok_and(|time| self.fits(field, &self.md5.minute(time)))
    }

    fn fits(&self, field: &str, minute: &str) -> bool {
        let digest = self.md5.digest(field, minute);
        digest.is_ok_and(|digest| Evidence::compare(&digest, self.given).is_some())
    }
}
