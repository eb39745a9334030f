//! The elements and attributes of a flow. Both readers, both writers and the schemas follow it.

use super::{Method, Status};
use crate::description::{Autocomplete, ElementKind};
use crate::keyword::{Keyword, keywords};

keywords! {
    /// An element, by its name in XML.
    #[non_exhaustive]
    pub enum Tag {
        /// What holds for all domains.
        Engine = "AuthEngine",
        /// How long sessions last.
        Sessions = "SessionCache",
        /// What a token holds, and how long it lasts.
        TokenAssembler = "TokenAssembler",
        /// Which logins get that token.
        TokenSelector = "Selector",
        /// Its lifetime and fields.
        TokenSpec = "TokenSpec",
        /// One of those fields.
        TokenField = "field",
        /// The key with which nevisAuth signs it.
        Signer = "Signer",
        /// Named certificates and keys.
        KeyStore = "KeyStore",
        /// One of them.
        KeyObject = "KeyObject",
        /// A realm with its own logins.
        Domain = "Domain",
        /// Where a method starts.
        Entry = "Entry",
        /// A state.
        State = "AuthState",
        /// A transition.
        Result = "ResultCond",
        /// What a state shows.
        Response = "Response",
        /// An output argument.
        Arg = "Arg",
        /// A page.
        Gui = "Gui",
        /// Elements under one heading.
        Group = "GuiGroup",
        /// An element of a page.
        Field = "GuiElem",
        /// Takes over another state's properties.
        PropertyRef = "propertyRef",
        /// A setting of a state.
        Property = "property",
    }
}

/// One attribute of an element.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct AttributeSpec {
    /// Its name.
    pub name: &'static str,
    /// Another spelling.
    pub alias: Option<&'static str>,
    /// What its value is.
    pub shape: Shape,
    /// Whether it must be written.
    pub required: bool,
    /// What it means.
    pub help: &'static str,
}

/// What an attribute's value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// Text, which may hold expressions.
    Text,
    /// `true` or `false`.
    Flag,
    /// A whole number.
    Number,
    /// One of these words.
    Word(&'static [&'static str]),
    /// Known from nevisAuth and of no consequence here.
    Ignored,
}

const fn optional(name: &'static str, shape: Shape, help: &'static str) -> AttributeSpec {
    AttributeSpec { name, alias: None, shape, required: false, help }
}

const fn required(name: &'static str, shape: Shape, help: &'static str) -> AttributeSpec {
    AttributeSpec { required: true, ..optional(name, shape, help) }
}

const fn ignored(name: &'static str) -> AttributeSpec {
    optional(name, Shape::Ignored, "Accepted for nevisAuth's sake; it has no effect.")
}

impl AttributeSpec {
    const fn or(self, alias: &'static str) -> Self {
        Self { alias: Some(alias), ..self }
    }
}

impl Tag {
    /// The elements that stand directly in a flow.
    pub const TOP: &[Tag] =
        &[Tag::Engine, Tag::Sessions, Tag::TokenAssembler, Tag::KeyStore, Tag::Domain, Tag::State];

    /// Whether nevisAuth has it outside its AuthEngine, among much that authgraph does not model.
    pub(crate) fn is_server_setting(self) -> bool {
        let holds_it = |top: &Tag| top == &self || top.children().contains(&self);
        matches!(self, Tag::Sessions | Tag::TokenField)
            || self != Tag::Property && [Tag::TokenAssembler, Tag::KeyStore].iter().any(holds_it)
    }

