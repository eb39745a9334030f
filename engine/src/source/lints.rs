//! What loading a flow can find.

use super::Lint;
use super::Severity::{Error, Note, Unservable, Warning};

/// Declares lints, and `ALL` of them.
#[macro_export]
macro_rules! lints {
    ($($constant:ident = $name:literal, $severity:ident, $about:literal $(, $option:ident)?;)*) => {
        $(#[doc = $about] pub static $constant: Lint = Lint::new($name, $severity, $about)$(.$option())?;)*

        /// Every lint of this module.
        pub static ALL: &[&Lint] = &[$(&$constant),*];
    };
}

lints! {
    SYNTAX = "syntax", Error,
        "A file is not well-formed XML, YAML or properties, or is not shaped like a flow.";
    UNREADABLE_FILE = "unreadable-file", Error,
        "A file that the flow names cannot be read or decoded.";
    MISSING_ATTRIBUTE = "missing-attribute", Error,
        "An element lacks an attribute that it needs.";
    MISSING_PROPERTY = "missing-property", Error,
        "A state lacks a property that its class needs.";
    INVALID_VALUE = "invalid-value", Error,
        "An attribute or property has a value that it cannot take.";
    BAD_EXPRESSION = "bad-expression", Error,
        "A variable, expression or regular expression is malformed.";
    DUPLICATE_NAME = "duplicate-name", Error,
        "Two states, domains or key stores have the same name.";
    DANGLING_REFERENCE = "dangling-reference", Error,
        "A name refers to a state or key store that does not exist.";
    UNKNOWN_CLASS = "unknown-class", Unservable,
        "A state's class is not built in. Review takes it as opaque: it may give any result, and proves only what the policy assumes.";
    UNKNOWN_FUNCTION = "unknown-function", Unservable,
        "An expression uses a function or scope that is not built in. Review takes its value as unknown.";
    UNENFORCED_RESTRICTION = "unenforced-restriction", Unservable,
        "A setting restricts access in nevisAuth, and authgraph would not enforce it.";
    TEXT_IN_CONDITION = "text-in-condition", Unservable,
        "A condition has text outside its expressions, such as an operator, so it always holds.";
    UNREAD_TEMPLATE = "unread-template", Unservable,
        "A template's file cannot be read, so review cannot tell whether it shows a code or key.";
    UNSUPPORTED_SCRIPT = "unsupported-script", Unservable,
        "A script cannot be read, is malformed, or uses what authgraph lacks. Review takes its state as opaque.";
    UNKNOWN_ELEMENT = "unknown-element", Warning,
        "An element is not part of a flow, and is ignored.";
    UNKNOWN_ATTRIBUTE = "unknown-attribute", Warning,
        "An attribute is not part of a flow, and is ignored.";
    UNKNOWN_PROPERTY = "unknown-property", Warning,
        "A property is not one of its state's class, and is ignored.";
    NO_EFFECT = "no-effect", Warning,
        "Something is written that changes nothing, such as a second transition for one result.";
    BARE_AMPERSAND = "bare-ampersand", Warning,
        "An XML attribute has a `&` that starts no reference. It is read as text, but other XML tools refuse it.";
    GUESSED_ENCODING = "guessed-encoding", Warning,
        "A file's encoding had to be guessed, so letters outside ASCII may be misread.";
    PLAIN_SECRET = "plain-secret", Warning,
        "A secret is written in the flow, where everyone who reviews it can read it.";
    TLS_CHECK_OFF = "tls-check-off", Warning,
        "A connection is not encrypted, or its peer's certificate is not checked.";
    PASSED_OVER = "passed-over", Note,
        "nevisAuth's settings of stores, pools and services have no effect here. `diff` still compares them.";
    UNBOUNDED_GUESSES = "unbounded-guesses", Warning,
        "A wrong guess leads back to its state, and nothing bounds how often.";
    SHARED_USER_IDS = "shared-user-ids", Warning,
        "Two sources of users, or two partners, can give the same id, so one's user can log in as the other's.";
}
