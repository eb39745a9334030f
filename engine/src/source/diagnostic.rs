//! One located message to a flow's author.

use super::position::{Sources, Span};

/// How much a diagnostic matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// The flow cannot be used.
    Error,
    /// The flow can be reviewed, where this is a warning, but not served.
    Unservable,
    /// Probably a mistake.
    Warning,
    /// Worth knowing.
    Note,
}

impl Severity {
    /// Its word in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Unservable | Self::Warning => "warning",
            Self::Note => "note",
        }
    }
}

/// A kind of diagnostic, with a name that stays the same from release to release.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lint {
    /// The name in reports and in `allow`.
    pub name: &'static str,
    /// The severity of its diagnostics.
    pub severity: Severity,
    /// What it finds and why that matters.
    pub about: &'static str,
    /// Whether a flow's `allow` silences it.
    pub(super) is_allowable: bool,
}

impl Lint {
    /// Declares a lint.
    pub const fn new(name: &'static str, severity: Severity, about: &'static str) -> Self {
        Self { name, severity, about, is_allowable: true }
    }

    /// Makes it one that only a policy can answer, and no `allow` in the flow.
    #[doc(hidden)]
    pub const fn for_the_policy(self) -> Self {
        Self { is_allowable: false, ..self }
    }

    /// A diagnostic of this kind. The message must not hold a secret.
    pub fn at(&'static self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            lint: self,
            severity: self.severity,
            message: message.into(),
            span,
            help: None,
            related: Vec::new(),
            witness: None,
        }
    }
}

/// A problem at a place in a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Its kind.
    pub lint: &'static Lint,
    /// How much it matters.
    pub severity: Severity,
    /// What is wrong.
    pub message: String,
    /// What to underline.
    pub span: Span,
    /// How to mend it.
    pub help: Option<String>,
    /// Other places that matter, each with a label.
    pub related: Vec<(Span, String)>,
    witness: Option<Box<Witness>>,
}

/// A way through the flow that shows a problem, perhaps that a policy's rule is broken.
#[derive(Clone, Debug)]
struct Witness {
    path: Vec<Waypoint>,
    rule: Option<String>,
}

impl Diagnostic {
    /// Its name in reports: that of the policy's rule that is broken, or else its lint's.
    pub fn rule(&self) -> &str {
        self.witness.as_ref().and_then(|witness| witness.rule.as_deref()).unwrap_or(self.lint.name)
    }

    /// The way through the flow that shows it, if there is one.
    #[doc(hidden)]
    pub fn path(&self) -> &[Waypoint] {
        self.witness.as_ref().map_or(&[], |witness| &witness.path)
    }

    #[doc(hidden)]
    pub fn shown_by(mut self, path: Vec<Waypoint>, rule: Option<&str>) -> Self {
        self.witness = Some(Box::new(Witness { path, rule: rule.map(String::from) }));
        self
    }

    /// Adds how to mend it.
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Suggests the nearest of the `known` names to the one `written`, if one is near.
    pub fn suggest<'a>(mut self, written: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        if let Some(name) = did_you_mean(written, known) {
            self.help = Some(format!("did you mean `{name}`?"));
        }
        self
    }

    /// Points at another place too.
    pub fn related(mut self, span: Span, label: impl Into<String>) -> Self {
        self.related.push((span, label.into()));
        self
    }
}

/// The one of the `known` names that `written` is most likely a misspelling of.
pub fn did_you_mean<'a>(
    written: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    const LONGEST_NAME: usize = 200;
    if written.len() > LONGEST_NAME {
        return None;
    }
    let written = written.to_lowercase();
    let tolerance = (written.len() / 3).clamp(1, 4);
    known
        .into_iter()
        .filter(|name| name.len().abs_diff(written.len()) <= tolerance)
        .map(|name| (strsim::osa_distance(&written, &name.to_lowercase()), name))
        .filter(|&(distance, _)| distance <= tolerance)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, name)| name)
}

/// One state on a path.
#[derive(Clone, Debug)]
pub struct Waypoint {
    /// The state's name.
    pub state: String,
    /// The result by which it is left, if any.
    pub result: Option<String>,
    /// Where that is written.
    pub span: Span,
    /// What happens there.
    pub remark: Option<String>,
}

impl Waypoint {
    /// One line for each step, in columns.
    pub fn render_all(path: &[Self], sources: &Sources) -> String {
        let cells = |step: &Self| {
            let position = sources.position(step.span);
            let result = step.result.as_ref().map(|result| format!(" -> {result}"));
            let place = format!("{}:{}", position.file.display(), position.line);
            [step.state.clone() + &result.unwrap_or_default(), place]
        };
        let rows: Vec<_> = path.iter().map(cells).collect();
        let width = |column: usize| {
            const WIDEST: usize = 60;
            rows.iter().map(|row| row[column].chars().count().min(WIDEST)).max().unwrap_or(0)
        };
        let (moves, places) = (width(0), width(1));
        let mut text = String::new();
        for ([step, place], Self { remark, .. }) in rows.iter().zip(path) {
            let line =
                format!("{step:moves$}  {place:places$}  {}", remark.as_deref().unwrap_or(""));
            text += &line.trim_end().replace(char::is_control, " ");
            text.push('\n');
        }
        text
    }
}
