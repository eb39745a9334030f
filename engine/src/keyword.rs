//! Enums whose values are words of flows, tables or records.

/// Declares an enum with `ALL`, `name`, `from_name` in any letter case, and `Display`.
#[macro_export]
macro_rules! keywords {
    ($(#[$meta:meta])* $visibility:vis enum $name:ident {
        $($(#[$variant_meta:meta])* $variant:ident = $word:literal,)*
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        $visibility enum $name {
            $($(#[$variant_meta])* #[serde(rename = $word)] $variant,)*
        }

        impl $name {
            /// Every value.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its word.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)*
                }
            }

            /// The value with this word, in any letter case.
            pub fn from_name(word: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|value| value.name().eq_ignore_ascii_case(word))
            }
        }

        impl $crate::keyword::Keyword for $name {
            const WORDS: &[&str] = &[$($word),*];

            fn parse(word: &str) -> Option<Self> {
                Self::from_name(word)
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(self.name())
            }
        }
    };
}
pub use keywords;

/// An enum made by [`keywords`].
pub trait Keyword: Sized {
    /// The word of every value.
    const WORDS: &[&str];

    /// The value with this word, in any letter case.
    fn parse(word: &str) -> Option<Self>;
}
