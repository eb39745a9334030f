//! The `authgraph` command as a library, for builds that add their own states or TAN channels.
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     let registry = authgraph::registry();
//!     // `registry.add` takes any `authgraph::state::Class`.
//!     authgraph::main(registry)
//! }
//! ```

mod audit;
mod cli;
mod clock;
mod demo;
mod http;
mod reference;
mod scenario;
mod schema;
mod store;

pub use authgraph_engine::class::Registry;
pub use authgraph_states::registry;
pub use cli::main;

/// What a custom state is made of: a [`Class`](state::Class) describes and builds it, and a
/// [`State`](state::State) runs it.
pub mod state {
    pub use async_trait::async_trait;
    pub use authgraph_engine::class::{
        Autocomplete, Change, Class, Description, ElementKind, ElementSpec, FormSpec, Identifies,
        Interaction, Kind, Looser, Meaning, Properties, Property, PropertySpec, ResultSpec,
        ServiceCall, Setup, Source, UserSource, VariableWrite, Written,
    };
    pub use authgraph_engine::dictionary::Phrase;
    pub use authgraph_engine::expr::{Encoding, Scope, SyntaxError, Template, Text, Variables};
    pub use authgraph_engine::identity::{Factor, Factors, Level, Levels, NameError, Role, UserId};
    pub use authgraph_engine::run::{
        AccessRequirement, Answer, Assignable, Clock, Context, Epoch, Evidence, Fault, GuiElement,
        GuiGroup, Identified, Outcome, Panel, Principal, ProvedCredential, Request, State, Upkeep,
        Verb,
    };
    pub use authgraph_engine::source::{Diagnostic, Lint, Located, Report, Severity, Span};
    pub use authgraph_engine::store::{Count, Key, Limit, Store, StoreError, count, reset, spend};
}

/// The users in the store, with their passwords and second factors.
///
/// [`Users::of`](users::Users::of) gives them to any state. One that checks passwords or reads
/// enrolments describes the properties of [`Passwords`](users::Passwords) or
/// [`Enrolments`](users::Enrolments), and builds that.
pub mod users {
    pub use authgraph_services::identity::{
        App, CheckResult, Contact, ContactType, Enrolled, Enrolments, Guesses, PasswordCheck,
        Passwords, Preference, RecoveryCodes, SecondFactor, SubjectId, TotpKey, TotpKeyError, User,
        UserError, UserStatus, Users, contact_writes, identify, new_recovery_codes, user_writes,
    };
}

/// The certificates and keys of a flow's KeyStores, and the server's own signing keys.
pub mod keys {
    pub use authgraph_services::key_ring::{KeyRing, KeyRingError};
    pub use authgraph_services::keys::{KeyPair, certificates, key_pair};
}

/// Sending mail, so that a scenario sees it and no mail server does.
pub mod mail {
    pub use authgraph_services::delivery::SendError;
    pub use authgraph_services::smtp::{Mail, Mailer};
}

/// The client by which a custom state calls a service, so that a scenario can stand in for that.
pub mod http_client {
    pub use authgraph_services::http_client::{HttpClient, HttpError};
}

/// What a custom TAN channel is made of, and the class that takes it.
pub mod tan {
    pub use authgraph_states::tan::{Channel, Gateway, Message, SendError, Tan};
}
