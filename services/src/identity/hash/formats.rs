//! Telling which system has written a hash, and reading those that [`crypt`] does not.

use super::encoding::{CRYPT_SYMBOLS, base64, fields, hex, number};
use super::kdf::{BcryptKey, Digest, Kdf, Parts, pbkdf2, scrypt};
use super::{HashError, crypt, unknown_scheme};

pub(super) fn read(text: &str) -> Result<Parts, HashError> {
    if text.starts_with('$') {
        crypt::read(text)
    } else if let Some((label, rest)) = split_label(text) {
        labelled(label, rest)
    } else if let Some(parts) = django(text).or_else(|| werkzeug(text)).or_else(|| asp_net(text)) {
        parts
    } else {
        Err(unlabelled(text))
    }
}

fn split_label(text: &str) -> Option<(&str, &str)> {
    text.strip_prefix('{')?.split_once('}')
}

/// LDAP's and Spring Security's `{LABEL}...`. Where both use a label, the rest tells them apart.
fn labelled(label: &str, rest: &str) -> Result<Parts, HashError> {
    let lower = label.to_ascii_lowercase();
    let unsupported = |what: &str| Err(HashError::Unsupported(format!("{what} (`{{{label}}}`)")));
    let (scheme, parts) = match lower.strip_suffix("@springsecurity_v5_8").unwrap_or(&lower) {
        "crypt" if rest.starts_with('$') => return crypt::read(rest),
        "crypt" => return Err(unlabelled(rest)),
        "md5-crypt" | "sha256-crypt" | "sha512-crypt" => return crypt::read(rest),
        "argon2" | "argon2i" | "argon2id" => ("Argon2", crypt::argon2(rest)),
        "bcrypt" | "blf-crypt" => ("bcrypt", crypt::bcrypt(rest, BcryptKey::Password)),
        "scrypt" => ("scrypt", spring_scrypt(rest)),
        "pbkdf2" if !rest.contains('$') => ("PBKDF2", spring_pbkdf2(rest)),
        "pbkdf2" | "pbkdf2-sha1" => ("PBKDF2", crypt::phc_pbkdf2(Digest::Sha1, rest)),
        "pbkdf2-sha256" => ("PBKDF2", crypt::phc_pbkdf2(Digest::Sha256, rest)),
        "pbkdf2-sha512" => ("PBKDF2", crypt::phc_pbkdf2(Digest::Sha512, rest)),
        "pbkdf2_sha256" => ("PBKDF2", directory_389_pbkdf2(rest)),
        "ldap" => match split_label(rest) {
            Some((label, rest)) => ("LDAP digest", ldap_digest(&label.to_ascii_lowercase(), rest)),
            None => return unsupported("plain text"),
        },
        "noop" | "plain" | "clear" | "cleartext" => return unsupported("plain text"),
        "sasl" => return unsupported("a reference to another server"),
        name if ldap_scheme(name).is_some() => {
            let spring = || spring_sha256(name, rest).or_else(|| spring_digest(name, rest));
            ("digest", ldap_digest(name, rest).or_else(spring))
        }
        _ => return Err(unknown_scheme(["{", label, "}"], rest)),
    };
    parts.ok_or(HashError::Malformed(scheme))
}

/// The digest of a name such as `sha` or `ssha`, and whether it is the salted one.
fn ldap_scheme(name: &str) -> Option<(Digest, bool)> {
    let salted = || Some((Digest::named(name.strip_prefix('s')?)?, true));
    Digest::named(name).map(|digest| (digest, false)).or_else(salted)
}

/// The Base64 of the output and then the salt.
fn ldap_digest(name: &str, rest: &str) -> Option<Parts> {
    let ((digest, is_salted), bytes) = (ldap_scheme(name)?, base64(rest)?);
    let (output, salt) = bytes.split_at_checked(digest.size())?;
    // Without its padding, a hash that has lost the end of its salt would pass for whole.
    let is_whole = rest.len().is_multiple_of(4) && salt.is_empty() != is_salted;
    is_whole.then(|| Parts { kdf: Kdf::SaltLast(digest), salt: salt.into(), output: output.into() })
}

