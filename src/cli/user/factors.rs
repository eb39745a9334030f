//! `authgraph user factors`: authenticator apps, recovery codes, passkeys and remembered browsers.

use std::time::Duration;

use authgraph_engine::identity::UserId;
use authgraph_services::identity::{
    Enrolments, FactorId, MAX_RECOVERY_CODES, SecondFactor, TotpKey, new_recovery_codes,
};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Subcommand, value_parser};

use super::password;
use super::place::{Place, Who};
use crate::cli::failure::Failure;
use crate::cli::output::print;

const DAY: u64 = 24 * 60 * 60;

#[derive(Subcommand)]
pub(super) enum Action {
    /// Print a line for each factor that a user has enrolled, but no secret
    #[command(after_help = "Example:\n  authgraph user factors list alice")]
    List(Holder),
    /// Delete one factor, and end the sessions that it may have made
    #[command(
        after_help = "Example:\n  authgraph user factors remove alice passkey-5d1c0e9a7b3f2468"
    )]
    Remove {
        #[command(flatten)]
        holder: Holder,
        /// The factor's id, as `list` prints it
        id: FactorId,
    },
    /// Delete a user's factors and end their sessions
    #[command(after_help = "Example:\n  authgraph user factors reset alice --only totp")]
    Reset {
        #[command(flatten)]
        holder: Holder,
        /// Delete only these kinds
        #[arg(long, value_name = "KIND", value_delimiter = ',', value_parser = kind())]
        only: Vec<SecondFactor>,
    },
    /// Lift the locks that wrong codes have brought on a user's factors
    #[command(after_help = "Example:\n  authgraph user factors unblock alice")]
    Unblock(Holder),
    /// Give a user a new key for an authenticator app, and print its otpauth: address
    #[command(after_help = "Example:\n  authgraph user factors totp alice --issuer Example")]
    Totp {
        #[command(flatten)]
        holder: Holder,
        /// Read the key from standard input, as Base32 or an otpauth: address, and do not print it
        #[arg(long)]
        key_stdin: bool,
        /// What the app calls the service
        #[arg(long, value_name = "NAME", default_value = "authgraph")]
        issuer: String,
    },
    /// Give a user new recovery codes and print them, as for a letter that allows a first enrolment
    #[command(after_help = "Example:\n  \
        authgraph user factors recovery-codes alice --count 1 --days 14")]
    RecoveryCodes {
        #[command(flatten)]
        holder: Holder,
        /// How many
        #[arg(long, default_value_t = 10, value_parser = value_parser!(u8).range(1..=MAX_RECOVERY_CODES as i64))]
        count: u8,
        /// For how many days they are accepted [default: no limit]
        #[arg(long, value_parser = value_parser!(u64).range(1..=3650))]
        days: Option<u64>,
    },
}

#[derive(Args)]
pub(super) struct Holder {
    #[command(flatten)]
    who: Who,
    /// The user lives in a directory, and NAME is the id exactly as logins report it
    #[arg(long)]
    external: bool,
}

pub(super) async fn run(action: Action, place: &Place) -> Result<(), Failure> {
    let text = match action {
        Action::List(holder) => {
            let (all, user) = holder.find(place).await?;
            let (factors, lines) = (all.list(&user).await?, all.describe(&user).await?);
            let mut text = String::new();
            for (factor, (_, line)) in factors.iter().zip(lines) {
                let name = factor.name.as_ref().map_or("", |name| name.as_str());
                text += &format!("{}\t{line}\t{}\t{name}\n", factor.kind.name(), factor.id);
            }
            text
        }
        Action::Remove { holder, id } => {
            let (all, user) = holder.find(place).await?;
            if all.remove(&user, id).await?.is_none() {
                return Err(Failure::Failed(format!("`{user}` has no such factor")));
            }
            place.audit("factors remove", &user, &[format!("-factor:{id}")]).await;
            format!("deleted {id} of {user}\n")
        }
        Action::Reset { holder, only } => {
            let (all, user) = holder.find(place).await?;
            let kinds = if only.is_empty() { SecondFactor::ALL } else { &only };
            let gone: Vec<_> =
                all.reset(&user, kinds).await?.iter().map(|own| own.name()).collect();
            // A mistyped id must not look as if a lost device had been shut out.
            if gone.is_empty() {
                return Err(Failure::Failed(format!("`{user}` has no such factor")));
            }
            let changes = Vec::from_iter(gone.iter().map(|kind| format!("-factor:{kind}")));
            place.audit("factors reset", &user, &changes).await;
            format!("deleted {} of {user}\n", gone.join(", "))
        }
        Action::Unblock(holder) => {
            let (all, user) = holder.find(place).await?;
            all.unblock(&user).await?;
            place.audit("factors unblock", &user, &[]).await;
            format!("unblocked the factors of {user}\n")
        }
        Action::Totp { holder, key_stdin: true, .. } => {
            let key = password::read_text("key")?.parse().map_err(Failure::usage)?;
            let (all, user) = holder.find(place).await?;
            all.set_totp(&user, key).await?;
            place.audit("factors totp", &user, &["+factor:totp".into()]).await;
            format!("set the TOTP key of {user}\n")
        }
        Action::Totp { holder, issuer, .. } => {
            let (all, user) = holder.find(place).await?;
            let key = TotpKey::generate().map_err(Failure::failed)?;
            all.set_totp(&user, key.clone()).await?;
            place.audit("factors totp", &user, &["+factor:totp".into()]).await;
            key.address(&issuer, user.as_str()) + "\n"
        }
        Action::RecoveryCodes { holder, count, days } => {
            let (all, user) = holder.find(place).await?;
            let codes = new_recovery_codes(count.into())?;
            let lifetime = days.map(|days| Duration::from_secs(days * DAY));
            all.set_recovery_codes(&user, &codes, lifetime).await?;
            place.audit("factors recovery-codes", &user, &["+factor:recovery-codes".into()]).await;
            codes.join("\n") + "\n"
        }
    };
    print(&text)
}

fn kind() -> impl TypedValueParser<Value = SecondFactor> {
    let all = || SecondFactor::ALL.iter().copied();
    PossibleValuesParser::new(all().map(SecondFactor::name))
        .try_map(move |name| all().find(|kind| kind.name() == name).ok_or("no such kind"))
}

impl Holder {
    async fn find(&self, place: &Place) -> Result<(Enrolments, UserId), Failure> {
        if self.external {
            let id = self.who.name.parse().map_err(Failure::usage)?;
            return Ok((place.open_existing().await?.enrolments(), id));
        }
        match place.find(&self.who).await {
            Ok((users, user)) => Ok((users.enrolments(), user.id)),
            Err(Failure::Failed(why)) => {
                Err(Failure::Failed(format!("{why}; for a user in a directory, add --external")))
            }
            Err(other) => Err(other),
        }
    }
}
