//! Templates of codes: drawing from them, and how hard their codes are to guess.

use std::collections::BTreeMap;

use authgraph_engine::expr::{EvalError, Pattern};

use crate::input::CodeReader;

/// The most characters in a code.
const MAX_LENGTH: usize = 128;

/// The most characters in a template.
const MAX_TEMPLATE_LENGTH: usize = 1024;

/// The shape of a code, such as `3{ABCDE}2{1234}-2{XYZ}`.
#[derive(Debug)]
pub struct CodeTemplate(Vec<Part>);

#[derive(Debug)]
enum Part {
    Fixed(char),
    /// Adjacent blocks, whose characters are shuffled together.
    Random(Vec<Block>),
}

#[derive(Debug)]
struct Block {
    count: usize,
    /// Invariant: not empty, and no character twice.
    alphabet: Vec<char>,
}

/// The differences between a code and a response that do not count.
#[derive(Default)]
pub struct Leniency {
    /// Whether letter case is one.
    pub ignore_case: bool,
    /// What is left out of both.
    pub ignored: Option<Pattern>,
    /// How the characters of a response are read.
    pub reader: CodeReader,
}

impl CodeTemplate {
    /// Reads a template, or says what is wrong with it.
    pub fn parse(template: &str) -> Result<Self, String> {
        if template.chars().count() > MAX_TEMPLATE_LENGTH {
            return Err(format!("it is longer than {MAX_TEMPLATE_LENGTH} characters"));
        }
        let mut parts = Vec::new();
        let mut rest = template.trim();
        while let Some((before, after)) = rest.split_once('{') {
            let fixed = before.trim_end_matches(|c: char| c.is_ascii_digit());
            let (alphabet, after) = after.split_once('}').ok_or("a `{` is not closed")?;
            let block = Block::parse(&before[fixed.len()..], alphabet)?;
            parts.extend(fixed.chars().map(Part::Fixed));
            match parts.last_mut() {
                Some(Part::Random(blocks)) => blocks.push(block),
                _ => parts.push(Part::Random(vec![block])),
            }
            rest = after;
        }
        parts.extend(rest.chars().map(Part::Fixed));
        if parts.iter().any(|part| matches!(part, Part::Fixed('}'))) {
            return Err("a `}` closes no block".into());
        }
        if !(1..=MAX_LENGTH).contains(&parts.iter().map(Part::length).sum()) {
            return Err(format!("a code must have 1 to {MAX_LENGTH} characters"));
        }
        Ok(Self(parts))
    }

    /// So many characters of each alphabet, shuffled together. `None` if one that is needed is empty.
    pub(crate) fn shuffling(blocks: impl IntoIterator<Item = (usize, String)>) -> Option<Self> {
        let needed = blocks.into_iter().filter(|(count, _)| *count > 0);
        let blocks = needed.map(|(count, alphabet)| Block::of(count, &alphabet).ok());
        Some(Self(vec![Part::Random(blocks.collect::<Option<_>>()?)]))
    }

    /// What reads its codes as people type them.
    pub fn reader(&self) -> CodeReader {
        let blocks = self.0.iter().flat_map(|part| match part {
            Part::Fixed(_) => &[][..],
            Part::Random(blocks) => blocks,
        });
        CodeReader::of(blocks.flat_map(|block| block.alphabet.iter().copied()))
    }

    /// Whether its codes can be typed on a number pad.
    pub fn is_numeric(&self) -> bool {
        self.0.iter().all(|part| match part {
            Part::Fixed(character) => character.is_ascii_digit(),
            Part::Random(blocks) => {
                blocks.iter().flat_map(|block| &block.alphabet).all(char::is_ascii_digit)
            }
        })
    }

    /// Draws a code from the operating system's generator.
    pub fn generate(&self) -> Result<String, getrandom::Error> {
        self.generate_with(getrandom::u64)
    }

    fn generate_with<E>(&self, mut random: impl FnMut() -> Result<u64, E>) -> Result<String, E> {
        let mut code = String::new();
        for part in &self.0 {
            match part {
                Part::Fixed(character) => code.push(*character),
                Part::Random(blocks) => code.extend(draw(blocks, &mut random)?),
            }
        }
        Ok(code)
    }

