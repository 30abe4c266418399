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
    /// Frames over which the sums below fade.
    memory: f32,
    /// The recent sum of left × right.
    product: f32,
    /// The recent sum of (left² + right²) / 2.
    power: f32,
    mono: Vec<f32>,
}

impl Downmix {
    pub fn new(channels: usize, rate: u32) -> Self {
        Self { channels, memory: MEMORY_SECONDS * rate as f32, product: 0.0, power: 0.0, mono: Vec::new() }
    }

    /// The mono form of the next interleaved block.
    pub fn mono<'a>(&'a mut self, block: &'a [f32]) -> &'a [f32] {
        if self.channels == 1 {
            return block;
        }
        let sign = self.sign_of_right(block);
        let scale = 1.0 / self.channels as f32;
        self.mono.clear();
        if self.channels == 2 {
            // With the count known, the compiler vectorises this.
            let (frames, _) = block.as_chunks();
            self.mono.extend(frames.iter().map(|[left, right]| (left + sign * right) * scale));
        } else {
            self.mono.extend(block.chunks_exact(self.channels).map(|frame| {
                let [left, right, others @ ..] = frame else { unreachable!("mono has been returned") };
                (left + sign * right + others.iter().sum::<f32>()) * scale
            }));
        }
        &self.mono
    }

    /// Takes `block` into the correlation of the first two channels, and gives -1 if they cancel.
    fn sign_of_right(&mut self, block: &[f32]) -> f32 {
        let frames = block.chunks_exact(self.channels);
        let fade = (-(frames.len() as f32) / self.memory).exp();
        self.product *= fade;
        self.power *= fade;
        for frame in frames.step_by(CORRELATION_STRIDE) {
            let left = frame[0];
            let right = frame[1];
            self.product += left * right;
            self.power += 0.5 * (left * left + right * right);
        }
        if self.product < CANCELLING_CORRELATION * self.power { -1.0 } else { 1.0 }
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
