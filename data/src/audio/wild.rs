//! Moments that are far louder than all the sound around them, as a flipped bit or a stray float makes them.
//!
//! Left alone, one would set the level of the whole recording, and all the music would count as silence. Sound may have
//! any scale, so only the comparison can tell.

use crate::simd;
use std::collections::VecDeque;

/// Loudness is compared between blocks of this length. One damaged packet spoils at most two.
const BLOCK_SECONDS: f64 = 0.5;
const WILD_BLOCKS: usize = 2;
/// A block waits for so many more, in case it is only the start of louder music.
const LOOK_AHEAD_BLOCKS: usize = 16;
/// A wild block's peak is this many times that of the loudest sound one.
const WILD_RATIO: f32 = 8.0;

/// Clips the wild blocks of mono sound to the peak of the others.
pub(super) struct Limiter {
    block_samples: usize,
    /// The sound that waits. Only the last block can be short.
    held: VecDeque<Block>,
    /// The highest peak so far that is surely sound.
    ceiling: f32,
    blocks_passed: usize,
    /// The start of each block that was clipped.
    pub wild_seconds: Vec<f64>,
}

struct Block {
    samples: Vec<f32>,
    peak: f32,
}

impl Limiter {
    pub fn new(rate: u32) -> Self {
        let block_samples = (BLOCK_SECONDS * f64::from(rate)).ceil() as usize;
        Self { block_samples, held: VecDeque::new(), ceiling: 0.0, blocks_passed: 0, wild_seconds: Vec::new() }
    }

    /// Takes `samples`, and leaves in their place those that have waited long enough. With the last, none waits.
    pub fn exchange(&mut self, samples: &mut Vec<f32>, are_last: bool) {
        self.hold(samples);
        samples.clear();
        let mut falling: Vec<f32> = self.held.iter().map(|block| block.peak).collect();
        falling.sort_by(|a, b| b.total_cmp(a));
        self.ceiling = self.ceiling.max(falling.get(WILD_BLOCKS).copied().unwrap_or(0.0));

        let blocks = self.blocks_passed + self.held.len();
        let ready = if are_last { self.held.len() } else { self.held.len().saturating_sub(LOOK_AHEAD_BLOCKS) };
        for Block { samples: mut block, peak } in self.held.drain(..ready) {
            // A lone sound in silence has nothing to be compared with, and a short loop may have only two.
            let can_tell = self.ceiling > 0.0 && (blocks > LOOK_AHEAD_BLOCKS || peak > WILD_RATIO);
            if can_tell && peak > WILD_RATIO * self.ceiling {
                block.iter_mut().for_each(|sample| *sample = sample.clamp(-self.ceiling, self.ceiling));
                self.wild_seconds.push(self.blocks_passed as f64 * BLOCK_SECONDS);
            }
            samples.extend_from_slice(&block);
            self.blocks_passed += 1;
        }
    }

    fn hold(&mut self, mut samples: &[f32]) {
        while !samples.is_empty() {
            let short = self.held.pop_back_if(|block| block.samples.len() < self.block_samples);
            let mut block =
                short.unwrap_or_else(|| Block { samples: Vec::with_capacity(self.block_samples), peak: 0.0 });
            let (taken, rest) = samples.split_at(samples.len().min(self.block_samples - block.samples.len()));
            block.samples.extend_from_slice(taken);
            block.peak = block.peak.max(peak(taken));
            self.held.push_back(block);
            samples = rest;
        }
    }
}

/// The bits of a float's magnitude are ordered as it is, and the maximum of integers is vectorised.
fn peak(samples: &[f32]) -> f32 {
    f32::from_bits(simd::vectorized(
        simd::best(),
        #[inline(always)]
        || samples.iter().fold(0, |bits, sample| sample.abs().to_bits().max(bits)),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limited(sound: &[f32]) -> (Vec<f32>, Vec<f64>) {
        let mut limiter = Limiter::new(100);
        let mut output = Vec::new();
        for batch in sound.chunks(333).chain([&[][..]]) {
            let mut samples = batch.to_vec();
            limiter.exchange(&mut samples, batch.is_empty());
            output.extend(samples);
        }
        (output, limiter.wild_seconds)
    }

    #[test]
    fn loud_clicks_after_a_quiet_start_pass_and_a_stray_sample_does_not() {
        let click = |index: usize| if index > 1300 && index.is_multiple_of(200) { 2.0 } else { 1e-4 };
        let mut sound: Vec<f32> = (0..5000).map(click).collect();
        assert_eq!(limited(&sound), (sound.clone(), vec![]));
        let whole = sound.clone();
        sound[3000] = 3e5;
        assert_eq!(limited(&sound), (whole, vec![30.0]));
    }
}