/// The Base64 of the rounds, 64 bytes of salt and 256 of output.
fn directory_389_pbkdf2(rest: &str) -> Option<Parts> {
    let bytes = base64(rest)?;
    let (rounds, bytes) = split_u32(&bytes)?;
    let (salt, output) = bytes.split_at_checked(64).filter(|(_, output)| output.len() == 256)?;
    pbkdf2(Digest::Sha256, rounds, salt.into(), output.into())
}

/// `StandardPasswordEncoder`: the hex of 8 bytes of salt and the output.
fn spring_sha256(name: &str, rest: &str) -> Option<Parts> {
    let bytes = hex(rest).filter(|bytes| name == "sha256" && bytes.len() == 40)?;
    let (salt, output) = bytes.split_at_checked(8)?;
    let kdf = Kdf::SaltFirst { digest: Digest::Sha256, rounds: 1024 };
    Some(Parts { kdf, salt: salt.into(), output: output.into() })
}

/// `MessageDigestPasswordEncoder`: perhaps a salt in braces, which count, and the output in hex.
fn spring_digest(name: &str, rest: &str) -> Option<Parts> {
    let digest = Digest::named(name)?;
    let (salt, output) = rest.split_at_checked(rest.find('}').map_or(0, |end| end + 1))?;
    let output = hex(output).filter(|output| output.len() == digest.size())?;
    Some(Parts { kdf: Kdf::SaltLast(digest), salt: salt.into(), output })
}

/// The hex of the salt and the output. The hash does not name its settings, but the defaults
/// before and since Spring Security 5.8 differ in the salt's length.
fn spring_pbkdf2(rest: &str) -> Option<Parts> {
    let bytes = hex(rest)?;
    let (salt, output) = bytes.split_last_chunk::<32>()?;
    let (digest, rounds) = match salt.len() {
        8 => (Digest::Sha1, 185_000),
        16 => (Digest::Sha256, 310_000),
        _ => return None,
    };
    pbkdf2(digest, rounds, salt.into(), output.into())
}

/// `$COSTS$SALT$OUTPUT`, where the costs are log2 of N and a byte each for `r` and `p`, in hex.
fn spring_scrypt(rest: &str) -> Option<Parts> {
    let ["", costs, salt, output] = fields(rest, '$')? else { return None };
    let costs = u32::from_str_radix(costs, 16).ok()?;
    scrypt([costs >> 16, costs >> 8 & 0xff, costs & 0xff], base64(salt)?, base64(output)?)
}

/// `ALGORITHM$...`, if the algorithm is one of Django's. Its salts are text.
fn django(text: &str) -> Option<Result<Parts, HashError>> {
    let (algorithm, rest) = text.split_once('$')?;
    let with_pbkdf2 = |digest: Digest| {
        let [rounds, salt, output] = fields(rest, '$')?;
        let output = base64(output).filter(|output| output.len() == digest.size())?;
        pbkdf2(digest, number(rounds)?, salt.into(), output)
    };
    let with_scrypt = || {
        let [n, salt, r, p, output] = fields(rest, '$')?;
        scrypt([log2(n)?, number(r)?, number(p)?], salt.into(), base64(output)?)
    };
    let with_digest = |digest: Digest| {
        let [salt, output] = fields(rest, '$')?;
        let output = hex(output).filter(|output| output.len() == digest.size())?;
        Some(Parts { kdf: Kdf::SaltFirst { digest, rounds: 1 }, salt: salt.into(), output })
    };
    let parts = match algorithm {
        "pbkdf2_sha256" => with_pbkdf2(Digest::Sha256),
        "pbkdf2_sha1" => with_pbkdf2(Digest::Sha1),
        "argon2" => crypt::argon2(&format!("${rest}")),
        "bcrypt" => crypt::bcrypt(rest, BcryptKey::Password),
        "bcrypt_sha256" => crypt::bcrypt(rest, BcryptKey::Sha256Hex),
        "scrypt" => with_scrypt(),
        "md5" => with_digest(Digest::Md5),
        "sha1" => with_digest(Digest::Sha1),
        "crypt" => return Some(Err(HashError::Unsupported("Django's DES crypt".into()))),
        _ => return None,
    };
    Some(parts.ok_or(HashError::Malformed("Django")))
}

