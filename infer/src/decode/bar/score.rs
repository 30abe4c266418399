//! Scores as integers, a block of frames at a time.
//!
//! A score's lowest byte is spare. The search puts a choice there, as a tag, so that one maximum gives both the best
//! score and which choice has it.

/// Frames in a block.
pub const LANES: usize = 16;
/// One score for each frame of a block.
pub type Lanes = [i32; LANES];

/// Steps in one natural-log unit. Scores stay within ±2^23 steps for ten minutes of any input.
const STEPS: f32 = 64.0;
const TAG_BITS: u32 = 8;
/// 1.5 × 2^23. Floats of this size are whole numbers, one apart, and so are their bits.
const ROUNDER: f32 = 12_582_912.0;

/// The block of `values` from `start`.
#[inline(always)]
pub fn lanes<T>(values: &[T], start: usize) -> &[T; LANES] {
    values[start..].first_chunk().expect("the buffer is padded by a block")
}

/// A score in natural-log units as a whole number of steps above an empty tag. Rounding by addition vectorises where a
/// cast does not.
#[inline(always)]
pub fn fixed(score: f32) -> i32 {
    let shifted = score * STEPS + ROUNDER;
    let steps = (shifted.to_bits() as i32).wrapping_sub(ROUNDER.to_bits() as i32);
    steps << TAG_BITS
}

/// The inverse of [`fixed`].
pub fn natural(score: i32) -> f32 {
    (score >> TAG_BITS) as f32 / STEPS
}

#[inline(always)]
pub fn tag(score: i32) -> u8 {
    score as u8
}

#[inline(always)]
pub fn untagged(score: i32) -> i32 {
    score & !((1 << TAG_BITS) - 1)
}
