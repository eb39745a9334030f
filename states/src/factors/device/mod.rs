//! Remembered browsers.

mod check;
mod enrol;
mod tokens;
mod user_agent;

pub(super) use self::check::Check;
pub(super) use self::enrol::Enrol;
pub(super) use self::tokens::Tokens;
