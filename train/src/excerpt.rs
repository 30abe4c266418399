//! A part of a track, cut from the cache at any speed.

use crate::corpus::Track;
use ictus_data::{Frames, Random, Result};
use std::ops::Range;

/// Where an excerpt starts, as a share of the room that it has. What falls outside is moved to the nearer end, so the
/// ends come up more often than any one place between, as real files have both.
const START_SHARES: Range<f32> = -0.15..1.15;

/// Part of a track, on its own time axis.
pub struct Excerpt {
    pub spectra: Frames,
    /// The track's frame at the excerpt's first.
    pub start: f64,
    /// The track's frames to one of the excerpt's.
    pub speed: f64,
    /// A factor on the features' gain.
    pub gain: f32,
}

impl Excerpt {
    /// `frames` frames from a random place, or all that there are, played at `speed`.
    pub fn cut(track: &Track, frames: usize, speed: f32, random: &mut Random) -> Result<Self> {
        let available = track.spectra.frames;
        let frames = frames.min(((available - 1) as f32 / speed) as usize + 1);
        let needed = (((frames - 1) as f32 * speed).ceil() as usize + 1).min(available);
        let room = (available - needed) as f32;
        let start = (random.uniform(START_SHARES) * room).clamp(0.0, room) as usize;
        let source = track.spectra.read(start..start + needed)?;

        // Each frame lies between two of the track's.
        let mut spectra = Frames::zeros(frames, source.width());
        for (frame, row) in spectra.rows_mut().enumerate() {
            let place = frame as f32 * speed;
            let before = source.row((place as usize).min(needed - 1));
            let after = source.row((place as usize + 1).min(needed - 1));
            let share = place.fract();
            for ((value, before), after) in row.iter_mut().zip(before).zip(after) {
                *value = before + share * (after - before);
            }
        }
        Ok(Self { spectra, start: start as f64, speed: speed.into(), gain: 1.0 })
    }

    /// Where a moment of the track lies, in the excerpt's frames.
    pub fn frame_at(&self, seconds: f64, frame_rate: f64) -> f64 {
        (seconds * frame_rate - self.start) / self.speed
    }
}
