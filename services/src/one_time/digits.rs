//! Next Step's two generators.

use openssl::error::ErrorStack;
use openssl::hash::MessageDigest;
use openssl::pkey::PKey;
use openssl::sign::Signer;

use super::template::below;

pub(crate) const DIGITS: &str = "0123456789";

/// `length` digits, at most 9, of the HMAC of `data` under a random key.
pub(crate) fn data_digest(data: &str, length: u32) -> Result<String, ErrorStack> {
    let mut key = [0; 16];
    openssl::rand::rand_priv_bytes(&mut key)?;
    digest_with(&key, data, length)
}

fn digest_with(key: &[u8], data: &str, length: u32) -> Result<String, ErrorStack> {
    let key = PKey::hmac(key)?;
    let digest =
        Signer::new(MessageDigest::sha256(), &key)?.sign_oneshot_to_vec(data.as_bytes())?;
    // The digest is read as a signed number, so a negative one starts from all ones.
    let sign = digest.first().map_or(0, |first| -i64::from(first >> 7));
    let modulus = 10_i64.pow(length);
    let code = digest.iter().fold(sign, |rest, &byte| (rest * 256 + i64::from(byte)) % modulus);
    Ok(format!("{:01$}", code.rem_euclid(modulus), length as usize))
}

/// `groups` distinct groups of `size` digits. There must be that many.
pub(crate) fn digit_groups(groups: u32, size: u32) -> Result<String, getrandom::Error> {
    let mut drawn = Vec::new();
    while drawn.len() < groups as usize {
        let group = below(10_usize.pow(size), &mut getrandom::u64)?;
        if !drawn.contains(&group) {
            drawn.push(group);
        }
    }
    Ok(drawn.iter().map(|group| format!("{group:00$}", size as usize)).collect())
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    /// The HMACs are cases 1 (negative) and 2 of RFC 4231; Python's integers gave the remainders.
    #[test]
    fn a_digest_is_the_remainder_of_the_signed_hmac() {
        assert_eq!(digest_with(&[0x0b; 20], "Hi There", 9).unwrap(), "660293623");
        assert_eq!(digest_with(b"Jefe", "what do ya want for nothing?", 8).unwrap(), "03469123");
    }

    #[test]
    fn groups_are_distinct_and_keep_their_zeros() {
        assert_eq!(digit_groups(10, 1).unwrap().chars().collect::<HashSet<_>>().len(), 10);
        for _ in 0..200 {
            let code = digit_groups(4, 2).unwrap();
            assert_eq!(
                (code.len(), code.as_bytes().chunks(2).collect::<HashSet<_>>().len()),
                (8, 4)
            );
        }
    }
}
