use std::collections::BTreeSet;

use super::*;

const RIGHT: &str = "žluťoučký kůň 42";

fn vectors() -> impl Iterator<Item = &'static str> {
    include_str!("vectors.txt").lines().filter(|line| !line.is_empty() && !line.starts_with('#'))
}

fn vector(start: &str) -> &'static str {
    vectors().find(|own| own.starts_with(start)).unwrap()
}

fn parse(text: &str) -> Result<PasswordHash, String> {
    PasswordHash::parse(text.into()).map_err(|error| error.to_string())
}

fn matches(text: &str, password: &str) -> bool {
    let hash = parse(text).unwrap_or_else(|error| panic!("{text}: {error}"));
    hash.matches(&password.parse().unwrap()).unwrap()
}

fn assert_refused(text: &str, cause: &str) {
    let error = parse(text).err().unwrap_or_else(|| panic!("{text} is taken"));
    assert!(error.contains(cause), "{text}: {error}");
}

fn cheap_argon2() -> Hashing {
    Hashing::Argon2(Algorithm::Argon2id, Version::V0x13, Params::new(64, 2, 1, Some(32)).unwrap())
}

#[test]
fn a_new_hash_is_salted_and_costs_what_the_decoy_costs() {
    let password = RIGHT.parse().unwrap();
    for hashing in [cheap_argon2(), Hashing::Bcrypt(4)] {
        let [one, other] = [(); 2].map(|()| hashing.hash(&password).unwrap());
        assert_ne!(one.text, other.text);
        assert!(one.matches(&password).unwrap() && !one.is_outdated(&hashing, &password));
        for decoy in [hashing.decoy(), one.decoy()] {
            assert!(decoy.parts.kdf == one.parts.kdf && !decoy.matches(&password).unwrap());
        }
    }
}

#[test]
fn each_systems_hash_matches_only_its_password_and_is_outdated() {
    let (right, wrong) = (RIGHT.parse().unwrap(), "žluťoučký kůň 43".parse().unwrap());
    let decoy = cheap_argon2().decoy();
    assert_eq!(vectors().count(), 64);
    for text in vectors() {
        let read = parse(text).unwrap_or_else(|error| panic!("{text}: {error}"));
        let stored = parse(read.as_str()).unwrap();
        assert!(stored.matches_beside(&decoy, &right).unwrap(), "{text}");
        assert!(!stored.matches_beside(&decoy, &wrong).unwrap(), "{text}");
        assert!(stored.is_outdated(&cheap_argon2(), &right), "{text}");
    }
}

#[test]
fn a_label_is_read_in_any_letter_case() {
    for text in vectors().filter(|text| text.starts_with('{') && !text.starts_with("{\"")) {
        let (label, rest) = text.split_once('}').unwrap();
        let expected = parse(text).unwrap().parts;
        for label in [label.to_lowercase(), label.to_uppercase()] {
            let parts = parse(&format!("{label}}}{rest}")).unwrap().parts;
            assert!(parts.kdf == expected.kdf && parts.output == expected.output, "{text}");
        }
    }
}

#[test]
fn a_label_may_stand_before_a_hash_that_names_itself() {
    for (label, start) in [
        ("{BCRYPT}", "$2y$"),
        ("{BLF-CRYPT}", "$2y$"),
        ("{CRYPT}", "$y$j7"),
        ("{MD5-CRYPT}", "$1$"),
        ("{SHA256-CRYPT}", "$5$"),
        ("{SHA512-CRYPT}", "$6$"),
    ] {
        assert!(matches(&format!("{label}{}", vector(start)), RIGHT), "{label}");
    }
    assert!(matches(&vector("{ARGON2}").replace("{ARGON2}", "{ARGON2I}"), RIGHT));
}

#[test]
fn our_own_costs_behind_a_label_are_rewritten_too() {
    let password = RIGHT.parse().unwrap();
    let labelled = format!("{{ARGON2}}{}", cheap_argon2().hash(&password).unwrap().text);
    assert!(parse(&labelled).unwrap().is_outdated(&cheap_argon2(), &password));
}

#[test]
fn the_phc_form_of_pbkdf2_is_read() {
    // RFC 6070: "password" and "salt" in 4096 rounds.
    assert!(matches("$pbkdf2-sha1$i=4096,l=20$c2FsdA$SwB5AbdlSJq+rUnZJvch0GWkKcE", "password"));
}

