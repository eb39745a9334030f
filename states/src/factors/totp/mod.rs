//! Codes from an authenticator app (RFC 6238).

mod check;
mod enrol;

use std::time::Duration;

use authgraph_engine::class::{Kind, Looser, Properties, PropertySpec};
use authgraph_engine::identity::UserId;
use authgraph_engine::run::later;
use authgraph_engine::source::Diagnostic;
use authgraph_engine::store::{Commit, Durability, Expect, Key, Record, Store, StoreError, Write};
use authgraph_services::identity::{Algorithm, Shape};
use jiff::Timestamp;

pub(super) use self::check::Check;
pub(super) use self::enrol::Enrol;
pub use self::enrol::TOTP_LINK;

/// Where the user types the app's code.
const CODE_FIELD: &str = "code";

/// An enrolled key keeps the shape that it was enrolled with.
fn shape_properties() -> [PropertySpec; 3] {
    let (spec, number) = (PropertySpec::new, |min, max| Kind::Number { min, max });
    [
        spec(
            "digits",
            number(6, 8),
            "The length of a code, for a key that this state names or makes.",
        )
        .default("6")
        .looser(Looser::Lower),
        spec("period", number(15, 300), "The seconds of one step, for such a key.")
            .default("30")
            .looser(Looser::Higher),
        spec("algorithm", Kind::Choice(&Algorithm::NAMES), "The hash, for such a key.")
            .default("SHA1"),
    ]
}

fn shape(properties: &Properties) -> Result<Shape, Diagnostic> {
    let algorithm = properties.require("algorithm")?;
    Ok(Shape {
        algorithm: Algorithm::named(algorithm.text())
            .ok_or_else(|| algorithm.invalid("unknown"))?,
        digits: properties.number("digits")? as u8,
        period: properties.number("period")? as u32,
    })
}

/// Spends a step, as the seconds that it covers, and all before it. True for one caller at most.
async fn spend(
    store: &dyn Store,
    user: &UserId,
    step: std::ops::Range<u64>,
    now: Timestamp,
) -> Result<bool, StoreError> {
    const FORMAT: u8 = 1;
    /// Far longer than a code is accepted, so that a clock that is set back revives none.
    const MEMORY: Duration = Duration::from_secs(2 * 24 * 60 * 60);
    let key = Key::hashed("totp-step", &[user.as_str().as_bytes()]);
    let read = |record: &Record| {
        let bytes = record.value.strip_prefix(&[FORMAT]).and_then(|bytes| bytes.try_into().ok());
        bytes.map(u64::from_be_bytes).ok_or_else(|| StoreError::new("a step has an unknown format"))
    };
    // A racer loses only to one who spends a step, and few steps are open at a time.
    loop {
        let stored = store.get(&key, now).await?;
        if step.start < stored.as_ref().map_or(Ok(0), read)? {
            return Ok(false);
        }
        let value = [[FORMAT].as_slice(), &step.end.to_be_bytes()].concat();
        let record = Record::new(value, Some(later(now, MEMORY)));
        let write = Write::put(key.clone(), Expect::unchanged(stored.as_ref()), record);
        if store.commit(vec![write], Durability::Durable, now).await? == Commit::Applied {
            return Ok(true);
        }
    }
}
