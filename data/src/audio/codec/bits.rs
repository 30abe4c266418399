//! Reading bits, the highest of each byte first.

/// [`Bits::peek`] gives at least so many.
pub(super) const PEEKED_BITS: u32 = 57;

/// Past the end of its bytes it gives zeros, so a caller checks [`Self::position`] once, when it is done.
#[derive(Clone, Copy)]
pub(super) struct Bits<'a> {
    bytes: &'a [u8],
    /// In bits.
    pub position: usize,
}

impl<'a> Bits<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// The next bits, from the top of the word down.
    #[inline(always)]
    pub fn peek(&self) -> u64 {
        let start = self.position / 8;
        let word = match self.bytes.get(start..start + 8) {
            Some(bytes) => u64::from_be_bytes(bytes.try_into().expect("eight bytes")),
            None => last_word(self.bytes, start),
        };
        word << (self.position % 8)
    }

    #[inline(always)]
    pub fn skip(&mut self, count: u32) {
        self.position += count as usize;
    }

    /// A number of up to 32 bits.
    #[inline(always)]
    pub fn take(&mut self, count: u32) -> u32 {
        let value = highest(self.peek(), count);
        self.skip(count);
        value
    }

    /// The same in two's complement.
    #[inline(always)]
    pub fn take_signed(&mut self, count: u32) -> i32 {
        let unused = u32::BITS - count;
        self.take(count).unbounded_shl(unused).cast_signed().unbounded_shr(unused)
    }

    #[inline(always)]
    pub fn flag(&mut self) -> bool {
        self.take(1) == 1
    }

    #[inline(always)]
    pub fn is_past_end(&self) -> bool {
        self.position > 8 * self.bytes.len()
    }
}

/// The number in the highest `count` bits of a word, of which there may be none.
#[inline(always)]
pub(super) fn highest(word: u64, count: u32) -> u32 {
    (word >> 1 >> (u64::BITS - 1 - count)) as u32
}

#[cold]
fn last_word(bytes: &[u8], start: usize) -> u64 {
    u64::from_be_bytes(std::array::from_fn(|index| bytes.get(start + index).copied().unwrap_or(0)))
}
