//! Where a directory keeps its users and groups, and what is taken from their entries.

use std::borrow::Cow;

use authgraph_engine::class::{Properties, Property};
use authgraph_engine::expr::{Encoding, Origin, Pattern, Scope, Template, Text, Variables};
use authgraph_engine::identity::{Role, UserId};
use authgraph_engine::invisible::{clean, skeleton};
use authgraph_engine::run::{Assignable, Context, Fault, Identified, Target};
use authgraph_engine::source::{Diagnostic, Report, lints};
use unicode_normalization::UnicodeNormalization;

use super::account_status;
use super::connection::{Entry, Search, Trouble};
use super::description::{
    DELEGATION_BASE, DELEGATIONS, DIALECT, NAME_FIELD, ROLE_BASE, ROLE_FILTER, ROLE_NAME,
    SIZE_LIMIT, USER_BASE, USER_DN, USER_FILTER, USER_ID,
};
use super::guid;
use crate::id_prefix::IdPrefix;

/// The one value of `dirStyle` whose rules are known to be enforced.
const ACTIVE_DIRECTORY: &str = "AD";

pub(super) struct Schema {
    pub(super) users: Place,
    /// Set if the delegated attributes are not in the user's own entry: where that other one is.
    profiles: Option<Template>,
    pub(super) groups: Option<Place>,
    pub(super) max_groups: u16,
    id_attribute: String,
    pub(super) prefix: IdPrefix,
    pub(super) role_attribute: String,
    delegations: Vec<Delegation>,
}

/// A [`Search`] with expressions in it.
pub(super) struct Place {
    pub(super) base: Template,
    pub(super) filter: Option<Template>,
}

/// An attribute that is copied into a `sess` variable.
pub(super) struct Delegation {
    attribute: String,
    pub(super) variable: String,
    /// Which of its values will do.
    pattern: Option<Pattern>,
}

impl Schema {
    pub(super) fn check(properties: &Properties, report: &mut Report) {
        let written = |name| properties.get(name).filter(|property| property.is_written());
        if written(USER_DN).is_some() {
            // A filter may be there to keep some users out.
            for property in [USER_BASE, USER_FILTER].into_iter().filter_map(written) {
                let message = format!("with `userDN`, `{}` would not be used", property.name());
                report.push(lints::UNENFORCED_RESTRICTION.at(property.name_span(), message));
            }
        } else if written(USER_BASE).is_none() {
            let message = "this state needs the property `userDN` or `userBaseDN`";
            report.push(lints::MISSING_PROPERTY.at(properties.span(), message));
        }
        if let (Some(filter), None) = (written(ROLE_FILTER), written(ROLE_BASE)) {
            let message = "without `roleBaseDN`, no groups are searched";
            report.push(lints::NO_EFFECT.at(filter.name_span(), message));
        }
        for filter in [USER_FILTER, ROLE_FILTER].into_iter().filter_map(written) {
            let sample = filter.template().and_then(|own| own.render(&AnyValues).ok());
            let sample = sample.map(|text| text.encode(Encoding::LdapFilter));
            if sample.is_some_and(|text| ldap3::parse_filter(text.trim()).is_err()) {
                report
                    .push(filter.invalid("it must be a filter, such as `(uid=${notes:loginid})`"));
            }
        }
        if let Some(Err(error)) = written(DELEGATIONS).map(delegations) {
            report.push(error);
        }
        if let Some(dialect) = written(DIALECT) {
            check_dialect(dialect, properties, report);
        }
    }

    pub(super) fn build(properties: &Properties) -> Result<Self, Diagnostic> {
        let users = match properties.template(USER_DN) {
            Ok(base) => Place { base, filter: None },
            Err(_) => Place {
                base: properties.template(USER_BASE)?,
                filter: Some(user_filter(properties)?),
            },
        };
        let groups = match properties.template(ROLE_BASE) {
            Ok(base) => Some(Place { base, filter: Some(properties.template(ROLE_FILTER)?) }),
            Err(_) => None,
        };
        Ok(Self {
            users,
            profiles: properties.template(DELEGATION_BASE).ok(),
            groups,
            max_groups: properties.number(SIZE_LIMIT)?.try_into().unwrap_or(u16::MAX),
            id_attribute: properties.text(USER_ID)?.trim().into(),
            role_attribute: properties.text(ROLE_NAME)?.trim().into(),
            delegations: delegations(properties.require(DELEGATIONS)?)?,
            prefix: IdPrefix::build(properties),
        })
    }

