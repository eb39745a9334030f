//! When a wider formula is a weaker one.
//!
//! Not every new case is. A renamed field or another answer of a service lets the same people in
//! with the same credentials, and is left to the reviewer as unrated.

use std::collections::BTreeSet;

use crate::budget::TooComplex;
use crate::formula::Formula;
use crate::ways::{Holding, Topic, Vocabulary, Way, Weight};

/// Some credentials that come to a goal in cases where they did not.
pub(super) struct Gap<'v> {
    pub(super) holding: Holding,
    /// Those credentials and no others, in those cases.
    pub(super) cases: Formula<'v>,
    /// Completes "... is now possible".
    pub(super) remark: String,
}

impl<'v> Gap<'v> {
    /// The smallest set that is new, or that gets in where more was needed, or for people who were
    /// kept out. A new operation is held only to the first of these. `diverted` gives the cases
    /// that have lost an easier way: to send those through the usual checks lets nobody in.
    pub(super) fn between(
        [old, new]: [Formula<'v>; 2],
        new_operations: BTreeSet<&str>,
        diverted: impl Fn() -> Formula<'v>,
        words: &'v Vocabulary,
    ) -> Result<Option<Self>, TooComplex> {
        if new.implies(old) {
            return Ok(None);
        }
        let is_new = |name: &str| words.known(&Topic::Operation(name.into()));
        let possible =
            words.laws(&[old, new]) & !words.any(new_operations.into_iter().filter_map(is_new));
        let beyond = |formula, weight| words.whatever(formula, |_, own| own.weight == weight);
        let earlier = words.least_sets(old)?;
        for way in words.least_sets(new)? {
            let those = |counts: &dyn Fn(&Holding) -> bool| {
                words.any(earlier.iter().filter(|own| counts(&own.holding)).map(|own| own.when))
            };
            let held = &way.holding;
            let before = words.with(old, held);
            let (cases, now) =
                (way.least() & possible & way.has_all(words), beyond(before, Weight::Approval));
            // A further credential may stand in for an approval.
            let approved =
                before | beyond(those(&|own| own != held && own.is_within(held)), Weight::Approval);
            let easier = cases & !now & those(&|own| held.is_easier_than(own));
            let mut for_others = cases & !beyond(now, Weight::Circumstance);
            let unapproved = cases & !beyond(approved, Weight::Circumstance) & !for_others;
            if !for_others.is_false() {
                let rest = for_others & !diverted();
                // Whoever is diverted at one time and not at another is no one new either.
                let is_explained = rest != for_others && words.at_one_time(rest).is_false();
                for_others = rest & words.constant(!is_explained);
            }
            let (cases, remark) = if before.is_false() {
                let cases = way.least() & way.has_all(words);
                (
                    cases,
                    when(&way, cases, words).map(|own| format!(" if {own}")).unwrap_or_default()
                        + &repeats(held, &earlier).unwrap_or_default(),
                )
            } else if !(easier | for_others).is_false() {
                let cases = if easier.is_false() { for_others } else { easier };
                let repeated =
                    repeats(held, earlier.iter().filter(|own| !(own.when & cases).is_false()));
                let remark = match when(&way, cases, words) {
                    Some(when) => format!(" if {when}"),
                    None if repeated.is_some() => String::new(),
                    None => format!(", and not only if {}", words.describe(now, now).join(", or ")),
                };
                (cases, remark + &repeated.unwrap_or_default())
            } else if !unapproved.is_false() {
                (unapproved, without_approval(approved, unapproved, words))
            } else {
                continue;
            };
            let cases = words.exactly(held, |_| false) & cases;
            return Ok(Some(Self { holding: way.holding, cases, remark }));
        }
        Ok(None)
    }
}

/// The condition under which a way takes in some cases.
fn when<'v>(way: &Way<'v>, cases: Formula<'v>, words: &'v Vocabulary) -> Option<String> {
    let plain = |formula| words.whatever(formula, |_, own| own.weight == Weight::Approval);
    let open = words.without_the_usual(plain(way.when | way.needless)) | !way.has_all(words);
    Some(words.describe(plain(cases), open).join(", or ")).filter(|when| !when.is_empty())
}

/// Says that a check is lost, if an old set had the same credentials.
fn repeats<'w>(held: &Holding, earlier: impl IntoIterator<Item = &'w Way<'w>>) -> Option<String> {
    let mut same = earlier.into_iter().filter(|own| own.holding.names() == held.names());
    let lost = same
        .find_map(|own| Some(own.holding.repeats_beyond(held)).filter(|lost| !lost.is_empty()))?;
    Some(format!(
        ", with one check of `{}` where there were two",
        Vec::from_iter(lost).join("` and `")
    ))
}

fn without_approval<'v>(before: Formula<'v>, cases: Formula<'v>, words: &'v Vocabulary) -> String {
    let needed = before.support();
    let missing =
        cases.example().into_iter().filter(|&(var, holds)| !holds && needed.contains(&var));
    let mut states = missing.filter_map(|(var, _)| {
        words.about(var, |topic, own| match topic {
            Topic::Exit(state, ..) if own.weight == Weight::Approval => {
                Some(state.trim_end().to_owned())
            }
            _ => None,
        })?
    });
    states.next().map_or(" without an approval".into(), |state| {
        format!(" without the approval at `{state}`")
    })
}