/// `pbkdf2:DIGEST:ROUNDS$SALT$OUTPUT` or `scrypt:N:R:P$SALT$OUTPUT`, as Flask applications have.
fn werkzeug(text: &str) -> Option<Result<Parts, HashError>> {
    let (algorithm @ ("pbkdf2" | "scrypt"), rest) = text.split_once(':')? else { return None };
    let parts = fields(rest, '$').and_then(|[costs, salt, output]| {
        if algorithm == "pbkdf2" {
            let [digest, rounds] = fields(costs, ':')?;
            return pbkdf2(Digest::named(digest)?, number(rounds)?, salt.into(), hex(output)?);
        }
        let [n, r, p] = fields(costs, ':')?;
        scrypt([log2(n)?, number(r)?, number(p)?], salt.into(), hex(output)?)
    });
    Some(parts.ok_or(HashError::Malformed("Werkzeug")))
}

/// ASP.NET Identity's Base64, whose first byte is 0 in version 2 and 1 in version 3.
fn asp_net(text: &str) -> Option<Result<Parts, HashError>> {
    let version_3 = || {
        let bytes = base64(text).filter(|_| text.len().is_multiple_of(4))?;
        let (function, bytes) = split_u32(bytes.get(1..)?)?;
        let (rounds, bytes) = split_u32(bytes)?;
        let (salt_length, bytes) = split_u32(bytes)?;
        let (salt, output) = bytes.split_at_checked(salt_length as usize)?;
        let digest = *[Digest::Sha1, Digest::Sha256, Digest::Sha512].get(function as usize)?;
        pbkdf2(digest, rounds, salt.into(), output.into())
    };
    if text.starts_with("AQAAAA") {
        return Some(version_3().ok_or(HashError::Malformed("ASP.NET Identity")));
    }
    let bytes = base64(text)?;
    let (&[0, ref salt @ ..], output) = bytes.split_first_chunk::<17>()? else { return None };
    (output.len() == 32).then(|| pbkdf2(Digest::Sha1, 1000, salt.into(), output.into()))?.map(Ok)
}

fn split_u32(bytes: &[u8]) -> Option<(u32, &[u8])> {
    bytes.split_first_chunk().map(|(number, rest)| (u32::from_be_bytes(*number), rest))
}

fn log2(text: &str) -> Option<u32> {
    match number(text)? {
        u32::MAX => Some(u32::BITS),
        n => n.is_power_of_two().then(|| n.ilog2()),
    }
}

/// What a text without a prefix seems to be.
fn unlabelled(text: &str) -> HashError {
    let is_crypt = |text: &str| text.chars().all(|c| CRYPT_SYMBOLS.contains(c));
    let hex_bytes = |text| hex(text).map_or(0, |bytes| bytes.len());
    let decoded = base64(text).and_then(|bytes| String::from_utf8(bytes).ok());
    if decoded.is_some_and(|decoded| split_label(&decoded).is_some()) {
        return HashError::Unsupported("still in the Base64 of an LDIF file".into());
    }
    let what = match (text.split_at_checked(1), text.len(), hex_bytes(text)) {
        (Some(("*", rest)), ..) if hex_bytes(rest) == 20 => "MySQL's double SHA-1",
        (Some(("!" | "*", _)), ..) => return HashError::Locked,
        (Some(("_", rest)), 20, _) if is_crypt(rest) => "BSDi's extended DES crypt",
        (_, 13, _) if is_crypt(text) => "DES crypt or plain text",
        (.., 16) => "a bare MD5 or NT hash",
        (.., 20) => "a bare SHA-1 digest",
        (.., 32) => "a bare SHA-256 digest",
        (.., 64) => "a bare SHA-512 digest",
        (.., 40 | 48) => "Spring Security's PBKDF2 or SHA-256 without its prefix",
        _ => return HashError::Unrecognized,
    };
    HashError::Unsupported(what.into())
}
