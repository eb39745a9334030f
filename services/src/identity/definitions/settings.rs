//! The parts of the definitions file and their settings. The reader, `diff` and the schema all
//! follow these tables.

use authgraph_engine::class::{Kind, Looser, PropertySpec};

use crate::identity::Password;
use crate::identity::hash::{MAX_BCRYPT_COST, MAX_MEMORY_KIB, MAX_PASSES};

/// The credential that there is unless a file defines others.
pub const DEFAULT_CREDENTIAL: &str = "password";

/// The OTP that there is unless a file defines others.
pub(super) const DEFAULT_OTP: &str = "sms";

pub(super) const PARTS: [Part; 6] =
    [ORGANIZATIONS, APPLICATIONS, CREDENTIAL_POLICIES, CREDENTIALS, OTP_POLICIES, OTPS];

const YEAR: u64 = 365 * 24 * 60 * 60;
const LONGEST: u64 = Password::MAX_CHARACTERS as u64;

/// A limit of which 0 is the loosest, since it turns the limit off.
const HIGHER_OR_OFF: Looser = Looser::LessOf(|text| {
    Some(text.trim().parse::<f64>().ok()?).map(|n| if n > 0.0 { 1.0 / n } else { 0.0 })
});

/// A duration of which 0 is the strictest, since it never ends.
const LOWER_UNLESS_ENDLESS: Looser = Looser::LessOf(|text| {
    Some(text.trim().parse::<f64>().ok()?).map(|n| if n > 0.0 { n } else { f64::MAX })
});

/// A key of the definitions file that holds named things.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Part {
    /// The key.
    pub key: &'static str,
    /// What one of them is called.
    pub kind: &'static str,
    /// What they are.
    pub help: &'static str,
    /// The settings of each.
    pub settings: fn() -> Vec<PropertySpec>,
}

pub(super) const ORGANIZATIONS: Part = Part {
    key: "organizations",
    kind: "organization",
    help: "The segments of users. With none listed, any name may be used.",
    settings: described,
};
pub(super) const APPLICATIONS: Part = Part {
    key: "applications",
    kind: "application",
    help: "The applications that definitions belong to.",
    settings: described,
};
pub(super) const CREDENTIAL_POLICIES: Part = Part {
    key: "credentialPolicies",
    kind: "credential policy",
    help: "Rules for names and passwords, and limits on failures.",
    settings: credential_policy,
};
pub(super) const CREDENTIALS: Part = Part {
    key: "credentialDefinitions",
    kind: "credential",
    help: "The kinds of password that a user may have.",
    settings: credential,
};
pub(super) const OTP_POLICIES: Part = Part {
    key: "otpPolicies",
    kind: "OTP policy",
    help: "The shape and limits of one-time codes.",
    settings: otp_policy,
};
pub(super) const OTPS: Part =
    Part { key: "otpDefinitions", kind: "OTP", help: "The kinds of one-time code.", settings: otp };

fn number(
    name: &'static str,
    (min, max): (u64, u64),
    default: &'static str,
    help: &'static str,
) -> PropertySpec {
    PropertySpec::new(name, Kind::Number { min, max }, help).default(default)
}

fn flag(name: &'static str, default: &'static str, help: &'static str) -> PropertySpec {
    PropertySpec::new(name, Kind::Flag, help).default(default)
}

