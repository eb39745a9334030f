//! `authgraph user import`.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use authgraph_engine::identity::UserId;
use authgraph_engine::run::Clock;
use authgraph_engine::source::decode;
use authgraph_services::identity::{PortableUser, UserError, Users};
use authgraph_services::keycloak::Converter;
use clap::Args;
use futures_util::{StreamExt, stream};

use super::keycloak::{self, Part};
use super::place::Place;
use super::progress::progress;
use super::row::{Defaults, Numbered, Row};
use super::{counted, csv};
use crate::audit::CommandEvent;
use crate::cli::failure::Failure;
use crate::cli::output::warn;
use crate::cli::trail::event;
use crate::clock::SystemClock;

/// About four million plain rows. It holds for all files together.
const MAX_FILE_BYTES: u64 = 1 << 30;

/// So that a database across the network is not waited for row by row.
const CHECKED_AT_ONCE: usize = 32;

/// After this many faults, the rest of the file is not read.
const MAX_FAULTS: usize = 20;

/// How many users a warning names.
const MAX_NAMED: usize = 20;

/// How many ids one audit event holds.
const IDS_IN_AN_EVENT: usize = 200;

#[derive(Args)]
pub(super) struct Options {
    /// CSV or JSON Lines, or the files or the folder of a Keycloak export; `-` is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The Keycloak realm to take [default: the only one beside master]
    #[arg(long, value_name = "NAME")]
    realm: Option<String>,
    /// The host that Keycloak's WebAuthn keys were made for, if the realm does not name it
    #[arg(long, value_name = "HOST")]
    rp_id: Option<String>,
}

/// A file that has been read.
pub(super) struct Source {
    pub(super) file: PathBuf,
    pub(super) text: String,
}

/// One user of a file.
struct Entry<'a> {
    file: &'a Path,
    /// The line that the user starts on, or their place in a Keycloak export.
    row: u64,
    /// Set where the row is no line, and so not enough to find them by.
    name: Option<String>,
    user: Result<Option<PortableUser>, String>,
    warnings: Vec<String>,
}

/// For each warning, how many users it is about, and the first of them.
#[derive(Default)]
struct Warnings(BTreeMap<String, (usize, Vec<String>)>);

/// Gives how many users it has added.
pub(super) async fn run(place: &Place, options: &Options) -> Result<usize, Failure> {
    let sources = read_all(&options.files)?;
    match (sources.iter().find(|own| !keycloak::is_export(&own.text)), sources.len()) {
        (None, _) => import_realm(place, options, &sources).await,
        (Some(source), 1) if options.realm.is_none() && options.rp_id.is_none() => {
            import_rows(place, source).await
        }
        (Some(Source { file, .. }), _) => Err(Failure::Usage(format!(
            "{}: it is no Keycloak export, which several files, --realm and --rp-id are for",
            file.display()
        ))),
    }
}

async fn import_rows(place: &Place, Source { file, text }: &Source) -> Result<usize, Failure> {
    let fault = |(row, why): (u64, String)| refuse(format!("{}: row {row}: {why}", file.display()));
    let rows: Box<dyn Iterator<Item = Numbered>> = match text.trim_start().chars().next() {
        None => return Err(refuse(format!("{}: it is empty", file.display()))),
        Some('[') => {
            let why = "it is a JSON list; write one object a line, as `jq -c '.[]'` does";
            return Err(fault((1, why.into())));
        }
        Some('{') => {
            let lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
            Box::new(lines.map(|(number, line)| (number, Row::from_json(line))))
        }
        Some(_) => Box::new(csv::read(text).map_err(fault)?),
    };
    let users = place.open().await?;
    let (organization, now) = (place.organization(&users)?, SystemClock.now());
    let defaults = Defaults { credential: &place.credential, organization, now };
    let entries = rows.map(|(row, cells)| {
        let user = cells.and_then(|cells| cells.into_user(defaults)).map(Some);
        Entry { file, row, name: None, user, warnings: Vec::new() }
    });
    store(place, &users, entries, text.lines().count()).await
}

