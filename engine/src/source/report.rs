//! Diagnostics with their sources, and how they are shown.

use std::ops::Range;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::position::{Located, Sources, Span};
use super::{Diagnostic, Files, Severity, Waypoint, decode, lints, secrets};

/// How many diagnostics are shown in full.
const MAX_SHOWN: usize = 200;

/// Whether to color the output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Color {
    /// ANSI colors, for a terminal.
    Ansi,
    /// Plain text.
    Plain,
}

/// Everything that was found in some files.
#[derive(Clone, Default)]
pub struct Report {
    sources: Sources,
    diagnostics: Vec<Diagnostic>,
    errors: usize,
    secrets: Vec<Span>,
    allowances: Vec<(Span, String)>,
}

impl Report {
    /// The files that the diagnostics point into.
    #[doc(hidden)]
    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// Decodes a text file and adds it to the sources. A failure is reported.
    pub fn add_file(&mut self, path: &Path, bytes: &[u8]) -> Option<Span> {
        let (text, outcome) = match decode(bytes) {
            Ok(decoded) => (decoded.text, Ok(decoded.guess)),
            Err(error) => (String::new(), Err(error)),
        };
        let file = self.sources.add(path.to_owned(), text);
        let start = file.part(0..0);
        match outcome {
            Ok(None) => {}
            Ok(Some(guess)) => self.push(
                lints::GUESSED_ENCODING
                    .at(start, format!("{}: {guess}", path.display()))
                    .help("save it as UTF-8"),
            ),
            Err(error) => {
                self.push(unreadable(start, path, error));
                return None;
            }
        }
        Some(file)
    }

    /// Reads the text file that is named at `named_at`, and adds it to the sources.
    pub(crate) fn read_file(
        &mut self,
        files: &dyn Files,
        path: &Path,
        named_at: Span,
    ) -> Result<Located, Diagnostic> {
        let bytes = files.read(path).map_err(|error| unreadable(named_at, path, error))?;
        let file = self.add_file(path, &bytes);
        let file = file.ok_or_else(|| unreadable(named_at, path, "it is not text"))?;
        Ok(Located::new(self.sources.text(file), file))
    }

    /// Adds a diagnostic.
    pub fn push(&mut self, diagnostic: Diagnostic) {
        self.errors += usize::from(diagnostic.severity == Severity::Error);
        self.diagnostics.push(diagnostic);
    }

    /// How many diagnostics were added.
    pub(crate) fn len(&self) -> usize {
        self.diagnostics.len()
    }

    /// How many of them are errors.
    pub(crate) fn errors(&self) -> usize {
        self.errors
    }

    /// Marks a stretch that is masked wherever its line is shown.
    pub fn conceal(&mut self, secret: Span) {
        self.secrets.push(secret);
    }

    /// Marks these bytes of a text.
    pub(crate) fn conceal_parts(&mut self, text: &Located, parts: &[Range<usize>]) {
        self.secrets.extend(parts.iter().map(|part| text.span_of(part.clone())));
    }

    /// Masks what looks like a secret in a setting that no class describes.
    pub(crate) fn conceal_setting(&mut self, name: &str, value: &Located) {
        self.conceal_parts(value, &secrets::in_setting(name, value.as_str()));
    }

    /// Masks whatever might be a secret in a file that could not be understood.
    pub(crate) fn conceal_likely_secrets(&mut self, file: Span) {
        let parts = secrets::in_malformed_file(self.sources.text(file));
        self.secrets.extend(parts.into_iter().map(|part| file.part(part)));
    }

    /// Silences the warnings of one lint within `extent`.
    pub(crate) fn allow(&mut self, extent: Span, lint: &str) {
        self.allowances.push((extent, lint.to_owned()));
    }

    /// Turns what only stops serving into errors.
    pub(crate) fn require_servable(&mut self) {
        for diagnostic in &mut self.diagnostics {
            if diagnostic.severity == Severity::Unservable {
                diagnostic.severity = Severity::Error;
                self.errors += 1;
            }
        }
    }

