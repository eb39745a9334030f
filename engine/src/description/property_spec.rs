//! What a class says of one property.

use super::written::wildcard;
use super::{Kind, Looser, Safeguard, SectionReader};

/// One property of a class, or a family such as `httpHeader.*`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PropertySpec {
    /// Its name. One `*` stands for any non-empty text. The default or requirement of `a.*.x`
    /// applies to each member that is named by it or by a sibling such as `a.*.y`.
    pub name: &'static str,
    /// Other spellings of the name.
    pub aliases: Vec<&'static str>,
    /// What its value is.
    pub kind: Kind,
    /// What it means.
    pub help: &'static str,
    /// The value that it has when it is not written.
    pub default: Option<&'static str>,
    /// Whether it must be written.
    pub required: bool,
    /// Set if changing it can weaken a login: which way.
    pub looser: Option<Looser>,
    /// Whether it is only a text for people to read.
    #[doc(hidden)]
    pub is_wording: bool,
    /// Set if a change of it counts only by what it does to this.
    #[doc(hidden)]
    pub safeguard: Option<Safeguard>,
    /// Set if it names a file of settings.
    #[doc(hidden)]
    pub reader: Option<SectionReader>,
    /// Whether the file that it names is a template.
    pub(crate) names_template: bool,
}

impl PropertySpec {
    /// An optional property without a default.
    pub fn new(name: &'static str, kind: Kind, help: &'static str) -> Self {
        Self {
            name,
            aliases: Vec::new(),
            kind,
            help,
            default: None,
            required: false,
            looser: None,
            is_wording: false,
            safeguard: None,
            reader: None,
            names_template: false,
        }
    }

    /// Gives it a default, as a flow would write it.
    pub fn default(mut self, value: &'static str) -> Self {
        self.default = Some(value);
        self
    }

    /// Makes it required.
    pub fn required(mut self) -> Self {
        self.required = true;
        self
    }

    /// Accepts another spelling. Letter case never matters.
    pub fn alias(mut self, name: &'static str) -> Self {
        self.aliases.push(name);
        self
    }

    /// Says which change weakens a login.
    pub fn looser(mut self, direction: Looser) -> Self {
        self.looser = Some(direction);
        self
    }

    /// Says that it is only a text for people to read, so that `diff` takes new words as harmless.
    pub fn wording(mut self) -> Self {
        self.is_wording = true;
        self
    }

    /// Has `diff` rate the safeguard that it helps to decide, and not its own value.
    #[doc(hidden)]
    pub fn part_of(mut self, safeguard: Safeguard) -> Self {
        self.safeguard = Some(safeguard);
        self
    }

    /// Has the [`Kind::File`] read with the flow, for review and for [`crate::class::Setup::sections`].
    #[doc(hidden)]
    pub fn read_by(mut self, reader: SectionReader) -> Self {
        self.reader = Some(reader);
        self
    }

    /// Says that the file which it names is for [`crate::class::Setup::read_template`]. Review
    /// then reads that too, and sees a code or key that it gives away.
    pub fn names_template(mut self) -> Self {
        self.names_template = true;
        self
    }

    /// Whether its value is never shown.
    pub fn is_secret(&self) -> bool {
        matches!(self.kind, Kind::Secret | Kind::SecretOrTemplate)
    }

    /// The proper spelling of `written`, if that names this property.
    #[doc(hidden)]
    pub fn spell(&self, written: &str) -> Option<String> {
        if self.name.contains('*') {
            return wildcard(self.name, written).map(|part| self.name.replacen('*', part, 1));
        }
        let mut names = std::iter::once(&self.name).chain(&self.aliases);
        names.any(|name| name.eq_ignore_ascii_case(written)).then(|| self.name.to_owned())
    }
}
