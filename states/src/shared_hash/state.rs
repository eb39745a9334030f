//! Checking one hand-off.

use std::borrow::Cow;
use std::collections::HashMap;
use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::dictionary::phrases;
use authgraph_engine::expr::{Scope, Template, Variables};
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{
    self, Context, Evidence, Fault, Identified, Outcome, State, Verb, last_error,
};
use authgraph_engine::store::{Key, spend};
use jiff::{SignedDuration, Timestamp};

use super::digest::{ACTION, Md5, from_hex, hmac};
use super::{Account, Scheme, diagnosis};
use crate::id_prefix::IdPrefix;

pub(super) const OK: &str = "ok";
pub(super) const FAILED: &str = "failed";

authgraph_engine::phrases! {
    pub(super) static ALL;

    USED = "shared_hash.used", [
        "This sign-in has already been used. Please go back to the partner’s site and start there.",
        "Diese Anmeldung wurde bereits verwendet. Bitte kehren Sie zur Website des Partners zurück und beginnen Sie dort.",
        "Cette connexion a déjà été utilisée. Veuillez revenir sur le site du partenaire et recommencer.",
        "Questo accesso è già stato usato. Torna al sito del partner e ricomincia da lì.",
    ];
    REFUSED = "shared_hash.refused", [
        "You can sign in here only from a partner’s site. Please go back there and try again.",
        "Sie können sich hier nur über die Website eines Partners anmelden. Bitte versuchen Sie es dort erneut.",
        "La connexion n’est possible ici que depuis le site d’un partenaire. Veuillez y retourner et réessayer.",
        "Qui puoi accedere solo dal sito di un partner. Torna lì e riprova.",
    ];
}

/// The MD5 key has no month or year, so a digest fits again every month.
const MD5_MEMORY: Duration = Duration::from_secs(400 * 24 * 3600);

/// Far beyond the life of a timestamp, even if a clock is set back.
const HMAC_MEMORY: Duration = Duration::from_secs(24 * 3600);

/// How many seconds old a timestamp may be. A little of the future is allowed for clock skew.
const AGES: std::ops::RangeInclusive<i64> = -30..=120;

pub(super) struct HandOff {
    pub(super) clients: HashMap<String, Client>,
    pub(super) single_use: bool,
    pub(super) require_https: bool,
    pub(super) user_id: Template,
    pub(super) prefix: IdPrefix,
}

pub(super) struct Client {
    pub(super) formid: String,
    pub(super) scheme: Scheme,
}

/// Why a hand-off is refused. It goes to the log, so it quotes nothing from the request.
type Reason = Cow<'static, str>;

/// A hand-off whose digest fits.
struct Vouched {
    user: UserId,
    evidence: Evidence,
    /// From the digest's bytes, so that another letter case is no new digest.
    spent: Key,
    memory: Duration,
}

#[async_trait]
impl State for HandOff {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let (reason, message) = match self.verify(context) {
            Ok(Vouched { user, evidence, spent, memory }) => {
                if !self.single_use || spend(context.store(), &spent, memory, context.now()).await?
                {
                    return Ok(Outcome::verified(OK, evidence).for_user(Identified::new(user)));
                }
                ("the digest was already used".into(), &USED)
            }
            Err(reason) => (reason, &REFUSED),
        };
        let partner = context.input("client").filter(|id| self.clients.contains_key(*id));
        let (event, reason) = ("hand-off-refused", &*reason);
        tracing::warn!(target: crate::AUDIT, event, partner, reason, "hand-off refused");
        // Programs have always been told the same for every refusal.
        let message = if context.request().browser.is_some() { message } else { &phrases::ERROR };
        context.set_error(last_error::WRONG_INPUT, message.key());
        Ok(Outcome::result(FAILED))
    }
}

impl HandOff {
    fn verify(&self, context: &Context<'_>) -> Result<Vouched, Reason> {
        let request = context.request();
        if request.verb != Verb::Post {
            return Err("the request is not a POST".into());
        }
        if self.require_https && request.scheme != run::Scheme::Https {
            return Err("the request did not come over HTTPS".into());
        }
        let field = |name| {
            context.input(name).ok_or_else(|| Reason::from(format!("the field {name} is missing")))
        };
        let id = field("client")?;
        let client = self.clients.get(id).ok_or("the client is unknown")?;
        if field("formid")? != client.formid {
            return Err("the formid is not the client's".into());
        }
        if !field("action")?.eq_ignore_ascii_case(ACTION) {
            return Err("the action is not LogIn".into());
        }
        let user = field("user")?;
        let account = client.scheme.account(user).map_err(|error| error.0)?;
        let given = from_hex(field("password")?).ok_or("the password is not hexadecimal")?;
        let now = context.now();
        let (evidence, memory) = match &client.scheme {
            Scheme::Md5(md5) => {
                let evidence = verify_md5(md5, &account, &given, now)?;
                (evidence.ok_or_else(|| diagnosis::explain(md5, user, &given, now))?, MD5_MEMORY)
            }
            Scheme::Hmac(key) => {
                let timestamp = field("timestamp")?;
                let expected = hmac(key, [&client.formid, id, account.as_str(), timestamp]);
                let evidence = Evidence::compare(&expected.map_err(describe)?, &given);
                let evidence =
                    evidence.ok_or("the digest is wrong: check the key and the lines")?;
                check_age(timestamp, now)?;
                (evidence, HMAC_MEMORY)
            }
        };
        let user = self.user_id.render(&Signed { client: id, account }).map_err(describe)?;
        let user = UserId::new(user.into_string()).map_err(describe)?;
        Ok(Vouched {
            user: self.prefix.apply(&user, context).map_err(describe)?,
            evidence,
            spent: Key::hashed("shared-hash", &[&given]),
            memory,
        })
    }
}

/// The minute before is found on the time line, not on the clock's face, which jumps.
fn verify_md5(
    md5: &Md5,
    account: &Account,
    given: &[u8],
    now: Timestamp,
) -> Result<Option<Evidence>, Reason> {
    let field = md5.layout.field(account);
    let before = now.checked_sub(SignedDuration::from_mins(1)).map_err(describe)?;
    let [current, previous] = [now, before].map(|time| {
        let expected = md5.digest(&field, &md5.minute(time)).map_err(describe);
        expected.map(|expected| Evidence::compare(&expected, given))
    });
    Ok(current?.or(previous?))
}

fn check_age(timestamp: &str, now: Timestamp) -> Result<(), Reason> {
    let made: Timestamp = timestamp.parse().map_err(|_| "the timestamp is not RFC 3339")?;
    match now.duration_since(made).as_secs() {
        age if AGES.contains(&age) => Ok(()),
        age if age < 0 => Err(format!("clock skew: the timestamp is {} s ahead", -age).into()),
        age => Err(format!("clock skew: the timestamp is {age} s behind").into()),
    }
}

fn describe(error: impl std::fmt::Display) -> Reason {
    error.to_string().into()
}

/// All that `userId` can read: what the digest covers, with the account in its one spelling.
pub(super) struct Signed<'a> {
    pub(super) client: &'a str,
    pub(super) account: Account,
}

impl Variables for Signed<'_> {
    fn get(&self, scope: Scope, name: &str) -> Option<Cow<'_, str>> {
        match (scope, name) {
            (Scope::Inargs, "client") => Some(self.client.into()),
            (Scope::Inargs, "user") => Some(self.account.as_str().into()),
            _ => None,
        }
    }
}
