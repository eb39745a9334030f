//! Recovery codes: a list on paper, of which each code is accepted once.

mod check;
mod enrol;

pub(super) use self::check::Check;
pub(super) use self::enrol::Enrol;
pub use self::enrol::RECOVERY_CODES;