/// The first word is the default.
fn choice(name: &'static str, words: &'static [&'static str], help: &'static str) -> PropertySpec {
    PropertySpec::new(name, Kind::Choice(words), help).default(words[0])
}

fn text(name: &'static str, help: &'static str) -> PropertySpec {
    PropertySpec::new(name, Kind::Text, help)
}

fn described() -> Vec<PropertySpec> {
    vec![text("description", "What it is.")]
}

fn credential_policy() -> Vec<PropertySpec> {
    let pattern = |name, help| PropertySpec::new(name, Kind::Pattern, help);
    let least = |name, help| number(name, (0, 16), "0", help).looser(Looser::Lower);
    let names = &["NO_USERNAME", "RANDOM_DIGITS", "RANDOM_LETTERS"];
    vec![
        number("usernameLengthMin", (1, 255), "1", "The fewest characters of a name."),
        number("usernameLengthMax", (1, 255), "255", "The most characters of a name."),
        pattern("usernameAllowedPattern", "What all of a name must match."),
        choice("usernameGenAlgorithm", names, "How the API makes a name where none is given."),
        number("usernameGenLength", (4, 64), "8", "The length of such a name."),
        number("credentialLengthMin", (1, LONGEST), "8", "The fewest characters of a password.")
            .looser(Looser::Lower),
        number("credentialLengthMax", (1, LONGEST), "1024", "The most characters of a password."),
        flag("allowWhitespace", "true", "Whether a password may hold spaces."),
        flag("allowUsername", "true", "Whether it may hold the name, forwards or backwards.")
            .looser(Looser::On),
        text("allowedChars", "The only characters that it may hold."),
        text("illegalChars", "Characters that it may not hold."),
        pattern("allowedRegex", "What all of it must match.").looser(Looser::Off),
        pattern("illegalRegex", "What no part of it may match.").looser(Looser::Off),
        least("smallLettersMin", "The fewest small letters."),
        least("capitalLettersMin", "The fewest capital letters."),
        least("alphabeticalLettersMin", "The fewest letters."),
        least("digitsMin", "The fewest digits."),
        least("specialCharsMin", "The fewest characters that are no letter, digit or space."),
        flag(
            "changeIfInvalid",
            "true",
            "Whether a password that breaks these rules must be changed.",
        )
        .looser(Looser::Off),
        choice(
            "credentialGenAlgorithm",
            &["RANDOM_PASSWORD", "RANDOM_PIN"],
            "How a password is made.",
        )
        .looser(Looser::LessOf(|word| Some(f64::from(word != "RANDOM_PIN")))),
        number("credentialGenLength", (4, 128), "16", "Its length, brought within the two limits.")
            .looser(Looser::Lower),
        number("checkHistoryCount", (0, 24), "0", "How many of the last passwords cannot return.")
            .looser(Looser::Lower),
        number(
            "rotationDays",
            (0, 3650),
            "0",
            "Days until a password must be changed; 0 is never.",
        )
        .looser(HIGHER_OR_OFF),
        number(
            "temporaryCredentialExpirationTime",
            (1, YEAR),
            "259200",
            "Seconds for which a temporary password works.",
        )
        .looser(Looser::Higher),
        number("limitSoft", (1, 100), "5", "The failures in a row that block for a time.")
            .looser(Looser::Higher),
        number("blockDuration", (0, YEAR), "900", "Seconds until such a block lifts; 0 is never.")
            .looser(LOWER_UNLESS_ENDLESS),
        number("limitHard", (0, 1000), "0", "The failures in a row that block for good; 0 is off.")
            .looser(HIGHER_OR_OFF),
    ]
}

/// What both kinds of definition have.
fn definition() -> Vec<PropertySpec> {
    vec![
        text("application", "The application that it belongs to."),
        text("policy", "Its policy. Without one, the defaults hold."),
        flag("encryption", "false", "Whether it is stored encrypted.").looser(Looser::Off),
        flag("dataAdapterProxy", "false", "Whether the Data Adapter keeps and checks it.")
            .looser(Looser::On),
    ]
}

fn credential() -> Vec<PropertySpec> {
    let algorithms = &["ARGON_2ID", "ARGON_2I", "ARGON_2D", "BCRYPT"];
    let own = [
        text("organization", "The only organization whose users may have it.").looser(Looser::Off),
        choice("hashAlgorithm", algorithms, "How new hashes are made.")
            .looser(Looser::LessOf(|word| Some(f64::from(word == "ARGON_2ID")))),
        // What OWASP advises for Argon2id.
        number("memoryKiB", (8, MAX_MEMORY_KIB.into()), "19456", "Argon2's memory.")
            .looser(Looser::Lower),
        number("iterations", (1, MAX_PASSES.into()), "2", "Argon2's passes.").looser(Looser::Lower),
        number("parallelism", (1, 64), "1", "Argon2's lanes."),
        number("outputLength", (16, 64), "32", "The bytes of an Argon2 hash.")
            .looser(Looser::Lower),
        number("bcryptCost", (4, MAX_BCRYPT_COST.into()), "12", "bcrypt's cost.")
            .looser(Looser::Lower),
        flag("acceptUnencrypted", "true", "Whether a hash from before `encryption` still counts.")
            .looser(Looser::On),
        flag("endToEndEncryption", "false", "Whether passwords are encrypted on the API.")
            .looser(Looser::Off),
    ];
    definition().into_iter().chain(own).collect()
}

fn otp_policy() -> Vec<PropertySpec> {
    vec![
        choice(
            "genAlgorithm",
            &["OTP_DATA_DIGEST", "OTP_RANDOM_DIGIT_GROUPS"],
            "How a code is made.",
        )
        .looser(Looser::LessOf(|word| Some(f64::from(word == "OTP_DATA_DIGEST")))),
        number("length", (4, 32), "8", "Its digits; of a digest at most 9.").looser(Looser::Lower),
        number("groupSize", (1, 8), "2", "The digits in each of its distinct groups.")
            .looser(Looser::Lower),
        number("attemptLimit", (1, 100), "3", "The tries for each code.").looser(Looser::Higher),
        number("expirationTime", (1, 86_400), "300", "Seconds for which it works.")
            .looser(Looser::Higher),
        number("resendDelay", (0, 3600), "60", "Seconds until the next one may be sent.")
            .looser(Looser::Lower),
    ]
}

fn otp() -> Vec<PropertySpec> {
    definition()
}
