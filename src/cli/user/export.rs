//! `authgraph user export`.

use std::io::{self, Write};

use authgraph_services::identity::{PortableUser, User, UserStatus};
use clap::{Args, ValueEnum};

use super::csv;
use super::place::{PAGE, Place};
use super::progress::progress;
use super::row::Row;
use crate::cli::failure::Failure;
use crate::cli::output::{printed, warn};
use crate::cli::trail::event;

#[derive(Args)]
pub(super) struct Options {
    /// The kind of file
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Also the ids of removed users, and the factors of users in a directory
    #[arg(long)]
    all: bool,
    /// Leave out second factors, and so the keys of authenticator apps
    #[arg(long)]
    no_factors: bool,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    /// CSV that a spreadsheet shows as text
    #[default]
    Csv,
    /// JSON Lines
    Jsonl,
}

/// The file, and what the operator must hear of it.
struct Output<'a> {
    place: &'a Place,
    options: &'a Options,
    /// What is not written yet.
    text: String,
    has_keys: bool,
    left_out: usize,
}

pub(super) async fn run(place: &Place, options: &Options) -> Result<(), Failure> {
    if options.all && place.organization.is_some() {
        return Err(Failure::usage("--all is about the whole store, so leave --organization out"));
    }
    let users = place.open_existing().await?;
    let enrolments = users.enrolments();
    let mut holders =
        if options.no_factors { Default::default() } else { enrolments.holders().await? };
    // Before, since an export that breaks off has given away as much.
    place.record(&[event("user export", None, &[])]).await;
    let text = match options.format {
        Format::Csv => csv::headings(),
        Format::Jsonl => String::new(),
    };
    let mut output = Output { place, options, text, has_keys: false, left_out: 0 };
    let (mut after, progress) = (None, progress(None, "exporting"));
    loop {
        let page = users.export(after.as_ref(), PAGE).await?;
        let Some(last) = page.last() else { break };
        after = Some(last.user.id.clone());
        progress.inc(page.len() as u64);
        for mut portable in page {
            let id = &portable.user.id;
            if portable.user.status != UserStatus::Removed && holders.remove(id) {
                portable.factors = enrolments.export(id).await?;
            }
            output.add(portable);
        }
        if let Err(error) = progress.suspend(|| output.flush()) {
            return printed(Err(error));
        }
    }
    for id in holders {
        let mut portable = PortableUser::new(User::new(id), Vec::new());
        portable.factors = enrolments.export(&portable.user.id).await?;
        portable.is_external = true;
        if !portable.factors.is_empty() {
            output.add(portable);
        }
    }
    drop(progress);
    printed(output.flush())?;
    output.warn();
    Ok(())
}

impl Output<'_> {
    fn add(&mut self, portable: PortableUser) {
        if !self.place.includes(&portable.user) {
            return;
        }
        if !self.options.all
            && (portable.is_external || portable.user.status == UserStatus::Removed)
        {
            self.left_out += 1;
            return;
        }
        self.has_keys |= portable.factors.totp.is_some();
        let row = Row::of(portable, &self.place.credential);
        self.text += &match self.options.format {
            Format::Csv => csv::line(&row),
            Format::Jsonl => row.to_json(),
        };
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().write_all(std::mem::take(&mut self.text).as_bytes())
    }

    fn warn(&self) {
        if self.has_keys {
            warn("the export holds the keys of authenticator apps in clear; see --no-factors");
        }
        if self.left_out > 0 {
            warn(&format!(
                "left out: the ids of removed users and the factors of users in a directory \
                 ({}); to move a store, add --all",
                self.left_out
            ));
        }
    }
}
