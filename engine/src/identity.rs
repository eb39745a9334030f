//! Who a user is and what they have shown: ids, factors, levels and roles.

use std::cmp::Ordering;
use std::fmt;

use serde::{Deserialize, Serialize};

/// The longest user id, level or role, in bytes.
pub const MAX_NAME_BYTES: usize = 255;

/// A name cannot be used. The message does not repeat the name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{kind} needs 1 to {MAX_NAME_BYTES} bytes and {rule}")]
pub struct NameError {
    kind: &'static str,
    rule: &'static str,
}

/// Declares a checked name. Such names reach applications in headers, where a line break,
/// a comma or a trimmed space would turn one into another.
macro_rules! name {
    ($(#[$doc:meta])* $name:ident, $kind:literal, $rule:literal, $allows:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(try_from = "String")]
        pub struct $name(String);

        impl $name {
            /// Checks the name.
            pub fn new(name: impl Into<String>) -> Result<Self, NameError> {
                let name = name.into();
                let fits = (1..=MAX_NAME_BYTES).contains(&name.len())
                    && !name.contains(char::is_control)
                    && name.trim() == name
                    && $allows(name.as_str());
                if fits { Ok(Self(name)) } else { Err(NameError { kind: $kind, rule: $rule }) }
            }

            /// The name.
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl TryFrom<String> for $name {
            type Error = NameError;

            fn try_from(name: String) -> Result<Self, NameError> {
                Self::new(name)
            }
        }

        impl std::str::FromStr for $name {
            type Err = NameError;

            fn from_str(name: &str) -> Result<Self, NameError> {
                Self::new(name)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&self.0)
            }
        }
    };
}

name!(
    /// The name under which applications know a user.
    UserId, "a user id", "no control character or outer space", |_| true
);

/// What the id of a stand-in starts with. Hexadecimal digits follow.
const STAND_IN: &str = "nobody:";
const STAND_IN_BYTES: usize = 16;

impl UserId {
    /// The id under which a flow goes on with a name that is nobody's, given that name's hash.
    #[doc(hidden)]
    pub fn stand_in(hash: &[u8]) -> Self {
        let digits = hash.iter().take(STAND_IN_BYTES).map(|byte| format!("{byte:02x}"));
        Self(STAND_IN.to_owned() + &digits.collect::<String>())
    }

    /// Whether it is such an id. No log holds one, since the name may be a mistyped password.
    #[doc(hidden)]
    pub fn is_stand_in(&self) -> bool {
        self.0.strip_prefix(STAND_IN).is_some_and(|digits| digits.len() == 2 * STAND_IN_BYTES)
    }
}

name!(
    /// How strongly a user has authenticated, such as `2` or `auth.strong`.
    Level, "a level", "no comma, control character or outer space", is_list_item
);
name!(
    /// Something that a user may do.
    Role, "a role", "no comma, control character or outer space", is_list_item
);

fn is_list_item(name: &str) -> bool {
    !name.contains(',')
}

impl Role {
    /// The roles of a list with commas.
    pub fn parse_list(list: &str) -> Result<Vec<Role>, NameError> {
        list.split(',').map(str::trim).filter(|name| !name.is_empty()).map(Role::new).collect()
    }
}

impl Level {
    /// Whether holding this level is enough where `required` is asked for (rule 12).
    pub fn passes(&self, required: &Level) -> bool {
        self == required || self.rank_against(required).is_some_and(Ordering::is_ge)
    }

    /// Whether it is a number or one of nevisAuth's names, and so passes lower ones.
    pub fn is_ranked(&self) -> bool {
        self.rank_against(self).is_some()
    }

    fn rank_against(&self, other: &Level) -> Option<Ordering> {
        const NAMED: [&str; 3] = ["auth.prospect", "auth.weak", "auth.strong"];
        fn number(level: &Level) -> Option<(usize, &str)> {
            // Compared as digits, so that no number is too long.
            let digits = level.0.trim_start_matches('0');
            digits.bytes().all(|byte| byte.is_ascii_digit()).then_some((digits.len(), digits))
        }
        let named = |level: &Level| NAMED.iter().position(|name| *name == level.0);
        match (number(self), number(other)) {
            (Some(own), Some(other)) => Some(own.cmp(&other)),
            _ => Some(named(self)?.cmp(&named(other)?)),
        }
    }
}

/// The levels that a user holds. None of them implies another.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Levels(Vec<Level>);

impl Levels {
    /// Adds a level, unless one held already passes it.
    pub fn grant(&mut self, level: &Level) {
        if !self.passes(level) {
            self.0.retain(|held| !level.passes(held));
            self.0.push(level.clone());
        }
    }

    /// Whether any level held is enough for `required`.
    pub fn passes(&self, required: &Level) -> bool {
        self.0.iter().any(|held| held.passes(required))
    }

    /// The level that applications are told: the one gained last. One such as `token.Shop` is
    /// nevisAdmin's mark that a token was issued, and says nothing of how strong the login is.
    pub fn current(&self) -> Option<&Level> {
        self.0.iter().rfind(|level| !level.0.starts_with("token.")).or(self.0.last())
    }

    /// The levels, oldest first.
    pub fn iter(&self) -> impl Iterator<Item = &Level> {
        self.0.iter()
    }

    /// The levels that pass what both these and `other` pass.
    pub(crate) fn shared_with(&self, other: &Levels) -> Levels {
        let mut shared = Levels::default();
        let both = other.iter().chain(self.iter());
        both.filter(|level| self.passes(level) && other.passes(level))
            .for_each(|level| shared.grant(level));
        shared
    }
}

/// A kind of proof of identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Factor {
    /// Something that the user knows.
    Knowledge,
    /// Something that the user has.
    Possession,
    /// Something that the user is.
    Inherence,
    /// A partner's word.
    Assertion,
}

impl Factor {
    /// Every kind.
    pub const ALL: &[Factor] =
        &[Self::Knowledge, Self::Possession, Self::Inherence, Self::Assertion];

    /// Its name in policies and reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Knowledge => "knowledge",
            Self::Possession => "possession",
            Self::Inherence => "inherence",
            Self::Assertion => "assertion",
        }
    }
}

/// A set of kinds of factor. The same kind twice is one factor.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(from = "Vec<Factor>", into = "Vec<Factor>")]
pub struct Factors(u8);

impl Factors {
    /// The kinds in either set.
    pub fn union(self, other: Factors) -> Factors {
        Factors(self.0 | other.0)
    }

    /// Whether it has this kind.
    pub fn contains(self, factor: Factor) -> bool {
        self.union(factor.into()) == self
    }

    /// Whether it has every kind of `other`.
    #[doc(hidden)]
    pub fn includes(self, other: Factors) -> bool {
        self.union(other) == self
    }

    /// How many kinds it has.
    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Whether it has none.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Its kinds.
    pub fn iter(self) -> impl Iterator<Item = Factor> {
        Factor::ALL.iter().copied().filter(move |&factor| self.contains(factor))
    }
}

impl fmt::Display for Factors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.iter().map(Factor::name).collect::<Vec<_>>().join(" and "))
    }
}

impl From<Factor> for Factors {
    fn from(factor: Factor) -> Self {
        Factors(1 << factor as u8)
    }
}

impl From<Vec<Factor>> for Factors {
    fn from(factors: Vec<Factor>) -> Self {
        factors.into_iter().map(Factors::from).fold(Factors::default(), Factors::union)
    }
}

impl From<Factors> for Vec<Factor> {
    fn from(factors: Factors) -> Self {
        factors.iter().collect()
    }
}
