//! The characters that pasting brings along unseen, and names without them.

/// Whether a character shows as nothing: Unicode's `Default_Ignorable_Code_Point`, the marks
/// around annotations and embedded objects, and the blank Braille cell.
///
/// Stored keys depend on this list, so it does not follow Unicode's versions.
pub fn is_invisible(c: char) -> bool {
    matches!(c,
        '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{115f}' | '\u{1160}' | '\u{17b4}' | '\u{17b5}'
        | '\u{180b}'..='\u{180f}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}'
        | '\u{2060}'..='\u{206f}' | '\u{2800}' | '\u{3164}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}'
        | '\u{ffa0}' | '\u{fff0}'..='\u{fffc}' | '\u{1bca0}'..='\u{1bca3}'
        | '\u{1d173}'..='\u{1d17a}' | '\u{e0000}'..='\u{e0fff}')
}

/// A name as it is stored and shown: trimmed, with plain spaces, and with no invisible character
/// but those that shape the letter before them, as in Persian and the scripts of India.
pub fn clean(name: &str) -> String {
    let mut cleaned = String::with_capacity(name.len());
    for c in name.chars() {
        if c.is_whitespace() && !c.is_control() {
            cleaned.push(' ');
        } else if !is_invisible(c) || is_shaping(c) && cleaned.ends_with(can_be_shaped) {
            cleaned.push(c);
        }
    }
    cleaned.trim().to_owned()
}

/// A name as it is compared: with no invisible character at all, and one space between words.
/// Few keyboards have the joiners, so a name must be found without them.
pub fn skeleton(name: &str) -> String {
    let visible = name.replace(is_invisible, "");
    Vec::from_iter(visible.split_whitespace()).join(" ")
}

/// The two joiners, and the variation selectors.
fn is_shaping(c: char) -> bool {
    matches!(c,
        '\u{200c}' | '\u{200d}' | '\u{180b}'..='\u{180f}' | '\u{fe00}'..='\u{fe0f}'
        | '\u{e0100}'..='\u{e01ef}')
}

/// Whether it is a letter or mark of a script that needs those: not Latin, Greek, Cyrillic,
/// Armenian or Hebrew, and no punctuation.
fn can_be_shaped(c: char) -> bool {
    matches!(c, '\u{600}'..='\u{1cff}' | '\u{2600}'..='\u{feff}' | '\u{10000}'..)
        && !is_invisible(c)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_that_unicode_calls_ignorable_is_invisible() {
        let class = regex_syntax::parse(r"\p{Default_Ignorable_Code_Point}").unwrap();
        let regex_syntax::hir::HirKind::Class(regex_syntax::hir::Class::Unicode(class)) =
            class.kind()
        else {
            panic!("it is not a class");
        };
        assert!(class.iter().flat_map(|range| range.start()..=range.end()).all(is_invisible));
    }

    #[test]
    fn what_pasting_adds_is_dropped() {
        for pasted in [
            "\u{feff}Ann Lee",
            "Ann\u{a0}Lee\u{200b}",
            "\u{202a}Ann Lee\u{202c} ",
            "A\u{ad}nn\u{202f}Le\u{200d}e\u{fe0f}",
            "\u{200e} Ann\u{3000}Lee \u{3164}",
        ] {
            assert_eq!([clean(pasted), skeleton(pasted)], ["Ann Lee"; 2], "{pasted:?}");
        }
        assert_eq!(skeleton("Ann \u{200b} Lee"), "Ann Lee");
    }

    #[test]
    fn a_joiner_that_a_script_needs_is_kept_but_not_compared() {
        // Persian, Sinhala, Malayalam with the joiner at its end, and a Japanese variant.
        for name in ["علی\u{200c}رضا", "ශ්\u{200d}රී", "രാമന്\u{200d}", "葛\u{e0100}城"]
        {
            assert_eq!(clean(&format!("\u{200c}\u{200f}{name}\u{200f}")), name);
            assert_eq!(skeleton(name).chars().count(), name.chars().count() - 1);
        }
        assert_eq!(clean("علی\u{200c}\u{200c}رضا"), "علی\u{200c}رضا");
    }
}
