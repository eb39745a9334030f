//! The structure of a Java pattern: groups, flags, anchors and quantifiers.

use fancy_regex::Expr;

use super::class::Class;
use super::cursor::{Flags, Translate, Translator, Unit};
use super::escape::Escape;
use super::pattern::{Anchoring, Fragment, group_number};
use crate::expr::error::SyntaxError;
use crate::expr::limits;

/// What `$` becomes. Literals are written as code points, so nothing else gives this text.
pub(super) const LAST_LINE_END: &str =
    r"(?:(?=(?:\r\n|[\r\x{85}\x{2028}\x{2029}])?\z)|(?<!\r)(?=\n\z))";

/// Rewrites a Java pattern for fancy-regex, and lists its groups.
pub(super) fn translate(
    fragments: &[Fragment<'_>],
    anchoring: Anchoring,
) -> Translate<(String, Vec<Option<String>>)> {
    let mut translator = Translator::new(fragments, anchoring);
    let body = translator.alternatives()?;
    if translator.bump().is_some() {
        return Err(translator.error(translator.next - 1, "this `)` closes no group"));
    }
    let translated = match anchoring {
        Anchoring::Whole => format!(r"\A(?:{body})\z"),
        Anchoring::Anywhere => body,
    };
    Ok((translated, translator.groups))
}

/// A Java pattern as a tree in which each construct has one meaning, and its groups.
pub(crate) fn syntax_tree(source: &str) -> Translate<(Expr, Vec<Option<String>>)> {
    let refuse =
        |reason| SyntaxError::new(0..source.len(), format!("the regular expression {reason}"));
    if source.len() > limits::SOURCE_BYTES {
        return Err(refuse("is too long"));
    }
    let (translated, groups) = translate(&[Fragment::Syntax(source)], Anchoring::Anywhere)?;
    let tree = Expr::parse_tree(&translated).map_err(|error| refuse(refusal(&error)))?;
    Ok((tree.expr, groups))
}

impl<'a> Translator<'a> {
    /// Translates up to a `)` or the end.
    fn alternatives(&mut self) -> Translate<String> {
        let mut out = String::new();
        loop {
            self.skip_comments();
            if self.peek() == Some(Unit::Syntax(')')) {
                return Ok(out);
            }
            match self.bump() {
                None => return Ok(out),
                Some(Unit::Syntax('|')) => out.push('|'),
                Some(unit) => {
                    // A group that only sets flags gives nothing that could be repeated.
                    if let Some(atom) = self.atom(unit)? {
                        out.push_str(&repeated(&atom, &self.quantifier()?));
                    }
                }
            }
        }
    }

    fn atom(&mut self, unit: Unit<'a>) -> Translate<Option<String>> {
        let start = self.next - 1;
        Ok(Some(match unit {
            Unit::Syntax('(') => return self.nested(start, |this| this.group(start)),
            Unit::Syntax('[') => self.class(start)?,
            Unit::Syntax('.') => self.any_character().to_owned(),
            Unit::Syntax('^') => self.line_start().to_owned(),
            Unit::Syntax('$') => self.line_end().to_owned(),
            Unit::Syntax('*' | '+' | '?' | '{') => {
                return Err(self.error(start, "there is nothing to repeat here"));
            }
            Unit::Syntax('\\') => match self.escape(start)? {
                Escape::Character(c) => self.literal(c),
                Escape::Class(construct) | Escape::Other(construct) => construct,
            },
            Unit::Syntax(c) | Unit::Quoted(c) => self.literal(c),
            Unit::Value("") => "(?:x{0})".to_owned(),
            Unit::Value(value) => {
                format!("(?:{})", value.chars().map(|c| self.literal(c)).collect::<String>())
            }
        }))
    }

    fn literal(&self, c: char) -> String {
        Class::character(c, self.flags)
    }

    fn any_character(&self) -> &'static str {
        match self.flags {
            Flags { dot_all: true, .. } => "(?s:.)",
            Flags { unix_lines: true, .. } => r"[^\n]",
            _ => r"[^\n\r\x{85}\x{2028}\x{2029}]",
        }
    }

    fn line_start(&self) -> &'static str {
        match self.flags {
            Flags { multiline: false, .. } => r"\A",
            Flags { unix_lines: true, .. } => r"(?:(?<![^\n])(?!\z))",
            _ => r"(?:(?:\A|(?<=[\n\x{85}\x{2028}\x{2029}])|(?<=\r)(?!\n))(?!\z))",
        }
    }

    fn line_end(&self) -> &'static str {
        match self.flags {
            // Means the same here, and spares `^...$` a second compilation.
            _ if self.anchoring == Anchoring::Whole && self.peek().is_none() => r"\z",
            Flags { multiline: false, .. } => self.last_line_end(),
            Flags { unix_lines: true, .. } => r"(?![^\n])",
            _ => r"(?:\z|(?=[\r\x{85}\x{2028}\x{2029}])|(?<!\r)(?=\n))",
        }
    }

    /// The end of the text, or just before a line terminator that ends it.
    pub(super) fn last_line_end(&self) -> &'static str {
        if self.flags.unix_lines { r"(?=\n?\z)" } else { LAST_LINE_END }
    }

    fn group(&mut self, start: usize) -> Translate<Option<String>> {
        let outer = self.flags;
        let special = ["?:", "?=", "?!", "?>", "?<=", "?<!"];
        let kind = if let Some(kind) = special.into_iter().find(|kind| self.eat(kind)) {
            kind
        } else if self.eat("?<") {
            let name = self.group_name(start)?;
            if group_number(&self.groups, &name).is_some() {
                return Err(self.error(start, "another group has this name"));
            }
            self.groups.push(Some(name));
            ""
        } else if self.eat("?") {
            self.set_flags()?;
            if self.eat(")") {
                return Ok(None);
            }
            if !self.eat(":") {
                self.bump();
                return Err(self.error(start, "this kind of group or flag is unknown"));
            }
            "?:"
        } else {
            self.groups.push(None);
            ""
        };
        let body = self.alternatives()?;
        if !self.eat(")") {
            return Err(self.error(start, "this group is never closed"));
        }
        if kind.starts_with("?<") && needs_backtracking_behind(&body) {
            let message = "an assertion in a look-behind of varying length is not supported";
            return Err(self.error(start, message));
        }
        self.flags = outer;
        Ok(Some(format!("({kind}{body})")))
    }

    /// Reads `name>`.
    pub(super) fn group_name(&mut self, start: usize) -> Translate<String> {
        let name = self.take_while(|c| c.is_ascii_alphanumeric());
        if name.starts_with(|c: char| c.is_ascii_alphabetic()) && self.eat(">") {
            return Ok(name);
        }
        Err(self
            .error(start, "a group's name is a letter, then letters or digits, within `<` and `>`"))
    }

    fn set_flags(&mut self) -> Translate<()> {
        let mut enable = true;
        while let Some(Unit::Syntax(letter)) = self.peek() {
            match letter {
                'i' => self.flags.ignore_case = enable,
                'u' => self.flags.unicode_case = enable,
                'd' => self.flags.unix_lines = enable,
                'm' => self.flags.multiline = enable,
                's' => self.flags.dot_all = enable,
                'x' => self.flags.comments = enable,
                '-' if enable => enable = false,
                'U' => {
                    self.next += 1;
                    let error = self.error(self.next - 1, "the flag `U` is not supported");
                    return Err(error.with_help(r"name Unicode classes directly, as in `\p{L}`"));
                }
                _ => break,
            }
            self.next += 1;
        }
        Ok(())
    }

    fn quantifier(&mut self) -> Translate<String> {
        self.skip_comments();
        let start = self.next;
        let mut quantifier = match ["*", "+", "?", "{"].into_iter().find(|symbol| self.eat(symbol))
        {
            None => return Ok(String::new()),
            Some("{") => self.counts().ok_or_else(|| {
                self.error(start, "a repetition is `{n}`, `{n,}` or `{n,m}` with n up to m")
                    .with_help(r"write `\{` for a brace")
            })?,
            Some(symbol) => symbol.to_owned(),
        };
        self.skip_comments();
        quantifier.extend(["?", "+"].into_iter().find(|greed| self.eat(greed)));
        Ok(quantifier)
    }

    fn counts(&mut self) -> Option<String> {
        let least: i32 = self.take_while(|c| c.is_ascii_digit()).parse().ok()?;
        if self.eat(",}") {
            return Some(format!("{{{least},}}"));
        }
        let most = if self.eat(",") {
            self.take_while(|c| c.is_ascii_digit()).parse().ok()?
        } else {
            least
        };
        (self.eat("}") && least <= most).then(|| format!("{{{least},{most}}}"))
    }
}

