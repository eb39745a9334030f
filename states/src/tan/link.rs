//! `link: true`: the message also has a link, which enters the code in the browser that asked.

use authgraph_engine::class::{
    Autocomplete, ElementKind, Kind, Looser, Property, PropertySpec, Setup, Source, VariableWrite,
    Written,
};
use authgraph_engine::expr::{Scope, Template, Text};
use authgraph_engine::run::{Context, Fault, GuiElement};
use authgraph_engine::source::Diagnostic;
use authgraph_services::delivery::{CodeLink, LINK_ELEMENT, LINK_VARIABLE, LinkBase, Message};
use jiff::Timestamp;

const LINK: &str = "link";

pub(super) fn property() -> PropertySpec {
    let help =
        "Whether the message also has a link, which enters the code in the browser that asked.";
    // Browsers keep a link in their history, and mail filters send it to be checked.
    PropertySpec::new(LINK, Kind::Flag, help).default("false").looser(Looser::On)
}

/// The link holds the code, so review follows it as it does that.
pub(super) fn write(written: &Written<'_>) -> Option<VariableWrite> {
    let is_on = written.get(LINK).is_some_and(|flag| !flag.trim().eq_ignore_ascii_case("false"));
    let help = "The link that enters the code.";
    is_on.then(|| VariableWrite::new(Scope::Session, LINK_VARIABLE, Source::Code, help))
}

/// Makes the links of one state.
pub(super) struct Links {
    base: LinkBase,
    /// The form's field for the code.
    field: String,
    /// Whether the flow puts the link into the message by itself.
    is_placed: bool,
}

/// A link whose message is being sent.
#[must_use]
pub(super) struct Proposal {
    link: CodeLink,
    previous: Option<String>,
}

impl Links {
    /// None unless the state has `link: true`.
    pub(super) fn build(setup: &Setup<'_>, message: &Template) -> Result<Option<Self>, Diagnostic> {
        let is_on = |property: &&Property| property.flag() == Some(true);
        let Some(property) = setup.properties().get(LINK).filter(is_on) else { return Ok(None) };
        let base = setup.service::<LinkBase>().ok_or_else(|| {
            let found = property.invalid("the server does not know its own address");
            found.help("give `serve` an origin, as in `--public-url https://login.example.com`")
        })?;
        let mut hints = setup.description().hints.iter();
        let (field, _) = hints
            .find(|(_, hint)| *hint == Autocomplete::OneTimeCode)
            .ok_or_else(|| property.invalid("`response` reads no field that a link could fill"))?;
        let is_placed = message.reads().iter().any(|read| {
            read.scope == Scope::Session && read.name.as_deref() == Some(LINK_VARIABLE)
        });
        Ok(Some(Self { base: base.clone(), field: field.to_string(), is_placed }))
    }

    /// Makes this the session's link, or with `None` leaves it none. Any other stops working.
    pub(super) async fn set(
        &self,
        context: &mut Context<'_>,
        new: Option<(&CodeLink, &str)>,
    ) -> Result<(), Fault> {
        let address =
            new.map(|(link, code)| link.address(&self.base, &context.request().domain, code));
        if let Some(old) = current(context)
            && !new.is_some_and(|(link, _)| link.is_of(&old))
        {
            CodeLink::close(&old, context.store(), context.now()).await?;
        }
        context.expose(LINK_VARIABLE, address);
        Ok(())
    }

    /// Makes this the link for the next message. [`Self::settle`] must follow.
    pub(super) fn propose(
        &self,
        context: &mut Context<'_>,
        link: CodeLink,
        code: &str,
    ) -> Proposal {
        let previous = current(context);
        let address = link.address(&self.base, &context.request().domain, code);
        context.expose(LINK_VARIABLE, Some(address));
        Proposal { link, previous }
    }

    /// A link that was sent `expires`, and until then leads to the page which this request is on.
    /// If it was not sent, the one before it stays.
    pub(super) async fn settle(
        &self,
        context: &mut Context<'_>,
        Proposal { link, previous }: Proposal,
        expires: Option<Timestamp>,
    ) -> Result<(), Fault> {
        let Some(expires) = expires else {
            context.expose(LINK_VARIABLE, previous);
            return Ok(());
        };
        let (store, now) = (context.store(), context.now());
        if let Some(previous) = previous {
            CodeLink::close(&previous, store, now).await?;
        }
        Ok(link.open(store, &context.request().url, expires, now).await?)
    }

    /// Gives a message the session's link, at its end unless the flow has placed it.
    pub(super) fn add_to(&self, message: &mut Message, context: &Context<'_>) {
        let Some(address) = current(context) else { return };
        if !self.is_placed {
            message.text.push(&Text::authored("\n\n"));
            message.text.push(&context.translate(&Text::authored("tan.link.text")));
            message.text.push(&Text::authored("\n"));
            message.text.push(&Text::substituted(&address));
        }
        message.link_label = context.translate(&Text::authored("tan.link.label")).into_string();
        message.link = Some(address);
    }

    /// What tells the page's script which link may fill which field.
    pub(super) fn element(&self, link: &CodeLink) -> GuiElement {
        let value = Text::substituted(link.element(&self.field));
        GuiElement::new(ElementKind::Hidden, LINK_ELEMENT, Text::default(), value)
    }
}

fn current(context: &Context<'_>) -> Option<String> {
    context.variables().get(Scope::Session, LINK_VARIABLE).map(String::from)
}
