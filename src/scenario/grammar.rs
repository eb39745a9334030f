//! The keys of a scenario file. Reading, comparing and the schema all follow these tables.

/// What a value is.
#[derive(Clone, Copy)]
pub(crate) enum Shape {
    /// Text, as typed.
    Text,
    /// `true` or `false`.
    Flag,
    /// One of these words.
    Word(&'static [&'static str]),
    /// Expected text: the whole of it, `none`, or a [`SEARCH`].
    Pattern,
    /// Any JSON value.
    Json,
    /// Texts in any order.
    Set,
    /// A list. One item needs no brackets, and `none` is an empty list.
    List(&'static Shape),
    /// A mapping from names that the author chooses.
    Named(&'static Shape),
    /// A mapping with known keys.
    Record(&'static Record),
}

/// A mapping with known keys.
pub(crate) struct Record {
    /// What messages and the schema call it.
    pub(crate) name: &'static str,
    keys: &'static [&'static [Key]],
    /// The key whose value may stand for the whole mapping.
    pub(crate) short: Option<&'static str>,
    /// Whether it would hold of anything if it were empty.
    pub(crate) is_expectation: bool,
}

pub(crate) struct Key {
    pub(crate) name: &'static str,
    pub(crate) shape: Shape,
    pub(crate) required: bool,
    pub(crate) help: &'static str,
}

impl Record {
    pub(crate) fn keys(&self) -> impl Iterator<Item = &'static Key> + use<> {
        self.keys.iter().copied().flatten()
    }

    /// The key of this name, in any letter case.
    pub(crate) fn key(&self, name: &str) -> Option<&'static Key> {
        self.keys().find(|key| key.name.eq_ignore_ascii_case(name))
    }

    const fn new(name: &'static str, keys: &'static [&'static [Key]]) -> Self {
        Self { name, keys, short: None, is_expectation: false }
    }

    const fn expecting(name: &'static str, keys: &'static [&'static [Key]]) -> Self {
        Self { is_expectation: true, ..Self::new(name, keys) }
    }

    const fn or_just(self, key: &'static str) -> Self {
        Self { short: Some(key), ..self }
    }
}

const fn key(name: &'static str, shape: Shape, help: &'static str) -> Key {
    Key { name, shape, required: false, help }
}

const fn required(name: &'static str, shape: Shape, help: &'static str) -> Key {
    Key { required: true, ..key(name, shape, help) }
}

use Shape::{Flag, Json, List, Named, Pattern, Set, Text, Word};

/// What stands for no value and for an empty list.
pub(crate) const NONE: &str = "none";

const TEXTS: Shape = Named(&Text);
const METHOD: Shape = Word(&["authenticate", "stepup", "stepdown", "unlock", "logout"]);

/// A whole file.
pub(crate) const FILE: Record = Record::new(
    "file",
    &[
        &[
            required("flow", List(&Text), "The flow's files, as seen from this file."),
            required("scenarios", Named(&Shape::Record(&SCENARIO)), "The scenarios, by name."),
        ],
        SETTING,
        SCRIPTS,
    ],
);

const SCENARIO: Record = Record::new(
    "scenario",
    &[&[required("steps", List(&Shape::Record(&STEP)), "What happens.")], SETTING, SCRIPTS],
)
.or_just("steps");

const SETTING: &[Key] = &[
    key("users", Named(&Shape::Record(&USER)), "The users in the store, by name."),
    key("operations", Named(&Json), "Web Flow operations, by id: each as the API would create it."),
    key("domain", Text, "The domain that requests go to. By default it is the flow's first."),
    key("time", Text, "When the clock starts. By default it is 2030-01-01T00:00:00Z."),
    key("secrets", TEXTS, "What stands in for each reference, such as `env://NAME`."),
    key("files", TEXTS, "Files that the flow names, each with the one to read in its place."),
];

const SCRIPTS: &[Key] = &[
    key(
        "services",
        Named(&List(&Shape::Record(&RESPONSE))),
        "The responses to each `METHOD /path`, in order. The last one repeats.",
    ),
    key(
        "states",
        Named(&List(&Shape::Record(&OUTCOME))),
        "What each of these states does in place of running, in order. The last one repeats.",
    ),
];

const USER: Record = Record::new(
    "user",
    &[&[
        required("password", Text, "The password."),
        key("email", Text, "Where mail goes."),
        key("mobile", Text, "Where text messages go."),
        key("emailVerified", Flag, "Whether the address is verified."),
        key("mobileVerified", Flag, "Whether the number is verified."),
        key("displayName", Text, "What people are shown."),
        key("attributes", TEXTS, "What flows find in `sess:attributes.NAME`."),
        key("roles", List(&Text), "The roles that a login gets."),
        key("activation", Text, "The PowerAuth activation of the user's mobile token."),
        key("totp", Text, "The key of an enrolled app: Base32, or an `otpauth:` address."),
        key("recoveryCodes", List(&Text), "The enrolled recovery codes."),
        key("passkey", Flag, "Whether a passkey is enrolled."),
    ]],
)
.or_just("password");

const RESPONSE: Record = Record::new(
    "response",
    &[&[
        key("status", Text, "An HTTP status, `timeout` or `unreachable`. By default it is 200."),
        key("headers", TEXTS, "Its headers."),
        key("json", Json, "Its body, as JSON."),
        key("body", Text, "Its body, as text."),
    ]],
)
.or_just("status");

const OUTCOME: Record = Record::new(
    "outcome",
    &[&[
        key("result", Text, "The result. With none, the state shows its Response."),
        key("user", Text, "The user that it identifies."),
        key("roles", List(&Text), "That user's roles."),
        key("variables", TEXTS, "What it sets, by names such as `sess:email`."),
    ]],
)
.or_just("result");

/// The keys of which a step has at most one.
pub(super) const ACTIONS: &[Key] = &[
    key("get", TEXTS, "Sends a GET with this query."),
    key("post", TEXTS, "Submits these fields, and the hidden ones of the last form."),
    key("json", Json, "Posts this JSON object."),
    key("body", Text, "Posts this text to an entry that reads the body itself."),
    key("bodyFile", Text, "Posts the bytes of this file in the same way."),
    key("follow", Text, "Opens the link of a code's message, such as `$link`."),
    key("verify", Shape::Record(&DEMAND), "Asks for a protected page, as a proxy does."),
];

/// The keys that only a request to the flow can have.
pub(super) const REQUEST_DETAILS: &[Key] = &[
    key("method", METHOD, "The entry to ask for. By default it is where a browser would be."),
    key("query", TEXTS, "The query of a POST."),
    key("headers", TEXTS, "The request's headers."),
    key("cookies", TEXTS, "Its cookies, besides the session's."),
    key("from", Text, "The client's IP address."),
    key("https", Flag, "Whether the connection is encrypted. By default it is."),
    key("crossOrigin", Flag, "Whether another site's page sends it."),
];

/// The keys that need an action.
pub(super) const ACTION_DETAILS: &[Key] = &[
    key("client", Text, "Whose browser acts. Each name has its own session."),
    key("domain", Text, "The domain that this client talks to from now on."),
    key("repeat", Text, "How often it acts. Each time must meet the expectation."),
    key("expect", Shape::Record(&EXPECTATION), "What must come of it."),
    key("keep", TEXTS, "Values for later steps as `$name`, each by a path: `/answer/json/id`."),
];

const STEP: Record = Record::new(
    "step",
    &[
        ACTIONS,
        REQUEST_DETAILS,
        ACTION_DETAILS,
        SCRIPTS,
        &[
            key("wait", Text, "Moves the clock first: `90s`, `5m`, `1h 30m`, `2d`."),
            key("device", Text, "Whose app, recovery codes and passkeys are used from now on."),
            key(
                "channel",
                Word(&["down", "up"]),
                "Whether codes and mails can be sent from now on.",
            ),
        ],
    ],
);

const DEMAND: Record = Record::new(
    "demand",
    &[&[
        key("level", List(&Text), "The levels that the page asks for."),
        key("role", List(&Text), "The roles that it asks for."),
        key("maxAge", Text, "How long ago the levels, or else the login, may have been earned."),
        key("token", Text, "The `jwt` state whose token it asks for."),
    ]],
);

const STATUSES: &[&str] =
    &["AUTH_CONTINUE", "AUTH_DONE", "AUTH_ERROR", "refused", "allowed", "denied"];
const REASONS: &[&str] = &["cross-origin", "no-entry", "unavailable", "other-browser", "link-gone"];

pub(super) const EXPECTATION: Record = Record::expecting(
    "expectation",
    &[&[
        key("status", Word(STATUSES), "How the request ends. `verify` is allowed or denied."),
        key("reason", Word(REASONS), "Why the request is refused."),
        key("needs", METHOD, "What a denied client must do."),
        key("state", Pattern, "The state that responds."),
        key("result", Pattern, "The last result that a state gave in this request."),
        key("path", List(&Shape::Record(&VISIT)), "Every state of this request, in order."),
        key("form", Shape::Record(&FORM), "The page."),
        key("error", Shape::Record(&ERROR), "The error that a state noted."),
        key("stale", Flag, "Whether the form was posted for a session that is gone."),
        key("user", Pattern, "Who is logged in."),
        key("level", Pattern, "The level that applications are told."),
        key("roles", Set, "All the roles."),
        key("factors", Set, "All the kinds of factor that the user has proved."),
        key("token", Json, "Some claims of the token that `verify` has asked for."),
        key("redirect", Pattern, "Where the browser is sent."),
        key("httpStatus", Pattern, "The status that a JSON client gets."),
        key("answer", Shape::Record(&ANSWER), "What a state sends in place of a page."),
        key("sent", List(&Shape::Record(&MESSAGE)), "Every code and mail sent in this request."),
        key("calls", List(&Shape::Record(&CALL)), "Every call to a service in this request."),
    ]],
)
.or_just("status");

const VISIT: Record = Record::expecting(
    "visit",
    &[&[key("state", Pattern, "The state."), key("result", Pattern, "The result that it gave.")]],
)
.or_just("state");

const FORM: Record = Record::expecting(
    "form",
    &[&[
        key("name", Pattern, "The Gui's name."),
        key("label", Pattern, "Its title."),
        key("fields", Set, "The names of all its fields."),
        key("buttons", Set, "The names of all its buttons."),
        key("invalid", Set, "The names of all fields that are marked as invalid."),
        key("labels", Named(&Pattern), "The labels of some elements, by name."),
        key("values", Named(&Pattern), "The values of some elements, by name."),
    ]],
)
.or_just("name");

const ERROR: Record = Record::expecting(
    "error",
    &[&[key("code", Pattern, "`lasterror`."), key("message", Pattern, "What the user reads.")]],
)
.or_just("code");

const CONTENT: &[Key] = &[
    key("headers", Named(&Pattern), "Some of its headers."),
    key("body", Pattern, "Its body, as text."),
    key("json", Json, "Its body, as JSON. An object may have further members."),
];

const ANSWER: Record =
    Record::expecting("answer", &[&[key("status", Pattern, "Its HTTP status.")], CONTENT])
        .or_just("status");

const CALL: Record = Record::expecting(
    "call",
    &[&[key("to", Pattern, "`METHOD /path`."), key("url", Pattern, "Its whole URL.")], CONTENT],
)
.or_just("to");

const MESSAGE: Record = Record::expecting(
    "message",
    &[&[
        key("to", Pattern, "Its recipient."),
        key("from", Pattern, "Its sender."),
        key("channel", Pattern, "The channel that would have carried it."),
        key("subject", Pattern, "Its subject."),
        key("text", Pattern, "Its text."),
        key("code", Pattern, "The code in it."),
        key("link", Pattern, "The link that enters that code."),
    ]],
)
.or_just("to");

/// A [`Shape::Pattern`] that is not the whole text.
pub(crate) const SEARCH: Record = Record::expecting(
    "search",
    &[&[
        key("is", Text, "The whole text, even if it is `none`."),
        key("contains", Text, "A part of the text."),
        key("matches", Text, "A Java regular expression for the whole text."),
    ]],
);
