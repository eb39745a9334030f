//! Values of Java's enums, and objects that have no state.

#![allow(unreachable_pub, reason = "`keywords!` makes its functions public")]

use super::class::Class;
use super::decimal::Rounding;
use crate::keywords;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Constant {
    /// From 1 for Monday.
    DayOfWeek(i8),
    /// From 1 for January.
    Month(i8),
    Unit(Unit),
    Rounding(Rounding),
    Charset(Charset),
    /// `Locale.ENGLISH` or `Locale.US`.
    Locale,
    /// It is like those, but for the names of days and months.
    RootLocale,
    Base64Encoder {
        alphabet: Alphabet,
        pads: bool,
    },
    Base64Decoder(Alphabet),
    Sha256,
    Sha512,
    JsonSlurper,
}

pub(super) const DAYS: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
pub(super) const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

keywords! {
    /// `java.time.temporal.ChronoUnit`, as it prints.
    pub(super) enum Unit {
        Nanos = "Nanos",
        Millis = "Millis",
        Seconds = "Seconds",
        Minutes = "Minutes",
        Hours = "Hours",
        Days = "Days",
        Weeks = "Weeks",
        Months = "Months",
        Years = "Years",
    }
}

keywords! {
    pub(super) enum Charset {
        Utf8 = "UTF-8",
        Latin1 = "ISO-8859-1",
        Ascii = "US-ASCII",
    }
}

/// The two alphabets of Base64.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Alphabet {
    Standard,
    Url,
}

impl Constant {
    pub(super) fn class(self) -> Class {
        match self {
            Self::DayOfWeek(_) => Class::DayOfWeek,
            Self::Month(_) => Class::Month,
            Self::Unit(_) => Class::ChronoUnit,
            Self::Rounding(_) => Class::RoundingMode,
            Self::Charset(_) => Class::Charset,
            Self::Locale | Self::RootLocale => Class::Locale,
            Self::Base64Encoder { .. } | Self::Base64Decoder(_) => Class::Object,
            Self::Sha256 | Self::Sha512 => Class::MessageDigest,
            Self::JsonSlurper => Class::JsonSlurper,
        }
    }

    /// `toString`, where that is more than an address in memory.
    pub(super) fn text(self) -> Option<String> {
        match self {
            Self::DayOfWeek(day) => Some(DAYS.get(day as usize - 1)?.to_uppercase()),
            Self::Month(month) => Some(MONTHS.get(month as usize - 1)?.to_uppercase()),
            Self::Unit(unit) => Some(unit.to_string()),
            Self::Rounding(rounding) => Some(rounding.to_string()),
            Self::Charset(charset) => Some(charset.to_string()),
            _ => None,
        }
    }
}

impl Unit {
    /// Its length, unless that varies.
    pub(super) fn nanoseconds(self) -> Option<i128> {
        const SECOND: i128 = 1_000_000_000;
        Some(match self {
            Self::Nanos => 1,
            Self::Millis => 1_000_000,
            Self::Seconds => SECOND,
            Self::Minutes => 60 * SECOND,
            Self::Hours => 3600 * SECOND,
            Self::Days => 86_400 * SECOND,
            Self::Weeks => 7 * 86_400 * SECOND,
            Self::Months | Self::Years => return None,
        })
    }
}
