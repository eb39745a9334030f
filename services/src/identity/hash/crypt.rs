//! Hashes of the form `$id$...`: those of crypt(3), the PHC string format and passlib.

use argon2::password_hash::phc;
use argon2::{Algorithm, Params, Version};

use super::encoding::{BCRYPT, CRYPT, CRYPT_SYMBOLS, base64, fields, number, parameter};
use super::kdf::{BCRYPT_OUTPUT_CHARACTERS, BcryptKey, Digest, Kdf, Parts, pbkdf2, scrypt};
use super::{HashError, unknown_scheme};

const BCRYPT_SALT_CHARACTERS: usize = 22;

// Which byte of the digest stands at each place of the decoded text.
const MD5_ORDER: [usize; 16] = [12, 6, 0, 13, 7, 1, 14, 8, 2, 15, 9, 3, 5, 10, 4, 11];
const SHA256_ORDER: [usize; 32] = [
    20, 10, 0, 11, 1, 21, 2, 22, 12, 23, 13, 3, 14, 4, 24, 5, 25, 15, 26, 16, 6, 17, 7, 27, 8, 28,
    18, 29, 19, 9, 30, 31,
];
const SHA512_ORDER: [usize; 64] = [
    42, 21, 0, 1, 43, 22, 23, 2, 44, 45, 24, 3, 4, 46, 25, 26, 5, 47, 48, 27, 6, 7, 49, 28, 29, 8,
    50, 51, 30, 9, 10, 52, 31, 32, 11, 53, 54, 33, 12, 13, 55, 34, 35, 14, 56, 57, 36, 15, 16, 58,
    37, 38, 17, 59, 60, 39, 18, 19, 61, 40, 41, 20, 62, 63,
];

pub(super) fn read(text: &str) -> Result<Parts, HashError> {
    let split = text.strip_prefix('$').and_then(|text| text.split_once('$'));
    let (id, rest) = split.ok_or(HashError::Unrecognized)?;
    let unsupported = |name: &str| Err(HashError::Unsupported(format!("{name} (`${id}$`)")));
    let (scheme, parts) = match id {
        "argon2id" | "argon2i" | "argon2d" => ("Argon2", argon2(text)),
        "2a" | "2b" | "2y" => ("bcrypt", bcrypt(text, BcryptKey::Password)),
        "bcrypt-sha256" => ("bcrypt-sha256", passlib_bcrypt(rest)),
        "1" => ("MD5-crypt", md5_crypt("$1$", rest)),
        "apr1" => ("Apache MD5", md5_crypt("$apr1$", rest)),
        "5" => ("SHA-crypt", sha_crypt(rest, &SHA256_ORDER, |rounds| Kdf::Sha256Crypt { rounds })),
        "6" => ("SHA-crypt", sha_crypt(rest, &SHA512_ORDER, |rounds| Kdf::Sha512Crypt { rounds })),
        "7" => ("scrypt", libxcrypt_scrypt(rest)),
        "y" => ("yescrypt", yescrypt(rest)),
        "scrypt" => ("scrypt", phc_scrypt(rest)),
        "pbkdf2" | "pbkdf2-sha1" => ("PBKDF2", phc_pbkdf2(Digest::Sha1, rest)),
        "pbkdf2-sha256" => ("PBKDF2", phc_pbkdf2(Digest::Sha256, rest)),
        "pbkdf2-sha512" => ("PBKDF2", phc_pbkdf2(Digest::Sha512, rest)),
        "2" | "2x" => return unsupported("a faulty early bcrypt"),
        "3" => return unsupported("an NT hash"),
        "gy" => return unsupported("GOST yescrypt"),
        "sha1" => return unsupported("NetBSD's SHA1-crypt"),
        "P" | "H" => return unsupported("phpass"),
        "S" => return unsupported("Drupal's phpass"),
        _ if id == "md5" || id.starts_with("md5,") => {
            return Err(HashError::Unsupported("SunMD5 (`$md5`)".into()));
        }
        _ => return Err(unknown_scheme(["$", id, "$"], rest)),
    };
    parts.ok_or(HashError::Malformed(scheme))
}

pub(super) fn argon2(text: &str) -> Option<Parts> {
    let hash = phc::PasswordHash::new(text).ok()?;
    let algorithm = Algorithm::new(hash.algorithm.as_str()).ok()?;
    // Argon2 1.0 wrote no version.
    let version = hash.version.map_or(Ok(Version::V0x10), Version::try_from).ok()?;
    let kdf = Kdf::Argon2(algorithm, version, Params::try_from(&hash).ok()?);
    Some(Parts { kdf, salt: hash.salt?.to_vec(), output: hash.hash?.as_bytes().into() })
}

/// `$2b$COST$` with the salt and the output.
pub(super) fn bcrypt(text: &str, key: BcryptKey) -> Option<Parts> {
    let ["", "2a" | "2b" | "2y", cost, rest] = fields(text, '$')? else { return None };
    let (salt, output) = rest.split_at_checked(BCRYPT_SALT_CHARACTERS)?;
    bcrypt_parts(number(cost)?, key, salt, output)
}

