//! One-time codes, as they are typed on any keyboard or pasted from a message.

use super::characters::plain;

/// What people put between the groups of a code, in their plain forms.
const SEPARATORS: [char; 2] = [' ', '-'];

/// Brings a code and a response into the form in which they are compared.
///
/// It keeps all characters of the code's alphabet apart, so no response matches two codes.
/// The default is for codes of ASCII letters and digits.
#[derive(Default)]
pub struct CodeReader {
    /// Each character that a code is drawn from, with its plain form.
    alphabet: Vec<(char, Option<char>)>,
}

impl CodeReader {
    /// For codes whose random characters are of this alphabet.
    pub(crate) fn of(alphabet: impl IntoIterator<Item = char>) -> Self {
        Self { alphabet: alphabet.into_iter().map(|c| (c, plain(c))).collect() }
    }

    /// For a code that another system has made and will compare, and which may have hyphens.
    pub(crate) fn foreign() -> Self {
        Self::of(['-'])
    }

    /// The code that was meant.
    pub fn read(&self, typed: &str) -> String {
        self.without_separators(&self.respell(typed))
    }

    /// The first step of [`Self::read`]: each character in its plain form, or the alphabet's.
    pub(crate) fn respell(&self, typed: &str) -> String {
        let respell = |c: char| {
            if self.draws(c) {
                return Some(c);
            }
            let c = plain(c)?;
            let alike = self.alphabet.iter().find(|(_, form)| *form == Some(c));
            Some(alike.filter(|_| !self.draws(c)).map_or(c, |&(own, _)| own))
        };
        typed.trim().chars().filter_map(respell).collect()
    }

    /// The second step.
    pub(crate) fn without_separators(&self, respelt: &str) -> String {
        respelt.replace(|c| SEPARATORS.contains(&c) && !self.draws(c), "")
    }

    fn draws(&self, c: char) -> bool {
        self.alphabet.iter().any(|&(own, _)| own == c)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn a_code_reads_the_same_from_any_keyboard() {
        for typed in [
            " 123 456\n",
            "123\u{a0}456",
            "12\u{2009}34\u{3000}56",
            "123-456",
            "123\u{2011}45–6",
            "\u{202a}123456\u{202c}\u{200b}",
            "１２３ー４５６",
            "\u{200f}١٢٣٤٥٦",
            "۱۲۳ ۴۵۶",
        ] {
            assert_eq!(CodeReader::default().read(typed), "123456", "{typed:?}");
        }
        assert_eq!(CodeReader::default().read("ＡＢ－ｃd"), "ABcd");
        assert_eq!(CodeReader::default().read("123456,654321"), "123456,654321");
        assert_eq!(CodeReader::foreign().read("١٢ ٣–4"), "123-4");
    }

    #[test]
    fn an_alphabet_of_another_script_can_be_typed_in_ascii() {
        assert_eq!(CodeReader::of("٠١٢".chars()).read("0 ۱ ٢"), "٠١٢");
    }

    #[test]
    fn no_two_codes_become_one() {
        let alphabet = ['1', '١', '１', 'A', 'Ａ', '-', '–', '\u{200b}'];
        let reader = CodeReader::of(alphabet);
        let codes = alphabet.iter().flat_map(|one| alphabet.map(|two| format!("{one} {two}")));
        assert_eq!(codes.map(|code| reader.read(&code)).collect::<HashSet<_>>().len(), 8 * 8);
    }
}
