//! A host's blocks as one stretch of mono sound at the network's rate, which is all that must be kept until the end.

use ictus::{Error, Model, Result};

/// How a host cuts its sound into blocks.
#[derive(Clone, Copy)]
pub struct Blocks {
    pub channels: usize,
    /// Frames from the start of one block to the next.
    pub step: usize,
    /// Frames in a block.
    pub size: usize,
}

pub struct Recorder {
    blocks: Blocks,
    sound: ictus::Recorder,
    /// Interleaved frames that may still turn out to be the padding after the end.
    latest: Vec<f32>,
    is_first_block: bool,
}

impl Recorder {
    pub fn new(blocks: Blocks, host_rate: u32) -> Result<Self> {
        if !(1..=blocks.size).contains(&blocks.step) {
            return Err(Error::invalid("the step must be from 1 frame to the length of a block"));
        }
        Ok(Self {
            blocks,
            sound: ictus::Recorder::new(&Model::built_in(), host_rate, blocks.channels)?,
            latest: Vec::new(),
            is_first_block: true,
        })
    }

    /// Takes what is new in a block, which has a slice for each channel.
    pub fn push(&mut self, block: &[&[f32]]) {
        let Blocks { channels, step, size } = self.blocks;
        let first_new = if self.is_first_block { 0 } else { size - step };
        self.is_first_block = false;
        for frame in first_new..size {
            self.latest.extend(block.iter().map(|channel| channel[frame]));
        }
        if self.latest.len() >= 2 * size * channels {
            self.convert(self.latest.len() - size * channels);
        }
    }

    /// All of the sound. A host fills its last blocks up with zeros, and does not say how many. The network hears the
    /// end of a recording too, so they are taken off again.
    pub fn finish(mut self) -> Vec<f32> {
        let channels = self.blocks.channels;
        let padding = self.latest.rchunks(channels).take_while(|frame| frame.iter().all(|&sample| sample == 0.0));
        let padding_frames = padding.count().min(self.blocks.size);
        self.convert(self.latest.len() - padding_frames * channels);
        self.sound.finish()
    }

    fn convert(&mut self, samples: usize) {
        self.sound.push(&mut self.latest[..samples]);
        self.latest.drain(..samples);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_blocks_at_any_rate_give_the_sound_that_a_file_gives() {
        let left: Vec<f32> = (0..20_011).map(|frame| 0.6 + 0.3 * (0.05 * frame as f32).sin()).collect();
        let right: Vec<f32> = left.iter().map(|sample| sample * sample).collect();
        let interleaved: Vec<f32> = left.iter().zip(&right).flat_map(|(&left, &right)| [left, right]).collect();
        for rate in [8_000, 22_050, 44_100, 48_000, 96_000] {
            let mut whole = ictus::Recorder::new(&Model::built_in(), rate, 2).unwrap();
            whole.push(&mut interleaved.clone());
            let expected = whole.finish();
            for (step, size) in [(1, 1), (7, 7), (1024, 1024), (300, 1000), (512, 2048), (65_536, 65_536)] {
                let mut recorder = Recorder::new(Blocks { channels: 2, step, size }, rate).unwrap();
                for start in (0..left.len()).step_by(step) {
                    let padded = |channel: &[f32]| -> Vec<f32> {
                        (start..start + size).map(|frame| channel.get(frame).copied().unwrap_or(0.0)).collect()
                    };
                    recorder.push(&[&padded(&left), &padded(&right)]);
                }
                assert!(recorder.finish() == expected, "{rate} Hz, step {step}, size {size}");
            }
        }
    }

    #[test]
    fn blocks_with_gaps_and_impossible_formats_are_refused() {
        for (channels, step, size, rate) in [(1, 9, 8, 8000), (1, 0, 0, 8000), (0, 8, 8, 8000), (1, 8, 8, 0)] {
            assert!(Recorder::new(Blocks { channels, step, size }, rate).is_err());
        }
    }
}
