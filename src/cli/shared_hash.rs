//! `authgraph shared-hash`: the digest and form that a partner's page should post.

use std::io::Write;

use authgraph_engine::expr::{Encoding, Text};
use authgraph_engine::run::Clock;
use authgraph_states::shared_hash::{
    AccountFormat, DEFAULT_TIME_ZONE, Layout, Padding, Scheme, time_zone,
};
use clap::{Args, ValueEnum};
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use secrecy::SecretString;

use super::failure::Failure;
use crate::clock::SystemClock;

/// Print the digest and form of a shared-hash hand-off, for a partner to test with
#[derive(Args)]
#[command(after_help = "Other users of a machine can read flags: give real secrets in the \
    variables.\n\nExample:\n  \
    authgraph shared-hash --client XYZ --formid webx001h --user 111223333 \\\n    \
    --prefix pppp --suffix ssss --at 2009-01-22T17:03")]
pub(super) struct Options {
    /// The partner's id
    #[arg(long, value_name = "ID")]
    client: String,
    /// Its form id
    #[arg(long, value_name = "ID")]
    formid: String,
    /// The account to log in
    #[arg(long, value_name = "ACCOUNT")]
    user: String,
    /// The key for HMAC-SHA-256
    #[arg(long, env = "AUTHGRAPH_HASH_KEY", hide_env_values = true)]
    key: Option<SecretString>,
    /// The start of the MD5 key
    #[arg(long, env = "AUTHGRAPH_HASH_PREFIX", hide_env_values = true, allow_hyphen_values = true)]
    prefix: Option<SecretString>,
    /// The end of the MD5 key
    #[arg(long, env = "AUTHGRAPH_HASH_SUFFIX", hide_env_values = true, allow_hyphen_values = true)]
    suffix: Option<SecretString>,
    /// Where a numeric account stands: left, right-zeros or right-spaces
    #[arg(long, value_name = "FORMAT", default_value = "left")]
    account_format: AccountFormat,
    /// The digits reserved for a numeric account
    #[arg(long, value_name = "DIGITS", default_value_t = 9)]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=18))]
    account_width: u8,
    /// What fills the account's 18 bytes
    #[arg(long, value_name = "CHARACTER", default_value = " ")]
    padding: Padding,
    /// The zone of the MD5 key, and of a time with no offset
    #[arg(long, value_name = "ZONE", default_value = DEFAULT_TIME_ZONE, value_parser = time_zone)]
    time_zone: TimeZone,
    /// The time of the hand-off [default: now]
    #[arg(long, value_name = "TIME")]
    at: Option<String>,
    /// Where the form posts to
    #[arg(long, default_value = "https://login.example.com/auth/partners")]
    url: String,
    /// What to print
    #[arg(long, value_enum, default_value_t = Format::Html)]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// A page that posts itself
    Html,
    /// The body of the POST, for `curl --data`
    Query,
    /// The field `password` alone
    Digest,
}

pub(super) fn run(options: Options) -> Result<(), Failure> {
    let Options { client, formid, user, time_zone, .. } = options;
    let time = options.at.map_or(Ok(SystemClock.now()), |text| parse_time(&text, &time_zone))?;
    let scheme = match (options.key, options.prefix, options.suffix) {
        (Some(key), None, None) => Scheme::Hmac(key),
        (None, Some(prefix), Some(suffix)) => {
            let (format, width) = (options.account_format, options.account_width.into());
            Scheme::md5(
                prefix,
                suffix,
                Layout { format, width, padding: options.padding },
                time_zone,
            )
        }
        _ => return Err(Failure::usage("give either --key, or --prefix and --suffix")),
    };
    let fields = scheme.form(&formid, &client, &user, time).map_err(Failure::usage)?;
    let output = match options.format {
        Format::Html => page(&options.url, &fields),
        Format::Query => {
            url::form_urlencoded::Serializer::new(String::new()).extend_pairs(&fields).finish()
        }
        Format::Digest => {
            fields.into_iter().filter(|(name, _)| *name == "password").map(|(_, hex)| hex).collect()
        }
    };
    writeln!(std::io::stdout(), "{output}").map_err(Failure::failed)
}

fn parse_time(text: &str, zone: &TimeZone) -> Result<Timestamp, Failure> {
    let local = || zone.to_timestamp(text.parse::<DateTime>().ok()?).ok();
    let time = text.parse().ok().or_else(local);
    time.ok_or_else(|| Failure::usage("--at must be like 2009-01-22T17:03 or 2009-01-22T22:03:00Z"))
}

fn page(url: &str, fields: &[(&str, String)]) -> String {
    let escape = |text: &str| Text::substituted(text).encode(Encoding::Html);
    let inputs = fields.iter().map(|(name, value)| {
        format!("  <input type=\"hidden\" name=\"{name}\" value=\"{}\">\n", escape(value))
    });
    format!(
        "<!doctype html>\n<meta charset=\"utf-8\">\n<title>Signing in</title>\n\
         <form method=\"post\" action=\"{}\">\n{}  <button>Continue</button>\n</form>\n\
         <script>document.forms[0].submit()</script>",
        escape(url),
        inputs.collect::<String>()
    )
}
