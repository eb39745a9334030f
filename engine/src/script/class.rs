//! The classes that a script can name.

use super::number::Width;

/// Declares [`Class`], with the package of each and the class that it extends.
macro_rules! classes {
    ($($package:literal { $($class:ident $(: $parent:ident)?),* $(,)? })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[allow(clippy::upper_case_acronyms, clippy::enum_variant_names, reason = "as in Java")]
        pub(super) enum Class { $($($class,)*)* }

        impl Class {
            pub(super) const ALL: &[Self] = &[$($(Self::$class,)*)*];

            pub(super) fn name(self) -> &'static str {
                match self { $($(Self::$class => stringify!($class),)*)* }
            }

            pub(super) fn package(self) -> &'static str {
                match self { $($(Self::$class => $package,)*)* }
            }

            fn parent(self) -> Option<Self> {
                match self { $($(Self::$class => None$(.or(Some(Self::$parent)))?,)*)* }
            }
        }
    };
}

classes! {
    "java.lang" {
        Object, Boolean, Character, Math, System, Iterable,
        CharSequence, String: CharSequence, StringBuilder: CharSequence, StringBuffer: CharSequence,
        Number, Integer: Number, Long: Number, Double: Number, Byte: Number,
        Throwable, Error: Throwable, AssertionError: Error,
        Exception: Throwable, RuntimeException: Exception,
        ArithmeticException: RuntimeException,
        ClassCastException: RuntimeException,
        IllegalArgumentException: RuntimeException,
        NumberFormatException: IllegalArgumentException,
        IllegalStateException: RuntimeException,
        IndexOutOfBoundsException: RuntimeException,
        ArrayIndexOutOfBoundsException: IndexOutOfBoundsException,
        StringIndexOutOfBoundsException: IndexOutOfBoundsException,
        NullPointerException: RuntimeException,
        SecurityException: RuntimeException,
        UnsupportedOperationException: RuntimeException,
    }
    "java.io" { IOException: Exception, UnsupportedEncodingException: IOException }
    "java.math" { BigInteger: Number, BigDecimal: Number, RoundingMode }
    "java.net" { URLEncoder, URLDecoder }
    "java.nio.charset" { Charset, StandardCharsets }
    "java.security" { MessageDigest }
    "java.text" { SimpleDateFormat, ParseException: Exception }
    "java.time" {
        Instant, LocalDate, LocalTime, LocalDateTime, ZonedDateTime, OffsetDateTime, Duration,
        ZoneId, ZoneOffset: ZoneId, DayOfWeek, Month, DateTimeException: RuntimeException,
    }
    "java.time.format" { DateTimeFormatter, DateTimeParseException: DateTimeException }
    "java.time.temporal" { ChronoUnit }
    "java.time.zone" { ZoneRulesException: DateTimeException }
    "java.util" {
        Collection: Iterable, List: Collection, ArrayList: List,
        Set: Collection, HashSet: Set, LinkedHashSet: HashSet, TreeSet: Set,
        Map, HashMap: Map, LinkedHashMap: HashMap, TreeMap: Map, Properties: Map,
        Arrays, Base64, Calendar, Collections, Date, Locale, Objects, TimeZone,
        NoSuchElementException: RuntimeException,
    }
    "java.util.Map" { Entry }
    "java.util.regex" { Pattern, Matcher }
    "groovy.lang" {
        Closure, GString: CharSequence, Range: List,
        GroovyRuntimeException: RuntimeException,
        MissingPropertyException: GroovyRuntimeException,
    }
    "groovy.json" {
        JsonSlurper, JsonOutput, JsonBuilder, JsonException: RuntimeException,
    }
    "groovy.transform" { Field }
    "org.apache.commons.lang3" { StringUtils }
    "org.codehaus.groovy.runtime.powerassert" { PowerAssertionError: AssertionError }
    "org.codehaus.groovy.runtime.typehandling" { GroovyCastException: ClassCastException }
    "ch.nevis.esauth.auth.engine" { AuthRequest, AuthResponse }
}

impl Class {
    pub(super) fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|class| class.name() == name)
    }

    /// The class with a name such as `java.util.List`.
    pub(super) fn qualified(path: &str) -> Option<Self> {
        let (package, name) = path.rsplit_once('.')?;
        // Commons Lang 2 has the same `StringUtils`.
        let is_at_home = |class: &Self| {
            class.package() == package || class.package().strip_suffix('3') == Some(package)
        };
        Self::named(name).filter(is_at_home)
    }

    pub(super) fn extends(self, ancestor: Self) -> bool {
        ancestor == Self::Object
            || std::iter::successors(Some(self), |class| class.parent()).any(|up| up == ancestor)
    }

    pub(super) fn width(self) -> Option<Width> {
        Some(match self {
            Self::Integer => Width::Integer,
            Self::Long => Width::Long,
            Self::BigInteger => Width::BigInteger,
            Self::BigDecimal => Width::BigDecimal,
            Self::Double => Width::Double,
            _ => return None,
        })
    }
}

/// The type of a variable, a parameter or a cast. Groovy ignores type arguments, and so do we.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Type {
    Class(Class),
    /// Like its wrapper class, but never null.
    Primitive(Class),
    Array(Class),
    Void,
}

impl Type {
    /// What `def` means.
    pub(super) const ANY: Self = Self::Class(Class::Object);

    pub(super) fn primitive(name: &str) -> Option<Self> {
        Some(Self::Primitive(match name {
            "boolean" => Class::Boolean,
            "byte" => Class::Byte,
            "char" => Class::Character,
            "double" => Class::Double,
            "int" => Class::Integer,
            "long" => Class::Long,
            "void" => return Some(Self::Void),
            _ => return None,
        }))
    }
}
