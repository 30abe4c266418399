//! From the samples that a codec gives to those that a player plays.

use super::track::{SILENCE_FRAMES, Track};
use crate::Result;
use std::collections::VecDeque;

/// One step along a track, with its length in seconds. What follows the last edit is played.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Edit {
    /// Silence, while the track stands still.
    Wait(f64),
    Skip(f64),
    Play(f64),
}

impl Edit {
    pub const SKIP_THE_REST: Self = Self::Skip(f64::INFINITY);

    /// Puts the track's first sample at this time, which may be before zero.
    pub fn start_at(seconds: f64) -> Self {
        if seconds > 0.0 { Self::Wait(seconds) } else { Self::Skip(-seconds) }
    }

    fn seconds(self) -> f64 {
        let (Self::Wait(seconds) | Self::Skip(seconds) | Self::Play(seconds)) = self;
        seconds
    }
}

/// A track with its edits applied.
pub(super) struct Timeline {
    pub track: Track,
    /// The edits still to come.
    edits: VecDeque<Edit>,
    /// The edit under way, and the frames that are left of it.
    current: Edit,
    frames_left: u64,
    /// The end of a block that an edit has split.
    held: Vec<f32>,
    /// How much the track has given, played or not.
    pub decoded_seconds: f64,
}

impl Timeline {
    pub fn new(track: Track, edits: Vec<Edit>) -> Self {
        Self {
            track,
            edits: edits.into(),
            current: Edit::Play(0.0),
            frames_left: 0,
            held: Vec::new(),
            decoded_seconds: 0.0,
        }
    }

    /// Fills the empty `block`, which stays empty at the end of the sound.
    pub fn read(&mut self, block: &mut Vec<f32>) -> Result<()> {
        while block.is_empty() {
            while self.frames_left == 0 {
                self.current = self.edits.pop_front().unwrap_or(Edit::Play(f64::INFINITY));
                self.frames_left = self.track.spec().frames_in(self.current.seconds());
            }
            if let Edit::Wait(_) = self.current {
                let frames = self.frames_left.min(SILENCE_FRAMES);
                block.resize(frames as usize * self.track.spec().channels, 0.0);
                self.frames_left -= frames;
                break;
            }

            self.take_from_track(block)?;
            if block.is_empty() {
                break;
            }
            let channels = self.track.spec().channels;
            let frames = self.frames_left.min((block.len() / channels) as u64);
            self.frames_left -= frames;
            self.held.extend(block.drain(frames as usize * channels..));
            if let Edit::Skip(_) = self.current {
                block.clear();
            }
        }
        Ok(())
    }

    fn take_from_track(&mut self, block: &mut Vec<f32>) -> Result<()> {
        if self.held.is_empty() {
            self.track.read(block)?;
            let spec = self.track.spec();
            self.decoded_seconds += spec.seconds_of((block.len() / spec.channels) as u64);
        } else {
            block.append(&mut self.held);
        }
        Ok(())
    }
}