    /// The elements that it may hold.
    pub fn children(self) -> &'static [Tag] {
        match self {
            Tag::TokenAssembler => &[Tag::TokenSelector, Tag::TokenSpec, Tag::Signer],
            Tag::TokenSpec => &[Tag::TokenField],
            Tag::KeyStore => &[Tag::KeyObject],
            Tag::KeyObject => &[Tag::Property],
            Tag::Domain => &[Tag::Entry],
            Tag::State => &[Tag::Result, Tag::Response, Tag::PropertyRef, Tag::Property],
            Tag::Response => &[Tag::Arg, Tag::Gui],
            Tag::Gui => &[Tag::Field, Tag::Group],
            Tag::Group => &[Tag::Field],
            _ => &[],
        }
    }

    /// Its attributes.
    pub fn attributes(self) -> &'static [AttributeSpec] {
        match self {
            Tag::Engine => ENGINE,
            Tag::Sessions => SESSIONS,
            Tag::TokenAssembler => TOKEN_ASSEMBLER,
            Tag::TokenSelector => TOKEN_SELECTOR,
            Tag::TokenSpec => TOKEN_SPEC,
            Tag::TokenField => TOKEN_FIELD,
            Tag::Signer => SIGNER,
            Tag::KeyStore => KEY_STORE,
            Tag::KeyObject => KEY_OBJECT,
            Tag::Domain => DOMAIN,
            Tag::Entry => ENTRY,
            Tag::State => STATE,
            Tag::Result => RESULT,
            Tag::Response => RESPONSE,
            Tag::Arg | Tag::Property => NAME_AND_VALUE,
            Tag::Gui => GUI,
            Tag::Group => GROUP,
            Tag::Field => FIELD,
            Tag::PropertyRef => PROPERTY_REF,
        }
    }

    /// The attribute of this name, in any letter case.
    pub fn attribute(self, written: &str) -> Option<&'static AttributeSpec> {
        let is_written = |name: &str| name.eq_ignore_ascii_case(written);
        self.attributes()
            .iter()
            .find(|spec| is_written(spec.name) || spec.alias.is_some_and(is_written))
    }
}

use Shape::{Flag, Number, Text, Word};

const ENGINE: &[AttributeSpec] = &[
    optional("useLiteralDictionary", Flag, "Whether LitDict files are read. By default they are."),
    optional("literalDictionary", Text, "The folder of the LitDict files."),
    optional("literalDictionaryLanguages", Text, "The languages on offer, the fallback first."),
    optional("inputLanguageAttribute", Text, "The inarg that chooses the language."),
    optional("inputLanguageCookie", Text, "The cookie that chooses the language."),
    optional("addAutheLevelToSecRoles", Flag, "Whether each level held is also a role."),
    optional(
        "differingResourceStartover",
        Flag,
        "Whether asking for another page restarts a flow.",
    ),
    optional("notices", Text, "`false`, or the state whose mail server takes notices of changes."),
    ignored("name"),
    ignored("classPath"),
    ignored("classLoadStrategy"),
    ignored("compatLevel"),
    ignored("propagateSession"),
];

const SESSIONS: &[AttributeSpec] = &[
    optional("initialInactivityTimeout", Number, "Seconds that an unfinished flow may be idle.")
        .or("sessionInitialInactivityTimeout"),
    optional("inactivityTimeout", Number, "Seconds that a login may be idle.")
        .or("sessionInactivityTimeout"),
    optional("maxLifetime", Number, "Seconds that a login lasts at most.").or("sessionMaxLifetime"),
    optional("initialMaxLifetime", Number, "Seconds that an unfinished flow lasts at most.")
        .or("sessionInitialMaxLifetime"),
    ignored("name"),
    ignored("size"),
    ignored("enableIndexing"),
    ignored("notifierThreads"),
    ignored("reaperPeriod"),
    ignored("sessionIdPreGenerate"),
    ignored("sessionIdRandomBytes"),
];

const TOKEN_ASSEMBLER: &[AttributeSpec] =
    &[required("name", Text, "The name that the property `assembler` refers to.")];

const TOKEN_SELECTOR: &[AttributeSpec] = &[
    optional("default", Flag, "Whether it is for each domain that no other names."),
    optional("domain", Text, "The domain that it is for."),
    optional("resource", Text, "The pages that it is for. Its `ttl` then bounds every domain."),
];

const TOKEN_SPEC: &[AttributeSpec] = &[
    optional("ttl", Number, "Seconds that the token lasts, and with it the login."),
    ignored("version"),
    ignored("useGmt"),
    ignored("algorithm"),
];

const TOKEN_FIELD: &[AttributeSpec] = &[
    optional("src", Text, "Where the value is: `session`, `request` or `const`."),
    optional("key", Text, "The variable's name, or the constant."),
    optional("as", Text, "The claim's name. By default it is `key`."),
];