async fn import_realm(
    place: &Place,
    options: &Options,
    sources: &[Source],
) -> Result<usize, Failure> {
    let mut parts = keycloak::parts(sources).map_err(refuse)?;
    let (realm, others) =
        keycloak::choose_realm(&parts, options.realm.as_deref()).map_err(refuse)?;
    parts.retain(|part| part.realm.name == realm);
    let is_whole = parts.iter().any(|part| part.realm.has_definitions());
    let beside =
        parts.iter().filter(|_| !is_whole).find_map(|own| keycloak::realm_file_of(own.file));
    let beside = read_all(beside.as_slice())?;
    let beside = keycloak::parts(&beside).map_err(refuse)?;
    let mut all = parts.iter().chain(&beside).map(|part| &part.realm);
    let definitions = all.find(|own| own.name == realm && own.has_definitions());

    let users = place.open().await?;
    let (organization, rp_id) = (place.organization(&users)?, options.rp_id.as_deref());
    let converter =
        Converter::new(definitions, &place.credential, organization, rp_id, SystemClock.now());
    let listed =
        parts.iter().flat_map(|Part { file, realm }| realm.users.iter().map(|user| (*file, user)));
    let entries = (1..).zip(listed.clone()).map(|(row, (file, user))| {
        let done = converter.convert(user);
        Entry { file, row, name: done.name, user: done.user, warnings: done.warnings }
    });
    let count = store(place, &users, entries, listed.count()).await?;

    for other in others {
        warn(&format!(
            "not imported: the users of the realm `{}`; see --realm",
            other.escape_debug()
        ));
    }
    let federated: usize = parts.iter().map(|part| part.realm.federated_users.len()).sum();
    if federated > 0 {
        warn(&format!("not imported: {} under `federatedUsers`", counted(federated)));
    }
    if definitions.is_some_and(|realm| realm.login_with_email_allowed) {
        warn("the realm also takes an address as a name; here users log in with their name alone");
    }
    Ok(count)
}

/// Checks all users, and then stores all or none.
async fn store(
    place: &Place,
    users: &Users,
    entries: impl Iterator<Item = Entry<'_>>,
    rows: usize,
) -> Result<usize, Failure> {
    let (mut import, mut faults) = (users.import(), Vec::new());
    let (mut ids, mut warnings) = (Vec::new(), Warnings::default());
    let progress = progress(Some(rows as u64), "checking");
    let checks = entries.map(|mut entry| async move {
        let newcomer = match std::mem::replace(&mut entry.user, Ok(None)) {
            Ok(Some(user)) => Ok(Some((user.user.id.clone(), users.newcomer(user).await))),
            other => other.map(|_| None),
        };
        (entry, newcomer)
    });
    let mut checked = stream::iter(checks).buffered(CHECKED_AT_ONCE);
    while let Some((entry, newcomer)) = checked.next().await {
        progress.set_position(entry.row);
        let added = match newcomer {
            Ok(Some((_, Err(error @ UserError::Store(_))))) => return Err(error.into()),
            Ok(Some((id, newcomer))) => {
                if newcomer.as_ref().is_ok_and(|own| own.has_new_subject) {
                    warnings.add("has a new subject, since a removed user had the id", id.as_str());
                }
                ids.push(id);
                let added = newcomer.and_then(|newcomer| import.add(entry.row, newcomer));
                added.map_err(|error| error.to_string())
            }
            other => other.map(drop),
        };
        let name = entry.name.as_deref().unwrap_or_default();
        entry.warnings.iter().for_each(|warning| warnings.add(warning, name));
        faults.extend(added.err().map(|why| entry.fault(&why)));
        if faults.len() == MAX_FAULTS {
            faults.push(format!("the rows after {} were not checked", entry.row));
            break;
        }
    }
    if !faults.is_empty() {
        return Err(refuse(faults.join("\nerror: ")));
    }
    progress.set_message("storing");
    progress.force_draw();
    import.commit().await.map_err(|error| refuse(error.to_string()))?;
    drop(progress);
    place.record(&events(&ids)).await;
    warnings.print();
    Ok(ids.len())
}

