//! The options that `add` and `set` share.

use authgraph_engine::identity::Role;
use authgraph_services::identity::{ContactType, Email, Mobile, User};
use clap::Args;

use crate::cli::failure::Failure;

#[derive(Args)]
pub(super) struct Profile {
    /// What people are shown, and flows find in `sess:displayName`; an empty one removes it
    #[arg(long, value_name = "TEXT")]
    display_name: Option<String>,
    /// The address that flows find in `sess:email`
    #[arg(long, value_name = "ADDRESS")]
    email: Option<Email>,
    /// Whether the address is verified; a new one otherwise is not
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    email_verified: Option<bool>,
    /// The number that flows find in `sess:mobile`
    #[arg(long, value_name = "NUMBER")]
    mobile: Option<Mobile>,
    /// Whether the number is verified; a new one otherwise is not
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    mobile_verified: Option<bool>,
    /// A role; repeat the option or use commas for more
    #[arg(long = "role", value_name = "ROLE", value_delimiter = ',')]
    roles: Vec<Role>,
    /// What flows find in `sess:attributes.NAME`; with no value, it is removed
    #[arg(long = "attribute", value_name = "NAME=VALUE")]
    #[arg(value_parser = |text: &str| pair(text).ok_or("write it as NAME=VALUE"))]
    attributes: Vec<(String, String)>,
    /// What another system calls the user; with no value, it is removed
    #[arg(long = "alias", value_name = "SYSTEM=VALUE")]
    #[arg(value_parser = |text: &str| pair(text).ok_or("write it as SYSTEM=VALUE"))]
    aliases: Vec<(String, String)>,
}

impl Profile {
    /// Changes what is given, and leaves the rest.
    pub(super) fn apply(&self, user: &mut User) -> Result<(), Failure> {
        if let Some(name) = &self.display_name {
            user.display_name = Some(name.trim().into());
        }
        self.email.iter().for_each(|address| user.set_email(address.clone()));
        self.mobile.iter().for_each(|number| user.set_mobile(number.clone()));
        for (kind, flag, name) in [
            (ContactType::Email, self.email_verified, "email"),
            (ContactType::Phone, self.mobile_verified, "mobile"),
        ] {
            if flag == Some(true) && user.contact(kind).is_none() {
                return Err(Failure::Usage(format!("--{name}-verified needs --{name}")));
            }
            flag.into_iter().for_each(|is_verified| user.set_verified(kind, is_verified));
        }
        user.roles.extend(self.roles.iter().cloned());
        user.attributes.extend(self.attributes.iter().cloned());
        user.aliases.extend(self.aliases.iter().cloned());
        user.aliases.retain(|_, value| !value.is_empty());
        Ok(())
    }
}

fn pair(text: &str) -> Option<(String, String)> {
    let (name, value) = text.split_once('=')?;
    Some((name.trim().into(), value.trim().into()))
}
