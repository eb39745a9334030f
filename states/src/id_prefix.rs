//! `userIdPrefix`, which keeps the users of one source apart from another's.

use authgraph_engine::class::{Kind, Properties, PropertySpec, UserSource, Written};
use authgraph_engine::expr::{Origin, Template};
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Context, Fault};

const NAME: &str = "userIdPrefix";

/// What a state puts before each id that it gives.
pub(crate) struct IdPrefix(Option<Template>);

impl IdPrefix {
    /// The property of a class whose prefix is plain text.
    pub(crate) fn property() -> PropertySpec {
        let help = "What each user id starts with, to keep it apart from other sources' ids.";
        PropertySpec::new(NAME, Kind::Text, help)
    }

    /// The same where it may name the variables that choose between several sources.
    pub(crate) fn template_property() -> PropertySpec {
        let mut property = Self::property();
        property.kind = Kind::Template;
        property
    }

    /// The prefix as it is written.
    pub(crate) fn written<'a>(written: &Written<'a>) -> &'a str {
        written.get(NAME).unwrap_or_default()
    }

    /// Whether each variable in it is followed by a character that no value has. Otherwise the
    /// tenants `a` and `ab` would give their users `bob` and `ob` one id.
    pub(crate) fn is_delimited(written: &Written<'_>) -> bool {
        let mut after_variables = Self::written(written).split('}').skip(1);
        after_variables.all(|rest| rest.starts_with(|c| !is_plain(c) && !"$#".contains(c)))
    }

    /// A source whose ids have the plain prefix.
    pub(crate) fn source(name: impl Into<String>, written: &Written<'_>) -> UserSource {
        UserSource::new(name).with_affixes(Self::written(written), "")
    }

    pub(crate) fn build(properties: &Properties) -> Self {
        Self(properties.get(NAME).map(|prefix| {
            prefix.template().cloned().unwrap_or_else(|| Template::literal(prefix.text()))
        }))
    }

    /// The id under which authgraph knows a source's user.
    pub(crate) fn apply(&self, id: &UserId, context: &Context<'_>) -> Result<UserId, Fault> {
        Ok(UserId::new(self.render(context)? + id.as_str())?)
    }

    /// The id under which the source knows a user. Another source's stays as it is.
    pub(crate) fn strip(&self, id: &UserId, context: &Context<'_>) -> Result<String, Fault> {
        let prefix = self.render(context)?;
        Ok(id.as_str().strip_prefix(&prefix).unwrap_or(id.as_str()).to_owned())
    }

    /// A directory takes many spellings of a name as one. If each gave another id, a user could
    /// get round a block or a second factor, so a variable has only one here.
    fn render(&self, context: &Context<'_>) -> Result<String, Fault> {
        let Some(template) = &self.0 else { return Ok(String::new()) };
        let mut prefix = String::new();
        for (origin, piece) in context.render(template)?.pieces() {
            if origin == Origin::Authored {
                prefix += piece;
            } else if piece.chars().all(is_plain) {
                prefix += &piece.to_ascii_lowercase();
            } else {
                let why = "a variable in `userIdPrefix` holds more than letters, digits and `-_.`";
                return Err(Fault::internal(why));
            }
        }
        Ok(prefix)
    }
}

fn is_plain(c: char) -> bool {
    c.is_ascii_alphanumeric() || "-_.".contains(c)
}