    /// Those to read of a user's entry.
    pub(super) fn attributes(&self) -> Vec<&str> {
        let delegated = self.delegations.iter().map(|delegation| delegation.attribute.as_str());
        delegated.chain([self.id_attribute.as_str()]).chain(account_status::ATTRIBUTES).collect()
    }

    /// Whether a user's id is a GUID, which no filter finds as a name.
    pub(super) fn has_guids(&self) -> bool {
        guid::is_attribute(&self.id_attribute)
    }

    /// The id under which authgraph knows an entry's user.
    pub(super) fn user_id(&self, entry: &Entry, context: &Context<'_>) -> Result<UserId, Trouble> {
        Ok(self.prefix.apply(&self.own_id(entry)?, context)?)
    }

    /// The id that an entry has in the directory.
    pub(super) fn own_id(&self, entry: &Entry) -> Result<UserId, Trouble> {
        // With several ids, a user could be one person today and another tomorrow.
        let id = match &entry.values(&self.id_attribute)[..] {
            [id] => UserId::new(id).map_err(|error| error.to_string()),
            all => Err(format!("it has {} values of `{}`", all.len(), self.id_attribute)),
        };
        id.map_err(|why| Trouble::Entry(format!("the entry {:?}: {why}", entry.dn())))
    }

    /// The search below `delegateBaseDN`. It goes by the id, so no input can lead it to the
    /// addresses of another user.
    pub(super) fn profile_search(
        &self,
        id: &UserId,
        context: &Context<'_>,
    ) -> Result<Option<Search>, Fault> {
        let Some(base) = &self.profiles else { return Ok(None) };
        let value = match guid::to_filter_value(id.as_str()) {
            Some(bytes) if self.has_guids() => bytes,
            _ => Text::substituted(id.as_str()).encode(Encoding::LdapFilter),
        };
        let filter = Some(format!("({}={value})", self.id_attribute));
        Ok(Some(Search { base: render(base, Encoding::LdapDn, context)?, filter }))
    }

    /// `profile` is the entry with the delegated attributes.
    pub(super) fn identify(
        &self,
        id: UserId,
        profile: Option<&Entry>,
        groups: &[Entry],
    ) -> Result<Identified, Fault> {
        let mut user = Identified::new(id).roles(groups.iter().filter_map(|own| self.role(own)));
        let Some(profile) = profile else { return Ok(user) };
        for delegation in &self.delegations {
            user = user.attribute(&delegation.variable, delegation.value(profile)?);
        }
        Ok(user)
    }

    fn role(&self, group: &Entry) -> Option<Role> {
        let names = group.values(&self.role_attribute);
        let role = names.first().and_then(|name| Role::new(name).ok());
        if role.is_none() {
            tracing::warn!(group = group.dn(), "a group has no name that a role can have");
        }
        role
    }
}

impl Place {
    /// The search, in which substituted values are only data.
    pub(super) fn render(&self, context: &Context<'_>) -> Result<Search, Fault> {
        let filter = self.filter.as_ref().map(|own| render(own, Encoding::LdapFilter, context));
        let base = render(&self.base, Encoding::LdapDn, context)?;
        Ok(Search { base, filter: filter.transpose()? })
    }

    /// The search with its values as they are, and then, where that differs, without the invisible
    /// characters of pasting. Directories differ in what they ignore, and an entry may have some.
    pub(super) fn spellings(&self, context: &Context<'_>) -> Result<Vec<Search>, Fault> {
        let mut searches = vec![self.render(context)?];
        for respell in [clean, skeleton] {
            let render = |template, encoding| {
                Ok::<_, Fault>(respelt(&context.render(template)?, respell, encoding))
            };
            let filter = self.filter.as_ref().map(|own| render(own, Encoding::LdapFilter));
            let base = render(&self.base, Encoding::LdapDn)?;
            let search = Search { base, filter: filter.transpose()? };
            if !searches.contains(&search) {
                searches.push(search);
            }
        }
        Ok(searches)
    }
}

