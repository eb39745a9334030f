//! The tokens of a script.

use super::ast::Span;
use crate::expr::Unsupported;
use crate::script::number::Number;

pub(super) struct Token<'a> {
    pub(super) kind: Kind<'a>,
    pub(super) span: Span,
}

#[derive(Clone)]
pub(super) enum Kind<'a> {
    /// An identifier or a keyword.
    Word(&'a str),
    /// An operator or a bracket. Both `$name` and `${...}` in a string stand between `${` and `}`.
    Symbol(&'static str),
    Number(Number),
    String(String),
    /// The start of a string with values in it. Its texts follow as [`Kind::String`].
    OpenQuote,
    CloseQuote,
    /// There are none within parentheses and square brackets.
    Newline,
    End,
}

pub(super) type Parsed<T> = Result<T, Box<Unsupported>>;

const KEYWORDS: &[&str] = &[
    "as",
    "assert",
    "break",
    "case",
    "catch",
    "class",
    "continue",
    "def",
    "default",
    "do",
    "else",
    "enum",
    "final",
    "finally",
    "for",
    "if",
    "import",
    "in",
    "instanceof",
    "interface",
    "new",
    "package",
    "private",
    "protected",
    "public",
    "return",
    "static",
    "switch",
    "synchronized",
    "throw",
    "throws",
    "try",
    "while",
];

pub(super) fn is_keyword(word: &str) -> bool {
    KEYWORDS.binary_search(&word).is_ok()
}

impl<'a> Kind<'a> {
    /// Whether it is this word or symbol.
    pub(super) fn is(&self, text: &str) -> bool {
        match self {
            Self::Word(word) => *word == text,
            Self::Symbol(symbol) => *symbol == text,
            _ => false,
        }
    }

    pub(super) fn identifier(&self) -> Option<&'a str> {
        match self {
            Self::Word(word) if !is_keyword(word) => Some(word),
            _ => None,
        }
    }
}

pub(super) fn problem(range: Span, message: impl Into<String>) -> Box<Unsupported> {
    Box::new(Unsupported { range, message: message.into(), help: None })
}

pub(super) fn with_help(
    mut problem: Box<Unsupported>,
    help: impl Into<String>,
) -> Box<Unsupported> {
    problem.help = Some(help.into());
    problem
}