const SIGNER: &[AttributeSpec] = &[ignored("key")];

const KEY_STORE: &[AttributeSpec] =
    &[required("name", Text, "The name that properties refer to.").or("id")];

const KEY_OBJECT: &[AttributeSpec] = &[
    required("name", Text, "The name after `Store/`.").or("id"),
    optional("certificate", Text, "A PEM or PKCS#12 file with certificates."),
    optional("privateKey", Text, "A PEM or PKCS#12 file with the private key."),
    optional("passPhrase", Text, "The secret that opens the files."),
    optional("revocation", Text, "nevisAuth's revocation check. It stops `serve`."),
];

const DOMAIN: &[AttributeSpec] = &[
    required("name", Text, "Its name in URLs."),
    optional("inactiveInterval", Number, "Seconds that a login may be idle."),
    optional("reauthInterval", Number, "Idle seconds after which a login must be unlocked."),
    optional("maxLifetime", Number, "Seconds that a login lasts at most."),
    optional("initialInactivityTimeout", Number, "Seconds that an unfinished flow may be idle."),
    optional("resetAuthenticationCondition", Text, "When this holds, the flow starts again."),
    optional("statelessAuth", Flag, "Whether no session outlives a request."),
    ignored("default"),
    ignored("selector"),
    ignored("issueToken"),
];

const ENTRY: &[AttributeSpec] = &[
    required("method", Word(Method::WORDS), "What the client asks for."),
    required("state", Text, "The first state."),
    optional("selector", Text, "The path, or a condition, that this entry is for."),
];

const STATE: &[AttributeSpec] = &[
    required("name", Text, "The name that transitions refer to."),
    required("class", Text, "What kind of state it is."),
    optional("final", Flag, "Whether it responds and waits on arrival. By default it does."),
    optional("resumeState", Flag, "Whether the next request may start here. By default it may."),
    optional("authLevel", Text, "The level that it grants on success."),
    optional("dispatcher", Flag, "nevisAuth's interception of later requests. It stops `serve`."),
    ignored("classPath"),
    ignored("classLoadStrategy"),
];

const RESULT: &[AttributeSpec] = &[
    required("name", Text, "A result or button, perhaps qualified as in `stepup:ok`."),
    required("next", Text, "The state that it leads to."),
    optional("authLevel", Text, "The level that it grants."),
    optional("startOver", Flag, "Whether it drops all that the flow has gathered."),
];

const RESPONSE: &[AttributeSpec] =
    &[optional("value", Word(Status::WORDS), "Whether the flow waits, succeeds or fails.")];

const NAME_AND_VALUE: &[AttributeSpec] =
    &[required("name", Text, "Its name."), optional("value", Text, "Its value.")];

const GUI: &[AttributeSpec] = &[
    optional("name", Text, "The name that clients and templates see."),
    optional("label", Text, "Its title."),
    ignored("target"),
    ignored("language"),
    ignored("domain"),
];

const GROUP: &[AttributeSpec] = &[
    optional("name", Text, "Its name."),
    optional("label", Text, "Its heading."),
    optional("renderElement", Text, "It is shown only when this holds."),
];

const FIELD: &[AttributeSpec] = &[
    required("name", Text, "The inarg that it sends."),
    required("type", Word(ElementKind::WORDS), "What kind of element it is."),
    optional("label", Text, "Its text, or the dictionary key of that."),
    optional("value", Text, "Its value."),
    optional("optional", Flag, "Whether it may be left out."),
    optional("length", Number, "The most characters that it takes."),
    optional("format", Text, "A Java regular expression that its whole input must match."),
    optional("validation", Text, "A condition that must hold of its input."),
    optional("validationMessage", Text, "The error for invalid input."),
    optional("renderElement", Text, "It is shown only when this holds."),
    optional("autocomplete", Word(Autocomplete::WORDS), "What browsers may fill it with."),
    ignored("escapeXSS"),
];

const PROPERTY_REF: &[AttributeSpec] =
    &[required("name", Text, "The state whose properties are taken over.")];
