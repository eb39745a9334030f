//! What a property's value is, and which change of it weakens a login.

/// What a property's value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Text, taken as written.
    Text,
    /// Text with expressions, evaluated for each request.
    Template,
    /// `true` or `false`.
    Flag,
    /// A whole number from `min` to `max`.
    Number {
        /// The least.
        min: u64,
        /// The most.
        max: u64,
    },
    /// One of these words, in any letter case.
    Choice(&'static [&'static str]),
    /// A Java regular expression.
    Pattern,
    /// A path, relative to the file that names it.
    File,
    /// A secret: `file://`, `env://` or `pipe://`, or plain text with a warning.
    Secret,
    /// A reference to a secret, or else a [`Kind::Template`], which may hold one and is never shown.
    SecretOrTemplate,
    /// The same for a part of a request, of which all is shown that does not look like a secret.
    #[doc(hidden)]
    Payload,
    /// A script, or `file://PATH` of one. It is read with the flow, so that review sees it.
    #[doc(hidden)]
    Script,
    /// The name of a TokenAssembler.
    #[doc(hidden)]
    TokenAssembler,
    /// The name of a KeyStore, or `Store/Object`.
    KeyStore,
    /// Known from nevisAuth and of no consequence here.
    Ignored,
    /// Restricts access in nevisAuth and is not enforced here, so it stops `serve`.
    Unenforced,
}

/// Which change of a property weakens a login.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Looser {
    /// A higher number.
    Higher,
    /// A lower number.
    Lower,
    /// Turning it on, or writing it at all.
    On,
    /// Turning it off, or leaving it out.
    Off,
    /// A value for which this function gives less. `None` is a value that it cannot rate.
    LessOf(fn(&str) -> Option<f64>),
}