#[test]
fn the_form_of_389_directory_server_is_read() {
    // The test vector of hashcat's mode 10901.
    let hash = "{PBKDF2_SHA256}AACkEGhlaiBqZW5z/jtuSox0CrtV9SHiVFjYeHpQ/ki2kwDrQeSqiiTn8LOmpPCw3r6TK/JDf\
        l+ZAXRoc3VidGxldHllIXuxBDl6ItQOMupkRn+hzi/LEdr62a7B9sNOo8BPL9Z2nOi/m9AI+nAd/qwpLD1fbeDgs\
        2DdpCZ4QfljuCLRBdURZV3HcXDUjD7PZ1CQcIOv9VbFlbu0IBmiU7ccMyb/qoxi+rPMqE4U8f6hL0TQjTjlOzU9M\
        pPYS+WfztpYy7lEN6QghhOz0xe+0y2rDoK+yCS4PykkNS4FFc+xeiT6SNy3r7m+0teyaQKOExLrjogWkj+t+e4bM\
        pHNx/FL3jkjCsuZnhq/t8eshG9DKmeD9b/QMkqT8dxe0jmr0s4+GnmHpMQMAxYW3pg70TluiDp3kJrDr1/d8OQer\
        kQRevNx";
    assert!(matches(hash, "hashcat") && !matches(hash, "hashcap"));
}

#[test]
fn the_decoy_is_checked_beside_a_cheap_hash() {
    // A decoy that cannot be computed shows that it was tried, with no need for a clock.
    let mut decoy = cheap_argon2().decoy();
    decoy.parts.salt.clear();
    let too_long = "x".repeat(512);
    for (start, password) in [("{SSHA}", "wrong"), ("{SSHA}", RIGHT), ("$6$", &too_long)] {
        let hash = parse(vector(start)).unwrap();
        let checked = hash.matches_beside(&decoy, &password.parse().unwrap());
        assert!(matches!(checked, Err(HashError::Argon2(_))));
    }
}

#[test]
fn crypt_tries_no_password_that_libxcrypt_refuses() {
    // From libxcrypt.
    let sha = "$6$rounds=1000$salt$v/UgwNeZQ.s8nSJ1HNomYzuopcaW37ZzFLESuH8NsUraOkT53k.h.eVSmPMxwlp/9N1Nxz/bGPBr925yGAN15.";
    for longest in [sha, "$1$salt$BTpca3sdRTtYziHOlkxsA/"] {
        assert!(matches(longest, &"x".repeat(511)));
    }
    // From passlib, which has no such limit.
    let longer = "$6$rounds=1000$salt$XZ1CiRKk6TjLwhF/iHCPWtBWYLQqn2e04eSStggVbBHF4zpylVUPQI1mZ07C18y9c0ZfHO3gJXnll5nKTvC3F.";
    assert!(!matches(longer, &"x".repeat(512)));
}

#[test]
fn a_long_password_is_rewritten_only_if_all_of_it_was_checked() {
    // From passlib.
    let digested = "bcrypt_sha256$$2b$04$aCiT62lKSsDIqUe1B0NtHeDS/FiRhDbneZB6QZiaUTbmrawKebku2";
    let long = "x".repeat(100);
    assert!(matches(digested, &long) && !matches(digested, &long[1..]));
    let is_outdated =
        |text| parse(text).unwrap().is_outdated(&cheap_argon2(), &long.parse().unwrap());
    assert!(is_outdated(digested) && !is_outdated(vector("{bcrypt}")));
}

#[test]
fn each_cost_is_taken_up_to_its_limit() {
    for (start, written, most, too_much, cause) in [
        ("pbkdf2_sha256", "$1200$", "$10000000$", "$10000001$", "10,000,000 rounds"),
        ("pbkdf2_sha1", "$1200$", "$10000000$", "$99999999999999999999$", "10,000,000 rounds"),
        ("{\"type", ":2750", ":2500000", ":2500001", "each block"),
        ("AQAAAAI", "AAYag", "AmJaA", "AmJaB", "10,000,000 rounds"),
        ("$6$rounds", "=1234", "=1000000", "=1000001", "1,000,000 rounds"),
        ("$scrypt", "ln=8", "ln=20", "ln=21", "1 GiB of scrypt"),
        ("$scrypt", "ln=8,r=8,p=2", "ln=20,r=8,p=2", "ln=20,r=8,p=3", "2 GiB"),
        ("$scrypt", "p=2", "p=255", "p=256", "255"),
        ("$scrypt", "ln=8", "ln=1", "ln=127", "1 GiB of scrypt"),
        ("scrypt$", "$256$", "$65536$", "$1099511627776$", "1 GiB of scrypt"),
        ("{scrypt}", "$e0801", "$140801", "$150801", "1 GiB of scrypt"),
        ("$7$", "$BU", "$GU", "$HU", "1 GiB of scrypt"),
        ("$y$", "j9T", "jFT", "jGT", "1 GiB of yescrypt"),
        ("bcrypt_sha256", "$04$", "$16$", "$17$", "bcrypt cost of 16"),
        ("argon2$", "m=512", "m=1048576", "m=1048577", "1 GiB and 64 passes"),
        ("{argon2}", "t=3", "t=64", "t=65", "1 GiB and 64 passes"),
        ("md5$", "nwXC", &"s".repeat(1006), &"s".repeat(1007), "1024 bytes of salt"),
        ("md5$", "nwXC", "", &"s".repeat(5000), "4096 bytes"),
    ] {
        let text = vector(start);
        assert!(text.contains(written), "{text}");
        parse(&text.replacen(written, most, 1)).unwrap();
        assert_refused(&text.replacen(written, too_much, 1), cause);
    }
}