    /// The best guess is right once in this many codes.
    ///
    /// That is exact unless alphabets overlap in part or lose characters to the leniency.
    /// Then it is too low, never too high.
    pub fn odds(&self, leniency: &Leniency) -> f64 {
        let of_part = |part: &Part| match part {
            Part::Fixed(_) => 1.0,
            Part::Random(blocks) => sequence_odds(blocks, leniency),
        };
        self.0.iter().map(of_part).product()
    }
}

impl Part {
    fn length(&self) -> usize {
        match self {
            Self::Fixed(_) => 1,
            Self::Random(blocks) => blocks.iter().map(|block| block.count).sum(),
        }
    }
}

impl Block {
    fn parse(count: &str, alphabet: &str) -> Result<Self, String> {
        let count = count.parse().ok().filter(|count| (1..=MAX_LENGTH).contains(count));
        let count =
            count.ok_or(format!("a block needs a count from 1 to {MAX_LENGTH} before its `{{`"))?;
        Self::of(count, alphabet)
    }

    fn of(count: usize, alphabet: &str) -> Result<Self, String> {
        let mut alphabet: Vec<char> = alphabet.chars().collect();
        alphabet.sort_unstable();
        alphabet.dedup();
        if alphabet.is_empty() {
            return Err("a block has no characters to choose from".into());
        }
        Ok(Self { count, alphabet })
    }
}

impl Leniency {
    /// What is compared of a code or a response.
    pub fn apply(&self, text: &str) -> Result<String, EvalError> {
        // The flow's pattern may look for separators, so they go last.
        Ok(self.reader.without_separators(&self.reduce(&self.reader.respell(text))?))
    }

    /// The part that the flow asks for. Only it can make two codes one.
    fn reduce(&self, text: &str) -> Result<String, EvalError> {
        let kept = match &self.ignored {
            Some(pattern) => pattern.replace_all(text.trim(), "")?,
            None => text.trim().to_owned(),
        };
        Ok(if self.ignore_case {
            kept.chars().flat_map(char::to_lowercase).collect()
        } else {
            kept
        })
    }
}

fn draw<E>(blocks: &[Block], random: &mut impl FnMut() -> Result<u64, E>) -> Result<Vec<char>, E> {
    let mut sequence = Vec::new();
    for block in blocks {
        for _ in 0..block.count {
            // Putting each character in at a random place makes every order equally likely.
            let character = block.alphabet[below(block.alphabet.len(), random)?];
            sequence.insert(below(sequence.len() + 1, random)?, character);
        }
    }
    Ok(sequence)
}

/// A number below `bound`, each as likely as any other.
pub(super) fn below<E>(
    bound: usize,
    random: &mut impl FnMut() -> Result<u64, E>,
) -> Result<usize, E> {
    let bound = bound as u64;
    // Above the last whole multiple of `bound`, the low remainders would come up once more.
    let fair = u64::MAX - u64::MAX % bound;
    loop {
        let number = random()?;
        if number < fair {
            return Ok((number % bound) as usize);
        }
    }
}

