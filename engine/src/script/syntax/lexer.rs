//! The lexer. It keeps a stack of open brackets and strings, and does not recurse.

use super::ast::Span;
use super::literal;
use super::token::{Kind, Parsed, Token, is_keyword, problem, with_help};
use crate::expr::Unsupported;
use crate::script::string::unicode_escape;

/// Longer ones come before those that they start with.
const SYMBOLS: &[&str] = &[
    "(", ")", "[", "]", "{", "}", ",", ";", "@", "~", ">>>=", ">>>", ">>=", ">>", ">=", ">",
    "<..<", "<..", "<<=", "<<", "<=>", "<=", "<", "===", "==~", "==", "=~", "=", "!==", "!=", "!",
    "...", "..<", "..", ".&", ".@", ".", "?.", "?[", "?:", "?=", "?", "**=", "**", "*.", "*=", "*",
    "++", "+=", "+", "--", "-=", "->", "-", "/=", "/", "%=", "%", "&&", "&=", "&", "||", "|=", "|",
    "^=", "^", "::", ":",
];

pub(super) fn tokens(source: &str) -> Parsed<Vec<Token<'_>>> {
    let mut lexer = Lexer { source, position: 0, tokens: Vec::new(), open: Vec::new() };
    if source.starts_with('\u{feff}') {
        lexer.position = '\u{feff}'.len_utf8();
    }
    if lexer.rest().starts_with("#!") {
        lexer.skip_line();
    }
    while let Some(c) = lexer.rest().chars().next() {
        lexer.token(c)?;
    }
    if let Some((start, open)) = lexer.open.pop() {
        return Err(never_closed(start, open));
    }
    lexer.push(Kind::End, 0);
    Ok(lexer.tokens)
}

struct Lexer<'a> {
    source: &'a str,
    position: usize,
    tokens: Vec<Token<'a>>,
    /// Each with its offset.
    open: Vec<(usize, Open)>,
}

#[derive(Clone, Copy)]
enum Open {
    Bracket(&'static str),
    /// The `${` in a string of this kind.
    Value(Quote),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Quote {
    Single,
    TripleSingle,
    Double,
    TripleDouble,
    Slash,
    DollarSlash,
}

impl Quote {
    const OPENERS: [(&str, Self); 6] = [
        ("'''", Self::TripleSingle),
        ("'", Self::Single),
        ("\"\"\"", Self::TripleDouble),
        ("\"", Self::Double),
        ("/", Self::Slash),
        ("$/", Self::DollarSlash),
    ];

    fn closer(self) -> &'static str {
        match self {
            Self::Single => "'",
            Self::TripleSingle => "'''",
            Self::Double => "\"",
            Self::TripleDouble => "\"\"\"",
            Self::Slash => "/",
            Self::DollarSlash => "/$",
        }
    }

    fn is_slashy(self) -> bool {
        matches!(self, Self::Slash | Self::DollarSlash)
    }
}

impl<'a> Lexer<'a> {
    fn token(&mut self, c: char) -> Parsed<()> {
        let rest = self.rest();
        match c {
            '\n' if !matches!(self.open.last(), Some((_, Open::Bracket("(" | "[" | "?[")))) => {
                self.newline();
            }
            ' ' | '\t' | '\r' | '\n' | '\x0c' => self.position += 1,
            '\\' if rest[1..].starts_with(['\r', '\n']) => {
                self.skip_line();
                self.position = self.source.len().min(self.position + 1);
            }
            '/' if rest.starts_with("//") => self.skip_line(),
            '/' if rest.starts_with("/*") => {
                let unclosed = || problem(self.next_bytes(2), "this comment is never closed");
                self.position += rest[2..].find("*/").ok_or_else(unclosed)? + 4;
            }
            '/' if self.follows_operand() => self.symbol()?,
            '\'' | '"' | '/' => self.open_string()?,
            '$' if rest.starts_with("$/") => self.open_string()?,
            '0'..='9' => self.number()?,
            '.' if rest[1..].starts_with(|c: char| c.is_ascii_digit()) => self.number()?,
            _ if starts_name(c) || c == '$' => self.word(|c| continues_name(c) || c == '$'),
            _ => self.symbol()?,
        }
        Ok(())
    }

