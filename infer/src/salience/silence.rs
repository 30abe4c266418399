//! Clearing the beats that a recurrent network carries on into silence.

use super::{MARGIN_SECONDS, SLOWEST_BPM};
use crate::signal;

/// Sound this far below the loudest (60 dB), or below the absolute floor, is silence.
const SILENCE: f32 = 1e-3;
pub const ABSOLUTE_SILENCE: f32 = 2e-6;

/// Clears silence at either end, and any that is long enough to end a passage.
pub fn mute(beat: &mut [f32], envelope: &[f32], rate: f64) {
    let threshold = (SILENCE * signal::highest(envelope)).max(ABSOLUTE_SILENCE);
    let frames_per_block = beat.len() as f64 / envelope.len() as f64;
    let margin = (MARGIN_SECONDS * rate) as usize;
    let longest_beat = (60.0 / SLOWEST_BPM * rate) as usize;

    // Each block of sound ends whatever silence came before it.
    let mut quiet_from = 0;
    for block in (0..envelope.len()).filter(|&block| envelope[block] > threshold) {
        let frame = (block as f64 * frames_per_block) as usize;
        let is_first_sound = quiet_from == 0;
        if is_first_sound || frame > quiet_from + longest_beat {
            let quiet_until = frame.saturating_sub(margin).max(quiet_from);
            beat[quiet_from..quiet_until].fill(0.0);
        }
        quiet_from = beat.len().min(frame + margin + 1);
    }
    beat[quiet_from..].fill(0.0);
}