fn events(ids: &[UserId]) -> Vec<CommandEvent> {
    let common = event("user import", None, &[]);
    let listed = ids.chunks(IDS_IN_AN_EVENT).map(|ids| serde_json::json!(ids).to_string());
    listed.map(|ids| CommandEvent { users: Some(ids), ..common.clone() }).collect()
}

fn refuse(faults: String) -> Failure {
    Failure::Failed(format!("{faults}\nno user was imported"))
}

impl Entry<'_> {
    fn fault(&self, why: &str) -> String {
        let name = self.name.as_ref().map(|name| format!(", `{}`", shown(name)));
        format!("{}: row {}{}: {why}", self.file.display(), self.row, name.unwrap_or_default())
    }
}

impl Warnings {
    fn add(&mut self, warning: &str, user: &str) {
        let (count, named) = self.0.entry(warning.into()).or_default();
        *count += 1;
        named.extend((*count <= MAX_NAMED).then(|| shown(user)));
    }

    fn print(&self) {
        for (warning, (count, named)) in &self.0 {
            let more = (*count > MAX_NAMED).then(|| format!(" and {} more", count - MAX_NAMED));
            warn(&format!("{}{}: {warning}", named.join(", "), more.unwrap_or_default()));
        }
    }
}

fn shown(name: &str) -> String {
    name.chars().take(255).flat_map(char::escape_debug).collect()
}

/// A folder stands for the files of the Keycloak export in it.
fn read_all(paths: &[PathBuf]) -> Result<Vec<Source>, Failure> {
    let (mut sources, mut room) = (Vec::new(), MAX_FILE_BYTES);
    for path in paths {
        let unusable = |file: &Path, why| Failure::Usage(format!("{}: {why}", file.display()));
        for file in files_in(path).map_err(|why| unusable(path, why))? {
            let text = read(&file, room).map_err(|why| unusable(&file, why))?;
            room = room.saturating_sub(text.len() as u64);
            sources.push(Source { file, text });
        }
    }
    Ok(sources)
}

fn files_in(path: &Path) -> Result<Vec<PathBuf>, Box<dyn std::error::Error>> {
    if !path.is_dir() || path == Path::new("-") {
        return Ok(vec![path.into()]);
    }
    let files = path.read_dir()?.map(|entry| entry.map(|entry| entry.path()));
    let mut files = files.collect::<io::Result<Vec<_>>>()?;
    files.retain(|file| keycloak::is_in_export(file));
    files.sort();
    if files.is_empty() {
        return Err("it is a folder, and holds no Keycloak export".into());
    }
    Ok(files)
}

fn read(file: &Path, room: u64) -> Result<String, Box<dyn std::error::Error>> {
    let source: Box<dyn Read> = match file.to_str() {
        Some("-") => Box::new(io::stdin()),
        _ => Box::new(std::fs::File::open(file)?),
    };
    let mut bytes = Vec::new();
    if source.take(room + 1).read_to_end(&mut bytes)? as u64 > room {
        return Err("the import is larger than 1 GiB".into());
    }
    let decoded = decode(&bytes)?;
    // A wrong guess at the code page would make users whose names nobody can type.
    if decoded.guess.is_some() {
        let row = decoded.text.lines().position(|line| !line.is_ascii()).unwrap_or_default() + 1;
        return Err(format!(
            "row {row} is not UTF-8; save the file as UTF-8 (\"CSV UTF-8\" in Excel)"
        )
        .into());
    }
    Ok(decoded.text)
}
