//! Recognising Keycloak's exports, and choosing the files and the realm to import.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use authgraph_services::keycloak::Realm;

use super::import::Source;

/// Keycloak's own, whose users administer the others.
const MASTER: &str = "master";

/// A realm, or a part of its users, and the file that it is in.
pub(super) struct Part<'a> {
    pub(super) file: &'a Path,
    pub(super) realm: Realm<'a>,
}

/// Whether a text is meant as an export, also if it is damaged. A line of JSON Lines is a whole
/// object, and has no `realm` of its own.
pub(super) fn is_export(text: &str) -> bool {
    #[derive(serde::Deserialize)]
    struct Line {
        realm: Option<serde::de::IgnoredAny>,
    }
    let text = text.trim_start();
    if !text.starts_with(['{', '[']) {
        return false;
    }
    let first = text.lines().next().filter(|_| text.starts_with('{'));
    match first.map(authgraph_services::json::read::<Line>) {
        Some(Ok(line)) => line.realm.is_some(),
        _ => text.contains("\"realm\""),
    }
}

/// Whether Keycloak gives such a name to a file in the folder of an export.
pub(super) fn is_in_export(file: &Path) -> bool {
    let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.ends_with("-realm.json") || name.ends_with(".json") && name.contains("-users-")
}

/// The file beside `NAME-users-N.json` that has the roles and groups of those users.
pub(super) fn realm_file_of(file: &Path) -> Option<PathBuf> {
    let (realm, _) = file.file_name()?.to_str()?.rsplit_once("-users-")?;
    Some(file.with_file_name(format!("{realm}-realm.json"))).filter(|path| path.is_file())
}

pub(super) fn parts(sources: &[Source]) -> Result<Vec<Part<'_>>, String> {
    let mut parts = Vec::new();
    for Source { file, text } in sources {
        let realms = Realm::read_all(text).map_err(|why| format!("{}: {why}", file.display()))?;
        parts.extend(realms.into_iter().map(|realm| Part { file, realm }));
    }
    Ok(parts)
}

/// The realm to import, and the others that have users. Two realms may each have a `bob`, and
/// mean different things by a role, so they are never merged.
pub(super) fn choose_realm(
    parts: &[Part<'_>],
    asked: Option<&str>,
) -> Result<(String, Vec<String>), String> {
    let with_users = parts.iter().filter(|part| !part.realm.users.is_empty());
    let mut names = BTreeSet::from_iter(with_users.map(|part| part.realm.name.as_str()));
    let listed =
        Vec::from_iter(names.iter().map(|name| name.escape_debug().to_string())).join(", ");
    let has_others = parts.iter().any(|part| part.realm.name != MASTER);
    let usual = Vec::from_iter(names.iter().copied().filter(|&name| name != MASTER || !has_others));
    let chosen = match (asked, usual.as_slice()) {
        (Some(asked), _) if names.contains(asked) => asked,
        (None, [only]) => only,
        (Some(asked), _) if !names.is_empty() => {
            return Err(format!("no user is in the realm `{asked}`; these have users: {listed}"));
        }
        (None, [_, _, ..]) => return Err(format!("choose one realm with --realm: {listed}")),
        _ => {
            let advice = "the admin console exports none, and `kc.sh export --dir` puts them into \
                          files of their own, so name its folder";
            return Err(format!("the realm's export has no users: {advice}"));
        }
    };
    names.remove(chosen);
    Ok((chosen.into(), names.into_iter().map(String::from).collect()))
}
