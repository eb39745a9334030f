//! The commands that go through all users: `import`, `export` and `rekey`.

use std::io::{self, Read, Write};
use std::path::Path;

use authgraph_engine::source::decode;
use authgraph_services::identity::UserError;
use clap::ValueEnum;
use futures_util::{StreamExt, stream};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::csv;
use super::place::{PAGE, Place};
use super::row::{Defaults, Numbered, Row};
use crate::cli::failure::Failure;
use crate::cli::output::printed;

/// About four million plain rows.
const MAX_FILE_BYTES: u64 = 1 << 30;

/// So that a database across the network is not waited for row by row.
const CHECKED_AT_ONCE: usize = 32;

/// After this many faults, the rest of the file is not read.
const MAX_FAULTS: usize = 20;

#[derive(Clone, Copy, Default, ValueEnum)]
pub(super) enum Format {
    /// CSV that a spreadsheet shows as text
    #[default]
    Csv,
    /// JSON Lines
    Jsonl,
}

/// Gives how many users it has added.
pub(super) async fn import(place: &Place, file: &Path) -> Result<usize, Failure> {
    let text = read(file).map_err(|why| Failure::Usage(format!("{}: {why}", file.display())))?;
    let fault = |(row, why): (u64, String)| format!("{}: row {row}: {why}", file.display());
    let refuse = |faults: String| Failure::Failed(format!("{faults}\nno user was imported"));
    let rows: Box<dyn Iterator<Item = Numbered>> = match text.trim_start().chars().next() {
        None => return Err(refuse(format!("{}: it is empty", file.display()))),
        Some('[') => {
            let why = "it is a JSON list; write one object a line, as `jq -c '.[]'` does";
            return Err(refuse(fault((1, why.into()))));
        }
        Some('{') => {
            let lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
            Box::new(lines.map(|(number, line)| (number, Row::from_json(line))))
        }
        Some(_) => Box::new(csv::read(&text).map_err(|error| refuse(fault(error)))?),
    };
    let users = place.open().await?;
    let defaults =
        Defaults { credential: &place.credential, organization: place.organization(&users)? };
    let (mut import, mut count, mut faults) = (users.import(), 0, Vec::new());
    let progress = progress(Some(text.lines().count() as u64), "checking");
    let check = async |(number, row): Numbered| match row.and_then(|row| row.into_user(defaults)) {
        Ok(user) => (number, Ok(users.newcomer(user).await)),
        Err(why) => (number, Err(why)),
    };
    let mut checked = stream::iter(rows).map(&check).buffered(CHECKED_AT_ONCE);
    while let Some((number, row)) = checked.next().await {
        progress.set_position(number);
        let added = match row.map(|newcomer| import.add(number, newcomer?)) {
            Ok(Err(error @ UserError::Store(_))) => return Err(error.into()),
            added => added.and_then(|added| added.map_err(|error| error.to_string())),
        };
        count += 1;
        faults.extend(added.err().map(|why| fault((number, why))));
        if faults.len() == MAX_FAULTS {
            faults.push(format!("the rows after {number} were not checked"));
            break;
        }
    }
    if !faults.is_empty() {
        return Err(refuse(faults.join("\nerror: ")));
    }
    progress.set_message("storing");
    progress.force_draw();
    import.commit().await.map_err(|error| refuse(error.to_string()))?;
    Ok(count)
}

fn read(file: &Path) -> Result<String, Box<dyn std::error::Error>> {
    let source: Box<dyn Read> = match file.to_str() {
        Some("-") => Box::new(io::stdin()),
        _ => Box::new(std::fs::File::open(file)?),
    };
    let mut bytes = Vec::new();
    if source.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_FILE_BYTES {
        return Err("it is larger than 1 GiB".into());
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

pub(super) async fn export(place: &Place, format: Format) -> Result<(), Failure> {
    let users = place.open_existing().await?;
    let (mut text, line): (_, fn(&Row) -> String) = match format {
        Format::Csv => (csv::headings(), csv::line),
        Format::Jsonl => (String::new(), Row::to_json),
    };
    let (mut after, progress) = (None, progress(None, "exporting"));
    loop {
        let page = users.export(after.as_ref(), PAGE).await?;
        let is_last = page.len() < PAGE;
        after = page.last().map(|last| last.user.id.clone());
        progress.inc(page.len() as u64);
        let included = page.into_iter().filter(|own| place.includes(&own.user));
        text.extend(included.map(|user| line(&Row::of(user, &place.credential))));
        let written =
            progress.suspend(|| io::stdout().write_all(std::mem::take(&mut text).as_bytes()));
        if written.is_err() || is_last {
            return printed(written);
        }
    }
}

/// Gives how many users it has rewritten.
pub(super) async fn rekey(place: &Place) -> Result<usize, Failure> {
    if place.definitions.is_none() {
        return Err(Failure::usage("this needs --definitions, which names the keys"));
    }
    let (users, progress) = (place.open_existing().await?, progress(None, "encrypting"));
    Ok(users.encrypt_anew(|done| progress.inc(done as u64)).await?)
}

/// A bar on standard error, if that is a terminal. It leaves nothing behind.
fn progress(total: Option<u64>, doing: &'static str) -> ProgressBar {
    let (bar, template) = match total {
        Some(total) => {
            (ProgressBar::new(total), "{msg:8} {wide_bar} {human_pos}/{human_len} rows, {eta} left")
        }
        None => (ProgressBar::no_length(), "{spinner} {msg}: {human_pos} users"),
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    bar.with_style(style).with_message(doing).with_finish(ProgressFinish::AndClear)
}
