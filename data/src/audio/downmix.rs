//! Many channels to one.

/// Left and right cancel when their correlation is below this.
const CANCELLING_CORRELATION: f32 = -0.8;
/// The time over which the correlation is measured.
const MEMORY_SECONDS: f32 = 3.0;
/// Every seventh frame is plenty for a correlation.
const CORRELATION_STRIDE: usize = 7;

/// Averages the channels. When left and right cancel (a miswired cable, a widening effect), the
/// right one is inverted first, or the music would vanish.
pub struct Downmix {
    channels: usize,
    polarity: Polarity,
    mono: Vec<f32>,
}

impl Downmix {
    pub fn new(channels: usize, rate: u32) -> Self {
        Self { channels, polarity: Polarity::new(rate), mono: Vec::new() }
    }

    /// The mono form of the next interleaved block.
    pub fn mono<'a>(&'a mut self, block: &'a [f32]) -> &'a [f32] {
        self.mono.clear();
        match self.channels {
            1 => return block,
            // With the count known, the compiler vectorises this.
            2 => {
                let (frames, _) = block.as_chunks();
                self.polarity.take(frames.len(), |index| frames[index]);
                let sign = self.polarity.sign_of_right();
                self.mono.extend(frames.iter().map(|[left, right]| 0.5 * (left + sign * right)));
            }
            channels => {
                let frames = block.chunks_exact(channels);
                self.polarity.take(frames.len(), |index| [block[index * channels], block[index * channels + 1]]);
                let sign = self.polarity.sign_of_right();
                let scale = 1.0 / channels as f32;
                self.mono
                    .extend(frames.map(|frame| (frame[0] + sign * frame[1] + frame[2..].iter().sum::<f32>()) * scale));
            }
        }
        &self.mono
    }
}

/// The recent correlation of left and right.
struct Polarity {
    /// Frames over which the sums below fade.
    memory: f32,
    /// The recent sum of each block's correlation times its length. A loud block counts no more than a soft one, so
    /// that a damaged one cannot outweigh the music.
    correlation: f32,
    /// The recent sum of the lengths of the blocks that are not silent.
    frames: f32,
}

impl Polarity {
    fn new(rate: u32) -> Self {
        Self { memory: MEMORY_SECONDS * rate as f32, correlation: 0.0, frames: 0.0 }
    }

    /// Takes the next so many `frames` into the correlation. `frame` gives the left and the right sample at an index.
    fn take(&mut self, frames: usize, frame: impl Fn(usize) -> [f32; 2]) {
        let mut product = 0.0;
        let mut power = 0.0;
        for [left, right] in (0..frames).step_by(CORRELATION_STRIDE).map(frame) {
            product += left * right;
            power += 0.5 * (left * left + right * right);
        }
        if power > 0.0 {
            let fade = (-(frames as f32) / self.memory).exp();
            self.correlation = fade * self.correlation + frames as f32 * product / power;
            self.frames = fade * self.frames + frames as f32;
        }
    }

    /// -1 if the channels cancel.
    fn sign_of_right(&self) -> f32 {
        if self.correlation < CANCELLING_CORRELATION * self.frames { -1.0 } else { 1.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn averages_unless_the_channels_cancel() {
        assert_eq!(Downmix::new(2, 8000).mono(&[1.0, 0.0, 0.5, 0.5]), [0.5, 0.5]);
        assert_eq!(Downmix::new(2, 8000).mono(&[1.0, -1.0, -0.5, 0.5]), [1.0, -0.5]);
        assert_eq!(Downmix::new(4, 8000).mono(&[1.0, 1.0, 2.0, 0.0]), [1.0]);
    }
}
