//! Places in source files, and the text that stands there.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::files::normalize;

/// A stretch of one source file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    file: u32,
    start: u32,
    end: u32,
}

impl Span {
    /// The bytes that it covers in the file's decoded text.
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The part at `range`, counted from the start of this span.
    pub fn part(self, range: Range<usize>) -> Span {
        let at = |offset: usize| self.start.saturating_add(narrow(offset)).min(self.end);
        Span { file: self.file, start: at(range.start), end: at(range.end.max(range.start)) }
    }

    /// This span, grown to the end of `other`.
    pub(crate) fn to(self, other: Span) -> Span {
        Span { end: self.end.max(other.end), ..self }
    }

    pub(crate) fn contains(self, other: Span) -> bool {
        self.file == other.file && self.start <= other.start && other.end <= self.end
    }

    pub(super) fn overlaps(self, other: Span) -> bool {
        self.file == other.file && self.start < other.end && other.start < self.end
    }
}

/// Files are far smaller than 4 GiB, see `MAX_FILE_BYTES`.
fn narrow(offset: usize) -> u32 {
    u32::try_from(offset).unwrap_or(u32::MAX)
}

/// Text from a file, with the place where it stands.
#[derive(Clone)]
pub struct Located {
    text: String,
    span: Span,
}

impl Located {
    /// `text` as it reads after unescaping, and the `span` that it was read from.
    pub fn new(text: impl Into<String>, span: Span) -> Self {
        Self { text: text.into(), span }
    }

    /// The text.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// Where it stands.
    pub fn span(&self) -> Span {
        self.span
    }

    /// Where a part of the text stands. Escapes shift positions, so then it is the whole.
    pub fn span_of(&self, range: Range<usize>) -> Span {
        if self.span.range().len() == self.text.len() { self.span.part(range) } else { self.span }
    }
}

// The text may be a secret.
impl std::fmt::Debug for Located {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.span.fmt(f)
    }
}

/// A place as an editor counts it, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position<'a> {
    /// The file, as it was named.
    pub file: &'a Path,
    /// The line.
    pub line: usize,
    /// The column, in characters.
    pub column: usize,
}

impl std::fmt::Display for Position<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}:{}", self.file.display(), self.line, self.column)
    }
}

/// The files that spans point into. A span belongs to the `Sources` that made it.
#[derive(Clone, Default)]
pub struct Sources {
    files: Vec<SourceFile>,
}

#[derive(Clone)]
struct SourceFile {
    path: PathBuf,
    text: String,
    line_starts: Vec<usize>,
}

impl Sources {
    /// Adds a file and gives the span of all of it.
    pub fn add(&mut self, path: PathBuf, text: String) -> Span {
        let span = Span { file: narrow(self.files.len()), start: 0, end: narrow(text.len()) };
        let after_newlines = text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = std::iter::once(0).chain(after_newlines).collect();
        self.files.push(SourceFile { path, text, line_starts });
        span
    }

    /// The text that `span` covers.
    pub fn text(&self, span: Span) -> &str {
        self.file(span).text.get(span.range()).unwrap_or_default()
    }

    /// Where `span` starts.
    pub fn position(&self, span: Span) -> Position<'_> {
        let file = self.file(span);
        let start = span.range().start;
        let line = file.line_at(start);
        let before = file.text.get(file.line_starts[line]..start).unwrap_or_default();
        Position { file: &file.path, line: line + 1, column: before.chars().count() + 1 }
    }

    /// `path` as seen from the file that names it at `span`.
    pub fn resolve(&self, span: Span, path: &str) -> PathBuf {
        let folder = self.file(span).path.parent().unwrap_or(Path::new(""));
        normalize(&folder.join(path))
    }

    /// Each file's path and text, in the order of reading.
    pub fn iter(&self) -> impl Iterator<Item = (&Path, &str)> {
        self.files.iter().map(|file| (file.path.as_path(), file.text.as_str()))
    }

    /// The whole line on which `span` starts, without its line break.
    pub(super) fn line_of(&self, span: Span) -> Span {
        let file = self.file(span);
        let line = file.line_at(span.range().start);
        let end = file.line_starts.get(line + 1).map_or(file.text.len(), |next| next - 1);
        Span { file: span.file, start: narrow(file.line_starts[line]), end: narrow(end) }
    }

    fn file(&self, span: Span) -> &SourceFile {
        &self.files[span.file as usize]
    }
}

impl SourceFile {
    fn line_at(&self, offset: usize) -> usize {
        // The first line starts at 0, so at least one start is not after `offset`.
        self.line_starts.partition_point(|&start| start <= offset) - 1
    }
}
