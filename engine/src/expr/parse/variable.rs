//! `${scope:name:filter:pattern}`, and telling it from EL.

use std::ops::Range;

use super::{Parse, Parser, is_word_character, leading};
use crate::expr::ast::{Expr, Filter, Search, Segment, Variable};
use crate::expr::error::{SyntaxError, did_you_mean};
use crate::expr::regex::{Anchoring, Fragment, Regex, Replacement};
use crate::expr::scope::Scope;

/// Scopes of nevisAuth that authgraph lacks.
const FOREIGN_SCOPES: [&str; 3] = ["system", "property", "oocd"];

/// How nevisAdmin's placeholders start.
const PLACEHOLDERS: [&str; 9] = [
    "state",
    "var",
    "param",
    "realm",
    "instance",
    "keystore",
    "service",
    "service_url",
    "request_url",
];

/// The characters that structure one variable.
#[derive(Clone, Copy)]
struct Punctuation {
    separator: char,
    closer: char,
}

/// A stretch of a name, filter or pattern: where it was written, or a nested expression.
type Stretch = Segment<Range<usize>>;

impl<'a> Parser<'a> {
    /// Parses the expression that opens here, of any kind.
    pub(super) fn embedded(&mut self) -> Parse<Expr> {
        if self.at_angle_variable() {
            return self.nested(|parser| parser.variable('>'));
        }
        if self.at("${") && self.is_variable_intended()? {
            return self.nested(|parser| parser.variable('}'));
        }
        self.position += 2;
        let expr = self.expression()?;
        self.expect("}")?;
        Ok(expr)
    }

    /// Whether a variable opens here. Other uses of `$<`, as in `5 $<br>`, are text.
    pub(super) fn at_angle_variable(&self) -> bool {
        self.at("$<") && {
            let (word, after) = self.after_opener();
            self.at_known_scope() || (!word.is_empty() && after.starts_with(':'))
        }
    }

    /// Whether `${` or `$<` comes next, then a scope, then a separator.
    pub(super) fn at_known_scope(&self) -> bool {
        (self.at("${") || self.at("$<")) && {
            let (word, after) = self.after_opener();
            is_scope(word) && after.starts_with(|c: char| !c.is_whitespace() && !"}>[".contains(c))
        }
    }

    /// The word after the two characters of an opener, and what follows that word.
    fn after_opener(&self) -> (&'a str, &'a str) {
        let inside = &self.rest()[2..];
        inside.split_at(leading(inside, char::is_alphanumeric).len())
    }

    /// Decides whether the `${` here holds a variable, possibly a misspelt one, or EL.
    fn is_variable_intended(&self) -> Parse<bool> {
        self.refuse_placeholder()?;
        let (word, after) = self.after_opener();
        if !word.starts_with(char::is_alphabetic) || matches!(word, "true" | "false" | "null") {
            return Ok(false);
        }
        if !after.starts_with(['.', '}']) {
            return Ok(after.starts_with(':') || self.at_known_scope());
        }
        // nevisAuth takes `${notes.containsKey('x')}` for a variable, which is silently empty.
        let beyond_name = after.trim_start_matches(is_name_character);
        let is_plausible = ["}", "${", "#{", "$<"].iter().any(|end| beyond_name.starts_with(end));
        Ok(is_plausible && !word.starts_with(char::is_uppercase))
    }

    fn refuse_placeholder(&self) -> Parse<()> {
        let inside = &self.rest()[2..];
        let word = leading(inside, is_word_character);
        if !PLACEHOLDERS.contains(&word) {
            return Ok(());
        }
        let name = leading(inside, is_name_character);
        let start = self.position + 2;
        let message = format!("`${{{name}}}` is a placeholder of nevisAdmin, not a variable");
        Err(SyntaxError::new(start..start + name.len(), message)
            .with_help("nevisAdmin fills it in when it generates the configuration; write the value in its place"))
    }

    fn variable(&mut self, closer: char) -> Parse<Expr> {
        let start = self.position;
        self.position += 2;
        let word = self.take_while(char::is_alphanumeric);
        let word_range = start + 2..self.position;
        if !is_scope(word) {
            return Err(unknown_scope(word, word_range));
        }
        let Some(separator) = self.bump().filter(|c| *c != closer) else {
            return Err(nameless(word, start..self.position));
        };
        let punctuation = Punctuation { separator, closer };
        let name = self.name(punctuation)?;
        let filter =
            if self.eat_separator(punctuation) { Some(self.filter(punctuation)?) } else { None };
        self.bump();
        let range = start..self.position;
        if name.as_literal() == Some("") {
            return Err(nameless(word, range));
        }
        let Some(scope) = Scope::from_name(word) else {
            let mut operands = vec![name];
            operands.extend(filter.into_iter().flat_map(nested_expressions));
            return Ok(Expr::Unsupported(self.lacking(
                word_range,
                &format!("the scope `{word}`"),
                None,
                operands,
            )));
        };
        let variable = Box::new(Variable { scope, name, range });
        Ok(match filter {
            Some(filter) => Expr::Filtered(variable, Box::new(filter)),
            None => Expr::Variable(variable),
        })
    }

    fn eat_separator(&mut self, punctuation: Punctuation) -> bool {
        self.peek() == Some(punctuation.separator) && self.bump().is_some()
    }

