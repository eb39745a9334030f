//! Bounds on the stack, memory and time that a script can take.

use thiserror::Error;

/// Bytes in a script.
pub(super) const SOURCE_BYTES: usize = 256 << 10;
/// Levels of nesting in its text. Each call in a chain is a level.
pub(super) const NESTING: usize = 64;
/// Messages about one script.
pub(super) const PROBLEMS: usize = 50;
/// Steps in one run. A step is about the work of evaluating one operand.
pub(super) const STEPS: usize = 1_000_000;
/// Calls, blocks and operations that have begun and not ended.
pub(super) const DEPTH: usize = 600;
/// Levels of nesting in a value that is printed, compared or stored, and in JSON.
pub(super) const VALUE_DEPTH: usize = 32;
/// Bytes that one run allocates in all.
pub(super) const MEMORY_BYTES: usize = 32 << 20;
/// Bits in a `BigInteger`, and in the digits of a `BigDecimal`.
pub(super) const NUMBER_BITS: u64 = 2048;
/// Places by which the point of a `BigDecimal` is moved.
pub(super) const NUMBER_SCALE: u32 = 600;
/// Instructions in a regular expression, with its counted repetitions written out.
pub(super) const REGEX_INSTRUCTIONS: usize = 20_000;
/// Lines that one run logs. Further ones are dropped.
pub(super) const LOG_LINES: usize = 200;
/// Bytes in such a line. The rest is cut off.
pub(super) const LOG_LINE_BYTES: usize = 4 << 10;

/// A bound that a run has passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error)]
pub(super) enum Bound {
    #[error("the script takes more than {STEPS} steps")]
    Steps,
    #[error("calls are nested too deeply")]
    Depth,
    #[error("a value is nested more than {VALUE_DEPTH} levels deep, or holds itself")]
    ValueDepth,
    #[error("the script allocates more than {} MiB", MEMORY_BYTES >> 20)]
    Memory,
    #[error("a string is longer than 1 MiB")]
    String,
    #[error("a number has more than about {NUMBER_SCALE} digits")]
    Number,
}

/// What is left of the steps and the memory of a run.
pub(super) struct Budget {
    steps: usize,
    bytes: usize,
}

impl Budget {
    pub(super) fn new() -> Self {
        Self { steps: STEPS, bytes: MEMORY_BYTES }
    }

    pub(super) fn spend(&mut self, steps: usize) -> Result<(), Bound> {
        if steps > self.steps {
            return Err(Bound::Steps);
        }
        self.steps -= steps;
        Ok(())
    }

    /// Pays for going through a text character by character.
    pub(super) fn scan(&mut self, bytes: usize) -> Result<(), Bound> {
        self.spend(bytes / 2)
    }

    /// Pays for memory, and for copying into it. Ask before allocating.
    pub(super) fn allocate(&mut self, bytes: usize) -> Result<(), Bound> {
        if bytes > self.bytes {
            return Err(Bound::Memory);
        }
        self.bytes -= bytes;
        self.spend(1 + bytes / 128)
    }
}