    fn newline(&mut self) {
        match self.tokens.last() {
            Some(Token { kind: Kind::Newline, .. }) => self.position += 1,
            _ => self.push(Kind::Newline, 1),
        }
    }

    /// Whether a slash here divides, and does not open a string.
    fn follows_operand(&self) -> bool {
        match self.tokens.as_slice() {
            [.., dot, Token { kind: Kind::Word(_), .. }] if dot.kind.is(".") => true,
            [.., last] => match last.kind {
                Kind::Word(word) => !is_keyword(word),
                Kind::Symbol(symbol) => matches!(symbol, ")" | "]" | "}" | "++" | "--"),
                Kind::Number(_) | Kind::String(_) | Kind::CloseQuote => true,
                Kind::OpenQuote | Kind::Newline | Kind::End => false,
            },
            [] => false,
        }
    }

    fn number(&mut self) -> Parsed<()> {
        let length = literal::number_length(self.rest());
        let number = literal::number(&self.rest()[..length])
            .map_err(|message| problem(self.next_bytes(length), message))?;
        self.push(Kind::Number(number), length);
        Ok(())
    }

    fn word(&mut self, continues: fn(char) -> bool) {
        let rest = self.rest();
        let length = rest.find(|c| !continues(c)).unwrap_or(rest.len());
        self.push(Kind::Word(&rest[..length]), length);
    }

    fn symbol(&mut self) -> Parsed<()> {
        let (start, rest) = (self.position, self.rest());
        let negated_word = ["!instanceof", "!in"].into_iter().find(|operator| {
            rest.strip_prefix(operator)
                .is_some_and(|after| after.starts_with([' ', '\n', '(', '[']))
        });
        let first = rest.as_bytes()[0];
        let fits = |symbol: &&str| symbol.as_bytes()[0] == first && rest.starts_with(symbol);
        let Some(symbol) = negated_word.or_else(|| SYMBOLS.iter().copied().find(fits)) else {
            let length = rest.chars().next().map_or(0, char::len_utf8);
            return Err(problem(self.next_bytes(length), "this character has no meaning here"));
        };
        self.push(Kind::Symbol(symbol), symbol.len());
        match symbol {
            "(" | "[" | "?[" | "{" => self.open.push((start, Open::Bracket(symbol))),
            ")" | "]" | "}" => match (self.open.pop(), symbol) {
                (Some((_, Open::Bracket("("))), ")")
                | (Some((_, Open::Bracket("[" | "?["))), "]")
                | (Some((_, Open::Bracket("{"))), "}") => {}
                (Some((start, Open::Value(quote))), "}") => self.string(quote, start, true)?,
                (Some((start, open)), _) => return Err(never_closed(start, open)),
                (None, _) => return Err(problem(start..start + 1, "this closes no bracket")),
            },
            _ => {}
        }
        Ok(())
    }

    fn open_string(&mut self) -> Parsed<()> {
        let start = self.position;
        let (opener, quote) = Quote::OPENERS
            .into_iter()
            .find(|(opener, _)| self.rest().starts_with(opener))
            .unwrap_or(("'", Quote::Single));
        self.position += opener.len();
        self.string(quote, start, false)
    }

    /// Reads on in the string that opens at `start`, up to its end or its next `${`.
    fn string(&mut self, quote: Quote, start: usize, mut has_values: bool) -> Parsed<()> {
        loop {
            let from = self.position;
            let text = self.text(quote, start)?;
            let is_last = !self.rest().starts_with('$');
            if is_last && !has_values {
                self.position += quote.closer().len();
                self.tokens.push(Token { kind: Kind::String(text), span: start..self.position });
                return Ok(());
            }
            if !has_values {
                self.tokens.push(Token { kind: Kind::OpenQuote, span: start..from });
                has_values = true;
            }
            self.tokens.push(Token { kind: Kind::String(text), span: from..self.position });
            if is_last {
                self.push(Kind::CloseQuote, quote.closer().len());
                return Ok(());
            }
            if self.rest().starts_with("${") {
                self.push(Kind::Symbol("${"), 2);
                self.open.push((start, Open::Value(quote)));
                return Ok(());
            }
            self.dotted_value();
        }
    }