/// `v=2,t=2b,r=COST$SALT$OUTPUT`, or in version 1 `2b,COST$SALT$OUTPUT`.
fn passlib_bcrypt(rest: &str) -> Option<Parts> {
    let [settings, salt, output] = fields(rest, '$')?;
    let (key, cost) = match settings.rsplit_once(',')? {
        ("v=2,t=2b", cost) => (BcryptKey::HmacBase64, cost.strip_prefix("r=")?),
        ("2a" | "2b", cost) => (BcryptKey::Sha256Base64, cost),
        _ => return None,
    };
    bcrypt_parts(number(cost)?, key, salt, output)
}

fn bcrypt_parts(cost: u32, key: BcryptKey, salt: &str, output: &str) -> Option<Parts> {
    let is_whole = cost >= 4
        && salt.len() == BCRYPT_SALT_CHARACTERS
        && output.len() == BCRYPT_OUTPUT_CHARACTERS
        && BCRYPT.decode(output.as_bytes()).is_ok();
    let salt = BCRYPT.decode(salt.as_bytes()).ok()?;
    is_whole.then(|| Parts { kdf: Kdf::Bcrypt(cost, key), salt, output: output.into() })
}

/// `SALT$OUTPUT`
fn md5_crypt(prefix: &'static str, rest: &str) -> Option<Parts> {
    let [salt, output] = fields(rest, '$')?;
    let output = unshuffled(output, &MD5_ORDER)?;
    (salt.len() <= 8).then(|| Parts { kdf: Kdf::Md5Crypt { prefix }, salt: salt.into(), output })
}

/// `SALT$OUTPUT`, perhaps after `rounds=N$`.
fn sha_crypt(rest: &str, order: &[usize], kdf: fn(u32) -> Kdf) -> Option<Parts> {
    let (rounds, rest) = match rest.strip_prefix("rounds=") {
        Some(rest) => rest.split_once('$')?,
        None => ("5000", rest),
    };
    let (rounds, [salt, output]) = (number(rounds)?, fields(rest, '$')?);
    let output = unshuffled(output, order)?;
    (rounds >= sha_crypt::Params::ROUNDS_MIN && salt.len() <= 16).then(|| Parts {
        kdf: kdf(rounds),
        salt: salt.into(),
        output,
    })
}

fn unshuffled(text: &str, order: &[usize]) -> Option<Vec<u8>> {
    let shuffled = crypt_bytes(text, order.len())?;
    let mut placed: Vec<_> = order.iter().zip(shuffled).collect();
    placed.sort_unstable();
    Some(placed.into_iter().map(|(_, byte)| byte).collect())
}

fn crypt_bytes(text: &str, length: usize) -> Option<Vec<u8>> {
    CRYPT.decode(text.as_bytes()).ok().filter(|bytes| bytes.len() == length)
}

/// One symbol for log2 of N and five each for `r` and `p`, and then `SALT$OUTPUT`.
fn libxcrypt_scrypt(rest: &str) -> Option<Parts> {
    let (costs, rest) = rest.split_at_checked(11)?;
    let value = |range| {
        let symbols: &str = costs.get(range)?;
        symbols
            .chars()
            .rev()
            .try_fold(0, |high, low| Some(high << 6 | CRYPT_SYMBOLS.find(low)? as u32))
    };
    let [salt, output] = fields(rest, '$')?;
    scrypt([value(0..1)?, value(1..6)?, value(6..11)?], salt.into(), crypt_bytes(output, 32)?)
}

/// `SETTINGS$SALT$OUTPUT`, with the settings that libxcrypt makes: one flavour, N and `r`.
fn yescrypt(rest: &str) -> Option<Parts> {
    let [settings, salt, output] = fields(rest, '$')?;
    if settings.len() != 3 || !settings.starts_with('j') {
        return None;
    }
    let params: yescrypt::Params = settings.parse().ok()?;
    let (salt, output) = (CRYPT.decode(salt.as_bytes()).ok()?, crypt_bytes(output, 32)?);
    (params.n() >= 1024 && params.r() >= 8).then_some(Parts {
        kdf: Kdf::Yescrypt(params),
        salt,
        output,
    })
}

/// `ln=16,r=8,p=1$SALT$OUTPUT`
fn phc_scrypt(rest: &str) -> Option<Parts> {
    let [costs, salt, output] = fields(rest, '$')?;
    let [log_n, r, p] = ["ln", "r", "p"].map(|name| parameter(costs, name));
    scrypt([log_n?, r?, p?], base64(salt)?, base64(output)?)
}

/// `ROUNDS$SALT$OUTPUT`. The PHC format writes the rounds as `i=ROUNDS`, perhaps with a length.
pub(super) fn phc_pbkdf2(digest: Digest, rest: &str) -> Option<Parts> {
    let [rounds, salt, output] = fields(rest, '$')?;
    let rounds = number(rounds).or_else(|| parameter(rounds, "i"))?;
    pbkdf2(digest, rounds, base64(salt)?, base64(output)?)
}
