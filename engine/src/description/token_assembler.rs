//! nevisAuth's TokenAssembler: what a token holds, and how long it lasts.

use std::time::Duration;

use crate::expr::Scope;
use crate::source::{Located, Span};

/// A TokenAssembler.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TokenAssembler {
    /// Its name.
    pub name: Located,
    /// Which logins nevisAuth gives this token at their end.
    pub selectors: Vec<TokenSelector>,
    /// How long the token lasts, and so at most the login that it is issued for.
    pub ttl: Option<Duration>,
    /// What it holds.
    pub fields: Vec<TokenField>,
}

/// Which logins a token is for.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TokenSelector {
    /// Those of each domain that no other assembler names.
    Default,
    /// Those of this domain.
    Domain(String),
    /// Those for these pages, in any domain.
    Resource(String),
}

/// One value in a token.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TokenField {
    /// Its name there.
    pub claim: String,
    /// Where it comes from.
    pub value: FieldValue,
    /// Where it is written.
    pub span: Span,
}

/// Where the value of a token's field comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FieldValue {
    /// The flow's own text.
    Constant(String),
    /// A variable.
    Variable(Scope, String),
    /// A `src` that authgraph lacks, with its `key`.
    Unknown(String, String),
}

impl TokenAssembler {
    /// The lifetimes of the tokens that nevisAuth may issue at the end of a login to a domain.
    pub(crate) fn lifetimes_in<'a>(
        all: &'a [Self],
        domain: &str,
    ) -> impl Iterator<Item = Duration> + 'a {
        let own = TokenSelector::Domain(domain.to_owned());
        let is_named = all.iter().any(|assembler| assembler.selectors.contains(&own));
        let usual = if is_named { own } else { TokenSelector::Default };
        let applies = move |selector: &TokenSelector| {
            *selector == usual || matches!(selector, TokenSelector::Resource(_))
        };
        all.iter().filter(move |own| own.selectors.iter().any(&applies)).filter_map(|own| own.ttl)
    }
}