#[test]
fn a_refusal_names_the_scheme() {
    let keycloak = vector("{\"type");
    for (text, cause) in [
        // From passlib, of "secret".
        ("JV8O11cI703y2", "DES crypt"),
        ("{CRYPT}JV8O11cI703y2", "DES crypt"),
        ("_7C/.cxmZFdTA6mepiPo", "BSDi"),
        ("$P$HR0TJ5gzSdK6MMd2pwNWYVmAgstBxV1", "phpass"),
        ("$md5,rounds=34000$90Ze3dAR$$4XV1F8V5KeAqI.qG/j7t9/", "SunMD5"),
        ("$sha1$480000$M9hVNCB/$eN58ac8p9SPkZqC08Ci4Im.Jcg7b", "SHA1-crypt"),
        ("*14E65567ABDB5135D0CFD9A70B3032C179A49EE7", "MySQL"),
        ("878d8014606cda29677a44efa1353fc7", "NT hash"),
        ("$3$$878d8014606cda29677a44efa1353fc7", "NT hash"),
        (
            "{PKCS5S2}9F7Ludd6733PeW8NAeDcm7Yx11QwBLMfg11w+uV2MAeqx/Y1N+w6bUsINT/O18RV",
            "`{PKCS5S2}`",
        ),
        ("{noop}secret", "plain text (`{noop}`)"),
        ("{ldap}secret", "plain text"),
        (&data_encoding::BASE64.encode(vector("{SSHA}").as_bytes()), "LDIF"),
        ("{SASL}alice@example.com", "another server"),
        (&format!("!{}", vector("$6$")), "locked"),
        (&keycloak.replace("pbkdf2", "md4"), "Keycloak's algorithm `md4`"),
        (&keycloak.replace("password", "otp"), "no password"),
        (&keycloak.replace("salt", "pepper"), "this Keycloak hash"),
        ("$pbkdf2$0$c2FsdA$SwB5AbdlSJq+rUnZJvch0GWkKcE", "this PBKDF2 hash"),
        ("$pbkdf2$4096$c2FsdA$SwB5", "this PBKDF2 hash"),
        ("$pbkdf2$4096$c2FsdA$", "this PBKDF2 hash"),
    ] {
        assert_refused(text, cause);
    }
}

#[test]
fn a_refusal_repeats_no_password() {
    for text in ["secret", "$secret$1", "{secret}1", "{noop}secret", "secret$1", "{CRYPT}secret"] {
        let error = parse(text).err().unwrap();
        assert!(error.contains("plain text") && !error.contains("secret"), "{error}");
    }
}

#[test]
fn a_damaged_hash_is_refused_or_keeps_a_long_output() {
    let mut causes = BTreeSet::new();
    for text in vectors() {
        for place in 0..text.len() {
            let (before, after) = (&text[..place], &text[place + 1..]);
            let changed = ["", "$", "}", "0", "z", "é"].map(|new| format!("{before}{new}{after}"));
            for damaged in changed.iter().map(String::as_str).chain([before]) {
                match parse(damaged) {
                    // The PHC format allows Argon2 as few as 10 bytes.
                    Ok(hash) if damaged.contains("argon2") => {
                        assert!(hash.parts.output.len() >= 10)
                    }
                    Ok(hash) => assert!(hash.parts.output.len() >= 16, "{damaged}"),
                    Err(cause) => drop(causes.insert(cause)),
                }
            }
        }
    }
    assert!(causes.iter().all(|cause| cause.len() < 200), "{causes:?}");
}
