//! Where a directory keeps its users and groups, and what is taken from their entries.

use std::borrow::Cow;

use authgraph_engine::class::{Properties, Property};
use authgraph_engine::expr::{Encoding, Pattern, Scope, Template, Variables};
use authgraph_engine::identity::{Role, UserId};
use authgraph_engine::run::{Assignable, Context, Fault, Identified, Target};
use authgraph_engine::source::{Diagnostic, Report, lints};

use super::connection::{Entry, Search, Trouble};
use super::names;

pub(super) struct Schema {
    pub(super) users: Place,
    pub(super) groups: Option<Place>,
    pub(super) max_groups: u16,
    id_attribute: String,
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
        if written(names::USER_DN).is_some() {
            // A filter may be there to keep some users out.
            for property in [names::USER_BASE, names::USER_FILTER].into_iter().filter_map(written) {
                let message = format!("with `userDN`, `{}` would not be used", property.name());
                report.push(lints::UNENFORCED_RESTRICTION.at(property.name_span(), message));
            }
        } else if written(names::USER_BASE).is_none() {
            let message = "this state needs the property `userDN` or `userBaseDN`";
            report.push(lints::MISSING_PROPERTY.at(properties.span(), message));
        }
        if let (Some(filter), None) = (written(names::ROLE_FILTER), written(names::ROLE_BASE)) {
            let message = "without `roleBaseDN`, no groups are searched";
            report.push(lints::NO_EFFECT.at(filter.name_span(), message));
        }
        for filter in [names::USER_FILTER, names::ROLE_FILTER].into_iter().filter_map(written) {
            let sample = filter.template().and_then(|own| own.render(&AnyValues).ok());
            let sample = sample.map(|text| text.encode(Encoding::LdapFilter));
            if sample.is_some_and(|text| ldap3::parse_filter(text.trim()).is_err()) {
                report
                    .push(filter.invalid("it must be a filter, such as `(uid=${notes:loginid})`"));
            }
        }
        if let Some(Err(error)) = written(names::DELEGATIONS).map(delegations) {
            report.push(error);
        }
    }

    pub(super) fn build(properties: &Properties) -> Result<Self, Diagnostic> {
        let below = |base, filter| {
            let (base, filter) = (properties.template(base)?, properties.template(filter)?);
            Ok::<_, Diagnostic>(Place { base, filter: Some(filter) })
        };
        let users = match properties.template(names::USER_DN) {
            Ok(base) => Place { base, filter: None },
            Err(_) => below(names::USER_BASE, names::USER_FILTER)?,
        };
        let groups = properties.get(names::ROLE_BASE);
        Ok(Self {
            users,
            groups: groups.map(|_| below(names::ROLE_BASE, names::ROLE_FILTER)).transpose()?,
            max_groups: properties.number(names::SIZE_LIMIT)?.try_into().unwrap_or(u16::MAX),
            id_attribute: properties.text(names::USER_ID)?.trim().into(),
            role_attribute: properties.text(names::ROLE_NAME)?.trim().into(),
            delegations: delegations(properties.require(names::DELEGATIONS)?)?,
        })
    }

    /// Those to read of a user's entry.
    pub(super) fn attributes(&self) -> Vec<&str> {
        let delegated = self.delegations.iter().map(|delegation| delegation.attribute.as_str());
        delegated.chain([self.id_attribute.as_str()]).collect()
    }

    pub(super) fn identify(&self, entry: &Entry, groups: &[Entry]) -> Result<Identified, Trouble> {
        // With several ids, a user could be one person today and another tomorrow.
        let id = match entry.values(&self.id_attribute) {
            [id] => UserId::new(id).map_err(|error| error.to_string()),
            all => Err(format!("it has {} values of `{}`", all.len(), self.id_attribute)),
        };
        let id = id.map_err(|why| Trouble::Entry(format!("the entry {:?}: {why}", entry.dn())))?;
        let mut user = Identified::new(id).roles(groups.iter().filter_map(|own| self.role(own)));
        for delegation in &self.delegations {
            user = user.attribute(&delegation.variable, delegation.value(entry)?);
        }
        Ok(user)
    }

    fn role(&self, group: &Entry) -> Option<Role> {
        let role = group.values(&self.role_attribute).first().and_then(|name| Role::new(name).ok());
        if role.is_none() {
            tracing::warn!(group = group.dn(), "a group has no name that a role can have");
        }
        role
    }
}

impl Place {
    /// The search, in which substituted values are only data.
    pub(super) fn render(&self, context: &Context<'_>) -> Result<Search, Fault> {
        let render = |template, encoding| {
            context.render(template).map(|text| text.encode(encoding).trim().to_owned())
        };
        let filter = self.filter.as_ref().map(|filter| render(filter, Encoding::LdapFilter));
        Ok(Search { base: render(&self.base, Encoding::LdapDn)?, filter: filter.transpose()? })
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
        let is_in_name = |byte: u8| byte.is_ascii_alphanumeric() || b"-;".contains(&byte);
        if attribute.is_empty() || !attribute.bytes().all(is_in_name) {
            return Err("it does not begin with an attribute's name".into());
        }
        let target = Target::new(Scope::Session, variable);
        if !matches!(target, Some(Target::Variable(Assignable::Session(_)))) {
            return Err(format!("only the engine sets `{variable}`"));
        }
        Ok(Self { attribute: attribute.into(), variable: variable.into(), pattern })
    }

    /// The first value that will do. An empty one clears the variable.
    fn value<'a>(&self, entry: &'a Entry) -> Result<&'a str, Fault> {
        for value in entry.values(&self.attribute) {
            if self.pattern.as_ref().map_or(Ok(true), |pattern| pattern.matches_whole(value))? {
                return Ok(value);
            }
        }
        Ok("")
    }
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
