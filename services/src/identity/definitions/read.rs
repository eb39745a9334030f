//! From the text of the definitions file to sections.

use authgraph_engine::class::{Kind, Property, PropertySpec, Section};
use authgraph_engine::source::{Diagnostic, Located, Report, Yaml, lints};

use super::settings::{
    CREDENTIAL_POLICIES, CREDENTIALS, DEFAULT_CREDENTIAL, DEFAULT_OTP, OTP_POLICIES, OTPS, PARTS,
    Part,
};
use crate::identity::name::is_same;

pub(super) const RECORD_KEYS: &str = "recordKeys";
pub(super) const END_TO_END_KEY: &str = "endToEndKey";

/// The kinds of section that hold the policy of the definition of the same name, so that
/// `diff` compares what is in force, whatever the policies are called.
pub(super) const POLICY_OF_CREDENTIAL: &str = "policy of the credential";
pub(super) const POLICY_OF_OTP: &str = "policy of the OTP";

const MAX_OF_A_KIND: usize = 256;

/// It checks each setting, and not yet whether they fit together.
pub(super) fn read(text: &Located, report: &mut Report) -> Result<Vec<Section>, Diagnostic> {
    conceal_likely_keys(text, report);
    let root = Yaml::parse(text.as_str(), text.span())?;
    let [a, b, c, d, e, f] = PARTS.map(|part| part.key);
    let [parts @ .., record_keys, end_to_end_key] =
        root.values_of([a, b, c, d, e, f, RECORD_KEYS, END_TO_END_KEY])?;
    let word = |word: &str| Located::new(word, text.span().part(0..0));

    let mut sections = Vec::new();
    for (part, written) in PARTS.iter().zip(parts) {
        sections.extend(written.map_or(Ok(Vec::new()), |written| named(part, written, report))?);
    }
    let end_to_end = Vec::from_iter(end_to_end_key.map(|key| (word(END_TO_END_KEY), key.clone())));
    let record_keys = record_keys.map_or(Ok(&[][..]), Yaml::entries)?;
    for (kind, keys) in [(RECORD_KEYS, record_keys), (END_TO_END_KEY, &end_to_end)] {
        let any = vec![PropertySpec::new("*", Kind::Secret, "A key.")];
        let section = Section::read(kind, word(kind), keys, any, report);
        if let Some(plain) = section.settings.iter().find(|key| key.is_secret()) {
            return Err(plain.invalid("a key must be `env://NAME` or `file://PATH`"));
        }
        sections.push(section);
    }

    for (definitions, policies, kind, built_in) in [
        (CREDENTIALS, CREDENTIAL_POLICIES, POLICY_OF_CREDENTIAL, DEFAULT_CREDENTIAL),
        (OTPS, OTP_POLICIES, POLICY_OF_OTP, DEFAULT_OTP),
    ] {
        let is_built_in = sections.iter().all(|section| section.kind != definitions.kind);
        let mut unwritten = Vec::new();
        if is_built_in {
            if let Some(unused) = sections.iter().find(|section| section.kind == policies.kind) {
                let message = format!("nothing under `{}` uses this policy", definitions.key);
                return Err(lints::INVALID_VALUE.at(unused.name.span(), message));
            }
            let specs = (definitions.settings)();
            sections.push(Section::read(definitions.kind, word(built_in), [], specs, report));
        }
        // Nobody has chosen these rules, so they do not turn on passwords that came from elsewhere.
        if is_built_in && kind == POLICY_OF_CREDENTIAL {
            unwritten.push((word("changeIfInvalid"), Yaml::Text(word("false"))));
        }
        let defaults = Section::read(kind, word(""), &unwritten, (policies.settings)(), report);
        let mut in_force = Vec::new();
        for definition in sections.iter().filter(|section| section.kind == definitions.kind) {
            let named = definition.settings.get("policy");
            let policy = named.map(|name| referred(name, policies, &sections)).transpose()?;
            let mut policy = policy.unwrap_or(&defaults).clone();
            (policy.kind, policy.name) = (kind, definition.name.clone());
            in_force.push(policy);
        }
        sections.retain(|section| section.kind != policies.kind);
        sections.extend(in_force);
    }
    Ok(sections)
}

/// A mapping from names to settings, or a list of names.
fn named(part: &Part, written: &Yaml, report: &mut Report) -> Result<Vec<Section>, Diagnostic> {
    let mut entries = Vec::new();
    match written {
        Yaml::Map(named, _) => {
            for (name, settings) in named {
                entries.push((name.clone(), settings.entries()?));
            }
        }
        _ => entries.extend(written.texts()?.into_iter().map(|name| (name, &[][..]))),
    }
    let mut sections = Vec::<Section>::new();
    for (name, settings) in entries {
        let (text, at) = (name.as_str(), name.span());
        let is_plain = |c: char| c.is_alphanumeric() || "-_.".contains(c);
        if !(1..=64).contains(&text.len()) || !text.chars().all(is_plain) {
            let rule = "a name is 1 to 64 bytes of letters, digits, `-`, `_` and `.`";
            return Err(lints::INVALID_VALUE.at(at, rule));
        }
        if sections.iter().any(|other| is_same(other.name.as_str(), text)) {
            return Err(lints::DUPLICATE_NAME.at(at, format!("`{text}` is written twice")));
        }
        if sections.len() == MAX_OF_A_KIND {
            let message = format!("`{}` holds at most {MAX_OF_A_KIND} names", part.key);
            return Err(lints::INVALID_VALUE.at(at, message));
        }
        sections.push(Section::read(part.kind, name, settings, (part.settings)(), report));
    }
    Ok(sections)
}

/// The section of `part` that a setting names.
pub(super) fn referred<'a>(
    setting: &Property,
    part: Part,
    sections: &'a [Section],
) -> Result<&'a Section, Diagnostic> {
    let name = setting.text().trim();
    let candidates = || sections.iter().filter(|section| section.kind == part.kind);
    candidates().find(|section| is_same(section.name.as_str(), name)).ok_or_else(|| {
        lints::DANGLING_REFERENCE
            .at(setting.located().span(), format!("`{}` has no `{name}`", part.key))
            .suggest(name, candidates().map(|section| section.name.as_str()))
    })
}

/// A key that was pasted in must not show beside an error, even if the file cannot be parsed.
fn conceal_likely_keys(text: &Located, report: &mut Report) {
    /// 16 bytes in Base64. It and the other lengths but 24 bytes end in `=`.
    const SHORTEST: usize = 24;
    let is_base64 = |c: char| c.is_ascii_alphanumeric() || "+/=".contains(c);
    let mut start = 0;
    for piece in text.as_str().split_inclusive(|c| !is_base64(c)) {
        let word = piece.trim_end_matches(|c| !is_base64(c));
        let is_mixed = word.contains(|c: char| c.is_ascii_digit() || "+=".contains(c));
        if word.len() >= SHORTEST && is_mixed && !word.starts_with("//") {
            report.conceal(text.span().part(start..start + word.len()));
        }
        start += piece.len();
    }
}
