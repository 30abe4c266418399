//! Scores as integers, a block of frames at a time.

/// Frames in a block.
pub const LANES: usize = 16;
pub type Lanes = [i32; LANES];
/// Steps in one natural-log unit. Scores stay within ±2^23 steps for ten minutes of any input.
pub const STEPS: f32 = 64.0;

#[inline(always)]
pub fn lanes<T>(values: &[T], start: usize) -> &[T; LANES] {
    values[start..].first_chunk().expect("the buffer is padded by a block")
}

/// A score as a whole number of steps above an empty lowest byte. Adding 1.5 × 2^23 leaves the
/// rounded number in a float's low bits, which vectorises where a cast does not.
#[inline(always)]
pub fn fixed(score: f32) -> i32 {
    ((score * STEPS + 12_582_912.0).to_bits() as i32).wrapping_sub(0x4b40_0000) << 8
}