impl Delegation {
    /// Reads `attribute[:variable[:pattern]]`.
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let mut parts = text.splitn(3, ':');
        let attribute = parts.next().unwrap_or_default();
        let variable = parts.next().filter(|name| !name.is_empty()).unwrap_or(attribute);
        let pattern =
            parts.next().map(Pattern::parse).transpose().map_err(|why| why.to_string())?;
        if !is_attribute(attribute) {
            return Err("it does not begin with an attribute's name".into());
        }
        let target = Target::new(Scope::Session, variable);
        if !matches!(target, Some(Target::Variable(Assignable::Session(_)))) {
            return Err(format!("only the engine sets `{variable}`"));
        }
        Ok(Self { attribute: attribute.into(), variable: variable.into(), pattern })
    }

    /// The first value that will do. An empty one clears the variable.
    fn value(&self, entry: &Entry) -> Result<String, Fault> {
        for value in entry.values(&self.attribute) {
            if self.pattern.as_ref().map_or(Ok(true), |pattern| pattern.matches_whole(&value))? {
                return Ok(value);
            }
        }
        Ok(String::new())
    }
}

fn render(template: &Template, encoding: Encoding, context: &Context<'_>) -> Result<String, Fault> {
    Ok(context.render(template)?.encode(encoding).trim().to_owned())
}

/// A value that would be empty stays, since a filter may have a `*` beside it.
fn respelt(text: &Text, respell: fn(&str) -> String, encoding: Encoding) -> String {
    let piece = |(origin, piece): (Origin, &str)| match respell(piece) {
        _ if origin == Origin::Authored => piece.to_owned(),
        plain if piece.is_ascii() || plain.is_empty() => Text::substituted(piece).encode(encoding),
        plain => Text::substituted(plain.nfc().collect::<String>()).encode(encoding),
    };
    text.pieces().map(piece).collect::<String>().trim().to_owned()
}

fn is_attribute(name: &str) -> bool {
    let is_in_name = |byte: u8| byte.is_ascii_alphanumeric() || b"-;".contains(&byte);
    !name.is_empty() && name.bytes().all(is_in_name)
}

/// With `dirStyle`, `loginidField` names the attribute that the typed name must match.
fn user_filter(properties: &Properties) -> Result<Template, Diagnostic> {
    let is_derived = properties.get(DIALECT).is_some()
        && !properties.get(USER_FILTER).is_some_and(Property::is_written);
    let (true, Some(property)) = (is_derived, properties.get(NAME_FIELD)) else {
        return properties.template(USER_FILTER);
    };
    let attribute = property.text().trim();
    match Template::parse(&format!("({attribute}=${{notes:loginid}})")) {
        Ok(filter) if is_attribute(attribute) => Ok(filter),
        _ => Err(property.invalid("with `dirStyle`, it must be the name of an attribute")),
    }
}

/// nevisAuth derives a filter and a test for expiry from the dialect, and documents neither.
/// Active Directory refuses an expired password by itself.
fn check_dialect(dialect: &Property, properties: &Properties, report: &mut Report) {
    let is_written = |name| properties.get(name).is_some_and(Property::is_written);
    let message = if !dialect.text().trim().eq_ignore_ascii_case(ACTIVE_DIRECTORY) {
        "authgraph does not know how nevisAuth finds expired passwords in this dialect"
    } else if ![USER_DN, USER_FILTER, NAME_FIELD].into_iter().any(is_written) {
        "authgraph does not know the filter that nevisAuth derives from `dirStyle`"
    } else {
        return user_filter(properties).err().into_iter().for_each(|error| report.push(error));
    };
    let help = "write `userFilter` and `userIdAttribute` in place of `dirStyle` and `loginidField`";
    report.push(lints::UNENFORCED_RESTRICTION.at(dialect.located().span(), message).help(help));
}

fn delegations(property: &Property) -> Result<Vec<Delegation>, Diagnostic> {
    let parse =
        |text| Delegation::parse(text).map_err(|why| property.invalid(format!("`{text}`: {why}")));
    property.text().split_whitespace().map(parse).collect()
}

/// Stands in for a request, to see the shape of a filter.
struct AnyValues;

impl Variables for AnyValues {
    fn get(&self, _: Scope, _: &str) -> Option<Cow<'_, str>> {
        Some("value".into())
    }
}
