//! The memory that Argon2 works in, kept from one hash to the next.
//!
//! Left to the allocator, it is cleared for each hash, and a busy server's heap ends up holding
//! several times what is in use.

use std::sync::{Mutex, MutexGuard, PoisonError};

use argon2::{Argon2, Block};

/// glibc gives an allocation back to the system for sure only past 32 MiB. The part that a hash
/// does not touch costs nothing.
const LEAST_BLOCKS: usize = 33 << 10;

/// At most one for each hash that has run at the same time.
static SPARE: Mutex<Vec<Vec<Block>>> = Mutex::new(Vec::new());

/// Fills `output` with the hash.
pub(super) fn hash_into(
    argon2: &Argon2<'_>,
    password: &[u8],
    salt: &[u8],
    output: &mut [u8],
) -> argon2::Result<()> {
    let (mut blocks, needed) = (spare().pop().unwrap_or_default(), argon2.params().block_count());
    if blocks.capacity() < needed {
        blocks = Vec::new();
        blocks.try_reserve_exact(needed.max(LEAST_BLOCKS)).or(Err(argon2::Error::OutOfMemory))?;
    }
    blocks.resize(needed, Block::new());
    let hashed = argon2.hash_password_into_with_memory(password, salt, output, &mut blocks);
    spare().push(blocks);
    hashed
}

/// Gives back all that no hash is using.
pub(in crate::identity) fn release_memory() {
    spare().clear();
}

fn spare() -> MutexGuard<'static, Vec<Vec<Block>>> {
    SPARE.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use argon2::{Algorithm, Params, Version};

    use super::*;

    #[test]
    fn what_an_earlier_hash_has_left_changes_nothing() {
        for (memory, lanes) in [(64, 1), (64, 1), (256, 4), (8, 1), (34 << 10, 2), (64, 2)] {
            for version in [Version::V0x10, Version::V0x13] {
                let params = Params::new(memory, 2, lanes, None).unwrap();
                let argon2 = Argon2::new(Algorithm::Argon2id, version, params);
                let (mut expected, mut found) = ([0; 32], [0; 32]);
                argon2.hash_password_into(b"password", b"some salt", &mut expected).unwrap();
                hash_into(&argon2, b"password", b"some salt", &mut found).unwrap();
                assert_eq!(found, expected);
            }
        }
    }
}
