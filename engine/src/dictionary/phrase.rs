//! A text that is built in, in four languages.

/// Declares a constant for each [`Phrase`], and the list of them all.
#[macro_export]
macro_rules! phrases {
    ($visibility:vis static ALL; $($constant:ident = $key:literal, $texts:expr;)*) => {
        $(
            #[doc = concat!("`", $key, "`")]
            $visibility const $constant: $crate::dictionary::Phrase =
                $crate::dictionary::Phrase::new($key, $texts);
        )*

        /// Every phrase of this module.
        #[allow(dead_code, reason = "only a class has to list its phrases")]
        $visibility static ALL: &[$crate::dictionary::Phrase] = &[$($constant),*];
    };
}

/// A built-in text.
#[derive(Debug)]
pub struct Phrase {
    key: &'static str,
    texts: [&'static str; 4],
}

impl Phrase {
    /// The languages of every phrase, in the order that [`Phrase::new`] takes them.
    pub const LANGUAGES: [&str; 4] = ["en", "de", "fr", "it"];

    /// A text in English, German, French and Italian. For an error, the key is its
    /// `lasterrorinfo` with `_` for each space.
    pub const fn new(key: &'static str, texts: [&'static str; 4]) -> Self {
        Self { key, texts }
    }

    /// The key under which a LitDict file overrides it.
    pub fn key(&self) -> &'static str {
        self.key
    }

    pub(super) fn text(&self, language: &str) -> &'static str {
        let mut own = Self::LANGUAGES.iter().zip(self.texts);
        own.find(|(own, _)| **own == primary(language)).map_or(self.texts[0], |(_, text)| text)
    }
}

pub(super) fn primary(tag: &str) -> &str {
    tag.split('-').next().unwrap_or(tag)
}
