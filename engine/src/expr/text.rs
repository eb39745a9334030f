//! Rendered text that knows who wrote each piece of it.

use std::fmt;
use std::ops::Range;

use super::encoding::Encoding;
use super::error::{Cause, check_length};

/// Where a piece of [`Text`] came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Origin {
    /// The flow or a dictionary. It may hold markup.
    Authored,
    /// A variable, so possibly an attacker.
    Substituted,
    /// Substituted, and already encoded for a URL by `ELUtils.setQueryParam`.
    UrlEncoded,
}

/// Rendered text that remembers which pieces the flow's author wrote and which were substituted.
///
/// It may hold a secret, so it has no `Display`, and `Debug` shows only the lengths of its pieces.
#[derive(Clone, Default)]
pub struct Text {
    content: String,
    /// Invariant: these cover `content` in order, none is empty, and neighbours differ in origin.
    pieces: Vec<Piece>,
}

#[derive(Clone, Copy)]
struct Piece {
    origin: Origin,
    start: usize,
    end: usize,
}

impl Text {
    /// Text from the flow or a dictionary, which is never encoded.
    pub fn authored(content: impl Into<String>) -> Self {
        Self::new(Origin::Authored, content.into())
    }

    /// Text from anywhere else, which is always encoded.
    pub fn substituted(content: impl Into<String>) -> Self {
        Self::new(Origin::Substituted, content.into())
    }

    /// Appends `other`, keeping its origins.
    pub fn push(&mut self, other: &Text) {
        for (origin, piece) in other.pieces() {
            self.push_piece(origin, piece);
        }
    }

    /// The content, not encoded.
    pub fn as_str(&self) -> &str {
        &self.content
    }

    /// The content, not encoded.
    pub fn into_string(self) -> String {
        self.content
    }

    /// Whether there is no content.
    pub fn is_empty(&self) -> bool {
        self.content.is_empty()
    }

    /// Whether nothing in it was substituted.
    pub fn is_authored(&self) -> bool {
        self.authored_prefix().len() == self.content.len()
    }

    /// The given bytes with their origins, or `None` where [`str::get`] would give none.
    pub fn slice(&self, range: Range<usize>) -> Option<Text> {
        self.content.get(range.clone())?;
        let first = self.pieces.partition_point(|piece| piece.end <= range.start);
        let overlapping =
            self.pieces.iter().skip(first).take_while(|piece| piece.start < range.end);
        let mut slice = Self::default();
        for piece in overlapping {
            let shared = piece.start.max(range.start)..piece.end.min(range.end);
            slice.push_piece(piece.origin, self.content.get(shared)?);
        }
        Some(slice)
    }

    /// Everything before the first substituted character.
    pub fn authored_prefix(&self) -> &str {
        match self.pieces().next() {
            Some((Origin::Authored, piece)) => piece,
            _ => "",
        }
    }

    /// The content, with authored pieces as they are and the others encoded.
    pub fn encode(&self, encoding: Encoding) -> String {
        let mut encoded = String::with_capacity(self.content.len());
        for (origin, piece) in self.pieces() {
            match (origin, encoding) {
                (Origin::Authored, _) | (Origin::UrlEncoded, Encoding::Url) => {
                    encoded.push_str(piece)
                }
                _ => encoding.append(piece, &mut encoded),
            }
        }
        encoded
    }

    /// The pieces in order. None is empty, and neighbours differ in origin.
    #[doc(hidden)]
    pub fn pieces(&self) -> impl Iterator<Item = (Origin, &str)> {
        self.pieces.iter().map(|piece| (piece.origin, &self.content[piece.start..piece.end]))
    }

    /// Text computed from `sources`: authored only if all of them are.
    pub(crate) fn derived(content: String, sources: &[&Text]) -> Self {
        if sources.iter().all(|source| source.is_authored()) {
            Self::authored(content)
        } else {
            Self::substituted(content)
        }
    }

    /// Appends `other`, unless the result would be too long.
    pub(super) fn try_push(&mut self, other: &Text) -> Result<(), Cause> {
        check_length(self.content.len() + other.content.len())?;
        self.push(other);
        Ok(())
    }

    /// Like [`Self::slice`], for use in an evaluation.
    pub(super) fn try_slice(&self, range: Range<usize>) -> Result<Text, Cause> {
        self.slice(range).ok_or(Cause::BadIndex)
    }

    pub(crate) fn push_piece(&mut self, origin: Origin, piece: &str) {
        let start = self.content.len();
        self.content.push_str(piece);
        self.mark(origin, start);
    }

    fn new(origin: Origin, content: String) -> Self {
        let mut text = Self { content, pieces: Vec::new() };
        text.mark(origin, 0);
        text
    }

    /// Records the origin of the content from `start` on.
    fn mark(&mut self, origin: Origin, start: usize) {
        let end = self.content.len();
        match self.pieces.last_mut() {
            Some(last) if last.origin == origin => last.end = end,
            _ if start == end => {}
            _ => self.pieces.push(Piece { origin, start, end }),
        }
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Text")?;
        let lengths = self.pieces().map(|(origin, piece)| (origin, piece.len()));
        f.debug_list().entries(lengths).finish()
    }
}
