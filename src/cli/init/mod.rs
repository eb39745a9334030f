//! `authgraph init`: a flow to start from, with its policy and scenarios.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};

use super::failure::Failure;
use super::output::print;
use super::settings::DEFAULT_ADDRESS;

const FILES: [(&str, &str); 3] = [
    ("flow.yaml", include_str!("flow.yaml")),
    ("flow.policy.yaml", include_str!("flow.policy.yaml")),
    ("flow.test.yaml", include_str!("flow.test.yaml")),
];

/// Write a flow to start from, with its policy and scenarios
#[derive(Args)]
#[command(after_help = "Example:\n  authgraph init my-login")]
pub(super) struct Options {
    /// The folder, which is made if it is missing [default: the working directory]
    #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
    folder: Option<PathBuf>,
}

pub(super) fn run(Options { folder }: Options) -> Result<(), Failure> {
    let folder = folder.unwrap_or_default();
    write_all_or_none(&folder)?;
    let written = FILES.map(|(name, _)| format!("wrote {}\n", folder.join(name).display()));
    print(&format!(
        "{written}
See what gets in, prove the policy, and run the scenarios:

{cd}  authgraph explain flow.yaml
  authgraph check flow.yaml --policy flow.policy.yaml --strict
  authgraph test flow.test.yaml --strict

Give a user a password and recovery codes, and start the server:

  authgraph user add alice --generate
  authgraph user factors recovery-codes alice
  authgraph serve flow.yaml --policy flow.policy.yaml

Then log in at http://{DEFAULT_ADDRESS}/auth/app
",
        written = written.concat(),
        cd = cd_line(&folder).unwrap_or_default(),
    ))
}

fn write_all_or_none(folder: &Path) -> Result<(), Failure> {
    let new_folders: Vec<_> = folder.ancestors().take_while(|path| !path.exists()).collect();
    let mut new_files = Vec::new();
    write(folder, &mut new_files).inspect_err(|_| {
        // The first error is the one to report.
        new_files.iter().for_each(|path| drop(fs::remove_file(path)));
        new_folders.iter().for_each(|path| drop(fs::remove_dir(path)));
    })
}

fn write(folder: &Path, new_files: &mut Vec<PathBuf>) -> Result<(), Failure> {
    fs::create_dir_all(folder).map_err(|why| {
        Failure::Usage(format!("cannot make the folder {}: {why}", folder.display()))
    })?;
    for (name, text) in FILES {
        let path = folder.join(name);
        let mut file = File::create_new(&path).map_err(|why| cannot_write(&path, &why))?;
        new_files.push(path.clone());
        file.write_all(text.as_bytes()).map_err(|why| cannot_write(&path, &why))?;
    }
    Ok(())
}

fn cannot_write(path: &Path, why: &io::Error) -> Failure {
    let path = path.display();
    Failure::Usage(match why.kind() {
        ErrorKind::AlreadyExists => format!("{path} exists already, so nothing was written"),
        _ => format!("cannot write {path}: {why}"),
    })
}

/// The command that enters the folder, unless it is the working directory.
fn cd_line(folder: &Path) -> Option<String> {
    let name = folder.to_string_lossy();
    let name = match name.as_ref() {
        "" | "." => return None,
        like_an_option if like_an_option.starts_with('-') => format!("./{name}"),
        _ => name.into_owned(),
    };
    Some(format!("  cd {}\n", shlex::try_quote(&name).ok()?))
}