    fn name(&mut self, Punctuation { separator, closer }: Punctuation) -> Parse<Expr> {
        let stretches = self.stretches(|c| c == closer || (c == separator && c != '.'))?;
        let parts = stretches.into_iter().map(|stretch| match stretch {
            Segment::Nested(expr) => Ok(expr),
            Segment::Written(range) => {
                let written = &self.text[range.clone()];
                if written.contains(|c: char| c.is_whitespace() || "'\"()={".contains(c)) {
                    return Err(SyntaxError::new(range, "this is not the name of a variable")
                        .with_help("for a comparison, a call or an unusual name use EL, as in `#{sess['a b'] == 'c'}`"));
                }
                Ok(Expr::authored(written))
            }
        });
        parts.collect::<Parse<_>>().map(Expr::joined)
    }

    fn filter(&mut self, punctuation: Punctuation) -> Parse<Filter> {
        let start = self.position;
        let mut brackets = Brackets::default();
        let stretches = self.stretches(|c| brackets.ends_filter(c, punctuation))?;
        let segments = self.interpret(stretches, |written| Ok(written.to_owned()))?;

        // A stand-in for each nested value shows now whether the syntax around them is sound.
        let fragments: Vec<_> = segments
            .iter()
            .map(|segment| match segment {
                Segment::Written(syntax) => Fragment::Syntax(syntax),
                Segment::Nested(_) => Fragment::Value("x".to_owned()),
            })
            .collect();
        let is_fixed = fragments.len() == 1;
        let regex = Regex::compose(&fragments, Anchoring::Anywhere).map_err(|error| {
            if is_fixed { error.shifted(start) } else { error.at(start..self.position) }
        })?;

        let mut output = None;
        if self.eat_separator(punctuation) {
            let mut brackets = Brackets::default();
            let stretches = self.stretches(|c| brackets.ends_pattern(c, punctuation))?;
            output =
                Some(self.interpret(stretches, |written| Replacement::of_filter(written, &regex))?);
        }
        let search = if is_fixed { Search::Compiled(regex) } else { Search::Composed(segments) };
        Ok(Filter { search, output })
    }

    /// Reads up to the first character that `is_end` accepts. That sees neither nested expressions
    /// nor what a backslash escapes. The result starts and ends with a written stretch.
    fn stretches(&mut self, mut is_end: impl FnMut(char) -> bool) -> Parse<Vec<Stretch>> {
        let mut stretches = Vec::new();
        let mut start = self.position;
        loop {
            // `#{3}` is three hashes.
            let is_quantifier =
                self.at("#{") && self.rest()[2..].starts_with(|c: char| c.is_ascii_digit());
            if self.at_expression() && !is_quantifier {
                stretches.push(Segment::Written(start..self.position));
                stretches.push(Segment::Nested(self.embedded()?));
                start = self.position;
                continue;
            }
            if !self.eat("\\") && is_end(self.peek().ok_or_else(|| self.unclosed())?) {
                stretches.push(Segment::Written(start..self.position));
                return Ok(stretches);
            }
            self.bump();
        }
    }

    fn interpret<T>(
        &self,
        stretches: Vec<Stretch>,
        parse: impl Fn(&str) -> Parse<T>,
    ) -> Parse<Vec<Segment<T>>> {
        let segments = stretches.into_iter().map(|stretch| match stretch {
            Segment::Nested(expr) => Ok(Segment::Nested(expr)),
            Segment::Written(range) => parse(&self.text[range.clone()])
                .map(Segment::Written)
                .map_err(|error| error.shifted(range.start)),
        });
        segments.collect()
    }
}

/// The brackets that are open in a filter or pattern. Punctuation inside them is part of it.
#[derive(Default)]
struct Brackets {
    classes: usize,
    groups: usize,
    braces: usize,
}

impl Brackets {
    fn ends_filter(&mut self, c: char, punctuation: Punctuation) -> bool {
        let is_outside = self.classes + self.groups + self.braces == 0;
        match c {
            _ if is_outside && (c == punctuation.separator || c == punctuation.closer) => {
                return true;
            }
            '[' => self.classes += 1,
            ']' => self.classes = self.classes.saturating_sub(1),
            _ if self.classes > 0 => {}
            '(' => self.groups += 1,
            ')' => self.groups = self.groups.saturating_sub(1),
            // Also within a group, so that a forgotten `)` is reported as such.
            '{' | '}' => return self.ends_pattern(c, punctuation),
            _ => {}
        }
        false
    }

    fn ends_pattern(&mut self, c: char, punctuation: Punctuation) -> bool {
        match c {
            '{' => self.braces += 1,
            '}' if self.braces > 0 => self.braces -= 1,
            _ => return c == punctuation.closer,
        }
        false
    }
}

fn nested_expressions(filter: Filter) -> impl Iterator<Item = Expr> {
    fn nested<T>(segment: Segment<T>) -> Option<Expr> {
        match segment {
            Segment::Nested(expr) => Some(expr),
            Segment::Written(_) => None,
        }
    }
    let search = match filter.search {
        Search::Composed(segments) => segments,
        Search::Compiled(_) => Vec::new(),
    };
    let output = filter.output.into_iter().flatten();
    search.into_iter().filter_map(nested).chain(output.filter_map(nested))
}

fn is_scope(word: &str) -> bool {
    Scope::from_name(word).is_some() || FOREIGN_SCOPES.contains(&word)
}

fn is_name_character(c: char) -> bool {
    is_word_character(c) || matches!(c, '.' | '-')
}

fn unknown_scope(word: &str, range: Range<usize>) -> SyntaxError {
    let help = did_you_mean(word, Scope::spellings()).unwrap_or_else(|| {
        "the scopes are sess, inargs, notes, outargs, request, response, inctx, header, cookie and litdict".to_owned()
    });
    SyntaxError::new(range, format!("unknown scope `{word}`")).with_help(help)
}

fn nameless(scope: &str, range: Range<usize>) -> SyntaxError {
    SyntaxError::new(range, "the variable has no name")
        .with_help(format!("write `${{{scope}:name}}`"))
}