/// fancy-regex tries only one length of a look-behind, so an assertion in it can be misjudged.
fn needs_backtracking_behind(body: &str) -> bool {
    let body = body.replace("(?=)", "");
    [r"\b", r"\B", "(?=", "(?!", "(?<"].iter().any(|assertion| body.contains(assertion))
        && body.replace("(?", "").contains(['*', '+', '?', ',', '|'])
}

/// An automaton copies what it counts, and `\p{L}{1,255}` would take megabytes. An empty
/// look-ahead leaves the counting to the backtracking matcher.
fn repeated(atom: &str, quantifier: &str) -> String {
    if quantifier.starts_with('{') && atom.contains(r"\p{") {
        return format!("(?:{atom}(?=)){quantifier}");
    }
    [atom, quantifier].concat()
}

/// Words a refusal without quoting the translated pattern, which the author has never seen.
pub(super) fn refusal(error: &fancy_regex::Error) -> &'static str {
    use fancy_regex::{CompileError, Error, ParseError};
    match error {
        Error::ParseError(_, ParseError::TargetNotRepeatable) => {
            "repeats something that matches no characters"
        }
        Error::CompileError(error) => match **error {
            CompileError::LookBehindNotConst | CompileError::FeatureNotYetSupported(_) => {
                "has a look-behind that is too complex"
            }
            CompileError::InvalidBackref(_) => "refers to a group that does not exist",
            _ => "is too large",
        },
        _ => "is too complex",
    }
}