fn sequence_odds(blocks: &[Block], leniency: &Leniency) -> f64 {
    let mut odds = 1.0;
    let mut loses_characters = false;
    // Blocks that share a character cannot be told apart, so their order adds nothing.
    let mut families: Vec<(Vec<String>, usize)> = Vec::new();
    for block in blocks {
        let mut tally = BTreeMap::<String, usize>::new();
        for character in &block.alphabet {
            *tally
                .entry(leniency.reduce(&character.to_string()).unwrap_or_default())
                .or_default() += 1;
        }
        let lost = tally.remove("").unwrap_or(0);
        loses_characters |= lost > 0;
        let likeliest = lost + tally.values().max().unwrap_or(&0);
        odds *= (block.alphabet.len() as f64 / likeliest as f64).powf(block.count as f64);

        let related =
            |(symbols, _): &mut (Vec<String>, usize)| symbols.iter().any(|s| tally.contains_key(s));
        let (symbols, counts): (Vec<_>, Vec<_>) = families.extract_if(.., related).unzip();
        let symbols = symbols.into_iter().flatten().chain(tally.into_keys()).collect();
        families.push((symbols, block.count + counts.iter().sum::<usize>()));
    }
    if loses_characters {
        return odds;
    }
    // The multinomial coefficient: the ways to deal the places among the families.
    let places = families.iter().flat_map(|&(_, count)| 1..=count).zip(1..);
    places.fold(odds, |odds, (own, all): (usize, u32)| odds * f64::from(all) / own as f64)
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;
    use std::convert::Infallible;

    use super::*;

    fn odds(template: &str, leniency: &Leniency) -> f64 {
        CodeTemplate::parse(template).unwrap().odds(leniency).round()
    }

    #[test]
    fn the_documented_templates_give_codes_of_their_shape() {
        let template =
            CodeTemplate::parse("3{ABCDE}2{1234}-2{UVWXY}-SEPARATOR+1{123456789}").unwrap();
        let shape = Pattern::parse(r"[A-E1-4]{5}-[U-Y]{2}-SEPARATOR\+[1-9]").unwrap();
        for _ in 0..200 {
            let code = template.generate().unwrap();
            assert!(shape.matches_whole(&code).unwrap(), "{code}");
            assert_eq!(code[..5].matches(char::is_numeric).count(), 2, "{code}");
        }
    }

    #[test]
    fn every_code_of_adjacent_blocks_is_equally_likely() {
        // Every bound here divides 6, so the six-sided dice show each outcome in proportion.
        let template = CodeTemplate::parse("2{AAB}1{123}").unwrap();
        let mut tally = HashMap::<String, u32>::new();
        for mut dice in 0..6_u64.pow(6) {
            let roll = || {
                let face = dice % 6;
                dice /= 6;
                Ok::<_, Infallible>(face)
            };
            *tally.entry(template.generate_with(roll).unwrap()).or_default() += 1;
        }
        assert_eq!(tally.len(), 2 * 2 * 3 * 3);
        assert!(tally.values().all(|&times| times == 6_u32.pow(6) / 36));
    }

    #[test]
    fn a_number_that_would_favour_low_values_is_drawn_again() {
        // 2^64 ends in 6, so the six highest numbers would favour the digits 0 to 5.
        let mut numbers = [u64::MAX, u64::MAX - 5, u64::MAX - 6].into_iter();
        assert_eq!(below(10, &mut || numbers.next().ok_or(())), Ok(9));
    }

    #[test]
    fn odds_count_alphabets_and_orders() {
        let strict = Leniency::default();
        assert_eq!(odds("6{0123456789}", &strict), 1e6);
        assert_eq!(odds("3{0123456789}-3{0123456789}", &strict), 1e6);
        assert_eq!(odds("3{0123456789}3{0123456789}", &strict), 1e6);
        assert_eq!(odds("3{ABCDE}2{1234}", &strict), 125.0 * 16.0 * 10.0);
        assert_eq!(odds("1{AB}1{12}1{B1}", &strict), 8.0);
        assert_eq!(odds("6{0-9}", &strict), 729.0);
        assert_eq!(odds("AAAAA", &strict), 1.0);
    }

    #[test]
    fn odds_fall_with_leniency() {
        let folding = Leniency { ignore_case: true, ..Leniency::default() };
        assert_eq!(odds("4{abAB}", &folding), 16.0);
        assert_eq!(odds("4{aAbc}", &folding), 16.0);
        assert_eq!(odds("2{ab}2{AB}", &folding), 16.0);
        let digits_only = Leniency { ignored: Pattern::parse(r"\D").ok(), ..Leniency::default() };
        assert_eq!(odds("4{ABC}2{0123456789}", &digits_only), 100.0);
    }

    #[test]
    fn malformed_templates_are_refused() {
        let huge = "99999999999999999999{A}";
        for template in ["", "6{", "{AB}", "0{AB}", "6{}", "6{A}}", "128{A}-", huge] {
            assert!(CodeTemplate::parse(template).is_err(), "{template}");
        }
    }
}
