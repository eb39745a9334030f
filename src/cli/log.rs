//! The log and the audit trail: one event a line, as text or JSON.

use std::fmt::{self, Write as _};
use std::fs::{File, OpenOptions};
use std::io::{self, Write as _};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};

use authgraph_engine::run::{AUDIT, Clock};
use authgraph_engine::source::{Report, Severity};
use clap::ValueEnum;
use serde::Deserialize;
use serde_json::Value;
use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, SubscriberExt};
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::util::SubscriberInitExt;
use tracing_subscriber::{EnvFilter, Layer};

use super::output::is_colorful;
use crate::clock::SystemClock;

static LOG: OnceLock<Log> = OnceLock::new();

/// How the lines on standard error are written.
#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Format {
    #[default]
    Text,
    Json,
}

struct Log {
    format: Format,
    is_colorful: bool,
    audit: Option<AuditFile>,
}

/// Takes the audit events in place of standard error.
pub(super) struct AuditFile {
    path: PathBuf,
    file: Mutex<File>,
}

/// Starts to log. Audit events pass any level, unless `AUTHGRAPH_LOG` names their target.
pub(super) fn start(format: Format, audit: Option<AuditFile>) {
    let filter = |levels: &str| EnvFilter::try_new(format!("{AUDIT}=info,{levels}")).ok();
    let levels = std::env::var("AUTHGRAPH_LOG").ok().filter(|levels| !levels.is_empty());
    let filter = levels.and_then(|levels| filter(&levels)).unwrap_or_else(|| "info".into());
    let log = LOG.get_or_init(|| Log { format, is_colorful: is_colorful(), audit });
    // A custom build may have installed its own subscriber, which then stays.
    let _ = tracing_subscriber::registry().with(filter).with(Writer(log)).try_init();
}

/// Whether standard error must hold nothing but JSON lines.
pub(super) fn is_json() -> bool {
    LOG.get().is_some_and(|log| log.format == Format::Json)
}

/// Logs each diagnostic as one event.
pub(super) fn findings(report: &Report) {
    for found in report.diagnostics() {
        let (rule, place) = (found.rule(), report.sources().position(found.span).to_string());
        match found.severity {
            Severity::Error => tracing::error!(rule, place, "{}", found.message),
            _ => tracing::warn!(rule, place, "{}", found.message),
        }
    }
}

/// Lets go of an audit file that was moved away for rotation.
pub(super) fn reopen_audit_file() {
    let Some(audit) = LOG.get().and_then(|log| log.audit.as_ref()) else { return };
    match append_to(&audit.path) {
        Ok(file) => *audit.file.lock().unwrap_or_else(PoisonError::into_inner) = file,
        Err(error) => tracing::error!("cannot reopen {}: {error}", audit.path.display()),
    }
}

impl AuditFile {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        Ok(Self { file: Mutex::new(append_to(path)?), path: path.to_owned() })
    }

    fn write(&self, line: &str) -> io::Result<()> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let written = file.write(line.as_bytes())?;
        file.write_all(&line.as_bytes()[written..]).inspect_err(|_| {
            // Half a line would spoil the next one too, once there is room again.
            let length = file.metadata().map(|own| own.len().saturating_sub(written as u64));
            let _ = length.and_then(|length| file.set_len(length));
        })
    }
}

fn append_to(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.create(true).append(true).open(path)
}

/// Gives each event the fields of its spans, so that a line can be read alone.
struct Writer(&'static Log);

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Writer {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let mut fields = Fields::default();
        attributes.record(&mut fields);
        context.span(id).inspect(|span| span.extensions_mut().insert(fields));
    }

    fn on_record(&self, id: &Id, values: &Record<'_>, context: Context<'_, S>) {
        let Some(span) = context.span(id) else { return };
        if let Some(fields) = span.extensions_mut().get_mut::<Fields>() {
            values.record(fields);
        }
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        for span in context.event_scope(event).into_iter().flatten() {
            span.extensions().get::<Fields>().inspect(|outer| fields.fill_from(outer));
        }
        let (Log { format, is_colorful, audit }, about) = (self.0, event.metadata());
        let mut line = Line { level: *about.level(), target: about.target(), fields };
        if let Some(audit) = audit.as_ref().filter(|_| line.target == AUDIT) {
            let Err(error) = audit.write(&line.json()) else { return };
            line.level = Level::ERROR;
            line.fields.set("audit_log_error", error.to_string().into());
        }
        let text = if *format == Format::Json { line.json() } else { line.text(*is_colorful) };
        // With standard error closed there is nobody left to tell.
        let _ = io::stderr().write_all(text.as_bytes());
    }
}

struct Line<'a> {
    level: Level,
    target: &'a str,
    fields: Fields,
}

impl Line<'_> {
    fn json(&self) -> String {
        let (level, target) = (self.level.as_str().to_lowercase(), Value::from(self.target));
        let mut line =
            format!(r#"{{"time":"{:.6}","level":"{level}","target":{target}"#, SystemClock.now());
        for (name, value) in &self.fields.0 {
            let is_taken = ["time", "level", "target"].contains(name);
            let name = if is_taken { format!("{name}_") } else { (*name).to_owned() };
            let _ = write!(line, ",{}:{value}", Value::from(name));
        }
        line + "}\n"
    }

    fn text(&self, is_colorful: bool) -> String {
        let mut line = format!("{:.6} ", SystemClock.now());
        let _ = match self.level {
            Level::ERROR if is_colorful => write!(line, "\x1b[31mERROR\x1b[0m"),
            Level::WARN if is_colorful => write!(line, "\x1b[33m WARN\x1b[0m"),
            level => write!(line, "{level:>5}"),
        };
        line.extend((self.target == AUDIT).then_some(" audit:"));
        for (name, value) in &self.fields.0 {
            let _ = match value {
                Value::String(text) if *name == "message" => {
                    write!(line, " {}", text.replace(char::is_control, " "))
                }
                Value::String(text) => write!(line, " {name}={text:?}"),
                other => write!(line, " {name}={other}"),
            };
        }
        line + "\n"
    }
}

/// In the order in which they were written.
#[derive(Default)]
struct Fields(Vec<(&'static str, Value)>);

impl Fields {
    fn set(&mut self, name: &'static str, value: Value) {
        match self.0.iter_mut().find(|(own, _)| *own == name) {
            Some((_, own)) => *own = value,
            None => self.0.push((name, value)),
        }
    }

    fn fill_from(&mut self, outer: &Self) {
        for field in &outer.0 {
            if self.0.iter().all(|(own, _)| *own != field.0) {
                self.0.push(field.clone());
            }
        }
    }
}

impl Visit for Fields {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.set(field.name(), format!("{value:?}").into());
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.set(field.name(), value.into());
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.set(field.name(), value.into());
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.set(field.name(), value.into());
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.set(field.name(), value.into());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_text_can_forge_a_line_or_a_field() {
        let forged = "a\" event=\"login\r\n\u{1b}[2J";
        let fields = Fields(["message", "user", "level"].map(|name| (name, forged.into())).into());
        let line = Line { level: Level::INFO, target: AUDIT, fields };
        let (text, json) = (line.text(false), line.json());
        assert!(text.contains(r#" user="a\" event=\"login\r\n\u{1b}[2J""#), "{text}");
        assert_eq!([text.matches(char::is_control).count(), json.lines().count()], [1, 1]);
        let read: Value = serde_json::from_str(&json).unwrap();
        assert_eq!([&read["user"], &read["level"]], [forged, "info"]);
    }
}
