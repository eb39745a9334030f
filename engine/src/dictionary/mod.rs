//! Texts in the user's language: a flow's LitDict files over the built-in phrases.

mod label;
mod load;
pub mod phrases;

use std::collections::{BTreeMap, HashMap};

use crate::expr::{Text, entities};

/// The texts of one flow.
#[derive(Clone, Debug, Default)]
pub struct Dictionary {
    /// The languages on offer, in lower case. The first is the fallback.
    languages: Vec<String>,
    /// By language; the file without one is under the empty name.
    written: BTreeMap<String, BTreeMap<String, String>>,
    built_in: HashMap<&'static str, &'static Phrase>,
}

impl Dictionary {
    /// The language on offer that serves a tag such as `de-CH`.
    pub fn offer(&self, wanted: &str) -> Option<&str> {
        let wanted = wanted.trim().replace('_', "-");
        let find = |tag: &str| self.languages.iter().find(|own| own.eq_ignore_ascii_case(tag));
        find(&wanted).or_else(|| find(primary(&wanted))).map(String::as_str)
    }

    /// The language on offer that an `Accept-Language` header prefers.
    pub(crate) fn negotiate(&self, header: &str) -> Option<&str> {
        const MAX_RANGES: usize = 32;
        let mut best = (0.0, None);
        for range in header.split(',').take(MAX_RANGES) {
            let (tag, weight) = range.split_once(';').unwrap_or((range, "q=1"));
            let weight = weight.trim().strip_prefix("q=").and_then(|q| q.parse::<f32>().ok());
            if let (Some(weight), Some(language)) = (weight, self.offer(tag))
                && weight > best.0
            {
                best = (weight, Some(language));
            }
        }
        best.1
    }

    /// The languages on offer. The first serves a client that asks for none of them.
    pub fn languages(&self) -> &[String] {
        &self.languages
    }

    /// The texts in one of those languages.
    pub fn texts<'a>(&'a self, language: &'a str) -> Texts<'a> {
        Texts { dictionary: self, language }
    }

    /// What the flow's own files say: language, key and text.
    pub fn written(&self) -> impl Iterator<Item = (&str, &str, &str)> {
        self.written.iter().flat_map(|(language, texts)| {
            texts.iter().map(move |(key, text)| (language.as_str(), key.as_str(), text.as_str()))
        })
    }
}

/// A dictionary in one language.
#[derive(Clone, Copy, Debug)]
pub struct Texts<'a> {
    dictionary: &'a Dictionary,
    language: &'a str,
}

impl<'a> Texts<'a> {
    /// The language's tag.
    pub fn language(self) -> &'a str {
        self.language
    }

    /// The text of a key, in which markup characters may still be references such as `&amp;`.
    pub fn get(self, key: &str) -> Option<&'a str> {
        self.written(key).or_else(|| self.built_in(key))
    }

    /// A phrase, unless the flow overrides it.
    pub fn phrase(self, phrase: &Phrase) -> Text {
        entities::resolve(self.written(phrase.key()).unwrap_or_else(|| phrase.text(self.language)))
    }

    fn written(self, key: &str) -> Option<&'a str> {
        let in_language = |language| self.dictionary.written.get(language)?.get(key);
        [self.language, primary(self.language), ""]
            .into_iter()
            .find_map(in_language)
            .map(String::as_str)
    }

    fn built_in(self, key: &str) -> Option<&'a str> {
        self.dictionary.built_in.get(key).map(|phrase| phrase.text(self.language))
    }
}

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

    fn text(&self, language: &str) -> &'static str {
        let mut own = Self::LANGUAGES.iter().zip(self.texts);
        own.find(|(own, _)| **own == primary(language)).map_or(self.texts[0], |(_, text)| text)
    }
}

fn primary(tag: &str) -> &str {
    tag.split('-').next().unwrap_or(tag)
}