    /// The diagnostics in file order, once each, without the warnings that are allowed in place.
    pub fn diagnostics(&self) -> Vec<&Diagnostic> {
        let allowed = |found: &Diagnostic| {
            found.severity != Severity::Error
                && found.lint.is_allowable
                && self
                    .allowances
                    .iter()
                    .any(|(extent, lint)| lint == found.lint.name && extent.contains(found.span))
        };
        let mut shown: Vec<_> = self.diagnostics.iter().filter(|found| !allowed(found)).collect();
        shown.sort_by_key(|found| (found.span, found.severity, &found.message, found.rule()));
        shown.dedup_by_key(|found| (found.span, &found.message, found.rule()));
        shown
    }

    /// Whether any diagnostic is an error.
    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// All diagnostics in rustc's style.
    #[doc(hidden)]
    pub fn render(&self, color: Color) -> String {
        let mut all = self.diagnostics();
        let left_out = all.len().saturating_sub(MAX_SHOWN);
        if left_out > 0 {
            all.sort_by_key(|found| found.severity);
            all.truncate(MAX_SHOWN);
        }
        let mut text: String = all.iter().map(|found| self.render_one(found, color)).collect();
        if left_out > 0 {
            text += &format!("... and {left_out} more\n");
        }
        text
    }

    /// One diagnostic in rustc's style, with an empty line after it.
    #[doc(hidden)]
    pub fn render_one(&self, diagnostic: &Diagnostic, color: Color) -> String {
        let level = match diagnostic.severity {
            Severity::Error => Level::ERROR,
            Severity::Unservable | Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let title = level
            .primary_title(diagnostic.message.as_str())
            .id(diagnostic.rule().replace(char::is_control, " "));
        let mut group = Group::with_title(title);
        group = group.element(self.snippet(diagnostic.span, AnnotationKind::Primary, None));
        for (span, label) in &diagnostic.related {
            group = group.element(self.snippet(*span, AnnotationKind::Context, Some(label)));
        }
        if !diagnostic.path().is_empty() {
            let path = Waypoint::render_all(diagnostic.path(), &self.sources);
            group =
                group.element(Level::NOTE.with_name("path").message(path.trim_end().to_owned()));
        }
        if let Some(help) = &diagnostic.help {
            group = group.element(Level::HELP.message(help.replace(char::is_control, " ")));
        }
        let renderer = match color {
            Color::Ansi => Renderer::styled(),
            Color::Plain => Renderer::plain(),
        };
        renderer.render(&[group]) + "\n\n"
    }

    fn snippet<'a>(
        &'a self,
        span: Span,
        kind: AnnotationKind,
        label: Option<&'a str>,
    ) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
        let position = self.sources.position(span);
        let line = self.sources.line_of(span);
        let text = self.masked(line);
        let within = |at: usize| text.floor_char_boundary(at - line.range().start);
        let underline = within(span.range().start)..within(span.range().end);
        Snippet::source(text)
            .line_start(position.line)
            .path(position.file.to_string_lossy())
            .annotation(kind.span(underline).label(label))
    }

    /// The text of `line` with a `*` for each byte of a secret, so that positions hold.
    fn masked(&self, line: Span) -> String {
        let overlaps = |secret: &&Span| secret.overlaps(line);
        let secrets: Vec<_> = self.secrets.iter().filter(overlaps).map(|s| s.range()).collect();
        let mut masked = String::new();
        for (offset, character) in self.sources.text(line).char_indices() {
            if secrets.iter().any(|secret| secret.contains(&(line.range().start + offset))) {
                masked.extend(std::iter::repeat_n('*', character.len_utf8()));
            } else {
                masked.push(character);
            }
        }
        masked
    }
}

impl std::fmt::Debug for Report {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.render(Color::Plain))
    }
}

/// An error that the file named at `span` cannot be read.
pub(crate) fn unreadable(
    span: Span,
    path: impl AsRef<Path>,
    why: impl std::fmt::Display,
) -> Diagnostic {
    lints::UNREADABLE_FILE.at(span, format!("cannot read {}: {why}", path.as_ref().display()))
}
