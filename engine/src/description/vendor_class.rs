//! What is known of a class of nevisAuth that can be reviewed but not run.

use crate::identity::Factor;

/// Such a class, as far as its vendor documents it. It proves only what a policy assumes.
#[derive(Clone, Copy, Debug)]
pub struct VendorClass {
    /// The last part of its name.
    pub name: &'static str,
    /// Completes "it ...".
    pub does: &'static str,
    /// The documented results that mean no failure. It may give others.
    pub results: &'static [&'static str],
    /// The documented results that do.
    pub failures: &'static [&'static str],
    /// The result that probably proves a factor, and which.
    pub likely_proof: Option<(&'static str, Factor)>,
    /// The property that says whose factor that is.
    pub subject: Option<&'static str>,
    /// Whether it can put another user in place of the one so far.
    pub user_change: UserChange,
    /// The credential that it sets anew.
    pub replaces: Option<&'static str>,
    /// Whether the variables that it sets may hold what a caller has sent.
    pub sets_callers_values: bool,
}

/// Whether an opaque state can put another user in place of the one so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UserChange {
    /// It is assumed not to.
    No,
    /// It might, unless a policy says what its result proves of that user.
    Possible,
    /// It names whom its own input stands for.
    Certain,
    /// It takes over another user's session with its levels, also in a step-up.
    SessionSwap,
}

/// Whether a flow's `class` is nevisAuth's class with this `last` part. Those have moved between
/// its packages, but a class from another vendor's package is another class.
pub(crate) fn is_vendor_name(written: &str, last: &str) -> bool {
    let (package, own) = written.rsplit_once('.').unwrap_or(("", written));
    let is_nevis = package.is_empty() || package.to_ascii_lowercase().starts_with("ch.nevis.");
    is_nevis && own.eq_ignore_ascii_case(last)
}