    /// `$name.property`.
    fn dotted_value(&mut self) {
        self.push(Kind::Symbol("${"), 1);
        self.word(continues_name);
        while self.rest().strip_prefix('.').is_some_and(|name| name.starts_with(starts_name)) {
            self.push(Kind::Symbol("."), 1);
            self.word(continues_name);
        }
        self.push(Kind::Symbol("}"), 0);
    }

    /// Reads up to the string's closer, or to a `$` that starts a value.
    fn text(&mut self, quote: Quote, start: usize) -> Parsed<String> {
        let mut text = String::new();
        loop {
            let rest = self.rest();
            let is_one_line = matches!(quote, Quote::Single | Quote::Double);
            let Some(c) = rest.chars().next().filter(|c| *c != '\n' || !is_one_line) else {
                return Err(problem(start..start + 1, "this string is never closed"));
            };
            let after = &rest[c.len_utf8()..];
            // Of four quotes in a row, the first is text.
            let is_spare_quote = quote.closer().len() == 3 && after.starts_with(quote.closer());
            let (meant, length) = match (c, quote) {
                _ if rest.starts_with(quote.closer()) && !is_spare_quote => return Ok(text),
                ('$', Quote::Single | Quote::TripleSingle) => (Some(c), 1),
                ('$', _) if after.starts_with(|c| c == '{' || starts_name(c)) => return Ok(text),
                ('$', Quote::DollarSlash) if after.starts_with("/$") => (Some(c), 1),
                ('$', Quote::DollarSlash) if after.starts_with(['$', '/']) => {
                    (after.chars().next(), 2)
                }
                ('$', Quote::Double | Quote::TripleDouble) => {
                    let stray = problem(self.next_bytes(1), "no name or `{` follows this `$`");
                    return Err(with_help(stray, "write `\\$` for a dollar sign"));
                }
                ('\\', Quote::Slash) if after.starts_with('/') => (Some('/'), 2),
                ('\\', _) if quote.is_slashy() => match unicode_escape(after) {
                    Some((meant, length)) => (Some(meant), 1 + length),
                    None if after.starts_with('\n') => (None, 2),
                    None => (Some(c), 1),
                },
                ('\\', _) => {
                    let (meant, length) =
                        literal::escape(after).ok_or_else(|| self.bad_escape())?;
                    (meant, 1 + length)
                }
                ('\r', _) if after.starts_with('\n') => (None, 1),
                _ => (Some(c), c.len_utf8()),
            };
            text.extend(meant);
            self.position += length;
        }
    }

    fn bad_escape(&self) -> Box<Unsupported> {
        let length = self.rest().chars().take(2).map(char::len_utf8).sum();
        let help = "write `\\\\` for a backslash, or use a slashy string such as `/\\d+/`";
        with_help(problem(self.next_bytes(length), "this is not a valid escape"), help)
    }

    fn skip_line(&mut self) {
        self.position += self.rest().find('\n').unwrap_or(self.rest().len());
    }

    fn push(&mut self, kind: Kind<'a>, length: usize) {
        self.tokens.push(Token { kind, span: self.next_bytes(length) });
        self.position += length;
    }

    fn next_bytes(&self, length: usize) -> Span {
        self.position..self.position + length
    }

    fn rest(&self) -> &'a str {
        &self.source[self.position..]
    }
}

fn never_closed(start: usize, open: Open) -> Box<Unsupported> {
    match open {
        Open::Bracket(bracket) => {
            problem(start..start + bracket.len(), format!("this `{bracket}` is never closed"))
        }
        Open::Value(_) => problem(start..start + 1, "a `${` in this string is never closed"),
    }
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn continues_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}
