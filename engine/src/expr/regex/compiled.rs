//! A compiled pattern and its matches, within the limits.

use std::ops::Range;

use fancy_regex::{Captures, RegexBuilder};

use super::pattern::{Anchoring, Fragment};
use super::translate;
use crate::expr::error::{Cause, SyntaxError};
use crate::expr::limits;

#[derive(Clone)]
pub(in crate::expr) struct Regex {
    source: Box<str>,
    compiled: fancy_regex::Regex,
    /// For text that ends in no line terminator, where `$` is simply the end. Without the
    /// look-ahead that `$` otherwise needs, most patterns run in linear time.
    unterminated: Option<Box<fancy_regex::Regex>>,
    /// The name, if any, of group 1, 2 and so on.
    pub(in crate::expr) groups: Vec<Option<String>>,
}

impl Regex {
    pub(in crate::expr) fn new(source: &str, anchoring: Anchoring) -> Result<Self, SyntaxError> {
        Self::compose(&[Fragment::Syntax(source)], anchoring)
    }

    pub(in crate::expr) fn compose(
        fragments: &[Fragment<'_>],
        anchoring: Anchoring,
    ) -> Result<Self, SyntaxError> {
        let lengths = fragments.iter().map(|fragment| match fragment {
            Fragment::Syntax(syntax) => syntax.len(),
            Fragment::Value(value) => value.len(),
        });
        let length = lengths.sum();
        let refuse =
            |reason| SyntaxError::new(0..length, format!("the regular expression {reason}"));
        if length > limits::SOURCE_BYTES {
            return Err(refuse("is too long"));
        }
        let (translated, groups) = translate::translate(fragments, anchoring)?;
        let compile = |translated: &str| {
            RegexBuilder::new(translated)
                .backtrack_limit(limits::BACKTRACKS)
                .delegate_size_limit(limits::REGEX_BYTES)
                .build()
                .map_err(|error| refuse(translate::refusal(&error)))
        };
        let compiled = compile(&translated)?;
        let simpler = translated.replace(translate::LAST_LINE_END, r"\z");
        let unterminated =
            (simpler != translated).then(|| compile(&simpler).ok().map(Box::new)).flatten();
        let written = fragments.iter().filter_map(|fragment| match fragment {
            Fragment::Syntax(syntax) => Some(*syntax),
            Fragment::Value(_) => None,
        });
        Ok(Self { source: String::from_iter(written).into(), compiled, unterminated, groups })
    }

    /// The pattern as it was written, without any values that are nested in it.
    pub(in crate::expr) fn source(&self) -> &str {
        &self.source
    }

    pub(in crate::expr) fn is_match(&self, text: &str) -> Result<bool, Cause> {
        self.matcher(text).is_match(text).map_err(|_| Cause::Backtracking)
    }

    pub(in crate::expr) fn find<'t>(&self, text: &'t str) -> Result<Option<Match<'t>>, Cause> {
        self.find_from(text, 0)
    }

    /// The matches that repeated calls of `Matcher.find` give. Unlike in Rust, an empty match may
    /// directly follow another match.
    pub(in crate::expr) fn matches<'t>(
        &self,
        text: &'t str,
    ) -> impl Iterator<Item = Result<Match<'t>, Cause>> {
        let mut next = Some(0);
        (0..).map_while(move |count| {
            let found = self.find_from(text, next.take()?).transpose()?;
            Some(found.and_then(|found| {
                if count == limits::MATCHES {
                    return Err(Cause::TooManyMatches);
                }
                let Range { start, end } = found.range();
                next = if start < end {
                    Some(end)
                } else {
                    text[end..].chars().next().map(|c| end + c.len_utf8())
                };
                Ok(found)
            }))
        })
    }

    fn find_from<'t>(&self, text: &'t str, start: usize) -> Result<Option<Match<'t>>, Cause> {
        let captures = self.matcher(text).captures_from_pos(text, start);
        Ok(captures.map_err(|_| Cause::Backtracking)?.map(Match))
    }

    fn matcher(&self, text: &str) -> &fancy_regex::Regex {
        let is_terminated = text.ends_with(['\n', '\r', '\u{85}', '\u{2028}', '\u{2029}']);
        self.unterminated.as_deref().filter(|_| !is_terminated).unwrap_or(&self.compiled)
    }
}

pub(in crate::expr) struct Match<'t>(Captures<'t, str>);

impl Match<'_> {
    pub(in crate::expr) fn range(&self) -> Range<usize> {
        self.group(0)
    }

    /// Group 1 if the regular expression has groups, or else the whole match.
    pub(in crate::expr) fn first_group_or_all(&self) -> Range<usize> {
        self.group(usize::from(self.0.len() > 1))
    }

    /// A group that took no part in the match is empty.
    pub(super) fn group(&self, number: usize) -> Range<usize> {
        self.0.get(number).map_or(0..0, |group| group.range())
    }
}
